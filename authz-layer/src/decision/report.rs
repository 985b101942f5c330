//! Telling `tracing` and the application's hooks of each decision.

use std::fmt;
use std::time::{Duration, Instant};

use authz_core::{CompiledRule, Query};
use tracing::Level;
use tracing::level_filters::LevelFilter;

use super::{DecisionKind, Occasion, RoutePattern};
use crate::rights::{Requester, Rights};
use crate::{Refusal, ResourceId, UserId, Via};

pub(crate) type Hook = Box<dyn Fn(&Decision<'_>) + Send + Sync>;

/// One evaluation of a rule, as [`Builder::on_decision`](crate::Builder::on_decision) sees it.
///
/// Each decision is also logged to `tracing` under the target `authz_layer::decision`: a refusal at
/// `INFO`, and an *allow*, or the *no* to a question, at `DEBUG`.
pub struct Decision<'a> {
    caller: Option<&'a Rights>,
    rule: &'a CompiledRule,
    query: Option<&'a Query<'a>>,
    refusal: Option<&'a Refusal>,
    occasion: &'a Occasion,
    elapsed: Option<Duration>,
}

impl Decision<'_> {
    /// The user; `None` if the caller is anonymous or could not be identified.
    pub fn user(&self) -> Option<&UserId> {
        self.subject().map(authz_core::Rights::user)
    }

    /// The kind of credential.
    pub fn via(&self) -> Option<Via> {
        self.subject().map(|subject| subject.credential().via())
    }

    /// The id of the API token.
    pub fn token_id(&self) -> Option<&str> {
        self.caller?.token_id.as_deref()
    }

    /// The OAuth client.
    pub fn client(&self) -> Option<&str> {
        self.caller?.verified.identity.client.as_deref()
    }

    /// The rule as written, with `_` for each expression.
    pub fn rule(&self) -> impl fmt::Display + '_ {
        self.rule.rule()
    }

    /// The tenant that the rule named, unless the caller was refused before it was known.
    pub fn tenant(&self) -> Option<&str> {
        self.query?.tenant
    }

    /// The resource that the rule named, unless the caller was refused before it was known.
    pub fn resource(&self) -> Option<&ResourceId> {
        self.query?.resource
    }

    /// `None` if the caller was allowed.
    pub fn refusal(&self) -> Option<&Refusal> {
        self.refusal
    }

    /// Whether it was enforced, a shadow or a question. Only the first kind stops anybody.
    pub fn kind(&self) -> DecisionKind {
        self.occasion.kind
    }

    /// The route's pattern, such as `/models/{id}`, `/models.Models/Chat` or `/mcp/tools/chat`.
    /// `None` in a fallback, in a layer that runs before routing, and outside a request.
    pub fn route(&self) -> Option<&str> {
        self.occasion.route.as_ref().map(RoutePattern::as_str)
    }

    /// How long it took, with any wait for the caller's rights or the resource. For a rule that
    /// has expressions, the time starts once the handler's arguments are read.
    pub fn elapsed(&self) -> Duration {
        self.elapsed.unwrap_or_default()
    }

    /// `allow`, `deny` or `error`.
    pub(super) fn outcome(&self) -> &'static str {
        match self.refusal {
            None => "allow",
            Some(refusal) if refusal.status().is_server_error() => "error",
            Some(_) => "deny",
        }
    }

    fn subject(&self) -> Option<&authz_core::Rights> {
        self.caller.map(|caller| &*caller.subject)
    }
}

impl fmt::Debug for Decision<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decision")
            .field("kind", &self.kind())
            .field("route", &self.route())
            .field("user", &self.user())
            .field("rule", &format_args!("{}", self.rule()))
            .field("refusal", &self.refusal)
            .finish_non_exhaustive()
    }
}

const TARGET: &str = "authz_layer::decision";

macro_rules! event {
    ($level:ident, $decision:ident, $($rest:tt)*) => {
        tracing::$level!(
            target: TARGET,
            user = $decision.user().map(UserId::as_str),
            via = $decision.via().map(Via::as_str),
            token_id = $decision.token_id(),
            client = $decision.client(),
            rule = %$decision.rule(),
            tenant = $decision.tenant(),
            resource = $decision.resource().map(tracing::field::debug),
            outcome = $decision.outcome(),
            $($rest)*
            kind = $decision.kind().as_str(),
            route = $decision.route(),
            elapsed = $decision.elapsed.map(tracing::field::debug),
        )
    };
}

/// The application's hooks.
pub(crate) struct Reporter(pub(crate) Vec<Hook>);

impl Reporter {
    /// Whether metrics, a hook or the log may consume the decisions that are logged at `level`.
    #[inline(always)]
    fn is_heard(&self, level: Level) -> bool {
        cfg!(feature = "metrics") || !self.0.is_empty() || level <= LevelFilter::current()
    }

    /// Whether it is worth looking up a request's route.
    #[inline(always)]
    pub(crate) fn wants_route(&self) -> bool {
        self.is_heard(Level::INFO)
    }

    /// Starts a decision. The clock is not read for every request only to log a few refusals.
    #[inline(always)]
    pub(crate) fn begin(&self, kind: DecisionKind, route: Option<&RoutePattern>) -> Occasion {
        Occasion {
            kind,
            route: route.cloned(),
            started: self.is_heard(Level::DEBUG).then(Instant::now),
        }
    }

    #[inline]
    pub(crate) fn report(
        &self,
        who: Option<&Requester>,
        rule: &CompiledRule,
        query: Option<&Query<'_>>,
        refusal: Option<&Refusal>,
        occasion: &Occasion,
    ) {
        let decision = Decision {
            caller: who.and_then(Requester::rights),
            rule,
            query,
            refusal,
            occasion,
            elapsed: occasion.started.map(|started| started.elapsed()),
        };
        match refusal {
            None => event!(debug, decision,),
            Some(refusal) => log_refusal(&decision, refusal),
        }
        #[cfg(feature = "metrics")]
        super::metrics::record(&decision);
        for hook in &self.0 {
            hook(&decision);
        }
    }
}

#[cold]
fn log_refusal(decision: &Decision<'_>, refusal: &Refusal) {
    let withheld = decision.subject().is_some_and(|it| it.groups_withheld());
    let note = "the identity provider left the user's groups out of the token, so none counted";
    macro_rules! at {
        ($level:ident) => {
            event!(
                $level,
                decision,
                code = refusal.code(),
                reason = refusal.to_string(),
                note = withheld.then_some(note),
            )
        };
    }
    match decision.kind() == DecisionKind::Question && !refusal.status().is_server_error() {
        true => at!(debug),
        false => at!(info),
    }
}
