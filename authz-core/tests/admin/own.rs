//! What actors may give themselves.

use authz_core::admin::Objection;
use authz_core::directory::{Group, User};

use crate::directory::*;

const OWN: Verdict = Err(Objection::OwnBinding);

/// `bob` is a manager by the group `managers`, which the provider's `leads` maps to.
fn bob_in_group(join: fn(&mut User)) -> World {
    let mut world = World::new().with("bob", join);
    let mut group = Group::new("managers");
    (group.tenant, group.external) = (Some("acme".into()), Some("leads".into()));
    group.roles.push(binding("manager"));
    world.structure.groups.push(group);
    world
}

fn mapped() -> World {
    bob_in_group(|bob| bob.idp_groups = Some(names(&["leads"])))
}

#[test]
fn rights_that_come_from_a_group_are_not_bound_directly() {
    let joined = bob_in_group(|bob| bob.groups.push("managers".into()));
    for world in [mapped(), joined] {
        for role in ["manager", "reader", "accountant", "scribe"] {
            assert_eq!(world.give("bob", "bob", role), OWN, "{role}");
            assert_eq!(world.give("bob", "ann", role), OK, "{role}");
            assert_eq!(world.give("manager", "bob", role), OK, "{role}");
        }
        let world = world.with_role("bob", "writer");
        assert_eq!(world.give("bob", "bob", "reader"), OK, "`writer` has it");
        assert_eq!(world.take("bob", "bob", "writer"), OK);
    }
}

#[test]
fn a_provider_s_word_is_not_copied_into_a_group_or_a_role_of_one_s_own() {
    let promote = |group: &mut Group| group.roles.push(binding("writer"));
    assert_eq!(mapped().group("bob", "managers", promote), OK);
    assert_eq!(mapped().group("bob", "plain", promote), OK);
    let member = mapped().with("bob", |bob| bob.groups.push("plain".into()));
    assert_eq!(member.group("bob", "plain", promote), OWN);

    let widen = |world: World| world.role("bob", "scribe", |it| it.grants.push("manage:*".into()));
    assert_eq!(widen(mapped()), OK);
    assert_eq!(widen(mapped().with_role("bob", "scribe")), OWN);
}

#[test]
fn a_direct_grant_is_not_copied_into_a_role_of_one_s_own() {
    let world = World::new().with("manager", |me| me.grants = names(&["billing:read"]));
    assert_eq!(world.give("manager", "bob", "biller"), OK);
    assert_eq!(world.give("manager", "manager", "biller"), OWN);
    let to_own_group = world.group("manager", "plain", |it| it.roles.push(binding("biller")));
    assert_eq!(to_own_group, OWN);

    assert_eq!(world.give("manager", "manager", "scribe"), OK);
    let world = world.with_role("manager", "scribe");
    let add = |grant: &str| world.role("manager", "scribe", |it| it.grants.push(grant.into()));
    assert_eq!((add("billing:read"), add("docs:read")), (OWN, OK));
}

#[test]
fn stepping_down_works() {
    let step_down = |me: &mut User| me.roles = vec![binding("reader")];
    assert_eq!(World::new().user("manager", "manager", step_down), OK);
}

#[test]
fn nobody_takes_a_role_that_shields_them_from_those_who_assign_theirs() {
    let keys = [(
        "roles.badge",
        r#"assigns = ["reader", "writer", "manager"]"#,
    )];
    let mut world = World::with_keys(&keys).with_role("bob", "badge");
    let grants = names(&["manage:users"]);
    let overseer = authz_core::directory::Customisation::new("badge", grants);
    world.structure.customisations.push(overseer);
    assert_eq!(world.archive("bob", "manager"), OK);
    assert_eq!(world.give("manager", "manager", "accountant"), OWN);

    // It adds nothing to `manager`, so it shields from nobody who assigns that.
    assert_eq!(world.give("manager", "manager", "scribe"), OK);
    let world = world
        .with_role("manager", "scribe")
        .with_role("ann", "scribe");
    assert_eq!(world.archive("bob", "manager"), OK);
    assert_eq!(world.archive("bob", "ann"), lacks("docs:write"));
}

#[test]
fn a_module_is_not_woken_for_a_role_of_one_s_own() {
    let wake = |world: &World, who| world.tenant(who, "acme", |it| it.modules.push("mail".into()));
    let board = World::new().with("bob", |bob| bob.idp_groups = Some(names(&["board"])));
    assert_eq!(wake(&board, "bob"), OK);
    let world = (board.with_role("bob", "mailer")).with_role("owner", "mailer");
    assert_eq!((wake(&world, "bob"), wake(&world, "owner")), (OWN, OK));
    assert_eq!(world.tenant("bob", "acme", |it| it.modules.clear()), OK);
}

#[test]
fn a_direct_grant_is_not_copied_into_a_policy_role_of_one_s_own() {
    let mut world = World::with_keys(&[("roles.owner", "customisable_by_holders = true")])
        .with("owner", |me| me.grants = names(&["wiki:page:edit"]));
    world.structure.single_tenant = true;
    // Through the key; and through a role that `owner` inherits and assigns.
    for role in ["owner", "accountant"] {
        let add = |grant| world.customise("owner", role, &["billing:read", grant]);
        assert_eq!((add("wiki:page:edit"), add("mail:send")), (OWN, OK));
    }
    let to_others = world.customise("owner", "badge", &["billing:read", "wiki:page:edit"]);
    assert_eq!(to_others, OK);
}

#[test]
fn a_tenant_is_not_moved_under_a_binding_of_one_s_own() {
    let world = bob_in_group(|bob| bob.groups.push("managers".into()))
        .with_group("managers", |it| {
            it.roles = ["manager@north", "manager@south", "guest@north"]
                .map(binding)
                .into();
        })
        .with_role("bob", "guest@south");
    assert_eq!(world.reparent("bob", "globex", Some("south")), OK);
    let world = world.with_role("bob", "manager@south");
    assert_eq!(world.reparent("bob", "globex", Some("south")), OWN);
    let world = world.with_role("bob", "manager@north");
    assert_eq!(world.reparent("bob", "globex", Some("south")), OK);
}

/// `granted` administers by direct grants, and is in a group that gives `common` in these apps.
#[test]
fn nobody_extends_a_group_of_theirs_that_counts_only_in_other_apps() {
    let rebind = |old: Option<&[&str]>, new: Option<&[&str]>| {
        let world = World::new().with("granted", |it| it.groups.push("plain".into()));
        let world = world.with_group("plain", |group| {
            (group.roles, group.bound_to) = (vec![binding("common")], old.map(names));
        });
        world.group("granted", "plain", |group| group.bound_to = new.map(names))
    };
    let (wiki, both, all): (&[_], &[_], &[_]) = (&["wiki"], &["wiki", "shop"], &["*"]);
    for (old, new) in [
        (Some(both), Some(wiki)),
        (Some(all), Some(wiki)),
        (Some(all), None),
    ] {
        assert_eq!(rebind(old, new), OK, "{old:?} to {new:?}");
    }
    for (old, new) in [
        (Some(wiki), Some(both)),
        (Some(wiki), Some(all)),
        (Some(wiki), None),
    ] {
        assert_eq!(
            rebind(old, new),
            Err(Objection::OwnBinding),
            "{old:?} to {new:?}"
        );
    }
}
