//! What a method reads from its request.

use std::sync::Arc;

use http::header::WWW_AUTHENTICATE;
use tonic::metadata::MetadataMap;
use tonic::{Request, Status};

use crate::request::{Call, Context, HandlerRule};
use crate::rule::{RuleText, RuleType};
use crate::{Caller, Filter, Loaded, Refusal};

const NO_LAYER: &str = "an annotated gRPC method ran without its layer: add `.layer(services.protect(&authz)?)` to the server, and let interceptors keep the request's extensions";

impl Call {
    /// The start of a `#[public]` method.
    #[inline]
    pub fn public_grpc<T>(request: &mut Request<T>) -> Result<Self, Refusal> {
        Self::grpc(request, HandlerRule::None)
    }

    /// The start of a method that has a rule.
    #[inline]
    pub fn guarded_grpc<S: RuleType, T>(
        request: &mut Request<T>,
        is_deferred: bool,
    ) -> Result<Self, Refusal> {
        Self::grpc(request, HandlerRule::of(RuleText::of::<S>(), is_deferred))
    }

    #[inline]
    fn grpc<T>(request: &mut Request<T>, rule: HandlerRule) -> Result<Self, Refusal> {
        context_of(request)?;
        let context = Context::for_handler(request.extensions_mut(), rule)?;
        Ok(Self(Some(context.clone())))
    }
}

/// Fails if the layer is missing, or the request is no `POST`.
fn context_of<T>(request: &Request<T>) -> Result<&Context, Refusal> {
    let extensions = request.extensions();
    match extensions.get::<Context>() {
        // tonic would serve a `GET`, which the cross-origin test takes to change nothing.
        Some(context) if !context.identification().presented.is_post => {
            Err(context.with_format(Refusal::malformed("A gRPC call is a POST request.")))
        }
        Some(_) => Context::of(extensions),
        None => Err(Refusal::wiring(NO_LAYER)),
    }
}

impl Caller {
    /// Who calls a tonic method: `Caller::from_grpc(&request).await?`.
    ///
    /// # Errors
    ///
    /// The caller is anonymous, or could not be identified.
    pub fn from_grpc<T>(
        request: &Request<T>,
    ) -> impl Future<Output = Result<Self, Refusal>> + Send + use<T> {
        // Not an `async fn`, which would be `Send` only for a message that is `Sync`.
        let context = context_of(request).cloned();
        async move { Self::of(&context?).await }
    }
}

impl Filter {
    /// The filter of a tonic method whose rule is a listing: `Filter::from_grpc(&request)?`.
    ///
    /// # Errors
    ///
    /// The layer is missing.
    pub fn from_grpc<T>(request: &Request<T>) -> Result<Self, Refusal> {
        context_of(request).map(Self::of)
    }
}

impl<T: 'static> Loaded<T> {
    /// The row of a tonic method whose rule names one resource: `Loaded::<Doc>::from_grpc(&request)?`.
    ///
    /// # Errors
    ///
    /// The layer is missing.
    pub fn from_grpc<M>(request: &Request<M>) -> Result<Self, Refusal> {
        context_of(request).map(Self::of)
    }
}

/// The status has the refusal as its `source`, and the challenge as `www-authenticate` metadata.
impl From<Refusal> for Status {
    fn from(refusal: Refusal) -> Self {
        let challenge = refusal.challenge().map(|value| (WWW_AUTHENTICATE, value));
        let metadata = MetadataMap::from_headers(challenge.into_iter().collect());
        let code = refusal.grpc_code().into();
        let mut status = Self::with_metadata(code, refusal.message(), metadata);
        status.set_source(Arc::new(refusal));
        status
    }
}
