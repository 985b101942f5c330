//! An issuer at which people sign in, and what all its tokens for the client must pass.

use crate::credential::jwt::checks::{Times, check_times, ensure, lists};
use crate::credential::jwt::profile::Profile;
use crate::credential::jwt::remote::login::Client;
use crate::credential::jwt::token::{Jwt, claim, items, quoted};
use crate::credential::jwt::trusted::TrustedIssuer;
use crate::credential::jwt::verifier::TrustedIssuers;
use crate::{AuthError, Timestamp};

/// An issuer that has a [`Client`].
#[derive(Clone, Copy)]
pub(crate) struct Provider<'a> {
    pub(super) issuer: &'a TrustedIssuer,
    pub(super) client: &'a Client,
    all: &'a TrustedIssuers,
}

impl TrustedIssuers {
    pub(crate) fn providers(&self) -> impl Iterator<Item = Provider<'_>> {
        self.0.iter().filter_map(|issuer| {
            let client = issuer.remote.login.as_ref()?;
            Some(Provider {
                issuer,
                client,
                all: self,
            })
        })
    }

    pub(crate) fn provider(&self, issuer: &str) -> Option<Provider<'_>> {
        self.providers().find(|provider| provider.name() == issuer)
    }
}

impl<'a> Provider<'a> {
    /// The issuer, as it was configured; or the id of a tenant's provider.
    pub(crate) fn name(self) -> &'a str {
        self.profile().id()
    }

    pub(crate) fn label(self) -> &'a str {
        self.client.label.as_deref().unwrap_or(self.name())
    }

    pub(crate) fn syncs_groups(self) -> bool {
        self.profile().sync_groups
    }

    pub(super) fn profile(self) -> &'a Profile {
        &self.issuer.profile
    }

    /// Whether the provider signed this for our client, and it holds now.
    pub(super) async fn check(self, jwt: &Jwt<'_>, now: Timestamp) -> Result<Times, AuthError> {
        let (payload, client) = (&jwt.payload, self.client.id.as_str());
        // Among all issuers, so that Entra's catch-all cannot lift the limits of a named tenant.
        let is_ours = std::ptr::eq(self.all.issuer_of(jwt)?, self.issuer);
        ensure(is_ours, "the token is from another issuer")?;
        if !lists(payload, "aud", client) {
            let stated = quoted(payload, "aud");
            return Err(AuthError::invalid(format!(
                "the token's `aud` is {stated}, not the client {client:?}"
            )));
        }
        self.issuer.check_signature(jwt).await?;
        let times = check_times(payload, now, self.profile().login_leeway())?;
        ensure(times.issued.is_some(), "the token has no `iat`")?;
        Ok(times)
    }

    /// Whether an ID token was issued to our client, rather than to another of its audiences.
    pub(super) fn check_authorized_party(self, jwt: &Jwt<'_>) -> Result<(), AuthError> {
        let is_ours = match claim(&jwt.payload, "azp") {
            Some(party) => *party == *self.client.id,
            None => claim(&jwt.payload, "aud").is_some_and(|aud| items(aud).len() == 1),
        };
        ensure(
            is_ours,
            "the ID token's `azp` does not say that it was issued to this client",
        )
    }
}

pub(super) fn parse(token: &str) -> Result<Jwt<'_>, AuthError> {
    ensure(
        token.split('.').count() != 5,
        "the token is encrypted, which is not supported; turn off encryption at the provider",
    )?;
    Jwt::parse(token)?.ok_or(AuthError::invalid("the token is not a signed JWT"))
}
