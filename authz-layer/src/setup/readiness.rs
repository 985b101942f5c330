//! Whether a replica should be sent requests.

use super::Authz;
use crate::{BoxError, UserId};

/// What [`Authz::ready`] found.
///
/// With the feature `axum` it is a response: 200 if it can serve and 503 if not, with
/// `{"can_serve": …, "can_write": …}`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Readiness {
    /// The directory answers, and this replica has every change: callers get decisions, not 503.
    pub can_serve: bool,
    /// The store would take a change. Without a store it is `false`.
    pub can_write: bool,
}

impl Authz {
    /// For a readiness probe: asks the directory and the store now, each within the builder's
    /// [`timeout`](crate::Builder::timeout). It changes nothing, and logs why either is not ready.
    ///
    /// It does not ask identity providers, the session store or a `ResourceLoader`.
    pub async fn ready(&self) -> Readiness {
        let timeout = self.resolver().timeout;
        let is_ready = |outcome: Result<(), BoxError>, to: &str| {
            let warn = |error: &BoxError| tracing::warn!(%error, "not ready to {to}");
            outcome.inspect_err(warn).is_ok()
        };
        let can_serve = is_ready(timeout.limit(self.check_directory()).await, "serve");
        let can_write = match self.0.admin.store() {
            Some(store) => {
                can_serve && is_ready(timeout.limit(store.check_writable()).await, "write")
            }
            None => false,
        };
        Readiness {
            can_serve,
            can_write,
        }
    }

    /// The reads of a caller who is not cached.
    async fn check_directory(&self) -> Result<(), BoxError> {
        let resolver = self.resolver();
        // It need not exist. It is a valid UUID, for a directory that parses its ids.
        let nobody = UserId::from("00000000-0000-0000-0000-000000000000");
        resolver.directory.load_user(&nobody).await?;
        Box::pin(resolver.snapshots.current()).await?;
        match resolver.changes.as_ref().is_none_or(|it| it.is_current()) {
            true => Ok(()),
            false => Err("the directory cannot confirm that it has seen every change".into()),
        }
    }
}

#[cfg(feature = "axum")]
impl axum::response::IntoResponse for Readiness {
    fn into_response(self) -> axum::response::Response {
        use http::StatusCode;
        use http::header::{CACHE_CONTROL, CONTENT_TYPE};

        let Self {
            can_serve,
            can_write,
        } = self;
        let status = match can_serve {
            true => StatusCode::OK,
            false => StatusCode::SERVICE_UNAVAILABLE,
        };
        let headers = [
            (CONTENT_TYPE, "application/json"),
            (CACHE_CONTROL, "no-store"),
        ];
        let body = format!(r#"{{"can_serve":{can_serve},"can_write":{can_write}}}"#);
        (status, headers, body).into_response()
    }
}
