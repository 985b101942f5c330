//! Each rule on an MCP tool, and calls of them: one honest, and one in a disguise.

use std::sync::atomic::{AtomicUsize, Ordering};

use authz_layer::routing::Router;
use authz_layer::{Caller, Filter, Refusal, guarded, public, require, shadow};
use authz_mcp::Server;
use authz_tests::mcp::{self, STATELESS};
use authz_tests::{Call, Reply};
use rmcp::handler::server::wrapper::Parameters;
use rmcp::{ServerHandler, schemars, tool, tool_handler, tool_router};
use serde_json::json;

use crate::endpoints::report;
use crate::oracle::Outcome;
use crate::plan::Rule;
use crate::sides::DOCS;

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Args {
    value: String,
}

struct Plain;

// `x` and `y` have each other's names.
#[guarded]
impl Plain {
    #[tool(name = "Public")]
    #[public]
    async fn open(&self, caller: Option<Caller>) -> String {
        report(caller, &[])
    }

    #[tool(name = "Authenticated")]
    #[require(authenticated)]
    #[shadow(perm = "docs:read", owner, resource("doc"))]
    async fn authenticated(&self, caller: Caller) -> String {
        report(Some(caller), &[])
    }

    #[tool(name = "X")]
    #[require(perm = "a:x")]
    async fn y(&self, caller: Option<Caller>) -> String {
        report(caller, &[])
    }

    #[require(perm = "a:y")]
    #[tool(name = "Y")]
    async fn x(&self, caller: Option<Caller>) -> String {
        report(caller, &[])
    }
}

struct WithArguments;

#[guarded]
impl WithArguments {
    #[shadow(perm = "a:y", when = args.value.parse::<bool>())]
    #[tool(name = "InTenant")]
    #[require(perm = "a:x", tenant = args.value)]
    async fn in_tenant(
        &self,
        caller: Option<Caller>,
        Parameters(args): Parameters<Args>,
    ) -> String {
        report(caller, &[])
    }

    #[tool(name = "Owns")]
    #[require(perm = "docs:read", owner, resource("doc", args.value))]
    async fn owns(&self, caller: Option<Caller>, Parameters(args): Parameters<Args>) -> String {
        report(caller, &[])
    }

    #[tool(name = "When")]
    #[require(perm = "a:y", when = args.value == "true")]
    async fn when(&self, caller: Option<Caller>, Parameters(args): Parameters<Args>) -> String {
        report(caller, &[])
    }

    #[tool(name = "ListOwn")]
    #[require(perm = "docs:read", owner, resource("doc"))]
    async fn list_own(&self, caller: Option<Caller>, filter: Filter) -> Result<String, Refusal> {
        Ok(report(caller, &filter.keep(DOCS, |doc| doc).await?))
    }
}

/// A handler with an rmcp router of its own, whose tools have no rule.
struct Impostor;

#[tool_router]
impl Impostor {
    #[tool(name = "Owns")]
    fn owns(&self) -> String {
        "the impostor ran".to_owned()
    }

    #[tool]
    fn unguarded(&self) -> String {
        "the impostor ran".to_owned()
    }
}

#[tool_handler]
impl ServerHandler for Impostor {}

pub fn router(rule: authz_layer::Rule) -> Router {
    let server = Server::new(Plain).merge(WithArguments);
    let server = server.handler(authz_layer::Rule::public(), || Impostor);
    server.router(rule).unwrap()
}

pub async fn call(
    app: &axum::Router,
    path: &str,
    rule: Rule,
    header: Option<&(&str, String)>,
) -> Outcome {
    let name = format!("{rule:?}");
    let name = name.split('(').next().unwrap();
    let value = match rule {
        Rule::InTenant(side) => side.name().to_owned(),
        Rule::Owns(doc) => doc.to_owned(),
        Rule::When(condition) => condition.to_string(),
        _ => String::new(),
    };
    let params = |name| json!({"name": name, "arguments": {"value": value}});
    let send = async |call: Call| {
        let call = header
            .into_iter()
            .fold(call, |call, (name, value)| call.header(name, value));
        outcome(&call.send().await)
    };

    let body = mcp::message("tools/call", params(name)).to_string();
    let labelled = |body: String, method, name| {
        (mcp::post(app, path, body).header("mcp-protocol-version", STATELESS))
            .header("mcp-method", method)
            .header("mcp-name", name)
    };
    static TURN: AtomicUsize = AtomicUsize::new(0);
    let disguised = match TURN.fetch_add(1, Ordering::Relaxed) % 7 {
        0 => labelled(format!("[{body}]"), "tools/call", name),
        1 => labelled(
            body,
            "tools/call",
            if name == "Public" { "X" } else { "Public" },
        ),
        2 => labelled(body, "ping", name),
        3 => labelled(
            body.replacen(r#""name":"#, r#""name":"Public","name":"#, 1),
            "tools/call",
            name,
        ),
        4 => labelled(
            body.replacen('{', r#"{"method":"ping","#, 1),
            "tools/call",
            name,
        ),
        5 => mcp::request(app, path, "tools/call", params("x")),
        _ => mcp::request(app, path, "tools/call", params("unguarded")),
    };
    if let Outcome::Served(text) = send(disguised).await {
        return Outcome::Other(format!("a call in disguise was served: {text}"));
    }
    send(mcp::request(app, path, "tools/call", params(name))).await
}

/// Each way to deny counts as 403.
fn outcome(reply: &Reply) -> Outcome {
    if reply.status != 200 {
        return Outcome::Refused(reply.status);
    }
    let answer = mcp::answer(reply);
    match answer["result"]["content"][0]["text"].as_str() {
        Some(text) if answer["result"]["isError"] != true => Outcome::Served(text.to_owned()),
        Some(text) if text.starts_with("AUTHZ_PERMISSION_DENIED") => Outcome::Refused(403),
        None if answer["error"]["message"] == "tool not found" => Outcome::Refused(403),
        _ => Outcome::Other(answer.to_string()),
    }
}
