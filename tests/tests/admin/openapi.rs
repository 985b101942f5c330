use authz_layer::manage;
use authz_layer::routing::Router;
use authz_layer::session::Auth;
use authz_layer::store::backend::Backend;
use authz_tests::{BUSINESS, LLM, Model, TENANTS, text};
use serde_json::{Value, json};
use tower_sessions::Session;
use utoipa::openapi::OpenApi;

use crate::api::*;

fn document(world: &World, router: &Router) -> Value {
    let mut api = OpenApi::default();
    manage::document(router, world.test.authz(), &mut api).unwrap();
    serde_json::to_value(api).unwrap()
}

fn fits(api: &Value, schema: &Value, value: &Value) -> bool {
    if let Some(pointer) = schema["$ref"].as_str() {
        return fits(api, api.pointer(&pointer[1..]).unwrap(), value);
    }
    if let Some(choices) = schema["oneOf"].as_array() {
        return choices.iter().any(|choice| fits(api, choice, value));
    }
    if (schema["enum"].as_array()).is_some_and(|values| !values.contains(value)) {
        return false;
    }
    match &schema["type"] {
        Value::Array(kinds) => (kinds.iter()).any(|kind| fits_as(api, schema, kind, value)),
        kind => fits_as(api, schema, kind, value),
    }
}

fn fits_as(api: &Value, schema: &Value, kind: &Value, value: &Value) -> bool {
    match (kind.as_str().unwrap(), value) {
        ("array", Value::Array(items)) => {
            items.iter().all(|item| fits(api, &schema["items"], item))
        }
        ("object", Value::Object(map)) if schema["properties"].is_null() => {
            let of = &schema["additionalProperties"];
            of.is_null() || map.values().all(|entry| fits(api, of, entry))
        }
        ("object", Value::Object(fields)) => {
            let mut required = schema["required"].as_array().into_iter().flatten();
            required.all(|name| fields.contains_key(&text(name)))
                && fields.iter().all(|(name, field)| {
                    schema["properties"]
                        .get(name)
                        .is_some_and(|of| fits(api, of, field))
                })
        }
        ("string", Value::String(_)) | ("integer", Value::Number(_)) => true,
        ("boolean", Value::Bool(_)) | ("null", Value::Null) => true,
        _ => false,
    }
}

/// Every route, with every field of its body. `{role}` and `{token}` are the last ones made.
const TOUR: &[&str] = &[
    "GET /me",
    "GET /permissions",
    r#"POST /roles {"name": "r", "description": "d", "grants": [], "tenant": null, "app": "a", "resource": "b"}"#,
    r#"PATCH /roles/{role} {"name": "s", "description": "e", "grants": ["models:use"], "version": 2}"#,
    "GET /roles/{role}",
    "GET /roles",
    r#"DELETE /roles/{role} {"version": 3}"#,
    r#"POST /roles/{role}/reset {"version": 0}"#,
    r#"POST /tenants {"id": "tenant", "parent": "acme", "modules": ["scaibot"]}"#,
    r#"PATCH /tenants/{tenant} {"parent": null, "modules": {"remove": ["scaibot"]}, "version": 5}"#,
    "GET /tenants/{tenant}",
    "GET /tenants",
    r#"POST /groups {"id": "group", "tenant": "acme", "roles": ["tenant_user"], "member_of": [], "bound_to": ["*"], "external": "x"}"#,
    r#"PATCH /groups/{group} {"roles": [], "member_of": {"add": ["staff"]}, "bound_to": null, "external": null, "version": 7}"#,
    r#"POST /users {"id": "user", "tenant": "acme", "roles": [{"role": "tenant_user", "until": "2030-01-01T00:00:00Z"}], "groups": [], "grants": []}"#,
    r#"PATCH /users/{user} {"tenant": "acme", "roles": {"add": ["analytics"]}, "groups": [], "grants": [], "version": 9}"#,
    "PUT /groups/{group}/members/{user}",
    "GET /groups/{group}/members",
    "DELETE /groups/{group}/members/{user}",
    "GET /groups/{group}",
    "GET /groups",
    "DELETE /groups/{group}",
    "GET /users/{user}",
    "GET /users",
    r#"POST /access-requests {"message": "m"}"#,
    "GET /access-requests",
    r#"POST /access-requests/{user}/approve {"roles": ["tenant_viewer"]}"#,
    "GET /access-requests/{user}",
    "POST /access-requests {}",
    "POST /access-requests/{user}/deny",
    "POST /users/{user}/archive",
    "POST /users/{user}/unarchive",
    r#"POST /tokens {"name": "n", "scopes": ["full"], "consent": [], "expires": "2030-01-01T00:00:00Z"}"#,
    "POST /tokens/{token}/rotate",
    "DELETE /tokens/{token}",
    "GET /tokens",
    r#"POST /tokens {"name": "n", "scopes": ["full"], "tenant": "tenant", "limit_to": {"document": ["a*"]}, "expires": "2030-01-01T00:00:00Z", "renewable": true}"#,
    r#"POST /tokens/{token}/rotate {"expires": "2031-01-01T00:00:00Z", "overlap_seconds": 60}"#,
    "GET /tenants/{tenant}/tokens",
    "DELETE /tenants/{tenant}/tokens/{token}",
    r#"POST /apps {"client": "client", "name": "n"}"#,
    r#"POST /apps/{client}/request {"resources": ["document/diary"]}"#,
    r#"POST /apps/{client}/approve {"resources": []}"#,
    r#"POST /apps/{client}/withdraw {"resources": []}"#,
    "GET /apps/{client}",
    "POST /apps/{client}/deny",
    "GET /apps",
    "DELETE /apps/{client}",
    "GET /audit",
    r#"POST /explain {"user": "user", "rule": "authenticated", "tenant": "acme", "resource": "document/diary", "scopes": [], "app": "crm"}"#,
    "GET /access-review?permission=models:use",
    r#"PATCH /users/{user} {"name": "Ursula", "email": "u@acme.example"}"#,
    "GET /users?q=urs&archived=false&inactive_since=2030-01-01T00:00:00Z",
    r#"POST /users {"id": "bot", "name": "Bot", "email": "b@acme.example", "service_account": true}"#,
    r#"POST /users/{bot}/tokens {"name": "n", "scopes": ["full"], "consent": [], "expires": "2030-01-01T00:00:00Z"}"#,
    "GET /users/{bot}/tokens",
    "DELETE /users/{bot}/tokens/{token}",
    "DELETE /users/{bot}/tokens",
    r#"POST /apps {"client": "client"}"#,
    "GET /users/{super_admin}/apps",
    "DELETE /users/{super_admin}/apps/{client}",
    "DELETE /users/{super_admin}/apps",
    "GET /users/{super_admin}/sessions",
    "DELETE /users/{super_admin}/sessions/{session}",
    "DELETE /users/{super_admin}/sessions",
    "GET /sessions",
    "DELETE /sessions/{session}",
    "DELETE /sessions",
    "POST /users/{bot}/archive",
    "DELETE /users/{bot}",
    "GET /users/{bot}",
];

#[tokio::test]
async fn real_requests_and_answers_fit_the_document_and_dry_runs_change_nothing() {
    let policy = opening(
        TENANTS.0,
        &["apps", "service_accounts", "erasure"],
        "api_keys:manage",
    );
    let (model, store) = (Model(policy, TENANTS.1), store().await);
    let world = World::seeded(model, model.builder(store.clone())).await;
    let api = document(&world, &routes());
    let mut unvisited = manage::router::<()>()
        .table(world.test.authz())
        .unwrap()
        .routes()
        .to_vec();
    let mut made = String::new();
    for line in TOUR {
        let (route, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
        let (method, path) = route.split('?').next().unwrap().split_once(' ').unwrap();
        let path = &*path
            .replace("{bot}", "{user}")
            .replace("{super_admin}", "{user}");
        unvisited.retain(|route| route.to_string() != format!("{method} {path}"));
        if path.ends_with("/sessions") {
            let cookies = std::sync::Arc::new(tower_sessions::MemoryStore::default());
            let auth = Auth::new(world.test.authz(), Session::new(None, cookies, None));
            auth.sign_in("super_admin").await.unwrap();
            made = world
                .listed("super_admin", "GET /sessions", "id")
                .await
                .remove(0);
        }
        let id = if path.ends_with("reset") {
            "tenant_user"
        } else {
            &made
        };
        let route = route
            .replace("{role}", id)
            .replace("{token}", id)
            .replace("{session}", id)
            .replace(['{', '}'], "");
        let who = if route == "POST /access-requests" {
            "user"
        } else {
            "super_admin"
        };
        let operation = &api["paths"][path][method.to_lowercase()];
        let mut dry = None;
        if method != "GET" && path != "/explain" {
            let mut parameters = operation["parameters"].as_array().unwrap().iter();
            assert!(parameters.any(|one| one["name"] == "dry_run"), "{line}");
            world
                .refused(400, who, &format!("{route}?dryrun=true{body}"))
                .await;
            let before = store.begin().await.unwrap().revision();
            let reply = world
                .send(who, &format!("{route}?dry_run=true{body}"))
                .await;
            assert_eq!(store.begin().await.unwrap().revision(), before, "{line}");
            assert!(
                !reply.text.contains("az_") && !reply.text.contains(r#""token""#),
                "{line}"
            );
            dry = Some(reply.status);
        }
        let reply = world.send(who, &format!("{route}{body}")).await;
        assert!(dry.is_none_or(|status| status == reply.status), "{line}");

        let response = &operation["responses"][reply.status.to_string()];
        assert!(
            reply.status < 300 && response.is_object(),
            "{line}: {reply:?}"
        );
        for (described, json) in [(&operation["requestBody"], body), (response, &reply.text)] {
            let schema = &described["content"]["application/json"]["schema"];
            let is_optional = described["required"] == false;
            assert!(is_optional || schema.is_null() == json.is_empty(), "{line}");
            if let Ok(value) = serde_json::from_str::<Value>(json) {
                assert!(fits(&api, schema, &value), "{line}: {value}");
            }
        }
        if reply.status == 201 {
            made = reply.json()["id"].as_str().unwrap_or_default().to_owned();
        }
    }
    assert!(unvisited.is_empty(), "{unvisited:?}");
}

#[tokio::test]
async fn the_document_has_only_what_is_mounted_and_open_with_its_rules() {
    let world = World::new(LLM).await;
    let parts = manage::tokens().merge(manage::roles());
    let api = document(&world, &Router::new().nest("/api", parts));
    let paths = Vec::from_iter(api["paths"].as_object().unwrap().keys());
    assert_eq!(
        paths,
        [
            "/api/tokens",
            "/api/tokens/{token}",
            "/api/tokens/{token}/rotate"
        ]
    );
    let mint = &api["paths"]["/api/tokens"]["post"];
    assert_eq!(mint["x-authz-rule"], r#"perm = "tokens:mint""#);
    assert_eq!(mint["security"], json!([{"bearer": ["tokens:mint"]}]));
    let listing = api["paths"]["/api/tokens"]["get"]["parameters"]
        .as_array()
        .unwrap();
    assert_eq!(
        Vec::from_iter(listing.iter().map(|p| text(&p["name"]))),
        ["after", "limit"]
    );
}

/// Generated clients name their classes after these.
#[tokio::test]
async fn schemas_keep_their_names_and_descriptions_have_no_rust_syntax() {
    let rest = manage::organizations()
        .merge(manage::invitations())
        .merge(manage::connections())
        .merge(manage::providers());
    let api = document(&World::new(BUSINESS).await, &routes().merge(rest));
    let schemas = api["components"]["schemas"].as_object().unwrap();
    let names = "Access AccessRequest App AuditEntry Binding Connection Explanation FailedRequest \
        Finding Group Holder Invitation Links Member Organization Permission Provider Remaining \
        Role RoleEdit Session Tenant Token User Warning";
    for name in names.split_whitespace() {
        let schema = &schemas[&format!("Authz{name}")];
        assert!(schema["properties"].is_object(), "{name}");
    }
    assert!(schemas.keys().all(|name| name.starts_with("Authz")));
    for syntax in ["`None`", "`](", "crate::"] {
        assert!(!api.to_string().contains(syntax), "{syntax}");
    }
}
