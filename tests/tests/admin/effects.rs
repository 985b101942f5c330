//! An edit that is answered 2xx has had the effect that it names. Any other says why not.

use authz_layer::directory::{Binding, Group, Tenant, User};
use authz_tests::{APPS, GATEWAY, LLM, Model, TENANTS, add_user, text};
use serde_json::{Value, json};

use crate::api::*;

fn patch(path: &str, field: &str, edit: Value) -> String {
    format!("PATCH /{path} {}", json!({field: edit}))
}

fn add(path: &str, field: &str, item: impl Into<Value>) -> String {
    patch(path, field, json!({"add": [item.into()]}))
}

fn remove(path: &str, field: &str, item: &str) -> String {
    patch(path, field, json!({"remove": [item]}))
}

#[tokio::test]
async fn removing_a_permission_that_a_pattern_gives_leaves_the_others() {
    let world = World::new(GATEWAY).await;
    let mut expected = world.ok("admin", "GET /roles/Viewer").await["permissions"].take();
    (expected.as_array_mut().unwrap()).retain(|name| name != "Users:View");
    let edit = json!({"add": ["Logs:View"], "remove": ["Users:View"]});
    for _ in 0..2 {
        let line = patch("roles/Viewer", "grants", edit.clone());
        assert_eq!(world.ok("admin", &line).await["permissions"], expected);
    }
    assert!(!world.holds("viewer", "Users:View").await);

    let all_but_one = json!({"add": ["Plugins:*"], "remove": ["Plugins:Delete"]});
    let line = patch("users/ops", "grants", all_but_one);
    assert_eq!(
        world.ok("admin", &line).await["grants"],
        json!(["Plugins:View", "Plugins:Create", "Plugins:Update"])
    );
    let only_one = json!({"add": ["Plugins:View"], "remove": ["Plugins:*"]});
    let line = patch("users/ops", "grants", only_one);
    assert_eq!(
        world.ok("admin", &line).await["grants"],
        json!(["Plugins:View"])
    );

    for (edit, why) in [
        (json!({"remove": ["Logs:view"]}), "did you mean `Logs:View`"),
        (
            json!({"add": ["Logs:View"], "remove": ["Logs:View"]}),
            "both",
        ),
        (
            json!({"add": ["Users:*"], "remove": ["*:View"]}),
            "contradict",
        ),
    ] {
        let line = patch("roles/Ops", "grants", edit);
        let message = world.refused(422, "admin", &line).await;
        assert!(
            message.starts_with("`grants`: ") && message.contains(why),
            "{message}"
        );
    }
}

#[tokio::test]
async fn a_permission_that_would_stay_is_not_removed() {
    let world = World::new(TENANTS).await;
    for (permission, why) in [
        ("models:list", "inherited from `tenant_user`"),
        ("scaibot:manage", "`all_modules`"),
    ] {
        let line = remove("roles/tenant_admin", "grants", permission);
        let message = world.refused(409, "super_admin", &line).await;
        assert!(message.contains(why), "{message}");
    }

    let world = World::seeded(APPS, APPS.builder(store().await).app("modgud")).await;
    let line = remove("roles/Todo%20Admin", "grants", "write");
    assert_eq!(
        world.refused(409, "root", &line).await,
        "`grants`: `acme-tasks:todo:admin` implies `acme-tasks:todo:write`; remove that too"
    );
    let line = remove("roles/Tasks%20Editor", "grants", "acme-tasks:todo:write");
    assert_eq!(world.ok("root", &line).await["grants"], json!(["read"]));
}

#[tokio::test]
async fn a_pattern_is_spelt_out_with_the_modules_that_are_off() {
    let world = World::new(TENANTS).await;
    let role = "roles/analytics";
    world.ok("super_admin", &add(role, "grants", "*")).await;
    let line = remove(role, "grants", "models:use");
    let grants = world.ok("super_admin", &line).await["grants"].take();
    assert!(
        grants
            .as_array()
            .unwrap()
            .contains(&json!("scaibunker:execute"))
    );
    // It is in the list, and gives nothing.
    let line = add(role, "grants", "scaiqueue:publish");
    world.refused(422, "super_admin", &line).await;
}

#[tokio::test]
async fn removing_a_role_by_a_name_that_it_is_not_held_under_says_what_is_held() {
    let world = World::new(GATEWAY).await;
    for (user, name, held) in [
        ("developer", "developer", "`Developer`"),
        ("auditor", "Audit reader", "`Auditor` (Audit reader)"),
        ("project-developer", "Developer", "`Developer@search`"),
        (
            "project-developer",
            "Developer@serach",
            "`Developer@search`",
        ),
        ("admin", "Admin@search", "`Admin`"),
    ] {
        let line = remove(&format!("users/{user}"), "roles", name);
        let message = world.refused(422, "admin", &line).await;
        assert!(
            message.starts_with("`roles`: ") && message.ends_with(held),
            "{message}"
        );
    }
    let line = remove("groups/engineering", "roles", "developer");
    world.refused(422, "admin", &line).await;

    let line = remove("users/sso-engineer", "roles", "Developer");
    let message = world.refused(409, "admin", &line).await;
    assert!(message.contains("comes from a group"), "{message}");
    for name in ["Viewer", "Ops", "Developer@billing"] {
        let line = remove("users/project-developer", "roles", name);
        assert_eq!(
            world.ok("admin", &line).await["roles"][0]["tenant"],
            "search"
        );
    }
}

#[tokio::test]
async fn a_role_is_shortened_by_removing_and_adding_it_at_once() {
    let world = World::new(GATEWAY).await;
    let until = |year| json!({"role": "Developer", "until": format!("{year}-01-01T00:00:00Z")});
    for path in ["users/developer", "groups/engineering"] {
        let line = add(path, "roles", until(2030));
        let message = world.refused(409, "admin", &line).await;
        assert!(message.contains("`remove` it and `add` it"), "{message}");
        let shorten = json!({"remove": ["Developer"], "add": [until(2030)]});
        for (line, end) in [
            (patch(path, "roles", shorten), "2030-01-01T00:00:00Z"),
            (add(path, "roles", until(2031)), "2031-01-01T00:00:00Z"),
        ] {
            let roles = world.ok("admin", &line).await["roles"].take();
            assert_eq!(
                roles,
                json!([{"role": "Developer", "tenant": null, "until": end}])
            );
        }
        world
            .refused(409, "admin", &add(path, "roles", until(2030)))
            .await;
    }
    let binding = Binding::new("Viewer").until("2030-01-01T00:00:00Z".parse().unwrap());
    let from_code = (world.admin).update_user("viewer", None, |user| user.roles.push(binding));
    assert_eq!(from_code.await.unwrap_err().status(), 409);
}

#[tokio::test]
async fn adding_again_what_has_stopped_counting_is_refused() {
    let world = World::new(TENANTS).await;
    world.ok("tenant_admin", "DELETE /roles/analytics").await;
    world.ok("tenant_admin", "DELETE /groups/staff").await;
    for (path, field, item) in [
        ("users/analyst", "roles", "analytics"),
        ("users/staffer", "groups", "staff"),
        ("groups/interns", "member_of", "staff"),
    ] {
        world
            .refused(422, "tenant_admin", &add(path, field, item))
            .await;
        let left = world.ok("tenant_admin", &remove(path, field, item)).await;
        assert!(!left[field].to_string().contains(item), "{left}");
    }
}

#[tokio::test]
async fn a_member_who_would_stay_in_is_not_removed() {
    let world = World::new(TENANTS).await;
    let refused = async |line: &str| world.refused(409, "tenant_admin", line).await;
    let (delete, unlist) = (
        "DELETE /groups/acme-ops/members/mapped",
        &remove("users/mapped", "groups", "acme-ops"),
    );
    for line in [delete, unlist] {
        assert!(
            refused(line)
                .await
                .contains("identity provider keeps the user")
        );
    }
    world
        .ok("tenant_admin", "PUT /groups/acme-ops/members/mapped")
        .await;
    refused(delete).await;
    assert_eq!(world.ok("tenant_admin", unlist).await["groups"], json!([]));

    let nested = refused("DELETE /groups/staff/members/intern").await;
    assert!(nested.contains("through another group"), "{nested}");
    world
        .ok("tenant_admin", "DELETE /groups/staff/members/author")
        .await;
    let misspelt = remove("users/staffer", "groups", "Staff");
    world.refused(422, "tenant_admin", &misspelt).await;
}

#[tokio::test]
async fn turning_off_a_misspelt_module_suggests_the_right_one() {
    let world = World::new(TENANTS).await;
    let off = |module| remove("tenants/acme", "modules", module);
    assert_eq!(
        world.refused(422, "tenant_admin", &off("scaibott")).await,
        "`modules`: unknown module `scaibott`; did you mean `scaibot`?"
    );
    world.ok("tenant_admin", &off("scaiqueue")).await;
}

#[tokio::test]
async fn a_consent_that_limits_no_request_is_pointed_out() {
    let world = World::new(LLM).await;
    let mint = |consent| {
        let token = json!({"name": "ci", "scopes": ["User"], "consent": [consent]});
        format!("POST /tokens {token}")
    };
    assert!(world.ok("power", &mint("mcp/power-files")).await["warnings"].is_null());
    let minted = world.ok("power", &mint("model/llama")).await;
    let warning = text(&minted["warnings"][0]);
    assert!(
        warning.contains("`model/llama` limits no request"),
        "{warning}"
    );
    let rotate = format!("POST /tokens/{}/rotate", text(&minted["id"]));
    let rotated = world.ok("power", &rotate).await;
    assert_eq!(rotated["warnings"], minted["warnings"]);
    assert!(world.holds(&text(&rotated["token"]), "models:use").await);
}

#[tokio::test]
async fn an_action_obeys_its_version() {
    let world = World::new(GATEWAY).await;
    world
        .ok("admin", &add("roles/Viewer", "grants", "Users:Create"))
        .await;
    for (action, record) in [
        ("POST /users/ops/archive", "users/ops"),
        ("POST /users/ops/unarchive", "users/ops"),
        ("POST /roles/Viewer/reset", "roles/Viewer"),
        ("DELETE /roles/Ops", "roles/Ops"),
        ("DELETE /groups/engineering", "groups/engineering"),
    ] {
        let at = |version: &Value| format!("{action} {}", json!({"version": version}));
        let stale = world.refused(409, "admin", &at(&json!(999))).await;
        assert!(stale.starts_with("`version`: "), "{stale}");
        let read = world.ok("admin", &format!("GET /{record}")).await;
        world.ok("admin", &at(&read["version"])).await;
    }
}

#[tokio::test]
async fn every_route_that_changes_something_refuses_an_unknown_field() {
    let parts = ["apps", "service_accounts", "erasure"];
    let world = World::new(Model(opening(TENANTS.0, &parts, "users:manage"), TENANTS.1)).await;
    let table = authz_layer::manage::router::<()>().table(world.test.authz());
    let routes = Vec::from_iter(table.unwrap().routes().iter().map(ToString::to_string));
    for route in routes.iter().filter(|route| !route.starts_with("GET")) {
        let line = format!(r#"{} {{"force": true}}"#, route.replace(['{', '}'], ""));
        let message = world.refused(422, "super_admin", &line).await;
        assert!(message.contains("`force`"), "{route}: {message}");
    }
}

#[tokio::test]
async fn a_new_id_cannot_pass_for_another() {
    let stored = format!(
        "{}\n[users.\"old \\u200b\"]\n[groups.\"e\\u0301\"]\n",
        TENANTS.1
    );
    let world = World::new(Model(
        opening(TENANTS.0, &["apps"], "users:manage"),
        stored.leak(),
    ))
    .await;
    for (kind, field) in [
        ("users", "id"),
        ("groups", "id"),
        ("tenants", "id"),
        ("apps", "client"),
    ] {
        let create = |id: &str| format!("POST /{kind} {}", json!({field: id}));
        world.ok("super_admin", &create("jos\u{e9} m")).await;
        for id in [
            "jose\u{301} m",
            " ada",
            "ada ",
            "a\u{200b}da",
            "a\u{a0}da",
            "ada\u{3164}",
            "\u{202e}ada",
            "\u{212b}da",
        ] {
            let message = world.refused(422, "super_admin", &create(id)).await;
            assert!(message.starts_with(&format!("`{field}`: ")), "{message}");
        }
    }
    let role = |name: &str| format!("POST /roles {}", json!({"name": name}));
    world
        .refused(409, "tenant_admin", &role("tenant_\u{200d}admin"))
        .await;
    world
        .refused(422, "tenant_admin", &role("Cafe\u{301}"))
        .await;
    assert!(world.admin.create_user(User::new("ada ")).await.is_err());

    world
        .ok("super_admin", "PUT /groups/e%CC%81/members/old%20%E2%80%8B")
        .await;
    world
        .ok("super_admin", "POST /users/old%20%E2%80%8B/archive")
        .await;
}

#[tokio::test]
async fn a_user_who_moves_leaves_the_old_tenant_s_groups() {
    let world = World::new(TENANTS).await;
    for (id, tenant) in [("northern", Some("north")), ("everybody", None)] {
        let mut group = Group::new(id);
        group.tenant = tenant.map(Into::into);
        world.admin.create_group(group).await.unwrap();
        world.admin.set_member(id, "no-search", true).await.unwrap();
    }
    (world.admin.set_member("acme-ops", "no-search", true).await).unwrap();
    let and_stay = r#"PATCH /users/no-search {"tenant": "globex", "groups": {"add": ["staff"]}}"#;
    world.refused(409, "partner_admin", and_stay).await;

    for (actor, home, groups) in [
        ("partner_admin", "globex", json!(["northern", "everybody"])),
        ("super_admin", "initech", json!(["everybody"])),
    ] {
        let line = patch("users/no-search", "tenant", json!(home));
        assert_eq!(world.ok(actor, &line).await["groups"], groups);
        let in_acme = world.ok("no-search", "GET /me?tenant=acme").await;
        assert_eq!(in_acme["roles"], json!([]));
    }
}

#[tokio::test]
async fn the_first_tenant_needs_somebody_who_can_still_manage_what_has_none() {
    let directory = "[users]\nada = { roles = [\"tenant_admin\"] }\n\
        gone = { roles = [\"super_admin\"], archived = true }\n\
        brief = { roles = [{ role = \"super_admin\", until = 2030-01-01T00:00:00Z }] }\n\
        bob = { roles = [\"tenant_user\"] }\n";
    let world = World::new(Model(TENANTS.0, directory)).await;
    for line in [r#"POST /tenants {"id": "acme"}"#, "POST /tenants"] {
        let message = world.refused(409, "ada", line).await;
        assert!(message.contains("platform role"), "{message}");
        world.refused(403, "bob", line).await;
    }
    let root = User::new("root").role("super_admin");
    add_user(&world.admin, root).await;
    world.ok("ada", r#"POST /tenants {"id": "acme"}"#).await;

    let world = World::new(Model(TENANTS.0, directory)).await;
    world
        .admin
        .create_tenant(Tenant::new("acme"))
        .await
        .unwrap();
}

#[tokio::test]
async fn an_admin_copies_no_right_into_a_binding_of_their_own() {
    let world = World::new(TENANTS).await;
    let own = add("users/mapped", "roles", "tenant_admin");
    let message = world.refused(403, "mapped", &own).await;
    assert!(message.contains("ask another administrator"), "{message}");

    let me = "users/tenant_admin";
    world
        .ok("super_admin", &add(me, "grants", "routing:manage"))
        .await;
    let role = r#"POST /roles {"name": "Routing", "grants": ["routing:manage"]}"#;
    let id = world.ok("tenant_admin", role).await["id"].take();
    world
        .refused(403, "tenant_admin", &add(me, "roles", id))
        .await;

    world
        .ok("tenant_admin", &add(me, "roles", "analytics"))
        .await;
    let step_down = json!({"add": ["tenant_user"], "remove": ["tenant_admin"]});
    world
        .ok("tenant_admin", &patch(me, "roles", step_down))
        .await;
    assert!(!world.holds("tenant_admin", "users:manage").await);
}

#[tokio::test]
async fn an_admin_by_a_group_copies_no_right_into_a_policy_role_of_their_own() {
    let world = World::new(GATEWAY).await;
    for line in [
        r#"POST /groups {"id": "deputies", "roles": ["Admin"]}"#,
        r#"POST /users {"id": "deputy", "roles": ["Viewer"], "groups": ["deputies"]}"#,
    ] {
        world.ok("admin", line).await;
    }
    let widen = |role| add(role, "grants", "Settings:Update");
    let message = world.refused(403, "deputy", &widen("roles/Viewer")).await;
    assert!(message.contains("ask another administrator"), "{message}");
    world.ok("deputy", &widen("roles/Developer")).await;
    world.ok("admin", &widen("roles/Viewer")).await;
}

#[tokio::test]
async fn a_guest_sees_the_state_of_their_request() {
    let world = World::new(LLM).await;
    let (own, ask) = (
        "GET /access-requests/stranger",
        r#"POST /access-requests {"message": "Hi"}"#,
    );
    world.refused(404, "stranger", own).await;
    for (answer, state) in [
        ("deny", "denied"),
        (r#"approve {"roles": ["User"]}"#, "approved"),
    ] {
        world.ok("stranger", ask).await;
        for reader in ["stranger", "manager"] {
            assert_eq!(world.ok(reader, own).await["state"], "pending");
        }
        let answer = format!("POST /access-requests/stranger/{answer}");
        world.ok("manager", &answer).await;
        let seen = world.ok("stranger", own).await;
        assert_eq!([&seen["state"], &seen["message"]], [state, ""]);
        world.refused(404, "manager", &answer).await;
        world.refused(403, "guest", own).await;
        assert!(
            world
                .listed("manager", "GET /access-requests", "user")
                .await
                .is_empty()
        );
    }
}

#[tokio::test]
async fn start_up_warns_until_only_the_platform_creates_a_provider_s_users() {
    let reserved = format!("platform_creates_users = true\n{}", TENANTS.0);
    let reserved = Model(reserved.leak(), TENANTS.1);
    let create = r#"POST /users {"id": "not-yet-seen"}"#;
    for (model, shares_ids, warns, status) in [
        (TENANTS, false, false, 201),
        (TENANTS, true, true, 201),
        (reserved, true, false, 403),
    ] {
        let mut issuer = authz_layer::jwt::Issuer::new("https://id.example", "api").secret([7; 32]);
        if shares_ids {
            issuer = issuer.subjects_are_user_ids();
        }
        let builder = model.builder(store().await).issuer(issuer);
        let (world, log) = authz_tests::logged(World::seeded(model, builder)).await;
        assert_eq!(log.contains("platform_creates_users"), warns, "{log}");
        assert_eq!(world.send("tenant_admin", create).await.status, status);
        world
            .ok("super_admin", r#"POST /users {"id": "ada"}"#)
            .await;
    }
}
