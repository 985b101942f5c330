//! From a request to a verified identity. Each kind of credential has a file or a folder.

pub(crate) mod api_token;
pub(crate) mod authenticator;
pub(crate) mod cross_origin;
pub(crate) mod identity;
#[cfg(feature = "jwt")]
pub mod jwt;
pub(crate) mod presented;
#[cfg(feature = "sessions")]
pub(crate) mod session;

use http::Request;

use self::api_token::TokenFormat;
use self::authenticator::DynAuthenticator;
use self::cross_origin::TrustedOrigins;
use self::identity::{AuthError, Identity, Verified, Verifier};
use self::presented::{Carrier, Presented, TokenHeaders};
use crate::Timestamp;

/// The kinds of credential that one `Authz` accepts.
#[derive(Default)]
pub(crate) struct Credentials {
    pub(crate) headers: TokenHeaders,
    pub(crate) token_format: TokenFormat,
    pub(crate) imported_prefixes: Vec<String>,
    pub(crate) trusted_origins: TrustedOrigins,
    #[cfg(feature = "sessions")]
    pub(crate) sessions: bool,
    pub(crate) authenticators: Vec<Box<dyn DynAuthenticator>>,
    pub(crate) verifier: Option<Box<dyn Verifier>>,
}

impl Credentials {
    /// Finds the request's credential. It waits for nothing, and verifies nothing.
    #[inline]
    pub(crate) fn read<B>(&self, request: &Request<B>) -> Presented {
        let (method, uri, headers) = (request.method(), request.uri(), request.headers());
        let carrier = self
            .headers
            .find(request)
            .unwrap_or_else(|| Carrier::Ambient {
                #[cfg(feature = "sessions")]
                cookie: session::Cookie::of(self.sessions, request),
            });
        Presented {
            is_cross_origin: self.trusted_origins.is_cross_origin(method, uri, headers)
                && self.comes_unasked(&carrier, request),
            carrier,
            request: (!self.authenticators.is_empty()).then(|| presented::head(request)),
            #[cfg(feature = "tonic")]
            is_post: method == http::Method::POST,
        }
    }

    /// Whether the browser or a proxy, and not the page, put the credential in the request.
    fn comes_unasked<B>(&self, carrier: &Carrier, request: &Request<B>) -> bool {
        let Carrier::Token(token) = carrier else {
            return true;
        };
        // Only the page can offer a subprotocol, and any other token of the request equals this one.
        if self.headers.subprotocols(request).next().is_some() {
            return false;
        }
        let headers = request.headers();
        let is_api_token = || {
            token
                .text()
                .is_some_and(|it| self.token_format.has_prefix(it))
        };
        (self.headers.from_proxy.iter()).any(|name| headers.contains_key(name))
            || cross_origin::page_sets_no_header(headers).unwrap_or_else(|| {
                // Programs send any `Origin` on a WebSocket, and API tokens are what they carry.
                cross_origin::looks_like_form_or_socket(headers) && !is_api_token()
            })
    }

    /// The answer of the first of the application's authenticators that has one.
    pub(crate) async fn by_authenticator(
        &self,
        token: Option<&str>,
        presented: &Presented,
    ) -> Result<Option<Identity>, AuthError> {
        let Some(request) = &presented.request else {
            return Ok(None);
        };
        for authenticator in &self.authenticators {
            if let Some(identity) = authenticator.ask(token, request).await? {
                return Ok(Some(identity));
            }
        }
        Ok(None)
    }

    pub(crate) async fn by_provider(
        &self,
        token: &str,
        now: Timestamp,
    ) -> Result<Verified, AuthError> {
        let unknown = "it is not an API token, and no identity provider is configured";
        let verifier = self.verifier.as_ref().ok_or(AuthError::invalid(unknown))?;
        verifier.verify(token, now).await
    }
}
