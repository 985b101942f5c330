//! Every caller that a vocabulary can tell apart, and the evaluator's decisions for them.

use std::collections::BTreeMap;

use authz_core::directory::{
    AclEntry, Binding, CustomRole, Effect, Group, Principal, Resource, Resources, Structure,
    Tenant, User,
};
use authz_core::proof::Caller;
use authz_core::{
    CompiledRule, Credential, Engine, Policy, Query, ResourceId, SignIn, Subject, Timestamp, Via,
};

use crate::generate::{CHILD, Vocabulary, Written};

const NOW: i64 = 1_800_000_000;

/// A custom role that gives nothing. Each permission has one too, of its own name.
const EMPTY: &str = "empty";

#[derive(Debug, Clone, Default)]
pub struct Person {
    pub via: Option<Via>,
    pub scopes: Vec<String>,
    /// Each role, of the policy or custom, and its tenant.
    pub roles: Vec<(String, usize)>,
    grants: Vec<String>,
    consent: Vec<ResourceId>,
    is_in_app: bool,
    through_group: bool,
    is_homeless: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Request {
    tenants: BTreeMap<String, String>,
    resources: Resources,
    conditions: Vec<String>,
    sign_in: SignIn,
}

/// One thing that varies: how many values it has, and how to set one.
type Axis<'a, T> = (usize, Box<dyn Fn(&mut T, usize) + 'a>);

fn flag<'a, T>(set: impl Fn(&mut T) + 'a) -> Axis<'a, T> {
    (
        2,
        Box::new(move |it, value| (0..value).for_each(|_| set(it))),
    )
}

fn product<T: Clone + Default>(axes: &[Axis<'_, T>]) -> Vec<T> {
    axes.iter().fold(vec![T::default()], |all, (count, set)| {
        let mut wider = Vec::new();
        for value in 0..*count {
            wider.extend(all.iter().cloned().map(|mut one| {
                set(&mut one, value);
                one
            }));
        }
        wider
    })
}

fn id(expression: Option<&str>) -> ResourceId {
    ResourceId::new("doc", expression.unwrap_or("item"))
}

fn allowing(actions: &[impl ToString]) -> Vec<AclEntry> {
    let actions = actions.iter().map(ToString::to_string);
    vec![AclEntry::new(
        Effect::Allow,
        Principal::User("u".into()),
        actions,
    )]
}

impl Vocabulary {
    pub fn count(&self) -> usize {
        let people = self.person_axes().into_iter().map(|(count, _)| count);
        people
            .chain(self.request_axes().into_iter().map(|(count, _)| count))
            .product()
    }

    /// The anonymous caller comes first.
    pub fn people(&self) -> Vec<Person> {
        [vec![Person::default()], product(&self.person_axes())].concat()
    }

    pub fn requests(&self) -> Vec<Request> {
        product(&self.request_axes())
    }

    fn person_axes(&self) -> Vec<Axis<'_, Person>> {
        let scopes = [&self.scopes[..], &self.permissions].concat();
        let tokens = if self.has_tokens {
            1 << scopes.len()
        } else {
            0
        };
        let credential = move |it: &mut Person, value: usize| {
            it.via = Some([Via::Session, Via::App, Via::Token][value.min(2)]);
            let chosen = (0..scopes.len()).filter(|bit| value.saturating_sub(2) >> bit & 1 == 1);
            it.scopes = chosen.map(|bit| scopes[bit].to_owned()).collect();
        };
        let mut axes: Vec<Axis<'_, Person>> = vec![(2 + tokens, Box::new(credential))];
        let bind = |role: &'static str, tenant| {
            flag(move |it: &mut Person| it.roles.push((role.into(), tenant)))
        };
        axes.extend(self.roles.iter().map(|role| bind(role, 0)));
        axes.extend(self.permissions.iter().map(|&name| match self.has_groups {
            true => bind(name, 0),
            false => flag(move |it: &mut Person| it.grants.push(name.into())),
        }));
        for &tenant in &self.away {
            let roles = [&self.roles[..], &self.permissions, &[EMPTY]].concat();
            axes.extend(roles.into_iter().map(|role| bind(role, tenant)));
        }
        for resource in self.resources() {
            let consent = move |it: &mut Person| it.consent.push(id(resource));
            axes.extend(self.has_consent.then(|| flag(consent)));
        }
        axes.extend(
            self.has_app_roles
                .then(|| flag(|it: &mut Person| it.is_in_app = true)),
        );
        axes.extend(
            self.has_groups
                .then(|| flag(|it: &mut Person| it.through_group = true)),
        );
        axes.extend(
            self.has_homeless
                .then(|| flag(|it: &mut Person| it.is_homeless = true)),
        );
        axes
    }

    fn request_axes(&self) -> Vec<Axis<'_, Request>> {
        let places = 1 + self.away.len();
        let place = |value: usize| Some([&[0], &self.away[..]].concat().get(value)?.to_string());
        let mut axes: Vec<Axis<'_, Request>> = Vec::new();
        for &name in &self.tenants {
            let set =
                move |it: &mut Request, at| _ = it.tenants.insert(name.into(), place(at).unwrap());
            axes.push((places, Box::new(set)));
        }
        for expression in self.resources() {
            let set = move |it: &mut Request, value: usize| {
                let has = |word| {
                    let position = self.facts.iter().position(|it| it.starts_with(word));
                    position.is_some_and(|bit| value >> bit & 1 == 1)
                };
                let mut resource = Resource::new().public(has("public"));
                resource.tenant = place(value >> self.facts.len()).map(Into::into);
                resource.owner = has("owner").then(|| "u".into());
                resource.acl = allowing(has("acl").then_some("read").as_slice());
                it.resources.insert(id(expression), resource);
            };
            axes.push(((places + 1) << self.facts.len(), Box::new(set)));
        }
        for &name in &self.conditions {
            axes.push(flag(move |it: &mut Request| {
                it.conditions.push(name.into())
            }));
        }
        for &class in &self.classes {
            axes.push(flag(move |it: &mut Request| {
                it.sign_in.acr.push(class.into())
            }));
        }
        let age =
            |it: &mut Request, value: usize| it.sign_in.at = self.ages.get(value).copied().map(ago);
        axes.push((self.ages.len() + 1, Box::new(age)));
        axes
    }
}

fn ago(seconds: u64) -> Timestamp {
    Timestamp::from_unix_seconds(NOW - seconds as i64)
}

/// The person and the request that a proof describes.
pub fn described(caller: &Caller) -> (Person, Request) {
    let mut person = Person {
        via: caller.via,
        scopes: caller.scopes.clone(),
        is_in_app: caller.app.is_some(),
        through_group: caller.through_group,
        is_homeless: !caller.has_home,
        ..Person::default()
    };
    for (&tenant, held) in &caller.holds {
        let mut roles = [&held.roles[..], &held.permissions].concat();
        roles.extend(roles.is_empty().then(|| EMPTY.to_owned()));
        person
            .roles
            .extend(roles.into_iter().map(|role| (role, tenant)));
    }
    let mut request = Request::default();
    for (name, tenant) in &caller.tenants {
        request.tenants.insert(name.clone(), tenant.to_string());
    }
    for facts in &caller.resources {
        let mut resource = Resource::new().public(facts.public);
        resource.tenant = facts.tenant.map(|it| it.to_string().into());
        resource.owner = facts.owner.then(|| "u".into());
        resource.acl = allowing(&facts.acl);
        person
            .consent
            .extend(facts.consent.then(|| id(facts.id.as_deref())));
        request.resources.insert(id(facts.id.as_deref()), resource);
    }
    request.conditions = caller.conditions.iter().cloned().collect();
    (request.sign_in.at, request.sign_in.acr) = (caller.auth_age.map(ago), caller.acr.clone());
    (person, request)
}

/// A policy's engines: for no requesting app, and for `crm`.
pub struct Engines(pub [Engine; 2]);

impl Engines {
    pub fn new(policy: &Policy, words: &Vocabulary) -> Self {
        let mut structure = Structure::default();
        for name in [&words.permissions[..], &[EMPTY]].concat() {
            let mut role = CustomRole::new(name);
            role.grants.extend((name != EMPTY).then(|| name.to_owned()));
            structure.roles.push(role);
        }
        for number in 0..=CHILD {
            let mut tenant = Tenant::new(number.to_string());
            tenant.parent = (number == CHILD).then(|| "1".into());
            structure.tenants.push(tenant);
            for role in [&words.roles[..], &words.permissions, &[EMPTY]].concat() {
                let mut group = Group::new(format!("{role}@{number}"));
                group.roles = vec![binding(role, number)];
                group.bound_to = Some(vec!["*".to_owned()]);
                structure.groups.push(group);
            }
        }
        let engine = Engine::new(policy.clone(), structure, None);
        Self([engine.clone(), engine.in_app(Some("crm"))])
    }

    pub fn subject(&self, person: &Person) -> Option<Subject> {
        let mut user = User::new("u");
        user.tenant = (!person.is_homeless).then(|| "0".into());
        user.grants.clone_from(&person.grants);
        for (role, tenant) in &person.roles {
            match person.through_group {
                true => user.groups.push(format!("{role}@{tenant}").into()),
                false => user.roles.push(binding(role, *tenant)),
            }
        }
        let credential = match person.via? {
            Via::Session => Credential::session(),
            Via::Token => Credential::token(&person.scopes),
            _ => Credential::app(),
        };
        let credential = credential.with_consent(person.consent.clone());
        Some(self.0[usize::from(person.is_in_app)].resolve(&user, None, credential))
    }
}

fn binding(role: &str, tenant: usize) -> Binding {
    match tenant {
        0 => Binding::new(role),
        _ => Binding::new(role).at(tenant.to_string()),
    }
}

impl Person {
    /// Whether they have no more than these roles of the policy.
    pub fn has_at_most(&self, roles: &[&str]) -> bool {
        self.grants.is_empty()
            && self
                .roles
                .iter()
                .all(|(it, _)| roles.contains(&it.as_str()))
    }
}

impl Request {
    /// For each subject, whether the rule allows the call; and with `with_item`, a listing's item too.
    pub fn decide(
        &self,
        (written, rule): (&Written, &CompiledRule),
        subjects: &[Option<Subject>],
        with_item: bool,
    ) -> Vec<bool> {
        let resource = written.resource.map(id);
        let mut item = Query::at(ago(0));
        item.tenant = written.tenant.map(|name| self.tenants[name].as_str());
        (item.resource, item.resources) = (resource.as_ref(), Some(&self.resources));
        item.sign_in = Some(&self.sign_in);
        for (index, name) in written.conditions.iter().enumerate() {
            (item.conditions).answer(index, self.conditions.iter().any(|it| it == name));
        }
        let (mut call, is_listing) = (item, written.resource == Some(None));
        call.resource = call.resource.filter(|_| !is_listing);
        let passes = |subject: &Option<Subject>| {
            let allows = |query| rule.decide(subject.as_ref(), query).is_ok();
            allows(&call) && (!(with_item && is_listing) || allows(&item))
        };
        subjects.iter().map(passes).collect()
    }
}
