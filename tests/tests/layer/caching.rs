//! Warm requests read nothing, and still see every change.

use std::time::{Duration, Instant};

use authz_layer::directory::{Binding, Customisation, Group, User};
use authz_layer::testing::TestAuthz;
use authz_layer::{TokenFormat, rule};
use authz_tests::{call, new_secret};

use crate::app::{routes, sign_in};
use crate::mocks::{Op, World};

fn reads(world: &World) -> usize {
    [Op::User, Op::Structure, Op::Token]
        .map(|op| world.calls(op))
        .iter()
        .sum()
}

#[tokio::test]
async fn a_warm_request_reads_nothing_but_its_session() {
    let world = World::new();
    let app = world.app().await;
    let (cookie, token) = (sign_in(&app, "user").await, world.token("user", &["User"]));
    assert_eq!(call(&app, "GET /chat").bearer(&token).status().await, 200);
    let before = reads(&world);
    assert_eq!(call(&app, "GET /chat").bearer(&token).status().await, 200);
    assert_eq!(call(&app, "GET /me").cookie(&cookie).status().await, 200);
    assert_eq!((reads(&world), world.calls(Op::LoadSession)), (before, 1));
}

#[tokio::test]
async fn a_change_binds_the_next_request_with_or_without_a_feed() {
    for has_feed in [true, false] {
        let mut world = World::new();
        world.changes.take_if(|_| !has_feed);
        let app = world.app().await;
        let (cookie, token) = (
            sign_in(&app, "power").await,
            world.token("power", &["PowerUser"]),
        );
        let both = async |line| {
            let session = call(&app, line).cookie(&cookie).status().await;
            (session, call(&app, line).bearer(&token).status().await)
        };
        assert_eq!(both("POST /pull").await, (200, 200));
        world.put(User::new("power").role("User"));
        assert_eq!(both("POST /pull").await, (403, 403));
        assert_eq!(both("GET /chat").await, (200, 200));
        world.restructure(|all| all.customisations.push(Customisation::new("User", vec![])));
        assert_eq!(both("GET /chat").await, (403, 403));
    }
}

#[tokio::test]
async fn one_users_change_leaves_the_others_cached() {
    let world = World::new();
    let app = world.app().await;
    let mut tokens = Vec::new();
    for user in (0..200).map(|n| format!("user-{n}")) {
        world.put(User::new(user.as_str()).role("User"));
        tokens.push(world.token(&user, &["User"]));
    }
    let round = async || {
        for token in &tokens {
            assert_eq!(call(&app, "GET /chat").bearer(token).status().await, 200);
        }
    };
    round().await;
    world.put(User::new("user-0").role("Admin"));
    round().await;
    // A few may share the changed user's counter.
    assert!((201..206).contains(&world.calls(Op::User)));
}

#[tokio::test]
async fn bad_tokens_push_nobody_out() {
    let world = World::new();
    let app = world.app_with(|builder| builder.cache_capacity(64)).await;
    let good = world.token("user", &["User"]);
    assert_eq!(call(&app, "GET /chat").bearer(&good).status().await, 200);
    for _ in 0..1000 {
        let (unknown, _) = new_secret(&TokenFormat::default());
        assert_eq!(call(&app, "GET /chat").bearer(&unknown).status().await, 401);
    }
    assert_eq!(call(&app, "GET /chat").bearer(&good).status().await, 200);
    assert_eq!(world.calls(Op::User), 1);
}

#[tokio::test]
async fn the_cache_is_bounded() {
    let world = World::new();
    let app = world.app_with(|builder| builder.cache_capacity(64)).await;
    let tokens: Vec<_> = (0..500).map(|_| world.token("user", &["User"])).collect();
    for token in tokens.iter().chain(&tokens) {
        assert_eq!(call(&app, "GET /chat").bearer(token).status().await, 200);
    }
    assert!(world.calls(Op::Token) >= 1000 - 64);
}

#[tokio::test]
async fn cached_bindings_and_tokens_end_on_time() {
    let world = World::new();
    let test = TestAuthz::new(world.builder()).await.unwrap();
    let app = world.serve(routes(), test.authz());
    let (hour, tick) = (Duration::from_secs(3600), Duration::from_micros(1));
    let start = test.now();
    world.edit("user", |user| {
        user.roles
            .push(Binding::new("PowerUser").until(start + hour))
    });
    let token = world.token("user", &["PowerUser"]);
    world.edit_tokens("user", |token| token.expires = Some(start + 2 * hour));
    for (after, status) in [
        (hour - tick, 200),
        (hour, 403),
        (2 * hour - tick, 403),
        (2 * hour, 401),
    ] {
        test.set_time(start + after);
        assert_eq!(
            call(&app, "POST /pull").bearer(&token).status().await,
            status
        );
    }
    assert_eq!(world.calls(Op::User), 1);
}

#[tokio::test]
async fn a_change_during_a_read_is_not_cached_over() {
    let world = World::new();
    let (app, token) = (world.app().await, world.token("power", &["PowerUser"]));
    world.data().during_read = Some(|world| world.put(User::new("power").role("User")));
    assert_eq!(call(&app, "POST /pull").bearer(&token).status().await, 200);
    assert_eq!(call(&app, "POST /pull").bearer(&token).status().await, 403);
}

#[tokio::test]
async fn a_user_is_never_joined_with_an_older_structure() {
    let world = World::new();
    let mut group = Group::new("ops");
    group.roles.push("Admin".into());
    world.restructure(|all| all.groups.push(group));
    world.edit("guest", |user| user.groups.push("ops".into()));
    let (app, token) = (world.app().await, world.token("guest", &["PowerUser"]));
    world.data().during_read = Some(|world| world.restructure(|all| all.groups[0].roles.clear()));
    assert_eq!(call(&app, "POST /pull").bearer(&token).status().await, 403);
}

#[tokio::test]
async fn a_directory_that_cannot_vouch_for_the_cache_gets_503_until_it_can() {
    let world = World::new();
    let (app, token) = (world.app().await, world.token("user", &["User"]));
    let changes = world.changes.as_ref().unwrap();
    let hour = Duration::from_secs(3600);
    for (more, status) in [(hour, 200), (Duration::ZERO, 503), (hour, 200)] {
        changes.current_until(Instant::now() + more);
        assert_eq!(
            call(&app, "GET /chat").bearer(&token).status().await,
            status
        );
        assert_eq!(call(&app, "GET /health").bearer(&token).status().await, 200);
    }
}

#[tokio::test]
async fn a_user_can_be_checked_outside_a_request() {
    let world = World::new();
    let authz = world.authz().await;
    let status = async |user| {
        let verdict = authz.check_user(user, &rule!(perm = "settings:edit")).await;
        verdict.map_or_else(|refusal| refusal.status().as_u16(), |()| 200)
    };
    assert_eq!((status("admin").await, status("admin").await), (200, 200));
    assert_eq!(world.calls(Op::User), 1);
    assert_eq!((status("user").await, status("nobody").await), (403, 401));
    world.edit("admin", |user| user.archived = true);
    assert_eq!(status("admin").await, 401);
}
