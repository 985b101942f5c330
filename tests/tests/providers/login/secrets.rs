//! How the client's secret is sent, and providers that sign with it.

use authz_layer::jwt::Issuer;
use authz_layer::login::Client;
use authz_tests::browser::{Browser, query};
use authz_tests::logged;
use serde_json::json;

use super::site::{Provider, Site, builder, client};
use crate::app::{ISSUER, SECRET, local_signer, mistake};
use crate::idp::Answer;

async fn listing_both(client: Client) -> Site {
    let methods = ["client_secret_basic", "client_secret_post"];
    let changes = json!({ "token_endpoint_auth_methods_supported": methods });
    Site::publishing(changes, Issuer::new(ISSUER, "api"), client).await
}

/// The callback's status and the log, when the token endpoint answers so.
async fn answered(site: &Site, answer: Answer) -> (u16, String) {
    let mut browser = Browser::default();
    let begun = site.begin(&mut browser, "/auth/login").await;
    site.provider.idp.answer("/token", answer);
    let (page, log) = logged(browser.come_back(&site.app, &begun.callback())).await;
    (page.status, log)
}

#[tokio::test]
async fn a_refused_client_is_told_which_setting_to_try() {
    let site = listing_both(client()).await;
    let error = |status, code| Answer::Error(status, json!({ "error": code }));
    for (answer, is_named) in [
        (error(401, "invalid_client"), true),
        (error(400, "unauthorized_client"), true),
        (Answer::Status(401), true),
        (error(400, "invalid_grant"), false),
        (Answer::Status(502), false),
    ] {
        let (_, log) = answered(&site, answer).await;
        assert_eq!(log.contains("`secret_in_form`"), is_named, "{log}");
        assert!(!log.contains("s3cret"));
    }
    let public = listing_both(Client::new("web")).await;
    let (status, log) = answered(&public, error(401, "invalid_client")).await;
    assert!(status == 503 && log.contains("has no `secret`"), "{log}");
}

#[tokio::test]
async fn a_setting_posts_the_secret_although_basic_is_listed() {
    let site = listing_both(client().secret_in_form()).await;
    site.signed_in(json!({})).await;
    let asked = site.provider.idp.requests().pop().unwrap();
    let form = query(&format!("{ISSUER}?{}", asked.body));
    assert_eq!(
        (&*form["client_id"], &*form["client_secret"]),
        ("web", "s3cret")
    );
    assert!(!asked.headers.contains_key("authorization"));

    let (status, log) = answered(&site, Answer::Status(401)).await;
    assert!(status == 503 && !log.contains("s3cret"), "{log}");
}

#[tokio::test]
async fn a_provider_with_no_signing_key_is_named_with_the_cure() {
    let provider = Provider::new();
    for empty in [json!({}), json!({ "keys": null }), json!({ "keys": [] })] {
        provider.idp.answer("/keys", empty);
        let error = mistake(builder().issuer(provider.issuer())).await;
        for words in ["HS256", "choose a signing key", "`secret`"] {
            assert!(error.contains(words), "{error}");
        }
    }
}

#[tokio::test]
async fn an_id_token_signed_with_the_clients_secret_needs_that_on_the_issuer() {
    let issuer = || Issuer::new(ISSUER, "api");
    for (issuer, status) in [(issuer(), 400), (issuer().secret(SECRET), 303)] {
        let site = Site::publishing(json!({}), issuer, Client::new("web").secret(SECRET)).await;
        let mut browser = Browser::default();
        let begun = site.begin(&mut browser, "/auth/login").await;
        let claims = site
            .provider
            .claims(site.now(), json!({ "nonce": begun.0["nonce"] }));
        site.provider.will_issue(&local_signer().sign(&claims));
        let (page, log) = logged(browser.come_back(&site.app, &begun.callback())).await;
        assert_eq!(page.status, status);
        assert_eq!(log.contains("choose a signing key"), status == 400, "{log}");
    }
}

#[tokio::test]
async fn an_encrypted_id_token_is_named_as_such() {
    let tokens = json!({ "id_token": "header.key.vector.text.tag" });
    let (status, log) = answered(&Site::new().await, tokens.into()).await;
    assert!(
        status == 400 && log.contains("turn off encryption"),
        "{log}"
    );
}
