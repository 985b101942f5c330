//! axum-extra's typed paths.
//!
//! Its own `typed_get` wants the path as the first extractor, and that is the guard.

use axum_extra::routing::TypedPath;

use super::annotated::Extractors;
use super::handler::{HandlerHasRule, Routable};
use super::method;
use super::router::Router;

/// An extractor of the typed path `P`.
#[diagnostic::on_unimplemented(message = "the handler's first argument is not a typed path")]
pub trait ExtractsPath<P> {}

impl<P: TypedPath> ExtractsPath<P> for P {}
impl<P: TypedPath> ExtractsPath<P> for Option<P> {}
impl<P: TypedPath, E> ExtractsPath<P> for Result<P, E> {}

macro_rules! typed {
    ($($name:ident $method:ident)*) => {
        impl<S: Clone + Send + Sync + 'static> Router<S> {$(
            #[doc = concat!("Adds a `", stringify!($method), "` route at the `TypedPath` that is the handler's first argument.")]
            #[track_caller]
            pub fn $name<H, T, P>(self, handler: H) -> Self
            where
                H: Routable<T, S> + HandlerHasRule<T>,
                T: Extractors<Second: ExtractsPath<P>>,
                P: TypedPath,
            {
                self.route(P::PATH, method::$method(handler))
            }
        )*}
    };
}

typed! {
    typed_connect connect typed_delete delete typed_get get typed_head head typed_options options
    typed_patch patch typed_post post typed_put put typed_trace trace
}
