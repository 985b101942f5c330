//! The first law: nobody gives or takes more than they may, anywhere or for longer.
//!
//! What counts is what the request's credential can do, with its claims and under its ceiling.

mod connections;
mod credentials;
mod groups;
mod members;
mod outsiders;
mod providers;
mod rank;
mod roles;
mod service_accounts;
mod tenants;
mod users;

pub use rank::Rank;
pub(super) use service_accounts::Usable;
pub(super) use tenants::check_departures;

use super::{Authority, Change, ConnectionRights, Proposal};
use crate::admin::actor::Extent;
use crate::admin::objection::{CheckResult, Objection, require};
use crate::admin::{Actor, newcomer};
use crate::policy::Part;

pub(super) fn check(authority: &Authority, proposal: &Proposal<'_>) -> CheckResult {
    (proposal.changes.iter()).try_for_each(|&change| match authority {
        Authority::Application => Ok(()),
        Authority::Provider => check_provider_change(proposal, change),
        Authority::Sweep => check_sweep_change(proposal, change),
        Authority::Connection { rights, .. } => check_connection_change(rights, proposal, change),
        Authority::Person(actor) | Authority::ServiceAccount { actor, .. } => {
            check_actor_change(actor, proposal, change)
        }
    })
}

fn check_actor_change(actor: &Actor, proposal: &Proposal<'_>, change: Change<'_>) -> CheckResult {
    let after = &proposal.after;
    match change {
        Change::NewUser(user) => users::authorize_new(actor, user),
        Change::RandomUser(user) | Change::InvitedUser(user) => {
            users::authorize_unnamed(actor, user)
        }
        Change::User(old, new) => users::authorize(actor, old, new),
        Change::Join(old, new, _) => members::authorize_joining(actor, old, new),
        Change::Leave(old, new, tenant) => members::authorize_leaving(actor, old, new, tenant),
        Change::Erasure(user) => {
            actor.may_change(user)?;
            actor.opens(Part::Erasure, true, user.tenant.as_ref())
        }
        Change::Group(group) => groups::authorize(actor, after, group),
        Change::Role(role) => roles::authorize(actor, after, role),
        Change::Customisation(role, _) => roles::authorize_customisation(actor, after, role),
        Change::Tenant(tenant) => tenants::authorize(actor, after, tenant, false),
        Change::RandomTenant(tenant) => tenants::authorize(actor, after, tenant, true),
        Change::TenantDeletion(tenant) => {
            actor.require_write_access(Part::TenantDeletion, Extent::Below(Some(&tenant.id)))
        }
        Change::Provider(tenant) => {
            actor.require_write_access(Part::Providers, Extent::Below(Some(&tenant.id)))
        }
        Change::Token(owner, token, resources) => match owner.id == *actor.id() {
            true => actor.check_can_mint(token, resources),
            false => actor.check_can_mint_for(owner, token, resources),
        },
        Change::App(owner, consents, resources) => {
            actor.check_can_store_app(owner, consents, resources)
        }
        Change::Revocation(owner, part, tokens) => actor.check_can_revoke(owner, part, tokens),
        Change::SignOut(user) if user.id != *actor.id() => actor.may_change(user),
        // A session can do more than any token, so a token may not end one.
        Change::SignOut(user) => actor.is_in_person(&user.id),
        Change::AccessRequest(user) => actor.is_in_person(user),
        Change::Admission(tenant) => actor.opens(Part::Users, true, tenant),
        Change::Invitation(tenant) => actor.opens(actor.inviting_part(true, tenant), true, tenant),
        Change::AuditEntry(tenant) => actor.check_belongs_to(tenant),
        Change::NewConnection(it) | Change::ConnectionToken(it) => actor.may_connect(it, &it.roles),
        Change::ConnectionRoles(it, added, removed) => {
            actor.check_can_disconnect(it, removed, &[])?;
            match added.is_empty() {
                true => Ok(()),
                false => actor.may_connect(it, added),
            }
        }
        Change::Disconnection(it, groups) => actor.check_can_disconnect(it, &it.roles, groups),
        Change::Provisioned(_) | Change::Internal => Err(Objection::Closed(Part::Users)),
    }
}

fn check_provider_change(proposal: &Proposal<'_>, change: Change<'_>) -> CheckResult {
    let engine = proposal.before;
    match change {
        Change::NewUser(user) => {
            let blank = newcomer(engine.policy(), &user.id, user.tenant.as_ref());
            providers::authorize_statement(engine, &blank, user)
        }
        Change::User(old, new) => providers::authorize_statement(engine, old, new),
        Change::AccessRequest(_) => Ok(()),
        _ => Err(Objection::Closed(Part::Users)),
    }
}

fn check_sweep_change(proposal: &Proposal<'_>, change: Change<'_>) -> CheckResult {
    let (engine, is_deleted) = (proposal.before, |it| proposal.before.is_deleted(it));
    let only_takes = match change {
        Change::User(old, new) => engine.swept_user(old, proposal.now) == *new,
        Change::Group(new) => engine
            .group(new.id.as_str())
            .is_some_and(|old| engine.swept_group(old) == *new),
        Change::Role(role) => role.deleted && is_deleted(role.tenant.as_ref()),
        Change::Tenant(tenant) => tenant.deleted && is_deleted(Some(&tenant.id)),
        Change::Invitation(tenant) | Change::Admission(tenant) => is_deleted(tenant),
        Change::Revocation(_, _, tokens) => tokens.iter().all(|it| is_deleted(it.tenant.as_ref())),
        Change::Provisioned(_) | Change::Internal => true,
        _ => false,
    };
    require(only_takes, || Objection::Closed(Part::TenantDeletion))
}

fn check_connection_change(
    rights: &ConnectionRights,
    proposal: &Proposal<'_>,
    change: Change<'_>,
) -> CheckResult {
    let (engine, now) = (proposal.before, proposal.now);
    match change {
        Change::NewUser(user) => rights.authorize_user(engine, None, user, now),
        Change::User(old, new) => rights.authorize_user(engine, Some(old), new, now),
        Change::Group(group) => rights.authorize_group(engine, group, now),
        Change::Provisioned(connection) if connection == rights.id => Ok(()),
        _ => Err(Objection::Closed(Part::Provisioning)),
    }
}
