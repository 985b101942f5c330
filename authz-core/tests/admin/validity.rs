use authz_core::admin::{Change, check_name, check_text};
use authz_core::directory::{CustomRole, Group, User};

use crate::common::now;
use crate::directory::*;

#[track_caller]
fn says(verdict: Verdict, start: &str) {
    let message = invalid(verdict);
    assert!(message.starts_with(start), "{message}");
}

#[test]
fn names_and_texts_have_limits() {
    assert_eq!(check_name("id", &"é".repeat(256)), OK);
    says(
        check_name("id", &"x".repeat(513)),
        "`id`: it has more than 512 bytes",
    );
    says(check_name("id", " \u{a0}"), "`id`: it is empty");
    says(check_name("id", "a\0"), "`id`: it has a control character");
    assert_eq!(check_text("note", &"\n".repeat(4096)), OK);
    says(
        check_text("note", &"x".repeat(4097)),
        "`note`: it has more than 4096 bytes",
    );
    let grants = |count| World::new().user(APP, "bob", |bob| bob.grants = vec!["*".into(); count]);
    assert_eq!(
        grants(10_001).unwrap_err().to_string(),
        "`grants`: it has more than 10000 items"
    );
    assert_eq!(grants(10_000), OK);
}

#[test]
fn a_user_names_only_what_exists() {
    let world = World::new();
    says(
        world.give("root", "bob", "writr"),
        "`roles`: unknown role `writr`; did you mean `writer`?",
    );
    says(
        world.give("root", "bob", "retired"),
        "`roles`: unknown role `retired`",
    );
    says(
        world.give("root", "gus", "scribe"),
        "`roles`: unknown role `scribe`",
    );
    says(
        world.give("root", "bob", "scribe@north"),
        "`roles`: unknown role `scribe`",
    );
    says(
        world.give("root", "bob", "reader@mars"),
        "`roles`: unknown tenant `mars`",
    );
    assert_eq!(world.give("root", "gus", "scribe@acme"), OK);
    says(
        world.grant("root", "bob", "docs:raed"),
        "`grants`: unknown permission `docs:raed`; did you",
    );
    says(world.grant("root", "bob", ""), "`grants`: it is empty");
    says(
        world.join("manager", "bob", "nobody"),
        "`groups`: unknown group `nobody`",
    );
    says(
        world.join("manager", "bob", "gone"),
        "`groups`: unknown group `gone`",
    );
    says(
        world.user(APP, "bob", |bob| bob.id = "rob".into()),
        "`id`: it cannot be changed",
    );
    says(
        world.user(APP, "bob", |bob| bob.tenant = Some("mars".into())),
        "`tenant`: unknown tenant",
    );
    says(
        world.check(APP, Change::NewUser(&User::new(""))),
        "`id`: it is empty",
    );
    says(
        world.check(APP, Change::NewUser(&User::new("x").role("no"))),
        "`roles`: unknown role",
    );
    let until = |end| {
        world.user(APP, "bob", |bob| {
            bob.roles.push(binding("reader").until(end))
        })
    };
    says(until(now()), "`roles`: the `until` of `reader` has passed");
    assert_eq!(until(now() + TICK), OK);
}

#[test]
fn what_is_stored_already_is_not_held_against_a_change() {
    let world = World::new().with("bob", |bob| {
        (bob.roles, bob.grants) = (names(&["forgotten"]), names(&["fax:send"]));
        (bob.groups, bob.tenant) = (names(&["gone"]), Some("claimed".into()));
    });
    assert_eq!(world.give("root", "bob", "reader"), OK);
    let world = world.with("manager", |manager| manager.tenant = Some("claimed".into()));
    assert_eq!(
        world.role("manager", "new", |role| role.tenant =
            Some("claimed".into())),
        OK
    );

    let mut world = World::new();
    let tenant = &mut world.structure.tenants[0];
    (tenant.parent, tenant.modules) = (Some("claimed".into()), names(&["fax"]));
    let id = tenant.id.clone();
    assert_eq!(
        world.tenant(APP, id.as_str(), |tenant| tenant.modules.push("bot".into())),
        OK
    );
}

#[test]
fn roles_via_groups_only_bars_direct_bindings() {
    let world = World::with_policy("roles_via_groups_only = true");
    says(
        world.give(APP, "bob", "reader"),
        "`roles`: the policy gives roles only through groups",
    );
    assert_eq!(world.take(APP, "ann", "reader"), OK);
    assert_eq!(world.join(APP, "ann", "writers"), OK);
}

#[test]
fn a_group_makes_sense() {
    let cases: [(_, fn(&mut Group), _); 10] = [
        ("", |_| {}, "`id`: it is empty"),
        (
            "gone",
            |group| group.deleted = false,
            "`id`: the group is deleted",
        ),
        (
            "new",
            |group| group.tenant = Some("mars".into()),
            "`tenant`: unknown tenant",
        ),
        (
            "plain",
            |group| group.tenant = None,
            "`tenant`: it cannot be changed",
        ),
        (
            "everyone",
            |group| group.roles.push(binding("scribe")),
            "`roles`: unknown role",
        ),
        (
            "plain",
            |group| group.member_of = names(&["gone"]),
            "`member_of`: unknown group",
        ),
        (
            "plain",
            |group| group.member_of = names(&["plain"]),
            "`member_of`: `plain` would make",
        ),
        (
            "accountants",
            |group| group.member_of = names(&["juniors"]),
            "`member_of`: `juniors` would",
        ),
        (
            "plain",
            |group| group.bound_to = Some(names(&[""])),
            "`bound_to`: it is empty",
        ),
        (
            "plain",
            |group| group.external = Some(String::new()),
            "`external`: it is empty",
        ),
    ];
    for (id, edit, start) in cases {
        says(World::new().group(APP, id, edit), start);
    }
    let waiting = World::new().with_group("plain", |plain| plain.member_of = names(&["new"]));
    says(
        waiting.group(APP, "new", |new| new.member_of = names(&["plain"])),
        "`member_of`: `plain` would",
    );
}

#[test]
fn a_role_makes_sense() {
    let cases: [(_, fn(&mut CustomRole), _); 11] = [
        ("", |_| {}, "`id`: it is empty"),
        ("a@b", |_| {}, "`id`: it has an `@`"),
        (
            "retired",
            |role| role.deleted = false,
            "`id`: the role is deleted",
        ),
        ("new", |role| role.name.clear(), "`name`: it is empty"),
        (
            "new",
            |role| role.description = "x".repeat(5000),
            "`description`: it has more",
        ),
        (
            "new",
            |role| role.tenant = Some("mars".into()),
            "`tenant`: unknown tenant",
        ),
        (
            "new",
            |role| role.app = Some(String::new()),
            "`app`: it is empty",
        ),
        (
            "new",
            |role| role.resource = Some(String::new()),
            "`resource`: it is empty",
        ),
        (
            "scribe",
            |role| role.tenant = None,
            "`tenant`: it cannot be changed",
        ),
        (
            "scribe",
            |role| role.app = Some("wiki".into()),
            "`app`: it cannot be changed",
        ),
        (
            "scribe",
            |role| role.resource = Some("page".into()),
            "`resource`: it cannot be",
        ),
    ];
    let world = World::new();
    for (id, edit, start) in cases {
        says(world.role(APP, id, edit), start);
    }
    says(
        world.customise("root", "scribe", &[]),
        "`id`: unknown policy role `scribe`",
    );
}

#[test]
fn a_tenant_makes_sense() {
    let world = World::new();
    says(world.tenant(APP, "", |_| {}), "`id`: it is empty");
    says(
        world.reparent(APP, "acme", Some("mars")),
        "`parent`: unknown tenant `mars`",
    );
    says(
        world.reparent(APP, "new", Some("mars")),
        "`parent`: unknown tenant `mars`",
    );
    let enable = world.tenant(APP, "acme", |tenant| tenant.modules.push("maill".into()));
    says(
        enable,
        "`modules`: unknown module `maill`; did you mean `mail`?",
    );
}
