//! Anybody can found an organization, so nothing may join one to another.

use authz_layer::directory::Tenant;

use super::*;

pub(super) async fn found(world: &World, who: &str) -> String {
    let founded = world.ok(who, r#"POST /organizations {"name": "Mine"}"#);
    text(&founded.await["id"])
}

#[tokio::test]
async fn a_group_gives_nothing_in_an_unrelated_tenant() {
    let world = world().await;
    let mine = found(&world, "max").await;
    (world.ok("ann", r#"POST /groups {"id": "team", "tenant": "ads"}"#)).await;
    let line = format!(r#"POST /groups {{"id": "own", "tenant": "{mine}"}}"#);
    world.ok("max", &line).await;
    let add = |group: &str, field: &str, item: &str| {
        format!(r#"PATCH /groups/{group} {{"{field}": {{"add": ["{item}"]}}}}"#)
    };
    for (who, group, field, item) in [
        ("max", "own", "roles", "Maintainer@ads"),
        ("max", "own", "member_of", "team"),
        ("max", "team", "roles", &format!("Member@{mine}")),
        ("max", "team", "member_of", "own"),
        ("ann", "team", "roles", "Viewer@search"),
        ("operator", "team", "roles", "Viewer@globex"),
    ] {
        let why = world.refused(422, who, &add(group, field, item)).await;
        assert!(
            why.contains(field) && why.contains("above or below"),
            "{why}"
        );
    }
    world.ok("ann", &add("team", "roles", "Member@acme")).await;
    let line = r#"POST /groups {"id": "all", "tenant": "acme", "roles": ["Viewer@ads"]}"#;
    world.ok("ann", line).await;
}

#[tokio::test]
async fn only_a_platform_role_moves_a_project_to_another_organization() {
    let world = world().await;
    let mine = found(&world, "ann").await;
    let take = format!(r#"PATCH /tenants/search {{"parent": "{mine}"}}"#);
    world.refused(403, "ann", &take).await;
    (world.ok("ann", r#"PATCH /tenants/search {"parent": "ads"}"#)).await;
    world.ok("operator", &take).await;
}

#[tokio::test]
async fn a_platform_role_outlives_the_tenant_in_which_it_was_bound() {
    let world = world().await;
    world.bind("stranger", "Operator", "acme").await;
    let line = r#"POST /groups {"id": "staff", "roles": ["Operator@acme"]}"#;
    world.ok("operator", line).await;
    world.ok("operator", "PUT /groups/staff/members/cat").await;
    world.ok("ann", "DELETE /tenants/acme").await;
    for who in ["stranger", "cat"] {
        assert!(world.holds_in(who, "models:list", "globex").await, "{who}");
    }
    let roles = world.record("stranger").await.roles;
    assert_eq!(roles, [Binding::new("Operator")]);
}

#[tokio::test]
async fn one_organization_cannot_fill_a_members_list_of_roles() {
    let world = world().await;
    let projects = Vec::from_iter((0..251).map(|n| format!("p{n}")));
    for id in &projects {
        let mut project = Tenant::new(&**id);
        project.parent = Some("globex".into());
        world.admin.create_tenant(project).await.unwrap();
    }
    let add = |projects: &[String]| {
        let names = ["Member", "Viewer", "Editor", "Maintainer"];
        let all = (projects.iter()).flat_map(|id| names.map(|role| format!("{role}@{id}")));
        let body = json!({"roles": {"add": Vec::from_iter(all)}});
        format!("PATCH /users/bob {body}")
    };
    let why = world.refused(422, "gus", &add(&projects)).await;
    assert!(why.contains("more than 1000"), "{why}");
    world.ok("gus", &add(&projects[..249])).await;
    for role in ["Viewer", "Editor", "Maintainer"] {
        world.ok("ann", &roles("acme", "bob", "add", role)).await;
    }
}
