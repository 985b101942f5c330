//! Which bindings, groups and ACL entries count for a user.

use std::time::Duration;

use authz_core::directory::{AclEntry, Effect, Principal, Resource, Resources, Structure, User};
use authz_core::{Claims, Credential, Engine, Query, Reason};

use crate::common::{at, now};
use crate::company::{POLICY, World, id, reason};

const EDITOR: &str = r#"min_role = "Editor""#;

fn restructured(change: impl FnOnce(&mut Structure)) -> World {
    let mut world = World::new();
    let mut structure = world.cases.structure().clone();
    change(&mut structure);
    world.engine = Engine::new(world.engine.policy().clone(), structure, None);
    world
}

#[test]
fn a_binding_ends_at_its_until() {
    let world = World::new();
    let (rule, temp) = (world.rule(EDITOR), world.session("temp"));
    let end = at("2027-01-15T00:00:00Z");
    let decide = |now| rule.decide(Some(&temp), &Query::at(now));
    assert_eq!(decide(end - Duration::from_micros(1)), Ok(()));
    assert_eq!(reason(decide(end)), Reason::MissingRole("Editor".into()));
}

#[test]
fn only_a_subject_with_a_binding_that_expires_needs_the_clock() {
    let world = World::new();
    let timed = ["temp", "editor", "nobody"].map(|user| world.session(user).is_timed());
    assert_eq!(timed, [true, false, false]);
}

#[test]
fn a_mapping_of_a_tenant_admits_only_its_own_users() {
    let world = World::new();
    let is_shut_out = |provider_group: &str, doc| {
        let mut user = world.user("nobody").clone();
        user.idp_groups = Some(vec![provider_group.to_owned()]);
        let subject = world.engine.resolve(&user, None, Credential::session());
        world.decide_on(&subject, r#"acl = "read""#, doc).is_err()
    };
    assert!(is_shut_out("idp-temps", "doc/no-outsiders"));
    assert!(!is_shut_out("idp-rivals", "doc/no-rivals"));
}

#[test]
fn a_deleted_group_cuts_the_path() {
    let world = World::new();
    assert_eq!(world.decide(&world.session("member"), EDITOR), Ok(()));
    let world = restructured(|structure| {
        (structure.groups.iter_mut()).for_each(|group| group.deleted = group.id == "team");
    });
    assert!(world.decide(&world.session("member"), EDITOR).is_err());
}

#[test]
fn an_owner_owns_the_resource_and_not_its_children() {
    let world = World::new();
    let owns = |doc| world.decide_on(&world.session("editor"), "owner", doc);
    assert_eq!(owns("doc/plan"), Ok(()));
    assert_eq!(reason(owns("doc/page")), Reason::NotOwner);
}

#[test]
fn a_deny_beats_an_allow_of_the_same_action_only() {
    let world = World::new();
    let entry = |effect, action| AclEntry::new(effect, Principal::User("viewer".into()), [action]);
    let (doc, mut resource) = (id("doc/1"), Resource::new());
    resource.tenant = Some("acme".into());
    resource.acl = vec![
        entry(Effect::Allow, "read"),
        entry(Effect::Allow, "write"),
        entry(Effect::Deny, "write"),
    ];
    let resources = Resources::from_iter([(doc.clone(), resource)]);
    let mut query = Query::at(now());
    (query.resource, query.resources) = (Some(&doc), Some(&resources));
    let allowed = ["read", "write"].map(|action| {
        let rule = world.rule(&format!(r#"acl = "{action}", resource("doc", _)"#));
        rule.decide(Some(&world.session("viewer")), &query).is_ok()
    });
    assert_eq!(allowed, [true, false]);
}

#[test]
fn nobody_passes_an_all_whose_every_term_is_open_to_them() {
    let rule = World::new().rule("anonymous, any(anonymous, session_only)");
    assert_eq!(rule.decide(None, &Query::at(now())), Ok(()));
}

#[test]
fn the_role_of_an_app_counts_only_there() {
    let holds = |app| {
        let world = World::of(POLICY, app);
        let user = User::new("ada").role("Sales").role("Viewer");
        let subject = world.engine.resolve(&user, None, Credential::session());
        [
            "perm = \"crm:deal:read\"",
            "min_role = \"Sales\"",
            "min_role = \"Viewer\"",
        ]
        .map(|rule| world.decide(&subject, rule).is_ok())
    };
    assert_eq!(holds(Some("crm")), [true, true, true]);
    assert_eq!(holds(Some("wiki")), [false, false, true]);
    assert_eq!(holds(None), [false, false, true]);
}

#[test]
fn a_provider_confers_no_role_that_has_a_bypass_in_the_one_other_app() {
    let policy = r#"
        version = 1
        bypass.action = "admin"
        permissions = { docs = ["read"], "crm:deal" = ["read"] }
        roles.Sales = { app = "crm", resource = "deal", grants = ["admin", "docs:read"] }
    "#;
    let engine = Engine::new(policy.parse().unwrap(), Structure::default(), None);
    let mut claims = Claims::default();
    claims.roles.push("Sales".into());
    let permissions = |claims: &Claims| {
        let subject = engine.resolve(&User::new("ada"), Some(claims), Credential::session());
        subject.access(None, now()).permissions
    };
    assert!(permissions(&claims).is_empty());
    claims.limits.danger_privileged = true;
    assert_eq!(permissions(&claims), ["docs:read"]);
}

#[test]
fn a_tenants_role_gives_a_module_only_while_the_tenant_has_it() {
    let runs_bots = |module: &str| {
        let world = restructured(|structure| {
            (structure.tenants.iter_mut()).for_each(|tenant| tenant.modules = vec![module.into()]);
        });
        (world.decide(&world.session("analyst"), r#"perm = "bot:run""#)).is_ok()
    };
    assert!(runs_bots("bot"));
    assert!(!runs_bots("mail"));
}
