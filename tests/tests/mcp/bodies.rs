//! Bodies that are malformed, too large, or can be read in two ways.

use authz_layer::rule;
use authz_tests::mcp::{self, STATELESS};
use serde_json::json;

use crate::server::{LIMIT, Running, by};

#[tokio::test]
async fn a_bad_body_gets_the_protocols_error_and_runs_nothing() {
    let it = Running::new(rule!(authenticated)).await;
    let bob = it.user("bob");
    let send = async |body: String| {
        let call = by(&bob, mcp::post(&it.app, "/mcp", body))
            .header("mcp-protocol-version", STATELESS)
            .header("mcp-method", "tools/call")
            .header("mcp-name", "about");
        let reply = call.send().await;
        (reply.status, mcp::answer(&reply)["error"]["code"].as_i64())
    };
    let good = mcp::message("tools/call", json!({"name": "about"})).to_string();
    let padded = |length: usize| good.clone() + &" ".repeat(length - good.len());
    for (body, status, code) in [
        (String::new(), 400, -32700),
        (good[..good.len() - 1].to_owned(), 400, -32700),
        (good.clone() + &good, 400, -32700),
        ("[".repeat(LIMIT), 400, -32700),
        ("null".to_owned(), 400, -32600),
        (format!("[{good}]"), 400, -32600),
        (
            r#"[7, "tools/call", {"name": "about"}]"#.to_owned(),
            400,
            -32600,
        ),
        (good.replacen('{', r#"{"method":"ping","#, 1), 400, -32600),
        (padded(LIMIT + 1), 413, -32600),
    ] {
        assert_eq!(send(body.clone()).await, (status, Some(code)), "{body}");
    }
    for name in [
        r#""name":1"#,
        r#""other":"about""#,
        r#""name":"chat","name":"about""#,
    ] {
        let (_, code) = send(good.replace(r#""name":"about""#, name)).await;
        assert!(code.is_some(), "{name}");
    }
    assert_eq!(it.tools.ran(), [""; 0]);

    assert_eq!(send(padded(LIMIT)).await, (200, None));
    let escaped = good
        .replace("tools/call", r"tools\/c\u0061ll")
        .replace("about", r"\u0061bout");
    assert_eq!(send(escaped).await, (200, None));
    assert_eq!(it.tools.ran(), ["about"; 2]);
}

#[tokio::test]
async fn a_stranger_is_refused_before_the_body_is_read() {
    let it = Running::new(rule!(authenticated)).await;
    let call = mcp::post(&it.app, "/mcp", " ".repeat(LIMIT + 1));
    assert_eq!(call.status().await, 401);
}
