//! Changes that give or take more than the record that they touch shows.

use authz_core::admin::Objection;
use authz_core::directory::{Binding, Customisation, User};
use authz_core::policy::Part;

use crate::directory::*;

/// `ann` holds `docs:read` for good, and administers until `end()`.
fn acting() -> World {
    let keys = Binding::new("keyholder").until(end());
    World::new().with("ann", |ann| ann.roles.push(keys))
}

#[test]
fn nothing_outlasts_the_binding_that_opens_the_part() {
    let world = acting().with_group("plain", |plain| plain.roles.push(binding("common")));
    let until = |end| {
        let role = Binding::new("common").until(end);
        world.user("ann", "bob", |bob| bob.roles.push(role))
    };
    assert_eq!(until(end()), OK);
    assert_eq!(until(end() + TICK), closed(Part::Users));
    assert_eq!(world.grant("ann", "bob", "docs:read"), closed(Part::Users));
    assert_eq!(world.join("ann", "bob", "plain"), closed(Part::Groups));

    let world = world.with_role("bob", "common");
    assert_eq!(world.take("ann", "bob", "common"), OK);
    assert_eq!(world.archive("ann", "bob"), OK);
    let world = world.with("bob", |bob| bob.archived = true);
    let unarchive = |actor| world.user(actor, "bob", |bob| bob.archived = false);
    assert_eq!(unarchive("ann"), closed(Part::Users));
    assert_eq!(unarchive("manager"), OK);
}

#[test]
fn no_role_gains_for_good_from_somebody_who_administers_for_a_while() {
    let lasting = |ann: &mut User| ann.grants = names(&["docs:write", "bot:run", "mail:send"]);
    let world = acting().with("ann", lasting);
    let add = |id| world.role("ann", id, |role| role.grants.push("docs:read".into()));
    assert_eq!((add("scribe"), add("new")), (closed(Part::Roles), OK));
    let set = |modules: &[&str]| world.tenant("ann", "acme", |t| t.modules = names(modules));
    assert_eq!(set(&["bot", "mail"]), closed(Part::Tenants));
    assert_eq!(set(&[]), OK);
}

#[test]
fn a_protected_role_is_not_shut_out_through_a_role_that_it_inherits() {
    let mut world = World::new();
    world.structure.single_tenant = true;
    let strip = |world: &World, actor| world.customise(actor, "manager", &["manage:look"]);
    assert_eq!(strip(&world, "manager"), unassignable("owner"));
    assert_eq!(strip(&world, "owner"), Err(Objection::OwnProtectedRole));
    assert_eq!(world.customise("owner", "manager", &["manage:*"]), OK);

    let own_keys = Customisation::new("owner", names(&["manage:*"]));
    world.structure.customisations.push(own_keys);
    assert_eq!(strip(&world, "manager"), OK);
}

#[test]
fn a_tenant_s_first_record_confers_what_its_modules_wake() {
    let keys = Customisation::new("operator", names(&["manage:tenants", "bot:run"]));
    let mut world = World::new().with_role("bob", "operator");
    world.structure.customisations.push(keys);
    world.structure.tenants.retain(|tenant| tenant.id != "acme");
    let record = |actor, module| world.tenant(actor, "acme", |t| t.modules = names(&[module]));
    assert_eq!(record("bob", "mail"), lacks("mail:send"));
    assert_eq!((record("bob", "bot"), record("root", "mail")), (OK, OK));
}
