//! Under `[organizations]`: giving and taking the roles and groups of a tenant's members, whatever
//! their home.

use crate::TenantId;
use crate::admin::actor::{Actor, Extent};
use crate::admin::added;
use crate::admin::conferral::{Act, Conferral};
use crate::admin::objection::{CheckResult, Objection, require};
use crate::directory::User;
use crate::policy::Part;

/// Checks a change of a member's roles and groups. `None` if it changes anything else, or nothing.
pub(super) fn authorize(actor: &Actor, before: &User, after: &User) -> Option<CheckResult> {
    let engine = actor.engine();
    if !differs_only_in_roles_and_groups(actor, before, after) {
        return None;
    }
    let groups =
        |old, new| added(old, new).filter_map(|id: &crate::GroupId| engine.group(id.as_str()));
    let bound = added(&before.roles, &after.roles).map(|it| Conferral::direct(it, after).tenant());
    let joined = groups(&before.groups, &after.groups).map(|it| it.tenant.as_ref());
    let check = || {
        check_additions(actor, before, after)?;
        let mut places = bound.chain(joined);
        let is_known = places.all(|at| at.is_some_and(|at| actor.may_enlist(before, at)));
        require(is_known, || Objection::Closed(Part::Members))?;
        added(&after.roles, &before.roles)
            .try_for_each(|it| actor.check_can_assign_member(Act::Take, it, before))?;
        let left = Vec::from_iter(added(&after.groups, &before.groups));
        actor.check_can_change_membership(
            Act::Take,
            &left,
            Extent::Below(before.tenant.as_ref()),
        )?;
        // An ACL may deny a group, so joining one can harm as leaving does.
        let mut changed =
            groups(&before.groups, &after.groups).chain(groups(&after.groups, &before.groups));
        changed.try_for_each(|it| {
            actor.check_outranks_in(Extent::reaching(it.tenant.as_ref()), before)
        })
    };
    (before != after).then(check)
}

/// An invitation may give what the parts `members` or `users` may, to somebody who is no member yet.
pub(super) fn authorize_joining(actor: &Actor, before: &User, after: &User) -> CheckResult {
    let only_adds = added(&after.roles, &before.roles).next().is_none()
        && added(&after.groups, &before.groups).next().is_none();
    require(
        only_adds && differs_only_in_roles_and_groups(actor, before, after),
        || Objection::Closed(Part::Members),
    )?;
    check_additions(actor, before, after)
}

/// Whoever removes a member needs no part for their groups, but must be able to take their roles.
pub(super) fn authorize_leaving(
    actor: &Actor,
    before: &User,
    after: &User,
    tenant: &TenantId,
) -> CheckResult {
    let engine = actor.engine();
    let is_leaving =
        engine.policy().has_organizations() && engine.without_ties_in(before, tenant) == *after;
    require(is_leaving, || Objection::Closed(Part::Members))?;
    if actor.is_in_person(&before.id).is_ok() {
        return Ok(());
    }
    actor.require_write_access(Part::Members, Extent::Below(Some(tenant)))?;
    let mut bindings =
        added(&after.roles, &before.roles).filter(|it| !engine.is_deleted(it.tenant.as_ref()));
    bindings.try_for_each(|it| actor.check_can_assign_member(Act::Take, it, before))?;
    let (left, homes) = (
        added(&after.groups, &before.groups),
        Extent::Below(before.tenant.as_ref()),
    );
    let mut conferred = engine.conferred_by(left, homes);
    conferred.retain(|it| !engine.is_deleted(it.tenant()));
    actor.check_can_confer(Part::Members, Act::Take, conferred)
}

fn differs_only_in_roles_and_groups(actor: &Actor, before: &User, after: &User) -> bool {
    let mut same = before.clone();
    (same.roles, same.groups) = (after.roles.clone(), after.groups.clone());
    actor.engine().policy().has_organizations() && same == *after
}

fn check_additions(actor: &Actor, before: &User, after: &User) -> CheckResult {
    let home = after.tenant.as_ref();
    for binding in added(&before.roles, &after.roles) {
        let conferral = Conferral::direct(binding, after);
        let part = actor.inviting_part(true, conferral.tenant());
        actor.check_roles_known(part, &[], std::slice::from_ref(binding), home)?;
        match part {
            Part::Members => actor.check_can_assign_member(Act::Give, binding, after)?,
            _ => actor.check_can_confer(part, Act::Give, [conferral])?,
        }
    }
    actor.check_groups_known("groups", &before.groups, &after.groups)?;
    let joined = Vec::from_iter(added(&before.groups, &after.groups));
    actor.check_can_change_membership(Act::Give, &joined, Extent::Below(home))
}
