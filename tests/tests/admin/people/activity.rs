//! When users were last seen, and what `/me` says of the caller.

use std::time::Duration;

use authz_layer::store::MemoryStore;
use authz_layer::store::backend::Backend;
use serde_json::json;

use super::{ALL, OFFICE};
use crate::api::*;

#[tokio::test]
async fn use_is_written_later_and_is_no_change() {
    let store = store().await;
    let world = World::seeded(OFFICE, OFFICE.builder(store.clone())).await;
    let (used, token) = world.mint("ann", ALL).await;
    world.mint("ann", ALL).await;
    world.ok("bob", "GET /me").await;
    let revision = store.begin().await.unwrap().revision();
    for day in ["2027-01-02T00:00:00Z", "2027-01-03T00:00:00Z"] {
        world.test.advance(Duration::from_hours(24));
        world.ok(&token, "GET /me").await;
        world.admin.flush_activity().await.unwrap();
        assert_eq!(world.ok("root", "GET /users/ann").await["last_seen"], day);
        let tokens = world.ok("root", "GET /users/ann/tokens").await;
        for token in tokens["items"].as_array().unwrap() {
            assert_eq!(
                token["last_used"],
                json!((token["id"] == used).then_some(day))
            );
        }
    }
    assert_eq!(store.begin().await.unwrap().revision(), revision);
    assert_eq!(world.admin.user("ann").await.unwrap().version, 1);

    for (since, expected) in [
        ("01", &["helpdesk", "manager", "temp"][..]),
        ("03", &["bob", "helpdesk", "manager", "temp"]),
    ] {
        let line = format!("GET /users?tenant=acme&inactive_since=2027-01-{since}T00:00:00Z");
        assert_eq!(world.listed("root", &line, "id").await, expected);
    }

    // A request from before the erasure may be written after it.
    world.ok(&token, "GET /me").await;
    world.ok("root", "POST /users/ann/archive").await;
    world.ok("root", "DELETE /users/ann").await;
    world.admin.flush_activity().await.unwrap();
    assert_eq!(world.admin.user_info("ann").await.unwrap().last_seen, None);
}

#[tokio::test(start_paused = true)]
async fn a_busy_caller_is_written_once_a_minute_with_no_help() {
    let world = World::seeded(OFFICE, OFFICE.builder(MemoryStore::new())).await;
    let (_, token) = world.mint("ann", ALL).await;
    let mut times = Vec::new();
    for _ in 0..9 {
        world.ok(&token, "GET /me").await;
        times.push(world.admin.user_info("ann").await.unwrap().last_seen);
        tokio::time::sleep(Duration::from_secs(11)).await;
        world.test.advance(Duration::from_secs(11));
    }
    times.dedup();
    let at = |time: &str| Some(format!("2027-01-01T00:{time}Z").parse().unwrap());
    assert_eq!(times, [None, at("00:00"), at("01:06")]);
}

#[tokio::test]
async fn me_says_what_the_caller_may_administer() {
    let world = World::new(OFFICE).await;
    let name = r#"PATCH /users/helpdesk {"name": "Hal", "email": "hal@acme.example"}"#;
    world.ok("root", name).await;
    let create = |grant| {
        format!(r#"POST /roles {{"name": "{grant}", "tenant": "north", "grants": ["{grant}"]}}"#)
    };
    let custom = world.ok("root", &create("docs:write")).await["id"].take();
    world.ok("root", &create("billing:read")).await;

    let me = world.ok("helpdesk", "GET /me").await;
    assert!(me["name"] == "Hal" && me["email"] == "hal@acme.example");
    assert_eq!(me["may_write"], json!(["users", "tokens", "apps"]));
    assert_eq!(me["may_read"], me["may_write"]);
    assert_eq!(me["assignable_roles"], json!(["reader", "writer", custom]));

    let abroad = world.ok("helpdesk", "GET /me?tenant=globex").await;
    assert_eq!(abroad["may_write"], json!(["tokens", "apps"]));
    let (_, token) = world.mint("helpdesk", r#""scopes": ["docs:read"]"#).await;
    let narrow = world.ok(&token, "GET /me").await;
    for none in [
        &abroad["assignable_roles"],
        &narrow["assignable_roles"],
        &narrow["may_read"],
    ] {
        assert_eq!(*none, json!([]));
    }
}
