//! Speaking MCP to a router in process.

use axum::Router;
use serde_json::{Value, json};

use crate::{Call, Reply, call};

/// The version that has no sessions.
pub const STATELESS: &str = "2026-07-28";

/// A `POST` with the headers that every version needs.
pub fn post(app: &Router, path: &str, body: impl Into<String>) -> Call {
    call(app, &format!("POST {path}"))
        .header("host", "localhost")
        .header("accept", "application/json, text/event-stream")
        .json(body.into())
}

/// A request of the version [`STATELESS`].
pub fn message(method: &str, mut params: Value) -> Value {
    params["_meta"] = json!({
        "io.modelcontextprotocol/protocolVersion": STATELESS,
        "io.modelcontextprotocol/clientCapabilities": {"extensions": {"io.modelcontextprotocol/tasks": {}}},
    });
    json!({"jsonrpc": "2.0", "id": 7, "method": method, "params": params})
}

/// That request, with the headers that repeat it.
pub fn request(app: &Router, path: &str, method: &str, params: Value) -> Call {
    let name = ["name", "uri", "taskId"]
        .iter()
        .find_map(|key| params[key].as_str());
    let call = post(app, path, message(method, params.clone()).to_string())
        .header("mcp-protocol-version", STATELESS)
        .header("mcp-method", method);
    name.into_iter()
        .fold(call, |call, name| call.header("mcp-name", name))
}

/// The last JSON-RPC message of a reply, which is JSON or a stream of events.
pub fn answer(reply: &Reply) -> Value {
    let event = reply
        .text
        .lines()
        .rev()
        .find_map(|line| line.strip_prefix("data:"));
    serde_json::from_str(event.unwrap_or(&reply.text)).unwrap_or_else(|_| panic!("{reply:?}"))
}
