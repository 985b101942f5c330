//! From rights and a rule to an *allow* or a refusal, which is reported.

mod evaluation;
#[cfg(feature = "metrics")]
mod metrics;
mod occasion;
mod report;

use std::any::TypeId;
use std::sync::Arc;

use arc_swap::{ArcSwap, Guard};
use authz_core::{Admission, CompiledRule, Denial, Query};

pub(crate) use evaluation::Evaluation;
pub use occasion::DecisionKind;
pub(crate) use occasion::{Occasion, RoutePattern};
pub use report::Decision;
pub(crate) use report::{Hook, Reporter};

use crate::clock::Clock;
use crate::directory::Loader;
use crate::rights::{Requester, Snapshot, Snapshots};
use crate::rule::{RuleInstance, RuleText};
use crate::{Refusal, Rule, Timestamp};

/// In a listing `owner` and `acl` count as true, so a forgotten id would allow everybody.
const NO_QUESTION: &str = "a listing is checked as if it named one resource: write `resource(\"kind\", id)`, or give the rule to `Caller::filter`";

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stage {
    /// Before the rule's expressions are known. Only a refusal is a decision.
    Screen,
    Full,
}

/// Passes callers and rules to the evaluator in `authz_core`.
pub(crate) struct Decider {
    pub(crate) snapshots: Arc<Snapshots>,
    pub(crate) loader: Loader,
    pub(crate) reporter: Reporter,
    pub(crate) clock: Clock,
    /// The rules of a handler and of its question, for each warning that has been logged.
    pub(crate) warned: ArcSwap<Vec<[TypeId; 2]>>,
}

impl Decider {
    /// Answers a question that code asks.
    #[inline]
    pub(crate) async fn check(
        &self,
        who: &Requester,
        rule: &Rule,
        occasion: &Occasion,
    ) -> Result<(), Refusal> {
        match &rule.0 {
            None => Ok(()),
            Some(rule) if rule.text.is_listing() => Err(Refusal::wiring(NO_QUESTION)),
            Some(rule) if rule.is_plain() => self
                .decide(Ok(who), rule.text, Stage::Full, occasion)
                .map(drop),
            Some(rule) => Box::pin(self.evaluate(who, rule.clone(), occasion)).await,
        }
    }

    async fn evaluate(
        &self,
        who: &Requester,
        rule: RuleInstance,
        occasion: &Occasion,
    ) -> Result<(), Refusal> {
        let mut evaluation = Evaluation::new(self, who, rule, occasion.clone())?;
        // Screening first gives the answer that the attribute would. A rule that has a tenant only
        // by `Caller::in_target` would be screened at home.
        if evaluation.compiled.rule().names_tenant || evaluation.rule.id.is_some() {
            self.decide(Ok(who), evaluation.rule.text, Stage::Screen, occasion)?;
        }
        evaluation.prepare(self, who).await?;
        evaluation.prefer_own_target();
        evaluation.decide(self, who).map(drop)
    }

    /// Whether this is the first warning about these two rules. Later calls take no lock.
    pub(crate) fn should_warn(&self, handler: RuleText, question: RuleText) -> bool {
        let pair = [handler.id(), question.id()];
        let add = |known: &Arc<Vec<_>>| [known.as_slice(), &[pair]].concat();
        !self.warned.load().contains(&pair) && !self.warned.rcu(add).contains(&pair)
    }

    /// Evaluates a rule with no tenant, resource or conditions, and reports the decision.
    /// Screening identifies nobody.
    #[inline(always)]
    pub(crate) fn decide(
        &self,
        who: Result<&Requester, &Refusal>,
        text: RuleText,
        stage: Stage,
        occasion: &Occasion,
    ) -> Result<Admission, Refusal> {
        let mut current = None;
        let rule = self.compiled(who.ok(), text, &mut current)?;
        let verdict = match who {
            Ok(who) => {
                let query = self.query(rule, who);
                let verdict = match stage {
                    Stage::Screen => {
                        (rule.screen(who.subject(), &query)).map(|()| Admission::Anybody)
                    }
                    Stage::Full => rule.admission(who.subject(), &query),
                };
                match verdict {
                    Ok(admission) => Ok(admission),
                    Err(denial) => Err(refusal(who, denial, false)),
                }
            }
            Err(refusal) => Err(refusal.clone()),
        };
        if stage == Stage::Full || verdict.is_err() {
            (self.reporter).report(who.ok(), rule, None, verdict.as_ref().err(), occasion);
        }
        verdict
    }

    /// What screening would find, unreported. `None` if the caller may yet pass.
    #[cfg(feature = "axum")]
    pub(crate) fn obstacle(
        &self,
        who: &Requester,
        text: RuleText,
    ) -> Result<Option<Denial>, Refusal> {
        let mut current = None;
        let rule = self.compiled(Some(who), text, &mut current)?;
        Ok(rule.screen(who.subject(), &self.query(rule, who)).err())
    }

    /// Reports that no decision could be made.
    pub(crate) fn report_failure(
        &self,
        who: Option<&Requester>,
        text: RuleText,
        failure: &Refusal,
        occasion: &Occasion,
    ) {
        if let Ok(rule) = self.compiled(who, text, &mut None) {
            (self.reporter).report(who, rule, None, Some(failure), occasion);
        }
    }

    /// The rule, compiled for the policy that the caller's rights were resolved under. The rights
    /// are valid for no other.
    #[inline(always)]
    fn compiled<'a>(
        &self,
        who: Option<&'a Requester>,
        text: RuleText,
        latest: &'a mut Option<Guard<Arc<Snapshot>>>,
    ) -> Result<&'a Arc<CompiledRule>, Refusal> {
        match who.and_then(Requester::rights) {
            Some(rights) => rights.rule(text),
            None => {
                let latest = latest.insert(self.snapshots.latest.load());
                latest.rules.get(text, &latest.engine)
            }
        }
    }

    #[inline]
    fn query<'a>(&self, rule: &CompiledRule, who: &'a Requester) -> Query<'a> {
        let is_timed = rule.is_timed() || who.subject().is_some_and(|it| it.is_timed());
        let mut query = Query::at(if is_timed {
            self.clock.now()
        } else {
            Timestamp::MAX
        });
        if rule.steps_up() {
            query.sign_in = who.sign_in();
        }
        query
    }
}

#[cold]
fn refusal(who: &Requester, denial: Denial, concealed: bool) -> Refusal {
    match who {
        Requester::Anonymous(_) => who.unauthenticated(),
        Requester::Identified(..) => Refusal::denied(denial, concealed),
    }
}
