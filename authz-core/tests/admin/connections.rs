//! Who may change a connection, and how far it grows while they sponsor it.

use authz_core::admin::{Amendment, Authority, Change, Objection};
use authz_core::directory::CustomRole;
use authz_core::policy::Part;
use authz_core::{RoleId, UserId};

use crate::directory::*;

fn relist(world: &World, actor: &str, added: &[&str], removed: &[&str]) -> Verdict {
    let (idp, added, removed) = (connection(removed), names(added), names(removed));
    world.check(actor, Change::ConnectionRoles(&idp, &added, &removed))
}

#[test]
fn taking_a_role_off_the_list_or_deleting_a_connection_is_taking_that_role() {
    let world = World::with_all_parts();
    let delete = |actor, roles| world.check(actor, Change::Disconnection(&connection(roles), &[]));
    assert_eq!(relist(&world, "manager", &[], &["accountant"]), OK);
    assert_eq!(
        relist(&world, "manager", &[], &["owner"]),
        unassignable("owner")
    );
    assert_eq!(delete("manager", &["accountant"]), OK);
    assert_eq!(delete("manager", &["owner"]), unassignable("owner"));
    assert_eq!(delete("granted", &[]), closed(Part::Provisioning));
}

#[test]
fn only_a_role_that_is_added_to_the_list_must_exist() {
    let world = World::with_all_parts();
    assert!(invalid(relist(&world, APP, &["nothing"], &[])).contains("nothing"));
    let mut orphan = connection(&["nothing"]);
    orphan.issuer = "gone".into();
    let removal = Change::ConnectionRoles(&orphan, &[], &orphan.roles);
    assert_eq!(world.check(APP, removal), OK);
}

/// `manager` has got a token of a connection that lists this role.
fn sponsoring(role: &str) -> World {
    let mut world = World::with_all_parts();
    world.connections.push(world.sponsored("manager", &[role]));
    world
}

fn outgrown() -> Verdict {
    Err(Objection::OwnConnection("idp".into()))
}

/// They keep their permissions to edit, and could no longer make the connection.
fn demoted(world: World, grants: &[&str]) -> World {
    world.with("manager", |it| {
        (it.roles, it.grants) = (vec![binding("keyholder")], names(grants));
    })
}

#[test]
fn a_sponsor_widens_a_listed_role_only_if_they_could_list_it_now() {
    let widen = |role: &mut CustomRole| role.grants.push("manage:users".into());
    let listed = |role| {
        let mut world = sponsoring(role);
        let scribe = world
            .structure
            .roles
            .iter_mut()
            .find(|it| it.id == "scribe");
        scribe.unwrap().grants = names(&["docs:read"]);
        world
    };
    assert_eq!(listed("scribe").role("manager", "scribe", widen), OK);
    let world = demoted(listed("scribe"), &[]);
    assert_eq!(world.role("manager", "scribe", widen), outgrown());
    assert_eq!(world.role("manager", "scribe", |it| it.grants.clear()), OK);
    assert_eq!(world.role("granted", "scribe", widen), OK);
    let world = demoted(listed("biller"), &[]);
    assert_eq!(world.role("manager", "scribe", widen), OK);
}

#[test]
fn a_module_widens_a_listed_role_too() {
    let world = demoted(sponsoring("mailer"), &["mail:send"]);
    let turn_on = |actor| world.tenant(actor, "acme", |it| it.modules.push("mail".into()));
    assert_eq!(turn_on("manager"), outgrown());
    assert_eq!(turn_on("owner"), OK);
}

#[test]
fn so_does_customising_it() {
    let mut world = World::with_all_parts().with_role("bob", "root");
    world.connections.push(world.sponsored("root", &["badge"]));
    // Nobody assigns it.
    assert_eq!(world.customise("root", "badge", &["docs:read"]), outgrown());
    assert_eq!(world.customise("root", "badge", &[]), OK);
    assert_eq!(world.customise("bob", "badge", &["docs:read"]), OK);
}

#[test]
fn a_sponsor_moves_a_tenant_below_a_connection_only_if_they_could_list_its_roles() {
    for (role, verdict) in [("writer", OK), ("owner", outgrown())] {
        let mut world = World::with_all_parts();
        world.connections.push(world.sponsored("partner", &[role]));
        assert_eq!(world.reparent("partner", "globex", Some("acme")), verdict);
        assert_eq!(world.reparent("partner", "acme", Some("globex")), OK);
        // A move inside the connection's tenant adds nothing to it.
        world.connections[0].tenant = Some("north".into());
        assert_eq!(world.reparent("partner", "globex", Some("acme")), OK);
    }
}

fn withheld(world: &World, by: &Authority, change: Change<'_>) -> Vec<(UserId, Vec<RoleId>)> {
    let all = world.amendments(by, change, &world.engine()).unwrap();
    let withheld = all.into_iter().filter_map(|amendment| match amendment {
        Amendment::Withheld { user, roles, .. } => Some((user, roles)),
        _ => None,
    });
    withheld.collect()
}

#[test]
fn a_connection_never_gives_its_sponsor_a_role_that_they_lack() {
    let world = World::with_all_parts().with_role("manager", "scribe");
    let idp = world.sponsored("manager", &["writer", "accountant", "scribe", "common"]);
    let lacking = [("manager".into(), names(&["accountant", "common"]))];
    let manager = world.authority("manager");
    for change in [Change::NewConnection(&idp), Change::ConnectionToken(&idp)] {
        assert_eq!(withheld(&world, &manager, change), lacking);
    }

    // Nor when a change of its list reaches them later, with nobody's token.
    let (before, mut after) = (world.stored("manager"), world.stored("manager"));
    let facts = authz_core::directory::ProvisionedFacts::new(ISSUER, Some("acme".into()));
    after.idp_provisioned = Some(facts.into());
    let (rights, sponsor) = (idp, None);
    let itself = Authority::Connection { rights, sponsor };
    assert_eq!(
        withheld(&world, &itself, Change::User(&before, &after)),
        lacking
    );
}
