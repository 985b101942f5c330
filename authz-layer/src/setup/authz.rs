//! The handle that an application builds once and shares.

use std::fmt;
use std::sync::Arc;

use authz_core::rule::Selection;
use authz_core::{CompiledRule, Engine};

use super::source::PolicySource;
use crate::admin::{Admin, Background};
use crate::credential::Credentials;
use crate::decision::Decider;
use crate::refusal::Challenge;
use crate::rights::Resolver;
use crate::rule::RuleText;
use crate::{DecisionKind, ErrorFormat, Policy, Refusal, Rule, SetupError, Timestamp};

/// A policy, the ways to tell who is calling, and the caches between them. Clones share all that.
///
/// Background work stops when the last clone is dropped. Layers and routers hold clones.
#[derive(Clone)]
pub struct Authz(pub(super) Arc<Parts>);

/// Aligned so that the reference count, which every request writes, has its cache line to itself.
#[repr(align(128))]
pub(super) struct Parts {
    pub(super) resolver: Resolver,
    pub(super) decider: Decider,
    pub(super) admin: Admin,
    pub(super) challenge: Arc<Challenge>,
    pub(super) errors: ErrorFormat,
    pub(super) _background: Background,
}

impl Authz {
    /// The policy in force.
    pub fn policy(&self) -> Policy {
        self.engine().policy().clone()
    }

    /// Replaces the policy for every request that starts from now on.
    ///
    /// The new one is first checked against each rule in use: those of checked routers, of
    /// [`require`](Self::require), and any other once it has been evaluated. A rule that is met
    /// only later, and does not fit, answers 500.
    ///
    /// # Errors
    ///
    /// The policy is invalid, lacks something that a rule names, or has a role named like a custom
    /// one. The old policy stays.
    pub fn reload(&self, policy: impl Into<PolicySource>) -> Result<(), SetupError> {
        self.0.resolver.snapshots.reload(policy.into().load()?)
    }

    /// Whether `user` would satisfy `rule` in a session: for work that no request carries, such as
    /// a scheduled job. `max_auth_age` and `acr` do not hold.
    ///
    /// Inside a request use [`Caller::check`](crate::Caller::check), which keeps a token's ceiling.
    ///
    /// # Errors
    ///
    /// The user is refused, or no decision could be made.
    #[inline]
    pub async fn check_user(&self, user: &str, rule: &Rule) -> Result<(), Refusal> {
        let (resolver, decider) = (&self.0.resolver, &self.0.decider);
        let occasion = &decider.reporter.begin(DecisionKind::Enforced, None);
        match &resolver.cached_in_person(user) {
            Some(who) => decider.check(who, rule, occasion).await,
            None => {
                let load = async {
                    decider
                        .check(&resolver.identify_user(user).await?, rule, occasion)
                        .await
                };
                Box::pin(load).await
            }
        }
    }

    /// Administration by the application itself. **Nobody's authority is checked**: for what a
    /// request asks for, use [`Caller::admin`](crate::Caller::admin).
    ///
    /// Values must still make sense, and a protected role keeps its last holder.
    pub fn admin(&self) -> Admin {
        self.0.admin.clone()
    }

    /// Administration by the [provisioning connection](crate::admin::provisioning) that has this
    /// token, limited to its own users and groups.
    ///
    /// # Errors
    ///
    /// No connection has the token, its issuer is not configured, or the store did not answer.
    #[cfg(feature = "jwt")]
    pub async fn provisioner(
        &self,
        token: &str,
    ) -> Result<crate::admin::provisioning::Provisioner, Refusal> {
        self.0.admin.provisioner(token).await
    }

    /// Checks a rule against the policy now, and at each reload.
    pub(crate) fn register(&self, text: RuleText) -> Result<Arc<CompiledRule>, SetupError> {
        self.0.resolver.snapshots.register(text)
    }

    /// A listing admits callers who may see only some items, which is safe only where the
    /// compiler has seen the handler take the filter.
    pub(crate) fn register_for_service(
        &self,
        text: RuleText,
    ) -> Result<Arc<CompiledRule>, SetupError> {
        let rule = self.register(text)?;
        if let Some(Selection::Listing(_)) = rule.rule().resource {
            return Err(SetupError::new(
                format!("the rule `{text}` cannot guard a service"),
                "a listing needs an annotated handler that takes the `Filter`",
            ));
        }
        Ok(rule)
    }

    /// The latest engine built. The directory may have changed since.
    pub(crate) fn engine(&self) -> Engine {
        self.0.resolver.snapshots.engine()
    }

    #[inline]
    pub(crate) fn now(&self) -> Timestamp {
        self.0.resolver.clock.now()
    }

    /// Whether a `TestAuthz` made it.
    pub(crate) fn is_under_test(&self) -> bool {
        self.0.resolver.clock.0.is_some()
    }

    #[inline]
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }

    /// Tells it from any other that is alive.
    #[cfg(feature = "axum")]
    pub(crate) fn address(&self) -> usize {
        Arc::as_ptr(&self.0).addr()
    }

    #[inline]
    pub(crate) fn credentials(&self) -> &Credentials {
        &self.0.resolver.credentials
    }

    #[inline]
    pub(crate) fn resolver(&self) -> &Resolver {
        &self.0.resolver
    }

    #[inline]
    pub(crate) fn decider(&self) -> &Decider {
        &self.0.decider
    }

    pub(crate) fn challenge(&self) -> &Arc<Challenge> {
        &self.0.challenge
    }

    /// The format of refusals where a router chooses none.
    #[inline]
    pub(crate) fn errors(&self) -> &ErrorFormat {
        &self.0.errors
    }
}

impl fmt::Debug for Authz {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Authz").field(&self.engine()).finish()
    }
}
