//! The handlers that the checked router takes.

use std::marker::PhantomData;

use axum::handler::{Handler, Layered};

use super::annotated::{Annotated, Extractors};
use super::entry::Access;
use crate::rule::RuleText;
use crate::{RequireLayer, Rule};

/// An axum handler, or one made by [`with_rule`]. With [`HasRule`] on its `T`, the checked router
/// takes it. Name both to write a generic helper:
///
/// ```
/// use authz_layer::routing::{HasRule, Routable, Router, get};
///
/// fn page<H: Routable<T, ()>, T: HasRule>(path: &str, handler: H) -> Router {
///     Router::new().route(path, get(handler))
/// }
/// ```
// Two traits, so that a wrong signature and a missing rule each get their own message.
#[diagnostic::on_unimplemented(
    message = "axum cannot call this handler",
    label = "one of its arguments is no extractor, it returns no response, or its future is not `Send`",
    note = "put `#[axum::debug_handler]` below its `#[require(…)]` or `#[public]` to learn which"
)]
pub trait Routable<T, S> {
    #[doc(hidden)]
    type Handler: Handler<Self::Extractors, S>;
    #[doc(hidden)]
    type Extractors: 'static;

    /// `attribute` is the rule of the first extractor.
    #[doc(hidden)]
    fn __split(self, attribute: Option<RuleText>) -> (Access, Self::Handler);
}

#[diagnostic::do_not_recommend]
impl<H: Handler<T, S>, T: Extractors, S> Routable<T, S> for H {
    type Handler = H;
    type Extractors = T;

    fn __split(self, attribute: Option<RuleText>) -> (Access, H) {
        (Access::of_attribute(attribute), self)
    }
}

/// The `T` of a handler that has `#[require]` or `#[public]`, or was made by [`with_rule`].
#[diagnostic::on_unimplemented(
    message = "this handler declares no access rule",
    label = "add `#[require(…)]` or `#[public]` to it",
    note = "give a closure its rule with `with_rule`"
)]
pub trait HasRule: 'static {
    #[doc(hidden)]
    fn __rule() -> Option<RuleText>;
}

#[diagnostic::do_not_recommend]
impl<T: Extractors<First: Annotated>> HasRule for T {
    fn __rule() -> Option<RuleText> {
        T::First::rule()
    }
}

/// `T: HasRule`, restated as a bound on the handler.
///
/// A compile error can print only the types in the bound that failed. `T` is the list of extractors,
/// so an error about [`HasRule`] can neither name the handler nor point at it.
#[diagnostic::on_unimplemented(
    message = "this handler declares no access rule: `{Self}`",
    label = "add `#[require(…)]` or `#[public]` to it",
    note = "give a closure its rule with `with_rule`; in a generic function, add the bound `T: HasRule`"
)]
pub trait HandlerHasRule<T> {
    /// The rule of the handler's attribute.
    fn attribute_rule() -> Option<RuleText>;
}

#[diagnostic::do_not_recommend]
impl<H, T: HasRule> HandlerHasRule<T> for H {
    fn attribute_rule() -> Option<RuleText> {
        T::__rule()
    }
}

/// Separates a handler into its access rule and the handler that axum is given.
pub(super) fn split<H, T, S>(handler: H) -> (Access, H::Handler)
where
    H: Routable<T, S> + HandlerHasRule<T>,
{
    handler.__split(H::attribute_rule())
}

/// Gives a rule to a handler that can have no attribute, such as a closure.
///
/// ```
/// use authz_layer::routing::{Router, get, with_rule};
/// use authz_layer::{Rule, rule};
///
/// let routes: Router = Router::new()
///     .route("/health", get(with_rule(Rule::public(), async || "ok")))
///     .route("/models", get(with_rule(rule!(perm = "models:list"), async || "llama")));
/// ```
pub fn with_rule<H>(rule: Rule, handler: H) -> WithRule<H> {
    WithRule { rule, handler }
}

/// A handler and its rule. Made by [`with_rule`].
#[derive(Debug, Clone)]
pub struct WithRule<H> {
    rule: Rule,
    handler: H,
}

/// Marks the `T` of a [`WithRule`], so that its impls do not overlap those for plain handlers.
#[derive(Debug)]
pub struct Explicit<T>(PhantomData<T>);

/// There is no attribute to read: `WithRule` enforces its rule with a layer.
#[diagnostic::do_not_recommend]
impl<T: 'static> HasRule for Explicit<T> {
    fn __rule() -> Option<RuleText> {
        None
    }
}

#[diagnostic::do_not_recommend]
impl<H, T, S> Routable<Explicit<T>, S> for WithRule<H>
where
    H: Handler<T, S>,
    T: 'static,
    S: Clone + Send + Sync + 'static,
{
    type Handler = Layered<RequireLayer, H, T, S>;
    type Extractors = T;

    fn __split(self, _: Option<RuleText>) -> (Access, Self::Handler) {
        let access = Access::of_service(&self.rule);
        (access, self.handler.layer(RequireLayer::mounted(self.rule)))
    }
}
