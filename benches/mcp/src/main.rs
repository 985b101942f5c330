//! What rules add to an MCP call and to a listing. It exits 1 if a target is missed.

mod servers;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use authz_layer::admin::NewToken;
use authz_layer::directory::User;
use authz_layer::store::MemoryStore;
use authz_layer::{Authz, policy};
use axum::Router;
use axum::body::{Body, Bytes, to_bytes};
use axum::http::{HeaderMap, Request};
use rmcp::transport::StreamableHttpServerConfig;
use serde_json::{Value, json};
use tower::ServiceExt;

const ROUNDS: usize = 101;
const SLICE: Duration = Duration::from_millis(20);

/// One request, ready to be sent again and again.
struct Case {
    app: Router,
    headers: HeaderMap,
    body: Bytes,
}

impl Case {
    async fn new(app: Router, token: &str, method: &str, has_session: bool) -> Self {
        let (headers, body) = (HeaderMap::new(), Bytes::new());
        let mut case = Self { app, headers, body };
        case.header("host", "localhost");
        case.header("accept", "application/json, text/event-stream");
        case.header("content-type", "application/json");
        case.header("authorization", &format!("Bearer {token}"));
        let mut params = match method {
            "tools/call" => json!({"name": "chat", "arguments": {"model": "llama"}}),
            _ => json!({}),
        };
        if has_session {
            case.open_session().await;
        } else {
            params["_meta"] = json!({
                "io.modelcontextprotocol/protocolVersion": "2026-07-28",
                "io.modelcontextprotocol/clientCapabilities": {},
            });
            case.header("mcp-protocol-version", "2026-07-28");
            case.header("mcp-method", method);
            case.header("mcp-name", "chat");
        }
        case.message(&json!({"jsonrpc": "2.0", "id": 1, "method": method, "params": params}));
        let answer = String::from_utf8(case.send().await.1.into()).unwrap();
        match method {
            "tools/call" => assert!(answer.contains(r#""text":"llama""#), "{answer}"),
            _ => assert_eq!(answer.matches("Ask a model").count(), servers::TOOLS),
        }
        case
    }

    fn header(&mut self, name: &'static str, value: &str) {
        self.headers.insert(name, value.parse().unwrap());
    }

    fn message(&mut self, message: &Value) {
        self.body = message.to_string().into();
    }

    async fn open_session(&mut self) {
        let client = json!({"name": "bench", "version": "1"});
        let params =
            json!({"protocolVersion": "2025-11-25", "capabilities": {}, "clientInfo": client});
        self.message(&json!({"jsonrpc": "2.0", "id": 0, "method": "initialize", "params": params}));
        let (headers, _) = self.send().await;
        self.header(
            "mcp-session-id",
            headers["mcp-session-id"].to_str().unwrap(),
        );
        self.message(&json!({"jsonrpc": "2.0", "method": "notifications/initialized"}));
        self.send().await;
    }

    async fn send(&self) -> (HeaderMap, Bytes) {
        let mut request = Request::post("/mcp")
            .body(Body::from(self.body.clone()))
            .unwrap();
        *request.headers_mut() = self.headers.clone();
        let (head, body) = self
            .app
            .clone()
            .oneshot(request)
            .await
            .unwrap()
            .into_parts();
        assert!(head.status.is_success());
        (head.headers, to_bytes(body, usize::MAX).await.unwrap())
    }

    /// Microseconds for one request.
    async fn sample(&self) -> f64 {
        let (start, mut count) = (Instant::now(), 0);
        while start.elapsed() < SLICE {
            self.send().await;
            count += 1;
        }
        start.elapsed().as_secs_f64() * 1e6 / f64::from(count)
    }
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    let authz = Authz::builder(policy!()).store(MemoryStore::new());
    let authz = authz.build().await.unwrap();
    let admin = authz.admin();
    admin
        .create_user(User::new("ada").role("User"))
        .await
        .unwrap();
    let token = admin
        .mint_token("ada", NewToken::new("key", ["User"]))
        .await
        .unwrap();

    println!("| Request | rmcp alone | Guarded | Ratio | Target |\n|---|---|---|---|---|");
    let mut is_met = true;
    for (name, method, has_session, target) in [
        ("A call", "tools/call", false, 1.15),
        ("A call in a session", "tools/call", true, 1.15),
        ("Listing 1,000 tools", "tools/list", false, 1.5),
    ] {
        let config = StreamableHttpServerConfig::default;
        let case = |app| Case::new(app, token.expose_secret(), method, has_session);
        let (mut bare, mut guarded) = (Vec::new(), Vec::new());
        for _ in 0..ROUNDS {
            // A session grows slower with each request that rmcp keeps, so each round has new servers.
            bare.push(case(servers::bare(config())).await.sample().await);
            guarded.push(
                case(servers::guarded(&authz, config()))
                    .await
                    .sample()
                    .await,
            );
        }
        // Round by round, since the machine's speed changes during a run.
        let ratio = median(
            guarded
                .iter()
                .zip(&bare)
                .map(|(ours, theirs)| ours / theirs)
                .collect(),
        );
        let (bare, guarded) = (median(bare), median(guarded));
        let missed = if ratio <= target { "" } else { ", **missed**" };
        println!("| {name} | {bare:.1} µs | {guarded:.1} µs | {ratio:.3}× | {target}×{missed} |");
        is_met &= ratio <= target;
    }
    ExitCode::from(u8::from(!is_met))
}
