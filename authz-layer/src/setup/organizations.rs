//! The application's hooks for organizations.

use std::sync::Arc;

use super::builder::Builder;
use crate::BoxError;
use crate::admin::{Founding, Removal};

impl Builder {
    /// Asks `hook` before somebody founds an organization, also in a dry run. `false` refuses them
    /// with 403, and an error with 503.
    pub fn on_founding<F>(mut self, hook: impl Fn(Founding) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<bool, BoxError>> + Send + 'static,
    {
        self.admin_hooks.on_founding = Some(Arc::new(move |it| Box::pin(hook(it))));
        self
    }

    /// Tells `hook` of each removed member and deleted tenant, so that the application can drop its
    /// own rows and shares. It needs a store.
    ///
    /// It is called in the background, in order, and again until it succeeds, also after a crash or
    /// on another replica. So it must do no harm to call it twice. Each [`app`](Self::app) is told
    /// by itself, of all that is in the audit log.
    ///
    /// ```
    /// # async fn drop_prompts_of(_: &[authz_layer::TenantId]) -> Result<(), authz_layer::BoxError> { Ok(()) }
    /// use authz_layer::admin::Removal;
    /// use authz_layer::{Authz, policy};
    ///
    /// let builder = Authz::builder(policy!()).on_removal(async |removal| match removal {
    ///     Removal::Tenant { tenants, .. } => drop_prompts_of(&tenants).await,
    ///     _ => Ok(()),
    /// });
    /// ```
    pub fn on_removal<F>(mut self, hook: impl Fn(Removal) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        self.admin_hooks.on_removal = Some(Arc::new(move |it| Box::pin(hook(it))));
        self
    }
}
