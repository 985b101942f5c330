//! Which signed tokens are accepted.

use authz_layer::jwt::Issuer;
use authz_tests::signer::{Signer, b64};
use authz_tests::{call, logged, with};
use serde_json::json;

use crate::app::{App, local, local_signer};
use crate::idp::Idp;

/// A provider on loopback, its key, and an application that has discovered them.
async fn discovered(alg: &'static str) -> (Idp, Signer, App) {
    let key = Signer::new(alg, "k1");
    let idp = Idp::listening(&[&key]).await;
    let app = App::of(idp.issuer()).await;
    (idp, key, app)
}

#[tokio::test]
async fn the_scheme_may_have_any_case_and_spacing() {
    let (idp, key, app) = discovered("ES256").await;
    for scheme in ["bearer ", "BEARER  "] {
        let header = format!("{scheme}{}", idp.token(&key));
        let request = call(&app.router, "GET /me").header("authorization", header);
        assert_eq!(request.status().await, 200, "{scheme:?}");
    }
}

#[tokio::test]
async fn the_registered_claims_are_required_and_checked() {
    let (idp, key, app) = discovered("ES256").await;
    let token = |changes| key.sign(&with(app.claims(json!({ "iss": idp.url })), changes));
    let now = app.now();
    for good in [
        json!({ "aud": "api" }),
        json!({ "aud": ["other", "api"] }),
        json!({ "exp": now as f64 + 60.5 }),
        json!({ "exp": u64::MAX }),
        json!({ "nbf": now, "iat": now - 1, "auth_time": now + 4 }),
    ] {
        assert_eq!(app.status(&token(good.clone())).await, 200, "{good}");
    }
    for (bad, why) in [
        (json!({ "aud": null }), "audience"),
        (json!({ "aud": [] }), "audience"),
        (json!({ "aud": "api2" }), "audience"),
        (json!({ "aud": [["api"]] }), "audience"),
        (json!({ "iss": null }), "`iss`"),
        (json!({ "iss": [idp.url] }), "`iss`"),
        (json!({ "iss": format!("{}/", idp.url) }), "`iss`"),
        (json!({ "exp": null }), "no `exp`"),
        (json!({ "exp": (now + 60).to_string() }), "not a number"),
        (json!({ "exp": now - 1 }), "expired"),
        (json!({ "exp": -1e300 }), "expired"),
        (json!({ "nbf": now + 7 }), "`nbf` is in the future"),
        (json!({ "nbf": "soon" }), "not a number"),
        (json!({ "iat": now + 7 }), "`iat` is in the future"),
        (
            json!({ "auth_time": now + 7 }),
            "`auth_time` is in the future",
        ),
    ] {
        app.refuses(&token(bad), why).await;
    }
}

#[tokio::test]
async fn other_kinds_of_token_are_refused_even_with_our_audience() {
    let (idp, key, app) = discovered("ES256").await;
    let claims = |changes| with(app.claims(json!({ "iss": idp.url })), changes);
    for signs in [
        json!({ "nonce": "n" }),
        json!({ "at_hash": "h" }),
        json!({ "azp": "api", "client_id": null }),
        json!({ "typ": "ID" }),
        json!({ "typ": "Refresh" }),
        json!({ "typ": "Offline" }),
        json!({ "token_use": "id" }),
        json!({ "token_type": "refresh" }),
        json!({ "events": { "logout": {} } }),
    ] {
        app.refuses(&key.sign(&claims(signs)), "not an access token")
            .await;
    }
    for typ in ["rt+jwt", "logout+jwt", "id_token+jwt"] {
        let token = key.sign_with(json!({ "typ": typ }), &claims(json!({})));
        app.refuses(&token, "not an access token").await;
    }
    let bound = claims(json!({ "cnf": { "jkt": "thumbprint" } }));
    app.refuses(&key.sign(&bound), "bound to a key").await;

    let stated = claims(json!({ "typ": "Bearer", "nonce": "n" }));
    assert_eq!(app.status(&key.sign(&stated)).await, 200);
}

#[tokio::test]
async fn a_header_cannot_choose_how_it_is_checked_and_nothing_is_requested() {
    let (idp, key, app) = discovered("RS256").await;
    let claims = app.claims(json!({ "iss": idp.url }));
    app.advance(60);
    idp.requests();

    for alg in ["none", "None", ""] {
        let header = b64(json!({ "alg": alg }).to_string());
        let unsigned = format!("{header}.{}.", b64(claims.to_string()));
        app.refuses(&unsigned, "algorithm").await;
    }
    for secret in [key.public_pem().into_bytes(), key.public_der()] {
        for kid in ["k1", "unknown"] {
            let confused = Signer::hmac("HS256", kid, &secret).sign(&claims);
            app.refuses(&confused, "no key").await;
        }
    }
    let elsewhere = format!("{}/elsewhere", idp.url);
    for header in [
        json!({ "jku": elsewhere }),
        json!({ "x5u": elsewhere, "kid": "unknown" }),
        json!({ "jwk": key.jwk() }),
        json!({ "crit": ["b64"] }),
    ] {
        app.refuses(&key.sign_with(header, &claims), "header has")
            .await;
    }
    let impostor = Signer::new("ES256", "k1").sign(&claims);
    app.refuses(&impostor, "signature is wrong").await;
    assert_eq!(idp.paths(), [""; 0]);
    assert_eq!(app.status(&key.sign(&claims)).await, 200);
}

#[tokio::test]
async fn no_change_to_a_cached_token_is_accepted() {
    let app = App::of(local()).await;
    let token = app.token(json!({}));
    assert_eq!(app.status(&token).await, 200);
    for at in 0..token.len() {
        let mut changed = token.clone();
        changed.replace_range(at..=at, if &token[at..=at] == "A" { "B" } else { "A" });
        assert_eq!(app.status(&changed).await, 401, "byte {at}");
        assert_eq!(app.status(&token[..at]).await, 401, "{at} bytes");
    }
    for suffix in [".", "=", ".a.b"] {
        assert_eq!(app.status(&format!("{token}{suffix}")).await, 401);
    }
}

#[tokio::test]
async fn claims_that_are_no_object_or_too_deep_are_refused() {
    let app = App::of(local()).await;
    let deep = (0..200).fold(json!(1), |inner, _| json!([inner]));
    for claims in [
        json!([]),
        json!("ada"),
        app.claims(json!({ "roles": deep })),
    ] {
        app.refuses(&local_signer().sign(&claims), "not a JSON object")
            .await;
    }
}

#[tokio::test]
async fn a_cached_token_stops_at_its_expiry() {
    let app = App::of(local()).await;
    let token = app.token(json!({ "exp": app.now() + 60 }));
    assert_eq!(app.status(&token).await, 200);
    app.advance(59);
    assert_eq!(app.status(&token).await, 200);
    app.advance(1);
    app.refuses(&token, "expired").await;
}

#[tokio::test]
async fn the_leeway_forgives_an_early_token_and_never_a_late_one() {
    let app = App::of(local().leeway(std::time::Duration::from_secs(120))).await;
    assert_eq!(
        app.status(&app.token(json!({ "nbf": app.now() + 100 })))
            .await,
        200
    );
    app.refuses(&app.token(json!({ "exp": app.now() })), "expired")
        .await;
}

#[tokio::test]
async fn strict_rfc_9068_needs_the_type_and_every_claim() {
    let app = App::of(local().strict_rfc9068()).await;
    let whole = app.claims(json!({ "iat": app.now(), "jti": "1" }));
    let typed = |typ, claims| local_signer().sign_with(json!({ "typ": typ }), &claims);
    for typ in ["at+jwt", "application/AT+JWT"] {
        assert_eq!(app.status(&typed(typ, whole.clone())).await, 200);
    }
    app.refuses(&typed("JWT", whole.clone()), "`at+jwt`").await;
    app.refuses(&local_signer().sign(&whole), "`at+jwt`").await;
    for name in ["sub", "client_id", "iat", "jti"] {
        let lacking = with(whole.clone(), json!({ name: null }));
        app.refuses(&typed("at+jwt", lacking), "lacks").await;
    }
}

#[tokio::test]
async fn any_of_several_audiences_will_do() {
    let app = App::of(Issuer::audience(local(), "https://api.example.com")).await;
    for audience in ["api", "https://api.example.com"] {
        assert_eq!(
            app.status(&app.token(json!({ "aud": audience }))).await,
            200
        );
    }
}

#[tokio::test]
async fn no_token_reaches_the_log() {
    let app = App::of(local()).await;
    for token in [app.token(json!({})), app.token(json!({ "aud": "other" }))] {
        let (_, log) = logged(app.status(&token)).await;
        assert!(log.contains("outcome"), "{log}");
        assert!(token.split('.').all(|part| !log.contains(part)), "{log}");
    }
}
