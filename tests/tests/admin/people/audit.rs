//! Reading a part of the audit log, and pruning it.

use std::time::Duration;

use authz_tests::text;

use super::{ALL, OFFICE};
use crate::api::*;

/// Entry 1 is the seed. Entries 2 to 41 are a day apart, from 2 January on.
async fn with_history() -> World {
    let world = World::new(OFFICE).await;
    for number in 2..42 {
        world.test.advance(Duration::from_hours(24));
        let (who, user) = [("manager", "ann"), ("helpdesk", "bob"), ("root", "rival")][number % 3];
        let rename = format!(r#"PATCH /users/{user} {{"name": "n{number}"}}"#);
        match number % 10 {
            0 => drop(world.mint("ann", ALL).await),
            _ => drop(world.ok(who, &rename).await),
        }
    }
    world
}

async fn ids(world: &World, who: &str, query: &str) -> Vec<u64> {
    let page = world.ok(who, &format!("GET /audit?{query}")).await;
    let entries = page["items"].as_array().unwrap().iter();
    entries.map(|entry| entry["id"].as_u64().unwrap()).collect()
}

#[tokio::test]
async fn after_takes_an_entry_s_id() {
    let world = with_history().await;
    assert_eq!(ids(&world, "root", "after=35&limit=2").await, [34, 33]);
    let next = text(&world.ok("root", "GET /audit?limit=7").await["next"]);
    assert_eq!(
        ids(&world, "root", &format!("after={next}&limit=1")).await,
        [34]
    );
    for bad in ["after=x", "after=-1", "after=", "since=yesterday"] {
        world
            .refused(400, "root", &format!("GET /audit?{bad}"))
            .await;
    }
}

#[tokio::test]
async fn filters_narrow_what_the_reader_may_see() {
    let world = with_history().await;
    let days = "since=2027-01-08T00:00:00Z&until=2027-01-13T00:00:00Z";
    for (who, query, expected) in [
        ("root", "action=token.mint", &[40, 30, 20, 10][..]),
        ("root", "actor=ann&after=30", &[20, 10]),
        ("root", "subject=ann&limit=3", &[40, 39, 36]),
        (
            "root",
            "subject=ann&action=user.update&actor=manager&limit=2",
            &[39, 36],
        ),
        ("root", days, &[12, 11, 10, 9, 8]),
        ("manager", days, &[12, 10, 9]),
        ("root", "until=2027-01-02T00:00:01Z", &[2, 1]),
        ("root", "until=2020-01-01T00:00:00Z", &[]),
        ("root", "until=9999-01-01T00:00:00Z&limit=1", &[41]),
        ("root", "since=2028-01-01T00:00:00Z", &[]),
        ("rival", "actor=root&limit=2", &[41, 38]),
        ("rival", "subject=ann", &[]),
        ("rival", "action=token.mint", &[]),
        ("manager", "actor=root", &[]),
    ] {
        assert_eq!(ids(&world, who, query).await, expected, "{who} {query}");
    }
}

#[tokio::test]
async fn the_application_prunes_old_entries_and_that_is_logged() {
    let world = with_history().await;
    let before = "2027-02-07T00:00:00Z".parse().unwrap();
    let dry = world.admin.clone().dry_run().prune_audit_log(before).await;
    assert_eq!(
        (dry.unwrap(), ids(&world, "root", "").await.len()),
        (37, 41)
    );
    assert_eq!(world.admin.prune_audit_log(before).await.unwrap(), 37);
    assert_eq!(ids(&world, "root", "").await, [42, 41, 40, 39, 38]);
    assert_eq!(ids(&world, "root", "action=token.mint").await, [40]);
    assert_eq!(
        ids(&world, "root", "until=2027-02-08T00:00:00Z").await,
        [38]
    );

    // Its own entries are not its next victims.
    let all = world.admin.prune_audit_log(authz_layer::Timestamp::MAX);
    assert_eq!(all.await.unwrap(), 5);
    assert_eq!(
        world.listed("root", "GET /audit", "action").await,
        ["audit.prune"]
    );
}
