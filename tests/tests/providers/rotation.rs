//! Keys that come and go, and providers that fail.
//!
//! Leases and the cool-down run on the application's clock; timers run on tokio's.

use std::time::Duration;

use authz_tests::call;
use authz_tests::signer::{Signer, key_set};
use futures_util::future::join_all;
use serde_json::json;
use tokio::time::{Instant, sleep, timeout};

use crate::app::{App, builder, routes};
use crate::idp::{Answer, Idp, OPENID};

fn old_and_new() -> (Signer, Signer) {
    (Signer::new("EdDSA", "old"), Signer::new("EdDSA", "new"))
}

/// An application that has fetched `key`, and whose cool-down is over.
async fn started(idp: &Idp) -> App {
    let app = App::of(idp.issuer()).await;
    app.advance(5);
    idp.requests();
    app
}

#[tokio::test]
async fn a_thousand_unknown_kids_cause_one_request() {
    let (old, mut stranger) = old_and_new();
    let idp = Idp::listening(&[&old]).await;
    let app = started(&idp).await;
    let tokens = (0..1000).map(|n| {
        stranger.kid = n.to_string();
        idp.token(&stranger)
    });
    let tokens: Vec<_> = tokens.collect();
    for _ in 0..2 {
        let statuses = join_all(tokens.iter().map(|token| app.status(token))).await;
        assert!(statuses.iter().all(|&status| status == 401));
    }
    assert_eq!(idp.paths(), ["/keys"]);
}

#[tokio::test]
async fn a_new_key_works_once_the_cool_down_is_over() {
    let (old, new) = old_and_new();
    let idp = Idp::listening(&[&old]).await;
    let app = App::of(idp.issuer()).await;
    idp.publish(&[&old, &new]);
    app.advance(4);
    app.refuses(&idp.token(&new), "no key").await;
    app.advance(1);
    assert_eq!(app.status(&idp.token(&new)).await, 200);
    assert_eq!(app.status(&idp.token(&old)).await, 200);
}

#[tokio::test]
async fn a_withdrawn_key_takes_its_cached_tokens_with_it() {
    let (old, new) = old_and_new();
    let idp = Idp::listening(&[&old]).await;
    let app = started(&idp).await;
    assert_eq!(app.status(&idp.token(&old)).await, 200);
    idp.publish(&[&new]);
    assert_eq!(app.status(&idp.token(&new)).await, 200);
    app.refuses(&idp.token(&old), "no key").await;
}

/// With a plain `Authz`, whose cache answers before any other code runs.
#[tokio::test(start_paused = true)]
async fn the_background_refresh_withdraws_keys() {
    let (old, new) = old_and_new();
    let same_kid = Signer::new("EdDSA", "old");
    for after in [&[&new][..], &[&same_kid], &[]] {
        let idp = Idp::in_process(&[&old]);
        let authz = builder(idp.issuer()).build().await.unwrap();
        let app = routes().protect(&authz).unwrap();
        let status = || call(&app, "GET /me").bearer(&idp.token(&old)).status();
        assert_eq!(status().await, 200);
        sleep(Duration::from_secs(301)).await;
        assert_eq!(status().await, 200);

        idp.publish(after);
        idp.answer(OPENID, Answer::Status(500));
        sleep(Duration::from_secs(298)).await;
        assert_eq!(status().await, 200);
        sleep(Duration::from_secs(2)).await;
        assert_eq!(status().await, 401);
    }
}

#[tokio::test(start_paused = true)]
async fn known_keys_never_wait_for_a_provider_that_hangs() {
    let (old, new) = old_and_new();
    let idp = Idp::in_process(&[&old]);
    let app = started(&idp).await;
    idp.answer("/keys", Answer::Hang);

    let (start, token) = (Instant::now(), idp.token(&new));
    let known = async {
        sleep(Duration::from_secs(1)).await;
        assert_eq!(idp.paths(), ["/keys"]);
        assert_eq!(app.status(&idp.token(&old)).await, 200);
        assert_eq!(start.elapsed().as_secs(), 1);
    };
    tokio::join!(app.cannot_tell(&token, "no answer within 5s"), known);
    assert_eq!(start.elapsed().as_secs(), 5);

    idp.publish(&[&old, &new]);
    sleep(Duration::from_millis(1)).await;
    app.advance(5);
    assert_eq!(app.status(&token).await, 200);
}

#[tokio::test]
async fn a_failed_refresh_is_a_503_for_unknown_keys_only_and_the_next_works() {
    let (old, new) = old_and_new();
    let oversized = format!("{}{}", key_set(&[&new]), " ".repeat(1 << 20));
    for (failure, why) in [
        (Answer::Status(500), "500"),
        (Answer::Text("<html>".to_owned()), "not a key set"),
        (json!({ "error": "busy" }).into(), "not a key set"),
        (Answer::Text(oversized), "larger than 1048576 bytes"),
        (Answer::Endless, "larger than 1048576 bytes"),
    ] {
        let idp = Idp::listening(&[&old]).await;
        let app = started(&idp).await;
        idp.answer("/keys", failure);
        app.cannot_tell(&idp.token(&new), why).await;
        app.cannot_tell(&idp.token(&new), why).await;
        assert_eq!(app.status(&idp.token(&old)).await, 200);

        idp.publish(&[&new]);
        app.advance(5);
        assert_eq!(app.status(&idp.token(&new)).await, 200);
    }
}

#[tokio::test(start_paused = true)]
async fn keys_outlast_an_outage_up_to_their_age() {
    let (old, new) = old_and_new();
    let idp = Idp::in_process(&[&old]);
    let app = App::of(idp.issuer().max_key_age(Duration::from_secs(3600))).await;
    let token = idp.token(&old);
    assert_eq!(app.status(&token).await, 200);

    // A refresh that succeeds renews the age.
    app.advance(3000);
    app.refuses(&idp.token(&new), "no key").await;
    idp.answer("/keys", Answer::Status(502));
    app.advance(3599);
    sleep(Duration::from_secs(3599)).await;
    assert_eq!(app.status(&token).await, 200);
    app.advance(1);
    app.cannot_tell(&token, "502").await;

    idp.publish(&[&old]);
    app.advance(5);
    assert_eq!(app.status(&token).await, 200);
}

#[tokio::test(start_paused = true)]
async fn a_cancelled_request_does_not_cancel_the_fetch() {
    let (old, new) = old_and_new();
    let idp = Idp::in_process(&[&old]);
    let app = started(&idp).await;
    idp.answer("/keys", Answer::Slow(key_set(&[&new])));
    let token = idp.token(&new);
    assert!(
        timeout(Duration::from_millis(10), app.status(&token))
            .await
            .is_err()
    );
    assert_eq!(app.status(&token).await, 200);
    assert_eq!(idp.paths(), ["/keys"]);
}

#[tokio::test(start_paused = true)]
async fn a_clock_that_is_set_back_does_not_prolong_the_cool_down() {
    let (old, new) = old_and_new();
    let idp = Idp::in_process(&[&old]);
    let app = started(&idp).await;
    app.test
        .set_time(app.test.now() - Duration::from_secs(3600));
    idp.publish(&[&new]);
    assert_eq!(app.status(&idp.token(&new)).await, 200);
}

#[tokio::test(start_paused = true)]
async fn background_work_stops_with_the_authz() {
    let idp = Idp::in_process(&[&old_and_new().0]);
    let app = started(&idp).await;
    sleep(Duration::from_secs(301)).await;
    assert_eq!(idp.paths(), [OPENID, "/keys"]);
    idp.answer("/keys", Answer::Hang);
    sleep(Duration::from_secs(300)).await;
    assert_eq!(idp.paths(), [OPENID, "/keys"]);

    drop(app);
    sleep(Duration::from_secs(3600)).await;
    assert_eq!(idp.paths(), [""; 0]);
    assert_eq!(
        tokio::runtime::Handle::current()
            .metrics()
            .num_alive_tasks(),
        0
    );
}
