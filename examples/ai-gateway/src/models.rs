//! OpenAI's routes. They name no tenant, so their rules are about the one that the key is bound to.

use authz_layer::routing::{Router, get, post};
use authz_layer::{ErrorFormat, Filter, Refusal, require};
use axum::Json;
use axum::http::StatusCode;
use serde::Deserialize;
use serde_json::{Value, json};

pub const MODELS: [&str; 4] = ["gpt-4o", "gpt-4o-mini", "claude-small", "llama"];

pub fn routes() -> Router {
    Router::new()
        .route("/models", get(list))
        .route("/chat/completions", post(chat))
        .layer(ErrorFormat::openai())
}

#[require(perm = "models:list", resource("model"))]
async fn list(filter: Filter) -> Result<Json<Value>, Refusal> {
    let visible = filter.keep(MODELS, |name| name).await?.into_iter();
    let data = Vec::from_iter(visible.map(|id| json!({"id": id, "object": "model"})));
    Ok(Json(json!({"object": "list", "data": data})))
}

#[derive(Deserialize)]
struct Chat {
    model: String,
}

#[require(perm = "models:use", resource("model", chat.model))]
async fn chat(Json(chat): Json<Chat>) -> (StatusCode, Json<Value>) {
    if !MODELS.contains(&chat.model.as_str()) {
        let error = json!({"code": "model_not_found", "message": "There is no such model."});
        return (StatusCode::NOT_FOUND, Json(json!({"error": error})));
    }
    let choice = json!({"index": 0, "message": {"role": "assistant", "content": "Hello!"}});
    let body = json!({"object": "chat.completion", "model": chat.model, "choices": [choice]});
    (StatusCode::OK, Json(body))
}
