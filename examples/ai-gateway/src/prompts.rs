//! The gateway's own data: each project's prompts, in a table beside the directory.

use authz_layer::admin::Removal;
use authz_layer::routing::{Router, get};
use authz_layer::{BoxError, Caller, Refusal, require, rule};
use axum::Json;
use axum::extract::{Path, State};
use axum::http::StatusCode;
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

    pub async fn read(&self, project: &str) -> Result<Vec<String>, Refusal> {
        let select =
            sqlx::query_scalar("SELECT text FROM prompts WHERE project = $1 ORDER BY text");
        select
            .bind(project)
            .fetch_all(&self.0)
            .await
            .map_err(unavailable)
    }

    pub async fn write(&self, project: &str, text: &str) -> Result<(), Refusal> {
        if text.is_empty() || text.contains('\0') {
            let why = "`text`: it is empty, or has a NUL character";
            return Err(Refusal::new(
                StatusCode::UNPROCESSABLE_ENTITY,
                "INVALID_PROMPT",
                why,
            ));
        }
        let insert = sqlx::query("INSERT INTO prompts (project, text) VALUES ($1, $2)");
        let inserted = insert.bind(project).bind(text).execute(&self.0).await;
        inserted.map(drop).map_err(unavailable)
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
    State(prompts): State<Prompts>,
    Path(project): Path<String>,
    caller: Caller,
) -> Result<Json<Value>, Refusal> {
    let texts = prompts.read(&project).await?;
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
    State(prompts): State<Prompts>,
    Path(project): Path<String>,
    Json(Prompt { text }): Json<Prompt>,
) -> Result<(StatusCode, Json<Value>), Refusal> {
    prompts.write(&project, &text).await?;
    Ok((StatusCode::CREATED, Json(json!({"text": text}))))
}

fn unavailable(error: sqlx::Error) -> Refusal {
    eprintln!("the table of prompts failed: {error}");
    Refusal::new(StatusCode::SERVICE_UNAVAILABLE, "UNAVAILABLE", "Try again.")
}
