//! `RequireLayer` and `AuthzLayer` among other tower middleware.

use std::convert::Infallible;
use std::time::Duration;

use authz_layer::directory::Resource;
use authz_layer::{Caller, rule};
use bytes::Bytes;
use http::{Request, Response, StatusCode};
use http_body_util::{BodyExt, Full};
use hyper_util::rt::TokioIo;
use hyper_util::service::TowerToHyperService;
use tower::{Service, ServiceBuilder, ServiceExt, service_fn};
use tower_http::compression::CompressionLayer;
use tower_http::cors::CorsLayer;
use tower_http::timeout::TimeoutLayer;
use tower_http::trace::TraceLayer;

use crate::mocks::World;

async fn greet<B>(request: Request<B>) -> Result<Response<Full<Bytes>>, Infallible> {
    let caller: &Caller = request.extensions().get().unwrap();
    Ok(Response::new(caller.user().as_str().repeat(20).into()))
}

fn request(token: &str) -> Request<()> {
    let request = Request::get("/").header("authorization", format!("Bearer {token}"));
    request.body(()).unwrap()
}

#[tokio::test]
async fn it_guards_hyper_among_tower_https_layers() {
    let world = World::new();
    let authz = world.authz().await;
    let service = ServiceBuilder::new()
        .layer(TraceLayer::new_for_http())
        .layer(CompressionLayer::new())
        .layer(CorsLayer::permissive())
        .layer(TimeoutLayer::with_status_code(
            StatusCode::REQUEST_TIMEOUT,
            Duration::from_secs(60),
        ))
        .layer(authz.require(rule!(perm = "models:download")).unwrap())
        .service_fn(greet::<hyper::body::Incoming>);
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/", listener.local_addr().unwrap());
    tokio::spawn(async move {
        while let Ok((socket, _)) = listener.accept().await {
            let service = TowerToHyperService::new(service.clone());
            let server = hyper::server::conn::http1::Builder::new();
            tokio::spawn(server.serve_connection(TokioIo::new(socket), service));
        }
    });

    let client = reqwest::Client::builder().no_proxy().build().unwrap();
    let get = |user| {
        client
            .get(&url)
            .bearer_auth(world.token(user, &["PowerUser"]))
    };
    assert_eq!(
        get("power").send().await.unwrap().text().await.unwrap(),
        "power".repeat(20)
    );
    let refused = get("user").send().await.unwrap();
    assert_eq!(refused.status(), 403);
    assert_eq!(refused.headers()["access-control-allow-origin"], "*");
    assert!(
        refused
            .text()
            .await
            .unwrap()
            .contains("AUTHZ_PERMISSION_DENIED")
    );
    let zipped = get("user")
        .header("accept-encoding", "gzip")
        .send()
        .await
        .unwrap();
    assert_eq!(zipped.headers()["content-encoding"], "gzip");
    assert_eq!(client.get(&url).send().await.unwrap().status(), 401);
    let preflight = client
        .request(http::Method::OPTIONS, &url)
        .header("origin", "https://ui.example");
    assert_eq!(preflight.send().await.unwrap().status(), 200);
}

#[tokio::test]
async fn it_calls_the_service_that_was_polled_ready() {
    let world = World::new();
    let authz = world.authz().await;
    let mut service = ServiceBuilder::new()
        .layer(authz.layer())
        .layer(authz.require(rule!(perm = "models:download")).unwrap())
        .buffer(1)
        .concurrency_limit(1)
        .service_fn(greet::<()>);
    let (power, user) = (
        world.token("power", &["PowerUser"]),
        world.token("user", &["PowerUser"]),
    );
    // Each is cold the first time, and warm the second.
    for (token, status) in [
        (&power, 200),
        (&user, 403),
        (&power, 200),
        (&user, 403),
        (&power, 200),
    ] {
        let response = service.ready().await.unwrap().call(request(token)).await;
        assert_eq!(response.unwrap().status(), status);
    }
}

#[tokio::test]
async fn its_rule_may_name_a_resource() {
    let world = World::new();
    world.resource("doc/wiki", Resource::new().owned_by("user"));
    let authz = world.authz().await;
    let layer = authz.require(rule!(perm = "docs:read", owner, resource("doc", "wiki")));
    let service = ServiceBuilder::new()
        .layer(layer.unwrap())
        .service_fn(greet::<()>);
    for (user, status) in [("user", 200), ("power", 403), ("guest", 403)] {
        let response = service
            .clone()
            .oneshot(request(&world.token(user, &["User"])));
        assert_eq!(response.await.unwrap().status(), status);
    }
}

#[tokio::test]
async fn the_inner_error_passes_through_and_a_refusal_is_a_response() {
    let world = World::new();
    let authz = world.authz().await;
    let failing = service_fn(async |_: Request<()>| Err::<Response<Full<Bytes>>, _>("broken"));
    let layer = authz.require(rule!(perm = "models:use")).unwrap();
    let service = ServiceBuilder::new().layer(layer).service(failing);
    let passed = service
        .clone()
        .oneshot(request(&world.token("user", &["User"])));
    assert_eq!(passed.await.unwrap_err(), "broken");
    let body = service.oneshot(request("bad")).await.unwrap().into_body();
    let body = body.collect().await.unwrap().to_bytes();
    assert!(String::from_utf8_lossy(&body).contains("AUTHZ_INVALID_TOKEN"));
}
