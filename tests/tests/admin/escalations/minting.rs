//! A service account's token can do no more than its minter could.

use std::time::Duration;

use authz_layer::directory::CustomRole;
use authz_tests::{TENANTS, add_user};

use super::*;

/// What `temp` holds for good.
const LASTING: [&str; 6] = [
    "users:manage",
    "models:list",
    "models:use",
    "modules:use",
    "api_keys:manage",
    "accounting:view_own",
];

/// `temp` manages users for good, but assigns roles for only ten seconds. `bot` does both for good.
async fn with_temporary_administrator() -> World {
    let world = World::new(TENANTS).await;
    let mut people = CustomRole::new("people");
    (people.tenant, people.grants) = (Some("acme".into()), vec!["users:manage".into()]);
    world.admin.create_role(people).await.unwrap();
    let end = world.test.now() + Duration::from_secs(10);
    let temp = (User::new("temp").home("acme"))
        .role("tenant_user")
        .role("people")
        .role(Binding::new("tenant_admin").until(end));
    add_user(&world.admin, temp).await;
    add_account(&world, "bot", "tenant_admin").await;
    world
}

fn mint(scopes: &[&str]) -> String {
    let body = json!({"name": "ci", "scopes": scopes});
    format!("POST /users/bot/tokens {body}")
}

#[tokio::test]
async fn nobody_mints_a_token_that_assigns_roles_for_longer_than_they_do() {
    let world = with_temporary_administrator().await;
    let lasting = text(&world.ok("tenant_admin", &mint(&LASTING)).await["token"]);
    world.ok("temp", &mint(&["models:list"])).await;
    assert_refused(&world, "temp", &mint(&LASTING)).await;

    // Such a token does what `temp` no longer can.
    world.test.advance(Duration::from_secs(60));
    for line in [
        &add("users/tenant_viewer", "roles", "tenant_user"),
        "POST /users/tenant_user/archive",
    ] {
        assert_refused(&world, "temp", line).await;
        world.ok(&lasting, line).await;
    }
}

#[tokio::test]
async fn nobody_rotates_a_token_that_assigns_roles_for_longer_than_they_do() {
    let world = with_temporary_administrator().await;
    let minted = world.ok("tenant_admin", &mint(&LASTING)).await;
    let rotate = format!("POST /tokens/{}/rotate", text(&minted["id"]));
    assert_refused(&world, "temp", &rotate).await;
    world.ok("tenant_admin", &rotate).await;
}

#[tokio::test]
async fn a_personal_token_mints_none_that_assigns_roles_for_longer_than_its_user_does() {
    let world = with_temporary_administrator().await;
    let full = r#""scopes": ["full"]"#;
    let (_, lasting) = world.mint("tenant_admin", full).await;
    world.ok(&lasting, &mint(&LASTING)).await;
    let (_, temporary) = world.mint("temp", full).await;
    assert_refused(&world, &temporary, &mint(&LASTING)).await;
}

for_each_way!(a_token_widens_no_other_token_beyond_their_minter);

async fn a_token_widens_no_other_token_beyond_their_minter(way: Way) {
    let world = World::new(OFFICE).await;
    add_account(&world, "scribe", "writer").await;
    let scribe = text(&mint_for(&world, "ann", "scribe").await["token"]);
    let token = manager_token(&world, "ann", way).await;
    let demote = remove("users/ann", "roles", "manager@north");
    world.ok("root", &demote).await;
    world
        .ok(&token, &add("users/bob", "roles", "manager"))
        .await;

    let promote = add("users/scribe", "roles", "manager");
    assert_refused(&world, &token, &promote).await;
    assert!(!world.holds(&scribe, "manage:users").await);
    world.ok("partner", &promote).await;
}
