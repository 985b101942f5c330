//! Groups from a sign-in are written to the directory, and API tokens follow them.

use authz_layer::admin::NewToken;
use authz_layer::directory::Group;
use authz_layer::jwt::{Claim, Issuer, user_id};
use authz_layer::store::MemoryStore;
use authz_tests::with;
use serde_json::{Value, json};

use crate::app::{App, ISSUER, builder, local, mistake};

/// The provider's groups `ml` and `ops` give `PowerUser` and the platform role `Operator`.
async fn company(issuer: Issuer) -> App {
    let app = App::build(builder(issuer.sync_groups()).store(MemoryStore::new())).await;
    for (name, role) in [("ml", "PowerUser"), ("ops", "Operator")] {
        let mut group = Group::new(name);
        group.external = Some(name.to_owned());
        group.roles.push(role.into());
        app.test.authz().admin().create_group(group).await.unwrap();
    }
    app
}

/// A token that was issued just now.
fn issued(app: &App, claims: Value) -> String {
    app.advance(60);
    app.token(with(claims, json!({ "iat": app.now() })))
}

#[tokio::test]
async fn an_api_token_follows_the_newest_sign_in() {
    let app = company(local().scoped_client("cli")).await;
    app.me(&issued(&app, json!({ "groups": ["ml"] }))).await;
    let (admin, ada) = (app.test.authz().admin(), user_id(ISSUER, "ada"));
    let minted = admin.mint_token(ada.as_str(), NewToken::new("ci", ["PowerUser"]));
    let minted = minted.await.unwrap();
    let pull = async || app.get("/pull", minted.expose_secret()).await.status;
    assert_eq!(pull().await, 200);

    let older = issued(&app, json!({ "groups": ["ml"] }));
    app.me(&issued(&app, json!({ "groups": [] }))).await;
    assert_eq!(pull().await, 403);
    app.me(&older).await;
    assert_eq!(pull().await, 403);

    for (claims, status) in [
        (json!({ "groups": ["ml"], "client_id": "cli" }), 403),
        (json!({ "groups": ["ops"] }), 403),
        (json!({ "groups": ["ml"] }), 200),
        (json!({}), 403),
    ] {
        app.me(&issued(&app, claims.clone())).await;
        assert_eq!(pull().await, status, "{claims}");
    }
}

#[tokio::test]
async fn a_refused_token_writes_nothing() {
    let app = company(
        local()
            .claim(Claim::Tenant, "/org")
            .confine_to_tenant("acme"),
    )
    .await;
    let token = issued(&app, json!({ "groups": ["ml"], "org": "rival" }));
    assert_eq!(app.status(&token).await, 401);
    let (admin, ada) = (app.test.authz().admin(), user_id(ISSUER, "ada"));
    assert_eq!(admin.user(ada.as_str()).await.unwrap_err().status(), 404);
}

#[tokio::test]
async fn it_needs_a_store() {
    let error = mistake(builder(local().sync_groups())).await;
    assert!(error.contains("call `store`"), "{error}");
}
