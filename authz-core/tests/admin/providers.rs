//! What a provider may change, by its word at sign-in and through a connection.

use authz_core::admin::{Authority, Change, ConnectionRights, Objection};
use authz_core::directory::{Group, ProvisionedFacts, SignInFacts, User};
use authz_core::policy::Part;

use crate::common::now;
use crate::directory::*;

type Edit = fn(&mut User);

const GIFTS: [Edit; 5] = [
    |user| user.roles.push(binding("writer")),
    |user| user.groups.push("writers".into()),
    |user| user.grants.push("docs:write".into()),
    |user| user.service_account = true,
    |user| user.tenant = Some("globex".into()),
];

fn pushed(roles: &[&str]) -> Option<Box<ProvisionedFacts>> {
    let mut facts = ProvisionedFacts::new(ISSUER, Some("acme".into()));
    (facts.id, facts.allowed_roles) = (Some("1".into()), names(roles));
    Some(facts.into())
}

fn by(rights: ConnectionRights) -> Authority {
    let sponsor = None;
    Authority::Connection { rights, sponsor }
}

fn check(world: &World, authority: &Authority, change: Change<'_>) -> Verdict {
    world.approve(authority, change, &world.engine())
}

fn edit(world: &World, by: &Authority, id: &str, edit: impl FnOnce(&mut User)) -> Verdict {
    let (before, mut after) = (world.stored(id), world.stored(id));
    edit(&mut after);
    check(world, by, Change::User(&before, &after))
}

#[test]
fn a_provider_s_word_states_facts_and_gives_nothing() {
    let (world, word) = (World::new(), &Authority::Provider);
    let state = |user: &mut User| user.idp_sign_in = Some(SignInFacts::new(ISSUER, now()));
    assert_eq!(edit(&world, word, "bob", state), OK);
    let others: [Edit; 2] = [
        |user| user.archived = true,
        |user| user.idp_provisioned = pushed(&[]),
    ];
    for gift in GIFTS.into_iter().chain(others) {
        assert_eq!(edit(&world, word, "bob", gift), closed(Part::Users));
    }
    let new = User::new("new").home("acme").role("guest");
    assert_eq!(check(&world, word, Change::NewUser(&new)), OK);
    assert_eq!(check(&world, word, Change::AccessRequest(&new.id)), OK);
    for change in [
        Change::NewUser(&new.clone().role("reader")),
        Change::Internal,
    ] {
        assert_eq!(check(&world, word, change), closed(Part::Users));
    }
}

#[test]
fn neither_a_provider_nor_a_connection_reads_as_an_administrator() {
    for authority in [Authority::Provider, by(connection(&["manager"]))] {
        assert!(!authority.reads(Part::Users, Some(&"acme".into())));
    }
}

#[test]
fn an_administrator_writes_nothing_that_is_a_provider_s_or_the_application_s() {
    let world = World::new().with("ann", |ann| ann.idp_provisioned = pushed(&[]));
    for change in [Change::Internal, Change::Provisioned("idp")] {
        assert_eq!(world.check("root", change), closed(Part::Users));
    }
    let forgeries: [Edit; 3] = [
        |user| user.idp_sign_in = Some(SignInFacts::new(ISSUER, now())),
        |user| user.idp_provisioned = pushed(&["owner"]),
        |user| (user.archived, user.idp_provisioned) = (true, pushed(&["owner"])),
    ];
    for forge in forgeries {
        assert!(invalid(world.user("root", "ann", forge)).contains("idp_"));
    }
}

#[test]
fn a_connection_allows_only_what_it_lists_and_gives_nothing_else() {
    let (world, idp) = (World::new(), &by(connection(&["reader"])));
    let push = |roles: &[&str], more: Edit| {
        let mut new = User::new("new").home("acme");
        new.idp_provisioned = pushed(roles);
        more(&mut new);
        check(&world, idp, Change::NewUser(&new))
    };
    assert_eq!(push(&["reader"], |_| {}), OK);
    assert_eq!(push(&["writer"], |_| {}), closed(Part::Users));
    let as_another: Edit = |user| user.idp_provisioned.as_mut().unwrap().issuer = "other".into();
    for gift in GIFTS.into_iter().chain([as_another]) {
        assert_eq!(push(&["reader"], gift), closed(Part::Users));
    }
    assert_eq!(check(&world, idp, Change::Provisioned("idp")), OK);
    for change in [Change::Provisioned("other"), Change::Internal] {
        assert_eq!(check(&world, idp, change), closed(Part::Provisioning));
    }
}

#[test]
fn a_connection_takes_over_nobody_of_another_tenant_and_undoes_no_archiving() {
    let world = World::new().with("ann", |ann| ann.archived = true);
    let push = |user: &mut User| (user.idp_provisioned, user.archived) = (pushed(&[]), false);
    let idp = &by(connection(&[]));
    assert_eq!(edit(&world, idp, "bob", push), OK);
    assert_eq!(edit(&world, idp, "ann", push), closed(Part::Users));
    let taken = Err(Objection::Taken("externalId"));
    assert_eq!(edit(&world, idp, "gus", push), taken);
}

#[test]
fn a_connection_takes_over_only_those_whom_its_sponsor_reached() {
    let takes = |sponsor: &str, role: &str, until| {
        let mut given = binding(role);
        given.until = until;
        let world = World::new().with("bob", |bob| bob.roles.push(given));
        let idp = by(world.sponsored(sponsor, &[]));
        let verdict = edit(&world, &idp, "bob", |it| it.idp_provisioned = pushed(&[]));
        assert!(matches!(
            verdict,
            Ok(()) | Err(Objection::UserOutranksToken)
        ));
        verdict.is_ok()
    };
    assert!(takes("manager", "owner", Some(now())));
    assert!(!takes("manager", "owner", Some(now() + TICK)));
    // The first is assigned without being held, and the second shields nobody.
    for role in ["accountant", "badge", "scribe"] {
        assert!(takes("manager", role, None), "{role}");
    }
    for role in ["biller", "reader@globex", "keeper"] {
        assert!(!takes("manager", role, None), "{role}");
    }
    // Nobody assigns these. A platform role has the permissions of the first.
    assert!(takes("root", "founder", None));
    assert!(!takes("root", "watcher", None) && !takes("owner", "founder", None));
}

#[test]
fn whoever_reaches_every_role_and_permission_needs_no_rank() {
    let world = World::new().with_role("root", "watcher");
    assert!(world.actor("root").rank(None).is_none());
    assert!(World::new().actor("root").rank(None).is_some());
}

#[test]
fn a_connection_names_its_groups_and_deletes_those_that_its_sponsor_could() {
    let world = World::new();
    let idp = &by(world.sponsored("manager", &["writer"]));
    let push = |id: &str, edit: fn(&mut Group)| {
        let stored = world.structure.groups.iter().find(|it| it.id == id);
        let mut group = stored.unwrap().clone();
        edit(&mut group);
        check(&world, idp, Change::Group(&group))
    };
    assert_eq!(push("owners", |it| it.name = Some("Board".into())), OK);
    assert_eq!(push("writers", |it| it.deleted = true), OK);
    for refused in [
        push("owners", |it| it.deleted = true),
        push("plain", |it| it.roles.push(binding("writer"))),
        push("theirs", |it| it.name = Some("Ours".into())),
    ] {
        assert_eq!(refused, closed(Part::Groups));
    }
}
