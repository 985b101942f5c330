//! A machine-learning platform whose users have a role, and belong to organizations.

mod workspace;

use authz_layer::routing::Router;
use authz_layer::{manage, policy};
use clap::Parser;
use demo::Demo;

use crate::workspace::Workspace;

/// An example server, with credentials that are generated at each start.
#[derive(Parser)]
struct Options {
    /// Seeds an empty database so that organizations do not separate users.
    #[arg(long)]
    single_tenant: bool,
    #[command(flatten)]
    demo: demo::Args,
}

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let options = Options::parse();
    let cases = match options.single_tenant {
        true => include_str!("../cases-single-tenant.toml"),
        false => include_str!("../cases.toml"),
    };
    let mut demo = Demo::open(options.demo, policy!(), cases).await?;
    let authz = demo.builder().build().await?;

    let workspace = Workspace {
        directory: authz.admin(),
        projects: demo.resources("project"),
        is_single_tenant: demo.is_single_tenant().await?,
    };
    let api = workspace::routes(workspace)
        // The parts that `[manage]` in authz.toml opens.
        .merge(manage::me())
        .merge(manage::users())
        .merge(manage::review())
        .merge(manage::audit());
    let routes = Router::new().nest("/api", api);
    println!("{}", routes.table(&authz)?);
    let users = ["admin", "developer", "outsider"];
    let routes = routes.nest("/console", demo.console("ML platform", &authz, &users)?);

    let samples = [
        ("developer", "/api/projects"),
        ("anonymous", "/api/projects"),
        ("newcomer", "/api/projects"),
        ("admin", "/api/menu"),
    ];
    let app = demo.protect(routes, &authz)?;
    demo.serve(app, &samples).await
}
