//! A filter, a guard and `access_lost` each keep the rule and the `Authz` that they were made for.

use std::time::Duration;

use authz_layer::directory::{Resource, User};
use authz_layer::routing::{Router, get};
use authz_layer::{Authz, Caller, Filter, Refusal, Rule, public, require, rule};
use authz_tests::call;
use axum::Extension;
use axum::body::Body;
use axum::extract::{Path, Request};
use axum::handler::Handler;
use axum::response::Response;
use futures_util::FutureExt;
use http::request::Parts;
use tokio::time::sleep;

use crate::app::pull;
use crate::mocks::World;

const DOCS: [&str; 2] = ["mine", "theirs"];

#[require(perm = "docs:read", resource("doc"))]
async fn every_doc(filter: Filter) -> Result<String, Refusal> {
    Ok(filter.keep(DOCS, |id| id).await?.join(","))
}

#[require(perm = "docs:read", owner, resource("doc"))]
async fn own_docs(filter: Filter, parts: Parts) -> Result<String, Refusal> {
    let sibling = every_doc.call(Request::from_parts(parts, Body::empty()), ());
    assert_eq!(sibling.await.status(), 200);
    Ok(filter.keep(DOCS, |id| id).await?.join(","))
}

#[require(perm = "docs:read", owner, tenant = org, resource("doc"))]
async fn own_docs_in(
    Path(org): Path<String>,
    filter: Filter,
    parts: Parts,
) -> Result<String, Refusal> {
    every_doc
        .call(Request::from_parts(parts, Body::empty()), ())
        .await;
    Ok(filter.keep(DOCS, |id| id).await?.join(","))
}

#[public]
async fn no_listing(filter: Filter) -> Result<String, Refusal> {
    Ok(filter.keep(DOCS, |id| id).await?.join(","))
}

#[require(perm = "docs:read", resource("doc"))]
async fn lends_its_rule(filter: Filter, request: Request) -> Result<Response, Refusal> {
    let _all = filter.keep(DOCS, |id| id).await?;
    Ok(no_listing.call(request, ()).await)
}

#[tokio::test]
async fn a_filter_keeps_the_rule_of_its_own_handler() {
    let world = World::new();
    world.edit("user", |user| user.tenant = Some("acme".into()));
    for (id, owner) in [("doc/mine", "user"), ("doc/theirs", "admin")] {
        world.resource(id, Resource::new().owned_by(owner).in_tenant("acme"));
    }
    let routes = Router::new()
        .route("/every", get(every_doc))
        .route("/own", get(own_docs))
        .route("/own/{org}", get(own_docs_in))
        .route("/lent", get(lends_its_rule));
    let app = world.serve(routes, &world.authz().await);
    let token = world.token("user", &["User"]);
    let get = |line| call(&app, line).bearer(&token).send();
    assert_eq!(get("GET /every").await.text, "mine,theirs");
    assert_eq!(get("GET /own").await.text, "mine");
    assert_eq!(get("GET /own/acme").await.text, "mine");
    assert_eq!(get("GET /lent").await.status, 500);
}

/// Two applications that know one token, and give its user different roles.
struct Pair {
    portal_world: World,
    crm_world: World,
    portal: Authz,
    crm: Authz,
    token: String,
}

async fn pair(in_portal: &str, in_crm: &str) -> Pair {
    let (portal_world, crm_world) = (World::new(), World::new());
    portal_world.put(User::new("ada").role(in_portal));
    crm_world.put(User::new("ada").role(in_crm));
    let token = portal_world.token("ada", &["PowerUser"]);
    crm_world.data().tokens = portal_world.data().tokens.clone();
    Pair {
        portal: portal_world.builder().build().await.unwrap(),
        crm: crm_world.builder().build().await.unwrap(),
        portal_world,
        crm_world,
        token,
    }
}

#[tokio::test]
async fn a_layer_with_a_rule_does_not_take_over_the_handler() {
    for (in_portal, in_crm, status) in [
        ("PowerUser", "User", 403),
        ("User", "PowerUser", 200),
        ("OnlyZ", "PowerUser", 403),
    ] {
        let Pair {
            portal, crm, token, ..
        } = pair(in_portal, in_crm).await;
        let gate = portal.require(rule!(perm = "models:use")).unwrap();
        let routes = || Router::new().route("/", get(pull));
        let download = rule!(perm = "models:download");
        let service = Router::new().route_service("/", download, axum::routing::get(async || {}));
        let method = Router::new().route("/", get(pull).layer(gate.clone()));
        let plain = axum::Router::new().route("/", axum::routing::get(pull));
        for app in [
            routes().route_layer(gate.clone()).protect(&crm).unwrap(),
            routes().layer(gate.clone()).protect(&crm).unwrap(),
            routes().protect(&crm).unwrap().layer(gate.clone()),
            method.protect(&crm).unwrap(),
            service.route_layer(gate.clone()).protect(&crm).unwrap(),
            plain.route_layer(gate.clone()).layer(crm.layer()),
        ] {
            let reply = call(&app, "GET /").bearer(&token).status().await;
            assert_eq!(reply, status, "{in_portal} in portal, {in_crm} in crm");
        }
    }
}

#[tokio::test]
async fn a_mounted_router_keeps_the_authz_that_it_brings() {
    for (in_portal, in_crm, status) in [("PowerUser", "User", 200), ("User", "PowerUser", 403)] {
        let Pair {
            portal, crm, token, ..
        } = pair(in_portal, in_crm).await;
        let plain = axum::Router::new().route("/pull", axum::routing::get(pull));
        let mounted = plain.layer(portal.require(rule!(authenticated)).unwrap());
        let app = Router::new().nest_service("/portal", Rule::public(), mounted);
        let app = app.protect(&crm).unwrap();
        let reply = call(&app, "GET /portal/pull").bearer(&token).status().await;
        assert_eq!(reply, status);
    }
}

#[require(perm = "models:use")]
async fn stream(caller: Caller) -> Extension<Caller> {
    Extension(caller)
}

#[tokio::test(start_paused = true)]
async fn a_stream_ends_when_any_authz_on_its_way_would_refuse() {
    for (gate_is_inside, lost_in_portal) in
        [(true, true), (true, false), (false, true), (false, false)]
    {
        let both = pair("PowerUser", "User").await;
        let gate = both
            .portal
            .require(rule!(perm = "models:download"))
            .unwrap();
        let routes = Router::new().route("/", get(stream));
        let app = match gate_is_inside {
            true => routes.route_layer(gate).protect(&both.crm).unwrap(),
            false => routes.protect(&both.crm).unwrap().layer(gate),
        };
        let reply = call(&app, "GET /").bearer(&both.token).send().await;
        let caller = reply.caller();
        let lost = tokio::spawn(caller.access_lost());
        sleep(Duration::from_millis(2500)).await;
        assert!(!lost.is_finished());

        match lost_in_portal {
            true => both.portal_world.put(User::new("ada").role("User")),
            false => both.crm_world.put(User::new("ada")),
        }
        sleep(Duration::from_millis(1)).await;
        let refusal = lost.now_or_never().expect("access is lost").unwrap();
        assert_eq!(refusal.status(), 403);
    }
}

#[require(perm = "models:download")]
async fn download(attached: Extension<Caller>) -> Extension<Caller> {
    attached
}

#[tokio::test(start_paused = true)]
async fn the_caller_that_a_layer_attached_watches_the_rules_further_in() {
    let world = World::new();
    let authz = world.authz().await;
    let routes = Router::new().route("/", get(download)).protect(&authz);
    let gate = authz.require(rule!(authenticated)).unwrap();
    let (app, token) = (
        routes.unwrap().layer(gate),
        world.token("power", &["PowerUser"]),
    );
    let reply = call(&app, "GET /").bearer(&token).send().await;
    let caller = reply.caller();
    let lost = tokio::spawn(caller.access_lost());
    sleep(Duration::from_millis(2500)).await;
    assert!(!lost.is_finished());

    world.put(User::new("power").role("User"));
    sleep(Duration::from_millis(1)).await;
    let refusal = lost.now_or_never().expect("access is lost").unwrap();
    assert_eq!(refusal.status(), 403);
}
