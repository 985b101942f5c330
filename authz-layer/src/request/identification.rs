//! One `Authz`'s reading of one request: who sent it, and which rules admitted them.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use http::Request;
use tokio::time::Instant;

use crate::credential::presented::Presented;
use crate::rights::Requester;
use crate::rule::RuleInstance;
use crate::{Authz, Refusal, lock};

pub(crate) struct Identification {
    pub(super) authz: Authz,
    pub(crate) presented: Presented,
    /// The identification made by the previous layer.
    pub(super) earlier: Option<Arc<Self>>,
    /// The caller, if the cache knew their token.
    recognised: Option<Requester>,
    /// Otherwise worked out when first needed, so that a public route waits for no store.
    who: OnceLock<Box<Result<Requester, Refusal>>>,
    passed: Mutex<Passed>,
    pub(super) anonymity: Anonymity,
}

/// The rules that admitted the request.
#[derive(Default)]
struct Passed {
    /// It is nearly always the only one, and needs no allocation.
    first: Option<RuleInstance>,
    others: Vec<RuleInstance>,
    /// When a stream's watch last found that they hold.
    confirmed: Option<Instant>,
}

impl Identification {
    #[inline]
    pub(super) fn new<B>(authz: &Authz, request: &Request<B>, earlier: Option<Arc<Self>>) -> Self {
        let presented = authz.credentials().read(request);
        let is_hidden = |earlier: &Self| earlier.anonymity.is_hidden() && earlier.authz.is(authz);
        Self {
            anonymity: Anonymity::new(earlier.as_deref().is_some_and(is_hidden)),
            recognised: authz.resolver().recognise(&presented),
            authz: authz.clone(),
            presented,
            earlier,
            who: OnceLock::new(),
            passed: Mutex::default(),
        }
    }

    /// The caller, if nothing has to be waited for.
    #[inline]
    pub(crate) fn who_now(&self) -> Option<Result<&Requester, &Refusal>> {
        (self.recognised.as_ref().map(Ok)).or_else(|| self.who.get().map(|who| Result::as_ref(who)))
    }

    /// The caller as they were when first asked for.
    #[inline]
    pub(crate) async fn who(&self) -> Result<&Requester, &Refusal> {
        match self.who_now() {
            Some(who) => who,
            None => {
                let who = Box::pin(self.authz.resolver().identify(&self.presented)).await;
                Result::as_ref(self.who.get_or_init(|| Box::new(who)))
            }
        }
    }

    /// Like [`who`](Self::who), but does not cache a failure, so that the handler can try again.
    pub(super) async fn who_unless_it_fails(&self) -> Result<&Requester, Refusal> {
        let known = match self.who_now() {
            Some(known) => known,
            None => {
                let who = self.authz.resolver().identify(&self.presented).await?;
                Result::as_ref(self.who.get_or_init(|| Box::new(Ok(who))))
            }
        };
        known.map_err(Refusal::clone)
    }

    /// Identifies the caller again. Fails if the credential now belongs to another user.
    pub(super) async fn identify_again(&self) -> Result<Requester, Refusal> {
        let now = Box::pin(self.authz.resolver().identify(&self.presented)).await?;
        let first = self.who_now().and_then(|who| who.ok()?.subject());
        match first.zip(now.subject()) {
            Some((first, now)) if first.user() != now.user() => Err(Refusal::unauthenticated(
                Some("the credential now belongs to another user".into()),
            )),
            _ => Ok(now),
        }
    }

    /// Gives the rule's position among those that admitted the request.
    #[inline]
    pub(super) fn note_passed(&self, rule: RuleInstance) -> usize {
        self.anonymity.set_hidden(rule.as_anybody);
        let passed = &mut *lock(&self.passed);
        match &passed.first {
            None => passed.first = Some(rule),
            Some(first) if *first == rule => {}
            Some(_) => {
                let known = passed.others.iter().position(|other| *other == rule);
                return 1 + known.unwrap_or_else(|| {
                    passed.others.push(rule);
                    passed.others.len() - 1
                });
            }
        }
        0
    }

    /// Reads the rule at a position that [`note_passed`](Self::note_passed) gave.
    pub(super) fn with_passed<T>(
        &self,
        position: usize,
        read: impl FnOnce(&RuleInstance) -> T,
    ) -> Option<T> {
        let passed = lock(&self.passed);
        passed
            .first
            .iter()
            .chain(&passed.others)
            .nth(position)
            .map(read)
    }

    pub(crate) fn passed(&self) -> Vec<RuleInstance> {
        let passed = lock(&self.passed);
        passed.first.iter().chain(&passed.others).cloned().collect()
    }

    /// When the rules were last confirmed. It is stored here, so that a loop which restarts its
    /// wait for each message still reaches the next check.
    pub(super) fn confirmed(&self) -> Instant {
        *lock(&self.passed)
            .confirmed
            .get_or_insert_with(Instant::now)
    }

    pub(super) fn confirm(&self, at: Instant) {
        lock(&self.passed).confirmed = Some(at);
    }

    #[inline]
    pub(super) fn in_flight(self: &Arc<Self>) -> InFlight {
        InFlight {
            #[cfg(feature = "sessions")]
            with_session: self.presented.cookie().map(|_| self.clone()),
        }
    }
}

/// Whether the handler may know the caller. The steps of one request follow one another, so no
/// ordering is needed.
#[derive(Default)]
pub(super) struct Anonymity {
    /// Whether the last rule to admit the request did so as anybody.
    is_hidden: AtomicBool,
    /// How many `Caller`s were made since the handler's guard ran.
    callers: AtomicUsize,
}

impl Anonymity {
    #[inline]
    pub(super) fn new(is_hidden: bool) -> Self {
        Self {
            is_hidden: is_hidden.into(),
            callers: 0.into(),
        }
    }

    #[inline]
    pub(super) fn is_hidden(&self) -> bool {
        self.is_hidden.load(Relaxed)
    }

    #[inline]
    pub(super) fn set_hidden(&self, is_hidden: bool) {
        self.is_hidden.store(is_hidden, Relaxed);
    }

    /// Clears the state when a handler's own rule starts, since that rule overrides earlier ones.
    #[inline]
    pub(super) fn reset(&self) {
        self.set_hidden(false);
        self.callers.store(0, Relaxed);
    }

    /// Refuses to make a `Caller` of a hidden caller, and counts the others.
    #[inline]
    pub(super) fn allow_caller(&self) -> Result<(), Refusal> {
        if self.is_hidden() {
            return Err(Refusal::unauthenticated(None));
        }
        self.callers.fetch_add(1, Relaxed);
        Ok(())
    }

    pub(super) fn callers(&self) -> usize {
        self.callers.load(Relaxed)
    }
}

/// A layer holds it until the response leaves, which is when the session layer saves the session.
#[derive(Default)]
pub(crate) struct InFlight {
    #[cfg(feature = "sessions")]
    with_session: Option<Arc<Identification>>,
}

#[cfg(feature = "sessions")]
impl Drop for InFlight {
    #[inline]
    fn drop(&mut self) {
        if let Some(cookie) = (self.with_session.as_ref()).and_then(|it| it.presented.cookie()) {
            cookie.stop_saving();
        }
    }
}
