//! The gateway's own data: each project's prompts, in a table beside the directory.

use authz_layer::admin::Removal;
use authz_layer::routing::{Router, get};
use authz_layer::{BoxError, Caller, require, rule};
use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response;
use serde::Deserialize;
use serde_json::{Value, json};
use sqlx::AnyPool;

#[derive(Clone)]
pub struct Prompts(AnyPool);

impl Prompts {
    pub async fn open(pool: AnyPool) -> sqlx::Result<Self> {
        let table =
            "CREATE TABLE IF NOT EXISTS prompts (project TEXT NOT NULL, text TEXT NOT NULL)";
        sqlx::query(table).execute(&pool).await?;
        Ok(Self(pool))
    }

    pub fn routes(self) -> Router {
        Router::new()
            .route("/projects/{project}/prompts", get(list).post(add))
            .with_state(self)
    }

    /// It is called until it succeeds, also after a restart.
    pub async fn forget(self, removal: Removal) -> Result<(), BoxError> {
        if let Removal::Tenant { tenants, .. } = removal {
            for project in tenants {
                let delete = sqlx::query("DELETE FROM prompts WHERE project = $1");
                delete.bind(project.as_str()).execute(&self.0).await?;
            }
        }
        Ok(())
    }
}

#[require(perm = "prompts:read", tenant = project)]
async fn list(
    State(Prompts(pool)): State<Prompts>,
    Path(project): Path<String>,
    caller: Caller,
) -> response::Result<Json<Value>> {
    let select = sqlx::query_scalar("SELECT text FROM prompts WHERE project = $1 ORDER BY text");
    let texts = select.bind(&project).fetch_all(&pool).await;
    let texts: Vec<String> = texts.map_err(unavailable)?;
    let items = Vec::from_iter(texts.iter().map(|text| json!({"text": text})));
    // This is about the project too.
    let may_write = caller.may(&rule!(perm = "prompts:write")).await?;
    Ok(Json(json!({"items": items, "may_write": may_write})))
}

#[derive(Deserialize)]
struct Prompt {
    text: String,
}

#[require(perm = "prompts:write", tenant = project)]
async fn add(
    State(Prompts(pool)): State<Prompts>,
    Path(project): Path<String>,
    Json(Prompt { text }): Json<Prompt>,
) -> response::Result<(StatusCode, Json<Value>)> {
    if text.is_empty() || text.contains('\0') {
        let why = "`text`: it is empty, or has a NUL character";
        return Err((StatusCode::UNPROCESSABLE_ENTITY, why).into());
    }
    let insert = sqlx::query("INSERT INTO prompts (project, text) VALUES ($1, $2)");
    let inserted = insert.bind(&project).bind(&text).execute(&pool).await;
    inserted.map_err(unavailable)?;
    Ok((StatusCode::CREATED, Json(json!({"text": text}))))
}

fn unavailable(error: sqlx::Error) -> StatusCode {
    eprintln!("the table of prompts failed: {error}");
    StatusCode::SERVICE_UNAVAILABLE
}
