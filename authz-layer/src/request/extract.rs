//! axum's extractors.

use std::marker::PhantomData;

use axum::extract::{FromRequestParts, OptionalFromRequestParts};
use http::request::Parts;

use super::call::{Call, Shadowed};
use super::caller::Caller;
use super::context::{Context, HandlerRule};
use super::filter::Filter;
use super::guard::{Deferred, Guard, ListingGuard, Public};
use super::loaded::Loaded;
use crate::decision::Stage;
use crate::rule::{RuleText, RuleType};
use crate::{ErrorFormat, Refusal};

impl<State: Sync> FromRequestParts<State> for Public {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Refusal> {
        Context::for_handler(&mut parts.extensions, HandlerRule::None).map(|_| Self(()))
    }
}

impl<State: Sync, S: RuleType> FromRequestParts<State> for Guard<S> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Refusal> {
        (admit(parts, RuleText::of::<S>()).await).map_err(with_reason::<S>)?;
        Ok(Self(PhantomData))
    }
}

impl<State: Sync, S: RuleType> FromRequestParts<State> for ListingGuard<S> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Refusal> {
        let context = admit(parts, RuleText::of::<S>()).await?;
        Ok(Self(context.clone(), PhantomData))
    }
}

#[inline]
async fn admit(parts: &mut Parts, rule: RuleText) -> Result<&Context, Refusal> {
    let context = Context::for_handler(&mut parts.extensions, HandlerRule::of(rule, false))?;
    context.decide(rule, Stage::Full).await?;
    Ok(context)
}

impl<State: Sync, S: RuleType> FromRequestParts<State> for Deferred<S> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Refusal> {
        let rule = HandlerRule::of(RuleText::of::<S>(), true);
        let context = Context::for_handler(&mut parts.extensions, rule)?;
        Self::new(context).await.map_err(with_reason::<S>)
    }
}

impl<State: Sync, G> FromRequestParts<State> for Shadowed<G>
where
    G: FromRequestParts<State, Rejection = Refusal>,
{
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &State) -> Result<Self, Refusal> {
        let guard = G::from_request_parts(parts, state).await?;
        Ok(Self(guard, Call(parts.extensions.get().cloned())))
    }
}

fn with_reason<S: RuleType>(refusal: Refusal) -> Refusal {
    match S::REASON.filter(|_| refusal.denial().is_some()) {
        Some(reason) => refusal.because(reason),
        None => refusal,
    }
}

impl<State: Sync> FromRequestParts<State> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Refusal> {
        Self::of(Context::of(&parts.extensions)?).await
    }
}

impl<State: Sync> OptionalFromRequestParts<State> for Caller {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Option<Self>, Refusal> {
        Self::optional(Context::of(&parts.extensions)?).await
    }
}

impl<State: Sync> FromRequestParts<State> for Filter {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Refusal> {
        Context::of(&parts.extensions).map(Self::of)
    }
}

impl<State: Sync, T: 'static> FromRequestParts<State> for Loaded<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Refusal> {
        Context::of(&parts.extensions).map(Self::of)
    }
}

impl<State: Sync> FromRequestParts<State> for ErrorFormat {
    type Rejection = std::convert::Infallible;

    async fn from_request_parts(parts: &mut Parts, _: &State) -> Result<Self, Self::Rejection> {
        Ok(Self::of(&parts.extensions))
    }
}
