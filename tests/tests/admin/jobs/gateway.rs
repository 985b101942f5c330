use authz_tests::GATEWAY;
use serde_json::json;

use super::*;

/// The admin in a session, and by a token.
async fn admins() -> [(World, String); 2] {
    let world = World::new(GATEWAY).await;
    let token = world.full_token("admin").await;
    let in_session = (World::new(GATEWAY).await, "admin".to_owned());
    [in_session, (world, token)]
}

#[tokio::test]
async fn an_admin_customises_and_resets_each_system_role() {
    for (world, who) in admins().await {
        for (role, holder, permission) in [
            ("Viewer", "viewer", "Logs:View"),
            ("Developer", "developer", "Plugins:Delete"),
            ("Admin", "admin", "Cluster:Delete"),
        ] {
            let narrow = remove(&format!("roles/{role}"), "grants", permission);
            world.does(&who, &narrow).await;
            assert!(!world.holds(holder, permission).await);
            world.does(&who, &format!("POST /roles/{role}/reset")).await;
            assert!(world.holds(holder, permission).await);
        }
    }
}

#[tokio::test]
async fn an_admin_gives_a_provider_s_group_a_custom_role_in_one_project() {
    for (world, who) in admins().await {
        let role = json!({"name": "Support", "grants": ["Logs:View", "VirtualKeys:*"]});
        let id = world.makes_role(&who, role).await;
        let roles = [id.as_str(), "Developer@billing"];
        let group = json!({"id": "sales", "external": "okta-sales", "roles": roles});
        world.does(&who, &format!("POST /groups {group}")).await;
        assert!(world.holds("sso-stranger", "VirtualKeys:Create").await);
        let delete = format!("DELETE /roles/{id}");
        (world.does_each(&who, &[&delete, "DELETE /groups/sales"])).await;
    }
}

#[tokio::test]
async fn an_admin_tries_a_role_on_themselves() {
    for (world, who) in admins().await {
        let changes = [
            &*add("users/admin", "roles", "Ops"),
            &add("roles/Ops", "grants", "Plugins:View"),
            &remove("users/admin", "roles", "Ops"),
        ];
        world.does_each(&who, &changes).await;
    }
}

#[tokio::test]
async fn an_admin_extends_a_contractor_and_appoints_a_successor() {
    for (world, who) in admins().await {
        let longer = json!({"role": "Auditor", "until": "2027-04-01T00:00:00Z"});
        let changes = [
            &*add("users/contractor", "roles", longer),
            &add("users/ops", "roles", "Admin"),
        ];
        world.does_each(&who, &changes).await;
        world.does("ops", "POST /users/admin/archive").await;
        world.test.advance(TWO_MONTHS);
        assert!(world.holds("contractor", "AuditLogs:View").await);
    }
}
