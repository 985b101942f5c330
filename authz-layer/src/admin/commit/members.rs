//! Writing an invitation within the limit, and what follows from leaving a tenant.

use super::Staged;
use crate::directory::store::invitation::Invitation;
use crate::directory::store::record::Label;
use crate::directory::{ApiToken, User};
use crate::refusal::Rejection;
use crate::{Refusal, TenantId};

/// Of one inviter, under `[organizations]`. Removing them reads all.
const MAX_INVITATIONS: u32 = 1000;

impl Staged {
    /// At the limit, forgets the inviter's expired invitations.
    pub(super) async fn invite(&mut self, new: &Invitation) -> Result<(), Refusal> {
        if let Some(inviter) = new
            .inviter
            .as_ref()
            .filter(|_| self.after.policy().has_organizations())
            && self
                .tx
                .is_at_limit::<Invitation>(Label::Owner(inviter), MAX_INVITATIONS)
                .await?
        {
            let mut expired = self.tx.owned_by::<Invitation>(inviter).await?;
            expired.retain(|it| it.expires <= self.tx.now);
            if expired.is_empty() {
                let why = format_args!(
                    "a user has at most {MAX_INVITATIONS} open invitations: revoke one first"
                );
                return Err(Rejection::conflict(why).because("too_many_invitations"));
            }
            expired.iter().for_each(|it| self.delete(it));
        }
        self.put(new)
    }

    pub(super) async fn leave(
        &mut self,
        before: &User,
        after: &User,
        tenant: &TenantId,
    ) -> Result<(), Refusal> {
        let engine = self.after.clone();
        let is_there = |at: &Option<TenantId>| {
            at.as_ref()
                .is_some_and(|it| engine.is_within(it.as_str(), tenant))
        };
        let mut tokens = self.tx.owned_by::<ApiToken>(&after.id).await?;
        tokens.retain(|it| is_there(&it.tenant));
        self.end_tokens_of_leaver(after, &tokens).await?;
        for id in self.revoked.clone() {
            self.note("tokens", id.into());
        }
        for invitation in self.tx.owned_by::<Invitation>(&after.id).await? {
            if is_there(&invitation.tenant) {
                self.delete(&invitation);
                self.note("invitations", invitation.id.into());
            }
        }
        self.user(Some(before), after).await
    }
}
