//! The checked router routes as axum does, and knows its rules.

use authz_layer::routing::{Router, any, get};
use authz_layer::{Caller, Rule, require, rule};
use authz_tests::call;
use authz_tests::handlers::health;
use axum::extract::State;
use axum::middleware::map_response;
use axum::response::Response;
use tower_http::cors::CorsLayer;

use crate::app::{chat, pull, routes};
use crate::mocks::World;

#[require(perm = "models:list")]
async fn name(State(name): State<&'static str>) -> &'static str {
    name
}

fn mixed() -> Router {
    let foreign = || axum::Router::new().route("/page", axum::routing::get(async || {}));
    let models = Router::new()
        .route("/", get(chat).post(pull))
        .route("/name", any(name));
    Router::new()
        .nest(
            "/v1",
            Router::new().nest("/models", models.with_state("llama")),
        )
        .merge(Router::new().route("/health", get(health)))
        .nest_service("/admin", rule!(perm = "models:download"), foreign())
        .nest_service("/static", Rule::public(), foreign())
        .route_service(
            "/one",
            rule!(authenticated),
            axum::routing::get(async || {}),
        )
}

#[tokio::test]
async fn each_method_and_mount_keeps_its_own_rule() {
    let world = World::new();
    let app = world.serve(mixed(), &world.authz().await);
    let (user, power) = (
        world.token("user", &["User"]),
        world.token("power", &["PowerUser"]),
    );
    for (line, statuses) in [
        ("GET /v1/models", [401, 200, 200]),
        ("HEAD /v1/models", [401, 200, 200]),
        ("POST /v1/models", [401, 403, 200]),
        ("PUT /v1/models", [405, 405, 405]),
        ("PATCH /v1/models/name", [401, 200, 200]),
        ("GET /v1/unknown", [404, 404, 404]),
        ("GET /admin/page", [401, 403, 200]),
        ("GET /admin/unknown", [401, 403, 404]),
        ("GET /static/page", [200, 200, 200]),
        ("GET /one", [401, 200, 200]),
    ] {
        let anonymous = call(&app, line).status().await;
        let user = call(&app, line).bearer(&user).status().await;
        let power = call(&app, line).bearer(&power).status().await;
        assert_eq!([anonymous, user, power], statuses, "{line}");
    }
}

#[tokio::test]
async fn copies_of_a_router_each_keep_their_own_authz() {
    let (one, other) = (World::new(), World::new());
    let method = get(chat);
    let routes = Router::new().route("/chat", get(chat));
    for copies in [
        [routes.clone(), routes],
        [method.clone(), method].map(|method| Router::new().route("/chat", method)),
    ] {
        let [first, second] = copies;
        let first = one.serve(first, &one.builder().build().await.unwrap());
        let second = other.serve(second, &other.builder().build().await.unwrap());
        for (world, own, foreign) in [(&one, &first, &second), (&other, &second, &first)] {
            let token = world.token("user", &["User"]);
            assert_eq!(call(own, "GET /chat").bearer(&token).status().await, 200);
            assert_eq!(
                call(foreign, "GET /chat").bearer(&token).status().await,
                401
            );
        }
    }
}

#[tokio::test]
async fn middleware_inside_a_checked_router_can_take_the_caller() {
    let world = World::new();
    let (authz, token) = (world.authz().await, world.token("user", &["User"]));
    let stamp = || map_response(async |caller: Caller, _: Response| caller.user().to_string());
    for routes in [
        Router::new().route("/", get(chat).layer(stamp())),
        Router::new().route("/", get(chat)).layer(stamp()),
        Router::new().merge(Router::new().route("/", get(chat)).route_layer(stamp())),
    ] {
        let app = world.serve(routes, &authz);
        assert_eq!(call(&app, "GET /").bearer(&token).send().await.text, "user");
    }
}

#[tokio::test]
async fn a_fallback_has_a_rule_too() {
    let world = World::new();
    let (authz, token) = (world.authz().await, world.token("user", &["User"]));
    let service = axum::routing::get(async || {});
    for routes in [
        Router::new().fallback(chat),
        Router::new().fallback_service(rule!(perm = "models:use"), service),
    ] {
        let app = world.serve(routes, &authz);
        assert_eq!(call(&app, "GET /anything").status().await, 401);
        assert_eq!(
            call(&app, "GET /anything").bearer(&token).status().await,
            200
        );
    }
}

#[tokio::test]
async fn the_table_lists_full_paths_and_rules() {
    let table = mixed().table(&World::new().authz().await).unwrap();
    let row = |route: &authz_layer::routing::Route| format!("{route}: {:?}", route.rule());
    assert_eq!(
        table.routes().iter().map(row).collect::<Vec<_>>(),
        [
            r#"GET /v1/models: Some("perm = \"models:use\"")"#,
            r#"POST /v1/models: Some("perm = \"models:download\"")"#,
            r#"* /v1/models/name: Some("perm = \"models:list\"")"#,
            "GET /health: None",
            r#"* /admin/{*rest}: Some("perm = \"models:download\"")"#,
            "* /static/{*rest}: None",
            r#"* /one: Some("authenticated")"#,
        ]
    );
}

#[tokio::test]
async fn the_table_prints_as_an_access_matrix() {
    let policy = include_str!("matrix.toml")
        .parse::<authz_layer::Policy>()
        .unwrap();
    let builder = authz_layer::Authz::builder(policy).resources(World::new());
    let table = routes().table(&builder.build().await.unwrap()).unwrap();
    assert_eq!(table.to_string(), include_str!("matrix.txt"));
}

#[tokio::test]
async fn cors_answers_a_preflight_on_either_side() {
    let authz = World::new().authz().await;
    let routes = || Router::new().route("/chat", any(chat));
    let inside = routes()
        .layer(CorsLayer::permissive())
        .protect(&authz)
        .unwrap();
    let outside = routes()
        .protect(&authz)
        .unwrap()
        .layer(CorsLayer::permissive());
    let without = routes().protect(&authz).unwrap();
    for (app, status, allowed) in [
        (inside, 200, Some("*")),
        (outside, 200, Some("*")),
        (without, 401, None),
    ] {
        let from_afar = |line| call(&app, line).header("origin", "https://ui.example");
        let preflight = from_afar("OPTIONS /chat").header("access-control-request-method", "POST");
        for (reply, status) in [
            (preflight.send().await, status),
            (from_afar("POST /chat").send().await, 401),
        ] {
            assert_eq!(
                (reply.status, reply.header("access-control-allow-origin")),
                (status, allowed)
            );
        }
    }
}

#[tokio::test]
async fn a_segment_that_starts_with_a_colon_is_literal_and_keeps_its_rule() {
    let world = World::new();
    let routes = Router::new().without_v07_checks();
    assert!(!routes.has_routes());
    let routes = routes.route("/:chat", get(chat));
    assert!(routes.has_routes());

    let app = world.serve(routes, &world.authz().await);
    let user = world.token("user", &["User"]);
    assert_eq!(call(&app, "GET /:chat").status().await, 401);
    assert_eq!(call(&app, "GET /:chat").bearer(&user).status().await, 200);
    assert_eq!(call(&app, "GET /chat").bearer(&user).status().await, 404);
}
