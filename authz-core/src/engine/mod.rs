//! A policy joined with the directory's structure, ready to resolve users.
//!
//! An engine never changes. [`Engine::updated`] makes its successor, which shares with it every
//! record that the edits do not touch, and so costs what they touch.

mod groups;
mod interner;
mod notice;
mod roles;
mod shared;
mod tenants;
mod update;
mod usage;

use std::fmt;
use std::sync::{Arc, OnceLock};

pub(crate) use groups::{Groups, Mappings};
pub use notice::Notice;
use roles::CustomRoles;
pub(crate) use roles::{RightSet, RoleNode};
pub(crate) use shared::Shared;
pub(crate) use tenants::{Target, Tenants};
pub use update::Edit;

use crate::directory::{CustomRole, Group, Structure, Tenant};
use crate::policy::Catalog;
use crate::{Credential, Policy, TenantId};

/// A policy and a directory's [`Structure`], compiled for one requesting app. Clones share one copy.
#[derive(Clone)]
pub struct Engine(Arc<State>);

/// Aligned so that the reference count, which every request writes, has its cache line to itself.
#[repr(align(128))]
struct State {
    /// No other engine in the process has it.
    serial: u64,
    shared: Arc<Shared>,
    tenants: Tenants,
    groups: Groups,
    roles: CustomRoles,
    structure: OnceLock<Arc<Structure>>,
    notices: OnceLock<Vec<Notice>>,
    ledger: OnceLock<usage::Ledger>,
}

impl Engine {
    /// The policy.
    #[inline]
    pub fn policy(&self) -> &Policy {
        &self.0.shared.policy
    }

    /// The requesting app.
    pub fn app(&self) -> Option<&str> {
        self.0.shared.app.as_deref()
    }

    /// Whether every test of a tenant passes.
    #[inline]
    pub fn is_single_tenant(&self) -> bool {
        self.0.shared.single_tenant
    }

    /// Whether there is any tenant.
    pub fn has_tenants(&self) -> bool {
        !self.0.tenants.is_empty()
    }

    /// The tenant of that id, deleted or not.
    pub fn tenant(&self, id: &str) -> Option<&Tenant> {
        self.0.tenants.get(id).map(|tenant| &**tenant)
    }

    /// Whether a tenant is deleted, or is below one that is.
    pub fn is_deleted(&self, tenant: Option<&TenantId>) -> bool {
        self.target(tenant.map(TenantId::as_str)).is_deleted
    }

    /// Whether any tenant has ever been deleted.
    pub fn has_deleted_tenants(&self) -> bool {
        self.0.tenants.deleted > 0
    }

    /// The group of that id, deleted or not.
    pub fn group(&self, id: &str) -> Option<&Group> {
        self.0.groups.get(id).map(|group| &**group)
    }

    /// Whether a group that is not deleted is a member of this one.
    pub fn has_subgroups(&self, id: &crate::GroupId) -> bool {
        self.0.groups.members(id).any(|group| !group.deleted)
    }

    /// The custom role of that id, deleted or not.
    pub fn custom_role(&self, id: &str) -> Option<&CustomRole> {
        self.0.roles.get(id)?.record.as_ref()
    }

    /// The groups of a tenant, or of none, that are not deleted. They come in no order.
    pub fn groups_of(&self, tenant: Option<&TenantId>) -> impl Iterator<Item = &Group> {
        self.0.groups.of_tenant(tenant)
    }

    /// The custom roles of a tenant, or of none, that are not deleted. They come in no order.
    pub fn custom_roles_of(&self, tenant: Option<&TenantId>) -> impl Iterator<Item = &CustomRole> {
        (self.0.roles.of_tenant(tenant)).filter_map(|role| role.record.as_ref())
    }

    /// The tenants above one, nearest first.
    pub fn ancestors<'a>(&'a self, tenant: &'a str) -> impl Iterator<Item = &'a TenantId> {
        self.0.tenants.above(self.target(Some(tenant)))
    }

    /// A tenant and all that are below it, in no order.
    pub fn subtree<'a>(&'a self, tenant: &'a TenantId) -> impl Iterator<Item = &'a TenantId> {
        self.0.tenants.subtree(tenant)
    }

    /// Whether `tenant` is `ancestor` or below it.
    pub fn is_within(&self, tenant: &str, ancestor: &TenantId) -> bool {
        self.covers(Some(ancestor), self.target(Some(tenant)))
    }

    /// A copy of every record, each list in the order of its ids. It costs as much as the whole
    /// directory, so it is for tools and tests: no request or change may call it.
    pub fn structure(&self) -> &Arc<Structure> {
        fn sorted<'a, T: Clone + 'a, Id: Ord>(
            records: impl Iterator<Item = &'a T>,
            id: fn(&T) -> &Id,
        ) -> Vec<T> {
            let mut records = Vec::from_iter(records.cloned());
            records.sort_unstable_by(|a, b| id(a).cmp(id(b)));
            records
        }
        let state = &*self.0;
        let roles = || state.roles.all().filter_map(|role| role.record.as_ref());
        state.structure.get_or_init(|| {
            Arc::new(Structure {
                single_tenant: self.is_single_tenant(),
                tenants: sorted(state.tenants.all(), |tenant| &tenant.id),
                groups: sorted(state.groups.all(), |group| &group.id),
                roles: sorted(roles(), |role| &role.id),
                customisations: state.shared.customisations.values().cloned().collect(),
            })
        })
    }

    #[inline]
    pub(crate) fn serial(&self) -> u64 {
        self.0.serial
    }

    #[inline]
    pub(crate) fn shared(&self) -> &Arc<Shared> {
        &self.0.shared
    }

    pub(crate) fn catalog(&self) -> &Catalog {
        &self.policy().0.catalog
    }

    pub(crate) fn tenants(&self) -> &Tenants {
        &self.0.tenants
    }

    pub(crate) fn groups(&self) -> &Groups {
        &self.0.groups
    }

    /// A role of the policy or a custom one, as it counts in the requesting app.
    pub(crate) fn role(&self, id: &str) -> Option<&Arc<RoleNode>> {
        let custom = || Some(self.0.roles.get(id)?.in_app(self.app()));
        self.0.shared.role(id).or_else(custom)
    }

    /// The roles whose rights, in all apps together, pass `test`. The policy's come first.
    pub(crate) fn roles_giving<'a>(
        &'a self,
        test: &'a impl Fn(&RightSet) -> bool,
    ) -> impl Iterator<Item = &'a crate::RoleId> {
        let own = (self.0.shared.roles.iter()).filter(|role| test(&role.potential));
        own.map(|role| &role.id).chain(self.0.roles.giving(test))
    }

    pub(crate) fn target<'a>(&'a self, id: Option<&'a str>) -> Target<'a> {
        self.0.tenants.target(id)
    }

    /// Whether the target is `tenant` or below it. None equals none.
    #[inline]
    pub(crate) fn covers(&self, tenant: Option<&TenantId>, target: Target<'_>) -> bool {
        self.is_at(tenant, target) || (self.0.tenants.above(target)).any(|id| Some(id) == tenant)
    }

    /// Whether the credential is bound to no tenant, or to this one or one above.
    #[doc(hidden)]
    pub fn admits(&self, credential: &Credential, tenant: Option<&TenantId>) -> bool {
        let target = || self.target(tenant.map(TenantId::as_str));
        credential.tenant().is_none() || self.covers(credential.tenant(), target())
    }

    /// Whether the target is `tenant` itself.
    #[inline]
    pub(crate) fn is_at(&self, tenant: Option<&TenantId>, target: Target<'_>) -> bool {
        self.is_single_tenant() || tenant.map(TenantId::as_str) == target.id
    }
}

impl fmt::Debug for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Engine")
            .field("policy", self.policy())
            .field("app", &self.app())
            .finish_non_exhaustive()
    }
}
