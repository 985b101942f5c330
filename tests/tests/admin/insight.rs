use authz_tests::{TENANTS, text};
use serde_json::json;

use crate::api::*;

#[tokio::test]
async fn the_audit_log_says_who_changed_what_to_both_tenants() {
    let world = World::new(TENANTS).await;
    let before = world.ok("partner_admin", "GET /users/tenant_viewer").await;
    for _ in 0..2 {
        world
            .ok(
                "partner_admin",
                r#"PATCH /users/tenant_viewer {"tenant": "globex"}"#,
            )
            .await;
    }
    for tenant in ["acme", "globex"] {
        let log = world
            .ok("partner_admin", &format!("GET /audit?tenant={tenant}"))
            .await;
        let [entry] = &log["items"].as_array().unwrap()[..] else {
            panic!("one change, one entry: {log}");
        };
        let facts = ["actor", "action", "target", "at"].map(|field| text(&entry[field]));
        assert_eq!(
            facts,
            [
                "partner_admin",
                "user.update",
                "tenant_viewer",
                "2027-01-01T00:00:00Z"
            ]
        );
        assert_eq!(entry["before"]["roles"], before["roles"]);
        assert_eq!(
            [&entry["before"]["tenant"], &entry["after"]["tenant"]],
            ["acme", "globex"]
        );
    }
    let newest = world.ok("super_admin", "GET /audit?limit=1").await;
    let older = format!("GET /audit?after={}", text(&newest["next"]));
    assert_eq!(
        world.listed("super_admin", &older, "action").await,
        ["directory.seed"]
    );
}

#[tokio::test]
async fn explain_gives_the_verdict_and_its_grounds() {
    let world = World::new(TENANTS).await;
    let ask = |question| format!("POST /explain {question}");
    let explain = async |question| world.ok("tenant_admin", &ask(question)).await;
    let mapped = explain(json!({"user": "mapped", "rule": r#"perm = "users:manage""#})).await;
    assert_eq!(mapped["verdict"], "allow");
    assert!(mapped["terms"].to_string().contains("acme-ops"), "{mapped}");
    let capped = json!({"user": "mapped", "rule": r#"perm = "users:manage""#, "scopes": []});
    assert_eq!(explain(capped).await["verdict"], "deny");
    for (user, verdict) in [("staffer", "allow"), ("intern", "deny")] {
        let rule = r#"perm = "scaimatrix:search", acl = "read""#;
        let question = json!({"user": user, "rule": rule, "resource": "document/salaries"});
        assert_eq!(explain(question).await["verdict"], verdict);
    }
    let abroad = json!({"user": "mapped", "rule": "authenticated", "tenant": "globex"});
    world.refused(403, "tenant_admin", &ask(abroad)).await;
    for rule in ["perm = ", r#"perm = "no:such""#] {
        let bad = ask(json!({"user": "mapped", "rule": rule}));
        assert!(
            world
                .refused(422, "tenant_admin", &bad)
                .await
                .starts_with("`rule`: ")
        );
    }
}

#[tokio::test]
async fn a_review_finds_every_holder_by_every_path() {
    let world = World::new(TENANTS).await;
    let cases = TENANTS.cases();
    for permission in TENANTS.policy().permissions() {
        for tenant in ["acme", "globex", "initech"] {
            let mut expected = Vec::new();
            for user in cases.users() {
                let me = world
                    .ok(user.id.as_str(), &format!("GET /me?tenant={tenant}"))
                    .await;
                if me
                    .to_string()
                    .contains(&format!("\"{}\"", permission.name()))
                {
                    expected.push(user.id.to_string());
                }
            }
            expected.sort();
            let review = format!(
                "GET /access-review?tenant={tenant}&permission={}",
                permission.name()
            );
            assert_eq!(
                world.listed("super_admin", &review, "user").await,
                expected,
                "{review}"
            );
        }
    }
    let review = "GET /access-review?permission=webhooks:manage";
    let first = world.ok("tenant_admin", &format!("{review}&limit=1")).await;
    assert_eq!(first["next"], "mapped");
    assert!(
        first["items"][0]["through"]
            .to_string()
            .contains("acme-ops"),
        "{first}"
    );
    world
        .refused(403, "tenant_admin", &format!("{review}&tenant=globex"))
        .await;
    world
        .ok(
            "super_admin",
            r#"POST /users {"id": "rival", "tenant": "initech", "roles": ["tenant_admin"]}"#,
        )
        .await;
    assert_eq!(world.listed("rival", review, "user").await, ["rival"]);
}
