use authz_core::admin::{Change, Objection, newcomer};
use authz_core::directory::{Binding, User};
use authz_core::policy::Part;

use crate::common::now;
use crate::directory::*;

#[test]
fn a_policy_role_is_given_and_taken_by_those_who_assign_it() {
    let world = World::new();
    assert_eq!(world.give("manager", "bob", "accountant"), OK);
    assert_eq!(
        world.give("owner", "bob", "writer"),
        OK,
        "an inherited list"
    );
    assert_eq!(world.take("manager", "ann", "reader"), OK);
    for role in ["owner", "badge", "guest"] {
        assert_eq!(world.give("manager", "bob", role), unassignable(role));
        let world = world.clone().with_role("bob", role);
        assert_eq!(world.take("manager", "bob", role), unassignable(role));
    }
    assert_eq!(
        world.give("granted", "bob", "reader"),
        unassignable("reader")
    );
}

#[test]
fn a_role_is_given_only_where_the_actor_has_authority() {
    let world = World::new();
    assert_eq!(world.give("manager", "gus", "writer"), closed(Part::Users));
    for role in ["reader@globex", "reader@north"] {
        assert_eq!(world.give("manager", "bob", role), closed(Part::Users));
        assert_eq!(world.give("partner", "bob", role), OK);
    }
    let world = world.with_role("manager", "keyholder@globex");
    let abroad = world.give("manager", "bob", "reader@globex");
    assert_eq!(abroad, unassignable("reader"));
}

#[test]
fn only_a_platform_role_binds_one() {
    let mut world = World::new().with_role("homeless", "owner");
    assert_eq!(world.give("root", "bob", "operator"), OK);
    assert_eq!(
        world.give("owner", "bob", "operator"),
        unassignable("operator")
    );
    world.structure.single_tenant = true;
    assert_eq!(
        world.give("homeless", "bob", "operator"),
        unassignable("operator")
    );
}

#[test]
fn present_roles_shield_a_user_by_whatever_path() {
    let join = |group: &str| World::new().with("bob", |bob| bob.groups.push(group.into()));
    let mapped = World::new().with("bob", |bob| bob.idp_groups = Some(names(&["board"])));
    let direct = World::new().with_role("bob", "owner");
    for world in [direct, join("owners"), join("dormant"), mapped] {
        assert_eq!(
            world.give("manager", "bob", "reader"),
            unassignable("owner")
        );
        assert_eq!(world.archive("manager", "bob"), unassignable("owner"));
        assert_eq!(world.archive("owner", "bob"), OK);
    }
    assert_eq!(join("accountants").archive("manager", "bob"), OK);
    assert_eq!(
        World::new().archive("manager", "partner"),
        unassignable("manager")
    );
}

#[test]
fn default_unassigned_and_expired_roles_shield_nobody() {
    let archive = |role| (World::new().with_role("bob", role)).archive("manager", "bob");
    for role in ["guest", "badge", "retired", "scribe", "forgotten"] {
        assert_eq!(archive(role), OK, "{role}");
    }
    assert_eq!(archive("watcher"), unassignable("watcher"));
    assert_eq!(archive("founder"), unassignable("founder"));
    assert_eq!(archive("biller"), lacks("billing:read"));
    for (until, verdict) in [(now(), OK), (now() + TICK, unassignable("owner"))] {
        let role = Binding::new("owner").until(until);
        let world = World::new().with("bob", |bob| bob.roles.push(role));
        assert_eq!(world.archive("manager", "bob"), verdict);
    }
}

#[test]
fn the_first_custom_role_is_not_mistaken_for_a_policy_role() {
    let mut world = World::new().with_role("bob", "biller");
    world.structure.roles.retain(|role| role.id == "biller");
    assert_eq!(world.archive("manager", "bob"), lacks("billing:read"));
    assert_eq!(world.give("owner", "ann", "biller"), OK);
}

#[test]
fn custom_roles_and_direct_grants_need_every_permission() {
    let world = World::new();
    assert_eq!(world.give("manager", "bob", "scribe"), OK);
    assert_eq!(
        world.give("manager", "bob", "biller"),
        lacks("billing:read")
    );
    assert_eq!(world.grant("manager", "bob", "docs:write"), OK);
    assert_eq!(
        world.grant("manager", "bob", "*:read"),
        lacks("billing:read")
    );
    assert_eq!(
        world.grant("manager", "bob", "docs:admin"),
        lacks("docs:admin")
    );

    let world = world.with("bob", |bob| bob.grants = names(&["billing:read"]));
    let clear = |actor| world.user(actor, "bob", |bob| bob.grants.clear());
    assert_eq!(
        (clear("manager"), clear("owner")),
        (lacks("billing:read"), OK)
    );
    assert_eq!(world.archive("manager", "bob"), lacks("billing:read"));
    assert_eq!(world.give("manager", "bob", "reader"), OK);
}

#[test]
fn a_direct_grant_gives_no_authority_over_tenants_below() {
    let at_north = |user: &mut User| user.tenant = Some("north".into());
    assert_eq!(World::new().give("granted", "bob", "common"), OK);
    let mut world = World::new().with("granted", at_north).with("bob", at_north);
    assert_eq!(world.give("granted", "bob", "common"), closed(Part::Users));
    assert_eq!(world.grant("granted", "bob", "docs:read"), OK);
    world.structure.single_tenant = true;
    assert_eq!(world.give("granted", "bob", "common"), OK);
}

#[test]
fn nothing_conferred_outlasts_the_actor() {
    let world = World::new();
    for (role, refusal) in [
        ("writer", unassignable("writer")),
        ("scribe", lacks("docs:write")),
    ] {
        let until = |end| {
            world.user("temp", "bob", |bob| {
                bob.roles.push(Binding::new(role).until(end))
            })
        };
        assert_eq!(until(end()), OK);
        assert_eq!(until(end() + TICK), refusal);
        assert_eq!(world.give("temp", "bob", role), refusal);
    }
    assert_eq!(
        world.give("temp", "temp", "manager"),
        unassignable("manager")
    );
    assert_eq!(world.grant("temp", "bob", "docs:read"), lacks("docs:read"));
    assert_eq!(world.join("temp", "bob", "writers"), unassignable("writer"));
    assert_eq!(world.take("temp", "ann", "reader"), OK);
    assert_eq!(world.archive("temp", "ann"), OK);
}

#[test]
fn unarchiving_confers_everything_again() {
    let world = World::new()
        .with("ann", |ann| ann.archived = true)
        .with("bob", |bob| {
            (bob.archived, bob.grants) = (true, names(&["docs:read"]));
        });
    let unarchive = |actor, id| world.user(actor, id, |user| user.archived = false);
    assert_eq!(
        (unarchive("manager", "ann"), unarchive("manager", "bob")),
        (OK, OK)
    );
    assert_eq!(unarchive("temp", "ann"), unassignable("reader"));
    assert_eq!(unarchive("temp", "bob"), lacks("docs:read"));
    for id in ["ann", "bob"] {
        assert_eq!(world.join("temp", id, "plain"), OK, "still archived");
    }
}

#[test]
fn a_token_must_hold_what_it_confers() {
    let world = World::new().by_token(&["manage:users", "reader"]);
    assert_eq!(world.give("manager", "bob", "reader"), OK);
    assert_eq!(world.give("manager", "bob", "writer"), lacks("docs:write"));
    assert_eq!(
        world.grant("manager", "bob", "docs:write"),
        lacks("docs:write")
    );
    let world = World::new().by_token(&["all"]);
    assert_eq!(
        world.give("manager", "bob", "accountant"),
        lacks("billing:read")
    );
    assert_eq!(world.give("manager", "bob", "manager"), lacks("vault:open"));
}

#[test]
fn nobody_adds_to_their_own_grants_or_groups() {
    let world = World::new();
    let own = Err(Objection::OwnRights);
    assert_eq!(world.grant("manager", "manager", "docs:read"), own);
    assert_eq!(world.join("manager", "manager", "writers"), own);
    assert_eq!(world.user("manager", "manager", |me| me.groups.clear()), OK);
    assert_eq!(world.user("granted", "granted", |me| me.grants.clear()), OK);
    assert_eq!(world.give("manager", "manager", "accountant"), OK);
}

#[test]
fn nobody_changes_their_own_protected_role_or_archives_themselves() {
    let world = World::new();
    let own = Err(Objection::OwnProtectedRole);
    assert_eq!(world.take("owner", "owner", "owner"), own);
    assert_eq!(world.take("root", "root", "root"), own, "it inherits one");
    assert_eq!(world.give("root", "root", "owner@south"), own);
    assert_eq!(
        world.user("owner", "owner", |me| me.roles[0].until = Some(end())),
        own
    );
    assert_eq!(world.give("owner", "owner", "writer"), OK);
    assert_eq!(world.take("manager", "manager", "manager"), OK);
    assert_eq!(
        world.archive("manager", "manager"),
        Err(Objection::OwnArchiving)
    );
}

#[test]
fn moving_a_user_needs_both_tenants_and_all_that_moves() {
    let to = |world: &World, actor, id, home: &str| {
        world.user(actor, id, |user| user.tenant = Some(home.into()))
    };
    let world = World::new();
    assert_eq!(to(&world, "manager", "bob", "globex"), closed(Part::Users));
    assert_eq!(to(&world, "manager", "gus", "acme"), closed(Part::Users));
    assert_eq!(to(&world, "partner", "ann", "globex"), OK);
    for (role, verdict) in [
        ("guest", OK),
        ("badge", unassignable("badge")),
        ("badge@acme", OK),
    ] {
        let world = World::new().with_role("bob", role);
        assert_eq!(to(&world, "partner", "bob", "globex"), verdict, "{role}");
    }
    let world = (World::new().with_role("manager", "keyholder@globex"))
        .with("bob", |bob| bob.grants = names(&["docs:write"]));
    assert_eq!(
        to(&world, "manager", "ann", "globex"),
        unassignable("reader")
    );
    assert_eq!(to(&world, "manager", "bob", "globex"), lacks("docs:write"));
    let mapped = World::new().with("gus", |gus| gus.idp_groups = Some(names(&["board"])));
    assert_eq!(to(&mapped, "partner", "gus", "acme"), unassignable("owner"));
}

#[test]
fn a_tenant_cannot_claim_a_providers_user() {
    let world = World::new();
    let id = "https://id.example#ada".into();
    let user = newcomer(&world.policy, &id, Some(&"acme".into()));
    assert_eq!(
        world.check("manager", Change::NewUser(&user)),
        closed(Part::Users)
    );
    assert_eq!(world.check("root", Change::NewUser(&user)), OK);
}

#[test]
fn a_new_user_gets_the_default_role_from_anybody_who_manages_users() {
    let world = World::new().with("bob", |bob| bob.grants = names(&["manage:groups"]));
    let new = |tenant: &str| newcomer(&world.policy, &"new".into(), Some(&tenant.into()));
    assert_eq!(new("acme"), User::new("new").home("acme").role("guest"));
    let create = |actor, user: User| world.check(actor, Change::NewUser(&user));
    assert_eq!(create("temp", new("acme")), OK);
    assert_eq!(
        create("manager", new("acme").role("owner")),
        unassignable("owner")
    );
    assert_eq!(create("manager", new("globex")), closed(Part::Users));
    assert_eq!(create("bob", new("acme")), closed(Part::Users));

    let world = World::with_policy("roles_via_groups_only = true");
    assert_eq!(
        newcomer(&world.policy, &"new".into(), None),
        User::new("new")
    );
}

#[test]
fn only_the_application_speaks_for_a_provider() {
    let edits: [(_, fn(&mut User)); 4] = [
        ("idp_groups", |user| user.idp_groups = None),
        ("idp_limits", |user| {
            user.idp_limits = Some(Default::default())
        }),
        ("idp_stated", |user| user.idp_stated = Some(now())),
        ("credentials_ended", |user| {
            user.credentials_ended = Some(now())
        }),
    ];
    for (field, edit) in edits {
        let message = invalid(World::new().user("root", "bob", edit));
        assert_eq!(message, format!("`{field}`: it cannot be changed"));
        assert_eq!(World::new().user(APP, "bob", edit), OK);
    }
}

#[test]
fn admitting_somebody_needs_the_part_in_that_tenant_and_values_that_make_sense() {
    use authz_core::admin::Change::{Admission, InvitedUser};
    let world = World::new();
    assert_eq!(world.check("manager", Admission(Some(&"acme".into()))), OK);
    let abroad = world.check("manager", Admission(Some(&"globex".into())));
    assert_eq!(abroad, closed(Part::Users));
    let invited = authz_core::directory::User::new("new").home("nowhere");
    assert!(invalid(world.check(APP, InvitedUser(&invited))).contains("nowhere"));
}
