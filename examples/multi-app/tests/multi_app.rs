//! The real binary, over a real socket.

mod jobs;

use demo::testing::Server;
use serde_json::json;

const ADD_TODO: &str = "POST /acme-tasks/todos";

fn start() -> Server {
    Server::start(env!("CARGO_BIN_EXE_multi-app"), &[])
}

#[tokio::test]
async fn a_group_counts_only_in_its_apps() {
    let server = start();
    assert_eq!(server.paste_curl_lines().await, [200, 401, 403, 200]);
    for caller in [
        "editor",
        "nested",
        "roamer",
        "todoadmin",
        "tasksadmin",
        "root",
    ] {
        server.expect(&[(caller, ADD_TODO, 202)]).await;
    }
    for caller in ["sleeper", "retiree", "auditor", "usermanager", "direct"] {
        server.expect(&[(caller, ADD_TODO, 403)]).await;
    }
    server
        .expect(&[
            ("auditor", "GET /acme-tasks/history", 200),
            ("auditor", "GET /modgud/audit", 200),
            ("todoadmin", "GET /acme-tasks/history", 403),
            ("tasksadmin", "GET /modgud/oauth-clients", 403),
            ("root", "GET /modgud/oauth-clients", 200),
        ])
        .await;
}

#[tokio::test]
async fn one_session_has_other_rights_in_each_app() {
    let server = start();
    let in_tasks = server.call("roamer", "GET /acme-tasks/me").await.body;
    assert_eq!(
        in_tasks["permissions"],
        json!(["acme-tasks:todo:read", "acme-tasks:todo:write"])
    );
    assert_eq!(
        server.call("roamer", "GET /modgud/me").await.body["permissions"],
        json!([])
    );
}

#[tokio::test]
async fn a_change_in_the_console_binds_the_other_app_at_once() {
    start()
        .expect(&[
            ("viewer", ADD_TODO, 403),
            (
                "usermanager",
                "PUT /modgud/groups/tasks-team/members/viewer",
                403,
            ),
            ("root", "PUT /modgud/groups/tasks-team/members/viewer", 204),
            ("viewer", ADD_TODO, 202),
            ("root", "DELETE /modgud/roles/Tasks%20Editor", 204),
            ("viewer", ADD_TODO, 403),
        ])
        .await;
}

#[tokio::test]
async fn it_is_ready_and_its_manifest_is_current() {
    let (program, folder) = (env!("CARGO_BIN_EXE_multi-app"), env!("CARGO_MANIFEST_DIR"));
    demo::testing::check_manifest_and_readiness(program, folder, true).await;
}
