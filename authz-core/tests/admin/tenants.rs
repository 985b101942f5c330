use authz_core::admin::{Change, Objection};
use authz_core::directory::Tenant;
use authz_core::policy::Part;

use crate::directory::*;

#[test]
fn a_parent_changes_only_with_authority_over_both() {
    let world = World::new();
    assert_eq!(world.reparent("partner", "acme", Some("globex")), OK);
    assert_eq!(world.reparent("root", "acme", None), OK);
    for (actor, parent) in [
        ("partner", Some("south")),
        ("partner", None),
        ("owner", Some("globex")),
    ] {
        assert_eq!(world.reparent(actor, "acme", parent), closed(Part::Tenants));
    }
    let world = world.with_role("manager", "manager@south");
    assert_eq!(
        world.reparent("manager", "acme", Some("south")),
        closed(Part::Tenants)
    );
    let world = world.with("bob", |bob| {
        bob.roles.push(binding("manager@north").until(end()))
    });
    assert_eq!(
        world.reparent("bob", "acme", Some("globex")),
        closed(Part::Tenants)
    );
}

#[test]
fn nobody_moves_a_tenant_to_where_they_have_more() {
    let keyed =
        || (World::new().with_role("bob", "keyholder@north")).with_role("bob", "keyholder@south");
    let move_south = |world: World| world.reparent("bob", "globex", Some("south"));
    let with = |roles: &[_]| keyed().with("bob", |bob| bob.roles.extend_from_slice(roles));
    assert_eq!(move_south(keyed()), OK);
    for roles in [
        &[binding("reader@south")][..],
        &[binding("writer@south").until(end())],
        &[
            binding("writer@south"),
            binding("writer@north").until(end()),
        ],
    ] {
        assert_eq!(move_south(with(roles)), Err(Objection::OwnRights));
    }
}

#[test]
fn only_a_platform_role_chooses_an_id_or_makes_a_root() {
    let world = World::new();
    let random = |actor, parent: Option<&str>| {
        let mut tenant = Tenant::new("random");
        tenant.parent = parent.map(Into::into);
        world.check(actor, Change::RandomTenant(&tenant))
    };
    assert_eq!(random("manager", Some("acme")), OK);
    assert_eq!(random("manager", Some("north")), closed(Part::Tenants));
    assert_eq!(
        (random("partner", None), random("root", None)),
        (closed(Part::Tenants), OK)
    );
    assert_eq!(
        world.reparent("partner", "chosen", Some("north")),
        closed(Part::Tenants)
    );
    assert_eq!(world.reparent("root", "chosen", Some("north")), OK);
}

#[test]
fn a_module_confers_what_it_wakes_in_custom_roles() {
    let world = World::new();
    let set = |actor, id, modules: &[&str]| world.tenant(actor, id, |t| t.modules = names(modules));
    assert_eq!(set("manager", "acme", &["bot", "mail"]), lacks("mail:send"));
    assert_eq!(set("owner", "acme", &["bot", "mail"]), OK);
    assert_eq!(set("granted", "acme", &[]), lacks("bot:run"));
    assert_eq!(set("temp", "acme", &[]), OK);
    assert_eq!(set("partner", "globex", &["mail"]), OK);
    assert_eq!(set("manager", "globex", &["mail"]), closed(Part::Tenants));

    let world = world.with("bob", |bob| bob.roles.push(binding("owner").until(end())));
    let enable = world.tenant("bob", "acme", |t| t.modules.push("mail".into()));
    assert_eq!(enable, lacks("mail:send"));
}

#[test]
fn the_tree_stays_a_tree() {
    let mut world = World::new();
    for single in [false, true] {
        world.structure.single_tenant = single;
        for parent in ["north", "acme"] {
            let message = invalid(world.reparent(APP, "north", Some(parent)));
            assert_eq!(message, format!("`parent`: `{parent}` would make a cycle"));
        }
        assert_eq!(world.reparent(APP, "south", Some("acme")), OK);
    }
}

#[test]
fn a_new_tenant_cannot_close_a_cycle_through_all_the_others() {
    let mut world = World::new();
    world.structure.tenants.retain(|tenant| tenant.id == "acme");
    let objection = invalid(world.reparent(APP, "north", Some("acme")));
    assert!(objection.contains("would make a cycle"), "{objection}");
}
