//! Deciding a `#[shadow]` rule. Its verdict is not kept in the request, and nothing here can fail
//! the request.

use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::pin;
use std::task::Poll;
use std::time::Duration;

use tokio::time::{Instant, timeout_at};

use super::context::Context;
use crate::Refusal;
use crate::decision::{DecisionKind, Evaluation, Occasion, Stage};
use crate::rights::Requester;
use crate::rule::{RuleInstance, RuleText};

/// The longest that a shadow holds up its request. It runs before the handler, and not beside it,
/// to see the resource as the handler found it.
const TIME_LIMIT: Duration = Duration::from_millis(200);

/// An expression's value, or why it has none.
type Attempt<T> = Result<T, &'static str>;

const PANICKED: &str = "the shadow rule panicked";
const FAILED: &str = "an expression of the shadow rule gave an error";
const TOO_SLOW: &str = "the shadow rule took over 200 ms";

/// What a `?` in an expression returns.
#[expect(
    missing_debug_implementations,
    reason = "its `From` would overlap the standard one"
)]
pub struct Failed;

impl<E: std::fmt::Debug> From<E> for Failed {
    fn from(_: E) -> Self {
        Self
    }
}

/// A shadow rule that collects the values of its expressions.
#[must_use]
pub struct Shadow {
    context: Context,
    rule: RuleInstance,
    /// Why the tenant or the id is missing.
    failure: Option<&'static str>,
    answers: Vec<Attempt<Result<bool, String>>>,
    occasion: Occasion,
    deadline: Instant,
}

impl Shadow {
    pub(super) fn new(context: Context, text: RuleText) -> Self {
        Self {
            occasion: context.begin(DecisionKind::Shadow),
            context,
            rule: RuleInstance::new(text, None, None),
            failure: None,
            answers: Vec::new(),
            deadline: Instant::now() + TIME_LIMIT,
        }
    }

    /// Evaluates an expression.
    pub fn attempt<T>(expression: impl FnOnce() -> Result<T, Failed>) -> Attempt<T> {
        unless_it_panics(expression)?.map_err(|Failed| FAILED)
    }

    /// Evaluates an expression that awaits.
    pub async fn attempt_async<T>(
        &self,
        expression: impl Future<Output = Result<T, Failed>>,
    ) -> Attempt<T> {
        self.in_time(expression).await?.map_err(|Failed| FAILED)
    }

    async fn in_time<T>(&self, work: impl Future<Output = T>) -> Attempt<T> {
        let mut work = pin!(work);
        let caught = poll_fn(|cx| match unless_it_panics(|| work.as_mut().poll(cx)) {
            Ok(polled) => polled.map(Ok),
            Err(failure) => Poll::Ready(Err(failure)),
        });
        (timeout_at(self.deadline, caught).await).unwrap_or(Err(TOO_SLOW))
    }

    /// Takes the value of `tenant`.
    pub fn tenant(&mut self, tenant: Attempt<String>) {
        self.rule.tenant = tenant.map_err(|why| self.failure = Some(why)).ok();
    }

    /// Takes the resource's id.
    pub fn id(&mut self, id: Attempt<String>) {
        self.rule.id = id.map_err(|why| self.failure = Some(why)).ok();
    }

    /// Takes the value of the next `when`.
    pub fn answer(&mut self, answer: Attempt<Result<bool, String>>) {
        self.answers.push(answer);
    }

    /// Decides and reports.
    pub async fn decide(&mut self) {
        let outcome = self.in_time(Box::pin(self.identify_and_decide())).await;
        if let Err(failure) = outcome.flatten() {
            let who = self.context.identification().who_now().and_then(Result::ok);
            let (decider, failure) = (self.context.authz().decider(), Refusal::undecided(failure));
            // It may have been a hook that panicked.
            _ = unless_it_panics(|| {
                decider.report_failure(who, self.rule.text, &failure, &self.occasion)
            });
        }
    }

    /// Reports its decision, unless it fails.
    async fn identify_and_decide(&self) -> Attempt<()> {
        let (identification, authz) = (self.context.identification(), self.context.authz());
        let identified = identification.who_unless_it_fails().await;
        let who = identified.as_ref().copied();
        let screened = (authz.decider()).decide(who, self.rule.text, Stage::Screen, &self.occasion);
        match (who, screened) {
            (Ok(who), Ok(_)) => self.evaluate(who).await,
            _ => Ok(()),
        }
    }

    async fn evaluate(&self, who: &Requester) -> Attempt<()> {
        self.failure.map_or(Ok(()), Err)?;
        let decider = self.context.authz().decider();
        let (rule, occasion) = (self.rule.clone(), self.occasion.clone());
        let Ok(mut evaluation) = Evaluation::open(decider, who, rule, occasion).await else {
            return Ok(());
        };
        for (index, answer) in self.answers.iter().enumerate() {
            // An enforced rule would not have evaluated the others.
            if evaluation.wants(decider, who, index) {
                match answer.as_ref().map_err(|failure| *failure)? {
                    Ok(holds) => evaluation.record(index, *holds),
                    Err(error) => {
                        tracing::warn!(error, "a shadow rule's `when` condition failed");
                        evaluation.fail(decider, who);
                        return Ok(());
                    }
                }
            }
        }
        _ = evaluation.decide(decider, who);
        Ok(())
    }
}

fn unless_it_panics<T>(work: impl FnOnce() -> T) -> Attempt<T> {
    catch_unwind(AssertUnwindSafe(work)).map_err(|_| PANICKED)
}

impl std::fmt::Debug for Shadow {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Shadow")
    }
}
