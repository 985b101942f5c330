//! One user and credential, resolved once for many decisions.

mod dependencies;
mod index;
mod memberships;
mod provider;
mod resolve;

use std::borrow::Borrow;
use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use dependencies::Dependencies;
use index::BindingIndex;
pub(crate) use memberships::{Joined, Memberships};

use crate::bits::Bits;
use crate::directory::Group;
use crate::engine::{Engine, RightSet, RoleNode, Target};
use crate::{Credential, TenantId, Timestamp, UserId};

/// A user's [`Rights`], with an engine that they are true of. A decision reads its target's
/// ancestry from that engine.
///
/// Whatever lends the two may stand for them, so that a cache need not count references twice.
#[derive(Clone, Copy)]
pub struct Subject<E = Engine, R = Arc<Rights>> {
    pub(crate) engine: E,
    rights: R,
}

/// A subject as the evaluator takes it.
pub type SubjectRef<'a> = Subject<&'a Engine, &'a Rights>;

/// What a user has under one credential. This is the part of a [`Subject`] to cache: it keeps alive
/// only the records that it was worked out from.
///
/// It stays right for as long as those and the user's record do. Time does not spoil it: each
/// decision tests the bindings that expire.
// What every decision reads comes first, and stays there, so that it shares a cache line.
#[repr(C)]
pub struct Rights {
    /// The serial number of an engine in which the dependencies are known to hold.
    verified_in: AtomicU64,
    /// What the user has for good in the default target, before the ceiling.
    pub(crate) by_default: Arc<RightSet>,
    /// `None` for a session.
    pub(crate) ceiling: Option<Arc<RightSet>>,
    /// Also if their home, or the credential's tenant, is deleted.
    pub(crate) archived: bool,
    pub(crate) is_timed: bool,
    /// Whether the default target is the user's home, or one of their lasting bindings applies there.
    pub(crate) always_reaches_default: bool,
    pub(crate) groups_withheld: bool,
    pub(crate) credential: Credential,
    pub(crate) user: UserId,
    pub(crate) home: Option<TenantId>,
    /// Those that do not expire come first.
    pub(crate) bindings: Vec<ResolvedBinding>,
    /// `None` if the bindings are few.
    pub(crate) index: Option<Box<BindingIndex>>,
    /// Bindings that count nowhere in the requesting app.
    pub(crate) ignored: Vec<(ResolvedBinding, WhyIgnored)>,
    pub(crate) grants: Vec<DirectGrant>,
    pub(crate) groups: Memberships,
    dependencies: Dependencies,
}

/// A binding to a known role, with its tenant settled.
pub(crate) struct ResolvedBinding {
    pub(crate) role: Arc<RoleNode>,
    pub(crate) tenant: Option<TenantId>,
    pub(crate) until: Option<Timestamp>,
    pub(crate) source: Source,
}

/// Why a binding counts nowhere.
#[derive(Debug, Clone, Copy)]
pub(crate) enum WhyIgnored {
    DeadRole,
    NotViaGroup,
    InactiveGroup,
    IssuerLimits,
}

/// Permissions given without a role. They hold in exactly one tenant.
pub(crate) struct DirectGrant {
    pub(crate) permissions: Bits,
    pub(crate) tenant: Option<TenantId>,
    pub(crate) source: Source,
}

#[derive(Debug, Clone)]
pub(crate) enum Source {
    User,
    Claim,
    Group(Arc<Group>),
}

impl ResolvedBinding {
    /// Whether it applies to the target. With none, whether it applies in some tenant.
    #[inline]
    pub(crate) fn applies(
        &self,
        engine: &Engine,
        target: Option<Target<'_>>,
        now: Timestamp,
    ) -> bool {
        let reaches = |target: Target<'_>| {
            let (owner, covers) = (self.role.tenant(), |tenant| engine.covers(tenant, target));
            let is_there = || covers(self.tenant.as_ref()) && (owner.is_none() || covers(owner));
            !target.is_deleted && (self.role.platform || is_there())
        };
        self.until.is_none_or(|until| now < until) && target.is_none_or(reaches)
    }
}

impl<E: Borrow<Engine>, R: Borrow<Rights>> Subject<E, R> {
    /// Takes up rights that any engine resolved, unless a record that they were worked out from is
    /// another one here. Whether the user's own record has changed is for the caller to know.
    #[inline(always)]
    pub fn adopt(engine: E, rights: R) -> Option<Self> {
        let (here, held): (&Engine, &Rights) = (engine.borrow(), rights.borrow());
        // Relaxed, because whichever number is read states a fact about two things that never change.
        if held.verified_in.load(Ordering::Relaxed) != here.serial() {
            if !held.dependencies.hold_in(here) {
                return None;
            }
            held.verified_in.store(here.serial(), Ordering::Relaxed);
        }
        Some(Self { engine, rights })
    }

    /// The engine that resolved or adopted it.
    #[inline]
    pub fn engine(&self) -> &Engine {
        self.engine.borrow()
    }

    /// What lends the engine, and what lends the rights.
    #[inline]
    pub fn parts(&self) -> (&E, &R) {
        (&self.engine, &self.rights)
    }

    /// The same subject, borrowed.
    #[inline]
    pub fn by_ref(&self) -> SubjectRef<'_> {
        Subject {
            engine: self.engine.borrow(),
            rights: self.rights.borrow(),
        }
    }

    /// Whether a later engine may decide otherwise for it: its rights differ there, or they reach
    /// tenants below, which may have moved.
    pub fn is_affected_by(&self, later: &Engine) -> bool {
        let bound = self.bindings.iter().flat_map(|binding| &binding.tenant);
        let mut tenants = bound.chain(self.credential.tenant());
        later.serial() != self.engine().serial()
            && (SubjectRef::adopt(later, &**self).is_none()
                || tenants.any(|id| self.engine().tenants().has_children(id)))
    }
}

impl<'a> SubjectRef<'a> {
    /// Unlike `Deref`, it outlives this value.
    #[inline]
    pub(crate) fn rights(self) -> &'a Rights {
        self.rights
    }
}

impl<'a, E: Borrow<Engine>, R: Borrow<Rights>> From<&'a Subject<E, R>> for SubjectRef<'a> {
    #[inline]
    fn from(subject: &'a Subject<E, R>) -> Self {
        subject.by_ref()
    }
}

impl Rights {
    /// The user's id.
    #[inline]
    pub fn user(&self) -> &UserId {
        &self.user
    }

    /// The user's home tenant.
    #[inline]
    pub fn tenant(&self) -> Option<&TenantId> {
        self.home.as_ref()
    }

    /// The target of a rule that names none: the credential's tenant, or else the user's home.
    #[inline]
    pub fn default_target(&self) -> Option<&TenantId> {
        self.credential.tenant().or(self.tenant())
    }

    /// The credential.
    #[inline]
    pub fn credential(&self) -> &Credential {
        &self.credential
    }

    /// Whether the user is archived, or their home or the credential's tenant is deleted. They are
    /// then anonymous.
    pub fn is_void(&self) -> bool {
        self.archived
    }

    /// Whether the identity provider left out the user's groups.
    pub fn groups_withheld(&self) -> bool {
        self.groups_withheld
    }

    /// Whether a binding expires, so that a decision reads [`Query::now`](crate::Query::now).
    #[inline]
    pub fn is_timed(&self) -> bool {
        self.is_timed
    }
}

impl<E, R: Borrow<Rights>> Deref for Subject<E, R> {
    type Target = Rights;

    #[inline]
    fn deref(&self) -> &Rights {
        self.rights.borrow()
    }
}

impl<E, R: Borrow<Rights>> fmt::Debug for Subject<E, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Subject")
            .field("user", &self.user)
            .field("via", &self.credential.via())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for Rights {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Rights")
            .field("user", &self.user)
            .finish_non_exhaustive()
    }
}

impl crate::Weigh for Rights {
    fn weight(&self) -> usize {
        let found = self.bindings.len() + self.ignored.len() + self.grants.len();
        self.credential.weight() + (found + self.groups.len()) * crate::weight::TEXT
    }
}
