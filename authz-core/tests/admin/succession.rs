use authz_core::Engine;
use authz_core::admin::{Authority, Candidates, Change, Objection, UserKey};
use authz_core::directory::{Group, User};

use crate::directory::*;

fn last(role: &str) -> Verdict {
    Err(Objection::LastHolder(role.into()))
}

/// `owner` is the only holder of `owner` in acme.
fn rootless() -> World {
    World::new().with("root", |root| root.roles.clear())
}

#[test]
fn the_last_holder_stays_whatever_is_done_to_them() {
    let edits: [fn(&mut User); 4] = [
        |user| user.roles.clear(),
        |user| user.archived = true,
        |user| user.tenant = Some("globex".into()),
        |user| user.roles[0].until = Some(end()),
    ];
    for edit in edits {
        assert_eq!(rootless().user(APP, "owner", edit), last("owner"));
        assert_eq!(
            rootless()
                .with_role("bob", "owner")
                .user(APP, "owner", edit),
            OK
        );
    }
    assert_eq!(rootless().give(APP, "owner", "reader"), OK);
    assert_eq!(rootless().archive(APP, "manager"), OK);
    let archived = rootless().with("owner", |owner| owner.archived = true);
    assert_eq!(archived.take(APP, "owner", "owner"), OK);
}

#[test]
fn an_heir_holds_the_role_there_and_for_as_long() {
    let heir = |edit: fn(&mut User)| rootless().with("bob", edit).archive(APP, "owner");
    assert_eq!(heir(|bob| bob.roles.push(binding("owner@north"))), OK);
    assert_eq!(heir(|bob| bob.roles.push(binding("founder"))), OK);
    assert_eq!(heir(|bob| bob.groups.push("owners".into())), OK);
    assert_eq!(heir(|bob| bob.idp_groups = Some(names(&["board"]))), OK);
    assert_eq!(
        heir(|bob| bob.roles.push(binding("owner@globex"))),
        last("owner")
    );
    assert_eq!(
        heir(|bob| bob.roles.push(binding("owner").until(end()))),
        last("owner")
    );
    assert_eq!(heir(|bob| bob.groups.push("dormant".into())), last("owner"));
    assert_eq!(
        heir(|bob| (bob.roles, bob.archived) = (names(&["owner"]), true)),
        last("owner")
    );

    let expiring = |user: &mut User| user.roles = vec![binding("owner").until(end())];
    let world = rootless().with("owner", expiring);
    assert_eq!(world.archive(APP, "owner"), last("owner"));
    assert_eq!(world.with("bob", expiring).archive(APP, "owner"), OK);
}

#[test]
fn no_edit_of_a_group_loses_the_last_holder() {
    let world = (rootless().with("owner", |owner| owner.roles.clear()))
        .with("bob", |bob| bob.idp_groups = Some(names(&["family"])))
        .with_group("plain", |plain| {
            (plain.member_of, plain.external) = (names(&["owners"]), Some("family".into()));
        })
        .with("manager", |manager| manager.groups.clear());
    let edits: [(_, fn(&mut Group)); 6] = [
        ("owners", |group| group.roles.clear()),
        ("owners", |group| group.deleted = true),
        ("owners", |group| group.bound_to = Some(Vec::new())),
        ("plain", |group| group.member_of.clear()),
        ("plain", |group| group.external = None),
        ("plain", |group| group.deleted = true),
    ];
    for (number, (id, edit)) in edits.into_iter().enumerate() {
        assert_eq!(world.group(APP, id, edit), last("owner"), "{number}");
        assert_eq!(
            world.clone().with_role("ann", "owner").group(APP, id, edit),
            OK
        );
    }
    assert_eq!(
        world.group(APP, "owners", |group| group.external = None),
        OK
    );
}

#[test]
fn a_tenant_does_not_move_away_from_its_last_holder() {
    let world = rootless().with_role("bob", "owner@north");
    assert_eq!(world.reparent(APP, "globex", Some("south")), last("owner"));
    assert_eq!(world.reparent(APP, "acme", Some("south")), OK);
    assert_eq!(world.reparent(APP, "south", Some("north")), OK);
    assert_eq!(
        world
            .with_role("ann", "owner@south")
            .reparent(APP, "globex", Some("south")),
        OK
    );
}

#[test]
fn a_role_of_another_app_is_kept_too() {
    let world = World::new().with("bob", |bob| bob.groups.push("writers".into()));
    let world = world.with_group("writers", |group| {
        (group.roles, group.bound_to) = (names(&["keeper"]), Some(names(&["wiki"])));
    });
    assert_eq!(world.archive("root", "bob"), last("keeper"));
    assert_eq!(world.with_role("ann", "keeper").archive("root", "bob"), OK);
}

#[test]
fn a_role_of_no_app_is_kept_in_every_app_whichever_makes_the_change() {
    for bound_to in [None, Some(names(&["wiki"])), Some(names(&["*"]))] {
        let world = rootless().with("owner", |owner| owner.roles.clear());
        let world = world.with("bob", |bob| bob.groups.push("dormant".into()));
        let world = world.with_group("dormant", |group| group.bound_to = bound_to);
        for app in [None, Some("wiki"), Some("crm")] {
            let engine = Engine::new(world.policy.clone(), world.structure.clone(), app);
            let (before, mut after) = (world.stored("bob"), world.stored("bob"));
            after.archived = true;
            let archive = |world: &World| {
                let change = Change::User(&before, &after);
                world.approve(&Authority::Application, change, &engine)
            };
            assert_eq!(archive(&world), last("owner"), "{app:?}");
            let with_heir = world.clone().with_role("ann", "owner");
            assert_eq!(archive(&with_heir), OK, "{app:?}");
        }
    }
}

#[test]
fn candidates_name_the_roles_and_groups_that_give_something_and_no_others() {
    let world = World::new().with_group("gone", |gone| gone.roles.push(binding("owner")));
    let world = world.with_group("accountants", |group| group.member_of = names(&["juniors"]));
    let roles = |list: &[&str]| Vec::from_iter(names(list).into_iter().map(UserKey::Role));
    let groups = names(&["accountants", "dormant", "juniors", "owners"]);
    let keys = [
        roles(&["accountant", "badge", "biller", "founder", "owner", "root"]),
        groups.into_iter().map(UserKey::Group).collect(),
        vec![UserKey::ProviderGroup("board".into()), UserKey::Grants],
    ];
    let with_permission = |name| Candidates::with_permission(&world.engine(), name, None);
    assert_eq!(with_permission("billing:read").lists, [keys.concat()]);
    let with_role = |role: &str| Candidates::with_role(&world.engine(), &role.into()).lists;
    assert_eq!(
        with_role("owner")[0][..3],
        roles(&["founder", "owner", "root"])
    );
    assert_eq!(with_role("scribe"), [roles(&["scribe"])]);
    assert_eq!(with_permission("no:such").lists, [[]]);
}
