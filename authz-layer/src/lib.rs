//! Access rules that are written on the handler, and that the compiler checks.
//!
//! ```
//! # #[cfg(feature = "axum")]
//! # async fn serve() -> Result<(), authz_layer::SetupError> {
//! use authz_layer::routing::{Router, get, post};
//! use authz_layer::{Authz, Caller, policy, public, require};
//!
//! #[require(perm = "models:use", min_role = "PowerUser", session_only)]
//! async fn playground(caller: Caller) -> String {
//!     format!("Hello, {}", caller.user())
//! }
//!
//! #[public]
//! async fn health() {}
//!
//! // Add an identity provider, sessions or a store here.
//! let authz = Authz::builder(policy!()).build().await?;
//! let app: axum::Router = Router::new()
//!     .route("/playground", post(playground))
//!     .route("/health", get(health))
//!     .protect(&authz)?;
//! # Ok(()) }
//! ```
//!
//! Permissions and roles are declared in `authz.toml`. A request flows one way: credential,
//! identity, rights, rule, decision, response. Any error on the way ends in a [`Refusal`].
//!
//! # Features
//!
//! | Feature | Adds |
//! |---|---|
//! | `axum` (default) | Extractors and the checked router |
//! | `sessions` | Browser sessions on tower-sessions |
//! | `jwt` | JWTs checked against configured keys |
//! | `oidc` | Discovery, key rotation and introspection; implies `jwt` |
//! | `login` | Single sign-on for browsers, and invitations; implies `axum`, `oidc` and `sessions` |
//! | `tonic` | The attribute on gRPC methods |
//! | `utoipa` | Security requirements in an OpenAPI document |
//! | `typed-routing` | axum-extra's typed paths on the checked router |
//! | `manage` | Routes for run-time administration |
//! | `unicode` | New ids must be in Unicode's normal form NFC, and search reads names in it; implied by `manage` |
//! | `metrics` | Counts and times decisions with the `metrics` crate |
//! | `testing` | Callers on demand and a clock that can be set |

// On docs.rs, each item says which feature it needs.
#![cfg_attr(docsrs, feature(doc_cfg))]

// Generated code names this crate by its name, here as elsewhere.
extern crate self as authz_layer;

// The steps of a request. Each imports only from those before it: see docs/architecture.md.
mod clock;
mod digest;
mod error;
mod timeout;

mod refusal;
mod rule;

pub mod directory;

mod credential;

mod rights;

mod decision;

pub mod admin;

mod setup;

mod request;

// Adapters, and modules that only give public names.
pub mod catalog;
#[cfg(feature = "tonic")]
pub mod grpc;
pub mod layer;
#[cfg(feature = "login")]
pub mod login;
#[cfg(feature = "manage")]
pub mod manage;
mod manifest;
#[cfg(feature = "axum")]
mod mcp;
#[cfg(feature = "utoipa")]
pub mod openapi;
mod removal;
#[cfg(feature = "axum")]
pub mod routing;
#[cfg(feature = "sessions")]
pub mod session;
pub mod store;
#[cfg(feature = "testing")]
pub mod testing;

#[doc(hidden)]
#[path = "private.rs"]
pub mod __private;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use authz_core::{
    Access, AclCheck, Claims, Credential, Denial, GroupId, InvalidResourceId, InvalidTimestamp,
    LoadError, Plan, Policy, ProviderGroups, Reason, Remedy, ResourceId, RoleId, SignIn, TenantId,
    Timestamp, UserId, Via,
};
pub use authz_macros::{guarded, policy, public, require, rule, shadow};
pub use credential::api_token::{TokenFormat, TokenSecret};
pub use credential::authenticator::Authenticator;
pub use credential::identity::{AuthError, Identity};
#[cfg(feature = "jwt")]
pub use credential::jwt;
pub use decision::{Decision, DecisionKind};
pub use directory::resources::ResourceLoader;
pub use error::SetupError;
pub use layer::{AuthzLayer, RequireLayer};
pub use manifest::Manifest;
pub use refusal::{ErrorFormat, Refusal, local_path};
pub use request::{Caller, Filter, Loaded};
pub use rule::Rule;
pub use setup::{Authz, Builder, PolicySource, Readiness};

/// Any error, as the traits that applications implement return it.
pub type BoxError = Box<dyn std::error::Error + Send + Sync>;

pub(crate) type BoxFuture<'a, T> = std::pin::Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// Nothing here leaves data half-changed under a lock, so another thread's panic is no reason to fail.
#[inline]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
