//! What an issuer may confer, and how its word joins the directory's.

use std::sync::Arc;

use authz_layer::directory::{Directory, Group, Structure, Tenant, User};
use authz_layer::jwt::{Claim, Issuer, user_id};
use authz_layer::{BoxError, ResourceId, Timestamp, UserId};
use authz_tests::logged;
use serde_json::{Value, json};

use crate::app::{App, ISSUER, builder, local};

/// `acme` has the child `labs`. Each role has a group, mapped from `all-ROLE`.
struct Company;

impl Directory for Company {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        let mut user = User::new(id).role("PowerUser");
        match id.as_str().strip_prefix(ISSUER) {
            None if id == "grace" => {}
            Some("#linus") => user.idp_groups = Some(vec!["all-Admin".to_owned()]),
            Some("#gone") => user.archived = true,
            Some("#back") => user.credentials_ended = Some(Timestamp::from_unix_seconds(1000)),
            _ => return Ok(None),
        }
        Ok(Some(user))
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        let mut structure = Structure::default();
        structure.tenants = ["labs", "acme", "globex"].map(Tenant::new).into();
        structure.tenants[0].parent = Some("acme".into());
        for role in ["User", "Admin", "Operator", "Root"] {
            let mut group = Group::new(role);
            group.external = Some(format!("all-{role}"));
            group.roles.push(role.into());
            structure.groups.push(group);
        }
        Ok(Arc::new(structure))
    }

    async fn consent(&self, user: &UserId, client: &str) -> Result<Vec<ResourceId>, BoxError> {
        let given = *user == user_id(ISSUER, "ada") && client == "partner";
        Ok(Vec::from_iter(
            given.then(|| ResourceId::new("model", "llama")),
        ))
    }
}

async fn company(issuer: Issuer) -> App {
    App::build(builder(issuer.claim(Claim::Tenant, "/org")).directory(Company)).await
}

async fn status(app: &App, path: &str, claims: Value) -> u16 {
    app.get(path, &app.token(claims)).await.status
}

/// A role claimed outright, and through its group.
fn both_ways(role: &str) -> [Value; 2] {
    [
        json!({ "roles": [role] }),
        json!({ "groups": [format!("all-{role}")] }),
    ]
}

#[tokio::test]
async fn platform_roles_and_bypass_permissions_need_the_danger_option() {
    let issuer = local().claim(Claim::Permissions, "/permissions");
    let plain = company(issuer.clone()).await;
    let privileged = company(issuer.danger_confer_privileged()).await;
    let bypass = json!({ "permissions": ["realm:admin"] });
    for claims in ["Operator", "Root"]
        .into_iter()
        .flat_map(both_ways)
        .chain([bypass])
    {
        assert_eq!(
            status(&plain, "/pull", claims.clone()).await,
            403,
            "{claims}"
        );
        assert_eq!(
            status(&privileged, "/pull", claims.clone()).await,
            200,
            "{claims}"
        );
    }
}

#[tokio::test]
async fn an_issuer_confers_only_the_roles_that_it_is_allowed() {
    let (free, bound) = (
        company(local()).await,
        company(local().confer_only(["User"])).await,
    );
    for claims in both_ways("Admin") {
        assert_eq!(status(&free, "/pull", claims.clone()).await, 200);
        assert_eq!(bound.caller(claims).await["roles"], json!([]));
    }
    for claims in both_ways("User") {
        assert_eq!(bound.caller(claims).await["roles"], json!(["User"]));
    }
}

#[tokio::test]
async fn an_at_sign_in_a_role_selects_no_tenant() {
    let app = company(local()).await;
    let claims = json!({ "org": "acme", "roles": ["Admin@globex", "Admin@acme"] });
    for path in ["/pull", "/pull/acme", "/pull/globex"] {
        assert_eq!(status(&app, path, claims.clone()).await, 403, "{path}");
    }
}

#[tokio::test]
async fn a_confined_issuer_speaks_of_its_own_tenant_only() {
    let app = company(local().confine_to_tenant("acme")).await;
    for claims in both_ways("Admin") {
        assert_eq!(app.caller(claims.clone()).await["tenant"], "acme");
        for (path, expected) in [
            ("/pull/acme", 200),
            ("/pull/labs", 200),
            ("/pull/globex", 403),
        ] {
            assert_eq!(status(&app, path, claims.clone()).await, expected, "{path}");
        }
    }
    assert_eq!(app.caller(json!({ "org": "labs" })).await["tenant"], "labs");
    for org in ["globex", "nowhere"] {
        app.refuses(&app.token(json!({ "org": org })), "confined")
            .await;
    }
}

#[tokio::test]
async fn a_subject_is_a_user_of_the_directory_only_if_the_issuer_says_so() {
    let grace = json!({ "sub": "grace" });
    assert_eq!(
        status(&company(local()).await, "/pull", grace.clone()).await,
        403
    );
    let own = company(local().subjects_are_user_ids()).await;
    assert_eq!(status(&own, "/pull", grace).await, 200);
}

#[tokio::test]
async fn the_directory_can_void_a_token() {
    let app = company(local()).await;
    app.refuses(&app.token(json!({ "sub": "gone" })), "archived")
        .await;
    for iat in [json!(1000), json!(null)] {
        app.refuses(&app.token(json!({ "sub": "back", "iat": iat })), "ended")
            .await;
    }
    assert_eq!(
        status(&app, "/pull", json!({ "sub": "back", "iat": 1001 })).await,
        200
    );
}

#[tokio::test]
async fn an_external_app_needs_the_users_consent() {
    let app = company(local()).await;
    for (client, path, expected) in [
        ("partner", "/models/llama", 200),
        ("partner", "/models/mistral", 403),
        ("partner", "/pull", 403),
        ("stranger", "/models/llama", 403),
    ] {
        let claims = json!({ "client_id": client, "roles": ["Admin"] });
        assert_eq!(
            status(&app, path, claims).await,
            expected,
            "{client} {path}"
        );
    }
}

#[tokio::test]
async fn stored_groups_count_only_while_the_token_says_nothing_of_groups() {
    let plain = company(local()).await;
    let is_admin = async |app: &App, claims: Value| {
        let me = app
            .caller(authz_tests::with(claims, json!({ "sub": "linus" })))
            .await;
        me["roles"].as_array().unwrap().contains(&json!("Admin"))
    };
    assert!(is_admin(&plain, json!({})).await);
    assert!(!is_admin(&plain, json!({ "groups": [] })).await);
    assert!(!is_admin(&plain, json!({ "hasgroups": true })).await);
    assert!(!is_admin(&plain, json!({ "groups": ["all-Admin", {}] })).await);
}

#[tokio::test]
async fn groups_that_were_left_out_are_logged_and_never_fetched() {
    let key = authz_tests::signer::Signer::new("EdDSA", "k1");
    let idp = crate::idp::Idp::listening(&[&key]).await;
    let app = company(idp.issuer()).await;
    idp.requests();
    let token = key.sign(&app.claims(json!({
        "iss": idp.url,
        "_claim_names": { "groups": "src1" },
        "_claim_sources": { "src1": { "endpoint": format!("{}/groups", idp.url) } },
    })));
    let (reply, log) = logged(app.get("/pull", &token)).await;
    assert_eq!(reply.status, 403);
    assert!(log.contains("left the user's groups out"), "{log}");
    assert_eq!(idp.paths(), [""; 0]);
}
