//! The third law: somebody is left who holds each protected role, and who can administer.

mod last_holder;

use super::{Amendment, Authority, Change, Directory, Proposal};
use crate::Timestamp;
use crate::admin::Candidates;
use crate::admin::actor::{Actor, Extent};
use crate::admin::objection::{CheckResult, Objection, require};
use crate::directory::User;
use crate::policy::Part;

/// Returns the vacancies that do not block the change, for the application to be told.
pub(super) async fn check<D: Directory>(
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<Vec<Amendment>, D::Error> {
    // The application can undo anything, and may create tenants before it has any users.
    if let Some(actor) = authority.actor() {
        check_own_role(actor, proposal)?;
        check_first_tenant(actor, proposal, directory).await?;
    }
    last_holder::check(authority, proposal, directory).await
}

/// A role that its own holder customises keeps what lets them undo that.
fn check_own_role(actor: &Actor, proposal: &Proposal<'_>) -> CheckResult {
    let locks = |change: &Change<'_>| {
        let Change::Customisation(id, _) = *change else {
            return false;
        };
        let (old, new) = (proposal.before.potential(id), proposal.after.potential(id));
        let parts = [Part::Roles, Part::Users].into_iter();
        let keys =
            parts.flat_map(|part| [false, true].map(|write| proposal.before.key(part, write)));
        actor.customises_as_holder(id, actor.now)
            && (keys.flatten()).any(|key| old.contains(key) && !new.contains(key))
    };
    require(!proposal.changes.iter().any(locks), || {
        Objection::LocksAdministration
    })
}

/// Once there is a tenant, only a platform role manages the roles and groups that have none.
async fn check_first_tenant<D: Directory>(
    actor: &Actor,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<(), D::Error> {
    let engine = proposal.before;
    if !engine.tenants().is_empty()
        || proposal.after.tenants().is_empty()
        || engine.is_single_tenant()
    {
        return Ok(());
    }
    for part in [Part::Roles, Part::Groups] {
        let Some(key) = engine.key(part, true) else {
            continue;
        };
        let holds =
            |it: &Actor| (it.held(Extent::Platform, Timestamp::MAX).permissions).contains(key);
        let mut is_held = holds(actor);
        for role in &engine.shared().roles {
            if !is_held && role.platform && role.held.permissions.contains(key) {
                let mut offer = |user: User| {
                    is_held = !user.archived && holds(&Actor::in_person(engine, user, actor.now));
                    !is_held
                };
                let holders = Candidates::with_role(engine, &role.id);
                directory.each_user(holders, &mut offer).await?;
            }
        }
        require(is_held, || Objection::FirstTenant)?;
    }
    Ok(())
}
