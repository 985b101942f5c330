//! What a provider said at a sign-in, as a user's record keeps it.

use std::time::Duration;

use authz_core::directory::{IssuerLimits, SignInFacts, User};
use authz_core::{Claims, Credential, Engine, ProviderGroups};

use crate::common::now;
use crate::company::{World, policy};

const NONE: [&str; 0] = [];

fn signed_in(roles: &[&str], groups: &[&str]) -> User {
    let mut facts = SignInFacts::new("idp", now());
    facts.roles = roles.iter().map(|&role| role.into()).collect();
    facts.groups = Some(groups.iter().map(|&name| name.to_owned()).collect());
    let mut user = User::new("ada").home("acme");
    user.idp_sign_in = Some(facts);
    user
}

fn engine(limit: impl FnOnce(&mut IssuerLimits)) -> Engine {
    let mut limits = IssuerLimits::default();
    limit(&mut limits);
    World::new()
        .engine
        .with_issuers([("idp".to_owned(), limits)])
}

fn roles(engine: &Engine, user: &User, claims: Option<&Claims>) -> Vec<String> {
    let subject = engine.resolve(user, claims, Credential::session());
    let roles = subject.access(Some("acme"), now()).roles;
    roles.iter().map(ToString::to_string).collect()
}

#[test]
fn they_count_under_the_limits_that_the_issuer_has_now() {
    for user in [
        signed_in(&["Editor", "Root"], &[]),
        signed_in(&[], &["idp-editors", "idp-roots"]),
    ] {
        let under = |limit: fn(&mut IssuerLimits)| roles(&engine(limit), &user, None);
        assert_eq!(under(|_| {}), ["Viewer", "Editor"]);
        assert_eq!(
            under(|it| it.danger_privileged = true),
            ["Viewer", "Editor", "Root"]
        );
        assert_eq!(under(|it| it.roles = Some(vec!["Viewer".into()])), NONE);
        assert_eq!(under(|it| it.tenant = Some("globex".into())), NONE);
        assert_eq!(roles(&World::new().engine, &user, None), NONE);
    }
}

#[test]
fn an_engines_successors_know_its_issuers() {
    let (first, user) = (engine(|_| {}), signed_in(&["Viewer"], &[]));
    for next in [
        first.updated([]),
        first.with_policy(policy()),
        first.with_structure(first.structure().clone()),
        first.in_app(Some("crm")),
    ] {
        assert_eq!(roles(&next, &user, None), ["Viewer"]);
    }
}

#[test]
fn those_of_another_organization_give_nothing_at_home() {
    let mut user = signed_in(&["Editor"], &["idp-editors"]);
    user.idp_sign_in.as_mut().unwrap().tenant = Some("globex".into());
    assert_eq!(roles(&engine(|_| {}), &user, None), NONE);
}

#[test]
fn a_token_replaces_their_roles_and_any_groups_that_it_states() {
    let (engine, mut claims) = (engine(|_| {}), Claims::default());
    assert_eq!(
        roles(&engine, &signed_in(&["Editor"], &[]), Some(&claims)),
        NONE
    );
    let grouped = signed_in(&[], &["idp-editors"]);
    assert_eq!(
        roles(&engine, &grouped, Some(&claims)),
        ["Viewer", "Editor"]
    );
    for groups in [ProviderGroups::Withheld, ProviderGroups::Listed(Vec::new())] {
        claims.groups = groups;
        assert_eq!(roles(&engine, &grouped, Some(&claims)), NONE);
    }
}

#[test]
fn the_newer_of_a_sign_in_and_a_synchronised_token_gives_the_groups() {
    let (engine, second) = (engine(|_| {}), Duration::from_secs(1));
    let mut user = signed_in(&[], &[]);
    user.idp_groups = Some(vec!["idp-editors".to_owned()]);
    user.idp_stated = Some(now() + second);
    assert_eq!(roles(&engine, &user, None), ["Viewer", "Editor"]);
    user.idp_stated = Some(now() - second);
    assert_eq!(roles(&engine, &user, None), NONE);
    assert_eq!(roles(&World::new().engine, &user, None), NONE);
}
