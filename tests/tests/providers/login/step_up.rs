//! `max_auth_age` and `acr`, in a browser.

use std::time::Duration;

use authz_layer::jwt::Claim;
use authz_tests::browser::{Browser, assert_page, location};
use serde_json::json;

use super::site::Site;

/// Where a page sends the browser to step up.
async fn demand(site: &Site, browser: &mut Browser, page: &str) -> String {
    location(&browser.get(&site.app, page).await).to_owned()
}

#[tokio::test]
async fn the_sessions_time_is_the_providers_and_without_one_it_is_never_recent() {
    let site = Site::new().await;
    for (auth_time, status) in [
        (json!(site.now() - 200), 200),
        (json!(site.now() - 400), 303),
        (json!(null), 303),
    ] {
        let mut browser = site.signed_in(json!({ "auth_time": auth_time })).await;
        assert_eq!(
            browser.get(&site.app, "/recent").await.status,
            status,
            "{auth_time}"
        );
    }
}

#[tokio::test]
async fn a_step_up_asks_the_provider_and_comes_back() {
    let site = Site::with(
        |issuer| issuer.rename(Claim::Acr, "2", "mfa"),
        |login| login,
    )
    .await;
    for (page, (name, value), delivered) in [
        (
            "/recent?a=1",
            ("max_age", "300"),
            json!({ "auth_time": site.now() }),
        ),
        ("/strong", ("acr_values", "2"), json!({ "acr": "2" })),
    ] {
        let mut browser = site.signed_in(json!({})).await;
        let url = demand(&site, &mut browser, page).await;
        let begun = site.begin(&mut browser, &url).await;
        assert_eq!(begun.0[name], value);
        site.vouch(&begun, delivered);
        assert_eq!(
            location(&browser.come_back(&site.app, &begun.callback()).await),
            page
        );
        assert_eq!(browser.get(&site.app, page).await.status, 200);
    }
}

#[tokio::test]
async fn a_provider_that_does_not_deliver_ends_in_a_page_and_the_session_stays() {
    let site = Site::new().await;
    let mut browser = site.signed_in(json!({})).await;
    for (page, delivered) in [
        ("/recent", json!({})),
        ("/recent", json!({ "auth_time": site.now() - 301 })),
        ("/strong", json!({ "acr": "password" })),
    ] {
        let url = demand(&site, &mut browser, page).await;
        assert_page(
            &site.sign_in_at(&mut browser, &url, delivered).await,
            403,
            "did not confirm",
        );
        assert!(site.me(&mut browser).await.is_some());
    }
}

#[tokio::test]
async fn a_session_outlives_the_providers_word_by_no_more_than_the_setting() {
    let site = Site::with(
        |issuer| issuer,
        |login| login.max_session_age(Duration::from_secs(600)),
    )
    .await;
    let mut browser = site.signed_in(json!({})).await;
    site.advance(599);
    assert!(site.me(&mut browser).await.is_some());
    site.advance(1);
    assert!(site.me(&mut browser).await.is_none());
    site.sign_in_at(&mut browser, "/auth/login", json!({}))
        .await;
    assert!(site.me(&mut browser).await.is_some());
}

#[tokio::test]
async fn a_provider_that_tells_only_what_it_is_asked_for_causes_no_loop() {
    let site = Site::new().await;
    let mut browser = site.signed_in(json!({ "auth_time": site.now() })).await;
    for _ in 0..2 {
        let url = demand(&site, &mut browser, "/both").await;
        let begun = site.begin(&mut browser, &url).await;
        let auth_time = begun.0.get("max_age").map(|_| site.now());
        site.vouch(
            &begun,
            json!({ "acr": begun.0.get("acr_values"), "auth_time": auth_time }),
        );
        browser.come_back(&site.app, &begun.callback()).await;
    }
    assert_eq!(browser.get(&site.app, "/both").await.status, 200);
}
