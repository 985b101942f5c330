//! What an identity provider may change: by its claims at sign-in, and through a connection.

use crate::admin::actor::Extent;
use crate::admin::gate::ConnectionRights;
use crate::admin::objection::{CheckResult, Objection, require};
use crate::admin::valid::present;
use crate::admin::{added, newcomer};
use crate::directory::{Group, ProvisionedFacts, User};
use crate::policy::Part;
use crate::{Engine, GroupId, Timestamp};

/// A provider states facts, which count within its issuer's limits. It gives nothing else but the
/// default role.
fn gives_nothing(engine: &Engine, before: &User, after: &User) -> bool {
    let default = newcomer(engine.policy(), &after.id, None).roles;
    (before.tenant == after.tenant && !after.service_account)
        && added(&before.roles, &after.roles).all(|binding| default.contains(binding))
        && added(&before.groups, &after.groups).next().is_none()
        && added(&before.grants, &after.grants).next().is_none()
}

pub(super) fn authorize_statement(engine: &Engine, before: &User, after: &User) -> CheckResult {
    let is_statement = gives_nothing(engine, before, after)
        && (before.archived, &before.idp_provisioned) == (after.archived, &after.idp_provisioned);
    require(is_statement, || Objection::Closed(Part::Users))
}

impl ConnectionRights {
    /// Whether these facts are from this connection, or from an earlier one of its issuer and tenant.
    pub fn has_pushed(&self, facts: &ProvisionedFacts) -> bool {
        facts.issuer == self.issuer && facts.tenant == self.tenant
    }

    /// Whether everybody who has one of its tokens could have taken the group's roles away.
    pub fn may_delete(&self, engine: &Engine, id: &GroupId, now: Timestamp) -> bool {
        let homes = Extent::reaching(self.tenant.as_ref());
        (self.ranks()).all(|rank| rank.covers_all(engine, engine.conferred_by([id], homes), now))
    }

    /// `before` is `None` for a new user.
    pub(super) fn authorize_user(
        &self,
        engine: &Engine,
        before: Option<&User>,
        after: &User,
        now: Timestamp,
    ) -> CheckResult {
        let own = before.and_then(|user| user.idp_provisioned.as_deref());
        let own = own.filter(|facts| self.has_pushed(facts) && facts.id.is_some());
        if let Some(user) = before.filter(|_| own.is_none()) {
            require(user.tenant == self.tenant, || {
                Objection::Taken("externalId")
            })?;
            // Whoever one token takes over, the other reaches too.
            let is_covered = self.ranks().all(|rank| rank.covers(engine, user, now));
            require(is_covered, || Objection::UserOutranksToken)?;
        }
        let blank = newcomer(engine.policy(), &after.id, self.tenant.as_ref());
        let before = before.unwrap_or(&blank);
        let allowed = own.map_or(&[][..], |facts| &facts.allowed_roles);
        let is_listed = |facts: &ProvisionedFacts| {
            self.has_pushed(facts)
                && added(allowed, &facts.allowed_roles).all(|role| self.roles.contains(role))
        };
        let is_push = gives_nothing(engine, before, after)
            && after.idp_provisioned.as_deref().is_some_and(is_listed)
            && (after.archived || !before.is_archived_by_administrator());
        require(is_push, || Objection::Closed(Part::Users))
    }

    /// A connection names its groups and deletes them. Administrators give them roles.
    pub(super) fn authorize_group(
        &self,
        engine: &Engine,
        after: &Group,
        now: Timestamp,
    ) -> CheckResult {
        let mut allowed = present(engine, after);
        allowed.tenant.clone_from(&self.tenant);
        allowed.name.clone_from(&after.name);
        allowed.deleted |= after.deleted && self.may_delete(engine, &after.id, now);
        require(allowed == *after, || Objection::Closed(Part::Groups))
    }
}
