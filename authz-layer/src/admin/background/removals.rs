//! Telling the application of removals. The audit log has them in order, and the store keeps how
//! far each app has been told.

use authz_core::Engine;
use serde_json::Value;

use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::hooks::Removal;
use crate::directory::store::record::{AuditEntry, Label, Record, tenant_of};
use crate::directory::store::tasks::Delivered;
use crate::{Refusal, TenantId};

const ENTRIES_AT_A_TIME: u32 = 16;

/// Tells the application of pending removals, and returns whether there were any.
pub(super) async fn deliver(cx: Context) -> Result<bool, Refusal> {
    let Some(hook) = cx.services.hooks.on_removal.clone() else {
        return Ok(false);
    };
    let app = cx.services.snapshots.engine().app().map(str::to_owned);
    let mut told = Delivered { app, up_to: 0 };
    let read = async {
        let mut view = cx.read().await?;
        let stored = view.get_key::<Delivered>(&told.key()).await?;
        let (after, labels) = (stored.map(|it| it.record.up_to), [Label::Removal.into()]);
        view.oldest_entries(Some(&labels), after, ENTRIES_AT_A_TIME)
            .await
    };
    let entries = cx.run(read).await?;
    for entry in &entries {
        // After the entry was read, so that it has every tenant that was there by then.
        let engine = cx.run(async { Ok(cx.read().await?.engine) }).await?;
        for removal in removals_in(entry, &engine) {
            // In a task of its own, so that a panic ends only this try.
            let hook = hook.clone();
            let outcome = tokio::spawn(async move { hook(removal).await }).await;
            outcome
                .map_err(Refusal::unavailable)?
                .map_err(Refusal::unavailable)?;
        }
        told.up_to = entry.id;
        cx.write(async |cx| advance(&cx, &told).await).await?;
    }
    Ok(!entries.is_empty())
}

async fn advance(cx: &Context, told: &Delivered) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let stored = tx.get_key::<Delivered>(&told.key()).await?;
    if stored.is_some_and(|it| it.record.up_to >= told.up_to) {
        return Ok(());
    }
    let staged = tx.apply(vec![Change::Delivered(told.clone())]).await?;
    staged.commit_unaudited().await
}

fn removals_in(entry: &AuditEntry, engine: &Engine) -> Vec<Removal> {
    let below = |top: &TenantId| Vec::from_iter(engine.subtree(top).cloned());
    let own = entry
        .tenants
        .first()
        .and_then(|tenant| match entry.action.as_str() {
            AuditEntry::MEMBER_REMOVAL => Some(Removal::Member {
                user: entry.target.as_str().into(),
                tenants: below(tenant),
                at: entry.at,
            }),
            AuditEntry::TENANT_DELETION => Some(Removal::Tenant {
                tenants: below(tenant),
            }),
            _ => None,
        });
    let vacated = entry
        .after
        .get(AuditEntry::VACATED)
        .and_then(Value::as_array);
    let vacated = vacated.into_iter().flatten().filter_map(|it| {
        let (tenant, role) = (tenant_of(it)?.into(), it.get("role")?.as_str()?.into());
        Some(Removal::LastHolder { tenant, role })
    });
    own.into_iter().chain(vacated).collect()
}
