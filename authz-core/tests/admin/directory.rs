//! A directory in memory, and the verdicts on changes to it.

use std::pin::pin;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use authz_core::admin::{
    Actor, Amendment, Authority, Candidates, Change, ConnectionRights, Directory, Objection,
    Sponsorship, approve,
};
use authz_core::directory::{
    ApiToken, Binding, CustomRole, Group, IssuerLimits, Resources, Structure, Tenant, User,
};
use authz_core::policy::Part;
use authz_core::{Credential, Engine, Policy, TenantId, Timestamp, UserId};

use crate::common::{at, find, includes, load, now};

pub type Verdict = Result<(), Objection>;

pub const OK: Verdict = Ok(());
pub const TICK: Duration = Duration::from_micros(1);

/// The actor that stands for the application itself.
pub const APP: &str = "";

/// It is confined to acme.
pub const ISSUER: &str = "https://id.acme.example";

/// A connection into acme, whose token the application got.
pub fn connection(roles: &[&str]) -> ConnectionRights {
    ConnectionRights {
        id: "idp".into(),
        tenant: Some("acme".into()),
        issuer: ISSUER.into(),
        roles: names(roles),
        sponsors: Vec::new(),
    }
}

pub fn token(user: &str, scopes: &[&str]) -> ApiToken {
    let mut token = ApiToken::new("id", [0; 32].into(), user, now());
    (token.name, token.scopes) = ("ci".into(), names(scopes));
    token
}

/// When the role of `temp` ends.
pub fn end() -> Timestamp {
    at("2030-01-01T00:00:00Z")
}

pub fn closed(part: Part) -> Verdict {
    Err(Objection::Closed(part))
}

pub fn unassignable(role: &str) -> Verdict {
    Err(Objection::NotAssignable(role.into()))
}

pub fn lacks(permission: &str) -> Verdict {
    Err(Objection::NotHeld(permission.into()))
}

#[track_caller]
pub fn invalid(verdict: Verdict) -> String {
    match verdict {
        Err(objection @ Objection::Invalid { .. }) => objection.to_string(),
        other => panic!("expected invalid input, got {other:?}"),
    }
}

pub fn binding(text: &str) -> Binding {
    let parts = text.split_once('@');
    parts.map_or(Binding::new(text), |(role, at)| Binding::new(role).at(at))
}

pub fn names<T: for<'a> From<&'a str>>(names: &[&str]) -> Vec<T> {
    names.iter().map(|&name| name.into()).collect()
}

#[derive(Debug, Clone)]
pub struct World {
    pub policy: Policy,
    pub structure: Structure,
    pub users: Vec<User>,
    pub resources: Resources,
    pub credential: Credential,
    pub tokens: Vec<ApiToken>,
    pub connections: Vec<ConnectionRights>,
}

impl World {
    pub fn new() -> Self {
        Self::with_policy("")
    }

    /// `top` goes before the policy file.
    pub fn with_policy(top: &str) -> Self {
        Self::of(&format!("{top}\n{}", include_str!("policy.toml")))
    }

    /// Each pair is a table of the policy file, and a line to add to it.
    pub fn with_keys(keys: &[(&str, &str)]) -> Self {
        let add = |policy: String, (table, line): &(&str, &str)| {
            let header = format!("[{table}]\n");
            assert!(policy.contains(&header), "{table}");
            policy.replace(&header, &format!("{header}{line}\n"))
        };
        Self::of(&keys.iter().fold(include_str!("policy.toml").into(), add))
    }

    /// With the parts that the policy file lacks. `manager` has their key, and `granted` does not.
    pub fn with_all_parts() -> Self {
        let parts = ["provisioning", "service_accounts", "erasure", "apps"];
        let lines = parts.map(|part| format!("{part} = \"docs:write\""));
        Self::with_keys(&[("manage", &lines.join("\n"))])
    }

    fn of(policy: &str) -> Self {
        let policy = policy.parse().unwrap();
        let cases = load(include_str!("directory.toml"), &policy);
        Self {
            structure: cases.structure().clone(),
            users: cases.users().to_vec(),
            resources: cases.resources().clone(),
            credential: Credential::session(),
            tokens: Vec::new(),
            connections: Vec::new(),
            policy,
        }
    }

    /// Actors use a token with these scopes.
    pub fn by_token(mut self, scopes: &[&str]) -> Self {
        self.credential = Credential::token(scopes.iter().copied());
        self
    }

    pub fn with(mut self, id: &str, edit: impl FnOnce(&mut User)) -> Self {
        edit(self.users.iter_mut().find(|user| user.id == id).unwrap());
        self
    }

    pub fn with_role(self, id: &str, role: &str) -> Self {
        self.with(id, |user| user.roles.push(binding(role)))
    }

    pub fn with_group(mut self, id: &str, edit: impl FnOnce(&mut Group)) -> Self {
        let groups = &mut self.structure.groups;
        edit(groups.iter_mut().find(|group| group.id == id).unwrap());
        self
    }

    pub fn engine(&self) -> Engine {
        let mut limits = IssuerLimits::default();
        limits.tenant = Some("acme".into());
        let engine = Engine::new(self.policy.clone(), self.structure.clone(), None);
        engine.with_issuers([(ISSUER.to_owned(), limits)])
    }

    pub fn stored(&self, id: &str) -> User {
        find(&self.users, id).clone()
    }

    pub fn actor(&self, id: &str) -> Actor {
        let credential = self.credential.clone();
        Actor::new(&self.engine(), self.stored(id), None, credential, now())
    }

    pub fn authority(&self, actor: &str) -> Authority {
        match actor {
            APP => Authority::Application,
            _ => Authority::Person(self.actor(actor)),
        }
    }

    pub fn check(&self, actor: &str, change: Change<'_>) -> Verdict {
        self.approve(&self.authority(actor), change, &self.engine())
    }

    pub fn approve(&self, authority: &Authority, change: Change<'_>, engine: &Engine) -> Verdict {
        self.amendments(authority, change, engine).map(drop)
    }

    pub fn amendments(
        &self,
        authority: &Authority,
        change: Change<'_>,
        engine: &Engine,
    ) -> Result<Vec<Amendment>, Objection> {
        let mut directory = self;
        let approval = pin!(approve(authority, change, engine, &mut directory, now()));
        match approval.poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(verdict) => Ok(verdict?.into_parts().1),
            Poll::Pending => panic!("the directory never waits"),
        }
    }

    /// A connection into acme, whose token this user has just got.
    pub fn sponsored(&self, user: &str, roles: &[&str]) -> ConnectionRights {
        let mut rights = connection(roles);
        let (rank, user) = (self.actor(user).rank(rights.tenant.as_ref()), user.into());
        rights.sponsors.push(Sponsorship { user, rank });
        rights
    }

    fn find(&self, candidates: &Candidates) -> Vec<&User> {
        let is_found = |user: &&User| includes(candidates, user);
        self.users.iter().filter(is_found).collect()
    }

    pub fn user(&self, actor: &str, id: &str, edit: impl FnOnce(&mut User)) -> Verdict {
        let (before, mut after) = (self.stored(id), self.stored(id));
        edit(&mut after);
        self.check(actor, Change::User(&before, &after))
    }

    pub fn give(&self, actor: &str, id: &str, role: &str) -> Verdict {
        self.user(actor, id, |user| user.roles.push(binding(role)))
    }

    pub fn take(&self, actor: &str, id: &str, role: &str) -> Verdict {
        self.user(actor, id, |user| user.roles.retain(|b| b.role != role))
    }

    pub fn grant(&self, actor: &str, id: &str, grant: &str) -> Verdict {
        self.user(actor, id, |user| user.grants.push(grant.into()))
    }

    pub fn join(&self, actor: &str, id: &str, group: &str) -> Verdict {
        self.user(actor, id, |user| user.groups.push(group.into()))
    }

    pub fn archive(&self, actor: &str, id: &str) -> Verdict {
        self.user(actor, id, |user| user.archived = true)
    }

    /// Edits a group; one that does not exist is new, in `acme`.
    pub fn group(&self, actor: &str, id: &str, edit: impl FnOnce(&mut Group)) -> Verdict {
        let found = self.structure.groups.iter().find(|group| group.id == id);
        let mut group = found.cloned().unwrap_or_else(|| Group::new(id));
        if found.is_none() {
            group.tenant = Some("acme".into());
        }
        edit(&mut group);
        self.check(actor, Change::Group(&group))
    }

    /// Edits a custom role; one that does not exist is new, in `acme`.
    pub fn role(&self, actor: &str, id: &str, edit: impl FnOnce(&mut CustomRole)) -> Verdict {
        let mut new = CustomRole::new(id);
        new.tenant = Some("acme".into());
        let found = self.structure.roles.iter().find(|role| role.id == id);
        let mut role = found.cloned().unwrap_or(new);
        edit(&mut role);
        self.check(actor, Change::Role(&role))
    }

    pub fn customise(&self, actor: &str, role: &str, grants: &[&str]) -> Verdict {
        let grants = names(grants);
        self.check(actor, Change::Customisation(&role.into(), Some(&grants)))
    }

    pub fn tenant(&self, actor: &str, id: &str, edit: impl FnOnce(&mut Tenant)) -> Verdict {
        let found = self.structure.tenants.iter().find(|tenant| tenant.id == id);
        let mut tenant = found.cloned().unwrap_or_else(|| Tenant::new(id));
        edit(&mut tenant);
        self.check(actor, Change::Tenant(&tenant))
    }

    pub fn reparent(&self, actor: &str, id: &str, parent: Option<&str>) -> Verdict {
        self.tenant(actor, id, |tenant| tenant.parent = parent.map(Into::into))
    }
}

/// It shows only the users who are candidates, as a store may.
impl Directory for &World {
    type Error = Objection;

    async fn user(&mut self, id: &UserId) -> Result<Option<User>, Objection> {
        Ok(self.users.iter().find(|user| user.id == *id).cloned())
    }

    async fn each_user(
        &mut self,
        candidates: Candidates,
        visit: &mut (dyn FnMut(User) -> bool + Send),
    ) -> Verdict {
        self.find(&candidates).into_iter().cloned().all(visit);
        Ok(())
    }

    async fn tokens_minted_by(&mut self, id: &UserId) -> Result<Vec<ApiToken>, Objection> {
        let tokens = self.tokens.iter().cloned();
        Ok((tokens.filter(|it| it.minted_by.as_ref() == Some(id))).collect())
    }

    async fn connections(
        &mut self,
        tenants: Option<Vec<TenantId>>,
    ) -> Result<Vec<ConnectionRights>, Objection> {
        let mut found = self.connections.clone();
        if let Some(tenants) = tenants {
            found.retain(|it| it.tenant.as_ref().is_some_and(|id| tenants.contains(id)));
        }
        Ok(found)
    }

    async fn is_pushed_by(&mut self, _: &UserId, _: &str) -> Result<bool, Objection> {
        Ok(false)
    }
}
