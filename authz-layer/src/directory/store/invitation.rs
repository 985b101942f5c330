//! The stored form of an invitation.

use serde::{Deserialize, Serialize};

use super::backend::Kind;
use super::record::{Label, Record, key};
use crate::directory::Binding;
use crate::{GroupId, TenantId, Timestamp, UserId};

/// A link that has not been used yet.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Invitation {
    /// The digest of the link's secret. It is no secret itself.
    pub id: String,
    /// Where the invited person signs in. It is empty if anybody who is signed in may accept.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub issuer: String,
    /// Where the roles apply. It may also become the home of a new user.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// The roles that it gives.
    pub roles: Vec<Binding>,
    /// The groups that it joins.
    pub groups: Vec<GroupId>,
    /// Who made it. `None` is the application itself.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub inviter: Option<UserId>,
    /// The API token with which they did.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub token_id: Option<String>,
    /// Whether it is for the store's first administrator.
    pub first_admin: bool,
    /// When it was made.
    pub created: Timestamp,
    /// The first instant at which it no longer works.
    pub expires: Timestamp,
    /// The inviter's `credentials_ended` then. Archiving changes that, and so ends it for good.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub(crate) inviter_ended: Option<Timestamp>,
}

impl Record for Invitation {
    const KIND: Kind = Kind::Invitation;

    fn key(&self) -> String {
        key(&self.id)
    }

    fn labels(&self) -> Vec<Label<'_>> {
        let inviter = self.inviter.iter().map(Label::Owner);
        inviter
            .chain([Label::Tenant(self.tenant.as_ref())])
            .collect()
    }
}
