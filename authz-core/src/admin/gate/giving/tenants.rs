//! Changing a tenant: its parent and its modules.

use crate::Engine;
use crate::admin::actor::{Actor, Extent};
use crate::admin::added;
use crate::admin::conferral::Act;
use crate::admin::gate::{Amendment, Authority, Proposal};
use crate::admin::objection::CheckResult;
use crate::directory::Tenant;
use crate::policy::Part;

pub(super) fn authorize(
    actor: &Actor,
    engine: &Engine,
    after: &Tenant,
    has_random_id: bool,
) -> CheckResult {
    let here = Extent::In(Some(&after.id));
    let Some(before) = actor.engine().tenant(after.id.as_str()) else {
        // Tokens and resources may already name a tenant that has no record. To give it a parent
        // is to take it over.
        let parent = after.parent.as_ref().filter(|_| has_random_id);
        actor.require_write_access(Part::Tenants, Extent::owning(parent))?;
        return check_module_changes(actor, engine, after);
    };
    actor.require_write_access(Part::Tenants, here)?;
    if before.parent != after.parent {
        // Whoever has a role above the new place gains the tenant for good.
        for parent in [&before.parent, &after.parent] {
            let above = Extent::owning(parent.as_ref());
            actor.check_access_outlasts(Part::Tenants, Act::Give, above, None)?;
        }
        actor.check_can_move(Part::Tenants, before.parent.as_ref(), after.parent.as_ref())?;
    }
    check_module_changes(actor, engine, after)
}

/// Checks that the actor could take away each role that a moved tenant's members lose, as they
/// would have to if each member were moved alone.
pub(in crate::admin::gate) fn check_departures(
    authority: &Authority,
    proposal: &Proposal<'_>,
    departures: &[Amendment],
) -> CheckResult {
    let (before, after) = (proposal.before, &proposal.after);
    departures.iter().try_for_each(|departure| {
        let [old, new] = match departure {
            Amendment::UserLeaves(it) => [before.conferred_on(&it.0), after.conferred_on(&it.1)],
            Amendment::GroupLeaves(it) => [before, after]
                .map(|engine| engine.conferred_by([&it.id], Extent::reaching(it.tenant.as_ref()))),
            _ => return Ok(()),
        };
        authority.check(|actor| actor.check_outranks(Act::Take, added(&new, &old).copied()))
    })
}

/// Turning a module on activates its permissions in the tenant's custom roles.
fn check_module_changes(actor: &Actor, engine: &Engine, after: &Tenant) -> CheckResult {
    let mut roles = Vec::from_iter(engine.custom_roles_of(Some(&after.id)));
    roles.sort_unstable_by_key(|role| &role.id);
    for role in roles {
        let old = actor.engine().potential(&role.id);
        let new = engine.potential(&role.id);
        for (act, without, with) in [(Act::Take, &new, &old), (Act::Give, &old, &new)] {
            let mut changed = with.clone();
            changed.subtract(without);
            let below = Extent::Below(Some(&after.id));
            actor.check_holds(&changed, below, act.authority_needed_until(None, actor.now))?;
            if !changed.is_empty() {
                actor.check_access_outlasts(
                    Part::Tenants,
                    act,
                    Extent::In(Some(&after.id)),
                    None,
                )?;
            }
        }
    }
    Ok(())
}
