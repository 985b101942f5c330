use std::sync::Arc;

use crate::policy::Part;
use crate::{ResourceId, RoleId};

/// Why a change is refused.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Objection {
    /// The actor lacks the permission that `[manage]` names, in a tenant concerned.
    #[error("the part {0:?} of administration is not open to the actor in a tenant concerned")]
    Closed(Part),
    /// None of the actor's roles lists it in `assigns`, there and for that long.
    #[error("the actor cannot assign the role `{0}` there, or for that long")]
    NotAssignable(RoleId),
    /// The actor does not hold it, after the ceiling, there and for that long.
    #[error("the actor does not hold the permission `{0}` there, or for that long")]
    NotHeld(Arc<str>),
    /// A scope needs a role or permission that the actor's user lacks.
    #[error("the user does not have what the scope `{0}` needs")]
    ScopeNotHeld(String),
    /// The user may not use it, or it does not exist.
    #[error("the user may not use the resource {0:?}")]
    NotUsable(ResourceId),
    /// The field goes beyond the actor's own token.
    #[error("`{0}` goes beyond the token in use")]
    BeyondToken(&'static str),
    /// The actor would gain a direct grant, a group, or rights in a tenant that moves.
    #[error("nobody adds to their own grants or groups")]
    OwnRights,
    /// The actor would gain a role that outlives the source of their rights, or that shields them.
    #[error(
        "nobody gives themselves a role that would outlive the source of their rights, or keep \
         others from changing them; ask another administrator"
    )]
    OwnBinding,
    /// A service account's token, which the actor minted, would gain what they could not mint.
    #[error(
        "the token `{0}`, which you minted for a service account, would gain more than you could \
         mint; revoke it first, or ask another administrator"
    )]
    OwnToken(String),
    /// A connection, whose token the actor has seen, would confer what they could not list.
    #[error(
        "the connection `{0}`, whose token you have seen, would confer more than you could list; \
         have its token replaced first, or ask another administrator"
    )]
    OwnConnection(String),
    /// A tenant's provider, which the actor set up, would confer what they could not list.
    #[error(
        "the identity provider that you set up would confer more than you could list; ask another \
         administrator"
    )]
    OwnProvider,
    /// A connection would take over somebody who is above a sponsor of its tokens.
    #[error(
        "the user outranks whoever got this token; an administrator who can give or holds the \
         user's roles and grants must replace the token, with no overlap"
    )]
    UserOutranksToken,
    /// A connection would list a role that a sponsor of its tokens could not.
    #[error(
        "another administrator has seen the token, and could not give that role; replace the \
         token first, with no overlap"
    )]
    RoleOutranksToken,
    /// A tenant's provider would list a role that its sponsor could not.
    #[error(
        "another administrator set up the provider, and could not give that role; to vouch for it \
         yourself, send `client_secret` too"
    )]
    RoleOutranksProvider,
    /// An erased user stays as they are.
    #[error("the user is erased")]
    Erased,
    /// The actor's own role would lose a permission that is needed to undo that.
    #[error("the role must keep the permissions that manage roles and users")]
    LocksAdministration,
    /// Nobody could manage the roles and groups of no tenant any more.
    #[error(
        "once there is a tenant, only a platform role manages the roles and groups that have none; \
         first give somebody such a role, with no end"
    )]
    FirstTenant,
    /// The actor's own protected role would change.
    #[error("nobody changes their own protected role")]
    OwnProtectedRole,
    /// The actor would be archived.
    #[error("nobody archives themselves")]
    OwnArchiving,
    /// Nobody else holds the protected role, there and for as long.
    #[error("the last holder of the protected role `{0}` must stay")]
    LastHolder(RoleId),
    /// Deleting the tenant would archive somebody who has a platform role.
    #[error(
        "a holder of a platform role is at home in this tenant or below it; give them another \
         home first"
    )]
    PlatformHome,
    /// The change would go past one of the application's budgets.
    #[error(
        "this would go past the budget `{name}`, which is {limit}; remove something first, or \
         have the budget raised"
    )]
    OverBudget {
        /// Its field of `Budgets`.
        name: &'static str,
        /// Its value.
        limit: usize,
    },
    /// The field's value is in use.
    #[error("`{0}`: it is already taken")]
    Taken(&'static str),
    /// The edit would not have the effect that it names.
    #[error("`{field}`: {message}")]
    NoEffect {
        /// The record's field.
        field: &'static str,
        /// What stands in the way.
        message: String,
    },
    /// The field's value makes no sense, whoever sets it.
    #[error("`{field}`: {message}")]
    Invalid {
        /// The record's field.
        field: &'static str,
        /// What is wrong with it.
        message: String,
    },
}

impl Objection {
    /// The name of the rule, for programs. It never changes.
    pub fn reason(&self) -> &'static str {
        match self {
            Self::Closed(_) => "part_closed",
            Self::NotAssignable(_) => "role_not_assignable",
            Self::NotHeld(_) => "permission_not_held",
            Self::ScopeNotHeld(_) => "scope_not_held",
            Self::NotUsable(_) => "resource_not_usable",
            Self::BeyondToken(_) => "beyond_token",
            Self::OwnRights => "own_rights",
            Self::OwnBinding => "own_binding",
            Self::OwnToken(_) | Self::OwnConnection(_) | Self::OwnProvider => "own_token",
            Self::UserOutranksToken | Self::RoleOutranksToken | Self::RoleOutranksProvider => {
                "outranked"
            }
            Self::Erased => "erased",
            Self::LocksAdministration => "locks_administration",
            Self::FirstTenant => "first_tenant",
            Self::NoEffect { .. } => "no_effect",
            Self::OwnProtectedRole => "own_protected_role",
            Self::OwnArchiving => "own_archiving",
            Self::LastHolder(_) => "last_holder",
            Self::PlatformHome => "platform_home",
            Self::OverBudget { .. } => "over_budget",
            Self::Taken(_) => "taken",
            Self::Invalid { .. } => "invalid_value",
        }
    }
}

pub(super) type CheckResult = Result<(), Objection>;

pub(super) fn invalid(field: &'static str, message: impl Into<String>) -> Objection {
    Objection::Invalid {
        field,
        message: message.into(),
    }
}

pub(super) fn conflict(field: &'static str, message: String) -> Objection {
    Objection::NoEffect { field, message }
}

pub(super) fn require(holds: bool, objection: impl FnOnce() -> Objection) -> CheckResult {
    if holds { Ok(()) } else { Err(objection()) }
}
