use authz_core::admin::Objection;
use authz_core::directory::Group;
use authz_core::policy::Part;

use crate::directory::*;

#[test]
fn joining_and_leaving_need_all_that_the_group_confers() {
    let world = World::new();
    assert_eq!(world.join("manager", "bob", "writers"), OK);
    for (group, refusal) in [
        ("accountants", lacks("billing:read")),
        ("juniors", lacks("billing:read")),
        ("owners", unassignable("owner")),
        ("dormant", unassignable("owner")),
    ] {
        assert_eq!(world.join("manager", "bob", group), refusal, "{group}");
        assert_eq!(world.join("owner", "bob", group), OK, "{group}");
        let world = World::new().with("bob", |bob| bob.groups.push(group.into()));
        assert_eq!(
            world.user("manager", "bob", |bob| bob.groups.clear()),
            refusal
        );
    }
}

#[test]
fn a_second_path_to_the_same_role_needs_the_same_authority() {
    let world = World::new().with("bob", |bob| bob.groups.push("accountants".into()));
    assert_eq!(
        world.join("manager", "bob", "juniors"),
        lacks("billing:read")
    );
}

#[test]
fn membership_needs_the_group_s_tenant_the_user_s_and_the_roles() {
    let world = World::new();
    for group in ["abroad", "everyone"] {
        assert_eq!(
            world.join("manager", "bob", group),
            closed(Part::Groups),
            "{group}"
        );
    }
    assert_eq!(world.join("partner", "bob", "abroad"), OK);
    assert_eq!(world.join("root", "bob", "everyone"), OK);
    assert_eq!(
        world.join("manager", "bob", "locals"),
        OK,
        "it takes effect at home"
    );
    assert_eq!(world.join("manager", "gus", "plain"), closed(Part::Users));
    let world = world.with("bob", |bob| bob.groups.push("unrecorded".into()));
    let leave = |actor| world.user(actor, "bob", |bob| bob.groups.clear());
    assert_eq!(
        (leave("manager"), leave("root")),
        (closed(Part::Groups), OK)
    );
}

#[test]
fn membership_belongs_to_the_part_groups() {
    let only = |grant: &str| World::new().with("ann", |ann| ann.grants.push(grant.into()));
    assert_eq!(only("manage:groups").join("ann", "bob", "plain"), OK);
    assert_eq!(
        only("manage:groups").archive("ann", "bob"),
        closed(Part::Users)
    );
    assert_eq!(
        only("manage:users").join("ann", "bob", "plain"),
        closed(Part::Groups)
    );
}

#[test]
fn each_edit_of_a_group_needs_what_it_gives_or_takes() {
    let edits: [(_, fn(&mut Group)); 10] = [
        ("new", |group| group.roles.push(binding("accountant"))),
        ("writers", |group| group.roles.push(binding("biller"))),
        ("accountants", |group| group.roles.clear()),
        ("writers", |group| group.member_of = names(&["juniors"])),
        ("juniors", |group| group.member_of.clear()),
        ("juniors", |group| group.external = Some("interns".into())),
        ("juniors", |group| group.deleted = true),
        ("accountants", |group| group.bound_to = Some(names(&["*"]))),
        ("mapped", |group| group.external = None),
        ("mapped", |group| group.external = Some("other".into())),
    ];
    let mut world = World::new();
    let mut mapped = Group::new("mapped");
    (mapped.tenant, mapped.external) = (Some("acme".into()), Some("books".into()));
    mapped.roles.push(binding("accountant"));
    world.structure.groups.push(mapped);
    for (number, (id, edit)) in edits.into_iter().enumerate() {
        assert_eq!(
            world.group("manager", id, edit),
            lacks("billing:read"),
            "{number}"
        );
        assert_eq!(world.group("owner", id, edit), OK, "{number}");
    }
    for id in ["mapped", "accountants"] {
        let add = world.group("manager", id, |group| group.roles.push(binding("reader")));
        assert_eq!(add, OK, "what stays needs no authority");
    }
}

#[test]
fn a_group_of_another_tenant_or_of_none_is_out_of_reach() {
    let world = World::new();
    assert_eq!(
        world.group("manager", "theirs", |_| {}),
        closed(Part::Groups)
    );
    assert_eq!(world.group("partner", "theirs", |_| {}), OK);
    for actor in ["partner", "homeless"] {
        assert_eq!(world.group(actor, "everyone", |_| {}), closed(Part::Groups));
        assert_eq!(
            world.group(actor, "new", |new| new.tenant = None),
            closed(Part::Groups)
        );
    }
    assert_eq!(
        world.group("root", "everyone", |group| group.roles.clear()),
        OK
    );
    let nest = |actor| {
        world.group(actor, "writers", |group| {
            group.member_of = names(&["theirs"])
        })
    };
    assert_eq!(nest("partner"), OK);
    assert_eq!(
        invalid(nest("manager")),
        "`member_of`: unknown group `theirs`"
    );
    let seize = world.group("manager", "theirs", |group| {
        group.tenant = Some("acme".into())
    });
    assert_eq!(seize, closed(Part::Groups));
}

#[test]
fn a_role_with_no_tenant_takes_effect_wherever_members_may_live() {
    let world = World::new();
    let map = world.group("manager", "locals", |group| {
        group.external = Some("all".into())
    });
    assert_eq!(map, OK, "a tenant's mapping admits only its own users");
    let nest = |actor| {
        world.group(actor, "writers", |group| {
            group.member_of = names(&["locals"])
        })
    };
    assert_eq!((nest("partner"), nest("root")), (closed(Part::Groups), OK));
}

#[test]
fn an_expiring_actor_takes_but_does_not_give_for_good() {
    let world = World::new();
    let edit = |edit: fn(&mut Group)| world.group("temp", "writers", edit);
    assert_eq!(
        edit(|group| group.external = Some("x".into())),
        unassignable("writer")
    );
    assert_eq!(
        edit(|group| group.roles.push(binding("reader"))),
        unassignable("reader")
    );
    assert_eq!(
        edit(|group| group.roles.push(binding("reader").until(end()))),
        OK
    );
    assert_eq!(edit(|group| group.roles.clear()), OK);
    assert_eq!(edit(|group| group.deleted = true), OK);
}

#[test]
fn nobody_reaches_a_group_by_editing_one() {
    let (world, own) = (World::new(), Err(Objection::OwnRights));
    assert_eq!(
        world.group("manager", "plain", |group| group.member_of =
            names(&["writers"])),
        own
    );
    assert_eq!(
        world.group("manager", "new", |group| group.external =
            Some("staff".into())),
        own
    );
    assert_eq!(
        world.group("manager", "plain", |group| group.deleted = true),
        OK
    );

    let world = World::new().with("bob", |bob| bob.groups.push("owners".into()));
    let resign = world.group("bob", "owners", |group| group.roles.clear());
    assert_eq!(resign, Err(Objection::OwnProtectedRole));
}
