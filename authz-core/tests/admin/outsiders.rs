//! Changing a part of a user whose home is closed to the actor.

use authz_core::admin::Objection;
use authz_core::directory::User;
use authz_core::policy::Part;

use crate::directory::*;

fn leave(user: &mut User) {
    user.groups.clear();
}

#[test]
fn taking_an_outsider_out_of_a_group_is_taking_what_it_gives() {
    let in_group = |id: &str| World::new().with("gus", |gus| gus.groups.push(id.into()));
    assert_eq!(in_group("writers").user("manager", "gus", leave), OK);
    assert_eq!(
        in_group("accountants").user("manager", "gus", leave),
        lacks("billing:read")
    );
    assert_eq!(
        in_group("theirs").user("manager", "gus", leave),
        closed(Part::Groups)
    );
}

#[test]
fn nothing_else_of_an_outsider_changes_with_a_membership() {
    let world = World::new().with("gus", |gus| gus.groups.push("writers".into()));
    let and_archive = |gus: &mut User| (gus.groups, gus.archived) = (Vec::new(), true);
    assert_eq!(
        world.user("manager", "gus", and_archive),
        closed(Part::Users)
    );
    assert_eq!(world.user("manager", "gus", |_| {}), closed(Part::Users));
}

#[test]
fn ending_an_outsider_s_binding_is_taking_that_role() {
    for (role, verdict) in [("writer", OK), ("badge", unassignable("badge"))] {
        let world = World::new().with_role("gus", &format!("{role}@acme"));
        assert_eq!(world.take("manager", "gus", role), verdict);
    }
}

/// `bob` has the part `members` by the role `writer`, which assigns `accountant`.
fn with_members() -> World {
    let keys = [
        ("manage", r#"members = "docs:write""#),
        ("roles.writer", r#"assigns = ["accountant"]"#),
    ];
    World::with_keys(&keys).with_role("bob", "writer")
}

#[test]
fn a_token_gives_a_member_only_a_role_whose_permissions_it_has() {
    let world = with_members();
    assert_eq!(world.give("bob", "ann", "accountant"), OK);
    let world = world.by_token(&["all"]);
    assert_eq!(
        world.give("bob", "ann", "accountant"),
        lacks("billing:read")
    );
}

#[test]
fn to_the_part_members_a_custom_role_is_unknown_unless_a_member_has_it() {
    let world = with_members().with_role("ann", "scribe");
    assert!(invalid(world.give("bob", "ann", "biller")).contains("biller"));
    let not_listed = Err(Objection::NotAssignable("scribe".into()));
    assert_eq!(world.take("bob", "ann", "scribe"), not_listed);
}
