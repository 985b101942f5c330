//! Keys, tokens and documents as real providers spell them.

use authz_layer::jwt::{Claim, Introspection, Issuer, machine_id};
use authz_tests::signer::{Signer, b64, key_set};
use authz_tests::with;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE, BASE64_URL_SAFE_NO_PAD, Engine};
use serde_json::{Value, json};

use crate::app::{App, ISSUER, SECRET, builder, local, local_signer, mistake};
use crate::idp::{Answer, Idp, OPENID};

const NOT_ACCESS: &str = "not an access token";

fn member(key: &Signer, name: &str) -> Vec<u8> {
    let text = key.jwk()[name].as_str().unwrap().to_owned();
    BASE64_URL_SAFE_NO_PAD.decode(text).unwrap()
}

async fn works(key: &Signer, changes: Value) -> bool {
    let set = json!({ "keys": [with(key.jwk(), changes), Signer::new("EdDSA", "other").jwk()] });
    let app = App::of(Issuer::new(ISSUER, "api").key_set(set.to_string())).await;
    app.status(&key.sign(&app.claims(json!({})))).await == 200
}

#[tokio::test]
async fn a_key_may_be_in_plain_base64() {
    let key = Signer::new("RS256", "k1");
    let plain = BASE64_STANDARD.encode(member(&key, "n"));
    let (start, end) = plain.split_at(76);
    assert!(works(&key, json!({ "n": plain })).await);
    assert!(works(&key, json!({ "n": format!("{start}\r\n{end}") })).await);
    assert!(!works(&key, json!({ "n": format!("{start}*{end}") })).await);
}

#[tokio::test]
async fn a_coordinate_may_lack_its_leading_zero_or_have_one_more() {
    for (alg, name) in [("ES256", "x"), ("ES256", "y"), ("ES384", "x")] {
        let mut keys = std::iter::repeat_with(|| Signer::new(alg, "k1"));
        let key = keys.find(|key| member(key, name)[0] == 0).unwrap();
        let whole = member(&key, name);
        assert!(works(&key, json!({ name: b64(&whole[1..]) })).await);
        assert!(works(&key, json!({ name: b64([&[0], &whole[..]].concat()) })).await);
        assert!(!works(&key, json!({ name: b64([&[1], &whole[..]].concat()) })).await);
    }
}

#[tokio::test]
async fn any_document_may_follow_a_byte_order_mark() {
    let key = Signer::new("ES256", "k1");
    let marked = |json: Value| format!("\u{feff}{json}");
    let idp = Idp::in_process(&[]);
    let reply = json!({ "active": true, "aud": "api", "sub": "ada" });
    idp.answer(OPENID, Answer::Text(marked(idp.document(ISSUER))));
    idp.answer("/keys", Answer::Text(marked(key_set(&[&key]))));
    idp.answer("/introspect", Answer::Text(marked(reply)));
    for issuer in [
        idp.issuer(),
        idp.issuer().key_set(marked(key_set(&[&key]))),
        idp.issuer()
            .public_key_pem(format!("\u{feff}{}", key.public_pem())),
    ] {
        let app = App::of(issuer.introspection(Introspection::new("api", SECRET))).await;
        assert_eq!(app.status(&idp.token(&key)).await, 200);
        assert_eq!(app.status("opaque").await, 200);
    }
}

#[tokio::test]
async fn a_jwt_may_be_padded_if_it_was_signed_so() {
    let (app, key) = (App::of(local()).await, local_signer());
    for filler in ["a", "ab", "abc"] {
        let header = json!({ "alg": "HS256", "kid": filler });
        let parts = [header, app.claims(json!({ "jti": filler }))];
        let message = parts
            .map(|part| BASE64_URL_SAFE.encode(part.to_string()))
            .join(".");
        let token = format!("{message}.{}=", key.signature(message.as_bytes()));
        assert_eq!(app.status(&token).await, 200, "{token}");
        assert_eq!(app.status(&format!("{token}=")).await, 401);
        if message.contains('=') {
            app.refuses(&token.replace('=', ""), "no key").await;
        }
    }
}

#[tokio::test]
async fn the_type_may_be_jws() {
    let app = App::of(local()).await;
    let typed =
        |typ, changes| local_signer().sign_with(json!({ "typ": typ }), &app.claims(changes));
    for typ in ["JWS", "JOSE"] {
        assert_eq!(app.status(&typed(typ, json!({}))).await, 200);
        app.refuses(&typed(typ, json!({ "nonce": "n" })), NOT_ACCESS)
            .await;
    }
}

#[tokio::test]
async fn a_header_may_name_the_issuers_own_key_set_and_no_other() {
    let key = Signer::new("ES256", "k1");
    let idp = Idp::in_process(&[&key]);
    let (own, app) = (format!("{ISSUER}/keys"), App::of(idp.issuer()).await);
    let naming = |key: &Signer, jku| key.sign_with(json!({ "jku": jku }), &app.claims(json!({})));
    app.advance(60);
    idp.requests();

    assert_eq!(app.status(&naming(&key, json!(own))).await, 200);
    let impostor = naming(&Signer::new("ES256", "k1"), json!(own));
    app.refuses(&impostor, "signature is wrong").await;
    let unknown = Signer::new("ES256", "k2");
    for other in [
        json!(format!("{own}2")),
        json!(format!("{own}?a")),
        json!(7),
    ] {
        app.refuses(&naming(&key, other.clone()), "`jku`").await;
        app.refuses(&naming(&unknown, other), "`jku`").await;
    }
    assert_eq!(idp.paths(), [""; 0]);

    let fixed = App::of(idp.issuer().public_key_pem(key.public_pem())).await;
    fixed
        .refuses(&naming(&key, json!(own)), "`key_set_url`")
        .await;
}

#[tokio::test]
async fn a_nonce_is_no_sign_of_an_id_token_that_is_not_for_its_own_client() {
    let app = App::of(local()).await;
    let b2c = json!({ "nonce": "n", "scp": "models:use", "azp": "web", "client_id": null });
    assert_eq!(app.caller(b2c.clone()).await["via"], "session");
    for changes in [
        json!({ "azp": "api" }),
        json!({ "azp": null }),
        json!({ "aud": ["api", "web"] }),
        json!({ "scp": null }),
        json!({ "at_hash": "h" }),
    ] {
        let token = local_signer().sign(&with(app.claims(b2c.clone()), changes));
        app.refuses(&token, NOT_ACCESS).await;
    }
}

#[tokio::test]
async fn an_empty_subject_is_none() {
    let app = App::of(local()).await;
    let me = app.caller(json!({ "sub": "" })).await;
    assert_eq!(me["user"], machine_id(ISSUER, "web").as_str());
    app.refuses(&app.token(json!({ "sub": "", "sid": "1" })), "has no `sub`")
        .await;
    app.refuses(
        &app.token(json!({ "sub": "", "client_id": null })),
        "names no user",
    )
    .await;
}

/// Such a token has another `iss` than the API's own, and a signature that only Graph can check.
#[tokio::test]
async fn a_token_for_microsoft_graph_is_said_to_be_for_another_audience() {
    let (app, other) = (App::of(local()).await, Signer::new("ES256", "k1"));
    for aud in [
        "00000003-0000-0000-c000-000000000000",
        "https://graph.microsoft.com",
    ] {
        for iss in [ISSUER, "https://sts.example.com/"] {
            let token = other.sign(&app.claims(json!({ "aud": aud, "iss": iss })));
            app.refuses(&token, "another audience, Microsoft Graph")
                .await;
        }
    }
}

#[tokio::test]
async fn a_refusal_quotes_little_of_a_strangers_token_and_keeps_it_on_one_line() {
    let app = App::of(local()).await;
    for name in ["iss", "aud"] {
        let token = app.token(json!({ name: format!("other\n{}", "x".repeat(5000)) }));
        let reason = app.get("/me", &token).await.refusal().to_string();
        assert!(
            reason.contains("other") && !reason.contains('\n'),
            "{reason}"
        );
        assert!(reason.len() < 500, "{reason}");
    }
}

#[tokio::test]
async fn access_tokens_that_look_like_id_tokens_need_a_setting() {
    let dex = json!({ "at_hash": "h", "nonce": "n", "azp": "api", "client_id": null });
    let app = App::of(local()).await;
    app.refuses(&app.token(dex.clone()), "`danger_accept_id_tokens`")
        .await;

    let app = App::of(local().danger_accept_id_tokens()).await;
    assert_eq!(app.status(&app.token(dex)).await, 200);
    for other in [
        json!({ "typ": "Refresh" }),
        json!({ "events": { "logout": {} } }),
    ] {
        app.refuses(&app.token(other), NOT_ACCESS).await;
    }
    app.refuses(
        &app.token(json!({ "at_hash": "h", "aud": "web" })),
        "audience",
    )
    .await;
}

#[tokio::test]
async fn a_named_client_can_stand_in_for_an_audience_that_names_no_api() {
    let plain = App::of(local()).await;
    let app = App::of(local().danger_accept_without_audience("web")).await;
    let token = |aud, azp| app.token(json!({ "aud": aud, "azp": azp, "client_id": null }));
    for aud in [
        json!(null),
        json!("account"),
        json!(["realm-management", "account"]),
    ] {
        assert_eq!(app.status(&token(aud.clone(), "web")).await, 200, "{aud}");
        app.refuses(&token(aud.clone(), "stranger"), "audience")
            .await;
        plain
            .refuses(&token(aud, "web"), "`danger_accept_without_audience`")
            .await;
    }
    for aud in ["other-api", "web"] {
        app.refuses(&token(json!(aud), "web"), "audience").await;
    }
}

#[tokio::test]
async fn a_named_client_does_not_excuse_a_reply_that_may_be_for_a_refresh_token() {
    let idp = Idp::in_process(&[]);
    let issuer = idp.issuer().danger_accept_without_audience("web");
    let app = App::of(issuer.introspection(Introspection::new("api", SECRET))).await;
    let reply = json!({ "active": true, "sub": "ada", "client_id": "web" });
    idp.answer("/introspect", reply.clone());
    app.refuses("refresh", "audience").await;
    idp.answer(
        "/introspect",
        with(reply, json!({ "token_type": "Bearer" })),
    );
    assert_eq!(app.status("access").await, 200);
}

#[tokio::test]
async fn a_list_can_be_one_text_with_a_separator() {
    let (plain, app) = (local(), local().separator(Claim::Roles, ','));
    let (plain, app) = (App::of(plain).await, App::of(app).await);
    for roles in [
        json!("None,PowerUser"),
        json!(" None, PowerUser,"),
        json!(["None,PowerUser"]),
    ] {
        let claims = json!({ "roles": roles });
        assert_eq!(
            app.caller(claims.clone()).await["roles"],
            json!(["User", "PowerUser"])
        );
        assert_eq!(plain.caller(claims).await["roles"], json!([]));
    }
}

#[tokio::test]
async fn plain_http_away_from_loopback_needs_the_danger_setting() {
    let key = Signer::new("ES256", "k1");
    let idp = Idp::listening(&[&key]).await;
    // It leads to the same socket, but is not spelt as a loopback address.
    let inside = idp.url.replace("127.0.0.1", "127.1");
    let issuer = Issuer::new(ISSUER, "api").key_set_url(format!("{inside}/keys"));
    let error = mistake(builder(issuer.clone())).await;
    assert!(error.contains("`danger_allow_http`"), "{error}");
    assert_eq!(idp.paths(), [""; 0]);

    let app = App::of(issuer.danger_allow_http()).await;
    assert_eq!(app.status(&key.sign(&app.claims(json!({})))).await, 200);
}
