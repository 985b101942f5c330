//! Why a page or a form was refused, in plain words.

use authz_layer::Refusal;
use axum::http::StatusCode;

use crate::words::sentence;

#[derive(Debug, Clone)]
pub(crate) struct Problem {
    pub(crate) status: StatusCode,
    /// The form's field that it is about.
    pub(crate) field: Option<String>,
    pub(crate) message: String,
    pub(crate) is_stale: bool,
    /// Whether the message comes from `Admin`, and so may have ids to replace with names.
    pub(crate) is_raw: bool,
}

impl Problem {
    pub(crate) fn new(status: StatusCode, message: impl Into<String>) -> Self {
        Self {
            status,
            field: None,
            message: message.into(),
            is_stale: false,
            is_raw: false,
        }
    }

    pub(crate) fn field(name: &str, message: impl Into<String>) -> Self {
        Self::new(StatusCode::UNPROCESSABLE_ENTITY, message).at(name)
    }

    pub(crate) fn unknown_form() -> Self {
        let message = "This form is incomplete. Open the page again, and repeat the change.";
        Self::new(StatusCode::BAD_REQUEST, message)
    }

    pub(crate) fn failure() -> Self {
        Self::new(StatusCode::SERVICE_UNAVAILABLE, "Try again in a moment.")
    }

    pub(crate) fn stale() -> Self {
        Self {
            is_stale: true,
            ..Self::new(StatusCode::CONFLICT, STALE)
        }
    }

    /// The page was right when it was made, and is no longer.
    pub(crate) fn outdated(message: &str) -> Self {
        Self::new(StatusCode::CONFLICT, message)
    }

    pub(crate) fn closed() -> Self {
        Self::new(StatusCode::FORBIDDEN, CLOSED)
    }

    pub(crate) fn at(mut self, field: &str) -> Self {
        self.field = Some(field.to_owned());
        self
    }

    /// Whether the person can mend it in the form that they sent.
    pub(crate) fn is_about_input(&self) -> bool {
        matches!(self.status.as_u16(), 400 | 403 | 404 | 409 | 422)
    }

    pub(crate) fn title(&self) -> &'static str {
        match self.status.as_u16() {
            401 => "Sign in to continue",
            403 => "You do not have access",
            404 => "Not found",
            500.. => "Something went wrong",
            _ => "That did not work",
        }
    }
}

const CLOSED: &str = "Your roles do not allow this here. Ask an administrator if you need it.";

const STALE: &str = "Somebody else changed this while you were editing, so nothing was saved. What \
                     you typed is still here: compare it with what is saved now, and save again.";

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        // A refusal's `Display` is for logs, and may name what the caller must not know.
        if refusal.status().is_server_error() {
            tracing::error!(%refusal, "a page of the console failed");
        }
        let told = refusal.message();
        let named = told
            .strip_prefix('`')
            .and_then(|rest| rest.split_once("`: "));
        let message = match (refusal.reason(), refusal.status().as_u16()) {
            (Some("part_closed"), _) => CLOSED,
            (Some("role_not_assignable"), _) => {
                "You may not give or take one of the roles concerned, here or for that long."
            }
            (Some("permission_not_held"), _) => {
                "This concerns a permission that you do not hold yourself, here or for that long."
            }
            (Some("stale_version"), _) => STALE,
            (Some("taken"), _) => "That is already taken. Choose another.",
            (_, 401) => "You are not signed in, or your session has ended.",
            _ => named.map_or(&*told, |(_, why)| why),
        };
        // Administration names the list that has the binding. A form has a field for its end.
        let (field, message) = match message.starts_with("the `until` of") {
            true => (Some("until"), "It is not in the future."),
            false => (named.map(|(field, _)| field), message),
        };
        Self {
            status: refusal.status(),
            field: field.map(str::to_owned),
            message: sentence(message),
            is_stale: refusal.reason() == Some("stale_version"),
            is_raw: true,
        }
    }
}

/// `None` if the caller may not see or do it. Other failures remain errors.
pub(crate) fn permitted<T>(outcome: Result<T, Refusal>) -> Result<Option<T>, Problem> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(refusal) if matches!(refusal.status().as_u16(), 403 | 404 | 409 | 422) => Ok(None),
        Err(refusal) => Err(refusal.into()),
    }
}
