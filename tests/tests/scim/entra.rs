//! Requests in the shapes that Microsoft documents for Entra ID.

use serde_json::json;

use crate::app::World;
use crate::client::{assert_error, person, replace, values};
use crate::issuers::at_acme;

const ENTERPRISE: &str = "urn:ietf:params:scim:schemas:extension:enterprise:2.0:User";

#[tokio::test]
async fn a_capital_op_and_a_quoted_boolean_deactivate() {
    let world = World::new().await;
    let path = format!("/Users/{}", world.acme.user("ada").await);
    for (word, active) in [("False", false), ("True", true)] {
        let operations = json!([{"op": "Replace", "path": "active", "value": word}]);
        assert_eq!(world.acme.patch(&path, operations).await["active"], active);
        assert_eq!(world.user(&at_acme("ada")).await.archived, !active);
    }
}

#[tokio::test]
async fn add_sets_a_single_value_and_keys_may_be_paths() {
    let world = World::new().await;
    let path = format!("/Users/{}", world.acme.user("ada").await);
    let operations = json!([
        {"op": "Add", "path": "displayName", "value": "Ada"},
        {"op": "Add", "path": "displayName", "value": "Ada King"},
        {"op": "Add", "path": "name.familyName", "value": "King"},
        {"op": "replace", "value": {"name.givenName": "Augusta", format!("{ENTERPRISE}:department"): "R&D"}},
    ]);
    let user = world.acme.patch(&path, operations).await;
    assert_eq!(user["displayName"], "Ada King");
    assert_eq!(
        user["name"],
        json!({"givenName": "Augusta", "familyName": "King"})
    );
    assert_eq!(world.user(&at_acme("ada")).await.name.unwrap(), "Ada King");
}

#[tokio::test]
async fn a_work_address_is_set_when_there_is_none_and_found_by_its_path() {
    let world = World::new().await;
    let id = world.acme.user("ada").await;
    for (op, address) in [("Replace", "a@acme.example"), ("Add", "b@acme.example")] {
        let operations =
            json!([{"op": op, "path": r#"emails[type eq "work"].value"#, "value": address}]);
        let user = world.acme.patch(&format!("/Users/{id}"), operations).await;
        assert_eq!(user["emails"], json!([{"type": "work", "value": address}]));
        assert_eq!(world.user(&at_acme("ada")).await.email.unwrap(), address);
    }
    let filter = r#"emails[type eq "work"].value eq "b@acme.example""#;
    assert_eq!(world.acme.find("Users", filter).await, [id]);
}

#[tokio::test]
async fn remove_with_a_list_removes_only_those_members() {
    let world = World::new().await;
    let (ada, bob) = (world.acme.user("ada").await, world.acme.user("bob").await);
    let group = world.acme.group("Staff", &[&ada, &bob]).await;
    for gone in [json!([]), json!([{"$ref": null, "value": ada}])] {
        let operations = json!([{"op": "Remove", "path": "members", "value": gone}]);
        let reply = world
            .acme
            .try_patch(&format!("/Groups/{group}"), operations)
            .await;
        assert_eq!(reply.status, 204);
    }
    assert_eq!(world.acme.members(&group).await, [bob]);
}

#[tokio::test]
async fn schemas_and_attributes_that_we_do_not_keep_are_ignored() {
    let world = World::new().await;
    let mut body = person("ada");
    body["schemas"] = json!(["urn:ietf:params:scim:schemas:core:2.0:User", ENTERPRISE]);
    body[ENTERPRISE] = json!({"department": "unkept"});
    (body["meta"], body["roles"]) = (json!({"resourceType": "User"}), json!([]));
    let path = format!("/Users/{}", world.acme.create("Users", body).await);
    let operations = json!([
        {"op": "Add", "path": format!("{ENTERPRISE}:manager"), "value": "unkept"},
        {"op": "Add", "path": "nickName", "value": "unkept"},
        {"op": "Replace", "path": r#"addresses[type eq "work"].locality"#, "value": "unkept"},
        {"op": "Replace", "path": "active", "value": "False"},
    ]);
    assert_eq!(world.acme.patch(&path, operations).await["active"], false);
    let schemas = ["http://schemas.microsoft.com/2006/11/ResourceManagement/ADSCIM/2.0/Group"];
    world
        .acme
        .create(
            "Groups",
            json!({"schemas": schemas, "displayName": "Staff"}),
        )
        .await;
    assert!(!world.dump().await.contains("unkept"));
}

#[tokio::test]
async fn members_are_left_out_on_request() {
    let world = World::new().await;
    let ada = world.acme.user("ada").await;
    let group = world.acme.group("Staff", &[&ada]).await;
    let one = world
        .acme
        .get(&format!("/Groups/{group}?excludedAttributes=members"))
        .await;
    assert_eq!(
        (&one["displayName"], one.get("members")),
        (&json!("Staff"), None)
    );
    let query =
        "/Groups?excludedAttributes=members&filter=displayName+eq+%22staff%22&aadOptscim062020";
    assert_eq!(world.acme.get(query).await["Resources"], json!([one]));
    for (member, found) in [(&*ada, 1), ("nobody", 0)] {
        let filter = format!(r#"id eq "{group}" and members eq "{member}""#);
        assert_eq!(world.acme.find("Groups", &filter).await.len(), found);
    }
}

#[tokio::test]
async fn roles_come_in_each_of_their_shapes() {
    let world = World::new().await;
    let path = format!("/Users/{}", world.acme.user("ada").await);
    let ada = at_acme("ada");
    let operations =
        json!([{"op": "Add", "path": r#"roles[primary eq "True"].value"#, "value": "reader"}]);
    world.acme.patch(&path, operations).await;
    assert_eq!(world.permissions(&ada).await, ["docs:read"]);
    // The issuer renames this one.
    let nested = values(&[r#"{"id":"1","value":"Docs.Writer","displayName":"Writer"}"#]);
    world
        .acme
        .patch(
            &path,
            json!([{"op": "Add", "path": "roles", "value": nested}]),
        )
        .await;
    assert_eq!(world.permissions(&ada).await, ["docs:read", "docs:write"]);
    world
        .acme
        .patch(
            &path,
            json!([{"op": "Remove", "path": "roles", "value": nested}]),
        )
        .await;
    assert_eq!(world.permissions(&ada).await, ["docs:read"]);
}

#[tokio::test]
async fn a_nickname_can_be_mended_into_the_object_id_until_the_user_signs_in() {
    let world = World::new().await;
    let id = world.acme.user("nickname").await;
    let (path, group) = (
        format!("/Users/{id}"),
        world.acme.group("Staff", &[&id]).await,
    );
    world.give_group(&group, "reader").await;

    world
        .acme
        .patch(&path, replace("externalId", "object-id"))
        .await;
    assert!(world.admin.user(&at_acme("nickname")).await.is_err());
    assert_eq!(world.acme.members(&group).await, [id]);
    assert_eq!(
        world.permissions(&at_acme("object-id")).await,
        ["docs:read"]
    );

    let reply = world
        .acme
        .try_patch(&path, replace("externalId", "other"))
        .await;
    assert_error(&reply, 400, "mutability");
}

#[tokio::test]
async fn a_role_is_removed_whichever_form_added_it() {
    let world = World::new().await;
    let path = format!("/Users/{}", world.acme.user("ada").await);
    let forms = [
        "reader",
        r#"{"id":"1","value":"reader"}"#,
        r#"{"value":"reader","displayName":"R"}"#,
    ];
    for added in forms {
        for removed in forms.into_iter().chain(["READER"]) {
            for removal in [
                json!({"op": "Remove", "path": "roles", "value": values(&[removed])}),
                json!({"op": "Remove", "path": format!("roles[value eq {}]", json!(removed))}),
            ] {
                let add = json!({"op": "Add", "path": "roles", "value": values(&[added])});
                let user = world.acme.patch(&path, json!([add, removal])).await;
                assert_eq!(user.get("roles"), None, "{added} {removal}");
            }
        }
    }
    let unnamed = json!([{"op": "Remove", "path": "roles", "value": [{"display": "reader"}]}]);
    assert_error(
        &world.acme.try_patch(&path, unnamed).await,
        400,
        "invalidValue",
    );
}

#[tokio::test]
async fn a_part_after_brackets_is_tested_in_the_values_that_they_choose() {
    let world = World::new().await;
    let emails = json!([{"type": "work", "value": "a]."}, {"type": "home", "value": "b"}]);
    let body = json!({"userName": "x].y", "emails": emails});
    world.acme.create("Users", body).await;
    for (filter, found) in [
        (r#"emails[type eq "work"].value eq "a].""#, 1),
        (r#"emails[type eq "work"].value eq "b""#, 0),
        (
            r#"emails[type eq "work" or type eq "home"].value eq "c""#,
            0,
        ),
        (
            r#"emails[type eq "work" or type eq "home"].value eq "b""#,
            1,
        ),
        (
            r#"userName eq "x].y" and emails[type eq "home"].value pr"#,
            1,
        ),
        (
            r#"emails[type eq "home"].value eq "c" or userName sw "x""#,
            1,
        ),
        (
            r#"not(emails[type eq "home"].value eq "c\"") and emails[value pr].type eq "work""#,
            1,
        ),
    ] {
        assert_eq!(
            world.acme.find("Users", filter).await.len(),
            found,
            "{filter}"
        );
    }
    for filter in [
        "emails].value pr",
        "emails[type pr].",
        "emails[type pr]. value pr",
        "emails[type pr].value eq",
        "emails[type pr].value.type pr",
        "emails[type pr].value pr.type pr",
        "emails[type pr) or (type pr].value pr",
    ] {
        assert_error(
            &world.acme.filter("Users", filter).await,
            400,
            "invalidFilter",
        );
    }
}
