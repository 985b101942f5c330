use serde::{Deserialize, Serialize};

use super::IssuerLimits;
use crate::{RoleId, TenantId, UserId};

/// What decisions need to know of a tenant's own identity provider.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct TenantProvider {
    /// It stands where an issuer's URL would: in its users' ids, and in what it says of them.
    pub id: String,
    pub(crate) limits: IssuerLimits,
}

impl TenantProvider {
    /// An id is this and 24 hexadecimal digits.
    pub const PREFIX: &str = "provider_";

    /// One that confers only these roles, and only in this tenant.
    pub fn new(id: String, tenant: TenantId, roles: Vec<RoleId>) -> Self {
        let limits = IssuerLimits {
            tenant: Some(tenant),
            roles: Some(roles),
            danger_privileged: false,
        };
        Self { id, limits }
    }

    /// Whether an issuer's name has the form of such an id.
    pub fn is_id(name: &str) -> bool {
        let digits = name.strip_prefix(Self::PREFIX).unwrap_or_default();
        digits.len() == 24 && digits.bytes().all(|it| it.is_ascii_hexdigit())
    }

    /// The id of the provider whose user this is.
    pub fn of_user(user: &UserId) -> Option<&str> {
        let (issuer, _) = user.as_str().split_once('#')?;
        Self::is_id(issuer).then_some(issuer)
    }

    /// How far it is trusted.
    pub fn limits(&self) -> &IssuerLimits {
        &self.limits
    }
}
