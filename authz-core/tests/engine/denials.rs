//! Each reason for a refusal, and its remedy.

use authz_core::{Credential, Denial, Reason, Remedy, Via};

use crate::company::{POLICY, World, id, reason};

const READ: &str = r#"perm = "docs:read""#;
const WRITE: &str = r#"perm = "docs:write""#;

#[track_caller]
fn assert_denied(decision: Result<(), Denial>, reason: &Reason, remedy: &Remedy) {
    let denial = decision.unwrap_err();
    assert_eq!((denial.reason(), denial.remedy()), (reason, remedy));
}

#[test]
fn nobody_and_an_archived_user_are_asked_to_sign_in() {
    let world = World::new();
    let (archived, query) = (world.session("archived"), world.query(None, None));
    for subject in [None, Some(&archived)] {
        for rule in [READ, "authenticated", "anonymous, authenticated"].map(|text| world.rule(text))
        {
            assert_denied(
                rule.decide(subject, &query),
                &Reason::Unauthenticated,
                &Remedy::SignIn,
            );
            assert_denied(
                rule.screen(subject.map(Into::into), &query),
                &Reason::Unauthenticated,
                &Remedy::SignIn,
            );
        }
        let open = world.rule("any(session_only, anonymous)");
        assert_eq!(
            (
                open.decide(subject, &query),
                open.screen(subject.map(Into::into), &query)
            ),
            (Ok(()), Ok(()))
        );
    }
}

#[test]
fn a_term_names_what_the_user_lacks() {
    let world = World::new();
    for (rule, reason) in [
        (WRITE, Reason::MissingPermission("docs:write".into())),
        (
            r#"min_role = "Editor""#,
            Reason::MissingRole("Editor".into()),
        ),
        (
            r#"min_role = "Analyst""#,
            Reason::MissingRole("Analyst".into()),
        ),
        ("anonymous", Reason::NotAnonymous),
        ("any(anonymous)", Reason::NotAnonymous),
        ("via(token, app)", Reason::WrongCredential(Via::Session)),
        (
            r#"perm = "docs:read", via(app), perm = "docs:write""#,
            Reason::WrongCredential(Via::Session),
        ),
        (
            r#"any(anonymous, perm = "docs:write", via(app))"#,
            Reason::MissingPermission("docs:write".into()),
        ),
    ] {
        assert_denied(
            world.decide(&world.session("viewer"), rule),
            &reason,
            &Remedy::None,
        );
    }
}

#[test]
fn a_wider_scope_is_offered_only_where_it_would_help() {
    let world = World::new();
    let token = world.subject("editor", Credential::token(["view"]));
    let above = || Reason::PermissionAboveCeiling("docs:write".into());
    for (rule, reason, remedy) in [
        (WRITE, above(), Remedy::WiderScope),
        (
            r#"min_role = "Editor""#,
            Reason::RoleAboveCeiling("Editor".into()),
            Remedy::WiderScope,
        ),
        (
            r#"any(perm = "bot:run", perm = "docs:write")"#,
            above(),
            Remedy::WiderScope,
        ),
        (
            r#"perm = "docs:write", when = _"#,
            above(),
            Remedy::WiderScope,
        ),
        (
            r#"perm = "docs:write", perm = "bot:run""#,
            above(),
            Remedy::None,
        ),
        (
            r#"perm = "bot:run""#,
            Reason::MissingPermission("bot:run".into()),
            Remedy::None,
        ),
        (
            r#"min_role = "Lead""#,
            Reason::MissingRole("Lead".into()),
            Remedy::None,
        ),
        (
            r#"perm = "keys:mint""#,
            Reason::SessionOnlyPermission("keys:mint".into()),
            Remedy::None,
        ),
        (
            "session_only",
            Reason::WrongCredential(Via::Token),
            Remedy::None,
        ),
    ] {
        assert_denied(world.decide(&token, rule), &reason, &remedy);
    }
    let app = world.subject("editor", Credential::app().with_consent([id("doc/plan")]));
    assert_denied(
        world.decide_on(&app, WRITE, "doc/plan"),
        &above(),
        &Remedy::None,
    );
    let analyst = world.subject("analyst", Credential::token(["full"]));
    let custom = Reason::RoleAboveCeiling("Analyst".into());
    assert_denied(
        world.decide(&analyst, r#"min_role = "Analyst""#),
        &custom,
        &Remedy::None,
    );
}

#[test]
fn tenants_refuse_before_the_terms() {
    let world = World::new();
    let (root, plan) = (world.session("root"), id("doc/plan"));
    assert_eq!(
        reason(world.decide_in(&root, READ, "north")),
        Reason::OutOfReach
    );
    assert_eq!(
        reason(world.decide_on(&root, READ, "doc/loose")),
        Reason::ResourceInNoTenant
    );
    assert_eq!(
        reason(world.decide_on(&root, READ, "doc/unknown")),
        Reason::ResourceInNoTenant
    );
    assert_eq!(world.decide_on(&root, READ, "model/unknown"), Ok(()));
    let rule = world.rule(r#"authenticated, tenant = _, resource("doc", _)"#);
    let decision = rule.decide(Some(&root), &world.query(Some("north"), Some(&plan)));
    assert_eq!(reason(decision), Reason::ResourceInOtherTenant);
}

#[test]
fn a_bypass_overrides_neither_ownership_nor_an_acl() {
    let world = World::new();
    let root = world.session("root");
    assert_eq!(
        reason(world.decide_on(&root, "owner", "doc/plan")),
        Reason::NotOwner
    );
    assert_eq!(
        reason(world.decide_on(&root, r#"acl = "read""#, "doc/plan")),
        Reason::AclRefuses("read".into())
    );
}

#[test]
fn apps_and_some_tokens_need_consent() {
    let world = World::new();
    let app = world.subject(
        "editor",
        Credential::app().with_consent(["doc/plan", "doc/open"].map(id)),
    );
    assert_eq!(reason(world.decide(&app, READ)), Reason::AppNeedsResource);
    assert_eq!(
        reason(world.decide_on(&app, READ, "doc/page")),
        Reason::NoConsent
    );
    assert_eq!(world.decide_on(&app, READ, "doc/plan"), Ok(()));

    let token = world.subject("editor", Credential::token(["view"]));
    assert_eq!(
        reason(world.decide_on(&token, READ, "vault/keys")),
        Reason::NoConsent
    );
    assert_eq!(world.decide_on(&token, READ, "doc/page"), Ok(()));

    let closed = World::of(&POLICY.replace("apps = {", "# {"), None);
    let app = closed.subject("editor", Credential::app().with_consent([id("doc/plan")]));
    assert_eq!(
        reason(closed.decide_on(&app, "authenticated", "doc/plan")),
        Reason::AppsDisabled
    );
}

#[test]
fn a_rule_that_is_not_given_what_it_names_denies() {
    let world = World::new();
    let (root, model) = (world.session("root"), id("model/llama"));
    assert_eq!(reason(World::new().decide(&root, READ)), Reason::Miswired);
    for (rule, resource) in [
        ("authenticated, tenant = _", None),
        (r#"owner, resource("doc", _)"#, None),
        (r#"authenticated, resource("doc", _)"#, Some(&model)),
        ("authenticated", Some(&model)),
    ] {
        let decision = world
            .rule(rule)
            .decide(Some(&root), &world.query(None, resource));
        assert_eq!(reason(decision), Reason::Miswired, "{rule}");
    }
}

#[test]
fn a_listing_admits_whom_its_items_may_refuse() {
    let world = World::new();
    let rule = world.rule(r#"perm = "docs:read", acl = "read", resource("doc")"#);
    let member = world.session("member");
    assert_eq!(rule.decide(Some(&member), &world.query(None, None)), Ok(()));
    let kept = ["plan", "page", "sealed", "loose"].map(|item| {
        rule.decide(
            Some(&member),
            &world.query(None, rule.resource(item).as_ref()),
        )
        .is_ok()
    });
    assert_eq!(kept, [true, true, false, false]);
}

#[test]
fn screening_hopes_for_the_best_tenant_only_if_the_request_picks_one() {
    let world = World::new();
    let screen = |user, rule: &str| {
        world
            .rule(rule)
            .screen(Some(world.session(user).by_ref()), &world.query(None, None))
    };
    // This user reads only in another tenant.
    assert_eq!(screen("direct", &format!("{READ}, tenant = _")), Ok(()));
    assert_eq!(
        screen(
            "direct",
            &format!(r#"{READ}, owner, when = _, resource("doc", _)"#)
        ),
        Ok(())
    );
    assert_eq!(
        reason(screen("direct", READ)),
        Reason::MissingPermission("docs:read".into())
    );
    assert_eq!(
        reason(screen("viewer", &format!("{WRITE}, tenant = _"))),
        Reason::MissingPermission("docs:write".into())
    );
    let app = world.subject("editor", Credential::app());
    assert_eq!(
        reason(
            world
                .rule(READ)
                .screen(Some(app.by_ref()), &world.query(None, None))
        ),
        Reason::AppNeedsResource
    );
}
