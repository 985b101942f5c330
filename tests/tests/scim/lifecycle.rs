//! Joining, leaving and coming back.

use authz_layer::admin::provisioning::NewConnection;
use authz_layer::admin::{NewToken, Paging};
use authz_layer::directory::{Tenant, User};
use authz_tests::{add_user, call, edit_user};
use serde_json::json;

use crate::app::World;
use crate::client::{Provider, assert_error, person, replace, values};
use crate::issuers::{ACME, SHARED, at_acme, jwt};

#[tokio::test]
async fn the_last_holder_of_a_protected_role_is_deactivated_too() {
    let world = World::new().await;
    let admin = &world.admin;
    admin.create_tenant(Tenant::new("initech")).await.unwrap();
    let provider =
        Provider::connect(&world, NewConnection::new("idp", SHARED).tenant("initech")).await;
    let id = provider.user("ada").await;
    edit_user(admin, "ada", |it| it.roles.push("owner".into())).await;
    let refusal = admin
        .update_user("ada", None, |it| it.archived = true)
        .await
        .unwrap_err();
    assert_eq!(refusal.reason(), Some("last_holder"));
    provider.set_active(&id, false).await;
    assert!(world.user("ada").await.archived);
}

#[tokio::test]
async fn creating_a_deleted_user_again_brings_nothing_back() {
    let world = World::new().await;
    let (id, ada) = (world.acme.user("ada").await, at_acme("ada"));
    let group = world.acme.group("Staff", &[&id]).await;
    world.give_group(&group, "reader").await;
    let give = |it: &mut User| {
        it.roles.push("writer".into());
        it.grants.push("vault:open".into());
    };
    edit_user(&world.admin, &ada, give).await;
    let token = world
        .admin
        .mint_token(&ada, NewToken::new("ci", ["full"]))
        .await
        .unwrap();
    assert_eq!(world.permissions(&ada).await.len(), 3);

    let path = format!("/Users/{id}");
    assert_eq!(
        (
            world.acme.delete(&path).await,
            world.acme.delete(&path).await
        ),
        (204, 404)
    );
    assert_eq!(world.acme.get("/Users").await["totalResults"], 0);
    assert!(world.acme.members(&group).await.is_empty());
    assert_eq!(
        call(&world.app, "GET /me")
            .bearer(&jwt(ACME, "ada"))
            .status()
            .await,
        401
    );

    assert_ne!(world.acme.user("ada").await, id);
    assert!(world.permissions(&ada).await.is_empty());
    assert_eq!(
        call(&world.app, "GET /me")
            .bearer(token.expose_secret())
            .status()
            .await,
        401
    );
}

#[tokio::test]
async fn nothing_undoes_an_administrators_archiving() {
    let world = World::new().await;
    let (id, ada) = (world.acme.user("ada").await, at_acme("ada"));
    // The provider's earlier archiving must not be taken for the administrator's.
    world.acme.set_active(&id, false).await;
    for archived in [false, true] {
        edit_user(&world.admin, &ada, |it| it.archived = archived).await;
    }
    world.acme.set_active(&id, false).await;
    assert_eq!(world.acme.set_active(&id, true).await["active"], false);
    let path = format!("/Users/{id}");
    assert_error(
        &world
            .acme
            .try_patch(&path, replace("externalId", "new"))
            .await,
        400,
        "mutability",
    );
    world.acme.delete(&path).await;
    assert_eq!(
        world.acme.send("POST /Users", person("ada")).await.json()["active"],
        false
    );
    assert!(world.user(&ada).await.archived);
}

#[tokio::test]
async fn an_administrator_may_archive_whom_the_provider_has_deactivated() {
    let world = World::new().await;
    let id = world.acme.user("ada").await;
    world.acme.set_active(&id, false).await;
    let line = "POST /users/https:%2F%2Fid.acme.example%23ada/archive";
    assert_eq!(
        world.send_as("acme-admin", line, json!({})).await.status,
        200
    );
    assert_eq!(world.acme.set_active(&id, true).await["active"], false);
}

#[tokio::test]
async fn changes_are_audited_under_the_connections_name_and_erasure_leaves_no_name() {
    let world = World::new().await;
    let body = json!({"userName": "lovelace", "externalId": "ada", "displayName": "Countess", "emails": values(&["byron@example.com"])});
    let id = world.acme.create("Users", body).await;
    world.acme.group("Staff", &[&id]).await;
    world.acme.set_active(&id, false).await;
    let last = world.last_change().await;
    world.acme.set_active(&id, false).await;
    assert_eq!(world.last_change().await, last);

    let log = world
        .admin
        .audit_log(Some(&"acme".into()), &Paging::default())
        .await
        .unwrap()
        .items;
    let own = log
        .iter()
        .filter(|entry| entry.connection.as_deref() == Some("acme idp"));
    assert_eq!(
        Vec::from_iter(own.map(|entry| &*entry.action)),
        ["user.archive", "group.create", "user.provision"]
    );

    world.admin.erase_user(&at_acme("ada")).await.unwrap();
    let stored = world.dump().await;
    assert!(
        ["lovelace", "Countess", "byron"]
            .iter()
            .all(|word| !stored.contains(word))
    );
    assert_eq!(world.acme.get("/Users").await["totalResults"], 0);
    assert_error(
        &world.acme.send("POST /Users", person("ada")).await,
        409,
        "uniqueness",
    );
}

#[tokio::test]
async fn a_deleted_group_gives_nothing_and_spares_those_whom_administrators_put_in() {
    let world = World::new().await;
    let ada = world.acme.user("ada").await;
    let (plain, mixed) = (
        world.acme.group("A", &[&ada]).await,
        world.acme.group("B", &[&ada]).await,
    );
    world.give_group(&plain, "writer").await;
    world.give_group(&mixed, "reader").await;
    add_user(&world.admin, User::new("local").home("acme")).await;
    world.admin.set_member(&mixed, "local", true).await.unwrap();
    assert_eq!(world.acme.members(&mixed).await, [&*ada]);
    let refusal = world
        .admin
        .set_member(&mixed, &at_acme("ada"), false)
        .await
        .unwrap_err();
    assert_eq!(refusal.status(), 409);

    for group in [&plain, &mixed] {
        assert_eq!(world.acme.delete(&format!("/Groups/{group}")).await, 204);
    }
    assert!(world.permissions(&at_acme("ada")).await.is_empty());
    assert_eq!(world.permissions("local").await, ["docs:read"]);
    assert_eq!(world.acme.get("/Groups").await["totalResults"], 0);
    assert_eq!(
        world.acme.get(&format!("/Users/{ada}")).await.get("groups"),
        None
    );

    let again = world.acme.group("A", &[]).await;
    world
        .admin
        .update_group(&again, None, |it| it.deleted = true)
        .await
        .unwrap();
    assert_eq!(world.acme.delete(&format!("/Groups/{again}")).await, 404);
}

#[tokio::test]
async fn a_pushed_role_shields_its_holder_and_shows_in_a_review() {
    let world = World::new().await;
    let new = NewConnection::new("vault", ACME)
        .tenant("acme")
        .role("keeper");
    let provider = Provider::connect(&world, new).await;
    let mut body = person("ada");
    body["roles"] = values(&["keeper"]);
    provider.create("Users", body).await;
    let group = provider
        .group("Keepers", &[&provider.user("bob").await])
        .await;
    world.give_group(&group, "keeper").await;

    let holders = world
        .send_as(
            "root",
            "GET /access-review?permission=vault:open&tenant=acme",
            json!({}),
        )
        .await;
    for subject in ["ada", "bob"] {
        assert!(holders.text.contains(&at_acme(subject)), "{}", holders.text);
        let id = at_acme(subject).replace('/', "%2F").replace('#', "%23");
        let reply = world
            .send_as(
                "acme-admin",
                &format!("POST /users/{id}/archive"),
                json!({}),
            )
            .await;
        assert_eq!(reply.status, 403, "{}", reply.text);
    }
}

#[tokio::test]
async fn every_spelling_of_a_deactivation_counts_or_is_refused() {
    const SCHEMA: &str = "urn:ietf:params:scim:schemas:core:2.0:User";
    let world = World::new().await;
    for (subject, key, value) in [
        ("ada", format!("{SCHEMA}:active"), json!(false)),
        ("bob", SCHEMA.to_owned(), json!({"active": false})),
    ] {
        let path = format!("/Users/{}", world.acme.user(subject).await);
        let misspelt = replace(&format!("{SCHEMA}.active"), false);
        assert_error(
            &world.acme.try_patch(&path, misspelt).await,
            400,
            "invalidPath",
        );
        let body = json!({"userName": subject, key: value});
        assert_eq!(
            world.acme.send(&format!("PUT {path}"), body).await.status,
            200
        );
        assert!(world.user(&at_acme(subject)).await.archived);
    }
}
