//! A provider whose clock differs from ours.

use std::time::Duration;

use authz_layer::admin::NewInvitation;
use authz_layer::jwt::{Issuer, user_id};
use authz_tests::browser::{Browser, attributes, location};
use authz_tests::{call, with};
use serde_json::{Value, json};

use super::logout::{deliver, logout_token};
use super::site::Site;
use crate::app::ISSUER;

/// These claims, from a provider whose clock is so many seconds ahead.
fn ahead(site: &Site, seconds: i64, claims: Value) -> Value {
    let at = site.now() + seconds;
    with(json!({ "iat": at, "nbf": at, "auth_time": at }), claims)
}

async fn bearer(site: &Site, changes: Value) -> u16 {
    let claims = site
        .provider
        .claims(site.now(), json!({ "aud": "api", "client_id": "web" }));
    let token = site.provider.key.sign(&with(claims, changes));
    call(&site.app, "GET /me").bearer(&token).status().await
}

#[tokio::test]
async fn an_id_token_may_be_a_minute_early_and_never_late() {
    let site = Site::new().await;
    for seconds in [11, 60] {
        site.signed_in(ahead(&site, seconds, json!({}))).await;
    }
    for name in ["iat", "nbf", "auth_time"] {
        let (status, log) = site.attempt(json!({ name: site.now() + 62 })).await;
        assert!(status == 400 && log.contains("`leeway`"), "{log}");
    }
    let (status, log) = site
        .attempt(ahead(&site, 11, json!({ "exp": site.now() })))
        .await;
    assert!(status == 400 && log.contains("expired"), "{log}");
}

#[tokio::test]
async fn a_chosen_leeway_takes_the_place_of_the_minute() {
    for (leeway, seconds, status) in [(2, 11, 400), (120, 100, 303)] {
        let leeway = Duration::from_secs(leeway);
        let site = Site::with(|issuer| issuer.leeway(leeway), |login| login).await;
        assert_eq!(
            site.attempt(ahead(&site, seconds, json!({}))).await.0,
            status
        );
    }
}

#[tokio::test]
async fn a_bearer_token_gets_no_minute_in_which_to_outlive_an_archiving() {
    let site = Site::with(|issuer| issuer.first_party_client("web"), |login| login).await;
    let mut browser = site.signed_in(ahead(&site, 50, json!({}))).await;
    let earlier = ahead(&site, 50, json!({}));
    let (admin, ada) = (site.admin(), user_id(ISSUER, "ada"));
    for archived in [true, false] {
        let edit = admin.update_user(ada.as_str(), None, move |user| user.archived = archived);
        edit.await.unwrap();
    }
    site.advance(2);
    assert_eq!(bearer(&site, earlier).await, 401);
    assert!(site.me(&mut browser).await.is_none());
    assert_eq!(bearer(&site, json!({})).await, 200);
}

#[tokio::test]
async fn a_sign_in_is_no_more_recent_for_the_providers_clock() {
    let site = Site::new().await;
    for (iat, auth_time, lasts) in [(50, 50, 300), (0, 50, 300), (50, -50, 200)] {
        let claims = json!({ "iat": site.now() + iat, "auth_time": site.now() + auth_time });
        let mut browser = site.signed_in(claims).await;
        site.advance(lasts - 2);
        assert_eq!(browser.get(&site.app, "/recent").await.status, 200);
        site.advance(3);
        assert_eq!(browser.get(&site.app, "/recent").await.status, 303);
    }
    for (age, status) in [(0, 303), (20, 403)] {
        let claims = ahead(&site, 50, json!({ "auth_time": site.now() + 50 - age }));
        let url = "/auth/login?max_age=0";
        assert_eq!(
            site.sign_in_at(&mut Browser::default(), url, claims)
                .await
                .status,
            status
        );
    }
}

#[tokio::test]
async fn a_statement_from_the_future_gives_way_to_a_later_one() {
    let rights = || json!({ "groups": ["ml"], "roles": ["Admin"] });
    let site = Site::new().await;
    let mut browser = site.signed_in(ahead(&site, 50, rights())).await;
    site.signed_in(json!({})).await;
    assert_eq!(site.roles(&mut browser).await, json!(["Guest"]));

    let syncing = |issuer: Issuer| issuer.first_party_client("web").sync_groups();
    let site = Site::with(syncing, |login| login).await;
    let mut browser = site
        .signed_in(ahead(&site, 50, json!({ "groups": ["ml"] })))
        .await;
    site.advance(6);
    assert_eq!(bearer(&site, json!({ "groups": [] })).await, 200);
    assert_eq!(site.roles(&mut browser).await, json!(["Guest"]));
}

#[tokio::test]
async fn an_older_bearer_token_within_the_leeway_brings_no_group_back() {
    let leeway = Duration::from_secs(60);
    let syncing = |issuer: Issuer| {
        issuer
            .first_party_client("web")
            .sync_groups()
            .leeway(leeway)
    };
    let site = Site::with(syncing, |login| login).await;
    let older = ahead(&site, 50, json!({ "groups": ["ml"] }));
    site.advance(10);
    let mut browser = site
        .signed_in(ahead(&site, 50, json!({ "groups": [] })))
        .await;
    assert_eq!(bearer(&site, older).await, 200);
    assert_eq!(site.roles(&mut browser).await, json!(["Guest"]));
}

#[tokio::test]
async fn waiting_to_accept_an_invitation_makes_a_statement_no_newer() {
    let (site, mut browser) = (Site::new().await, Browser::default());
    let invited = site
        .admin()
        .invite(NewInvitation::new(ISSUER))
        .await
        .unwrap();
    let url = format!("/auth/login?invitation={}", invited.expose_secret());
    let claims = ahead(&site, 50, json!({ "roles": ["Admin"] }));
    let held = site.sign_in_at(&mut browser, &url, claims).await;
    let offer = browser.get(&site.app, location(&held)).await;
    site.advance(10);
    site.signed_in(ahead(&site, 50, json!({}))).await;
    site.advance(10);
    browser
        .post(&site.app, &attributes(&offer, r#"action=""#)[0])
        .await;
    assert_eq!(site.roles(&mut browser).await, json!(["Guest"]));
}

#[tokio::test]
async fn a_logout_token_ends_its_session_from_a_clock_that_is_ahead_or_behind() {
    let site = Site::new().await;
    for seconds in [50, -50] {
        let mut browser = site.signed_in(json!({ "sid": "1" })).await;
        let token = logout_token(&site, json!({ "sid": "1", "iat": site.now() + seconds }));
        assert_eq!(deliver(&site, &token).await, 200);
        assert!(site.me(&mut browser).await.is_none(), "{seconds}");
    }
    let token = logout_token(&site, json!({ "iat": site.now() + 62 }));
    assert_eq!(deliver(&site, &token).await, 400);
}
