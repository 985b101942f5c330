//! An application's own way to tell who is calling.

use http::request::Parts;

use crate::{AuthError, BoxFuture, Identity};

/// Recognises a credential that the library does not: a legacy key, a client certificate, the
/// application's own cookie.
///
/// It is asked on every request that needs a caller and carries no API token, before sessions and
/// identity providers are. It is also asked about a token that has the prefix of API tokens but not
/// their format. If there is no token, whatever it recognises is taken to come from a
/// browser unasked, as a cookie does, and must pass the cross-origin test.
///
/// ```
/// use authz_layer::{AuthError, Authenticator, Credential, Identity};
///
/// /// What the application's TLS acceptor attaches to each request.
/// #[derive(Clone)]
/// struct Peer(String);
///
/// struct ClientCertificates;
///
/// impl Authenticator for ClientCertificates {
///     async fn authenticate(
///         &self,
///         token: Option<&str>,
///         request: &http::request::Parts,
///     ) -> Result<Option<Identity>, AuthError> {
///         let peer = request.extensions.get::<Peer>().filter(|_| token.is_none());
///         Ok(peer.map(|Peer(name)| Identity::new(name.as_str(), Credential::token(["Machine"]))))
///     }
/// }
/// ```
pub trait Authenticator: Send + Sync + 'static {
    /// The caller, or `None` to leave the request to the next way. `token` is the bearer token.
    fn authenticate(
        &self,
        token: Option<&str>,
        request: &Parts,
    ) -> impl Future<Output = Result<Option<Identity>, AuthError>> + Send;
}

pub(crate) trait DynAuthenticator: Send + Sync {
    fn ask<'a>(
        &'a self,
        token: Option<&'a str>,
        request: &'a Parts,
    ) -> BoxFuture<'a, Result<Option<Identity>, AuthError>>;
}

impl<A: Authenticator> DynAuthenticator for A {
    fn ask<'a>(
        &'a self,
        token: Option<&'a str>,
        request: &'a Parts,
    ) -> BoxFuture<'a, Result<Option<Identity>, AuthError>> {
        Box::pin(self.authenticate(token, request))
    }
}
