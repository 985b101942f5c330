//! Finding users.

use authz_core::policy::Part;
use serde::Serialize;

use super::search::{IsShown, Matches, has, satisfies, word_conditions};
use crate::admin::context::Context;
use crate::admin::view::Versioned;
use crate::admin::view::outsiders::visible;
use crate::admin::view::page::Paging;
use crate::admin::view::time_slice::TimeSlice;
use crate::directory::User;
use crate::directory::store::backend::{Condition, Kind};
use crate::directory::store::record::{Label, Record, labels};
use crate::{GroupId, Refusal, RoleId, TenantId, Timestamp};

/// Which users to list. The default is all who may be read.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UserFilter {
    /// Their home, or a tenant that one of their bindings names.
    pub tenant: Option<TenantId>,
    /// Each of its words must be a prefix of a word in their id, name or email address, in any
    /// letter case.
    pub query: Option<String>,
    /// A role that is bound to them directly.
    pub role: Option<RoleId>,
    /// A group that they joined directly.
    pub group: Option<GroupId>,
    /// Whether they are archived.
    pub archived: Option<bool>,
    /// Whether they are service accounts.
    pub service_account: Option<bool>,
    /// Only users who were last seen before this time, or never.
    pub inactive_since: Option<Timestamp>,
}

impl UserFilter {
    fn conditions(&self) -> Result<Vec<Condition>, Refusal> {
        let flag = |label: Label<'_>, wanted| match wanted {
            true => has(label),
            false => Condition::Lacks(label.into()),
        };
        let mut conditions = word_conditions(self.query.as_deref().unwrap_or_default())?;
        let others = [
            self.role.as_ref().map(|id| has(Label::Role(id))),
            self.group.as_ref().map(|id| has(Label::Group(id))),
            self.archived.map(|is| flag(Label::Archived, is)),
            (self.service_account).map(|is| flag(Label::ServiceAccount, is)),
            self.inactive_since.map(Condition::InactiveSince),
        ];
        conditions.extend(others.into_iter().flatten());
        Ok(conditions)
    }
}

/// A user, with what is kept apart from their record.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzUser))]
#[non_exhaustive]
pub struct UserInfo {
    /// As stored.
    #[serde(flatten)]
    pub user: User,
    /// Changes whenever the record does.
    pub version: u64,
    /// When they last made a request, to within a minute or two.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub last_seen: Option<Timestamp>,
}

pub(crate) async fn find_users(
    cx: &Context,
    filter: &UserFilter,
    paging: &Paging,
) -> Result<Matches<UserInfo>, Refusal> {
    let mut view = cx.read().await?;
    let (tenant, conditions) = (filter.tenant.as_ref(), filter.conditions()?);
    // These two ask about what an excerpt leaves out.
    let tenants = match filter.group.is_some() || filter.inactive_since.is_some() {
        true => view.readable(Part::Users, tenant)?,
        false => view.listable_users(tenant)?,
    };
    // Whether the listing reaches no further than the homes whose users are read whole.
    let reads_all = (view.readable(Part::Users, None)).is_ok_and(|homes| {
        homes.map(foldhash::HashSet::from_iter).is_none_or(|homes| {
            !view.engine.policy().has_organizations()
                && (tenants.as_ref()).is_some_and(|all| all.iter().all(|one| homes.contains(one)))
        })
    });
    let reader = view.authority.clone();
    let is_shown = |user: &User| {
        let shown = visible(&reader, user.clone());
        shown.is_some_and(|shown| satisfies(&labels(&shown), &conditions))
    };
    let is_shown = (!reads_all).then_some(&is_shown as &IsShown<'_, User>);
    let mut found = (view.search_shown(tenants, conditions.clone(), is_shown, paging)).await?;
    let homes = found
        .items
        .iter()
        .map(|it| (&it.record.id, it.record.tenant.as_ref()));
    let whole = homes.filter(|(_, home)| reader.reads(Part::Users, *home));
    let whole = foldhash::HashSet::from_iter(whole.map(|(id, _)| id.clone()));
    let mut slice = TimeSlice::start();
    for Versioned { record, version } in std::mem::take(&mut found.items) {
        let shown = visible(&reader, record).map(|record| Versioned { record, version });
        found.items.extend(shown);
        slice.yield_if_over().await;
    }
    let keys = Vec::from_iter(found.items.iter().map(|user| user.record.key()));
    let mut seen = view.last_active(Kind::User, &keys).await?.into_iter();
    Ok(found.map(|user| {
        let seen = seen.next().flatten();
        let seen = seen.filter(|_| whole.contains(&user.record.id));
        info(user, seen)
    }))
}

pub(crate) async fn user_info(cx: &Context, id: &str) -> Result<UserInfo, Refusal> {
    let mut view = cx.read().await?;
    if let Some((Versioned { version, .. }, record)) = view.find_excerpt(id).await? {
        return Ok(info(Versioned { record, version }, None));
    }
    let user = view.find_user(id).await?;
    view.check(|actor| actor.opens(Part::Users, false, user.record.tenant.as_ref()))?;
    let seen = view.last_active(Kind::User, &[user.record.key()]).await?;
    Ok(info(
        user.shown_to(&view.authority),
        seen.into_iter().flatten().next(),
    ))
}

fn info(stored: Versioned<User>, last_seen: Option<Timestamp>) -> UserInfo {
    UserInfo {
        user: stored.record,
        version: stored.version,
        last_seen,
    }
}
