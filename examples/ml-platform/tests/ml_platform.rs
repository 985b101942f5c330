//! The real binary, over a real socket.

mod jobs;

use demo::testing::Server;
use serde_json::json;

fn start(args: &[&str]) -> Server {
    Server::start(env!("CARGO_BIN_EXE_ml-platform"), args)
}

#[tokio::test]
async fn the_highest_role_chooses_the_menu() {
    let server = start(&[]);
    for (caller, role, entries) in [
        ("admin", "admin", 5),
        ("developer", "developer", 4),
        ("newcomer", "app", 1),
        ("legacy", "user", 1),
    ] {
        let menu = server.call(caller, "GET /api/menu").await.body;
        assert_eq!(menu["role"], role);
        assert_eq!(menu["menu"].as_array().unwrap().len(), entries, "{caller}");
    }
    let promotion = json!({"roles": {"add": ["developer"]}});
    assert_eq!(
        server
            .send("admin", "PATCH /api/users/newcomer", promotion)
            .await
            .status,
        200
    );
    assert_eq!(
        server.call("newcomer", "GET /api/menu").await.body["role"],
        "developer"
    );
}

#[tokio::test]
async fn organizations_separate_projects_and_people() {
    let server = start(&[]);
    assert_eq!(server.paste_curl_lines().await, [200, 401, 403, 200]);
    for (caller, route, expected) in [
        ("developer", "GET /api/projects", json!(["forecast"])),
        ("outsider", "GET /api/projects", json!(["churn"])),
        (
            "developer",
            "GET /api/shareable-users",
            json!(["admin", "legacy", "newcomer"]),
        ),
        ("outsider", "GET /api/shareable-users", json!([])),
        ("operator", "GET /api/shareable-users", json!([])),
    ] {
        assert_eq!(
            server.call(caller, route).await.body,
            expected,
            "{route} as {caller}"
        );
    }
    server
        .expect(&[
            ("admin", "GET /api/projects/forecast", 200),
            ("outsider", "GET /api/projects/forecast", 403),
            ("outsider", "GET /api/projects/missing", 403),
            ("operator", "GET /api/infrastructure", 200),
            ("admin", "GET /api/infrastructure", 403),
            ("archived", "GET /api/menu", 401),
        ])
        .await;
}

#[tokio::test]
async fn in_single_tenant_mode_everybody_shares() {
    let server = start(&["--single-tenant"]);
    let projects = server.call("outsider", "GET /api/projects").await.body;
    assert_eq!(projects, json!(["churn", "forecast"]));
    let others = server
        .call("outsider", "GET /api/shareable-users")
        .await
        .body;
    assert_eq!(
        others,
        json!(["admin", "developer", "legacy", "newcomer", "operator"])
    );
    server
        .expect(&[("outsider", "GET /api/projects/missing", 404)])
        .await;
}

#[tokio::test]
async fn admins_manage_others_but_not_themselves() {
    let server = start(&[]);
    let hired = server
        .send("admin", "POST /api/users", json!({"id": "hire"}))
        .await;
    assert_eq!(hired.body["roles"][0]["role"], "app", "{hired:?}");
    let resignation = json!({"roles": {"remove": ["admin"]}});
    assert_eq!(
        server
            .send("admin", "PATCH /api/users/admin", resignation)
            .await
            .status,
        403
    );
    server
        .expect(&[
            ("admin", "POST /api/users/admin/archive", 403),
            ("developer", "POST /api/users/legacy/archive", 403),
            ("outsider", "POST /api/users/legacy/archive", 404),
            ("admin", "POST /api/users/legacy/archive", 200),
            ("legacy", "GET /api/menu", 401),
        ])
        .await;
}

#[tokio::test]
async fn it_is_ready_and_its_manifest_is_current() {
    let (program, folder) = (
        env!("CARGO_BIN_EXE_ml-platform"),
        env!("CARGO_MANIFEST_DIR"),
    );
    demo::testing::check_manifest_and_readiness(program, folder, true).await;
}
