//! Who sent a request, and what they hold.

use std::borrow::{Borrow, Cow};
use std::ops::Deref;
use std::sync::Arc;

use arc_swap::Guard;
use authz_core::{CompiledRule, Engine, SignIn, Subject, SubjectRef};

use super::entry::{CachedCaller, Loaded};
use super::snapshot::Snapshot;
use crate::directory::SessionStamp;
use crate::rule::RuleText;
use crate::{AuthError, Refusal};

#[derive(Clone)]
pub(crate) enum Requester {
    /// Holds what was wrong with the credential, if one was presented.
    Anonymous(Option<Cow<'static, str>>),
    /// The sign-in is kept apart from the cached rights, because one user has many sessions.
    Identified(Rights, Option<SignIn>),
}

impl Requester {
    #[inline]
    pub(crate) fn rights(&self) -> Option<&Rights> {
        match self {
            Self::Identified(rights, _) => Some(rights),
            Self::Anonymous(_) => None,
        }
    }

    #[inline]
    pub(crate) fn subject(&self) -> Option<SubjectRef<'_>> {
        self.rights().map(|rights| rights.subject.by_ref())
    }

    #[inline]
    pub(crate) fn sign_in(&self) -> Option<&SignIn> {
        match self {
            Self::Identified(rights, own) => {
                (own.as_ref()).or(rights.verified.identity.sign_in.as_ref())
            }
            Self::Anonymous(_) => None,
        }
    }

    /// The 401 for an anonymous caller.
    pub(crate) fn unauthenticated(&self) -> Refusal {
        Refusal::unauthenticated(match self {
            Self::Anonymous(flaw) => flaw.clone(),
            Self::Identified(..) => None,
        })
    }

    /// An invalid credential makes the caller anonymous. A failure to check the credential is an
    /// error.
    pub(crate) fn settle(outcome: Result<Self, AuthError>) -> Result<Self, Refusal> {
        match outcome {
            Ok(who) => Ok(who),
            Err(AuthError::Invalid(flaw)) => Ok(Self::Anonymous(Some(flaw))),
            Err(AuthError::Unavailable(error)) => Err(Refusal::unavailable(error)),
        }
    }
}

/// A caller's rights for one request: what is cached, joined with the structure of that instant.
#[derive(Clone)]
pub(crate) struct Rights {
    pub(crate) subject: CachedSubject,
    /// What their session keeps, if its cookie is the credential.
    pub(crate) session: Option<SessionStamp>,
}

impl Rights {
    /// `None` if the entry was worked out from records that have since changed.
    #[inline]
    pub(super) fn join(snapshot: Guard<Arc<Snapshot>>, entry: Arc<CachedCaller>) -> Option<Self> {
        Some(Self {
            subject: Subject::adopt(InSnapshot(snapshot), InCache(entry))?,
            session: None,
        })
    }

    #[inline]
    pub(super) fn entry(&self) -> &Arc<CachedCaller> {
        &self.subject.parts().1.0
    }

    /// The rule, compiled for the policy that these rights are of.
    #[inline]
    pub(crate) fn rule(&self, text: RuleText) -> Result<&Arc<CompiledRule>, Refusal> {
        let snapshot = &self.subject.parts().0.0;
        snapshot.rules.get(text, &snapshot.engine)
    }
}

impl Deref for Rights {
    type Target = Loaded;

    #[inline]
    fn deref(&self) -> &Loaded {
        &self.entry().loaded
    }
}

pub(crate) type CachedSubject = Subject<InSnapshot, InCache>;

/// Lends a snapshot's engine.
pub(crate) struct InSnapshot(Guard<Arc<Snapshot>>);

/// Lends an entry's rights.
#[derive(Clone)]
pub(crate) struct InCache(Arc<CachedCaller>);

impl Clone for InSnapshot {
    #[inline]
    fn clone(&self) -> Self {
        Self(Guard::from_inner(Arc::clone(&self.0)))
    }
}

impl Borrow<Engine> for InSnapshot {
    #[inline]
    fn borrow(&self) -> &Engine {
        &self.0.engine
    }
}

impl Borrow<authz_core::Rights> for InCache {
    #[inline]
    fn borrow(&self) -> &authz_core::Rights {
        &self.0.resolved
    }
}
