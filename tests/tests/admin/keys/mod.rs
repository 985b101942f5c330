//! API keys as a gateway issues them: for one tenant and some models, renewed, and brought along.

mod administration;
mod import;
mod renewal;
mod requests;

use authz_layer::routing::get;
use authz_layer::{Builder, Caller, Filter, Refusal, require};
use authz_tests::{Model, call, text};
use axum::extract::Path;
use axum::{Extension, Json};

use crate::api::{World, routes, store};

const POLICY: &str = r#"
version = 1

[permissions]
models = ["list", "use"]
docs = ["read"]
keys = ["own", "all"]
org = ["manage"]

[roles.Member]
grants = ["models:list", "keys:own"]

[roles.Editor]
inherits = ["Member"]
grants = ["models:use", "docs:read"]

[roles.Maintainer]
inherits = ["Editor"]
grants = ["keys:all"]

[roles.Owner]
inherits = ["Maintainer"]
grants = ["org:manage"]
assigns = ["Member", "Editor", "Maintainer", "Owner"]

[roles.Operator]
platform = true
inherits = ["Owner"]
assigns = ["Operator"]

[scopes.full]
grants = ["*"]

[apps]
ceiling = "Editor"

[resource_kinds.model]
shared = true

[resource_kinds.doc]

[manage]
tokens = "keys:own"
apps = "keys:own"
tenant_tokens = "keys:all"
users = "org:manage"
groups = "org:manage"
roles = "org:manage"
tenants = "org:manage"
service_accounts = "org:manage"
audit = "org:manage"
"#;

const DIRECTORY: &str = r#"
[tenants]
acme = {}
search = { parent = "acme" }
beta = { parent = "search" }
ads = { parent = "acme" }
globex = {}

[users]
operator = { roles = ["Operator"] }
ann = { tenant = "acme", roles = ["Owner"] }
bob = { tenant = "acme", roles = ["Member", "Editor@search", "Editor@globex"] }
max = { tenant = "acme", roles = ["Member", "Maintainer@search"] }
sue = { tenant = "search", roles = ["Editor"] }
gus = { tenant = "globex", roles = ["Owner"] }

[resources]
"doc/acme" = { tenant = "acme" }
"doc/search" = { tenant = "search" }
"doc/beta" = { tenant = "beta" }
"doc/ads" = { tenant = "ads" }
"doc/globex" = { tenant = "globex" }
"#;

const GATEWAY: Model = Model(POLICY, DIRECTORY);
const MODELS: [&str; 5] = [
    "gpt-4o",
    "gpt-4o-mini",
    "claude-small",
    "Claude-big",
    "llama",
];
const DOCS: [&str; 5] = ["acme", "search", "beta", "ads", "globex"];

const FULL: &str = r#""scopes": ["full"]"#;
const FOR_SEARCH: &str = r#""scopes": ["full"], "tenant": "search""#;
const TWO_MODELS: &str = r#""scopes": ["full"], "limit_to": {"model": ["gpt-4o", "claude-*"]}"#;

#[require(perm = "docs:read")]
async fn here(caller: Caller) -> String {
    caller.tenant().map(ToString::to_string).unwrap_or_default()
}

#[require(perm = "docs:read", tenant = id)]
async fn there(Path(id): Path<String>) {}

#[require(perm = "models:use", resource("model", id))]
async fn chat(Path(id): Path<String>, caller: Caller) -> Extension<Caller> {
    Extension(caller)
}

#[require(perm = "models:list", resource("model"))]
async fn models(filter: Filter) -> Result<Json<Vec<&'static str>>, Refusal> {
    filter.keep(MODELS, |id| id).await.map(Json)
}

#[require(perm = "docs:read", any_tenant, resource("doc"))]
async fn docs(filter: Filter) -> Result<Json<Vec<&'static str>>, Refusal> {
    filter.keep(DOCS, |id| id).await.map(Json)
}

async fn gateway() -> World {
    gateway_with(|builder| builder).await
}

async fn gateway_with(settings: impl FnOnce(Builder) -> Builder) -> World {
    serving(World::seeded(GATEWAY, settings(GATEWAY.builder(store().await))).await)
}

fn serving(mut world: World) -> World {
    let product = (routes().route("/here", get(here)))
        .route("/in/{id}", get(there))
        .route("/chat/{id}", get(chat))
        .route("/models", get(models))
        .route("/docs", get(docs));
    world.app = product.protect(world.test.authz()).unwrap();
    world
}

impl World {
    async fn status_by_key(&self, key: &str, line: &str) -> u16 {
        call(&self.app, line).bearer(key).status().await
    }

    /// Those of `ids` for which `GET {prefix}/{id}` succeeds.
    async fn opened(&self, key: &str, prefix: &str, ids: &[&'static str]) -> Vec<&'static str> {
        let mut open = Vec::new();
        for id in ids {
            match self.status_by_key(key, &format!("GET {prefix}/{id}")).await {
                200 => open.push(*id),
                403 => {}
                other => panic!("{id}: {other}"),
            }
        }
        open
    }

    /// The id, the secret and the expiry of the successor.
    async fn renew(&self, who: &str, id: &str, body: &str) -> (String, String, Option<String>) {
        let new = self
            .ok(who, &format!("POST /tokens/{id}/rotate {body}"))
            .await;
        let expires = new["expires"].as_str().map(str::to_owned);
        (text(&new["id"]), text(&new["token"]), expires)
    }
}

fn minting(fields: &str) -> String {
    format!(r#"POST /tokens {{"name": "ci", {fields}}}"#)
}
