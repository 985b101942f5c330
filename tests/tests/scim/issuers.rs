//! The issuers at which people sign in, and their access tokens.

use std::time::{SystemTime, UNIX_EPOCH};

use authz_layer::jwt::{Claim, Issuer, user_id};
use authz_tests::with;
use jsonwebtoken::{EncodingKey, Header};
use serde_json::{Value, json};

pub const ACME: &str = "https://id.acme.example";
pub const GLOBEX: &str = "https://id.globex.example";
/// Confined to no tenant, and its subjects are user ids.
pub const SHARED: &str = "https://id.example.com";

const SECRET: [u8; 32] = [7; 32];

pub fn issuer(name: &str) -> Issuer {
    Issuer::new(name, "api")
        .secret(SECRET)
        .first_party_client("web")
}

pub fn issuers() -> Vec<Issuer> {
    vec![
        (issuer(ACME).confine_to_tenant("acme")).rename(Claim::Roles, "Docs.Writer", "writer"),
        issuer(GLOBEX).confine_to_tenant("globex"),
        issuer(SHARED).subjects_are_user_ids(),
    ]
}

pub fn jwt(issuer: &str, subject: &str) -> String {
    jwt_with(issuer, subject, json!({}))
}

pub fn jwt_with(issuer: &str, subject: &str, more: Value) -> String {
    let now = SystemTime::now()
        .duration_since(UNIX_EPOCH)
        .unwrap()
        .as_secs_f64();
    let claims = json!({"iss": issuer, "aud": "api", "sub": subject, "client_id": "web", "iat": now, "exp": now + 600.0});
    jsonwebtoken::encode(
        &Header::default(),
        &with(claims, more),
        &EncodingKey::from_secret(&SECRET).unwrap(),
    )
    .unwrap()
}

/// The directory's id for a subject of Acme's issuer.
pub fn at_acme(subject: &str) -> String {
    user_id(ACME, subject).to_string()
}
