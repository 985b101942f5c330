//! Provisioning together with sign-in by OpenID Connect.

use std::time::Duration;

use authz_layer::jwt::{Claim, Issuer};
use authz_tests::{Reply, call};
use axum::body::Body;
use http_body_util::BodyExt;
use serde_json::json;
use tower::ServiceExt;

use crate::app::{Replica, World};
use crate::client::{assert_error, replace, values};
use crate::idp::{Idp, sign_in, try_sign_in};
use crate::issuers::{ACME, GLOBEX, issuer};

fn acme() -> Idp {
    Idp::new(ACME, |subject| json!({"sub": subject}))
}

fn issuers_of(idp: &Idp) -> Vec<Issuer> {
    let acme = Issuer::new(ACME, "api")
        .confine_to_tenant("acme")
        .first_party_client("web")
        .rename(Claim::User, "00u1", "grace");
    vec![idp.serve(acme), issuer(GLOBEX).confine_to_tenant("globex")]
}

async fn me(replica: &Replica, cookie: &str) -> Reply {
    call(&replica.app, "GET /me").cookie(cookie).send().await
}

#[tokio::test]
async fn whoever_is_deactivated_loses_session_token_and_stream_on_every_replica() {
    let idp = acme();
    let world = World::with(issuers_of(&idp)).await;
    let other = Replica::with(&world.database, issuers_of(&idp)).await;
    let id = world.acme.user("ada").await;
    let group = world.acme.group("Staff", &[&id]).await;
    let (line, give) = (
        format!("PATCH /groups/{group}"),
        json!({"roles": {"add": ["writer"]}}),
    );
    assert_eq!(world.send_as("acme-admin", &line, give).await.status, 200);

    let cookie = sign_in(&world, "ada").await;
    let mint = call(&world.app, "POST /tokens").cookie(&cookie);
    let minted = mint.json(r#"{"name": "ci", "scopes": ["full"]}"#).send();
    let token = minted.await.json()["token"].as_str().unwrap().to_owned();
    let access_token = idp.sign(json!({"aud": "api", "sub": "ada", "client_id": "web"}));
    let credentials = [
        ("cookie", cookie),
        ("authorization", format!("Bearer {token}")),
        ("authorization", format!("Bearer {access_token}")),
    ];
    let mut streams = Vec::new();
    for app in [&world.app, &other.app] {
        for (name, value) in &credentials {
            let me = call(app, "GET /me").header(name, value).send().await;
            assert!(me.text.contains("docs:write"), "{}", me.text);
            let request = http::Request::get("/stream").header(*name, value);
            let response = app.clone().oneshot(request.body(Body::empty()).unwrap());
            let response = response.await.unwrap();
            assert_eq!(response.status(), 200);
            streams.push(tokio::spawn(response.into_body().collect()));
        }
    }
    tokio::time::sleep(Duration::from_millis(100)).await;
    assert!(streams.iter().all(|stream| !stream.is_finished()));

    world.acme.set_active(&id, false).await;
    let ended = futures_util::future::join_all(streams);
    let ended = tokio::time::timeout(Duration::from_secs(1), ended).await;
    ended.expect("a stream outlasted its user by a second");
    assert_eq!(try_sign_in(&other, "ada").await.0.status, 403);
    for reactivated in [false, true] {
        world.acme.set_active(&id, reactivated).await;
        for app in [&world.app, &other.app] {
            for (name, value) in &credentials {
                assert_eq!(call(app, "GET /me").header(name, value).status().await, 401);
            }
        }
    }
    let again = me(&other, &sign_in(&other, "ada").await).await;
    assert!(again.text.contains("docs:write"), "{}", again.text);
}

#[tokio::test]
async fn sign_in_and_provisioning_meet_in_either_order_under_the_issuers_renaming() {
    for (subject, is_pushed_first) in [("ada", false), ("00u1", false), ("00u1", true)] {
        let world = World::with(issuers_of(&acme())).await;
        let (id, cookie) = match is_pushed_first {
            true => (
                world.acme.user(subject).await,
                sign_in(&world, subject).await,
            ),
            false => {
                let cookie = sign_in(&world, subject).await;
                (world.acme.user(subject).await, cookie)
            }
        };
        let path = format!("/Users/{id}");
        let give = replace("roles", values(&["reader"]));
        world.acme.patch(&path, give).await;
        assert!(me(&world, &cookie).await.text.contains("docs:read"));
        let moved = world.acme.try_patch(&path, replace("externalId", "eve"));
        assert_error(&moved.await, 400, "mutability");
        world.acme.set_active(&id, false).await;
        assert_eq!(me(&world, &cookie).await.status, 401);
    }
}
