//! The limits that the manual states, at the limit and just past it.
//!
//! `benches/run scim` checks the one that takes 100,000 members.

use authz_tests::{Reply, call, each};
use serde_json::{Value, json};

use crate::app::World;
use crate::client::{assert_error, replace, values};
use crate::issuers::at_acme;

/// `send` is given the limit, and then one more.
async fn check(limit: usize, status: u16, kind: &str, send: impl AsyncFn(usize) -> Reply) {
    let within = send(limit).await;
    assert!(within.status < 300, "{limit}: {}", within.text);
    assert_error(&send(limit + 1).await, status, kind);
}

/// A text of that length.
fn padded(start: &str, length: usize, end: &str) -> String {
    format!(
        "{start}{}{end}",
        "a".repeat(length - start.len() - end.len())
    )
}

#[tokio::test]
async fn a_body_a_filter_and_a_patch() {
    let world = World::new().await;
    let (acme, user) = (
        &world.acme,
        format!("/Users/{}", world.acme.user("ada").await),
    );
    check(8 << 20, 413, "", async |bytes| {
        let body = padded(r#"{"userName": "bob", "title": ""#, bytes, r#""}"#);
        let request = call(&world.app, "POST /scim/v2/Users").bearer(&acme.token);
        request.json(body).send().await
    })
    .await;
    check(4096, 400, "invalidFilter", async |bytes| {
        let filter = padded(r#"userName eq ""#, bytes, r#"""#);
        acme.filter("Users", &filter).await
    })
    .await;
    check(64, 400, "invalidFilter", async |depth| {
        let filter = format!("{}id pr{}", "(".repeat(depth - 1), ")".repeat(depth - 1));
        acme.filter("Users", &format!("({filter})")).await
    })
    .await;
    check(4096, 400, "invalidPath", async |bytes| {
        let path = padded(r#"emails[type eq ""#, bytes, r#""]"#);
        (acme.try_patch(&user, json!([{"op": "remove", "path": path}]))).await
    })
    .await;
    check(1000, 400, "invalidSyntax", async |count| {
        let operations = vec![replace("active", true)[0].clone(); count];
        acme.try_patch(&user, operations.into()).await
    })
    .await;
    check(250, 400, "tooMany", async |tests| {
        let two = json!({"op": "remove", "path": r#"emails[type eq "a" or type eq "b"]"#});
        let mut operations = vec![json!({"op": "remove", "path": "roles"}); tests - 200];
        operations.extend(vec![two; 100]);
        acme.try_patch(&user, operations.into()).await
    })
    .await;
    check(4096, 400, "invalidValue", async |bytes| {
        let search = json!({"attributes": ["a".repeat(bytes)]});
        acme.send("POST /Users/.search", search).await
    })
    .await;
}

#[tokio::test]
async fn the_values_of_a_user_and_a_group() {
    let world = World::new().await;
    let user = format!("/Users/{}", world.acme.user("ada").await);
    let group = format!("/Groups/{}", world.acme.group("Staff", &[]).await);
    let set = async |resource: &str, path: &str, value: Value| {
        world.acme.try_patch(resource, replace(path, value)).await
    };
    for (resource, path, limit) in [
        (&user, "userName", 512),
        (&user, "externalId", 512),
        (&user, r#"roles[type eq "app"].value"#, 512),
        (&user, "displayName", 4096),
        (&group, "displayName", 512),
        (&group, "externalId", 512),
    ] {
        let send = async |bytes| set(resource, path, "a".repeat(bytes).into()).await;
        check(limit, 400, "invalidValue", send).await;
    }
    for list in ["emails", "roles"] {
        let send = async |count| set(&user, list, values(&vec!["a"; count])).await;
        check(100, 400, "invalidValue", send).await;
    }
    // With what the user has by now, 14 of these stay below 64 KiB.
    let long = "a".repeat(4096);
    let send = async |count| set(&user, "emails", values(&vec![&*long; count])).await;
    check(14, 400, "invalidValue", send).await;
}

/// Copies the index entry that counts Acme's one user. Creating so many would take minutes.
async fn add_index_entries(world: &World, first: usize, last: usize) {
    let sql = format!(
        "WITH RECURSIVE numbers (n) AS (SELECT {first} UNION ALL SELECT n + 1 FROM numbers WHERE n < {last}) \
         INSERT INTO authz_labels (kind, label, key) \
         SELECT 'provisioned', '{}:user:all', 'spare' || n FROM numbers",
        world.acme.id
    );
    world.database.run(&sql).await;
}

#[tokio::test]
async fn a_filter_that_no_index_serves_stops_at_twenty_thousand_users() {
    let world = World::new().await;
    let (acme, id) = (&world.acme, world.acme.user("ada").await);
    add_index_entries(&world, 2, 20_000).await;
    assert_eq!(acme.find("Users", r#"userName sw "a""#).await, [&*id]);

    add_index_entries(&world, 20_001, 20_001).await;
    assert_error(
        &acme.filter("Users", r#"userName sw "a""#).await,
        400,
        "tooMany",
    );
    for indexed in [
        r#"userName eq "ada@example.com""#,
        r#"active eq true and externalId eq "ada""#,
        &format!(r#"id eq "{id}""#),
    ] {
        assert_eq!(acme.find("Users", indexed).await, [&*id]);
    }
    assert_eq!(acme.get("/Users?count=1").await["totalResults"], 20_001);
    assert!(world.globex.find("Users", "userName pr").await.is_empty());
}

#[tokio::test]
async fn a_page_has_a_hundred_unless_asked_and_a_thousand_at_most() {
    let world = World::new().await;
    let id = world.acme.user("ada").await;
    // Copies of the connection's record of her, and of her own.
    for (kind, key) in [("provisioned", id.clone()), ("user", at_acme("ada"))] {
        let copy = |column| {
            let renamed = format!("replace({column}, '{id}', 'spare' || n)");
            format!("replace({renamed}, '#ada', '#ada' || n)")
        };
        let sql = format!(
            "WITH RECURSIVE numbers (n) AS (SELECT 2 UNION ALL SELECT n + 1 FROM numbers WHERE n < 1001) \
             INSERT INTO authz_records (kind, key, version, labels, body) \
             SELECT kind, {}, version, '[]', {} FROM authz_records, numbers \
             WHERE kind = '{kind}' AND key = '{key}'",
            copy("key"),
            copy("body"),
        );
        world.database.run(&sql).await;
    }
    add_index_entries(&world, 2, 1001).await;
    for filter in ["", "&filter=userName+pr"] {
        for (query, size) in [("", 100), ("count=1001", 1000), ("startIndex=1001", 1)] {
            let page = world.acme.get(&format!("/Users?{query}{filter}")).await;
            assert_eq!(page["totalResults"], 1001);
            assert_eq!(each(&page["Resources"], "id").len(), size, "{query}");
        }
    }
}

#[tokio::test]
async fn the_objects_and_values_of_a_body_even_where_they_are_dropped() {
    let world = World::new().await;
    let send = async |item: &str, count: usize| {
        let (name, items) = (format!("{count}"), vec![item; count].join(","));
        let body = format!(r#"{{"userName": "{name}", "dropped": [{items}]}}"#);
        let request = call(&world.app, "POST /scim/v2/Users").bearer(&world.acme.token);
        request.json(body).send().await
    };
    check(80_000, 413, "", async |all| {
        send(r#"{"":0}"#, all - 1).await
    })
    .await;
    // Punctuation in a text is only text.
    check(320_000, 413, "", async |all| {
        send(r#""\"{,""#, all - 2).await
    })
    .await;
}
