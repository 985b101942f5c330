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
    /// The audit log of `tenant`, or all that may be read; newest first.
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

    /// The entries that may be read and pass the filter; newest first. `after` may also be the id
    /// of an entry.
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

    /// Decides for a user of the directory, and says why. What only their tokens claim is not seen.
    pub async fn explain(&self, question: &Question) -> Result<Explanation, Refusal> {
        self.cx.run(insight::explain(&self.cx, question)).await
    }

    /// The users of the directory who hold a permission in `tenant`, wherever their home is, and in
    /// any app. With no tenant: those who hold it at home or where they are given a role, in any of
    /// the caller's tenants.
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

    /// What the caller could administer in `tenant`, or at home, when their request began. It
    /// needs no store, and reads nothing. The application itself is no caller, and gets 500.
    pub fn abilities(&self, tenant: Option<&TenantId>) -> Result<Abilities, Refusal> {
        abilities::abilities(&self.cx, tenant)
    }

    /// Who would gain and lose which permission by a change: where, in which app and until when.
    ///
    /// `call` makes the change through the [dry run](Self::dry_run) that it is given, and the
    /// preview is refused if that is. A second call in it sees the records that the first changed.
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

    /// A coarser [`preview`](Self::preview): who would gain and lose what if a stored record became `draft`. Somebody who also has a
    /// permission by another way does neither.
    ///
    /// It is refused as [`check_draft`](Self::check_draft) is. It
    /// tells only of users, and of tenants, that the caller may read under the part `users`.
    pub async fn impact(&self, draft: Draft<'_>) -> Result<Impact, Refusal> {
        impact::impact(&self.cx, draft).await
    }

    /// Is refused as storing `draft` would be, and changes nothing.
    pub async fn check_draft(&self, draft: Draft<'_>) -> Result<(), Refusal> {
        impact::check_draft(&self.cx, draft).await
    }

    /// Adds an entry of the application's own to a tenant's audit log, with the caller as its actor.
    /// They must have their home or a role there.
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
