//! The hidden first argument of an annotated handler.

use std::fmt::{self, Display};
use std::marker::PhantomData;

use authz_core::Admission;

use super::anonymity::{CallerSlot, take_back};
use super::context::{Context, HandlerRule, NamedResource};
use super::listed::FilterCheck;
use crate::Refusal;
use crate::decision::{DecisionKind, Evaluation, Stage};
use crate::rule::{RuleInstance, RuleText, RuleType};

/// `#[public]`
#[derive(Debug)]
pub struct Public(pub(super) ());

/// The caller satisfied a rule that has no expression.
pub struct Guard<S>(pub(super) PhantomData<fn() -> S>);

/// The caller satisfied a listing's rule that has no expression.
pub struct ListingGuard<S>(pub(super) Context, pub(super) PhantomData<fn() -> S>);

impl<S> ListingGuard<S> {
    /// Starts to watch the filter.
    pub fn filter_check(self) -> FilterCheck {
        FilterCheck(self.0)
    }
}

/// The caller was screened for a rule whose expressions the handler has yet to evaluate.
pub struct Deferred<S>(Context, PhantomData<fn() -> S>);

impl<S: RuleType> Deferred<S> {
    /// Screens the caller.
    pub(crate) async fn new(context: &Context) -> Result<Self, Refusal> {
        context.decide(RuleText::of::<S>(), Stage::Screen).await?;
        Ok(Self(context.clone(), PhantomData))
    }

    /// Starts to watch the filter of a listing.
    pub fn filter_check(&self) -> FilterCheck {
        FilterCheck(self.0.clone())
    }

    /// Takes the values of the expressions.
    #[inline]
    pub fn begin(self, tenant: Option<String>, id: Option<String>) -> Check {
        Check::new(self.0, RuleInstance::new(RuleText::of::<S>(), tenant, id))
    }
}

/// A decision that waits for its resource, and then for its `when` conditions.
#[must_use]
pub struct Check {
    context: Context,
    evaluation: Result<Evaluation, Refusal>,
    failed: bool,
    /// How many `Caller`s the handler's extractors took.
    extracted: usize,
}

impl Check {
    /// The caller must have been screened.
    #[inline]
    fn new(context: Context, rule: RuleInstance) -> Self {
        let evaluation = match context.identification().who_now() {
            Some(Ok(who)) => {
                let occasion = context.begin(DecisionKind::Enforced);
                Evaluation::new(context.authz().decider(), who, rule, occasion)
            }
            Some(Err(refusal)) => Err(refusal.clone()),
            None => Err(Refusal::unauthenticated(None)),
        };
        Self {
            extracted: match context.handler {
                HandlerRule::Deferred(_) | HandlerRule::Listing(_) => {
                    context.identification().anonymity.callers()
                }
                HandlerRule::None | HandlerRule::Rule => 0,
            },
            context,
            evaluation,
            failed: false,
        }
    }

    /// Loads the resource.
    #[inline]
    pub async fn load(&mut self) {
        if let Ok(evaluation) = &mut self.evaluation
            && let Some(Ok(who)) = self.context.identification().who_now()
            && let Err(refusal) = evaluation
                .prepare(self.context.authz().decider(), who)
                .await
        {
            self.evaluation = Err(refusal);
        }
    }

    /// Whether to evaluate condition number `index`. One that cannot change the outcome is not run.
    pub fn wants(&self, index: usize) -> bool {
        let Some(evaluation) = self.evaluation.as_ref().ok().filter(|_| !self.failed) else {
            return false;
        };
        let Some(Ok(who)) = self.context.identification().who_now() else {
            return false;
        };
        evaluation.wants(self.context.authz().decider(), who, index)
    }

    /// Records the value of condition number `index`. An error denies, whatever else holds.
    pub fn answer(&mut self, index: usize, value: impl Condition) {
        match (value.holds(), &mut self.evaluation) {
            (Ok(holds), Ok(evaluation)) => evaluation.record(index, holds),
            (Ok(_), Err(_)) => {}
            (Err(error), _) => {
                tracing::warn!(error, "a `when` condition failed; denying");
                self.failed = true;
            }
        }
    }

    /// Decides. `slots` are the arguments that may hold a caller who turns out to be anonymous.
    #[inline]
    pub fn finish(self, slots: &mut [CallerSlot<'_>]) -> Result<(), Refusal> {
        match (self.admission(slots), self.evaluation) {
            (Ok(admission), Ok(evaluation)) => {
                self.context.note_passed(evaluation.rule, admission);
                Ok(())
            }
            (Err(refusal), _) | (_, Err(refusal)) => Err(self.context.with_format(refusal)),
        }
    }

    fn admission(&self, slots: &mut [CallerSlot<'_>]) -> Result<Admission, Refusal> {
        let (context, decider) = (&self.context, self.context.authz().decider());
        let evaluation = self.evaluation.as_ref().map_err(Refusal::clone)?;
        // There is an evaluation only of a caller who is known.
        let Some(Ok(who)) = context.identification().who_now() else {
            return Err(Refusal::unauthenticated(None));
        };
        if self.failed {
            return Err(evaluation.fail(decider, who));
        }
        let admission = evaluation.decide(decider, who)?;
        if admission == Admission::Anybody {
            let anonymous = context.with_format(Refusal::unauthenticated(None));
            take_back(slots, self.extracted, &anonymous)?;
        }
        if let (HandlerRule::Deferred(decided), Some(found)) =
            (&context.handler, evaluation.found())
        {
            (decided.resource).get_or_init(|| NamedResource {
                data: found.map(|it| it.data.clone()),
                tenant: evaluation.implied_tenant().cloned(),
            });
        }
        Ok(admission)
    }
}

impl Context {
    /// Decides a rule that has no `when`, and whose tenant and resource are known.
    pub(crate) async fn decide_instance(
        &self,
        rule: RuleInstance,
        stage: Stage,
    ) -> Result<(), Refusal> {
        if rule.is_plain() {
            return self.decide(rule.text, stage).await;
        }
        self.decide(rule.text, Stage::Screen).await?;
        let mut check = Check::new(self.clone(), rule);
        check.load().await;
        check.finish(&mut [])
    }
}

/// The value of a `when` expression.
#[diagnostic::on_unimplemented(
    message = "a `when` condition cannot be a `{Self}`",
    label = "expected `bool`, `Option<bool>` or `Result<bool, E>`"
)]
pub trait Condition {
    /// Whether it holds, or what went wrong.
    fn holds(self) -> Result<bool, String>;
}

impl Condition for bool {
    fn holds(self) -> Result<bool, String> {
        Ok(self)
    }
}

impl Condition for Option<bool> {
    fn holds(self) -> Result<bool, String> {
        Ok(self == Some(true))
    }
}

impl<E: Display> Condition for Result<bool, E> {
    fn holds(self) -> Result<bool, String> {
        self.map_err(|error| error.to_string())
    }
}

impl<S> fmt::Debug for Guard<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Guard")
    }
}

impl<S> fmt::Debug for ListingGuard<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("ListingGuard")
    }
}

impl<S> fmt::Debug for Deferred<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Deferred")
    }
}

impl fmt::Debug for Check {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Check")
    }
}
