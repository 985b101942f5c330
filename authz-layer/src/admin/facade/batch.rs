//! Many changes in one transaction.

use std::ops::Deref;
use std::sync::Arc;

use super::Admin;
use crate::Refusal;
use crate::admin::batch::OpenBatch;

/// Changes that take effect together, or not at all. Made by [`Admin::batch`].
///
/// It has every method of [`Admin`]. Each change is checked and audited as usual, and sees the ones
/// before it. One that is refused leaves the others standing. Dropping the batch undoes them all.
#[must_use = "nothing is changed until `commit`"]
pub struct Batch {
    admin: Admin,
    open: Arc<OpenBatch>,
}

impl Admin {
    /// Begins a transaction for many changes, as an import needs.
    ///
    /// ```
    /// # async fn import(authz: &authz_layer::Authz) -> Result<(), authz_layer::Refusal> {
    /// use authz_layer::directory::{Tenant, User};
    ///
    /// let batch = authz.admin().batch().await?;
    /// batch.create_tenant(Tenant::new("acme")).await?;
    /// batch.create_user(User::new("ada").home("acme")).await?;
    /// batch.commit().await
    /// # }
    /// ```
    ///
    /// Until the batch ends, every other change and every sign-in waits, in all processes. So keep
    /// it to about a thousand changes, and make none through another `Admin` meanwhile.
    pub async fn batch(&self) -> Result<Batch, Refusal> {
        let (cx, open) = self.cx.run(self.cx.begin_batch()).await?;
        let admin = Self { cx };
        Ok(Batch { admin, open })
    }
}

impl Batch {
    /// Commits the changes. They all take effect together, from the next request on.
    pub async fn commit(self) -> Result<(), Refusal> {
        self.admin.cx.run(self.open.commit()).await
    }
}

impl Deref for Batch {
    type Target = Admin;

    fn deref(&self) -> &Admin {
        &self.admin
    }
}

/// A clone of its `Admin` may live on, and must not keep the store locked.
impl Drop for Batch {
    fn drop(&mut self) {
        self.open.end();
    }
}

impl std::fmt::Debug for Batch {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Batch")
            .field("admin", &self.admin)
            .finish_non_exhaustive()
    }
}
