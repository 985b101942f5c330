//! Users of whom an actor looks after only a part: outsiders who have a role or a group in the
//! actor's tenant, and the members of a tenant in which the actor has only the part `members`.

use std::collections::BTreeSet;

use foldhash::HashSet;

use crate::admin::actor::{Actor, Extent};
use crate::admin::added;
use crate::admin::conferral::{Act, Conferral};
use crate::admin::objection::{CheckResult, Objection, require};
use crate::admin::valid::unknown;
use crate::directory::{Binding, User};
use crate::policy::Part;
use crate::{GroupId, TenantId};

impl Actor {
    /// Checks a change of bindings alone, by somebody who may not change the user as a whole.
    /// `None` if more than the bindings change, or the actor administers none of them.
    pub(super) fn authorize_roles_only(&self, before: &User, after: &User) -> Option<CheckResult> {
        let mut rebound = before.clone();
        rebound.roles.clone_from(&after.roles);
        let home = before.tenant.as_ref();
        let is_member = self
            .require_write_access(Part::Members, Extent::In(home))
            .is_ok();
        let is_hosted = |binding| self.hosting_part(binding, before).is_some();
        if rebound != *after || !(is_member || before.roles.iter().any(is_hosted)) {
            return None;
        }
        let taken = added(&after.roles, &before.roles).try_for_each(|binding| {
            match self.hosting_part(binding, before) {
                Some(Part::Users) => self.check_can_end_binding(binding, before),
                _ => self.check_can_assign_member(Act::Take, binding, before),
            }
        });
        let given = added(&before.roles, &after.roles).try_for_each(|binding| {
            require(is_member, || Objection::Closed(Part::Users))?;
            self.check_can_assign_member(Act::Give, binding, after)
        });
        Some(taken.and(given))
    }

    /// Checks that the actor may take somebody out of groups, whose home is not open to them.
    /// `None` if the change is anything else.
    pub(super) fn authorize_group_removal(
        &self,
        before: &User,
        after: &User,
    ) -> Option<CheckResult> {
        let (engine, home) = (self.engine(), before.tenant.as_ref());
        let mut ungrouped = before.clone();
        let kept = HashSet::from_iter(&after.groups);
        ungrouped.groups.retain(|id| kept.contains(id));
        let is_member = self
            .require_write_access(Part::Groups, Extent::In(home))
            .is_ok();
        if ungrouped != *after || before == after || is_member {
            return None;
        }
        let left = Vec::from_iter(added(&after.groups, &before.groups));
        let owner = |id: &&GroupId| engine.group(id.as_str())?.tenant.as_ref();
        let mut owners = BTreeSet::from_iter(left.iter().map(owner)).into_iter();
        let admitted = self.check_can_change_membership(Act::Take, &left, Extent::Below(home));
        Some(admitted.and_then(|()| {
            owners.try_for_each(|tenant| self.check_outranks_in(Extent::reaching(tenant), before))
        }))
    }

    /// The part by which the actor looks after a binding that does not reach its holder's home.
    fn hosting_part(&self, binding: &Binding, user: &User) -> Option<Part> {
        let (engine, tenant) = (self.engine(), binding.tenant.as_ref());
        let home = engine.target(user.tenant.as_ref().map(TenantId::as_str));
        let is_away = tenant.is_some() && !engine.covers(tenant, home);
        let mut parts = [Part::Users, Part::Members].into_iter();
        parts.find(|&part| {
            is_away
                && self
                    .require_write_access(part, Extent::Below(tenant))
                    .is_ok()
        })
    }

    fn check_can_end_binding(&self, binding: &Binding, user: &User) -> CheckResult {
        let ended = Conferral::direct(binding, user);
        self.check_outranks_in(ended.extent, user)?;
        self.check_can_confer(Part::Users, Act::Take, [ended])
    }

    /// Only what an outsider holds in a tenant shields them there.
    pub(super) fn check_outranks_in(&self, extent: Extent<'_>, user: &User) -> CheckResult {
        let mut there = self.engine().conferred_on(user);
        there.retain(|other| self.engine().encloses(extent, other.extent));
        self.check_outranks(Act::Take, there)
    }

    /// The same role must open `members` and list this one under `assigns`. Otherwise an actor
    /// could combine the part with another role's `assigns`, and change a user who outranks them.
    pub(in crate::admin) fn check_can_assign_member(
        &self,
        act: Act,
        binding: &Binding,
        user: &User,
    ) -> CheckResult {
        let (engine, conferral) = (self.engine(), Conferral::direct(binding, user));
        let (policy, name) = (engine.policy(), binding.role.as_str());
        self.require_write_access(Part::Members, conferral.extent)?;
        let role = policy.0.roles.position(name);
        // Nobody administers the members of an organization as users, so this part must do it all.
        if policy.has_organizations() && (role.is_none() || !conferral.is_live(self.now)) {
            return self.check_can_confer(Part::Members, act, [conferral]);
        }
        require(role.is_some() || act == Act::Take, || {
            unknown("roles", "role", name, policy.0.roles.names())
        })?;
        let key = engine.key(Part::Members, true);
        let held = self.held(
            conferral.extent,
            act.authority_needed_until(binding.until, self.now),
        );
        let mut own = held.roles.iter().filter_map(|at| policy.roles().get(at));
        let is_listed = own.any(|own| {
            role.is_some_and(|role| own.assigns.contains(&role))
                && key.is_some_and(|key| engine.potential(&own.id).contains(key))
        });
        require(is_listed, || Objection::NotAssignable(binding.role.clone()))?;
        self.check_can_confer(Part::Members, act, [conferral])
    }
}
