//! The application's own user, and a token's other claims, reach the handler.

use authz_layer::directory::User;
use authz_layer::jwt::Issuer;
use authz_layer::routing::get;
use authz_layer::{Builder, Caller, Credential, Identity, Timestamp, public};
use authz_tests::{Bearers, call};
use serde::Deserialize;

use crate::app::{routes, sign_in};
use crate::mocks::{Op, World};
use crate::proxies::{ISSUER, SECRET, jwt};

#[derive(Debug)]
struct Account(&'static str);

#[derive(Debug, PartialEq)]
struct Device(String);

#[derive(Deserialize)]
struct Extra {
    client_id: String,
}

#[public]
async fn show(caller: Caller) -> String {
    let account = caller.data::<Account>().map_or("-", |it| it.0);
    let device = caller.data::<Device>().map_or("-", |it| &it.0);
    let client = caller.data::<Extra>().map_or("-", |it| &it.client_id);
    format!("{account} {device} {client}")
}

const DEVICES: Bearers = Bearers(|token| {
    let mut identity = Identity::new("user", Credential::session());
    identity.issued = Some(Timestamp::MAX);
    let name = token.strip_prefix("device-")?;
    Some(identity.with_data(Device(name.to_owned())))
});

async fn app(world: &World, builder: Builder) -> axum::Router {
    world.put(User::new("user").with_data(Account("ada")));
    world.serve(
        routes().route("/show", get(show)),
        &builder.build().await.unwrap(),
    )
}

#[tokio::test]
async fn the_directory_and_an_authenticator_attach_their_own() {
    let world = World::new();
    let app = app(&world, world.builder().authenticator(DEVICES)).await;
    let (cookie, token) = (sign_in(&app, "user").await, world.token("user", &[]));
    let show = || call(&app, "GET /show");
    assert_eq!(show().bearer(&token).send().await.text, "ada - -");
    assert_eq!(show().bearer("device-a").send().await.text, "ada a -");
    let reads = world.calls(Op::User);
    assert_eq!(show().bearer("device-a").send().await.text, "ada a -");
    assert_eq!(world.calls(Op::User), reads);
    // One credential's value never shows under another of the same user.
    assert_eq!(show().bearer("device-b").send().await.text, "ada b -");
    assert_eq!(show().cookie(&cookie).send().await.text, "ada - -");

    world.put(User::new("user").with_data(Account("renamed")));
    assert_eq!(show().bearer(&token).send().await.text, "renamed - -");
}

#[tokio::test]
async fn an_issuer_reads_other_claims_and_refuses_a_token_that_lacks_them() {
    let world = World::new();
    let issuer = || {
        Issuer::new(ISSUER, "api")
            .secret(SECRET)
            .first_party_client("web")
            .subjects_are_user_ids()
    };
    let fits = app(
        &world,
        world.builder().issuer(issuer().claims_as::<Extra>()),
    )
    .await;
    assert_eq!(
        call(&fits, "GET /show")
            .bearer(&jwt("web"))
            .send()
            .await
            .text,
        "ada - web"
    );

    let misfit = issuer().claims_as::<std::collections::HashMap<String, String>>();
    let misfit = app(&world, world.builder().issuer(misfit)).await;
    let reply = call(&misfit, "GET /show").bearer(&jwt("web")).send().await;
    assert_eq!(reply.status, 401);
    assert!(reply.refusal().to_string().contains("`claims_as`"));
}
