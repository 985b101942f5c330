//! Every issuer of an `Authz`: those that it was built with, and its tenants' own providers.

use super::profile::Profile;
use super::subjects::Subjects;
use super::vendor::Vendor;
use super::verifier::TrustedIssuers;
use crate::directory::store::provider::Provider;

/// Clones share them.
#[derive(Clone)]
pub(crate) struct Registry {
    /// Only these issue bearer tokens.
    pub(crate) configured: TrustedIssuers,
    #[cfg(feature = "login")]
    pub(crate) stored: Option<std::sync::Arc<super::stored::StoredIssuers>>,
}

impl Registry {
    /// Those of the application's that a connection can be for. Entra's catch-all stands for many
    /// issuers, so a subject alone names nobody.
    fn connectable(&self) -> impl Iterator<Item = &Profile> {
        let profiles = self.configured.0.iter().map(|it| &it.profile);
        profiles.filter(|it| it.vendor != Vendor::EntraAnyTenant)
    }

    pub(crate) fn connectable_names(&self) -> impl Iterator<Item = &str> {
        self.connectable().map(|it| it.name.as_str())
    }

    /// `stored` is the provider that has this id, if any does.
    pub(crate) fn subjects(&self, issuer: &str, stored: Option<&Provider>) -> Option<Subjects> {
        let configured = || self.connectable().find(|it| it.name == issuer).cloned();
        stored
            .map(Profile::of)
            .or_else(configured)
            .map(Subjects::new)
    }

    #[cfg(feature = "login")]
    pub(crate) fn signs_in_at(&self, issuer: &str) -> bool {
        self.stored.is_some() && crate::directory::TenantProvider::is_id(issuer)
            || self.configured.provider(issuer).is_some()
    }
}
