//! A request that carries a key acts once.

use std::time::Duration;

use authz_layer::admin::{NewToken, Paging};
use authz_layer::directory::{CustomRole, Tenant, User};
use authz_tests::{TENANTS, add_user};

use crate::api::{World, store};

fn role(name: &str) -> CustomRole {
    let mut role = CustomRole::new(name);
    role.tenant = Some("acme".into());
    role
}

#[tokio::test]
async fn a_repeat_changes_nothing_and_tells_what_the_first_did() {
    let world = World::new(TENANTS).await;
    let admin = world.admin_of("tenant_admin").await;
    assert!(admin.receipt("k").await.unwrap().is_none());
    let delete = async || {
        let once = admin.clone().once("k");
        (once.update_role("analytics", None, |it| it.deleted = true)).await
    };
    delete().await.unwrap();
    let first = world.last_change().await.unwrap();

    let repeat = delete().await.unwrap_err();
    assert_eq!(repeat.status(), 409);
    assert_eq!(repeat.reason(), Some("already_done"));
    assert_eq!(world.last_change().await.unwrap(), first);
    let receipt = admin.receipt("k").await.unwrap().unwrap();
    assert_eq!(receipt.expose_secret(), None);
    assert_eq!(
        (&*receipt.action, &*receipt.target, receipt.at),
        ("role.delete", "analytics", first.at)
    );
}

#[tokio::test(flavor = "multi_thread")]
async fn of_requests_that_race_on_two_replicas_one_acts() {
    let store = store().await;
    let one = World::seeded(TENANTS, TENANTS.builder(store.clone())).await;
    let other = World::empty(TENANTS.builder(store)).await;
    for round in 0..10 {
        let mut racers = Vec::new();
        for world in [&one, &other, &one, &other] {
            let admin = world.admin_of("super_admin").await;
            racers.push(admin.once(&format!("key {round}")));
        }
        let racers = racers
            .into_iter()
            .map(|admin| tokio::spawn(async move { admin.create_tenant(Tenant::new("")).await }));
        let mut made = 0;
        for racer in Vec::from_iter(racers) {
            match racer.await.unwrap() {
                Ok(_) => made += 1,
                Err(refusal) => assert_eq!(refusal.reason(), Some("already_done")),
            }
        }
        assert_eq!(made, 1);
    }
    let tenants = one.admin.tenants(&Paging::default()).await.unwrap();
    assert_eq!(tenants.items.len(), 5 + 10);
}

#[tokio::test]
async fn a_key_is_its_callers_own() {
    let world = World::new(TENANTS).await;
    let admin = world.admin_of("tenant_admin").await.once("k");
    admin.create_role(role("one")).await.unwrap();
    for other in [world.admin_of("partner_admin").await, world.admin.clone()] {
        assert!(other.receipt("k").await.unwrap().is_none());
    }
    let other = world.admin_of("super_admin").await.once("k");
    other.create_role(role("two")).await.unwrap();
}

#[tokio::test]
async fn only_a_commit_spends_a_key_and_its_request_goes_on() {
    let world = World::new(TENANTS).await;
    let admin = world.admin_of("tenant_admin").await;
    let once = || admin.clone().once("k");
    once().create_role(role("")).await.unwrap_err();
    once().dry_run().create_role(role("one")).await.unwrap();
    once().set_member("staff", "staffer", true).await.unwrap();
    let batch = once().batch().await.unwrap();
    batch.create_role(role("one")).await.unwrap();
    drop(batch);
    assert!(admin.receipt("k").await.unwrap().is_none());

    let form = once();
    let made = form.create_role(role("one")).await.unwrap().role.id;
    form.set_member("staff", "author", true).await.unwrap();
    assert_eq!(
        admin.receipt("k").await.unwrap().unwrap().target,
        *made.as_str()
    );
    let batch = once().batch().await.unwrap();
    let repeat = batch.set_member("staff", "author", false).await;
    assert_eq!(repeat.unwrap_err().reason(), Some("already_done"));
}

#[tokio::test]
async fn a_callers_oldest_keys_are_forgotten() {
    let world = World::new(TENANTS).await;
    for key in 0..101 {
        let admin = world.admin.clone().once(&key.to_string());
        add_user(&admin, User::new(format!("u{key}"))).await;
    }
    assert!(world.admin.receipt("0").await.unwrap().is_none());
    assert_eq!(
        world.admin.receipt("1").await.unwrap().unwrap().target,
        "u1"
    );
}

#[tokio::test]
async fn a_secret_is_shown_again_only_briefly_and_to_the_same_credential() {
    let store = store().await;
    let world = World::seeded(TENANTS, TENANTS.builder(store.clone())).await;
    let replica = World::empty(TENANTS.builder(store)).await;
    let (_, token) = world.mint("tenant_user", r#""scopes": ["full"]"#).await;
    let admin = world.admin_of("tenant_user").await;
    let (once, new) = (admin.clone().once("k"), NewToken::new("ci", ["full"]));
    let minted = once.mint_token("tenant_user", new).await.unwrap();

    let receipt = admin.receipt("k").await.unwrap().unwrap();
    assert_eq!(receipt.expose_secret(), Some(minted.expose_secret()));
    assert_eq!(receipt.user, Some("tenant_user".into()));
    assert!(!format!("{receipt:?}").contains(minted.expose_secret()));
    for other in [
        world.admin_of(&token).await,
        replica.admin_of("tenant_user").await,
    ] {
        assert_eq!(
            other.receipt("k").await.unwrap().unwrap().expose_secret(),
            None
        );
    }
    world.test.set_time(admin.now() + Duration::from_secs(60));
    assert_eq!(
        admin.receipt("k").await.unwrap().unwrap().expose_secret(),
        None
    );
}
