//! Storing the groups that a provider's token lists.

use authz_core::admin::Authority;

use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::view::Transaction;
use crate::directory::User;
use crate::directory::store::record;
use crate::{Claims, ProviderGroups, Refusal, Timestamp};

pub(crate) async fn sync_groups(
    cx: &Context,
    user: &str,
    claims: &Claims,
    stated: Timestamp,
) -> Result<bool, Refusal> {
    cx.require_application()?;
    let groups = match &claims.groups {
        ProviderGroups::Listed(names) => Some(sorted(names)),
        ProviderGroups::Withheld => None,
        _ => return Ok(false),
    };
    let update = GroupUpdate {
        groups,
        claims,
        stated,
    };
    // Nearly every call ends here, with one read.
    let stored = record::get::<User>(&mut *cx.store()?.reader(), &record::key(user)).await;
    if (stored.map_err(Refusal::unavailable)?).is_some_and(|(user, _)| !update.concerns(&user)) {
        return Ok(false);
    }
    cx.begin().await?.sync(user, update).await
}

struct GroupUpdate<'a> {
    groups: Option<Vec<String>>,
    claims: &'a Claims,
    stated: Timestamp,
}

impl GroupUpdate<'_> {
    fn differs(&self, user: &User) -> bool {
        let signed_in = user.idp_sign_in.as_ref().map(|facts| facts.stated);
        let replaces_sign_in =
            signed_in.is_some_and(|at| user.idp_stated <= Some(at) && at < self.stated);
        replaces_sign_in
            || user.idp_groups != self.groups
            || user.idp_limits.as_ref() != Some(&self.claims.limits)
    }

    /// Tokens are dated to the second. Of two with one date, only the one with fewer groups counts,
    /// or they would overwrite each other for as long as both are used.
    fn concerns(&self, user: &User) -> bool {
        let stored = user.idp_groups.as_deref().unwrap_or_default();
        let only_takes = self
            .groups
            .iter()
            .flatten()
            .all(|name| stored.contains(name));
        let is_newer = user.idp_stated < Some(self.stated)
            || user.idp_stated == Some(self.stated) && only_takes && self.differs(user);
        let is_home = self.claims.tenant.is_none() || self.claims.tenant == user.tenant;
        is_newer && is_home && !user.archived && !user.service_account
    }
}

fn sorted(names: &[String]) -> Vec<String> {
    let names = std::collections::BTreeSet::from_iter(names);
    names.into_iter().cloned().collect()
}

impl Transaction {
    async fn sync(mut self, id: &str, update: GroupUpdate<'_>) -> Result<bool, Refusal> {
        self.authority = Authority::Provider;
        let before = self.get::<User>(id).await?;
        let mut user = match &before {
            Some(before) => before.record.clone(),
            None => {
                let mut user = User::new(id);
                user.tenant = update.claims.home(self.engine.policy());
                self.with_default_role(user)
            }
        };
        if !update.concerns(&user) || self.engine.is_deleted(user.tenant.as_ref()) {
            return Ok(false);
        }
        let differs = update.differs(&user);
        user.idp_stated = Some(update.stated);
        if let Some(before) = before.as_ref().filter(|_| !differs) {
            // Only the date moves, which keeps a token from in between from counting later.
            let staged = self
                .apply(vec![Change::Redated(before.clone(), user)])
                .await?;
            return staged.commit_unaudited().await.map(|()| false);
        }
        (user.idp_groups, user.idp_limits) = (update.groups, Some(update.claims.limits.clone()));
        let before = before.map(|before| before.record);
        let event =
            Event::new("user.sync_groups", id, before.as_ref(), Some(&user))?.of_user(&user);
        let staged = self.apply(vec![Change::to_user(before, user)]).await?;
        staged.commit(event).await.map(|_| true)
    }
}
