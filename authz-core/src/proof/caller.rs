//! The caller whom a proof shows, and the evaluator's decision for them.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::encode::{Atom, Setting};
use super::manifest::{NamedResource, Route};
use super::placement::HOME;
use super::sources::{Origin, Sources};
use crate::directory::{
    AclEntry, Binding, CustomRole, Effect, Group, Principal, Resource, Resources, User,
};
use crate::{
    Credential, Edit, Engine, Query, ResourceId, SignIn, Subject, TenantId, Timestamp, Via,
};

const USER: &str = "caller";

/// Any time will do.
const NOW: i64 = 2_000_000_000;

/// A made-up caller and their request. Whatever it does not list, they lack. Tenants are numbered,
/// and 0 is the user's home.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Caller {
    /// `None` if they are anonymous.
    pub via: Option<Via>,
    /// A token's scopes.
    pub scopes: Vec<String>,
    /// The requesting app.
    pub app: Option<String>,
    /// What they hold in each tenant where they have a role.
    pub holds: BTreeMap<usize, Holding>,
    /// Whether their roles come through a group.
    pub through_group: bool,
    /// If not, tenant 0 stands for no tenant.
    pub has_home: bool,
    /// The tenant that each `tenant` expression gives.
    pub tenants: BTreeMap<String, usize>,
    /// The resources that the rules name.
    pub resources: Vec<ResourceFacts>,
    /// The `when` expressions that hold.
    pub conditions: BTreeSet<String>,
    /// The classes that their sign-in met.
    pub acr: Vec<String>,
    /// How many seconds ago they signed in.
    pub auth_age: Option<u64>,
}

/// What a [`Caller`] holds in one tenant. If nothing, they have a role there that gives nothing.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Holding {
    /// Roles of the policy.
    pub roles: Vec<String>,
    /// The grants of a custom role.
    pub permissions: Vec<String>,
}

/// What is true of a resource in a [`Caller`]'s request.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct ResourceFacts {
    /// Its kind.
    pub kind: String,
    /// The expression that names it; `None` for an item of a listing.
    pub id: Option<String>,
    /// The tenant that it is in.
    pub tenant: Option<usize>,
    /// Whether the user owns it.
    pub owner: bool,
    /// Whether it is marked public.
    pub public: bool,
    /// Whether it is in the credential's consent list.
    pub consent: bool,
    /// The actions that its ACL allows the user.
    pub acl: Vec<String>,
}

impl Caller {
    pub(super) fn new(
        setting: &Setting<'_, '_>,
        atoms: &[Atom<'_>],
        sources: &Sources<'_>,
    ) -> Self {
        let placement = setting.placement;
        let tenants = placement.tenants.iter();
        let mut caller = Self {
            via: setting.via,
            app: setting.app.map(str::to_owned),
            through_group: setting.through_group,
            has_home: placement.has_home,
            tenants: tenants.map(|(&text, &at)| (text.to_owned(), at)).collect(),
            ..Self::default()
        };
        let mut resources = BTreeMap::<_, ResourceFacts>::new();
        for atom in atoms {
            match *atom {
                Atom::Member(tenant) => _ = caller.holds.entry(tenant).or_default(),
                Atom::Holds { source, tenant } => caller.give(sources.get(source), tenant),
                Atom::Scope(source) => caller.give(sources.get(source), HOME),
                Atom::Consent(it) => resources.entry(it).or_default().consent = true,
                Atom::Acl(it, action) => resources.entry(it).or_default().acl.push(action.into()),
                Atom::Owner(it) => resources.entry(it).or_default().owner = true,
                Atom::Public(it) => resources.entry(it).or_default().public = true,
                Atom::Age(age) => {
                    caller.auth_age = caller.auth_age.into_iter().chain([age.0]).min()
                }
                Atom::Acr(class) => caller.acr.push(class.to_owned()),
                Atom::When(text) => _ = caller.conditions.insert(text.to_owned()),
            }
        }
        for (resource @ (kind, id), &tenant) in &placement.resources {
            caller.resources.push(ResourceFacts {
                kind: (*kind).to_owned(),
                id: id.map(str::to_owned),
                tenant,
                ..resources.remove(resource).unwrap_or_default()
            });
        }
        caller
    }

    fn give(&mut self, source: Option<Origin<'_>>, tenant: usize) {
        let (list, name) = match source {
            Some(Origin::Role(it)) => (&mut self.holds.entry(tenant).or_default().roles, it),
            Some(Origin::Grant(it)) => (&mut self.holds.entry(tenant).or_default().permissions, it),
            Some(Origin::Scope(it)) => (&mut self.scopes, it),
            None => return,
        };
        list.push(name.to_owned());
    }

    /// Whether the question was about an item of a listing, rather than the call.
    pub fn is_about_item(&self) -> bool {
        self.resources.iter().any(|resource| resource.id.is_none())
    }

    /// Asks the evaluator. `engine` is for the caller's requesting app.
    pub(super) fn passes(&self, route: &Route, engine: &Engine) -> bool {
        let subject = self.via.map(|via| self.subject(via, engine));
        let resources = Resources::from_iter(self.resources.iter().map(|facts| {
            let mut resource = Resource::new().public(facts.public);
            resource.tenant = facts.tenant.and_then(|number| self.tenant(number));
            resource.owner = facts.owner.then(|| USER.into());
            let user = Principal::User(USER.into());
            (resource.acl).push(AclEntry::new(Effect::Allow, user, &facts.acl));
            (facts.resource_id(), resource)
        }));
        let before_now = |age| Timestamp::from_unix_seconds(NOW.saturating_sub_unsigned(age));
        let sign_in = SignIn {
            at: self.auth_age.map(before_now),
            acr: self.acr.clone(),
        };
        let with_item = self.is_about_item();
        route.rules_for(self.via).iter().all(|rule| {
            let tenant = rule
                .tenant()
                .and_then(|it| self.tenant(*self.tenants.get(it)?));
            let mut query = Query {
                tenant: tenant.as_ref().map(TenantId::as_str),
                resources: Some(&resources),
                sign_in: Some(&sign_in),
                ..Query::at(Timestamp::from_unix_seconds(NOW))
            };
            for (index, text) in rule.expressions.conditions.iter().enumerate() {
                (query.conditions).answer(index, self.conditions.contains(text));
            }
            rule.decisions(with_item).into_iter().all(|resource| {
                let id = resource.map(resource_id);
                let query = Query {
                    resource: id.as_ref(),
                    ..query
                };
                rule.compiled.decide(subject.as_ref(), &query).is_ok()
            })
        })
    }

    fn tenant(&self, number: usize) -> Option<TenantId> {
        (number != HOME || self.has_home).then(|| number.to_string().into())
    }

    fn subject(&self, via: Via, engine: &Engine) -> Subject {
        let (mut user, mut edits) = (User::new(USER), Vec::new());
        user.tenant = self.tenant(HOME);
        for (&number, holding) in &self.holds {
            // No role of a policy has an `@` in its name.
            let mut custom = CustomRole::new(format!("@{number}"));
            custom.grants.clone_from(&holding.permissions);
            let is_needed = !holding.permissions.is_empty() || holding.roles.is_empty();
            let roles = holding.roles.iter().map(String::as_str);
            for role in roles.chain(is_needed.then_some(custom.id.as_str())) {
                let mut binding = Binding::new(role);
                binding.tenant = self.tenant(number);
                user.roles.push(binding);
            }
            edits.push(Edit::PutRole(custom));
        }
        if self.through_group {
            let mut group = Group::new("callers");
            group.roles = std::mem::take(&mut user.roles);
            group.bound_to = Some(vec!["*".to_owned()]);
            user.groups.push(group.id.clone());
            edits.push(Edit::PutGroup(group));
        }
        let credential = match via {
            Via::Session => Credential::session(),
            Via::Token => Credential::token(&self.scopes),
            Via::App => Credential::app(),
        };
        let consented = self.resources.iter().filter(|facts| facts.consent);
        let credential = credential.with_consent(consented.map(ResourceFacts::resource_id));
        engine.updated(edits).resolve(&user, None, credential)
    }
}

impl ResourceFacts {
    fn resource_id(&self) -> ResourceId {
        resource_id((&self.kind, self.id.as_deref()))
    }
}

/// An expression stands for its own value. None is empty, which leaves that id to a listing's item.
fn resource_id((kind, id): NamedResource<'_>) -> ResourceId {
    ResourceId::new(kind, id.unwrap_or_default())
}
