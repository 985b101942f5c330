//! Why a request was not served, and how to say so.

mod format;
mod json;
mod navigation;
mod response;

use std::borrow::Cow;
use std::error::Error;
use std::fmt;
use std::sync::Arc;

use authz_core::{Denial, Reason, Remedy};
use http::StatusCode;

pub use format::ErrorFormat;
pub(crate) use format::RouteFormat;
pub use navigation::local_path;
pub(crate) use response::{Challenge, ResponseStyle, grpc_content_type, is_grpc};

use crate::BoxError;
use crate::timeout::TimedOut;

/// A request that was not served: the caller was denied, or no decision could be made.
///
/// [`code`](Self::code) and [`message`](Self::message) are for the caller. `Display` gives the full
/// reason, which is for logs. A response made from it carries it in its extensions.
///
/// | Situation | HTTP | gRPC | Code |
/// |---|---|---|---|
/// | No credential | 401 | 16 | `AUTHZ_UNAUTHENTICATED` |
/// | A bad, expired or revoked credential; an archived user | 401 | 16 | `AUTHZ_INVALID_TOKEN` |
/// | The sign-in is too old or too weak | 401 | 16 | `AUTHZ_STEP_UP_REQUIRED` |
/// | Two `Authorization` headers, or two different tokens | 400 | 3 | `AUTHZ_INVALID_REQUEST` |
/// | The user could, but the token cannot | 403 | 7 | `AUTHZ_INSUFFICIENT_SCOPE` |
/// | A cookie sent from another origin | 403 | 7 | `AUTHZ_CROSS_ORIGIN` |
/// | Any other denial | 403 | 7 | `AUTHZ_PERMISSION_DENIED` |
/// | A store, loader or provider did not answer | 503 | 14 | `AUTHZ_UNAVAILABLE` |
/// | A wiring mistake | 500 | 13 | `AUTHZ_MISCONFIGURED` |
///
/// [Administration](crate::admin) has a few more.
#[derive(Clone)]
pub struct Refusal(Box<Details>);

/// Behind a pointer, since every guard's result and future has room for it.
#[derive(Clone)]
struct Details {
    cause: Cause,
    reason: Option<&'static str>,
    style: Option<ResponseStyle>,
}

#[derive(Debug, Clone)]
enum Cause {
    NoCredential,
    Invalid(Cow<'static, str>),
    /// With what the caller is told.
    Malformed(&'static str),
    CrossOrigin,
    Denied {
        denial: Denial,
        /// Its reason could show whether a tenant or resource exists.
        concealed: bool,
    },
    Unavailable(Arc<dyn Error + Send + Sync>),
    Wiring(String),
    Admin(Box<Rejection>),
    Application(Box<ApplicationError>),
}

#[derive(Debug, Clone)]
struct ApplicationError {
    status: StatusCode,
    code: &'static str,
    message: Cow<'static, str>,
}

/// Why administration refused.
#[derive(Debug, Clone)]
pub(crate) struct Rejection {
    pub(crate) status: StatusCode,
    pub(crate) code: &'static str,
    pub(crate) why: String,
    /// `why` names what the caller lacks, so it is only for logs.
    pub(crate) is_secret: bool,
}

impl Refusal {
    /// An error of the application's own, such as a 404, 409 or 429. Give it the route's format
    /// with [`in_format`](Self::in_format). A status that is no error becomes 500.
    ///
    /// ```
    /// use authz_layer::{ErrorFormat, Refusal};
    /// use http::StatusCode;
    ///
    /// fn too_many(format: ErrorFormat) -> Refusal {
    ///     Refusal::new(StatusCode::TOO_MANY_REQUESTS, "RATE_LIMITED", "Slow down.").in_format(format)
    /// }
    /// ```
    pub fn new(
        status: StatusCode,
        code: &'static str,
        message: impl Into<Cow<'static, str>>,
    ) -> Self {
        let is_error = status.is_client_error() || status.is_server_error();
        Self::of(Cause::Application(Box::new(ApplicationError {
            status: if is_error {
                status
            } else {
                StatusCode::INTERNAL_SERVER_ERROR
            },
            code,
            message: message.into(),
        })))
    }

    fn of(cause: Cause) -> Self {
        Self(Box::new(Details {
            cause,
            reason: None,
            style: None,
        }))
    }

    /// `flaw` is what was wrong with the credential, if there was one.
    pub(crate) fn unauthenticated(flaw: Option<Cow<'static, str>>) -> Self {
        Self::of(flaw.map_or(Cause::NoCredential, Cause::Invalid))
    }

    pub(crate) fn ambiguous() -> Self {
        Self::malformed("The request carries more than one credential.")
    }

    pub(crate) fn malformed(message: &'static str) -> Self {
        Self::of(Cause::Malformed(message))
    }

    pub(crate) fn cross_origin() -> Self {
        Self::of(Cause::CrossOrigin)
    }

    pub(crate) fn denied(denial: Denial, concealed: bool) -> Self {
        match denial.reason() {
            Reason::Miswired => Self::wiring(denial),
            _ => Self::of(Cause::Denied { denial, concealed }),
        }
    }

    /// Logs the error: the response does not show it.
    pub(crate) fn unavailable(error: impl Into<BoxError>) -> Self {
        let error = error.into();
        tracing::warn!(error = error.to_string(), "cannot decide; answering 503");
        Self::of(Cause::Unavailable(error.into()))
    }

    /// As [`unavailable`](Self::unavailable), where nobody is answered and only a decision is logged.
    pub(crate) fn undecided(error: impl Into<BoxError>) -> Self {
        Self::of(Cause::Unavailable(error.into().into()))
    }

    /// Logs the mistake, which should name its fix: the response does not show it.
    pub(crate) fn wiring(mistake: impl fmt::Display) -> Self {
        tracing::error!("{mistake}");
        Self::of(Cause::Wiring(mistake.to_string()))
    }

    pub(crate) fn rejected(rejection: Rejection) -> Self {
        Self::of(Cause::Admin(Box::new(rejection)))
    }

    /// Names the rule of administration that refuses.
    pub(crate) fn because(mut self, reason: &'static str) -> Self {
        self.0.reason = Some(reason);
        self
    }

    pub(crate) fn is_cross_origin(&self) -> bool {
        matches!(self.0.cause, Cause::CrossOrigin)
    }

    /// The rule's own verdict on a caller who has an identity.
    pub fn denial(&self) -> Option<&Denial> {
        match &self.0.cause {
            Cause::Denied { denial, .. } => Some(denial),
            _ => None,
        }
    }

    #[cfg(feature = "axum")]
    pub(crate) fn denial_mut(&mut self) -> Option<&mut Denial> {
        match &mut self.0.cause {
            Cause::Denied { denial, .. } => Some(denial),
            _ => None,
        }
    }

    /// The HTTP status.
    pub fn status(&self) -> StatusCode {
        self.row().status
    }

    /// A stable name for the situation, such as `AUTHZ_PERMISSION_DENIED`.
    pub fn code(&self) -> &'static str {
        self.row().code
    }

    /// A stable name for the rule of [administration](crate::admin) that refused, such as
    /// `last_holder`. Other refusals have none.
    pub fn reason(&self) -> Option<&'static str> {
        self.0.reason
    }

    /// What the caller may be told.
    pub fn message(&self) -> Cow<'_, str> {
        let candid =
            (self.0.style.as_ref()).is_some_and(|style| style.challenge.names_missing_rights);
        match &self.0.cause {
            Cause::Denied {
                denial,
                concealed: false,
            } if candid => match denial.reason() {
                Reason::MissingPermission(name) | Reason::PermissionAboveCeiling(name) => {
                    format!("This needs the permission {name}.").into()
                }
                Reason::MissingRole(name) | Reason::RoleAboveCeiling(name) => {
                    format!("This needs the role {name}.").into()
                }
                _ => self.row().message.into(),
            },
            Cause::Application(error) => error.message.as_ref().into(),
            Cause::Admin(rejection) if !rejection.is_secret => rejection.why.as_str().into(),
            _ => self.row().message.into(),
        }
    }

    fn row(&self) -> Row {
        let row = |status, code, error, message| Row {
            status,
            code,
            error,
            message,
        };
        match &self.0.cause {
            Cause::NoCredential => row(
                StatusCode::UNAUTHORIZED,
                "AUTHZ_UNAUTHENTICATED",
                None,
                "Sign in, or present a token.",
            ),
            Cause::Invalid(_) => row(
                StatusCode::UNAUTHORIZED,
                "AUTHZ_INVALID_TOKEN",
                Some("invalid_token"),
                "The credential is invalid, expired or revoked.",
            ),
            Cause::Malformed(message) => row(
                StatusCode::BAD_REQUEST,
                "AUTHZ_INVALID_REQUEST",
                Some("invalid_request"),
                *message,
            ),
            Cause::CrossOrigin => row(
                StatusCode::FORBIDDEN,
                "AUTHZ_CROSS_ORIGIN",
                None,
                "The request came from another origin.",
            ),
            Cause::Denied { denial, .. } => match denial.remedy() {
                Remedy::StepUp { .. } => row(
                    StatusCode::UNAUTHORIZED,
                    "AUTHZ_STEP_UP_REQUIRED",
                    Some("insufficient_user_authentication"),
                    "This needs a more recent or stronger sign-in.",
                ),
                Remedy::WiderScope => row(
                    StatusCode::FORBIDDEN,
                    "AUTHZ_INSUFFICIENT_SCOPE",
                    Some("insufficient_scope"),
                    "The token's scope does not cover this.",
                ),
                _ => row(
                    StatusCode::FORBIDDEN,
                    "AUTHZ_PERMISSION_DENIED",
                    None,
                    "You do not have permission to do this.",
                ),
            },
            Cause::Admin(rejection) => row(
                rejection.status,
                rejection.code,
                None,
                "You do not have permission to do this.",
            ),
            Cause::Application(error) => row(error.status, error.code, None, ""),
            Cause::Unavailable(_) => row(
                StatusCode::SERVICE_UNAVAILABLE,
                "AUTHZ_UNAVAILABLE",
                None,
                "Access cannot be checked just now. Try again.",
            ),
            Cause::Wiring(_) => row(
                StatusCode::INTERNAL_SERVER_ERROR,
                "AUTHZ_MISCONFIGURED",
                None,
                "Access control is not set up correctly. The server's log says why.",
            ),
        }
    }
}

/// One line of the table above.
struct Row {
    status: StatusCode,
    code: &'static str,
    /// The `error` of the challenge (RFC 6750, RFC 9470).
    error: Option<&'static str>,
    message: &'static str,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0.cause {
            Cause::NoCredential => f.write_str("there is no credential"),
            Cause::Invalid(flaw) => write!(f, "the credential is invalid: {flaw}"),
            Cause::Malformed(message) => f.write_str(message),
            Cause::CrossOrigin => f.write_str(
                "the request came from another origin; `trusted_origin` on the builder admits one",
            ),
            Cause::Denied { denial, .. } => denial.fmt(f),
            Cause::Unavailable(error) => write!(f, "no decision could be made: {error}"),
            Cause::Wiring(mistake) => f.write_str(mistake),
            Cause::Application(error) => f.write_str(&error.message),
            Cause::Admin(rejection) => f.write_str(&rejection.why),
        }
    }
}

impl fmt::Debug for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Refusal").field(&self.0.cause).finish()
    }
}

impl Error for Refusal {}

impl From<TimedOut> for Refusal {
    fn from(error: TimedOut) -> Self {
        Self::unavailable(error)
    }
}
