//! Tenants' own providers in service. Each is discovered when somebody signs in there, and only the
//! last few are remembered.

mod sealing;
mod settings;

use std::sync::Arc;
use std::time::Duration;

use quick_cache::sync::Cache;
use secrecy::{ExposeSecret, SecretString};

use self::sealing::SealingKey;
pub use self::settings::TenantProviders;
use super::issuer::Issuer;
use super::profile::Profile;
use super::remote::Options;
use super::remote::fence::Fence;
pub use super::remote::fence::is_public_address;
use super::remote::login::Client;
use super::remote::probe::{Fault, NO_ANSWER, probe};
use super::trusted::TrustedIssuer;
use super::url;
use super::verifier::TrustedIssuers;
use crate::Timestamp;
use crate::clock::Clock;
use crate::directory::store::provider::{Provider, StoredProvider};

const REMEMBERED: usize = 256;

/// A key that the provider withdraws works for no longer.
const REMEMBERED_FOR: Duration = Duration::from_mins(5);

const MAX_RESPONSE_BYTES: usize = 128 << 10;

/// For all the requests of a probe.
const PROBE_TIMEOUT: Duration = Duration::from_secs(8);

pub(crate) struct StoredIssuers {
    /// Where browsers reach the routes of sign-in. It does not end in a slash.
    pub(crate) base: String,
    keys: Vec<SealingKey>,
    fence: Fence,
    options: Options,
    clock: Clock,
    /// By id: the record that it was made from, and when.
    known: Cache<String, Arc<(StoredProvider, Timestamp, TrustedIssuers)>>,
}

impl TenantProviders {
    pub(crate) fn start(self, clock: Clock, has_store: bool) -> Result<Arc<StoredIssuers>, String> {
        if !has_store {
            return Err("they need somewhere to be kept: call `store` on the builder".to_owned());
        }
        let mut options = Options {
            transport: Some(self.fence.transport()),
            max_response_bytes: MAX_RESPONSE_BYTES,
            allows_http: self.fence.admits.is_some(),
            ..Options::default()
        };
        options.timing.on_demand = true;
        Ok(Arc::new(StoredIssuers {
            base: url::base(&self.public_url)?,
            keys: self.keys.into_iter().collect::<Result<_, _>>()?,
            fence: self.fence,
            options,
            clock,
            known: Cache::new(REMEMBERED),
        }))
    }
}

impl StoredIssuers {
    /// The provider, with the application's addresses for it.
    pub(crate) fn shown(&self, mut provider: Provider) -> Provider {
        let (base, id) = (&self.base, &provider.id);
        let tenant = form_urlencoded::byte_serialize(provider.tenant.as_str().as_bytes());
        provider.sign_in_url = format!("{base}/login?tenant={}", String::from_iter(tenant));
        provider.redirect_uri = format!("{base}/callback/{id}");
        provider.post_logout_redirect_uri = format!("{base}/signed-out");
        provider.backchannel_logout_uri = format!("{base}/backchannel-logout/{id}");
        provider
    }

    pub(crate) fn seal(&self, secret: &SecretString, provider: &Provider) -> Option<String> {
        self.keys.first()?.seal(secret, provider)
    }

    /// The secret, and whether the first key sealed it.
    pub(crate) fn open(&self, stored: &StoredProvider) -> Option<(SecretString, bool)> {
        let mut keys = self.keys.iter().enumerate();
        keys.find_map(|(at, key)| {
            Some((key.open(&stored.sealed_secret, &stored.provider)?, at == 0))
        })
    }

    /// Tries the settings at the provider. Tells whether it takes the secret only in the form.
    pub(crate) async fn probe(
        &self,
        provider: &Provider,
        secret: &SecretString,
    ) -> Result<bool, Fault> {
        let (client, mut options) = ((&*provider.client_id, secret), self.options.clone());
        options.login = Some(Client::new(&provider.client_id));
        let back = self.shown(provider.clone()).redirect_uri;
        let probe = probe(&provider.issuer, client, &back, options, &self.fence);
        (tokio::time::timeout(PROBE_TIMEOUT, probe).await).unwrap_or(Err(NO_ANSWER))
    }

    /// Checks that people can sign in there. They can sign out without the secret.
    pub(crate) fn check_secret(&self, stored: &StoredProvider) -> Result<(), String> {
        let (id, tenant) = (&stored.provider.id, stored.provider.tenant.as_str());
        self.open(stored).map(drop).ok_or_else(|| {
            format!(
                "no sealing key opens the client secret of the provider {id} of the tenant \
                 {tenant:?}; give `TenantProviders` the key that sealed it, or have the secret \
                 entered again"
            )
        })
    }

    /// A set of this one issuer.
    pub(crate) fn issuer(&self, stored: &StoredProvider) -> Result<TrustedIssuers, String> {
        let (provider, now) = (&stored.provider, self.clock.now());
        if let Some((record, since, issuer)) = self.known.get(&provider.id).as_deref()
            && record == stored
            && (*since..*since + REMEMBERED_FOR).contains(&now)
        {
            return Ok(issuer.clone());
        }
        let mut client = Client::new(&provider.client_id);
        if let Some((secret, _)) = self.open(stored) {
            client = client.secret(secret.expose_secret());
        }
        if stored.secret_in_form {
            client = client.secret_in_form();
        }
        let issuer = Issuer {
            profile: Profile::of(provider),
            keys: Vec::new(),
            remote: self.options.clone(),
        };
        let issuer =
            TrustedIssuers([TrustedIssuer::new(issuer.login(client), &self.clock)?].into());
        let known = Arc::new((stored.clone(), now, issuer.clone()));
        self.known.insert(provider.id.clone(), known);
        Ok(issuer)
    }
}
