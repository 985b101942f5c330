//! Callbacks that sign nobody in.

use authz_layer::jwt::{Issuer, user_id};
use authz_layer::store::MemoryStore;
use authz_tests::browser::{Browser, assert_page, location};
use authz_tests::signer::Signer;
use authz_tests::{call, logged};
use serde_json::json;

use super::site::{Provider, Site, builder, client};
use crate::app::ISSUER;
use crate::idp::Answer;

async fn assert_nobody(site: &Site, browser: &mut Browser) {
    assert!(site.me(browser).await.is_none());
    assert!(site.stored("ada").await.is_none());
}

async fn publishing(changes: serde_json::Value) -> Site {
    Site::publishing(changes, Issuer::new(ISSUER, "api"), client()).await
}

#[tokio::test]
async fn a_callback_in_another_browser_or_too_late_redeems_nothing() {
    let (site, mut browser, mut other) =
        (Site::new().await, Browser::default(), Browser::default());
    let begun = site.begin(&mut browser, "/auth/login").await;
    site.begin(&mut other, "/auth/login").await;
    site.vouch(&begun, json!({}));
    site.provider.idp.requests();
    for url in [
        &*begun.callback(),
        "/auth/callback?code=the-code",
        "/auth/callback?code=c&state=same-site",
    ] {
        assert_page(
            &other.come_back(&site.app, url).await,
            400,
            "no longer open",
        );
    }
    site.advance(1800);
    assert_page(
        &browser.come_back(&site.app, &begun.callback()).await,
        400,
        "no longer open",
    );
    assert_eq!(site.provider.idp.paths(), [""; 0]);
    assert_nobody(&site, &mut other).await;
}

#[tokio::test]
async fn a_callback_with_another_issuers_iss_redeems_nothing() {
    let promising = json!({ "authorization_response_iss_parameter_supported": true });
    let (silent, promising) = (Site::new().await, publishing(promising).await);
    for (site, iss) in [
        (&silent, "&iss=https://other.example.com"),
        (
            &silent,
            "&iss=https://id.example.com&iss=https://other.example.com",
        ),
        (&promising, "&iss=https://id.example.com/"),
        (&promising, ""),
        (&silent, "&iss=https://other.example.com&error=denied"),
    ] {
        let mut browser = Browser::default();
        let begun = site.begin(&mut browser, "/auth/login").await;
        site.vouch(&begun, json!({}));
        site.provider.idp.requests();
        let page = browser
            .come_back(&site.app, &(begun.callback() + iss))
            .await;
        assert_page(&page, 400, "could not be accepted");
        assert_eq!(site.provider.idp.paths(), [""; 0]);
        assert_nobody(site, &mut browser).await;
    }
    let mut browser = Browser::default();
    let begun = promising.begin(&mut browser, "/auth/login").await;
    promising.vouch(&begun, json!({}));
    let url = format!("{}&iss={ISSUER}", begun.callback());
    assert_eq!(
        location(&browser.come_back(&promising.app, &url).await),
        "/"
    );
}

#[tokio::test]
async fn an_id_token_that_fails_a_check_signs_nobody_in_and_the_log_says_which() {
    let site = Site::new().await;
    let now = site.now();
    for (changes, why) in [
        (json!({ "nonce": "other" }), "`nonce`"),
        (json!({ "nonce": null }), "`nonce`"),
        (json!({ "aud": ["web", "other"], "azp": "other" }), "`azp`"),
        (json!({ "aud": ["web", "other"] }), "`azp`"),
        (json!({ "azp": "other" }), "`azp`"),
        (json!({ "aud": "api" }), "not the client"),
        (json!({ "iss": "https://other.example.com" }), "`iss`"),
        (json!({ "exp": now }), "expired"),
        (json!({ "exp": null }), "no `exp`"),
        (json!({ "iat": null }), "no `iat`"),
        (json!({ "auth_time": now + 62 }), "future"),
        (json!({ "sub": null }), "no `sub`"),
        (json!({ "sub": "" }), "no `sub`"),
        (json!({ "sub": "#backup" }), "starts with `#`"),
        (json!({ "typ": "Bearer" }), "another kind"),
        (json!({ "token_use": "access" }), "another kind"),
        (json!({ "events": {} }), "another kind"),
    ] {
        let mut browser = Browser::default();
        let (page, log) = logged(site.sign_in_at(&mut browser, "/auth/login", changes)).await;
        assert_page(&page, 400, "could not be accepted");
        assert!(log.contains(why), "expected {why} in {log}");
        assert_nobody(&site, &mut browser).await;
    }
    site.signed_in(json!({ "aud": ["web", "other"], "azp": "web" }))
        .await;
}

#[tokio::test]
async fn an_id_token_must_be_signed_by_the_provider_at_which_the_sign_in_began() {
    let (one, two) = (Provider::new(), Provider::at("https://two.example.com"));
    let builder = builder()
        .store(MemoryStore::new())
        .issuer(one.issuer())
        .issuer(two.issuer());
    let site = Site::build(one.clone(), builder, |login| login).await;
    let (impostor, secret) = (
        Signer::new("EdDSA", "k1"),
        Signer::hmac("HS256", "k1", "s3cret"),
    );
    for (key, of, header) in [
        (&impostor, &one, json!({})),
        (&secret, &one, json!({})),
        (&two.key, &two, json!({})),
        (&one.key, &one, json!({ "typ": "at+jwt" })),
        (&one.key, &one, json!({ "alg": "none" })),
    ] {
        let mut browser = Browser::default();
        let begun = site
            .begin(&mut browser, &format!("/auth/login?provider={ISSUER}"))
            .await;
        let claims = of.claims(site.now(), json!({ "nonce": begun.0["nonce"] }));
        one.will_issue(&key.sign_with(header, &claims));
        assert_page(
            &browser.come_back(&site.app, &begun.callback()).await,
            400,
            "not be accepted",
        );
        assert_nobody(&site, &mut browser).await;
    }
}

#[tokio::test]
async fn userinfo_fills_in_what_the_id_token_lacks_for_the_same_subject_only() {
    let site = publishing(json!({ "userinfo_endpoint": format!("{ISSUER}/userinfo") })).await;
    let idp = &site.provider.idp;
    for (answer, status) in [
        (json!({ "sub": "bob", "groups": ["ml"] }).into(), 400),
        (json!({ "groups": ["ml"] }).into(), 400),
        (Answer::Status(500), 503),
    ] {
        idp.answer("/userinfo", answer);
        let mut browser = Browser::default();
        assert_eq!(
            site.sign_in_at(&mut browser, "/auth/login", json!({}))
                .await
                .status,
            status
        );
        assert_nobody(&site, &mut browser).await;
    }

    let info = json!({ "sub": "ada", "groups": ["ml"], "roles": ["Admin"], "acr": "mfa", "auth_time": site.now() });
    idp.answer("/userinfo", info);
    let mut browser = site.signed_in(json!({ "roles": [] })).await;
    assert_eq!(
        idp.requests().pop().unwrap().headers["authorization"],
        "Bearer the-access-token"
    );
    assert_eq!(
        site.roles(&mut browser).await,
        json!(["Guest", "PowerUser", "User"])
    );
    for page in ["/strong", "/recent"] {
        assert_eq!(browser.get(&site.app, page).await.status, 303);
    }

    site.signed_in(json!({ "roles": [], "groups": [], "name": "Ada", "email": "a@example.com" }))
        .await;
    assert_eq!(idp.paths(), ["/token"]);
}

#[tokio::test]
async fn a_providers_error_is_shown_as_text() {
    let (site, mut browser) = (Site::new().await, Browser::default());
    let state = site.begin(&mut browser, "/auth/login").await.0["state"].clone();
    let error =
        "error=access_denied&error_description=%3Cscript%3Ealert(%22x%22)%3C/script%3E%0Aforged";
    let unasked = browser
        .come_back(&site.app, &format!("/auth/callback?{error}"))
        .await;
    assert!(!unasked.text.contains("alert"));

    let url = format!("/auth/callback?state={state}&{error}");
    let (page, log) = logged(browser.come_back(&site.app, &url)).await;
    assert_page(
        &page,
        403,
        "&lt;script&gt;alert(&quot;x&quot;)&lt;/script&gt;",
    );
    assert!(
        page.header("content-security-policy")
            .unwrap()
            .contains("default-src 'none'")
    );
    assert!(!log.contains("\nforged"), "{log}");
    assert_nobody(&site, &mut browser).await;
}

#[tokio::test]
async fn a_code_that_the_provider_refuses_is_told_from_a_secret_that_it_refuses() {
    let site = Site::new().await;
    for (status, code, ours) in [(400, "invalid_grant", 400), (401, "invalid_client", 503)] {
        let mut browser = Browser::default();
        let begun = site.begin(&mut browser, "/auth/login").await;
        let error = json!({ "error": code, "error_description": "s3cret is wrong" });
        site.provider
            .idp
            .answer("/token", Answer::Error(status, error));
        let (page, log) = logged(browser.come_back(&site.app, &begun.callback())).await;
        assert_eq!(page.status, ours);
        assert!(log.contains(code) && !log.contains("s3cret"), "{log}");
    }
}

#[tokio::test]
async fn an_archived_user_is_refused_and_stays_as_they_were() {
    let site = Site::new().await;
    site.signed_in(json!({})).await;
    let (admin, ada) = (site.admin(), user_id(ISSUER, "ada"));
    let archived = admin
        .update_user(ada.as_str(), None, |user| user.archived = true)
        .await
        .unwrap();

    let mut browser = Browser::default();
    let page = site
        .sign_in_at(&mut browser, "/auth/login", json!({ "roles": ["Admin"] }))
        .await;
    assert_page(&page, 403, "no access");
    assert!(site.me(&mut browser).await.is_none());
    assert_eq!(site.stored("ada").await.unwrap(), archived.record);
}

#[tokio::test]
async fn the_client_id_is_no_audience_for_bearer_tokens() {
    let site = Site::with(|issuer| issuer.first_party_client("web"), |login| login).await;
    for (aud, status) in [("web", 401), ("api", 200)] {
        let claims = site
            .provider
            .claims(site.now(), json!({ "aud": aud, "client_id": "web" }));
        let token = site.provider.key.sign(&claims);
        assert_eq!(
            call(&site.app, "GET /me").bearer(&token).status().await,
            status
        );
    }
}
