//! Putting a case file's questions to the evaluator.

use std::fmt;

use foldhash::HashMap;

use super::{ANONYMOUS, Cases};
use crate::explain::Printable;
use crate::rule::{Selection, Site};
use crate::{
    CompiledRule, Engine, Explanation, Query, ResourceId, Rule, RuleError, Subject, Timestamp,
    Verdict,
};

/// A rule, and the circumstances in which to decide it.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Question {
    /// The rule.
    pub rule: Rule,
    /// The target tenant.
    pub tenant: Option<String>,
    /// The one resource, of the rule's kind. Without it, a rule with a kind is a listing.
    pub id: Option<String>,
    /// The requesting app.
    pub app: Option<String>,
    /// The time, if it is not now.
    pub at: Option<Timestamp>,
}

impl Question {
    /// A question with no tenant, resource, app or time.
    pub fn new(rule: Rule) -> Self {
        Self {
            rule,
            tenant: None,
            id: None,
            app: None,
            at: None,
        }
    }

    /// The rule, naming the tenant and the resource that the question has.
    pub(super) fn full_rule(&self) -> Result<Rule, RuleError> {
        let refuse = |message| Err(RuleError::new(Site::Rule, message, None));
        if self.rule.names_tenant && self.tenant.is_none() {
            return refuse("the rule names a tenant, but none is given");
        }
        let resource = match (&self.rule.resource, &self.id) {
            (None, Some(_)) => {
                return refuse("an id is given, but the rule has no `resource(\"kind\")`");
            }
            (Some(Selection::One(_)), None) => {
                return refuse("the rule names one resource, but no id is given");
            }
            (Some(selection), Some(_)) => Some(Selection::One(selection.kind().to_owned())),
            (selection, None) => selection.clone(),
        };
        Ok(Rule {
            terms: self.rule.terms.clone(),
            names_tenant: self.tenant.is_some(),
            any_tenant: self.rule.any_tenant,
            resource,
        })
    }

    pub(super) fn resource(&self, rule: &CompiledRule) -> Option<ResourceId> {
        rule.resource(self.id.as_deref()?)
    }
}

/// The outcome of every check of a case file.
#[derive(Debug, Clone, Default)]
pub struct Report {
    passed: usize,
    failures: Vec<Failure>,
}

impl Report {
    /// How many checks passed. Each caller in each case is one check.
    pub fn passed(&self) -> usize {
        self.passed
    }

    /// The checks that failed, in the order of their cases.
    pub fn failures(&self) -> &[Failure] {
        &self.failures
    }

    /// Whether something was checked, and nothing failed.
    pub fn is_success(&self) -> bool {
        self.passed > 0 && self.failures.is_empty()
    }
}

/// A check that failed. As text it is the case, the caller and what was expected.
#[derive(Debug, Clone)]
pub struct Failure {
    case: String,
    caller: String,
    expected: Verdict,
    explanation: Explanation,
}

impl Failure {
    /// The name of the case.
    pub fn case(&self) -> &str {
        &self.case
    }

    /// The caller, as the case lists it.
    pub fn caller(&self) -> &str {
        &self.caller
    }

    /// What the case expected.
    pub fn expected(&self) -> Verdict {
        self.expected
    }

    /// What was decided instead, and why.
    pub fn explanation(&self) -> &Explanation {
        &self.explanation
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (case, caller) = (Printable(&self.case), Printable(&self.caller));
        write!(
            f,
            "{case}: {caller}: expected {}, got {}",
            self.expected,
            self.explanation.verdict()
        )
    }
}

impl Cases {
    /// Runs every `[[case]]`, but no `[[never]]`. `now` is the time of the cases that have no `at`.
    #[doc(hidden)]
    pub fn run(&self, now: Timestamp) -> Report {
        let mut report = Report::default();
        let mut engines = HashMap::default();
        for case in &self.cases {
            let app = case.question.app.as_deref();
            let engine = engines
                .entry(app)
                .or_insert_with(|| self.engine.in_app(app));
            let resource = case.question.resource(&case.rule);
            let query = self.query(&case.question, resource.as_ref(), now);
            for (caller, expected) in &case.checks {
                let subject = self.subject(engine, caller);
                if Verdict::of(&case.rule.decide(subject.as_ref(), &query)) == *expected {
                    report.passed += 1;
                } else {
                    report.failures.push(Failure {
                        case: case.name.clone(),
                        caller: caller.clone(),
                        expected: *expected,
                        explanation: case.rule.explain(subject.as_ref(), &query),
                    });
                }
            }
        }
        report
    }

    /// What the case of that name asks.
    ///
    /// # Errors
    ///
    /// No case has that name, or several do.
    #[doc(hidden)]
    pub fn question(&self, case: &str) -> Result<&Question, RuleError> {
        let mut named = self.cases.iter().filter(|known| known.name == case);
        match (named.next(), named.next()) {
            (Some(only), None) => Ok(&only.question),
            (Some(_), Some(_)) => Err(RuleError::new(
                Site::Rule,
                format!("several cases are called `{}`", case.escape_debug()),
                None,
            )),
            (None, _) => Err(RuleError::unknown(
                Site::Rule,
                "case",
                case,
                self.cases.iter().map(|known| known.name.as_str()),
            )),
        }
    }

    /// Decides a question for one caller: a user in a session, a name under `[callers]`, or
    /// `anonymous`.
    ///
    /// # Errors
    ///
    /// The caller or a name in the rule is unknown, or the rule and the question do not fit.
    #[doc(hidden)]
    pub fn explain(
        &self,
        question: &Question,
        caller: &str,
        now: Timestamp,
    ) -> Result<Explanation, RuleError> {
        if caller != ANONYMOUS && !self.roster.contains_key(caller) {
            let users = self.users.iter().map(|user| user.id.as_str());
            let known = users
                .chain(self.callers.iter().map(|caller| caller.name()))
                .chain([ANONYMOUS]);
            return Err(RuleError::unknown(Site::Rule, "caller", caller, known));
        }
        let engine = self.engine.in_app(question.app.as_deref());
        let rule = question.full_rule()?.compile_question(&engine)?;
        let resource = question.resource(&rule);
        let query = self.query(question, resource.as_ref(), now);
        Ok(rule.explain(self.subject(&engine, caller).as_ref(), &query))
    }

    fn subject(&self, engine: &Engine, caller: &str) -> Option<Subject> {
        let (user, credential) = self.roster.get(caller)?;
        Some(engine.resolve(self.users.get(*user)?, None, credential.clone()))
    }

    fn query<'a>(
        &'a self,
        question: &'a Question,
        resource: Option<&'a ResourceId>,
        now: Timestamp,
    ) -> Query<'a> {
        Query {
            tenant: question.tenant.as_deref(),
            resource,
            resources: Some(&self.resources),
            single_tenant: self.engine.is_single_tenant(),
            ..Query::at(question.at.unwrap_or(now))
        }
    }
}
