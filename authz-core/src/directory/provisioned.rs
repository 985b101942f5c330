use serde::{Deserialize, Serialize};

use crate::{GroupId, RoleId, TenantId, Timestamp};

/// What an identity provider pushed about a user, kept apart from what administrators gave.
///
/// It counts while the user is at home in `tenant`, under the limits that its issuer has now, and
/// not at all once the issuer is removed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct ProvisionedFacts {
    /// The issuer, as it is configured.
    pub issuer: String,
    /// The connection's tenant. Nothing here confers a role outside it and those below it.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// The id by which the connection knows the user. `None` once it has deleted them.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub id: Option<String>,
    /// The roles that the connection may confer, by `roles` or through `groups`.
    pub allowed_roles: Vec<RoleId>,
    /// Roles. They count as bound directly to the user.
    pub roles: Vec<RoleId>,
    /// The connection's groups that the user is in.
    pub groups: Vec<GroupId>,
    /// The user's `credentials_ended` when the provider archived them. If that differs now, the
    /// archiving is an administrator's.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub archived: Option<Timestamp>,
}

impl ProvisionedFacts {
    /// Facts that give nothing.
    pub fn new(issuer: impl Into<String>, tenant: Option<TenantId>) -> Self {
        Self {
            issuer: issuer.into(),
            tenant,
            id: None,
            allowed_roles: Vec::new(),
            roles: Vec::new(),
            groups: Vec::new(),
            archived: None,
        }
    }
}
