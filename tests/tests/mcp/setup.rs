//! The route table, mistakes in putting a server together, and transports with no caller.

use authz_layer::routing::Router;
use authz_layer::{Authz, Policy, Rule, rule};
use authz_mcp::Server;
use authz_tests::{logged, mcp};
use rmcp::ServiceExt;
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};

use crate::server::{Running, Tools};

#[tokio::test]
async fn tools_are_in_the_route_table_under_the_servers_rule() {
    let it = Running::new(rule!(via(session))).await;
    let table = it.routes.table(it.test.authz()).unwrap();
    let manifest = table.manifest().to_string();
    for (path, rules) in [
        ("/mcp/tools/about", r#"["via(session)"]"#),
        (
            "/mcp/tools/chat",
            r#"["via(session)", "perm = \"models:use\", resource(\"model\", args.id)"]"#,
        ),
        (
            "/mcp/prompts/audit",
            r#"["via(session)", "min_role = \"Admin\""]"#,
        ),
        ("/mcp/other", r#"["via(session)", "perm = \"docs:write\""]"#),
    ] {
        let line = format!(r#"{{"method": "MCP", "path": "{path}", "rules": {rules}}}"#);
        assert!(manifest.contains(&line), "{line} in {manifest}");
    }
    let matrix = table.to_string();
    let row = matrix
        .lines()
        .find(|row| row.starts_with("MCP /mcp/tools/download"));
    let cells = Vec::from_iter(row.unwrap().split_whitespace().skip(2)).join(" ");
    let header = Vec::from_iter(
        matrix
            .lines()
            .next()
            .unwrap()
            .split("  ")
            .map(str::trim)
            .filter(|it| !it.is_empty())
            .skip(1),
    );
    let allowed = header
        .iter()
        .zip(cells.split(' '))
        .filter(|(_, cell)| *cell != "-");
    let mut allowed = Vec::from_iter(allowed.map(|(caller, _)| *caller));
    allowed.sort_unstable();
    assert_eq!(allowed, ["Admin", "PowerUser"]);
}

#[tokio::test]
async fn mistakes_are_found_before_any_request() {
    let twice = Server::new(Tools::default()).merge(Tools::default());
    let error = twice.router::<()>(Rule::public()).unwrap_err();
    assert_eq!(
        error.to_string(),
        "MCP /tools/about: the name is given twice"
    );

    let policy: Policy = "version = 1".parse().unwrap();
    let authz = Authz::builder(policy).build().await.unwrap();
    let routes: Router = Server::new(Tools::default())
        .router(Rule::public())
        .unwrap();
    let error = routes.protect(&authz).unwrap_err().to_string();
    assert!(error.starts_with("MCP /prompts/audit: "), "{error}");
}

#[tokio::test]
async fn a_server_with_no_handler_is_named_after_its_package_and_answers_only_to_localhost() {
    let it = Running::new(Rule::public()).await;
    let routes = Server::new(Tools::default())
        .router(Rule::public())
        .unwrap();
    let app = routes.protect(it.test.authz()).unwrap();
    let reply = mcp::request(&app, "/", "server/discover", json!({}))
        .send()
        .await;
    assert!(reply.text.contains(r#""name":"mcp""#), "{reply:?}");
    let elsewhere = authz_tests::call(&app, "POST /").header("host", "rebound.example");
    assert_eq!(elsewhere.status().await, 403);
}

#[tokio::test]
async fn over_a_transport_with_no_caller_only_public_tools_run() {
    let tools = Tools::default();
    let (client, server) = tokio::io::duplex(1 << 16);
    let serving = tools.clone().serve(server);
    tokio::spawn(async move { serving.await.unwrap().waiting().await });
    let mut client = BufReader::new(client);
    let mut call = async |name: &str| {
        let message = mcp::message(
            "tools/call",
            json!({"name": name, "arguments": {"id": "a"}}),
        );
        client
            .write_all(format!("{message}\n").as_bytes())
            .await
            .unwrap();
        let mut line = String::new();
        client.read_line(&mut line).await.unwrap();
        serde_json::from_str::<Value>(&line).unwrap()["result"].take()
    };
    assert_eq!(call("about").await["content"][0]["text"], "Hello, nobody");
    for name in ["chat", "download", "docs", "secret"] {
        let (result, log) = logged(call(name)).await;
        assert_eq!(result["isError"], true, "{result}");
        assert!(log.contains("a transport that has no caller"), "{log}");
    }
    assert_eq!(tools.ran(), ["about"]);
}
