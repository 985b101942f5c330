//! The `testing` feature.

use std::time::Duration;

use authz_layer::directory::{Resource, Resources};
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, policy};
use authz_tests::call;

use crate::app::routes;
use crate::mocks::World;

async fn standalone() -> (TestAuthz, axum::Router) {
    let doc = (
        "doc/a".parse().unwrap(),
        Resource::new().in_tenant("acme").owned_by("test"),
    );
    let builder = Authz::builder(policy!()).resources(Resources::from_iter([doc]));
    let test = TestAuthz::new(builder).await.unwrap();
    let app = routes().protect(test.authz()).unwrap();
    (test, app)
}

#[tokio::test]
async fn any_caller_is_one_line() {
    let (test, app) = standalone().await;
    for (caller, path, status) in [
        (test.role("PowerUser"), "/playground", 200),
        (test.role("User"), "/playground", 403),
        (
            test.role("PowerUser").token(["PowerUser"]),
            "/playground",
            403,
        ),
        (test.role("PowerUser").token(["PowerUser"]), "/chat", 200),
        (test.role("PowerUser").token(["models:list"]), "/chat", 403),
        (test.user("ada"), "/chat", 403),
        (test.role("User").app(), "/models/llama", 403),
        (
            test.role("User").app().consent("model", "llama"),
            "/models/llama",
            200,
        ),
        (
            test.role("User").consent("model", "llama").app(),
            "/models/llama",
            200,
        ),
        (test.role("User").tenant("acme"), "/docs/a", 200),
        (test.role("User").tenant("rival"), "/docs/a", 403),
        (test.role("Admin"), "/danger-zone", 401),
    ] {
        assert_eq!(
            caller.get(&app, path).await.status(),
            status,
            "{caller:?} {path}"
        );
    }
}

#[tokio::test]
async fn the_clock_can_be_set() {
    let (test, app) = standalone().await;
    let admin = test.role("Admin").acr("mfa");
    assert_eq!(admin.get(&app, "/danger-zone").await.status(), 200);
    test.advance(Duration::from_secs(301));
    assert_eq!(admin.get(&app, "/danger-zone").await.status(), 401);
}

#[tokio::test]
async fn a_user_of_the_directory_keeps_their_rights() {
    let world = World::new();
    let test = TestAuthz::new(world.builder()).await.unwrap();
    let app = world.serve(routes(), test.authz());
    assert_eq!(
        test.user("power").get(&app, "/playground").await.status(),
        200
    );
    assert_eq!(
        test.user("user").get(&app, "/playground").await.status(),
        403
    );
}

#[tokio::test]
async fn a_test_caller_means_nothing_to_another_authz() {
    let ((test, own), (other, theirs)) = (standalone().await, standalone().await);
    other.role("Admin").authorization();
    let header = test.role("Admin").authorization();
    for (app, status) in [(own, 200), (theirs, 401), (World::new().app().await, 401)] {
        assert_eq!(
            call(&app, "GET /chat")
                .header("authorization", &header)
                .status()
                .await,
            status
        );
    }
}
