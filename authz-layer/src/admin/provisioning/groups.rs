//! Creating, changing and deleting a connection's groups.
//!
//! A membership is in its user's record, so one costs the same in a group of any size.

use std::collections::BTreeMap;

use authz_core::admin::check_name;
use http::StatusCode;
use serde_json::json;

use super::Provisioner;
use super::people::{facts, taken};
use crate::admin::commit::event::Event;
use crate::admin::gate::change::Change;
use crate::admin::rejection::refuse;
use crate::admin::request::structure::Structural;
use crate::admin::view::{Handle, Transaction, View};
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{Connection, StoredConnection, Warning};
use crate::directory::store::provisioned::{Details, Provisioned};
use crate::directory::store::record::{self, Label};
use crate::directory::{Group, User};
use crate::refusal::Rejection;
use crate::{GroupId, Refusal, Timestamp, UserId};

/// A group, as its connection sees it.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProvisionedGroup {
    /// Its id, in the directory too.
    pub id: GroupId,
    /// What the provider calls it.
    pub name: String,
    /// The provider's own id for it.
    pub external_id: Option<String>,
    /// When the provider created it.
    pub created: Timestamp,
    /// When the provider last changed the group or its members.
    pub modified: Timestamp,
}

impl ProvisionedGroup {
    pub(super) fn of(record: Provisioned) -> Self {
        Self {
            id: record.id.into(),
            name: record.name,
            external_id: record.external_id,
            created: record.created,
            modified: record.modified,
        }
    }
}

/// Changes to a group, which are made together. A later one overrides an earlier one.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct GroupEdit {
    name: Option<String>,
    external_id: Option<Option<String>>,
    removes_others: bool,
    members: BTreeMap<String, bool>,
    adds_nobody: bool,
}

/// What a push has done to a group's members.
#[derive(Default)]
struct Regrouping {
    added: Vec<UserId>,
    removed: Vec<UserId>,
    /// The ids that name no user of the connection.
    skipped: Vec<String>,
}

impl GroupEdit {
    /// Sets the name, which is unique in the tenant.
    pub fn set_name(&mut self, name: impl Into<String>) {
        self.name = Some(name.into());
    }

    /// Sets or removes the provider's own id.
    pub fn set_external_id(&mut self, id: Option<String>) {
        self.external_id = Some(id);
    }

    /// Adds or removes the user who has this [`id`](super::ProvisionedUser::id).
    pub fn set_member(&mut self, id: impl Into<String>, is_member: bool) {
        self.members.insert(id.into(), is_member);
    }

    /// Removes all the members that the connection has added.
    pub fn clear_members(&mut self) {
        self.removes_others = true;
        self.members.clear();
    }

    fn only_removals(&self) -> Self {
        Self {
            name: None,
            external_id: None,
            adds_nobody: true,
            ..self.clone()
        }
    }
}

impl Provisioner {
    /// Adds a group. It gives nothing until an administrator gives it roles.
    ///
    /// A member who is not the connection's user is skipped, and the connection gets a warning.
    pub async fn create_group(&self, edit: GroupEdit) -> Result<ProvisionedGroup, Refusal> {
        let work = self.cx.write(async move |cx| {
            let (tx, stored) = self.begin(&cx).await?;
            let record = Provisioned {
                id: tx.new_id("group_")?,
                connection: stored.connection.id.clone(),
                user: None,
                name: String::new(),
                external_id: None,
                created: tx.now,
                modified: tx.now,
                details: Details::default(),
            };
            tx.push_group(&stored.connection, record, &edit).await
        });
        Ok(self.report_skipped(work.await?).await)
    }

    /// Changes a group, and skips members as [`create_group`](Self::create_group) does.
    ///
    /// If a valid edit that removes members is refused, only the removals are applied. The call
    /// then succeeds, and the connection gets a warning.
    pub async fn update_group(
        &self,
        id: &str,
        edit: GroupEdit,
    ) -> Result<ProvisionedGroup, Refusal> {
        let is_conflict = |status| [StatusCode::CONFLICT, StatusCode::FORBIDDEN].contains(&status);
        let refusal = match self.edit_group(id, &edit).await {
            Err(refusal) if is_conflict(refusal.status()) => refusal,
            outcome => return Ok(self.report_skipped(outcome?).await),
        };
        let (group, members) = self.edit_group(id, &edit.only_removals()).await?;
        if members.removed.is_empty() {
            return Err(refusal);
        }
        let why = format!(
            "only the request's removals were applied, because {}",
            refusal.message()
        );
        self.warn(self.group_warning(&group, why)).await;
        Ok(group)
    }

    async fn edit_group(
        &self,
        id: &str,
        edit: &GroupEdit,
    ) -> Result<(ProvisionedGroup, Regrouping), Refusal> {
        let work = self.cx.write(async move |cx| {
            let (mut tx, stored) = self.begin(&cx).await?;
            let record = tx.provisioned_group(&stored.connection, id).await?;
            tx.push_group(&stored.connection, record, edit).await
        });
        work.await
    }

    async fn report_skipped(
        &self,
        (group, Regrouping { skipped, .. }): (ProvisionedGroup, Regrouping),
    ) -> ProvisionedGroup {
        if !skipped.is_empty() {
            let why = format!(
                "members were skipped ({} in all), because they are deleted users, users whom the \
                 provider has not pushed, or groups; push each person, and add them again",
                skipped.len()
            );
            let mut warning = self.group_warning(&group, why);
            warning.members = skipped;
            self.warn(warning).await;
        }
        group
    }

    fn group_warning(&self, group: &ProvisionedGroup, message: String) -> Warning {
        Warning {
            group: Some(group.id.clone()),
            ..self.warning(None, message)
        }
    }

    /// Deletes a group. The group is kept instead, and only the connection's members are removed,
    /// if administrators have put users or groups into it, or if it has a role that whoever
    /// obtained the token could not remove. It then belongs to the administrators.
    pub async fn delete_group(&self, id: &str) -> Result<(), Refusal> {
        self.cx
            .write(async move |cx| {
                let (mut tx, stored) = self.begin(&cx).await?;
                let record = tx.provisioned_group(&stored.connection, id).await?;
                tx.withdraw_group(&stored, record).await
            })
            .await
    }

    /// The ids of the users whom the connection has put into a group, in order.
    pub async fn members(&self, group: &str) -> Result<Vec<String>, Refusal> {
        self.cx
            .run(async {
                let mut view = self.cx.read().await?;
                let group =
                    GroupId::from(view.provisioned_group(&self.connection, group).await?.id);
                let mut ids = Vec::new();
                let collect = |user: User| {
                    ids.extend(member_id(&user, &group).map(str::to_owned));
                    true
                };
                view.each(&[Label::Group(&group).into()], collect).await?;
                ids.sort_unstable();
                Ok(ids)
            })
            .await
    }
}

/// The connection's id for the user, if it has put them into the group.
fn member_id<'a>(user: &'a User, group: &GroupId) -> Option<&'a str> {
    let facts = user.idp_provisioned.as_ref()?;
    facts.id.as_deref().filter(|_| facts.groups.contains(group))
}

impl<H: Handle> View<H> {
    async fn provisioned_group(
        &mut self,
        connection: &Connection,
        id: &str,
    ) -> Result<Provisioned, Refusal> {
        let found = self.provisioned(connection, Kind::Group, id).await?;
        found.ok_or_else(|| Rejection::not_found("group"))
    }
}

impl Transaction {
    async fn push_group(
        mut self,
        connection: &Connection,
        old: Provisioned,
        edit: &GroupEdit,
    ) -> Result<(ProvisionedGroup, Regrouping), Refusal> {
        let mut record = old.clone();
        record.name = edit.name.clone().unwrap_or(record.name);
        record.external_id = edit.external_id.clone().unwrap_or(record.external_id);
        check_name("displayName", &record.name).map_err(refuse)?;
        if let Some(id) = &record.external_id {
            check_name("externalId", id).map_err(refuse)?;
        }
        let before = self.engine.group(&record.id).cloned();
        let mut group = (before.clone()).unwrap_or_else(|| {
            let mut new = Group::new(record.id.as_str());
            new.tenant.clone_from(&connection.tenant);
            new
        });
        let mut changes = Vec::new();
        if record.name != old.name {
            group.name = Some(record.name.clone());
            let same = self
                .labelled::<Group>(&Vec::from_iter(group.unique_name()))
                .await?;
            if same.iter().any(|other| other.id != group.id) {
                let why = "another group of the tenant has it. Have an administrator rename that \
                           group in this application, or rename this one at the provider";
                return Err(taken("displayName", why));
            }
            changes.push(Change::Group(group.clone()));
        }
        let members = (self.regroup(connection, &group.id, edit, &mut changes)).await?;
        if record == old && changes.is_empty() {
            return Ok((ProvisionedGroup::of(record), members));
        }
        record.modified = self.now;
        changes.push(Change::Provisioned(record.clone()));
        let mut after = json!(group);
        if let Some(fields) = after.as_object_mut() {
            let lists = [("added", &members.added), ("removed", &members.removed)].into_iter();
            let lists = lists.filter(|(_, users)| !users.is_empty());
            fields.extend(lists.map(|(name, users)| (name.to_owned(), json!(users))));
        }
        let action = before.as_ref().map_or("group.create", |_| "group.update");
        let before = before.map(|group| json!(group));
        let event = Event::new(action, &record.id, before.as_ref(), Some(&after))?;
        self.apply(changes)
            .await?
            .commit(connection.sign(event))
            .await?;
        Ok((ProvisionedGroup::of(record), members))
    }

    /// Appends the edit's membership changes to `changes`.
    async fn regroup(
        &mut self,
        connection: &Connection,
        group: &GroupId,
        edit: &GroupEdit,
        changes: &mut Vec<Change>,
    ) -> Result<Regrouping, Refusal> {
        let mut keys = Vec::from_iter(edit.members.keys().map(|id| record::key(id)));
        keys.sort_unstable();
        let mut named = self.many::<Provisioned>(&keys).await?;
        named.retain(|record| record.connection == connection.id);
        let (mut wanted, mut unknown) = (Vec::new(), edit.members.clone());
        for (record, user) in self.with_users(named).await? {
            wanted.extend(unknown.remove(&record.id).map(|joins| (user, joins)));
        }
        let mut outcome = Regrouping::default();
        let skipped = unknown.into_iter().filter(|(_, joins)| *joins);
        outcome.skipped.extend(skipped.map(|(id, _)| id));
        if edit.removes_others {
            let collect = |user: User| {
                if member_id(&user, group).is_some_and(|id| !edit.members.contains_key(id)) {
                    wanted.push((user, false));
                }
                true
            };
            self.each(&[Label::Group(group).into()], collect).await?;
        }
        for (before, joins) in wanted {
            if member_id(&before, group).is_some() == joins || joins && edit.adds_nobody {
                continue;
            }
            let mut user = before.clone();
            let is_live =
                |id: &GroupId| self.engine.group(id.as_str()).is_some_and(|it| !it.deleted);
            let groups = &mut facts(&mut user, connection).groups;
            groups.retain(|id| id != group && is_live(id));
            groups.extend(joins.then(|| group.clone()));
            match joins {
                true => outcome.added.push(user.id.clone()),
                false => outcome.removed.push(user.id.clone()),
            }
            changes.push(Change::User(before, user));
        }
        Ok(outcome)
    }

    pub(super) async fn withdraw_group(
        mut self,
        stored: &StoredConnection,
        record: Provisioned,
    ) -> Result<(), Refusal> {
        let (connection, id) = (&stored.connection, record.id.clone());
        let mut changes = vec![Change::Deprovisioned(record)];
        let before = self.engine.group(&id).cloned();
        let (mut after, mut action) = (before.clone(), "group.deprovision");
        if let Some(group) = after.as_mut().filter(|group| !group.deleted) {
            let may_delete =
                (stored.rights(self.now)).may_delete(&self.engine, &group.id, self.now);
            if may_delete && !self.has_other_members(group).await? {
                (group.deleted, action) = (true, "group.delete");
                changes.push(Change::Group(group.clone()));
            } else {
                let mut edit = GroupEdit::default();
                edit.clear_members();
                self.regroup(connection, &group.id, &edit, &mut changes)
                    .await?;
            }
        }
        let event = Event::new(action, &id, before.as_ref(), after.as_ref())?;
        let staged = self.apply(changes).await?;
        staged.commit(connection.sign(event)).await.map(drop)
    }

    /// Whether anybody is in the group by an administrator's doing. A connection must not reach them.
    async fn has_other_members(&mut self, group: &Group) -> Result<bool, Refusal> {
        let mut found = group.external.is_some() || self.engine.has_subgroups(&group.id);
        let look = |user: User| {
            found |= user.groups.contains(&group.id);
            !found
        };
        self.each(&[Label::Group(&group.id).into()], look).await?;
        Ok(found)
    }
}
