//! No mistake in wiring opens a route, and the log names the fix.

use authz_layer::routing::{self, Router};
use authz_layer::{Authz, Caller, Filter, Policy, Refusal, policy, require, rule};
use authz_tests::handlers::health;
use authz_tests::{Call, call, logged};
use axum::routing::get;

use crate::app::{chat, routes, sign_in};
use crate::mocks::World;

async fn assert_miswired(request: Call, fix: &str) {
    let (reply, log) = logged(request.send()).await;
    assert_eq!(
        (reply.status, reply.refusal().code()),
        (500, "AUTHZ_MISCONFIGURED")
    );
    let is_fix = |line: &str| line.contains("ERROR") && line.contains(fix);
    assert!(log.lines().any(is_fix), "{log}");
    assert!(!reply.text.contains(fix));
}

fn plain() -> axum::Router {
    axum::Router::new()
        .route("/chat", get(chat))
        .route("/health", get(health))
        .route("/forgotten", get(async || {}))
}

#[tokio::test]
async fn a_missing_or_early_layer_is_500() {
    let world = World::new();
    let (authz, token) = (world.authz().await, world.token("user", &["User"]));
    let early = axum::Router::new().layer(authz.layer()).merge(plain());
    for app in [plain(), early] {
        for line in ["GET /chat", "GET /health"] {
            assert_miswired(
                call(&app, line).bearer(&token),
                "`.layer(authz.layer())` after the routes",
            )
            .await;
        }
    }
}

#[tokio::test]
async fn a_missing_or_inner_session_layer_is_500() {
    let world = World::new();
    let authz = world.authz().await;
    let cookie = sign_in(&world.app().await, "user").await;
    let inner = routes()
        .layer(world.session_layer())
        .protect(&authz)
        .unwrap();
    let missing = routes().protect(&authz).unwrap();
    for request in [
        call(&inner, "GET /chat").cookie(&cookie),
        call(&inner, "GET /login"),
        call(&inner, "POST /sign-in/user"),
        call(&missing, "GET /chat").cookie(&cookie),
        call(&missing, "POST /sign-in/user"),
    ] {
        assert_miswired(request, "`SessionManagerLayer` outside it").await;
    }
}

#[tokio::test]
async fn sessions_are_off_until_asked_for() {
    let world = World::new();
    let cookie = sign_in(&world.app().await, "user").await;
    let builder = Authz::builder(policy!())
        .directory(world.clone())
        .resources(world.clone());
    let app = world.serve(routes(), &builder.build().await.unwrap());
    assert_eq!(call(&app, "GET /chat").cookie(&cookie).status().await, 401);
    assert_miswired(call(&app, "POST /sign-in/user"), "`sessions()`").await;
}

#[tokio::test]
async fn a_plain_router_enforces_annotated_handlers_and_one_line_closes_the_rest() {
    let world = World::new();
    let authz = world.authz().await;
    let (user, guest) = (world.token("user", &["User"]), world.token("guest", &[]));
    let gradual = plain().layer(authz.layer());
    let closed = plain().route_layer(authz.require(rule!(authenticated)).unwrap());
    for (app, forgotten) in [(gradual, 200), (closed, 401)] {
        assert_eq!(call(&app, "GET /forgotten").status().await, forgotten);
        assert_eq!(
            call(&app, "GET /forgotten").bearer(&guest).status().await,
            200
        );
        assert_eq!(call(&app, "GET /chat").bearer(&guest).status().await, 403);
        assert_eq!(call(&app, "GET /chat").bearer(&user).status().await, 200);
        assert_eq!(call(&app, "GET /nowhere").status().await, 404);
    }
}

#[tokio::test]
async fn a_rule_that_the_running_policy_lacks_fails_at_start_up_or_is_500() {
    let other: Policy = "version = 1\npermissions.models = ['user']"
        .parse()
        .unwrap();
    let authz = Authz::builder(other).build().await.unwrap();
    let error = Router::<()>::new()
        .route("/chat", routing::get(chat))
        .protect(&authz)
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "GET /chat: the rule `perm = \"models:use\"` cannot be used: \
         unknown permission `models:use`; did you mean `models:user`?"
    );
    assert!(authz.require(rule!(perm = "models:use")).is_err());
    assert_miswired(
        call(&plain().layer(authz.layer()), "GET /chat"),
        "unknown permission",
    )
    .await;
}

#[tokio::test]
async fn ownership_without_a_loader_fails_at_start_up() {
    let authz = Authz::builder(policy!()).build().await.unwrap();
    let error = routes().protect(&authz).unwrap_err().to_string();
    assert!(
        error.starts_with("GET /docs/{id}: ") && error.contains("need a loader"),
        "{error}"
    );
}

#[tokio::test]
async fn a_listing_cannot_guard_a_service() {
    let authz = World::new().authz().await;
    let listing = || rule!(perm = "models:list", resource("model"));
    let mounted = Router::<()>::new().nest_service("/models", listing(), plain());
    for error in [
        mounted.protect(&authz).unwrap_err(),
        authz.require(listing()).unwrap_err(),
    ] {
        assert!(error.to_string().contains("takes the `Filter`"), "{error}");
    }
}

#[require(perm = "models:list")]
async fn not_a_listing(filter: Filter) -> Result<String, Refusal> {
    Ok(filter.keep(["llama"], |name| name).await?.concat())
}

#[tokio::test]
async fn a_filter_outside_a_listing_is_500() {
    let world = World::new();
    let routes = Router::new().route("/", routing::get(not_a_listing));
    let app = world.serve(routes, &world.authz().await);
    assert_miswired(
        call(&app, "GET /").bearer(&world.token("user", &["User"])),
        "no listing",
    )
    .await;
}

#[tokio::test]
async fn the_innermost_layer_decides_on_the_request_as_it_then_is() {
    let world = World::new();
    let (authz, token) = (world.authz().await, world.token("user", &["User"]));
    let stranger = Authz::builder(policy!()).build().await.unwrap();
    let strip = axum::middleware::map_request(async |mut request: axum::extract::Request| {
        request.headers_mut().clear();
        request
    });
    for (app, status) in [
        (plain().layer(authz.layer()).layer(stranger.layer()), 200),
        (plain().layer(stranger.layer()).layer(authz.layer()), 401),
        (
            plain()
                .layer(authz.layer())
                .layer(strip)
                .layer(authz.layer()),
            401,
        ),
    ] {
        assert_eq!(
            call(&app, "GET /chat").bearer(&token).status().await,
            status
        );
    }
}

#[require(authenticated)]
async fn forgets_the_id(caller: Caller) -> Result<String, Refusal> {
    let owns = rule!(perm = "docs:read", owner, resource("doc"));
    Ok(caller.may(&owns).await?.to_string())
}

#[tokio::test]
async fn a_question_that_leaves_out_the_id_is_500() {
    let world = World::new();
    let authz = world.authz().await;
    let routes = Router::new().route("/", routing::get(forgets_the_id));
    let request = call(&world.serve(routes, &authz), "GET /");
    let token = world.token("user", &["User"]);
    assert_miswired(request.bearer(&token), "`Caller::filter`").await;

    let owns = rule!(perm = "docs:read", owner, resource("doc"));
    let in_tenant = rule!(perm = "docs:read", owner, tenant = "a", resource("doc"));
    for rule in [owns, in_tenant] {
        let refusal = authz.check_user("user", &rule).await.unwrap_err();
        assert_eq!(refusal.status(), 500);
    }
}
