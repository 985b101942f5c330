//! Tenants.

use authz_core::admin::Editor;

use super::Admin;
use crate::admin::background::sweeps;
use crate::admin::context::Context;
use crate::admin::queries::records;
use crate::admin::queries::screens::{self, TenantSummary};
use crate::admin::queries::search::Matches;
#[cfg(feature = "manage")]
use crate::admin::request::edit::RecordEdit;
use crate::admin::request::tenants;
use crate::admin::tries::Once;
use crate::admin::view::Versioned;
use crate::admin::view::page::{Page, Paging};
use crate::directory::Tenant;
use crate::directory::store::backend::Kind;
use crate::{Refusal, TenantId};

impl Admin {
    /// Lists the tenants that the caller may read.
    pub async fn tenants(&self, paging: &Paging) -> Result<Page<Versioned<Tenant>>, Refusal> {
        self.cx.run(records::tenants(&self.cx, paging)).await
    }

    /// Searches the [`tenants`](Self::tenants), and counts the matches. Each word of `query` must
    /// be a prefix of a word in the tenant's id or name.
    pub async fn find_tenants(
        &self,
        query: &str,
        paging: &Paging,
    ) -> Result<Matches<Versioned<Tenant>>, Refusal> {
        self.cx
            .run(records::find_tenants(&self.cx, query, paging))
            .await
    }

    /// One tenant.
    pub async fn tenant(&self, id: &str) -> Result<Versioned<Tenant>, Refusal> {
        self.cx.run(records::tenant(&self.cx, id)).await
    }

    /// Lists the tenants directly below the tenant `id`.
    pub async fn child_tenants(
        &self,
        id: &TenantId,
        paging: &Paging,
    ) -> Result<Page<Tenant>, Refusal> {
        self.cx
            .run(screens::child_tenants(&self.cx, id, paging))
            .await
    }

    /// Lists the tenants in which the caller may read some part, for a tenant switcher. Each word
    /// of `query` must be a prefix of a word in the tenant's id or name.
    pub async fn administered_tenants(
        &self,
        query: &str,
        paging: &Paging,
    ) -> Result<Matches<TenantSummary>, Refusal> {
        self.cx
            .run(screens::administered_tenants(&self.cx, query, paging))
            .await
    }

    /// Adds a tenant. If its id is empty it gets a random one.
    ///
    /// A caller needs a platform role to choose the id, since tokens and resources may already name it.
    pub async fn create_tenant(&self, tenant: Tenant) -> Result<Versioned<Tenant>, Refusal> {
        let work = async move |cx| tenants::create_tenant(&cx, tenant).await;
        self.cx.write(work).await
    }

    /// Changes a tenant's name, parent or modules.
    ///
    /// If it moves, its users and groups leave the groups of the tenants that are no longer above it.
    pub async fn update_tenant(
        &self,
        id: &str,
        version: Option<u64>,
        edit: impl FnOnce(&mut Tenant) + Send,
    ) -> Result<Versioned<Tenant>, Refusal> {
        let edit = &Once::new(edit);
        let work = async move |cx: Context| {
            let edit = |it: &mut Tenant, _: Editor<'_>| cx.edit_once(edit, (Kind::Tenant, id), it);
            tenants::edit_tenant(&cx, id, version, edit).await
        };
        self.cx.write(work).await
    }

    /// Deletes a tenant and those below it, for good. A caller needs the part `tenant_deletion`.
    ///
    /// Once this returns, nobody can access those tenants. Their roles, groups, bindings, tokens,
    /// invitations and connections are deleted, and the users whose home they were are archived. In
    /// a large tenant, that cleanup runs in the background.
    pub async fn delete_tenant(&self, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| tenants::delete_tenant(&cx, id).await;
        self.cx.write(work).await?;
        if !self.cx.is_dry_run {
            // One step clears a small tenant. If it fails, the background task retries it.
            _ = sweeps::step(&self.cx, &id.into()).await;
            self.cx.services.wakers.sweeps.notify_one();
            self.cx.services.wakers.removals.notify_one();
        }
        Ok(())
    }

    #[cfg(feature = "manage")]
    pub(crate) async fn edit_tenant(
        &self,
        id: &str,
        version: Option<u64>,
        edit: impl RecordEdit<Tenant> + Clone,
    ) -> Result<Versioned<Tenant>, Refusal> {
        let work = async move |cx| tenants::edit_tenant(&cx, id, version, edit).await;
        self.cx.write(work).await
    }
}
