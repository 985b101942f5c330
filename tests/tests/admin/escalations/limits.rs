//! A token gives and shows nothing beyond its `tenant` and its `limit_to`.

use authz_layer::admin::EntityId;
use authz_layer::{TenantId, UserId};

use super::*;

/// Every new user is a `writer`, and there are documents.
async fn with_default_role() -> World {
    let policy = POLICY.replace("version = 1", "version = 1\ndefault_role = \"writer\"");
    World::new(Model((policy + "[resource_kinds.doc]").leak(), DIRECTORY)).await
}

/// The request is refused to a token with `limit_to`, and allowed to the same token without.
async fn assert_needs_no_limit(world: &World, line: &str) {
    let limits = r#""scopes": ["full"], "limit_to": {"doc": ["readme"]}"#;
    assert_refused(world, &world.mint("ann", limits).await.1, line).await;
    let (_, unlimited) = world.mint("ann", r#""scopes": ["full"]"#).await;
    world.ok(&unlimited, line).await;
}

#[tokio::test]
async fn a_token_with_limit_to_gives_no_default_role_by_adding_a_user() {
    let world = with_default_role().await;
    assert_needs_no_limit(&world, r#"POST /users {"id": "twin", "tenant": "acme"}"#).await;
}

#[tokio::test]
async fn a_token_with_limit_to_gives_no_default_role_by_unarchiving() {
    let world = with_default_role().await;
    let limits = r#""scopes": ["full"], "limit_to": {"doc": []}"#;
    let (_, limited) = world.mint("ann", limits).await;
    world.ok(&limited, "POST /users/bob/archive").await;
    assert_needs_no_limit(&world, "POST /users/bob/unarchive").await;
}

#[tokio::test]
async fn a_token_with_limit_to_gives_no_default_role_by_moving_a_user() {
    let world = with_default_role().await;
    assert_needs_no_limit(&world, r#"PATCH /users/bob {"tenant": "globex"}"#).await;
}

#[tokio::test]
async fn moving_a_tenant_below_that_of_a_token_does_not_widen_it_beyond_its_minter() {
    let world = World::new(OFFICE).await;
    add_account(&world, "bot", Binding::new("accountant").at("north")).await;
    world
        .ok("root", &add("users/ann", "roles", "accountant@north"))
        .await;
    // The older token is held against the change first, and must not stand for the other.
    for tenant in ["globex", "acme"] {
        let body = json!({"name": "ci", "scopes": ["full"], "tenant": tenant});
        world
            .ok("ann", &format!("POST /users/bot/tokens {body}"))
            .await;
        world.test.advance(std::time::Duration::from_secs(1));
    }
    world
        .ok("root", &remove("users/ann", "roles", "accountant@north"))
        .await;

    let line = r#"PATCH /tenants/globex {"parent": "acme"}"#;
    assert_refused(&world, "ann", line).await;
    world.ok("root", line).await;
}

#[tokio::test]
async fn a_token_with_a_tenant_is_not_told_what_its_user_has_elsewhere() {
    let world = World::new(OFFICE).await;
    world
        .ok("root", &add("users/bob", "roles", "writer@globex"))
        .await;
    let bob = [EntityId::from(UserId::from("bob"))];
    let home = [EntityId::from(TenantId::from("acme"))];
    for (fields, is_told) in [("", true), (r#", "tenant": "globex""#, false)] {
        let (_, token) = world
            .mint("bob", &format!(r#""scopes": ["full"]{fields}"#))
            .await;
        let admin = world.admin_of(&token).await;
        let sources = admin.role_sources("bob").await.unwrap_or_default();
        let ties = admin.ties(&bob).await.unwrap();
        let told = [
            sources.iter().any(|it| it.tenant == Some("acme".into())),
            ties.values()
                .flatten()
                .any(|it| it.tenant == Some("acme".into())),
            !admin.names(&home).await.unwrap().is_empty(),
        ];
        assert_eq!(told, [is_told; 3]);
    }
}
