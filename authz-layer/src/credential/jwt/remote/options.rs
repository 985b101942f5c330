//! What the application has said about asking its provider.

use std::fmt;
use std::time::Duration;

use secrecy::SecretString;

use super::client::Transport;

#[derive(Clone)]
pub(crate) struct Options {
    pub(crate) key_set_url: Option<String>,
    pub(crate) introspection: Option<Introspection>,
    #[cfg(feature = "login")]
    pub(crate) login: Option<super::login::Client>,
    pub(crate) transport: Option<Transport>,
    pub(crate) max_response_bytes: usize,
    pub(crate) allows_http: bool,
    pub(crate) lazy: bool,
    pub(crate) timing: Timing,
}

#[derive(Clone, Copy)]
pub(crate) struct Timing {
    pub(crate) timeout: Duration,
    pub(crate) cool_down: Duration,
    pub(crate) refresh_every: Duration,
    pub(crate) max_key_age: Duration,
    /// After the first time, nothing is fetched unless a request needs it.
    pub(crate) on_demand: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            key_set_url: None,
            introspection: None,
            #[cfg(feature = "login")]
            login: None,
            transport: None,
            max_response_bytes: 1 << 20,
            allows_http: false,
            lazy: false,
            timing: Timing {
                timeout: Duration::from_secs(5),
                cool_down: Duration::from_secs(5),
                refresh_every: Duration::from_mins(5),
                max_key_age: Duration::from_hours(24),
                on_demand: false,
            },
        }
    }
}

impl Options {
    pub(crate) fn introspects(&self) -> bool {
        self.introspection.is_some()
    }

    pub(super) fn signs_in(&self) -> bool {
        #[cfg(feature = "login")]
        return self.login.is_some();
        #[cfg(not(feature = "login"))]
        false
    }

    pub(super) fn check(&self, has_fixed_keys: bool) -> Result<(), &'static str> {
        let timing = self.timing;
        if has_fixed_keys && self.key_set_url.is_some() {
            Err("it has both fixed keys and a key set URL")
        } else if timing.timeout.is_zero() || timing.refresh_every.is_zero() {
            Err("`timeout` and `refresh_every` may not be zero")
        } else if timing.max_key_age <= timing.refresh_every.max(timing.cool_down) {
            Err("`max_key_age` must be longer than `refresh_every` and `cool_down`")
        } else {
            Ok(())
        }
    }
}

/// How to ask a provider about its opaque tokens, for [`Issuer::introspection`].
///
/// The reply must be `active`, and have one of the issuer's audiences in `aud`. It is then read like
/// a JWT's claims. If the provider fails, or refuses this API's own credentials, the caller gets 503.
///
/// [`Issuer::introspection`]: crate::jwt::Issuer::introspection
#[derive(Clone)]
#[must_use]
pub struct Introspection {
    pub(super) client: String,
    pub(super) secret: SecretString,
    pub(super) secret_in_form: bool,
    pub(super) endpoint: Option<String>,
    pub(super) jwts_too: bool,
    pub(super) audience_optional: bool,
    pub(super) requires_token_type: bool,
    pub(super) cache_for: Duration,
    pub(super) max_concurrent: usize,
}

impl Introspection {
    /// With this API's own client id and secret, which are sent as HTTP Basic.
    pub fn new(client: impl Into<String>, secret: impl Into<String>) -> Self {
        Self {
            client: client.into(),
            secret: secret.into().into(),
            secret_in_form: false,
            endpoint: None,
            jwts_too: false,
            audience_optional: false,
            requires_token_type: false,
            cache_for: Duration::from_secs(10),
            max_concurrent: 32,
        }
    }

    /// Sends the id and the secret in the form (`client_secret_post`), in place of HTTP Basic.
    pub fn secret_in_form(mut self) -> Self {
        self.secret_in_form = true;
        self
    }

    /// Asks here, rather than at the discovered endpoint.
    pub fn endpoint(mut self, url: impl Into<String>) -> Self {
        self.endpoint = Some(url.into());
        self
    }

    /// Asks about the issuer's JWTs as well, so that they can be revoked. No keys are then used.
    pub fn jwts_too(mut self) -> Self {
        self.jwts_too = true;
        self
    }

    /// How long a reply is reused, and so how long a revoked token may go on working. It is never
    /// reused past the token's `exp`. The default is 10 seconds.
    pub fn cache_for(mut self, time: Duration) -> Self {
        self.cache_for = time;
        self
    }

    /// How many questions may be open at once. Others wait, within the issuer's timeout. The
    /// default is 32.
    pub fn max_concurrent(mut self, requests: usize) -> Self {
        self.max_concurrent = requests;
        self
    }

    /// Refuses a reply that does not say, in `token_type`, that it is for an access token.
    ///
    /// Providers answer for refresh tokens too, and some give those your audience and no type. Set
    /// this if your provider sends `token_type`, which RFC 7662 leaves optional.
    pub fn require_token_type(mut self) -> Self {
        self.requires_token_type = true;
        self
    }

    /// Accepts a reply with no `aud`, if its `token_type` is `Bearer`. A token that the provider
    /// issued for another API may then work here.
    pub fn danger_accept_missing_audience(mut self) -> Self {
        self.audience_optional = true;
        self
    }
}

impl fmt::Debug for Introspection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Introspection")
            .field("client", &self.client)
            .finish_non_exhaustive()
    }
}
