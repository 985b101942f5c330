//! Tenants, resources, listings and a handler's own questions.

use std::sync::Mutex;

use authz_layer::directory::{
    AclEntry, Binding, Effect, Principal, Resource, Resources, Tenant, User,
};
use authz_layer::routing::get;
use authz_layer::{Caller, Filter, Refusal, require, rule};
use authz_tests::call;
use axum::Json;
use axum::extract::Path;
use serde_json::json;

use crate::app::{routes, sign_in};
use crate::mocks::{Op, World};

fn under(parent: &str) -> Resource {
    let mut resource = Resource::new();
    resource.parent = Some(parent.parse().unwrap());
    resource
}

fn with(mut resource: Resource, effect: Effect, user: &str) -> Resource {
    (resource.acl).push(AclEntry::new(
        effect,
        Principal::User(user.into()),
        ["read"],
    ));
    resource
}

#[require(perm = "docs:write", tenant = tenant)]
async fn write(Path(tenant): Path<String>, caller: Caller) -> Json<authz_layer::Access> {
    Json(caller.access_in(&tenant))
}

#[require(perm = "docs:read", tenant = tenant, resource("doc"))]
async fn tenant_docs(Path(tenant): Path<String>, filter: Filter) -> Result<String, Refusal> {
    Ok(filter
        .keep(["acme", "lab", "rival"], |id| id)
        .await?
        .join(" "))
}

#[require(perm = "docs:read", any(owner, when = lenient), resource("doc"))]
async fn own_docs(Path(lenient): Path<bool>, filter: Filter) -> Result<String, Refusal> {
    Ok(filter
        .keep(["acme", "lab", "rival"], |id| id)
        .await?
        .join(" "))
}

#[require(authenticated)]
async fn ask(Path(id): Path<String>, caller: Caller) -> Result<String, Refusal> {
    caller.check(&rule!(perm = "docs:read")).await?;
    let may = caller
        .may(&rule!(perm = "docs:read", owner, resource("doc", id)))
        .await?;
    let filter = caller.filter(rule!(perm = "docs:read", owner, resource("doc")));
    Ok(format!(
        "{may} {:?}",
        filter.keep(["acme", "lab"], |id| id).await?
    ))
}

/// `lab` is below `acme`. Each tenant has a document of its name.
async fn tenants() -> (World, axum::Router) {
    let world = World::new();
    let mut lab = Tenant::new("lab");
    lab.parent = Some("acme".into());
    world.restructure(|all| all.tenants = vec![Tenant::new("acme"), lab, Tenant::new("rival")]);
    world.put(
        User::new("ada")
            .home("acme")
            .role("User")
            .role(Binding::new("PowerUser").at("lab")),
    );
    world.resource(
        "doc/acme",
        Resource::new().in_tenant("acme").owned_by("ada"),
    );
    world.resource("doc/lab", Resource::new().in_tenant("lab"));
    world.resource(
        "doc/rival",
        Resource::new().in_tenant("rival").owned_by("ada"),
    );
    let routes = routes()
        .route("/tenants/{tenant}", get(write))
        .route("/tenants/{tenant}/docs", get(tenant_docs))
        .route("/own/{lenient}", get(own_docs))
        .route("/ask/{id}", get(ask));
    let authz = world.builder().name_missing_rights().build().await.unwrap();
    let app = world.serve(routes, &authz);
    (world, app)
}

#[tokio::test]
async fn a_rule_holds_in_the_tenant_that_it_names() {
    let (_, app) = tenants().await;
    let cookie = sign_in(&app, "ada").await;
    let send = |line| call(&app, line).cookie(&cookie).send();
    assert_eq!(
        send("GET /tenants/lab").await.json()["primary_role"],
        "PowerUser"
    );
    let refused = send("GET /tenants/acme").await;
    assert_eq!(refused.status, 403);
    assert_eq!(send("GET /tenants/rival").await.text, refused.text);
    assert_eq!(send("GET /tenants/unknown").await.text, refused.text);
}

#[tokio::test]
async fn a_refused_resource_looks_like_an_unknown_one() {
    let (_, app) = tenants().await;
    let cookie = sign_in(&app, "ada").await;
    let send = |line| call(&app, line).cookie(&cookie).send();
    assert_eq!(send("GET /docs/acme").await.status, 200);
    let unknown = send("GET /docs/unknown").await;
    assert_eq!(unknown.status, 403);
    for reply in [send("GET /docs/lab").await, send("GET /docs/rival").await] {
        assert_eq!(
            (reply.head.headers, reply.text),
            (unknown.head.headers.clone(), unknown.text.clone())
        );
    }
}

#[tokio::test]
async fn a_listing_keeps_what_the_full_decision_allows() {
    let (_, app) = tenants().await;
    let cookie = sign_in(&app, "ada").await;
    let send = |line| call(&app, line).cookie(&cookie).send();
    assert_eq!(send("GET /tenants/lab/docs").await.text, "lab");
    assert_eq!(send("GET /tenants/acme/docs").await.text, "acme");
    assert_eq!(send("GET /tenants/rival/docs").await.status, 403);
    assert_eq!(send("GET /own/false").await.text, "acme");
    assert_eq!(send("GET /own/true").await.text, "acme lab");
}

#[tokio::test]
async fn a_listings_condition_runs_only_for_a_caller_who_could_pass() {
    static SEEN: Mutex<Vec<String>> = Mutex::new(Vec::new());

    fn look_at(tenant: &str) -> bool {
        SEEN.lock().unwrap().push(tenant.to_owned());
        true
    }

    #[require(perm = "docs:write", tenant = tenant, when = look_at(&tenant), resource("doc"))]
    async fn drafts(Path(tenant): Path<String>, _filter: Filter) {}

    let (world, _) = tenants().await;
    let routes = routes().route("/drafts/{tenant}", get(drafts));
    let app = world.serve(routes, &world.authz().await);
    let cookie = sign_in(&app, "ada").await;
    for (tenant, status) in [("rival", 403), ("acme", 403), ("lab", 200)] {
        let request = call(&app, &format!("GET /drafts/{tenant}"));
        assert_eq!(request.cookie(&cookie).status().await, status);
    }
    assert_eq!(*SEEN.lock().unwrap(), ["lab"]);
}

#[tokio::test]
async fn a_handler_can_ask_for_itself_under_the_tokens_ceiling() {
    let (world, app) = tenants().await;
    let token = world.token("ada", &["User"]);
    let send = |line, token: &str| call(&app, line).bearer(token).send();
    assert_eq!(send("GET /ask/acme", &token).await.text, r#"true ["acme"]"#);
    assert_eq!(send("GET /ask/lab", &token).await.text, r#"false ["acme"]"#);
    assert_eq!(
        send("GET /ask/acme", &world.token("ada", &[])).await.status,
        403
    );
    world
        .data()
        .faults
        .insert(Op::Resources, crate::mocks::Fault::Error);
    assert_eq!(send("GET /ask/acme", &token).await.status, 503);
}

#[tokio::test]
async fn a_caller_who_cannot_pass_costs_no_load() {
    let world = World::new();
    let app = world.app().await;
    assert_eq!(call(&app, "GET /docs/a").status().await, 401);
    assert_eq!(
        call(&app, "GET /docs/a")
            .bearer(&world.token("guest", &["User"]))
            .status()
            .await,
        403
    );
    assert_eq!(world.calls(Op::Resources), 0);
}

#[tokio::test]
async fn a_listing_of_ten_thousand_is_one_load() {
    let world = World::new();
    let ids: Vec<_> = (0..10_000).map(|n| n.to_string()).collect();
    for (n, id) in ids.iter().enumerate() {
        let owner = if n % 2500 == 0 { "user" } else { "admin" };
        world.resource(&format!("doc/{id}"), Resource::new().owned_by(owner));
    }
    let request = call(&world.app().await, "POST /docs").bearer(&world.token("user", &["User"]));
    let reply = request.json(json!(ids).to_string()).send().await;
    assert_eq!(reply.json(), json!(["0", "2500", "5000", "7500"]));
    assert_eq!(world.calls(Op::Resources), 1);
}

#[tokio::test]
async fn ancestors_are_loaded_a_level_at_a_time_and_cycles_end() {
    let world = World::new();
    world.resource("doc/root", with(Resource::new(), Effect::Allow, "user"));
    world.resource("doc/open", under("doc/root"));
    world.resource("doc/shut", with(under("doc/root"), Effect::Deny, "user"));
    for (id, parent) in [
        ("a", "open"),
        ("b", "shut"),
        ("c", "gone"),
        ("d", "e"),
        ("e", "d"),
    ] {
        world.resource(&format!("doc/{id}"), under(&format!("doc/{parent}")));
    }
    let request = call(&world.app().await, "POST /docs").bearer(&world.token("user", &["User"]));
    assert_eq!(
        request.json(r#"["a", "b", "c", "d"]"#).send().await.json(),
        json!(["a"])
    );
    assert_eq!(world.calls(Op::Resources), 3);
}

#[tokio::test]
async fn a_chain_of_ten_thousand_resources_works() {
    let world = World::new();
    let link = |n: usize| {
        (
            format!("doc/{n}").parse().unwrap(),
            under(&format!("doc/{}", n + 1)),
        )
    };
    let mut chain: Resources = (0..10_000).map(link).collect();
    chain.insert(
        "doc/10000".parse().unwrap(),
        Resource::new().owned_by("user"),
    );
    world.data().resources = chain.clone();
    for app in [
        world.app().await,
        world.app_with(|builder| builder.resources(chain)).await,
    ] {
        for (user, status) in [("user", 200), ("power", 403)] {
            let request = call(&app, "GET /docs/0").bearer(&world.token(user, &["User"]));
            assert_eq!(request.status().await, status);
        }
    }
}
