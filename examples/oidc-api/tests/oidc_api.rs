//! The example's binary, against a provider on loopback.

use std::process::Stdio;

use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use axum::routing::get;
use axum::{Json, Router};
use base64::prelude::{BASE64_URL_SAFE_NO_PAD as B64, Engine};
use serde_json::{Value, json};
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::net::TcpListener;
use tokio::process::Command;

async fn provider(key: &Ed25519KeyPair) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let document = json!({ "issuer": url, "jwks_uri": format!("{url}/keys") });
    let jwk = json!({ "kty": "OKP", "crv": "Ed25519", "x": B64.encode(key.public_key()) });
    let routes = Router::new()
        .route("/.well-known/openid-configuration", get(Json(document)))
        .route("/keys", get(Json(json!({ "keys": [jwk] }))));
    tokio::spawn(axum::serve(listener, routes).into_future());
    url
}

fn example(issuer: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oidc-api"));
    command.args(["--issuer", issuer, "--audience", "api", "--port", "0"]);
    command
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .kill_on_drop(true);
    command
}

#[tokio::test]
async fn roles_and_scopes_decide_and_a_challenge_leads_to_the_provider() {
    let key = Ed25519KeyPair::generate().unwrap();
    let issuer = provider(&key).await;
    let mut child = example(&issuer).spawn().unwrap();
    let mut lines = BufReader::new(child.stdout.take().unwrap()).lines();
    let line = lines.next_line().await.unwrap().unwrap();
    let url = line.strip_prefix("Listening on ").unwrap();
    let client = reqwest::Client::builder().no_proxy().build().unwrap();

    for (aud, role, scope, list, pull) in [
        ("api", "Admin", "PowerUser", 200, 200),
        ("api", "PowerUser", "models:download", 403, 200),
        ("api", "Manager", "User", 200, 403),
        ("api", "User", "PowerUser", 200, 403),
        ("api", "Admin", "openid", 403, 403),
        ("other", "Admin", "PowerUser", 401, 401),
    ] {
        let claims = json!({
            "iss": issuer, "aud": aud, "sub": "ada", "exp": 1e11, "roles": [role], "scope": scope,
        });
        let parts = [json!({ "alg": "EdDSA" }), claims].map(|part| B64.encode(part.to_string()));
        let message = parts.join(".");
        let token = format!("{message}.{}", B64.encode(key.sign(message.as_bytes())));
        for (request, status) in [
            (client.get(format!("{url}/models")), list),
            (client.post(format!("{url}/models/pull")), pull),
        ] {
            let reply = request.bearer_auth(&token).send().await.unwrap();
            assert_eq!(reply.status(), status, "{aud} {role} {scope}");
        }
    }

    let refused = client.get(format!("{url}/models")).send().await.unwrap();
    let challenge = refused.headers()["www-authenticate"].to_str().unwrap();
    let (_, metadata) = challenge.split_once("resource_metadata=").unwrap();
    let metadata = client.get(metadata.trim_matches('"')).send().await.unwrap();
    let metadata: Value = metadata.json().await.unwrap();
    assert_eq!(metadata["resource"], url);
    assert_eq!(metadata["authorization_servers"], json!([issuer]));
}

#[tokio::test]
async fn a_wrong_issuer_is_a_clear_error() {
    let issuer = provider(&Ed25519KeyPair::generate().unwrap()).await + "/typo";
    let output = example(&issuer).output().await.unwrap();
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success());
    assert!(said.contains(&issuer) && said.contains("404"), "{said}");
}

#[tokio::test]
async fn its_manifest_is_current() {
    let issuer = provider(&Ed25519KeyPair::generate().unwrap()).await;
    let file = format!("{}/oidc-api.json", env!("CARGO_TARGET_TMPDIR"));
    let status = example(&issuer).args(["--manifest", &file]).status().await;
    assert!(status.unwrap().success());
    assert_eq!(
        std::fs::read_to_string(file).unwrap(),
        include_str!("../routes.json")
    );
}
