//! Refusals in the application's own error type, and its own errors in the route's format.

use authz_layer::routing::{Router, get};
use authz_layer::{Caller, ErrorFormat, Refusal, public, rule};
use authz_tests::call;
use axum::Json;
use axum::extract::Path;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use serde_json::json;

use crate::app::routes;
use crate::mocks::{Fault, Op, World};

enum AppError {
    NotFound,
    Auth(Refusal),
}

impl From<Refusal> for AppError {
    fn from(refusal: Refusal) -> Self {
        match refusal.status() {
            StatusCode::FORBIDDEN => Self::NotFound,
            _ => Self::Auth(refusal),
        }
    }
}

impl IntoResponse for AppError {
    fn into_response(self) -> Response {
        match self {
            Self::NotFound => (
                StatusCode::NOT_FOUND,
                Json(json!({"errors": ["not found"]})),
            )
                .into_response(),
            Self::Auth(refusal) => refusal.into_response(),
        }
    }
}

#[tokio::test]
async fn the_application_makes_the_whole_response() {
    let world = World::new();
    let format = ErrorFormat::responding(|refusal| AppError::from(refusal).into_response());
    let authz = world
        .builder()
        .realm("blog")
        .errors(format)
        .build()
        .await
        .unwrap();
    let service = axum::routing::post(async || {});
    let app = world.serve(
        routes().route_service("/service", rule!(perm = "models:download"), service),
        &authz,
    );
    let narrow = world.token("power", &["User"]);
    for line in ["POST /pull", "POST /service"] {
        let hidden = call(&app, line).bearer(&narrow).send().await;
        assert_eq!(
            (hidden.status, hidden.json()),
            (404, json!({"errors": ["not found"]}))
        );
        assert_eq!(hidden.header("www-authenticate"), None);
        assert_eq!(hidden.header("cache-control"), Some("no-store"));
        assert_eq!(hidden.refusal().code(), "AUTHZ_INSUFFICIENT_SCOPE");

        let anonymous = call(&app, line).send().await;
        assert_eq!(anonymous.json()["code"], "AUTHZ_UNAUTHENTICATED");
        assert_eq!(
            anonymous.header("www-authenticate"),
            Some(r#"Bearer realm="blog""#)
        );
    }
}

#[tokio::test]
async fn no_format_turns_a_refusal_into_a_success() {
    let world = World::new();
    let format = ErrorFormat::responding(|_| "sorry".into_response());
    let app = world.app_with(|builder| builder.errors(format)).await;
    let reply = call(&app, "POST /pull").send().await;
    assert_eq!((reply.status, &*reply.text), (401, "sorry"));
    assert!(reply.header("www-authenticate").is_some());
    world.data().faults.insert(Op::Token, Fault::Error);
    let reply = call(&app, "POST /pull")
        .bearer(&world.token("user", &[]))
        .send()
        .await;
    assert_eq!(
        (reply.status, reply.header("retry-after")),
        (503, Some("1"))
    );
}

#[public]
async fn fails(format: ErrorFormat, Path(status): Path<u16>) -> Refusal {
    Refusal::new(
        StatusCode::from_u16(status).unwrap(),
        "OWN",
        "Slow \"down\".",
    )
    .in_format(format)
}

#[tokio::test]
async fn an_error_of_the_applications_has_the_routes_format() {
    let world = World::new();
    let own = || Router::new().route("/{status}", get(fails));
    let routes = own()
        .nest("/openai", own().layer(ErrorFormat::openai()))
        .nest("/gemini", own().layer(ErrorFormat::gemini()));
    let authz = world
        .builder()
        .errors(ErrorFormat::envelope())
        .build()
        .await
        .unwrap();
    let app = world.serve(routes, &authz);
    let limited = call(&app, "GET /openai/429").send().await;
    let error = json!({"message": "Slow \"down\".", "type": "rate_limit_error", "param": null, "code": "OWN"});
    assert_eq!((limited.status, &limited.json()["error"]), (429, &error));
    for (status, name, code) in [
        (404, "NOT_FOUND", 5),
        (409, "ABORTED", 10),
        (429, "RESOURCE_EXHAUSTED", 8),
        (200, "INTERNAL", 13),
    ] {
        let reply = call(&app, &format!("GET /gemini/{status}")).send().await;
        assert_eq!(reply.json()["error"]["status"], name);
        assert_eq!(
            tonic::Status::from(reply.refusal().clone()).code() as i32,
            code
        );
    }
    assert_eq!(
        call(&app, "GET /404").send().await.json()["status"],
        "error"
    );
    assert_eq!(call(&app, "GET /200").status().await, 500);
}

/// The manual's way to welcome strangers and still refuse a bad token.
#[public]
async fn feed(caller: Result<Caller, Refusal>) -> Result<&'static str, Refusal> {
    match caller {
        Ok(_) => Ok("yours"),
        Err(refusal) if refusal.code() == "AUTHZ_UNAUTHENTICATED" => Ok("everybody's"),
        Err(refusal) => Err(refusal),
    }
}

#[tokio::test]
async fn a_public_route_can_tell_a_bad_token_from_none() {
    let world = World::new();
    let app = world.serve(Router::new().route("/", get(feed)), &world.authz().await);
    assert_eq!(call(&app, "GET /").send().await.text, "everybody's");
    assert_eq!(
        call(&app, "GET /")
            .bearer(&world.token("user", &[]))
            .send()
            .await
            .text,
        "yours"
    );
    assert_eq!(call(&app, "GET /").bearer("stale").status().await, 401);
}
