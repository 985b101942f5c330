//! Plans that must select nothing. `tests/tests/store/listings` compares the others with decisions.

use authz_core::{Credential, Plan, ResourceId, Subject};

use crate::company::*;

fn plan(world: &World, subject: &Subject, rule: &str) -> Plan {
    (world.rule(rule)).plan(Some(subject.by_ref()), &world.query(None, None))
}

#[test]
fn a_subject_of_another_policy_sees_nothing() {
    let (world, other) = (World::new(), World::new());
    let rule = r#"perm = "docs:read", resource("doc")"#;
    assert_ne!(plan(&world, &world.session("viewer"), rule), Plan::Never);
    assert_eq!(plan(&world, &other.session("viewer"), rule), Plan::Never);
}

#[test]
fn a_consent_counts_only_for_its_own_kind() {
    let world = World::new();
    let with = |consent: &str| {
        let consent: Vec<ResourceId> = vec![id(consent)];
        let token = world.subject("editor", Credential::token(["full"]).with_consent(consent));
        plan(&world, &token, r#"perm = "docs:read", resource("vault")"#)
    };
    assert_ne!(with("vault/keys"), Plan::Never);
    assert_eq!(with("doc/keys"), Plan::Never);
}
