mod args;
use authz_layer::jwt::{Issuer, ProtectedResource};
use authz_layer::routing::{Router, get, post, with_rule};
use authz_layer::{Authz, BoxError, Rule, policy, require};

#[require(perm = "models:list")]
async fn list() -> axum::Json<[&'static str; 2]> {
    axum::Json(["llama", "mistral"])
}

#[require(perm = "models:download")]
async fn pull() {}

#[tokio::main]
async fn main() -> Result<(), BoxError> {
    let args = args::init();
    let listener = tokio::net::TcpListener::bind(("127.0.0.1", args.port)).await?;
    let url = format!("http://{}", listener.local_addr()?);
    let api = ProtectedResource::new(&url, [&args.issuer])?.scopes(["User", "PowerUser"]);
    let issuer = Issuer::new(args.issuer, args.audience).other_clients_are_scoped();
    let authz = Authz::builder(policy!()).issuer(issuer);
    let authz = authz.protected_resource(&api).build().await?;
    let probed = authz.clone();
    let ready = move || async move { probed.ready().await };
    let routes = Router::new()
        .route("/models", get(list))
        .route("/models/pull", post(pull))
        .route("/ready", get(with_rule(Rule::public(), ready)))
        .route_service(api.path(), Rule::public(), api.clone());
    if let Some(path) = args.manifest {
        return Ok(std::fs::write(
            path,
            routes.table(&authz)?.manifest().to_string(),
        )?);
    }
    println!("Listening on {url}");
    Ok(axum::serve(listener, routes.protect(&authz)?).await?)
}
