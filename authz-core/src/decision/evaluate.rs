//! A rule's terms, for a subject that has reached the target tenant.

use std::time::Duration;

use super::{Denial, EffectiveRights, Query, Reason, Remedy, acl};
use crate::engine::RightSet;
use crate::rule::Test;
use crate::{ResourceId, Via};

/// How far in the future a sign-in may lie, since another machine's clock dated it.
const CLOCK_SKEW: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Truth {
    Yes,
    No,
    /// On this unanswered condition, and perhaps on later ones.
    Depends(usize),
}

#[derive(Clone, Copy)]
pub(crate) struct Evaluator<'a> {
    pub(crate) effective: EffectiveRights<'a>,
    query: &'a Query<'a>,
    /// `None` in a listing and when screening, where the terms about it count as true.
    resource: Option<&'a ResourceId>,
    assume: Assume,
}

/// What to take as given. Only `conditions` can lead to `Ok`, and only when screening; the other
/// two find out what would cure a denial.
#[derive(Clone, Copy, Default)]
struct Assume {
    conditions: bool,
    stepped_up: bool,
    any_scope: bool,
}

impl<'a> Evaluator<'a> {
    #[inline]
    pub(crate) fn exact(effective: EffectiveRights<'a>, query: &'a Query<'a>) -> Self {
        Self {
            effective,
            query,
            resource: query.resource,
            assume: Assume::default(),
        }
    }

    #[inline]
    pub(super) fn for_precheck(effective: EffectiveRights<'a>, query: &'a Query<'a>) -> Self {
        Self {
            effective,
            query,
            resource: None,
            assume: Assume {
                conditions: true,
                ..Assume::default()
            },
        }
    }

    #[inline]
    pub(super) fn holds(&self, test: &Test) -> bool {
        self.truth(test) == Truth::Yes
    }

    #[inline]
    pub(crate) fn truth(&self, test: &Test) -> Truth {
        let subject = &self.effective.subject;
        let holds = match test {
            Test::All(tests) => return self.combine(tests, Truth::No, Truth::Yes),
            Test::Any(tests) => return self.combine(tests, Truth::Yes, Truth::No),
            Test::When(index) => match self.query.conditions.get(*index) {
                Some(answer) => answer,
                None if self.assume.conditions => true,
                None => return Truth::Depends(*index),
            },
            Test::Permission(position, _) => {
                self.effective.has_permission(*position)
                    && (self.within_ceiling(|ceiling| ceiling.permissions.contains(*position))
                        || self.assume.any_scope && !self.is_session_only(*position))
            }
            Test::Role(position, _) => {
                self.effective.has_role(*position)
                    && (self.within_ceiling(|ceiling| ceiling.roles.contains(*position))
                        || self.assume.any_scope)
            }
            // No ceiling names a custom role.
            Test::CustomRole(id) => subject.ceiling.is_none() && self.effective.has_custom_role(id),
            Test::Via(kinds) => kinds.contains(&subject.credential.via()),
            Test::Authenticated => true,
            Test::Anonymous => false,
            Test::Owner => self
                .resource
                .is_none_or(|id| acl::owns(*subject, self.query.resources, id)),
            Test::Acl(action) => self
                .resource
                .is_none_or(|id| acl::allows(*subject, self.query.resources, id, action)),
            // Whoever got this far is in the resource's tenant.
            Test::Public => self
                .resource
                .is_none_or(|id| self.query.is_marked_public(id)),
            Test::MaxAuthAge(seconds) => self.assume.stepped_up || self.is_recent(*seconds),
            Test::Acr(class) => {
                self.assume.stepped_up
                    || self
                        .query
                        .sign_in
                        .is_some_and(|sign_in| sign_in.acr.iter().any(|met| **met == **class))
            }
        };
        if holds { Truth::Yes } else { Truth::No }
    }

    /// `decisive` if any test is; else the first open condition; else `otherwise`.
    fn combine(&self, tests: &[Test], decisive: Truth, otherwise: Truth) -> Truth {
        let mut result = otherwise;
        for test in tests {
            let truth = self.truth(test);
            if truth == decisive {
                return decisive;
            }
            if result == otherwise {
                result = truth;
            }
        }
        result
    }

    #[inline]
    fn within_ceiling(&self, test: impl FnOnce(&RightSet) -> bool) -> bool {
        self.effective.subject.ceiling.as_deref().is_none_or(test)
    }

    fn is_session_only(&self, permission: usize) -> bool {
        self.effective
            .subject
            .engine
            .policy()
            .0
            .catalog
            .session_only
            .contains(permission)
    }

    fn is_recent(&self, seconds: u64) -> bool {
        let now = self.query.now;
        let at = self.query.sign_in.and_then(|sign_in| sign_in.at);
        at.is_some_and(|at| {
            at <= now + CLOCK_SKEW
                && now < crate::Timestamp::MAX
                && now <= at + Duration::from_secs(seconds)
        })
    }

    fn assuming(&self, stepped_up: bool, any_scope: bool) -> Self {
        Self {
            assume: Assume {
                conditions: true,
                stepped_up,
                any_scope,
            },
            ..*self
        }
    }

    /// Why a test that does not hold refuses, and what would help.
    #[cold]
    pub(super) fn denial(&self, test: &Test) -> Denial {
        let can_step_up = self.query.sign_in.is_some();
        let cures = |relaxed: &Self| relaxed.truth(test) == Truth::Yes;
        let (strict, stepped_up) = (
            self.assuming(false, false),
            self.assuming(can_step_up, false),
        );
        let widened = self.assuming(can_step_up, true);
        if cures(&strict) {
            Reason::ConditionFailed.into()
        } else if cures(&stepped_up) {
            let (mut max_age, mut acr) = (None, None);
            strict.demands(test, &stepped_up, &mut max_age, &mut acr);
            Denial::new(
                strict.reason(test, Some(&stepped_up)),
                Remedy::StepUp { max_age, acr },
            )
        } else if self.effective.subject.credential.via() == Via::Token && cures(&widened) {
            Denial::wider_scope(
                stepped_up.reason(test, Some(&widened)),
                widened.scopes_needed(test),
            )
        } else {
            stepped_up.reason(test, None).into()
        }
    }

    /// For each permission and role by which a passing test passes, the scopes that cover it.
    pub(super) fn scopes_needed(&self, test: &Test) -> Vec<Vec<String>> {
        let shared = self.effective.subject.engine.shared();
        match test {
            Test::All(tests) => tests
                .iter()
                .flat_map(|test| self.scopes_needed(test))
                .collect(),
            Test::Any(tests) => (tests.iter().filter(|test| self.truth(test) == Truth::Yes))
                .map(|test| self.scopes_needed(test))
                .find(|needs| needs.iter().all(|choices| !choices.is_empty()))
                .unwrap_or_else(|| vec![Vec::new()]),
            Test::Permission(position, name) => {
                let covers = |ceiling: &RightSet| ceiling.permissions.contains(*position);
                let own = shared
                    .scope(name)
                    .filter(|ceiling| covers(ceiling))
                    .map(|_| name.to_string());
                vec![own.into_iter().chain(shared.scopes_that(covers)).collect()]
            }
            Test::Role(position, _) => {
                vec![shared.scopes_that(|ceiling| ceiling.roles.contains(*position))]
            }
            _ => Vec::new(),
        }
    }

    /// Why a failing test fails. In an `any`, it follows the branch that `cure` would satisfy.
    fn reason(&self, test: &Test, cure: Option<&Self>) -> Reason {
        let branch = match test {
            Test::All(tests) => tests.iter().find(|test| self.truth(test) != Truth::Yes),
            Test::Any(tests) => {
                let curable =
                    cure.and_then(|cure| tests.iter().find(|test| cure.truth(test) == Truth::Yes));
                curable
                    .or_else(|| {
                        tests
                            .iter()
                            .find(|test| !matches!(test, Test::Anonymous | Test::Public))
                    })
                    .or(tests.first())
            }
            Test::Permission(position, name) => {
                return match self.effective.has_permission(*position) {
                    false => Reason::MissingPermission(name.clone()),
                    true if self.is_session_only(*position) => {
                        Reason::SessionOnlyPermission(name.clone())
                    }
                    true => Reason::PermissionAboveCeiling(name.clone()),
                };
            }
            Test::Role(position, id) if self.effective.has_role(*position) => {
                return Reason::RoleAboveCeiling(id.clone());
            }
            Test::CustomRole(id) if self.effective.has_custom_role(id) => {
                return Reason::RoleAboveCeiling(id.clone());
            }
            Test::Role(_, id) | Test::CustomRole(id) => return Reason::MissingRole(id.clone()),
            Test::Via(_) => {
                return Reason::WrongCredential(self.effective.subject.credential.via());
            }
            Test::Anonymous => return Reason::NotAnonymous,
            Test::Authenticated => return Reason::Unauthenticated,
            Test::Public => return Reason::NotPublic,
            Test::Owner => return Reason::NotOwner,
            Test::Acl(action) => return Reason::AclRefuses(action.clone()),
            Test::MaxAuthAge(_) => return Reason::SignInTooOld,
            Test::Acr(_) => return Reason::SignInTooWeak,
            Test::When(_) => return Reason::ConditionFailed,
        };
        branch.map_or(Reason::Miswired, |branch| self.reason(branch, cure))
    }

    /// Collects the step-up terms that fail, on a branch that stepping up would satisfy.
    fn demands(
        &self,
        test: &Test,
        cure: &Self,
        max_age: &mut Option<u64>,
        acr: &mut Option<std::sync::Arc<str>>,
    ) {
        if self.truth(test) == Truth::Yes {
            return;
        }
        match test {
            Test::All(tests) => tests
                .iter()
                .for_each(|test| self.demands(test, cure, max_age, acr)),
            Test::Any(tests) => {
                if let Some(test) = tests.iter().find(|test| cure.truth(test) == Truth::Yes) {
                    self.demands(test, cure, max_age, acr);
                }
            }
            Test::MaxAuthAge(seconds) => {
                *max_age = Some(max_age.map_or(*seconds, |other| other.min(*seconds)))
            }
            Test::Acr(class) => _ = acr.get_or_insert_with(|| class.clone()),
            _ => {}
        }
    }
}
