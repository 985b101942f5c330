//! Finding a provider, and starting with or without it.

use std::time::Duration;

use authz_layer::jwt::Issuer;
use authz_tests::signer::{Signer, key_set};
use authz_tests::with;
use serde_json::json;
use tokio::time::sleep;

use crate::app::{App, ISSUER, builder, mistake};
use crate::idp::{Answer, Idp, OPENID};

#[tokio::test]
async fn an_issuer_with_a_path_or_a_slash_is_found_and_compared_exactly() {
    let key = Signer::new("EdDSA", "k1");
    for (path, document) in [
        ("/", OPENID),
        ("/realms/a", "/realms/a/.well-known/openid-configuration"),
        ("/realms/a/", "/realms/a/.well-known/openid-configuration"),
        ("", "/.well-known/oauth-authorization-server"),
        (
            "/realms/a",
            "/.well-known/oauth-authorization-server/realms/a",
        ),
        (
            "/realms/a/",
            "/.well-known/oauth-authorization-server/realms/a",
        ),
    ] {
        let idp = Idp::listening(&[&key]).await;
        let name = format!("{}{path}", idp.url);
        idp.answer(OPENID, Answer::Status(404));
        idp.answer(document, idp.document(&name));
        let app = App::of(Issuer::new(&name, "api")).await;

        let token = |iss: &str| key.sign(&app.claims(json!({ "iss": iss })));
        assert_eq!(app.status(&token(&name)).await, 200, "{document}");
        let other = name
            .strip_suffix('/')
            .map_or(format!("{name}/"), str::to_owned);
        app.refuses(&token(&other), "`iss`").await;
    }
}

#[tokio::test]
async fn a_document_of_another_issuer_is_refused_with_both_names() {
    let idp = Idp::listening(&[]).await;
    let name = format!("{}/", idp.url);
    let error = mistake(builder(Issuer::new(&name, "api"))).await;
    let both = format!("it names the issuer {:?}, not {name:?}", idp.url);
    assert!(error.contains(&both), "{error}");
    assert!(!idp.paths().contains(&"/keys".to_owned()));
}

#[tokio::test]
async fn a_document_cannot_lead_to_plain_http_or_to_this_machine() {
    for (jwks_uri, why) in [
        (
            json!("http://id.example.com/keys"),
            "neither HTTPS nor on loopback",
        ),
        (json!("http://127.0.0.1/keys"), "points at this machine"),
        (json!("https://localhost/keys"), "points at this machine"),
        (json!("/keys"), "not an absolute URL"),
        (json!(null), "no `jwks_uri`"),
    ] {
        let idp = Idp::in_process(&[]);
        idp.answer(
            OPENID,
            with(idp.document(ISSUER), json!({ "jwks_uri": jwks_uri })),
        );
        let error = mistake(builder(idp.issuer())).await;
        assert!(error.contains(why), "{error}");
        assert!(!idp.paths().contains(&"/keys".to_owned()));
    }
}

#[tokio::test]
async fn a_redirect_is_not_followed() {
    let key = Signer::new("EdDSA", "k1");
    let (idp, elsewhere) = (Idp::listening(&[]).await, Idp::listening(&[&key]).await);
    idp.answer("/keys", Answer::Redirect(format!("{}/keys", elsewhere.url)));
    let error = mistake(builder(idp.issuer())).await;
    assert!(error.contains("redirects are not followed"), "{error}");
    assert_eq!(elsewhere.paths(), [""; 0]);
}

#[tokio::test]
async fn a_key_set_url_needs_no_discovery_and_has_a_size_limit() {
    let key = Signer::new("EdDSA", "k1");
    let idp = Idp::listening(&[&key]).await;
    let size = key_set(&[&key]).to_string().len();
    let issuer = idp.issuer().key_set_url(format!("{}/keys", idp.url));

    let app = App::of(issuer.clone().max_response_bytes(size)).await;
    assert_eq!(app.status(&idp.token(&key)).await, 200);
    assert_eq!(idp.paths(), ["/keys"]);
    let error = mistake(builder(issuer.max_response_bytes(size - 1))).await;
    assert!(error.contains("larger than"), "{error}");
}

#[tokio::test(start_paused = true)]
async fn a_provider_that_fails_at_start_up_is_a_clear_error_and_leaves_no_task() {
    for (path, answer, why) in [
        (
            OPENID,
            Answer::Hang,
            "openid-configuration: no answer within 5s",
        ),
        (OPENID, Answer::Status(503), "503 Service Unavailable"),
        (
            OPENID,
            Answer::Text("<html>".to_owned()),
            "not a discovery document",
        ),
        (OPENID, Answer::Endless, "larger than"),
        (OPENID, Answer::Panic, "the HTTP client panicked"),
        ("/keys", Answer::Hang, "/keys: no answer within 5s"),
        ("/keys", key_set(&[]).into(), "no usable signing key"),
    ] {
        let idp = Idp::in_process(&[]);
        idp.answer(path, answer);
        let error = mistake(builder(idp.issuer())).await;
        assert!(error.contains(ISSUER) && error.contains(why), "{error}");
        sleep(Duration::from_secs(1)).await;
        assert_eq!(
            tokio::runtime::Handle::current()
                .metrics()
                .num_alive_tasks(),
            0
        );
    }
}

#[tokio::test]
async fn a_refused_connection_is_named() {
    // Bound and never listening, so that nothing else can take the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let name = format!("http://{}", socket.local_addr().unwrap());
    let error = mistake(builder(Issuer::new(&name, "api"))).await;
    assert!(
        error.contains(&name) && error.contains("connect"),
        "{error}"
    );
}

#[tokio::test(start_paused = true)]
async fn an_application_may_start_first_and_answer_503_meanwhile() {
    let key = Signer::new("EdDSA", "k1");
    let idp = Idp::in_process(&[&key]);
    idp.answer(OPENID, Answer::Status(502));
    let app = App::of(idp.issuer().start_without_provider()).await;
    app.cannot_tell(&idp.token(&key), "502").await;

    // The application's clock stands still, so no request can ask again: the task must.
    idp.answer(OPENID, idp.document(ISSUER));
    app.cannot_tell(&idp.token(&key), "502").await;
    sleep(Duration::from_secs(6)).await;
    assert_eq!(app.status(&idp.token(&key)).await, 200);
}

#[tokio::test(start_paused = true)]
async fn a_key_set_that_moves_is_found_again() {
    let (old, new) = (Signer::new("EdDSA", "old"), Signer::new("EdDSA", "new"));
    let idp = Idp::in_process(&[&old]);
    let app = App::of(idp.issuer()).await;
    let moved = json!({ "jwks_uri": format!("{ISSUER}/v2/keys") });
    idp.answer(OPENID, with(idp.document(ISSUER), moved));
    idp.answer("/v2/keys", key_set(&[&new]));

    // Tokens that keep asking for the old place do not put off the next discovery.
    for _ in 0..3 {
        app.advance(101);
        app.refuses(&idp.token(&new), "no key").await;
        sleep(Duration::from_secs(101)).await;
    }
    assert_eq!(app.status(&idp.token(&new)).await, 200);
}
