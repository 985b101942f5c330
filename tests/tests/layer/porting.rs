//! What an application on `axum::Router` uses has its twin on the checked router, with a rule.

use authz_layer::directory::Resource;
use authz_layer::routing::{
    HasRule, MethodFilter, MethodRouter, Routable, Router, any_service, get, get_service, on, post,
    with_rule,
};
use authz_layer::{Caller, Loaded, Refusal, Rule, require, rule};
use authz_tests::call;
use authz_tests::handlers::health;
use axum::extract::{Path, State};
use axum_extra::routing::TypedPath;
use serde::Deserialize;

use crate::app::{chat, pull};
use crate::mocks::{Op, World};

fn download() -> Rule {
    rule!(perm = "models:download")
}

fn page<H: Routable<T, ()>, T: HasRule>(path: &str, handler: H) -> Router {
    Router::new().route(path, get(handler))
}

#[derive(TypedPath, Deserialize)]
#[typed_path("/typed/{name}")]
struct ModelPath {
    name: String,
}

#[require(perm = "models:download", resource("model", path.name))]
async fn typed(path: ModelPath, _caller: Caller) -> String {
    path.name
}

#[tokio::test]
async fn every_way_to_add_a_route_enforces_and_lists_its_rule() {
    let world = World::new();
    let authz = world.authz().await;
    let service = || axum::routing::any(async || {});
    let gate = authz.require(download()).unwrap();
    let stateful = with_rule(download(), async |State(word): State<&'static str>| word);
    let routes = Router::new()
        .route("/on", on(MethodFilter::PUT.or(MethodFilter::PATCH), pull))
        .route("/merged", get(health).merge(post(pull)))
        .route(
            "/others",
            MethodRouter::new()
                .get(health)
                .fallback(health)
                .fallback(pull),
        )
        .route("/layered", get(chat).route_layer(gate))
        .route(
            "/service",
            get_service(download(), service()).post_service(Rule::public(), service()),
        )
        .route("/any", any_service(download(), service()))
        .route("/closure", get(stateful).with_state("state"))
        .merge(page("/generic", pull))
        .typed_get(typed);
    let table = routes.table(&authz).unwrap();
    let app = world.serve(routes, &authz);
    let tokens = ["user", "power"].map(|user| world.token(user, &["PowerUser"]));
    for (line, listed) in [
        ("PUT /on", "PUT /on"),
        ("PATCH /on", "PATCH /on"),
        ("POST /merged", "POST /merged"),
        ("DELETE /others", "* /others"),
        ("GET /service", "GET /service"),
        ("DELETE /any", "* /any"),
        ("GET /closure", "GET /closure"),
        ("GET /generic", "GET /generic"),
        ("GET /typed/llama", "GET /typed/{name}"),
    ] {
        assert_eq!(call(&app, line).status().await, 401, "{line}");
        assert_eq!(
            call(&app, line).bearer(&tokens[0]).status().await,
            403,
            "{line}"
        );
        assert_eq!(
            call(&app, line).bearer(&tokens[1]).status().await,
            200,
            "{line}"
        );
        let rules = table
            .routes()
            .iter()
            .filter(|route| route.to_string() == listed);
        let rules = Vec::from_iter(rules.map(|route| route.rule().unwrap()));
        assert!(
            matches!(&rules[..], [rule] if rule.contains("models:download")),
            "{listed}: {rules:?}"
        );
    }
    for (line, status) in [
        ("GET /merged", 200),
        ("GET /others", 200),
        ("POST /service", 200),
        ("GET /on", 405),
        ("POST /layered", 405),
    ] {
        assert_eq!(call(&app, line).status().await, status, "{line}");
    }
    assert_eq!(
        call(&app, "GET /layered").bearer(&tokens[0]).status().await,
        403
    );
}

#[tokio::test]
async fn a_method_that_is_not_allowed_goes_to_a_handler_with_a_rule() {
    let world = World::new();
    let authz = world.authz().await;
    let routes = page("/a", health)
        .route("/b", get(health).fallback(health))
        .method_not_allowed_fallback(chat);
    let table = routes.table(&authz).unwrap();
    let guarded = table.routes().iter().filter(|route| route.rule().is_some());
    assert!(guarded.map(ToString::to_string).eq(["* /a"]));
    let app = world.serve(routes, &authz);
    assert_eq!(call(&app, "POST /a").status().await, 401);
    assert_eq!(call(&app, "POST /b").status().await, 200);
}

#[tokio::test]
async fn a_foreign_router_is_behind_its_rule_with_its_fallback() {
    let world = World::new();
    let (authz, token) = (world.authz().await, world.token("power", &["PowerUser"]));
    let foreign = || axum::Router::new().route("/metrics", axum::routing::get(async || {}));
    for (foreign, elsewhere) in [(foreign(), 404), (foreign().fallback(async || {}), 401)] {
        let routes = page("/health", health).merge(Router::from_axum(download(), foreign));
        let app = world.serve(routes, &authz);
        assert_eq!(call(&app, "GET /health").status().await, 200);
        assert_eq!(call(&app, "GET /metrics").status().await, 401);
        assert_eq!(
            call(&app, "GET /metrics").bearer(&token).status().await,
            200
        );
        assert_eq!(call(&app, "GET /elsewhere").status().await, elsewhere);
    }
}

#[tokio::test]
async fn a_closure_cannot_be_a_listing() {
    let authz = World::new().authz().await;
    let listing = with_rule(rule!(perm = "models:list", resource("model")), async || {});
    let error = page("/", listing).protect(&authz).unwrap_err();
    assert!(error.to_string().contains("takes the `Filter`"), "{error}");
}

struct Doc(&'static str);

#[require(perm = "docs:read", resource("doc", id))]
async fn read(Path(id): Path<String>, doc: Loaded<Doc>) -> Result<&'static str, Refusal> {
    Ok(doc.get()?.0)
}

#[require(perm = "docs:read")]
async fn names_none(doc: Loaded<Doc>) -> Result<&'static str, Refusal> {
    Ok(doc.get()?.0)
}

#[tokio::test]
async fn the_handler_gets_the_row_that_the_loader_read() {
    let world = World::new();
    world.resource("doc/a", Resource::new().with_data(Doc("text")));
    world.resource("doc/b", Resource::new().with_data("another type"));
    let routes = page("/docs/{id}", read).merge(page("/none", names_none));
    let app = world.serve(routes, &world.authz().await);
    let token = world.token("user", &["User"]);
    let get = |line| call(&app, line).bearer(&token).send();
    assert_eq!(get("GET /docs/a").await.text, "text");
    assert_eq!(world.calls(Op::Resources), 1);
    for (line, status) in [
        ("GET /docs/b", 500),
        ("GET /docs/c", 404),
        ("GET /none", 500),
    ] {
        assert_eq!(get(line).await.status, status, "{line}");
    }
}
