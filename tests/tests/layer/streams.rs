//! A handler that outlives its request can wait for its caller to lose access.

use std::convert::Infallible;
use std::time::Duration;

use authz_layer::directory::{Binding, Resource, User};
use authz_layer::routing::get;
use authz_layer::testing::TestAuthz;
use authz_layer::{Caller, Refusal, require, rule};
use authz_tests::call;
use axum::Extension;
use axum::extract::Path;
use axum::response::IntoResponse;
use axum::response::sse::{Event, Sse};
use futures_util::{FutureExt, StreamExt, stream};
use tokio::task::JoinHandle;
use tokio::time::sleep;

use crate::app::{routes, sign_in};
use crate::mocks::{Fault, Op, World};

#[require(perm = "docs:write", owner, resource("doc", id))]
async fn open(Path(id): Path<String>, caller: Caller) -> Extension<Caller> {
    Extension(caller)
}

#[require(perm = "models:use")]
async fn events(caller: Caller) -> impl IntoResponse {
    let first = stream::iter([Ok::<_, Infallible>(Event::default().data("hello"))]);
    Sse::new(
        first
            .chain(stream::pending())
            .take_until(caller.access_lost()),
    )
}

struct Scene {
    world: World,
    test: TestAuthz,
    app: axum::Router,
    cookie: String,
    caller: Caller,
    lost: JoinHandle<Refusal>,
}

/// `power` has had a stream open for a while, with a role that ends in an hour.
async fn scene(by_token: bool) -> Scene {
    let world = World::new();
    world.resource("doc/a", Resource::new().owned_by("power"));
    let test = TestAuthz::new(world.builder()).await.unwrap();
    let role = Binding::new("PowerUser").until(test.now() + Duration::from_secs(3600));
    world.put(User::new("power").role(role));
    let routes = routes()
        .route("/open/{id}", get(open))
        .route("/events", get(events));
    let app = world.serve(routes, test.authz());
    let cookie = sign_in(&app, "power").await;
    let mut request = call(&app, "GET /open/a").cookie(&cookie);
    if by_token {
        request = request.bearer(&world.token("power", &["PowerUser"]));
    }
    let caller = request.send().await.caller();
    let lost = tokio::spawn(caller.access_lost());
    world.put(User::new("somebody else"));
    world.edit("power", |user| user.grants.push("a:x".to_owned()));
    world.restructure(|_| {});
    sleep(Duration::from_millis(5500)).await;
    assert!(!lost.is_finished());
    Scene {
        world,
        test,
        app,
        cookie,
        caller,
        lost,
    }
}

/// The status of the refusal, which must come within `millis` of paused time.
async fn lost_within(scene: Scene, millis: u64) -> u16 {
    sleep(Duration::from_millis(millis)).await;
    let refusal = scene.lost.now_or_never().expect("access is lost").unwrap();
    refusal.status().as_u16()
}

#[tokio::test(start_paused = true)]
async fn an_announced_change_ends_it_at_once() {
    let revoked = scene(true).await;
    revoked
        .world
        .edit_tokens("power", |token| token.revoked = true);
    assert_eq!(lost_within(revoked, 1).await, 401);

    for by_token in [true, false] {
        let demoted = scene(by_token).await;
        demoted.world.put(User::new("power").role("User"));
        assert_eq!(lost_within(demoted, 1).await, 403);
    }
}

#[tokio::test(start_paused = true)]
async fn any_other_change_ends_it_within_a_second() {
    let signed_out = scene(false).await;
    call(&signed_out.app, "POST /sign-out")
        .cookie(&signed_out.cookie)
        .send()
        .await;
    assert_eq!(lost_within(signed_out, 1000).await, 401);

    let given_away = scene(true).await;
    given_away
        .world
        .resource("doc/a", Resource::new().owned_by("admin"));
    assert_eq!(lost_within(given_away, 1000).await, 403);

    let expired = scene(true).await;
    expired.test.advance(Duration::from_secs(3600));
    assert_eq!(lost_within(expired, 1000).await, 403);

    let reloaded = scene(true).await;
    let text = include_str!("../../authz.toml").replace(r#""docs:write", "#, "");
    reloaded
        .test
        .authz()
        .reload(text.parse::<authz_layer::Policy>().unwrap())
        .unwrap();
    assert_eq!(lost_within(reloaded, 1000).await, 403);

    let blind = scene(false).await;
    blind
        .world
        .data()
        .faults
        .insert(Op::LoadSession, Fault::Error);
    assert_eq!(lost_within(blind, 1000).await, 503);
}

#[tokio::test(start_paused = true)]
async fn a_kept_caller_is_checked_against_present_rights() {
    let Scene { world, caller, .. } = scene(true).await;
    let write = rule!(perm = "docs:write");
    assert!(caller.may(&write).await.unwrap());
    world.put(User::new("power").role("User"));
    assert!(!caller.may(&write).await.unwrap());
}

#[tokio::test(start_paused = true)]
async fn an_event_stream_closes_on_sign_out() {
    let Scene { app, cookie, .. } = scene(false).await;
    let stream = tokio::spawn(call(&app, "GET /events").cookie(&cookie).send());
    sleep(Duration::from_secs(60)).await;
    assert!(!stream.is_finished());
    call(&app, "POST /sign-out").cookie(&cookie).send().await;
    assert_eq!(stream.await.unwrap().text, "data: hello\n\n");
}
