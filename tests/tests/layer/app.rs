//! The routes that most of these tests call.

use authz_layer::routing::{Router, get, post};
use authz_layer::{Caller, Filter, Refusal, public, require};
use authz_tests::call;
use authz_tests::handlers::{self, health, sign_in_with_mfa, sign_out};
use axum::Json;
use axum::extract::Path;

/// The cookie of a new session.
pub async fn sign_in(app: &axum::Router, user: &str) -> String {
    call(app, &format!("POST /sign-in/{user}"))
        .send()
        .await
        .cookie()
}

#[public]
async fn greeting(caller: Option<Caller>) -> String {
    caller.map_or("stranger".to_owned(), |caller| caller.user().to_string())
}

#[require(any(anonymous, session_only))]
async fn login_page() {}

#[require(authenticated)]
async fn me(caller: Caller) -> Json<authz_layer::Access> {
    Json(caller.access())
}

#[require(perm = "models:use")]
pub async fn chat() {}

#[require(perm = "models:download")]
pub async fn pull() {}

#[require(perm = "models:use", min_role = "PowerUser", session_only)]
async fn playground() {}

#[require(min_role = "Admin", acr = "mfa", max_auth_age = 300)]
async fn danger_zone() {}

#[require(perm = "models:use", resource("model", name))]
async fn model(Path(name): Path<String>) {}

#[require(perm = "docs:read", acl = "read", resource("doc", id))]
async fn doc(Path(id): Path<String>) {}

#[require(perm = "docs:read", acl = "read", resource("doc"))]
async fn docs(filter: Filter, Json(ids): Json<Vec<String>>) -> Result<Json<Vec<String>>, Refusal> {
    Ok(Json(filter.keep(ids, |id| id).await?))
}

pub fn routes() -> Router {
    Router::new()
        .route("/health", get(health))
        .route("/greeting", get(greeting).post(greeting))
        .route("/sign-in/{user}", post(handlers::sign_in))
        .route("/sign-in-with-mfa/{user}", post(sign_in_with_mfa))
        .route("/sign-out", post(sign_out))
        .route("/login", get(login_page))
        .route("/me", get(me))
        .route("/chat", get(chat).post(chat))
        .route("/pull", post(pull))
        .route("/playground", get(playground))
        .route("/danger-zone", get(danger_zone))
        .route("/models/{name}", get(model))
        .route("/docs/{id}", get(doc))
        .route("/docs", post(docs))
}
