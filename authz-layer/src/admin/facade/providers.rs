//! Tenants' own identity providers.

use super::Admin;
use crate::admin::providers::values::{NewProvider, ProviderEdit};
use crate::admin::providers::{self, Wanted};
use crate::admin::view::page::{Page, Paging};
use crate::credential::jwt::Registry;
use crate::directory::store::provider::{Provider, StoredProvider};
use crate::{Refusal, TenantId};

/// These need [`Builder::tenant_providers`](crate::Builder::tenant_providers), and a caller needs the
/// part `providers`.
impl Admin {
    /// The provider of `tenant`; or all that may be read.
    pub async fn providers(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Provider>, Refusal> {
        self.cx
            .run(providers::providers(&self.cx, tenant, paging))
            .await
    }

    /// One provider.
    pub async fn provider(&self, id: &str) -> Result<Provider, Refusal> {
        self.cx.run(providers::provider(&self.cx, id)).await
    }

    /// Connects a provider to a tenant that has none. It asks the provider first, for up to 8 seconds
    /// and in a dry run too, and what does not work there is a 422.
    ///
    /// A caller needs what a [connection](Self::create_connection) with these roles does.
    pub async fn create_provider(&self, new: NewProvider) -> Result<Provider, Refusal> {
        providers::create_provider(&self.cx, new).await
    }

    /// Changes a provider. With a secret, the provider is asked first. Without one, a caller adds only
    /// roles that whoever gave the last could give too.
    pub async fn update_provider(&self, id: &str, edit: ProviderEdit) -> Result<Provider, Refusal> {
        providers::update_provider(&self.cx, id, edit).await
    }

    /// Ends the sessions and tokens of a provider's users at once, and then archives them for good. A
    /// caller must outrank them all.
    pub async fn delete_provider(&self, id: &str) -> Result<(), Refusal> {
        providers::delete_provider(&self.cx, id).await
    }

    /// Seals every client secret with the first sealing key, so that the others can go. It gives the
    /// ids of the providers whose secret no key opens, and refuses a caller.
    pub async fn reseal_providers(&self) -> Result<Vec<String>, Refusal> {
        providers::reseal_providers(&self.cx).await
    }

    pub(crate) fn issuers(&self) -> &Registry {
        &self.cx.services.issuers
    }

    /// A provider, and the name of its tenant.
    pub(crate) async fn provider_for_sign_in(
        &self,
        wanted: Wanted<'_>,
    ) -> Result<Option<(StoredProvider, String)>, Refusal> {
        self.cx.run(providers::for_sign_in(&self.cx, wanted)).await
    }
}
