//! Nobody stays in a group out of sight of those who manage it.

use authz_layer::directory::{Group, Tenant};
use authz_tests::{TENANTS, add_user};

use super::*;

const TO_SOUTH: &str = r#"PATCH /tenants/globex {"parent": "south"}"#;

async fn add_group(world: &World, id: &str, tenant: &str, role: &str) {
    let mut group = Group::new(id);
    (group.tenant, group.roles) = (Some(tenant.into()), vec![role.into()]);
    world.admin.create_group(group).await.unwrap();
}

async fn add_member(world: &World, id: &str, home: &str, group: &str) {
    let user = User::new(id).home(home);
    add_user(&world.admin, user).await;
    world.admin.set_member(group, id, true).await.unwrap();
}

/// north's group `partners` administers north. `gus` of globex and `ada` of acme are in it.
async fn with_partners() -> World {
    let world = World::new(TENANTS).await;
    add_group(&world, "partners", "north", "partner_admin").await;
    add_member(&world, "gus", "globex", "partners").await;
    add_member(&world, "ada", "acme", "partners").await;
    assert!(administers_north(&world, "gus").await);
    world
}

async fn administers_north(world: &World, user: &str) -> bool {
    holds_in(world, user, "users:manage", "north").await
}

async fn members(world: &World, who: &str, group: &str) -> Value {
    let line = format!("GET /groups/{group}/members");
    world.ok(who, &line).await["items"].take()
}

#[tokio::test]
async fn a_moved_tenant_s_users_leave_the_groups_that_are_no_longer_above_them() {
    let world = with_partners().await;
    add_group(&world, "locals", "globex", "tenant_user").await;
    world.admin.set_member("locals", "gus", true).await.unwrap();
    world.ok("super_admin", TO_SOUTH).await;
    assert!(!administers_north(&world, "gus").await);
    assert_eq!(
        members(&world, "super_admin", "partners").await,
        json!(["ada"])
    );
    assert!(administers_north(&world, "ada").await && world.holds("gus", "models:use").await);

    let back = r#"PATCH /tenants/globex {"parent": "north"}"#;
    world.ok("super_admin", back).await;
    assert!(!administers_north(&world, "gus").await);
}

#[tokio::test]
async fn the_users_below_a_moved_tenant_leave_those_groups_too() {
    let world = with_partners().await;
    let mut labs = Tenant::new("labs");
    labs.parent = Some("globex".into());
    world.admin.create_tenant(labs).await.unwrap();
    add_member(&world, "lea", "labs", "partners").await;
    assert!(administers_north(&world, "lea").await);
    world.ok("super_admin", TO_SOUTH).await;
    assert!(!administers_north(&world, "lea").await);
}

#[tokio::test]
async fn users_leave_those_groups_when_the_application_makes_their_tenant_a_root() {
    let world = with_partners().await;
    let batch = world.admin.batch().await.unwrap();
    let moved = batch.update_tenant("globex", None, |it| it.parent = None);
    moved.await.unwrap();
    batch.commit().await.unwrap();
    assert!(!administers_north(&world, "gus").await);
    assert!(administers_north(&world, "ada").await);
}

#[tokio::test]
async fn a_moved_tenant_s_group_keeps_nobody_in_a_group_that_is_no_longer_above_it() {
    let world = with_partners().await;
    add_group(&world, "locals", "globex", "tenant_user").await;
    (world.ok(
        "super_admin",
        &add("groups/locals", "member_of", "partners"),
    ))
    .await;
    add_member(&world, "lea", "globex", "locals").await;
    assert!(administers_north(&world, "lea").await);
    world.ok("super_admin", TO_SOUTH).await;
    assert!(!administers_north(&world, "lea").await);
    assert!(world.holds("lea", "models:use").await);
}

#[tokio::test]
async fn nobody_leaves_a_group_by_a_dry_run_or_by_a_move_that_stays_below_it() {
    let world = with_partners().await;
    for line in [
        &TO_SOUTH.replace(" {", "?dry_run=true {"),
        r#"PATCH /tenants/globex {"parent": "acme"}"#,
    ] {
        world.ok("super_admin", line).await;
        assert!(administers_north(&world, "gus").await, "{line}");
    }
}

/// The application has put `guest`, who administers initech, into acme's group `helpers`.
async fn with_guest() -> World {
    let world = World::new(TENANTS).await;
    add_group(&world, "helpers", "acme", "tenant_user").await;
    let guest = User::new("guest").home("initech").role("tenant_admin");
    add_user(&world.admin, guest).await;
    (world.admin.set_member("helpers", "guest", true).await).unwrap();
    assert!(holds_in(&world, "guest", "models:use", "acme").await);
    world
}

#[tokio::test]
async fn whoever_manages_a_group_sees_its_members_of_any_home() {
    let world = with_guest().await;
    add_user(&world.admin, User::new("nomad")).await;
    (world.admin.set_member("helpers", "nomad", true).await).unwrap();
    for who in ["super_admin", "tenant_admin", "partner_admin"] {
        let seen = members(&world, who, "helpers").await;
        assert_eq!(seen, json!(["guest", "nomad"]), "{who}");
    }
}

#[tokio::test]
async fn whoever_manages_a_group_removes_its_members_of_any_home() {
    let world = with_guest().await;
    let line = "DELETE /groups/helpers/members/guest";
    (world.ok("tenant_admin", &format!("{line}?dry_run=true"))).await;
    assert!(holds_in(&world, "guest", "models:use", "acme").await);
    world.ok("tenant_admin", line).await;
    assert!(!holds_in(&world, "guest", "models:use", "acme").await);
    assert!(world.holds("guest", "users:manage").await);
}

#[tokio::test]
async fn a_group_s_tenant_has_an_audit_entry_for_a_member_of_another_home() {
    let world = with_guest().await;
    let log = world.ok("tenant_admin", "GET /audit?subject=guest").await;
    assert_eq!(log["items"].as_array().unwrap().len(), 1, "{log}");
    let entry = log["items"][0].to_string();
    assert!(entry.contains("helpers"), "{entry}");
    assert!(!entry.contains("tenant_admin"), "{entry}");
}

#[tokio::test]
async fn managing_a_group_gives_no_other_hold_on_users_of_another_home() {
    let world = with_guest().await;
    let before = world.last_change().await;
    for line in [
        "PUT /groups/staff/members/guest",
        "POST /users/guest/archive",
        r#"PATCH /users/guest {"name": "Renamed"}"#,
        "GET /users/guest/tokens",
    ] {
        let status = world.send("tenant_admin", line).await.status;
        assert!(matches!(status, 403 | 404), "{line}: {status}");
    }
    assert_eq!(world.last_change().await, before);
    let shown = world.send("tenant_admin", "GET /users/guest").await.text;
    assert!(!shown.contains("tenant_admin"), "{shown}");

    // Somebody of another home who is no member cannot be told from nobody.
    let mut answers = Vec::new();
    for user in ["stray-analyst", "nobody"] {
        let line = format!("DELETE /groups/helpers/members/{user}");
        let reply = world.send("tenant_admin", &line).await;
        answers.push((reply.status, reply.text));
    }
    assert_eq!(answers[0], answers[1]);
}

#[tokio::test]
async fn a_moved_tenant_s_group_keeps_nothing_in_the_tenants_that_it_leaves() {
    let world = with_partners().await;
    add_group(&world, "locals", "globex", "tenant_user").await;
    add_group(&world, "neighbours", "acme", "tenant_admin").await;
    add_member(&world, "lea", "globex", "locals").await;
    for line in [
        add("groups/locals", "roles", "partner_admin@north"),
        add("groups/locals", "roles", "tenant_user@initech"),
        add("groups/locals", "member_of", "neighbours"),
    ] {
        world.ok("super_admin", &line).await;
    }
    assert!(administers_north(&world, "lea").await);
    world.ok("super_admin", TO_SOUTH).await;
    assert!(!administers_north(&world, "lea").await);
    assert!(!holds_in(&world, "lea", "users:manage", "acme").await);
    for tenant in ["globex", "initech"] {
        assert!(holds_in(&world, "lea", "models:use", tenant).await);
    }
    let log = world.ok("super_admin", "GET /audit?subject=globex").await;
    let ended = json!({
        "member": "locals", "role": "partner_admin", "tenant": "north", "is_member": false,
    });
    let noted = log["items"][0]["after"]["memberships"].as_array().unwrap();
    assert!(noted.contains(&ended), "{log}");
}

/// Ann may move tenants between north and south, and cannot take the role `owner`.
async fn with_owners_of_north() -> World {
    let world = World::new(OFFICE).await;
    (world.admin.create_tenant(Tenant::new("south")).await).unwrap();
    (world.ok("root", &add("users/ann", "roles", "manager@south"))).await;
    add_group(&world, "owners", "north", "owner").await;
    add_group(&world, "locals", "globex", "writer").await;
    add_member(&world, "gus", "globex", "locals").await;
    world
}

#[tokio::test]
async fn a_move_takes_no_role_that_the_mover_could_not_take() {
    for line in [
        "PUT /groups/owners/members/gus".to_owned(),
        add("groups/locals", "member_of", "owners"),
        add("groups/locals", "roles", "owner@north"),
    ] {
        let world = with_owners_of_north().await;
        world.ok("root", &line).await;
        assert_refused(&world, "ann", TO_SOUTH).await;
        assert!(holds_in(&world, "gus", "org:own", "north").await);
        world.ok("root", TO_SOUTH).await;
        assert!(!holds_in(&world, "gus", "org:own", "north").await);
    }
}

#[tokio::test]
async fn a_role_that_a_move_leaves_alone_does_not_stand_in_its_way() {
    let world = with_owners_of_north().await;
    add_group(&world, "writers", "north", "writer").await;
    for line in [
        "PUT /groups/writers/members/gus".to_owned(),
        add("groups/locals", "member_of", "writers"),
        add("groups/locals", "roles", "owner"),
    ] {
        world.ok("root", &line).await;
    }
    world.ok("ann", TO_SOUTH).await;
    assert!(!holds_in(&world, "gus", "docs:write", "north").await);
    assert!(holds_in(&world, "gus", "org:own", "globex").await);
}
