//! The link between a pushed user and a sign-in, and what is said when it is missing.

use authz_layer::admin::provisioning::{NewConnection, SubjectMapping};
use authz_layer::directory::User;
use authz_layer::jwt::machine_id;
use authz_tests::{add_user, each, edit_user, logged};
use serde_json::{Value, json};

use crate::app::World;
use crate::client::{Provider, assert_error, assert_says, person, replace, values};
use crate::issuers::{ACME, at_acme};

async fn counts(world: &World) -> [Value; 3] {
    let links = &world.status(&world.acme).await["links"];
    ["pushed", "never_signed_in", "never_pushed"].map(|name| links[name].clone())
}

async fn advice(world: &World) -> String {
    world.status(&world.acme).await["links"]["advice"].to_string()
}

#[tokio::test]
async fn a_connection_counts_those_who_have_only_one_side() {
    let world = World::new().await;
    for subject in ["ada", "bob", "cy"] {
        world.signed_in(subject, |_| {}).await;
    }
    world.signed_in("gone", User::archive).await;
    let machine = User::new(machine_id(ACME, "backup")).home("acme");
    add_user(&world.admin, machine).await;
    world.globex.user("other").await;
    world.acme.user("ada").await;
    world.acme.user("dan").await;
    assert_eq!(counts(&world).await, [2, 1, 2]);
    assert_eq!(advice(&world).await, "[]");
    let line = format!("GET /connections/{}", world.acme.id);
    let shown = world.send_as("acme-admin", &line, json!({})).await.json();
    assert_eq!(shown["links"]["never_pushed"], 2);
}

#[tokio::test]
async fn a_user_with_no_subject_is_reported_when_pushed_and_when_they_leave() {
    for is_deleted in [false, true] {
        let world = World::new().await;
        let (id, log) = logged(world.acme.create("Users", json!({"userName": "ada"}))).await;
        let status = world.status(&world.acme).await;
        for text in [log, status["warnings"].to_string(), advice(&world).await] {
            assert_says(&text, &["no `externalId`", "no sign-in", "`user_name`"]);
        }
        let leave = async {
            match is_deleted {
                true => drop(world.acme.delete(&format!("/Users/{id}")).await),
                false => drop(world.acme.set_active(&id, false).await),
            }
        };
        let ((), log) = logged(leave).await;
        let warning = world.status(&world.acme).await["warnings"][0].to_string();
        for text in [log, warning] {
            assert_says(
                &text,
                &["may still have access", &format!("provisioned_{id}")],
            );
        }
    }
}

#[tokio::test]
async fn the_same_person_under_two_ids_suggests_a_wrong_mapping() {
    for pushed in [
        json!({"userName": "ada", "externalId": "17"}),
        json!({"userName": "Ada@example.com", "externalId": "17"}),
        json!({"userName": "a", "externalId": "17", "emails": values(&["ada@example.com"])}),
    ] {
        let world = World::new().await;
        world.signed_in("bob", |_| {}).await;
        world.acme.user("bob").await;
        let address = |user: &mut User| user.email = Some("ada@example.com".into());
        world.signed_in("ada", address).await;
        let (id, log) = logged(world.acme.create("Users", pushed)).await;
        let (_, at_leaving) = logged(world.acme.set_active(&id, false)).await;
        for text in [log, advice(&world).await, at_leaving] {
            assert_says(&text, &["same people", "map `externalId`", "`sub`"]);
        }
    }
}

#[tokio::test]
async fn a_leaver_raises_no_doubt_if_they_have_signed_in_or_everybody_is_pushed() {
    let world = World::new().await;
    world.signed_in("ada", |_| {}).await;
    let ada = world.acme.user("ada").await;
    let never = world.acme.user("bob").await;
    world.acme.set_active(&never, false).await;
    world.signed_in("unpushed", |_| {}).await;
    world.acme.set_active(&ada, false).await;
    assert!(world.status(&world.acme).await["warnings"].is_null());

    let doubtful = world.acme.user("cy").await;
    world.acme.set_active(&doubtful, false).await;
    assert_eq!(
        world.status(&world.acme).await["warnings"][0]["user"],
        at_acme("cy")
    );
}

#[tokio::test]
async fn a_setting_refuses_users_with_no_subject() {
    let world = World::new().await;
    let new = NewConnection::new("strict", ACME).tenant("acme");
    let strict = Provider::connect(&world, new.subject(SubjectMapping::RequiredExternalId)).await;
    let reply = strict.send("POST /Users", json!({"userName": "ada"})).await;
    assert_error(&reply, 400, "invalidValue");
    assert_says(&reply.text, &["`subject`", "map `externalId`"]);
    let path = format!("/Users/{}", strict.user("ada").await);
    let remove = json!([{"op": "remove", "path": "externalId"}]);
    assert_error(&strict.try_patch(&path, remove).await, 400, "invalidValue");
}

#[tokio::test]
async fn a_setting_takes_the_subject_from_the_user_name_also_of_those_pushed_before() {
    let world = World::new().await;
    let [ada, bob] = [
        world.signed_in("ada", |_| {}).await,
        world.signed_in("bob", |_| {}).await,
    ];
    let early = world.acme.create("Users", json!({"userName": "ada"})).await;
    world.signed_in("cy", |_| {}).await;
    let linked = world.acme.user("cy").await;
    let (line, body) = (
        format!("PATCH /connections/{}", world.acme.id),
        json!({"subject": "user_name"}),
    );
    assert_eq!(
        world
            .send_as("globex-admin", &line, body.clone())
            .await
            .status,
        404
    );
    let changed = world.send_as("acme-admin", &line, body).await.json();
    assert_eq!(
        (&changed["subject"], &changed["roles"][0]),
        (&json!("user_name"), &json!("reader"))
    );
    assert_says(&advice(&world).await, &["earlier mapping"]);

    let late = world
        .acme
        .create("Users", json!({"userName": "bob", "externalId": "9"}))
        .await;
    let renamed = world
        .acme
        .try_patch(&format!("/Users/{late}"), replace("userName", "eve"))
        .await;
    assert_error(&renamed, 400, "mutability");
    for (id, user) in [(early, ada), (late, bob), (linked, at_acme("cy"))] {
        world.acme.set_active(&id, false).await;
        assert!(world.user(&user).await.archived, "{user}");
    }
}

#[tokio::test]
async fn to_change_the_mapping_is_to_give_each_role() {
    let world = World::new().await;
    let new = NewConnection::new("strong", ACME)
        .tenant("acme")
        .role("owner");
    let strong = Provider::connect(&world, new).await;
    let line = format!("PATCH /connections/{}", strong.id);
    for (body, status) in [
        (json!({"subject": "user_name"}), 403),
        (json!({"subject": "email"}), 422),
        (json!({}), 422),
    ] {
        assert_eq!(
            world.send_as("acme-admin", &line, body).await.status,
            status
        );
    }
    assert_eq!(world.status(&strong).await["subject"], "external_id");
}

#[tokio::test]
async fn a_leavers_groups_and_roles_pass_to_no_other_subject() {
    let newcomer = json!({"userName": "ada@example.com", "externalId": "eve", "active": true});
    let echo = authz_tests::with(newcomer.clone(), json!({"roles": values(&["reader"])}));
    let patch = json!({"Operations": [{"op": "replace", "value": newcomer}]});
    for (method, body) in [("PUT", newcomer), ("PUT", echo), ("PATCH", patch)] {
        for is_activated_first in [false, true] {
            let world = World::new().await;
            let id = world.acme.user("ada").await;
            let (path, group) = (
                format!("/Users/{id}"),
                world.acme.group("Staff", &[&id]).await,
            );
            world.give_group(&group, "writer").await;
            world
                .acme
                .patch(&path, replace("roles", values(&["reader"])))
                .await;
            world.acme.set_active(&id, false).await;
            world.acme.set_active(&id, is_activated_first).await;
            let reply = world
                .acme
                .send(&format!("{method} {path}"), body.clone())
                .await;
            assert_eq!(reply.status, 200, "{}", reply.text);
            let warnings = world.status(&world.acme).await["warnings"].to_string();
            assert_says(&warnings, &["#eve", "not passed on"]);
            world.acme.patch(&path, replace("displayName", "Eve")).await;
            assert_eq!(world.permissions(&at_acme("eve")).await, [""; 0]);
            assert!(world.acme.members(&group).await.is_empty());
            assert!(world.user(&at_acme("ada")).await.archived);
        }
    }
}

#[tokio::test]
async fn creating_a_deactivated_user_again_restores_them() {
    let world = World::new().await;
    let id = world.acme.user("ada").await;
    let group = world.acme.group("Staff", &[&id]).await;
    assert_error(
        &world.acme.send("POST /Users", person("ada")).await,
        409,
        "uniqueness",
    );
    for body in [
        person("ada"),
        json!({"userName": "renamed", "externalId": "ada"}),
    ] {
        world.acme.set_active(&id, false).await;
        assert_eq!(world.acme.create("Users", body).await, id);
        assert!(!world.user(&at_acme("ada")).await.archived);
        assert_eq!(world.acme.members(&group).await, [id.as_str()]);
    }

    world.acme.set_active(&id, false).await;
    let second = Provider::connect(&world, NewConnection::new("second", ACME).tenant("acme")).await;
    assert_error(
        &second.send("POST /Users", person("ada")).await,
        409,
        "uniqueness",
    );
    edit_user(&world.admin, &at_acme("ada"), User::archive).await;
    assert_eq!(
        world.acme.send("POST /Users", person("ada")).await.json()["active"],
        false
    );
    assert!(world.user(&at_acme("ada")).await.archived);
}

#[tokio::test]
async fn a_user_who_has_only_a_user_name_is_shown_and_found_by_it() {
    let world = World::new().await;
    let id = world
        .acme
        .create("Users", json!({"userName": "lovelace", "externalId": "17"}))
        .await;
    world
        .acme
        .patch(&format!("/Users/{id}"), replace("userName", "byron"))
        .await;
    let found = world
        .send_as("acme-admin", "GET /users?q=byron", json!({}))
        .await
        .json();
    assert_eq!(each(&found["items"], "name"), ["byron"]);

    let ada = world
        .signed_in("ada", |user| user.name = Some("Ada King".into()))
        .await;
    world.acme.user("ada").await;
    assert_eq!(world.user(&ada).await.name.unwrap(), "Ada King");
}

#[tokio::test]
async fn a_request_that_deactivates_and_changes_the_subject_is_a_leavers() {
    let world = World::new().await;
    let id = world.acme.user("ada").await;
    let group = world.acme.group("Staff", &[&id]).await;
    let both = json!([{"op": "replace", "value": {"externalId": "eve", "active": false}}]);
    world.acme.patch(&format!("/Users/{id}"), both).await;
    world.acme.set_active(&id, true).await;
    assert!(world.user(&at_acme("ada")).await.archived);
    assert!(world.acme.members(&group).await.is_empty());
}

#[tokio::test]
async fn a_leaver_is_in_doubt_while_nobody_has_signed_in_even_if_archived_already() {
    let world = World::new().await;
    let (id, user) = (world.acme.user("17").await, at_acme("17"));
    edit_user(&world.admin, &user, User::archive).await;
    let (_, log) = logged(world.acme.set_active(&id, false)).await;
    assert_says(&log, &["may still have access", &user]);
}
