//! The application as a provider's client, and the provider's endpoints for sign-in.

use std::fmt;

use http::header::AUTHORIZATION;
use http::{HeaderValue, Request, Uri};
use secrecy::{ExposeSecret, SecretString};
use serde::Deserialize;

use super::Remote;
use super::credentials::Credentials;
use crate::AuthError;
use crate::credential::jwt::token::Payload;

/// The application's registration at a provider, for [`Issuer::login`](crate::jwt::Issuer::login).
#[derive(Clone)]
#[must_use]
pub struct Client {
    pub(crate) id: String,
    secret: Option<SecretString>,
    secret_in_form: bool,
    pub(crate) label: Option<String>,
    pub(crate) scopes: Option<Vec<String>>,
    pub(crate) skips_userinfo: bool,
    pub(crate) always_sends_hint: bool,
}

impl Client {
    /// A client with no secret.
    pub fn new(id: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            secret: None,
            secret_in_form: false,
            label: None,
            scopes: None,
            skips_userinfo: false,
            always_sends_hint: false,
        }
    }

    /// It is sent as HTTP Basic, unless the provider takes it only in the form.
    pub fn secret(mut self, secret: impl Into<String>) -> Self {
        self.secret = Some(secret.into().into());
        self
    }

    /// Sends the secret in the form (`client_secret_post`). Some providers list both ways, and
    /// hold each client to the one that it was registered with.
    pub fn secret_in_form(mut self) -> Self {
        self.secret_in_form = true;
        self
    }

    /// What people see when they choose among several providers. The default is the issuer's URL.
    pub fn label(mut self, label: impl Into<String>) -> Self {
        self.label = Some(label.into());
        self
    }

    /// The scopes to ask for besides `openid`. The default is those of `profile`, `email`, `groups`
    /// and `roles` that the provider lists, and those that add the claims which a preset reads.
    pub fn scopes(mut self, scopes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        self.scopes = Some(scopes.into_iter().map(Into::into).collect());
        self
    }

    /// Never asks the userinfo endpoint. What the ID token lacks then counts as not stated, so
    /// if the issuer reads a tenant, also call [`require_tenant`](crate::jwt::Issuer::require_tenant).
    pub fn skip_userinfo(mut self) -> Self {
        self.skips_userinfo = true;
        self
    }

    /// Puts the ID token into the provider's sign-out URL even if that then has more than 2,000
    /// characters, for a provider that requires it. Okta's preset does so already.
    pub fn always_send_id_token_hint(mut self) -> Self {
        self.always_sends_hint = true;
        self
    }

    pub(super) fn check(&self) -> Result<(), &'static str> {
        let secret = self.secret.as_ref().map(ExposeSecret::expose_secret);
        if self.id.is_empty() || secret == Some("") {
            return Err("the id and the secret of its client for sign-in may not be empty");
        }
        Ok(())
    }
}

impl Remote {
    /// Posts a grant to the token endpoint.
    pub(crate) async fn tokens(
        &self,
        client: &Client,
        endpoints: &Endpoints,
        grant: &[(&str, &str)],
    ) -> Result<Payload, AuthError> {
        let credentials = Credentials {
            id: &client.id,
            secret: client.secret.as_ref(),
            in_form: client.secret_in_form || !endpoints.takes_basic,
        };
        let request = credentials.post(grant).map_err(AuthError::unavailable)?;
        let answer = match self.provider.client.send(&endpoints.token, request).await {
            Ok(json) => object(&endpoints.token, &json),
            Err(failure) if failure.is_invalid_grant() => {
                return Err(AuthError::invalid(failure.to_string()));
            }
            Err(failure) => Err(credentials.explain(&failure)),
        };
        answer.map_err(|why| self.provider.unavailable(why))
    }

    /// What the userinfo endpoint answers, or why it gave no usable answer.
    pub(crate) async fn userinfo(
        &self,
        url: &Uri,
        access_token: Option<&str>,
    ) -> Result<Payload, String> {
        let header = |token| HeaderValue::try_from(format!("Bearer {token}")).ok();
        let mut bearer =
            (access_token.and_then(header)).ok_or("the provider sent no access token for it")?;
        bearer.set_sensitive(true);
        let mut request = Request::<String>::default();
        request.headers_mut().insert(AUTHORIZATION, bearer);
        let json = self.provider.client.send(url, request).await;
        object(url, &json.map_err(|failure| failure.to_string())?)
    }
}

/// serde's message is left out, because it could quote a token.
fn object(url: &Uri, json: &[u8]) -> Result<Payload, String> {
    serde_json::from_slice(json).map_err(|_| format!("{url}: not a JSON object"))
}

impl fmt::Debug for Client {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Client")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}

/// What a discovery document says of sign-in.
pub(crate) struct Endpoints {
    pub(crate) authorization: Uri,
    pub(crate) token: Uri,
    pub(crate) userinfo: Option<Uri>,
    pub(crate) end_session: Option<Uri>,
    pub(crate) scopes: Option<Vec<String>>,
    /// It promises `iss` in each callback (RFC 9207).
    pub(crate) sends_iss: bool,
    pub(super) takes_basic: bool,
}

#[derive(Deserialize)]
struct Document {
    authorization_endpoint: Option<String>,
    token_endpoint: Option<String>,
    userinfo_endpoint: Option<String>,
    end_session_endpoint: Option<String>,
    scopes_supported: Option<Vec<String>>,
    token_endpoint_auth_methods_supported: Option<Vec<String>>,
    authorization_response_iss_parameter_supported: Option<bool>,
}

impl Endpoints {
    /// `endpoint` checks the URL of one member.
    pub(super) fn read(
        json: &[u8],
        endpoint: impl Fn(&str, Option<String>) -> Result<Uri, String>,
    ) -> Result<Self, String> {
        let document: Document = serde_json::from_slice(json)
            .map_err(|error| format!("not a discovery document: {error}"))?;
        let optional = |member, url: Option<String>| {
            let url = url.filter(|url| !url.is_empty());
            url.map(|url| endpoint(member, Some(url))).transpose()
        };
        let methods = document
            .token_endpoint_auth_methods_supported
            .unwrap_or_default();
        let takes = |method: &str| methods.iter().any(|listed| listed == method);
        Ok(Self {
            authorization: endpoint("authorization_endpoint", document.authorization_endpoint)?,
            token: endpoint("token_endpoint", document.token_endpoint)?,
            userinfo: optional("userinfo_endpoint", document.userinfo_endpoint)?,
            end_session: optional("end_session_endpoint", document.end_session_endpoint)?,
            scopes: document.scopes_supported,
            sends_iss: document.authorization_response_iss_parameter_supported == Some(true),
            takes_basic: takes("client_secret_basic") || !takes("client_secret_post"),
        })
    }
}
