//! The terms that the request answers: `when`, `max_auth_age` and `acr`.

use std::time::Duration;

use authz_core::{Credential, Denial, Query, Reason, Remedy, SignIn, Timestamp};

use crate::common::now;
use crate::company::{World, reason};

fn signed_in(at: Option<Timestamp>, acr: &[&str]) -> SignIn {
    let mut sign_in = SignIn::default();
    (sign_in.at, sign_in.acr) = (at, acr.iter().map(|class| (*class).to_owned()).collect());
    sign_in
}

fn decide(
    rule: &str,
    credential: Credential,
    sign_in: Option<&SignIn>,
    now: Timestamp,
) -> Result<(), Denial> {
    let (world, mut query) = (World::new(), Query::at(now));
    query.sign_in = sign_in;
    world
        .rule(rule)
        .decide(Some(&world.subject("editor", credential)), &query)
}

#[test]
fn a_sign_in_is_recent_up_to_the_limit_and_not_from_the_future() {
    let recent = |at, now| {
        decide(
            "max_auth_age = 300",
            Credential::session(),
            Some(&signed_in(at, &[])),
            now,
        )
        .is_ok()
    };
    let (tick, oldest, newest) = (
        Duration::from_micros(1),
        now() - Duration::from_secs(300),
        now() + Duration::from_secs(60),
    );
    assert!(recent(Some(oldest), now()) && recent(Some(newest), now()));
    assert!(!recent(Some(oldest - tick), now()));
    assert!(!recent(Some(newest + tick), now()));
    assert!(!recent(None, now()));
    // This time stands for a clock that was not read.
    assert!(!recent(Some(Timestamp::MAX), Timestamp::MAX));
}

#[test]
fn a_step_up_demands_what_is_missing_on_a_branch_that_can_pass() {
    let sign_in = signed_in(Some(now() - Duration::from_secs(1000)), &["pwd"]);
    for (rule, reason, demands) in [
        (
            "max_auth_age = 300",
            Reason::SignInTooOld,
            (Some(300), None),
        ),
        (r#"acr = "mfa""#, Reason::SignInTooWeak, (None, Some("mfa"))),
        (
            r#"acr = "pwd", max_auth_age = 60, max_auth_age = 300"#,
            Reason::SignInTooOld,
            (Some(60), None),
        ),
        (
            r#"max_auth_age = 2000, acr = "mfa", when = _"#,
            Reason::SignInTooWeak,
            (None, Some("mfa")),
        ),
        (
            r#"any(all(perm = "bot:run", acr = "key"), all(acr = "mfa", max_auth_age = 5))"#,
            Reason::SignInTooWeak,
            (Some(5), Some("mfa")),
        ),
    ] {
        let denial = decide(rule, Credential::session(), Some(&sign_in), now()).unwrap_err();
        let Remedy::StepUp { max_age, acr, .. } = denial.remedy() else {
            panic!("{rule}: {denial:?}")
        };
        assert_eq!(
            (denial.reason(), (*max_age, acr.as_deref())),
            (&reason, demands),
            "{rule}"
        );
    }
}

#[test]
fn no_step_up_is_offered_where_it_would_not_help() {
    let weak = signed_in(None, &[]);
    let outcome = |rule, credential, sign_in| {
        let denial = decide(rule, credential, sign_in, now()).unwrap_err();
        (denial.reason().clone(), denial.remedy().clone())
    };
    let token = || Credential::token(["view"]);
    assert_eq!(
        outcome(r#"acr = "mfa""#, token(), None),
        (Reason::SignInTooWeak, Remedy::None)
    );
    assert_eq!(
        outcome("max_auth_age = 5", token(), None),
        (Reason::SignInTooOld, Remedy::None)
    );
    assert_eq!(
        outcome(
            r#"acr = "mfa", perm = "bot:run""#,
            Credential::session(),
            Some(&weak)
        ),
        (Reason::MissingPermission("bot:run".into()), Remedy::None)
    );
    assert_eq!(
        outcome(r#"acr = "mfa", perm = "docs:write""#, token(), Some(&weak)),
        (
            Reason::PermissionAboveCeiling("docs:write".into()),
            Remedy::WiderScope
        )
    );
}

#[test]
fn conditions_are_asked_in_order_and_only_while_they_matter() {
    let world = World::new();
    let rule =
        world.rule(r#"any(all(perm = "bot:run", when = _), all(when = _, when = _), when = _)"#);
    let viewer = world.session("viewer");
    for (answers, asked, allowed) in [
        ([true, true, true, false], vec![1, 2], true),
        ([true, false, true, true], vec![1, 3], true),
        ([true, true, false, false], vec![1, 2, 3], false),
    ] {
        let (mut query, mut seen) = (world.query(None, None), Vec::new());
        assert_eq!(
            reason(rule.decide(Some(&viewer), &query)),
            Reason::ConditionFailed
        );
        while let Some(next) = rule.next_condition(Some(viewer.by_ref()), &query) {
            assert!(!seen.contains(&next));
            seen.push(next);
            query.conditions.answer(next, answers[next]);
        }
        assert_eq!(
            (seen, rule.decide(Some(&viewer), &query).is_ok()),
            (asked, allowed)
        );
    }
    assert_eq!(rule.next_condition(None, &world.query(None, None)), None);
    assert_eq!(
        rule.next_condition(Some(viewer.by_ref()), &world.query(Some("globex"), None)),
        None
    );
}

#[test]
fn each_of_64_conditions_keeps_its_last_answer() {
    let world = World::new();
    let (rule, viewer) = (world.rule(&"when = _,".repeat(64)), world.session("viewer"));
    let mut query = world.query(None, None);
    (0..64)
        .chain(0..64)
        .for_each(|index| query.conditions.answer(index, true));
    query.conditions.answer(64, false);
    assert_eq!(rule.decide(Some(&viewer), &query), Ok(()));
    for index in [0, 5, 63] {
        let mut query = query;
        query.conditions.answer(index, false);
        assert_eq!(
            reason(rule.decide(Some(&viewer), &query)),
            Reason::ConditionFailed
        );
        query.conditions.answer(index, true);
        assert_eq!(rule.decide(Some(&viewer), &query), Ok(()));
    }
}
