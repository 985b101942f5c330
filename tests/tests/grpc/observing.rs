//! Decisions, shadows and the manifest of a gRPC server.

use std::sync::{Arc, Mutex};

use authz_layer::grpc::Services;
use authz_layer::testing::TestAuthz;
use authz_layer::{guarded, require, rule, shadow};
use tonic::transport::Server;
use tonic::{Request, Response, Status};

use crate::pb::Text;
use crate::pb::legacy_client::LegacyClient;
use crate::pb::legacy_server::{Legacy, LegacyServer};
use crate::pb::library_server::LibraryServer;
use crate::server::{builder, by, socket};
use crate::services::{Shelf, text};

struct Echo;

#[guarded]
#[tonic::async_trait]
impl Legacy for Echo {
    #[shadow(perm = "docs:read", owner, resource("doc", request.get_ref().text))]
    #[require(perm = "docs:read", tenant = "acme")]
    async fn echo(&self, request: Request<Text>) -> Result<Response<Text>, Status> {
        Ok(Response::new(request.into_inner()))
    }
}

#[tokio::test]
async fn a_decision_names_its_method_and_a_shadow_refuses_nobody() {
    let seen = Arc::<Mutex<Vec<String>>>::default();
    let record = seen.clone();
    let builder = builder().on_decision(move |it| {
        let (route, is_allowed) = (it.route().unwrap(), it.refusal().is_none());
        (record.lock().unwrap()).push(format!("{:?} {route} {is_allowed}", it.kind()));
    });
    let test = TestAuthz::new(builder).await.unwrap();
    let service = LegacyServer::new(Echo);
    let layer = Services::new()
        .guarded(&service)
        .protect(test.authz())
        .unwrap();
    let (incoming, channel) = socket();
    tokio::spawn(
        Server::builder()
            .layer(layer)
            .serve_with_incoming(service, incoming),
    );

    let (mut client, ada) = (
        LegacyClient::new(channel),
        test.user("ada").tenant("acme").role("User"),
    );
    let reply = client.echo(by(&ada, text("bobs"))).await.unwrap();
    assert_eq!(reply.into_inner().text, "bobs");
    client.echo(text("bobs")).await.unwrap_err();
    let route = "/library.v1.Legacy/Echo";
    let expected = [("Enforced", true), ("Shadow", false), ("Enforced", false)];
    assert_eq!(
        *seen.lock().unwrap(),
        expected.map(|(kind, is)| format!("{kind} {route} {is}"))
    );
}

#[tokio::test]
async fn the_manifest_has_each_method_and_each_mounted_service() {
    let test = TestAuthz::new(builder()).await.unwrap();
    let services = Services::new()
        .guarded(&LegacyServer::new(Echo))
        .mount(&LibraryServer::new(Shelf::default()), rule!(session_only));
    assert_eq!(
        services.manifest(test.authz()).unwrap().to_string(),
        r#"{"version": 1, "routes": [
  {"method": "GRPC", "path": "/library.v1.Legacy/Echo", "rules": ["perm = \"docs:read\", tenant = \"acme\""]},
  {"method": "GRPC", "path": "/library.v1.Library/{*rest}", "rules": ["session_only"]}
]}
"#
    );
}
