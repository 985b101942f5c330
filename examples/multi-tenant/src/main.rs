//! A platform with partners and tenants, modules, custom roles and document ACLs.

mod access;
mod product;

use authz_layer::routing::Router;
use authz_layer::{ErrorFormat, manage, policy};
use authz_scim::Scim;
use axum::Json;
use demo::{Args, Demo};
use serde::Serialize;
use serde_json::{Value, json};

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let mut demo = Demo::open(Args::parse(), policy!(), include_str!("../cases.toml")).await?;
    let authz = demo
        .builder()
        .issuer(demo.provisioning_issuer(Some("acme"))?)
        .errors(demo.with_sign_in(ErrorFormat::envelope()))
        .build()
        .await?;
    demo.connect(&authz, Some("acme"), &["tenant_viewer", "tenant_user"])
        .await?;

    let v1 = product::routes(demo.resources("document"))
        .merge(access::routes())
        // The parts that `[manage]` in authz.toml opens.
        .merge(manage::permissions())
        .merge(manage::roles())
        .merge(manage::users())
        .merge(manage::user_credentials())
        .merge(manage::erasure())
        .merge(manage::groups())
        .merge(manage::tenants())
        .merge(manage::connections())
        .merge(manage::tokens())
        .merge(manage::review())
        .merge(manage::audit());
    let routes = Router::new()
        .nest("/v1", v1)
        .nest("/scim/v2", Scim::new(&authz).router());
    println!("{}", routes.table(&authz)?);
    let users = ["super_admin", "partner_admin", "tenant_admin"];
    let routes = routes.nest("/console", demo.console("Platform", &authz, &users)?);

    let samples = [
        ("tenant_admin", "/v1/tenants/acme/usage"),
        ("anonymous", "/v1/tenants/acme/usage"),
        ("tenant_admin", "/v1/tenants/globex/usage"),
        ("intern", "/v1/documents/search"),
    ];
    let app = demo.protect(routes, &authz)?;
    demo.serve(app, &samples).await
}

/// The envelope of a success.
fn ok(data: impl Serialize) -> Json<Value> {
    Json(json!({"status": "ok", "data": data}))
}
