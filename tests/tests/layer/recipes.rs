//! The wiring that the manual recommends closes what it says, and its warnings are true.

use authz_layer::routing::{Router, get};
use authz_layer::{Rule, require, rule};
use authz_tests::call;
use authz_tests::handlers::health;
use axum::extract::{FromRequestParts, Path, Request};
use axum::middleware::map_request;
use http::StatusCode;
use http::header::AUTHORIZATION;
use tower_http::services::ServeDir;

use crate::app::chat;
use crate::mocks::World;

#[tokio::test]
async fn the_line_for_a_plain_router_covers_its_fallback() {
    let world = World::new();
    let authz = world.authz().await;
    let routes = axum::Router::new().route("/", axum::routing::get(async || {}));
    let app = (routes.fallback(async || {})).layer(authz.require(rule!(authenticated)).unwrap());
    let token = world.token("guest", &[]);
    for line in ["GET /", "GET /anything"] {
        assert_eq!(call(&app, line).status().await, 401);
        assert_eq!(call(&app, line).bearer(&token).status().await, 200);
    }
}

#[tokio::test]
async fn guarded_files_are_safe_beside_the_public_folder_and_not_below_it() {
    let site = tempfile::tempdir().unwrap();
    for folder in ["private", "public"] {
        std::fs::create_dir(site.path().join(folder)).unwrap();
        std::fs::write(site.path().join(folder).join("x"), folder).unwrap();
    }
    let authz = World::new().authz().await;
    let app = |public| {
        let serve = |folder| ServeDir::new(site.path().join(folder));
        let routes = Router::new()
            .nest_service("/private", rule!(authenticated), serve("private"))
            .fallback_service(Rule::public(), serve(public));
        routes.protect(&authz).unwrap()
    };
    let (beside, below) = (app("public"), app("."));
    assert_eq!(call(&beside, "GET /x").send().await.text, "public");
    assert_eq!(call(&beside, "GET /private/x").status().await, 401);
    assert_eq!(call(&beside, "GET /../private/x").status().await, 404);
    for line in ["GET /%70rivate/x", "GET //private/x"] {
        assert_eq!(call(&beside, line).status().await, 404);
        assert_eq!(call(&below, line).send().await.text, "private");
    }
}

#[tokio::test]
async fn middleware_that_sets_the_credential_counts_outside_protect() {
    let world = World::new();
    let (authz, token) = (world.authz().await, world.token("user", &["User"]));
    let set = map_request(move |mut request: Request| {
        let value = format!("Bearer {token}").parse().unwrap();
        request.headers_mut().insert(AUTHORIZATION, value);
        async { request }
    });
    let routes = || Router::new().route("/", get(chat));
    let outside = routes().protect(&authz).unwrap().layer(set.clone());
    let inside = routes().layer(set).protect(&authz).unwrap();
    assert_eq!(call(&outside, "GET /").status().await, 200);
    assert_eq!(call(&inside, "GET /").status().await, 401);
}

/// Finds only the document `a`.
struct Found;

impl<S: Sync> FromRequestParts<S> for Found {
    type Rejection = StatusCode;

    async fn from_request_parts(
        parts: &mut http::request::Parts,
        _: &S,
    ) -> Result<Self, StatusCode> {
        (parts.uri.path().ends_with("/a").then_some(Self)).ok_or(StatusCode::NOT_FOUND)
    }
}

#[require(perm = "docs:read", owner, resource("doc", id))]
async fn tells(Path(id): Path<String>, _: Found) {}

#[require(perm = "docs:read", owner, resource("doc", id))]
async fn does_not_tell(
    Path(id): Path<String>,
    found: Result<Found, StatusCode>,
) -> Result<(), StatusCode> {
    found.map(drop)
}

#[tokio::test]
async fn an_extractor_that_is_taken_as_a_result_tells_a_refused_caller_nothing() {
    let world = World::new();
    let routes = Router::new()
        .route("/tells/{id}", get(tells))
        .route("/quiet/{id}", get(does_not_tell));
    let app = world.serve(routes, &world.authz().await);
    let token = world.token("user", &["User"]);
    for (line, status) in [
        ("GET /tells/a", 403),
        ("GET /tells/b", 404),
        ("GET /quiet/a", 403),
        ("GET /quiet/b", 403),
    ] {
        assert_eq!(
            call(&app, line).bearer(&token).status().await,
            status,
            "{line}"
        );
    }
}

#[tokio::test]
async fn a_fallback_that_was_replaced_is_not_in_the_table() {
    let authz = World::new().authz().await;
    let service = || axum::routing::get(async || {});
    let nested = Router::new().fallback(health).fallback(chat);
    let routes: Router = Router::new()
        .fallback(chat)
        .nest("/v1", nested)
        .fallback_service(rule!(authenticated), service())
        .fallback(health);
    let table = routes.table(&authz).unwrap();
    let listed = Vec::from_iter(
        table
            .routes()
            .iter()
            .map(|route| (route.path(), route.rule())),
    );
    let chat = Some(r#"perm = "models:use""#.to_owned());
    assert_eq!(listed, [("/v1/{*rest}", chat), ("/{*rest}", None)]);
}
