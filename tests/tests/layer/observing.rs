//! One event and one call of the hook for each decision.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use authz_layer::directory::{Resource, User};
use authz_layer::routing::{Router, get, with_rule};
use authz_layer::{Caller, DecisionKind, Refusal, public, require, rule};
use authz_tests::{call, logged};

use crate::app::{routes, sign_in};
use crate::mocks::{Fault, Op, World};

fn decisions(log: &str) -> Vec<&str> {
    let fields = log
        .lines()
        .filter_map(|line| line.split_once("authz_layer::decision: "));
    fields.map(|(_, fields)| fields).collect()
}

#[tokio::test]
async fn each_decision_is_one_event() {
    let world = World::new();
    world.resource("doc/mine", Resource::new().owned_by("user"));
    let (app, token) = (world.app().await, world.token("user", &["User"]));
    let who = r#"user="user" via="token" token_id="token-0""#;
    let doc = r#"rule=perm = "docs:read", acl = "read", resource("doc", _)"#;
    let denied = r#"outcome="deny" code="AUTHZ_PERMISSION_DENIED""#;
    for (line, event) in [
        (
            "GET /chat",
            r#"rule=perm = "models:use" outcome="allow""#.to_owned(),
        ),
        (
            "POST /pull",
            format!(
                r#"rule=perm = "models:download" {denied} reason="the user lacks the permission `models:download`""#
            ),
        ),
        (
            "GET /docs/mine",
            format!(r#"{doc} resource="doc/mine" outcome="allow""#),
        ),
        (
            "GET /docs/a%0Ab",
            format!(r#"{doc} resource="doc/a\nb" {denied} reason="the ACL does not allow `read`""#),
        ),
    ] {
        let (_, log) = logged(call(&app, line).bearer(&token).send()).await;
        let route = line
            .split_once(' ')
            .unwrap()
            .1
            .replace("mine", "{id}")
            .replace("a%0Ab", "{id}");
        let start = format!(r#"{who} {event} kind="enforced" route="{route}" elapsed="#);
        assert!(
            matches!(decisions(&log)[..], [only] if only.starts_with(&start)),
            "{start} in {log}"
        );
    }
    let (_, log) = logged(call(&app, "GET /health").bearer(&token).send()).await;
    assert!(decisions(&log).is_empty());
}

#[tokio::test]
async fn the_hook_sees_allows_denials_and_failures() {
    let (world, seen) = (World::new(), Arc::new(Mutex::new(Vec::new())));
    let record = seen.clone();
    let app = world.app_with(|builder| {
        builder.on_decision(move |decision| {
            let code = decision.refusal().map(|refusal| refusal.code());
            let line = format!(
                "{:?} {:?} {} {code:?}",
                decision.user(),
                decision.via(),
                decision.rule()
            );
            record.lock().unwrap().push(line);
        })
    });
    let app = app.await;
    let cookie = sign_in(&app, "user").await;
    call(&app, "GET /chat").cookie(&cookie).send().await;
    call(&app, "GET /chat").send().await;
    world.data().faults.insert(Op::LoadSession, Fault::Error);
    call(&app, "GET /chat").cookie(&cookie).send().await;
    assert_eq!(
        *seen.lock().unwrap(),
        [
            r#"Some("user") Some(Session) perm = "models:use" None"#,
            r#"None None perm = "models:use" Some("AUTHZ_UNAUTHENTICATED")"#,
            r#"None None perm = "models:use" Some("AUTHZ_UNAVAILABLE")"#,
        ]
    );
}

#[public]
async fn dump(caller: Caller, auth: authz_layer::session::Auth) -> String {
    format!("{caller:?} {auth:?}")
}

#[tokio::test]
async fn no_secret_reaches_a_log_or_a_debug_print() {
    let world = World::new();
    world.put(User::new("gone"));
    let authz = world.authz().await;
    let app = world.serve(routes().route("/dump", get(dump)), &authz);
    let (good, void) = (
        world.token("user", &["User"]),
        world.token("gone", &["User"]),
    );
    world.edit("gone", |user| user.archived = true);
    let ((cookie, shown), log) = logged(async {
        let (cookie, mut shown) = (sign_in(&app, "user").await, format!("{authz:?}"));
        for line in ["GET /dump", "POST /pull"] {
            let tokens = [&good, &void, &good[..good.len() - 1]];
            let requests = tokens.map(|token| call(&app, line).bearer(token));
            for request in requests
                .into_iter()
                .chain([call(&app, line).cookie(&cookie)])
            {
                let reply = request.send().await;
                shown += &format!(
                    "{} {:?}",
                    reply.text,
                    reply.head.extensions.get::<Refusal>()
                );
            }
        }
        (cookie, shown)
    })
    .await;
    assert_eq!(decisions(&log).len(), 4);
    for secret in [&good[8..30], &void[8..30], &cookie[3..]] {
        assert!(!log.contains(secret) && !shown.contains(secret));
    }
}

#[require(perm = "docs:read")]
async fn buttons(caller: Caller) -> Result<(), Refusal> {
    assert!(!caller.may(&rule!(perm = "docs:write")).await?);
    caller.check(&rule!(perm = "docs:write")).await
}

#[tokio::test]
async fn a_decision_has_its_kind_its_route_and_its_time() {
    let (world, seen) = (World::new(), Arc::new(Mutex::new(Vec::new())));
    let record = seen.clone();
    let builder = world
        .builder()
        .timeout(Duration::from_millis(20))
        .on_decision(move |it| {
            let route = it.route().map(str::to_owned);
            record
                .lock()
                .unwrap()
                .push((it.kind(), route, it.elapsed()));
        });
    let authz = builder.build().await.unwrap();
    let taken = || {
        Vec::from_iter(
            seen.lock()
                .unwrap()
                .drain(..)
                .map(|(kind, route, _)| (kind, route)),
        )
    };
    let at = |kind, route: &str| (kind, Some(route.to_owned()));
    let pages = Router::new().route("/{page}", get(buttons)).route(
        "/plain/{id}",
        get(with_rule(rule!(authenticated), async || ())),
    );
    let routes = routes().nest("/ui", pages).fallback(buttons);
    let (app, token) = (world.serve(routes, &authz), world.token("user", &["User"]));

    let (_, log) = logged(call(&app, "GET /ui/home").bearer(&token).send()).await;
    let kinds = [
        DecisionKind::Enforced,
        DecisionKind::Question,
        DecisionKind::Enforced,
    ];
    assert_eq!(taken(), kinds.map(|kind| at(kind, "/ui/{page}")));
    // A hidden button is no denial to alert on.
    let denials = log
        .lines()
        .filter(|line| line.contains(r#"outcome="deny""#));
    let levels = Vec::from_iter(denials.map(|line| line.split_whitespace().nth(1).unwrap()));
    assert_eq!(levels, ["DEBUG", "INFO"]);

    call(&app, "GET /ui/plain/7").send().await;
    assert_eq!(taken(), [at(DecisionKind::Enforced, "/ui/plain/{id}")]);
    call(&app, "GET /made/up").send().await;
    assert_eq!(taken(), [(DecisionKind::Enforced, None)]);
    // The layer is outside the router, so it runs before any route is chosen.
    let inner = axum::Router::new().route("/{page}", axum::routing::get(buttons));
    let outer = axum::Router::new()
        .fallback_service(inner)
        .layer(authz.layer());
    call(&outer, "GET /home").send().await;
    assert_eq!(taken(), [at(DecisionKind::Enforced, "/{page}")]);

    world.data().faults.insert(Op::Resources, Fault::Hang);
    call(&app, "GET /docs/a").bearer(&token).send().await;
    assert!(seen.lock().unwrap()[0].2 >= Duration::from_millis(20));
}

#[tokio::test(start_paused = true)]
async fn a_replica_is_ready_while_its_directory_answers_and_is_current() {
    let world = World::new();
    let authz = world.authz().await;
    let probed = authz.clone();
    let app = axum::Router::new().route(
        "/",
        axum::routing::get(|| async move { probed.ready().await }),
    );
    let probe = async || {
        let reply = call(&app, "GET /").send().await;
        (reply.status, reply.text)
    };
    // It has no store.
    let ready = (200, r#"{"can_serve":true,"can_write":false}"#.to_owned());
    let unready = (503, r#"{"can_serve":false,"can_write":false}"#.to_owned());
    assert_eq!(probe().await, ready);
    for fault in [Fault::Error, Fault::Hang] {
        world.data().faults.insert(Op::User, fault);
        assert_eq!(probe().await, unready);
    }
    world.data().faults.clear();
    assert_eq!(probe().await, ready);
    let long_ago = std::time::Instant::now() - Duration::from_secs(1);
    world.changes.as_ref().unwrap().current_until(long_ago);
    let (found, log) = logged(probe()).await;
    assert_eq!(found, unready);
    assert!(log.contains("has seen every change"), "{log}");
}
