//! What a subject holds in one tenant at one time.

use super::Reason;
use crate::engine::{RightSet, RoleNode, Target};
use crate::subject::{DirectGrant, ResolvedBinding};
use crate::{Rights, RoleId, SubjectRef, TenantId, Timestamp};

#[derive(Clone, Copy)]
pub(crate) struct EffectiveRights<'a> {
    pub(crate) subject: SubjectRef<'a>,
    location: Location<'a>,
    now: Timestamp,
}

impl Rights {
    /// The tenants in which the subject may hold more than in the one above; some come twice.
    /// In any other it holds no more than in the nearest of these above it, or else than by default.
    pub(crate) fn named_tenants(&self) -> impl Iterator<Item = &TenantId> {
        let bound = (self.bindings.iter()).filter(|binding| !binding.role.platform);
        let bound = bound.flat_map(|binding| [binding.tenant.as_ref(), binding.role.tenant()]);
        let granted = self.grants.iter().map(|granted| granted.tenant.as_ref());
        let own = [self.tenant(), self.credential.tenant()];
        bound.chain(granted).chain(own).flatten()
    }
}

#[derive(Clone, Copy)]
enum Location<'a> {
    /// The credential's tenant, or else the user's home.
    Default,
    Away(Target<'a>),
    /// The best that the subject holds in any tenant where the credential works.
    Anywhere,
}

impl<'a> EffectiveRights<'a> {
    /// In the default target, whether or not the subject reaches it.
    #[inline]
    pub(crate) fn by_default(subject: impl Into<SubjectRef<'a>>, now: Timestamp) -> Self {
        Self {
            subject: subject.into(),
            location: Location::Default,
            now,
        }
    }

    pub(crate) fn anywhere(subject: impl Into<SubjectRef<'a>>, now: Timestamp) -> Self {
        Self {
            subject: subject.into(),
            location: Location::Anywhere,
            now,
        }
    }

    /// In a tenant, or outside all of them, whether or not the subject reaches it.
    pub(crate) fn at(
        subject: impl Into<SubjectRef<'a>>,
        tenant: Option<&'a str>,
        now: Timestamp,
    ) -> Self {
        let subject: SubjectRef<'a> = subject.into();
        let engine = subject.engine;
        let is_default =
            engine.is_single_tenant() || subject.default_target().map(TenantId::as_str) == tenant;
        Self {
            subject,
            location: if is_default {
                Location::Default
            } else {
                Location::Away(engine.target(tenant))
            },
            now,
        }
    }

    /// In a tenant, or with `None` in the default target, if the subject reaches it.
    pub(crate) fn within_reach(
        subject: SubjectRef<'a>,
        tenant: Option<&'a str>,
        now: Timestamp,
    ) -> Result<Self, Reason> {
        let effective = match tenant {
            Some(_) => Self::at(subject, tenant, now),
            None => Self::by_default(subject, now),
        };
        effective.check_reach().map(|()| effective)
    }

    /// Checks that the credential works here, and that it is the user's home or a binding applies.
    #[inline]
    pub(crate) fn check_reach(&self) -> Result<(), Reason> {
        match self.location {
            Location::Default if self.subject.always_reaches_default => Ok(()),
            _ => self.work_out_reach(),
        }
    }

    #[inline(never)]
    fn work_out_reach(self) -> Result<(), Reason> {
        let subject = self.subject;
        let is_settled = match self.location {
            Location::Default => false,
            Location::Away(target) => {
                let limit = subject.credential.tenant();
                if limit.is_some() && !subject.engine.covers(limit, target) {
                    return Err(Reason::OutsideTokenTenant);
                }
                subject.engine.is_at(subject.tenant(), target)
            }
            Location::Anywhere => true,
        };
        match is_settled || self.is_bound(|_| true) {
            true => Ok(()),
            false => Err(Reason::OutOfReach),
        }
    }

    /// The tenant, unless it is the default target.
    pub(crate) fn away(self) -> Option<&'a str> {
        match self.location {
            Location::Away(target) => target.id,
            Location::Default | Location::Anywhere => None,
        }
    }

    fn target(self) -> Option<Target<'a>> {
        match self.location {
            Location::Default => {
                let default = self.subject.rights().default_target();
                Some(self.subject.engine.target(default.map(TenantId::as_str)))
            }
            Location::Away(target) => Some(target),
            Location::Anywhere => None,
        }
    }

    /// The bindings that apply, in the order in which they were given.
    pub(crate) fn bindings(self) -> impl Iterator<Item = &'a ResolvedBinding> {
        let (all, target) = (&self.subject.rights().bindings, self.target());
        all.iter().filter(move |it| self.applies(it, target))
    }

    /// Whether one that applies, of a wanted role, passes `test`. It may be shown one twice.
    #[inline]
    pub(crate) fn any_binding(
        self,
        is_wanted: impl Fn(&RoleNode) -> bool,
        mut test: impl FnMut(&'a ResolvedBinding) -> bool,
    ) -> bool {
        let (rights, engine, target) = (self.subject.rights(), self.subject.engine, self.target());
        let mut among = |near| {
            let passes = |it| self.applies(it, target) && test(it);
            rights.any_binding((engine, near), &is_wanted, passes)
        };
        // Most bindings of somebody who has many are outside their token's tenant.
        let bound = (rights.credential.tenant()).filter(|_| target.is_none());
        bound.is_some_and(|id| among(Some(engine.target(Some(id.as_str()))))) || among(target)
    }

    /// Shows `visit` the role of each binding that applies, perhaps twice.
    pub(crate) fn each_role(self, mut visit: impl FnMut(&'a RoleNode)) {
        let show = |binding: &'a ResolvedBinding| {
            visit(&binding.role);
            false
        };
        self.any_binding(|_| true, show);
    }

    #[inline]
    fn applies(self, binding: &ResolvedBinding, target: Option<Target<'_>>) -> bool {
        let (engine, by_default) = (
            self.subject.engine,
            Self::by_default(self.subject, self.now),
        );
        binding.applies(engine, target, self.now)
            && (target.is_some()
                || self.is_open(binding.tenant.as_ref())
                || binding.applies(engine, by_default.target(), self.now))
    }

    /// Whether the credential works in a tenant.
    fn is_open(self, tenant: Option<&TenantId>) -> bool {
        (self.subject.engine).admits(&self.subject.credential, tenant)
    }

    /// The direct grants that apply.
    pub(crate) fn grants(self) -> impl Iterator<Item = &'a DirectGrant> {
        let (engine, target) = (self.subject.engine, self.target());
        self.subject.rights().grants.iter().filter(move |granted| {
            let tenant = granted.tenant.as_ref();
            let is_at = |it: Target<'_>| !it.is_deleted && engine.is_at(tenant, it);
            target.map_or_else(|| self.is_open(tenant), is_at)
        })
    }

    /// Everything that the user holds, before the ceiling. Unlike the rest, this allocates.
    pub(crate) fn held(self) -> RightSet {
        let mut held = RightSet::default();
        self.each_role(|role| held.union(&role.held));
        self.grants()
            .for_each(|granted| held.permissions.union(&granted.permissions));
        held
    }

    /// Whether the user has the permission, before the ceiling.
    #[inline]
    pub(crate) fn has_permission(&self, position: usize) -> bool {
        self.has(|held| held.permissions.contains(position))
            || !matches!(self.location, Location::Default) && self.is_granted(position)
    }

    #[inline(never)]
    fn is_granted(&self, position: usize) -> bool {
        (self.grants()).any(|granted| granted.permissions.contains(position))
    }

    /// Whether the user has the policy role, before the ceiling.
    #[inline]
    pub(crate) fn has_role(&self, position: usize) -> bool {
        self.has(|held| held.roles.contains(position))
    }

    pub(crate) fn has_custom_role(self, id: &RoleId) -> bool {
        self.any_binding(|role| role.counts && role.id == *id, |_| true)
    }

    #[inline]
    fn has(&self, test: impl Fn(&RightSet) -> bool) -> bool {
        match self.location {
            Location::Default if test(&self.subject.by_default) => true,
            // `by_default` is the sum of those that do not expire.
            Location::Default => self.subject.is_timed && self.is_bound(test),
            Location::Away(_) | Location::Anywhere => self.is_bound(test),
        }
    }

    /// Whether a binding applies whose rights pass `test`.
    #[inline(never)]
    fn is_bound(&self, test: impl Fn(&RightSet) -> bool) -> bool {
        self.any_binding(|role| test(&role.held), |_| true)
    }
}
