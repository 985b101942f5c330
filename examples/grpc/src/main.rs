//! The llm-server's policy on a tonic service. One `Authz` serves gRPC and HTTP on one port.

mod models;
mod pb {
    tonic::include_proto!("models.v1");
}

use authz_layer::grpc::Services;
use authz_layer::routing::Router;
use authz_layer::{Rule, manage, policy, rule};
use demo::{Args, Demo};
use tonic::service::Routes;

use crate::pb::models_server::ModelsServer;

#[tokio::main]
async fn main() -> anyhow::Result<()> {
    let cases = include_str!("../../llm-server/cases.toml");
    let demo = Demo::open(Args::parse(), policy!(), cases).await?;
    let mut demo = demo.for_columns_of(include_str!("../../llm-server/routes.csv"));
    let authz = demo.builder().build().await?;

    let models = ModelsServer::new(models::Service);
    let (reporter, health) = tonic_health::server::health_reporter();
    reporter
        .set_serving::<ModelsServer<models::Service>>()
        .await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(tonic::include_file_descriptor_set!("models"))
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    // Python's grpcio asks only for the older version.
    let (reflection, older) = (reflection().build_v1()?, reflection().build_v1alpha()?);

    // A service that is not listed here is refused to everybody.
    let services = Services::new()
        .guarded(&models)
        .mount(&health, Rule::public())
        .mount(&reflection, rule!(authenticated))
        .mount(&older, rule!(authenticated));
    let grpc = Routes::new(models)
        .add_service(health)
        .add_service(reflection)
        .add_service(older);

    let api = manage::me()
        .merge(manage::tokens())
        .merge(manage::apps())
        .merge(manage::users());
    let http = Router::new().nest("/api", api);
    println!("{}", http.table(&authz)?);
    println!("models.v1.Models is on the same port, and takes these headers as metadata.\n");

    let http = demo.protect(http, &authz)?;
    demo.add_to_manifest(services.manifest(&authz)?);
    let layer = services.protect(&authz)?;
    let both = http.merge(grpc.into_axum_router().reset_fallback().layer(layer));
    let samples = [
        ("power", "/api/tokens"),
        ("anonymous", "/api/tokens"),
        ("power-token", "/api/tokens"),
    ];
    demo.serve(both, &samples).await
}
