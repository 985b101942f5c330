//! Talking to a provider: discovery, key sets and introspection.

mod client;
mod credentials;
mod discovery;
#[cfg(feature = "login")]
pub(super) mod fence;
mod introspection;
#[cfg(feature = "login")]
pub(super) mod login;
mod options;
#[cfg(feature = "login")]
pub(super) mod probe;
mod provider;
mod transport;

use std::sync::Arc;

use jsonwebtoken::AlgorithmFamily;
use tokio::task::JoinHandle;

pub(super) use client::read_response;
pub use options::Introspection;
pub(super) use options::Options;

use super::keys::{self, SignatureCheck};
use super::profile::Profile;
use super::token::Jwt;
use crate::AuthError;
use crate::clock::Clock;
use crate::credential::identity::Verified;
use client::Client;
use discovery::Discovery;
use introspection::Introspector;
use provider::Provider;

/// An issuer's dealings with its provider. Dropping it ends them.
pub(super) struct Remote {
    provider: Arc<Provider>,
    /// `None` if everything is configured, and there is nothing to fetch.
    task: Option<JoinHandle<()>>,
    introspector: Option<Introspector>,
    #[cfg(feature = "login")]
    pub(super) login: Option<login::Client>,
    lazy: bool,
}

impl Remote {
    pub(super) fn start(
        options: Options,
        profile: &Profile,
        has_fixed_keys: bool,
        clock: &Clock,
    ) -> Result<Self, String> {
        options.check(has_fixed_keys)?;
        #[cfg(feature = "login")]
        options.login.iter().try_for_each(login::Client::check)?;
        let discovery = Discovery::new(&profile.name, &options, has_fixed_keys)?;
        let client = Client::new(
            options.transport,
            options.timing.timeout,
            options.max_response_bytes,
        );
        let introspector = options.introspection.map(Introspector::new).transpose()?;
        let provider = Arc::new(Provider::new(
            discovery,
            client,
            options.timing,
            clock.clone(),
        ));
        let task = provider.has_work().then(|| {
            let runtime = tokio::runtime::Handle::try_current();
            runtime.map(|runtime| runtime.spawn(provider.clone().keep_fresh()))
        });
        Ok(Self {
            task: (task.transpose()).map_err(|_| "fetching keys needs a Tokio runtime")?,
            provider,
            introspector,
            #[cfg(feature = "login")]
            login: options.login,
            lazy: options.lazy,
        })
    }

    /// Waits for the first answer, unless the application would rather start without it.
    pub(super) async fn started(&self) -> Result<(), String> {
        if self.lazy || self.task.is_none() {
            return Ok(());
        }
        self.provider.first_round().await
    }

    pub(super) async fn signature(&self, jwt: &Jwt<'_>) -> Result<SignatureCheck, AuthError> {
        // No fetched key could be a shared secret, so there is no point in asking.
        if jwt.algorithm.family() == AlgorithmFamily::Hmac {
            return Ok(SignatureCheck::Unknown);
        }
        let check = || Some(keys::check(&self.provider.published()?.keys, jwt));
        match check() {
            None | Some(SignatureCheck::Unknown) => Box::pin(self.provider.refresh()).await?,
            Some(settled) => return Ok(settled),
        }
        check().ok_or_else(|| AuthError::unavailable("the issuer's keys are too old"))
    }

    pub(super) async fn has_key_set_at(&self, url: &str) -> Result<bool, AuthError> {
        let endpoints = self.provider.endpoints().await?;
        let named = url.parse::<http::Uri>().ok();
        Ok(named.is_some() && named == endpoints.key_set)
    }

    #[cfg(feature = "login")]
    pub(super) async fn login_endpoints(&self) -> Result<Arc<login::Endpoints>, AuthError> {
        let endpoints = self.provider.endpoints().await?.login;
        endpoints.ok_or_else(|| self.provider.unavailable("it has no client for sign-in"))
    }

    pub(super) fn introspects(&self) -> bool {
        self.introspector.is_some()
    }

    pub(super) fn introspects_jwts(&self) -> bool {
        (self.introspector.as_ref()).is_some_and(Introspector::takes_jwts)
    }

    pub(super) async fn introspect(
        &self,
        token: &str,
        profile: &Profile,
    ) -> Result<Verified, AuthError> {
        let introspector = self.introspector.as_ref();
        let introspector = introspector.ok_or(AuthError::invalid("the token is not a JWT"))?;
        introspector.verify(token, profile, &self.provider).await
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        if let Some(task) = &self.task {
            task.abort();
        }
    }
}
