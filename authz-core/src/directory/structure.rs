use serde::{Deserialize, Serialize};

use super::{Binding, TenantProvider};
use crate::{GroupId, RoleId, TenantId, UserId, Weigh};

/// The part of the directory that users share. It is held in memory whole; users are not.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Structure {
    /// Every test of a tenant passes.
    pub single_tenant: bool,
    /// The tenant tree.
    pub tenants: Vec<Tenant>,
    /// The groups.
    pub groups: Vec<Group>,
    /// Roles made at run time.
    pub roles: Vec<CustomRole>,
    /// Changes to the policy's roles.
    pub customisations: Vec<Customisation>,
}

/// A deleted record up to this weight stays whole, so that an explanation can say what it gave.
const KEPT_WHOLE: usize = 1024;

/// A customer, organization or project that rights are confined to.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Tenant {
    /// The tenant's id.
    pub id: TenantId,
    /// What people call it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub name: Option<String>,
    /// The tenant above it.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub parent: Option<TenantId>,
    /// The modules whose permissions its custom roles may give.
    pub modules: Vec<String>,
    /// The tenant whose budget its records count toward, if that is another. Only the application
    /// sets it: a tenant that a tenant's administrator creates shares the budget of its parent.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub counts_toward: Option<TenantId>,
    /// Who founded it, if it is an organization. It counts toward their limit, and gives no right.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub founder: Option<UserId>,
    /// Its own identity provider. Only the calls about providers change this.
    #[doc(hidden)]
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(ignore, value_type = Object))]
    pub provider: Option<Box<TenantProvider>>,
    /// Nobody reaches a deleted tenant, or any below it. Its groups have no members, and users
    /// whose home it is count as archived.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub deleted: bool,
}

impl Tenant {
    /// A tenant with no parent and no modules.
    pub fn new(id: impl Into<TenantId>) -> Self {
        Self {
            id: id.into(),
            name: None,
            parent: None,
            modules: Vec::new(),
            counts_toward: None,
            founder: None,
            provider: None,
            deleted: false,
        }
    }
}

/// A set of users and of other groups.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Group {
    /// The group's id.
    pub id: GroupId,
    /// What people call it; unique in its tenant. With none, they call it by its id.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub name: Option<String>,
    /// The roles of its members.
    pub roles: Vec<Binding>,
    /// The groups that its members also belong to.
    pub member_of: Vec<GroupId>,
    /// The apps in which its roles count; `*` is all. With `None` they count only where there is
    /// no requesting app.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub bound_to: Option<Vec<String>>,
    /// The default tenant of its bindings, and the only home that `external` admits.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// The identity provider's group whose members belong to it.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub external: Option<String>,
    /// A deleted group has no members and leads to no other group.
    pub deleted: bool,
}

impl Group {
    /// Of a large deleted group, only what says whose it was and what it was called.
    #[doc(hidden)]
    #[must_use]
    pub fn trimmed(self) -> Self {
        match self.deleted && self.weight() > KEPT_WHOLE {
            true => Self {
                name: self.name,
                tenant: self.tenant,
                deleted: true,
                ..Self::new(self.id)
            },
            false => self,
        }
    }

    /// An empty group.
    pub fn new(id: impl Into<GroupId>) -> Self {
        Self {
            id: id.into(),
            name: None,
            roles: Vec::new(),
            member_of: Vec::new(),
            bound_to: None,
            tenant: None,
            external: None,
            deleted: false,
        }
    }
}

/// A role made at run time.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct CustomRole {
    /// What bindings call it. It must not be the name of a policy role.
    pub id: RoleId,
    /// What people call it; unique in its tenant.
    pub name: String,
    /// What it is for.
    pub description: String,
    /// Permissions, patterns and short grants.
    pub grants: Vec<String>,
    /// It applies only in this tenant and below it.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant: Option<TenantId>,
    /// The app that it belongs to.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub app: Option<String>,
    /// With `app`, completes short grants.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub resource: Option<String>,
    /// A deleted role gives nothing.
    pub deleted: bool,
}

impl CustomRole {
    /// As [`Group::trimmed`].
    #[doc(hidden)]
    #[must_use]
    pub fn trimmed(self) -> Self {
        match self.deleted && self.weight() > KEPT_WHOLE {
            true => Self {
                name: self.name,
                tenant: self.tenant,
                deleted: true,
                ..Self::new(self.id)
            },
            false => self,
        }
    }

    /// A role that grants nothing, named as its id.
    pub fn new(id: impl Into<RoleId>) -> Self {
        let id = id.into();
        Self {
            name: id.to_string(),
            id,
            description: String::new(),
            grants: Vec::new(),
            tenant: None,
            app: None,
            resource: None,
            deleted: false,
        }
    }
}

/// Replaces the `grants` of a policy role. What the role inherits, and `all_modules`, stay.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Customisation {
    /// The policy role.
    pub role: RoleId,
    /// Its grants from now on.
    pub grants: Vec<String>,
}

impl Customisation {
    /// Gives `role` these grants in place of its own.
    pub fn new(role: impl Into<RoleId>, grants: Vec<String>) -> Self {
        Self {
            role: role.into(),
            grants,
        }
    }
}
