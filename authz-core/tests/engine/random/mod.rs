//! Properties that hold on random policies. The seeds are fixed; `AUTHZ_SEEDS=5000` tries more.

mod generate;
mod limits;
mod reference;
mod updates;

use std::collections::BTreeMap;

use authz_core::cases::{Cases, Question};
use authz_core::{Credential, Engine, Policy, Query, Subject, Timestamp, Verdict};
use serde_json::{Value, json};

use self::generate::{Sample, sample, toml};
use self::reference::{Reference, items, keys};
use crate::common::now;

fn seeds(usual: u64) -> std::ops::Range<u64> {
    0..std::env::var("AUTHZ_SEEDS").map_or(usual, |count| count.parse().unwrap())
}

/// A sample whose cases are numbered, and expect what the reference decides.
fn load(seed: u64) -> (Sample, Policy, Cases) {
    let mut sample = sample(seed);
    let (reference, file) = (Reference::new(&sample), &sample.file);
    let mut cases = items(&file["case"]).to_vec();
    for (number, case) in cases.iter_mut().enumerate() {
        case["name"] = json!(number.to_string());
        let mut lists: BTreeMap<_, Vec<_>> = BTreeMap::new();
        for caller in keys(&file["users"])
            .chain(keys(&file["callers"]))
            .chain(["anonymous"])
        {
            lists
                .entry(reference.verdict(case, caller))
                .or_default()
                .push(caller);
        }
        lists
            .into_iter()
            .for_each(|(verdict, callers)| case[verdict] = json!(callers));
    }
    sample.file["case"] = Value::Array(cases);
    let policy: Policy = toml(&sample.policy).parse().unwrap();
    let cases = Cases::from_bytes(toml(&sample.file).as_bytes(), &policy).unwrap();
    (sample, policy, cases)
}

/// Calls `check` for each question and each user and named caller, with that user's own session.
fn each_caller(usual: u64, mut check: impl FnMut(&str, &Question, &Cases, &Subject, &Subject)) {
    for seed in seeds(usual) {
        let (sample, policy, cases) = load(seed);
        for number in 0..items(&sample.file["case"]).len() {
            let question = cases.question(&number.to_string()).unwrap();
            let engine = Engine::new(
                policy.clone(),
                cases.structure().clone(),
                question.app.as_deref(),
            );
            for user in cases.users() {
                let session = engine.resolve(user, None, Credential::session());
                let context = |name: &str| format!("seed {seed}, case {number}, caller {name}");
                check(
                    &context(user.id.as_str()),
                    question,
                    &cases,
                    &session,
                    &session,
                );
                for caller in cases
                    .callers()
                    .iter()
                    .filter(|caller| *caller.user() == user.id)
                {
                    let subject = engine.resolve(user, None, caller.credential().clone());
                    check(
                        &context(caller.name()),
                        question,
                        &cases,
                        &subject,
                        &session,
                    );
                }
            }
        }
    }
}

fn time(question: &Question) -> Timestamp {
    question.at.unwrap()
}

#[test]
fn the_engine_agrees_with_the_reference() {
    let mut expected: BTreeMap<_, usize> = BTreeMap::new();
    for seed in seeds(100) {
        let (sample, _, cases) = load(seed);
        let report = cases.run(now());
        if let Some(failure) = report.failures().first() {
            let (policy, file) = (toml(&sample.policy), toml(&sample.file));
            panic!(
                "{policy}\n\n{file}\n\nseed {seed}: {failure}\n{}",
                failure.explanation()
            );
        }
        assert_eq!(report.passed(), 24 * 12);
        for case in items(&sample.file["case"]) {
            for verdict in ["allow", "deny", "unauthenticated"] {
                *expected.entry(verdict).or_default() += items(&case[verdict]).len();
            }
        }
    }
    // Agreement on a generator that hardly ever allows would show nothing.
    let all: usize = expected.values().sum();
    assert!(
        expected.values().all(|count| count * 10 > all),
        "{expected:?}"
    );
}

#[test]
fn a_token_or_app_never_holds_what_its_user_lacks() {
    let mut held = 0;
    each_caller(20, |context, question, _, subject, session| {
        if std::ptr::eq(subject, session) {
            return;
        }
        let capped = subject.access(question.tenant.as_deref(), time(question));
        let tenant = capped.tenant_id.as_ref().map(|id| id.as_str());
        let own = session.access(tenant, time(question));
        assert!(
            capped.roles.iter().all(|role| own.roles.contains(role)),
            "{context}"
        );
        for name in capped.permissions.iter().chain(&capped.module_permissions) {
            assert!(
                own.permissions.contains(name) || own.module_permissions.contains(name),
                "{context}"
            );
            assert!(
                !subject
                    .engine()
                    .policy()
                    .permission(name)
                    .unwrap()
                    .is_session_only(),
                "{context}"
            );
            held += 1;
        }
    });
    assert!(held > 1000, "{held}");
}

#[test]
fn explain_and_screen_agree_with_the_decision() {
    let mut screened_out = 0;
    each_caller(20, |context, question, cases, subject, _| {
        let rule = question.rule.compile_question(subject.engine()).unwrap();
        let resource = question.id.as_deref().and_then(|id| rule.resource(id));
        let mut query = Query::at(time(question));
        let screened = rule.screen(Some(subject.by_ref()), &query);
        (query.tenant, query.resource) = (question.tenant.as_deref(), resource.as_ref());
        query.resources = Some(cases.resources());
        let decision = rule.decide(Some(subject), &query);
        assert!(screened.is_ok() || decision.is_err(), "{context}");
        screened_out += usize::from(screened.is_err());

        let explanation = rule.explain(Some(subject), &query);
        assert_eq!(explanation.denial(), decision.as_ref().err(), "{context}");
        assert_eq!(
            explanation.verdict() == Verdict::Allow,
            decision.is_ok(),
            "{context}"
        );
        let document = serde_json::to_value(&explanation).unwrap();
        let terms = items(&document["terms"]);
        if !terms.is_empty() {
            assert_eq!(
                terms.iter().all(|term| term["holds"] == true),
                decision.is_ok(),
                "{context}"
            );
        }
        terms
            .iter()
            .for_each(|term| assert_grounded(term, document["via"] != "session", context));
    });
    assert!(screened_out > 1000, "{screened_out}");
}

/// A permission or role holds exactly if there are chains that reach it, through any ceiling.
fn assert_grounded(term: &Value, capped: bool, context: &str) {
    items(&term["terms"])
        .iter()
        .for_each(|term| assert_grounded(term, capped, context));
    let text = term["term"].as_str().unwrap();
    let Some((key @ ("perm" | "min_role"), name)) = text.split_once(" = ") else {
        return;
    };
    let chains = items(&term["chains"]);
    let complete = !chains.is_empty()
        && chains
            .iter()
            .all(|chain| !capped || items(chain).last().unwrap()["kind"] == "ceiling");
    assert_eq!(term["holds"], complete, "{context}: {term}");
    assert_eq!(
        items(&term["notes"]).is_empty(),
        complete,
        "{context}: {term}"
    );
    for chain in chains {
        assert_eq!(chain[0]["kind"], "user", "{context}: {term}");
        let last = items(chain)
            .iter()
            .rfind(|link| link["kind"] != "ceiling")
            .unwrap();
        match key {
            "perm" => assert!(
                last["kind"] == "grant" || last["kind"] == "bypass",
                "{context}: {term}"
            ),
            _ => assert_eq!(last["name"], name.trim_matches('"'), "{context}: {term}"),
        }
    }
}

#[test]
fn access_and_chains_agree_with_the_decision() {
    each_caller(10, |context, question, _, subject, _| {
        let (tenant, now) = (question.tenant.as_deref(), time(question));
        let access = subject.access(tenant, now);
        for name in ["a:r", "a:x:w", "ab:r", "b:x:r"] {
            let listed = access
                .permissions
                .iter()
                .chain(&access.module_permissions)
                .any(|held| held == name);
            assert_eq!(
                subject.chains(name, tenant, now).is_empty(),
                !listed,
                "{context}: {name}"
            );
            if subject.credential().via() != authz_core::Via::App {
                let rule: authz_core::Rule = format!("perm = {name:?}").parse().unwrap();
                let mut query = Query::at(now);
                query.tenant = tenant;
                let decision = rule
                    .compile_question(subject.engine())
                    .unwrap()
                    .decide(Some(subject), &query);
                assert_eq!(decision.is_ok(), listed, "{context}: {name}");
            }
        }
    });
}
