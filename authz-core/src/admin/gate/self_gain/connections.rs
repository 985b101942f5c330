//! Whoever has seen a connection's token can act as the provider. So the connection confers nothing
//! that they could not list, and nothing on them that they do not have.

use super::{Person, actor_and_sponsor, look_up};
use crate::admin::actor::{Actor, Extent, beyond, is_within};
use crate::admin::gate::{Amendment, Authority, Change, ConnectionRights, Directory, Proposal};
use crate::admin::objection::{Objection, require};
use crate::directory::User;
use crate::{RoleId, TenantId, Timestamp};

/// Checks the connections that somebody sponsors, whose roles gain a permission or a tenant.
pub(super) async fn check<D: Directory>(
    sponsor: &Person,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<(), D::Error> {
    let (before, after, moved) = (proposal.before, &proposal.after, proposal.moved());
    let widens = |id: &RoleId| beyond(&after.potential(id), &before.potential(id)).is_some();
    let is_extended = |top: &TenantId| {
        (moved.iter())
            .any(|id| after.is_within(id.as_str(), top) && !before.is_within(id.as_str(), top))
    };
    let tenants = tenants_concerned(proposal, widens);
    if tenants.as_ref().is_some_and(Vec::is_empty) {
        return Ok(());
    }
    for it in directory.connections(tenants).await? {
        let mut grown = it.roles.clone();
        grown.retain(|id| widens(id) || it.tenant.as_ref().is_some_and(is_extended));
        if !grown.is_empty() && it.sponsors.iter().any(|one| one.user == *sponsor.id()) {
            let could_list = |view| proposal.applied_to(view).may_connect(&it, &grown).is_ok();
            require(sponsor.views().any(could_list), || match it.is_provider() {
                true => Objection::OwnProvider,
                false => Objection::OwnConnection(it.id.clone()),
            })?;
        }
    }
    Ok(())
}

/// The tenants whose connections may grow; `None` for all.
fn tenants_concerned(
    proposal: &Proposal<'_>,
    widens: impl Fn(&RoleId) -> bool,
) -> Option<Vec<TenantId>> {
    let (after, mut tenants) = (&proposal.after, Vec::new());
    for change in &proposal.changes {
        match *change {
            Change::Customisation(id, _) if widens(id) => return None,
            Change::Role(role) if widens(&role.id) => {
                tenants.extend(after.subtree(role.tenant.as_ref()?));
            }
            Change::Tenant(it) if (after.custom_roles_of(Some(&it.id))).any(|r| widens(&r.id)) => {
                tenants.extend(after.subtree(&it.id));
            }
            _ => {}
        }
    }
    let above = (proposal.moved().into_iter()).flat_map(|id| after.ancestors(id.as_str()));
    Some(tenants.into_iter().chain(above).cloned().collect())
}

/// An administrator lists no role that the other sponsors could not have listed themselves.
pub(super) async fn check_listing<D: Directory>(
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<(), D::Error> {
    for change in &proposal.changes {
        if let (Some(actor), Change::ConnectionRoles(it, added @ [_, ..], _)) =
            (authority.actor(), *change)
        {
            for other in &it.sponsors {
                let sponsor = look_up(&other.user, authority, proposal, directory).await?;
                let could_list =
                    other.user == *actor.id() || sponsor.may_connect(it, added).is_ok();
                require(could_list, || match it.is_provider() {
                    true => Objection::RoleOutranksProvider,
                    false => Objection::RoleOutranksToken,
                })?;
            }
        }
    }
    Ok(())
}

/// What connections must leave out, now and later, so that their sponsors gain nothing.
pub(in crate::admin::gate) async fn withhold<D: Directory>(
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<Vec<Amendment>, D::Error> {
    let mut amendments = Vec::new();
    for change in &proposal.changes {
        let (connection, roles, mut sponsors) = match (*change, authority) {
            (Change::NewConnection(it) | Change::ConnectionToken(it), _) => {
                (it, &it.roles[..], vec![])
            }
            (Change::ConnectionRoles(it, added @ [_, ..], _), _) => {
                let mut sponsors = Vec::new();
                for sponsor in &it.sponsors {
                    sponsors.push(look_up(&sponsor.user, authority, proposal, directory).await?);
                }
                (it, added, sponsors)
            }
            (
                Change::NewUser(user) | Change::User(_, user),
                Authority::Connection { rights, sponsor },
            ) if rights.sponsors.iter().any(|one| one.user == user.id) => {
                let pushed = look_up(&user.id, authority, proposal, directory).await?;
                if sponsor.as_ref() == Some(&user.id) && pushed.user.archived && !user.archived {
                    amendments.push(Amendment::StaysArchived(user.id.clone()));
                }
                (rights, &rights.roles[..], vec![pushed])
            }
            _ => continue,
        };
        sponsors.extend(actor_and_sponsor(authority, proposal, directory).await?);
        for sponsor in &sponsors {
            let is_its_user = directory.is_pushed_by(sponsor.id(), &connection.id).await?;
            amendments.push(Amendment::Withheld {
                connection: connection.id.clone(),
                user: sponsor.id().clone(),
                roles: not_held(sponsor, connection, roles, is_its_user),
            });
        }
    }
    Ok(amendments)
}

/// Those of `roles` that somebody does not have for good by their own bindings, or by this connection.
fn not_held(
    person: &Actor,
    connection: &ConnectionRights,
    roles: &[RoleId],
    is_its_user: bool,
) -> Vec<RoleId> {
    let (engine, tenant) = (person.engine(), connection.tenant.as_ref());
    let mut user = User::new(person.id());
    user.tenant.clone_from(&person.user.tenant);
    user.roles.clone_from(&person.user.roles);
    user.idp_provisioned = (person.user.idp_provisioned.clone()).filter(|_| is_its_user);
    let own = Actor::in_person(engine, user, person.now);
    let held = own.held(Extent::Below(tenant), Timestamp::MAX);
    let has = |id: &RoleId| {
        let role = engine.role(id.as_str());
        role.is_some_and(|role| role.position.is_some() && is_within(&role.potential, &held))
            || (own.bindings())
                .any(|it| (&it.role.id, it.tenant.as_ref(), it.until) == (id, tenant, None))
    };
    roles.iter().filter(|id| !has(id)).cloned().collect()
}
