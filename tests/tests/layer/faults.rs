//! An error or a hang in any call ends in 503, and the next request works.

use std::time::Duration;

use authz_layer::directory::Resource;
use authz_tests::{Call, call};

use crate::app::sign_in;
use crate::credentials::Legacy;
use crate::mocks::{Fault, Op, World};

/// A cold application, and a request to it that makes the call `op`.
async fn scene(op: Op, variant: usize) -> Option<(World, impl Fn() -> Call)> {
    let world = World::new();
    world.resource("doc/a", Resource::new().owned_by("user"));
    let app = world
        .app_with(|builder| builder.authenticator(Legacy))
        .await;
    let token = format!("Bearer {}", world.token("user", &["User"]));
    let (cookie, token) = (
        ("cookie", sign_in(&app, "user").await),
        ("authorization", token),
    );
    let requests = match op {
        Op::User | Op::Structure => vec![
            ("GET /chat", token),
            ("GET /chat", cookie.clone()),
            ("GET /login", cookie.clone()),
            ("GET /greeting", cookie.clone()),
            ("POST /sign-in/admin", cookie),
        ],
        Op::Token => vec![("GET /chat", token)],
        Op::Consent => vec![(
            "GET /models/llama",
            ("authorization", "Bearer app-notes".into()),
        )],
        Op::Resources => vec![("GET /docs/a", token.clone()), ("POST /docs", token)],
        Op::LoadSession => vec![
            ("GET /chat", cookie.clone()),
            ("POST /sign-in/admin", cookie),
        ],
        Op::DeleteSession => vec![
            ("POST /sign-out", cookie.clone()),
            ("POST /sign-in/admin", cookie),
        ],
    };
    let (line, (name, value)) = requests.into_iter().nth(variant)?;
    world.restructure(|_| {});
    Some((world, move || {
        call(&app, line).header(name, &value).json(r#"["a"]"#)
    }))
}

const OPS: [Op; 7] = [
    Op::User,
    Op::Structure,
    Op::Token,
    Op::Consent,
    Op::Resources,
    Op::LoadSession,
    Op::DeleteSession,
];

#[tokio::test(start_paused = true)]
async fn every_fault_is_503_and_passes() {
    let mut tried = 0;
    for (op, fault) in OPS
        .into_iter()
        .flat_map(|op| [(op, Fault::Error), (op, Fault::Hang)])
    {
        for variant in 0.. {
            let Some((world, request)) = scene(op, variant).await else {
                break;
            };
            let case = format!("{op:?} {fault:?} {variant}");
            world.data().faults.insert(op, fault);
            let reply = request().send().await;
            assert_eq!(
                (reply.status, reply.header("retry-after")),
                (503, Some("1")),
                "{case}"
            );
            assert!(!reply.text.contains("fire"), "{case}");
            world.data().faults.clear();
            assert_eq!(request().status().await, 200, "{case}");
            tried += 1;
        }
    }
    assert_eq!(tried, 36);
}

#[tokio::test(start_paused = true)]
async fn a_request_cancelled_in_any_call_blocks_no_other() {
    for op in OPS {
        let (world, request) = scene(op, 0).await.unwrap();
        world.data().faults.insert(op, Fault::Hang);
        let cancelled = tokio::time::timeout(Duration::from_secs(1), request().send());
        assert!(cancelled.await.is_err(), "{op:?}");
        world.data().faults.clear();
        assert_eq!(request().status().await, 200, "{op:?}");
    }
}

#[tokio::test(start_paused = true)]
async fn the_timeout_can_be_set() {
    let world = World::new();
    let app = world
        .app_with(|builder| builder.timeout(Duration::from_secs(2)))
        .await;
    world.data().faults.insert(Op::Token, Fault::Hang);
    let reply = call(&app, "GET /chat")
        .bearer(&world.token("user", &[]))
        .send()
        .await;
    assert!(reply.refusal().to_string().ends_with("no answer within 2s"));
}

#[tokio::test]
async fn a_public_route_needs_no_store() {
    let world = World::new();
    let app = world.app().await;
    let (cookie, token) = (sign_in(&app, "user").await, world.token("user", &["User"]));
    world.data().faults.extend(OPS.map(|op| (op, Fault::Hang)));
    assert_eq!(
        call(&app, "GET /health").cookie(&cookie).status().await,
        200
    );
    assert_eq!(call(&app, "GET /health").bearer(&token).status().await, 200);
}

#[tokio::test(start_paused = true)]
async fn a_directory_that_is_down_at_start_up_is_an_error() {
    for (fault, cause) in [
        (Fault::Error, "the disk is on fire"),
        (Fault::Hang, "no answer within 10s"),
    ] {
        let world = World::new();
        world.data().faults.insert(Op::Structure, fault);
        let error = world.builder().build().await.unwrap_err();
        assert_eq!(
            error.to_string(),
            format!("cannot read the directory: {cause}")
        );
    }
}
