//! Writing a new token within the limits, and ending tokens with all that came from them.

use authz_core::Weigh;
use authz_core::admin::Objection;
use foldhash::{HashMap, HashSet};

use super::Staged;
use crate::admin::rejection::refuse;
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::record::{App, Label, key};
use crate::directory::{ApiToken, User};
use crate::refusal::Rejection;
use crate::{Refusal, UserId};

/// Of one user, revoked and expired ones included.
const MAX_TOKENS: u32 = 1000;

/// How many families a token may come from.
const MAX_ANCESTORS: usize = 32;

/// Of one sponsor. Each change that they make is held against these.
const MAX_MINTED: u32 = 1000;

/// Under `[organizations]` that limit is for each one, since a sponsor cannot revoke what was minted
/// in their name in one that they have left. This is for all together.
const MAX_MINTED_EVERYWHERE: usize = 20 * MAX_MINTED as usize;

impl Staged {
    pub(super) async fn mint(
        &mut self,
        token: &ApiToken,
        replaced: Option<ApiToken>,
    ) -> Result<(), Refusal> {
        if token.minted_with.len() > MAX_ANCESTORS {
            let why =
                format_args!("a token comes from at most {MAX_ANCESTORS} others: use a session");
            return Err(Rejection::conflict(why).because("too_many_tokens"));
        }
        // One that overlaps leaves no room.
        let ended = replaced.as_ref().filter(|old| old.replaced_by.is_none());
        let (rotates, old_sponsor) = (
            ended.is_some(),
            ended.and_then(|old| old.minted_by.as_ref()),
        );
        if let Some(sponsor) = token
            .minted_by
            .as_ref()
            .filter(|&it| Some(it) != old_sponsor)
        {
            self.make_room_for_sponsor(sponsor, &token.user).await?;
        }
        match replaced {
            Some(old) if old.replaced_by.is_some() => self.put(&old)?,
            Some(mut old) if token.family.is_some() => {
                old.revoked = true;
                self.put(&old)?;
            }
            Some(old) => self.revoke(&[old]).await?,
            None => {}
        }
        self.make_room(token, rotates).await?;
        self.put(token)
    }

    /// At the limit, revokes the sponsor's expired tokens.
    async fn make_room_for_sponsor(
        &mut self,
        sponsor: &UserId,
        account: &UserId,
    ) -> Result<(), Refusal> {
        let label = Label::Minter(sponsor);
        if !self.tx.is_at_limit::<ApiToken>(label, MAX_MINTED).await? {
            return Ok(());
        }
        let mut counted = self.tx.labelled::<ApiToken>(&[label.into()]).await?;
        if self.tx.engine.policy().has_organizations() && counted.len() < MAX_MINTED_EVERYWHERE {
            self.keep_same_organization(account, &mut counted).await?;
            if counted.len() < MAX_MINTED as usize {
                return Ok(());
            }
        }
        let mut expired = counted;
        expired.retain(|token| token.expires.is_some_and(|end| end <= self.tx.now));
        if expired.is_empty() {
            let why = format_args!(
                "an administrator mints at most {MAX_MINTED} tokens for service accounts: revoke one first"
            );
            return Err(Rejection::conflict(why).because("too_many_tokens"));
        }
        expired.into_iter().try_for_each(|mut token| {
            token.revoked = true;
            self.put(&token)
        })
    }

    /// Keeps the tokens of accounts whose home is in the same organization as this one's.
    async fn keep_same_organization(
        &mut self,
        account: &UserId,
        tokens: &mut Vec<ApiToken>,
    ) -> Result<(), Refusal> {
        let ids = HashSet::from_iter(tokens.iter().map(|token| &token.user).chain([account]));
        let keys = Vec::from_iter(ids.into_iter().map(|id| key(id.as_str())));
        let (accounts, engine) = (self.tx.many::<User>(&keys).await?, &self.tx.engine);
        let places = HashMap::from_iter(accounts.iter().map(|it| {
            let organization = it.tenant.as_ref().map(|home| engine.organization_of(home));
            (&it.id, organization)
        }));
        tokens.retain(|token| places.get(&token.user) == places.get(account));
        Ok(())
    }

    /// At a limit, forgets dead tokens to make room for one more. A rotation with no overlap is never
    /// refused.
    async fn make_room(&mut self, new: &ApiToken, rotates: bool) -> Result<(), Refusal> {
        let (owner, budget) = (&new.user, self.tx.budgets.token_bytes);
        // A thousand that are so light fit the budget, which spares reading the others.
        let is_heavy = new.weight() > budget / MAX_TOKENS as usize && !self.tx.is_application();
        let label = Label::Owner(owner);
        if !is_heavy && !self.tx.is_at_limit::<ApiToken>(label, MAX_TOKENS).await? {
            return Ok(());
        }
        let now = self.tx.now;
        let mut all = self.tx.owned_by::<ApiToken>(owner).await?;
        all.retain(|token| token.works_at(now) || !token.imported);
        let (live, mut dead): (Vec<_>, Vec<_>) = all.iter().partition(|it| it.works_at(now));
        // The owner may know a stolen token only by the first of its family, so that stays.
        let in_use = HashSet::from_iter(live.iter().flat_map(|token| token.families()));
        dead.retain(|token| !in_use.contains(token.id.as_str()));
        dead.sort_by_key(|token| (token.family.as_deref()).is_some_and(|own| in_use.contains(own)));

        let excess = |count: usize, bytes: usize| {
            if count > MAX_TOKENS as usize {
                let why = format_args!("a user has at most {MAX_TOKENS} tokens: revoke one first");
                return Some(Rejection::conflict(why).because("too_many_tokens"));
            }
            let (name, limit) = ("token_bytes", budget);
            (is_heavy && bytes > budget).then(|| refuse(Objection::OverBudget { name, limit }))
        };
        let (mut count, mut bytes) = (all.len() + 1, all.weight() + new.weight());
        let mut dead = dead.into_iter();
        while let Some(refusal) = excess(count, bytes) {
            let Some(token) = dead.next() else {
                return if rotates { Ok(()) } else { Err(refusal) };
            };
            self.delete_with_activity(token);
            (count, bytes) = (count - 1, bytes - token.weight());
        }
        Ok(())
    }

    /// As [`end_families`](Self::end_families), and ends the connections' tokens that came from them.
    pub(super) async fn revoke(&mut self, tokens: &[ApiToken]) -> Result<(), Refusal> {
        self.end_families(tokens).await?;
        let (families, labels) = families_of(tokens);
        for mut stored in self.tx.labelled::<StoredConnection>(&labels).await? {
            stored.revoke(|family| families.contains(family), self.tx.now);
            self.put(&stored)?;
            self.note("connections", stored.connection.id.into());
        }
        Ok(())
    }

    /// Ends each API token and consent that is in the family of one of `tokens`, or comes from one
    /// that is.
    pub(super) async fn end_families(&mut self, tokens: &[ApiToken]) -> Result<(), Refusal> {
        let (families, labels) = families_of(tokens);
        for mut token in self.tx.labelled::<ApiToken>(&labels).await? {
            if !std::mem::replace(&mut token.revoked, true) {
                self.put(&token)?;
                self.affected.push(token.user);
                self.revoked.push(token.id);
                self.revoked_in.extend(token.tenant);
            }
        }
        for mut app in self.tx.labelled::<App>(&labels).await? {
            let gone = (app.given_with).extract_if(.., |consent| {
                consent
                    .families
                    .iter()
                    .any(|family| families.contains(&**family))
            });
            let gone = HashSet::from_iter(gone.flat_map(|consent| consent.resources));
            app.approved.retain(|resource| !gone.contains(resource));
            self.put(&app)?;
            self.affected.push(app.user);
        }
        Ok(())
    }
}

/// The family of each token, and the labels of what ends with them.
fn families_of(tokens: &[ApiToken]) -> (HashSet<&str>, Vec<String>) {
    let families = HashSet::from_iter(tokens.iter().filter_map(|token| token.families().next()));
    let labels = Vec::from_iter(families.iter().map(|family| Label::Family(family).into()));
    (families, labels)
}
