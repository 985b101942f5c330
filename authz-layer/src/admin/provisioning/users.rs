//! Creating, changing and deleting a connection's users.

use std::sync::Mutex;

use authz_core::admin::Objection;

use super::Provisioner;
use super::find::Lookup;
use super::people::taken;
use super::profile::{ProvisionedUser, UserProfile};
use super::push::{Push, Pushed};
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::rejection::refuse;
use crate::admin::tries::Once;
use crate::admin::view::Transaction;
use crate::directory::User;
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{Connection, StoredConnection, SubjectMapping};
use crate::directory::store::provisioned::{Details, Provisioned};
use crate::refusal::Rejection;
use crate::{Refusal, UserId, lock};

/// What an edit takes from a user.
struct Removal {
    deactivates: bool,
    roles: Vec<String>,
}

impl Removal {
    fn between(old: &Details, new: &Details, user: &User) -> Option<Self> {
        let roles = old.roles.iter().filter(|role| !new.roles.contains(role));
        let was_inactive = user.archived && old.active == Some(false);
        let deactivates = new.active == Some(false) && !was_inactive;
        let roles = Vec::from_iter(roles.cloned());
        (deactivates || !roles.is_empty()).then_some(Self { deactivates, roles })
    }
}

impl Provisioner {
    /// Adds a user, with the policy's `default_role`. If the subject names an existing user whom
    /// the connection's issuer has signed in within its tenant, takes that user over instead. If it
    /// names a user whom the connection has deactivated, restores them.
    ///
    /// A user name that is taken, or a subject that names anybody else, is a 409. So is a
    /// user who outranks whoever got the connection's token, with the reason `outranked`.
    pub async fn create_user(&self, profile: UserProfile) -> Result<ProvisionedUser, Refusal> {
        let work = self.cx.write(async move |cx| {
            let (mut tx, stored) = self.begin(&cx).await?;
            let connection = &stored.connection;
            let mut record = Provisioned {
                id: tx.new_id("")?,
                connection: connection.id.clone(),
                user: None,
                name: String::new(),
                external_id: None,
                created: tx.now,
                modified: tx.now,
                details: Details::default(),
            };
            profile.write_to(&mut record)?;
            self.require_subject(connection, &record)?;
            let id = self.user_id(connection, &record)?;
            let active = record.details.active.or(Some(true));
            if let Some((old, user)) = tx.deactivated(connection, &id).await? {
                (record.id, record.created) = (old.id.clone(), old.created);
                record.details.active = active;
                tx.check_user_name(connection, &record).await?;
                return self.save(tx, &stored, Push::to(old, record, user)).await;
            }
            tx.check_user_name(connection, &record).await?;
            let (before, user) = tx.claim(&stored, id).await?;
            let push = Push {
                old: None,
                record,
                before,
                user,
                active,
                abandoned: None,
            };
            self.save(tx, &stored, push).await
        });
        Ok(self.report(work.await?).await)
    }

    /// Changes a user. `edit` runs while the user is locked, and if it fails nothing changes.
    ///
    /// Deactivating ends the user's sessions and tokens, even those of a protected role's last
    /// holder. Activating does not undo an administrator's archiving. Once the user has signed in,
    /// or an administrator has changed them, a new subject is refused with the reason `immutable`.
    ///
    /// If a valid edit that deactivates the user or removes a role is refused, only the
    /// deactivation and the removals are applied. The call then succeeds, and the connection gets a
    /// warning.
    pub async fn update_user<E: From<Refusal> + Send>(
        &self,
        id: &str,
        edit: impl FnOnce(&mut UserProfile) -> Result<(), E> + Send,
    ) -> Result<ProvisionedUser, E> {
        let (failure, removal) = (&Mutex::new(None), &Mutex::new(None));
        let edit = &Once::new(|profile: &mut Option<UserProfile>| {
            if let Some(Err(error)) = profile.as_mut().map(edit) {
                (*lock(failure), *profile) = (Some(error), None);
            }
        });
        let work = self.cx.write(async move |cx: Context| {
            let (mut tx, stored) = self.begin(&cx).await?;
            let (old, user) = tx.provisioned_user(&stored.connection, id).await?;
            let (mut record, mut profile) = (old.clone(), Some(UserProfile::of(&old)));
            (cx.edit_once(edit, (Kind::Provisioned, id), &mut profile)).map_err(refuse)?;
            let profile = profile.ok_or_else(|| Rejection::conflict("the edit has failed"))?;
            profile.write_to(&mut record)?;
            *lock(removal) = Removal::between(&old.details, &record.details, &user);
            self.change(tx, &stored, old, record, user).await
        });
        let refusal = match work.await {
            Ok(pushed) => return Ok(self.report(pushed).await),
            Err(refusal) => refusal,
        };
        let Some(removal) = lock(removal)
            .take()
            .filter(|_| refusal.status().is_client_error())
        else {
            return Err(lock(failure).take().unwrap_or_else(|| refusal.into()));
        };
        let pushed = self.remove(id, &removal).await?;
        let why = format!(
            "only what the request took away was applied, because {}",
            refusal.message()
        );
        self.warn(self.warning(Some(&pushed.user.user), why)).await;
        Ok(self.report(pushed).await)
    }

    /// Archives a user, takes away all their roles, groups and grants, and hides them from the
    /// connection.
    pub async fn delete_user(&self, id: &str) -> Result<(), Refusal> {
        let work = self.cx.write(async move |cx| {
            let (mut tx, stored) = self.begin(&cx).await?;
            let connection = &stored.connection;
            let (record, before) = tx.provisioned_user(connection, id).await?;
            let mut user = before.clone();
            tx.set_active(connection, &mut user, false);
            tx.strip(connection, &mut user);
            let action = "user.deprovision";
            let event = Event::new(action, user.id.as_str(), Some(&before), Some(&user))?;
            let event = event.of_user(&user).by_connection(&connection.name);
            let mut pushed = Pushed::of(&tx.engine, record.clone(), &user);
            pushed.is_leaver = true;
            let changes = vec![Change::Deprovisioned(record), Change::User(before, user)];
            tx.apply(changes).await?.commit(event).await.map(|_| pushed)
        });
        self.report(work.await?).await;
        Ok(())
    }

    async fn change(
        &self,
        mut tx: Transaction,
        stored: &StoredConnection,
        old: Provisioned,
        record: Provisioned,
        user: User,
    ) -> Result<Pushed, Refusal> {
        let connection = &stored.connection;
        if record.name != old.name {
            tx.check_user_name(connection, &record).await?;
        }
        // Otherwise the id differs only if the connection's mapping has changed.
        let is_asked = record.subject(connection.subject) != old.subject(connection.subject);
        if is_asked {
            self.require_subject(connection, &record)?;
        }
        let id = self.user_id(connection, &record)?;
        let mut push = Push::to(old, record, user);
        if id == push.user.id {
            return self.save(tx, stored, push).await;
        }
        match tx.why_subject_is_fixed(connection, &push.user).await? {
            Some(why) if is_asked => {
                Err(Rejection::invalid(connection.subject.attribute(), why).because("immutable"))
            }
            Some(_) => self.save(tx, stored, push).await,
            None => {
                let warning = tx.hand_over(stored, &mut push, id).await?;
                let pushed = self.save(tx, stored, push).await?;
                Ok(Pushed { warning, ..pushed })
            }
        }
    }

    async fn remove(&self, id: &str, removal: &Removal) -> Result<Pushed, Refusal> {
        let work = self.cx.write(async move |cx| {
            let (mut tx, stored) = self.begin(&cx).await?;
            let (old, user) = tx.provisioned_user(&stored.connection, id).await?;
            let mut record = old.clone();
            (record.details.roles).retain(|role| !removal.roles.contains(role));
            if removal.deactivates {
                record.details.active = Some(false);
            }
            self.save(tx, &stored, Push::to(old, record, user)).await
        });
        work.await
    }

    fn require_subject(
        &self,
        connection: &Connection,
        record: &Provisioned,
    ) -> Result<(), Refusal> {
        if connection.subject != SubjectMapping::RequiredExternalId || record.external_id.is_some()
        {
            return Ok(());
        }
        let cure = self.subjects.cure();
        let why = format_args!("the connection's `subject` requires it: {cure}");
        Err(Rejection::invalid("externalId", why))
    }

    fn user_id(&self, connection: &Connection, record: &Provisioned) -> Result<UserId, Refusal> {
        let Some(subject) = record.subject(connection.subject) else {
            return Ok(format!("provisioned_{}", record.id).into());
        };
        let id = self.subjects.user(subject);
        let why = "no subject of this issuer has such a `#`, or is so long";
        id.ok_or_else(|| Rejection::invalid(connection.subject.attribute(), why))
    }
}

impl Transaction {
    async fn provisioned_user(
        &mut self,
        connection: &Connection,
        id: &str,
    ) -> Result<(Provisioned, User), Refusal> {
        let found = self.look_up(connection, Kind::User, Lookup::Id(id)).await?;
        (self.with_users(found).await?.pop()).ok_or_else(|| Rejection::not_found("user"))
    }

    /// The user of that id, if they are the connection's, and it has deactivated them.
    async fn deactivated(
        &mut self,
        connection: &Connection,
        id: &UserId,
    ) -> Result<Option<(Provisioned, User)>, Refusal> {
        let user = self.get::<User>(id.as_str()).await?.map(|it| it.record);
        let facts = user.as_ref().and_then(|it| it.idp_provisioned.as_ref());
        let Some(id) = facts.and_then(|facts| facts.id.as_ref()) else {
            return Ok(None);
        };
        let record = self.provisioned(connection, Kind::User, id).await?;
        Ok((record.filter(|it| it.details.active == Some(false))).zip(user))
    }

    async fn check_user_name(
        &mut self,
        connection: &Connection,
        record: &Provisioned,
    ) -> Result<(), Refusal> {
        let same = self
            .look_up(connection, Kind::User, Lookup::Name(&record.name))
            .await?;
        let Some(other) = same.iter().find(|other| other.id != record.id) else {
            return Ok(());
        };
        // A create that is sent twice needs no advice.
        if other.external_id.is_some() && other.external_id == record.external_id {
            return Err(refuse(Objection::Taken("userName")));
        }
        let why = "another user of this connection has it, who may be deactivated. Rename or delete \
                   that one at the provider, or have an administrator erase them here";
        Err(taken("userName", why))
    }
}
