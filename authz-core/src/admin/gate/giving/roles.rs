//! Changing a custom role, and customising one of the policy's own.

use crate::admin::actor::{Actor, Extent};
use crate::admin::conferral::{Act, Conferral};
use crate::admin::objection::CheckResult;
use crate::admin::valid::widening;
use crate::bits::Bits;
use crate::directory::CustomRole;
use crate::engine::RightSet;
use crate::policy::{Part, Role, ShortGrantBase};
use crate::{Edit, Engine, RoleId, TenantId, Timestamp};

/// The actor must hold all that the role gave and gives. Its holders keep a new grant for good.
fn check_can_edit_grants(
    actor: &Actor,
    after: &Engine,
    id: &RoleId,
    owner: Option<&TenantId>,
    gives: bool,
) -> CheckResult {
    let (act, extent) = (
        if gives { Act::Give } else { Act::Take },
        Extent::reaching(owner),
    );
    actor.check_holds(&actor.engine().potential(id), extent, actor.now)?;
    let (mut given, at) = (
        after.potential(id),
        act.authority_needed_until(None, actor.now),
    );
    let restorable = RightSet {
        permissions: actor.restorable(id, at),
        ..RightSet::default()
    };
    given.subtract(&actor.subject.capped(restorable).permissions);
    actor.check_holds(&given, extent, at)?;
    actor.check_access_outlasts(Part::Roles, act, Extent::owning(owner), None)
}

pub(super) fn authorize(actor: &Actor, engine: &Engine, after: &CustomRole) -> CheckResult {
    let before = actor.engine().custom_role(after.id.as_str());
    let tenant = before.unwrap_or(after).tenant.as_ref();
    actor.require_write_access(Part::Roles, Extent::owning(tenant))?;
    // A new role has no holders. How long it lasts is checked when it is bound.
    let gives = before.is_some_and(|before| {
        let base = ShortGrantBase::of(before);
        !widening(engine.catalog(), &before.grants, &after.grants, base).is_empty()
    });
    check_can_edit_grants(actor, engine, &after.id, tenant, gives)
}

pub(super) fn authorize_customisation(actor: &Actor, after: &Engine, id: &RoleId) -> CheckResult {
    let before = actor.engine();
    actor.require_write_access(Part::Roles, Extent::Everywhere)?;
    let Some(role) = before.policy().role(id.as_str()) else {
        return Ok(());
    };
    for (_, role) in actor.roles_customised(after, id) {
        let everyone = Conferral {
            role: &role.id,
            extent: Extent::Everywhere,
            until: None,
            is_direct: true,
        };
        actor.check_could_assign(Act::Take, everyone)?;
    }
    let [old, new] = [before, after].map(|engine| engine.shared().own_grants(role));
    let gives = !widening(before.catalog(), old, new, role.short_grant_base()).is_empty();
    check_can_edit_grants(actor, after, id, None, gives)
}

impl Actor {
    /// Whether the actor holds a role that has `customisable_by_holders`, at that instant.
    pub(in crate::admin::gate) fn customises_as_holder(&self, id: &RoleId, at: Timestamp) -> bool {
        let (roles, held) = (
            self.engine().policy().roles(),
            self.held(Extent::Everywhere, at),
        );
        (held.roles.iter().filter_map(|position| roles.get(position)))
            .any(|role| role.id == *id && role.customisable_by_holders)
    }

    /// What such a holder may give back to the role without holding it: the policy file's grants.
    pub(in crate::admin::gate) fn restorable(&self, id: &RoleId, at: Timestamp) -> Bits {
        let reset = || (self.engine()).updated([Edit::RemoveCustomisation(id.clone())]);
        match self.customises_as_holder(id, at) {
            true => reset().potential(id),
            false => Bits::default(),
        }
    }

    /// The policy roles, with their positions, whose holders the actor changes by customising one.
    /// A protected role that loses a part by inheritance may leave nobody who can give it back.
    pub(in crate::admin::gate) fn roles_customised(
        &self,
        after: &Engine,
        id: &RoleId,
    ) -> Vec<(usize, &Role)> {
        let before = self.engine();
        let is_changed = |(_, role): &(usize, &Role)| {
            if role.id == *id {
                return !self.customises_as_holder(id, self.now);
            }
            let mut lost = before.potential(&role.id);
            lost.subtract(&after.potential(&role.id));
            let parts = before.policy().0.manage.iter();
            let mut keys = parts.flat_map(|(_, keys)| keys.iter().flatten());
            role.is_protected() && keys.any(|&key| lost.contains(key))
        };
        let roles = before.policy().roles().iter().enumerate();
        roles.filter(is_changed).collect()
    }
}
