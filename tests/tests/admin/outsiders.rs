//! What one tenant's administrators see of another: the roles held in their own, and nothing else.

use authz_layer::directory::{Binding, User};
use authz_tests::{APPS, TENANTS, add_user, text};
use serde_json::{Value, json};

use crate::api::*;

/// `host` administers globex and `rival` initech. `staffer`, of acme, holds a role in globex.
async fn world() -> World {
    let world = World::new(TENANTS).await;
    for (id, home) in [("host", "globex"), ("rival", "initech")] {
        let admin = User::new(id).home(home).role("tenant_admin");
        add_user(&world.admin, admin).await;
    }
    let roles = json!({"roles": {"add": ["partner_viewer", "tenant_admin@globex"]}});
    (world.ok("super_admin", &format!("PATCH /users/staffer {roles}"))).await;
    world
}

fn hosted() -> Value {
    json!([{"role": "tenant_admin", "tenant": "globex", "until": null}])
}

#[tokio::test]
async fn a_tenant_sees_an_outsider_s_binding_in_its_lists() {
    let world = world().await;
    let lists = async |who, line: &str, field| {
        (world.listed(who, line, field).await).contains(&"staffer".to_owned())
    };
    let review = "GET /access-review?permission=webhooks:manage";
    for (line, field) in [
        ("GET /users", "id"),
        ("GET /users?tenant=globex", "id"),
        ("GET /users?role=tenant_admin", "id"),
        ("GET /users?q=staf", "id"),
        ("GET /audit", "target"),
        ("GET /audit?tenant=globex&subject=staffer", "target"),
        (review, "user"),
        (&format!("{review}&tenant=globex"), "user"),
    ] {
        assert!(lists("host", line, field).await, "{line}");
        let line = line.replace("globex", "initech");
        assert!(!lists("rival", &line, field).await, "{line}");
    }
    for line in ["GET /users?role=partner_viewer", "GET /users?group=staff"] {
        let page = world.ok("host", line).await;
        assert_eq!((&page["items"], &page["total"]), (&json!([]), &json!(0)));
    }

    let user = world.ok("host", "GET /users/staffer").await;
    assert_eq!(user["roles"], hosted());
    let log = world.ok("host", "GET /audit?subject=staffer").await;
    assert_eq!(log["items"][0]["after"]["roles"], hosted());
    for shown in [user, log, world.ok("host", "GET /users").await] {
        for secret in ["partner_viewer", "\"staff\"", "scaimatrix"] {
            assert!(!shown.to_string().contains(secret), "{shown}");
        }
    }
    let whole = world
        .ok("partner_admin", "GET /audit?tenant=globex&subject=staffer")
        .await;
    assert_eq!(whole["items"][0]["after"]["groups"], json!(["staff"]));

    let elsewhere = r#"PATCH /users/staffer {"roles": {"remove": ["partner_viewer"]}}"#;
    world.ok("super_admin", elsewhere).await;
    world.ok("super_admin", "POST /users/staffer/archive").await;
    assert_eq!(
        world
            .listed("host", "GET /audit?subject=staffer", "action")
            .await,
        ["user.archive", "user.update"]
    );
}

#[tokio::test]
async fn no_total_or_cursor_tells_of_an_outsider_s_other_roles() {
    let world = world().await;
    let roles = json!({"roles": {"add": ["partner_viewer", "tenant_user@globex"]}});
    for id in ["intern", "author"] {
        (world.ok("super_admin", &format!("PATCH /users/{id} {roles}"))).await;
    }
    let line = "GET /users?role=partner_viewer&limit=1";
    let page = world.ok("host", line).await;
    assert_eq!((&page["total"], &page["next"]), (&json!(0), &Value::Null));

    for id in ["yan", "zoe"] {
        let local = User::new(id).home("globex").role("partner_viewer");
        add_user(&world.admin, local).await;
    }
    let first = world.ok("host", line).await;
    let line = format!("{line}&after={}", text(&first["next"]));
    let last = world.ok("host", &line).await;
    assert_eq!(last["next"], Value::Null);
    for (page, id) in [(first, "yan"), (last, "zoe")] {
        assert_eq!(
            (&page["items"][0]["id"], &page["total"]),
            (&json!(id), &json!(2))
        );
    }
}

#[tokio::test]
async fn a_tenant_ends_an_outsider_s_binding_and_changes_nothing_else() {
    let world = world().await;
    let patch = |body: Value| format!("PATCH /users/staffer {body}");
    for line in [
        patch(json!({"name": "Renamed"})),
        patch(json!({"tenant": "globex"})),
        patch(json!({"grants": {"add": ["models:list"]}})),
        patch(json!({"roles": {"add": ["tenant_user@globex"]}})),
        patch(json!({"roles": {"add": ["tenant_user"]}})),
        // They hold it, which the answer must not tell.
        patch(json!({"roles": {"add": ["partner_viewer"]}})),
        "POST /users/staffer/archive".to_owned(),
    ] {
        world.refused(403, "host", &line).await;
    }
    world
        .refused(404, "host", "GET /users/staffer/tokens")
        .await;
    let unnamed = patch(json!({"roles": {"remove": ["tenant_admin"]}}));
    let message = world.refused(422, "host", &unnamed).await;
    assert!(message.ends_with("is `tenant_admin@globex`"), "{message}");

    let version = world.ok("host", "GET /users/staffer").await["version"].take();
    let none = patch(json!({"roles": [], "version": version}));
    world.refused(404, "rival", &none).await;
    assert_eq!(world.ok("host", &none).await["groups"], json!([]));
    world
        .refused(403, "staffer", "GET /users?tenant=globex")
        .await;
    world.refused(404, "host", "GET /users/staffer").await;
    let kept = world.admin.user("staffer").await.unwrap().record;
    assert_eq!(kept.roles, [Binding::new("partner_viewer")]);
    assert_eq!((kept.groups.len(), kept.grants.len()), (1, 1));
}

#[tokio::test]
async fn removing_what_an_outsider_holds_by_another_way_is_refused() {
    let world = world().await;
    let roles = ["tenant_user@globex", "partner_viewer@initech"];
    for line in [
        format!(
            "POST /groups {}",
            json!({"id": "envoys", "tenant": "acme", "roles": roles})
        ),
        r#"POST /groups {"id": "aides", "tenant": "acme", "member_of": ["envoys"]}"#.to_owned(),
        "PUT /groups/aides/members/staffer".to_owned(),
    ] {
        world.ok("super_admin", &line).await;
    }
    let remove = |path: &str, field: &str, item: &str| {
        format!("PATCH /{path} {}", json!({field: {"remove": [item]}}))
    };
    for (who, path) in [
        ("host", "users/staffer"),
        ("super_admin", "users/staffer"),
        ("super_admin", "groups/aides"),
    ] {
        for role in ["tenant_user@globex", "tenant_user"] {
            let message = world.refused(409, who, &remove(path, "roles", role)).await;
            assert!(message.contains("comes from a group"), "{message}");
        }
    }
    // They have it at home and in initech, which the answer must not tell.
    (world.ok("host", &remove("users/staffer", "roles", "partner_viewer"))).await;

    let version = world.ok("host", "GET /users/staffer").await["version"].take();
    for line in [
        remove("users/staffer", "grants", "models:list"),
        format!(
            "PATCH /users/staffer {}",
            json!({"groups": [], "version": version})
        ),
    ] {
        world.refused(403, "host", &line).await;
    }
}

#[tokio::test]
async fn another_tenant_s_names_get_the_answer_of_unknown_ones() {
    let world = world().await;
    world.ok("rival", r#"POST /groups {"id": "own"}"#).await;
    world.ok("rival", r#"POST /users {"id": "member"}"#).await;
    let mut lines = Vec::new();
    for (path, field, real, item) in [
        ("users/member", "groups", "acme-ops", "ID"),
        ("users/rival", "groups", "staff", "ID"),
        ("groups/own", "member_of", "acme-ops", "ID"),
        ("users/member", "roles", "analytics", "ID"),
        ("users/member", "roles", "analytics", "ID@acme"),
        ("groups/own", "roles", "analytics", "ID"),
        ("users/member", "roles", "acme", "norole@ID"),
        ("users/member", "roles", "acme", "tenant_user@ID"),
        ("groups/own", "roles", "acme", "norole@ID"),
    ] {
        for verb in ["add", "remove"] {
            lines.push((
                format!("PATCH /{path} {}", json!({field: {verb: [item]}})),
                real,
            ));
        }
    }
    let expired = json!({"role": "tenant_user", "tenant": "ID", "until": "2020-01-01T00:00:00Z"});
    let explain = |mut question: Value| {
        question["user"] = "member".into();
        format!("POST /explain {question}")
    };
    lines.extend([
        (
            format!("POST /users {}", json!({"id": "new", "roles": [expired]})),
            "acme",
        ),
        (
            r#"POST /users {"id": "new", "groups": ["ID"]}"#.to_owned(),
            "staff",
        ),
        (
            r#"POST /groups {"id": "new", "member_of": ["ID"]}"#.to_owned(),
            "staff",
        ),
        (
            explain(json!({"rule": r#"acl = "read""#, "resource": "document/ID"})),
            "salaries",
        ),
        (explain(json!({"rule": r#"min_role = "ID""#})), "analytics"),
    ]);
    for (line, real) in lines {
        let before = world.last_change().await;
        let mut answers = Vec::new();
        for id in [real, "zzzzzz"] {
            let reply = world.send("rival", &line.replace("ID", id)).await;
            answers.push((reply.status, reply.text.replace(id, "ID")));
        }
        assert_eq!(answers[0], answers[1], "{line}");
        assert_eq!(world.last_change().await, before, "{line}");
    }
}

#[tokio::test]
async fn the_review_and_explain_reach_into_every_app() {
    let world = World::seeded(APPS, APPS.builder(store().await).app("modgud")).await;
    let review = "GET /access-review?permission=acme-tasks:todo:write";
    let holders = world.ok("viewer", review).await["items"].take();
    let holders = holders.as_array().unwrap().iter();
    let (tasks, all) = (json!(["acme-tasks"]), json!(["*", "acme-tasks", "modgud"]));
    assert_eq!(
        Value::from_iter(holders.map(|it| (text(&it["user"]), it["apps"].clone()))),
        json!({
            "editor": tasks, "nested": tasks, "roamer": tasks, "todoadmin": tasks,
            "root": all, "tasksadmin": all,
        })
    );
    for (app, verdict) in [(None, "deny"), (Some("acme-tasks"), "allow")] {
        let rule = r#"perm = "acme-tasks:todo:write""#;
        let question = json!({"user": "editor", "rule": rule, "app": app});
        let answer = world
            .ok("viewer", &format!("POST /explain {question}"))
            .await;
        assert_eq!(
            [&answer["verdict"], &answer["app"]],
            [verdict, app.unwrap_or("modgud")]
        );
    }
}

#[tokio::test]
async fn answering_an_outsider_s_request_for_access_shows_nothing_of_them() {
    let world = World::new(TENANTS).await;
    let guest = world.test.user("guest").tenant("acme").authorization();
    let ask = authz_tests::call(&world.app, "POST /access-requests").header("authorization", guest);
    assert_eq!(ask.json("{}").send().await.status, 201);
    let outsider = authz_layer::directory::User::new("guest").home("initech");
    let outsider = outsider.role(authz_layer::directory::Binding::new("tenant_user").at("acme"));
    add_user(&world.admin, outsider).await;
    let approve = r#"POST /access-requests/guest/approve {"roles": []}"#;
    world.refused(403, "tenant_admin", approve).await;
    world.ok("super_admin", approve).await;
}
