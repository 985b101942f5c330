//! Which parts of the structure an approval rests on, and which a change alters.
//!
//! The gate reads the structure from memory, so a store cannot see what it has read. Two changes
//! conflict if one alters a topic that the other rests on. A topic too many costs a second try. One
//! too few lets a change through on a structure that is gone.

use std::fmt;

use foldhash::HashSet;

use super::{Authority, Change, ConnectionRights, added};
use crate::directory::{Binding, Group, Resources, Tenant, User};
use crate::{Engine, GroupId, ProviderGroups, Query, ResourceId, RoleId, TenantId, Weigh};

/// A part of the structure.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Topic {
    /// The customisations, the settings, and whether there is any tenant.
    Shared,
    /// Its record, and whether it has children.
    Tenant(TenantId),
    /// Its record, or that it has none.
    Group(GroupId),
    /// Likewise.
    Role(RoleId),
    /// Which groups are members of this one.
    Subgroups(GroupId),
    /// Which of a tenant's groups a provider's groups lead to.
    Mappings(Option<TenantId>),
    /// All of a tenant's custom roles.
    Roles(Option<TenantId>),
    /// All groups that belong to a tenant, or have a role there.
    Groups(Option<TenantId>),
    /// Which tenants are below this one.
    Tree(TenantId),
    /// Every record of this tenant and of those below it.
    Below(TenantId),
    /// What is left of this tenant's budget. That it has grown does no harm.
    Budget(Option<TenantId>),
}

/// Processes of different releases compare these texts, so they never change.
impl fmt::Display for Topic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fn or_none(id: &Option<TenantId>) -> &str {
            id.as_ref().map_or("", TenantId::as_str)
        }
        let (name, id) = match self {
            Self::Shared => ("shared", ""),
            Self::Tenant(id) => ("tenant", id.as_str()),
            Self::Group(id) => ("group", id.as_str()),
            Self::Role(id) => ("role", id.as_str()),
            Self::Subgroups(id) => ("subgroups", id.as_str()),
            Self::Mappings(id) => ("mappings", or_none(id)),
            Self::Roles(id) => ("roles", or_none(id)),
            Self::Groups(id) => ("groups", or_none(id)),
            Self::Tree(id) => ("tree", id.as_str()),
            Self::Below(id) => ("below", id.as_str()),
            Self::Budget(id) => ("budget", or_none(id)),
        };
        write!(f, "{name}:{id}")
    }
}

/// What an approval rests on.
#[derive(Debug)]
pub struct Grounds {
    engine: Engine,
    /// With a tenant or a group, it has all that they lead to.
    topics: HashSet<Topic>,
}

impl Grounds {
    /// Of a decision that is made with this engine.
    pub fn new(engine: Engine) -> Self {
        let topics = HashSet::from_iter([Topic::Shared]);
        Self { engine, topics }
    }

    /// All of them so far.
    pub fn topics(&self) -> impl Iterator<Item = &Topic> {
        self.topics.iter()
    }

    /// Adds what an authority's rights come from.
    pub fn authority(&mut self, authority: &Authority) {
        if let Authority::Connection { rights, .. } = authority {
            self.connection(rights);
        }
        let Some(actor) = authority.actor() else {
            return;
        };
        self.user(&actor.user);
        self.tenant(actor.subject.credential.tenant());
        if let Some(claims) = &actor.claims {
            self.tenant(claims.tenant.as_ref());
            self.bindings(&claims.roles);
            if let ProviderGroups::Listed(names) = &claims.groups {
                self.mapped(actor.user.tenant.as_ref(), names);
            }
        }
    }

    /// Adds what a user's rights come from.
    pub fn user(&mut self, user: &User) {
        let home = user.tenant.as_ref();
        self.tenant(home);
        self.bindings(&user.roles);
        self.groups(&user.groups);
        self.mapped(home, user.idp_groups.as_deref().unwrap_or_default());
        if let Some(said) = &user.idp_sign_in {
            self.tenant(said.tenant.as_ref());
            self.bindings(&said.roles);
            self.mapped(home, said.groups.as_deref().unwrap_or_default());
        }
        if let Some(pushed) = &user.idp_provisioned {
            self.tenant(pushed.tenant.as_ref());
            pushed.roles.iter().for_each(|id| self.role(id));
            self.groups(&pushed.groups);
        }
    }

    /// Adds what the gate consults about a change.
    pub fn change(&mut self, change: Change<'_>) {
        match change {
            Change::NewUser(user)
            | Change::RandomUser(user)
            | Change::InvitedUser(user)
            | Change::Erasure(user)
            | Change::SignOut(user) => self.user(user),
            Change::Revocation(owner, _, tokens) => {
                self.user(owner);
                tokens.iter().for_each(|it| self.tenant(it.tenant.as_ref()));
            }
            Change::User(before, after) => [before, after].into_iter().for_each(|it| self.user(it)),
            Change::Join(before, after, tenant) | Change::Leave(before, after, tenant) => {
                [before, after].into_iter().for_each(|it| self.user(it));
                self.tenant(Some(tenant));
                // What is bound below it ends too.
                self.topics.insert(Topic::Tree(tenant.clone()));
            }
            Change::Group(group) => self.changed_group(group),
            Change::Role(role) => {
                self.role(&role.id);
                self.tenant(role.tenant.as_ref());
                self.topics.insert(Topic::Roles(role.tenant.clone()));
                self.topics.extend(role.tenant.clone().map(Topic::Tree));
            }
            Change::Tenant(it)
            | Change::RandomTenant(it)
            | Change::TenantDeletion(it)
            | Change::Provider(it) => {
                self.changed_tenant(it);
            }
            Change::Token(owner, token, resources) => {
                self.user(owner);
                self.tenant(token.tenant.as_ref());
                self.resources(&token.consent, resources);
            }
            Change::App(_, consents, resources) => self.resources(consents, resources),
            Change::Admission(it) | Change::Invitation(it) | Change::AuditEntry(it) => {
                self.tenant(it)
            }
            Change::NewConnection(it) | Change::ConnectionToken(it) => self.connection(it),
            Change::ConnectionRoles(it, added, _) => {
                self.connection(it);
                added.iter().for_each(|id| self.role(id));
            }
            Change::Disconnection(it, groups) => {
                self.connection(it);
                self.groups(groups);
            }
            Change::Customisation(..)
            | Change::AccessRequest(_)
            | Change::Provisioned(_)
            | Change::Internal => {}
        }
    }

    fn tenant(&mut self, id: Option<&TenantId>) {
        if let Some(id) = id.filter(|&id| self.topics.insert(Topic::Tenant(id.clone()))) {
            let above = self.engine.ancestors(id.as_str()).cloned();
            self.topics.extend(above.map(Topic::Tenant));
        }
    }

    fn role(&mut self, id: &RoleId) {
        if self.topics.insert(Topic::Role(id.clone())) {
            let owner = (self.engine.custom_role(id.as_str())).and_then(|it| it.tenant.clone());
            self.tenant(owner.as_ref());
        }
    }

    fn bindings(&mut self, bindings: &[Binding]) {
        for binding in bindings {
            self.role(&binding.role);
            self.tenant(binding.tenant.as_ref());
        }
    }

    fn groups<'a>(&mut self, ids: impl IntoIterator<Item = &'a GroupId>) {
        let engine = self.engine.clone();
        let mut pending: Vec<&GroupId> = Vec::from_iter(ids);
        while let Some(id) = pending.pop() {
            if self.topics.insert(Topic::Group(id.clone()))
                && let Some(group) = engine.group(id.as_str())
            {
                self.tenant(group.tenant.as_ref());
                self.bindings(&group.roles);
                pending.extend(&group.member_of);
            }
        }
    }

    fn mapped(&mut self, home: Option<&TenantId>, names: &[String]) {
        let engine = self.engine.clone();
        for tenant in [home.cloned(), None] {
            for name in names {
                let mappings = engine.groups().mappings(&tenant).into_iter();
                self.groups(mappings.flat_map(|it| it.under(name.as_str())));
            }
            self.topics.insert(Topic::Mappings(tenant));
        }
    }

    fn connection(&mut self, rights: &ConnectionRights) {
        self.tenant(rights.tenant.as_ref());
        rights.roles.iter().for_each(|id| self.role(id));
    }

    fn resources(&mut self, ids: &[ResourceId], resources: &Resources) {
        let mut query = Query::at(crate::Timestamp::MAX);
        for id in ids {
            (query.resource, query.resources) = (Some(id), Some(resources));
            self.tenant(query.resource_tenant().map(TenantId::from).as_ref());
        }
    }

    /// Its members are found through all the groups below it.
    fn changed_group(&mut self, group: &Group) {
        self.tenant(group.tenant.as_ref());
        self.bindings(&group.roles);
        self.groups(&group.member_of);
        let engine = self.engine.clone();
        let mut pending = vec![&group.id];
        while let Some(id) = pending.pop() {
            if self.topics.insert(Topic::Subgroups(id.clone())) {
                self.groups([id]);
                pending.extend(engine.groups().members(id).map(|it| &it.id));
            }
        }
    }

    fn changed_tenant(&mut self, tenant: &Tenant) {
        self.tenant(Some(&tenant.id));
        self.tenant(tenant.parent.as_ref());
        let (engine, id) = (&self.engine, &tenant.id);
        let old = engine.tenant(id.as_str());
        let terms = |it: &Tenant| (it.parent.clone(), it.modules.clone(), it.deleted);
        if old.is_some_and(|old| terms(old) == terms(tenant) && old.provider == tenant.provider) {
            return;
        }
        self.topics.insert(Topic::Below(id.clone()));
        if let Some(old) = old {
            // Whoever has a role above it, by whatever group, loses or gains it.
            let parents = old.parent.iter().chain(&tenant.parent);
            let above = parents.flat_map(|id| engine.ancestors(id.as_str()).chain([id]));
            let places = above.cloned().map(Some).chain([None]);
            self.topics.extend(places.map(Topic::Groups));
        }
    }
}

impl Change<'_> {
    /// The topics that it alters.
    pub fn alters(self, before: &Engine, after: &Engine) -> Vec<Topic> {
        let mut topics = Vec::new();
        let (owner, grows) = match self {
            Self::Customisation(..) => return vec![Topic::Shared],
            Self::Role(role) => {
                topics.extend([
                    Topic::Role(role.id.clone()),
                    Topic::Roles(role.tenant.clone()),
                ]);
                (
                    role.tenant.as_ref(),
                    grows(before.custom_role(role.id.as_str()), role),
                )
            }
            Self::Group(group) => {
                alters_of_group(&super::valid::present(before, group), group, &mut topics);
                (
                    group.tenant.as_ref(),
                    grows(before.group(group.id.as_str()), group),
                )
            }
            Self::Tenant(tenant)
            | Self::RandomTenant(tenant)
            | Self::TenantDeletion(tenant)
            | Self::Provider(tenant) => {
                alters_of_tenant(tenant, [before, after], &mut topics);
                let is_recharged = before.payer(&tenant.id) != after.payer(&tenant.id);
                (
                    Some(&tenant.id),
                    is_recharged || grows(before.tenant(tenant.id.as_str()), tenant),
                )
            }
            _ => return topics,
        };
        for engine in [before, after] {
            let line = (owner.into_iter()).flat_map(|id| engine.ancestors(id.as_str()).chain([id]));
            topics.extend(line.cloned().map(Topic::Below));
        }
        let payer = owner.map(|id| after.payer(id).clone());
        topics.extend(grows.then_some(Topic::Budget(payer)));
        topics
    }
}

fn grows<R: Weigh>(old: Option<&R>, new: &R) -> bool {
    old.is_none_or(|old| old.weight() < new.weight())
}

fn alters_of_group(old: &Group, new: &Group, topics: &mut Vec<Topic>) {
    topics.extend([
        Topic::Group(new.id.clone()),
        Topic::Groups(new.tenant.clone()),
    ]);
    let bound = (old.roles.iter().chain(&new.roles)).filter_map(|it| it.tenant.clone());
    topics.extend(bound.map(|id| Topic::Groups(Some(id))));
    let parents = added(&old.member_of, &new.member_of).cloned();
    topics.extend(parents.map(Topic::Subgroups));
    if old.external != new.external {
        topics.push(Topic::Mappings(new.tenant.clone()));
    }
}

fn alters_of_tenant(tenant: &Tenant, [before, after]: [&Engine; 2], topics: &mut Vec<Topic>) {
    topics.push(Topic::Tenant(tenant.id.clone()));
    if !before.has_tenants() {
        topics.push(Topic::Shared);
    }
    for engine in [before, after] {
        let above = engine.ancestors(tenant.id.as_str());
        topics.extend(above.cloned().map(Topic::Tree));
        let parent = engine.tenants().stored_parent(tenant.id.as_str());
        let flips =
            |id: &&TenantId| before.tenants().has_children(id) != after.tenants().has_children(id);
        topics.extend(parent.filter(flips).cloned().map(Topic::Tenant));
    }
}
