//! What an invitation gives, and with whose authority; and accepting one in a session.

use authz_core::admin::{Actor, Approved, Authority, EntityId};
use authz_core::policy::Part;
use serde_json::json;

use super::values::Offer;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::tidy;
use crate::admin::queries::organizations::Organization;
use crate::admin::view::{Handle, Transaction, View};
use crate::digest::{digest, hex};
use crate::directory::store::invitation::Invitation;
use crate::directory::{ApiToken, User};
use crate::refusal::Rejection;
use crate::{Credential, Refusal, TenantId};

impl Invitation {
    pub(crate) fn id_of(secret: &str) -> String {
        hex(digest(secret.as_bytes()).as_bytes())
    }

    /// The user once they have accepted.
    pub(super) fn applied_to(&self, user: &User) -> User {
        let mut after = user.clone();
        let elsewhere = self.tenant.as_ref().filter(|_| self.tenant != user.tenant);
        after
            .roles
            .extend(self.roles.iter().cloned().map(|mut binding| {
                binding.tenant = binding.tenant.or_else(|| elsewhere.cloned());
                binding
            }));
        after.groups.extend_from_slice(&self.groups);
        tidy(&mut after);
        after
    }
}

pub(crate) async fn offer(cx: &Context, secret: &str) -> Result<Offer, Refusal> {
    let mut view = cx.read().await?;
    let (invitation, tenant) = view.find_open_invitation(secret).await?;
    let given = invitation.applied_to(&User::new(""));
    let inviter = match &invitation.inviter {
        Some(id) => view.get::<User>(id.as_str()).await?,
        None => None,
    };
    let engine = &view.engine;
    let places = given
        .roles
        .iter()
        .flat_map(|it| &it.tenant)
        .chain([&tenant]);
    let places = places.map(|id| {
        (
            EntityId::from(id.clone()),
            engine.tenant(id.as_str()).and_then(|it| it.name.clone()),
        )
    });
    let roles = (given.roles.iter()).map(|it| {
        (
            it.role.clone().into(),
            engine
                .custom_role(it.role.as_str())
                .map(|it| it.name.clone()),
        )
    });
    let groups = (given.groups.iter()).map(|id| {
        (
            id.clone().into(),
            engine.group(id.as_str()).and_then(|it| it.name.clone()),
        )
    });
    let names = places
        .chain(roles)
        .chain(groups)
        .filter_map(|(id, name)| Some((id, name?)));
    Ok(Offer {
        names: names.collect(),
        inviter: inviter.and_then(|it| it.record.email.or(it.record.name)),
        tenant,
        roles: given.roles,
        groups: given.groups,
    })
}

pub(crate) async fn accept(cx: &Context, secret: &str) -> Result<Organization, Refusal> {
    let mut tx = cx.begin().await?;
    let (_, before) = tx.own_record().await?;
    let (invitation, tenant) = tx.find_open_invitation(secret).await?;
    let given = tx.approve_joining(&invitation, before, &tenant).await;
    // Hide the reason, which may reveal something private about the inviter.
    let (approved, user) = given.map_err(|refusal| match refusal.status().is_client_error() {
        true => {
            tracing::debug!(
                reason = refusal.to_string(),
                "an invitation cannot be accepted"
            );
            let why = "`secret`: the invitation cannot give you what it offers; ask for another";
            Rejection::conflict(why).because("invitation_void")
        }
        false => refusal,
    })?;
    let subject = tx.engine.resolve(&user, None, Credential::session());
    let joined = Organization::of(subject.by_ref(), &tenant, tx.now);
    tx.join(approved, &invitation, &user).await.map(|()| joined)
}

impl<H: Handle> View<H> {
    /// An invitation that names no issuer and has not ended, and its tenant.
    async fn find_open_invitation(
        &mut self,
        secret: &str,
    ) -> Result<(Invitation, TenantId), Refusal> {
        self.require_organizations()?;
        let found = self.get::<Invitation>(&Invitation::id_of(secret)).await?;
        let open = (found.map(|it| it.record))
            .filter(|it| it.issuer.is_empty() && self.now < it.expires)
            .filter(|it| !self.engine.is_deleted(it.tenant.as_ref()));
        let open = open.and_then(|it| Some((it.clone(), it.tenant?)));
        open.ok_or_else(|| {
            Rejection::not_found("invitation: its `secret` is wrong, used or expired")
        })
    }

    /// The tenant that the invitee joins as a member. `None` if the invitation instead creates a
    /// user, as an administrator of their home would. The current authority must be the inviter's.
    pub(super) fn joined_by(&self, invitation: &Invitation) -> Option<TenantId> {
        let gives_homes =
            !invitation.issuer.is_empty() && self.check(Actor::may_name_users).is_ok();
        let tenant = invitation.tenant.clone();
        tenant.filter(|_| self.engine.policy().has_organizations() && !gives_homes)
    }

    /// The part by which the actor sees the invitations to a tenant, or with `write` makes them.
    pub(super) fn inviting_part(&self, write: bool, tenant: Option<&TenantId>) -> Part {
        (self.authority.actor()).map_or(Part::Users, |it| it.inviting_part(write, tenant))
    }
}

impl Transaction {
    /// From here on, changes need the authority that the store now shows the inviter to have.
    pub(super) async fn act_as_inviter(&mut self, invitation: &Invitation) -> Result<(), Refusal> {
        let Some(id) = &invitation.inviter else {
            self.authority = Authority::Application;
            return Ok(());
        };
        let ended = |why| Rejection::forbidden(why, false).because("inviter_ended");
        let user = (self
            .get::<User>(id.as_str())
            .await?
            .map(|found| found.record))
        .filter(|user| !user.archived && user.credentials_ended == invitation.inviter_ended)
        .ok_or_else(|| ended("the inviter is not in the store, or has been archived"))?;
        let (credential, minter) = match &invitation.token_id {
            None => (Credential::session(), None),
            Some(id) => (self.get::<ApiToken>(id).await?.map(|found| found.record))
                .filter(|token| token.works_at(self.now))
                .map(|token| (token.credential(), token.minted_by))
                .ok_or_else(|| ended("the inviter's API token has ended"))?,
        };
        let inviter = Actor::new(&self.engine, user, None, credential, self.now);
        self.authority = Authority::of(inviter, minter);
        Ok(())
    }

    /// Gives the approval, and the user with what they get.
    pub(super) async fn approve_joining(
        &mut self,
        invitation: &Invitation,
        before: User,
        tenant: &TenantId,
    ) -> Result<(Approved<Vec<Change>>, User), Refusal> {
        self.act_as_inviter(invitation).await?;
        let after = invitation.applied_to(&before);
        let join = Change::Join(before, after.clone(), tenant.clone());
        let changes = vec![join, Change::InvitationEnd(invitation.clone())];
        Ok((self.approve(changes).await?, after))
    }

    /// Commits the joining. The audit entry belongs to the tenant, and says nothing of what the
    /// user has elsewhere.
    pub(super) async fn join(
        self,
        approved: Approved<Vec<Change>>,
        invitation: &Invitation,
        user: &User,
    ) -> Result<(), Refusal> {
        let given = invitation.applied_to(&User::new(""));
        let after = json!({
            "id": user.id,
            "roles": given.roles,
            "groups": given.groups,
            "invitation": {"id": invitation.id, "inviter": invitation.inviter},
        });
        let event = Event::new("member.join", user.id.as_str(), None, Some(&after))?;
        let staged = self.stage(approved).await?;
        staged
            .commit(event.in_tenant(invitation.tenant.as_ref()))
            .await
            .map(drop)
    }
}
