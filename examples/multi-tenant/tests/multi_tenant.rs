//! The real binary, over a real socket.

mod jobs;

use demo::testing::{Server, reply};
use serde_json::{Value, json};

const ADMINS: [&str; 2] = ["tenant_admin", "tenant_admin-token"];

fn start() -> Server {
    Server::start(env!("CARGO_BIN_EXE_multi-tenant"), &[])
}

fn role(name: &str, core: &[&str], module: &[&str]) -> Value {
    json!({
        "name": name,
        "slug": "analytics",
        "description": "Reads the tenant's usage",
        "core_permissions": core,
        "module_permissions": module,
    })
}

#[tokio::test]
async fn rights_stop_at_the_tenants_that_a_role_reaches() {
    let server = start();
    assert_eq!(server.paste_curl_lines().await, [200, 401, 403, 200]);
    server
        .expect(&[
            ("tenant_viewer", "GET /v1/models", 200),
            ("tenant_user", "GET /v1/tenants/acme/usage", 403),
            ("analyst", "GET /v1/tenants/acme/usage", 200),
            ("mapped", "GET /v1/tenants/acme/usage", 200),
            ("mapped-elsewhere", "GET /v1/tenants/globex/usage", 403),
            ("partner_viewer", "GET /v1/tenants/globex/usage", 200),
            ("partner_admin", "GET /v1/tenants/initech/usage", 403),
            ("super_admin", "GET /v1/tenants/initech/usage", 200),
            ("bot-builder", "GET /v1/tenants/acme/bots", 200),
            ("bot-builder", "GET /v1/tenants/globex/bots", 403),
            ("tenant_admin", "GET /v1/platform/sandboxes", 403),
            ("super_admin", "GET /v1/platform/sandboxes", 200),
            ("tenant_admin", "GET /v1/users/mapped-elsewhere", 404),
            ("partner_admin", "GET /v1/users/mapped-elsewhere", 200),
        ])
        .await;
}

#[tokio::test]
async fn the_usage_says_who_may_set_that_tenant_s_budget() {
    let server = start();
    let give = r#"PATCH /v1/users/tenant_admin {"roles": {"add": ["partner_viewer@north"]}}"#;
    server.ok("super_admin", give).await;
    for (tenant, expected) in [("acme", true), ("globex", false)] {
        let route = format!("GET /v1/tenants/{tenant}/usage");
        let usage = server.ok("tenant_admin", &route).await;
        assert_eq!(usage["data"]["may_set_budget"], expected, "{tenant}");
    }
}

#[tokio::test]
async fn acls_filter_a_search() {
    let server = start();
    for (caller, query, expected) in [
        ("staffer", "", json!(["handbook", "salaries"])),
        ("staffer", "?q=sal", json!(["salaries"])),
        ("intern", "", json!(["diary", "handbook", "onboarding"])),
        ("tenant_admin", "", json!([])),
    ] {
        let found = server
            .call(caller, &format!("GET /v1/documents/search{query}"))
            .await;
        assert_eq!(found.body["data"], expected, "{caller}");
    }
    server
        .expect(&[
            ("no-search", "GET /v1/documents/search", 403),
            ("staffer", "GET /v1/documents/salaries", 200),
            ("intern", "GET /v1/documents/salaries", 403),
            ("intern", "GET /v1/documents/missing", 403),
        ])
        .await;
}

#[tokio::test]
async fn successes_and_refusals_come_in_the_envelope() {
    let server = start();
    for caller in ADMINS {
        let me = server.call(caller, "GET /v1/me").await.body;
        let has = |list: &str, name| me["data"][list].as_array().unwrap().contains(&json!(name));
        assert_eq!(me["status"], "ok");
        assert_eq!(me["data"]["user_id"], "tenant_admin");
        assert_eq!(me["data"]["tenant_id"], "acme");
        assert!(me["data"]["email"].is_string());
        assert!(has("permissions", "users:manage") && has("module_permissions", "scaibot:manage"));
        // The scope `full` has no ceiling role, so its token has permissions but no role.
        assert_eq!(has("roles", "tenant_admin"), caller == "tenant_admin");
    }
    let refusal = server
        .call("tenant_user", "POST /v1/custom-roles")
        .await
        .body;
    assert_eq!(refusal["status"], "error");
    assert_eq!(refusal["error"]["code"], "AUTHZ_PERMISSION_DENIED");
    assert!(!refusal.to_string().contains("users:manage"));
}

#[tokio::test]
async fn an_admin_makes_a_custom_role_and_assigns_it() {
    for admin in ADMINS {
        let server = start();
        let new = role(
            "Usage readers",
            &["accounting:view_tenant", "models:list"],
            &[],
        );
        let created = server.send(admin, "POST /v1/custom-roles", new).await;
        assert_eq!(created.status, 201, "{created:?}");

        for (ids, usage) in [(json!([created.body["data"]["id"]]), 200), (json!([]), 403)] {
            // What `curl -d` sends when it is given no content type.
            let request = (server.request(admin, "PUT /v1/users/tenant_viewer/roles"))
                .header("content-type", "application/x-www-form-urlencoded")
                .body(json!({"roles": ["tenant_user"], "custom_role_ids": ids}).to_string());
            assert_eq!(reply(request).await.status, 200);
            let read = server
                .call("tenant_viewer", "GET /v1/tenants/acme/usage")
                .await;
            assert_eq!(read.status, usage);
        }
    }
}

#[tokio::test]
async fn the_adapters_give_no_more_than_the_caller_may() {
    let server = start();
    let (create, assign) = ("POST /v1/custom-roles", "PUT /v1/users/tenant_user/roles");
    for (route, body, expected) in [
        (create, role("Not held", &["models:manage"], &[]), 403),
        (
            create,
            role("Module is off", &[], &["scaiqueue:publish"]),
            422,
        ),
        (create, role("Module is on", &[], &["scaibot:manage"]), 201),
        (create, role("Module is on", &[], &[]), 409),
        (create, json!({"name": "Misspelt", "permissions": []}), 422),
        (assign, json!({"roles": ["super_admin"]}), 403),
        (
            assign,
            json!({"roles": [], "custom_role_ids": ["nothing"]}),
            422,
        ),
        (assign, json!({"roles": [], "version": 999}), 409),
        (assign, json!({}), 422),
        ("PUT /v1/users/super_admin/roles", json!({"roles": []}), 403),
        (
            "PUT /v1/users/stray-analyst/roles",
            json!({"roles": []}),
            404,
        ),
    ] {
        let reply = server.send("tenant_admin", route, body.clone()).await;
        assert_eq!(reply.status, expected, "{route} {body}: {reply:?}");
        assert_eq!(reply.body["status"] == "ok", expected == 201);
    }
    let me = server.call("tenant_user", "GET /v1/me").await.body;
    assert_eq!(me["data"]["roles"], json!(["tenant_viewer", "tenant_user"]));
}

#[tokio::test]
async fn a_role_that_stays_keeps_its_tenant() {
    let server = start();
    let body = json!({"roles": ["partner_viewer"]});
    assert_eq!(
        server
            .send("super_admin", "PUT /v1/users/two-roles/roles", body)
            .await
            .status,
        200
    );
    server
        .expect(&[
            ("two-roles", "GET /v1/tenants/globex/usage", 200),
            ("two-roles", "POST /v1/tokens", 403),
        ])
        .await;
}

#[tokio::test]
async fn a_provider_pushes_users_into_its_own_tenant() {
    let server = start();
    let create = r#"POST /scim/v2/Users {"userName": "ada", "externalId": "ada", "roles": [{"value": "tenant_user"}]}"#;
    (server.expect(&[("tenant_admin", create, 401), ("scim", create, 201)])).await;
    let ada = "GET /v1/users/https:%2F%2Fpeople.example.com%23ada";
    assert_eq!(server.ok("tenant_admin", ada).await["tenant"], "acme");

    let listed = server.ok("tenant_admin", "GET /v1/connections").await;
    let id = listed["items"][0]["id"].as_str().unwrap();
    let rotate = format!("POST /v1/connections/{id}/rotate {{}}");
    (server.expect(&[
        ("tenant_user", &rotate, 403),
        ("tenant_admin", &rotate, 201),
        ("scim", create, 401),
    ]))
    .await;
}

#[tokio::test]
async fn it_is_ready_and_its_manifest_is_current() {
    let (program, folder) = (
        env!("CARGO_BIN_EXE_multi-tenant"),
        env!("CARGO_MANIFEST_DIR"),
    );
    demo::testing::check_manifest_and_readiness(program, folder, true).await;
}
