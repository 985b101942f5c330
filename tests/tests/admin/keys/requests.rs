//! What a limited key opens, on routes that know nothing of limits.

use std::time::Duration;

use authz_layer::directory::{Binding, Tenant};
use authz_layer::{AuthError, Authenticator, Credential, Identity, Plan, Reason, rule};
use authz_tests::logged;
use serde_json::json;

use super::*;

#[tokio::test]
async fn a_key_works_in_its_tenant_and_below_even_if_its_owner_has_a_platform_role() {
    let world = gateway().await;
    for (owner, everywhere) in [
        ("bob", &["search", "beta", "globex"][..]),
        ("ann", &["acme", "search", "beta", "ads"]),
        ("operator", &DOCS),
    ] {
        let (_, free) = world.mint(owner, FULL).await;
        assert_eq!(world.opened(&free, "/in", &DOCS).await, everywhere);
        let (_, key) = world.mint(owner, FOR_SEARCH).await;
        assert_eq!(world.opened(&key, "/in", &DOCS).await, ["search", "beta"]);
        assert_eq!(world.ok(&key, "GET /docs").await, json!(["search", "beta"]));
        let refused = world.send(&key, "GET /in/globex").await;
        assert_eq!(*refused.reason(), Reason::OutsideTokenTenant);
    }
}

#[tokio::test]
async fn a_rule_that_names_no_tenant_and_its_handler_are_both_about_the_key_s() {
    let world = gateway().await;
    let ((_, free), (_, key)) = (
        world.mint("bob", FULL).await,
        world.mint("bob", FOR_SEARCH).await,
    );
    assert_eq!(world.send(&free, "GET /here").await.status, 403);
    let reply = world.send(&key, "GET /here").await;
    assert_eq!((reply.status, &*reply.text), (200, "search"));

    assert_eq!(world.ok(&key, "GET /me").await["tenant_id"], "search");
    for elsewhere in ["acme", "globex"] {
        let me = world.ok(&key, &format!("GET /me?tenant={elsewhere}")).await;
        for list in ["roles", "permissions", "assignable_roles"] {
            assert_eq!(me[list], json!([]), "{me}");
        }
    }
}

#[tokio::test]
async fn a_key_stops_when_its_owner_no_longer_reaches_its_tenant() {
    let world = gateway().await;
    let end = world.test.now() + Duration::from_secs(60);
    let role = Binding::new("Editor").at("ads").until(end);
    let change = world
        .admin
        .update_user("gus", None, |gus| gus.roles.push(role));
    change.await.unwrap();
    let (_, key) = world
        .mint("gus", r#""scopes": ["full"], "tenant": "ads""#)
        .await;
    world.ok(&key, "GET /me").await;
    world.test.set_time(end);
    for line in ["GET /me", "GET /here", "GET /models", "GET /docs"] {
        assert_eq!(world.status_by_key(&key, line).await, 403, "{line}");
    }
}

#[tokio::test]
async fn a_tenant_that_moves_away_is_closed_to_the_key_and_to_its_stream() {
    let world = gateway().await;
    let (_, key) = world.mint("operator", FOR_SEARCH).await;
    assert_eq!(world.opened(&key, "/in", &["beta"]).await, ["beta"]);
    let away = |tenant: &mut Tenant| tenant.parent = Some("ads".into());
    world.admin.update_tenant("beta", None, away).await.unwrap();
    assert!(world.opened(&key, "/in", &["beta"]).await.is_empty());

    let (_, key) = world.mint("ann", FOR_SEARCH).await;
    let mut reply = world.send(&key, "GET /chat/llama").await;
    let lost = reply
        .head
        .extensions
        .remove::<Caller>()
        .unwrap()
        .access_lost();
    let away = |tenant: &mut Tenant| tenant.parent = Some("globex".into());
    world
        .admin
        .update_tenant("search", None, away)
        .await
        .unwrap();
    assert_eq!(*lost.await.denial().unwrap().reason(), Reason::OutOfReach);
}

#[tokio::test]
async fn a_pattern_is_an_id_or_a_prefix_and_other_kinds_are_not_limited() {
    let world = gateway().await;
    for (patterns, open) in [
        (
            json!(["gpt-4o", "claude-*"]),
            &["gpt-4o", "claude-small"][..],
        ),
        (json!(["gpt-4o*", "gpt-4o-x"]), &["gpt-4o", "gpt-4o-mini"]),
        (json!(["llama*", "gpt-4_", "gpt%", "claude"]), &["llama"]),
        (json!(["*"]), &MODELS),
        (json!([]), &[]),
    ] {
        let fields = format!(r#"{FULL}, "limit_to": {{"model": {patterns}}}"#);
        let (_, key) = world.mint("ann", &fields).await;
        assert_eq!(
            world.opened(&key, "/chat", &MODELS).await,
            open,
            "{patterns}"
        );
        assert_eq!(world.ok(&key, "GET /models").await, json!(open));
        assert_eq!(world.ok(&key, "GET /docs").await, json!(DOCS[..4]));
    }
}

#[tokio::test]
async fn a_handler_checks_again_after_it_falls_back_to_another_model() {
    let world = gateway().await;
    let (_, key) = world.mint("ann", TWO_MODELS).await;
    let limits = json!({"model": ["claude-*", "gpt-4o"]});
    assert_eq!(world.ok(&key, "GET /me").await["limit_to"], limits);
    let reply = world.send(&key, "GET /chat/gpt-4o").await;
    let caller = reply.caller();
    for (model, may) in [("claude-small", true), ("llama", false)] {
        let rule = rule!(perm = "models:use", resource("model", model));
        assert_eq!(caller.may(&rule).await.unwrap(), may);
    }

    let filter = caller.filter(rule!(perm = "models:list", resource("model")));
    let (plan, log) = logged(filter.plan()).await;
    let has = |plan: &Plan, leaf: &str| format!("{plan:?}").contains(leaf);
    let (plan, whole) = (plan.unwrap(), filter.plan_with_prefixes().await.unwrap());
    assert!(
        has(&plan, "gpt-4o") && !has(&plan, "IdStartsWith"),
        "{plan:?}"
    );
    assert!(has(&whole, r#"IdStartsWith(["claude-"])"#), "{whole:?}");
    assert!(log.contains("plan_with_prefixes"), "{log}");
}

#[tokio::test]
async fn an_explanation_names_the_limit_that_refuses() {
    let world = gateway().await;
    let ask = |fields: &str| {
        format!(r#"POST /explain {{"user": "ann", "rule": "perm = \"models:use\"", {fields}}}"#)
    };
    for (fields, verdict, note) in [
        (r#""token_tenant": "search""#, "allow", ""),
        (
            r#""token_tenant": "search", "tenant": "ads""#,
            "deny",
            "only in search and below",
        ),
        (
            r#""limit_to": {"model": ["a*"]}, "resource": "model/b""#,
            "deny",
            "has `a*`",
        ),
    ] {
        let answer = world.ok("ann", &ask(&format!("{FULL}, {fields}"))).await;
        assert_eq!(answer["verdict"], verdict);
        assert!(answer["notes"].to_string().contains(note), "{answer}");
    }
    let elsewhere = ask(&format!(r#"{FULL}, "token_tenant": "globex""#));
    world.refused(403, "ann", &elsewhere).await;
    let message = world
        .refused(422, "ann", &ask(r#""token_tenant": "search""#))
        .await;
    assert!(message.contains("`scopes`"), "{message}");
}

/// Names a user, and binds them to `search` and one model.
struct Header;

impl Authenticator for Header {
    async fn authenticate(
        &self,
        token: Option<&str>,
        _: &http::request::Parts,
    ) -> Result<Option<Identity>, AuthError> {
        let limited = (Credential::session().with_tenant("search"))
            .with_limit_to("model", ["gpt-*", "llama"])
            .with_limit_to("model", ["gpt-4o", "claude-*"]);
        let user = token.and_then(|token| token.strip_prefix("own "));
        Ok(user.map(|user| Identity::new(user, limited)))
    }
}

#[tokio::test]
async fn an_authenticator_and_a_test_caller_set_the_limits_too() {
    let world = gateway_with(|builder| builder.authenticator(Header)).await;
    let caller = world.test.user("ann").token_tenant("search");
    let caller = caller
        .limit_to("model", ["gpt-4o"])
        .token(["full"])
        .authorization();
    for key in ["own ann", caller.strip_prefix("Bearer ").unwrap()] {
        assert_eq!(world.opened(key, "/in", &DOCS).await, ["search", "beta"]);
        assert_eq!(world.opened(key, "/chat", &MODELS).await, ["gpt-4o"]);
        let reply = call(&world.app, "POST /tokens").bearer(key);
        let reply = reply
            .json(format!(r#"{{"name": "ci", {FULL}}}"#))
            .send()
            .await;
        assert_eq!(reply.json()["reason"], "beyond_token");
    }
    // What was cached for a limited session is not taken for the user in person.
    world.status_by_key("own ann", "GET /me").await;
    let in_ads = rule!(perm = "docs:read", tenant = "ads");
    world.test.authz().check_user("ann", &in_ads).await.unwrap();
}
