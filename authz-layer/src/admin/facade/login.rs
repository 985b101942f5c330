//! Whoever signs in at a provider.

use super::Admin;
use crate::admin::invitations::signing_in as invitations;
use crate::admin::invitations::values::MintedInvitation;
use crate::admin::sign_in::newcomers::{self, Admission, Newcomers};
use crate::credential::jwt::login::Person;
use crate::directory::store::invitation::Invitation;
use crate::{Refusal, RoleId};

impl Admin {
    pub(crate) fn has_store(&self) -> bool {
        self.cx.services.store.is_some()
    }

    /// Creates an invitation whose acceptance calls
    /// [`create_first_admin`](Self::create_first_admin). Returns `None` if a first administrator
    /// can no longer be created. Only the application itself may call this.
    pub async fn invite_first_admin(
        &self,
        issuer: &str,
        role: impl Into<RoleId>,
    ) -> Result<Option<MintedInvitation>, Refusal> {
        let role = role.into();
        let work = async move |cx| invitations::invite_first_admin(&cx, issuer, role).await;
        self.cx.write(work).await
    }

    pub(crate) async fn open_invitation(&self, id: &str) -> Result<Option<Invitation>, Refusal> {
        self.cx
            .run(invitations::open_invitation(&self.cx, id))
            .await
    }

    /// Spends the invitation, and stores the person.
    pub(crate) async fn accept_at_sign_in(
        &self,
        id: &str,
        person: &Person,
    ) -> Result<Admission, Refusal> {
        let work = async move |cx| invitations::accept_invitation(&cx, id, person).await;
        match self.cx.write(work).await? {
            // A separate audit entry, which is not shown to the tenant that they have joined.
            Admission::Joined => self.admit(person, Newcomers::Refuse).await,
            other => Ok(other),
        }
    }

    /// Replaces the stored claims of the person's provider. They apply even if they take a
    /// protected role from its last holder.
    pub(crate) async fn admit(
        &self,
        person: &Person,
        newcomers: Newcomers,
    ) -> Result<Admission, Refusal> {
        let work = async move |cx| newcomers::admit(&cx, person, newcomers).await;
        self.cx.write(work).await
    }
}
