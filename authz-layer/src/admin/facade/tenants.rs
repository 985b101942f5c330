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
    /// The tenants that may be read.
    pub async fn tenants(&self, paging: &Paging) -> Result<Page<Versioned<Tenant>>, Refusal> {
        self.cx.run(records::tenants(&self.cx, paging)).await
    }

    /// As [`tenants`](Self::tenants), with a total. Each word of `query` begins one of the id or name.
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

    /// The tenants directly below one.
    pub async fn child_tenants(
        &self,
        id: &TenantId,
        paging: &Paging,
    ) -> Result<Page<Tenant>, Refusal> {
        self.cx
            .run(screens::child_tenants(&self.cx, id, paging))
            .await
    }

    /// The tenants in which the caller may read some part, for a switcher.
    /// Each word of `query` begins one of the id or name.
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
    /// From the answer on, nobody reaches them. Their roles, groups, bindings, tokens, invitations and
    /// connections go, and the users whose home they were are archived. In a large tenant, those
    /// records are cleared away in the background.
    pub async fn delete_tenant(&self, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| tenants::delete_tenant(&cx, id).await;
        self.cx.write(work).await?;
        if !self.cx.is_dry_run {
            // One step clears a small tenant. If it fails, the background takes it again.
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
