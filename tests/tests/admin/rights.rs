//! The ways in which administration has let people gain rights elsewhere.

use std::time::Duration;

use authz_layer::admin::NewToken;
use authz_layer::directory::{Binding, User};
use authz_layer::routing::{Router, get, post};
use authz_layer::{Caller, manage};
use authz_tests::handlers::sign_in;
use authz_tests::{APPS, GATEWAY, LLM, TENANTS, add_user, call, text};
use axum::extract::State;
use tokio::sync::mpsc;
use tower_sessions::SessionManagerLayer;

use crate::api::*;

#[tokio::test]
async fn a_token_drops_with_its_demoted_user() {
    let world = World::new(LLM).await;
    let (_, token) = world.mint("power", r#""scopes": ["PowerUser"]"#).await;
    assert!(world.holds(&token, "models:download").await);
    let demote = r#"PATCH /users/power {"roles": {"add": ["User"], "remove": ["PowerUser"]}}"#;
    world.ok("manager", demote).await;
    assert!(!world.holds(&token, "models:download").await);
    assert!(world.holds(&token, "models:use").await);
}

#[tokio::test]
async fn a_scope_of_everything_gives_only_the_user_s_rights() {
    let world = World::new(TENANTS).await;
    let (_, token) = world.mint("tenant_user", r#""scopes": ["full"]"#).await;
    let session = world.ok("tenant_user", "GET /me").await;
    assert_eq!(
        world.ok(&token, "GET /me").await["permissions"],
        session["permissions"]
    );
    world.refused(403, &token, "GET /users").await;
}

#[tokio::test]
async fn an_archived_holder_of_a_bypass_permission_is_nobody() {
    let world = World::seeded(APPS, APPS.builder(store().await).app("modgud")).await;
    world
        .ok("root", "PUT /groups/administrators/members/viewer")
        .await;
    assert!(world.holds("viewer", "realm:admin").await);
    world.ok("root", "POST /users/viewer/archive").await;
    world.refused(401, "viewer", "GET /users").await;
    world
        .refused(403, "usermanager", "POST /users/root/archive")
        .await;
}

#[tokio::test]
async fn a_manager_cannot_touch_an_admin_or_make_one() {
    let world = World::new(LLM).await;
    for line in [
        r#"PATCH /users/admin {"roles": ["User"], "version": 1}"#,
        r#"PATCH /users/admin {"roles": {"add": ["User"]}}"#,
        r#"PATCH /users/user {"roles": {"add": ["Admin"]}}"#,
        r#"PATCH /users/user {"grants": {"add": ["settings:edit"]}}"#,
        r#"POST /users {"id": "new", "roles": ["Admin"]}"#,
        "POST /users/admin/archive",
        "POST /users/archived/unarchive",
    ] {
        let message = world.refused(403, "manager", line).await;
        assert_eq!(message, "You do not have permission to do this.");
    }
    world
        .ok(
            "admin",
            r#"PATCH /users/user {"roles": {"add": ["Admin"]}}"#,
        )
        .await;
    let own = r#"PATCH /users/admin {"roles": {"remove": ["Admin"]}}"#;
    assert_eq!(
        world.refused(403, "admin", own).await,
        "nobody changes their own protected role"
    );
    world.ok("user", own).await;
}

#[tokio::test]
async fn a_tenant_admin_stays_within_their_permissions_and_their_tenant() {
    let world = World::new(TENANTS).await;
    let role = r#"POST /roles {"name": "Models", "grants": ["models:manage"]}"#;
    let id = text(&world.ok("super_admin", role).await["id"]);
    let group = format!(r#"POST /groups {{"id": "modellers", "roles": ["{id}"]}}"#);
    world.ok("super_admin", &group).await;
    for line in [
        r#"POST /roles {"name": "Mine", "grants": ["models:manage"]}"#,
        r#"POST /roles {"name": "Mine", "tenant": null}"#,
        r#"PATCH /roles/analytics {"grants": {"add": ["models:*"]}}"#,
        "PUT /groups/modellers/members/tenant_admin",
        "PUT /groups/modellers/members/tenant_user",
        "PUT /groups/staff/members/tenant_admin",
        r#"PATCH /groups/staff {"member_of": {"add": ["modellers"]}}"#,
        r#"PATCH /roles/tenant_user {"grants": {"add": ["routing:view"]}}"#,
        "POST /roles/tenant_user/reset",
        r#"PATCH /tenants/acme {"parent": "south"}"#,
        r#"PATCH /tenants/acme {"parent": null}"#,
        r#"PATCH /users/tenant_user {"tenant": "globex"}"#,
        r#"PATCH /users/tenant_user {"roles": {"add": ["tenant_admin@north"]}}"#,
        "GET /users?tenant=globex",
        "GET /audit?tenant=globex",
    ] {
        world.refused(403, "tenant_admin", line).await;
        world.refused(403, "tenant_user", line).await;
    }
    world
        .ok(
            "partner_admin",
            r#"PATCH /users/tenant_user {"tenant": "globex"}"#,
        )
        .await;
}

#[tokio::test]
async fn another_tenant_s_records_do_not_exist() {
    let world = World::new(TENANTS).await;
    let rival = User::new("rival").home("initech").role("tenant_admin");
    add_user(&world.admin, rival).await;
    for (line, real) in [
        ("GET /users/ID", "analyst"),
        ("POST /users/ID/archive", "analyst"),
        (r#"PATCH /users/ID {"version": 99}"#, "analyst"),
        ("GET /roles/ID", "analytics"),
        ("DELETE /roles/ID", "analytics"),
        ("GET /groups/ID/members", "staff"),
        ("DELETE /groups/ID", "staff"),
        ("PATCH /tenants/ID", "acme"),
        (
            r#"POST /explain {"user": "ID", "rule": "authenticated"}"#,
            "analyst",
        ),
    ] {
        let hidden = world.refused(404, "rival", &line.replace("ID", real)).await;
        assert_eq!(
            world
                .refused(404, "rival", &line.replace("ID", "none"))
                .await,
            hidden
        );
    }
    assert_eq!(world.listed("rival", "GET /users", "id").await, ["rival"]);
    assert_eq!(
        world.listed("rival", "GET /tenants", "id").await,
        ["initech"]
    );
    assert_eq!(
        world.listed("rival", "GET /audit", "target").await,
        ["rival"]
    );
    assert!(world.listed("rival", "GET /groups", "id").await.is_empty());
    assert_eq!(world.listed("rival", "GET /roles", "id").await.len(), 6);
}

#[tokio::test]
async fn an_expiring_admin_gives_nothing_for_longer() {
    let world = World::new(GATEWAY).await;
    let end = world.test.now() + Duration::from_secs(3600);
    let temp = User::new("temp").role(Binding::new("Admin").until(end));
    add_user(&world.admin, temp).await;
    let give = |user, until| {
        format!(
            r#"PATCH /users/{user} {{"roles": {{"add": [{{"role": "Admin", "until": {until}}}]}}}}"#
        )
    };
    for user in ["viewer", "temp"] {
        for until in ["null", r#""2027-01-01T01:00:01Z""#] {
            world.refused(403, "temp", &give(user, until)).await;
        }
    }
    world
        .refused(
            403,
            "temp",
            r#"PATCH /users/viewer {"grants": {"add": ["*"]}}"#,
        )
        .await;
    world
        .refused(409, "temp", "POST /users/admin/archive")
        .await;
    world
        .ok("temp", &give("viewer", r#""2027-01-01T01:00:00Z""#))
        .await;
    assert!(world.holds("viewer", "Users:Update").await);
    world.test.set_time(end);
    assert!(!world.holds("viewer", "Users:Update").await);
}

#[tokio::test]
async fn archiving_ends_sessions_and_tokens_for_good() {
    let world = World::seeded(LLM, LLM.builder(store().await).sessions()).await;
    let app = manage::me().route("/sign-in/{user}", post(sign_in));
    let sessions = SessionManagerLayer::new(tower_sessions::MemoryStore::default());
    let app = app.protect(world.test.authz()).unwrap().layer(sessions);
    // The clock stands still throughout.
    for _ in 0..2 {
        let cookie = &call(&app, "POST /sign-in/power").send().await.cookie();
        let token = world
            .admin
            .mint_token("power", NewToken::new("ci", ["User"]));
        let token = token.await.unwrap();
        let statuses = async || {
            let session = call(&app, "GET /me").cookie(cookie).status().await;
            (
                session,
                world.send(token.expose_secret(), "GET /me").await.status,
            )
        };
        assert_eq!(statuses().await, (200, 200));
        world.ok("manager", "POST /users/power/archive").await;
        assert_eq!(statuses().await, (401, 401));
        world.ok("manager", "POST /users/power/unarchive").await;
        assert_eq!(statuses().await, (401, 401));
        let revived = world.admin.rotate_token(&token.info().id).await;
        assert_eq!(revived.unwrap_err().status(), 409);
    }
}

#[authz_layer::require(authenticated)]
async fn stream(caller: Caller, State(callers): State<mpsc::Sender<Caller>>) {
    callers.send(caller).await.unwrap();
}

#[tokio::test]
async fn a_kept_caller_learns_of_revocation_and_administers_no_more() {
    let world = World::new(TENANTS).await;
    let (id, token) = world.mint("tenant_admin", r#""scopes": ["full"]"#).await;
    let (sender, mut callers) = mpsc::channel(1);
    let app = Router::new()
        .route("/stream", get(stream))
        .with_state(sender);
    let app = app.protect(world.test.authz()).unwrap();
    assert_eq!(call(&app, "GET /stream").bearer(&token).status().await, 200);
    let caller = callers.recv().await.unwrap();

    let admin = caller.admin();
    assert!(admin.user("analyst").await.is_ok());
    let trusted_only = [
        admin.seed(&TENANTS.cases()).await,
        admin
            .create_first_admin(User::new("x"), "super_admin")
            .await,
        admin
            .sync_groups("x", &Default::default(), world.test.now())
            .await,
        admin
            .mint_token("analyst", NewToken::new("x", ["full"]))
            .await
            .map(|_| true),
        admin.request_access("analyst", "").await.map(|_| true),
    ];
    assert_eq!(
        trusted_only.map(|call| call.unwrap_err().status()),
        [403; 5]
    );

    let revoke = format!("DELETE /tokens/{id}");
    let (lost, _) = tokio::join!(caller.access_lost(), world.ok("tenant_admin", &revoke));
    assert_eq!(lost.status(), 401);
    assert_eq!(admin.user("analyst").await.unwrap_err().status(), 401);
}
