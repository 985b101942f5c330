//! A subject's rights by name.

use authz_core::{Credential, Via};
use serde_json::json;

use crate::common::now;
use crate::company::World;

#[test]
fn it_serialises_for_a_me_route() {
    let access = World::new().session("lead").access(None, now());
    let expected = json!({
        "user_id": "lead",
        "tenant_id": "acme",
        "via": "session",
        "roles": ["Viewer", "Editor", "Lead"],
        "primary_role": "Lead",
        "permissions": ["docs:read", "docs:write", "keys:mint"],
        "module_permissions": ["bot:run"],
    });
    assert_eq!(serde_json::to_value(access).unwrap(), expected);
}

#[test]
fn the_primary_role_is_the_highest_under_the_ceiling() {
    let world = World::new();
    let primary = |user, credential| {
        world
            .subject(user, credential)
            .access(None, now())
            .primary_role
    };
    assert_eq!(
        primary("lead", Credential::token(["edit"])),
        Some("Editor".into())
    );
    assert_eq!(primary("lead", Credential::token(["full"])), None);
    assert_eq!(
        primary("analyst", Credential::session()),
        Some("Analyst".into())
    );
    assert_eq!(primary("analyst", Credential::token(["edit"])), None);
    assert_eq!(primary("archived", Credential::session()), None);
}

#[test]
fn a_subject_tells_who_it_is_and_prints_no_rights() {
    let world = World::of(crate::company::POLICY, Some("crm"));
    let subject = world.subject("editor", Credential::token(["view"]));
    assert_eq!(
        (subject.user().as_str(), subject.tenant().unwrap().as_str()),
        ("editor", "acme")
    );
    assert_eq!(
        (subject.credential().via(), subject.engine().app()),
        (Via::Token, Some("crm"))
    );
    assert_eq!(
        format!("{subject:?}"),
        r#"Subject { user: "editor", via: Token, .. }"#
    );
    assert!(format!("{:?}", subject.engine()).contains(r#"app: Some("crm")"#));
}
