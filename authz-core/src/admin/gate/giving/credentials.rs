//! API tokens, consents to external apps, and sessions.

use crate::admin::actor::{Actor, is_within};
use crate::admin::objection::{CheckResult, Objection, require};
use crate::decision::EffectiveRights;
use crate::directory::{ApiToken, Resources, User};
use crate::policy::Part;
use crate::rule::{Selection, Term};
use crate::{Credential, Query, ResourceId, Rule, TenantId, Timestamp, UserId, Via, patterns};

impl Actor {
    /// Checks that the actor may read or write the tokens or the apps of `owner`.
    ///
    /// # Errors
    ///
    /// They are somebody else's, or the part is not open to the user at home, or to a token in the
    /// tenant that it is bound to.
    pub fn owns(&self, part: Part, write: bool, owner: &UserId) -> CheckResult {
        require(owner == self.id(), || Objection::Closed(part))?;
        self.owns_for(part, write, self.subject.credential.tenant())
    }

    /// As [`owns`](Self::owns), for what is bound to a tenant, or to none. Under `[organizations]`,
    /// a token for a tenant needs the part there, and not at home.
    ///
    /// # Errors
    ///
    /// It is not open.
    pub fn owns_for(&self, part: Part, write: bool, tenant: Option<&TenantId>) -> CheckResult {
        if part == Part::Tokens && tenant.is_some() && self.engine().policy().has_organizations() {
            return self.opens(part, write, tenant);
        }
        self.opens(part, write, self.subject.default_target())?;
        if self.subject.credential.tenant().is_none() {
            return Ok(());
        }
        let unbound = self.with(self.engine(), &self.user, Credential::session());
        unbound.opens(part, write, self.subject.tenant())
    }

    /// Checks that there is some token of their own that the actor may mint.
    ///
    /// # Errors
    ///
    /// The part `tokens` is open to them nowhere that counts.
    pub fn may_mint_some(&self) -> CheckResult {
        let own = self.subject.own_tenants("").map(Some);
        let mut places = own.filter(|_| self.engine().policy().has_organizations());
        match places.any(|at| self.owns_for(Part::Tokens, true, at).is_ok()) {
            true => Ok(()),
            false => self.owns(Part::Tokens, true, self.id()),
        }
    }

    /// Checks that a token of the actor's own is no more than their user has, or their token is.
    pub(super) fn check_can_mint(&self, token: &ApiToken, resources: &Resources) -> CheckResult {
        require(token.user == *self.id(), || Objection::Closed(Part::Tokens))?;
        self.owns_for(Part::Tokens, true, token.tenant.as_ref())?;
        let tables = &self.engine().policy().0;
        let user = EffectiveRights::anywhere(&self.subject, self.now);
        for name in &token.scopes {
            let is_held = match tables.scopes.get(name) {
                Some(scope) => scope.ceiling.is_none_or(|role| user.has_role(role)),
                None => (tables.catalog.permissions.position(name))
                    .is_some_and(|permission| user.has_permission(permission)),
            };
            require(is_held, || Objection::ScopeNotHeld(name.clone()))?;
        }
        self.check_within_own_token(token)?;
        self.check_can_consent(&token.consent, resources)
    }

    pub(super) fn check_within_own_token(&self, token: &ApiToken) -> CheckResult {
        self.check_within_own_limits(token)?;
        let end = |expires: Option<Timestamp>| expires.unwrap_or(Timestamp::MAX);
        let (limit, wanted) = match &self.renews {
            Some((family, limit)) if token.family.as_ref() == Some(family) => {
                (*limit, token.expires)
            }
            _ => (end(self.expires), token.final_expiry()),
        };
        let outlasts = self.subject.ceiling.is_some() && limit < end(wanted);
        require(!outlasts, || Objection::BeyondToken("expires"))
    }

    /// Checks the token's scopes, tenant and `limit_to` against those of the actor's credential.
    fn check_within_own_limits(&self, token: &ApiToken) -> CheckResult {
        let credential = &self.subject.credential;
        let is_inside = self.engine().admits(credential, token.tenant.as_ref());
        require(is_inside, || Objection::BeyondToken("tenant"))?;
        let is_limited = credential.limit_to().iter().all(|(kind, own)| {
            let theirs = token.limit_to.get(kind);
            theirs.is_some_and(|list| list.iter().all(|it| patterns::covers(own, it)))
        });
        require(is_limited, || Objection::BeyondToken("limit_to"))?;
        let mut scopes =
            (token.scopes.iter()).filter_map(|name| self.engine().shared().scope(name));
        let own = self.subject.ceiling.as_ref();
        let is_covered = own.is_none_or(|own| scopes.all(|scope| is_within(&scope, own)));
        require(is_covered, || Objection::BeyondToken("scopes"))
    }

    /// Checks that the actor, an external app, may learn what its user answered; or, with `write`,
    /// ask them. It asks only a user who could answer.
    ///
    /// # Errors
    ///
    /// The policy has no `[apps]`, or the part `apps` is closed.
    pub fn may_ask(&self, write: bool) -> CheckResult {
        let has_apps = self.engine().policy().app_ceiling().is_some();
        require(has_apps, || Objection::Closed(Part::Apps))?;
        let in_person = self.with(self.engine(), &self.user, Credential::session());
        match write {
            true => in_person.owns(Part::Apps, true, self.id()),
            false => in_person.may_give_up(Part::Apps, false),
        }
    }

    /// Checks that the actor may store an app of `owner` that gains these consents. The app itself
    /// can only ask.
    pub(super) fn check_can_store_app(
        &self,
        owner: &UserId,
        consents: &[ResourceId],
        resources: &Resources,
    ) -> CheckResult {
        if self.subject.credential.via() == Via::App && owner == self.id() && consents.is_empty() {
            return self.may_ask(true);
        }
        self.owns(Part::Apps, true, owner)?;
        // An app is bound to no tenant, and would use a shared resource in any.
        let is_bound =
            self.subject.credential.tenant().is_some() && !self.engine().is_single_tenant();
        let has_shared = consents.iter().any(|id| resources.tenant_of(id).is_none());
        require(!(is_bound && has_shared), || {
            Objection::BeyondToken("tenant")
        })?;
        self.check_can_consent(consents, resources)
    }

    /// Checks that the actor may list their own tokens or apps, or with `write` end them. In a
    /// session that needs no permission: whoever is demoted can still end what they made.
    ///
    /// # Errors
    ///
    /// `[manage]` does not name the part, or the actor has a token and lacks its permission.
    pub fn may_give_up(&self, part: Part, write: bool) -> CheckResult {
        let is_named = self.engine().policy().opens(part, write).is_some();
        if is_named && self.subject.credential.is_in_person() {
            return Ok(());
        }
        self.owns(part, write, self.id())
    }

    /// Checks that the actor may end these tokens of `owner`, or with the part `apps` their consents.
    pub(super) fn check_can_revoke(
        &self,
        owner: &User,
        part: Part,
        tokens: &[ApiToken],
    ) -> CheckResult {
        if part == Part::TenantTokens {
            return tokens.iter().try_for_each(|token| {
                let tenant = token.tenant.as_ref().ok_or(Objection::Closed(part))?;
                self.opens(part, true, Some(tenant))
            });
        }
        if owner.id != *self.id() {
            let is_concerned = |it: &ApiToken| self.administers_token(owner, it, true);
            require(tokens.iter().all(is_concerned), || Objection::Closed(part))?;
            return self.may_change(owner);
        }
        self.may_give_up(part, true)?;
        tokens.iter().try_for_each(|token| {
            self.check_within_own_limits(token)?;
            self.check_has_consents(&token.consent)
        })
    }

    /// Checks that the actor is this user, in a session.
    ///
    /// # Errors
    ///
    /// They are not.
    pub fn is_in_person(&self, user: &UserId) -> CheckResult {
        let is_session = self.subject.credential.is_in_person();
        require(user == self.id() && is_session, || {
            Objection::Closed(Part::Users)
        })
    }

    /// Checks that the actor is in a session, or has a token with all these consents.
    fn check_has_consents(&self, list: &[ResourceId]) -> CheckResult {
        let own = &self.subject.credential;
        let has_all = own.via() == Via::Session || list.iter().all(|id| own.consents_to(id));
        require(has_all, || Objection::BeyondToken("consent"))
    }

    /// Checks that the actor may put these on a consent list. `resources` has them and their ancestors.
    ///
    /// A user may use a resource in a tenant that they reach, if they own it or its ACL allows
    /// them some action. One of a kind with no actions is also usable if it has no owner, and, if
    /// the kind is `shared`, if it is unknown.
    pub(super) fn check_can_consent(
        &self,
        list: &[ResourceId],
        resources: &Resources,
    ) -> CheckResult {
        let own = &self.subject.credential;
        let limited = Credential::session().with_limits(own.tenant(), own.limit_to());
        let in_person = self.with(&self.subject.engine, &self.user, limited);
        list.iter().try_for_each(|id| {
            self.check_has_consents(std::slice::from_ref(id))?;
            require(in_person.can_use_resource(id, resources), || {
                Objection::NotUsable(id.clone())
            })
        })
    }

    fn can_use_resource(&self, id: &ResourceId, resources: &Resources) -> bool {
        let engine = &self.subject.engine;
        let Some(kind) = engine.policy().resource_kind(id.kind()) else {
            return false;
        };
        let is_common = (resources.get(id)).map_or(kind.shared, |found| found.owner.is_none());
        let mut ways = vec![Term::Owner];
        ways.extend(kind.actions().iter().cloned().map(Term::Acl));
        ways.extend((is_common && kind.actions().is_empty()).then_some(Term::Authenticated));
        let mut rule = Rule::new(vec![Term::SessionOnly, Term::Any(ways)]);
        rule.resource = Some(Selection::One(id.kind().to_owned()));
        let mut query = Query::at(self.now);
        (query.resource, query.resources) = (Some(id), Some(resources));
        (rule.compile_question(engine))
            .is_ok_and(|rule| rule.decide(Some(&self.subject), &query).is_ok())
    }
}
