//! Noticing a listing that answers without applying its `Filter`.

use super::context::{Context, HandlerRule};
use crate::Refusal;
use crate::credential::presented::Carrier;

/// How the tokens of the `testing` feature start.
pub(crate) const TEST_TOKEN_PREFIX: &str = "test-";

/// Made before a listing's body runs, and asked once it has succeeded.
#[derive(Debug)]
pub struct FilterCheck(pub(crate) Context);

impl FilterCheck {
    /// Puts the check off until the handler's value has become a response, and so has a status.
    pub fn after<T>(self, value: T) -> Listed<T> {
        Listed { value, check: self }
    }

    /// For a tonic method or an MCP tool.
    pub fn verify<T, E: From<Refusal>>(self, reply: Result<T, E>) -> Result<T, E> {
        let reply = reply?;
        self.require_applied()?;
        Ok(reply)
    }

    /// A handler may have had nothing to list, so this fails only for a caller that a test made.
    fn require_applied(&self) -> Result<(), Refusal> {
        let HandlerRule::Listing(listing) = &self.0.handler else {
            return Ok(());
        };
        let Some(rule) = listing.unapplied() else {
            return Ok(());
        };
        let mistake = format!(
            "a listing answered without applying its `Filter`: pass its items, even if there are none, through `keep`, or query by its `plan`; its rule is `{}`",
            rule.text
        );
        let presented = &self.0.identification().presented;
        let is_test_caller = matches!(&presented.carrier, Carrier::Token(token) if token.bytes().starts_with(TEST_TOKEN_PREFIX.as_bytes()));
        if is_test_caller && self.0.authz().is_under_test() {
            return Err(self.0.with_format(Refusal::wiring(mistake)));
        }
        tracing::warn!("{mistake}");
        Ok(())
    }
}

/// What the handler of a listing returns.
#[derive(Debug)]
#[cfg_attr(not(feature = "axum"), expect(dead_code))]
pub struct Listed<T> {
    value: T,
    check: FilterCheck,
}

#[cfg(feature = "axum")]
impl<T: axum::response::IntoResponse> axum::response::IntoResponse for Listed<T> {
    fn into_response(self) -> axum::response::Response {
        let response = self.value.into_response();
        if !response.status().is_success() {
            return response;
        }
        (self.check.require_applied()).map_or_else(Refusal::into_http, |()| response)
    }
}
