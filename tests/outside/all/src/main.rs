//! An application with a store, the console, SCIM and MCP. It calls itself, and fails on a wrong answer.

use authz_console::Console;
use authz_layer::admin::provisioning::NewConnection;
use authz_layer::directory::User;
use authz_layer::jwt::Issuer;
use authz_layer::routing::{Router, get, post};
use authz_layer::session::Auth;
use authz_layer::{Authz, BoxError, Refusal, Rule, guarded, policy, public, require};
use authz_mcp::Server;
use authz_scim::Scim;
use authz_store::SqlStore;
use axum::body::to_bytes;
use axum::http::Request;
use tower::ServiceExt;
use tower_sessions::SessionManagerLayer;

const ISSUER: &str = "https://id.example.com";

/// Nobody has its private half, and no token is checked here.
const KEYS: &str = r#"{"keys": [{"kty": "OKP", "crv": "Ed25519", "kid": "1",
    "x": "yruHna1YU3qltoA3aLwg5wRUIzErYVHD3cIAlLx3Kb0"}]}"#;

#[require(perm = "models:use")]
async fn playground() -> &'static str {
    "Welcome"
}

#[public]
async fn sign_in(auth: Auth) -> Result<(), Refusal> {
    auth.sign_in("ada").await
}

struct Tools;

#[guarded]
impl Tools {
    #[rmcp::tool]
    #[require(perm = "models:use")]
    fn chat(&self) -> String {
        "Hello".to_owned()
    }
}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let store = SqlStore::open("sqlite::memory:").await?;
    let sessions = SessionManagerLayer::new(store.sessions());
    let issuer = Issuer::new(ISSUER, "api").key_set(KEYS);
    let builder = Authz::builder(policy!()).store(store).sessions();
    let authz = builder.issuer(issuer).build().await?;
    let admin = authz.admin();
    admin.create_first_admin(User::new("ada"), "Admin").await?;
    let okta = NewConnection::new("Okta", ISSUER).role("User");
    let okta = admin.create_connection(okta).await?;
    let app: axum::Router = Router::new()
        .route("/playground", get(playground))
        .route("/sign-in", post(sign_in))
        .nest("/console", Console::new("Outside").router())
        .nest("/scim/v2", Scim::new(&authz).router())
        .nest("/mcp", Server::new(Tools).router(Rule::public())?)
        .protect(&authz)?
        .layer(sessions);

    let request = Request::post("/sign-in").body(String::new())?;
    let response = app.clone().oneshot(request).await?;
    let cookie = response.headers()["set-cookie"].to_str()?;
    let ada = ("cookie", cookie.split(';').next().ok_or("no cookie")?);
    let token = format!("Bearer {}", okta.expose_secret());
    let (okta, nobody) = (("authorization", &*token), ("accept", "*/*"));
    let grace = r#"{"schemas": ["urn:ietf:params:scim:schemas:core:2.0:User"],
        "userName": "grace", "externalId": "1", "displayName": "Grace Hopper"}"#;
    let chat = r#"{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "chat",
        "_meta": {"io.modelcontextprotocol/protocolVersion": "2026-07-28",
            "io.modelcontextprotocol/clientCapabilities": {}}}}"#;

    for ((name, value), path, body, status, text) in [
        (nobody, "/playground", "", 401, "AUTHZ_UNAUTHENTICATED"),
        (ada, "/playground", "", 200, "Welcome"),
        (ada, "/scim/v2/Users", grace, 401, "scim"),
        (okta, "/scim/v2/Users", grace, 201, "grace"),
        (okta, "/console/users", "", 401, "Outside"),
        (ada, "/console/users", "", 200, "Grace Hopper"),
        (nobody, "/mcp", chat, 401, "AUTHZ_UNAUTHENTICATED"),
        (ada, "/mcp", chat, 200, "Hello"),
        (nobody, "/console/console.css", "", 200, "--accent"),
        (nobody, "/console/console.js", "", 200, "addEventListener"),
        (nobody, "/console/logo", "", 200, "<svg"),
    ] {
        let request = Request::builder()
            .method(if body.is_empty() { "GET" } else { "POST" })
            .uri(path)
            .header(name, value)
            .header("host", "localhost")
            .header("accept", "application/json, text/event-stream")
            .header("content-type", "application/json")
            .header("mcp-protocol-version", "2026-07-28")
            .header("mcp-method", "tools/call")
            .header("mcp-name", "chat");
        let response = app.clone().oneshot(request.body(body.to_owned())?).await?;
        assert_eq!(response.status(), status, "{path}");
        let answer = to_bytes(response.into_body(), 1 << 20).await?;
        assert!(
            str::from_utf8(&answer)?.contains(text),
            "{path}: {answer:?}"
        );
    }
    Ok(())
}
