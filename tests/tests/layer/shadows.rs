//! A shadow rule is decided as it would be if it were enforced, and changes no response.

use std::sync::{Arc, Mutex};

use authz_layer::directory::Resource;
use authz_layer::routing::{Router, get};
use authz_layer::{Caller, DecisionKind, Filter, Refusal, public, require, shadow};
use authz_tests::{Call, call};
use axum::extract::{Path, Request};
use fastrand::Rng;

use crate::app::{routes, sign_in};
use crate::mocks::{Fault, Op, World};

async fn condition(how: &str) -> Result<bool, &'static str> {
    match how {
        "error" => Err("it broke"),
        "hang" => std::future::pending().await,
        // Without the message that the panic hook would print.
        "panic" => std::panic::resume_unwind(Box::new(())),
        _ => Ok(how == "mine"),
    }
}

fn greet(caller: Option<Caller>, id: &str) -> String {
    format!("{:?} {id}", caller.as_ref().map(Caller::user))
}

/// A handler with each kind of rule, under `$attribute`.
macro_rules! handlers {
    ($id:ident, $(#[$attribute:meta])*) => {{
        #[public]
        $(#[$attribute])*
        async fn open(Path($id): Path<String>) -> String {
            $id
        }

        $(#[$attribute])*
        #[require(perm = "models:use")]
        async fn plain(caller: Option<Caller>, Path($id): Path<String>) -> String {
            greet(caller, &$id)
        }

        #[require(any(public_resource, all(perm = "docs:read", owner)), resource("doc", $id))]
        $(#[$attribute])*
        async fn deferred(caller: Option<Caller>, Path($id): Path<String>) -> String {
            greet(caller, &$id)
        }

        #[require(perm = "docs:read", owner, resource("doc"))]
        $(#[$attribute])*
        async fn listing(filter: Filter, Path($id): Path<String>) -> Result<String, Refusal> {
            Ok(filter.keep([$id], |id| id).await?.concat())
        }

        Router::new()
            .route("/open/{id}", get(open))
            .route("/plain/{id}", get(plain))
            .route("/deferred/{id}", get(deferred))
            .route("/listing/{id}", get(listing))
    }};
}

/// Under `/N`, those handlers with shadow number N, and `/enforced` with it as the rule.
macro_rules! shadows {
    ($id:ident, $($number:literal: ($($terms:tt)*),)*) => {
        routes().nest("/none", handlers!($id,))$(.nest(concat!("/", $number), {
            #[require($($terms)*)]
            async fn enforced(Path($id): Path<String>) -> String {
                $id
            }
            handlers!($id, #[shadow($($terms)*)]).route("/enforced/{id}", get(enforced))
        }))*
    };
}

struct Setup {
    world: World,
    app: axum::Router,
    /// The code of each shadow decision's refusal, or `allow`.
    shadows: Arc<Mutex<Vec<&'static str>>>,
    callers: Vec<Option<(&'static str, String)>>,
}

impl Setup {
    async fn new() -> Self {
        let (world, shadows) = (World::new(), Arc::<Mutex<Vec<_>>>::default());
        world.resource("doc/mine", Resource::new().owned_by("user"));
        world.resource("doc/theirs", Resource::new().owned_by("power"));
        let record = shadows.clone();
        let builder = world.builder().on_decision(move |it| {
            if it.kind() == DecisionKind::Shadow {
                (record.lock().unwrap()).push(it.refusal().map_or("allow", Refusal::code));
            }
        });
        let routes = shadows!(id,
            0: (min_role = "PowerUser"),
            1: (perm = "docs:read", owner, resource("doc", id)),
            2: (perm = "docs:read", any(min_role = "Admin", when = condition(&id).await)),
            3: (perm = "models:use", tenant = id, acr = "mfa"),
            4: (any(anonymous, via(token))),
        );
        let app = world.serve(routes, &builder.build().await.unwrap());
        let mut callers = vec![None, Some(("authorization", "Bearer bad".to_owned()))];
        for user in ["guest", "user", "power", "admin"] {
            callers.push(Some(("cookie", sign_in(&app, user).await)));
            let token = world.token(user, &["User"]);
            callers.push(Some(("authorization", format!("Bearer {token}"))));
        }
        Self {
            world,
            app,
            shadows,
            callers,
        }
    }

    fn get(&self, caller: usize, path: &str) -> Call {
        let call = call(&self.app, &format!("GET {path}"));
        (self.callers[caller].iter()).fold(call, |call, (name, value)| call.header(name, value))
    }

    fn take(&self) -> Vec<&'static str> {
        std::mem::take(&mut self.shadows.lock().unwrap())
    }
}

#[tokio::test(start_paused = true)]
async fn adding_a_shadow_changes_no_response() {
    let (it, mut rng) = (Setup::new().await, Rng::with_seed(32));
    let mut outcomes = std::collections::BTreeSet::new();
    for case in 0..3000 {
        let ops = [Op::User, Op::Token, Op::Resources, Op::LoadSession];
        let fault = (
            rng.choice(ops).unwrap(),
            rng.choice([Fault::Error, Fault::Hang]).unwrap(),
        );
        it.world.data().faults = (rng.u8(..3) == 0).then_some(fault).into_iter().collect();
        let handler = rng
            .choice(["open", "plain", "deferred", "listing"])
            .unwrap();
        let id = rng
            .choice(["mine", "theirs", "error", "hang", "panic"])
            .unwrap();
        let (caller, shadow) = (rng.usize(..it.callers.len()), rng.u8(..5).to_string());
        let mut replies = Vec::new();
        for prefix in ["none", &shadow] {
            // Both start with nothing cached, or a fault would meet only the first.
            it.world
                .changes
                .iter()
                .for_each(|changes| changes.everything());
            let reply = it
                .get(caller, &format!("/{prefix}/{handler}/{id}"))
                .send()
                .await;
            replies.push((reply.status, reply.head.headers, reply.text));
        }
        assert_eq!(replies[0], replies[1], "case {case}");
        let reported = it.take();
        // A listing's filter can fail after the handler has begun.
        let began = replies[0].0 == 200 || handler == "listing" && !reported.is_empty();
        assert_eq!(
            reported.len(),
            usize::from(began),
            "case {case}: {reported:?}"
        );
        outcomes.extend(reported);
    }
    assert!(outcomes.len() >= 6, "{outcomes:?}");
}

#[tokio::test(start_paused = true)]
async fn a_shadow_reports_what_enforcing_it_would_answer() {
    let it = Setup::new().await;
    for (caller, shadow) in
        (0..it.callers.len()).flat_map(|caller| (0..5).map(move |it| (caller, it)))
    {
        for id in ["mine", "theirs", "error"] {
            let enforced = it
                .get(caller, &format!("/{shadow}/enforced/{id}"))
                .send()
                .await;
            let code = if enforced.status == 200 {
                "allow"
            } else {
                enforced.refusal().code()
            };
            it.get(caller, &format!("/{shadow}/open/{id}")).send().await;
            assert_eq!(it.take(), [code], "caller {caller}, shadow {shadow}, {id}");
        }
    }
}

#[tokio::test(start_paused = true)]
async fn one_that_hangs_or_panics_is_an_error_and_holds_up_the_request_only_briefly() {
    let it = Setup::new().await;
    it.world.data().faults.insert(Op::Resources, Fault::Hang);
    for path in ["/2/open/hang", "/2/open/panic", "/1/open/mine"] {
        let start = tokio::time::Instant::now();
        assert_eq!(it.get(4, path).status().await, 200);
        assert!(start.elapsed().as_millis() <= 201);
        assert_eq!(it.take(), ["AUTHZ_UNAVAILABLE"]);
    }
}

#[public]
#[shadow(perm = "docs:read", when = request.headers().contains_key("x"), tenant = request.uri().path()[1..].parse::<u8>()?)]
async fn whole_request(request: Request) -> String {
    request.uri().to_string()
}

#[tokio::test]
async fn an_expression_may_borrow_the_request_and_a_question_mark_does_not_leave_the_handler() {
    let world = World::new();
    let authz = world.authz().await;
    let app = world.serve(Router::new().fallback(whole_request), &authz);
    let call = call(&app, "GET /text").bearer(&world.token("user", &["User"]));
    let (reply, log) = authz_tests::logged(call.send()).await;
    assert_eq!(reply.text, "/text");
    assert!(log.contains(r#"gave an error" kind="shadow""#), "{log}");
}
