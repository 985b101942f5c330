//! The management routes in an OpenAPI document.

mod description;
mod operations;
mod schemas;

use serde_json::{Map, Value, json};
use utoipa::openapi::OpenApi;

use self::operations::{Operation, query_parameters};
use self::schemas::Schemas;
use super::extract::Options;
use super::gate::MARK;
use crate::routing::Router;
use crate::{Authz, BoxError, SetupError};

/// Adds to `api` the management routes that `router` has, wherever they are mounted, with their
/// rules as [`Router::document`] writes them. Those that `[manage]` leaves closed are left out.
///
/// # Errors
///
/// A rule of the router does not fit the policy. `api` is then unchanged.
pub fn document<S: Clone + Send + Sync + 'static>(
    router: &Router<S>,
    authz: &Authz,
    api: &mut OpenApi,
) -> Result<(), SetupError> {
    let (table, policy) = (router.table(authz)?, authz.policy());
    let mut mounted = Vec::new();
    for (route, text) in table.routes().iter().zip(router.rule_texts()) {
        let is_ours = text.is_some_and(|text| text.to_string().starts_with(MARK));
        let is_open = (route.compiled.iter()).all(|rule| rule.rule().compile(&policy).is_ok());
        let method = route.method().map_or("", http::Method::as_str);
        let known = operations::all()
            .filter(|known| known.method == method && route.path().ends_with(known.path));
        if let Some(known) = known.max_by_key(|known| known.path.len())
            && is_ours
            && is_open
        {
            mounted.push((route.path(), known));
        }
    }
    let mut ours = describe_all(&mounted)
        .map_err(|error| SetupError::new("cannot describe the management routes", error))?;
    router.document(authz, &mut ours)?;
    api.merge(ours);
    Ok(())
}

/// A document of these operations, each at the path where it is mounted.
fn describe_all(mounted: &[(&str, &Operation)]) -> Result<OpenApi, BoxError> {
    let (mut paths, mut schemas) = (Map::new(), Schemas::new());
    for &(path, known) in mounted {
        if let Value::Object(item) = paths.entry(path).or_insert(json!({})) {
            item.insert(
                known.method.to_lowercase(),
                describe(known, path, &mut schemas)?,
            );
        }
    }
    Ok(serde_json::from_value(json!({
        "openapi": "3.1.0",
        "info": {"title": "", "version": ""},
        "paths": paths,
        "components": {"schemas": schemas.components()?},
    }))?)
}

fn describe(known: &Operation, path: &str, schemas: &mut Schemas) -> Result<Value, BoxError> {
    let content = |schema| json!({"application/json": {"schema": schema}});
    let success = match known.response.map(|of| of(schemas)).transpose()? {
        None => json!({"description": "Done."}),
        Some(page) if page.pointer("/properties/next").is_some() => {
            json!({"description": "One page. Pass `next` as `after`.", "content": content(page)})
        }
        Some(record) => json!({"description": "Done.", "content": content(record)}),
    };
    let words = path.split(|c: char| !c.is_alphanumeric());
    let words = Vec::from_iter(words.filter(|word| !word.is_empty()));
    let mut operation = json!({
        "operationId": format!("{}_{}", known.method.to_lowercase(), words.join("_")),
        "summary": known.summary,
        "tags": ["administration"],
        "parameters": parameters(known, path, schemas)?,
        "responses": {
            known.status.to_string(): success,
            "4XX": {"description": "Bad input, an unknown id or a conflict. Nothing was changed. `reason` names the rule of administration that refused."},
            "503": {"description": "The store did not answer."},
        },
    });
    if let Some(schema) = known.body.map(|of| of(schemas)).transpose()?
        && let Some(operation) = operation.as_object_mut()
    {
        // A missing body is read as `{}`, so a body is required only if one of its fields is.
        let is_required = schema.get("required").is_some();
        let body = json!({"required": is_required, "content": content(schema)});
        operation.insert("requestBody".to_owned(), body);
    }
    Ok(operation)
}

fn parameters(known: &Operation, path: &str, schemas: &Schemas) -> Result<Vec<Value>, BoxError> {
    let names = (path.split('{').skip(1)).filter_map(|rest| Some(rest.split_once('}')?.0));
    let in_path = names.map(|name| {
        Ok(json!({"in": "path", "name": name, "required": true, "schema": {"type": "string"}}))
    });
    let changes_something = known.method != "GET" && known.path != "/explain";
    let in_query = match known.query {
        Some(parameters) => parameters(),
        None if changes_something => query_parameters::<Options>(),
        None => Vec::new(),
    };
    let in_query = in_query.iter().map(|parameter| schemas.publish(parameter));
    in_path.chain(in_query).collect()
}
