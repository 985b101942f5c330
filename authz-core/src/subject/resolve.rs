//! From a user's record, a provider's claims and a credential to their [`Rights`].
//!
//! Read the structure only through the [`Reader`]: whatever passes it by is cached for too long.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::dependencies::Reader;
use super::index::BindingIndex;
use super::{DirectGrant, Memberships, ResolvedBinding, Rights, Source, Subject, WhyIgnored};
use crate::bits::Bits;
use crate::directory::{Binding, Group, IssuerLimits, TenantProvider, User};
use crate::engine::{Engine, RightSet, Target};
use crate::policy::ShortGrantBase;
use crate::{Claims, Credential, ProviderGroups, RoleId, TenantId, Timestamp};

impl Engine {
    /// Works out a user's groups, bindings and ceiling.
    pub fn resolve(&self, user: &User, claims: Option<&Claims>, credential: Credential) -> Subject {
        Subject {
            engine: self.clone(),
            rights: Arc::new(self.rights_of(user, claims, credential)),
        }
    }

    /// The same, to cache and to give to [`Subject::adopt`].
    pub fn rights_of(
        &self,
        user: &User,
        claims: Option<&Claims>,
        credential: Credential,
    ) -> Rights {
        let mut reader = Reader::new(self);
        let (provider_groups, limits) = reader.provider_groups(user, claims).unzip();
        let groups = Memberships::of(&mut reader, user, provider_groups);
        let (mut bindings, ignored) = reader.bindings(user, claims, &groups, limits.flatten());
        bindings.sort_by_key(|binding| binding.until.is_some());
        let grants = reader.grants(user, claims);
        bindings.shrink_to_fit();
        let default = credential.tenant().or(user.tenant.as_ref());
        let (by_default, is_bound) = reader.held_at(default, &bindings, &grants);
        let shared = reader.shared();
        Rights {
            verified_in: AtomicU64::new(self.serial()),
            by_default: shared.sets.intern(by_default),
            always_reaches_default: is_bound
                || default == user.tenant.as_ref()
                || self.is_single_tenant(),
            ceiling: (shared.ceiling(&credential)).map(|ceiling| shared.sets.intern(ceiling)),
            user: user.id.clone(),
            archived: user.archived
                || reader.is_deleted(user.tenant.as_ref())
                || reader.is_deleted(default)
                || reader.is_orphan(user),
            is_timed: bindings.last().is_some_and(|it| it.until.is_some()),
            groups_withheld: claims.is_some_and(|claims| claims.groups == ProviderGroups::Withheld),
            credential,
            home: user.tenant.clone(),
            index: BindingIndex::of(&bindings, self),
            bindings,
            ignored,
            grants,
            groups,
            dependencies: reader.finish(),
        }
    }

    /// The roles that count by a provider's stored word, each with its tenant.
    pub(crate) fn roles_from_provider<'a>(
        &'a self,
        user: &'a User,
    ) -> Vec<(&'a Binding, Option<&'a TenantId>)> {
        let mut reader = Reader::new(self);
        let Some(given) = reader.provider_roles(user, None) else {
            return Vec::new();
        };
        let counting = given.roles.iter().filter_map(|binding| {
            let tenant = binding.tenant.as_ref().or(given.tenant);
            let resolved = ResolvedBinding {
                role: reader.role(&binding.role)?.clone(),
                tenant: tenant.cloned(),
                until: binding.until,
                source: Source::Claim,
            };
            let counts = reader.why_ignored(&resolved, Some(given.limits)).is_none();
            counts.then_some((binding, tenant))
        });
        counting.collect()
    }

    /// Whether what a provider pushed about the user still counts.
    pub(crate) fn counts_pushes_about(&self, user: &User) -> bool {
        Reader::new(self).provisioned(user).is_some()
    }

    /// The roles that count, at the user's home, because a provider pushed them.
    pub(crate) fn provisioned_roles<'a>(&self, user: &'a User) -> Vec<&'a RoleId> {
        let mut reader = Reader::new(self);
        let Some(given) = reader.provisioned(user) else {
            return Vec::new();
        };
        let stated = user.idp_provisioned.iter().flat_map(|facts| &facts.roles);
        let counts = |id: &&RoleId| {
            reader.role(id).is_some_and(|role| {
                let resolved = ResolvedBinding {
                    role: role.clone(),
                    tenant: user.tenant.clone(),
                    until: None,
                    source: Source::Claim,
                };
                reader.why_ignored(&resolved, Some(&given.limits)).is_none()
            })
        };
        stated.filter(counts).collect()
    }
}

/// Whether a group's roles count in the requesting app.
fn is_active(group: &Group, app: Option<&str>) -> bool {
    match &group.bound_to {
        Some(apps) => (apps.iter()).any(|named| named == "*" || Some(named.as_str()) == app),
        None => app.is_none(),
    }
}

impl Reader<'_> {
    /// The bindings that count, and those that do not.
    fn bindings(
        &mut self,
        user: &User,
        claims: Option<&Claims>,
        groups: &Memberships,
        group_limits: Option<&IssuerLimits>,
    ) -> (Vec<ResolvedBinding>, Vec<(ResolvedBinding, WhyIgnored)>) {
        let home = user.tenant.as_ref();
        let (mut counting, mut ignored) = (Vec::new(), Vec::new());
        let (stated, pushed) = (self.provider_roles(user, claims), self.provisioned(user));
        // Whoever runs a tenant's provider can sign in as its users, so they have nothing outside.
        let is_confined = TenantProvider::of_user(&user.id).is_some();
        let mut bind = |list: &[Binding],
                        default: Option<&TenantId>,
                        source: Source,
                        limits: Option<&IssuerLimits>| {
            for binding in list {
                let Some(role) = self.role(&binding.role) else {
                    continue;
                };
                let binding = ResolvedBinding {
                    role: role.clone(),
                    tenant: binding.tenant.as_ref().or(default).cloned(),
                    until: binding.until,
                    source: source.clone(),
                };
                let is_within = |engine: &Engine, target: Target<'_>| engine.covers(home, target);
                let is_outside =
                    is_confined && (role.platform || !self.at(binding.tenant.as_ref(), is_within));
                let outside = is_outside.then_some(WhyIgnored::IssuerLimits);
                match outside.or_else(|| self.why_ignored(&binding, limits)) {
                    None => counting.push(binding),
                    Some(why) => ignored.push((binding, why)),
                }
            }
        };
        bind(&user.roles, home, Source::User, None);
        if let Some(given) = stated {
            bind(given.roles, given.tenant, Source::Claim, Some(given.limits));
        }
        if let Some(pushed) = &pushed {
            bind(&pushed.roles, home, Source::Claim, Some(&pushed.limits));
        }
        for membership in &groups.known {
            if let Some(group) = &membership.record {
                let limits = group_limits.filter(|_| membership.on_provider_word);
                let tenant = group.tenant.as_ref().or(home);
                let source = || Source::Group(group.clone());
                if !membership.is_only_provisioned {
                    bind(&group.roles, tenant, source(), limits);
                }
                let needs_push = membership.is_provisioned && membership.on_provider_word;
                if let Some(pushed) = pushed.as_ref().filter(|_| needs_push) {
                    bind(&group.roles, tenant, source(), Some(&pushed.limits));
                }
            }
        }
        (counting, ignored)
    }

    fn why_ignored(
        &mut self,
        binding: &ResolvedBinding,
        limits: Option<&IssuerLimits>,
    ) -> Option<WhyIgnored> {
        let shared = self.shared();
        match &binding.source {
            _ if !binding.role.live => Some(WhyIgnored::DeadRole),
            Source::User | Source::Claim if shared.policy.roles_via_groups_only() => {
                Some(WhyIgnored::NotViaGroup)
            }
            Source::Group(group) if !is_active(group, shared.app.as_deref()) => {
                Some(WhyIgnored::InactiveGroup)
            }
            _ => limits
                .filter(|limits| !self.may_confer(limits, binding))
                .map(|_| WhyIgnored::IssuerLimits),
        }
    }

    fn may_confer(&mut self, limits: &IssuerLimits, binding: &ResolvedBinding) -> bool {
        let role = &binding.role;
        let privileged = role.is_privileged(&self.shared().policy.0.catalog);
        (!privileged || limits.danger_privileged)
            && !(role.platform && limits.tenant.is_some())
            && (limits.roles.as_ref()).is_none_or(|roles| roles.contains(&role.id))
            && self.confines(limits, binding.tenant.as_ref())
    }

    pub(super) fn confines(&mut self, limits: &IssuerLimits, tenant: Option<&TenantId>) -> bool {
        let limit = limits.tenant.as_ref();
        limit.is_none() || self.at(tenant, |engine, target| engine.covers(limit, target))
    }

    fn grants(&mut self, user: &User, claims: Option<&Claims>) -> Vec<DirectGrant> {
        let catalog = &self.shared().policy.0.catalog;
        let written = user.grants.iter().map(String::as_str);
        let mut own = (catalog.expand(written, ShortGrantBase::default(), |_, _| {})).full;
        catalog.imply(&mut own);
        let own = DirectGrant {
            permissions: own,
            tenant: user.tenant.clone(),
            source: Source::User,
        };

        let claimed = claims.and_then(|claims| {
            let tenant = claims.tenant.as_ref().or(user.tenant.as_ref());
            self.confines(&claims.limits, tenant).then(|| DirectGrant {
                permissions: self.claimed_permissions(claims),
                tenant: tenant.cloned(),
                source: Source::Claim,
            })
        });
        [own]
            .into_iter()
            .chain(claimed)
            .filter(|granted| !granted.permissions.is_empty())
            .collect()
    }

    fn claimed_permissions(&mut self, claims: &Claims) -> Bits {
        let catalog = &self.shared().policy.0.catalog;
        let mut permissions: Bits = claims
            .permissions
            .iter()
            .filter_map(|name| catalog.permissions.position(name))
            .collect();
        if !claims.limits.danger_privileged {
            permissions.subtract(&catalog.bypass);
        }
        catalog.imply(&mut permissions);
        if let Some(roles) = &claims.limits.roles {
            let mut allowed = Bits::default();
            for role in roles.iter().filter_map(|id| self.role(id)) {
                allowed.union(&role.held.permissions);
            }
            permissions.intersect(&allowed);
        }
        permissions
    }

    /// What the bindings that do not expire, and the grants, give in a tenant; and whether one of
    /// those bindings applies there.
    fn held_at(
        &mut self,
        tenant: Option<&TenantId>,
        bindings: &[ResolvedBinding],
        grants: &[DirectGrant],
    ) -> (Arc<RightSet>, bool) {
        self.at(tenant, |engine, target| {
            let mut lasting = (bindings.iter())
                .filter(|binding| binding.applies(engine, Some(target), Timestamp::MAX))
                .peekable();
            let is_bound = lasting.peek().is_some();
            let mut held = RightSet::merge(lasting.map(|binding| binding.role.held.clone()));
            for granted in grants {
                if engine.is_at(granted.tenant.as_ref(), target) {
                    (Arc::make_mut(&mut held).permissions).union(&granted.permissions);
                }
            }
            (held, is_bound)
        })
    }
}
