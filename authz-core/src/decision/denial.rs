//! Why a caller was refused, and what would help.

use std::sync::Arc;

use super::{EffectiveRights, Evaluator, Query};
use crate::{CompiledRule, RoleId, SubjectRef, Timestamp, Via};

/// A refusal by a rule.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{reason}")]
pub struct Denial {
    reason: Reason,
    remedy: Remedy,
    scopes: Box<[Vec<String>]>,
}

impl Denial {
    pub(super) fn new(reason: Reason, remedy: Remedy) -> Self {
        Self {
            reason,
            remedy,
            scopes: Box::default(),
        }
    }

    pub(super) fn wider_scope(reason: Reason, scopes: Vec<Vec<String>>) -> Self {
        Self {
            scopes: scopes.into(),
            ..Self::new(reason, Remedy::WiderScope)
        }
    }

    /// For [`Remedy::WiderScope`]: a token passes if it has one scope from each of these lists.
    /// Each has its narrowest scope first.
    #[doc(hidden)]
    pub fn scopes_needed(&self) -> &[Vec<String>] {
        &self.scopes
    }

    /// If a wider scope would help, adds those by which the subject passes another rule.
    #[doc(hidden)]
    pub fn add_scopes_of(
        &mut self,
        passed: &CompiledRule,
        subject: SubjectRef<'_>,
        now: Timestamp,
    ) {
        if self.remedy == Remedy::WiderScope {
            let query = Query::at(now);
            let evaluator =
                Evaluator::for_precheck(EffectiveRights::anywhere(subject, now), &query);
            let more = evaluator.scopes_needed(&passed.test).into_iter();
            let all = more.filter(|choices| !choices.is_empty());
            self.scopes = all.chain(std::mem::take(&mut self.scopes)).collect();
        }
    }

    /// The step or term that refused.
    pub fn reason(&self) -> &Reason {
        &self.reason
    }

    /// What the caller could do about it.
    pub fn remedy(&self) -> &Remedy {
        &self.remedy
    }
}

impl From<Reason> for Denial {
    fn from(reason: Reason) -> Self {
        Self::new(reason, Remedy::None)
    }
}

/// The step or term that refused a caller. It is for logs and tests, not for the caller.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Reason {
    /// There is no identity.
    #[error("the caller is anonymous")]
    Unauthenticated,
    /// The rule is for anonymous callers.
    #[error("the caller is not anonymous")]
    NotAnonymous,
    /// The rule names one tenant, and the resource is in another.
    #[error("the resource is in another tenant")]
    ResourceInOtherTenant,
    /// There is a target tenant, and the resource is unknown or in none.
    #[error("the resource is unknown or in no tenant")]
    ResourceInNoTenant,
    /// The target is not the user's home, and no binding applies there.
    #[error("the user has no role in the target tenant")]
    OutOfReach,
    /// The policy has no `[apps]` table.
    #[error("the policy admits no external apps")]
    AppsDisabled,
    /// An app called a rule that names no resource kind.
    #[error("an app may only call rules that name a resource")]
    AppNeedsResource,
    /// The resource is not in the credential's consent list.
    #[error("the resource is not in the consent list")]
    NoConsent,
    /// The user lacks the permission.
    #[error("the user lacks the permission `{0}`")]
    MissingPermission(Arc<str>),
    /// The user lacks the role.
    #[error("the user lacks the role `{0}`")]
    MissingRole(RoleId),
    /// The user has the permission, but only in a session.
    #[error("the permission `{0}` needs a session")]
    SessionOnlyPermission(Arc<str>),
    /// The user has the permission, but the token or app does not.
    #[error("the permission `{0}` is above the credential's ceiling")]
    PermissionAboveCeiling(Arc<str>),
    /// The user has the role, but the token or app does not.
    #[error("the role `{0}` is above the credential's ceiling")]
    RoleAboveCeiling(RoleId),
    /// The rule does not admit this kind of credential.
    #[error("the rule does not admit a caller via {0}")]
    WrongCredential(Via),
    /// The user does not own the resource.
    #[error("the user does not own the resource")]
    NotOwner,
    /// The ACL denies the action, or does not answer.
    #[error("the ACL does not allow `{0}`")]
    AclRefuses(Arc<str>),
    /// The sign-in is older than `max_auth_age`, or there is none.
    #[error("the sign-in is not recent enough")]
    SignInTooOld,
    /// The sign-in does not meet `acr`, or there is none.
    #[error("the sign-in is not strong enough")]
    SignInTooWeak,
    /// A `when` condition is false, or failed.
    #[error("a `when` condition does not hold")]
    ConditionFailed,
    /// The rule, the subject and the query do not belong together.
    #[error("the rule was compiled for another policy, or was not given its tenant or resource")]
    Miswired,
    /// The resource is unknown, or is not marked `public`.
    #[error("the resource is not public")]
    NotPublic,
    /// The token is bound to a tenant, and the target is not that or below it.
    #[error("the target is outside the token's tenant")]
    OutsideTokenTenant,
    /// The token's `limit_to` names the resource's kind, and no pattern fits its id.
    #[error("the resource is outside the token's `limit_to`")]
    OutsideLimit,
}

/// What a refused caller could do to pass.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Nothing.
    None,
    /// Present a credential.
    SignIn,
    /// Use a token with other scopes: the user could, this token cannot.
    WiderScope,
    /// Sign in again.
    #[non_exhaustive]
    StepUp {
        /// No longer ago than this many seconds.
        max_age: Option<u64>,
        /// With this authentication class.
        acr: Option<Arc<str>>,
    },
}
