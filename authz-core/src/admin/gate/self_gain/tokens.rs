//! A service account's token grows only as far as its sponsor could mint it now. Otherwise they could
//! mint first, and give the account its rights afterwards.

use foldhash::{HashMap, HashSet};

use super::Person;
use crate::TenantId;
use crate::admin::Objection;
use crate::admin::actor::{Actor, Extent};
use crate::admin::gate::giving::Usable;
use crate::admin::gate::{Directory, Proposal};
use crate::directory::{ApiToken, User};

pub(super) async fn check<D: Directory>(
    sponsor: &Person,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<(), D::Error> {
    if !proposal.is_structural && !proposal.users.values().any(|user| user.service_account) {
        return Ok(());
    }
    let tokens = directory.tokens_minted_by(sponsor.id()).await?;
    let (mut accounts, mut checked) = (HashMap::default(), HashSet::default());
    for token in &tokens {
        let is_live = token.expires.is_none_or(|end| proposal.now < end);
        let terms = (&token.scopes, &token.tenant, token.final_expiry());
        if !is_live || !checked.insert((&token.user, terms)) {
            continue;
        }
        let account = match accounts.remove(&token.user) {
            Some(account) => account,
            None => directory.user(&token.user).await?,
        };
        if (account.as_ref()).is_some_and(|it| outgrows_sponsor(sponsor, it, token, proposal)) {
            return Err(Objection::OwnToken(token.id.clone()).into());
        }
        accounts.insert(&token.user, account);
    }
    Ok(())
}

fn outgrows_sponsor(
    sponsor: &Person,
    account: &User,
    token: &ApiToken,
    proposal: &Proposal<'_>,
) -> bool {
    let could_mint = |sponsor: &Actor, all: &[Usable<'_>]| {
        !sponsor.user.archived && sponsor.check_could_use(all, token).is_ok()
    };
    let (before, after, now) = (proposal.before, &proposal.after, proposal.now);
    let old = Usable::by(before, account, token, now);
    let new = Usable::by(after, proposal.changed(account), token, now);
    // A new tenant is no gain, but must not take a token beyond a sponsor who has kept up with it.
    let extends = |top: &TenantId| {
        proposal.tenants().any(|(was, tenant)| {
            after.is_within(tenant.id.as_str(), top)
                && !before.is_within(tenant.id.as_str(), top)
                && (was.is_some() || sponsor.views().any(|it| could_mint(it, &old)))
        })
    };
    let grows = |new: &Usable<'_>| {
        matches!(new.extent, Extent::Below(Some(top)) if extends(top))
            || new.owner.is_some_and(extends)
            || token.tenant.as_ref().is_some_and(extends)
            || !old.iter().any(|old| old.includes(new))
    };
    new.iter().any(grows) && !(sponsor.views()).any(|it| could_mint(&proposal.applied_to(it), &new))
}
