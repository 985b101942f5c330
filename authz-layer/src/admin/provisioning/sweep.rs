//! Bringing a change of a connection to all of its users, in transactions that stay short.
//!
//! These writes are not audited: the audit entry of the original change covers them.

use authz_core::admin::Authority;

use crate::Refusal;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::rehearsal::MAX_USERS;
use crate::admin::view::page::Paging;
use crate::admin::view::{Transaction, Versioned};
use crate::directory::ProvisionedFacts;
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{Connection, StoredConnection};
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::record::Index;

const USERS_AT_A_TIME: u32 = 500;

pub(super) async fn propagate_roles(cx: &Context, connection: &Connection) -> Result<(), Refusal> {
    sweep(cx, connection, |current, record, facts| {
        let roles = record.user.map(|user| current.roles_for(&user));
        facts.allowed_roles = roles.unwrap_or_default();
        None
    })
    .await?;
    finish(cx, connection, |mut stored| {
        // A later change or deletion has its own sweep to finish.
        let is_last = stored.connection.roles == connection.roles && !stored.is_being_deleted();
        stored.connection.unfinished = false;
        is_last.then_some(Change::ConnectionStatus(stored))
    })
    .await
}

pub(super) async fn remove_provisioned(
    cx: &Context,
    connection: &Connection,
) -> Result<(), Refusal> {
    sweep(cx, connection, |_, record, facts| {
        (facts.id, facts.roles, facts.groups) = (None, Vec::new(), Vec::new());
        Some(Change::Deprovisioned(record))
    })
    .await?;
    // Nobody has anything by its groups any more.
    if cx.is_dry_run {
        return Ok(());
    }
    let label = [connection.label(Kind::Group, Index::All)];
    let groups = cx.run(async { cx.read().await?.labelled::<Provisioned>(&label).await });
    for group in groups.await? {
        let withdrawal = async move |cx| match begin(&cx, connection).await? {
            Some((tx, stored)) => tx.withdraw_group(&stored, group).await,
            None => Ok(()),
        };
        cx.write(withdrawal).await?;
    }
    finish(cx, connection, |stored| Some(Change::Dismantled(stored))).await
}

/// A transaction with the connection's own authority, unless it is gone. The caller's change has
/// been approved, and the work may take away their own role.
async fn begin(
    cx: &Context,
    connection: &Connection,
) -> Result<Option<(Transaction, StoredConnection)>, Refusal> {
    let mut tx = cx.begin_for(None).await?;
    let stored = tx.get::<StoredConnection>(&connection.id).await?;
    Ok(stored.map(|Versioned { record: stored, .. }| {
        let (rights, sponsor) = (stored.rights(tx.now), None);
        tx.authority = Authority::Connection { rights, sponsor };
        (tx, stored)
    }))
}

/// `edit` changes what was pushed about each user, and may give a further change.
async fn sweep(
    cx: &Context,
    connection: &Connection,
    edit: impl Fn(&StoredConnection, Provisioned, &mut ProvisionedFacts) -> Option<Change> + Send + Sync,
) -> Result<(), Refusal> {
    let label = [connection.label(Kind::User, Index::All)];
    let mut paging = Paging::first(USERS_AT_A_TIME);
    let mut swept = 0;
    loop {
        let (label, edit, page) = (&label, &edit, &paging);
        let some = cx.write(async move |cx| {
            let Some((mut tx, current)) = begin(&cx, connection).await? else {
                return Ok(None);
            };
            let record = |found: Versioned<Provisioned>| Some(found.record);
            let page = tx.page(Some(label), page, record).await?;
            let mut changes = Vec::new();
            for (record, before) in tx.with_users(page.items).await? {
                let mut user = before.clone();
                if let Some(facts) = &mut user.idp_provisioned {
                    changes.extend(edit(&current, record, facts));
                }
                changes.extend((user != before).then_some(Change::User(before, user)));
            }
            tx.apply(changes).await?.commit_unaudited().await?;
            Ok(page.next)
        });
        match some.await? {
            None => return Ok(()),
            next => paging.after = next,
        }
        swept += USERS_AT_A_TIME as usize;
        if let Some(rehearsal) = cx.rehearsal.as_ref().filter(|_| swept >= MAX_USERS) {
            rehearsal.cut_short();
            return Ok(());
        }
    }
}

async fn finish(
    cx: &Context,
    connection: &Connection,
    change: impl FnOnce(StoredConnection) -> Option<Change> + Send + Clone,
) -> Result<(), Refusal> {
    cx.write(async move |cx| {
        let Some((tx, stored)) = begin(&cx, connection).await? else {
            return Ok(());
        };
        let staged = tx.apply(Vec::from_iter(change(stored))).await?;
        staged.commit_unaudited().await
    })
    .await
}
