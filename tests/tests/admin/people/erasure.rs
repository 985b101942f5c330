//! Names, and forgetting them.

use authz_layer::store::backend::{Backend, Kind, Scan};
use authz_tests::{Model, text};
use serde_json::json;

use super::{DIRECTORY, OFFICE, POLICY};
use crate::api::*;

const NAME: &str = r#"PATCH /users/ann {"name": "Ann Zebra", "email": "zebra@acme.example"}"#;

#[tokio::test]
async fn names_are_set_checked_and_cleared_and_never_audited() {
    let world = World::new(OFFICE).await;
    let new = r#"POST /users {"id": "cy", "name": "Cy Zebra", "email": "zebra@c.example"}"#;
    assert_eq!(
        world.ok("manager", new).await["created"],
        "2027-01-01T00:00:00Z"
    );
    world.ok("manager", NAME).await;
    for (field, value) in [
        ("name", " "),
        ("name", "a\\u0000"),
        ("email", "Ann"),
        ("email", "@acme.example"),
        ("email", "ann@"),
        ("email", "a\\u0000@acme.example"),
        ("name", &"x".repeat(513)),
    ] {
        let line = format!(r#"PATCH /users/ann {{"{field}": "{value}"}}"#);
        let message = world.refused(422, "manager", &line).await;
        assert!(message.starts_with(&format!("`{field}`")), "{message}");
    }
    let cleared = world
        .ok("manager", r#"PATCH /users/ann {"email": null}"#)
        .await;
    assert_eq!(
        (&cleared["name"], &cleared["email"]),
        (&json!("Ann Zebra"), &json!(null))
    );
    assert_eq!(
        world.last_change().await.unwrap().after["redacted"],
        json!(["email"])
    );

    world
        .ok("ann", r#"POST /access-requests {"message": "Zebra here"}"#)
        .await;
    world.ok("manager", "POST /access-requests/ann/deny").await;
    let log = world.ok("root", "GET /audit").await.to_string();
    assert!(
        log.contains("access.deny") && !log.to_lowercase().contains("zebra"),
        "{log}"
    );
}

#[tokio::test]
async fn a_group_s_name_is_unique_in_its_tenant_only() {
    let world = World::new(OFFICE).await;
    let create = |name| format!(r#"POST /groups {{"name": "{name}"}}"#);
    let id = text(&world.ok("manager", &create("Équipe")).await["id"]);
    assert_ne!(world.ok("rival", &create("Équipe")).await["id"], id);
    for line in [
        &create("éQUIPE"),
        &create("Staff"),
        r#"PATCH /groups/staff {"name": "équipe"}"#,
    ] {
        assert_eq!(world.reason(409, "manager", line).await, "taken");
    }
    world
        .ok(
            "manager",
            &format!(r#"PATCH /groups/{id} {{"name": "ÉQUIPE"}}"#),
        )
        .await;
    world.ok("manager", &format!("DELETE /groups/{id}")).await;
    world.ok("manager", &create("Équipe")).await;
    world.refused(422, "manager", "POST /groups {}").await;
}

#[tokio::test]
async fn erasing_leaves_only_an_archived_id() {
    let store = store().await;
    let world = World::seeded(OFFICE, OFFICE.builder(store.clone())).await;
    world.ok("manager", NAME).await;
    world.mint("ann", super::ALL).await;
    world.consent("ann", "notes", "a").await;
    world
        .ok("ann", r#"POST /access-requests {"message": "Zebra here"}"#)
        .await;

    assert_eq!(
        world.reason(409, "manager", "DELETE /users/ann").await,
        "not_archived"
    );
    world.ok("manager", "POST /users/ann/archive").await;
    world.refused(403, "helpdesk", "DELETE /users/ann").await;
    world.refused(404, "rival", "DELETE /users/ann").await;
    let in_code = world.admin_of("helpdesk").await.erase_user("ann").await;
    assert_eq!(in_code.unwrap_err().status(), 403);
    world.ok("manager", "DELETE /users/ann").await;
    let entry = world.last_change().await.unwrap();
    assert_eq!(entry.tenants, ["acme"]);
    world.admin.erase_user("ann").await.unwrap();
    assert_eq!(world.last_change().await, Some(entry));

    let mut blank = authz_layer::directory::User::new("ann");
    (blank.archived, blank.erased) = (true, true);
    assert_eq!(world.admin.user("ann").await.unwrap().record, blank);
    for kind in [Kind::Token, Kind::App, Kind::AccessRequest, Kind::Session] {
        let scan = Scan {
            kind,
            labels: None,
            after: None,
            descending: false,
            limit: 10,
        };
        assert_eq!(store.reader().scan(scan).await.unwrap(), [], "{kind:?}");
    }
    assert!(
        world
            .listed("root", "GET /users?q=zebra", "id")
            .await
            .is_empty()
    );

    for line in ["POST /users/ann/unarchive", NAME] {
        assert_eq!(world.reason(409, "root", line).await, "erased");
    }
    world
        .refused(409, "root", r#"POST /users {"id": "ann"}"#)
        .await;
    let claiming = world.test.user("ann").role("writer").authorization();
    let me = authz_tests::call(&world.app, "GET /me").header("authorization", claiming);
    assert_eq!(me.status().await, 401);
}

#[tokio::test]
async fn erasing_needs_its_own_key_and_authority_over_the_user() {
    let world = World::new(OFFICE).await;
    let rooted = r#"POST /users {"id": "second", "tenant": "acme", "roles": ["root"]}"#;
    world.ok("root", rooted).await;
    world.ok("root", "POST /users/second/archive").await;
    world.refused(403, "manager", "DELETE /users/second").await;

    let released = POLICY.replace("erasure = \"manage:erasure\"", "");
    let world = World::new(Model(released.leak(), DIRECTORY)).await;
    world.ok("root", "POST /users/ann/archive").await;
    world.refused(403, "root", "DELETE /users/ann").await;
}
