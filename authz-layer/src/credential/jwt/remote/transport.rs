//! The HTTP client that is used unless the application gives its own: hyper on rustls, with the
//! system's certificates and proxy settings. It follows no redirects.

use std::sync::OnceLock;

use http::header::USER_AGENT;
use http::{HeaderValue, Request, Uri};
use hyper_rustls::{HttpsConnector, HttpsConnectorBuilder};
use hyper_util::client::legacy::connect::proxy::Tunnel;
use hyper_util::client::legacy::connect::{Connect, HttpConnector};
use hyper_util::client::legacy::{Client, ResponseFuture};
use hyper_util::client::proxy::matcher::{Intercept, Matcher};
use hyper_util::rt::{TokioExecutor, TokioTimer};
use rustls::ClientConfig;
use rustls::crypto::{CryptoProvider, aws_lc_rs};
use rustls_platform_verifier::BuilderVerifierExt;

use crate::credential::jwt::url;

pub(super) const AGENT: &str = concat!("authz-layer/", env!("CARGO_PKG_VERSION"));

type Tls = HttpsConnector<HttpConnector>;

/// Each is built on first use, so that plain HTTP needs no certificates on the machine.
#[derive(Default)]
pub(super) struct Clients {
    plain: OnceLock<Client<HttpConnector, String>>,
    direct: OnceLock<Client<Tls, String>>,
    /// The environment names one proxy for all of HTTPS.
    proxied: OnceLock<Client<HttpsConnector<Tunnel<Tls>>, String>>,
    proxies: OnceLock<Matcher>,
}

impl Clients {
    pub(super) fn send(&self, mut request: Request<String>) -> Result<ResponseFuture, String> {
        let agent = HeaderValue::from_static(AGENT);
        request.headers_mut().insert(USER_AGENT, agent);
        self.route(request).map_err(no_client)
    }

    fn route(&self, request: Request<String>) -> Result<ResponseFuture, rustls::Error> {
        let uri = request.uri();
        if uri.scheme_str() == Some("http") {
            return Ok(pooled(&self.plain, || Ok(tcp()))?.request(request));
        }
        let Some(proxy) = self.proxy_for(uri) else {
            return Ok(pooled(&self.direct, || tls(tcp()))?.request(request));
        };
        let connector = || {
            let tunnel = Tunnel::new(proxy.uri().clone(), tls(tcp())?);
            tls(match proxy.basic_auth() {
                Some(credentials) => tunnel.with_auth(credentials.clone()),
                None => tunnel,
            })
        };
        Ok(pooled(&self.proxied, connector)?.request(request))
    }

    /// A proxy would carry a request for this machine, and its secrets, to another.
    fn proxy_for(&self, uri: &Uri) -> Option<Intercept> {
        let proxies = self.proxies.get_or_init(Matcher::from_system);
        proxies.intercept(uri).filter(|_| !url::is_loopback(uri))
    }
}

pub(super) fn pooled<C: Connect + Clone>(
    cell: &OnceLock<Client<C, String>>,
    connector: impl FnOnce() -> Result<C, rustls::Error>,
) -> Result<&Client<C, String>, rustls::Error> {
    if let Some(client) = cell.get() {
        return Ok(client);
    }
    let mut builder = Client::builder(TokioExecutor::new());
    let client = builder.pool_timer(TokioTimer::new()).build(connector()?);
    Ok(cell.get_or_init(|| client))
}

fn tcp() -> HttpConnector {
    let mut connector = HttpConnector::new();
    connector.enforce_http(false);
    connector.set_nodelay(true);
    connector.set_keepalive(Some(std::time::Duration::from_secs(15)));
    connector
}

/// It speaks TLS to an `https` address. A proxy's may be `http`.
pub(super) fn tls<C>(connector: C) -> Result<HttpsConnector<C>, rustls::Error> {
    // Named outright: rustls's own choice panics once a second provider is compiled in.
    let chosen = CryptoProvider::get_default().cloned();
    let provider = chosen.unwrap_or_else(|| aws_lc_rs::default_provider().into());
    let config = ClientConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()?
        .with_platform_verifier()?
        .with_no_client_auth();
    let builder = HttpsConnectorBuilder::new().with_tls_config(config);
    Ok(builder
        .https_or_http()
        .enable_http1()
        .wrap_connector(connector))
}

/// All else in the client's settings is fixed, so only the machine's certificates can be at fault.
pub(super) fn no_client(error: rustls::Error) -> String {
    format!(
        "{error}; install the system's root certificates (the package `ca-certificates`), point \
         `SSL_CERT_FILE` at a bundle, or give the issuer an `http_client`"
    )
}
