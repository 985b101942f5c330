//! Reading a handler's rule from the types of its extractors.

#[cfg(feature = "manage")]
pub(crate) mod or_app;

use crate::request::{Deferred, Guard, ListingGuard, Public, Shadowed};
use crate::rule::{RuleText, RuleType};

/// The extractor list `T` of an `axum::handler::Handler<T, S>`.
///
/// Every list has a `First`, so a missing attribute fails on [`Annotated`], whose message is ours.
/// A bound on the list itself would be reported as a mismatched signature.
pub trait Extractors: 'static {
    /// The first extractor.
    type First;
    /// The second, which is the first that the handler's author wrote.
    type Second;
}

impl<M: 'static> Extractors for (M,) {
    type First = ();
    type Second = ();
}

impl<M: 'static, First: 'static> Extractors for (M, First) {
    type First = First;
    type Second = ();
}

macro_rules! extractors {
    ($($rest:ident)*) => {
        impl<M: 'static, First: 'static, Second: 'static, $($rest: 'static),*> Extractors for (M, First, Second, $($rest),*) {
            type First = First;
            type Second = Second;
        }
        extractors!(@shorter $($rest)*);
    };
    (@shorter) => {};
    (@shorter $dropped:ident $($rest:ident)*) => { extractors!($($rest)*); };
}

extractors!(B C D E F G H I J K L N O P);

/// The hidden first argument that `#[require]` or `#[public]` adds.
#[diagnostic::on_unimplemented(
    message = "this handler declares no access rule",
    label = "add `#[require(…)]` or `#[public]` to it",
    note = "the checked router accepts only annotated handlers; give a closure its rule with `with_rule`"
)]
pub trait Annotated: sealed::Sealed {
    /// `None` for `#[public]`.
    fn rule() -> Option<RuleText>;
}

mod sealed {
    pub trait Sealed {}

    impl Sealed for super::Public {}
    impl<S> Sealed for super::Guard<S> {}
    impl<S> Sealed for super::ListingGuard<S> {}
    impl<S> Sealed for super::Deferred<S> {}
    impl<G> Sealed for super::Shadowed<G> {}
}

#[diagnostic::do_not_recommend]
impl Annotated for Public {
    fn rule() -> Option<RuleText> {
        None
    }
}

#[diagnostic::do_not_recommend]
impl<S: RuleType> Annotated for Guard<S> {
    fn rule() -> Option<RuleText> {
        Some(RuleText::of::<S>())
    }
}

#[diagnostic::do_not_recommend]
impl<S: RuleType> Annotated for Deferred<S> {
    fn rule() -> Option<RuleText> {
        Some(RuleText::of::<S>())
    }
}

#[diagnostic::do_not_recommend]
impl<S: RuleType> Annotated for ListingGuard<S> {
    fn rule() -> Option<RuleText> {
        Some(RuleText::of::<S>())
    }
}

#[diagnostic::do_not_recommend]
impl<G: Annotated> Annotated for Shadowed<G> {
    fn rule() -> Option<RuleText> {
        G::rule()
    }
}
