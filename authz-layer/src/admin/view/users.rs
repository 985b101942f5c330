//! Finding a user, for a change to them or to their credentials.

use authz_core::admin::newcomer;
use authz_core::policy::Part;

use super::{Handle, View};
use crate::admin::lists::tidy;
use crate::directory::User;
use crate::{Refusal, UserId};

impl<H: Handle> View<H> {
    /// A user whom the actor may change.
    pub(crate) async fn changeable_user(&mut self, id: &str) -> Result<User, Refusal> {
        let user = self.find::<User>(id).await?.record;
        self.check(|actor| actor.may_change(&user))?;
        Ok(user)
    }

    /// The user's record; or, for one whom only a provider knows, a stand-in at their home.
    pub(crate) async fn owner(&mut self, id: &UserId) -> Result<User, Refusal> {
        if let Some(stored) = self.get(id.as_str()).await? {
            return Ok(stored.record);
        }
        let mut user = User::new(id);
        user.tenant = (self.caller.as_ref()).and_then(|who| who.subject.tenant().cloned());
        Ok(user)
    }

    pub(crate) fn with_default_role(&self, mut user: User) -> User {
        let blank = newcomer(self.engine.policy(), &user.id, None);
        user.roles.splice(..0, blank.roles);
        // The application may be importing users that it has had for years.
        user.created = (user.created.filter(|_| self.caller.is_none())).or(Some(self.now));
        user.ended_sessions = blank.ended_sessions;
        tidy(&mut user);
        user
    }

    /// The user, if the actor may list their tokens or apps, or with `write` end them.
    pub(crate) async fn credentials_of(
        &mut self,
        user: &str,
        part: Part,
        write: bool,
    ) -> Result<User, Refusal> {
        let id = UserId::from(user);
        if !self.is_application() && !self.is_own(&id) {
            return self.changeable_user(user).await;
        }
        self.check(|actor| actor.may_give_up(part, write))?;
        self.owner(&id).await
    }
}
