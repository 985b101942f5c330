//! Clearing away the records that name a deleted tenant. They give nothing any more, so there is no
//! hurry. Each step is a short transaction that takes what it finds, and needs no memory of the last.

use std::sync::LazyLock;
use std::time::Duration;

use authz_core::admin::Authority;
use authz_core::{Edit, Engine};
use tokio::time::Instant;

use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::view::page::Paging;
use crate::admin::view::{Handle, Transaction, Versioned, View};
use crate::clock::Clock;
use crate::digest::random_hex;
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::invitation::Invitation;
use crate::directory::store::record::{AccessRequest, Index, Label, Record, RequestState};
use crate::directory::store::tasks::Sweep;
use crate::directory::{ApiToken, Tenant, User};
use crate::{Refusal, TenantId, Timestamp};

/// Of each kind, in one step.
const RECORDS: usize = 100;

/// After a step, a sweep rests so many times as long, which leaves the rest of the time to others.
const REST: u32 = 24;

/// How long other processes leave a sweep to the one that took its last step.
const LEASE: Duration = Duration::from_secs(5);

static PROCESS: LazyLock<String> = LazyLock::new(|| random_hex::<8>().unwrap_or_default());

/// Takes a step of each sweep that is this process's to take. Tells whether there was one.
pub(super) async fn advance(cx: Context) -> Result<bool, Refusal> {
    if !cx.services.snapshots.engine().has_deleted_tenants() {
        return Ok(false);
    }
    let labels = [Label::Sweep.into()];
    let (mut sweeps, _) = cx
        .run(async { cx.read().await?.first_batch::<Sweep>(&labels).await })
        .await?;
    sweeps.retain(|it| is_ours(it, Clock::default().now()));
    let mut outcome = Ok(!sweeps.is_empty());
    for sweep in sweeps {
        let began = Instant::now();
        // One that fails must not hold up the others.
        match step(&cx, &sweep.tenant).await {
            Ok(()) => tokio::time::sleep(began.elapsed() * REST).await,
            Err(failure) => outcome = Err(failure),
        }
    }
    outcome
}

/// By the system's clock, since a test may have stopped the other.
fn is_ours(sweep: &Sweep, now: Timestamp) -> bool {
    (sweep.last_step.as_ref())
        .is_none_or(|(by, at)| *by == *PROCESS || !(now - LEASE..now + LEASE).contains(at))
}

pub(crate) async fn step(cx: &Context, tenant: &TenantId) -> Result<(), Refusal> {
    cx.write(async move |cx: Context| {
        let (mut tx, now) = (cx.begin_for(None).await?, Clock::default().now());
        tx.authority = Authority::Sweep;
        let sweep = tx.get_key::<Sweep>(&Sweep::key_of(tenant)).await?;
        let Some(mut sweep) = sweep.map(|it| it.record).filter(|it| is_ours(it, now)) else {
            return Ok(());
        };
        // Each tenant below is marked once it is clear.
        let below = unmarked(&tx.engine, tenant);
        let mut tenants = Vec::from_iter(below.iter().map(|it| it.id.clone()));
        tenants.push(tenant.clone());
        let (mut changes, is_clear) = tx.leftovers(&tenants).await?;
        let is_last = is_clear && below.len() < RECORDS;
        for mut deleted in below.into_iter().take(if is_clear { RECORDS } else { 0 }) {
            deleted.deleted = true;
            changes.push(Change::Tenant(deleted));
        }
        sweep.last_step = Some((PROCESS.clone(), now));
        changes.push(match is_last {
            true => Change::SweepEnd(sweep),
            false => Change::SweepStep(sweep),
        });
        tx.apply(changes).await?.commit_unaudited().await
    })
    .await
}

fn unmarked(engine: &Engine, top: &TenantId) -> Vec<Tenant> {
    let below = engine
        .subtree(top)
        .filter_map(|id| engine.tenant(id.as_str()));
    below
        .filter(|it| !it.deleted)
        .take(RECORDS)
        .cloned()
        .collect()
}

impl<H: Handle> View<H> {
    /// Some of the records that have one of the labels, and whether there are more.
    async fn first_batch<R: Record>(
        &mut self,
        labels: &[String],
    ) -> Result<(Vec<R>, bool), Refusal> {
        let record = |found: Versioned<R>| Some(found.record);
        let page = self
            .page(Some(labels), &Paging::first(RECORDS as u32), record)
            .await?;
        Ok((page.items, page.next.is_some()))
    }
}

impl Transaction {
    /// The changes that clear some of what names these tenants, and whether that is all of it.
    async fn leftovers(&mut self, tenants: &[TenantId]) -> Result<(Vec<Change>, bool), Refusal> {
        let (engine, now) = (self.engine.clone(), self.now);
        let owned = Vec::from_iter(
            tenants
                .iter()
                .map(|id| String::from(Label::Tenant(Some(id)))),
        );
        let (structural, groups, mut is_clear) = in_structure(&engine, tenants);
        let bound = Vec::from_iter(tenants.iter().map(|id| String::from(Label::BoundAt(id))));
        let of_users = [groups, bound, owned.clone()].concat();
        let (users, has_more) = self.first_batch::<User>(&of_users).await?;
        let mut changes = Vec::from_iter(users.into_iter().map(|it| {
            let swept = engine.swept_user(&it, now);
            Change::User(it, swept)
        }));
        // Nothing leads to the members of a group once it is deleted.
        if has_more {
            return Ok((changes, false));
        }
        changes.extend(structural);

        let (tokens, has_more) = self.first_batch::<ApiToken>(&owned).await?;
        changes.push(Change::Revocations(User::new(""), tokens, Vec::new()));
        is_clear &= !has_more;
        let (invitations, has_more) = self.first_batch::<Invitation>(&owned).await?;
        changes.extend(invitations.into_iter().map(Change::InvitationEnd));
        is_clear &= !has_more;
        let (requests, has_more) = self.first_batch::<AccessRequest>(&owned).await?;
        changes.extend(
            requests
                .iter()
                .map(|it| Change::Answer(it.answered(RequestState::Denied))),
        );
        is_clear &= !has_more;

        // There is at most one for each tenant.
        let providers = self.labelled(&owned).await?;
        changes.extend(providers.into_iter().map(Change::ProviderSwept));

        let (connections, _) = self.first_batch::<StoredConnection>(&owned).await?;
        is_clear &= connections.len() <= 1;
        if let Some(stored) = connections.into_iter().next() {
            let labels = [Kind::User, Kind::Group]
                .map(|it| Label::Provisioned(&stored.connection.id, it, Index::All).into());
            let (pushed, has_more) = self.first_batch(&labels).await?;
            changes.extend(pushed.into_iter().map(Change::Deprovisioned));
            changes.extend((!has_more).then_some(Change::Dismantled(stored)));
            is_clear &= !has_more;
        }
        Ok((changes, is_clear))
    }
}

/// The same for groups and custom roles, with the labels of the members of the groups that it deletes.
fn in_structure(engine: &Engine, tenants: &[TenantId]) -> (Vec<Change>, Vec<String>, bool) {
    let groups = engine.groups_to_sweep(tenants, RECORDS).into_iter();
    let groups = Vec::from_iter(groups.map(|it| engine.swept_group(it)));
    let deleted = groups.iter().filter(|it| it.deleted);
    let members = deleted.map(|it| Label::Group(&it.id).into()).collect();
    let rest = engine.updated(groups.iter().cloned().map(Edit::PutGroup));
    let mut roles = tenants
        .iter()
        .flat_map(|id| engine.custom_roles_of(Some(id)));
    let some_roles = roles.by_ref().take(RECORDS).cloned().map(|mut role| {
        role.deleted = true;
        Change::Role(role)
    });
    let changes = groups
        .into_iter()
        .map(Change::Group)
        .chain(some_roles)
        .collect();
    let is_clear = roles.next().is_none() && rest.groups_to_sweep(tenants, 1).is_empty();
    (changes, members, is_clear)
}
