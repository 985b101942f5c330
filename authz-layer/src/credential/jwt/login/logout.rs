//! OpenID Connect Back-Channel Logout: a provider's word that a session has ended.

use std::time::Duration;

use super::provider::parse;
use crate::credential::jwt::checks::ensure;
use crate::credential::jwt::token::{claim, text};
use crate::credential::jwt::verifier::TrustedIssuers;
use crate::{AuthError, Timestamp, UserId};

const EVENT: &str = "http://schemas.openid.net/event/backchannel-logout";

/// For a token with no `exp`, which the standard's first version allowed.
const MAX_AGE: Duration = Duration::from_mins(10);

/// A sign-out, here or at the provider.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Logout {
    /// As in [`Person::issuer`](super::Person::issuer).
    pub issuer: String,
    /// The user, unless the provider's message does not tell.
    pub user: Option<UserId>,
    /// As in [`Person::subject`](super::Person::subject).
    pub subject: Option<String>,
    /// As in [`Person::session`](super::Person::session). Without one, a provider means all the
    /// subject's sessions.
    pub session: Option<String>,
    /// Whether the provider sent it. If not, the user signed out of one session here.
    pub by_provider: bool,
}

impl TrustedIssuers {
    /// Also gives the latest instant, by our clock, at which a session that it means can have begun.
    pub(crate) async fn check_logout_token(
        &self,
        token: &str,
        now: Timestamp,
    ) -> Result<(Logout, Timestamp), AuthError> {
        let jwt = parse(token)?;
        let provider = (self.provider(self.issuer_of(&jwt)?.profile.id()))
            .ok_or(AuthError::invalid("nobody signs in at the token's issuer"))?;
        let times = provider.check(&jwt, now).await?;
        let (payload, issued) = (&jwt.payload, times.issued.unwrap_or(now));
        let event = claim(payload, "events").and_then(|events| events.get(EVENT));
        ensure(
            jwt.explicit_type().is_none_or(|typ| typ == "logout+jwt")
                && event.is_some_and(serde_json::Value::is_object)
                && claim(payload, "nonce").is_none(),
            "the token is not a logout token",
        )?;
        ensure(
            times.expires.is_some() || now < issued + MAX_AGE,
            "the logout token is too old",
        )?;

        let name = |name| match claim(payload, name) {
            None => Ok(None),
            Some(_) => (text(payload, name).filter(|name| !name.is_empty()))
                .map(|name| Some(name.to_owned()))
                .ok_or(AuthError::invalid(
                    "the logout token's `sub` or `sid` is not a name",
                )),
        };
        let (subject, session) = (name("sub")?, name("sid")?);
        ensure(
            subject.is_some() || session.is_some(),
            "the logout token has neither `sub` nor `sid`",
        )?;
        // The provider's clock may be behind, too. A token that names no session gets less room,
        // or its replay would end the sign-in that follows it.
        let margin = match session {
            Some(_) => provider.profile().login_leeway(),
            None => provider.profile().bearer_leeway(),
        };
        let logout = Logout {
            issuer: provider.name().to_owned(),
            user: provider.user(payload).ok(),
            subject,
            session,
            by_provider: true,
        };
        Ok((logout, issued + margin))
    }
}
