//! The grounds of each of a rule's terms.

use serde::Serialize;

use super::chain::{Chain, Right, chains, to_group};
use super::obstacle;
use crate::decision::acl::{self, Answer};
use crate::decision::{Evaluator, Truth};
use crate::directory::{AclEntry, Effect, Principal};
use crate::rule::{Term, Test};

use crate::{CompiledRule, Query, ResourceId};

/// Whether one term of a rule holds, and why.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzFinding))]
pub(super) struct Finding {
    pub(super) term: String,
    pub(super) holds: bool,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) chains: Vec<Chain>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(super) notes: Vec<String>,
    /// The branches of `any` and `all`.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(feature = "utoipa", schema(no_recursion))]
    pub(super) terms: Vec<Finding>,
}

pub(super) fn findings(
    rule: &CompiledRule,
    evaluator: Evaluator<'_>,
    query: &Query<'_>,
    target: Option<&str>,
) -> Vec<Finding> {
    let terms = &rule.rule().terms;
    let tests = match &rule.test {
        Test::All(tests) if terms.len() > 1 => tests,
        only => std::slice::from_ref(only),
    };
    TermExplainer {
        evaluator,
        query,
        target,
    }
    .each(terms, tests)
}

pub(super) fn publicity(id: &ResourceId, query: &Query<'_>) -> String {
    match query.resources.and_then(|all| all.get(id)) {
        Some(resource) if resource.public => format!("{id} is marked public"),
        Some(_) => format!("{id} is not marked public"),
        None => format!("{id} is unknown"),
    }
}

struct TermExplainer<'a> {
    evaluator: Evaluator<'a>,
    query: &'a Query<'a>,
    target: Option<&'a str>,
}

impl TermExplainer<'_> {
    fn each(&self, terms: &[Term], tests: &[Test]) -> Vec<Finding> {
        terms
            .iter()
            .zip(tests)
            .map(|(term, test)| self.finding(term, test))
            .collect()
    }

    fn finding(&self, term: &Term, test: &Test) -> Finding {
        let mut finding = Finding {
            term: match term {
                Term::Any(_) => "any".to_owned(),
                Term::All(_) => "all".to_owned(),
                leaf => leaf.to_string(),
            },
            holds: self.evaluator.truth(test) == Truth::Yes,
            chains: Vec::new(),
            notes: Vec::new(),
            terms: Vec::new(),
        };
        match (test, term) {
            (Test::Any(tests) | Test::All(tests), Term::Any(terms) | Term::All(terms)) => {
                finding.terms = self.each(terms, tests)
            }
            (Test::Permission(position, _), _) => {
                self.trace(Right::Permission(*position), &mut finding)
            }
            (Test::Role(position, _), _) => self.trace(Right::Role(*position), &mut finding),
            (Test::CustomRole(id), _) => self.trace(Right::CustomRole(id), &mut finding),
            _ => finding.notes.extend(self.note(test)),
        }
        finding
    }

    fn trace(&self, wanted: Right, finding: &mut Finding) {
        let effective = self.evaluator.effective;
        finding.chains = chains(effective, wanted);
        if finding.chains.is_empty() {
            finding.notes = obstacle::near_misses(effective, wanted, self.target, self.query.now);
        } else if !finding.holds {
            finding
                .notes
                .push(obstacle::ceiling(effective.subject, wanted));
        }
    }

    fn note(&self, test: &Test) -> Option<String> {
        let sign_in = self.query.sign_in;
        Some(match (test, self.query.resource) {
            (Test::Owner | Test::Acl(_) | Test::Public, None) => {
                "in a listing it counts as true; the filter decides each item".to_owned()
            }
            (Test::Public, Some(id)) => publicity(id, self.query),
            (Test::Owner, Some(id)) => self.ownership(id),
            (Test::Acl(action), Some(id)) => self.acl(id, action),
            (Test::MaxAuthAge(_), _) => match sign_in.and_then(|sign_in| sign_in.at) {
                Some(at) => format!("the user signed in at {at}"),
                None => "the credential has no time of sign-in".to_owned(),
            },
            (Test::When(_), _) if matches!(self.evaluator.truth(test), Truth::Depends(_)) => {
                "the condition was not answered".to_owned()
            }
            _ => return None,
        })
    }

    fn ownership(&self, id: &ResourceId) -> String {
        let resource = self.query.resources.and_then(|all| all.get(id));
        match resource.map(|resource| &resource.owner) {
            Some(Some(owner)) => format!("{id} is owned by {owner}"),
            Some(None) => format!("{id} has no owner"),
            None => format!("{id} is unknown"),
        }
    }

    fn acl(&self, id: &ResourceId, action: &str) -> String {
        let Some(all) = self.query.resources.filter(|all| all.get(id).is_some()) else {
            return format!("{id} is unknown");
        };
        match acl::answer(self.evaluator.effective.subject, all, id, action) {
            Some((level, Answer::Owner)) => format!("the user owns {level}"),
            Some((level, Answer::Entry(entry))) => {
                let verb = if entry.effect == Effect::Allow {
                    "allows"
                } else {
                    "denies"
                };
                format!("{level} {verb} `{action}` to {}", self.principal(entry))
            }
            None => match all.lineage(id).find(|(_, level)| !level.inherit) {
                Some((last, _)) => format!("no entry matches up to {last}, which does not inherit"),
                None => format!("no entry matches on {id} or above it"),
            },
        }
    }

    fn principal(&self, entry: &AclEntry) -> String {
        let subject = self.evaluator.effective.subject;
        let Principal::Group(group) = &entry.principal else {
            return "the user".to_owned();
        };
        match subject.groups.get(group) {
            Some(_) => format!("group {group}: {}", Chain(to_group(subject, group))),
            None => {
                format!("group {group}, to which the user's unknown provider groups might lead")
            }
        }
    }
}
