//! A provider cannot repair its request: what can be applied is, and each conflict names the way out.

use authz_layer::directory::{Group, User};
use authz_tests::{call, each, logged};
use serde_json::json;

use crate::app::World;
use crate::client::{assert_error, assert_says, replace, values};
use crate::issuers::at_acme;

#[tokio::test]
async fn a_stale_or_nested_member_is_skipped_and_named() {
    let world = World::new().await;
    let acme = &world.acme;
    let [ada, bob, gone] = [
        acme.user("ada").await,
        acme.user("bob").await,
        acme.user("gone").await,
    ];
    acme.delete(&format!("/Users/{gone}")).await;
    let nested = acme.group("Inner", &[]).await;
    let group = acme.group("Staff", &[&ada, &gone]).await;
    assert_eq!(acme.members(&group).await, [ada.as_str()]);

    let swap = json!([
        {"op": "add", "path": "members", "value": values(&[&gone, &bob, &nested])},
        {"op": "remove", "path": "members", "value": values(&[&ada, "unknown"])},
    ]);
    let (_, log) = logged(acme.patch(&format!("/Groups/{group}"), swap)).await;
    assert_eq!(acme.members(&group).await, [bob.as_str()]);
    let warning = &world.status(acme).await["warnings"][0];
    assert_eq!(
        (&warning["group"], &warning["members"]),
        (&json!(group), &json!([gone, nested]))
    );
    assert_says(&log, &["skipped", &gone, &nested]);
}

#[tokio::test]
async fn warnings_are_bounded_and_a_repeat_is_kept_once() {
    let world = World::new().await;
    let path = format!("/Groups/{}", world.acme.group("Staff", &[]).await);
    for turn in (0..25).chain([24]) {
        let ids =
            Vec::from_iter((0..30).map(|n| json!({"value": format!("{turn}-{n}{:x<999}", "")})));
        world.acme.patch(&path, replace("members", ids)).await;
    }
    let warnings = world
        .admin
        .connection(&world.acme.id)
        .await
        .unwrap()
        .warnings;
    assert_eq!(
        (
            warnings.len(),
            warnings[0].members.len(),
            warnings[0].members[0].len()
        ),
        (20, 20, 64)
    );
    assert!(warnings[0].members[0].starts_with("24-") && warnings[1].members[0].starts_with("23-"));
}

#[tokio::test]
async fn a_removal_from_a_group_survives_a_name_that_is_taken() {
    let world = World::new().await;
    let acme = &world.acme;
    let mut theirs = Group::new("ops");
    (theirs.name, theirs.tenant) = (Some("Ops".into()), Some("acme".into()));
    world.admin.create_group(theirs).await.unwrap();
    let [ada, bob, cy] = [
        acme.user("ada").await,
        acme.user("bob").await,
        acme.user("cy").await,
    ];
    let group = acme.group("Staff", &[&ada, &bob]).await;
    let (put, body) = (
        format!("PUT /Groups/{group}"),
        json!({"displayName": "Ops", "members": values(&[&bob, &cy])}),
    );

    assert_eq!(
        acme.send(&put, body.clone()).await.json()["displayName"],
        "Staff"
    );
    assert_eq!(acme.members(&group).await, [bob.as_str()]);
    assert_says(
        &world.status(acme).await["warnings"][0].to_string(),
        &["only", "rename"],
    );
    for line in [&put, "POST /Groups"] {
        let reply = acme.send(line, body.clone()).await;
        assert_error(&reply, 409, "uniqueness");
        assert_says(&reply.text, &["rename that group"]);
    }
}

#[tokio::test]
async fn a_deactivation_or_a_demotion_survives_a_conflict_in_the_same_request() {
    for conflict in [
        json!({"userName": "bob@example.com"}),
        json!({"externalId": "eve"}),
    ] {
        let world = World::new().await;
        let ada = world.signed_in("ada", |_| {}).await;
        let path = format!("/Users/{}", world.acme.user("ada").await);
        world.acme.user("bob").await;
        world
            .acme
            .patch(&path, replace("roles", values(&["reader"])))
            .await;
        let with =
            |more| json!([{"op": "replace", "value": conflict}, {"op": "replace", "value": more}]);

        let promoted = with(json!({"roles": values(&["reader", "writer"])}));
        assert!(matches!(
            world.acme.try_patch(&path, promoted).await.status,
            400 | 409
        ));
        world
            .acme
            .patch(&path, with(json!({"roles": values(&["writer"])})))
            .await;
        world.acme.patch(&path, replace("displayName", "Ada")).await;
        assert_eq!(world.permissions(&ada).await, [""; 0]);
        world
            .acme
            .patch(&path, replace("roles", values(&["reader"])))
            .await;

        let left = world
            .acme
            .patch(&path, with(json!({"active": false})))
            .await;
        assert!(world.user(&ada).await.archived);
        assert_eq!(
            (&left["userName"], &left["externalId"]),
            (&json!("ada@example.com"), &json!("ada"))
        );
        assert_says(
            &world.status(&world.acme).await["warnings"][0].to_string(),
            &[&ada, "only what"],
        );
        let demoted = world.acme.patch(&path, with(json!({"roles": []}))).await;
        assert!(demoted["roles"].is_null());
        let put_back = world
            .acme
            .send(&format!("PUT {path}"), demoted.clone())
            .await;
        assert_eq!(put_back.json(), demoted);
    }
}

#[tokio::test]
async fn a_subject_that_cannot_change_names_a_way_out_that_works() {
    type Edit = fn(&mut User);
    let cases: [(Edit, &str, Edit); 3] = [
        (
            |it| it.roles.push("reader".into()),
            "take it away",
            |it| drop(it.roles.pop()),
        ),
        (User::archive, "restore", |it| it.archived = false),
        (
            |it| it.tenant = Some("globex".into()),
            "move the user back",
            |it| it.tenant = Some("acme".into()),
        ),
    ];
    for (cause, cure, undo) in cases {
        let world = World::new().await;
        let path = format!("/Users/{}", world.acme.user("nickname").await);
        let edit = async |edit| {
            world
                .admin
                .update_user(&at_acme("nickname"), None, edit)
                .await
                .unwrap()
        };
        edit(cause).await;
        let reply = world
            .acme
            .try_patch(&path, replace("externalId", "ada"))
            .await;
        assert_error(&reply, 400, "mutability");
        assert_says(&reply.text, &[cure]);
        edit(undo).await;
        assert_eq!(
            world.acme.patch(&path, replace("externalId", "ada")).await["externalId"],
            "ada"
        );
    }
}

#[tokio::test]
async fn a_patch_may_have_as_many_operations_as_are_advertised() {
    let world = World::new().await;
    let config = world.acme.get("/ServiceProviderConfig").await;
    let most = config["bulk"]["maxOperations"].as_u64().unwrap() as usize;
    let ada = world.acme.user("ada").await;
    let path = format!("/Groups/{}", world.acme.group("Staff", &[]).await);
    let add = json!({"op": "add", "path": "members", "value": values(&[&ada])});
    for (count, status) in [(most + 1, 400), (most, 204)] {
        assert_eq!(
            world
                .acme
                .try_patch(&path, json!(vec![&add; count]))
                .await
                .status,
            status
        );
    }
}

#[tokio::test]
async fn replacing_a_value_by_a_mark_that_the_only_one_lacks_replaces_that() {
    let world = World::new().await;
    let user = json!({
        "userName": "ada", "externalId": "ada", "roles": values(&["writer"]),
        "emails": [{"value": "old@example.com", "primary": true}],
    });
    let path = format!("/Users/{}", world.acme.create("Users", user).await);
    world
        .acme
        .patch(
            &path,
            replace(r#"roles[primary eq "True"].value"#, "reader"),
        )
        .await;
    let shown = world
        .acme
        .patch(
            &path,
            replace(r#"emails[type eq "work"].value"#, "new@example.com"),
        )
        .await;
    assert_eq!(
        (
            each(&shown["emails"], "value"),
            each(&shown["roles"], "value")
        ),
        (vec!["new@example.com".into()], vec!["reader".into()])
    );
    assert_eq!(
        world.user(&at_acme("ada")).await.email.unwrap(),
        "new@example.com"
    );
    let shown = world
        .acme
        .patch(
            &path,
            replace(r#"emails[type eq "home"].value"#, "home@example.com"),
        )
        .await;
    assert_eq!(each(&shown["emails"], "type"), ["work", "home"]);
}

#[tokio::test]
async fn nobody_has_a_manager_and_quotes_may_be_missing() {
    const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";
    let world = World::new().await;
    let ada = world.acme.user("ada").await;
    for (filter, count) in [
        (format!(r#"id eq "{ada}" and manager eq "x""#), 0),
        (
            format!(r#"{ENTERPRISE}:manager.value eq "x" and id eq "{ada}""#),
            0,
        ),
        ("id eq f1 and manager eq f2".to_owned(), 0),
        (format!(r#"id eq "{ada}" and not (manager pr)"#), 1),
        (
            "userName eq ada@example.com and active eq true".to_owned(),
            1,
        ),
        (r#"userName ne "a eq b" and userName pr"#.to_owned(), 1),
    ] {
        assert_eq!(
            world.acme.find("Users", &filter).await.len(),
            count,
            "{filter}"
        );
    }
}

#[tokio::test]
async fn the_base_url_answers_a_test_of_the_connection() {
    let world = World::new().await;
    let ada = world.acme.user("ada").await;
    assert_error(&call(&world.app, "GET /scim/v2").send().await, 401, "");
    let reply = call(&world.app, "GET /scim/v2")
        .bearer(&world.acme.token)
        .send()
        .await;
    let location = &reply.json()["Resources"][0]["meta"]["location"];
    assert_eq!(
        *location,
        format!("https://app.example.com/scim/v2/Users/{ada}")
    );
    assert_eq!(call(&world.app, "GET /elsewhere").status().await, 404);
}
