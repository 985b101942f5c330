//! Reading a request and writing an answer. Bad input is refused in the route's own format.

use std::fmt::Display;
use std::future::poll_fn;
use std::pin::pin;

use axum::Json;
use axum::extract::{FromRequest, FromRequestParts, RawPathParams, Request};
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::header::CACHE_CONTROL;
use http::request::Parts;
use http_body::Body as _;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::admin::{Admin, Paging};
use crate::refusal::Rejection;
use crate::request::Context;
use crate::{Caller, GroupId, Refusal, RoleId, TenantId, Timestamp, UserId};

const MAX_BODY_BYTES: u64 = 1 << 20;

/// A parser's message quotes the input, which may be a mebibyte.
const MAX_MESSAGE_CHARS: usize = 1000;

pub(super) type Answer = Result<Response, Refusal>;

pub(super) fn ok(body: impl Serialize) -> Answer {
    Ok(([(CACHE_CONTROL, "no-store")], Json(body)).into_response())
}

pub(super) fn created(body: impl Serialize) -> Answer {
    Ok((StatusCode::CREATED, ok(body)?).into_response())
}

pub(super) fn done<T>(_: T) -> Answer {
    Ok(StatusCode::NO_CONTENT.into_response())
}

fn bad(context: &Context, status: StatusCode, why: impl Display) -> Refusal {
    let why = String::from_iter(why.to_string().chars().take(MAX_MESSAGE_CHARS));
    context.with_format(Rejection::input(status, why))
}

/// A JSON object, whatever the content type says. No body is an empty object.
pub(super) struct Body<T>(pub(super) T);

impl<S: Sync, T: DeserializeOwned> FromRequest<S> for Body<T> {
    type Rejection = Refusal;

    async fn from_request(request: Request, _: &S) -> Result<Self, Refusal> {
        let context = Context::of(request.extensions())?.clone();
        let parsed = read(request.into_body()).await.and_then(|all| parse(&all));
        (parsed.map(Self)).map_err(|(status, why)| bad(&context, status, why))
    }
}

async fn read(body: axum::body::Body) -> Result<Vec<u8>, (StatusCode, String)> {
    let (mut body, mut bytes) = (pin!(body), Vec::new());
    // What is announced counts, so that an oversized body is not waited for.
    while body.size_hint().lower().saturating_add(bytes.len() as u64) <= MAX_BODY_BYTES {
        let Some(frame) = poll_fn(|cx| body.as_mut().poll_frame(cx)).await else {
            return Ok(bytes);
        };
        let unread = |error| format!("the body could not be read: {error}");
        let frame = frame.map_err(|error| (StatusCode::BAD_REQUEST, unread(error)))?;
        bytes.extend_from_slice(&frame.into_data().unwrap_or_default());
    }
    let why = "the body is larger than 1 MiB".to_owned();
    Err((StatusCode::PAYLOAD_TOO_LARGE, why))
}

fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T, (StatusCode, String)> {
    let malformed = |why: &dyn Display| {
        let why = format!("the body is not a JSON object: {why}");
        (StatusCode::BAD_REQUEST, why)
    };
    let bytes = match bytes.trim_ascii() {
        [] => b"{}",
        [b'{', ..] => bytes,
        _ => return Err(malformed(&"it does not start with `{`")),
    };
    let mut json = serde_json::Deserializer::from_slice(bytes);
    let value = serde_path_to_error::deserialize(&mut json).map_err(|error| {
        let why = match error.path().to_string().as_str() {
            _ if !error.inner().is_data() => return malformed(error.inner()),
            "." => error.inner().to_string(),
            field => format!("`{field}`: {}", error.inner()),
        };
        (StatusCode::UNPROCESSABLE_ENTITY, why)
    })?;
    json.end().map_err(|error| malformed(&error))?;
    Ok(value)
}

/// The last `N` parameters of the path. The prefix may have its own before them.
pub(super) struct Ids<const N: usize>(pub(super) [String; N]);

impl<S: Send + Sync, const N: usize> FromRequestParts<S> for Ids<N> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refusal> {
        let all = RawPathParams::from_request_parts(parts, state).await;
        let context = Context::of(&parts.extensions)?;
        let all = all.map_err(|error| bad(context, error.status(), error.body_text()))?;
        let all = Vec::from_iter(all.iter().map(|(_, value)| value.to_owned()));
        let own = all.last_chunk().cloned().map(Self);
        own.ok_or_else(|| {
            context.with_format(Refusal::wiring("a management route lacks a parameter"))
        })
    }
}

/// The query. A parameter that `T` lacks is refused: a misspelt filter must not widen a listing.
pub(super) struct Query<T>(pub(super) T);

impl<S: Sync, T: DeserializeOwned> FromRequestParts<S> for Query<T> {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refusal> {
        let context = Context::of(&parts.extensions)?;
        match axum::extract::Query::try_from_uri(&parts.uri) {
            Ok(query) => Ok(Self(query.0)),
            Err(error) => Err(bad(context, error.status(), error.body_text())),
        }
    }
}

/// The caller of a route that changes something. Its `admin` obeys `?dry_run=true`.
///
/// Any other parameter is refused: a misspelt `dry_run` must not make the change.
pub(super) struct Editor {
    caller: Caller,
    is_dry_run: bool,
}

/// The query of a route that changes something.
#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
#[serde(deny_unknown_fields)]
pub(super) struct Options {
    /// Check the change and answer as usual, but do not make it.
    #[serde(default)]
    dry_run: bool,
}

impl Editor {
    pub(super) fn new(caller: Caller, options: Options) -> Self {
        let is_dry_run = options.dry_run;
        Self { caller, is_dry_run }
    }

    pub(super) fn admin(&self) -> Admin {
        match self.is_dry_run {
            true => self.caller.admin().dry_run(),
            false => self.caller.admin(),
        }
    }
}

impl std::ops::Deref for Editor {
    type Target = Caller;

    fn deref(&self) -> &Caller {
        &self.caller
    }
}

impl<S: Sync> FromRequestParts<S> for Editor {
    type Rejection = Refusal;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refusal> {
        let caller = Caller::from_request_parts(parts, state).await?;
        let Query(options) = Query::from_request_parts(parts, state).await?;
        Ok(Self::new(caller, options))
    }
}

/// Declares a listing's query: the given fields, `after` and `limit`.
macro_rules! listing {
    ($($name:ident { $($field:ident: $type:ty),* })*) => {$(
        #[derive(Deserialize)]
        #[cfg_attr(feature = "utoipa", derive(utoipa::IntoParams), into_params(parameter_in = Query))]
        #[serde(deny_unknown_fields)]
        pub(super) struct $name {
            $(pub(super) $field: $type,)*
            /// The `next` of the previous page.
            after: Option<String>,
            /// The most items that the page may have.
            limit: Option<u32>,
        }

        impl $name {
            pub(super) fn paging(&self) -> Paging {
                Paging {
                    after: self.after.clone(),
                    limit: self.limit.unwrap_or(Paging::default().limit),
                    by_name: false,
                }
            }
        }
    )*};
}

listing! {
    Listing {}
    TenantListing { tenant: Option<TenantId> }
    Search { q: Option<String>, by_name: Option<bool> }
    TenantSearch { tenant: Option<TenantId>, q: Option<String>, by_name: Option<bool> }
    UserSearch {
        tenant: Option<TenantId>,
        q: Option<String>,
        by_name: Option<bool>,
        role: Option<RoleId>,
        group: Option<GroupId>,
        archived: Option<bool>,
        service_account: Option<bool>,
        inactive_since: Option<Timestamp>
    }
    AuditSearch {
        tenant: Option<TenantId>,
        actor: Option<UserId>,
        subject: Option<String>,
        action: Option<String>,
        since: Option<Timestamp>,
        until: Option<Timestamp>
    }
    OrganizationListing { parent: Option<TenantId>, permission: Option<String> }
    HolderListing { permission: String, tenant: Option<TenantId> }
}
