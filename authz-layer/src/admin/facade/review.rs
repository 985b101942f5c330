//! The audit log, explanations, reviews and previews.

use std::sync::Arc;

use authz_core::Explanation;

use super::Admin;
use crate::admin::queries::abilities::{self, Abilities};
use crate::admin::queries::audit::{self, AuditFilter};
use crate::admin::queries::insight::{self, Holder, Question};
use crate::admin::queries::preview::{self, Preview};
use crate::admin::rehearsal::DryRunWrites;
use crate::admin::request::entries;
use crate::admin::request::impact::{self, Draft, Impact};
use crate::admin::view::page::{Page, Paging};
use crate::directory::store::record::AuditEntry;
use crate::{Refusal, TenantId};

impl Admin {
    /// Lists the audit log of `tenant`, or with `None` all entries that the caller may read, newest
    /// first.
    pub async fn audit_log(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<AuditEntry>, Refusal> {
        let filter = AuditFilter {
            tenant: tenant.cloned(),
            ..AuditFilter::default()
        };
        self.find_audit_entries(&filter, paging).await
    }

    /// Lists the audit entries that match `filter` and that the caller may read, newest first. The
    /// paging cursor `after` may also be the id of an entry.
    ///
    /// When another tenant's user or group gains or loses a role in the caller's tenant, the entry
    /// shows only the bindings there.
    pub async fn find_audit_entries(
        &self,
        filter: &AuditFilter,
        paging: &Paging,
    ) -> Result<Page<AuditEntry>, Refusal> {
        self.cx
            .run(audit::find_audit_entries(&self.cx, filter, paging))
            .await
    }

    /// Evaluates a rule for a user of the directory, and explains the outcome. Roles and groups
    /// that appear only in the claims of their tokens are not considered.
    pub async fn explain(&self, question: &Question) -> Result<Explanation, Refusal> {
        self.cx.run(insight::explain(&self.cx, question)).await
    }

    /// Lists the users of the directory who hold a permission in `tenant`, in any app, wherever
    /// their home is. With `None`, lists those who hold it in any of the caller's tenants that is
    /// their home, or where they are given a role.
    pub async fn holders(
        &self,
        permission: &str,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Holder>, Refusal> {
        self.cx
            .run(insight::holders(&self.cx, permission, tenant, paging))
            .await
    }

    /// What the caller could administer in `tenant`, or with `None` in their own tenant, when their
    /// request began. It needs no store, and reads nothing. Called by the application itself, it
    /// fails with 500.
    pub fn abilities(&self, tenant: Option<&TenantId>) -> Result<Abilities, Refusal> {
        abilities::abilities(&self.cx, tenant)
    }

    /// Who would gain and lose which permission by a change: where, in which app and until when.
    ///
    /// `call` makes the change through the [dry run](Self::dry_run) that it is given. If the change
    /// is refused, so is the preview. Later changes within `call` see the records that earlier ones
    /// changed.
    ///
    /// ```
    /// # async fn ask(admin: authz_layer::admin::Admin) -> Result<(), authz_layer::Refusal> {
    /// let preview = admin.preview(async |dry| dry.set_member("staff", "ada", false).await).await?;
    /// for effect in preview.effects {
    ///     println!("{:?}: {:?}", effect.users, effect.differences);
    /// }
    /// # Ok(()) }
    /// ```
    pub async fn preview<T, F: Future<Output = Result<T, Refusal>>>(
        &self,
        call: impl FnOnce(Self) -> F,
    ) -> Result<Preview, Refusal> {
        let (mut dry, rehearsal) = (self.clone().dry_run(), Arc::<DryRunWrites>::default());
        dry.cx.rehearsal = Some(rehearsal.clone());
        call(dry).await?;
        self.cx.run(preview::preview(&self.cx, &rehearsal)).await
    }

    /// A coarser [`preview`](Self::preview): who would gain and lose which permissions if a stored
    /// record were replaced by `draft`. A permission that a user also holds another way is neither
    /// gained nor lost.
    ///
    /// It is refused whenever [`check_draft`](Self::check_draft) would be. It reports only users
    /// and tenants that the caller may read under the part `users`.
    pub async fn impact(&self, draft: Draft<'_>) -> Result<Impact, Refusal> {
        impact::impact(&self.cx, draft).await
    }

    /// Checks whether `draft` could be stored, and returns the refusal if not. Changes nothing.
    pub async fn check_draft(&self, draft: Draft<'_>) -> Result<(), Refusal> {
        impact::check_draft(&self.cx, draft).await
    }

    /// Adds a custom entry to a tenant's audit log, with the caller as its actor. The caller must
    /// have their home or a role in that tenant.
    ///
    /// Its action is `custom.` and then `action`, and `details` are under `after.details`. Erasing a
    /// user does not touch them, so put nothing personal there.
    pub async fn add_audit_entry(
        &self,
        tenant: Option<&TenantId>,
        action: &str,
        target: &str,
        details: serde_json::Value,
    ) -> Result<(), Refusal> {
        let details = &details;
        let work =
            async move |cx| entries::add_audit_entry(&cx, tenant, [action, target], details).await;
        self.cx.write(work).await
    }
}
