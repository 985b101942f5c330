//! Each rule as an attribute, on a handler and on a tonic method, and as a value.
//!
//! Every endpoint reports its caller and what its filter kept. Expressions read the header `value`.
//! Some have a shadow, of which the oracle knows nothing.

use std::convert::Infallible;

use authz_layer::{Caller, Filter, Refusal, guarded, public, require, rule, shadow};
use axum::body::Body;
use axum::handler::Handler;
use http::HeaderMap;
use http::request::Parts;
use tonic::{Request, Response, Status};

use crate::pb::{self, Nothing, Report};
use crate::plan::Rule;
use crate::sides::DOCS;

pub fn report(caller: Option<Caller>, kept: &[&str]) -> String {
    let Some(caller) = caller else {
        return format!("nobody, sees {kept:?}");
    };
    let (user, via, tenant) = (caller.user(), caller.via(), caller.tenant().unwrap());
    format!("{user} of {tenant} by {via}, sees {kept:?}")
}

fn value(headers: &HeaderMap) -> &str {
    headers["value"].to_str().unwrap()
}

pub fn layer_rule(rule: Rule) -> authz_layer::Rule {
    match rule {
        Rule::Public => authz_layer::Rule::public(),
        Rule::Authenticated => rule!(authenticated),
        Rule::X => rule!(perm = "a:x"),
        Rule::Y => rule!(perm = "a:y"),
        Rule::PowerUser => rule!(min_role = "PowerUser"),
        Rule::AnonymousOrSession => rule!(any(anonymous, session_only)),
        Rule::InTenant(side) => rule!(perm = "a:x", tenant = side.name()),
        Rule::Owns(doc) => rule!(perm = "docs:read", owner, resource("doc", doc)),
        _ => panic!("{rule:?} needs a handler"),
    }
}

/// Evaluates `$then` with the handler that has this rule. Each is of another type.
macro_rules! with_handler {
    ($rule:expr, |$handler:ident| $then:expr) => {
        $crate::endpoints::with_handler!(@each $rule, $handler, $then,
            Public open, Authenticated authenticated, X x, Y y, PowerUser power_user,
            AnonymousOrSession anonymous_or_session, InTenant in_tenant, Owns owns, When when,
            ListAll list_all, ListOwn list_own, ListOwnAfterSibling list_own_after_sibling)
    };
    (@each $rule:expr, $handler:ident, $then:expr, $($variant:ident $name:ident),*) => {
        match $rule {$(
            $crate::plan::Rule::$variant { .. } => {
                let $handler = $crate::endpoints::$name;
                $then
            }
        )*}
    };
}
pub(crate) use with_handler;

#[public]
pub async fn open(caller: Option<Caller>) -> String {
    report(caller, &[])
}

#[require(authenticated)]
pub async fn authenticated(caller: Caller) -> String {
    report(Some(caller), &[])
}

#[require(perm = "a:x")]
pub async fn x(caller: Option<Caller>) -> String {
    report(caller, &[])
}

#[require(perm = "a:y")]
#[shadow(min_role = "PowerUser", session_only)]
pub async fn y(caller: Option<Caller>) -> String {
    report(caller, &[])
}

#[require(min_role = "PowerUser")]
pub async fn power_user(caller: Option<Caller>) -> String {
    report(caller, &[])
}

#[require(any(anonymous, session_only))]
pub async fn anonymous_or_session(caller: Option<Caller>) -> String {
    report(caller, &[])
}

#[require(perm = "a:x", tenant = value(&headers))]
pub async fn in_tenant(caller: Option<Caller>, headers: HeaderMap) -> String {
    report(caller, &[])
}

#[require(perm = "docs:read", owner, resource("doc", value(&headers)))]
pub async fn owns(caller: Option<Caller>, headers: HeaderMap) -> String {
    report(caller, &[])
}

#[require(perm = "a:y", when = value(&headers) == "true")]
pub async fn when(caller: Option<Caller>, headers: HeaderMap) -> String {
    report(caller, &[])
}

#[shadow(perm = "docs:read", owner, resource("doc", "memo"))]
#[require(perm = "a:x", resource("doc"))]
pub async fn list_all(caller: Option<Caller>, filter: Filter) -> Result<String, Refusal> {
    Ok(report(caller, &filter.keep(DOCS, |doc| doc).await?))
}

#[require(perm = "docs:read", owner, resource("doc"))]
pub async fn list_own(caller: Option<Caller>, filter: Filter) -> Result<String, Refusal> {
    Ok(report(caller, &filter.keep(DOCS, |doc| doc).await?))
}

#[require(perm = "docs:read", owner, resource("doc"))]
pub async fn list_own_after_sibling(
    caller: Option<Caller>,
    filter: Filter,
    parts: Parts,
) -> Result<String, Refusal> {
    let request = http::Request::from_parts(parts, Body::empty());
    assert_eq!(Handler::call(list_all, request, ()).await.status(), 200);
    Ok(report(caller, &filter.keep(DOCS, |doc| doc).await?))
}

pub async fn unannotated() -> &'static str {
    "open"
}

pub async fn service(request: http::Request<Body>) -> Result<http::Response<String>, Infallible> {
    let caller = request.extensions().get().cloned();
    Ok(http::Response::new(report(caller, &[])))
}

pub struct Methods;

type Reply = Result<Response<Report>, Status>;

async fn reply(request: &Request<Nothing>, kept: &[&str]) -> Reply {
    let text = report(Caller::from_grpc(request).await.ok(), kept);
    Ok(Response::new(Report { text }))
}

fn metadata(request: &Request<Nothing>) -> &str {
    request.metadata().get("value").unwrap().to_str().unwrap()
}

#[guarded]
#[tonic::async_trait]
impl pb::annotated_server::Annotated for Methods {
    #[public]
    #[shadow(perm = "a:y", tenant = "crm")]
    async fn public(&self, request: Request<Nothing>) -> Reply {
        reply(&request, &[]).await
    }

    #[require(authenticated)]
    async fn authenticated(&self, request: Request<Nothing>) -> Reply {
        reply(&request, &[]).await
    }

    #[require(perm = "a:x")]
    async fn x(&self, request: Request<Nothing>) -> Reply {
        reply(&request, &[]).await
    }

    #[require(perm = "a:y")]
    async fn y(&self, request: Request<Nothing>) -> Reply {
        reply(&request, &[]).await
    }

    #[require(perm = "a:x", tenant = metadata(&request))]
    async fn in_tenant(&self, request: Request<Nothing>) -> Reply {
        reply(&request, &[]).await
    }

    #[require(perm = "docs:read", owner, resource("doc", metadata(&request)))]
    async fn owns(&self, request: Request<Nothing>) -> Reply {
        reply(&request, &[]).await
    }

    #[shadow(perm = "docs:read", owner, resource("doc", metadata(&request).parse::<u8>()?))]
    #[require(perm = "a:y", when = metadata(&request) == "true")]
    async fn when(&self, request: Request<Nothing>) -> Reply {
        reply(&request, &[]).await
    }

    #[require(perm = "docs:read", owner, resource("doc"))]
    async fn list_own(&self, request: Request<Nothing>) -> Reply {
        let filter = Filter::from_grpc(&request)?;
        reply(&request, &filter.keep(DOCS, |doc| doc).await?).await
    }
}

#[tonic::async_trait]
impl pb::foreign_server::Foreign for Methods {
    async fn call(&self, _: Request<Nothing>) -> Reply {
        let text = "open".to_owned();
        Ok(Response::new(Report { text }))
    }
}
