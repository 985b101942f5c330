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
    /// Lists the identity provider of `tenant`, or with `None` all that the caller may read.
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

    /// Connects an identity provider to a tenant that has none. It first tests the settings against
    /// the provider, for up to 8 seconds, even in a dry run. A failed test is a 422.
    ///
    /// A caller needs the same rights as for creating a [connection](Self::create_connection) with
    /// these roles.
    pub async fn create_provider(&self, new: NewProvider) -> Result<Provider, Refusal> {
        providers::create_provider(&self.cx, new).await
    }

    /// Changes a tenant's identity provider. If `edit` has a client secret, the settings are first
    /// tested against the provider. If not, a caller may add only roles that whoever supplied the
    /// current secret could also assign.
    pub async fn update_provider(&self, id: &str, edit: ProviderEdit) -> Result<Provider, Refusal> {
        providers::update_provider(&self.cx, id, edit).await
    }

    /// Deletes a tenant's identity provider. Its users' sessions and tokens stop working at once,
    /// and the users are then archived permanently. A caller must outrank them all.
    pub async fn delete_provider(&self, id: &str) -> Result<(), Refusal> {
        providers::delete_provider(&self.cx, id).await
    }

    /// Re-encrypts every client secret with the first sealing key, so that the other keys can be
    /// retired. Returns the ids of the providers whose secret no key decrypts. Only the application
    /// itself may call this.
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
