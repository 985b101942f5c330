//! The HTTP service in front of rmcp. A tool cannot set the HTTP status, so a refusal that needs
//! one, such as a 401 challenge, is sent from here.
//!
//! It can only refuse a call to a tool or prompt early. The function's own guard still decides.

use std::convert::Infallible;
use std::sync::Arc;
use std::task::{Context, Poll};

use authz_layer::__private::{McpRequest, Owner};
use authz_layer::{BoxError, Refusal, Rule};
use bytes::Bytes;
use http::header::{ALLOW, CONTENT_TYPE};
use http::request::Parts;
use http::{HeaderName, HeaderValue, Method, Request, Response, StatusCode};
use http_body::Body;
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use rmcp::transport::streamable_http_server::session::SessionManager;
use rmcp::transport::streamable_http_server::session::local::LocalSessionManager;
use rmcp::transport::{StreamableHttpServerConfig, StreamableHttpService};
use rmcp::{ErrorData, ServerHandler};
use tower_service::Service;

use crate::BoxFuture;
use crate::catalog::{Catalog, Item, Primitive};
use crate::dispatch::{Dispatch, HandlerRuleVerdict, Shared};
use crate::message::{Message, MessageKind, count_values, error_json};
use crate::owned::IdsByOwner;
use crate::stream::{ResponseBody, until_access_lost};

static SESSION_ID: HeaderName = HeaderName::from_static("mcp-session-id");

/// A session keeps its `initialize`, parsed. A value of a few bytes may then take hundreds.
const MAX_HANDSHAKE_BYTES: usize = 16 << 10;
const MAX_HANDSHAKE_VALUES: usize = 128;

/// Of all owners together, since a customer can make any number of users.
const MAX_SESSIONS: usize = 10_000;

/// The route of the methods that have no rule of their own.
pub(crate) const OTHER: &str = "/other";

pub(crate) type Factory<H> = Arc<dyn Fn() -> H + Send + Sync>;

type Transport<H> = StreamableHttpService<Dispatch<H>, LocalSessionManager>;

pub(crate) struct McpService<H>(Arc<Inner<H>>);

struct Inner<H> {
    shared: Arc<Shared>,
    handler_rule: Rule,
    sessions: Arc<LocalSessionManager>,
    session_owners: IdsByOwner<()>,
    /// rmcp checks a request's headers against the schema of its tool, before any handler knows the
    /// caller. That would show that a hidden tool exists, so only this one knows any schema.
    with_schemas: Transport<H>,
    without_schemas: Transport<H>,
}

impl<H: ServerHandler> McpService<H> {
    pub(crate) fn new(
        catalog: Catalog,
        handler_rule: Rule,
        factory: &Factory<H>,
        config: &StreamableHttpServerConfig,
    ) -> Self {
        let (shared, sessions) = (
            Arc::new(Shared::new(catalog)),
            Arc::<LocalSessionManager>::default(),
        );
        let transport = |shows_schemas| {
            let (shared, factory) = (shared.clone(), factory.clone());
            let dispatch = move || {
                Ok(Dispatch {
                    shared: shared.clone(),
                    handler: factory(),
                    shows_schemas,
                })
            };
            Transport::new(dispatch, sessions.clone(), config.clone())
        };
        Self(Arc::new(Inner {
            with_schemas: transport(true),
            without_schemas: transport(false),
            session_owners: IdsByOwner::new(),
            shared,
            handler_rule,
            sessions,
        }))
    }
}

impl<H: ServerHandler> Inner<H> {
    async fn serve<B>(&self, request: Request<B>) -> Result<Response<ResponseBody>, Refusal>
    where
        B: Body<Data = Bytes, Error: Into<BoxError>>,
    {
        let (mut parts, body) = request.into_parts();
        let mut request = McpRequest::identify(&parts.extensions).await?;
        let (body, Message { id, kind }) = match self.read(&parts, body).await {
            Ok(read) => read,
            Err((status, error)) => return Ok(error_response(status, error)),
        };
        let (catalog, mut transport) = (&self.shared.catalog, &self.without_schemas);
        match kind {
            MessageKind::Tool(name) => {
                if check_visible(catalog.tools.get(&name), &mut request, &mut parts).await? {
                    transport = &self.with_schemas;
                }
            }
            MessageKind::Prompt(name) => {
                _ = check_visible(catalog.prompts.get(&name), &mut request, &mut parts).await?
            }
            MessageKind::Other => {
                request.extend_route(OTHER, &mut parts.extensions);
                let verdict =
                    propagate_challenge(request.admit(&self.handler_rule).await, &request)?;
                parts.extensions.insert(HandlerRuleVerdict(verdict));
            }
            // A `GET` opens the stream of the handler's notifications, so it needs the handler's
            // rule. Clients take a 405 to mean that there is no such stream.
            MessageKind::Protocol
                if parts.method == Method::GET && !request.passes(&self.handler_rule).await? =>
            {
                let error = ErrorData::invalid_request("This caller gets no stream.", None);
                let mut response = error_response(StatusCode::METHOD_NOT_ALLOWED, error);
                (response.headers_mut()).insert(ALLOW, HeaderValue::from_static("POST, DELETE"));
                return Ok(response);
            }
            MessageKind::Handshake | MessageKind::Protocol => {}
        }
        self.hide_foreign_session(&request, &mut parts);

        let response = (transport.handle(Request::from_parts(parts, Full::new(body)))).await;
        if let Some(Ok(opened)) = response.headers().get(&SESSION_ID).map(HeaderValue::to_str) {
            self.add_session(request.owner(), opened).await;
        }
        let is_stream = (response.headers().get(CONTENT_TYPE))
            .is_some_and(|it| it.as_bytes().starts_with(b"text/event-stream"));
        Ok(response.map(|body| match is_stream {
            true => until_access_lost(body, request, id),
            false => body.boxed_unsync(),
        }))
    }

    /// Notes whose it is, and ends another session if there are now too many.
    async fn add_session(&self, owner: Owner, id: &str) {
        let evicted = {
            let open = self.sessions.sessions.read().await;
            let make_room = || self.session_owners.evict(|id| open.contains_key(id));
            (self.session_owners.insert(owner, id, ()))
                .filter(|id| open.contains_key(id.as_str()))
                .or_else(|| (open.len() > MAX_SESSIONS).then(make_room)?)
        };
        if let Some(id) = evicted {
            // If this fails, the session is over already.
            _ = self.sessions.close_session(&id.into()).await;
        }
    }

    async fn read<B>(
        &self,
        parts: &Parts,
        body: B,
    ) -> Result<(Bytes, Message), (StatusCode, ErrorData)>
    where
        B: Body<Data = Bytes, Error: Into<BoxError>>,
    {
        if parts.method != Method::POST {
            return Ok((Bytes::new(), Message::NONE));
        }
        let invalid = |status, why: String| (status, ErrorData::invalid_request(why, None));
        let over = |limit| {
            invalid(
                StatusCode::PAYLOAD_TOO_LARGE,
                format!("The body is over {limit} bytes."),
            )
        };
        let limit = self.without_schemas.config.max_request_body_bytes;
        let body = match Limited::new(body, limit).collect().await {
            Ok(body) => body.to_bytes(),
            Err(error) if error.is::<LengthLimitError>() => return Err(over(limit)),
            Err(error) => {
                return Err(invalid(
                    StatusCode::BAD_REQUEST,
                    format!("The body could not be read: {error}"),
                ));
            }
        };
        let message = Message::read(&body).map_err(|error| (StatusCode::BAD_REQUEST, error))?;
        if matches!(message.kind, MessageKind::Handshake) {
            if body.len() > MAX_HANDSHAKE_BYTES {
                return Err(over(MAX_HANDSHAKE_BYTES));
            }
            let values = serde_json::from_slice(&body).map(|json| count_values(&json));
            if !values.is_ok_and(|count| count <= MAX_HANDSHAKE_VALUES) {
                let why = format!("`initialize` has over {MAX_HANDSHAKE_VALUES} JSON values.");
                return Err(invalid(StatusCode::PAYLOAD_TOO_LARGE, why));
            }
        }
        Ok((body, message))
    }

    /// Replaces the id of somebody else's session, so that rmcp answers exactly as it does for a
    /// session that has ended.
    fn hide_foreign_session(&self, request: &McpRequest, parts: &mut Parts) {
        let owned = |id: &HeaderValue| self.session_owners.get(&request.owner(), id.to_str().ok()?);
        if (parts.headers.get(&SESSION_ID)).is_some_and(|id| owned(id).is_none()) {
            (parts.headers).insert(&SESSION_ID, HeaderValue::from_static("unknown"));
        }
    }
}

/// Whether the caller may learn that the tool or prompt exists. Fails with a challenge.
async fn check_visible<P: Primitive>(
    item: Option<&Item<P>>,
    request: &mut McpRequest,
    parts: &mut Parts,
) -> Result<bool, Refusal> {
    let Some(item) = item else {
        // An anonymous caller gets the same 401 for this as for one that needs a sign-in.
        return request.require_identity().map(|()| false);
    };
    request.extend_route(&item.route, &mut parts.extensions);
    match item.rule {
        Some(rule) => Ok(propagate_challenge(request.screen(rule).await, request)?.is_ok()),
        None => Ok(true),
    }
}

/// The outer `Err` is a refusal to send with its HTTP status. The inner one is a refusal that the
/// client can do nothing about, which is sent as a JSON-RPC error.
fn propagate_challenge(
    verdict: Result<(), Refusal>,
    request: &McpRequest,
) -> Result<Result<(), Refusal>, Refusal> {
    match verdict {
        Err(refusal) if request.is_challenge(&refusal) => Err(refusal),
        verdict => Ok(verdict),
    }
}

fn error_response(status: StatusCode, error: ErrorData) -> Response<ResponseBody> {
    let mut response = Response::new(Full::from(error_json(None, error)).boxed_unsync());
    *response.status_mut() = status;
    (response.headers_mut()).insert(CONTENT_TYPE, HeaderValue::from_static("application/json"));
    response
}

impl<H: ServerHandler, B> Service<Request<B>> for McpService<H>
where
    B: Body<Data = Bytes, Error: Into<BoxError> + Send> + Send + 'static,
{
    type Response = Response<ResponseBody>;
    type Error = Infallible;
    type Future = BoxFuture<'static, Result<Self::Response, Infallible>>;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let inner = self.0.clone();
        let refused = |refusal: Refusal| {
            refusal
                .into_http::<Full<Bytes>>()
                .map(BodyExt::boxed_unsync)
        };
        Box::pin(async move { Ok(inner.serve(request).await.unwrap_or_else(refused)) })
    }
}

impl<H> Clone for McpService<H> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}
