//! A gateway's console, where a permission is a resource and an operation on it.

mod resources;
mod roles;

use authz_layer::routing::Router;
use authz_layer::{manage, policy};
use authz_scim::Scim;
use demo::{Args, Demo};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut demo = Demo::open(Args::parse(), policy!(), include_str!("../cases.toml")).await?;
    let authz = demo
        .builder()
        .issuer(demo.provisioning_issuer(None)?)
        .build()
        .await?;
    demo.connect(&authz, None, &["Viewer", "Developer"]).await?;

    let api = resources::routes()
        .merge(roles::routes(&authz.policy()))
        // The parts that `[manage]` in authz.toml opens.
        .merge(manage::me())
        .merge(manage::permissions())
        .merge(manage::roles())
        .merge(manage::users())
        .merge(manage::groups())
        .merge(manage::connections())
        .merge(manage::tokens())
        .merge(manage::review())
        .merge(manage::audit());
    let routes = Router::new()
        .nest("/api", api)
        .nest("/scim/v2", Scim::new(&authz).router());
    println!("{}", routes.table(&authz)?);
    let users = ["admin", "viewer", "developer"];
    let routes = routes.nest("/console", demo.console("Gateway", &authz, &users)?);

    let samples = [
        ("admin-token", "/api/roles"),
        ("anonymous", "/api/roles"),
        ("developer", "/api/roles"),
    ];
    let app = demo.protect(routes, &authz)?;
    demo.serve(app, &samples).await
}
