//! A listing that answers without applying its filter is noticed.

use authz_layer::routing::{Router, get};
use authz_layer::testing::TestAuthz;
use authz_layer::{Filter, Refusal, require};
use authz_tests::{call, logged};
use axum::Extension;
use axum::extract::Path;
use http::StatusCode;

use crate::mocks::World;

const WARNING: &str = "without applying its `Filter`";

#[require(perm = "models:list", resource("model"))]
async fn forgets(_filter: Filter) -> &'static str {
    "llama"
}

#[require(perm = "models:list", resource("model"), when = !word.is_empty())]
async fn forgets_after_a_condition(Path(word): Path<String>, _filter: Filter) -> &'static str {
    "llama"
}

#[require(perm = "models:list", resource("model"))]
async fn applies(filter: Filter) -> Result<String, Refusal> {
    Ok(filter.keep(["llama"], |name| name).await?.concat())
}

#[require(perm = "models:list", resource("model"))]
async fn fails_first(_filter: Filter) -> StatusCode {
    StatusCode::NOT_FOUND
}

/// As a stream does, which applies it to each item that it sends.
#[require(perm = "models:list", resource("model"))]
async fn keeps_it_for_later(filter: Filter) -> Extension<Filter> {
    Extension(filter)
}

#[tokio::test]
async fn it_is_a_warning_in_service_and_a_failure_in_a_test() {
    let world = World::new();
    let token = world.token("user", &["User"]);
    let routes = Router::new()
        .route("/forgets", get(forgets))
        .route("/forgets/{word}", get(forgets_after_a_condition))
        .route("/applies", get(applies))
        .route("/fails", get(fails_first))
        .route("/later", get(keeps_it_for_later));
    let live = world.serve(routes.clone(), &world.authz().await);
    let test = TestAuthz::new(world.builder()).await.unwrap();
    let tested = world.serve(routes, test.authz());
    for (line, status, is_noticed) in [
        ("GET /forgets", 200, true),
        ("GET /forgets/again", 200, true),
        ("GET /applies", 200, false),
        ("GET /fails", 404, false),
        ("GET /later", 200, false),
    ] {
        let (reply, log) = logged(call(&live, line).bearer(&token).send()).await;
        let is_warning = |line: &str| line.contains("WARN") && line.contains(WARNING);
        assert_eq!(
            (reply.status, log.lines().any(is_warning)),
            (status, is_noticed),
            "{line}"
        );

        let request =
            call(&tested, line).header("authorization", test.role("User").authorization());
        let (reply, log) = logged(request.send()).await;
        let expected = if is_noticed { 500 } else { status };
        assert_eq!(
            (reply.status, log.contains(WARNING)),
            (expected, is_noticed),
            "{line}"
        );
        assert!(!is_noticed || !reply.text.contains("llama"));
    }
}
