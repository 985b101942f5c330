//! Each kind of record, from its creation to the request that it binds.

use authz_layer::directory::{Group, Tenant, User};
use authz_tests::{GATEWAY, LLM, Model, PLATFORM, TENANTS, add_user, text};
use serde_json::json;

use crate::api::*;

#[tokio::test]
async fn a_custom_role_is_created_bound_edited_and_soft_deleted() {
    let world = World::new(TENANTS).await;
    let (_, admin) = world.mint("tenant_admin", r#""scopes": ["full"]"#).await;
    let create = r#"POST /roles {"name": "Routing", "grants": ["routing:view"]}"#;
    let role = world.ok(&admin, create).await;
    assert_eq!(
        (&role["tenant"], &role["permissions"]),
        (&json!("acme"), &json!(["routing:view"]))
    );
    let id = text(&role["id"]);
    assert_eq!(world.ok(&admin, &format!("GET /roles/{id}")).await, role);
    assert_eq!(
        world.refused(409, &admin, create).await,
        "`name`: it is already taken"
    );

    assert!(!world.holds("tenant_user", "routing:view").await);
    world
        .ok(
            &admin,
            &format!(r#"PATCH /users/tenant_user {{"roles": {{"add": ["{id}"]}}}}"#),
        )
        .await;
    assert!(world.holds("tenant_user", "routing:view").await);
    world
        .ok(
            &admin,
            &format!(r#"PATCH /roles/{id} {{"grants": {{"add": ["scaibot:manage"]}}}}"#),
        )
        .await;
    assert!(world.holds("tenant_user", "scaibot:manage").await);
    let disabled = format!(r#"PATCH /roles/{id} {{"grants": {{"add": ["scaibunker:execute"]}}}}"#);
    world.refused(422, &admin, &disabled).await;

    world
        .ok(
            &admin,
            r#"PATCH /tenants/acme {"modules": {"remove": ["scaibot"]}}"#,
        )
        .await;
    assert!(!world.holds("tenant_user", "scaibot:manage").await);
    world.ok(&admin, &format!("DELETE /roles/{id}")).await;
    assert!(!world.holds("tenant_user", "routing:view").await);
    assert_eq!(
        world.ok(&admin, "GET /users/tenant_user").await["roles"][1]["role"],
        id
    );
    world
        .refused(404, &admin, &format!("GET /roles/{id}"))
        .await;
    assert_ne!(world.ok(&admin, create).await["id"], id);
    assert!(!world.holds("tenant_user", "routing:view").await);
}

#[tokio::test]
async fn a_policy_role_is_customised_and_reset_but_never_deleted() {
    let world = World::new(GATEWAY).await;
    let original = world.ok("viewer", "GET /roles/Viewer").await;
    let edit = r#"PATCH /roles/Viewer {"grants": ["Logs:View"], "version": 0}"#;
    world.refused(403, "viewer", edit).await;
    let customised = world.ok("admin", edit).await;
    assert_eq!(customised["permissions"], json!(["Logs:View"]));
    assert_eq!(world.ok("admin", "GET /roles/Viewer").await, customised);
    assert!(!world.holds("viewer", "Users:View").await);

    world.refused(409, "admin", "DELETE /roles/Viewer").await;
    world
        .refused(409, "admin", r#"PATCH /roles/Viewer {"name": "Other"}"#)
        .await;
    world
        .refused(409, "admin", "POST /roles/Auditor/reset")
        .await;
    assert_eq!(
        world.ok("admin", "POST /roles/Viewer/reset").await,
        original
    );
    assert!(world.holds("viewer", "Users:View").await);
}

#[tokio::test]
async fn a_grant_that_left_the_policy_is_ignored_reported_and_kept() {
    let world = World::new(GATEWAY).await;
    let smaller = GATEWAY
        .0
        .replace("Cluster = [", "Nodes = [")
        .replace("Cluster:View", "Nodes:View");
    let authz = world.test.authz();
    authz
        .reload(smaller.parse::<authz_layer::Policy>().unwrap())
        .unwrap();
    let edited = world
        .ok(
            "admin",
            r#"PATCH /roles/Ops {"grants": {"add": ["Users:View"]}}"#,
        )
        .await;
    assert_eq!(edited["ignored_grants"], json!(["Cluster:*"]));
    assert!(!world.holds("ops", "Nodes:View").await);
    authz.reload(GATEWAY.policy()).unwrap();
    assert!(world.holds("ops", "Cluster:View").await);
}

#[tokio::test]
async fn a_groups_members_in_other_tenants_are_not_listed() {
    let world = World::new(TENANTS).await;
    let admin = world.test.authz().admin();
    admin.create_group(Group::new("everybody")).await.unwrap();
    let loner = User::new("loner").role("tenant_admin");
    add_user(&admin, loner).await;
    for user in ["author", "loner"] {
        admin.set_member("everybody", user, true).await.unwrap();
    }
    let members = world.ok("loner", "GET /groups/everybody/members").await;
    assert_eq!(members["items"], json!(["loner"]));
}

#[tokio::test]
async fn replacing_a_groups_apps_needs_its_version() {
    let world = World::new(TENANTS).await;
    let edit = r#"PATCH /groups/acme-ops {"bound_to": ["crm"]}"#;
    let why = world.refused(428, "tenant_admin", edit).await;
    assert!(why.contains("`version`"), "{why}");
}

#[tokio::test]
async fn groups_nest_map_and_go() {
    let world = World::new(TENANTS).await;
    let admin = async |line| world.ok("tenant_admin", line).await;
    admin(r#"POST /groups {"id": "users", "roles": ["tenant_user"]}"#).await;
    admin(r#"POST /groups {"id": "team", "member_of": ["users"]}"#).await;
    admin("PUT /groups/team/members/author").await;
    assert!(world.holds("author", "models:use").await);
    assert_eq!(
        admin("GET /groups/team/members").await["items"],
        json!(["author"])
    );
    world
        .refused(
            422,
            "tenant_admin",
            r#"PATCH /groups/users {"member_of": {"add": ["team"]}}"#,
        )
        .await;
    admin("DELETE /groups/team/members/author").await;
    assert!(!world.holds("author", "models:use").await);

    admin(r#"PATCH /groups/acme-ops {"external": null}"#).await;
    assert!(!world.holds("mapped", "models:use").await);
    admin(r#"PATCH /groups/team {"external": "ops"}"#).await;
    assert!(world.holds("mapped", "models:use").await);
    assert!(!world.holds("mapped-elsewhere", "models:use").await);
    admin("DELETE /groups/users").await;
    assert!(!world.holds("mapped", "models:use").await);
    let left = world.listed("tenant_admin", "GET /groups", "id").await;
    assert_eq!(left, ["acme-ops", "interns", "staff", "team"]);
    world
        .refused(409, "tenant_admin", r#"POST /groups {"id": "users"}"#)
        .await;
}

#[tokio::test]
async fn tenants_are_created_and_moved() {
    let world = World::new(TENANTS).await;
    let child = world
        .ok("tenant_admin", r#"POST /tenants {"parent": "acme"}"#)
        .await;
    let me = format!("GET /me?tenant={}", text(&child["id"]));
    assert_eq!(
        world.ok("partner_viewer", &me).await["roles"],
        json!(["partner_viewer"])
    );
    world
        .ok("super_admin", r#"PATCH /tenants/acme {"parent": "south"}"#)
        .await;
    assert_eq!(world.ok("partner_viewer", &me).await["roles"], json!([]));
    let named = r#"POST /tenants {"id": "lab", "parent": "acme"}"#;
    world.refused(403, "tenant_admin", named).await;
    world.ok("super_admin", named).await;
    world.refused(409, "super_admin", named).await;
}

#[tokio::test]
async fn a_new_user_gets_the_default_role_and_their_creator_s_home() {
    let world = World::new(PLATFORM).await;
    let user = world
        .ok("admin", r#"POST /users {"id": "https://idp.example/|é 1"}"#)
        .await;
    assert_eq!(
        (&user["tenant"], &user["roles"][0]["role"]),
        (&json!("acme"), &json!("app"))
    );
    let path = "/users/https:%2F%2Fidp.example%2F%7C%C3%A9%201";
    world
        .ok(
            "admin",
            &format!(r#"PATCH {path} {{"roles": {{"add": ["developer@acme"]}}}}"#),
        )
        .await;
    let removed = format!(r#"PATCH {path} {{"roles": {{"remove": ["developer"]}}}}"#);
    assert_eq!(world.ok("admin", &removed).await["roles"], user["roles"]);
    world
        .refused(409, "admin", r#"POST /users {"id": "legacy"}"#)
        .await;
    world.ok("admin", "POST /users/developer/archive").await;
}

#[tokio::test]
async fn a_guest_asks_for_access_and_is_answered() {
    let world = World::new(LLM).await;
    for guest in ["guest", "stranger", "guest"] {
        world
            .ok(guest, r#"POST /access-requests {"message": "Hello"}"#)
            .await;
    }
    let open = async || {
        world
            .listed("manager", "GET /access-requests", "user")
            .await
    };
    assert_eq!(open().await, ["guest", "stranger"]);
    let approve =
        |user, role| format!(r#"POST /access-requests/{user}/approve {{"roles": ["{role}"]}}"#);
    world.refused(403, "guest", &approve("guest", "User")).await;
    world
        .refused(403, "manager", &approve("stranger", "Admin"))
        .await;
    assert!(!world.holds("stranger", "models:use").await);
    world.ok("manager", &approve("stranger", "User")).await;
    assert!(world.holds("stranger", "models:use").await);
    world
        .ok("manager", "POST /access-requests/guest/deny")
        .await;
    world
        .refused(404, "manager", &approve("guest", "User"))
        .await;

    world.ok("guest", "POST /access-requests").await;
    world.ok("manager", "POST /users/guest/archive").await;
    assert!(open().await.is_empty());
}

#[tokio::test]
async fn pages_cover_a_listing_once_across_more_tenants_than_one_scan_takes() {
    let mut directory = "[tenants]\nnorth = {}\n".to_owned();
    directory.extend((0..600).map(|n| format!("t{n:03} = {{ parent = \"north\" }}\n")));
    directory.push_str("[users]\npartner = { tenant = \"north\", roles = [\"partner_admin\"] }\n");
    directory
        .extend((0..30).map(|n| format!("u{n:02} = {{ tenant = \"t{:03}\" }}\n", 599 - n * 20)));
    let world = World::new(Model(TENANTS.0, directory.leak())).await;
    world
        .admin
        .create_tenant(Tenant::new("south"))
        .await
        .unwrap();
    add_user(&world.admin, User::new("u05x").home("south")).await;

    for (listing, count) in [("users", 31), ("roles", 6), ("permissions", 23)] {
        let (mut paged, mut after) = (Vec::new(), String::new());
        loop {
            let page = world
                .ok("partner", &format!("GET /{listing}?limit=4{after}"))
                .await;
            paged.extend(page["items"].as_array().unwrap().clone());
            let Some(next) = page["next"].as_str() else {
                break;
            };
            after = format!("&after={next}");
        }
        assert_eq!(paged.len(), count);
        assert_eq!(
            world.ok("partner", &format!("GET /{listing}")).await["items"],
            json!(paged)
        );
    }
}
