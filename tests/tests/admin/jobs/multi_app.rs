use authz_tests::APPS;
use serde_json::json;

use super::*;

/// The app that has the management routes.
async fn modgud() -> World {
    World::seeded(APPS, APPS.builder(store().await).app("modgud")).await
}

#[tokio::test]
async fn a_system_admin_gives_a_new_role_through_nested_groups() {
    let world = modgud().await;
    let role = json!({"name": "Log reader", "app": "modgud", "grants": ["modgud:auth-log:read"]});
    let id = world.makes_role("root", role).await;
    let group = json!({"id": "readers", "roles": [id], "bound_to": ["modgud"]});
    let changes = [
        &*format!("POST /groups {group}"),
        &add("groups/tribe", "member_of", "readers"),
        &add(&format!("roles/{id}"), "grants", "modgud:realm:read"),
    ];
    world.does_each("root", &changes).await;
    assert!(world.holds("nested", "modgud:realm:read").await);
    world.does("root", "DELETE /groups/readers").await;
    assert!(!world.holds("nested", "modgud:realm:read").await);
}

#[tokio::test]
async fn a_system_admin_staffs_the_other_app_and_edits_its_roles() {
    let world = modgud().await;
    let changes = [
        "PUT /groups/tasks-admins/members/editor",
        "DELETE /groups/tasks-team/members/editor",
        &remove("roles/Tasks%20Editor", "grants", "write"),
        &add("roles/Tasks%20Editor", "grants", "write"),
    ];
    world.does_each("root", &changes).await;
}

#[tokio::test]
async fn a_system_admin_hands_over_to_a_successor() {
    let world = modgud().await;
    (world.does("root", "PUT /groups/administrators/members/viewer")).await;
    let changes = [
        "DELETE /groups/administrators/members/root",
        "POST /users/root/archive",
        "DELETE /users/root",
    ];
    world.does_each("viewer", &changes).await;
}

#[tokio::test]
async fn a_user_manager_looks_after_the_users_of_both_apps() {
    let world = modgud().await;
    let changes = [
        r#"POST /users {"id": "hire"}"#,
        r#"PATCH /users/editor {"name": "Edith"}"#,
        "DELETE /users/editor/sessions",
        "POST /users/editor/archive",
        "POST /users/viewer/archive",
        "POST /users/viewer/unarchive",
    ];
    world.does_each("usermanager", &changes).await;
}
