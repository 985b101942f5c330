//! People and their credentials.

mod activity;
mod audit;
mod erasure;
mod lineage;
mod others;
mod search;
mod service_accounts;
mod sessions;

use std::time::Duration;

use authz_tests::Model;
use serde_json::Value;

use crate::api::World;

const POLICY: &str = r#"
version = 1

[permissions]
docs = ["read", "write"]
billing = ["read"]
own = ["tokens", "apps"]
manage = ["users", "groups", "roles", "tenants", "audit", "machines", "erasure"]

[roles.reader]
grants = ["docs:read"]

[roles.writer]
inherits = ["reader"]
grants = ["docs:write", "own:*"]

[roles.accountant]
grants = ["billing:read"]

[roles.helpdesk]
inherits = ["writer"]
grants = ["manage:users"]
assigns = ["reader", "writer"]

[roles.manager]
inherits = ["helpdesk"]
grants = ["manage:*"]
assigns = ["accountant", "helpdesk", "manager"]

[roles.root]
platform = true
inherits = ["manager"]
grants = ["*"]
assigns = ["root"]
protected = true

[scopes.all]
grants = ["*"]

[apps]
ceiling = "reader"

[resource_kinds.tool]
token_consent = true

[manage]
users = "manage:users"
groups = "manage:groups"
roles = "manage:roles"
tenants = "manage:tenants"
audit = "manage:audit"
tokens = "own:tokens"
apps = "own:apps"
service_accounts = "manage:machines"
erasure = "manage:erasure"
"#;

const DIRECTORY: &str = r#"
[tenants]
north = {}
acme = { parent = "north" }
globex = { parent = "north" }

[groups]
staff = { tenant = "acme" }

[users]
root = { roles = ["root"] }
partner = { tenant = "north", roles = ["manager"] }
manager = { tenant = "acme", roles = ["manager"] }
temp = { tenant = "acme", roles = [{ role = "manager", until = 2030-01-01T00:00:00Z }] }
helpdesk = { tenant = "acme", roles = ["helpdesk"] }
ann = { tenant = "acme", roles = ["writer"], groups = ["staff"] }
bob = { tenant = "acme", roles = ["writer"] }
rival = { tenant = "globex", roles = ["manager"] }

[resources]
"tool/a" = { tenant = "acme" }
"tool/b" = { tenant = "acme" }
"#;

const OFFICE: Model = Model(POLICY, DIRECTORY);

const ALL: &str = r#""scopes": ["all"], "consent": ["tool/a", "tool/b"]"#;

impl World {
    /// The id and the secret of the token that replaces `id`.
    async fn rotate(&self, who: &str, id: &str) -> (String, String) {
        self.test.advance(Duration::from_secs(1));
        let new = self.ok(who, &format!("POST /tokens/{id}/rotate")).await;
        let [id, secret] = ["id", "token"].map(|field| authz_tests::text(&new[field]));
        (id, secret)
    }

    /// Registers an app if need be, and approves a tool for it.
    async fn consent(&self, who: &str, client: &str, tool: &str) {
        let register = format!(r#"POST /apps {{"client": "{client}"}}"#);
        self.send(who, &register).await;
        for step in ["request", "approve"] {
            let line = format!(r#"POST /apps/{client}/{step} {{"resources": ["tool/{tool}"]}}"#);
            self.ok(who, &line).await;
        }
    }

    /// What a user's apps may use.
    async fn consents(&self, user: &str) -> Vec<String> {
        let apps = self.admin.apps(user, &Default::default()).await.unwrap();
        let approved = apps.items.iter().flat_map(|app| &app.approved);
        approved.map(ToString::to_string).collect()
    }
}

#[tokio::test]
async fn a_refusal_names_its_rule_unless_that_would_show_a_record() {
    let world = World::new(OFFICE).await;
    let give = |role| format!(r#"PATCH /users/ann {{"roles": {{"add": ["{role}"]}}}}"#);
    let grant = r#"PATCH /users/ann {"grants": {"add": ["billing:read"]}}"#;
    for (status, who, line, reason) in [
        (403, "ann", "GET /users", "part_closed"),
        (403, "rival", "GET /users?tenant=acme", "part_closed"),
        (403, "helpdesk", &give("manager"), "role_not_assignable"),
        (403, "manager", grant, "permission_not_held"),
        (
            403,
            "manager",
            "POST /users/manager/archive",
            "own_archiving",
        ),
        (409, "manager", r#"POST /users {"id": "ann"}"#, "taken"),
        (
            409,
            "manager",
            r#"PATCH /users/ann {"version": 99}"#,
            "stale_version",
        ),
        (422, "manager", &give("nonsense"), "invalid_value"),
    ] {
        assert_eq!(world.reason(status, who, line).await, reason, "{line}");
    }
    for user in ["ann", "nobody"] {
        let line = format!("GET /users/{user}");
        assert_eq!(world.reason(404, "rival", &line).await, Value::Null);
    }
    let last = world
        .admin
        .update_user("root", None, |it| it.archived = true);
    assert_eq!(last.await.unwrap_err().reason(), Some("last_holder"));
}

#[tokio::test]
async fn a_dry_run_is_refused_and_answered_as_the_change_would_be() {
    let world = World::new(OFFICE).await;
    let (_, token) = world.mint("ann", ALL).await;
    let before = world.last_change().await;
    for (who, path) in [("helpdesk", "manager"), ("rival", "ann"), ("ann", "bob")] {
        let line = format!("POST /users/{path}/archive");
        let dry = world.send(who, &format!("{line}?dry_run=true")).await;
        let real = world.send(who, &line).await;
        assert!(dry.status >= 400 && dry.text == real.text, "{dry:?}");
    }
    let dry = world
        .ok("manager", "POST /users/ann/archive?dry_run=true")
        .await;
    assert_eq!(dry["archived"], true);
    let new = authz_layer::admin::NewToken::new("ci", ["all"]);
    let minted = world.admin.clone().dry_run().mint_token("ann", new).await;
    assert_eq!(minted.unwrap().expose_secret(), "");
    assert!(world.is_live(&token).await && world.last_change().await == before);

    world
        .ok("manager", "POST /users/ann/archive?dry_run=false")
        .await;
    assert!(!world.is_live(&token).await);
}

#[tokio::test]
async fn nobody_is_shielded_by_giving_up_the_role_that_covered_their_custom_one() {
    let world = World::new(OFFICE).await;
    let role = r#"POST /roles {"name": "Books", "tenant": "acme", "grants": ["billing:read"]}"#;
    let id = authz_tests::text(&world.ok("root", role).await["id"]);
    let edit = |roles: &str| format!(r#"PATCH /users/manager {{"roles": {roles}}}"#);
    world
        .ok(
            "root",
            &edit(&format!(r#"{{"add": ["accountant", "{id}"]}}"#)),
        )
        .await;
    let alone = edit(r#"{"remove": ["accountant"]}"#);
    assert_eq!(world.reason(403, "manager", &alone).await, "own_binding");
    world
        .ok("partner", "POST /users/manager/archive?dry_run=true")
        .await;
    world
        .ok(
            "manager",
            &edit(&format!(r#"{{"remove": ["accountant", "{id}"]}}"#)),
        )
        .await;
}

#[tokio::test]
async fn null_clears_a_description_and_a_group_s_name_must_look_different() {
    let world = World::new(OFFICE).await;
    let role = r#"POST /roles {"name": "Books", "description": "Old"}"#;
    let id = authz_tests::text(&world.ok("manager", role).await["id"]);
    for (body, description) in [("{}", "Old"), (r#"{"description": null}"#, "")] {
        let role = world
            .ok("manager", &format!("PATCH /roles/{id} {body}"))
            .await;
        assert_eq!(role["description"], description);
    }
    world
        .ok("manager", r#"POST /groups {"name": "Field sales"}"#)
        .await;
    for name in ["Field sales\u{200b}", "FIELD  SALES", "Staff"] {
        let line = format!(r#"POST /groups {{"name": "{name}"}}"#);
        assert_eq!(world.reason(409, "manager", &line).await, "taken");
    }
}
