//! What an application writes to a session neither undoes a sign-out nor is lost.

use std::time::Duration;

use authz_layer::routing::{get, post};
use authz_layer::session::Auth;
use authz_layer::{Caller, Refusal, public, require};
use authz_tests::call;
use axum::Extension;
use futures_util::FutureExt;
use tokio::time::{sleep, timeout};
use tower_sessions::Session;

use crate::app::{routes, sign_in};
use crate::mocks::World;

#[public]
async fn leave_with_a_flash(auth: Auth, session: Session) -> Result<(), Refusal> {
    auth.sign_out().await?;
    session.insert("note", "goodbye").await.unwrap();
    Ok(())
}

#[public]
async fn note(session: Session) -> String {
    session.get("note").await.unwrap().unwrap_or_default()
}

#[require(authenticated)]
async fn long_poll(caller: Caller, session: Session) -> &'static str {
    session.insert("note", "polled").await.unwrap();
    let lost = timeout(Duration::from_secs(10), caller.access_lost()).await;
    lost.map_or("no news", |_| "lost")
}

#[require(authenticated)]
async fn opens_a_stream(caller: Caller, session: Session) -> Extension<Caller> {
    session.insert("note", "opened").await.unwrap();
    Extension(caller)
}

async fn signed_in() -> (axum::Router, String) {
    let world = World::new();
    let routes = routes()
        .route("/leave", post(leave_with_a_flash))
        .route("/note", get(note))
        .route("/poll", get(long_poll))
        .route("/stream", get(opens_a_stream));
    let app = world.serve(routes, &world.authz().await);
    let cookie = sign_in(&app, "user").await;
    (app, cookie)
}

#[tokio::test]
async fn a_flash_after_signing_out_gets_a_new_id() {
    let (app, old) = signed_in().await;
    let new = call(&app, "POST /leave").cookie(&old).send().await.cookie();
    assert_ne!(new, old);
    assert_eq!(
        call(&app, "GET /note").cookie(&new).send().await.text,
        "goodbye"
    );
    assert_eq!(call(&app, "GET /note").cookie(&old).send().await.text, "");
    for cookie in [old, new] {
        assert_eq!(call(&app, "GET /me").cookie(&cookie).status().await, 401);
    }
}

#[tokio::test(start_paused = true)]
async fn a_write_before_awaiting_access_lost_is_kept() {
    let (app, cookie) = signed_in().await;
    assert_eq!(
        call(&app, "GET /poll").cookie(&cookie).send().await.text,
        "no news"
    );
    assert_eq!(
        call(&app, "GET /note").cookie(&cookie).send().await.text,
        "polled"
    );
}

#[tokio::test(start_paused = true)]
async fn keeping_a_write_does_not_undo_a_sign_out() {
    let (app, cookie) = signed_in().await;
    let poll = tokio::spawn(call(&app, "GET /poll").cookie(&cookie).send());
    let opened = call(&app, "GET /stream").cookie(&cookie).send().await;
    sleep(Duration::from_millis(100)).await;
    call(&app, "POST /sign-out").cookie(&cookie).send().await;
    assert_eq!(poll.await.unwrap().text, "lost");

    let caller = opened.caller();
    let lost = timeout(Duration::from_secs(2), caller.access_lost()).await;
    assert_eq!(lost.unwrap().status(), 401);
    assert_eq!(call(&app, "GET /me").cookie(&cookie).status().await, 401);
}

#[tokio::test(start_paused = true)]
async fn a_loop_that_starts_the_wait_anew_still_learns_of_a_sign_out() {
    let (app, cookie) = signed_in().await;
    let opened = call(&app, "GET /stream").cookie(&cookie).send().await;
    let caller = opened.caller();
    let busy = tokio::spawn(async move {
        while timeout(Duration::from_millis(100), caller.access_lost())
            .await
            .is_err()
        {}
    });
    sleep(Duration::from_millis(1500)).await;
    assert!(!busy.is_finished());
    call(&app, "POST /sign-out").cookie(&cookie).send().await;
    sleep(Duration::from_millis(1100)).await;
    busy.now_or_never().expect("access is lost").unwrap();
}
