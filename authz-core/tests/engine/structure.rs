//! A stored directory that no longer fits the policy, or itself. What makes no sense gives nothing.

use authz_core::directory::{
    AclEntry, Binding, CustomRole, Customisation, Effect, Group, Principal, Resource, Resources,
    Structure, Tenant, User,
};
use authz_core::{Credential, Engine, Notice, Query, Rule};

use crate::common::now;
use crate::company::{id, policy};

fn tenant(id: &str, parent: &str) -> Tenant {
    let mut tenant = Tenant::new(id);
    tenant.parent = Some(parent.into());
    tenant
}

fn custom(id: &str, grants: &[&str]) -> CustomRole {
    let mut role = CustomRole::new(id);
    role.grants = grants.iter().map(|grant| (*grant).to_owned()).collect();
    role
}

fn permissions(engine: &Engine, role: impl Into<Binding>, tenant: Option<&str>) -> Vec<String> {
    let user = User::new("ada").role(role);
    engine
        .resolve(&user, None, Credential::session())
        .access(tenant, now())
        .permissions
}

#[test]
fn a_grant_that_the_policy_lost_is_ignored_and_noticed() {
    let mut structure = Structure::default();
    structure.roles = vec![custom("Old", &["docs:burn", "docs:read"])];
    structure.customisations = vec![
        Customisation::new("Viewer", vec!["gone:*".to_owned()]),
        Customisation::new("Gone", Vec::new()),
    ];
    let engine = Engine::new(policy(), structure, None);
    let notice = |role: &str, grant: &str| Notice::UnknownGrant {
        role: role.into(),
        grant: grant.to_owned(),
    };
    assert_eq!(
        engine.notices(),
        [notice("Viewer", "gone:*"), notice("Old", "docs:burn")]
    );
    assert_eq!(permissions(&engine, "Old", None), ["docs:read"]);
    assert_eq!(
        permissions(&engine, "Editor", None),
        ["docs:write", "keys:mint"]
    );
    assert!(permissions(&engine, "Gone", None).is_empty());
}

#[test]
fn a_policy_role_does_not_take_over_the_bindings_of_a_custom_one() {
    let mut structure = Structure::default();
    structure.roles = vec![custom("Root", &["docs:read"])];
    let engine = Engine::new(policy(), structure, None);
    assert_eq!(engine.notices(), [Notice::NameClash("Root".into())]);
    assert!(permissions(&engine, "Root", None).is_empty());
}

#[test]
fn tenants_in_a_cycle_reach_only_themselves() {
    let mut structure = Structure::default();
    structure.tenants = vec![
        tenant("a", "b"),
        tenant("b", "a"),
        tenant("c", "b"),
        Tenant::new("d"),
    ];
    let engine = Engine::new(policy(), structure, None);
    assert_eq!(
        engine.notices(),
        ["a", "b", "c"].map(|id| Notice::TenantCycle(id.into()))
    );
    let reached = ["a", "b", "c", "d"].map(|target| {
        !permissions(&engine, Binding::new("Viewer").at("b"), Some(target)).is_empty()
    });
    assert_eq!(reached, [false, true, false, false]);
}

#[test]
fn a_parent_without_a_record_is_a_root() {
    let mut structure = Structure::default();
    structure.tenants = vec![tenant("a", "bare"), tenant("b", "bare"), tenant("c", "a")];
    let engine = Engine::new(policy(), structure, None);
    assert_eq!(engine.notices(), []);
    let below = |ancestor: &str| {
        ["bare", "a", "b", "c", "other"].map(|id| engine.is_within(id, &ancestor.into()))
    };
    assert_eq!(below("bare"), [true, true, true, true, false]);
    assert_eq!(below("a"), [false, true, false, true, false]);
    assert_eq!(below("other"), [false, false, false, false, true]);
}

#[test]
fn an_acl_can_name_a_group_that_has_no_record() {
    let (mut structure, mut team, mut user) =
        (Structure::default(), Group::new("team"), User::new("ada"));
    team.member_of = vec!["bare-parent".into()];
    structure.groups = vec![team];
    user.groups = vec!["team".into(), "bare".into()];
    let engine = Engine::new(policy(), structure, None);
    let subject = engine.resolve(&user, None, Credential::session());
    let rule: Rule = r#"acl = "read", resource("doc", _)"#.parse().unwrap();
    let (rule, doc) = (rule.compile_question(&engine).unwrap(), id("doc/1"));
    let allowed = ["bare", "bare-parent", "other"].map(|group| {
        let mut resource = Resource::new();
        resource.acl = vec![AclEntry::new(
            Effect::Allow,
            Principal::Group(group.into()),
            ["read"],
        )];
        let (resources, mut query) = (
            Resources::from_iter([(doc.clone(), resource)]),
            Query::at(now()),
        );
        (query.resource, query.resources) = (Some(&doc), Some(&resources));
        rule.decide(Some(&subject), &query).is_ok()
    });
    assert_eq!(allowed, [true, true, false]);
}
