//! Tenants and their modules.

use authz_core::policy::Part;

use super::edit::RecordEdit;
use super::ids::{check_new_id, random_id};
use super::structure::Structural;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::distinct;
use crate::admin::view::Versioned;
use crate::directory::Tenant;
use crate::directory::store::record::AuditEntry;
use crate::{Refusal, TenantId};

impl Structural for Tenant {
    const ACTIONS: [&'static str; 3] = [
        "tenant.create",
        "tenant.update",
        AuditEntry::TENANT_DELETION,
    ];

    fn id(&self) -> &str {
        self.id.as_str()
    }

    fn change(self) -> Change {
        Change::Tenant(self)
    }

    fn tidy(&mut self) {
        distinct(&mut self.modules);
    }

    fn left<'a>(&self, before: &'a Self) -> Option<&'a TenantId> {
        before
            .parent
            .as_ref()
            .filter(|_| before.parent != self.parent)
    }
}

pub(crate) async fn create_tenant(
    cx: &Context,
    mut tenant: Tenant,
) -> Result<Versioned<Tenant>, Refusal> {
    let mut change: fn(Tenant) -> Change = Change::Tenant;
    if tenant.id.as_str().is_empty() {
        tenant.id = random_id("tenant_")?.into();
        change = Change::RandomTenant;
    }
    check_new_id("id", tenant.id.as_str())?;
    let tx = cx.begin().await?;
    if let Some(actor) = tx.authority.actor() {
        (tenant.counts_toward, tenant.founder) = (actor.payer_for(&tenant), None);
    }
    tx.create(tenant, change).await
}

pub(crate) async fn edit_tenant(
    cx: &Context,
    id: &str,
    version: Option<u64>,
    edit: impl RecordEdit<Tenant>,
) -> Result<Versioned<Tenant>, Refusal> {
    let mut tx = cx.begin().await?;
    let before = tx.find::<Tenant>(id).await?;
    let mut after = tx.edited(&before, version, edit)?;
    if !tx.is_application() {
        (after.counts_toward).clone_from(&before.record.counts_toward);
        after.founder.clone_from(&before.record.founder);
    }
    tx.update(before, after).await
}

/// Marks it as deleted, which binds at once. A sweep does the rest.
pub(crate) async fn delete_tenant(cx: &Context, id: &str) -> Result<(), Refusal> {
    let tx = cx.begin().await?;
    let before = tx.engine.tenant(id).cloned().filter(|it| {
        let mut parts = [Part::TenantDeletion, Part::Tenants, Part::Members].into_iter();
        !tx.engine.is_deleted(Some(&it.id)) && parts.any(|part| tx.can_see(part, Some(&it.id)))
    });
    let before = before.ok_or_else(|| tx.missing(Part::TenantDeletion, "tenant"))?;
    let mut after = before.clone();
    after.deleted = true;
    let event = Event::new(AuditEntry::TENANT_DELETION, id, Some(&before), Some(&after))?;
    let event = event
        .in_tenant(Some(&before.id))
        .in_tenant(before.parent.as_ref());
    let staged = tx.apply(vec![Change::TenantDeletion(after)]).await?;
    staged.commit(event).await.map(drop)
}
