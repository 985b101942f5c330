//! Listing and ending sessions, in a session store that knows nothing of it.

use std::time::Duration;

use authz_layer::routing::{Router, post};
use authz_layer::store::Store;
use authz_layer::{Authz, manage};
use authz_tests::handlers::{sign_in_with_mfa, sign_out};
use authz_tests::{Reply, call, text};
use tower_sessions::{MemoryStore, SessionManagerLayer, SessionStore};

use super::{ALL, OFFICE};
use crate::api::*;

struct Site(axum::Router);

impl Site {
    fn new(authz: &Authz, cookies: &MemoryStore) -> Self {
        let routes: Router = (manage::router().route("/in/{user}", post(sign_in_with_mfa)))
            .route("/out", post(sign_out));
        let layer = SessionManagerLayer::new(cookies.clone());
        Self(routes.protect(authz).unwrap().layer(layer))
    }

    async fn send(&self, cookie: &str, line: &str) -> Reply {
        call(&self.0, line).cookie(cookie).send().await
    }

    async fn sign_in_again(&self, cookie: &str, user: &str) -> String {
        self.send(cookie, &format!("POST /in/{user}"))
            .await
            .cookie()
    }

    async fn sign_in(&self, user: &str) -> String {
        self.sign_in_again("a=b", user).await
    }

    async fn statuses<const N: usize>(&self, cookies: [&String; N]) -> Vec<u16> {
        let mut statuses = Vec::new();
        for cookie in cookies {
            statuses.push(self.send(cookie, "GET /me").await.status);
        }
        statuses
    }
}

async fn office(store: impl Store) -> (World, Site, MemoryStore) {
    let world = World::seeded(OFFICE, OFFICE.builder(store).sessions()).await;
    let cookies = MemoryStore::default();
    let site = Site::new(world.test.authz(), &cookies);
    (world, site, cookies)
}

async fn ids(world: &World) -> Vec<String> {
    world
        .listed("helpdesk", "GET /users/ann/sessions", "id")
        .await
}

#[tokio::test]
async fn one_session_is_ended_and_the_others_go_on_under_every_authz() {
    let store = store().await;
    let (world, site, cookies) = office(store.clone()).await;
    let reader = Authz::builder(OFFICE.policy()).directory(store).sessions();
    let reader = Site::new(&reader.build().await.unwrap(), &cookies);
    let version = world.admin.user("ann").await.unwrap().version;
    let (a, b, c) = (
        site.sign_in("ann").await,
        site.sign_in("ann").await,
        site.sign_in("ann").await,
    );
    let (unrecorded, bobs) = (reader.sign_in("ann").await, site.sign_in("bob").await);
    let all = [&a, &b, &c, &unrecorded, &bobs];
    assert_eq!(reader.statuses(all).await, [200; 5]);

    let listed = ids(&world).await;
    let end = format!("DELETE /users/ann/sessions/{}", listed[1]);
    world.ok("helpdesk", &end).await;
    world.refused(404, "helpdesk", &end).await;
    assert_eq!(world.last_change().await.unwrap().action, "session.end");
    for site in [&site, &reader] {
        assert_eq!(site.statuses(all).await, [200, 401, 200, 200, 200]);
    }
    world
        .ok(
            "helpdesk",
            &format!("DELETE /users/ann/sessions/{}", listed[0]),
        )
        .await;
    assert_eq!(site.statuses(all).await, [401, 401, 200, 200, 200]);
    assert_eq!(ids(&world).await, listed[2..]);

    let (_, token) = world.mint("ann", ALL).await;
    world.ok("helpdesk", "DELETE /users/ann/sessions").await;
    assert_eq!(reader.statuses(all).await, [401, 401, 401, 401, 200]);
    assert!(world.is_live(&token).await && ids(&world).await.is_empty());
    let again = [&site.sign_in("ann").await, &reader.sign_in("ann").await];
    assert_eq!(site.statuses(again).await, [200, 200]);
    assert_eq!(world.admin.user("ann").await.unwrap().version, version);
}

#[tokio::test]
async fn anybody_sees_and_ends_their_own_but_not_with_a_token() {
    let (world, site, _) = office(store().await).await;
    let (other, own) = (site.sign_in("ann").await, site.sign_in("ann").await);
    let listed = site.send(&own, "GET /sessions").await.json();
    let [first, second] = [0, 1].map(|at| &listed["items"][at]);
    assert!(first["current"] == false && second["current"] == true && second["acr"][0] == "mfa");
    let end = format!("DELETE /sessions/{}", text(&first["id"]));

    let (_, token) = world.mint("ann", ALL).await;
    assert_eq!(world.reason(403, &token, &end).await, "session_required");
    let (_, token) = world.mint("manager", ALL).await;
    world
        .refused(403, &token, "DELETE /users/manager/sessions")
        .await;
    world.refused(404, "bob", &end).await;
    for line in [
        "GET /users/manager/sessions",
        "DELETE /users/manager/sessions",
    ] {
        for (status, who) in [(403, "ann"), (403, "helpdesk"), (404, "rival")] {
            world.refused(status, who, line).await;
        }
    }

    assert_eq!(
        site.send(&own, &format!("{end}?dry_run=true")).await.status,
        204
    );
    assert_eq!(site.statuses([&other]).await, [200]);
    assert_eq!(site.send(&own, &end).await.status, 204);
    assert_eq!(site.statuses([&other, &own]).await, [401, 200]);
    assert_eq!(site.send(&own, "DELETE /sessions").await.status, 204);
    assert_eq!(site.statuses([&own]).await, [401]);
}

#[tokio::test]
async fn signing_out_or_in_again_ends_the_record_and_no_late_save_brings_it_back() {
    let (world, site, cookies) = office(store().await).await;
    let first = site.sign_in("ann").await;
    let cookie = site.sign_in_again(&first, "ann").await;
    assert_eq!(ids(&world).await.len(), 1);
    let id = cookie.strip_prefix("id=").unwrap().parse().unwrap();
    let slow = cookies.load(&id).await.unwrap().unwrap();
    site.send(&cookie, "POST /out").await;
    cookies.save(&slow).await.unwrap();
    assert_eq!(site.statuses([&cookie]).await, [401]);

    site.sign_in_again(&site.sign_in("ann").await, "bob").await;
    assert!(ids(&world).await.is_empty());
    site.sign_in("ann").await;
    world.ok("manager", "POST /users/ann/archive").await;
    assert!(ids(&world).await.is_empty());
}

#[tokio::test]
async fn the_hundred_and_first_session_ends_the_oldest_even_if_the_clock_goes_back() {
    let (world, site, _) = office(store().await).await;
    let mut all = Vec::new();
    for _ in 0..101 {
        world
            .test
            .set_time(world.test.now() - Duration::from_secs(1));
        all.push(site.sign_in("ann").await);
    }
    assert_eq!(
        site.statuses([&all[0], &all[1], &all[100]]).await,
        [401, 200, 200]
    );
    let page = world.ok("helpdesk", "GET /users/ann/sessions").await;
    assert!(page["items"][99].is_object() && page["next"].is_null());
}

#[tokio::test]
async fn no_session_and_no_provider_s_token_names_a_service_account() {
    let (world, site, _) = office(store().await).await;
    let bot = r#"POST /users {"id": "bot", "service_account": true}"#;
    world.ok("manager", bot).await;
    assert_eq!(site.send("a=b", "POST /in/bot").await.status, 401);
    let claiming = || world.test.user("bot").role("writer");
    for caller in [
        world.test.user("bot"),
        claiming(),
        claiming().token(["all"]),
    ] {
        let me = call(&world.app, "GET /me").header("authorization", caller.authorization());
        assert_eq!(me.status().await, 401);
    }
}

#[tokio::test(start_paused = true)]
async fn a_sign_out_succeeds_even_if_its_record_cannot_be_written() {
    let (world, site, _) = office(authz_layer::store::MemoryStore::new()).await;
    let cookie = site.sign_in("ann").await;
    let _blocks_every_change = world.admin.batch().await.unwrap();
    assert_eq!(site.send(&cookie, "POST /out").await.status, 200);
    assert_eq!(site.statuses([&cookie]).await, [401]);
}
