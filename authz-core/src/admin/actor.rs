//! What an actor holds, where, and for how long.

use std::collections::BTreeSet;

use super::objection::{CheckResult, Objection, require};
use crate::bits::Bits;
use crate::decision::EffectiveRights;
use crate::directory::{ApiToken, User};
use crate::engine::RightSet;
use crate::policy::Part;
use crate::subject::ResolvedBinding;
use crate::{Claims, Credential, Engine, Query, Subject, TenantId, Timestamp, UserId, Via};

/// Somebody who administers, at one instant.
#[derive(Debug, Clone)]
pub struct Actor {
    pub(super) subject: Subject,
    pub(super) user: User,
    pub(super) claims: Option<Claims>,
    /// When their credential ends.
    pub(super) expires: Option<Timestamp>,
    /// If that is an API token: its family, and the latest expiry that it can give its successor.
    pub(super) renews: Option<(String, Timestamp)>,
    pub(super) now: Timestamp,
}

/// Where something takes effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Extent<'a> {
    /// In this tenant alone.
    In(Option<&'a TenantId>),
    /// In this tenant and those below it.
    Below(Option<&'a TenantId>),
    /// In every tenant, which takes a platform role unless the directory has none.
    Everywhere,
    /// As a platform role does, which always takes one.
    Platform,
}

impl<'a> Extent<'a> {
    /// Where an actor needs access to administer a record of this tenant.
    pub(super) fn owning(tenant: Option<&'a TenantId>) -> Self {
        tenant.map_or(Self::Everywhere, |_| Self::In(tenant))
    }

    /// How far a role or a group of this tenant reaches.
    pub(super) fn reaching(tenant: Option<&'a TenantId>) -> Self {
        tenant.map_or(Self::Everywhere, |_| Self::Below(tenant))
    }
}

impl Engine {
    /// The position of the permission that `[manage]` requires for a part.
    pub(super) fn key(&self, part: Part, write: bool) -> Option<usize> {
        let key = self.policy().opens(part, write)?;
        self.catalog().permissions.position(key.name())
    }

    /// The nearest tenant above a deleted one that is not deleted itself.
    pub fn survivor<'a>(&'a self, tenant: Option<&'a TenantId>) -> Option<&'a TenantId> {
        (self.ancestors(tenant?.as_str())).find(|&id| !self.is_deleted(Some(id)))
    }

    /// Whether what takes effect in `outer` does so throughout `inner`.
    pub(super) fn encloses(&self, outer: Extent<'_>, inner: Extent<'_>) -> bool {
        match (outer, inner) {
            (Extent::Below(outer), Extent::Below(inner)) => {
                self.covers(outer, self.target(inner.map(TenantId::as_str)))
            }
            _ => outer == inner,
        }
    }
}

impl Actor {
    /// Resolves the actor as [`Engine::resolve`] does.
    pub fn new(
        engine: &Engine,
        user: User,
        claims: Option<Claims>,
        credential: Credential,
        now: Timestamp,
    ) -> Self {
        Self {
            subject: engine.resolve(&user, claims.as_ref(), credential),
            user,
            claims,
            expires: None,
            renews: None,
            now,
        }
    }

    /// Says when the actor's credential ends. A token that they mint with a token ends no later.
    #[must_use]
    pub fn until(self, expires: Option<Timestamp>) -> Self {
        Self { expires, ..self }
    }

    /// Says which API token the actor uses. If it is renewable, its successor may outlast it.
    #[must_use]
    pub fn using(self, token: &ApiToken) -> Self {
        let family = token.families().next().map(str::to_owned);
        let end = token.lifetime.and(token.renewed_expiry(self.now));
        Self {
            renews: family.zip(end),
            ..self.until(token.expires)
        }
    }

    /// A user as the directory has them, in a session.
    pub(super) fn in_person(engine: &Engine, user: User, now: Timestamp) -> Self {
        Self::new(engine, user, None, Credential::session(), now)
    }

    /// The actor's user.
    pub fn id(&self) -> &UserId {
        &self.user.id
    }

    /// Checks that `[manage]` opens a part to the actor in a tenant, or outside all of them.
    ///
    /// # Errors
    ///
    /// It does not.
    pub fn opens(&self, part: Part, write: bool, tenant: Option<&TenantId>) -> CheckResult {
        let extent = match part == Part::Audit && !write && self.engine().is_deleted(tenant) {
            // Its log stays, for the auditors above it.
            true => Extent::reaching(self.engine().survivor(tenant)),
            false => Extent::In(tenant),
        };
        self.require_access_at(part, write, extent, self.now)
    }

    /// The tenants in which the actor may read a part. `None` if that is all of them, known or not.
    pub fn readable(&self, part: Part) -> Option<Vec<Option<&TenantId>>> {
        if (self.require_access_at(part, false, Extent::Platform, self.now)).is_ok() {
            return None;
        }
        let engine = self.engine();
        let key = engine.key(part, false);
        let gives_key = |binding: &&ResolvedBinding| {
            key.is_some_and(|key| binding.role.held.permissions.contains(key))
        };
        let bindings = self.subject.bindings.iter().filter(gives_key);
        let bound = match self.subject.credential.tenant() {
            Some(limit) => BTreeSet::from([limit]),
            None => BTreeSet::from_iter(bindings.filter_map(|binding| binding.tenant.as_ref())),
        };
        let below = bound.into_iter().flat_map(|tenant| engine.subtree(tenant));
        let granted = self
            .subject
            .grants
            .iter()
            .map(|grant| grant.tenant.as_ref());
        let known = below
            .map(Some)
            .chain(granted)
            .chain([None, self.subject.tenant()]);
        let mut open = Vec::from_iter(BTreeSet::from_iter(known));
        open.retain(|&tenant| self.opens(part, false, tenant).is_ok());
        (!engine.is_single_tenant() || open.is_empty()).then_some(open)
    }

    /// Checks that the actor may have a decision about `user` explained, which shows the user's
    /// rights in the target tenant and the resource's ACL.
    ///
    /// # Errors
    ///
    /// The actor may not read the users of one of the tenants concerned, or the resource is outside
    /// their token's `limit_to`.
    pub fn may_explain(&self, user: &User, query: &Query<'_>) -> CheckResult {
        self.opens(Part::Users, false, user.tenant.as_ref())?;
        let fits = query
            .resource
            .is_none_or(|id| self.subject.credential.fits(id));
        require(fits, || Objection::BeyondToken("resource"))?;
        let mut others = [query.tenant, query.resource_tenant()]
            .into_iter()
            .flatten();
        others.try_for_each(|tenant| self.opens(Part::Users, false, Some(&tenant.into())))
    }

    pub(super) fn engine(&self) -> &Engine {
        &self.subject.engine
    }

    /// The same actor in another state of the directory.
    pub(super) fn under(&self, engine: &Engine, user: &User) -> Self {
        self.with(engine, user, self.subject.credential.clone())
    }

    pub(super) fn with(&self, engine: &Engine, user: &User, credential: Credential) -> Self {
        let (user, claims) = (user.clone(), self.claims.clone());
        Self::new(engine, user, claims, credential, self.now)
    }

    /// What the user holds throughout `extent`, before the ceiling: nothing, unless their credential
    /// works in all of it. Bindings only ever expire, so what holds `at` an instant holds from now
    /// until then.
    pub(super) fn held(&self, extent: Extent<'_>, at: Timestamp) -> RightSet {
        let top = match extent {
            Extent::In(tenant) | Extent::Below(tenant) => tenant,
            Extent::Everywhere | Extent::Platform => None,
        };
        if !self.engine().admits(&self.subject.credential, top) {
            return RightSet::default();
        }
        let (single, tenants) = (self.engine().is_single_tenant(), self.engine().tenants());
        let is_parent = |id| !single && tenants.has_children(id);
        let by_roles = |tenant: Option<&TenantId>, only_platform: bool| {
            let mut held = RightSet::default();
            let effective = EffectiveRights::at(&self.subject, tenant.map(TenantId::as_str), at);
            effective.each_role(|role| {
                if role.platform || !only_platform {
                    held.union(&role.held);
                }
            });
            held
        };
        match extent {
            // A direct grant stops at the home tenant.
            Extent::Below(Some(tenant)) if is_parent(tenant) => by_roles(Some(tenant), false),
            Extent::In(tenant) | Extent::Below(tenant) => {
                EffectiveRights::at(&self.subject, tenant.map(TenantId::as_str), at).held()
            }
            // Not at home: a tenant that only a provider's claims name is still just one of many.
            Extent::Everywhere if single || tenants.is_empty() => self.held(Extent::In(None), at),
            Extent::Everywhere | Extent::Platform => by_roles(None, true),
        }
    }

    /// Checks that the actor has a part's permission throughout `extent`, from now until `at`.
    pub(super) fn require_access_at(
        &self,
        part: Part,
        write: bool,
        extent: Extent<'_>,
        at: Timestamp,
    ) -> CheckResult {
        let key = self.engine().key(part, write);
        let held = self.subject.capped(self.held(extent, at));
        let is_open = !self.subject.archived
            && self.subject.credential.via() != Via::App
            && key.is_some_and(|key| held.permissions.contains(key));
        require(is_open, || Objection::Closed(part))
    }

    pub(super) fn require_write_access(&self, part: Part, extent: Extent<'_>) -> CheckResult {
        self.require_access_at(part, true, extent, self.now)
    }

    /// Checks that the actor holds all of `permissions`, after the ceiling.
    pub(super) fn check_holds(
        &self,
        permissions: &Bits,
        extent: Extent<'_>,
        at: Timestamp,
    ) -> CheckResult {
        let held = self.subject.capped(self.held(extent, at));
        let lacking = beyond(permissions, &held.permissions);
        match lacking.and_then(|position| self.engine().policy().permissions().get(position)) {
            Some(permission) => Err(Objection::NotHeld(permission.name.clone())),
            None => Ok(()),
        }
    }
}

/// The first member of `set` that `limit` lacks.
pub(super) fn beyond(set: &Bits, limit: &Bits) -> Option<usize> {
    set.iter().find(|&position| !limit.contains(position))
}

/// Whether `limit` has every permission and role of `held`.
pub(super) fn is_within(held: &RightSet, limit: &RightSet) -> bool {
    beyond(&held.permissions, &limit.permissions).is_none()
        && beyond(&held.roles, &limit.roles).is_none()
}
