//! The first law, for what the deletion of a tenant takes away outside it: the roles of those who
//! are at home there, and those that its groups give.

use super::{Authority, Change, Directory, Proposal};
use crate::admin::actor::Extent;
use crate::admin::conferral::{Act, Conferral};
use crate::admin::objection::{CheckResult, require};
use crate::admin::{Candidates, Objection};
use crate::directory::{Group, User};
use crate::{Engine, TenantId};

pub(super) async fn check<D: Directory>(
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<(), D::Error> {
    let engine = proposal.before;
    for change in &proposal.changes {
        let Change::TenantDeletion(tenant) = change else {
            continue;
        };
        let tenant = &tenant.id;
        // Only what applies from above shields: anybody can come by a role in an unrelated tenant.
        let may_take = |mut roles: Vec<Conferral<'_>>| {
            let is_above = |it: &Conferral<'_>| {
                it.tenant() != Some(tenant)
                    && engine.encloses(it.extent, Extent::Below(Some(tenant)))
            };
            roles.retain(|it| engine.is_platform(it.role) || is_above(it));
            authority.check(|actor| actor.outranks(Act::Take, roles))
        };
        for group in groups_leading_out(engine, tenant) {
            may_take(engine.conferred_by([&group.id], Extent::reaching(group.tenant.as_ref())))?;
        }
        let may_archive = |user: &User| -> CheckResult {
            let roles = engine.conferred_on(user);
            let is_platform =
                |it: &Conferral<'_>| it.is_live(proposal.now) && engine.is_platform(it.role);
            require(!roles.iter().any(is_platform), || Objection::PlatformHome)?;
            may_take(roles)
        };
        let mut verdict = Ok(());
        let mut visit = |user: User| {
            if !user.archived
                && proposal.after.is_deleted(user.tenant.as_ref())
                && !engine.is_deleted(user.tenant.as_ref())
            {
                verdict = may_archive(&user);
            }
            verdict.is_ok()
        };
        let residents = Candidates::at_home_with_roles_above(engine, tenant);
        directory.each_user(residents, &mut visit).await?;
        verdict?;
    }
    Ok(())
}

/// The groups of a tenant, and of those below it, that have a role or a parent outside it.
pub(super) fn groups_leading_out<'a>(
    engine: &'a Engine,
    tenant: &'a TenantId,
) -> impl Iterator<Item = &'a Group> {
    let is_outside =
        |at: Option<&TenantId>| !at.is_some_and(|it| engine.is_within(it.as_str(), tenant));
    let groups = (engine.subtree(tenant)).flat_map(|id| engine.groups_of(Some(id)));
    groups.filter(move |group| {
        let mut parents = (group.member_of.iter()).filter_map(|id| engine.group(id.as_str()));
        parents.any(|it| is_outside(it.tenant.as_ref()))
            || group.roles.iter().any(|it| {
                engine.is_platform(&it.role) || is_outside(it.tenant.as_ref().or(Some(tenant)))
            })
    })
}
