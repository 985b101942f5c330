//! The policy: what an application's authors decide, in `authz.toml`.

mod catalog;
mod grants;
#[doc(hidden)]
pub mod keys;
mod load;
mod named;
mod roles;

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

pub(crate) use catalog::Catalog;
pub use catalog::Permission;
pub(crate) use grants::{Grants, ShortGrantBase};
pub(crate) use named::Named;
pub use roles::Role;
pub(crate) use roles::check_role_name;

use crate::bits::Bits;
use crate::file::{self, LoadError, Problems, Table};

/// A validated policy. Clones share one copy.
#[derive(Clone)]
pub struct Policy(pub(crate) Arc<Tables>);

pub(crate) struct Tables {
    pub(crate) catalog: Catalog,
    pub(crate) roles: Named<Role>,
    /// Every role comes after the roles that it inherits.
    pub(crate) role_order: Vec<usize>,
    pub(crate) scopes: Named<Scope>,
    pub(crate) kinds: Named<ResourceKind>,
    pub(crate) app_ceiling: Option<usize>,
    pub(crate) default_role: Option<usize>,
    pub(crate) roles_via_groups_only: bool,
    pub(crate) platform_creates_users: bool,
    pub(crate) has_organizations: bool,
    pub(crate) founder: Option<usize>,
    /// For each part that is named: the permissions to read and to write it.
    pub(crate) manage: Vec<(Part, [Option<usize>; 2])>,
}

impl Policy {
    /// Reads the contents of a policy file, in UTF-8 or UTF-16.
    ///
    /// # Errors
    ///
    /// The file is larger than 16 MiB, is in another encoding, or is not a valid policy.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, LoadError> {
        file::read(&file::decode(bytes)?, Self::read).map(|(policy, _)| policy)
    }

    pub(crate) fn read<'a>(root: Table<'a>, problems: &'a Problems<'a>) -> Self {
        Self(Arc::new(load::tables(root, problems)))
    }

    /// The catalog in file order, then the permissions that `[bypass]` declares.
    pub fn permissions(&self) -> &[Permission] {
        &self.0.catalog.permissions.items
    }

    /// The permission of that name.
    pub fn permission(&self, name: &str) -> Option<&Permission> {
        self.0.catalog.permissions.get(name)
    }

    /// The roles, in file order.
    pub fn roles(&self) -> &[Role] {
        &self.0.roles.items
    }

    /// The role of that name.
    pub fn role(&self, name: &str) -> Option<&Role> {
        self.0.roles.get(name)
    }

    /// The scopes declared under `[scopes]`, in file order.
    pub fn scopes(&self) -> &[Scope] {
        &self.0.scopes.items
    }

    /// The resource kinds, in file order.
    pub fn resource_kinds(&self) -> &[ResourceKind] {
        &self.0.kinds.items
    }

    /// The resource kind of that name.
    pub fn resource_kind(&self, name: &str) -> Option<&ResourceKind> {
        self.0.kinds.get(name)
    }

    /// The roles that `role` lists under `assigns`.
    #[doc(hidden)]
    pub fn assigned_by<'a>(&'a self, role: &'a Role) -> impl Iterator<Item = &'a Role> {
        role.assigns
            .iter()
            .filter_map(|&role| self.roles().get(role))
    }

    /// The role that a user gets at creation.
    pub fn default_role(&self) -> Option<&Role> {
        self.roles().get(self.0.default_role?)
    }

    /// The role that caps external apps. Without one they are denied everything.
    pub fn app_ceiling(&self) -> Option<&Role> {
        self.roles().get(self.0.app_ceiling?)
    }

    /// Whether roles count only when they come through a group.
    pub fn roles_via_groups_only(&self) -> bool {
        self.0.roles_via_groups_only
    }

    /// Whether creating a user takes a platform role, once the directory has tenants.
    #[doc(hidden)]
    pub fn platform_creates_users(&self) -> bool {
        self.0.platform_creates_users
    }

    /// Whether it has `[organizations]`, so that a person may belong to several tenants.
    #[inline]
    pub fn has_organizations(&self) -> bool {
        self.0.has_organizations
    }

    /// The role that whoever founds an organization gets in it. Without one, nobody can.
    pub fn founder(&self) -> Option<&Role> {
        self.roles().get(self.0.founder?)
    }

    /// The permission that opens a part of administration for reading or for writing.
    #[doc(hidden)]
    pub fn opens(&self, part: Part, write: bool) -> Option<&Permission> {
        let (_, [reader, writer]) = self.0.manage.iter().find(|(named, _)| *named == part)?;
        self.permissions()
            .get(if write { (*writer)? } else { (*reader)? })
    }

    #[inline]
    pub(crate) fn is(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl FromStr for Policy {
    type Err = LoadError;

    fn from_str(text: &str) -> Result<Self, LoadError> {
        Self::from_bytes(text.as_bytes())
    }
}

impl fmt::Debug for Policy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Policy")
            .field("permissions", &self.permissions().len())
            .field("roles", &self.roles().len())
            .finish_non_exhaustive()
    }
}

/// A scope declared under `[scopes]`.
#[derive(Debug)]
pub struct Scope {
    pub(crate) name: String,
    pub(crate) ceiling: Option<usize>,
    pub(crate) grants: Bits,
}

impl Scope {
    /// The name that tokens carry.
    pub fn name(&self) -> &str {
        &self.name
    }
}

/// A kind of resource declared under `[resource_kinds]`.
#[derive(Debug, Clone)]
pub struct ResourceKind {
    pub(crate) name: Arc<str>,
    pub(crate) actions: Vec<String>,
    pub(crate) token_consent: bool,
    pub(crate) shared: bool,
}

impl ResourceKind {
    /// The kind's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The actions that an ACL may name.
    pub fn actions(&self) -> &[String] {
        &self.actions
    }

    /// Whether tokens need consent, as apps do.
    pub fn needs_token_consent(&self) -> bool {
        self.token_consent
    }

    /// Whether its resources may belong to no tenant.
    pub fn is_shared(&self) -> bool {
        self.shared
    }
}

/// A part of run-time administration, as named under `[manage]`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
pub enum Part {
    /// Custom roles, and customising the policy's.
    Roles,
    /// Users, their roles and their direct grants.
    Users,
    /// Groups and provider-group mappings.
    Groups,
    /// Tenants and their modules.
    Tenants,
    /// One's own API tokens.
    Tokens,
    /// One's own consents to external apps.
    Apps,
    /// The audit log.
    Audit,
    /// Creating service accounts, and minting their tokens.
    ServiceAccounts,
    /// Erasing archived users.
    Erasure,
    /// Listing a tenant's users, and giving and taking some of their roles.
    Members,
    /// The connections through which identity providers push users and groups.
    Provisioning,
    /// Listing and revoking the tokens that are bound to a tenant, whoever owns them.
    TenantTokens,
    /// Deleting a tenant, with all that is in it and below it.
    TenantDeletion,
    /// A tenant's own identity provider.
    Providers,
}

impl Part {
    /// Every part, with its key under `[manage]`.
    pub const KEYS: &[(&str, Self)] = &[
        ("roles", Self::Roles),
        ("users", Self::Users),
        ("groups", Self::Groups),
        ("tenants", Self::Tenants),
        ("tokens", Self::Tokens),
        ("apps", Self::Apps),
        ("audit", Self::Audit),
        ("service_accounts", Self::ServiceAccounts),
        ("erasure", Self::Erasure),
        ("members", Self::Members),
        ("provisioning", Self::Provisioning),
        ("tenant_tokens", Self::TenantTokens),
        ("tenant_deletion", Self::TenantDeletion),
        ("providers", Self::Providers),
    ];
}
