//! The policy's keys that widen or narrow administration. Without its key, each job is refused.

use authz_core::admin::{Change, Objection, newcomer};
use authz_core::directory::{Binding, Customisation, User};
use authz_core::policy::Part;

use crate::directory::*;

#[test]
fn assigns_to_groups_needs_no_permission_of_the_role_but_all_else() {
    assert_eq!(
        World::new().join("manager", "bob", "accountants"),
        lacks("billing:read")
    );
    let world = World::with_keys(&[("roles.manager", "assigns_to_groups = true")]);
    let give = |world: &World, actor, role| {
        world.group(actor, "writers", |group| group.roles.push(binding(role)))
    };
    assert_eq!(world.join("manager", "bob", "accountants"), OK);
    assert_eq!(give(&world, "manager", "accountant"), OK);
    assert_eq!(give(&world, "manager", "biller"), lacks("billing:read"));
    assert_eq!(give(&world, "manager", "owner"), unassignable("owner"));
    assert_eq!(
        give(&world, "temp", "accountant"),
        unassignable("accountant")
    );
    assert_eq!(
        give(&world, "manager", "accountant@globex"),
        closed(Part::Groups)
    );
    assert_eq!(
        world.join("manager", "manager", "accountants"),
        Err(Objection::OwnRights)
    );
    assert_eq!(
        give(&world.by_token(&["all"]), "manager", "accountant"),
        lacks("billing:read")
    );
}

#[test]
fn manages_users_with_lifts_a_shield_and_gives_nothing() {
    let world = World::with_keys(&[("roles.manager", r#"manages_users_with = ["*"]"#)]);
    let biller = world.clone().with_role("bob", "biller");
    let granted = (world.clone()).with("bob", |bob| bob.grants = names(&["billing:read"]));
    for world in [&biller, &granted] {
        assert_eq!(world.archive("manager", "bob"), OK);
        let by_token = world.clone().by_token(&["all"]);
        assert_eq!(by_token.archive("manager", "bob"), lacks("billing:read"));
        let archived = world.clone().with("bob", |bob| bob.archived = true);
        let unarchive = |actor| archived.user(actor, "bob", |bob| bob.archived = false);
        assert_eq!(unarchive("manager"), OK);
        assert_eq!(unarchive("temp"), lacks("billing:read"));
    }
    assert_eq!(
        biller.take("manager", "bob", "biller"),
        lacks("billing:read")
    );
    assert_eq!(
        world.give("manager", "bob", "biller"),
        lacks("billing:read")
    );
    assert_eq!(
        world.grant("manager", "bob", "billing:read"),
        lacks("billing:read")
    );
    for role in ["owner", "founder", "watcher"] {
        let world = world.clone().with_role("bob", role);
        assert_eq!(world.archive("manager", "bob"), unassignable(role));
    }
    let abroad = world.with_role("bob", "reader@globex");
    assert_eq!(abroad.archive("manager", "bob"), unassignable("reader"));

    let narrow = World::with_keys(&[("roles.manager", r#"manages_users_with = ["lobby:*"]"#)]);
    assert_eq!(
        narrow.with_role("bob", "biller").archive("manager", "bob"),
        lacks("billing:read")
    );
}

#[test]
fn holders_customise_their_own_role_within_the_policy_file() {
    let mut world = World::with_keys(&[("roles.owner", "customisable_by_holders = true")])
        .with("bob", |bob| {
            bob.roles.push(Binding::new("owner").until(end()))
        });
    world.structure.single_tenant = true;
    assert_eq!(world.customise("owner", "owner", &[]), OK);
    assert_eq!(world.customise("bob", "owner", &[]), OK);
    assert_eq!(
        world.customise("owner", "owner", &["wiki:page:edit"]),
        lacks("wiki:page:edit")
    );

    (world.structure.customisations).push(Customisation::new("owner", Vec::new()));
    let reset =
        |world: &World, actor| world.check(actor, Change::Customisation(&"owner".into(), None));
    assert_eq!(reset(&world, "owner"), OK);
    assert_eq!(world.customise("owner", "owner", &["mail:send"]), OK);
    assert_eq!(reset(&world, "bob"), lacks("docs:read"));
    assert_eq!(reset(&world, "manager"), unassignable("owner"));
    let narrow = world.clone().by_token(&["manage:roles"]);
    assert_eq!(reset(&narrow, "owner"), lacks("docs:read"));
    assert_eq!(world.grant("owner", "ann", "mail:send"), lacks("mail:send"));

    world.structure.customisations = vec![
        Customisation::new("manager", Vec::new()),
        Customisation::new("owner", names(&["manage:*"])),
    ];
    let locked = Err(Objection::LocksAdministration);
    assert_eq!(world.customise("owner", "owner", &["manage:roles"]), locked);
    assert_eq!(reset(&world, "owner"), locked);
}

#[test]
fn platform_creates_users_keeps_tenants_from_claiming_an_id() {
    let world = World::with_policy("platform_creates_users = true");
    let user = newcomer(&world.policy, &"new".into(), Some(&"acme".into()));
    let create = |actor| world.check(actor, Change::NewUser(&user));
    assert_eq!(
        (create("partner"), create("root")),
        (closed(Part::Users), OK)
    );
    assert_eq!(world.archive("manager", "ann"), OK);
}

#[test]
fn members_gives_and_takes_the_roles_that_its_own_role_assigns_and_no_more() {
    let keys = [
        ("manage", r#"members = "billing:read""#),
        ("roles.accountant", r#"assigns = ["guest", "badge"]"#),
    ];
    let world = World::with_keys(&keys).with_role("ann", "accountant");
    assert_eq!(world.give("ann", "owner", "badge"), OK);
    let badged = world.clone().with_role("owner", "badge");
    assert_eq!(badged.take("ann", "owner", "badge"), OK);
    assert_eq!(world.give("ann", "bob", "reader"), unassignable("reader"));
    assert_eq!(world.take("ann", "owner", "owner"), unassignable("owner"));
    assert_eq!(
        world.give("ann", "bob", "badge@globex"),
        closed(Part::Members)
    );
    assert_eq!(world.give("ann", "gus", "badge@acme"), closed(Part::Users));
    assert_eq!(world.archive("ann", "bob"), closed(Part::Users));
    assert_eq!(world.grant("ann", "bob", "docs:read"), closed(Part::Users));
    let user = User::new("new").home("acme").role("guest");
    assert_eq!(
        world.check("ann", Change::NewUser(&user)),
        closed(Part::Users)
    );

    let both = world.clone().with_role("manager", "accountant");
    assert_eq!(
        both.give("manager", "owner", "reader"),
        unassignable("owner")
    );
    let temp = world.with("bob", |bob| {
        bob.roles.push(binding("accountant").until(end()))
    });
    assert_eq!(temp.give("bob", "ann", "badge"), unassignable("badge"));
}

#[test]
fn a_tenant_ends_an_outsider_s_binding_and_changes_nothing_else() {
    let world = World::new().with_role("gus", "writer@acme");
    assert_eq!(world.take("manager", "gus", "writer"), OK);
    assert_eq!(world.take("ann", "gus", "writer"), closed(Part::Users));
    assert!(world.take("manager", "gus", "reader").is_err());
    assert_eq!(
        world.give("manager", "gus", "reader@acme"),
        closed(Part::Users)
    );
    assert_eq!(world.archive("manager", "gus"), closed(Part::Users));

    let at_home = world.clone().with_role("gus", "owner");
    assert_eq!(at_home.take("manager", "gus", "writer"), OK);
    let here = world.with_role("gus", "owner@acme");
    assert_eq!(here.take("manager", "gus", "writer"), unassignable("owner"));
}
