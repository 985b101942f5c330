//! What an identity provider's word confers, and what follows when it keeps silent.

use authz_core::directory::{Binding, IssuerLimits};
use authz_core::{Claims, Credential, ProviderGroups, Subject};

use crate::common::now;
use crate::company::{POLICY, World};

const NONE: [&str; 0] = [];

fn strings(names: &[&str]) -> Vec<String> {
    names.iter().map(|name| (*name).to_owned()).collect()
}

fn claims(roles: &[&str], permissions: &[&str]) -> Claims {
    let mut claims = Claims::default();
    claims.roles = roles.iter().copied().map(Binding::from).collect();
    claims.permissions = strings(permissions);
    claims
}

fn in_groups(groups: ProviderGroups) -> Claims {
    let mut claims = Claims::default();
    claims.groups = groups;
    claims
}

fn roles(subject: &Subject, tenant: &str) -> Vec<String> {
    subject
        .access(Some(tenant), now())
        .roles
        .iter()
        .map(ToString::to_string)
        .collect()
}

fn permissions(subject: &Subject, tenant: &str) -> Vec<String> {
    subject.access(Some(tenant), now()).permissions
}

#[test]
fn a_claim_is_an_exact_name() {
    let subject = World::new().claiming(&claims(
        &["Editor@globex", "editor", "Viewer"],
        &["*", "crm:*", "keys:mint"],
    ));
    assert_eq!(roles(&subject, "acme"), ["Viewer"]);
    assert_eq!(permissions(&subject, "acme"), ["docs:read", "keys:mint"]);
    assert_eq!(roles(&subject, "globex"), NONE);
}

#[test]
fn platform_roles_and_bypass_permissions_need_the_dangerous_option() {
    let world = World::new();
    let mut by_role = claims(&["Operator", "Root"], &[]);
    let mut by_permission = claims(&[], &["docs:admin"]);
    let mut by_group = in_groups(ProviderGroups::Listed(strings(&["idp-roots"])));
    for claims in [&mut by_role, &mut by_permission, &mut by_group] {
        assert_eq!(permissions(&world.claiming(claims), "acme"), NONE);
        claims.limits.danger_privileged = true;
        assert_eq!(
            world.decide(&world.claiming(claims), r#"perm = "docs:write""#),
            Ok(())
        );
    }
    assert_eq!(roles(&world.claiming(&by_role), "globex"), ["Operator"]);
    by_role.limits.tenant = Some("acme".into());
    assert_eq!(roles(&world.claiming(&by_role), "acme"), ["Root"]);
}

#[test]
fn a_bypass_in_another_app_still_makes_a_role_privileged() {
    let world = World::of(
        &POLICY.replace(r#"grants = ["read"]"#, r#"grants = ["admin", "docs:read"]"#),
        None,
    );
    assert_eq!(
        permissions(&world.claiming(&claims(&["Sales"], &[])), "acme"),
        NONE
    );
}

#[test]
fn an_issuer_confers_only_its_listed_roles_and_their_permissions() {
    let mut claims = claims(&["Editor", "Analyst"], &["docs:read", "docs:write"]);
    claims.groups = ProviderGroups::Listed(strings(&["idp-editors"]));
    claims.limits.roles = Some(vec!["Analyst".into()]);
    let world = World::new();
    assert_eq!(roles(&world.claiming(&claims), "acme"), ["Analyst"]);
    claims.roles.clear();
    assert_eq!(permissions(&world.claiming(&claims), "acme"), ["docs:read"]);
}

#[test]
fn an_issuer_confers_only_in_its_tenant_and_below() {
    let world = World::new();
    let mut claims = claims(&["Viewer"], &["docs:write"]);
    claims.roles.push(Binding::new("Editor").at("globex"));
    claims.limits.tenant = Some("north".into());
    assert_eq!(
        permissions(&world.claiming(&claims), "acme"),
        ["docs:read", "docs:write"]
    );
    assert_eq!(roles(&world.claiming(&claims), "globex"), NONE);
    claims.limits.tenant = Some("globex".into());
    assert_eq!(permissions(&world.claiming(&claims), "acme"), NONE);
    assert_eq!(
        roles(&world.claiming(&claims), "globex"),
        ["Viewer", "Editor"]
    );
}

#[test]
fn claims_about_another_organization_count_only_there() {
    let world = World::new();
    let mut claims = claims(&["Viewer"], &["keys:mint"]);
    claims.groups = ProviderGroups::Listed(strings(&["idp-editors"]));
    claims.tenant = Some("globex".into());
    let subject = world.claiming(&claims);
    assert_eq!(permissions(&subject, "acme"), NONE);
    assert_eq!(permissions(&subject, "globex"), ["docs:read", "keys:mint"]);
    assert_eq!(
        world.decide_in(&subject, r#"perm = "keys:mint""#, "globex"),
        Ok(())
    );
    claims.tenant = Some("acme".into());
    assert_eq!(
        roles(&world.claiming(&claims), "acme"),
        ["Viewer", "Editor"]
    );
}

#[test]
fn claimed_roles_are_direct_ones() {
    let world = World::of(&format!("roles_via_groups_only = true\n{POLICY}"), None);
    assert_eq!(
        roles(&world.claiming(&claims(&["Viewer"], &[])), "acme"),
        NONE
    );
}

#[test]
fn stated_groups_replace_the_synchronised_ones() {
    let world = World::new();
    let is_editor = |groups| {
        let subject = world.engine.resolve(
            world.user("mapped"),
            Some(&in_groups(groups)),
            Credential::session(),
        );
        (
            world.decide(&subject, r#"min_role = "Editor""#).is_ok(),
            subject.groups_withheld(),
        )
    };
    assert_eq!(is_editor(ProviderGroups::Unstated), (true, false));
    assert_eq!(
        is_editor(ProviderGroups::Listed(Vec::new())),
        (false, false)
    );
    assert_eq!(is_editor(ProviderGroups::Withheld), (false, true));
}

#[test]
fn stored_limits_hold_unless_the_user_is_also_a_member_in_the_directory() {
    let world = World::new();
    let mut user = world.user("nobody").clone();
    (user.idp_groups, user.idp_limits) =
        (Some(strings(&["idp-roots"])), Some(IssuerLimits::default()));
    assert_eq!(
        roles(
            &world.engine.resolve(&user, None, Credential::session()),
            "acme"
        ),
        NONE
    );
    user.groups.push("roots".into());
    assert_eq!(
        roles(
            &world.engine.resolve(&user, None, Credential::session()),
            "acme"
        ),
        ["Root"]
    );
}

#[test]
fn unknown_provider_groups_match_every_deny_that_they_could_and_no_allow() {
    let world = World::new();
    let readable = |subject: &Subject| {
        [
            "no-outsiders",
            "no-editors",
            "no-rivals",
            "no-locals",
            "plan",
        ]
        .map(|doc| {
            world
                .decide_on(subject, r#"acl = "read""#, &format!("doc/{doc}"))
                .is_ok()
        })
    };
    assert_eq!(
        readable(&world.session("nobody")),
        [true, true, true, true, false]
    );

    let mut unsynchronised = world.user("nobody").clone();
    unsynchronised.idp_groups = None;
    let unsynchronised = world
        .engine
        .resolve(&unsynchronised, None, Credential::session());
    for subject in [
        unsynchronised,
        world.claiming(&in_groups(ProviderGroups::Withheld)),
    ] {
        assert_eq!(readable(&subject), [false, false, true, true, false]);
    }
}
