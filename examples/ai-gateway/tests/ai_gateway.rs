//! The example's routes, over a socket. `tests/browser` lives an organization's whole life.

use std::time::Duration;

use demo::testing::Server;
use serde_json::json;
use sqlx::SqlitePool;

const PROGRAM: &str = env!("CARGO_BIN_EXE_ai-gateway");

#[tokio::test]
async fn a_key_names_the_project_and_limits_the_models() {
    let server = Server::start(PROGRAM, &[]);
    assert_eq!(server.paste_curl_lines().await, [200, 401, 403, 200]);
    let models = server.ok("bob-key", "GET /v1/models").await;
    let ids = Vec::from_iter((models["data"].as_array().unwrap().iter()).map(|it| &it["id"]));
    assert_eq!(ids, ["gpt-4o", "claude-small"]);
    let chat = |model| format!(r#"POST /v1/chat/completions {{"model": "{model}"}}"#);
    server
        .expect(&[
            ("bob-key", &chat("claude-small"), 200),
            ("bob-key", &chat("gpt-4o-mini"), 403),
            ("bob-key", &chat("claude-none"), 404),
            ("bob-read-key", &chat("gpt-4o"), 403),
            ("ann-key", &chat("llama"), 200),
            ("bob", &chat("llama"), 403),
        ])
        .await;
}

#[tokio::test]
async fn prompts_belong_to_their_project() {
    let server = Server::start(PROGRAM, &[]);
    server
        .expect(&[
            (
                "cat",
                r#"POST /projects/search/prompts {"text": "Be brief"}"#,
                201,
            ),
            (
                "cat",
                r#"POST /projects/search/prompts {"text": "\u0000"}"#,
                422,
            ),
            ("bob", r#"POST /projects/ads/prompts {"text": "Sell"}"#, 403),
            ("gus", "GET /projects/search/prompts", 403),
            ("eve", "GET /projects/search/prompts", 403),
        ])
        .await;
    let search = server.ok("bob", "GET /projects/search/prompts").await;
    assert_eq!(
        search,
        json!({"items": [{"text": "Be brief"}], "may_write": true})
    );
    let ads = server.ok("bob", "GET /projects/ads/prompts").await;
    assert_eq!(ads, json!({"items": [], "may_write": false}));
}

#[tokio::test]
async fn a_deleted_project_s_prompts_go_even_if_the_process_dies_first() {
    let folder = tempfile::tempdir().unwrap();
    let url = format!("sqlite:{}", folder.path().join("gateway.db").display());
    let server = Server::start(PROGRAM, &["--database", &url]);
    for project in ["search", "ads"] {
        let line = format!(r#"POST /projects/{project}/prompts {{"text": "Hello"}}"#);
        server.ok("ann", &line).await;
    }
    let pool = SqlitePool::connect(&url).await.unwrap();
    let run = async |sql: &'static str| sqlx::query(sql).execute(&pool).await.unwrap();
    let projects = async || -> Vec<String> {
        let select = sqlx::query_scalar("SELECT project FROM prompts ORDER BY project");
        select.fetch_all(&pool).await.unwrap()
    };

    run("CREATE TRIGGER keep BEFORE DELETE ON prompts BEGIN SELECT RAISE(ABORT, 'no'); END").await;
    server.ok("ann", "DELETE /api/tenants/search").await;
    (server.expect(&[("ann", "GET /projects/search/prompts", 403)])).await;
    drop(server);
    run("DROP TRIGGER keep").await;
    assert_eq!(projects().await, ["ads", "search"]);

    let _server = Server::start(PROGRAM, &["--database", &url]);
    let dropped = async {
        while projects().await != ["ads"] {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    (tokio::time::timeout(Duration::from_secs(60), dropped).await).unwrap();
}

#[test]
fn it_never_acts_with_the_application_s_authority() {
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/src")).unwrap() {
        let source = std::fs::read_to_string(file.unwrap().path()).unwrap();
        assert!(!source.contains("authz.admin()"));
    }
}

#[tokio::test]
async fn it_is_ready_and_its_manifest_is_current() {
    let (program, folder) = (env!("CARGO_BIN_EXE_ai-gateway"), env!("CARGO_MANIFEST_DIR"));
    demo::testing::check_manifest_and_readiness(program, folder, true).await;
}

#[tokio::test]
async fn metrics_count_decisions_by_route_and_kind() {
    let server = Server::start(PROGRAM, &[]);
    server.ok("max", "GET /projects/ads/prompts").await;
    for project in ["search", "made-up", "another"] {
        let route = format!("GET /projects/{project}/prompts");
        assert_eq!(server.call("max", &route).await.status, 403);
    }
    let page = server.ok("anonymous", "GET /metrics").await;
    let page = page.as_str().unwrap();
    let route = r#"route="/projects/{project}/prompts""#;
    for line in [
        // The samples at start-up made one more.
        format!(r#"authz_decisions_total{{{route},kind="enforced",outcome="deny"}} 4"#),
        format!(r#"authz_decisions_total{{{route},kind="enforced",outcome="allow"}} 1"#),
        format!(r#"authz_decisions_total{{{route},kind="question",outcome="allow"}} 1"#),
        format!(r#"authz_decision_duration_seconds_count{{{route},kind="enforced"}} 5"#),
    ] {
        assert!(page.lines().any(|it| it == line), "{line} in {page}");
    }
    assert!(!page.contains("made-up") && !page.contains("max"), "{page}");
}
