//! Algorithms, and which keys may be used for which.

use authz_layer::jwt::Issuer;
use authz_tests::signer::{Signer, b64, key_set, pem};
use authz_tests::with;
use jsonwebtoken::crypto::{CryptoProvider, KeyUtils};
use serde_json::{Value, json};

use crate::app::{App, ISSUER, SECRET, builder, local};
use crate::idp::Idp;

const ASYMMETRIC: [&str; 10] = [
    "RS256", "RS384", "RS512", "PS256", "PS384", "PS512", "ES256", "ES384", "EdDSA", "Ed25519",
];

#[tokio::test]
async fn one_key_set_serves_every_algorithm() {
    let signers = ASYMMETRIC.map(|alg| Signer::new(alg, alg));
    let idp = Idp::listening(&signers.each_ref()).await;
    let app = App::of(idp.issuer()).await;
    for signer in &signers {
        assert_eq!(app.status(&idp.token(signer)).await, 200, "{}", signer.alg);
    }
}

#[tokio::test]
async fn a_pem_key_serves_any_kid_and_only_its_own_signatures() {
    for alg in ASYMMETRIC {
        let signer = Signer::new(alg, "whatever");
        let app = App::of(Issuer::new(ISSUER, "api").public_key_pem(signer.public_pem())).await;
        let claims = app.claims(json!({}));
        let token = signer.sign(&claims);
        assert_eq!(app.status(&token).await, 200, "{alg}");
        let unnamed = signer.sign_with(json!({ "kid": null }), &claims);
        assert_eq!(app.status(&unnamed).await, 200, "{alg}");

        let (message, _) = unnamed.rsplit_once('.').unwrap();
        let (_, signature) = token.rsplit_once('.').unwrap();
        app.refuses(&format!("{message}.{signature}"), "no key")
            .await;
        let confused = Signer::hmac("HS256", "k", signer.public_pem());
        app.refuses(&confused.sign(&claims), "no key").await;
    }
}

#[tokio::test]
async fn a_pem_key_may_be_in_a_certificate_or_in_the_rsa_form() {
    let issuer = rcgen::generate_simple_self_signed([]).unwrap().signing_key;
    let issuer = rcgen::Issuer::new(rcgen::CertificateParams::default(), issuer);
    for alg in ["RS256", "ES256", "ES384", "EdDSA"] {
        let (signer, other) = (Signer::new(alg, "k"), Signer::new("ES256", "k"));
        let certificate = rcgen::CertificateParams::default().signed_by(&signer, &issuer);
        let mut forms = vec![certificate.unwrap().pem()];
        forms.extend((alg == "RS256").then(|| pem("RSA PUBLIC KEY", signer.bare_public_key())));
        for form in forms {
            let app = App::of(Issuer::new(ISSUER, "api").public_key_pem(&form)).await;
            let claims = app.claims(json!({}));
            assert_eq!(app.status(&signer.sign(&claims)).await, 200, "{form}");
            app.refuses(&other.sign(&claims), "no key").await;
        }
        let der = signer.public_der();
        for end in 0..der.len() {
            let cut = Issuer::new(ISSUER, "api").public_key_pem(pem("PUBLIC KEY", &der[..end]));
            assert!(builder(cut).build().await.is_err(), "{alg}, {end} bytes");
        }
    }
}

#[tokio::test]
async fn hmac_needs_the_configured_secret() {
    let app = App::of(local()).await;
    for alg in ["HS256", "HS384", "HS512"] {
        let token = |secret: &str| Signer::hmac(alg, "k", secret).sign(&app.claims(json!({})));
        assert_eq!(app.status(&token(SECRET)).await, 200);
        app.refuses(&token(&SECRET.to_uppercase()), "no key").await;
    }
}

#[tokio::test]
async fn unusable_keys_never_verify_and_spoil_no_others() {
    let short: Value = serde_json::from_str(include_str!("shapes/rsa-1024.json")).unwrap();
    let good = Signer::new("ES256", "good");
    let spoilt = [
        ("encrypts", json!({ "use": "enc" })),
        ("wraps", json!({ "use": null, "key_ops": ["wrapKey"] })),
        ("agrees", json!({ "use": null, "alg": "ECDH-ES" })),
        ("unknown", json!({ "kty": "AKP" })),
        ("7", json!({ "kid": 7 })),
        ("curve", json!({ "crv": "secp256k1" })),
        ("leaked", json!({ "d": b64([1; 32]) })),
        ("foreign", json!({ "issuer": "https://other.example.com" })),
    ]
    .map(|(kid, change)| (Signer::new("ES256", kid), change));
    let shared = Signer::hmac("HS256", "shared", SECRET);
    let mut keys = vec![json!(null), short["jwk"].clone(), shared.jwk()];
    keys.extend(
        spoilt
            .iter()
            .map(|(key, change)| with(key.jwk(), change.clone())),
    );
    keys.push(good.jwk());
    let set = json!({ "keys": keys });

    let idp = Idp::listening(&[]).await;
    idp.answer("/keys", set.clone());
    let fetched = Issuer::new(ISSUER, "api").key_set_url(format!("{}/keys", idp.url));
    for issuer in [fetched, Issuer::new(ISSUER, "api").key_set(set.to_string())] {
        let app = App::of(issuer).await;
        let claims = app.claims(json!({}));
        assert_eq!(app.status(&good.sign(&claims)).await, 200);
        app.refuses(short["token"].as_str().unwrap(), "no key")
            .await;
        for key in spoilt.iter().map(|(key, _)| key).chain([&shared]) {
            assert_eq!(app.status(&key.sign(&claims)).await, 401, "{}", key.kid);
            let unnamed = key.sign_with(json!({ "kid": null }), &claims);
            assert_eq!(app.status(&unnamed).await, 401, "{}", key.kid);
        }
    }
}

#[tokio::test]
async fn a_key_serves_its_stated_algorithm_or_else_its_own_family() {
    let (stated, ec) = (Signer::new("RS256", "stated"), Signer::new("ES256", "ec"));
    let bare = |key: &Signer| with(key.jwk(), json!({ "alg": null }));
    let keys = [stated.jwk(), bare(&Signer::new("RS256", "bare")), bare(&ec)];
    let idp = Idp::listening(&[]).await;
    idp.answer("/keys", json!({ "keys": keys }));
    let app = App::of(idp.issuer()).await;

    assert_eq!(app.status(&idp.token(&ec)).await, 200);
    for (alg, kid, status) in [
        ("RS256", "stated", 200),
        ("PS256", "stated", 401),
        ("RS512", "bare", 200),
        ("PS256", "bare", 200),
        ("RS256", "ec", 401),
    ] {
        let token = idp.token(&Signer::new(alg, kid));
        assert_eq!(app.status(&token).await, status, "{alg} {kid}");
    }
    let claims = app.claims(json!({ "iss": idp.url }));
    for header in [json!({ "alg": "ES384" }), json!({ "kid": "bare" })] {
        app.refuses(&ec.sign_with(header, &claims), "signature is wrong")
            .await;
    }
}

#[tokio::test]
async fn a_modulus_with_a_sign_byte_is_read() {
    use base64::prelude::{BASE64_URL_SAFE, BASE64_URL_SAFE_NO_PAD, Engine};

    let key = Signer::new("RS256", "k1");
    let modulus = BASE64_URL_SAFE_NO_PAD.decode(key.jwk()["n"].as_str().unwrap());
    let padded = BASE64_URL_SAFE.encode([vec![0], modulus.unwrap()].concat());
    let set = json!({ "keys": [with(key.jwk(), json!({ "n": padded }))] });
    let app = App::of(Issuer::new(ISSUER, "api").key_set(set.to_string())).await;
    assert_eq!(app.status(&key.sign(&app.claims(json!({})))).await, 200);
}

#[tokio::test]
async fn issuers_that_share_a_kid_and_a_subject_stay_apart() {
    let (ours, theirs) = (Signer::new("ES256", "k1"), Signer::new("ES256", "k1"));
    let (one, two) = (
        Idp::listening(&[&ours]).await,
        Idp::listening(&[&theirs]).await,
    );
    let app = App::build(builder(one.issuer()).issuer(two.issuer())).await;

    assert_eq!(
        app.me(&one.token(&ours)).await["user"],
        format!("{}#ada", one.url)
    );
    assert_eq!(
        app.me(&two.token(&theirs)).await["user"],
        format!("{}#ada", two.url)
    );
    app.refuses(&one.token(&theirs), "signature is wrong").await;
    app.refuses(&two.token(&ours), "signature is wrong").await;
}

/// With both of its backends compiled in, jsonwebtoken panics wherever it needs the default one.
#[tokio::test]
async fn the_process_wide_backend_of_jsonwebtoken_is_never_used() {
    static PANICKING: CryptoProvider = CryptoProvider {
        signer_factory: |_, _| panic!("the default backend signed"),
        verifier_factory: |_, _| panic!("the default backend verified"),
        key_utils: KeyUtils::new_unimplemented(),
    };
    PANICKING.install_default().unwrap();

    let signers = ASYMMETRIC.map(|alg| Signer::new(alg, alg));
    let app = App::of(local().key_set(key_set(&signers.each_ref()).to_string())).await;
    assert_eq!(app.status(&app.token(json!({}))).await, 200);
    for signer in &signers {
        assert_eq!(app.status(&signer.sign(&app.claims(json!({})))).await, 200);
    }
}
