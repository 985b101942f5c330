//! Other people's tokens and apps.

use super::{ALL, OFFICE};
use crate::api::*;

#[tokio::test]
async fn whoever_may_change_a_user_ends_their_tokens_and_apps() {
    let world = World::new(OFFICE).await;
    let (first, second) = (world.mint("ann", ALL).await, world.mint("ann", ALL).await);
    let (foreign, bobs) = world.mint("bob", ALL).await;
    world.consent("ann", "notes", "a").await;
    world.consent("ann", "todo", "b").await;

    let listed = world
        .listed("helpdesk", "GET /users/ann/tokens", "id")
        .await;
    assert!(listed.len() == 2 && listed.contains(&first.0));
    let stray = format!("DELETE /users/ann/tokens/{foreign}");
    world.refused(404, "helpdesk", &stray).await;
    world
        .ok("helpdesk", &format!("DELETE /users/ann/tokens/{}", first.0))
        .await;
    assert!(!world.is_live(&first.1).await && world.is_live(&second.1).await);
    world.ok("helpdesk", "DELETE /users/ann/tokens").await;
    assert!(!world.is_live(&second.1).await && world.is_live(&bobs).await);
    let entry = world.last_change().await.unwrap();
    assert_eq!(
        (&*entry.action, &*entry.target),
        ("token.revoke_all", "ann")
    );

    let listed = world
        .listed("helpdesk", "GET /users/ann/apps", "client")
        .await;
    assert_eq!(listed, ["notes", "todo"]);
    world.ok("helpdesk", "DELETE /users/ann/apps/notes").await;
    assert_eq!(world.consents("ann").await, ["tool/b"]);
    world.ok("helpdesk", "DELETE /users/ann/apps").await;
    assert!(world.consents("ann").await.is_empty());
}

#[tokio::test]
async fn nobody_else_sees_or_ends_them() {
    let world = World::new(OFFICE).await;
    let (id, token) = world.mint("manager", ALL).await;
    world.consent("manager", "notes", "a").await;
    let one = format!("DELETE /users/ID/tokens/{id}");
    let lines = [
        "GET /users/ID/tokens",
        "DELETE /users/ID/tokens",
        &one,
        "GET /users/ID/apps",
        "DELETE /users/ID/apps",
        "DELETE /users/ID/apps/notes",
    ];
    for line in lines {
        let [real, unknown] = ["manager", "nobody"].map(|id| line.replace("ID", id));
        world.refused(403, "ann", &real).await;
        let outranked = world.reason(403, "helpdesk", &real).await;
        assert_eq!(outranked, "role_not_assignable");
        let hidden = world.refused(404, "rival", &real).await;
        assert_eq!(hidden, world.refused(404, "rival", &unknown).await);
    }
    assert!(world.is_live(&token).await);
}
