//! An OpenID provider, in process. Its authorization code is `SUBJECT.NONCE`.

use std::time::SystemTime;

use authz_layer::Timestamp;
use authz_layer::jwt::Issuer;
use authz_layer::login::Client;
use authz_tests::browser::{Browser, location, query};
use authz_tests::signer::{Signer, key_set};
use authz_tests::{Reply, with};
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use serde_json::{Value, json};

use crate::app::Replica;

#[derive(Clone)]
pub struct Idp {
    url: &'static str,
    signer: Signer,
    /// What an ID token says of a subject.
    claims: fn(&str) -> Value,
}

impl Idp {
    pub fn new(url: &'static str, claims: fn(&str) -> Value) -> Self {
        let signer = Signer::new("EdDSA", "k1");
        Self {
            url,
            signer,
            claims,
        }
    }

    pub fn sign(&self, claims: Value) -> String {
        let now = Timestamp::from(SystemTime::now()).unix_seconds();
        let base = json!({"iss": self.url, "iat": now, "exp": now + 600});
        self.signer.sign(&with(base, claims))
    }

    /// Has people sign in at this provider.
    pub fn serve(&self, issuer: Issuer) -> Issuer {
        let (idp, url) = (self.clone(), self.url.trim_end_matches('/'));
        let document = json!({
            "issuer": self.url,
            "jwks_uri": format!("{url}/keys"),
            "authorization_endpoint": format!("{url}/authorize"),
            "token_endpoint": format!("{url}/token"),
        });
        let tokens = async move |Form(form): Form<Value>| {
            let (subject, nonce) = form["code"].as_str().unwrap().rsplit_once('.').unwrap();
            let claims = with((idp.claims)(subject), json!({"aud": "web", "nonce": nonce}));
            Json(json!({"id_token": idp.sign(claims), "access_token": "unused"}))
        };
        let path = url.parse::<http::Uri>().unwrap().path().to_owned();
        let at = |name| format!("{}/{name}", path.trim_end_matches('/'));
        let provider = Router::new()
            .route(&at(".well-known/openid-configuration"), get(Json(document)))
            .route(&at("keys"), get(Json(key_set(&[&self.signer]))))
            .route(&at("token"), post(tokens));
        (issuer.http_client(provider)).login(Client::new("web").secret("s3cret"))
    }
}

/// Goes to the provider and back. Gives the callback's answer, and the browser's cookies.
pub async fn try_sign_in(replica: &Replica, subject: &str) -> (Reply, String) {
    let mut browser = Browser::default();
    let asked = query(location(&browser.get(&replica.app, "/auth/login").await));
    let (nonce, state) = (&asked["nonce"], &asked["state"]);
    let callback = format!("/auth/callback?code={subject}.{nonce}&state={state}");
    let reply = browser.come_back(&replica.app, &callback).await;
    (reply, browser.header(true))
}

pub async fn sign_in(replica: &Replica, subject: &str) -> String {
    let (reply, cookie) = try_sign_in(replica, subject).await;
    assert_eq!(location(&reply), "/");
    cookie
}
