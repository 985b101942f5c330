//! Why somebody was not signed in or out: a page for them, and a line for the log.

use std::borrow::Cow;

use axum::response::{IntoResponse, Response};
use http::StatusCode;

use super::page::Page;
use crate::{AuthError, Refusal};

pub(super) enum Failure {
    /// The browser has no such sign-in under way: it is finished, too old, or another browser's.
    Stale,
    UnknownProvider,
    /// The tenant has none, or there is no such tenant.
    NoOwnProvider,
    /// With what the provider said.
    Declined(String),
    /// The provider's answer failed a check.
    Invalid(Cow<'static, str>),
    NoStepUp,
    /// The person is who they say, and may not come in.
    Unwelcome(Cow<'static, str>),
    AccessRequested,
    NoInvitation,
    /// The invitation is open, but cannot give this person what it offers.
    NotGivable(Refusal),
    ProviderDown(crate::BoxError),
    /// It has been logged where it arose, if it is a fault.
    Refused(Refusal),
}

impl From<AuthError> for Failure {
    fn from(error: AuthError) -> Self {
        match error {
            AuthError::Invalid(why) => Self::Invalid(why),
            AuthError::Unavailable(error) => Self::ProviderDown(error),
        }
    }
}

impl From<Refusal> for Failure {
    fn from(refusal: Refusal) -> Self {
        Self::Refused(refusal)
    }
}

impl Failure {
    /// `again` is where to start again.
    pub(super) fn respond(self, again: &str) -> Response {
        self.log();
        let page = |status, title, text| Page::new(status, title).text(text);
        let start_again = |page: Page| page.link("Start again", again);
        match self {
            Self::Stale => start_again(page(
                StatusCode::BAD_REQUEST,
                "This sign-in is no longer open",
                "It was finished already, took too long, or began in another browser.",
            )),
            Self::UnknownProvider => start_again(page(
                StatusCode::BAD_REQUEST,
                "Unknown identity provider",
                "The link names a provider that this application does not use.",
            )),
            Self::NoOwnProvider => start_again(page(
                StatusCode::NOT_FOUND,
                "No sign-in for that organization",
                "No organization with that id has an identity provider of its own. Ask its administrator for the link.",
            )),
            Self::Declined(said) => start_again(
                page(
                    StatusCode::FORBIDDEN,
                    "You were not signed in",
                    "The identity provider said:",
                )
                .text(&said),
            ),
            Self::Invalid(_) => start_again(page(
                StatusCode::BAD_REQUEST,
                "You were not signed in",
                "The identity provider's answer could not be accepted. The server's log says why.",
            )),
            Self::NoStepUp => page(
                StatusCode::FORBIDDEN,
                "This needs a stronger or more recent sign-in",
                "The identity provider did not confirm one. You may need to set up a second factor \
                 there, or to ask an administrator.",
            )
            .link("Try again", again),
            Self::Unwelcome(_) => page(
                StatusCode::FORBIDDEN,
                "This account has no access",
                "Ask an administrator of this application.",
            ),
            Self::AccessRequested => page(
                StatusCode::FORBIDDEN,
                "Your request is waiting",
                "An administrator has been asked to let you in. Sign in again once they have.",
            )
            .link("Sign in again", again),
            Self::NoInvitation => page(
                StatusCode::GONE,
                "This invitation no longer works",
                "It was used or withdrawn, or has expired. Ask for a new one.",
            ),
            Self::NotGivable(_) => page(
                StatusCode::FORBIDDEN,
                "This invitation cannot be accepted",
                "Whoever sent it cannot give these rights to this account. Ask an administrator.",
            ),
            Self::ProviderDown(_) => page(
                StatusCode::SERVICE_UNAVAILABLE,
                "The identity provider is not available",
                "It gave no usable answer. Try again in a moment.",
            )
            .link("Try again", again),
            Self::Refused(refusal) if refusal.status() == StatusCode::SERVICE_UNAVAILABLE => {
                Page::new(refusal.status(), "That did not work")
                    .text(&refusal.message())
                    .link("Try again", again)
            }
            Self::Refused(refusal) => {
                Page::new(refusal.status(), "That did not work").text(&refusal.message())
            }
        }
        .into_response()
    }

    fn log(&self) {
        let reason: &str = match self {
            // These come after a provider's answer, and mostly show a mistake in the settings.
            Self::Invalid(why) => return tracing::warn!(reason = &**why, "sign-in failed"),
            Self::ProviderDown(error) => {
                return tracing::warn!(reason = error.to_string(), "sign-in failed");
            }
            Self::NoStepUp => {
                "the ID token lacks the `auth_time` or `acr` that was asked for; if the provider \
                 shows a second factor only in `amr`, call `claim(Claim::Acr, \"/amr\")` on the issuer"
            }
            Self::Stale => "the browser has no cookie for this `state`",
            Self::UnknownProvider => "no issuer of that name has a client",
            Self::NoOwnProvider => "no tenant of that id has a provider",
            Self::Declined(said) => said,
            Self::Unwelcome(why) => why,
            Self::AccessRequested => "the user has an open request for access",
            Self::NoInvitation => "there is no such invitation",
            Self::NotGivable(refusal) | Self::Refused(refusal) => &refusal.to_string(),
        };
        tracing::info!(reason, "sign-in refused");
    }
}
