//! The roles and groups of a user or a group, and why some give nothing.

use std::collections::{BTreeMap, BTreeSet};

use super::Effective;
use super::entity_id::EntityId;
use crate::directory::{Binding, Group, User};
use crate::subject::{Joined, ResolvedBinding, Source, WhyIgnored};
use crate::{Credential, Engine, GroupId, RoleId, Subject, TenantId, Timestamp};

const ANY_APP: &str = "*";

/// A role that a user or group is given, or a group that it is in.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Tie {
    /// The role or group.
    pub to: EntityId,
    /// Where a role applies, with the tenants below.
    pub tenant: Option<TenantId>,
    /// The first instant at which a role no longer applies.
    pub until: Option<Timestamp>,
    /// The group that has the role, or through which one is a member.
    pub through: Option<GroupId>,
    /// Whether it rests on an identity provider's word.
    pub by_provider: bool,
    /// The apps in which a role counts; empty if in any.
    pub apps: Vec<String>,
    /// Why it gives nothing, in any app.
    pub idle: Option<Idle>,
}

/// Why a [`Tie`] gives nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Idle {
    /// The role or group is deleted.
    Deleted,
    /// There is no such role or group.
    Unknown,
    /// Its `until` has passed.
    Ended,
    /// The user is archived.
    Archived,
    /// The provisioning connection does not list the role.
    NotListed,
    /// The provider may not confer it, or no longer speaks for the user.
    IssuerLimits,
    /// The policy gives roles only through groups.
    NotViaGroup,
    /// All the role's permissions are of modules that are off in its tenant.
    ModuleOff,
    /// The group is bound to no app in which the role gives anything.
    NoApp,
    /// The group is bound only to apps that neither the policy nor the role names.
    UnknownApp,
    /// It is a tenant's role, and is bound outside that tenant.
    OtherTenant,
}

impl Tie {
    fn new(to: impl Into<EntityId>, by_provider: bool) -> Self {
        Self {
            to: to.into(),
            tenant: None,
            until: None,
            through: None,
            by_provider,
            apps: Vec::new(),
            idle: None,
        }
    }
}

impl Engine {
    /// The requesting app, and those that the policy's roles and permissions name.
    fn known_apps(&self) -> BTreeSet<&str> {
        let of_roles = self.policy().roles().iter().filter_map(|role| role.app());
        let names = self.policy().permissions().iter();
        let owners = names.filter_map(|it| it.name().split_once(':'));
        let owners = owners.filter_map(|(app, rest)| rest.contains(':').then_some(app));
        match Vec::from_iter(of_roles.chain(self.app())) {
            // A permission may have three parts where there are no apps.
            named if named.is_empty() => BTreeSet::new(),
            named => owners.chain(named).collect(),
        }
    }
}

/// Works out ties, holder by holder.
#[derive(Debug)]
pub struct Ties<'a> {
    engine: &'a Engine,
    now: Timestamp,
    known_apps: BTreeSet<&'a str>,
    in_apps: BTreeMap<String, Engine>,
}

impl<'a> Ties<'a> {
    /// In this state of the directory.
    pub fn new(engine: &'a Engine, now: Timestamp) -> Self {
        Self {
            engine,
            now,
            known_apps: engine.known_apps(),
            in_apps: BTreeMap::new(),
        }
    }

    /// A group's own roles and parents. `listed` are the roles of the connection that pushed it.
    pub fn of_group(&mut self, group: &Group, listed: Option<&[RoleId]>) -> Vec<Tie> {
        let mut ties = Vec::new();
        for binding in &group.roles {
            let mut tie = self.role(binding, group.tenant.as_ref(), Some(group));
            let is_unlisted = listed.is_some_and(|all| !all.contains(&binding.role));
            tie.idle = tie.idle.or(is_unlisted.then_some(Idle::NotListed));
            ties.push(tie);
        }
        ties.extend(group.member_of.iter().map(|id| self.group(id, false)));
        ties
    }

    /// The groups that a user is in, by any way.
    pub fn memberships(&self, user: &User) -> Vec<Tie> {
        self.joined(&self.engine.resolve(user, None, Credential::session()))
    }

    /// All that a user is given, directly or not.
    pub fn of_user(&mut self, user: &User) -> Vec<Tie> {
        let subject = self.engine.resolve(user, None, Credential::session());
        let counted = subject.bindings.iter().map(|it| (it, None));
        let ignored = subject.ignored.iter().map(|(it, why)| (it, Some(*why)));
        let (mut ties, mut elsewhere) = (self.joined(&subject), BTreeMap::new());
        for (resolved, why) in counted.chain(ignored) {
            let group = group_of(resolved);
            let mut binding = Binding::new(&resolved.role.id);
            binding.until = resolved.until;
            let mut tie = self.role(&binding, resolved.tenant.as_ref(), group);
            let membership = group.and_then(|it| subject.groups.get(&it.id));
            tie.through = group.map(|it| it.id.clone());
            tie.by_provider = matches!(resolved.source, Source::Claim)
                || membership.is_some_and(|it| it.on_provider_word);
            let is_limited = match why {
                Some(WhyIgnored::IssuerLimits) => true,
                // The provider's limits are tested only in an app where the group counts.
                Some(WhyIgnored::InactiveGroup) if tie.by_provider => {
                    tie.apps.first().is_some_and(|app| {
                        let resolve =
                            || self.in_app(app).resolve(user, None, Credential::session());
                        let there = elsewhere.entry(app.clone()).or_insert_with(resolve);
                        let is_same = |it: &ResolvedBinding| {
                            (&it.role.id, &it.tenant, group_of(it).map(|it| &it.id))
                                == (&binding.role, &resolved.tenant, tie.through.as_ref())
                        };
                        !there.bindings.iter().any(is_same)
                    })
                }
                _ => false,
            };
            let is_unlisted = user.idp_provisioned.as_ref().is_some_and(|facts| {
                let is_pushed =
                    membership.map_or(facts.roles.contains(&binding.role), |it| it.is_provisioned);
                is_pushed && !facts.allowed_roles.contains(&binding.role)
            });
            tie.idle = tie.idle.or(match why {
                Some(WhyIgnored::NotViaGroup) => Some(Idle::NotViaGroup),
                _ if is_limited && is_unlisted => Some(Idle::NotListed),
                _ => is_limited.then_some(Idle::IssuerLimits),
            });
            ties.push(tie);
        }
        ties.extend(self.stated_by(user));
        for tie in ties.iter_mut().filter(|_| user.archived) {
            tie.idle.get_or_insert(Idle::Archived);
        }
        // Of one that is reached twice, the way that counts comes first, and stays.
        ties.sort_unstable();
        ties.dedup_by(|later, first| {
            let same = |it: &Tie| {
                (
                    it.to.clone(),
                    it.tenant.clone(),
                    it.until,
                    it.through.clone(),
                )
            };
            same(later) == same(first) && later.by_provider == first.by_provider
        });
        ties
    }

    /// What the record itself names. Resolving passes over those that are unknown or have lapsed.
    fn stated_by(&mut self, user: &User) -> Vec<Tie> {
        let home = user.tenant.as_ref();
        let mut ties = Vec::from_iter(user.groups.iter().map(|id| self.group(id, false)));
        ties.extend(user.roles.iter().map(|it| self.role(it, home, None)));
        ties.retain(|tie| tie.idle.is_some());
        if let Some(facts) = &user.idp_provisioned {
            let mut pushed = Vec::from_iter(facts.groups.iter().map(|id| self.group(id, true)));
            pushed.extend((facts.roles.iter()).map(|id| self.role(&Binding::new(id), home, None)));
            let has_lapsed = !self.engine.counts_pushes_about(user);
            for mut tie in pushed {
                tie.by_provider = true;
                tie.idle = tie.idle.or(has_lapsed.then_some(Idle::IssuerLimits));
                ties.extend(tie.idle.is_some().then_some(tie));
            }
        }
        ties
    }

    fn joined(&self, subject: &Subject) -> Vec<Tie> {
        let ties = subject.groups.known.iter().map(|membership| Tie {
            through: match &membership.joined {
                Joined::Through(id) => Some(id.clone()),
                _ => None,
            },
            ..self.group(&membership.id, membership.on_provider_word)
        });
        ties.collect()
    }

    fn group(&self, id: &GroupId, by_provider: bool) -> Tie {
        let idle = match self.engine.group(id.as_str()) {
            Some(group) => group.deleted.then_some(Idle::Deleted),
            None => Some(Idle::Unknown),
        };
        Tie {
            idle,
            ..Tie::new(id.clone(), by_provider)
        }
    }

    /// As far as it does not depend on who is given it.
    fn role(
        &mut self,
        binding: &Binding,
        default: Option<&TenantId>,
        group: Option<&Group>,
    ) -> Tie {
        let (engine, mut tie) = (self.engine, Tie::new(binding.role.clone(), false));
        (tie.tenant, tie.until) = (binding.tenant.as_ref().or(default).cloned(), binding.until);
        let Some(role) = engine.role(binding.role.as_str()) else {
            tie.idle = Some(Idle::Unknown);
            return tie;
        };
        let is_apart = |(owner, at): (&TenantId, &TenantId)| {
            !engine.is_within(at.as_str(), owner) && !engine.is_within(owner.as_str(), at)
        };
        let is_off = |it| !Effective::switched_off(engine, it).is_empty();
        let no_app;
        (tie.apps, no_app) = self.apps(&binding.role, group);
        tie.idle = if !role.live {
            Some(Idle::Deleted)
        } else if binding.until.is_some_and(|end| end <= self.now) {
            Some(Idle::Ended)
        } else if role.potential.permissions.is_empty() && role.record.iter().any(is_off) {
            Some(Idle::ModuleOff)
        } else if !engine.is_single_tenant()
            && role.tenant().zip(tie.tenant.as_ref()).is_some_and(is_apart)
        {
            Some(Idle::OtherTenant)
        } else {
            no_app
        };
        tie
    }

    /// The apps in which a role counts, and why there is none if so.
    fn apps(&mut self, id: &RoleId, group: Option<&Group>) -> (Vec<String>, Option<Idle>) {
        let engine = self.engine;
        let own = engine
            .policy()
            .role(id.as_str())
            .and_then(|role| role.app());
        let own = own.or_else(|| engine.custom_role(id.as_str())?.app.as_deref());
        let gives =
            |role: &crate::engine::RoleNode| role.counts || !role.held.permissions.is_empty();
        let elsewhere = own.map(|_| self.in_app(ANY_APP).role(id.as_str()).cloned());
        let only = own.filter(|_| !elsewhere.flatten().is_some_and(|role| gives(&role)));
        let bound = match group.map(|it| it.bound_to.as_ref()) {
            Some(Some(bound)) if bound.iter().all(|app| app != ANY_APP) => bound,
            Some(None) if engine.app().is_some() => return (Vec::new(), Some(Idle::NoApp)),
            _ => return (Vec::from_iter(only.map(str::to_owned)), None),
        };
        let mut apps = bound.clone();
        apps.retain(|app| !app.trim().is_empty());
        let is_known = |app: &String| own == Some(app) || self.known_apps.contains(app.as_str());
        if !self.known_apps.is_empty() && !apps.is_empty() && !apps.iter().any(is_known) {
            return (apps, Some(Idle::UnknownApp));
        }
        apps.retain(|app| only.is_none_or(|only| only == app));
        let idle = apps.is_empty().then_some(Idle::NoApp);
        (apps, idle)
    }

    fn in_app(&mut self, app: &str) -> &Engine {
        let engine = self.in_apps.entry(app.to_owned());
        engine.or_insert_with(|| self.engine.in_app(Some(app)))
    }
}

fn group_of(binding: &ResolvedBinding) -> Option<&Group> {
    match &binding.source {
        Source::Group(group) => Some(group),
        _ => None,
    }
}
