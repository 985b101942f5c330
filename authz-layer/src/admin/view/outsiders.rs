//! Users of whom a caller sees and changes only some bindings: outsiders who hold a role in the
//! caller's tenant, and the members of a tenant in which the caller has only the part `members`.

use authz_core::admin::Authority;
use authz_core::policy::Part;

use super::owned::Owned;
use super::{Handle, Versioned, View};
use crate::directory::User;
use crate::directory::store::record::Label;
use crate::refusal::Rejection;
use crate::{Refusal, TenantId};

/// These labels of tenants, and for each the label of what has a binding there.
pub(crate) fn with_outsiders(tenants: Vec<String>) -> Vec<String> {
    let bound = Vec::from_iter(tenants.iter().filter_map(|label| Label::bound_at(label)));
    [tenants, bound].concat()
}

/// As much of a user as may be read.
pub(crate) fn visible(reader: &Authority, user: User) -> Option<User> {
    match reader.reads(Part::Users, user.tenant.as_ref()) {
        true => Some(user.shown_to(reader)),
        false => reader.actor()?.excerpt(&user),
    }
}

impl<H: Handle> View<H> {
    /// The labels of the users whom the actor may list, whole or in part; `None` for all.
    pub(crate) fn listable_users(
        &self,
        only: Option<&TenantId>,
    ) -> Result<Option<Vec<String>>, Refusal> {
        let homes = match (
            self.readable(Part::Users, only),
            self.readable(Part::Members, only),
        ) {
            (Ok(Some(mut some)), Ok(Some(others))) => {
                some.extend(others);
                some.sort_unstable();
                some.dedup();
                Some(some)
            }
            (Ok(_), Ok(_)) => None,
            (Ok(homes), Err(_)) | (Err(_), Ok(homes)) => homes,
            (Err(closed), Err(_)) => return Err(closed),
        };
        Ok(homes.map(with_outsiders))
    }

    /// A user of whom the actor knows only an excerpt, as stored, and that excerpt.
    pub(crate) async fn find_excerpt(
        &mut self,
        id: &str,
    ) -> Result<Option<(Versioned<User>, User)>, Refusal> {
        let stored = self.get::<User>(id).await?;
        let stored = stored.filter(|user| !self.can_see(Part::Users, user.record.tenant.as_ref()));
        Ok(stored.and_then(|stored| {
            let excerpt = self.authority.actor()?.excerpt(&stored.record)?;
            Some((stored, excerpt))
        }))
    }

    /// As `find`, which would tell an actor who has only `members` that the part is closed.
    pub(crate) async fn find_user(&mut self, id: &str) -> Result<Versioned<User>, Refusal> {
        match self.find::<User>(id).await {
            Err(closed) if closed.status() == 403 && self.readable(Part::Members, None).is_ok() => {
                Err(Rejection::not_found("user"))
            }
            found => found,
        }
    }
}
