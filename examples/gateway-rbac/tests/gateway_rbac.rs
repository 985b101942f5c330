//! The real binary, over a real socket.

mod jobs;
mod provisioning;

use demo::testing::Server;
use serde_json::{Value, json};

fn start() -> Server {
    Server::start(env!("CARGO_BIN_EXE_gateway-rbac"), &[])
}

async fn permissions(server: &Server, role: &str) -> Vec<Value> {
    let reply = server
        .call("admin-token", &format!("GET /api/roles/{role}/permissions"))
        .await;
    reply.body["permissions"].as_array().unwrap().clone()
}

#[tokio::test]
async fn each_operation_needs_its_own_permission() {
    let server = start();
    assert_eq!(server.paste_curl_lines().await, [200, 401, 403]);
    for (path, resource, editor) in [
        ("providers", "ModelProvider", "developer"),
        ("plugins", "Plugins", "sso-engineer"),
        ("virtual-keys", "VirtualKeys", "developer"),
        ("guardrails", "GuardrailsConfig", "developer"),
        ("guardrail-rules", "GuardrailRules", "developer"),
        ("mcp", "MCPGateway", "developer"),
        ("cluster", "Cluster", "ops"),
    ] {
        for (route, operation, for_viewer) in [
            (format!("GET /api/{path}"), "View", 200),
            (format!("POST /api/{path}"), "Create", 403),
            (format!("PUT /api/{path}/1"), "Update", 403),
            (format!("DELETE /api/{path}/1"), "Delete", 403),
        ] {
            let allowed = &server.call(editor, &route).await.body["allowed"];
            assert_eq!(*allowed, format!("{resource}:{operation}"));
            server
                .expect(&[
                    ("viewer", &route, for_viewer),
                    ("sso-stranger", &route, 403),
                ])
                .await;
        }
    }
    server
        .expect(&[
            ("ops", "PUT /api/settings", 200),
            ("developer", "GET /api/settings", 403),
            ("auditor", "GET /api/audit", 200),
            ("ops", "GET /api/audit", 403),
            (
                "project-developer",
                "POST /api/projects/search/plugins",
                200,
            ),
            (
                "project-developer",
                "POST /api/projects/billing/plugins",
                403,
            ),
            ("project-developer", "POST /api/plugins", 403),
        ])
        .await;
}

#[tokio::test]
async fn an_admin_makes_a_role_and_chooses_its_permissions() {
    for admin in ["admin", "admin-token"] {
        let server = start();
        let new = json!({"name": "Auditor", "description": "Looks, and changes nothing"});
        let created = server.send(admin, "POST /api/roles", new).await;
        assert_eq!(created.status, 201, "{created:?}");
        let id = created.body["id"].as_str().unwrap();
        let roles = server.call(admin, "GET /api/roles").await.body;
        assert!(
            roles["items"]
                .as_array()
                .unwrap()
                .iter()
                .any(|role| role["id"] == id)
        );

        let binding = json!({"roles": {"add": [id]}});
        assert_eq!(
            server
                .send(admin, "PATCH /api/users/sso-stranger", binding)
                .await
                .status,
            200
        );
        server
            .expect(&[("sso-stranger", "GET /api/logs", 403)])
            .await;
        let route = format!("PUT /api/roles/{id}/permissions");
        let chosen = json!({"permission_ids": [1, 2, 3, 4, 5]});
        assert_eq!(server.send(admin, &route, chosen).await.status, 200);
        server
            .expect(&[("sso-stranger", "GET /api/logs", 200)])
            .await;
        assert_eq!(
            permissions(&server, id).await,
            permissions(&server, "Admin").await[..5]
        );
    }
}

#[tokio::test]
async fn a_system_role_is_customised_and_reset_but_never_deleted() {
    let server = start();
    for (role, count) in [("Admin", 42), ("Developer", 27), ("Viewer", 14)] {
        assert_eq!(permissions(&server, role).await.len(), count);
    }
    let (route, chosen) = (
        "PUT /api/roles/Viewer/permissions",
        json!({"permission_ids": [1]}),
    );
    assert_eq!(server.send("admin-token", route, chosen).await.status, 200);
    assert_eq!(
        permissions(&server, "Viewer").await,
        [json!({"id": 1, "name": "Logs:View"})]
    );
    server
        .expect(&[
            ("viewer", "GET /api/plugins", 403),
            ("admin", "DELETE /api/roles/Viewer", 409),
            ("admin", "POST /api/roles/Viewer/reset", 200),
            ("viewer", "GET /api/plugins", 200),
        ])
        .await;
}

#[tokio::test]
async fn a_refused_selection_changes_nothing() {
    let server = start();
    for (caller, role, body, expected) in [
        ("viewer", "Viewer", json!({"permission_ids": [6]}), 403),
        ("admin", "Admin", json!({"permission_ids": [1]}), 403),
        ("admin", "Nobody", json!({"permission_ids": [1]}), 404),
        ("admin", "Viewer", json!({"permission_ids": [1, 0]}), 422),
        ("admin", "Viewer", json!({"permission_ids": [43]}), 422),
        (
            "admin",
            "Viewer",
            json!({"permission_ids": [1], "version": 7}),
            409,
        ),
        ("admin", "Viewer", json!({}), 422),
    ] {
        let route = format!("PUT /api/roles/{role}/permissions");
        let reply = server.send(caller, &route, body.clone()).await;
        assert_eq!(reply.status, expected, "{role} {body}: {reply:?}");
    }
    assert_eq!(permissions(&server, "Viewer").await.len(), 14);
}

#[tokio::test]
async fn it_is_ready_and_its_manifest_is_current() {
    let (program, folder) = (
        env!("CARGO_BIN_EXE_gateway-rbac"),
        env!("CARGO_MANIFEST_DIR"),
    );
    demo::testing::check_manifest_and_readiness(program, folder, true).await;
}
