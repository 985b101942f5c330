//! Making, listing and ending invitations.

use std::time::Duration;

use authz_core::admin::{Approved, newcomer};
use authz_core::policy::Part;

use super::values::{MintedInvitation, NewInvitation};
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::request::ids::random_id;
use crate::admin::view::page::{Page, Paging};
use crate::admin::view::{Transaction, Versioned};
use crate::digest::random_hex;
use crate::directory::store::invitation::Invitation;
use crate::refusal::Rejection;
use crate::{Refusal, TenantId};

const LIFETIME: Duration = Duration::from_hours(7 * 24);

pub(crate) async fn invite(cx: &Context, new: NewInvitation) -> Result<MintedInvitation, Refusal> {
    let mut tx = cx.begin().await?;
    let issued = draft(&tx, new)?;
    let (invitation, tenant) = (&issued.invitation, issued.invitation.tenant.as_ref());
    if (tx.caller.as_ref())
        .is_some_and(|who| who.token_id.is_none() && !who.subject.credential().is_in_person())
    {
        let why = "inviting needs a session or an API token";
        return Err(Rejection::forbidden(why, false).because("session_or_token_required"));
    }
    if invitation.issuer.is_empty() && tx.engine.policy().has_organizations() && tenant.is_none() {
        return Err(Rejection::invalid(
            "tenant",
            "an invitation with no `issuer` needs one",
        ));
    }
    tx.check(|actor| actor.opens(actor.inviting_part(true, tenant), true, tenant))?;
    tx.act_as_inviter(invitation).await?;
    // The id is made up: nobody knows yet who will accept.
    let (id, policy) = (random_id("invited_")?.into(), tx.engine.policy());
    let trial = match tx.joined_by(invitation) {
        Some(_) if invitation.roles.is_empty() && invitation.groups.is_empty() => {
            return Err(Rejection::invalid(
                "roles",
                "a member needs a role or a group",
            ));
        }
        Some(tenant) => {
            let stranger = newcomer(policy, &id, None);
            Change::Join(stranger.clone(), invitation.applied_to(&stranger), tenant)
        }
        None => Change::InvitedUser(invitation.applied_to(&newcomer(policy, &id, tenant))),
    };
    let change = Change::Invitation(invitation.clone(), Some(trial.into()));
    let approved = tx.approve(vec![change]).await?;
    if !invitation.issuer.is_empty() || !tx.engine.policy().has_organizations() {
        check_issuer(cx, &tx, invitation)?;
    }
    tx.issue(approved, issued).await
}

pub(crate) async fn invitations(
    cx: &Context,
    tenant: Option<&TenantId>,
    paging: &Paging,
) -> Result<Page<Invitation>, Refusal> {
    let mut view = cx.read().await?;
    let labels = match view.engine.policy().has_organizations() {
        true => view.listable_users(tenant)?,
        false => view.readable(Part::Users, tenant)?,
    };
    let record = |found: Versioned<Invitation>| Some(found.record);
    view.page(labels.as_deref(), paging, record).await
}

pub(crate) async fn revoke_invitation(cx: &Context, id: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let found = tx.get::<Invitation>(id).await?.map(|it| it.record);
    let is_seen = |Invitation { tenant, .. }: &Invitation| {
        let sees = |write| tx.can_see(tx.inviting_part(write, tenant.as_ref()), tenant.as_ref());
        !tx.engine.is_deleted(tenant.as_ref()) && (sees(false) || sees(true))
    };
    let invitation =
        found
            .filter(is_seen)
            .ok_or_else(|| match tx.engine.policy().has_organizations() {
                true => Rejection::not_found("invitation"),
                false => tx.missing(Part::Users, "invitation"),
            })?;
    let event = Event::new("invitation.revoke", id, Some(&invitation), None)?;
    let event = event.in_tenant(invitation.tenant.as_ref());
    let staged = tx.apply(vec![Change::InvitationEnd(invitation)]).await?;
    staged.commit(event).await.map(drop)
}

pub(super) fn draft(tx: &Transaction, new: NewInvitation) -> Result<MintedInvitation, Refusal> {
    let expires = new.expires.unwrap_or(tx.now + LIFETIME);
    if expires <= tx.now {
        return Err(Rejection::invalid("expires", "it is not in the future"));
    }
    let secret = random_hex::<32>().map_err(Refusal::unavailable)?;
    let caller = tx.caller.as_ref();
    Ok(MintedInvitation {
        invitation: Invitation {
            id: Invitation::id_of(&secret),
            issuer: new.issuer,
            tenant: new.tenant,
            roles: new.roles,
            groups: new.groups,
            inviter: caller.map(|who| who.subject.user().clone()),
            token_id: caller.and_then(|who| who.token_id.clone()),
            inviter_ended: caller.and_then(|who| who.credentials_ended),
            first_admin: false,
            created: tx.now,
            expires,
        },
        secret: if tx.is_dry_run { String::new() } else { secret }.into(),
    })
}

/// Checks the invitation's issuer, and returns the tenant that it is confined to, if any.
pub(super) fn check_issuer(
    cx: &Context,
    tx: &Transaction,
    invitation: &Invitation,
) -> Result<Option<TenantId>, Refusal> {
    let limit = (tx
        .engine
        .issuer(&invitation.issuer, invitation.tenant.as_ref()))
    .filter(|_| cx.signs_in_at(&invitation.issuer))
    .ok_or_else(|| Rejection::invalid("issuer", "nobody signs in at an issuer of that name"))?
    .tenant
    .clone();
    let is_within = |limit| {
        (invitation.tenant.as_ref()).is_some_and(|id| tx.engine.is_within(id.as_str(), limit))
    };
    if invitation.first_admin || limit.as_ref().is_none_or(is_within) {
        return Ok(limit);
    }
    Err(Rejection::invalid(
        "tenant",
        "the issuer is confined to another tenant",
    ))
}

impl Transaction {
    pub(super) async fn issue(
        self,
        approved: Approved<Vec<Change>>,
        issued: MintedInvitation,
    ) -> Result<MintedInvitation, Refusal> {
        let invitation = &issued.invitation;
        let event = Event::new("invitation.create", &invitation.id, None, Some(invitation))?;
        let event = event.showing(Some(issued.expose_secret()));
        self.stage(approved)
            .await?
            .commit(event.in_tenant(invitation.tenant.as_ref()))
            .await?;
        Ok(issued)
    }
}
