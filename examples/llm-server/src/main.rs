//! A model server with a ladder of roles, scoped API tokens and external apps.

mod api;
mod inference;
mod pages;

use authz_layer::routing::Router;
use authz_layer::{ErrorFormat, manage, policy};
use axum::http::HeaderName;
use demo::{Args, Demo};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let demo = Demo::open(Args::parse(), policy!(), include_str!("../cases.toml")).await?;
    let mut demo = demo.for_columns_of(include_str!("../routes.csv"));
    let authz = demo
        .builder()
        .api_key_header(HeaderName::from_static("x-api-key"))
        .api_key_header(HeaderName::from_static("x-goog-api-key"))
        .build()
        .await?;

    let to_sign_in = demo.with_sign_in(ErrorFormat::problem().with_sign_in_page("/ui/login"));
    let routes = Router::new()
        .nest("/ui", pages::routes().layer(to_sign_in))
        .nest("/v1", inference::openai())
        .nest("/anthropic/v1", inference::anthropic())
        .nest("/v1beta", inference::gemini())
        .nest("/api", api::routes(demo.resources("mcp")))
        // The parts that `[manage]` in authz.toml opens.
        .nest(
            "/api",
            manage::me().merge(manage::tokens()).merge(manage::apps()),
        )
        .nest("/api", manage::users().merge(manage::access_requests()))
        .nest("/api", manage::user_credentials())
        .nest(
            "/api",
            manage::permissions()
                .merge(manage::review())
                .merge(manage::audit()),
        );
    println!("{}", routes.table(&authz)?);
    let users = ["admin", "manager", "power", "guest"];
    let routes = routes.nest("/console", demo.console("Model server", &authz, &users)?);

    let samples = [
        ("power", "/ui/playground"),
        ("anonymous", "/ui/playground"),
        ("power-token", "/ui/playground"),
        ("app", "/v1/models"),
    ];
    let app = demo.protect(routes, &authz)?;
    demo.serve(app, &samples).await
}
