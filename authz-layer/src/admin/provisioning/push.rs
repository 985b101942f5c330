//! Storing what a connection has pushed about one user.

use authz_core::Engine;

use super::Provisioner;
use super::people::facts;
use super::profile::ProvisionedUser;
use crate::admin::commit::event::Event;
use crate::admin::gate::change::Change;
use crate::admin::lists::distinct;
use crate::admin::view::{Transaction, Versioned};
use crate::directory::User;
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::provisioned::Provisioned;
use crate::refusal::Rejection;
use crate::{Refusal, UserId};

/// A change to one of the connection's users.
pub(super) struct Push {
    /// `None` if the connection does not have them yet.
    pub(super) old: Option<Provisioned>,
    pub(super) record: Provisioned,
    /// `None` if the directory does not have them yet.
    pub(super) before: Option<User>,
    pub(super) user: User,
    pub(super) active: Option<bool>,
    /// What becomes of the user who had the record until now.
    pub(super) abandoned: Option<Change>,
}

impl Push {
    pub(super) fn to(old: Provisioned, record: Provisioned, user: User) -> Self {
        Self {
            active: record.details.active,
            old: Some(old),
            record,
            before: Some(user.clone()),
            user,
            abandoned: None,
        }
    }
}

pub(super) struct Pushed {
    pub(super) user: ProvisionedUser,
    pub(super) is_new: bool,
    /// Whether the provider says, for the first time, that they have left.
    pub(super) is_leaver: bool,
    /// What was left out.
    pub(super) warning: Option<&'static str>,
}

impl Pushed {
    pub(super) fn of(engine: &Engine, record: Provisioned, user: &User) -> Self {
        Self {
            user: ProvisionedUser::of(engine, record, user),
            is_new: false,
            is_leaver: false,
            warning: None,
        }
    }
}

impl Provisioner {
    pub(super) async fn save(
        &self,
        tx: Transaction,
        stored: &StoredConnection,
        push: Push,
    ) -> Result<Pushed, Refusal> {
        let Push {
            old,
            mut record,
            before,
            mut user,
            active,
            abandoned,
        } = push;
        let (connection, allowed_roles) = (&stored.connection, stored.roles_for(&user.id));
        record.user = Some(user.id.clone());
        let is_settled = active.is_none_or(|active| active != user.archived);
        if old.as_ref() == Some(&record) && is_settled {
            return Ok(Pushed::of(&tx.engine, record, &user));
        }
        record.modified = tx.now;
        let (subjects, details) = (&self.subjects, &record.details);
        let roles = (details.roles.iter()).map(|name| subjects.role(name));
        let facts = facts(&mut user, connection);
        let is_new = facts.id.replace(record.id.clone()).is_none();
        facts.allowed_roles = allowed_roles;
        facts.roles = roles.collect();
        distinct(&mut facts.roles);
        // A user who was moved is another tenant's business, except that leavers must lose access.
        let is_at_home = user.tenant == connection.tenant;
        if is_at_home {
            record.label(old.as_ref(), &mut user);
        }
        let was_archived = user.archived;
        if let Some(active) = active.filter(|&active| is_at_home || !active) {
            tx.set_active(connection, &mut user, active);
        }
        let (engine, id, own_id) = (tx.engine.clone(), user.id.clone(), record.id.clone());
        let mut changes = vec![
            Change::Provisioned(record),
            Change::to_user(before.clone(), user),
        ];
        changes.extend(abandoned);
        let mut staged = tx.apply(changes).await?;
        // The gate may have left a part out.
        let saved =
            (staged.get::<Provisioned>(&own_id).await?).zip(staged.get::<User>(id.as_str()).await?);
        let (Versioned { record, .. }, Versioned { record: user, .. }) =
            saved.ok_or_else(|| Rejection::not_found("user"))?;
        let action = match (was_archived, user.archived) {
            _ if is_new => "user.provision",
            (false, true) => "user.archive",
            (true, false) => "user.unarchive",
            _ => "user.update",
        };
        let event = Event::new(action, user.id.as_str(), before.as_ref(), Some(&user))?;
        let event = event.of_user(&user).by_connection(&connection.name);
        staged.commit(event).await?;
        let has_left = |record: &Provisioned| record.details.active == Some(false);
        let is_news = old.is_some_and(|old| !has_left(&old) || !was_archived);
        Ok(Pushed {
            is_new,
            is_leaver: has_left(&record) && is_news,
            ..Pushed::of(&engine, record, &user)
        })
    }

    pub(super) async fn report(&self, pushed: Pushed) -> ProvisionedUser {
        if let Some(why) = pushed.warning {
            self.warn(self.warning(Some(&pushed.user.user), why)).await;
        }
        if pushed.is_leaver {
            self.check_leaver(&pushed.user).await;
        } else if pushed.is_new {
            self.check_newcomer(&pushed.user).await;
        }
        pushed.user
    }
}

impl Transaction {
    /// Moves the pushed record to the user with another id. Returns a warning if groups or roles
    /// were not carried over.
    pub(super) async fn hand_over(
        &mut self,
        stored: &StoredConnection,
        push: &mut Push,
        id: UserId,
    ) -> Result<Option<&'static str>, Refusal> {
        let (before, mut user) = self.claim(stored, id).await?;
        let (former, roles) = (&push.user, &mut push.record.details.roles);
        let groups = former.idp_provisioned.iter().flat_map(|old| &old.groups);
        let (mut groups, mut warning) = (Vec::from_iter(groups.cloned()), None);
        // A provider may first activate the leaver whom it takes for a newcomer, and may send back
        // the roles that it has read.
        let is_leaver = former.credentials_ended.is_some() || push.active == Some(false);
        if is_leaver {
            let had = Vec::from_iter(push.old.iter().flat_map(|old| &old.details.roles));
            let count = groups.len() + roles.len();
            groups.clear();
            roles.retain(|role| !had.contains(&role));
            warning = (roles.len() < count).then_some(
                "a user who had been deactivated got another subject, who may be another person, so \
                 their groups and roles were not passed on; push those that this user should have",
            );
        }
        facts(&mut user, &stored.connection).groups = groups;
        push.active = push.active.or(Some(!former.archived));
        push.abandoned = Some(self.abandon(&stored.connection, former.clone(), is_leaver));
        (push.before, push.user) = (before, user);
        Ok(warning)
    }
}
