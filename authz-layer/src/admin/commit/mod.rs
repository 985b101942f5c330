//! Writing what the gate has approved, with its audit entry. Nothing else in administration writes
//! a record.

mod amendments;
pub(super) mod event;
mod members;
mod receipts;
mod tokens;
pub(super) mod users;

use std::collections::BTreeSet;

use authz_core::Engine;
use authz_core::admin::{Amendment, Approved, Changes, Topic};
use foldhash::HashMap;
use serde_json::{Map, Value, json};

use self::amendments::amend;
use self::event::Event;
use crate::admin::gate::change::{Change, ConnectionEdit};
use crate::admin::tries::mark_of;
use crate::admin::view::{Transaction, Versioned};
use crate::directory::Customisation;
use crate::directory::store::backend::{
    Activity, Affected, Batch, Kind, Row, RowId, Unnumbered, Write,
};
use crate::directory::store::record::{self, AuditEntry, Record};
use crate::directory::store::tasks::Sweep;
use crate::{Refusal, TenantId, UserId};

/// A large change lets the executor serve others in between.
const CHANGES_AT_A_TIME: u64 = 100;

/// A transaction with approved changes. Dropping it writes nothing.
#[must_use = "nothing is changed until it is committed"]
pub(crate) struct Staged {
    tx: Transaction,
    /// With the changes.
    after: Engine,
    writes: Vec<Write>,
    /// Where each row is in `writes`. A store takes one write of it.
    positions: HashMap<(Kind, String), usize>,
    /// Whose rights or credentials change.
    affected: Vec<UserId>,
    revoked: Vec<String>,
    revoked_in: BTreeSet<TenantId>,
    /// For the audit entry.
    effects: Map<String, Value>,
    /// Of the rows that are replaced, where they have been read.
    old_labels: HashMap<RowId, Vec<String>>,
    /// The parts of the structure that change.
    altered: Vec<Topic>,
}

impl Transaction {
    /// The version of whatever this transaction writes.
    pub(crate) fn version(&self) -> u64 {
        self.store.revision() + 1
    }

    /// Has the changes approved, and stages them.
    pub(crate) async fn apply(mut self, changes: Vec<Change>) -> Result<Staged, Refusal> {
        let approved = self.approve(changes).await?;
        self.stage(approved).await
    }

    pub(crate) async fn stage(self, approved: Approved<Vec<Change>>) -> Result<Staged, Refusal> {
        let staged = Staged {
            tx: self,
            after: approved.engine().clone(),
            writes: Vec::new(),
            positions: HashMap::default(),
            affected: Vec::new(),
            revoked: Vec::new(),
            revoked_in: BTreeSet::new(),
            effects: Map::new(),
            old_labels: HashMap::default(),
            altered: Vec::new(),
        };
        staged.and(approved).await
    }
}

impl Staged {
    /// Adds changes that another authority has had approved.
    pub(crate) async fn and(mut self, approved: Approved<Vec<Change>>) -> Result<Self, Refusal> {
        let (mut changes, amendments) = approved.into_parts();
        amendments.iter().for_each(|it| amend(&mut changes, it));
        for change in changes.describe() {
            (self.altered).extend(change.alters(&self.tx.engine, &self.after));
        }
        for (count, change) in (1..).zip(changes) {
            Box::pin(self.write(change)).await?;
            if count % CHANGES_AT_A_TIME == 0 {
                tokio::task::yield_now().await;
            }
        }
        for amendment in amendments {
            match amendment {
                Amendment::Withheld {
                    connection,
                    user,
                    roles,
                } => self.withhold(&connection, &user, &roles).await?,
                Amendment::GroupLeaves(group) => self.audit_ended_bindings(&group),
                Amendment::Vacated(tenant, role) => {
                    self.note(AuditEntry::VACATED, json!({"tenant": tenant, "role": role}));
                }
                Amendment::UserLeaves(_) | Amendment::StaysArchived(_) => {}
            }
        }
        Ok(self)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.writes.is_empty()
    }

    /// The ids of the API tokens that this revokes.
    pub(crate) fn revoked(&self) -> &[String] {
        &self.revoked
    }

    /// The tenants that those are bound to.
    pub(crate) fn revoked_in(&self) -> &BTreeSet<TenantId> {
        &self.revoked_in
    }

    /// A record as it will be.
    pub(crate) async fn get<R: Record>(
        &mut self,
        id: &str,
    ) -> Result<Option<Versioned<R>>, Refusal> {
        let position = self.positions.get(&(R::KIND, record::key(id)));
        match position.and_then(|&at| self.writes.get(at)) {
            Some(Write::Put(row, _)) => Ok(Some(Versioned {
                record: record::decode(row).map_err(Refusal::unavailable)?,
                version: row.version,
            })),
            Some(Write::Delete(..)) => Ok(None),
            None => self.tx.get(id).await,
        }
    }

    /// Gives the version of what was written.
    pub(crate) async fn commit(mut self, mut event: Event) -> Result<u64, Refusal> {
        let secret = event.secret.take();
        let (entry, user) = event.into_entry(&self.tx, std::mem::take(&mut self.effects));
        self.spend_key(&entry, user.as_ref(), secret).await?;
        let (version, labels) = (self.tx.version(), record::labels(&entry));
        let body = serde_json::to_string(&entry).map_err(Refusal::unavailable)?;
        let rest = body.trim_start_matches(|it| it != ',').to_owned();
        self.affected.extend(user);
        (self.finish(Some(Unnumbered { rest, labels })).await).map(|()| version)
    }

    /// There is an entry all the same if a tenant loses a last holder, which the application is told.
    pub(crate) async fn commit_unaudited(mut self) -> Result<(), Refusal> {
        self.effects.retain(|list, _| list == AuditEntry::VACATED);
        if !self.effects.is_empty() {
            let event = Event::new("tenant.vacate", "", None, Some(&json!({})))?;
            return self.commit(event).await.map(drop);
        }
        match self.is_empty() {
            true => Ok(()),
            false => self.finish(None).await,
        }
    }

    async fn finish(mut self, entry: Option<Unnumbered>) -> Result<(), Refusal> {
        if self.tx.is_dry_run {
            self.tx.store.finish_dry_run(self.writes);
            return Ok(());
        }
        self.affected.sort_unstable();
        self.affected.dedup();
        let (writes, affected) = (self.writes, Affected::Users(self.affected));
        let altered = self.altered.iter().map(mark_of).collect();
        let has_budget = !self.tx.is_application();
        (self.altered).retain(|topic| has_budget && matches!(topic, Topic::Budget(_)));
        let marks = [altered, self.altered.iter().map(mark_of).collect()];
        let rows = (Batch { writes, affected }, entry);
        self.tx.store.commit(rows, &self.old_labels, marks).await
    }

    async fn write(&mut self, change: Change) -> Result<(), Refusal> {
        match change {
            Change::NewUser(user) | Change::RandomUser(user) | Change::InvitedUser(user) => {
                self.user(None, &user).await?
            }
            Change::User(before, after) | Change::Join(before, after, _) => {
                self.user(Some(&before), &after).await?
            }
            Change::Leave(before, after, tenant) => self.leave(&before, &after, &tenant).await?,
            Change::Redated(before, after) => {
                // The date of a sign-in decides between its groups and a token's.
                if before.record.idp_sign_in != after.idp_sign_in {
                    self.affected.push(after.id.clone());
                }
                self.put_at(&after, before.version)?;
            }
            Change::Abandoned(user, _) => {
                self.delete_with_activity(&user);
                self.affected.push(user.id);
            }
            Change::Erasure(user) => self.erase(&user).await?,
            Change::Group(group) => {
                let before = self.tx.engine.group(group.id.as_str());
                let old = before.map(|it| it.member_of.clone()).unwrap_or_default();
                let home = group.tenant.as_ref();
                self.audit_memberships(group.id.as_str(), [home; 2], [&old, &group.member_of]);
                self.put(&group.trimmed())?;
            }
            Change::Role(role) => self.put(&role.trimmed())?,
            Change::Customisation(id, Some(grants)) => {
                self.put(&Customisation::new(&id, grants))?
            }
            Change::Customisation(id, None) => self.delete(&Customisation::new(&id, Vec::new())),
            Change::Tenant(tenant) | Change::RandomTenant(tenant) => self.put(&tenant)?,
            Change::TenantDeletion(tenant) => {
                self.put(&tenant)?;
                let (tenant, last_step) = (tenant.id, None);
                self.put(&Sweep { tenant, last_step })?;
            }
            Change::SweepStep(sweep) => self.put(&sweep)?,
            Change::SweepEnd(sweep) => self.delete(&sweep),
            Change::Delivered(delivered) => self.put(&delivered)?,
            Change::AuditEntry(_) => {}
            Change::Token {
                token, replaced, ..
            } => self.mint(&token, replaced).await?,
            Change::Revocation(_, _, token) => self.revoke(&[token]).await?,
            Change::Revocations(_, live, dead) => self.revoke(&[live, dead].concat()).await?,
            Change::App(app, ..) | Change::Withdrawal(_, app) => self.put(&app)?,
            Change::AppRevocation(_, apps) => apps.iter().for_each(|app| self.delete(app)),
            Change::SignIn(session) => self.put(&session)?,
            Change::SignOut(user, ended) => self.end_sessions(&user.id, ended.as_deref()).await?,
            Change::AccessRequest(request) | Change::Answer(request) => self.put(&request)?,
            Change::Invitation(invitation, _) => self.invite(&invitation).await?,
            Change::InvitationEnd(invitation) => self.delete(&invitation),
            Change::Connection(stored, ..) | Change::ConnectionStatus(stored) => {
                self.put(&stored)?
            }
            Change::Dismantled(stored) => self.delete_with_activity(&stored),
            Change::Provider(stored, tenant, _, edit) => {
                if self.tx.engine.tenant(tenant.id.as_str()) != Some(&tenant) {
                    self.put(&tenant)?;
                }
                match edit {
                    ConnectionEdit::Delete { .. } => self.delete(&stored),
                    _ => self.put(&stored)?,
                }
            }
            Change::Resealed(stored) => self.put(&stored)?,
            Change::ProviderSwept(stored) => self.delete(&stored),
            Change::Provisioned(record) => self.put(&record)?,
            Change::Deprovisioned(record) => self.delete(&record),
            Change::Settings(settings) => {
                self.altered.push(Topic::Shared);
                self.put(&settings)?;
            }
            Change::Seed(all, users) => {
                // It rests on there being nothing, and whatever was decided before it does too.
                self.tx.store.conflict_with_everything();
                all.tenants.iter().try_for_each(|tenant| self.put(tenant))?;
                all.groups.iter().try_for_each(|group| self.put(group))?;
                all.roles.iter().try_for_each(|role| self.put(role))?;
                all.customisations.iter().try_for_each(|it| self.put(it))?;
                users.iter().try_for_each(|user| self.put(user))?;
                self.affected.extend(users.into_iter().map(|user| user.id));
            }
            Change::Pruning(entries) => entries.iter().for_each(|entry| self.delete(entry)),
        }
        Ok(())
    }

    /// Adds to a list in the audit entry.
    fn note(&mut self, list: &str, item: Value) {
        if let Value::Array(items) = self.effects.entry(list).or_insert(json!([])) {
            items.push(item);
        }
    }

    fn put<R: Record>(&mut self, record: &R) -> Result<(), Refusal> {
        self.put_at(record, self.tx.version())
    }

    fn put_at<R: Record>(&mut self, record: &R, version: u64) -> Result<(), Refusal> {
        let id = (R::KIND, record.key());
        if let Some(Ok(old)) = self.tx.store.known(&id).map(record::decode::<R>) {
            self.old_labels.insert(id, record::labels(&old));
        }
        self.push(record::put(record, version).map_err(Refusal::unavailable)?);
        Ok(())
    }

    fn delete<R: Record>(&mut self, record: &R) {
        self.push(Write::Delete(R::KIND, record.key()));
    }

    fn delete_with_activity<R: Record>(&mut self, record: &R) {
        self.delete(record);
        let key = Activity::key_of(R::KIND, &record.key());
        self.push(Write::Delete(Kind::Activity, key));
    }

    fn push(&mut self, write: Write) {
        let (Write::Put(Row { kind, key, .. }, _) | Write::Delete(kind, key)) = &write;
        let position = self.positions.entry((*kind, key.clone()));
        let position = *position.or_insert(self.writes.len());
        match self.writes.get_mut(position) {
            Some(earlier) => *earlier = write,
            None => self.writes.push(write),
        }
    }
}
