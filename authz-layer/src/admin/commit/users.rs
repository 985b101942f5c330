//! Writing a user, and what follows for their credentials.

use serde_json::json;

use super::Staged;
use super::event::redact;
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::receipts::Receipts;
use crate::directory::store::record::{AccessRequest, App, AuditEntry, Label, Record, Session};
use crate::directory::{ApiToken, User};
use crate::{GroupId, Refusal, TenantId, UserId};

impl Staged {
    /// `before` is `None` for a new user.
    pub(super) async fn user(
        &mut self,
        before: Option<&User>,
        after: &User,
    ) -> Result<(), Refusal> {
        let was_archived = before.is_some_and(|user| user.archived);
        // On the way back too: a user who was seeded as archived, or archived by the first
        // release, may still have consents.
        if after.archived != was_archived {
            self.end_credentials(after).await?;
        }
        if after.archived && !was_archived || before.is_some_and(|it| it.tenant != after.tenant) {
            self.delete_access_request(&after.id).await?;
        }
        let homes = [before.unwrap_or(after), after].map(|user| user.tenant.as_ref());
        let groups = before.map_or(&[][..], |user| &user.groups);
        self.audit_memberships(after.id.as_str(), homes, [groups, &after.groups]);
        self.affected.push(after.id.clone());
        self.put(after)
    }

    /// Notes the groups that a member joins or leaves, of tenants that are not above its homes. Their
    /// auditors would not see the entry otherwise.
    pub(super) fn audit_memberships(
        &mut self,
        member: &str,
        homes: [Option<&TenantId>; 2],
        [old, new]: [&[GroupId]; 2],
    ) {
        for (is_member, without, with) in [(false, new, old), (true, old, new)] {
            let without = foldhash::HashSet::from_iter(without);
            for id in with.iter().filter(|id| !without.contains(id)) {
                let is_above = |top: &&TenantId| {
                    (homes.iter().flatten()).any(|home| self.after.is_within(home.as_str(), top))
                };
                let tenant = self
                    .after
                    .group(id.as_str())
                    .and_then(|it| it.tenant.as_ref());
                if let Some(tenant) = tenant.filter(|it| !is_above(it)) {
                    let change = json!({
                        "member": member, "group": id, "tenant": tenant, "is_member": is_member,
                    });
                    self.note("memberships", change);
                }
            }
        }
    }

    pub(super) async fn erase(&mut self, user: &User) -> Result<(), Refusal> {
        // The first release archived a user without all this.
        self.end_credentials(user).await?;
        for token in self.tx.owned_by::<ApiToken>(&user.id).await? {
            self.delete_with_activity(&token);
        }
        self.delete_with_activity(user);
        self.delete(&Receipts::none(Some(&user.id)));
        self.delete_owned::<Provisioned>(&user.id).await?;
        self.delete_access_request(&user.id).await?;
        // And it logged the messages of requests.
        let subject = Label::Subject(user.id.as_str()).into();
        for mut entry in self.tx.labelled::<AuditEntry>(&[subject]).await? {
            let before = entry.clone();
            redact(&entry.action, &mut entry.before, &mut entry.after);
            if entry != before {
                self.put(&entry)?;
            }
        }
        self.put(&erased(user))
    }

    /// Ends a user's tokens with what came from them, and forgets their apps and sessions.
    async fn end_credentials(&mut self, user: &User) -> Result<(), Refusal> {
        let tokens = self.tx.owned_by::<ApiToken>(&user.id).await?;
        self.end_tokens_of_leaver(user, &tokens).await?;
        self.delete_owned::<App>(&user.id).await?;
        self.delete_owned::<Session>(&user.id).await
    }

    pub(super) async fn end_tokens_of_leaver(
        &mut self,
        user: &User,
        tokens: &[ApiToken],
    ) -> Result<(), Refusal> {
        match user.service_account {
            true => self.revoke(tokens).await,
            // A connection must go on deactivating leavers when the person who set it up is one.
            false => self.end_families(tokens).await,
        }
    }

    /// That a session has ended is written in its user's record.
    pub(super) async fn end_sessions(
        &mut self,
        user: &UserId,
        ended: Option<&[Session]>,
    ) -> Result<(), Refusal> {
        let mut live = self.tx.owned_by::<Session>(user).await?;
        let is_ended = |one: &mut Session| ended.is_none_or(|all| all.contains(one));
        let gone = Vec::from_iter(live.extract_if(.., is_ended));
        gone.iter().for_each(|session| self.delete(session));
        let Some(mut stored) = self.get::<User>(user.as_str()).await? else {
            return Ok(());
        };
        let sessions = &mut stored.record.ended_sessions;
        match (ended, gone.iter().map(|session| session.number).max()) {
            (None, _) => sessions.end_all(),
            (_, Some(newest)) => sessions.end_up_to(newest, live.iter().map(|it| it.number)),
            (_, None) => return Ok(()),
        }
        self.affected.push(user.clone());
        // A sign-out must not make an administrator's edit of the user stale.
        self.put_at(&stored.record, stored.version)
    }

    async fn delete_access_request(&mut self, user: &UserId) -> Result<(), Refusal> {
        if let Some(request) = self.tx.get::<AccessRequest>(user.as_str()).await? {
            self.delete(&request.record);
        }
        Ok(())
    }

    async fn delete_owned<R: Record>(&mut self, user: &UserId) -> Result<(), Refusal> {
        let all = self.tx.owned_by::<R>(user).await?;
        all.iter().for_each(|record| self.delete(record));
        Ok(())
    }
}

/// All that stays of an erased user.
pub(crate) fn erased(user: &User) -> User {
    let mut erased = User::new(&user.id);
    (erased.archived, erased.erased) = (true, true);
    erased
}
