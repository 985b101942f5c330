//! A gateway that businesses sign up to: organizations, projects, keys with limits, and each customer's
//! own sign-in.
//!
//! Every change to access is a customer's own, through `/api` or the console, so the gate checks it
//! and the audit log names who made it.

mod models;
mod prompts;

use authz_layer::routing::Router;
use authz_layer::{manage, policy};
use authz_scim::Scim;
use demo::{Args, Demo};

use crate::prompts::Prompts;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut demo = Demo::open(Args::parse(), policy!(), include_str!("../cases.toml")).await?;
    let prompts = Prompts::open(demo.pool().await?).await?;
    let table = prompts.clone();
    let providers = demo
        .tenant_providers()?
        .sealing_key(demo.sealing_key().await?);
    let authz = demo
        .builder()
        .tenant_providers(providers)
        .on_removal(move |removal| table.clone().forget(removal))
        .build()
        .await?;

    let api = manage::router()
        .merge(manage::organizations())
        .merge(manage::invitations())
        .merge(manage::connections())
        .merge(manage::providers());
    let routes = Router::new()
        .nest("/v1", models::routes())
        .merge(prompts.routes())
        .nest("/api", api)
        .merge(demo.login(&authz)?)
        .nest("/scim/v2", Scim::new(&authz).router());
    println!("{}", routes.table(&authz)?);
    let users = ["ann", "bob", "stranger", "operator"];
    let routes = routes.nest("/console", demo.console("AI gateway", &authz, &users)?);

    let samples = [
        ("bob-key", "/v1/models"),
        ("anonymous", "/v1/models"),
        ("bob-key", "/projects/ads/prompts"),
        ("bob", "/api/organizations"),
    ];
    demo.serve(routes.protect(&authz)?, &samples).await
}
