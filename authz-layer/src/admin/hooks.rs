//! What the application is asked about organizations, and told of them.

use std::sync::Arc;

use crate::directory::User;
use crate::{BoxError, BoxFuture, RoleId, TenantId, Timestamp, UserId};

type Hook<In, Out> = Arc<dyn Fn(In) -> BoxFuture<'static, Result<Out, BoxError>> + Send + Sync>;

#[derive(Clone, Default)]
pub(crate) struct Hooks {
    pub(crate) on_founding: Option<Hook<Founding, bool>>,
    pub(crate) on_removal: Option<Hook<Removal, ()>>,
}

/// Somebody wants to found an organization. See [`Builder::on_founding`](crate::Builder::on_founding).
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Founding {
    /// Who.
    pub user: User,
    /// What they call it.
    pub name: String,
}

/// Something has gone for which the application may have rows of its own. See
/// [`Builder::on_removal`](crate::Builder::on_removal).
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Removal {
    /// A member has left a tenant, or was removed.
    #[non_exhaustive]
    Member {
        /// Who.
        user: UserId,
        /// That tenant, and then those below it.
        tenants: Vec<TenantId>,
        /// When. They may have joined again since.
        at: Timestamp,
    },
    /// A tenant was deleted.
    #[non_exhaustive]
    Tenant {
        /// That tenant, and then those below it.
        tenants: Vec<TenantId>,
    },
    /// A tenant has lost the last holder of a protected role, who was archived or lost a group
    /// elsewhere. A platform role or `authz.admin()` can give it another.
    #[non_exhaustive]
    LastHolder {
        /// The tenant.
        tenant: TenantId,
        /// The role.
        role: RoleId,
    },
}
