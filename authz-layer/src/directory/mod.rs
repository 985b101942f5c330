//! Where users, groups, tenants and tokens come from.
//!
//! An application that keeps its own users implements [`Directory`]. One whose identity provider
//! says everything in its tokens needs no directory at all.

mod changes;
mod erased;
mod journal;
pub(crate) mod resources;
mod revisions;
pub(crate) mod store;

use std::sync::{self, Arc};

pub(crate) use authz_core::directory::TenantProvider;
pub use authz_core::directory::{
    AclEntry, ApiToken, Binding, CustomRole, Customisation, Effect, Group, IssuerLimits, Principal,
    ProvisionedFacts, Resource, Resources, SignInFacts, Structure, Tenant, TokenHash, User,
};
#[doc(hidden)]
pub use authz_core::directory::{Attachment, EndedSessions, SessionStamp};
pub use changes::{AnnounceOnDrop, Changes};
pub(crate) use changes::{Follower, Users};
pub(crate) use erased::{DynDirectory, Empty};
pub use journal::RecordId;
pub(crate) use journal::{StructureChange, edits_for};
pub(crate) use resources::Loader;
pub(crate) use revisions::Stamp;

use crate::{BoxError, ResourceId, UserId};

/// Read-only access to the directory. An error from any method is answered with 503.
///
/// ```
/// use authz_layer::directory::{Directory, User};
/// use authz_layer::{BoxError, UserId};
///
/// struct Staff;
///
/// impl Directory for Staff {
///     async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
///         Ok((id == "ada").then(|| User::new(id).role("Admin")))
///     }
/// }
/// ```
pub trait Directory: Send + Sync + 'static {
    /// The user of that id, archived or not.
    fn user(&self, id: &UserId) -> impl Future<Output = Result<Option<User>, BoxError>> + Send;

    /// The tenants, groups and custom roles. By default there are none.
    ///
    /// Return the same `Arc` while nothing has changed, and it is not compared again.
    fn structure(&self) -> impl Future<Output = Result<Arc<Structure>, BoxError>> + Send {
        async { Ok(Arc::default()) }
    }

    /// Those of the records that exist, after [`Changes::record`] has announced them. Others in the
    /// answer are ignored, and so is `single_tenant`.
    ///
    /// By default it is the whole [`structure`](Self::structure). Read just these, and a change
    /// costs the same however many tenants there are.
    fn records(
        &self,
        ids: &[RecordId],
    ) -> impl Future<Output = Result<Arc<Structure>, BoxError>> + Send {
        let _ = ids;
        self.structure()
    }

    /// The API token with that digest, revoked or not. By default there are none.
    fn token(
        &self,
        hash: &TokenHash,
    ) -> impl Future<Output = Result<Option<ApiToken>, BoxError>> + Send {
        let _ = hash;
        async { Ok(None) }
    }

    /// The resources that a user lets an OAuth client use. By default there are none.
    fn consent(
        &self,
        user: &UserId,
        client: &str,
    ) -> impl Future<Output = Result<Vec<ResourceId>, BoxError>> + Send {
        let _ = (user, client);
        async { Ok(Vec::new()) }
    }

    /// Where this directory announces every change; always the same [`Changes`].
    ///
    /// With one, rights are cached until it says otherwise, or for
    /// [`cache_max_age`](crate::Builder::cache_max_age). With none, which is the default, nothing
    /// is cached and every request reads the directory.
    fn changes(&self) -> Option<Changes> {
        None
    }

    /// [`token`](Self::token), and its owner if the same read can give them.
    #[doc(hidden)]
    fn __token_and_owner(
        &self,
        hash: &TokenHash,
    ) -> impl Future<Output = Result<Option<(ApiToken, Option<User>)>, BoxError>> + Send {
        async { Ok(self.token(hash).await?.map(|token| (token, None))) }
    }

    /// Whether the structure is exactly what a store's commits make it. Only then are their records
    /// applied without asking this directory. Nor is it then read again just for its age, which with
    /// many tenants would stall every request for seconds.
    #[doc(hidden)]
    fn __is_store(&self) -> bool {
        false
    }
}

impl<D: Directory> Directory for Arc<D> {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        D::user(self, id).await
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        D::structure(self).await
    }

    async fn records(&self, ids: &[RecordId]) -> Result<Arc<Structure>, BoxError> {
        D::records(self, ids).await
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        D::token(self, hash).await
    }

    async fn consent(&self, user: &UserId, client: &str) -> Result<Vec<ResourceId>, BoxError> {
        D::consent(self, user, client).await
    }

    fn changes(&self) -> Option<Changes> {
        D::changes(self)
    }

    async fn __token_and_owner(
        &self,
        hash: &TokenHash,
    ) -> Result<Option<(ApiToken, Option<User>)>, BoxError> {
        D::__token_and_owner(self, hash).await
    }

    fn __is_store(&self) -> bool {
        D::__is_store(self)
    }
}
