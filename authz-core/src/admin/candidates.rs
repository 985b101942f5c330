//! Where to look for the users who have something, without reading them all.

use foldhash::HashSet;

use crate::directory::{Binding, Group};
use crate::engine::{Engine, RightSet, RoleNode};
use crate::{GroupId, RoleId, TenantId};

/// Past this many keys, a list that grows with the directory costs more than it saves.
const MAX_KEYS: usize = 500;

/// The same for a list that grows only with the tenants that were asked about.
const MAX_LOCAL_KEYS: usize = 5000;

/// Something in a user's record by which a store finds them.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum UserKey {
    /// It is bound directly.
    Role(RoleId),
    /// It is joined directly.
    Group(GroupId),
    /// It is among `idp_groups`.
    ProviderGroup(String),
    /// It is the home tenant.
    Home(Option<TenantId>),
    /// A direct binding names it.
    BoundAt(TenantId),
    /// There are direct grants.
    Grants,
    /// It is the home tenant, and the role is bound directly. With no role, there are direct grants.
    GivenAtHome(TenantId, Option<RoleId>),
}

/// A set of users that includes all who are concerned, and perhaps others.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Candidates {
    /// Each of them has a key from every list. With no list, they are everybody.
    ///
    /// Which list finds the fewest depends on the users, so a reader takes turns between them.
    pub lists: Vec<Vec<UserKey>>,
}

impl Candidates {
    fn nobody() -> Self {
        let lists = vec![Vec::new()];
        Self { lists }
    }

    /// Those who may hold a permission, in any app: in `tenant`, or else anywhere.
    pub fn with_permission(engine: &Engine, permission: &str, tenant: Option<&TenantId>) -> Self {
        let tenants = [tenant];
        Self::with_permission_in(engine, permission, tenant.map(|_| &tenants[..]))
    }

    /// Those who may hold a permission, in any app: in one of `tenants`, or else anywhere.
    pub fn with_permission_in(
        engine: &Engine,
        permission: &str,
        tenants: Option<&[Option<&TenantId>]>,
    ) -> Self {
        let Some(wanted) = engine.catalog().permissions.position(permission) else {
            return Self::nobody();
        };
        let gives = |rights: &RightSet| rights.permissions.contains(wanted);
        let mut by_role = by_roles(engine, engine.roles_giving(&gives), MAX_KEYS);
        (by_role.iter_mut()).for_each(|keys| keys.push(UserKey::Grants));
        let is_wanted = |role: &RoleNode| gives(&role.potential);
        let local = tenants.and_then(|all| by_local_roles(engine, all, &is_wanted, true));
        let by_tenant = tenants.and_then(|all| by_tenants(engine, all.iter().copied(), &gives));
        let lists = [local, by_role, by_tenant].into_iter().flatten().collect();
        Self { lists }
    }

    /// Those who are given a role, or one that inherits it, in any app. There is one list.
    pub fn with_role(engine: &Engine, id: &RoleId) -> Self {
        Self::given(engine, &Self::heirs(engine, id))
    }

    /// A role, and those that inherit it.
    pub fn heirs(engine: &Engine, id: &RoleId) -> Vec<RoleId> {
        let wanted = engine.policy().0.roles.position(id.as_str());
        let heirs = (engine.shared().roles.iter())
            .filter(|role| wanted.is_some_and(|wanted| role.potential.roles.contains(wanted)));
        let heirs = heirs.map(|role| &role.id).filter(|heir| *heir != id);
        heirs.chain([id]).cloned().collect()
    }

    /// Those who are given one of these roles, in any app. There is one list, however long.
    pub fn given(engine: &Engine, roles: &[RoleId]) -> Self {
        let lists = Vec::from_iter(by_roles(engine, roles.iter(), usize::MAX));
        Self { lists }
    }

    /// Those who may be given one of these roles in one of `tenants`, or else anywhere. A list
    /// that would be long is left out.
    pub fn given_in(
        engine: &Engine,
        roles: &[RoleId],
        tenants: Option<&[Option<&TenantId>]>,
    ) -> Self {
        let is_wanted = |role: &RoleNode| roles.contains(&role.id);
        let local = tenants.and_then(|all| by_local_roles(engine, all, &is_wanted, false));
        let by_role = by_roles(engine, roles.iter(), MAX_KEYS);
        let lists = local.into_iter().chain(by_role).collect();
        Self { lists }
    }

    /// Those who may hold, in one of these tenants, a policy role whose rights pass `gives`.
    pub(super) fn with_policy_role<'a>(
        engine: &Engine,
        gives: &impl Fn(&RightSet) -> bool,
        tenants: impl IntoIterator<Item = Option<&'a TenantId>>,
    ) -> Self {
        let tenants = Vec::from_iter(tenants);
        let local = by_local_roles(engine, &tenants, &|role| gives(&role.potential), false);
        let by_tenant = by_tenants(engine, tenants, gives);
        let roles = (engine.shared().roles.iter()).filter(|role| gives(&role.potential));
        let limit = by_tenant.as_ref().map_or(usize::MAX, |_| MAX_KEYS);
        let by_role = by_roles(engine, roles.map(|role| &role.id), limit);
        let lists = [local, by_role, by_tenant].into_iter().flatten().collect();
        Self { lists }
    }

    /// Those who may hold any role in one of these tenants.
    pub fn with_any_role(engine: &Engine, tenants: &[Option<&TenantId>]) -> Self {
        let lists = Vec::from_iter(by_tenants(engine, tenants.iter().copied(), &|_| true));
        Self { lists }
    }

    /// Those who are among these or the others.
    #[must_use]
    pub fn or(self, others: &Self) -> Self {
        let joined = |keys: &Vec<UserKey>, more: &Vec<UserKey>| {
            let mut keys = [&keys[..], more].concat();
            keys.sort_unstable();
            keys.dedup();
            keys
        };
        let pairs = (self.lists.iter())
            .flat_map(|keys| others.lists.iter().map(move |more| joined(keys, more)));
        let mut lists = Vec::from_iter(pairs);
        lists.sort_unstable();
        lists.dedup();
        Self { lists }
    }

    /// Those who are at home in a tenant or below it, and have joined a group of one above it.
    pub(super) fn in_groups_above(engine: &Engine, tenant: &TenantId) -> Self {
        let groups = (engine.ancestors(tenant.as_str())).flat_map(|id| engine.groups_of(Some(id)));
        let groups = groups.map(|group| UserKey::Group(group.id.clone()));
        let homes = (engine.subtree(tenant)).map(|id| UserKey::Home(Some(id.clone())));
        let lists = vec![groups.collect(), homes.collect()];
        Self { lists }
    }

    /// Those who are at home in a tenant or below it, and have a platform role or one above it.
    pub(super) fn at_home_with_roles_above(engine: &Engine, tenant: &TenantId) -> Self {
        let mut keys = Keys::new(engine, by_name, usize::MAX);
        for role in engine.shared().roles.iter().filter(|role| role.platform) {
            keys.add_holders(&role.id);
        }
        for above in engine.ancestors(tenant.as_str()) {
            keys.push(UserKey::BoundAt(above.clone()));
            keys.add_members(engine.groups().binding_at(Some(above)));
        }
        let homes = (engine.subtree(tenant)).map(|id| UserKey::Home(Some(id.clone())));
        let lists = keys.finish().into_iter().chain([homes.collect()]).collect();
        Self { lists }
    }

    /// Those who are at home in a tenant, and are given one of these roles anywhere.
    pub(super) fn at_home_given<'a>(
        engine: &Engine,
        tenant: &TenantId,
        roles: impl Iterator<Item = &'a RoleId>,
    ) -> Self {
        let mut lists = Vec::from_iter(by_roles(engine, roles, MAX_LOCAL_KEYS));
        lists.push(vec![UserKey::Home(Some(tenant.clone()))]);
        Self { lists }
    }

    /// The members of these tenants, and of no tenant below them. There is one list.
    pub fn members_of<'a>(engine: &Engine, tenants: impl Iterator<Item = &'a TenantId>) -> Self {
        let mut keys = Keys::new(engine, by_home, usize::MAX);
        for tenant in tenants {
            keys.push(UserKey::Home(Some(tenant.clone())));
            keys.push(UserKey::BoundAt(tenant.clone()));
            keys.add_members(engine.groups().binding_at(Some(tenant)));
        }
        let lists = Vec::from_iter(keys.finish());
        Self { lists }
    }

    /// The members of a group, by any path.
    pub fn in_group(engine: &Engine, id: &GroupId) -> Self {
        let list = |mapped: fn(&Group, &str) -> UserKey| {
            let mut keys = Keys::new(engine, mapped, usize::MAX);
            keys.add_members(engine.group(id.as_str()));
            keys.push(UserKey::Group(id.clone()));
            keys.finish()
        };
        let mut lists = Vec::from_iter([list(by_name), list(by_home)].into_iter().flatten());
        lists.dedup();
        Self { lists }
    }
}

/// The keys of the users who are given one of these roles; `None` if they are more than `limit`.
fn by_roles<'a>(
    engine: &Engine,
    roles: impl Iterator<Item = &'a RoleId>,
    limit: usize,
) -> Option<Vec<UserKey>> {
    let mut keys = Keys::new(engine, by_name, limit);
    for role in roles {
        keys.add_holders(role)?;
    }
    keys.finish()
}

/// The keys of the users who may hold a right in one of these tenants; `None` if tenants do not count.
fn by_tenants<'a>(
    engine: &Engine,
    tenants: impl IntoIterator<Item = Option<&'a TenantId>>,
    gives: &impl Fn(&RightSet) -> bool,
) -> Option<Vec<UserKey>> {
    if engine.is_single_tenant() {
        return None;
    }
    let mut keys = Keys::new(engine, by_home, usize::MAX);
    for role in &engine.shared().roles {
        if role.platform && gives(&role.potential) {
            keys.add_holders(&role.id)?;
        }
    }
    let is_wanted = |binding: &Binding| {
        (engine.role(binding.role.as_str())).is_some_and(|role| gives(&role.potential))
    };
    for tenant in tenants {
        // A binding that names no tenant, and is not of a tenant's group, is at its holder's home.
        keys.push(UserKey::Home(tenant.cloned()));
        let Some(tenant) = tenant else { continue };
        for above in [tenant]
            .into_iter()
            .chain(engine.ancestors(tenant.as_str()))
        {
            keys.push(UserKey::Home(Some(above.clone())));
            keys.push(UserKey::BoundAt(above.clone()));
            let groups = engine.groups().binding_at(Some(above));
            keys.add_members(groups.filter(|group| group.roles.iter().any(is_wanted)))?;
        }
    }
    keys.finish()
}

/// As [`by_tenants`], but of those who are at home there only the ones who are given a wanted role.
/// This is short even where a tenant is large and the role is common in others.
fn by_local_roles(
    engine: &Engine,
    tenants: &[Option<&TenantId>],
    is_wanted: &impl Fn(&RoleNode) -> bool,
    or_grants: bool,
) -> Option<Vec<UserKey>> {
    if engine.is_single_tenant() {
        return None;
    }
    let mut keys = Keys::new(engine, by_name, MAX_LOCAL_KEYS);
    let mut own = Vec::new();
    for role in engine.shared().roles.iter().filter(|role| is_wanted(role)) {
        match role.platform {
            true => keys.add_holders(&role.id)?,
            false => own.push(&role.id),
        }
    }
    let is_wanted = |id: &RoleId| engine.role(id.as_str()).is_some_and(|role| is_wanted(role));
    let gives = |group: &&Group| group.roles.iter().any(|binding| is_wanted(&binding.role));
    keys.add_members(engine.groups().binding_at(None).filter(gives))?;
    for &tenant in tenants {
        // Users of no tenant have no such keys.
        let tenant = tenant?;
        let line = Vec::from_iter(
            [tenant]
                .into_iter()
                .chain(engine.ancestors(tenant.as_str())),
        );
        let owners = line.iter().copied().map(Some).chain([None]);
        let custom = (owners.flat_map(|id| engine.custom_roles_of(id))).map(|role| &role.id);
        let roles = Vec::from_iter(custom.filter(|id| is_wanted(id)).chain(own.iter().copied()));
        for &above in &line {
            let given = roles.iter().map(|&id| Some(id.clone()));
            for role in given.chain(or_grants.then_some(None)) {
                keys.push(UserKey::GivenAtHome(above.clone(), role))?;
            }
            keys.push(UserKey::BoundAt(above.clone()))?;
            keys.add_members(engine.groups().binding_at(Some(above)).filter(gives))?;
        }
    }
    keys.finish()
}

fn by_name(_: &Group, external: &str) -> UserKey {
    UserKey::ProviderGroup(external.to_owned())
}

/// Many tenants' providers have a group of one name, but a tenant's mapping admits only its own users.
fn by_home(group: &Group, external: &str) -> UserKey {
    match &group.tenant {
        Some(_) => UserKey::Home(group.tenant.clone()),
        None => by_name(group, external),
    }
}

struct Keys<'e> {
    engine: &'e Engine,
    /// The key of those whom a group's `external` name admits.
    mapped: fn(&Group, &str) -> UserKey,
    limit: usize,
    seen: HashSet<&'e GroupId>,
    keys: Vec<UserKey>,
}

impl<'e> Keys<'e> {
    fn new(engine: &'e Engine, mapped: fn(&Group, &str) -> UserKey, limit: usize) -> Self {
        Self {
            engine,
            mapped,
            limit,
            seen: HashSet::default(),
            keys: Vec::new(),
        }
    }

    /// `None` once there are too many.
    fn push(&mut self, key: UserKey) -> Option<()> {
        self.keys.push(key);
        (self.keys.len() <= self.limit).then_some(())
    }

    fn add_holders(&mut self, role: &RoleId) -> Option<()> {
        self.push(UserKey::Role(role.clone()))?;
        self.add_members(self.engine.groups().binding(role))
    }

    fn add_members(&mut self, groups: impl IntoIterator<Item = &'e Group>) -> Option<()> {
        let mut pending = Vec::new();
        for group in groups {
            self.add_group(group, &mut pending)?;
        }
        while let Some(parent) = pending.pop() {
            for group in self.engine.groups().members(parent) {
                self.add_group(group, &mut pending)?;
            }
        }
        Some(())
    }

    fn add_group(&mut self, group: &'e Group, pending: &mut Vec<&'e GroupId>) -> Option<()> {
        if self.seen.insert(&group.id) {
            pending.push(&group.id);
            self.push(UserKey::Group(group.id.clone()))?;
            if let Some(external) = &group.external {
                self.push((self.mapped)(group, external))?;
            }
        }
        Some(())
    }

    fn finish(mut self) -> Option<Vec<UserKey>> {
        let is_whole = self.keys.len() <= self.limit;
        self.keys.sort_unstable();
        self.keys.dedup();
        is_whole.then_some(self.keys)
    }
}
