//! A decision that needs more than the caller: a tenant, a resource or conditions.

use std::sync::Arc;

use authz_core::rule::{MAX_CONDITIONS, Selection};
use authz_core::{Admission, CompiledRule, Query, Reason};

use super::{Decider, Occasion, refusal};
use crate::directory::{Resource, Resources};
use crate::rights::Requester;
use crate::rule::RuleInstance;
use crate::{Refusal, ResourceId, TenantId};

/// A rule with the values of its expressions, and the resource that it names.
///
/// Each method takes the caller that the evaluation was made for, since whoever holds the
/// evaluation already has that caller.
pub(crate) struct Evaluation {
    pub(crate) compiled: Arc<CompiledRule>,
    pub(crate) rule: RuleInstance,
    resource: Option<ResourceId>,
    /// `None` until it is prepared.
    resources: Option<Resources>,
    single_tenant: bool,
    occasion: Occasion,
}

impl Evaluation {
    pub(crate) async fn open(
        decider: &Decider,
        who: &Requester,
        rule: RuleInstance,
        occasion: Occasion,
    ) -> Result<Self, Refusal> {
        let mut evaluation = Self::new(decider, who, rule, occasion)?;
        evaluation.prepare(decider, who).await?;
        Ok(evaluation)
    }

    /// Call `prepare` before using the result. A handler prepares it in place, so that its future
    /// holds only one copy.
    #[inline]
    pub(crate) fn new(
        decider: &Decider,
        who: &Requester,
        rule: RuleInstance,
        occasion: Occasion,
    ) -> Result<Self, Refusal> {
        let compiled = (decider.compiled(Some(who), rule.text, &mut None)?).clone();
        Ok(Self {
            resource: rule.id.as_deref().and_then(|id| compiled.resource(id)),
            compiled,
            rule,
            resources: None,
            single_tenant: false,
            occasion,
        })
    }

    #[inline]
    pub(crate) async fn prepare(
        &mut self,
        decider: &Decider,
        who: &Requester,
    ) -> Result<(), Refusal> {
        // No other decision needs the structure, and nothing has refreshed it for an anonymous
        // caller.
        if who.rights().is_none() && self.compiled.tests_public() && self.rule.tenant.is_some() {
            let current = Box::pin(decider.snapshots.current());
            let current = (decider.loader.timeout.limit(current).await)
                .map_err(Refusal::unavailable)
                .inspect_err(|refusal| self.report(decider, who, Some(refusal)))?;
            self.single_tenant = current.engine.is_single_tenant();
        }
        self.resources = Some(self.load(decider, who, self.resource.as_slice()).await?);
        Ok(())
    }

    /// Without `public_resource`, an anonymous caller's answer depends on no resource, and must not
    /// cost a load.
    #[inline]
    pub(crate) async fn load(
        &self,
        decider: &Decider,
        who: &Requester,
        ids: &[ResourceId],
    ) -> Result<Resources, Refusal> {
        let matters = who.rights().is_some() || self.compiled.tests_public();
        let loaded = decider.loader.load(if matters { ids } else { &[] }).await;
        loaded.inspect_err(|refusal| self.report(decider, who, Some(refusal)))
    }

    #[inline]
    pub(crate) fn query<'a>(&'a self, decider: &Decider, who: &'a Requester) -> Query<'a> {
        let mut query = decider.query(&self.compiled, who);
        query.tenant = self.rule.tenant.as_deref();
        query.resource = self.resource.as_ref();
        query.single_tenant = self.single_tenant;
        query.resources = self.resources.as_ref();
        query.conditions = self.rule.conditions.unwrap_or_default();
        query
    }

    /// Whether condition number `index` can change the outcome, given the answers so far.
    pub(crate) fn wants(&self, decider: &Decider, who: &Requester, index: usize) -> bool {
        let mut query = self.query(decider, who);
        // A listing's items may need a condition that the listing as a whole does not, so all are
        // run while the caller could still pass.
        if let Some(Selection::Listing(_)) = self.compiled.rule().resource {
            (index..MAX_CONDITIONS).for_each(|open| query.conditions.answer(open, true));
            return self.compiled.admission(who.subject(), &query) == Ok(Admission::Identified);
        }
        self.compiled.next_condition(who.subject(), &query) == Some(index)
    }

    pub(crate) fn record(&mut self, index: usize, holds: bool) {
        (self.rule.conditions.get_or_insert_default()).answer(index, holds);
    }

    /// Denies, and reports it, because a condition gave an error.
    pub(crate) fn fail(&self, decider: &Decider, who: &Requester) -> Refusal {
        let refusal = Refusal::denied(Reason::ConditionFailed.into(), true);
        self.report(decider, who, Some(&refusal));
        refusal
    }

    /// What the loader found of the one resource; `None` if the rule names none.
    pub(crate) fn found(&self) -> Option<Option<&Resource>> {
        Some(self.resources.as_ref()?.get(self.resource.as_ref()?))
    }

    /// The tenant of the one resource, if the rule names none itself.
    pub(crate) fn implied_tenant(&self) -> Option<&TenantId> {
        let resource = self
            .resource
            .as_ref()
            .filter(|_| self.rule.tenant.is_none())?;
        self.resources.as_ref()?.tenant_of(resource)
    }

    /// Drops a tenant that is only implied, if the rule is about another by itself.
    pub(super) fn prefer_own_target(&mut self) {
        if self.rule.is_tenant_implied {
            let implied = self.rule.tenant.take();
            let has_own = self.implied_tenant().is_some() || self.compiled.rule().any_tenant;
            self.rule.tenant = implied.filter(|_| !has_own);
        }
    }

    /// The verdict, unreported.
    pub(crate) fn verdict(&self, decider: &Decider, who: &Requester) -> Result<Admission, Refusal> {
        self.answer(who, &self.query(decider, who))
    }

    /// The verdict, reported.
    pub(crate) fn decide(&self, decider: &Decider, who: &Requester) -> Result<Admission, Refusal> {
        let query = self.query(decider, who);
        let verdict = self.answer(who, &query);
        self.report_query(decider, who, &query, verdict.as_ref().err());
        verdict
    }

    #[inline]
    fn answer(&self, who: &Requester, query: &Query<'_>) -> Result<Admission, Refusal> {
        if self.resources.is_none() {
            return Err(Refusal::wiring(
                "a rule was decided before its resource was loaded",
            ));
        }
        match self.compiled.admission(who.subject(), query) {
            Ok(admission) => Ok(admission),
            Err(denial) => Err(refusal(who, denial, !self.rule.is_plain())),
        }
    }

    pub(crate) fn report(&self, decider: &Decider, who: &Requester, refusal: Option<&Refusal>) {
        self.report_query(decider, who, &self.query(decider, who), refusal);
    }

    #[inline]
    fn report_query(
        &self,
        decider: &Decider,
        who: &Requester,
        query: &Query<'_>,
        refusal: Option<&Refusal>,
    ) {
        let (rule, occasion) = (&self.compiled, &self.occasion);
        (decider.reporter).report(Some(who), rule, Some(query), refusal, occasion);
    }
}
