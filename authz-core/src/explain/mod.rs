//! Why a decision came out as it did. The verdict and the truth of each term come from the
//! evaluator; this module only finds the words.

mod chain;
mod grant;
mod obstacle;
mod sources;
mod terms;
mod text;

use std::fmt;

use serde::{Serialize, Serializer};

pub use chain::Chain;
pub use sources::RoleSource;
pub use text::Printable;

use self::terms::Finding;
use crate::decision::present;
use crate::{
    CompiledRule, Denial, Query, Reason, ResourceId, Subject, SubjectRef, TenantId, UserId, Via,
};

/// The three outcomes of a decision.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// The caller passes.
    Allow,
    /// The caller is known, and is refused.
    Deny,
    /// The caller is anonymous, and is refused.
    Unauthenticated,
}

impl Verdict {
    pub(crate) fn of(decision: &Result<(), Denial>) -> Self {
        match decision.as_ref().map_err(Denial::reason) {
            Ok(()) => Self::Allow,
            Err(Reason::Unauthenticated) => Self::Unauthenticated,
            Err(_) => Self::Deny,
        }
    }

    pub(crate) fn as_str(self) -> &'static str {
        match self {
            Self::Allow => "allow",
            Self::Deny => "deny",
            Self::Unauthenticated => "unauthenticated",
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A decision with its grounds, to print or to serialise.
///
/// It names groups, roles and ACL entries, so it is for administrators and not for the caller.
/// Its wording may change between releases.
#[derive(Debug, Clone, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzExplanation))]
pub struct Explanation {
    verdict: Verdict,
    #[serde(rename = "reason", serialize_with = "as_text")]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<String>, required))]
    denial: Option<Denial>,
    rule: String,
    #[cfg_attr(feature = "utoipa", schema(required))]
    user: Option<UserId>,
    #[cfg_attr(feature = "utoipa", schema(required))]
    via: Option<Via>,
    #[cfg_attr(feature = "utoipa", schema(required))]
    tenant: Option<TenantId>,
    #[cfg_attr(feature = "utoipa", schema(required))]
    resource: Option<ResourceId>,
    #[cfg_attr(feature = "utoipa", schema(required))]
    app: Option<String>,
    /// About the steps that come before the rule's terms.
    notes: Vec<String>,
    /// Empty if one of those steps decided.
    terms: Vec<Finding>,
}

fn as_text<S: Serializer>(denial: &Option<Denial>, serializer: S) -> Result<S::Ok, S::Error> {
    denial.as_ref().map(Denial::to_string).serialize(serializer)
}

impl Explanation {
    /// The outcome.
    pub fn verdict(&self) -> Verdict {
        self.verdict
    }

    /// The refusal, unless the caller is allowed.
    pub fn denial(&self) -> Option<&Denial> {
        self.denial.as_ref()
    }
}

impl CompiledRule {
    /// Decides as [`decide`](Self::decide) does, and says why: for each term the chain user →
    /// group → role → grant → ceiling, or else the step that refused.
    pub fn explain(&self, subject: Option<&Subject>, query: &Query<'_>) -> Explanation {
        let decision = self.decide(subject, query);
        let subject = subject.map(Subject::by_ref);
        let target = query.tenant.or(query.resource_tenant()).map(TenantId::from);
        let mut explanation = Explanation {
            verdict: Verdict::of(&decision),
            denial: decision.err(),
            rule: self.rule().to_string(),
            user: subject.map(|subject| subject.user.clone()),
            via: subject.map(|subject| subject.credential.via()),
            tenant: target.or_else(|| subject?.default_target().cloned()),
            resource: query.resource.cloned(),
            app: subject
                .and_then(|subject| subject.engine.app())
                .map(str::to_owned),
            notes: Vec::new(),
            terms: Vec::new(),
        };
        if let Some(subject) = present(subject) {
            let evaluator = self.evaluator(subject, query);
            // With `any_tenant`, the evaluator chose it.
            if let Some(tenant) = evaluator.as_ref().ok().and_then(|it| it.effective.away()) {
                explanation.tenant = Some(tenant.into());
            }
            let target = explanation.tenant.as_ref().map(TenantId::as_str);
            match evaluator {
                Ok(evaluator) => {
                    explanation.terms = terms::findings(self, evaluator, query, target)
                }
                Err(reason) => {
                    explanation.notes = obstacle::before_terms(&reason, subject, query, target);
                    if explanation.verdict == Verdict::Allow {
                        let note = format!(
                            "the caller passes as anybody would, and is anonymous to the handler: {reason}"
                        );
                        explanation.notes.insert(0, note);
                    }
                }
            }
        } else if subject.is_some() {
            explanation
                .notes
                .push("the user is archived, and so is anonymous".to_owned());
        }
        if self.tests_public() && explanation.terms.is_empty() {
            explanation.notes.push(self.publicity(subject, query));
        }
        if self.rule().bare_anonymous().is_some() {
            let note = "`anonymous` beside `acl` or `owner` shows everything to whoever signs out; write `public_resource` in its place";
            explanation.notes.push(note.to_owned());
        }
        explanation
    }

    /// The grounds of `public_resource`, for a caller whose own terms were not tried.
    fn publicity(&self, subject: Option<SubjectRef<'_>>, query: &Query<'_>) -> String {
        match query.resource {
            None => "in a listing `public_resource` counts as true; the filter decides each item"
                .to_owned(),
            Some(id) if query.is_marked_public(id) && !self.is_public(subject, query) => {
                format!("{id} is marked public, but is in another tenant than the rule names")
            }
            Some(id) => terms::publicity(id, query),
        }
    }
}
