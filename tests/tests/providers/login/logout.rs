//! Signing out, from either side.

use authz_layer::jwt::Issuer;
use authz_layer::store::MemoryStore;
use authz_store::SqlStore;
use authz_tests::browser::{Browser, assert_page, attributes, location, query};
use authz_tests::signer::Signer;
use authz_tests::{call, eventually, logged, with};
use serde_json::{Value, json};

use super::site::{BASE, Provider, Site, builder, client};
use crate::app::ISSUER;

pub fn logout_claims(site: &Site, changes: Value) -> Value {
    let event = json!({ "events": { "http://schemas.openid.net/event/backchannel-logout": {} }, "jti": "1" });
    with(site.provider.claims(site.now(), event), changes)
}

pub fn logout_token(site: &Site, changes: Value) -> String {
    site.provider.key.sign_with(
        json!({ "typ": "logout+jwt" }),
        &logout_claims(site, changes),
    )
}

pub async fn deliver(site: &Site, token: &str) -> u16 {
    call(&site.app, "POST /auth/backchannel-logout")
        .json(format!("logout_token={token}"))
        .status()
        .await
}

#[tokio::test]
async fn signing_out_ends_the_session_here_and_goes_on_to_the_provider() {
    let site = Site::new().await;
    let mut browser = site.signed_in(json!({})).await;
    let mut copy = browser.clone();
    let offer = browser.get(&site.app, "/auth/logout").await;
    assert_eq!(
        browser
            .send(&site.app, "POST", "/auth/logout", false)
            .await
            .status,
        403
    );
    assert!(site.me(&mut browser).await.is_some());

    let done = browser
        .post(&site.app, &attributes(&offer, r#"action=""#)[0])
        .await;
    assert!(location(&done).starts_with("https://id.example.com/end?"));
    let sent = query(location(&done));
    assert_eq!(
        (
            &*sent["client_id"],
            sent["id_token_hint"].split('.').count()
        ),
        ("web", 3)
    );
    assert_page(
        &browser
            .get(&site.app, &sent["post_logout_redirect_uri"])
            .await,
        200,
        "signed out",
    );
    assert!(site.me(&mut copy).await.is_none());
    assert_eq!(
        location(&browser.post(&site.app, "/auth/logout").await),
        format!("{BASE}/signed-out")
    );
}

/// Where somebody whose ID token has 100 groups is sent to sign out, and the log.
async fn sign_out_with_many_groups(site: Site) -> (String, String) {
    let groups = Vec::from_iter((0..100).map(|number| format!("{number:036}")));
    let mut browser = site.signed_in(json!({ "groups": groups })).await;
    let (done, log) = logged(browser.post(&site.app, "/auth/logout")).await;
    assert!(site.me(&mut browser).await.is_none());
    (location(&done).to_owned(), log)
}

#[tokio::test]
async fn a_long_id_token_stays_out_of_the_sign_out_url() {
    let (url, log) = sign_out_with_many_groups(Site::new().await).await;
    let sent = query(&url);
    assert!(!sent.contains_key("id_token_hint"), "{} bytes", url.len());
    assert_eq!(sent["client_id"], "web");
    assert_eq!(
        sent["post_logout_redirect_uri"],
        format!("{BASE}/signed-out")
    );
    assert!(log.contains("`always_send_id_token_hint`"), "{log}");
}

#[tokio::test]
async fn a_provider_that_requires_the_hint_gets_it_at_any_length() {
    for (issuer, client) in [
        (Issuer::okta(ISSUER, "api"), client()),
        (
            Issuer::new(ISSUER, "api"),
            client().always_send_id_token_hint(),
        ),
    ] {
        let site = Site::publishing(json!({}), issuer, client).await;
        let (url, _) = sign_out_with_many_groups(site).await;
        assert!(query(&url)["id_token_hint"].len() > 4000);
    }
}

#[tokio::test]
async fn cognito_is_told_where_to_return_by_its_own_parameter() {
    let site = Site::publishing(json!({}), Issuer::cognito(ISSUER, "api"), client()).await;
    let mut browser = site.signed_in(json!({})).await;
    let sent = query(location(&browser.post(&site.app, "/auth/logout").await));
    let expected = json!({ "client_id": "web", "logout_uri": format!("{BASE}/signed-out") });
    assert_eq!(json!(sent), expected);
}

#[tokio::test]
async fn a_provider_with_no_end_session_endpoint_is_not_visited() {
    let provider = Provider::new();
    provider.publish(json!({ "end_session_endpoint": null }));
    let builder = builder()
        .store(MemoryStore::new())
        .issuer(provider.issuer());
    let site = Site::build(provider, builder, |login| login).await;
    let mut browser = site.signed_in(json!({})).await;
    assert_eq!(
        location(&browser.post(&site.app, "/auth/logout").await),
        format!("{BASE}/signed-out")
    );
    assert!(site.me(&mut browser).await.is_none());
}

#[tokio::test]
async fn a_logout_token_ends_the_sessions_of_its_sid_or_else_of_its_sub() {
    for (names, left) in [
        (
            json!({ "sid": "1", "sub": null }),
            [false, true, true, true],
        ),
        // The third sign-in had no `sid`, so any may be its own.
        (json!({ "sid": "1" }), [false, true, false, true]),
        (json!({}), [false, false, false, true]),
        (json!({ "exp": null }), [false, false, false, true]),
        (json!({ "sid": "unknown" }), [true, true, false, true]),
        (json!({ "sub": "1" }), [true; 4]),
        (json!({ "sid": "unknown", "sub": null }), [true; 4]),
    ] {
        let site = Site::new().await;
        let mut browsers = Vec::new();
        for claims in [
            json!({ "sid": "1" }),
            json!({ "sid": "2" }),
            json!({}),
            json!({ "sub": "bob", "sid": "3" }),
        ] {
            browsers.push(site.signed_in(claims).await);
        }
        assert_eq!(
            deliver(&site, &logout_token(&site, names.clone())).await,
            200
        );
        for (browser, is_left) in browsers.iter_mut().zip(left) {
            assert_eq!(site.me(browser).await.is_some(), is_left, "{names}");
        }
    }
}

#[tokio::test]
async fn a_replayed_logout_token_spares_a_later_sign_in() {
    let site = Site::new().await;
    let token = logout_token(&site, json!({}));
    site.advance(10);
    let mut browser = site.signed_in(json!({})).await;
    assert_eq!(deliver(&site, &token).await, 200);
    assert!(site.me(&mut browser).await.is_some());
}

#[tokio::test]
async fn nothing_else_passes_for_a_logout_token() {
    let (one, two) = (Provider::new(), Provider::at("https://two.example.com"));
    let builder = builder()
        .store(MemoryStore::new())
        .issuer(one.issuer())
        .issuer(two.issuer());
    let (site, mut browser) = (
        Site::build(one, builder, |login| login).await,
        Browser::default(),
    );
    site.sign_in_at(
        &mut browser,
        "/auth/login?provider=https://id.example.com",
        json!({ "sid": "1" }),
    )
    .await;

    let (now, good) = (site.now(), logout_claims(&site, json!({})));
    let changed = |changes| logout_token(&site, changes);
    for (token, why) in [
        (changed(json!({ "events": null })), "not a logout token"),
        (
            changed(json!({ "events": { "other": {} } })),
            "not a logout token",
        ),
        (changed(json!({ "nonce": "n" })), "not a logout token"),
        (
            site.provider
                .key
                .sign_with(json!({ "typ": "at+jwt" }), &good),
            "not a logout token",
        ),
        (changed(json!({ "aud": "api" })), "not the client"),
        (changed(json!({ "exp": now })), "expired"),
        (changed(json!({ "exp": null, "iat": now - 600 })), "too old"),
        (changed(json!({ "iat": null })), "no `iat`"),
        (changed(json!({ "sub": null })), "neither"),
        (changed(json!({ "sid": 1 })), "not a name"),
        (changed(json!({ "sid": "" })), "not a name"),
        (Signer::new("EdDSA", "k1").sign(&good), "signature"),
        (two.key.sign(&good), "signature"),
        (String::new(), "no `logout_token`"),
        ("a".repeat(70_000), "too large"),
    ] {
        let (status, log) = logged(deliver(&site, &token)).await;
        assert!(
            status == 400 && log.contains(why),
            "{status}: expected {why} in {log}"
        );
    }
    let of_another = with(good, json!({ "iss": two.idp.url, "sid": "1" }));
    assert_eq!(deliver(&site, &two.key.sign(&of_another)).await, 200);
    assert!(site.me(&mut browser).await.is_some());
}

#[tokio::test]
async fn a_sign_in_can_begin_finish_and_end_on_different_replicas() {
    let (folder, provider) = (tempfile::tempdir().unwrap(), Provider::new());
    let url = format!("sqlite:{}", folder.path().join("authz.db").display());
    let sessions = tower_sessions::MemoryStore::default();
    let replica = async || {
        let builder = builder()
            .store(SqlStore::open(&url).await.unwrap())
            .issuer(provider.issuer());
        Site::sharing(sessions.clone(), provider.clone(), builder, |login| login).await
    };
    let (one, two, mut browser) = (replica().await, replica().await, Browser::default());
    let begun = one.begin(&mut browser, "/auth/login").await;
    two.vouch(&begun, json!({ "sid": "1", "roles": ["User"] }));
    assert_eq!(
        location(&browser.come_back(&two.app, &begun.callback()).await),
        "/"
    );
    for site in [&one, &two] {
        assert_eq!(site.roles(&mut browser).await, json!(["Guest", "User"]));
    }

    assert_eq!(
        deliver(&one, &logout_token(&one, json!({ "sid": "1" }))).await,
        200
    );
    assert!(one.me(&mut browser.clone()).await.is_none());
    let has_learnt = async || two.me(&mut browser.clone()).await.is_none();
    eventually("the other replica's sign-out", has_learnt).await;
}
