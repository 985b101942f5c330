//! What the layers attach to a request.

use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};

use authz_core::Admission;
use http::{Extensions, Request};

use super::identification::{Identification, InFlight};
use super::listing::Listing;
use crate::decision::{DecisionKind, Occasion, RoutePattern, Stage};
use crate::directory::Attachment;
use crate::refusal::{ResponseStyle, RouteFormat};
use crate::rights::Requester;
use crate::rule::{RuleInstance, RuleText};
use crate::{Authz, ErrorFormat, Refusal, TenantId};

const NO_LAYER: &str = "an annotated handler ran without `AuthzLayer`: call `protect(&authz)` on the checked router, or add `.layer(authz.layer())` after the routes";

/// A request's extensions hold one, which the next layer or guard may replace. So whatever decides
/// later (a guard, a `Caller`, a `Filter`) keeps a copy, and never looks at the request again.
pub(crate) struct Context {
    /// Made by the `Authz` that decides the handler's rule.
    identification: Arc<Identification>,
    /// The request's most recent identification, if that is a different one.
    latest: Option<Arc<Identification>>,
    /// Whether the handler was given to this `Authz`. If not, the next layer with a rule brings its own.
    owns_handler: bool,
    pub(super) handler: HandlerRule,
    pub(crate) format: RouteFormat,
    /// Looked up only if a decision may be reported.
    pub(crate) route: Option<RoutePattern>,
}

impl Clone for Context {
    // If not inlined, the clone is written field by field and then immediately copied whole, which
    // stalls the processor.
    #[inline(always)]
    fn clone(&self) -> Self {
        Self {
            identification: self.identification.clone(),
            latest: self.latest.clone(),
            owns_handler: self.owns_handler,
            handler: self.handler.clone(),
            format: self.format.clone(),
            route: self.route.clone(),
        }
    }
}

/// The kind of rule on the handler that this copy of the context is for.
#[derive(Clone)]
pub(crate) enum HandlerRule {
    /// It is public, or has not been reached.
    None,
    /// It has no expression, and is decided before any other extractor runs.
    Rule,
    Deferred(Arc<Decided>),
    Listing(Arc<Listing>),
}

/// What is known only once a rule with an expression has admitted the caller.
#[derive(Default)]
pub(crate) struct Decided {
    pub(super) resource: OnceLock<NamedResource>,
    /// The rule's position among those that admitted the request, from 1; or 0 until it has. A copy
    /// of its tenant would cost each request an allocation.
    pub(super) passed: AtomicUsize,
    as_anybody: AtomicBool,
}

/// The one resource that a handler's rule names.
pub(super) struct NamedResource {
    /// What the loader attached to it; `None` if it did not find it.
    pub(super) data: Option<Attachment>,
    /// Its tenant, unless the rule names one.
    pub(super) tenant: Option<TenantId>,
}

impl HandlerRule {
    #[inline]
    #[cfg_attr(not(any(feature = "axum", feature = "tonic")), expect(dead_code))]
    pub(crate) fn of(rule: RuleText, is_deferred: bool) -> Self {
        match (rule.is_listing(), is_deferred) {
            (true, _) => Self::Listing(Arc::default()),
            (false, true) => Self::Deferred(Arc::default()),
            (false, false) => Self::Rule,
        }
    }

    /// Whether the rule admitted the caller only because it admits anybody. Calling another handler
    /// from this one does not change that.
    #[inline]
    pub(super) fn hides_caller(&self) -> bool {
        match self {
            Self::Deferred(decided) => decided.as_anybody.load(Ordering::Acquire),
            Self::Listing(listing) => listing.admitted_as_anybody(),
            Self::None | Self::Rule => false,
        }
    }
}

impl Context {
    /// Reads the request as it is now: a layer further out may have seen other headers.
    #[inline]
    fn new<B>(authz: &Authz, request: &mut Request<B>, owns_handler: bool) -> Self {
        authz.credentials().headers.take_subprotocols(request);
        let extensions = request.extensions();
        let earlier = extensions.get().map(|outer: &Self| outer.latest().clone());
        let chosen = extensions.get::<RouteFormat>().cloned();
        Self {
            identification: Arc::new(Identification::new(authz, request, earlier)),
            latest: None,
            owns_handler,
            handler: HandlerRule::None,
            format: chosen.unwrap_or_else(|| authz.errors().for_request(request)),
            route: Self::route(authz, extensions),
        }
    }

    #[inline]
    fn route(authz: &Authz, extensions: &Extensions) -> Option<RoutePattern> {
        let is_wanted = authz.decider().reporter.wants_route();
        is_wanted.then(|| RoutePattern::of(extensions))?
    }

    /// Changes the request's context for what it has reached, and gives it.
    #[inline]
    fn enter(
        extensions: &mut Extensions,
        change: impl FnOnce(&mut Self),
    ) -> Result<&Self, Refusal> {
        let lacks_route = extensions.get_mut::<Self>().is_some_and(|context| {
            change(context);
            context.route.is_none() && context.authz().decider().reporter.wants_route()
        });
        // The layer ran before routing.
        if lacks_route
            && let Some(route) = RoutePattern::of(extensions)
            && let Some(context) = extensions.get_mut::<Self>()
        {
            context.route = Some(route);
        }
        Self::of(extensions)
    }

    /// Gives the handlers further in to `authz`.
    #[inline]
    pub(crate) fn attach<B>(authz: &Authz, request: &mut Request<B>) -> InFlight {
        let context = Self::new(authz, request, true);
        let in_flight = context.identification.in_flight();
        request.extensions_mut().insert(context);
        in_flight
    }

    /// The context in which a layer of `authz` decides its own rule. The handlers further in get
    /// it too, unless they were given to another `Authz`.
    pub(crate) fn for_layer<B>(authz: &Authz, request: &mut Request<B>) -> (Self, InFlight) {
        let mut own = Self::new(authz, request, false);
        match request.extensions_mut().get_mut::<Self>() {
            Some(outer) if outer.owns_handler && !outer.authz().is(authz) => {
                outer.latest = Some(own.identification.clone());
            }
            outer => {
                own.owns_handler = outer.is_some_and(|outer| outer.owns_handler);
                request.extensions_mut().insert(own.clone());
            }
        }
        let in_flight = own.identification.in_flight();
        (own, in_flight)
    }

    /// The context of a service that is mounted on a checked router. That router has not seen the
    /// handlers inside, so they may bring their own `Authz`.
    pub(crate) fn for_service(extensions: &mut Extensions) -> Result<&Self, Refusal> {
        Self::enter(extensions, |context| context.owns_handler = false)
    }

    /// Notes the handler's rule, for the extractors that follow.
    #[inline]
    #[cfg_attr(not(any(feature = "axum", feature = "tonic")), expect(dead_code))]
    pub(crate) fn for_handler(
        extensions: &mut Extensions,
        rule: HandlerRule,
    ) -> Result<&Self, Refusal> {
        Self::enter(extensions, |context| context.set_handler(rule))
    }

    #[inline]
    pub(crate) fn set_handler(&mut self, rule: HandlerRule) {
        if !matches!(rule, HandlerRule::None) {
            self.identification.anonymity.reset();
        }
        self.handler = rule;
    }

    #[inline]
    pub(crate) fn of(extensions: &Extensions) -> Result<&Self, Refusal> {
        let context: &Self = extensions.get().ok_or_else(|| Refusal::wiring(NO_LAYER))?;
        #[cfg(feature = "sessions")]
        if let Some(cookie) = context.identification.presented.cookie() {
            let checked = cookie.check_layer_order(extensions);
            checked.map_err(|refusal| context.with_format(refusal))?;
        }
        Ok(context)
    }

    #[inline]
    pub(crate) fn authz(&self) -> &Authz {
        &self.identification.authz
    }

    #[inline]
    pub(crate) fn identification(&self) -> &Arc<Identification> {
        &self.identification
    }

    /// The most recent identification. It links back to all the earlier ones of this request.
    pub(super) fn latest(&self) -> &Arc<Identification> {
        self.latest.as_ref().unwrap_or(&self.identification)
    }

    /// Points this copy at an inner layer's latest identification, if that belongs to the same
    /// request.
    pub(super) fn extend_to(&mut self, inner: &Self) {
        let mut way = std::iter::successors(Some(inner.latest()), |it| it.earlier.as_ref());
        if way.any(|it| Arc::ptr_eq(it, self.latest())) {
            self.latest = Some(inner.latest().clone());
        }
    }

    pub(crate) fn style(&self) -> ResponseStyle {
        ResponseStyle {
            challenge: self.authz().challenge().clone(),
            format: self.format.clone(),
        }
    }

    /// Gives a refusal this request's format and challenge.
    #[cold]
    pub(crate) fn with_format(&self, refusal: Refusal) -> Refusal {
        refusal.with_style(self.style())
    }

    /// Decides a rule that has no expression, or screens the caller for one that has.
    #[inline]
    pub(crate) async fn decide(&self, text: RuleText, stage: Stage) -> Result<(), Refusal> {
        let occasion = self.begin(DecisionKind::Enforced);
        self.decide_for(self.identification.who().await, text, stage, &occasion)
    }

    /// Starts a decision on this route.
    #[inline]
    pub(crate) fn begin(&self, kind: DecisionKind) -> Occasion {
        (self.authz().decider().reporter).begin(kind, self.route.as_ref())
    }

    #[inline]
    pub(crate) fn decide_for(
        &self,
        who: Result<&Requester, &Refusal>,
        text: RuleText,
        stage: Stage,
        occasion: &Occasion,
    ) -> Result<(), Refusal> {
        let verdict = self.authz().decider().decide(who, text, stage, occasion);
        let admission = verdict.map_err(|refusal| self.with_format(refusal))?;
        if stage == Stage::Full {
            self.note_passed(RuleInstance::new(text, None, None), admission);
        }
        Ok(())
    }

    #[inline]
    pub(super) fn note_passed(&self, mut rule: RuleInstance, admission: Admission) {
        rule.as_anybody = admission == Admission::Anybody;
        match &self.handler {
            HandlerRule::Listing(listing) => listing.admit(&rule),
            HandlerRule::Deferred(decided) if rule.as_anybody => {
                decided.as_anybody.store(true, Ordering::Release);
            }
            HandlerRule::Deferred(_) | HandlerRule::None | HandlerRule::Rule => {}
        }
        let position = self.identification.note_passed(rule);
        if let HandlerRule::Deferred(decided) = &self.handler
            && decided.passed.load(Ordering::Relaxed) == 0
        {
            decided.passed.store(position + 1, Ordering::Release);
        }
    }
}

impl ErrorFormat {
    /// The format of the route that a request is on, as far as the layers so far have set it. In
    /// an axum handler, take `ErrorFormat` as an extractor.
    pub fn of(extensions: &Extensions) -> Self {
        let route = extensions.get().map(|context: &Context| &context.format);
        (route.or_else(|| extensions.get()))
            .map_or_else(Self::problem, |route| route.format.clone())
    }
}

impl fmt::Debug for Context {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Context").finish_non_exhaustive()
    }
}
