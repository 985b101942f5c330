//! Requests in the shapes that Okta documents, and what both providers expect.

use authz_tests::each;
use serde_json::json;

use crate::app::World;
use crate::client::{assert_error, person, replace, values};
use crate::issuers::at_acme;

#[tokio::test]
async fn a_put_deactivates_and_clears_neither_groups_nor_the_subject() {
    let world = World::new().await;
    let id = world.acme.user("ada").await;
    let group = world.acme.group("Staff", &[&id]).await;
    let line = format!("PUT /Users/{id}");
    let body = json!({"id": id, "userName": "ada@example.com", "name": {"middleName": ""}, "active": false, "groups": [], "meta": {}});
    let user = world.acme.send(&line, body).await.json();
    assert_eq!(
        (&user["active"], &user["externalId"]),
        (&json!(false), &json!("ada"))
    );
    assert_eq!(each(&user["groups"], "value"), [group]);

    let silent = world
        .acme
        .send(&line, json!({"userName": "ada@example.com"}))
        .await;
    assert_eq!(silent.json()["active"], false);
    assert!(world.user(&at_acme("ada")).await.archived);
}

#[tokio::test]
async fn a_patch_with_no_path_deactivates() {
    let world = World::new().await;
    let path = format!("/Users/{}", world.acme.user("ada").await);
    world
        .acme
        .patch(
            &path,
            json!([{"op": "replace", "value": {"active": false}}]),
        )
        .await;
    assert!(world.user(&at_acme("ada")).await.archived);
}

#[tokio::test]
async fn a_password_is_never_kept() {
    let world = World::new().await;
    let mut body = person("ada");
    body["password"] = "hunter2".into();
    let path = format!("/Users/{}", world.acme.create("Users", body.clone()).await);
    assert_eq!(
        world.acme.send(&format!("PUT {path}"), body).await.status,
        200
    );
    world
        .acme
        .patch(&path, replace("password", "hunter2"))
        .await;
    world
        .acme
        .patch(
            &path,
            json!([{"op": "replace", "value": {"password": "hunter2"}}]),
        )
        .await;
    let stored = world.dump().await;
    assert!(stored.contains("ada@example.com") && !stored.contains("hunter2"));
    assert!(!stored.contains(&world.acme.token));
}

#[tokio::test]
async fn a_rename_repeats_the_id_and_keeps_members_and_roles() {
    let world = World::new().await;
    let ada = world.acme.user("ada").await;
    let id = world.acme.group("Staff", &[&ada]).await;
    world.give_group(&id, "reader").await;
    let path = format!("/Groups/{id}");
    let rename = |id: &str| json!([{"op": "replace", "value": {"id": id, "displayName": "Crew"}}]);
    assert_error(
        &world.acme.try_patch(&path, rename("other")).await,
        400,
        "mutability",
    );
    assert_eq!(
        world.acme.patch(&path, rename(&id)).await["displayName"],
        "Crew"
    );
    assert_eq!(
        world.admin.group(&id).await.unwrap().record.name.unwrap(),
        "Crew"
    );
    assert_eq!(world.permissions(&at_acme("ada")).await, ["docs:read"]);

    // A new group of the old name has nothing of the old one.
    let bob = world.acme.user("bob").await;
    world.acme.group("Staff", &[&bob]).await;
    assert!(world.permissions(&at_acme("bob")).await.is_empty());
}

#[tokio::test]
async fn members_are_swapped_replaced_and_put() {
    let world = World::new().await;
    let (ada, bob) = (world.acme.user("ada").await, world.acme.user("bob").await);
    let id = world.acme.group("Staff", &[&ada]).await;
    let path = format!("/Groups/{id}");
    let swap = json!([
        {"op": "remove", "path": format!(r#"members[value eq "{ada}"]"#)},
        {"op": "add", "path": "members", "value": [{"value": bob, "display": "bob@example.com"}]},
    ]);
    world.acme.patch(&path, swap).await;
    assert_eq!(world.acme.members(&id).await, [&*bob]);
    world
        .acme
        .patch(&path, replace("members", values(&[&ada])))
        .await;
    assert_eq!(world.acme.members(&id).await, [&*ada]);
    let whole = json!({"displayName": "Staff", "members": values(&[&bob, &ada, &bob])});
    world.acme.send(&format!("PUT {path}"), whole).await;
    assert_eq!(world.acme.members(&id).await, [ada, bob]);
    world
        .acme
        .patch(&path, json!([{"op": "remove", "path": "members"}]))
        .await;
    assert!(world.acme.members(&id).await.is_empty());
}

/// An integration from Okta's catalogue sends `PATCH`, and one made with its wizard `PUT`.
#[tokio::test]
async fn a_group_is_pushed_empty_filled_renamed_and_unlinked() {
    let world = World::new().await;
    let (acme, schemas) = (&world.acme, ["urn:ietf:params:scim:schemas:core:2.0:Group"]);
    let search = "/Groups?filter=displayName%20eq%20%22All%20staff%22&startIndex=1&count=100";
    let none = acme.get(search).await;
    let numbers = ["totalResults", "startIndex", "itemsPerPage"].map(|name| none[name].as_u64());
    assert_eq!(
        (numbers, &none["Resources"]),
        ([0, 1, 0].map(Some), &json!([]))
    );

    let empty = json!({"schemas": schemas, "displayName": "All staff", "members": []});
    let id = acme.create("Groups", empty).await;
    let path = format!("/Groups/{id}");
    let mut group = acme.get(&path).await;
    assert_eq!(
        (&group["members"], group.get("externalId")),
        (&json!([]), None)
    );
    for listing in [search, "/Groups?startIndex=1&count=100"] {
        assert_eq!(acme.get(listing).await["Resources"], json!([group]));
    }
    world.give_group(&id, "reader").await;

    let ada = acme.user("ada").await;
    group["members"] = json!([{"value": ada, "display": "ada@example.com"}]);
    group["displayName"] = "Crew".into();
    let put = acme.send(&format!("PUT {path}"), group).await.json();
    assert_eq!(put["displayName"], "Crew");
    assert_eq!(each(&put["members"], "value"), [&*ada]);

    // A rename comes with each change of members, and a removal may name somebody who has gone.
    let last = world.last_change().await;
    for operation in [
        json!({"op": "replace", "value": {"id": id, "displayName": "Crew"}}),
        json!({"op": "remove", "path": r#"members[value eq "gone"]"#}),
    ] {
        assert_eq!(acme.try_patch(&path, json!([operation])).await.status, 204);
    }
    assert_eq!(world.last_change().await, last);
    assert_eq!(world.permissions(&at_acme("ada")).await, ["docs:read"]);

    assert_eq!(acme.delete(&path).await, 204);
    assert_error(&acme.send(&format!("GET {path}"), json!({})).await, 404, "");
    assert!(world.permissions(&at_acme("ada")).await.is_empty());
}

#[tokio::test]
async fn a_retried_create_is_a_conflict_in_any_letter_case() {
    let world = World::new().await;
    let id = world.acme.user("ada").await;
    world.acme.group("Staff", &[]).await;
    for (line, body) in [
        ("POST /Users", person("ada")),
        (
            "POST /Users",
            json!({"userName": "ADA@Example.com", "externalId": "other"}),
        ),
        (
            "POST /Users",
            json!({"userName": "other", "externalId": "ada"}),
        ),
        ("POST /Groups", json!({"displayName": "STAFF"})),
    ] {
        assert_error(&world.acme.send(line, body).await, 409, "uniqueness");
    }
    assert_eq!(
        world
            .acme
            .find("Users", r#"userName eq "Ada@EXAMPLE.com""#)
            .await,
        [id]
    );
    assert!(
        world
            .acme
            .find("Users", r#"externalId eq "ADA""#)
            .await
            .is_empty()
    );
    let bob = format!("/Users/{}", world.acme.user("bob").await);
    let reply = world
        .acme
        .try_patch(&bob, replace("userName", "Ada@example.com"))
        .await;
    assert_error(&reply, 409, "uniqueness");
}

#[tokio::test]
async fn of_creates_that_race_one_wins() {
    let world = World::new().await;
    let tries = (0..8).map(|n| {
        world.acme.send(
            "POST /Users",
            json!({"userName": "ada", "externalId": n.to_string()}),
        )
    });
    let replies = futures_util::future::join_all(tries).await;
    let mut statuses = Vec::from_iter(replies.iter().map(|reply| reply.status));
    statuses.sort_unstable();
    assert_eq!(statuses, [201, 409, 409, 409, 409, 409, 409, 409]);
}

#[tokio::test]
async fn a_patch_is_all_or_nothing() {
    let world = World::new().await;
    let ada = world.acme.user("ada").await;
    let (user, group) = (
        format!("/Users/{ada}"),
        format!("/Groups/{}", world.acme.group("Staff", &[]).await),
    );
    let before = (world.acme.get(&user).await, world.acme.get(&group).await);
    let operations = json!([{"op": "replace", "path": "active", "value": false}, {"op": "remove", "path": "userName"}]);
    assert_error(
        &world.acme.try_patch(&user, operations).await,
        400,
        "invalidValue",
    );
    let operations = json!([
        {"op": "replace", "path": "displayName", "value": "Crew"},
        {"op": "add", "path": "members", "value": [{"value": ada}, {"display": "nobody"}]},
    ]);
    assert_error(
        &world.acme.try_patch(&group, operations).await,
        400,
        "invalidValue",
    );
    assert_eq!(
        (world.acme.get(&user).await, world.acme.get(&group).await),
        before
    );
}

/// The benchmark times this in a group of 50,000.
#[tokio::test]
async fn adding_one_member_neither_reads_nor_writes_the_others() {
    let world = World::new().await;
    let (ada, bob) = (world.acme.user("ada").await, world.acme.user("bob").await);
    let path = format!("/Groups/{}", world.acme.group("Staff", &[&ada]).await);
    let spoil = format!(
        "UPDATE authz_records SET body = '[]' WHERE kind = 'user' AND key = '{}'",
        at_acme("ada")
    );
    world.database.run(&spoil).await;
    let operations = json!([{"op": "add", "path": "members", "value": values(&[&bob])}]);
    assert_eq!(world.acme.try_patch(&path, operations).await.status, 204);
    assert_error(
        &world.acme.send(&format!("GET {path}"), json!({})).await,
        503,
        "",
    );
}
