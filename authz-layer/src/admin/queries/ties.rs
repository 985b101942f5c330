//! Who is given which role and is in which group, and whether that gives anything.

use std::collections::BTreeMap;

use authz_core::admin::{Candidates, EntityId, Tie, Ties};
use authz_core::policy::Part;
use foldhash::HashMap;

use super::names::{check_count, keys};
use crate::admin::context::Context;
use crate::admin::view::outsiders::visible;
use crate::admin::view::owned::Owned;
use crate::admin::view::page::{Page, Paging};
use crate::admin::view::{Handle, Versioned, View};
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::record;
use crate::directory::{Group, User};
use crate::{GroupId, Refusal, RoleId, UserId};

const MAX_HOLDERS: usize = 1000;

/// Somebody who is in a group.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct GroupMember {
    /// The user.
    pub user: UserId,
    /// The nested group that makes them a member, or `None` if they are in the group itself.
    pub through: Option<GroupId>,
    /// Whether they are a member only because an identity provider says so.
    pub by_provider: bool,
}

pub(crate) async fn all_members(
    cx: &Context,
    group: &str,
    paging: &Paging,
) -> Result<Page<GroupMember>, Refusal> {
    let mut view = cx.read().await?;
    let group = view.show::<Group>(group).await?.record;
    let (engine, reader) = (view.engine.clone(), view.authority.clone());
    let (ties, wanted) = (
        Ties::new(&engine, view.now),
        EntityId::from(group.id.clone()),
    );
    let member = |Versioned { record: user, .. }: Versioned<User>| {
        // Whoever manages a tenant's group knows of all who were put into it.
        let is_known = group.tenant.is_some() && user.groups.contains(&group.id);
        if !is_known && !reader.reads(Part::Groups, user.tenant()) {
            return None;
        }
        let tie = (ties.memberships(&user).into_iter()).find(|tie| tie.to == wanted)?;
        Some(GroupMember {
            user: user.id,
            through: tie.through,
            by_provider: tie.by_provider,
        })
    };
    let candidates = Candidates::in_group(&engine, &group.id).into();
    view.page_of_candidates(candidates, paging, member).await
}

pub(crate) async fn ties(
    cx: &Context,
    holders: &[EntityId],
) -> Result<BTreeMap<EntityId, Vec<Tie>>, Refusal> {
    check_count(holders, MAX_HOLDERS)?;
    let mut view = cx.read().await?;
    let engine = view.engine.clone();
    let (mut ties, mut all) = (Ties::new(&engine, view.now), BTreeMap::new());
    let users = keys(holders, |id| matches!(id, EntityId::User(_)));
    for user in view.many::<User>(&users).await? {
        let id = user.id.clone();
        let is_own = view.is_own(&id) && view.unbound_caller().is_some();
        let is_whole = is_own || view.authority.reads(Part::Users, user.tenant());
        let shown = if is_own {
            Some(user)
        } else {
            visible(&view.authority, user)
        };
        if let Some(user) = shown {
            let mut found = ties.of_user(&user);
            found.retain(|tie| is_own || tie.through.is_none() || is_whole && view.shows(tie));
            all.insert(id.into(), found);
        }
        // A user may have thousands, and this must not keep the timeout from firing.
        tokio::task::yield_now().await;
    }
    let groups = holders.iter().filter_map(|id| match id {
        EntityId::Group(id) => engine.group(id.as_str()),
        _ => None,
    });
    let groups = groups.filter(|it| !it.deleted && view.authority.reads(Part::Groups, it.tenant()));
    let groups = BTreeMap::from_iter(groups.map(|group| (&group.id, group)));
    let listed = view.listed_roles(groups.keys().copied().collect()).await?;
    for (id, group) in groups {
        let listed = listed.get(id.as_str()).map(Vec::as_slice);
        all.insert(id.clone().into(), ties.of_group(group, listed));
        tokio::task::yield_now().await;
    }
    Ok(all)
}

impl<H: Handle> View<H> {
    /// Whether the caller may see a tie. A user's administrator may not see what a group of another
    /// tenant gives that user.
    fn shows(&self, tie: &Tie) -> bool {
        let tenant = match &tie.to {
            EntityId::Group(id) => self.engine.group(id.as_str()).and_then(Owned::tenant),
            _ => tie.tenant.as_ref(),
        };
        self.can_see(Part::Users, tenant)
    }

    /// For each group that a connection has pushed, the roles which that connection lists.
    async fn listed_roles(
        &mut self,
        groups: Vec<&GroupId>,
    ) -> Result<HashMap<String, Vec<RoleId>>, Refusal> {
        let keys = Vec::from_iter(groups.iter().map(|id| record::key(id.as_str())));
        let pushed = self.many::<Provisioned>(&keys).await?;
        let mut keys = Vec::from_iter(pushed.iter().map(|it| record::key(&it.connection)));
        keys.sort_unstable();
        keys.dedup();
        let all = self.many::<StoredConnection>(&keys).await?.into_iter();
        let roles = HashMap::from_iter(all.map(|it| (it.connection.id, it.connection.roles)));
        let groups = pushed.into_iter().filter(|it| it.user.is_none());
        let listed = groups.filter_map(|it| Some((it.id, roles.get(&it.connection)?.clone())));
        Ok(listed.collect())
    }
}
