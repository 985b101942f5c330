//! Acme's identity provider, in process, and how people become callers.

use std::convert::Infallible;
use std::future::ready;

use authz_layer::jwt::Issuer;
use authz_layer::login::{Client, Login};
use authz_layer::{Authz, Caller, Credential, Identity, Rule, Timestamp, rule};
use authz_tests::Bearers;
use authz_tests::browser::{Browser, attributes, location, query};
use axum::body::Body;
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use http::{Request, Response};
use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};
use tower::{Layer, ServiceExt, service_fn};
use tower_sessions::{MemoryStore, SessionManagerLayer};

use crate::rights::{DAYS, TENANTS, start_of};
use crate::vocabulary::is_bot;

pub const ISSUER: &str = "https://id.acme.example";
/// What records call acme's own provider.
pub const OWN: &str = "provider_000000000000000000000000";
const SECRET: [u8; 32] = [7; 32];

/// People have the id that the provider gives them.
pub fn user_id(name: &str) -> String {
    match is_bot(name) {
        true => name.to_owned(),
        false => format!("{ISSUER}#{name}"),
    }
}

pub fn issuer() -> Issuer {
    Issuer::new(ISSUER, "api")
        .secret(SECRET)
        .confine_to_tenant("acme")
        .first_party_client("web")
}

/// One at which people also sign in. Its authorization code is the ID token itself.
pub fn issuer_with_login() -> Issuer {
    let document = json!({
        "issuer": ISSUER,
        "authorization_endpoint": format!("{ISSUER}/authorize"),
        "token_endpoint": format!("{ISSUER}/token"),
    });
    let tokens = async |Form(form): Form<Value>| {
        Json(json!({"id_token": form["code"], "access_token": "unused"}))
    };
    let provider = Router::new()
        .route("/.well-known/openid-configuration", get(Json(document)))
        .route("/token", post(tokens));
    (issuer().http_client(provider)).login(Client::new("web").secret("s3cret"))
}

fn sign(mut claims: Value, now: Timestamp) -> String {
    claims["iss"] = ISSUER.into();
    claims["iat"] = now.unix_seconds().into();
    claims["exp"] = start_of(DAYS).unix_seconds().into();
    let key = EncodingKey::from_secret(&SECRET).unwrap();
    jsonwebtoken::encode(&Header::default(), &claims, &key).unwrap()
}

pub fn jwt(user: &str, role: Option<&str>, now: Timestamp) -> String {
    let roles = Vec::from_iter(role);
    let claims = json!({"aud": "api", "sub": user, "client_id": "web", "roles": roles});
    sign(claims, now)
}

/// Follows an invitation's link, signs in with these claims, and confirms. Gives the last status.
pub async fn accept(authz: &Authz, secret: &str, mut claims: Value, now: Timestamp) -> u16 {
    let login = Login::new(authz, "https://app.example.com/auth").unwrap();
    let link = login.invitation_url(secret);
    let app = authz_layer::routing::Router::new().nest("/auth", login.router());
    let app = (app.protect(authz).unwrap()).layer(SessionManagerLayer::new(MemoryStore::default()));
    let mut browser = Browser::default();
    let begun = browser.get(&app, &link).await;
    if begun.status != 303 {
        return begun.status;
    }
    let asked = query(location(&begun));
    (claims["aud"], claims["nonce"]) = ("web".into(), asked["nonce"].clone().into());
    let (code, state) = (sign(claims, now), &asked["state"]);
    let callback = format!("/auth/callback?code={code}&state={state}");
    let back = browser.get(&app, &callback).await;
    if back.status != 303 {
        return back.status;
    }
    let offer = browser.get(&app, location(&back)).await;
    let action = &attributes(&offer, r#"action=""#)[0];
    browser.post(&app, action).await.status
}

/// Takes `as.USER` for a fresh session, and `as.USER.SCOPE` or `as.USER.SCOPE.TENANT` for a token
/// that never ends.
pub const ANYBODY: Bearers = Bearers(|token| {
    let text = token.strip_prefix("as.")?;
    let mut identity = match text.split_once('.') {
        Some((user, rest)) => {
            let token = match rest.split_once('.') {
                Some((scope, tenant)) => Credential::token([scope]).with_tenant(tenant),
                None => Credential::token([rest]),
            };
            Identity::new(user_id(user), token)
        }
        None => Identity::new(user_id(text), Credential::session()),
    };
    identity.issued = Some(start_of(DAYS));
    Some(identity)
});

/// The caller, or else the status of the refusal.
async fn admit(authz: &Authz, bearer: &str, rule: Rule) -> Result<Caller, u16> {
    let echo = service_fn(|mut request: Request<Body>| {
        let mut response = Response::new(Body::empty());
        *response.extensions_mut() = std::mem::take(request.extensions_mut());
        ready(Ok::<_, Infallible>(response))
    });
    let request = Request::get("/").header("authorization", format!("Bearer {bearer}"));
    let service = authz.require(rule).unwrap().layer(echo);
    let Ok(mut response) = service.oneshot(request.body(Body::empty()).unwrap()).await;
    assert!(!response.status().is_server_error());
    (response.extensions_mut().remove()).ok_or(response.status().as_u16())
}

/// Fails with 401 if the bearer token does not work, and with 403 if it reaches no tenant.
pub async fn caller(authz: &Authz, bearer: &str) -> Result<Caller, u16> {
    let mut outcome = admit(authz, bearer, rule!(authenticated)).await;
    // A token's user may have roles only below the tenant that it is bound to.
    for tenant in TENANTS {
        if matches!(outcome, Err(403)) {
            outcome = admit(authz, bearer, rule!(authenticated, tenant = tenant)).await;
        }
    }
    outcome
}
