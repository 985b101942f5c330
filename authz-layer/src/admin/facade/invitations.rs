//! Invitations.

use super::Admin;
use crate::admin::invitations::values::{MintedInvitation, NewInvitation, Offer};
use crate::admin::invitations::{accepting, making};
use crate::admin::queries::organizations::Organization;
use crate::admin::view::page::{Page, Paging};
use crate::directory::store::invitation::Invitation;
use crate::{Refusal, TenantId};

impl Admin {
    /// Makes a link that works once. A caller must be able to give what it offers, both now and
    /// when it is accepted, without any role that they have only in a JWT.
    pub async fn invite(&self, new: NewInvitation) -> Result<MintedInvitation, Refusal> {
        let work = async move |cx| making::invite(&cx, new).await;
        self.cx.write(work).await
    }

    /// The invitations to `tenant` that have not been used, expired ones included; or all that may
    /// be read.
    pub async fn invitations(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Invitation>, Refusal> {
        self.cx
            .run(making::invitations(&self.cx, tenant, paging))
            .await
    }

    /// Ends an invitation.
    pub async fn revoke_invitation(&self, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| making::revoke_invitation(&cx, id).await;
        self.cx.write(work).await
    }

    /// What an invitation that has no issuer offers, for a page that asks whether to accept it.
    pub async fn offer(&self, secret: &str) -> Result<Offer, Refusal> {
        self.cx.run(accepting::offer(&self.cx, secret)).await
    }

    /// Gives the caller, who is in a session, what an invitation that has no issuer offers.
    ///
    /// Call it only when they have confirmed, never because they followed a link.
    pub async fn accept_invitation(&self, secret: &str) -> Result<Organization, Refusal> {
        let work = async move |cx| accepting::accept(&cx, secret).await;
        self.cx.write(work).await
    }
}
