//! An HTTP client for URLs that a stranger has chosen. It connects only to public addresses.
//!
//! The test is of the very addresses that are connected to, so a name that resolves otherwise the
//! second time gains nothing. No proxy is used, since that would resolve the name itself.

use std::future::{Ready, ready};
use std::net::{IpAddr, Ipv4Addr, SocketAddr, ToSocketAddrs};
use std::sync::{Arc, OnceLock};
use std::task::{Context, Poll};

use http::header::USER_AGENT;
use http::{HeaderValue, Uri};
use hyper_util::client::legacy::connect::HttpConnector;
use hyper_util::client::legacy::connect::dns::Name;
use hyper_util::rt::TokioIo;
use tokio::net::TcpStream;
use tokio::sync::Semaphore;
use tower_service::Service;

use super::client::{Transport, read_response};
use super::transport::{AGENT, no_client, pooled, tls};
use crate::{BoxError, BoxFuture};

/// The system's resolver blocks a thread and cannot be cancelled, and a stranger can make it slow.
static LOOKUPS: Semaphore = Semaphore::const_new(64);

type Resolver = dyn Fn(String) -> BoxFuture<'static, Result<Vec<IpAddr>, BoxError>> + Send + Sync;

/// Which addresses may be connected to.
#[derive(Clone, Default)]
pub(crate) struct Fence {
    /// Further ones, which may also speak plain HTTP.
    pub(crate) admits: Option<Arc<dyn Fn(IpAddr) -> bool + Send + Sync>>,
    pub(crate) resolver: Option<Arc<Resolver>>,
}

/// Whether an address is on the public internet, by IANA's registries of special purposes.
///
/// An IPv6 address that carries an IPv4 one, by mapping or NAT64, counts as that one.
pub fn is_public_address(address: IpAddr) -> bool {
    match address.to_canonical() {
        IpAddr::V4(address) => !matches!(
            address.octets(),
            [0 | 10 | 127 | 224.., ..]
                | [100, 64..=127, ..]
                | [169, 254, ..]
                | [172, 16..=31, ..]
                | [192, 168, ..]
                | [192, 0, 0 | 2, _]
                | [192, 88, 99, _]
                | [198, 18 | 19, ..]
                | [198, 51, 100, _]
                | [203, 0, 113, _]
                // Azure serves each machine's settings here.
                | [168, 63, 129, 16]
        ),
        IpAddr::V6(address) => match address.segments() {
            [0x64, 0xff9b, 0, 0, 0, 0, high, low] => {
                is_public_address(Ipv4Addr::from(u32::from(high) << 16 | u32::from(low)).into())
            }
            // Teredo and other protocols, documentation, and 6to4.
            [0x2001, ..0x200 | 0xdb8, ..] | [0x3fff, ..0x1000, ..] | [0x2002, ..] => false,
            [first, ..] => (0x2000..0x4000).contains(&first),
        },
    }
}

impl Fence {
    /// Those of a URL's addresses that may be connected to. There is at least one.
    pub(super) async fn addresses(&self, url: &Uri) -> Result<Vec<SocketAddr>, BoxError> {
        let host = url.host().unwrap_or_default().trim_matches(['[', ']']);
        let mut all = match (host.parse(), &self.resolver) {
            (Ok(address), _) => vec![address],
            (_, Some(resolver)) => resolver(host.to_owned()).await?,
            (_, None) => look_up(host.to_owned()).await?,
        };
        let is_https = url.scheme_str() == Some("https");
        let is_admitted = |it: IpAddr| self.admits.iter().any(|admits| admits(it.to_canonical()));
        all.retain(|&it| is_https && is_public_address(it) || is_admitted(it));
        if all.is_empty() {
            let why = "it is not HTTPS at a public address; `danger_allow_addresses` admits others";
            return Err(why.into());
        }
        let port = url.port_u16().unwrap_or(if is_https { 443 } else { 80 });
        Ok(all.into_iter().map(|it| (it, port).into()).collect())
    }

    pub(crate) fn transport(&self) -> Transport {
        let (fence, plain, secure) = (self.clone(), OnceLock::new(), OnceLock::new());
        Arc::new(move |mut request, limit| {
            (request.headers_mut()).insert(USER_AGENT, HeaderValue::from_static(AGENT));
            let response = match request.uri().scheme_str() {
                Some("http") => pooled(&plain, || Ok(fence.clone())).map(|it| it.request(request)),
                _ => pooled(&secure, || tls(fence.clone())).map(|it| it.request(request)),
            };
            Box::pin(async move { read_response(response.map_err(no_client)?.await?, limit).await })
        })
    }
}

async fn look_up(host: String) -> Result<Vec<IpAddr>, BoxError> {
    let permit = LOOKUPS.acquire().await?;
    let found = tokio::task::spawn_blocking(move || {
        let _permit = permit;
        (host, 0).to_socket_addrs()
    });
    Ok(found.await??.map(|it| it.ip()).collect())
}

impl Service<Uri> for Fence {
    type Response = TokioIo<TcpStream>;
    type Error = BoxError;
    type Future = BoxFuture<'static, Result<Self::Response, BoxError>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, url: Uri) -> Self::Future {
        let fence = self.clone();
        Box::pin(async move {
            let addresses = fence.addresses(&url).await?;
            let port = addresses.first().map_or(0, SocketAddr::port);
            let mut connector = HttpConnector::new_with_resolver(Checked(addresses));
            connector.set_nodelay(true);
            // The connector would read an address in the real URL for itself.
            Ok(connector
                .call(format!("http://checked:{port}").parse()?)
                .await?)
        })
    }
}

/// Resolves any name to these.
#[derive(Clone)]
struct Checked(Vec<SocketAddr>);

impl Service<Name> for Checked {
    type Response = std::vec::IntoIter<SocketAddr>;
    type Error = BoxError;
    type Future = Ready<Result<Self::Response, BoxError>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), BoxError>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, _: Name) -> Self::Future {
        ready(Ok(self.0.clone().into_iter()))
    }
}
