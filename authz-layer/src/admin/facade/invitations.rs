//! Invitations.

use super::Admin;
use crate::admin::invitations::values::{MintedInvitation, NewInvitation, Offer};
use crate::admin::invitations::{accepting, making};
use crate::admin::queries::organizations::Organization;
use crate::admin::view::page::{Page, Paging};
use crate::directory::store::invitation::Invitation;
use crate::{Refusal, TenantId};

impl Admin {
    /// Creates a single-use invitation link. A caller must be able to assign what it offers, both
    /// now and when it is accepted. Roles that they have only in a JWT do not count.
    pub async fn invite(&self, new: NewInvitation) -> Result<MintedInvitation, Refusal> {
        let work = async move |cx| making::invite(&cx, new).await;
        self.cx.write(work).await
    }

    /// Lists the unused invitations to `tenant`, or with `None` all that the caller may read.
    /// Expired ones are included.
    pub async fn invitations(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Invitation>, Refusal> {
        self.cx
            .run(making::invitations(&self.cx, tenant, paging))
            .await
    }

    /// Revokes an invitation, so that its link no longer works.
    pub async fn revoke_invitation(&self, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| making::revoke_invitation(&cx, id).await;
        self.cx.write(work).await
    }

    /// Describes what an invitation offers, for a page that asks whether to accept it. Only for
    /// invitations that have no issuer.
    pub async fn offer(&self, secret: &str) -> Result<Offer, Refusal> {
        self.cx.run(accepting::offer(&self.cx, secret)).await
    }

    /// Accepts an invitation that has no issuer, and gives the caller what it offers. The caller
    /// must be in a session.
    ///
    /// Call it only when they have confirmed, never because they followed a link.
    pub async fn accept_invitation(&self, secret: &str) -> Result<Organization, Refusal> {
        let work = async move |cx| accepting::accept(&cx, secret).await;
        self.cx.write(work).await
    }
}
