//! A home owns the account, and nothing that the user has elsewhere.

use authz_tests::edit_user;

use super::*;

#[tokio::test]
async fn an_owner_takes_no_id_and_gives_nobody_a_home() {
    let world = world().await;
    for id in ["future-customer", "gus"] {
        let line = format!(r#"POST /users {{"id": "{id}", "tenant": "acme"}}"#);
        world.refused(403, "ann", &line).await;
    }
    for line in [
        r#"PATCH /users/bob {"tenant": "acme"}"#,
        "POST /users/bob/archive",
    ] {
        let status = world.send("ann", line).await.status;
        assert!(matches!(status, 403 | 404), "{line}: {status}");
    }
    let bot =
        r#"POST /users {"tenant": "acme", "service_account": true, "roles": ["Editor@search"]}"#;
    let id = text(&world.ok("ann", bot).await["id"]);
    assert!(id.starts_with("user_"), "{id}");
    let mint = format!(
        r#"POST /users/{id}/tokens {{"name": "ci", "scopes": ["full"], "tenant": "search"}}"#
    );
    let key = text(&world.ok("ann", &mint).await["token"]);
    assert!(world.holds(&key, "models:use").await);
    world
        .refused(403, &key, r#"POST /organizations {"name": "Bot's"}"#)
        .await;
    (world.ok(
        "operator",
        r#"POST /users {"id": "chosen", "tenant": "acme"}"#,
    ))
    .await;
}

#[tokio::test]
async fn a_role_elsewhere_shields_nobody_and_is_neither_shown_nor_changed() {
    let (world, mut told) = told_world().await;
    let founded = world
        .ok("eve", r#"POST /organizations {"name": "Hers"}"#)
        .await;
    let id = text(&founded["id"]);
    let key = world.key("eve", &id).await;
    let version = world.ok("ann", "GET /users/eve").await["version"].take();
    let replace = format!(r#"PATCH /users/eve {{"roles": ["Viewer"], "version": {version}}}"#);
    for line in [
        &replace,
        "GET /users/eve",
        "GET /users",
        "GET /users/eve/tokens",
        "GET /audit",
    ] {
        assert!(
            !world.ok("ann", line).await.to_string().contains(&id),
            "{line}"
        );
    }
    world.ok("ann", "DELETE /users/eve/tokens").await;
    assert!(world.holds_in("eve", "org:delete", &id).await);
    assert!(world.holds(&key, "models:use").await);

    let answer = world.ok("ann", "POST /users/eve/archive").await;
    assert!(!answer.to_string().contains(&id), "{answer}");
    assert_eq!(world.send(&key, "GET /me").await.status, 401);
    assert_eq!(told.next().await, format!("{id} has no Owner"));
    assert!(
        !world
            .ok("ann", "GET /audit")
            .await
            .to_string()
            .contains(&id)
    );
}

#[tokio::test]
async fn a_platform_role_always_shields() {
    let world = world().await;
    let promote = |it: &mut User| it.roles.push("Operator".into());
    edit_user(&world.admin, "eve", promote).await;
    world.refused(403, "ann", "POST /users/eve/archive").await;
    assert_eq!(
        world.reason(409, "ann", "DELETE /tenants/acme").await,
        "platform_home"
    );
}
