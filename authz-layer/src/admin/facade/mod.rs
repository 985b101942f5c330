//! The public methods of administration. Each only forwards.

mod access_requests;
mod apps;
mod batch;
#[cfg(feature = "jwt")]
mod connections;
mod groups;
mod invitations;
#[cfg(feature = "login")]
mod login;
mod names;
mod organizations;
#[cfg(feature = "login")]
mod providers;
mod review;
mod roles;
mod sessions;
mod setup;
#[cfg(feature = "sessions")]
mod sign_in;
mod tenants;
mod tokens;
mod users;

use std::fmt;
use std::sync::Arc;

use crate::admin::background::Background;
use crate::admin::context::{Administrator, Context, Services};
use crate::admin::idempotency::RequestKey;
use crate::admin::queries::receipts::{self, Receipt};
use crate::admin::tries::Client;
use crate::directory::store::backend::Backend;
use crate::rights::GroupSync;
use crate::{BoxFuture, Claims, Policy, Refusal, Timestamp, UserId};

pub use batch::Batch;

/// Reads and changes the directory, for a caller or for the application itself.
///
/// An `update_…` call passes the stored record to a closure while that record is locked, so an edit
/// that adds or removes an item loses no concurrent edit. An edit that replaces a list with one
/// computed earlier should pass the `version` that was read then.
#[derive(Clone)]
pub struct Admin {
    cx: Context,
}

impl Admin {
    /// An `Admin` that acts for the application itself.
    pub(crate) fn new(services: Services) -> Self {
        let cx = Context::new(Arc::new(services));
        Self { cx }
    }

    /// Starts the background tasks, which run until the result is dropped.
    pub(crate) fn start_background(&self) -> Background {
        Background::start(&self.cx.services)
    }

    pub(crate) fn store(&self) -> Option<&dyn Backend> {
        self.cx.services.store.as_deref()
    }

    /// Limits this `Admin` to what `caller` may do.
    pub(crate) fn acting_for(mut self, caller: impl Administrator + 'static) -> Self {
        let subject = &caller.rights().subject;
        let (id, tenant) = (subject.user().to_string(), subject.tenant().cloned());
        self.cx.client = Some(Client { id, tenant });
        self.cx.caller = Some(Arc::new(caller));
        self
    }

    /// Returns an `Admin` whose calls change nothing. Each is checked and answered as usual, but a
    /// minted token's secret is empty, and new ids and versions are not stored.
    #[must_use]
    pub fn dry_run(mut self) -> Self {
        self.cx.is_dry_run = true;
        self
    }

    /// Sets an idempotency key, for a request that may be sent twice, such as a form. `key` is the
    /// same in each repeat, and is random otherwise.
    ///
    /// The first change made through the returned `Admin`, or a clone of it, spends the key in the
    /// same commit. Further changes through that `Admin` are allowed. Changes through any other
    /// `once` with the same caller and key are refused, in every process, with 409 and the reason
    /// `already_done`.
    ///
    /// ```
    /// # use authz_layer::{Caller, Refusal, directory::Tenant};
    /// async fn add(caller: Caller, key: &str, tenant: Tenant) -> Result<String, Refusal> {
    ///     let admin = caller.admin().once(key);
    ///     match admin.create_tenant(tenant).await {
    ///         Ok(created) => Ok(created.record.id.to_string()),
    ///         Err(refusal) => Ok(admin.receipt(key).await?.ok_or(refusal)?.target),
    ///     }
    /// }
    /// ```
    ///
    /// A call that is refused, or changes nothing, spends no key. Each caller's last 100 are kept.
    #[must_use]
    pub fn once(mut self, key: &str) -> Self {
        self.cx.key = Some(RequestKey::new(key, self.cx.services.secrets.clone()));
        self
    }

    /// The first change that this caller made with an idempotency key given to
    /// [`once`](Self::once), or `None` if the key is not spent.
    pub async fn receipt(&self, key: &str) -> Result<Option<Receipt>, Refusal> {
        self.cx.run(receipts::receipt(&self.cx, key)).await
    }

    /// The current time on the clock that bindings and tokens expire by.
    #[doc(hidden)]
    pub fn now(&self) -> Timestamp {
        self.cx.services.clock.now()
    }

    /// The policy in force.
    pub fn policy(&self) -> Policy {
        self.cx.policy()
    }
}

impl GroupSync for Admin {
    fn sync<'a>(
        &'a self,
        user: &'a UserId,
        claims: &'a Claims,
        stated: Timestamp,
    ) -> BoxFuture<'a, Result<bool, Refusal>> {
        Box::pin(self.sync_groups(user.as_str(), claims, stated))
    }
}

impl fmt::Debug for Admin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Admin")
            .field("caller", &self.cx.caller)
            .finish_non_exhaustive()
    }
}
