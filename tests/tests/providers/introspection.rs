//! Opaque tokens.

use std::time::Duration;

use authz_layer::jwt::{Introspection, machine_id, user_id};
use authz_tests::signer::Signer;
use authz_tests::with;
use base64::prelude::{BASE64_STANDARD, Engine};
use futures_util::future::join_all;
use serde_json::{Value, json};
use tokio::time::{Instant, sleep, timeout};

use crate::app::App;
use crate::idp::{Answer, Idp};

const ENDPOINT: &str = "/introspect";

fn settings() -> Introspection {
    Introspection::new("the api", "s3cret:&")
}

fn active(changes: Value) -> Value {
    let ada = json!({ "active": true, "aud": "api", "sub": "ada", "client_id": "cli" });
    with(ada, changes)
}

async fn asking(idp: &Idp, settings: Introspection) -> App {
    let app = App::of(idp.issuer().scoped_client("cli").introspection(settings)).await;
    idp.answer(ENDPOINT, active(json!({})));
    idp.requests();
    app
}

#[tokio::test]
async fn the_reply_is_read_like_a_jwt_and_the_question_is_encoded() {
    let idp = Idp::listening(&[]).await;
    let app = asking(&idp, settings()).await;
    let reply = json!({ "iss": idp.url, "roles": ["PowerUser"], "scope": "models:download" });
    idp.answer(ENDPOINT, active(reply));

    let me = app.me("a+b/c=&token=d").await;
    assert_eq!(me["user"], user_id(&idp.url, "ada").as_str());
    assert_eq!(me["permissions"], json!(["models:download"]));
    let asked = &idp.requests()[0];
    assert_eq!(
        asked.body,
        "token=a%2Bb%2Fc%3D%26token%3Dd&token_type_hint=access_token"
    );
    let basic = format!("Basic {}", BASE64_STANDARD.encode("the+api:s3cret%3A%26"));
    assert_eq!(asked.headers["authorization"], basic);
}

#[tokio::test]
async fn a_refused_secret_names_the_setting_that_posts_it() {
    let idp = Idp::in_process(&[]);
    let app = asking(&idp, settings()).await;
    idp.answer(ENDPOINT, Answer::Status(401));
    app.cannot_tell("opaque", "`secret_in_form`").await;

    let app = asking(&idp, settings().secret_in_form()).await;
    assert_eq!(app.status("opaque").await, 200);
    let asked = &idp.requests()[0];
    assert!(
        asked
            .body
            .ends_with("&client_id=the+api&client_secret=s3cret%3A%26")
    );
    assert!(!asked.headers.contains_key("authorization"));
}

#[tokio::test]
async fn a_reply_with_no_subject_is_the_client() {
    let idp = Idp::listening(&[]).await;
    let app = asking(&idp, settings()).await;
    idp.answer(ENDPOINT, active(json!({ "sub": null })));
    assert_eq!(
        app.me("opaque").await["user"],
        machine_id(&idp.url, "cli").as_str()
    );
}

#[tokio::test]
async fn active_is_not_enough() {
    let idp = Idp::listening(&[]).await;
    let app = asking(&idp, settings().cache_for(Duration::ZERO)).await;
    for (changes, why) in [
        (json!({ "active": false }), "not active"),
        (json!({ "aud": "other" }), "audience"),
        (json!({ "aud": null, "token_type": "Bearer" }), "audience"),
        (
            json!({ "iss": "https://other.example.com" }),
            "another issuer",
        ),
        (json!({ "exp": app.now() }), "expired"),
        (json!({ "nbf": app.now() + 60 }), "future"),
        (
            json!({ "token_type": "refresh_token" }),
            "not an access token",
        ),
        (
            json!({ "token_type": "Bearer", "token_use": "refresh_token" }),
            "not an access token",
        ),
        (json!({ "cnf": { "jkt": "x" } }), "bound to a key"),
        (json!({ "sub": null, "client_id": null }), "names no user"),
    ] {
        idp.answer(ENDPOINT, active(changes));
        app.refuses("opaque", why).await;
    }
}

#[tokio::test]
async fn a_missing_audience_can_be_excused_but_not_for_a_refresh_token() {
    let idp = Idp::in_process(&[]);
    let app = asking(&idp, settings().danger_accept_missing_audience()).await;
    for (token, changes, status) in [
        (
            "access",
            json!({ "aud": null, "token_type": "Bearer" }),
            200,
        ),
        ("refresh", json!({ "aud": null }), 401),
        (
            "other",
            json!({ "aud": "other", "token_type": "Bearer" }),
            401,
        ),
    ] {
        idp.answer(ENDPOINT, active(changes));
        assert_eq!(app.status(token).await, status, "{token}");
    }
}

#[tokio::test]
async fn a_failure_of_the_endpoint_is_not_the_callers_and_the_next_request_works() {
    let idp = Idp::listening(&[]).await;
    let app = asking(&idp, settings()).await;
    for (answer, why) in [
        (Answer::Status(401), "401 Unauthorized"),
        (Answer::Status(500), "500"),
        (
            Answer::Redirect(format!("{}/elsewhere", idp.url)),
            "not followed",
        ),
        (Answer::Endless, "larger than"),
        (
            Answer::Text("<html>".to_owned()),
            "not an introspection reply",
        ),
        (
            active(json!({ "active": "true" })).into(),
            "not an introspection reply",
        ),
    ] {
        idp.answer(ENDPOINT, answer);
        app.cannot_tell("opaque", why).await;
        assert_eq!(idp.paths(), [ENDPOINT]);
    }
    idp.answer(ENDPOINT, active(json!({})));
    assert_eq!(app.status("opaque").await, 200);
}

#[tokio::test(start_paused = true)]
async fn a_hang_ends_at_the_timeout_and_frees_its_slot() {
    let idp = Idp::in_process(&[]);
    let app = asking(&idp, settings().max_concurrent(1)).await;
    idp.answer(ENDPOINT, Answer::Hang);
    let start = Instant::now();
    join_all(["a", "a", "b", "c"].map(|token| app.cannot_tell(token, "within 5s"))).await;
    assert_eq!(start.elapsed().as_secs(), 5);
    assert!(
        timeout(Duration::from_secs(1), app.status("a"))
            .await
            .is_err()
    );

    idp.answer(ENDPOINT, active(json!({})));
    assert_eq!(app.status("a").await, 200);
}

#[tokio::test]
async fn a_reply_is_reused_briefly_and_never_past_its_expiry() {
    let idp = Idp::in_process(&[]);
    let app = asking(&idp, settings()).await;
    assert_eq!(app.status("lasting").await, 200);
    idp.answer(ENDPOINT, active(json!({ "exp": app.now() + 3 })));
    assert_eq!(app.status("brief").await, 200);

    idp.answer(ENDPOINT, json!({ "active": false }));
    app.advance(2);
    assert_eq!(app.status("brief").await, 200);
    app.advance(1);
    app.refuses("brief", "not active").await;
    app.advance(6);
    assert_eq!(app.status("lasting").await, 200);
    app.advance(1);
    app.refuses("lasting", "not active").await;
    assert_eq!(idp.paths().len(), 4);
}

#[tokio::test(start_paused = true)]
async fn questions_are_shared_and_their_number_is_bounded() {
    let idp = Idp::in_process(&[]);
    let app = asking(&idp, settings().max_concurrent(4)).await;
    idp.answer(ENDPOINT, Answer::Slow(active(json!({}))));
    let tokens: Vec<_> = (0..100).map(|n| format!("token-{}", n % 10)).collect();
    let watch = async {
        sleep(Duration::from_millis(500)).await;
        for wave in [4, 4, 2] {
            assert_eq!(idp.paths().len(), wave);
            sleep(Duration::from_secs(1)).await;
        }
    };
    let (statuses, ()) = tokio::join!(join_all(tokens.iter().map(|t| app.status(t))), watch);
    assert_eq!(statuses, [200; 100]);
}

#[tokio::test]
async fn a_jwt_is_shown_to_its_own_issuer_only_and_only_if_asked_for() {
    let key = Signer::new("EdDSA", "k1");
    let idp = Idp::in_process(&[&key]);
    let app = asking(&idp, settings()).await;
    assert_eq!(app.status(&idp.token(&key)).await, 200);
    assert_eq!(idp.paths(), [""; 0]);

    let only = settings()
        .endpoint(format!("{}{ENDPOINT}", idp.url))
        .jwts_too();
    let app = App::of(idp.issuer().introspection(only)).await;
    idp.answer(ENDPOINT, json!({ "active": false }));
    app.refuses(&idp.token(&key), "not active").await;
    let foreign = key.sign(&app.claims(json!({ "iss": "https://other.example.com" })));
    app.refuses(&foreign, "`iss`").await;
    assert_eq!(idp.paths(), [ENDPOINT]);
}

/// Providers call their ID tokens active too, and a reply need not repeat what marks them.
#[tokio::test]
async fn a_jwt_of_another_kind_is_refused_whatever_the_reply_would_be() {
    let key = Signer::new("EdDSA", "k1");
    let idp = Idp::in_process(&[&key]);
    let app = asking(&idp, settings().jwts_too()).await;
    let claims = |changes| with(app.claims(json!({ "iss": idp.url })), changes);
    let (plain, other) = (claims(json!({})), "not an access token");
    for (token, why) in [
        (key.sign(&claims(json!({ "nonce": "n" }))), other),
        (key.sign(&claims(json!({ "typ": "Refresh" }))), other),
        (key.sign_with(json!({ "typ": "rt+jwt" }), &plain), other),
        (key.sign(&claims(json!({ "cnf": {} }))), "bound to a key"),
    ] {
        app.refuses(&token, why).await;
    }
    assert_eq!(app.status(&key.sign(&plain)).await, 200);

    let strict = idp.issuer().strict_rfc9068();
    let strict = App::of(strict.introspection(settings().jwts_too())).await;
    strict.refuses(&key.sign(&plain), "`at+jwt`").await;
}

#[tokio::test]
async fn without_introspection_an_opaque_token_is_invalid() {
    let idp = Idp::in_process(&[&Signer::new("EdDSA", "k1")]);
    let app = App::of(idp.issuer()).await;
    app.refuses("opaque", "neither an API token nor a JWT")
        .await;
    assert!(!idp.paths().contains(&ENDPOINT.to_owned()));
}
