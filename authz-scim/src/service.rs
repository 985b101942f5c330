//! From an HTTP request to an endpoint, and back.

use std::sync::Arc;

use authz_layer::admin::provisioning::Provisioner;
use authz_layer::{Refusal, Timestamp};
use axum::body::Body;
use axum::extract::{OriginalUri, Request};
use axum::http::request::Parts;
use axum::http::{HeaderValue, Method, StatusCode, header};
use axum::response::{IntoResponse, Response};
use percent_encoding::percent_decode_str;
use serde_json::{Value, json};

use crate::body::read;
use crate::error::{Error, Result};
use crate::query::{Page, Query};
use crate::schema::{GROUP, Object, Schema, USER};
use crate::{Scim, discovery, groups, users};

/// One authenticated request.
pub(crate) struct Call<'a> {
    pub(crate) provisioner: &'a Provisioner,
    /// The URL at which the endpoints are mounted.
    base: String,
    pub(crate) query: Query,
}

impl Call<'_> {
    pub(crate) fn location(&self, schema: &Schema, id: &str) -> String {
        format!("{}/{}s/{id}", self.base, schema.name)
    }

    pub(crate) fn reference(&self, schema: &Schema, id: &str) -> Value {
        json!({"value": id, "$ref": self.location(schema, id)})
    }

    /// What every resource has.
    pub(crate) fn resource(
        &self,
        schema: &Schema,
        id: &str,
        created: Timestamp,
        modified: Timestamp,
    ) -> Object {
        let meta = json!({
            "resourceType": schema.name,
            "created": created,
            "lastModified": modified,
            "location": self.location(schema, id),
        });
        let fields = [
            ("schemas", json!([schema.id])),
            ("id", id.into()),
            ("meta", meta),
        ];
        Object::from_iter(fields.map(|(name, value)| (name.to_owned(), value)))
    }

    pub(crate) fn show(&self, schema: &Schema, resource: Object) -> Response {
        ok(&self.query.project(schema, resource))
    }

    pub(crate) fn created(&self, schema: &Schema, id: &str, resource: Object) -> Response {
        let mut response = self.show(schema, resource);
        *response.status_mut() = StatusCode::CREATED;
        let location = HeaderValue::try_from(self.location(schema, id)).ok();
        (response.headers_mut()).extend(location.map(|url| (header::LOCATION, url)));
        response
    }
}

pub(crate) async fn serve(scim: Arc<Scim>, request: Request) -> Response {
    let (request, body) = request.into_parts();
    let provisioner = match scim
        .authz
        .provisioner(bearer(&request).unwrap_or_default())
        .await
    {
        Ok(provisioner) => provisioner,
        Err(refusal) => return failure(&refusal.into()),
    };
    match route(&scim, &provisioner, &request, body).await {
        Ok(response) => response,
        Err(error) => {
            // If the store is failing, a second write would only double the wait.
            if error.status != StatusCode::SERVICE_UNAVAILABLE
                && let Err(why) = record_failure(&provisioner, &request, &error).await
            {
                tracing::warn!(reason = why.to_string(), "a SCIM error was not noted");
            }
            failure(&error)
        }
    }
}

/// Records a failed request on its connection. Only a known endpoint is kept from the path, since
/// the rest may be somebody's name.
async fn record_failure(
    provisioner: &Provisioner,
    request: &Parts,
    error: &Error,
) -> std::result::Result<(), Refusal> {
    let path = percent_decode_str(request.uri.path().trim_matches('/')).decode_utf8_lossy();
    let (endpoint, id) = path.split_once('/').unwrap_or((&path, ""));
    let known = [
        "",
        "Users",
        "Groups",
        ".search",
        "Bulk",
        "Me",
        "Schemas",
        "ResourceTypes",
        "ServiceProviderConfig",
    ];
    let shown = if known.contains(&endpoint) {
        endpoint
    } else {
        "…"
    };
    let line = format!("{} /{shown}", request.method);
    let user = Some(id).filter(|id| endpoint == "Users" && !id.is_empty());
    (provisioner.note_failed_request(error.status, &error.detail, Some(&line), user)).await
}

fn bearer(request: &Parts) -> Option<&str> {
    let mut headers = request.headers.get_all(header::AUTHORIZATION).iter();
    let only = headers.next().filter(|_| headers.next().is_none())?;
    let (scheme, token) = only.to_str().ok()?.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

async fn route(
    scim: &Scim,
    provisioner: &Provisioner,
    request: &Parts,
    body: Body,
) -> Result<Response> {
    let path = request.uri.path();
    let whole = request.extensions.get::<OriginalUri>();
    let prefix = whole.and_then(|whole| whole.path().strip_suffix(path.trim_start_matches('/')));
    let prefix = prefix.map(|prefix| prefix.trim_end_matches('/'));
    let mut call = Call {
        provisioner,
        base: format!("{}{}", scim.url_prefix, prefix.unwrap_or_default()),
        query: Query::of_url(request.uri.query().unwrap_or_default())?,
    };
    let path = percent_decode_str(path.trim_matches('/')).decode_utf8_lossy();
    let (endpoint, id) = match path.split_once('/') {
        Some((endpoint, id)) => (endpoint, Some(id)),
        None => (&*path, None),
    };
    let is_search = endpoint == ".search" || id == Some(".search");
    let mut sent = Object::new();
    if matches!(endpoint, "Users" | "Groups" | ".search")
        && [Method::POST, Method::PUT, Method::PATCH].contains(&request.method)
    {
        sent = read(body).await?;
    }
    if is_search && request.method == Method::POST {
        call.query = Query::read(std::mem::take(&mut sent))?;
    }
    let (skip, base) = (call.query.skip, &call.base);
    let list = |page: Page| ok(&page.into_json(skip));
    let done = |()| StatusCode::NO_CONTENT.into_response();
    match (request.method.as_str(), endpoint, id) {
        ("GET", "Users", None) | ("POST", "Users", Some(".search")) => {
            users::list(&call).await.map(list)
        }
        ("POST", "Users", None) => users::create(&call, sent).await,
        ("GET", "Users", Some(id)) => users::show(&call, id).await,
        ("PUT", "Users", Some(id)) => users::replace(&call, id, sent).await,
        ("PATCH", "Users", Some(id)) => users::patch(&call, id, sent).await,
        ("DELETE", "Users", Some(id)) => Ok(provisioner.delete_user(id).await.map(done)?),
        ("GET", "Groups", None) | ("POST", "Groups", Some(".search")) => {
            groups::list(&call).await.map(list)
        }
        ("POST", "Groups", None) => groups::create(&call, sent).await,
        ("GET", "Groups", Some(id)) => groups::show(&call, id).await,
        ("PUT", "Groups", Some(id)) => groups::replace(&call, id, sent).await,
        ("PATCH", "Groups", Some(id)) => groups::patch(&call, id, sent).await,
        ("DELETE", "Groups", Some(id)) => Ok(provisioner.delete_group(id).await.map(done)?),
        ("GET", "", None) | ("POST", ".search", None) => search_all(call).await.map(list),
        ("GET", "ServiceProviderConfig", None) => Ok(ok(&discovery::configuration(base))),
        ("GET", "ResourceTypes", id) => Ok(ok(&discovery::resource_types(base, id)?)),
        ("GET", "Schemas", id) => Ok(ok(&discovery::schemas(base, id)?)),
        (_, "Users" | "Groups", None) => Ok(not_allowed("GET, POST")),
        (_, "Users" | "Groups", Some(_)) => Ok(not_allowed("GET, PUT, PATCH, DELETE")),
        (_, ".search", None) => Ok(not_allowed("POST")),
        (_, "ResourceTypes" | "Schemas", _) | (_, "" | "ServiceProviderConfig", None) => {
            Ok(not_allowed("GET"))
        }
        (_, "Bulk" | "Me", _) => Err(Error::new(
            StatusCode::NOT_IMPLEMENTED,
            "it is not supported",
        )),
        _ => Err(Error::not_found("endpoint")),
    }
}

/// Users, and then groups. A filter that fits only one of them finds nothing of the other.
async fn search_all(mut call: Call<'_>) -> Result<Page> {
    let fits_groups = call.query.filter(&GROUP).is_ok();
    let mut page = match call.query.filter(&USER) {
        Err(_) if fits_groups => Page::default(),
        _ => users::list(&call).await?,
    };
    if fits_groups {
        let narrow = |number: usize| u32::try_from(number).unwrap_or(u32::MAX);
        call.query.skip = call.query.skip.saturating_sub(narrow(page.total));
        call.query.count = (call.query.count).saturating_sub(narrow(page.resources.len()));
        let groups = groups::list(&call).await?;
        page.total += groups.total;
        page.resources.extend(groups.resources);
    }
    Ok(page)
}

fn ok(body: &Value) -> Response {
    let headers = [
        (header::CONTENT_TYPE, "application/scim+json"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    (headers, body.to_string()).into_response()
}

fn failure(error: &Error) -> Response {
    let challenge = (error.status == StatusCode::UNAUTHORIZED)
        .then_some([(header::WWW_AUTHENTICATE, "Bearer realm=\"scim\"")]);
    (error.status, challenge, ok(&error.body())).into_response()
}

fn not_allowed(methods: &'static str) -> Response {
    let error = Error::new(
        StatusCode::METHOD_NOT_ALLOWED,
        format_args!("it takes only {methods}"),
    );
    ([(header::ALLOW, methods)], failure(&error)).into_response()
}
