//! Questions about the tenant that the handler's own rule is about.

use std::sync::atomic::Ordering;

use authz_core::rule::Term;

use super::caller::Caller;
use super::context::{Context, HandlerRule};
use crate::rights::Requester;
use crate::rule::{RuleInstance, RuleText};
use crate::{Refusal, Rule, TenantId};

const NO_TARGET: &str = "`Caller::in_target` is for the body of a handler that has a rule: in middleware, a `when` or a public handler, write `tenant = …` in the `rule!`";

/// What the handler's rule was about.
enum Target {
    /// No rule of a handler has admitted the request yet.
    Undecided,
    /// It names no tenant, and no resource that has one.
    Home,
    Tenant(TenantId, RuleText),
}

impl Context {
    fn target(&self) -> Target {
        let of = |rule: &RuleInstance, resource_tenant: Option<&TenantId>| {
            let named = rule.tenant.as_deref().map(TenantId::from);
            (named.or_else(|| resource_tenant.cloned()))
                .map_or(Target::Home, |tenant| Target::Tenant(tenant, rule.text))
        };
        let target = match &self.handler {
            HandlerRule::None => None,
            HandlerRule::Rule => Some(Target::Home),
            HandlerRule::Listing(listing) => listing.rule().map(|rule| of(rule, None)),
            HandlerRule::Deferred(decided) => {
                let resource = decided.resource.get().and_then(|it| it.tenant.as_ref());
                let position = decided.passed.load(Ordering::Acquire).checked_sub(1);
                position.and_then(|at| self.identification().with_passed(at, |it| of(it, resource)))
            }
        };
        target.unwrap_or(Target::Undecided)
    }
}

impl Caller {
    /// This caller, with questions that are about the handler's target instead of their home. The
    /// target is the `tenant` of the handler's rule, or else its resource's, or else the home.
    ///
    /// [`may`](Self::may), [`check`](Self::check) and [`filter`](Self::filter) then decide a rule
    /// that names no tenant as if it named the target, and [`access`](Self::access) lists what the
    /// caller holds there. Under `[organizations]` they do so without this call.
    ///
    /// ```
    /// # #[cfg(feature = "axum")] {
    /// use authz_layer::{Caller, Refusal, require, rule};
    /// use axum::extract::Path;
    ///
    /// #[require(perm = "docs:read", tenant = org)]
    /// async fn buttons(caller: Caller, Path(org): Path<String>) -> Result<&'static str, Refusal> {
    ///     let may_edit = caller.in_target()?.may(&rule!(perm = "docs:write")).await?;
    ///     Ok(if may_edit { "view, edit" } else { "view" })
    /// }
    /// # }
    /// ```
    ///
    /// # Errors
    ///
    /// A 500 where no handler's rule has been decided: in middleware, in a `when` condition, and in
    /// a public handler.
    pub fn in_target(&self) -> Result<Self, Refusal> {
        let target = match self.context.target() {
            Target::Undecided => return Err(self.context.with_format(Refusal::wiring(NO_TARGET))),
            Target::Home => None,
            Target::Tenant(tenant, _) => Some(tenant),
        };
        let mut caller = self.clone();
        caller.target = target;
        Ok(caller)
    }

    /// What questions are about, if not the caller's own tenant.
    #[inline]
    pub(super) fn target(&self) -> Option<TenantId> {
        if self.target.is_some() || !self.subject().engine().policy().has_organizations() {
            return self.target.clone();
        }
        match self.context.target() {
            Target::Tenant(tenant, _) => Some(tenant),
            Target::Undecided | Target::Home => None,
        }
    }

    /// The rule with that tenant, if this changes it.
    #[inline]
    pub(super) fn retargeted(&self, rule: &Rule) -> Option<Rule> {
        let target = self.target()?;
        let mut rule = rule.0.as_ref().filter(|it| it.tenant.is_none())?.clone();
        rule.tenant = Some(target.as_str().to_owned());
        rule.is_tenant_implied = self.target.is_none();
        Some(Rule(Some(rule)))
    }

    /// Warns, once for each pair of rules, of a question that is answered for the home while the
    /// handler works in another tenant.
    #[inline]
    pub(super) fn warn_if_off_target(&self, who: &Requester, rule: &Rule) {
        if let HandlerRule::Deferred(_) | HandlerRule::Listing(_) = self.context.handler
            && let Some(question) = rule.0.as_ref().filter(|it| it.is_plain())
            && let Target::Tenant(target, handler) = self.context.target()
            && self.tenant() != Some(&target)
            && depends_on_tenant(who, question.text)
            && self.authz().decider().should_warn(handler, question.text)
        {
            tracing::warn!(
                %handler,
                question = %question.text,
                "a question is answered for the caller's home, but the handler's rule is about another tenant: ask `caller.in_target()?`, or write `tenant = …` in the `rule!`"
            );
        }
    }
}

fn depends_on_tenant(who: &Requester, rule: RuleText) -> bool {
    let tests_rights = |term: &Term| matches!(term, Term::Perm(_) | Term::MinRole(_));
    who.rights().is_some_and(|rights| {
        !rights.subject.engine().is_single_tenant()
            && (rights.rule(rule)).is_ok_and(|it| it.rule().leaves().any(tests_rights))
    })
}
