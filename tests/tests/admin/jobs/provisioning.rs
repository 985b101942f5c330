//! The two examples that serve SCIM.

use authz_tests::{GATEWAY, TENANTS, call};
use serde_json::json;

use super::*;

/// An example, who sets up its provider, two roles to list, and a permission of only the second.
struct Setup {
    world: World,
    who: String,
    roles: [&'static str; 2],
    permission: &'static str,
}

async fn setups() -> Vec<Setup> {
    let mut all = Vec::new();
    let (in_acme, in_gateway) = (["tenant_viewer", "tenant_user"], ["Viewer", "Developer"]);
    for (model, tenant, user, roles, permission) in [
        (TENANTS, Some("acme"), "tenant_admin", in_acme, "models:use"),
        (TENANTS, Some("acme"), "super_admin", in_acme, "models:use"),
        (GATEWAY, None, "admin", in_gateway, "Plugins:Create"),
    ] {
        for by_token in [false, true] {
            let world = with_scim(model, tenant).await;
            let who = match by_token {
                true => world.full_token(user).await,
                false => user.to_owned(),
            };
            all.push(Setup {
                world,
                who,
                roles,
                permission,
            });
        }
    }
    all
}

/// The path of a new connection, and its token.
async fn connect(world: &World, who: &str, roles: &[&str]) -> (String, String) {
    let new = json!({"name": "Okta", "issuer": ISSUER, "roles": roles});
    let made = world.does(who, &format!("POST /connections {new}")).await;
    let path = format!("/connections/{}", text(&made["id"]));
    (path, text(&made["token"]))
}

/// `line` is such as `POST /Users`, and must succeed.
async fn push(world: &World, token: &str, line: &str, body: Value) -> Value {
    let request = call(&world.app, &line.replacen(" /", " /scim/v2/", 1));
    let reply = request.bearer(token).json(body.to_string()).send().await;
    assert!(reply.status < 300, "{line}: {reply:?}");
    serde_json::from_str(&reply.text).unwrap_or_default()
}

async fn replace(world: &World, token: &str, resource: &str, path: &str, value: Value) {
    let body = json!({
        "schemas": ["urn:ietf:params:scim:api:messages:2.0:PatchOp"],
        "Operations": [{"op": "replace", "path": path, "value": value}],
    });
    push(world, token, &format!("PATCH {resource}"), body).await;
}

const ZOE: &str = "https://people.example.com#zoe";

/// The connection's id for [`ZOE`].
async fn push_zoe(world: &World, token: &str, role: &str) -> String {
    let zoe = json!({"userName": "zoe", "externalId": "zoe", "roles": [{"value": role}]});
    text(&push(world, token, "POST /Users", zoe).await["id"])
}

async fn is_zoe_archived(world: &World) -> bool {
    world.admin.user(ZOE).await.unwrap().record.archived
}

#[tokio::test]
async fn a_provider_brings_in_promotes_deactivates_and_deletes_a_user() {
    for it in setups().await {
        let (world, [lesser, greater]) = (&it.world, it.roles);
        let (connection, token) = connect(world, &it.who, &[lesser]).await;
        let zoe = format!("/Users/{}", push_zoe(world, &token, lesser).await);
        let list = format!("PATCH {connection} {}", json!({"roles": it.roles}));
        world.does(&it.who, &list).await;
        replace(world, &token, &zoe, "roles", json!([{"value": greater}])).await;
        assert!(world.holds(ZOE, it.permission).await);

        for active in [false, true] {
            replace(world, &token, &zoe, "active", active.into()).await;
            assert_eq!(is_zoe_archived(world).await, !active);
        }
        push(world, &token, &format!("DELETE {zoe}"), json!({})).await;
        assert!(is_zoe_archived(world).await);
    }
}

#[tokio::test]
async fn an_administrator_gives_a_pushed_group_a_role_and_later_changes_provider() {
    for it in setups().await {
        let (world, [lesser, greater]) = (&it.world, it.roles);
        let (connection, token) = connect(world, &it.who, &it.roles).await;
        let members = json!([{"value": push_zoe(world, &token, lesser).await}]);
        let group = json!({"displayName": "Platform team"});
        let group = text(&push(world, &token, "POST /Groups", group).await["id"]);
        let give = add(&format!("groups/{group}"), "roles", greater);
        world.does(&it.who, &give).await;

        let rotate = format!(r#"POST {connection}/rotate {{"overlap_seconds": 60}}"#);
        let token = text(&world.does(&it.who, &rotate).await["token"]);
        let group = format!("/Groups/{group}");
        replace(world, &token, &group, "members", members).await;
        assert!(world.holds(ZOE, it.permission).await);

        world.does(&it.who, &format!("DELETE {connection}")).await;
        assert!(!world.holds(ZOE, it.permission).await);
        let (_, token) = connect(world, &it.who, &it.roles).await;
        push_zoe(world, &token, greater).await;
        assert!(world.holds(ZOE, it.permission).await);
    }
}

#[tokio::test]
async fn a_provider_works_on_when_whoever_set_it_up_has_left() {
    let world = with_scim(TENANTS, Some("acme")).await;
    let (connection, token) = connect(&world, "tenant_admin", &["tenant_admin"]).await;
    (world.does("partner_admin", "POST /users/tenant_admin/archive")).await;
    let zoe = format!("/Users/{}", push_zoe(&world, &token, "tenant_admin").await);
    assert!(world.holds(ZOE, "users:manage").await);
    replace(&world, &token, &zoe, "active", false.into()).await;
    assert!(is_zoe_archived(&world).await);
    (world.does("super_admin", &format!("POST {connection}/rotate {{}}"))).await;
}

#[tokio::test]
async fn an_administrator_edits_a_role_that_their_connection_lists() {
    let world = with_scim(GATEWAY, None).await;
    let (_, token) = connect(&world, "admin", &["Developer", "Ops"]).await;
    push_zoe(&world, &token, "Developer").await;
    let changes = [
        &*add("roles/Developer", "grants", "Settings:View"),
        &add("roles/Ops", "grants", "Plugins:View"),
    ];
    world.does_each("admin", &changes).await;
    assert!(world.holds(ZOE, "Settings:View").await);
}
