//! Managing connections.

use std::time::{Duration, SystemTime};

use authz_layer::admin::provisioning::{NewConnection, UserProfile};
use authz_layer::directory::{Binding, User};
use authz_layer::{Timestamp, manage};
use authz_tests::{add_user, each, edit_user};
use serde_json::{Value, json};

use crate::app::{World, routes};
use crate::client::{Provider, person, values};
use crate::issuers::{ACME, GLOBEX, SHARED, at_acme};

async fn status(provider: &Provider, token: &Value) -> u16 {
    let token = token.as_str().unwrap().to_owned();
    let provider = Provider {
        token,
        ..provider.clone()
    };
    provider.send("GET /Users", json!({})).await.status
}

#[tokio::test]
async fn who_may_make_one() {
    let world = World::new().await;
    let end = Timestamp::from(SystemTime::now() + Duration::from_secs(3600));
    let temp = User::new("temp")
        .home("acme")
        .role(Binding::new("admin").until(end));
    add_user(&world.admin, temp).await;
    add_user(&world.admin, User::new("plain").home("acme")).await;
    for (who, issuer, tenant, role, wanted) in [
        ("acme-admin", ACME, json!("acme"), "reader", 201),
        ("acme-admin", ACME, json!("acme"), "keeper", 403),
        ("acme-admin", ACME, json!("acme"), "misspelt", 422),
        ("acme-admin", SHARED, json!("acme"), "reader", 403),
        ("acme-admin", GLOBEX, json!("acme"), "reader", 403),
        (
            "acme-admin",
            "https://unknown.example",
            json!("acme"),
            "reader",
            403,
        ),
        ("acme-admin", GLOBEX, json!("globex"), "reader", 403),
        ("acme-admin", SHARED, json!(null), "reader", 403),
        ("temp", ACME, json!("acme"), "reader", 403),
        ("plain", ACME, json!("acme"), "reader", 403),
        ("root", SHARED, json!("acme"), "keeper", 201),
        ("root", GLOBEX, json!("acme"), "reader", 422),
        ("root", ACME, json!(null), "reader", 422),
        (
            "root",
            "https://unknown.example",
            json!("acme"),
            "reader",
            422,
        ),
    ] {
        let body = json!({"name": "idp", "issuer": issuer, "tenant": tenant, "roles": [role]});
        let reply = world.send_as(who, "POST /connections", body.clone()).await;
        assert_eq!(reply.status, wanted, "{who} {body}: {}", reply.text);
    }
}

#[tokio::test]
async fn a_token_is_shown_once_and_outlives_its_maker() {
    let world = World::new().await;
    let body = json!({"name": "Okta", "issuer": ACME});
    let tried = world
        .send_as("acme-admin", "POST /connections?dry_run=true", body.clone())
        .await;
    assert_eq!((tried.status, tried.json().get("token")), (201, None));
    let made = world
        .send_as("acme-admin", "POST /connections", body)
        .await
        .json();
    let listed = world
        .send_as("acme-admin", "GET /connections", json!({}))
        .await;
    assert_eq!(each(&listed.json()["items"], "tenant"), ["acme", "acme"]);
    assert!(!listed.text.contains("token"));
    edit_user(&world.admin, "acme-admin", |it| it.archived = true).await;
    assert_eq!(status(&world.acme, &made["token"]).await, 200);
}

#[tokio::test]
async fn another_tenants_connection_is_hidden_and_a_stronger_one_is_not_rotated() {
    let world = World::new().await;
    let id = &world.globex.id;
    for (method, rest, body) in [
        ("GET", "", json!({})),
        ("DELETE", "", json!({})),
        ("POST", "/rotate", json!({})),
        ("PATCH", "", json!({"roles": []})),
    ] {
        let reply = world
            .send_as(
                "acme-admin",
                &format!("{method} /connections/{id}{rest}"),
                body,
            )
            .await;
        assert_eq!(reply.status, 404);
    }
    for new in [
        NewConnection::new("a", SHARED),
        NewConnection::new("b", ACME).role("keeper"),
    ] {
        let line = format!(
            "POST /connections/{}/rotate",
            Provider::connect(&world, new.tenant("acme")).await.id
        );
        assert_eq!(
            world.send_as("acme-admin", &line, json!({})).await.status,
            403
        );
    }
    let line = format!("PATCH /connections/{}", world.acme.id);
    assert_eq!(
        world
            .send_as("acme-admin", &line, json!({"roles": ["keeper"]}))
            .await
            .status,
        403
    );
}

#[tokio::test]
async fn rotation_keeps_the_old_token_only_for_the_overlap() {
    let world = World::new().await;
    let (acme, line) = (
        &world.acme,
        format!("POST /connections/{}/rotate", world.acme.id),
    );
    let rotate =
        async |body| world.send_as("acme-admin", &line, body).await.json()["token"].clone();
    let (first, second) = (
        json!(acme.token),
        rotate(json!({"overlap_seconds": 3600})).await,
    );
    assert_eq!(
        (status(acme, &first).await, status(acme, &second).await),
        (200, 200)
    );
    let opened = world
        .authz
        .provisioner(second.as_str().unwrap())
        .await
        .unwrap();
    let third = rotate(json!({})).await;
    assert_eq!(
        (
            status(acme, &first).await,
            status(acme, &second).await,
            status(acme, &third).await
        ),
        (401, 401, 200)
    );
    let mut profile = UserProfile::default();
    profile.user_name = "late".to_owned();
    assert_eq!(opened.create_user(profile).await.unwrap_err().status(), 401);

    world
        .admin
        .rotate_connection(&acme.id, Duration::from_micros(1))
        .await
        .unwrap();
    assert_eq!(status(acme, &third).await, 401);
    let endless = world
        .send_as("root", &line, json!({"overlap_seconds": u64::MAX}))
        .await;
    assert_eq!(endless.status, 422);
}

#[tokio::test]
async fn a_change_of_roles_reaches_every_user() {
    let world = World::new().await;
    // More than one transaction takes.
    let mut ids = Vec::new();
    for number in 0..502 {
        ids.push(world.acme.user(&number.to_string()).await);
    }
    let group = world
        .acme
        .group("All", &Vec::from_iter(ids.iter().map(String::as_str)))
        .await;
    world.give_group(&group, "reader").await;
    world.give_group(&group, "keeper").await;
    assert_eq!(world.permissions(&at_acme("501")).await, ["docs:read"]);
    let line = format!("PATCH /connections/{}", world.acme.id);
    let changed = world
        .send_as("root", &line, json!({"roles": ["keeper"]}))
        .await;
    assert_eq!(changed.json()["roles"], json!(["keeper"]));
    for subject in ["0", "501"] {
        assert_eq!(world.permissions(&at_acme(subject)).await, ["vault:open"]);
    }
    assert!(
        !world
            .admin
            .connection(&world.acme.id)
            .await
            .unwrap()
            .unfinished
    );
}

#[tokio::test]
async fn deleting_one_takes_what_it_gave_and_a_successor_takes_over() {
    let world = World::new().await;
    let mut body = person("ada");
    body["roles"] = values(&["writer"]);
    let id = world.acme.create("Users", body.clone()).await;
    world
        .give_group(&world.acme.group("Staff", &[&id]).await, "reader")
        .await;
    let line = format!("DELETE /connections/{}", world.acme.id);
    for wanted in [204, 404] {
        assert_eq!(
            world.send_as("acme-admin", &line, json!({})).await.status,
            wanted
        );
    }
    assert_eq!(status(&world.acme, &json!(world.acme.token)).await, 401);
    assert!(world.permissions(&at_acme("ada")).await.is_empty());

    let next = Provider::connect(
        &world,
        NewConnection::new("next", ACME)
            .tenant("acme")
            .role("writer"),
    )
    .await;
    next.group("Staff", &[&next.create("Users", body).await])
        .await;
    assert_eq!(world.permissions(&at_acme("ada")).await, ["docs:write"]);
}

#[tokio::test]
async fn the_last_request_and_error_are_shown() {
    let world = World::new().await;
    let read = async || world.admin.connection(&world.acme.id).await.unwrap();
    assert_eq!(
        (read().await.last_request, read().await.last_error),
        (None, None)
    );
    world.acme.user("ada").await;
    world.acme.send("POST /Users", person("ada")).await;
    let error = read().await.last_error.unwrap();
    assert_eq!(
        (error.status, &*error.message),
        (409, "`userName`: it is already taken")
    );
    assert!(read().await.last_request.is_some());
}

#[tokio::test]
async fn the_openapi_document_has_every_route_and_field() {
    let world = World::new().await;
    let mut api = utoipa::openapi::OpenApiBuilder::new().build();
    manage::document(&routes(&world.authz), &world.authz, &mut api).unwrap();
    let api = json!(api);
    for route in manage::connections::<()>()
        .table(&world.authz)
        .unwrap()
        .routes()
    {
        let method = route.method().unwrap().as_str().to_lowercase();
        assert!(
            api["paths"][route.path()][method].is_object(),
            "{}",
            route.path()
        );
    }
    world.acme.user("ada").await;
    world.acme.send("POST /Users", json!({})).await;
    let line = format!("POST /connections/{}/rotate", world.acme.id);
    let answers = [
        (
            "Connection",
            world.send_as("root", &line, json!({})).await.json(),
        ),
        (
            "Connection",
            json!(world.admin.connection(&world.acme.id).await.unwrap()),
        ),
        ("User", json!(world.user(&at_acme("ada")).await)),
    ];
    for (name, answer) in answers {
        let described = &api["components"]["schemas"][format!("Authz{name}")]["properties"];
        for field in answer.as_object().unwrap().keys() {
            assert!(described.get(field).is_some(), "{name}.{field}");
        }
    }
}
