//! Finding the provider that a request is about: one of the application's, or a tenant's own.

use super::failure::Failure;
use super::settings::Login;
use crate::Refusal;
use crate::admin::Wanted;
use crate::credential::jwt::TrustedIssuers;
use crate::directory::TenantProvider;
use crate::directory::store::provider::StoredProvider;

impl Login {
    /// A tenant's provider, and the tenant's name. It is read each time, so a change binds at once.
    pub(super) async fn stored(
        &self,
        wanted: Wanted<'_>,
    ) -> Result<Option<(StoredProvider, String)>, Refusal> {
        match self.issuers.stored {
            Some(_) => self.authz.admin().provider_for_sign_in(wanted).await,
            None => Ok(None),
        }
    }

    /// The set in which to look for a provider of this name.
    pub(super) async fn issuers_for(
        &self,
        name: &str,
        purpose: Purpose,
    ) -> Result<TrustedIssuers, Failure> {
        if !TenantProvider::is_id(name) {
            return Ok(self.issuers.configured.clone());
        }
        match self.stored(Wanted::Id(name)).await? {
            Some((stored, _)) => self.start(&stored, purpose),
            None => Ok(TrustedIssuers::default()),
        }
    }

    pub(super) fn start(
        &self,
        stored: &StoredProvider,
        purpose: Purpose,
    ) -> Result<TrustedIssuers, Failure> {
        let issuers = self
            .issuers
            .stored
            .as_ref()
            .ok_or(Failure::UnknownProvider)?;
        let started = match purpose {
            Purpose::SignIn => (issuers.check_secret(stored)).and_then(|()| issuers.issuer(stored)),
            Purpose::SignOut => issuers.issuer(stored),
        };
        started.map_err(|why| Failure::ProviderDown(why.into()))
    }
}

#[derive(Clone, Copy)]
pub(super) enum Purpose {
    SignIn,
    SignOut,
}

/// A route that a provider calls, or sends the browser to. Each tenant's provider has its own, since
/// one could otherwise have another's code sent to itself.
pub(super) fn route_for(route: &str, provider: &str) -> String {
    match TenantProvider::is_id(provider) {
        true => format!("{route}/{provider}"),
        false => route.to_owned(),
    }
}
