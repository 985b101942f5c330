//! Users, their roles, their direct grants and their groups.

use authz_core::admin::{Editor, Objection, end_credentials, merged};
use authz_core::policy::Part;

use super::edit::RecordEdit;
use super::ids::{check_new_id, random_id};
use crate::Refusal;
use crate::admin::commit::event::Event;
use crate::admin::commit::users::erased;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::tidy;
use crate::admin::rejection::refuse;
use crate::admin::view::owned::Owned;
use crate::admin::view::{Transaction, Versioned};
use crate::directory::{Group, User};
use crate::refusal::Rejection;

pub(crate) async fn create_user(cx: &Context, user: User) -> Result<Versioned<User>, Refusal> {
    let mut tx = cx.begin().await?;
    let (mut record, mut change): (_, fn(User) -> Change) =
        (tx.with_default_role(user), Change::NewUser);
    if record.id.as_str().is_empty() && tx.engine.policy().has_organizations() {
        (record.id, change) = (random_id("user_")?.into(), Change::RandomUser);
    } else {
        tx.check(|actor| actor.may_name_users())?;
    }
    tx.check_free(&record).await?;
    check_new_id("id", record.id.as_str())?;
    let staged = tx.apply(vec![change(record.clone())]).await?;
    let event = Event::new("user.create", record.id.as_str(), None, Some(&record))?;
    let version = staged.commit(event.of_user(&record)).await?;
    Ok(Versioned { record, version })
}

pub(crate) async fn edit_user(
    cx: &Context,
    id: &str,
    version: Option<u64>,
    edit: impl RecordEdit<User>,
) -> Result<Versioned<User>, Refusal> {
    let mut tx = cx.begin().await?;
    if let Some((stored, excerpt)) = tx.find_excerpt(id).await? {
        return tx.update_excerpt(stored, excerpt, version, edit).await;
    }
    let (stored, reader) = (tx.find_user(id).await?, tx.authority.clone());
    let mut after = tx.edited(&stored.clone().shown_to(&reader), version, edit)?;
    if let Some(actor) = reader.actor() {
        after = actor.reveal(&stored.record, after).map_err(refuse)?;
    }
    Ok(tx.update_user(stored, after).await?.shown_to(&reader))
}

pub(crate) async fn set_member(
    cx: &Context,
    group: &str,
    user: &str,
    is_member: bool,
) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let Group { id, tenant, .. } = tx.find::<Group>(group).await?.record;
    let stored = tx.get::<User>(user).await?;
    // Whoever manages a tenant's group knows of all its members.
    let before = stored.filter(|Versioned { record: user, .. }| {
        let is_known = |tenant| {
            user.groups.contains(&id)
                || tx
                    .authority
                    .actor()
                    .is_some_and(|it| it.may_enlist(user, tenant))
        };
        tx.can_see(Part::Groups, user.tenant()) || tenant.as_ref().is_some_and(is_known)
    });
    let before = before.ok_or_else(|| tx.missing(Part::Groups, "user"))?;
    let after = tx.edited(&before, None, |user: &mut User, editor: Editor<'_>| {
        if !is_member {
            return editor.leave(user, &id);
        }
        user.groups.push(id);
        Ok(())
    })?;
    tx.update_user(before, after).await.map(drop)
}

pub(crate) async fn erase_user(cx: &Context, id: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let user = tx.find::<User>(id).await?.record;
    let approved = tx.approve(vec![Change::Erasure(user.clone())]).await?;
    if !user.archived {
        return Err(Rejection::conflict("archive the user first").because("not_archived"));
    } else if user.erased {
        return Ok(());
    }
    let event = Event::new("user.erase", id, None, Some(&erased(&user)))?;
    let staged = tx.stage(approved).await?;
    staged.commit(event.of_user(&user)).await.map(drop)
}

impl Transaction {
    /// Edits an excerpt, and carries its bindings over. Of the rest, an answer tells only whether a
    /// role that is being removed still applies in the actor's tenants.
    async fn update_excerpt(
        self,
        stored: Versioned<User>,
        excerpt: User,
        version: Option<u64>,
        edit: impl RecordEdit<User>,
    ) -> Result<Versioned<User>, Refusal> {
        let before = Versioned {
            record: excerpt,
            version: stored.version,
        };
        let edit =
            |user: &mut User, editor: Editor<'_>| edit(user, editor.of_excerpt(&stored.record));
        let mut record = self.edited(&before, version, edit)?;
        tidy(&mut record);
        let mut rebound = before.record.clone();
        rebound.roles.clone_from(&record.roles);

        let [old, new, all] = [&before.record, &record, &stored.record]
            .map(|user| foldhash::HashSet::from_iter(user.roles.iter().cloned()));
        if rebound != record || new.difference(&old).any(|added| all.contains(added)) {
            return Err(refuse(Objection::Closed(Part::Users)));
        }
        let mut whole = stored.record.clone();
        whole.roles = merged(&whole.roles, &before.record.roles, record.roles.clone());
        let version = self.update_user(stored, whole).await?.version;
        Ok(Versioned { record, version })
    }

    pub(crate) async fn update_user(
        mut self,
        stored: Versioned<User>,
        mut record: User,
    ) -> Result<Versioned<User>, Refusal> {
        let before = &stored.record;
        let left = self.engine.groups_left_by_move(before, &record);
        record.groups.retain(|id| !left.contains(id));
        tidy(&mut record);
        // An edit that replaces the whole record must bring back no session.
        record.created = before.created;
        record.ended_sessions.clone_from(&before.ended_sessions);
        if record.archived && !before.archived {
            end_credentials(&mut record, self.now);
        }
        let approved = self
            .approve(vec![Change::User(before.clone(), record.clone())])
            .await?;
        if record == *before {
            return Ok(stored);
        }
        let action = match (before.archived, record.archived) {
            (false, true) => "user.archive",
            (true, false) => "user.unarchive",
            _ => "user.update",
        };
        let event = Event::new(action, record.id.as_str(), Some(before), Some(&record))?;
        let staged = self.stage(approved).await?;
        let version = staged
            .commit(event.of_user(before).of_user(&record))
            .await?;
        Ok(Versioned { record, version })
    }
}
