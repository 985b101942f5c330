//! Filters, pages, discovery and bad input.

use authz_tests::{call, each};
use serde_json::{Value, json};

use crate::app::World;
use crate::client::{assert_error, replace, values};
use crate::issuers::at_acme;

#[tokio::test]
async fn filters_find_what_they_say() {
    let world = World::new().await;
    let mut ids = Vec::new();
    for body in [
        json!({"userName": "ada", "active": true, "name": {"familyName": "King"}, "emails": [{"value": "ada@home.example", "type": "home"}, {"value": "ada@acme.example", "type": "work"}]}),
        json!({"userName": "Bob", "active": false, "emails": [{"value": "bob@home.example", "type": "work"}]}),
        json!({"USERNAME": "cy \"and\" \\", "externalId": "C"}),
    ] {
        ids.push(world.acme.create("Users", body).await);
    }
    for (filter, found) in [
        (r#"USERNAME Eq "bob""#, &[1][..]),
        (
            r#"urn:ietf:params:scim:schemas:core:2.0:User:userName sw "A""#,
            &[0],
        ),
        (r#"userName eq "cy \"and\" \\""#, &[2]),
        (r#"userName eq "ada" and active eq false"#, &[]),
        (r#"userName eq "ada" or externalId eq "C""#, &[0, 2]),
        (r#"not (userName eq "ada")"#, &[1, 2]),
        (r#"userName ge "b""#, &[1, 2]),
        (r#"emails co "home""#, &[0, 1]),
        (
            r#"emails[type eq "work" and value ew "home.example"]"#,
            &[1],
        ),
        ("name.familyName pr", &[0]),
        ("externalId eq null", &[0, 1]),
        (r#"meta.created gt "2020-01-01T01:00:00+01:00""#, &[0, 1, 2]),
        (r#"meta.lastModified lt "2020-01-01T00:00:00Z""#, &[]),
        (r#"userName eq "\u0000""#, &[]),
    ] {
        let found = Vec::from_iter(found.iter().map(|&at| ids[at].clone()));
        assert_eq!(world.acme.find("Users", filter).await, found, "{filter}");
    }
    let deep = format!("{}userName pr{}", "(".repeat(1000), ")".repeat(1000));
    let long = format!(r#"userName eq "{}""#, "a".repeat(5000));
    for filter in [
        "",
        "userName",
        "userName eq",
        r#"title eq "x""#,
        "userName eq 1",
        "active gt true",
        r#"name eq "x""#,
        r#"meta.created gt "soon""#,
        &deep,
        &long,
    ] {
        assert_error(
            &world.acme.filter("Users", filter).await,
            400,
            "invalidFilter",
        );
    }
}

#[tokio::test]
async fn pages_cover_everything_once_in_the_order_of_creation() {
    let world = World::new().await;
    let mut ids = Vec::new();
    for name in ["e", "d", "c", "b", "a"] {
        ids.push(world.acme.user(name).await);
    }
    let group = world.acme.group("Staff", &[]).await;
    for filter in ["", "&filter=userName+pr"] {
        for (query, wanted) in [
            ("startIndex=1&count=2", 0..2),
            ("startIndex=3&count=2", 2..4),
            ("startIndex=5&count=2", 4..5),
            ("startIndex=-4&count=99999999999999999999", 0..5),
            ("startIndex=99999999999", 0..0),
            ("count=0", 0..0),
            ("count=-1", 0..0),
        ] {
            let page = world.acme.get(&format!("/Users?{query}{filter}")).await;
            assert_eq!(
                (&page["totalResults"], &page["itemsPerPage"]),
                (&json!(5), &json!(wanted.len()))
            );
            assert_eq!(each(&page["Resources"], "id"), ids[wanted], "{query}");
        }
    }
    let both = world
        .acme
        .send("POST /.search", json!({"startIndex": 5, "count": 5}))
        .await;
    assert_eq!(
        each(&both.json()["Resources"], "id"),
        [ids[4].clone(), group]
    );
}

#[tokio::test]
async fn an_answer_has_its_location_and_only_the_attributes_asked_for() {
    let world = World::new().await;
    let body = json!({"userName": "ada", "name": {"givenName": "Ada", "familyName": "King"}});
    let made = world.acme.send("POST /Users", body).await;
    let id = made.json()["id"].as_str().unwrap().to_owned();
    let location = format!("https://app.example.com/scim/v2/Users/{id}");
    assert_eq!(
        (made.header("location"), &made.json()["meta"]["location"]),
        (Some(&*location), &json!(location))
    );
    for query in [
        "attributes=name.GIVENNAME",
        "excludedAttributes=id,meta,userName,name.familyName",
    ] {
        let wanted =
            json!({"schemas": made.json()["schemas"], "id": id, "name": {"givenName": "Ada"}});
        assert_eq!(
            world.acme.get(&format!("/Users/{id}?{query}")).await,
            wanted
        );
    }
}

#[tokio::test]
async fn every_writable_attribute_that_is_advertised_is_stored() {
    fn sample(attribute: &Value) -> Value {
        let one = match attribute["type"].as_str().unwrap() {
            "boolean" => json!(true),
            "complex" => fill(&attribute["subAttributes"]),
            _ => json!("text"),
        };
        if attribute["multiValued"] == true {
            json!([one])
        } else {
            one
        }
    }
    fn fill(attributes: &Value) -> Value {
        let writable = attributes
            .as_array()
            .unwrap()
            .iter()
            .filter(|it| it["mutability"] == "readWrite");
        writable
            .map(|it| (it["name"].as_str().unwrap(), sample(it)))
            .collect()
    }
    let world = World::new().await;
    let schema = world
        .acme
        .get("/Schemas/urn%3Aietf:params:scim:schemas:core:2.0:User")
        .await;
    let sent = fill(&schema["attributes"]);
    let stored = world
        .acme
        .get(&format!(
            "/Users/{}",
            world.acme.create("Users", sent.clone()).await
        ))
        .await;
    assert_eq!(sent.as_object().unwrap().len(), 6);
    for (name, value) in sent.as_object().unwrap() {
        assert_eq!(&stored[name], value);
    }
}

#[tokio::test]
async fn a_new_primary_address_takes_over() {
    let world = World::new().await;
    let path = format!("/Users/{}", world.acme.user("ada").await);
    let add = |address| json!({"op": "add", "path": "emails", "value": [{"value": address, "primary": true}]});
    let user = world
        .acme
        .patch(
            &path,
            json!([add("a@x.example"), add("b@x.example"), add("b@x.example")]),
        )
        .await;
    assert_eq!(
        user["emails"],
        json!([{"value": "a@x.example", "primary": false}, {"value": "b@x.example", "primary": true}])
    );
    assert_eq!(
        world.user(&at_acme("ada")).await.email.unwrap(),
        "b@x.example"
    );
}

#[tokio::test]
async fn bad_input_gets_its_scim_type_and_changes_nothing() {
    let world = World::new().await;
    let ada = world.acme.user("ada").await;
    let (user, group) = (
        format!("/Users/{ada}"),
        format!("/Groups/{}", world.acme.group("Staff", &[&ada]).await),
    );
    let (acme, last) = (&world.acme, world.last_change().await);
    for (body, kind) in [
        (json!([]), "invalidSyntax"),
        (json!({"userName": "a", "username": "b"}), "invalidSyntax"),
        (json!({}), "invalidValue"),
        (json!({"userName": " "}), "invalidValue"),
        (json!({"userName": 7}), "invalidValue"),
        (json!({"userName": "a\u{0}"}), "invalidValue"),
        (json!({"userName": "a".repeat(513)}), "invalidValue"),
        (json!({"userName": "a", "active": "maybe"}), "invalidValue"),
        (
            json!({"userName": "a", "emails": "a@example.com"}),
            "invalidValue",
        ),
        (
            json!({"userName": "a", "roles": values(&["x"; 101])}),
            "invalidValue",
        ),
    ] {
        assert_error(&acme.send("POST /Users", body).await, 400, kind);
    }
    for (path, operations, kind) in [
        (&user, json!([]), "invalidSyntax"),
        (
            &user,
            json!(vec![&replace("active", false)[0]; 1001]),
            "invalidSyntax",
        ),
        (
            &user,
            json!([{"op": "move", "path": "active"}]),
            "invalidSyntax",
        ),
        (&user, json!([{"op": "remove"}]), "noTarget"),
        (
            &user,
            json!([{"op": "replace", "path": "active"}]),
            "invalidValue",
        ),
        (&user, replace("active", 0), "invalidValue"),
        (&user, replace("actve", false), "invalidPath"),
        (&user, replace("emails[", "x"), "invalidPath"),
        (&user, replace("name.nick", "x"), "invalidPath"),
        (
            &user,
            replace(r#"emails[type co "w"].value"#, "x"),
            "noTarget",
        ),
        (&user, replace("groups", json!([])), "mutability"),
        (&user, replace("id", "x"), "mutability"),
        (
            &group,
            json!([{"op": "remove", "path": "displayName"}]),
            "invalidValue",
        ),
        (
            &group,
            json!([{"op": "remove", "path": "members", "value": [{"display": "ada"}]}]),
            "invalidValue",
        ),
        (
            &group,
            json!([{"op": "remove", "path": "members[value pr]"}]),
            "invalidFilter",
        ),
        (&group, replace("members", "x"), "invalidValue"),
    ] {
        assert_error(&acme.try_patch(path, operations).await, 400, kind);
    }
    for (body, status, kind) in [
        ("{".to_owned(), 400, "invalidSyntax"),
        ("[".repeat(100_000), 400, "invalidSyntax"),
        (" ".repeat(9 << 20), 413, ""),
    ] {
        let request = call(&world.app, "POST /scim/v2/Users").bearer(&acme.token);
        assert_error(&request.json(body).send().await, status, kind);
    }
    for (line, status, kind) in [
        ("GET /Users?count=many", 400, "invalidValue"),
        ("GET /Users/%00%ff", 404, ""),
        ("GET /Nothing", 404, ""),
        ("DELETE /Users", 405, ""),
        ("POST /Schemas", 405, ""),
        ("POST /Bulk", 501, ""),
    ] {
        assert_error(&acme.send(line, json!({})).await, status, kind);
    }
    assert_eq!(world.last_change().await, last);
}

#[tokio::test]
async fn the_schema_as_a_path_or_a_key_stands_for_the_whole_resource() {
    const USER: &str = "urn:ietf:params:scim:schemas:core:2.0:User";
    let world = World::new().await;
    let path = format!("/Users/{}", world.acme.user("ada").await);
    let as_path = replace(USER, json!({"active": false}));
    assert_eq!(world.acme.patch(&path, as_path).await["active"], false);
    let as_key = json!([{"op": "replace", "value": {USER: {"active": true}}}]);
    assert_eq!(world.acme.patch(&path, as_key).await["active"], true);
    for bad in [
        replace(USER, false),
        json!([{"op": "remove", "path": USER}]),
    ] {
        assert_error(&world.acme.try_patch(&path, bad).await, 400, "invalidPath");
    }
}

#[tokio::test]
async fn a_test_of_membership_reads_no_other_member() {
    let world = World::new().await;
    let (ada, bob) = (world.acme.user("ada").await, world.acme.user("bob").await);
    let both = world.acme.group("Both", &[&ada, &bob]).await;
    let one = world.acme.group("One", &[&bob]).await;
    let spoil = format!(
        "UPDATE authz_records SET body = '[]' WHERE key = '{}'",
        at_acme("bob")
    );
    world.database.run(&spoil).await;
    for (filter, found) in [
        (format!(r#"members.value eq "{ada}""#), &both),
        (
            format!(r#"members[value eq "nobody" or value eq "{ada}"]"#),
            &both,
        ),
        (format!(r#"not (members eq "{ada}")"#), &one),
    ] {
        let search = json!({"filter": filter, "excludedAttributes": ["members"]});
        let page = world.acme.send("POST /Groups/.search", search).await.json();
        assert_eq!(each(&page["Resources"], "id"), [&**found], "{filter}");
    }
    for filter in ["members pr", r#"members sw "0""#] {
        assert_error(
            &world.acme.filter("Groups", filter).await,
            400,
            "invalidFilter",
        );
    }
}
