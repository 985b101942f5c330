//! What only the application itself may do.

use authz_core::cases::Cases;

use super::Admin;
use crate::admin::request::setup;
use crate::admin::sign_in::groups;
use crate::directory::User;
use crate::{Claims, Refusal, RoleId, Timestamp};

/// Only the application itself may call these methods. They refuse a caller.
impl Admin {
    /// Fills a store that has never been written to with the directory part of a case file:
    /// tenants, roles, groups and users, exactly as they are there. Returns whether it did.
    pub async fn seed(&self, cases: &Cases) -> Result<bool, Refusal> {
        let work = async move |cx| setup::seed(&cx, cases).await;
        self.cx.write(work).await
    }

    /// Gives `role` to a user, and adds them to the directory if needed. Returns whether it did:
    /// this works only once in the life of a store, and not if anybody already has the role.
    ///
    /// Under `roles_via_groups_only` the role comes through a new group that counts in every app.
    pub async fn create_first_admin(
        &self,
        user: User,
        role: impl Into<RoleId>,
    ) -> Result<bool, Refusal> {
        let role = role.into();
        let work = async move |cx| setup::create_first_admin(&cx, user, role).await;
        self.cx.write(work).await
    }

    /// Deletes the oldest audit entries, up to the first that is not older than `before`, and
    /// returns how many. Only the application itself may call this: whoever is audited must not
    /// shorten the log.
    ///
    /// It deletes 1,000 entries per transaction, and logs each transaction as `audit.prune`.
    pub async fn prune_audit_log(&self, before: Timestamp) -> Result<u64, Refusal> {
        setup::prune_audit_log(&self.cx, before).await
    }

    /// Writes the `last_seen` and `last_used` times that this process has buffered. They are
    /// flushed automatically every ten seconds, so call this before the process exits, or in a
    /// test. Only the application itself may call this.
    pub async fn flush_activity(&self) -> Result<(), Refusal> {
        self.cx.run(setup::flush_activity(&self.cx)).await
    }

    /// Stores the groups that a provider claimed for a user at the time `stated`, with the issuer's
    /// limits, so that they also apply to the user's sessions and API tokens. Returns whether the
    /// user's rights may have changed.
    ///
    /// A user whom the directory lacks is added, at home in the claimed tenant. Withheld groups
    /// become unknown. Nothing is written for claims that say nothing of groups, are about another
    /// tenant than the user's home, or are no newer than the last; nor for an archived user.
    ///
    /// The provider's claims apply even if they take a protected role from its last holder.
    pub async fn sync_groups(
        &self,
        user: &str,
        claims: &Claims,
        stated: Timestamp,
    ) -> Result<bool, Refusal> {
        let work = async move |cx| groups::sync_groups(&cx, user, claims, stated).await;
        self.cx.write(work).await
    }
}
