//! HTTP routes for [administration](crate::admin).
//!
//! Mount [`router`] under any prefix, or merge only some of its parts. Each route is guarded by the
//! permission that `[manage]` names, before its body is read, and then calls
//! [`Caller::admin`](crate::Caller::admin). A part that `[manage]` does not name answers 403.
//!
//! ```
//! use authz_layer::manage;
//! use authz_layer::routing::Router;
//!
//! let all: Router = Router::new().nest("/admin", manage::router());
//! let some: Router = Router::new().nest("/api", manage::me().merge(manage::tokens()));
//! ```
//!
//! Bodies are JSON objects of at most 1 MiB. A listing takes `limit` and `after`, and gives
//! `{"items", "next"}`. In a `PATCH`, a list is either `{"add": […], "remove": […]}`, or a whole
//! new list, which needs the `version` that was read. With `?dry_run=true`, a change is checked and
//! answered, and not made.

mod apps;
#[cfg(feature = "jwt")]
mod connections;
mod credentials;
mod edit;
mod extract;
mod gate;
mod groups;
mod insight;
mod invitations;
#[cfg(feature = "utoipa")]
mod openapi;
mod organizations;
#[cfg(feature = "login")]
mod providers;
mod responses;
mod roles;
mod tenants;
mod tokens;
mod users;

pub use apps::apps;
#[cfg(feature = "jwt")]
pub use connections::connections;
pub use credentials::{sessions, user_credentials};
pub use groups::groups;
pub use insight::{audit, me, permissions, review};
pub use invitations::invitations;
#[cfg(feature = "utoipa")]
pub use openapi::document;
pub use organizations::organizations;
#[cfg(feature = "login")]
pub use providers::providers;
pub use roles::roles;
pub use tenants::tenants;
pub use tokens::{tenant_tokens, tokens};
pub use users::{access_requests, erasure, users};

use crate::routing::Router;

/// All the routes of this module but `organizations`, `invitations`, `connections` and `providers`.
pub fn router<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let parts = [
        me,
        permissions,
        roles,
        users,
        user_credentials,
        sessions,
        erasure,
        access_requests,
        groups,
        tenants,
        tokens,
        tenant_tokens,
        apps,
        audit,
        review,
    ];
    (parts.into_iter()).fold(Router::new(), |all, part| all.merge(part()))
}
