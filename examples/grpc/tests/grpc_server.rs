//! The real binary, with a tonic client over a real socket.

mod pb {
    tonic::include_proto!("models.v1");
}

use demo::testing::Server;
use serde_json::json;
use tokio_stream::StreamExt;
use tonic::Code::{NotFound, Ok as Allowed, PermissionDenied as Denied, Unauthenticated};
use tonic::metadata::MetadataKey;
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status};
use tonic_health::pb::health_check_response::ServingStatus;
use tonic_health::pb::{HealthCheckRequest, health_client::HealthClient};
use tonic_reflection::pb::v1::ServerReflectionRequest;
use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;

use crate::pb::models_client::ModelsClient;

async fn start() -> (Server, Channel) {
    let server = Server::start(env!("CARGO_BIN_EXE_grpc-server"), &[]);
    let channel = Endpoint::new(server.url.clone()).unwrap().connect().await;
    (server, channel.unwrap())
}

fn from<T>(server: &Server, caller: &str, message: T) -> Request<T> {
    let mut request = Request::new(message);
    for (name, value) in &server.credentials[caller] {
        let name: MetadataKey<_> = name.parse().unwrap();
        request.metadata_mut().insert(name, value.parse().unwrap());
    }
    request
}

fn code<T>(outcome: Result<T, Status>) -> Code {
    outcome.map_or_else(|status| status.code(), |_| Allowed)
}

#[tokio::test]
async fn each_method_has_its_own_rule() {
    let (server, channel) = start().await;
    let mut client = ModelsClient::new(channel);
    for (caller, expected) in [
        ("anonymous", [Unauthenticated; 4]),
        ("guest", [Denied; 4]),
        ("user", [Allowed, Allowed, Denied, Denied]),
        ("power", [Allowed, Allowed, Allowed, Denied]),
        ("manager", [Allowed, Allowed, Allowed, Denied]),
        ("admin", [Allowed; 4]),
        ("user-token", [Allowed, Allowed, Denied, Denied]),
        ("power-token", [Allowed, Allowed, Allowed, Denied]),
        ("app", [Allowed, Allowed, Denied, Denied]),
    ] {
        let codes = [
            code(
                client
                    .list_models(from(&server, caller, pb::ListModelsRequest {}))
                    .await,
            ),
            code(
                client
                    .stream_chat(from(&server, caller, pb::StreamChatRequest::default()))
                    .await,
            ),
            code(
                client
                    .pull_model(from(&server, caller, pb::PullModelRequest::default()))
                    .await,
            ),
            code(
                client
                    .edit_settings(from(&server, caller, pb::EditSettingsRequest::default()))
                    .await,
            ),
        ];
        assert_eq!(codes, expected, "{caller}");
    }
}

#[tokio::test]
async fn an_app_sees_and_uses_only_its_own_models() {
    let (server, channel) = start().await;
    let mut client = ModelsClient::new(channel);
    let list = client
        .list_models(from(&server, "app", pb::ListModelsRequest {}))
        .await;
    assert_eq!(list.unwrap().into_inner().models, ["llama"]);

    let chat = |caller, model: &str| {
        from(
            &server,
            caller,
            pb::StreamChatRequest {
                model: model.into(),
            },
        )
    };
    let stream = client
        .stream_chat(chat("app", "llama"))
        .await
        .unwrap()
        .into_inner();
    let words: Vec<_> = stream.map(|chunk| chunk.unwrap().text).collect().await;
    assert_eq!(words, ["Hello, ", "power"]);
    assert_eq!(
        code(client.stream_chat(chat("app", "mistral")).await),
        Denied
    );
    assert_eq!(
        code(client.stream_chat(chat("user", "unknown")).await),
        NotFound
    );
}

#[tokio::test]
async fn a_change_over_http_binds_the_next_call() {
    let (server, channel) = start().await;
    assert_eq!(server.paste_curl_lines().await, [200, 401, 403]);
    let mut client = ModelsClient::new(channel);
    let pull = || from(&server, "power-token", pb::PullModelRequest::default());
    assert_eq!(code(client.pull_model(pull()).await), Allowed);
    let demotion = json!({"roles": {"remove": ["PowerUser"]}});
    assert_eq!(
        server
            .send("admin", "PATCH /api/users/power", demotion)
            .await
            .status,
        200
    );
    assert_eq!(code(client.pull_model(pull()).await), Denied);
}

#[tokio::test]
async fn health_is_public_and_reflection_is_not() {
    let (server, channel) = start().await;
    let service = "models.v1.Models".to_owned();
    let health = HealthClient::new(channel.clone())
        .check(HealthCheckRequest { service })
        .await;
    assert_eq!(
        health.unwrap().into_inner().status(),
        ServingStatus::Serving
    );

    let mut client = ServerReflectionClient::new(channel);
    let list = |caller| {
        let message = ServerReflectionRequest {
            host: String::new(),
            message_request: Some(MessageRequest::ListServices(String::new())),
        };
        from(&server, caller, tokio_stream::once(message))
    };
    assert_eq!(
        code(client.server_reflection_info(list("anonymous")).await),
        Unauthenticated
    );
    let mut answers = client
        .server_reflection_info(list("user"))
        .await
        .unwrap()
        .into_inner();
    let answer = answers.message().await.unwrap();
    assert!(format!("{answer:?}").contains("models.v1.Models"));
}

#[tokio::test]
async fn the_older_version_of_reflection_is_served_too() {
    use tonic_reflection::pb::v1alpha::ServerReflectionRequest;
    use tonic_reflection::pb::v1alpha::server_reflection_client::ServerReflectionClient;
    use tonic_reflection::pb::v1alpha::server_reflection_request::MessageRequest;

    let (server, channel) = start().await;
    let mut client = ServerReflectionClient::new(channel);
    for (caller, expected) in [("anonymous", Unauthenticated), ("user", Allowed)] {
        let message = ServerReflectionRequest {
            host: String::new(),
            message_request: Some(MessageRequest::ListServices(String::new())),
        };
        let request = from(&server, caller, tokio_stream::once(message));
        assert_eq!(code(client.server_reflection_info(request).await), expected);
    }
}

#[tokio::test]
async fn a_stream_lasts_until_its_caller_loses_the_role() {
    let (server, channel) = start().await;
    let request = from(&server, "power-token", pb::WatchRequest {});
    let mut stream = ModelsClient::new(channel)
        .watch(request)
        .await
        .unwrap()
        .into_inner();
    for seconds in 0..2 {
        assert_eq!(stream.message().await.unwrap().unwrap().seconds, seconds);
    }
    let demotion = json!({"roles": {"remove": ["PowerUser"]}});
    let reply = server
        .send("admin", "PATCH /api/users/power", demotion)
        .await;
    assert_eq!(reply.status, 200);
    let mut errors = stream.take(60).filter_map(Result::err);
    assert_eq!(
        errors.next().await.map(|status| status.code()),
        Some(Denied)
    );
}

#[tokio::test]
async fn it_is_ready_and_its_manifest_is_current() {
    let (program, folder) = (
        env!("CARGO_BIN_EXE_grpc-server"),
        env!("CARGO_MANIFEST_DIR"),
    );
    demo::testing::check_manifest_and_readiness(program, folder, true).await;
}
