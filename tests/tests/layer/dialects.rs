//! The body of a refusal, by router.

use authz_layer::routing::{Router, get};
use authz_layer::{ErrorFormat, local_path};
use authz_tests::call;
use http::HeaderValue;
use serde_json::json;

use crate::app::{chat, routes, sign_in};
use crate::mocks::World;

const DENIED: &str = "You do not have permission to do this.";
const CODE: &str = "AUTHZ_PERMISSION_DENIED";

#[tokio::test]
async fn each_router_speaks_its_own_dialect() {
    let world = World::new();
    let custom = ErrorFormat::custom(HeaderValue::from_static("application/json"), |refusal| {
        json!([refusal.status().as_u16(), refusal.code()]).to_string()
    });
    let dialects = [
        (
            ErrorFormat::openai(),
            json!({"error": {"message": DENIED, "type": "permission_error", "param": null, "code": CODE}}),
        ),
        (
            ErrorFormat::anthropic(),
            json!({"type": "error", "error": {"type": "permission_error", "message": DENIED}}),
        ),
        (
            ErrorFormat::gemini(),
            json!({"error": {"code": 403, "message": DENIED, "status": "PERMISSION_DENIED"}}),
        ),
        (
            ErrorFormat::envelope(),
            json!({"status": "error", "error": {"code": CODE, "message": DENIED}}),
        ),
        (custom, json!([403, CODE])),
    ];
    let (authz, token) = (world.authz().await, world.token("guest", &[]));
    for (format, body) in dialects {
        let inner = Router::new().nest("/v1", routes().layer(format.clone()));
        let apps = [
            world.serve(inner.layer(ErrorFormat::problem()), &authz),
            world
                .serve(Router::new().nest("/v1", routes()), &authz)
                .layer(format.clone()),
            axum::Router::new().nest(
                "/v1",
                world.app_with(|builder| builder.errors(format)).await,
            ),
        ];
        for app in apps {
            let reply = call(&app, "GET /v1/chat").bearer(&token).send().await;
            assert_eq!((reply.status, reply.json()), (403, body.clone()));
            assert_eq!(reply.header("content-type"), Some("application/json"));
            // Refused inside the handler, after its extractors.
            let reply = call(&app, "GET /v1/docs/a").bearer(&world.token("user", &["User"]));
            assert_eq!(reply.send().await.json(), body);
            let reply = call(&app, "GET /v1/chat").send().await;
            assert_eq!(
                reply.header("www-authenticate"),
                Some(r#"Bearer realm="api""#)
            );
        }
    }
}

#[tokio::test]
async fn a_navigation_is_sent_to_sign_in_and_back_to_a_local_path() {
    let world = World::new();
    let format = ErrorFormat::envelope().with_sign_in_page("/login");
    let pages = Router::new().nest("/ui", routes().layer(format.clone()));
    let rest = Router::new().route("/{*any}", get(chat)).layer(format);
    let app = world.serve(pages.merge(routes()).merge(rest), &world.authz().await);
    let navigate = |line| call(&app, line).header("sec-fetch-mode", "navigate");
    for (line, location) in [
        (
            "GET /ui/chat?a=1&b=%0d",
            "/login?return_to=%2Fui%2Fchat%3Fa%3D1%26b%3D%250d",
        ),
        ("GET //other.example/x", "/login?return_to=%2F"),
        ("GET /\\other.example", "/login?return_to=%2F"),
        ("GET http://other.example/x", "/login?return_to=%2Fx"),
    ] {
        let reply = navigate(line).send().await;
        assert_eq!(
            (reply.status, reply.header("location")),
            (303, Some(location))
        );
    }
    let html = || call(&app, "GET /ui/chat").header("accept", "text/html");
    assert_eq!(html().status().await, 303);
    assert_eq!(
        html().header("sec-fetch-mode", "cors").send().await.json()["status"],
        "error"
    );
    assert_eq!(navigate("POST /ui/chat").status().await, 401);
    assert_eq!(navigate("GET /chat").status().await, 401);
    assert_eq!(
        navigate("GET /ui/chat")
            .cookie(&sign_in(&app, "guest").await)
            .status()
            .await,
        403
    );

    let weak = navigate("GET /ui/danger-zone")
        .cookie(&sign_in(&app, "admin").await)
        .send()
        .await;
    assert_eq!(
        weak.header("location"),
        Some("/login?return_to=%2Fui%2Fdanger-zone&acr_values=mfa")
    );
}

#[test]
fn only_a_local_path_is_a_return_address() {
    assert_eq!(local_path("/a/b?c=//d"), "/a/b?c=//d");
    for address in [
        "",
        "a",
        "//a",
        "/\\a",
        "/\t/a",
        "/\n/a",
        "https://a",
        "javascript:x",
        " /a",
        "/é",
    ] {
        assert_eq!(local_path(address), "/", "{address:?}");
    }
}

#[tokio::test]
async fn a_grpc_content_type_gets_no_200_from_an_http_route() {
    let authz = World::new().authz().await;
    let service = axum::routing::post(async || {});
    let routes = routes().route_service("/service", authz_layer::rule!(authenticated), service);
    let app = routes.protect(&authz).unwrap();
    for line in ["POST /chat", "POST /service"] {
        assert_eq!(
            call(&app, line)
                .header("content-type", "application/grpc")
                .status()
                .await,
            401
        );
    }
}
