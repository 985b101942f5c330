//! Two apps in one process, over one directory: a console that manages it, and a task list.
//!
//! Each has its own `Authz`. A group counts only in the apps that it is `bound_to`.

use authz_layer::routing::{Router, get};
use authz_layer::{manage, policy, require};
use axum::Json;
use axum::http::StatusCode;
use demo::{Args, Demo};
use serde_json::{Value, json};

#[require(perm = "modgud:oauth-client:read")]
async fn oauth_clients() -> Json<Value> {
    Json(json!(["acme-tasks"]))
}

#[require(perm = "acme-tasks:todo:read")]
async fn todos() -> Json<Value> {
    Json(json!(["Water the plants"]))
}

#[require(perm = "acme-tasks:todo:write")]
async fn add_todo() -> StatusCode {
    StatusCode::ACCEPTED
}

#[require(perm = "acme-tasks:audit:read")]
async fn history() -> Json<Value> {
    Json(json!([]))
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut demo = Demo::open(Args::parse(), policy!(), include_str!("../cases.toml")).await?;

    let console = Router::new()
        .route("/oauth-clients", get(oauth_clients))
        // The parts that `[manage]` in authz.toml opens.
        .merge(manage::permissions())
        .merge(manage::roles())
        .merge(manage::users())
        .merge(manage::user_credentials())
        .merge(manage::erasure())
        .merge(manage::groups())
        .merge(manage::review())
        .merge(manage::audit());
    let tasks = Router::new()
        .route("/todos", get(todos).post(add_todo))
        .route("/history", get(history));

    let mut both = axum::Router::new();
    for (app, routes) in [("modgud", console), ("acme-tasks", tasks)] {
        let authz = demo.builder().app(app).build().await?;
        let mut routes = Router::new().nest(&format!("/{app}"), routes.merge(manage::me()));
        println!("{}", routes.table(&authz)?);
        if app == "modgud" {
            let users = ["root", "usermanager", "viewer"];
            routes = routes.nest("/console", demo.console("Modgud", &authz, &users)?);
        }
        both = both.merge(demo.protect(routes, &authz)?);
    }

    let samples = [
        ("editor", "/acme-tasks/todos"),
        ("anonymous", "/acme-tasks/todos"),
        ("editor", "/modgud/users"),
        ("usermanager", "/modgud/users"),
    ];
    demo.serve(both, &samples).await
}
