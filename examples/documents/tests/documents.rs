//! Runs the server, and calls it as each of its callers.

use std::collections::BTreeSet;

use demo::testing::{Server, reply};
use serde_json::json;

fn start(args: &[&str]) -> Server {
    Server::start(env!("CARGO_BIN_EXE_documents"), args)
}

/// Every page, checking that only the last is short.
async fn listed(server: &Server, caller: &str, limit: usize) -> Vec<i64> {
    let (mut ids, mut after) = (Vec::new(), String::new());
    loop {
        let page = server
            .ok(caller, &format!("GET /documents?limit={limit}{after}"))
            .await;
        let items = page["items"].as_array().unwrap();
        assert!(!items.is_empty(), "{caller}: {page}");
        ids.extend(items.iter().map(|item| item["id"].as_i64().unwrap()));
        if page["next"].is_null() {
            return ids;
        }
        assert_eq!(items.len(), limit, "{caller}: {page}");
        after = format!("&after={}", page["next"]);
    }
}

#[tokio::test]
async fn each_caller_lists_exactly_what_they_can_read() {
    let server = start(&["--documents", "130"]);
    let mut parts = BTreeSet::new();
    for caller in server.credentials.keys() {
        let mut readable = Vec::new();
        for id in 0..=131 {
            let reply = server.call(caller, &format!("GET /documents/{id}")).await;
            match reply.status {
                200 => readable.push(reply.body["id"].as_i64().unwrap()),
                status => assert_eq!((status, reply.body), (404, json!({"error": "not found"}))),
            }
        }
        for limit in [5, 20] {
            assert_eq!(listed(&server, caller, limit).await, readable, "{caller}");
        }
        parts.insert(readable);
    }
    assert_eq!(parts.len(), 7);
}

#[tokio::test]
async fn folders_shares_and_tenants_decide() {
    let server = start(&["--documents", "30"]);
    for (caller, expected) in [
        ("anonymous", &[13, 26][..]),
        // She owns the top folder, which `Salaries` does not inherit from.
        ("ada", &[1, 2, 3, 9, 10, 11, 13, 17, 18, 19, 25, 26, 27]),
        // 3 and 27 are hidden from him; he owns 20 and 25.
        ("bob", &[2, 5, 10, 11, 13, 18, 19, 20, 21, 25, 26, 29]),
        ("cy", &[6, 7, 8, 13, 14, 15, 16, 22, 23, 24, 26, 30]),
        ("cy-read-only", &[6, 13, 14, 22, 26, 30]),
        ("dee", &[5, 8, 13, 15, 16, 21, 24, 26, 29]),
        // Her team is given `Engineering` too, but her role is only in the tenant below.
        ("eve", &[5, 13, 21, 26, 29]),
    ] {
        assert_eq!(listed(&server, caller, 20).await, expected, "{caller}");
    }
}

#[tokio::test]
async fn sharing_and_publishing_bind_the_next_request() {
    let server = start(&["--documents", "12"]);
    let calls = [
        ("anonymous", r#"PATCH /documents/9 {"public": true}"#, 401),
        ("bob", r#"PUT /documents/10/shares/bob {"read": true}"#, 404),
        ("eve", r#"PATCH /documents/9 {"public": true}"#, 404),
        (
            "ada",
            r#"PUT /documents/1/shares/nobody {"read": true}"#,
            404,
        ),
        ("ada", r#"PUT /documents/1/shares/bob {"read": 1}"#, 400),
        ("ada", r#"PUT /documents/1/shares/bob {"read": false}"#, 204),
        ("ada", r#"PUT /documents/1/shares/bob {"read": true}"#, 204),
        ("ada", r#"PUT /documents/2/shares/bob {"read": false}"#, 204),
        ("ada", r#"PUT /documents/1/shares/cy {"read": true}"#, 204),
        ("ada", r#"PATCH /documents/9 {"public": true}"#, 204),
        ("bob", "GET /documents/1", 200),
        ("bob", "GET /documents/2", 404),
        ("cy", "GET /documents/1", 404),
        ("anonymous", "GET /documents/9", 200),
    ];
    server.expect(&calls).await;
    assert_eq!(listed(&server, "bob", 20).await, [1, 5, 9, 10, 11]);
    assert_eq!(listed(&server, "anonymous", 20).await, [9]);
}

#[tokio::test]
async fn bad_input_gets_the_applications_own_error() {
    let server = start(&["--documents", "13"]);
    for (route, status) in [
        ("GET /documents?limit=0", 400),
        ("GET /documents?limit=1001", 400),
        ("GET /documents?after=x", 400),
        ("GET /documents/x", 404),
        ("GET /documents/01", 404),
        ("GET /documents/99999999999999999999", 404),
    ] {
        let reply = server.call("ada", route).await;
        assert_eq!(reply.status, status, "{route}");
        assert!(reply.body["error"].is_string(), "{route}: {reply:?}");
    }
    for (id, status) in [(1, 404), (13, 200)] {
        let request = server.request("anonymous", &format!("GET /documents/{id}"));
        assert_eq!(reply(request.bearer_auth("doc.wrong")).await.status, status);
    }
    let server = start(&["--documents", "0"]);
    let empty = server.ok("ada", "GET /documents").await;
    assert_eq!(empty, json!({"items": [], "next": null}));
}

#[tokio::test]
async fn each_user_has_a_rate_limit_of_their_own() {
    let server = start(&["--documents", "1", "--rate-limit", "1"]);
    let calls = [
        ("cy", "GET /documents", 200),
        ("cy-read-only", "GET /documents", 429),
        ("ada", "GET /documents", 200),
        ("anonymous", "GET /documents", 200),
        ("anonymous", "GET /documents", 429),
    ];
    server.expect(&calls).await;
    let refused = server.request("cy", "GET /documents").send().await.unwrap();
    assert!(refused.headers().contains_key("retry-after"));
}

#[tokio::test]
async fn it_is_ready_and_its_manifest_is_current() {
    let (program, folder) = (env!("CARGO_BIN_EXE_documents"), env!("CARGO_MANIFEST_DIR"));
    demo::testing::check_manifest_and_readiness(program, folder, false).await;
}
