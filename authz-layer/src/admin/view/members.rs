//! Finding an organization or a project, for a call about its members.

use authz_core::admin::{Objection, TenantMember};
use authz_core::policy::Part;

use super::{Handle, View};
use crate::admin::rejection::refuse;
use crate::directory::User;
use crate::refusal::Rejection;
use crate::{Refusal, TenantId};

impl<H: Handle> View<H> {
    pub(crate) fn require_organizations(&self) -> Result<(), Refusal> {
        match self.engine.policy().has_organizations() {
            true => Ok(()),
            false => Err(refuse(Objection::Closed(Part::Members))),
        }
    }

    /// A tenant whose members the actor may read, or with `write` change.
    pub(crate) fn tenant_of_members(&self, id: &str, write: bool) -> Result<TenantId, Refusal> {
        self.require_organizations()?;
        let tenant = (self.engine.tenant(id).map(|it| &it.id))
            .filter(|&it| {
                !self.engine.is_deleted(Some(it)) && self.can_see(Part::Members, Some(it))
            })
            .ok_or_else(|| self.missing(Part::Members, "tenant"))?;
        self.check(|actor| actor.opens(Part::Members, write, Some(tenant)))?;
        Ok(tenant.clone())
    }

    /// What the actor is shown of a member.
    pub(crate) fn as_member(&self, user: &User, tenant: &TenantId) -> TenantMember {
        // A direct grant opens only the home tenant.
        let is_there = |at: &TenantId| {
            self.engine.is_within(at.as_str(), tenant) && self.can_see(Part::Members, Some(at))
        };
        self.engine.as_member(user, is_there, self.now)
    }

    /// The caller's record if they have one, and what it is or would be. They must be in a session.
    pub(crate) async fn own_record(&mut self) -> Result<(Option<User>, User), Refusal> {
        let fix = "this is done by a person: call it on `caller.admin()`";
        let id = self
            .authority
            .actor()
            .ok_or_else(|| Refusal::wiring(fix))?
            .id()
            .clone();
        if self.check(|actor| actor.is_in_person(&id)).is_err() {
            let why = "this needs a session";
            return Err(Rejection::forbidden(why, false).because("session_required"));
        }
        let stored = self.get::<User>(id.as_str()).await?.map(|it| it.record);
        let user = match &stored {
            Some(user) => user.clone(),
            None => {
                let stand_in = self.owner(&id).await?;
                self.with_default_role(stand_in)
            }
        };
        Ok((stored, user))
    }
}
