//! A gateway that businesses sign up to: organizations, projects, keys with limits, each customer's
//! own sign-in, and MCP tools.
//!
//! Every change to access is a customer's own, through `/api` or the console, so the gate checks it
//! and the audit log names who made it.

mod metrics;
mod models;
mod prompts;
mod tools;

use authz_layer::jwt::ProtectedResource;
use authz_layer::routing::Router;
use authz_layer::{Rule, manage, policy, rule};
use authz_mcp::Server;
use authz_scim::Scim;
use demo::{Args, Demo};

use crate::prompts::Prompts;
use crate::tools::Tools;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut demo = Demo::open(Args::parse(), policy!(), include_str!("../cases.toml")).await?;
    let prompts = Prompts::open(demo.pool().await?).await?;
    let table = prompts.clone();
    let providers = demo
        .tenant_providers()?
        .sealing_key(demo.sealing_key().await?);
    let mcp = format!("{}/mcp", demo.url()?);
    let mut builder = demo
        // Nobody can list every MCP client, so each is limited to the scopes of its token.
        .builder_with(|issuer| issuer.audience(&mcp).other_clients_are_scoped())
        .tenant_providers(providers)
        .on_removal(move |removal| table.clone().forget(removal));
    // With `--issuer`, an MCP client learns from a 401 where to get a token.
    let mut metadata = Router::new();
    if let Some(issuer) = demo.issuer() {
        let resource = ProtectedResource::new(&mcp, [issuer])?.scopes(["read"]);
        metadata = metadata.route_service(resource.path(), Rule::public(), resource.clone());
        builder = builder.protected_resource(&resource);
    }
    let authz = builder.build().await?;

    let api = manage::router()
        .merge(manage::organizations())
        .merge(manage::invitations())
        .merge(manage::connections())
        .merge(manage::providers());
    let tools = Server::new(Tools::new(prompts.clone()));
    let routes = Router::new()
        .nest("/v1", models::routes())
        .nest("/mcp", tools.router(rule!(authenticated))?)
        .merge(metadata)
        .merge(prompts.routes())
        .merge(metrics::routes()?)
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
    let app = demo.protect(routes, &authz)?;
    demo.serve(app, &samples).await
}
