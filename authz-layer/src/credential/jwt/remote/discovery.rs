//! Finding a provider's endpoints, by OpenID Connect Discovery or RFC 8414.

use http::Uri;
use serde::Deserialize;

use super::client::{Client, shortened};
use super::options::Options;
use crate::credential::jwt::url;
use crate::credential::jwt::vendor::TENANT_PLACEHOLDER;

/// `None` is an endpoint that the issuer does not use.
#[derive(Clone)]
pub(super) struct Endpoints {
    pub(super) key_set: Option<Uri>,
    pub(super) introspection: Option<Uri>,
    #[cfg(feature = "login")]
    pub(super) login: Option<std::sync::Arc<super::login::Endpoints>>,
}

/// Which endpoints are configured, and which are to be discovered.
pub(super) struct Discovery {
    pub(super) issuer: String,
    pub(super) configured: Endpoints,
    allows_http: bool,
    finds_key_set: bool,
    finds_introspection: bool,
    #[cfg(feature = "login")]
    finds_login: bool,
    /// Where the discovery document may be. Empty if it is not needed.
    documents: Vec<Uri>,
}

/// Why discovery failed.
pub(super) struct Undiscovered {
    /// It repeats nothing of any reply.
    #[cfg_attr(not(feature = "login"), expect(dead_code))]
    pub(super) fault: &'static str,
    pub(super) detail: String,
}

pub(super) const NO_ANSWER: &str = "it is not at a public address, or gave no answer over HTTPS \
                                    within the limits of time and size";
const NO_DOCUMENT: &str = "it has no discovery document at `/.well-known/openid-configuration`; \
                           redirects are not followed";
const OTHER_ISSUER: &str = "its discovery document names another issuer; give it exactly as it is \
                            there, to the last slash";
pub(super) const BAD_ENDPOINT: &str = "its discovery document lacks an endpoint, or has one that is \
                                       not HTTPS at a public address";

#[derive(Deserialize)]
struct Document {
    issuer: String,
    jwks_uri: Option<String>,
    introspection_endpoint: Option<String>,
}

impl Discovery {
    pub(super) fn new(
        issuer: &str,
        options: &Options,
        has_fixed_keys: bool,
    ) -> Result<Self, String> {
        let allows_http = options.allows_http;
        let introspection = options.introspection.as_ref();
        let needs_keys = !has_fixed_keys && introspection.is_none_or(|it| !it.jwts_too);
        let parse = |url: Option<&String>| {
            url.map(|url| url::of_provider(url, allows_http))
                .transpose()
        };
        let configured = Endpoints {
            key_set: parse(options.key_set_url.as_ref())?.filter(|_| needs_keys),
            introspection: parse(introspection.and_then(|it| it.endpoint.as_ref()))?,
            #[cfg(feature = "login")]
            login: None,
        };
        let finds_key_set = needs_keys && configured.key_set.is_none();
        let finds_introspection = introspection.is_some() && configured.introspection.is_none();
        let documents = (finds_key_set || finds_introspection || options.signs_in())
            .then(|| documents(issuer, allows_http));
        Ok(Self {
            issuer: issuer.to_owned(),
            documents: documents.transpose()?.unwrap_or_default(),
            configured,
            allows_http,
            finds_key_set,
            finds_introspection,
            #[cfg(feature = "login")]
            finds_login: options.signs_in(),
        })
    }

    pub(super) fn discovers(&self) -> bool {
        !self.documents.is_empty()
    }

    pub(super) async fn endpoints(&self, client: &Client) -> Result<Endpoints, Undiscovered> {
        if !self.discovers() {
            return Ok(self.configured.clone());
        }
        let mut failures = Vec::new();
        for url in &self.documents {
            match client.get(url).await {
                Ok(json) => match self.read(&json, url) {
                    Ok(endpoints) => return Ok(endpoints),
                    Err((fault, why)) => failures.push((fault, shortened(format!("{url}: {why}")))),
                },
                Err(failure) => {
                    let fault = if failure.is_answer() {
                        NO_DOCUMENT
                    } else {
                        NO_ANSWER
                    };
                    failures.push((fault, failure.to_string()));
                    if !failure.is_answer() {
                        break;
                    }
                }
            }
        }
        let (faults, details): (Vec<_>, Vec<_>) = failures.into_iter().unzip();
        Err(Undiscovered {
            fault: (faults.into_iter().find(|it| *it != NO_DOCUMENT)).unwrap_or(NO_DOCUMENT),
            detail: format!("discovery failed: {}", details.join("; ")),
        })
    }

    fn read(&self, json: &[u8], source: &Uri) -> Result<Endpoints, (&'static str, String)> {
        let document: Document = serde_json::from_slice(json)
            .map_err(|error| (NO_DOCUMENT, format!("not a discovery document: {error}")))?;
        if document.issuer != self.issuer {
            let (theirs, ours) = (&document.issuer, &self.issuer);
            return Err((
                OTHER_ISSUER,
                format!("it names the issuer {theirs:?}, not {ours:?}"),
            ));
        }
        (self.endpoints_in(document, json, source)).map_err(|why| (BAD_ENDPOINT, why))
    }

    #[cfg_attr(not(feature = "login"), expect(unused_variables))]
    fn endpoints_in(
        &self,
        document: Document,
        json: &[u8],
        source: &Uri,
    ) -> Result<Endpoints, String> {
        let endpoint = |member: &str, stated: Option<String>| {
            let stated = stated.ok_or(format!("it has no `{member}`"))?;
            let endpoint = url::of_provider(&stated, self.allows_http)?;
            if url::is_loopback(&endpoint) && !url::is_loopback(source) {
                return Err(format!("its `{member}` points at this machine"));
            }
            Ok(endpoint)
        };
        let mut found = self.configured.clone();
        if self.finds_key_set {
            found.key_set = Some(endpoint("jwks_uri", document.jwks_uri)?);
        }
        if self.finds_introspection {
            let stated = document.introspection_endpoint;
            found.introspection = Some(endpoint("introspection_endpoint", stated)?);
        }
        #[cfg(feature = "login")]
        if self.finds_login {
            found.login = Some(super::login::Endpoints::read(json, endpoint)?.into());
        }
        Ok(found)
    }
}

/// OpenID puts its well-known name after the issuer's path, and RFC 8414 before it.
fn documents(issuer: &str, allows_http: bool) -> Result<Vec<Uri>, String> {
    let issuer = url::of_provider(&issuer.replace(TENANT_PLACEHOLDER, "common"), allows_http)?;
    if issuer.query().is_some() {
        return Err("an issuer with a query cannot be discovered".to_owned());
    }
    let (origin, path) = (url::origin(&issuer), issuer.path().trim_end_matches('/'));
    let urls = [
        format!("{origin}{path}/.well-known/openid-configuration"),
        format!("{origin}/.well-known/oauth-authorization-server{path}"),
    ];
    urls.iter()
        .map(|url| url::of_provider(url, allows_http))
        .collect()
}
