use authz_core::directory::Resources;
use authz_core::policy::Part;
use authz_core::{Credential, Query, ResourceId, TenantId};

use crate::common::now;
use crate::directory::{OK, World, closed};

fn opens(world: &World, actor: &str, part: Part, write: bool, tenant: &str) -> bool {
    let tenant = (!tenant.is_empty()).then(|| TenantId::from(tenant));
    (world.actor(actor).opens(part, write, tenant.as_ref())).is_ok()
}

fn readable(world: &World, actor: &str) -> Option<Vec<String>> {
    let actor = world.actor(actor);
    let name = |tenant: Option<&TenantId>| tenant.map_or("-".to_owned(), TenantId::to_string);
    Some(actor.readable(Part::Users)?.into_iter().map(name).collect())
}

#[test]
fn a_part_opens_where_its_permission_is_held() {
    let world = World::new();
    for (actor, expected) in [
        ("manager", [true, false, false, false]),
        ("granted", [true, false, false, false]),
        ("partner", [true, true, true, false]),
        ("homeless", [false, false, false, true]),
        ("root", [true; 4]),
        ("ann", [false; 4]),
    ] {
        let tenants = ["acme", "globex", "north", ""];
        let found = tenants.map(|tenant| opens(&world, actor, Part::Users, true, tenant));
        assert_eq!(found, expected, "{actor}");
    }
}

#[test]
fn reading_does_not_open_writing_and_an_unnamed_part_is_closed() {
    let world = World::new().with("bob", |bob| bob.grants.push("manage:look".into()));
    assert!(opens(&world, "bob", Part::Users, false, "acme"));
    assert!(!opens(&world, "bob", Part::Users, true, "acme"));
    assert_eq!(world.archive("bob", "ann"), closed(Part::Users));
    assert!(!opens(&world, "root", Part::Audit, false, "acme"));
}

#[test]
fn the_ceiling_counts_and_apps_and_archived_users_open_nothing() {
    let writes = |world: World| opens(&world, "manager", Part::Users, true, "acme");
    assert!(writes(World::new().by_token(&["manage:users"])));
    assert!(!writes(World::new().by_token(&["manage:look", "writer"])));
    assert!(!writes(World::new().with("manager", |m| m.archived = true)));
    let mut world = World::new();
    world.credential = Credential::app();
    assert!(!writes(world));
}

#[test]
fn listings_cover_the_tenants_in_which_the_part_is_open() {
    let mut world = World::new().with_role("bob", "manager@unrecorded");
    assert_eq!(readable(&world, "root"), None);
    assert_eq!(
        readable(&world, "partner").unwrap(),
        ["acme", "globex", "north"]
    );
    assert_eq!(readable(&world, "homeless").unwrap(), ["-"]);
    assert_eq!(readable(&world, "bob").unwrap(), ["unrecorded"]);
    assert_eq!(readable(&world, "ann"), Some(vec![]));
    world = world.with("granted", |user| user.tenant = Some("claimed".into()));
    assert_eq!(readable(&world, "granted").unwrap(), ["claimed"]);
    world.structure.single_tenant = true;
    assert_eq!(readable(&world, "manager"), None);
    assert_eq!(readable(&world, "ann"), Some(vec![]));
}

#[test]
fn explaining_needs_every_tenant_concerned() {
    let world = World::new();
    let explains = |actor, user, tenant, resource: Option<&str>| {
        let resource: Option<ResourceId> = resource.map(|id| id.parse().unwrap());
        let resources: &Resources = &world.resources;
        let mut query = Query::at(now());
        (query.tenant, query.resource, query.resources) =
            (tenant, resource.as_ref(), Some(resources));
        world.actor(actor).may_explain(&world.stored(user), &query)
    };
    assert_eq!(
        explains("manager", "ann", Some("acme"), Some("tool/anns")),
        OK
    );
    for (user, tenant, resource) in [
        ("gus", None, None),
        ("ann", Some("globex"), None),
        ("ann", Some("acme"), Some("tool/foreign")),
    ] {
        assert_eq!(
            explains("manager", user, tenant, resource),
            closed(Part::Users)
        );
        assert_eq!(explains("partner", user, tenant, resource), OK);
    }
}
