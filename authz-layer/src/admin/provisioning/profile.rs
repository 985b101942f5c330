//! What a provider says of a user, and what it is shown.

use authz_core::Engine;
use authz_core::admin::check_name;
use serde_json::{Map, Value};

use crate::admin::rejection::refuse;
use crate::directory::User;
use crate::directory::store::provisioned::{Details, Provisioned};
use crate::refusal::Rejection;
use crate::{GroupId, Refusal, Timestamp, UserId};

const MAX_ROLES: usize = 100;
const MAX_ATTRIBUTE_BYTES: usize = 64 << 10;

/// What a provider says of a user.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct UserProfile {
    /// Unique in the connection, whatever its letter case. It identifies nobody at sign-in,
    /// unless the connection's [`subject`](super::Connection::subject) says so.
    pub user_name: String,
    /// The subject of the user's tokens. With none, nobody can sign in as this user.
    pub external_id: Option<String>,
    /// `false` archives the user, and `true` undoes that. `None` does neither.
    pub active: Option<bool>,
    /// Becomes [`User::name`].
    pub name: Option<String>,
    /// Becomes [`User::email`].
    pub email: Option<String>,
    /// At most 100. They count as the roles in a token do, if the connection may confer them.
    pub roles: Vec<String>,
    /// Anything else to keep for the provider, up to 64 KiB.
    pub attributes: Map<String, Value>,
}

/// A user, as their connection sees them.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct ProvisionedUser {
    /// The id that the connection uses for them. It never changes.
    pub id: String,
    /// Their id in the directory.
    pub user: UserId,
    /// What the provider pushed, except that `active` reflects their actual state in the directory.
    pub profile: UserProfile,
    /// The ids of the connection's groups that they are in.
    pub groups: Vec<GroupId>,
    /// When the provider created them.
    pub created: Timestamp,
    /// When the provider last changed the profile.
    pub modified: Timestamp,
}

impl ProvisionedUser {
    pub(super) fn of(engine: &Engine, record: Provisioned, user: &User) -> Self {
        let groups = user.idp_provisioned.iter().flat_map(|facts| &facts.groups);
        let is_live = |id: &&GroupId| engine.group(id.as_str()).is_some_and(|it| !it.deleted);
        let mut profile = UserProfile::of(&record);
        profile.active = profile.active.map(|_| !user.archived);
        Self {
            id: record.id,
            user: user.id.clone(),
            profile,
            groups: groups.filter(is_live).cloned().collect(),
            created: record.created,
            modified: record.modified,
        }
    }
}

impl UserProfile {
    pub(super) fn of(record: &Provisioned) -> Self {
        let details = record.details.clone();
        Self {
            user_name: record.name.clone(),
            external_id: record.external_id.clone(),
            active: details.active,
            name: details.display_name,
            email: details.email,
            roles: details.roles,
            attributes: details.attributes,
        }
    }

    pub(super) fn write_to(self, record: &mut Provisioned) -> Result<(), Refusal> {
        check_name("userName", &self.user_name).map_err(refuse)?;
        (self.external_id.iter().map(|id| ("externalId", id)))
            .chain(self.roles.iter().map(|role| ("roles", role)))
            .try_for_each(|(field, text)| check_name(field, text).map_err(refuse))?;
        if self.roles.len() > MAX_ROLES {
            return Err(Rejection::invalid(
                "roles",
                format_args!("it has more than {MAX_ROLES} items"),
            ));
        }
        let size = serde_json::to_vec(&self.attributes).map_err(Refusal::unavailable)?;
        if size.len() > MAX_ATTRIBUTE_BYTES {
            return Err(Rejection::invalid(
                "attributes",
                "together they are larger than 64 KiB",
            ));
        }
        // These two are only for show, so a strange one must not keep somebody from being deactivated.
        let showable = |text: Option<String>| text.filter(|text| check_name("", text).is_ok());
        (record.name, record.external_id) = (self.user_name, self.external_id);
        record.details = Details {
            active: self.active,
            display_name: showable(self.name),
            email: showable(self.email).filter(|address| address.contains('@')),
            roles: self.roles,
            attributes: self.attributes,
        };
        Ok(())
    }
}

impl Provisioned {
    /// Sets the name and email address that administrators see and search by. If nothing else is
    /// known, the user name is used as the address if it contains `@`, and as the name otherwise.
    pub(super) fn label(&self, old: Option<&Self>, user: &mut User) {
        let update = |text: &mut Option<String>, pushed: &Option<String>, fits: bool| {
            let known = text
                .take()
                .filter(|it| old.is_none_or(|old| old.name != *it));
            *text = (pushed.clone().or(known)).or(fits.then(|| self.name.clone()));
        };
        let is_address = self.name.contains('@');
        update(&mut user.name, &self.details.display_name, !is_address);
        update(&mut user.email, &self.details.email, is_address);
    }
}
