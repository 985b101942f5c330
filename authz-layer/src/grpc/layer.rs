//! The layer of a tonic server.

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{self, Poll};

use http::header::CONTENT_TYPE;
use http::{HeaderValue, Method, Request, Response, StatusCode};
use pin_project_lite::pin_project;
use tonic::Status;
use tower_layer::Layer;
use tower_service::Service;

use super::services::Table;
use crate::Authz;
use crate::layer::{Gate, ResponseBody, ResponseFuture};
use crate::refusal::grpc_content_type;
use crate::request::Context;

/// Refuses calls that cannot pass, before their message is decoded. Made by
/// [`Services::protect`](super::Services::protect).
///
/// It admits nobody to a guarded method: the method's own check decides.
#[derive(Debug, Clone)]
pub struct GrpcLayer {
    authz: Authz,
    table: Arc<Table>,
}

impl GrpcLayer {
    pub(super) fn new(authz: Authz, table: Table) -> Self {
        let table = Arc::new(table);
        Self { authz, table }
    }
}

impl<S> Layer<S> for GrpcLayer {
    type Service = GrpcService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        let layer = self.clone();
        GrpcService { inner, layer }
    }
}

/// The service that [`GrpcLayer`] wraps around a server's routes.
#[derive(Debug, Clone)]
pub struct GrpcService<S> {
    inner: S,
    layer: GrpcLayer,
}

impl<S, B, ResBody> Service<Request<B>> for GrpcService<S>
where
    S: Service<Request<B>, Response = Response<ResBody>> + Clone,
{
    type Response = Response<ResponseBody<ResBody>>;
    type Error = S::Error;
    type Future = GrpcFuture<S, B>;

    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, mut request: Request<B>) -> Self::Future {
        // No proxy asks this layer by subrequest, so the content type is enough, as gRPC-Web needs.
        let grpc = grpc_content_type(&request);
        // tonic would serve a `GET`, which any site can make a browser send with its cookies.
        if request.method() != Method::POST {
            return GrpcFuture { known: None, grpc };
        }
        let path = request.uri().path();
        let Some((rule, stage, route)) = self.layer.table.find(path) else {
            tracing::warn!(
                path,
                "refused a gRPC method that has no rule; if it exists, list its service with `Services::guarded` or `Services::mount`"
            );
            return GrpcFuture { known: None, grpc };
        };
        let in_flight = Context::attach(&self.layer.authz, &mut request);
        if self.layer.authz.decider().reporter.wants_route()
            && let Some(context) = request.extensions_mut().get_mut::<Context>()
        {
            context.route = Some(route.clone());
        }
        let gate = match Context::of(request.extensions()) {
            Ok(context) => Gate::new(context, rule, stage),
            Err(refusal) => Gate::Decided(Err(refusal)),
        };
        let known = ResponseFuture::new(&mut self.inner, request, gate, grpc, in_flight);
        let known = Some(known);
        GrpcFuture { known, grpc: None }
    }
}

pin_project! {
    /// The future of a [`GrpcService`].
    pub struct GrpcFuture<S, B>
    where
        S: Service<Request<B>>,
    {
        #[pin]
        known: Option<ResponseFuture<S, B>>,
        grpc: Option<HeaderValue>,
    }
}

impl<S, B, ResBody> Future for GrpcFuture<S, B>
where
    S: Service<Request<B>, Response = Response<ResBody>>,
{
    type Output = Result<Response<ResponseBody<ResBody>>, S::Error>;

    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        match this.known.as_pin_mut() {
            Some(known) => known.poll(cx),
            None => Poll::Ready(Ok(unknown(this.grpc.clone()))),
        }
    }
}

/// The layer cannot tell a forgotten service from one that does not exist, and clients rely on this
/// status to fall back, as from one version of reflection to another.
fn unknown<B: Default>(grpc: Option<HeaderValue>) -> Response<B> {
    if let Some(content_type) = grpc {
        let mut response = Status::unimplemented("No such method is open to callers.").into_http();
        response.headers_mut().insert(CONTENT_TYPE, content_type);
        return response;
    }
    let mut response = Response::default();
    *response.status_mut() = StatusCode::NOT_FOUND;
    response
}

impl<S: Service<Request<B>>, B> fmt::Debug for GrpcFuture<S, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("GrpcFuture").finish_non_exhaustive()
    }
}
