//! The checked router: axum's, but a handler with no rule does not compile.
//!
//! axum does the routing, and each handler enforces its own rule. This router only collects the
//! rules, so that [`protect`](Router::protect) can check them and [`table`](Router::table) list them.
//!
//! To move from `axum::Router`, import this module's `Router`, `get` and the rest in place of
//! axum's. A handler needs an attribute, a closure needs [`with_rule`], and whatever takes a service
//! takes a [`Rule`](crate::Rule) before it.
//!
//! ```
//! use authz_layer::routing::{Router, get};
//!
//! #[authz_layer::public]
//! async fn health() {}
//!
//! let routes: Router = Router::new().route("/health", get(health));
//! ```
//!
//! ```compile_fail,E0277
//! use authz_layer::routing::{Router, get};
//!
//! async fn forgotten() {}
//!
//! let routes: Router = Router::new().route("/secrets", get(forgotten));
//! ```

pub(crate) mod annotated;
mod bounds;
mod entry;
mod handler;
mod matrix;
mod method;
mod router;
mod stack;
mod table;
#[cfg(feature = "typed-routing")]
mod typed;

#[doc(no_inline)]
pub use axum::routing::MethodFilter;

pub use self::bounds::{Endpoint, Mountable, RouteLayer};
pub(crate) use self::entry::Access;
#[cfg(feature = "utoipa")]
pub(crate) use self::entry::MCP;
pub use self::handler::{HasRule, Routable, WithRule, with_rule};
pub use self::method::*;
pub use self::router::Router;
pub use self::table::{Route, RouteTable};
