//! The response bodies that are not simply what a method of `Admin` returns.

use serde::Serialize;

use crate::Access;
use crate::admin::{Abilities, Invitation, TokenInfo};
use crate::directory::Binding;
#[cfg(any(feature = "jwt", feature = "utoipa"))]
use crate::directory::store::connection::Connection;

/// The caller's roles and permissions in one tenant, and what they may administer there.
#[derive(Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzAccess))]
pub(super) struct Me {
    #[serde(flatten)]
    pub(super) access: Access,
    #[serde(flatten)]
    pub(super) abilities: Abilities,
}

/// A permission that the policy declares.
#[derive(Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzPermission))]
pub(super) struct PermissionInfo<'a> {
    /// Whether the policy's `[bypass]` makes it imply others.
    pub(super) bypass: bool,
    /// What it allows.
    pub(super) description: &'a str,
    /// The module that it belongs to.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub(super) module: Option<&'a str>,
    /// Its name in rules and grants.
    pub(super) name: &'a str,
    /// Whether tokens and apps never have it.
    pub(super) session_only: bool,
}

/// What a removed member still has in the tenant.
#[derive(Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzRemaining))]
pub(super) struct Remaining {
    /// Their roles from the tenants above, which still apply there.
    pub(super) remaining_roles: Vec<Binding>,
}

/// An API token.
#[derive(Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzToken))]
pub(super) struct RevealedToken<'a> {
    /// The secret. It is shown only when the token is minted or rotated, and not in a dry run.
    #[serde(skip_serializing_if = "str::is_empty")]
    pub(super) token: &'a str,
    /// Where a new token may do more than whoever minted it is likely to expect.
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    pub(super) warnings: &'a [String],
    #[serde(flatten)]
    pub(super) info: &'a TokenInfo,
}

/// An invitation that has not been used yet.
#[derive(Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzInvitation))]
pub(super) struct RevealedInvitation<'a> {
    /// The link's secret. It is shown only when the invitation is made, and not in a dry run.
    #[serde(skip_serializing_if = "str::is_empty")]
    pub(super) secret: &'a str,
    #[serde(flatten)]
    pub(super) invitation: &'a Invitation,
}

/// A connection through which an identity provider pushes users and groups.
#[cfg(any(feature = "jwt", feature = "utoipa"))]
#[derive(Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzConnection))]
pub(super) struct RevealedConnection<'a> {
    /// Its token. It is shown only when the connection is made or rotated, and not in a dry run.
    #[serde(skip_serializing_if = "str::is_empty")]
    pub(super) token: &'a str,
    #[serde(flatten)]
    pub(super) connection: &'a Connection,
}
