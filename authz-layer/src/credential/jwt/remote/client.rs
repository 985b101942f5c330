//! One request to a provider, bounded in time and size.

use std::error::Error;
use std::fmt;
use std::future::poll_fn;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use http::header::ACCEPT;
use http::{HeaderValue, Request, Response, StatusCode, Uri};
use http_body::Body;

use super::transport::Clients;
use crate::credential::jwt::token::without_bom;
use crate::{BoxError, BoxFuture};

/// Sends a request, and reads at most so many bytes of the answer.
pub(crate) type Transport = Arc<
    dyn Fn(Request<String>, usize) -> BoxFuture<'static, Result<Reply, BoxError>> + Send + Sync,
>;

/// The body if the status is 200, else the status and any OAuth error code.
type Reply = Result<Vec<u8>, (StatusCode, Option<String>)>;

pub(super) struct Client {
    transport: Transport,
    timeout: Duration,
    limit: usize,
}

/// Why a request gave no document.
pub(super) struct Failure {
    /// `None` if the server gave none.
    status: Option<StatusCode>,
    message: String,
}

impl Failure {
    /// Whether the server gave a status, so that another of its URLs is worth trying.
    pub(super) fn is_answer(&self) -> bool {
        self.status.is_some()
    }

    /// Whether the code was at fault, rather than the provider or this application's settings.
    pub(super) fn is_invalid_grant(&self) -> bool {
        self.is_answer() && self.message.ends_with(", invalid_grant")
    }

    #[cfg(feature = "login")]
    pub(super) fn is_invalid_client(&self) -> bool {
        self.is_answer() && self.message.ends_with(", invalid_client")
    }

    /// Whether the client's credentials may be at fault. Providers agree on no one code for that.
    pub(super) fn may_refuse_client(&self) -> bool {
        let is_refusal = |status: StatusCode| matches!(status.as_u16(), 400 | 401 | 403);
        self.status.is_some_and(is_refusal) && !self.is_invalid_grant()
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Client {
    pub(super) fn new(transport: Option<Transport>, timeout: Duration, limit: usize) -> Self {
        Self {
            transport: transport.unwrap_or_else(built_in),
            timeout,
            limit,
        }
    }

    pub(super) async fn get(&self, url: &Uri) -> Result<Vec<u8>, Failure> {
        self.send(url, Request::default()).await
    }

    pub(super) async fn send(
        &self,
        url: &Uri,
        mut request: Request<String>,
    ) -> Result<Vec<u8>, Failure> {
        request.uri_mut().clone_from(url);
        let accept = HeaderValue::from_static("application/json, application/jwk-set+json");
        request.headers_mut().insert(ACCEPT, accept);
        let exchange = (self.transport)(request, self.limit);
        let (status, why) = match tokio::time::timeout(self.timeout, exchange).await {
            Ok(Ok(Ok(body))) => return Ok(without_bom(&body).to_vec()),
            Ok(Ok(Err((status, _)))) if status.is_redirection() => (
                Some(status),
                format!("{status}, and redirects are not followed"),
            ),
            Ok(Ok(Err((status, None)))) => (Some(status), status.to_string()),
            Ok(Ok(Err((status, Some(code))))) => (Some(status), format!("{status}, {code}")),
            Ok(Err(error)) => (None, with_causes(&*error)),
            Err(_) => (None, format!("no answer within {:?}", self.timeout)),
        };
        Err(Failure {
            status,
            message: format!("{}: {why}", shortened(url.to_string())),
        })
    }
}

/// What may quote a provider must not fill the log.
pub(super) fn shortened(text: String) -> String {
    text.chars().take(1000).collect()
}

/// An HTTP client's own message seldom says more than that the request failed.
fn with_causes(error: &(dyn Error + 'static)) -> String {
    let chain = std::iter::successors(Some(error), |&error| error.source());
    let messages: Vec<_> = chain.map(ToString::to_string).collect();
    messages.join(": ")
}

pub(crate) async fn read_response<B>(response: Response<B>, limit: usize) -> Result<Reply, BoxError>
where
    B: Body<Data = Bytes, Error: Into<BoxError>>,
{
    match response.status() {
        StatusCode::OK => read_body(response.into_body(), limit).await.map(Ok),
        status @ (StatusCode::BAD_REQUEST | StatusCode::UNAUTHORIZED) => {
            let body = read_body(response.into_body(), limit).await;
            Ok(Err((status, error_code(&body.unwrap_or_default()))))
        }
        status => Ok(Err((status, None))),
    }
}

/// Such as `invalid_client`. The rest of the answer could quote a secret.
fn error_code(body: &[u8]) -> Option<String> {
    let answer: serde_json::Value = serde_json::from_slice(without_bom(body)).ok()?;
    let code = answer.get("error")?.as_str()?;
    let is_word = code.len() <= 40 && code.bytes().all(|b| b.is_ascii_lowercase() || b == b'_');
    is_word.then(|| code.to_owned())
}

async fn read_body<B>(body: B, limit: usize) -> Result<Vec<u8>, BoxError>
where
    B: Body<Data = Bytes, Error: Into<BoxError>>,
{
    let (mut body, mut bytes) = (pin!(body), Vec::new());
    while let Some(frame) = poll_fn(|cx| body.as_mut().poll_frame(cx).map_err(Into::into)).await {
        let data = frame?.into_data().unwrap_or_default();
        if bytes.len() + data.len() > limit {
            return Err(format!("the answer is larger than {limit} bytes").into());
        }
        bytes.extend_from_slice(&data);
    }
    Ok(bytes)
}

fn built_in() -> Transport {
    let clients = Clients::default();
    Arc::new(move |request, limit| {
        let response = clients.send(request);
        Box::pin(async move { read_response(response?.await?, limit).await })
    })
}
