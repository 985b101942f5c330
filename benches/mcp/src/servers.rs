//! The same 1,000 tools on rmcp alone, and behind their rules.

use std::sync::Arc;

use authz_layer::__private::{RuleText, RuleType};
use authz_layer::routing::Router;
use authz_layer::{Authz, Caller, guarded, require, rule};
use authz_mcp::__private::Table;
use authz_mcp::{Guarded, Server};
use rmcp::handler::server::tool::ToolRouter;
use rmcp::handler::server::wrapper::Parameters;
use rmcp::model::Tool;
use rmcp::transport::streamable_http_server::session::local::LocalSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{ServerHandler, schemars, tool, tool_handler, tool_router};

pub const TOOLS: usize = 1000;

#[derive(serde::Deserialize, schemars::JsonSchema)]
struct Chat {
    model: String,
}

/// Copies of one tool under other names, which saves compiling a thousand.
fn copies(tool: Tool) -> impl Iterator<Item = Tool> {
    (1..TOOLS).map(move |number| {
        let mut copy = tool.clone();
        copy.name = format!("tool-{number}").into();
        copy
    })
}

/// Its router is built once. rmcp's default builds it for each call.
#[derive(Clone)]
struct Bare(Arc<ToolRouter<Self>>);

#[tool_router]
impl Bare {
    #[tool(description = "Ask a model")]
    async fn chat(&self, Parameters(args): Parameters<Chat>) -> String {
        args.model
    }
}

#[tool_handler(router = self.0)]
impl ServerHandler for Bare {}

pub fn bare(config: StreamableHttpServerConfig) -> axum::Router {
    let add = |router: ToolRouter<Bare>, copy| router.with_route((copy, Bare::chat));
    let bare = Bare(
        copies(Bare::chat_tool_attr())
            .fold(Bare::tool_router(), add)
            .into(),
    );
    let sessions = Arc::new(LocalSessionManager::default());
    let service = StreamableHttpService::new(move || Ok(bare.clone()), sessions, config);
    axum::Router::new().nest_service("/mcp", service)
}

struct One;

#[guarded]
impl One {
    #[tool(description = "Ask a model")]
    #[require(perm = "models:use", resource("model", args.model))]
    async fn chat(&self, Parameters(args): Parameters<Chat>, _caller: Caller) -> String {
        args.model
    }
}

struct Others;

struct ChatRule;

impl RuleType for ChatRule {
    fn write(text: &mut Vec<u8>) {
        text.extend(br#"perm = "models:use", resource("model", _)"#);
    }
}

impl Guarded for Others {
    const __PACKAGE: [&'static str; 2] = One::__PACKAGE;

    fn __register(table: &mut Table<Self>) {
        for copy in copies(One::chat_tool_attr()) {
            table.tool((copy, |_: &Self| ()), Some(RuleText::of::<ChatRule>()));
        }
    }
}

pub fn guarded(authz: &Authz, config: StreamableHttpServerConfig) -> axum::Router {
    let server = Server::new(One).merge(Others).config(config);
    let routes = Router::new().nest("/mcp", server.router(rule!(authenticated)).unwrap());
    routes.protect(authz).unwrap()
}
