//! A rule on a whole service.

use std::task::{self, Poll};

use http::{Request, Response};
use tower_layer::Layer;
use tower_service::Service;

use super::body::ResponseBody;
use super::future::{Gate, ResponseFuture};
use crate::decision::Stage;
use crate::refusal::{grpc_content_type, is_grpc};
use crate::request::{Context, InFlight};
use crate::{Authz, Rule, SetupError};

/// Lets a request through to any tower service only if its caller satisfies a rule. Made by
/// [`Authz::require`].
///
/// The [`Caller`](crate::Caller) is then in the request's extensions. A refusal is a response, a gRPC one for a
/// gRPC request, so the service's error type is unchanged. CORS goes outside this layer: a
/// preflight carries no credential.
///
/// ```
/// # #[cfg(feature = "axum")]
/// # fn wire(routes: axum::Router, authz: authz_layer::Authz) -> Result<(), authz_layer::SetupError> {
/// // Every route of a plain axum router needs a caller, annotated or not. So does its fallback.
/// let app = routes.layer(authz.require(authz_layer::rule!(authenticated))?);
/// # Ok(()) }
/// ```
#[derive(Debug, Clone)]
pub struct RequireLayer {
    /// `None` inside a checked router, whose `protect` adds the layer later.
    authz: Option<Authz>,
    rule: Rule,
}

impl Authz {
    /// A layer that lets through only the callers who satisfy `rule`.
    ///
    /// It also serves as [`layer`](Self::layer) for the handlers inside, unless `protect` or `layer`
    /// has given them to another `Authz`.
    ///
    /// # Errors
    ///
    /// The rule does not fit the policy, or is a listing.
    pub fn require(&self, rule: Rule) -> Result<RequireLayer, SetupError> {
        if let Some(rule) = &rule.0 {
            self.register_for_service(rule.text)?;
        }
        let authz = Some(self.clone());
        Ok(RequireLayer { authz, rule })
    }
}

impl RequireLayer {
    /// For a service that is mounted on a checked router.
    #[cfg(feature = "axum")]
    pub(crate) fn mounted(rule: Rule) -> Self {
        Self { authz: None, rule }
    }

    /// Its rule, unless it is public or another `Authz` judges it, under a policy of its own.
    #[cfg(feature = "axum")]
    pub(crate) fn rule_under(&self, authz: &Authz) -> Option<crate::rule::RuleText> {
        let is_judge = self.authz.as_ref().is_none_or(|own| own.is(authz));
        Some(self.rule.0.as_ref().filter(|_| is_judge)?.text)
    }
}

impl<S> Layer<S> for RequireLayer {
    type Service = RequireService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        RequireService {
            inner,
            layer: self.clone(),
        }
    }
}

/// The service that [`RequireLayer`] wraps around another.
#[derive(Debug, Clone)]
pub struct RequireService<S> {
    inner: S,
    layer: RequireLayer,
}

impl<S, B, ResBody> Service<Request<B>> for RequireService<S>
where
    S: Service<Request<B>, Response = Response<ResBody>> + Clone,
{
    type Response = Response<ResponseBody<ResBody>>;
    type Error = S::Error;
    type Future = ResponseFuture<S, B>;

    fn poll_ready(&mut self, cx: &mut task::Context<'_>) -> Poll<Result<(), S::Error>> {
        self.inner.poll_ready(cx)
    }

    fn call(&mut self, mut request: Request<B>) -> Self::Future {
        let gate = |context: &Context| Gate::new(context, self.layer.rule.0.as_ref(), Stage::Full);
        let (gate, in_flight) = match &self.layer.authz {
            Some(authz) => {
                let (context, in_flight) = Context::for_layer(authz, &mut request);
                (gate(&context), in_flight)
            }
            None => (
                Context::for_service(request.extensions_mut())
                    .map_or_else(|refusal| Gate::Decided(Err(refusal)), gate),
                InFlight::default(),
            ),
        };
        let grpc = is_grpc(&request).then(|| grpc_content_type(&request));
        ResponseFuture::new(&mut self.inner, request, gate, grpc.flatten(), in_flight)
    }
}
