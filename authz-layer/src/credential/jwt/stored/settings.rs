//! What the application says about its tenants' providers.

use std::fmt;
use std::net::IpAddr;
use std::sync::Arc;

use super::sealing::SealingKey;
use crate::BoxError;
use crate::credential::jwt::remote::fence::Fence;

/// Lets tenants connect [identity providers of their own](crate::admin::Provider). Give it to
/// [`Builder::tenant_providers`](crate::Builder::tenant_providers), which reports its mistakes.
///
/// ```
/// # fn settings(key: &str) {
/// use authz_layer::login::TenantProviders;
///
/// let providers = TenantProviders::new("https://app.example.com/auth").sealing_key(key);
/// # }
/// ```
#[must_use]
pub struct TenantProviders {
    pub(super) public_url: String,
    pub(super) keys: Vec<Result<SealingKey, &'static str>>,
    pub(super) fence: Fence,
}

impl TenantProviders {
    /// `public_url` is that of the [`Login`](crate::login::Login).
    pub fn new(public_url: impl Into<String>) -> Self {
        Self {
            public_url: public_url.into(),
            keys: Vec::new(),
            fence: Fence::default(),
        }
    }

    /// Adds a key for client secrets: at least 32 random bytes, the same on every replica. The first
    /// one seals, and any opens.
    ///
    /// A provider whose secret no key opens signs nobody in. Nothing else fails.
    pub fn sealing_key(mut self, key: impl AsRef<[u8]>) -> Self {
        self.keys.push(SealingKey::new(key.as_ref()));
        self
    }

    /// Also connects to the addresses that pass this test, even by plain HTTP. Any tenant's
    /// administrator can then have the server send requests there.
    pub fn danger_allow_addresses(
        mut self,
        test: impl Fn(IpAddr) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.fence.admits = Some(Arc::new(test));
        self
    }

    /// Looks up the providers' host names, in place of the system's resolver. Its addresses must pass
    /// the same test.
    pub fn resolver<F>(mut self, resolve: impl Fn(String) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Vec<IpAddr>, BoxError>> + Send + 'static,
    {
        self.fence.resolver = Some(Arc::new(move |host| Box::pin(resolve(host))));
        self
    }
}

impl fmt::Debug for TenantProviders {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TenantProviders")
            .field("public_url", &self.public_url)
            .finish_non_exhaustive()
    }
}
