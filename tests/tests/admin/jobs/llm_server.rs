use authz_tests::LLM;
use serde_json::json;

use super::*;

#[tokio::test]
async fn a_manager_lets_a_guest_in_promotes_them_and_sees_them_off() {
    let world = World::new(LLM).await;
    world.ok("guest", "POST /access-requests").await;
    let approve = r#"POST /access-requests/guest/approve {"roles": ["User"]}"#;
    world.does("manager", approve).await;
    let promote = add("users/guest", "roles", "PowerUser");
    world.does("manager", &promote).await;
    let (_, token) = world.mint("guest", r#""scopes": ["PowerUser"]"#).await;
    assert!(world.holds(&token, "models:download").await);

    let demote = remove("users/guest", "roles", "PowerUser");
    world.does("manager", &demote).await;
    assert!(!world.holds(&token, "models:download").await);
    world.does("manager", "POST /users/guest/archive").await;
    assert!(world.is_locked_out(&token).await);
    world.test.advance(TWO_MONTHS);
    world.does("manager", "POST /users/guest/unarchive").await;
    assert!(world.holds("guest", "models:use").await);
}

#[tokio::test]
async fn a_manager_ends_the_credentials_of_a_user_who_lost_their_laptop() {
    let world = World::new(LLM).await;
    let (_, token) = world.mint("power", r#""scopes": ["User"]"#).await;
    for credentials in ["tokens", "sessions", "apps"] {
        let line = format!("DELETE /users/power/{credentials}");
        world.does("manager", &line).await;
    }
    assert!(world.is_locked_out(&token).await);
}

#[tokio::test]
async fn a_deputy_covers_for_a_manager_s_holiday() {
    let world = World::new(LLM).await;
    let until_then = |role| json!({"role": role, "until": IN_A_MONTH});
    let appoint = add("users/power", "roles", until_then("Manager"));
    world.does("manager", &appoint).await;
    let let_in = add("users/guest", "roles", until_then("User"));
    world.does("power", &let_in).await;
    world.does("power", "POST /users/user/archive").await;

    let keep = add("users/guest", "roles", "User");
    world.does("manager", &keep).await;
    world.test.advance(TWO_MONTHS);
    assert!(!world.holds("power", "users:manage").await);
    assert!(world.holds("guest", "models:use").await);
}

#[tokio::test]
async fn a_manager_steps_down() {
    let world = World::new(LLM).await;
    let line = r#"PATCH /users/manager {"roles": {"add": ["PowerUser"], "remove": ["Manager"]}}"#;
    world.does("manager", line).await;
    assert!(!world.holds("manager", "users:manage").await);
}

#[tokio::test]
async fn an_admin_hands_over_to_a_successor() {
    let world = World::new(LLM).await;
    let appoint = add("users/manager", "roles", "Admin");
    world.does("admin", &appoint).await;
    let relieve = remove("users/admin", "roles", "Admin");
    (world.does_each("manager", &[&relieve, "POST /users/admin/archive"])).await;
    assert!(world.holds("manager", "settings:edit").await);
}

#[tokio::test]
async fn everybody_who_may_mint_keeps_their_own_tokens_and_apps() {
    let world = World::new(LLM).await;
    for who in ["power", "manager", "admin"] {
        let mint = r#"POST /tokens {"name": "ci", "scopes": ["PowerUser"]}"#;
        let old = text(&world.does(who, mint).await["id"]);
        let new = world.does(who, &format!("POST /tokens/{old}/rotate")).await;
        assert!(world.holds(&text(&new["token"]), "models:download").await);
        let revoke = format!("DELETE /tokens/{}", text(&new["id"]));
        let register = r#"POST /apps {"client": "notes"}"#;
        (world.does_each(who, &[&revoke, register, "DELETE /apps/notes"])).await;
    }
}
