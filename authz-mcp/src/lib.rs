//! `#[require]` and `#[public]` on the tools and prompts of an MCP server that is built on `rmcp`.
//!
//! ```
//! use authz_layer::routing::Router;
//! use authz_layer::{Caller, SetupError, guarded, require, rule};
//! use authz_mcp::Server;
//! use rmcp::handler::server::wrapper::Parameters;
//! use rmcp::{schemars, tool};
//!
//! #[derive(serde::Deserialize, schemars::JsonSchema)]
//! struct Chat {
//!     model: String,
//! }
//!
//! struct Gateway;
//!
//! #[guarded]
//! impl Gateway {
//!     #[tool(description = "Ask a model")]
//!     #[require(perm = "models:use", resource("model", args.model))]
//!     async fn chat(&self, Parameters(args): Parameters<Chat>, caller: Caller) -> String {
//!         format!("{} kind {}", caller.user(), args.model)
//!     }
//! }
//!
//! fn routes() -> Result<Router, SetupError> {
//!     Ok(Router::new().nest("/mcp", Server::new(Gateway).router(rule!(authenticated))?))
//! }
//! ```
//!
//! A tool or prompt with no rule does not compile. Besides rmcp's arguments it can take `Caller`,
//! `Option<Caller>`, `Filter` and `Loaded<T>`, and it can return `Result<T, Refusal>`.
//!
//! | The caller | In `tools/list` | `tools/call` |
//! |---|---|---|
//! | Can pass the rule | Listed | Runs if the whole rule holds for these arguments. If not, the result is an error that a model can read |
//! | Could with a wider scope, or after a step-up | Listed if their client can ask for that | HTTP 403 with the scopes needed, or the step-up's 401 |
//! | Could not | Not listed | The answer for a tool that does not exist |

mod catalog;
mod dispatch;
mod guard;
mod message;
mod owned;
mod server;
mod service;
mod stream;

pub use catalog::Guarded;
pub use server::{Server, ToolsOnly};

/// What generated code names. None of it is public API.
#[doc(hidden)]
pub mod __private {
    pub use crate::catalog::Table;
    pub use crate::guard::{Entrance, FromCall, PromptReply, ToolReply};
}

type BoxFuture<'a, T> = std::pin::Pin<Box<dyn Future<Output = T> + Send + 'a>>;
