//! What a connection may do to a user's own record.

use authz_core::admin::{ConnectionRights, end_credentials, newcomer};

use crate::admin::gate::change::Change;
use crate::admin::view::{Handle, Transaction, View};
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{Connection, StoredConnection, SubjectMapping};
use crate::directory::store::record::{Record, Session};
use crate::directory::{ApiToken, ProvisionedFacts, User};
use crate::refusal::Rejection;
use crate::{Refusal, UserId};

pub(super) fn facts<'a>(user: &'a mut User, connection: &Connection) -> &'a mut ProvisionedFacts {
    let blank = || ProvisionedFacts::new(&connection.issuer, connection.tenant.clone()).into();
    user.idp_provisioned.get_or_insert_with(blank)
}

/// How to give the issuer's users the connection's tenant as their home.
pub(super) const HOME_CURE: &str = "on the issuer, call `confine_to_tenant` with the connection's \
    tenant, and `rename(Claim::Tenant, …)` if tokens name another, as Entra's `tid` does; for a \
    connection with no tenant, call `ignore(Claim::Tenant)`";

/// The 409 for an attribute that is taken. A provider shows it to its administrator, so `why`
/// should say how to fix it.
pub(super) fn taken(attribute: &str, why: &str) -> Refusal {
    Rejection::conflict(format_args!("`{attribute}` is already taken: {why}")).because("taken")
}

impl SubjectMapping {
    pub(super) fn attribute(self) -> &'static str {
        match self {
            Self::UserName => "userName",
            Self::ExternalId | Self::RequiredExternalId => "externalId",
        }
    }
}

impl<H: Handle> View<H> {
    pub(super) async fn has_called(&mut self, user: &User) -> Result<bool, Refusal> {
        let seen = self.last_active(Kind::User, &[user.key()]).await?;
        Ok(seen.iter().any(Option::is_some))
    }
}

impl Transaction {
    /// Creates or takes over the user with this id. Returns the stored user, if any, and the record
    /// to edit.
    pub(super) async fn claim(
        &mut self,
        stored: &StoredConnection,
        id: UserId,
    ) -> Result<(Option<User>, User), Refusal> {
        let (connection, rights) = (&stored.connection, stored.rights(self.now));
        let Some(before) = self.get::<User>(id.as_str()).await?.map(|it| it.record) else {
            let mut user = User::new(id);
            user.tenant.clone_from(&connection.tenant);
            return Ok((None, self.with_default_role(user)));
        };
        if let Some(why) = self.why_not_adoptable(&rights, &before).await? {
            return Err(taken(connection.subject.attribute(), &why));
        }
        let mut user = before.clone();
        (user.idp_provisioned).take_if(|facts| !rights.has_pushed(facts));
        Ok((Some(before), user))
    }

    /// `None` if a user who exists is the connection's to take over.
    async fn why_not_adoptable(
        &mut self,
        connection: &ConnectionRights,
        user: &User,
    ) -> Result<Option<String>, Refusal> {
        let is_its_own = match (&user.idp_provisioned, &user.idp_sign_in) {
            (Some(facts), _) if facts.id.is_some() => false,
            (Some(facts), _) if connection.has_pushed(facts) => true,
            (_, Some(facts)) => facts.issuer == connection.issuer,
            // Only this issuer's tokens name a user by such an id.
            (_, None) => {
                user.id.as_str().contains('#')
                    && (user.idp_stated.is_some() || self.has_called(user).await?)
            }
        };
        Ok(if !is_its_own || user.service_account || user.erased {
            let why = "that subject has been pushed already, or is no user of this issuer's. Delete \
                       the other user at the provider that pushed them. One whom an administrator \
                       made must sign in first, and one who was erased needs a new subject";
            Some(why.to_owned())
        } else if user.tenant != connection.tenant {
            Some(format!(
                "that subject has signed in, and has another home than the connection's tenant. \
                 Have an administrator move them there, and push again. To prevent it, {HOME_CURE}"
            ))
        } else {
            None
        })
    }

    pub(super) fn set_active(&self, connection: &Connection, user: &mut User, active: bool) {
        if active != user.archived || user.is_archived_by_administrator() {
            return;
        }
        user.archived = !active;
        if user.archived {
            end_credentials(user, self.now);
        }
        facts(user, connection).archived = user.credentials_ended.filter(|_| !active);
    }

    /// Resets a user's roles, groups and grants to a new user's, so that creating them again
    /// restores nothing.
    pub(super) fn strip(&self, connection: &Connection, user: &mut User) {
        let facts = facts(user, connection);
        (facts.id, facts.roles, facts.groups) = (None, Vec::new(), Vec::new());
        // What a user has after a move is another tenant's, and no connection here takes them back.
        if user.tenant != connection.tenant {
            return;
        }
        user.roles = newcomer(self.engine.policy(), &user.id, None).roles;
        user.groups.clear();
        user.grants.clear();
        user.idp_groups.iter_mut().for_each(Vec::clear);
        if let Some(facts) = &mut user.idp_sign_in {
            facts.roles.clear();
            facts.groups.iter_mut().for_each(Vec::clear);
        }
    }

    /// Why the user's record cannot pass to another subject, and the way out. A provider must not be
    /// able to hand over what somebody has used or an administrator has given, nor lose it by mistake.
    pub(super) async fn why_subject_is_fixed(
        &mut self,
        connection: &Connection,
        user: &User,
    ) -> Result<Option<String>, Refusal> {
        let blank = newcomer(self.engine.policy(), &user.id, None);
        let (cause, cure) = if has_signed_in(user) || self.has_called(user).await? {
            ("the user has signed in", "Send the old value again")
        } else if user.is_archived_by_administrator() {
            (
                "an administrator has archived the user",
                "Have them restore the user",
            )
        } else if user.tenant != connection.tenant {
            (
                "an administrator has moved the user",
                "Have them move the user back",
            )
        } else if user.roles.iter().any(|role| !blank.roles.contains(role))
            || !(user.groups.is_empty() && user.grants.is_empty())
        {
            let cause = "an administrator has given the user a role, a group or a grant";
            (
                cause,
                "Have them take it away, push again, and give it anew",
            )
        } else if !self.owned_by::<Session>(&user.id).await?.is_empty()
            || !self.owned_by::<ApiToken>(&user.id).await?.is_empty()
        {
            (
                "the user has a session or a token",
                "Send the old value again",
            )
        } else {
            return Ok(None);
        };
        Ok(Some(format!(
            "it cannot change, because {cause}. {cure}. Or delete the user at the provider, or have \
             them erased here, and push them as a new one"
        )))
    }

    /// Lets go of a user who was provisioned under the wrong subject, and never used.
    pub(super) fn abandon(&self, connection: &Connection, before: User, is_leaver: bool) -> Change {
        let mut user = before.clone();
        self.strip(connection, &mut user);
        if !is_leaver {
            return Change::Abandoned(before, user);
        }
        // The subject may have been right. Without the record it could sign in, and its older tokens would work.
        self.set_active(connection, &mut user, false);
        Change::User(before, user)
    }
}

pub(super) fn has_signed_in(user: &User) -> bool {
    user.idp_sign_in.is_some() || user.idp_stated.is_some()
}
