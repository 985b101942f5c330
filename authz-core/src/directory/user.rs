use serde::{Deserialize, Serialize};

use super::attachment::Attachment;
use super::provisioned::ProvisionedFacts;
use super::session::EndedSessions;
use crate::{GroupId, RoleId, TenantId, Timestamp, UserId};

/// A person or machine that can call.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct User {
    /// The user's id.
    pub id: UserId,
    /// What people call them. It is for show and search, and identifies nobody.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub name: Option<String>,
    /// Their address. It is for show and search, and identifies nobody.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub email: Option<String>,
    /// When administration added them, if that is known.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub created: Option<Timestamp>,
    /// No session and no provider's token counts as a service account. It is fixed at creation.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub service_account: bool,
    /// The home tenant.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// Roles bound directly.
    pub roles: Vec<Binding>,
    /// Groups joined directly.
    pub groups: Vec<GroupId>,
    /// The user's groups at an identity provider. `None` means that they are not known, so an ACL
    /// denies the user wherever it denies a group that a provider group leads to.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub idp_groups: Option<Vec<String>>,
    /// What `idp_groups` may confer: the limits of the issuer that they came from.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub idp_limits: Option<IssuerLimits>,
    /// When the provider said so. An older token does not bring back the groups that it names.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub idp_stated: Option<Timestamp>,
    /// What the provider said at the user's last sign-in. Its groups and `idp_groups` take each
    /// other's place: the newer count.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub idp_sign_in: Option<SignInFacts>,
    /// What a provider pushed through a provisioning connection. It adds to what that provider
    /// says at sign-in.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub idp_provisioned: Option<Box<ProvisionedFacts>>,
    /// Permissions and patterns that hold in the home tenant.
    pub grants: Vec<String>,
    /// An archived user is anonymous.
    pub archived: bool,
    /// When the user's credentials were last ended, as archiving does. Sessions, API tokens and
    /// JWTs from before then stay void.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub credentials_ended: Option<Timestamp>,
    /// All but the id has been forgotten. An erased user stays archived.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub erased: bool,
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "EndedSessions::is_empty")]
    #[cfg_attr(feature = "utoipa", schema(value_type = Object))]
    pub ended_sessions: EndedSessions,
    #[doc(hidden)]
    #[serde(skip)]
    pub data: Attachment,
}

impl User {
    /// A user with no tenant and no rights.
    pub fn new(id: impl Into<UserId>) -> Self {
        Self {
            id: id.into(),
            name: None,
            email: None,
            created: None,
            service_account: false,
            tenant: None,
            roles: Vec::new(),
            groups: Vec::new(),
            idp_groups: None,
            idp_limits: None,
            idp_stated: None,
            idp_sign_in: None,
            idp_provisioned: None,
            grants: Vec::new(),
            archived: false,
            credentials_ended: None,
            erased: false,
            ended_sessions: EndedSessions::default(),
            data: Attachment::default(),
        }
    }

    /// Attaches the application's own user, for `Caller::data`. It is cached with the user's rights,
    /// and no store keeps it.
    #[must_use]
    pub fn with_data<T: Send + Sync + 'static>(mut self, user: T) -> Self {
        self.data = Attachment::new(user);
        self
    }

    /// Sets `archived`. If a provider has deactivated the user, it can no longer bring them back.
    pub fn archive(&mut self) {
        self.archived = true;
        if let Some(facts) = &mut self.idp_provisioned {
            facts.archived = None;
        }
    }

    /// Sets the home tenant.
    #[must_use]
    pub fn home(mut self, tenant: impl Into<TenantId>) -> Self {
        self.tenant = Some(tenant.into());
        self
    }

    /// Binds a role: a name, or a [`Binding`].
    #[must_use]
    pub fn role(mut self, role: impl Into<Binding>) -> Self {
        self.roles.push(role.into());
        self
    }
}

/// A role given to a user or a group.
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzBinding))]
#[non_exhaustive]
pub struct Binding {
    /// The role.
    pub role: RoleId,
    /// Where it applies, with the tenants below. Defaults to the group's tenant, else the user's.
    pub tenant: Option<TenantId>,
    /// The first instant at which it no longer applies.
    pub until: Option<Timestamp>,
}

impl Binding {
    /// A binding in the default tenant that does not expire.
    pub fn new(role: impl Into<RoleId>) -> Self {
        Self {
            role: role.into(),
            tenant: None,
            until: None,
        }
    }

    /// Sets the tenant.
    #[must_use]
    pub fn at(mut self, tenant: impl Into<TenantId>) -> Self {
        self.tenant = Some(tenant.into());
        self
    }

    /// Sets the expiry.
    #[must_use]
    pub fn until(mut self, end: Timestamp) -> Self {
        self.until = Some(end);
        self
    }
}

/// The whole text is the role's name: an `@` in it selects no tenant.
impl From<&str> for Binding {
    fn from(role: &str) -> Self {
        Self::new(role)
    }
}

/// What an identity provider may confer, by its claims or through mapped groups.
///
/// The default allows any role in any tenant, except platform roles and bypass permissions.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct IssuerLimits {
    /// It confers nothing outside this tenant and those below it, and never a platform role.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// It confers only these roles, and only permissions that they give.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub roles: Option<Vec<RoleId>>,
    /// It may confer platform roles and bypass permissions.
    pub danger_privileged: bool,
}

/// What an identity provider said of a user, kept apart from what administrators gave.
///
/// It counts under the limits that its issuer has now, and not at all once the issuer is removed.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct SignInFacts {
    /// The issuer, as it is configured.
    pub issuer: String,
    /// The tenant that the provider spoke of. Defaults to the user's home.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// Roles. They count as bound directly to the user.
    pub roles: Vec<Binding>,
    /// The user's groups at the provider, or `None` if it did not tell.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub groups: Option<Vec<String>>,
    /// When it said so.
    pub stated: Timestamp,
}

impl SignInFacts {
    /// Facts that give nothing.
    pub fn new(issuer: impl Into<String>, stated: Timestamp) -> Self {
        Self {
            issuer: issuer.into(),
            tenant: None,
            roles: Vec::new(),
            groups: None,
            stated,
        }
    }
}
