//! The first law, for what the deletion of a tenant takes away outside it: the roles of those who
//! are at home there, and those that its groups give. The deletion of a tenant's provider takes all
//! that its users have.

use super::{Authority, Change, Directory, Proposal};
use crate::admin::actor::Extent;
use crate::admin::conferral::{Act, Conferral};
use crate::admin::objection::{CheckResult, require};
use crate::admin::{Actor, Candidates, Objection};
use crate::directory::{Group, User};
use crate::{Engine, RoleId, TenantId};

pub(super) async fn check<D: Directory>(
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<(), D::Error> {
    let engine = proposal.before;
    for change in &proposal.changes {
        if let (Some(actor), Change::Provider(tenant)) = (authority.actor(), change)
            && tenant.provider.is_none()
        {
            check_orphans(actor, proposal, &tenant.id, directory).await?;
        }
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
            authority.check(|actor| actor.check_outranks(Act::Take, roles))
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

async fn check_orphans<D: Directory>(
    actor: &Actor,
    proposal: &Proposal<'_>,
    tenant: &TenantId,
    directory: &mut D,
) -> Result<(), D::Error> {
    let engine = proposal.before;
    let shields = |role: &&RoleId| {
        let conferral = Conferral {
            role,
            extent: Extent::Below(Some(tenant)),
            until: None,
            is_direct: true,
        };
        actor.check_outranks(Act::Take, [conferral]).is_err()
    };
    let line = engine
        .subtree(tenant)
        .chain(engine.ancestors(tenant.as_str()));
    let custom = (line.map(Some).chain([None])).flat_map(|id| engine.custom_roles_of(id));
    let own = engine.policy().roles().iter().map(|it| it.id());
    let roles = own.chain(custom.map(|it| &it.id)).filter(shields);
    let shielded = Candidates::at_home_given(engine, tenant, roles);
    let mut verdict = Ok(());
    let mut visit = |user: User| {
        if !user.archived && proposal.after.is_orphan(&user) && !engine.is_orphan(&user) {
            verdict = actor.check_outranks(Act::Take, engine.shielding_roles(&user));
        }
        verdict.is_ok()
    };
    directory.each_user(shielded, &mut visit).await?;
    Ok(verdict?)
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
