//! A token's `tenant` and `limit_to`, against the reference.

use std::collections::BTreeMap;

use authz_core::directory::{Structure, User};
use authz_core::{Admission, Credential, Engine, Policy, Query, ResourceId, Rule};
use fastrand::Rng;
use serde_json::Value;

use super::reference::{Reference, fits, items};
use super::{load, seeds, time};
use crate::common::now;

/// The ways in which a limit changes the reference's answer.
fn effects(reference: &Reference<'_>, file: &Value, case: &Value, token: &Value) -> Vec<String> {
    let user = token["user"].as_str().unwrap();
    let passes = reference.identifies(case, user, token);
    let rule = &case["require"];
    let circumstances = [
        ("", true),
        (" in a single tenant", file["single_tenant"] == true),
        (
            " with any_tenant",
            rule["any_tenant"] == true && case["id"].is_null(),
        ),
        (" on one resource", case["id"].is_string()),
        (" with public_resource", rule["public_resource"] == true),
    ];
    let mut all = Vec::new();
    for limit in ["tenant", "limit_to"] {
        let mut without = token.clone();
        without[limit] = Value::Null;
        if passes != reference.identifies(case, user, &without) {
            let verb = if passes { "admits" } else { "refuses" };
            let met = circumstances.iter().filter(|it| it.1);
            all.extend(met.map(|(when, _)| format!("{limit} {verb}{when}")));
        }
    }
    all
}

/// A verdict would not show it if a public resource let a token act as its user beyond its limits.
#[test]
fn a_limited_token_is_its_user_exactly_where_the_reference_says() {
    let mut seen = BTreeMap::<_, usize>::new();
    for seed in seeds(100) {
        let (sample, policy, cases) = load(seed);
        let (reference, file) = (Reference::new(&sample), &sample.file);
        let whole = Engine::new(policy, cases.structure().clone(), None);
        for (number, case) in items(&file["case"]).iter().enumerate() {
            let question = cases.question(&number.to_string()).unwrap();
            let engine = whole.in_app(question.app.as_deref());
            let rule = question.rule.compile_question(&engine).unwrap();
            let resource = question.id.as_deref().and_then(|id| rule.resource(id));
            let mut query = Query::at(time(question));
            (query.tenant, query.resource) = (question.tenant.as_deref(), resource.as_ref());
            query.resources = Some(cases.resources());
            for caller in cases.callers() {
                let token = &file["callers"][caller.name()];
                let user = cases.users().iter().find(|it| it.id == *caller.user());
                let user = user.unwrap();
                if user.archived || token["tenant"].is_null() && token["limit_to"].is_null() {
                    continue;
                }
                let subject = engine.resolve(user, None, caller.credential().clone());
                assert_eq!(
                    rule.admission(Some(subject.by_ref()), &query) == Ok(Admission::Identified),
                    reference.identifies(case, user.id.as_str(), token),
                    "seed {seed}: {case} by {token}"
                );
                for effect in effects(&reference, file, case, token) {
                    *seen.entry(effect).or_default() += 1;
                }
            }
        }
    }
    for effect in [
        "tenant admits",
        "tenant refuses",
        "tenant refuses with any_tenant",
        "tenant refuses on one resource",
        "tenant refuses with public_resource",
        "limit_to refuses in a single tenant",
        "limit_to refuses with public_resource",
    ] {
        assert!(seen.get(effect) >= Some(&3), "{effect}: {seen:?}");
    }
}

#[test]
fn an_id_passes_exactly_if_it_fits_a_pattern_of_each_list() {
    const LETTERS: [&str; 5] = ["a", "A", "*", "%", "é"];
    let policy: Policy = "version = 1\n[resource_kinds.k]\n[resource_kinds.j]"
        .parse()
        .unwrap();
    let compile = |kind| {
        let rule: Rule = format!("authenticated, resource({kind:?}, _)")
            .parse()
            .unwrap();
        rule.compile(&policy).unwrap()
    };
    let (limited, other) = (compile("k"), compile("j"));
    let engine = Engine::new(policy.clone(), Structure::default(), None);
    let mut verdicts = [0; 2];
    for seed in seeds(100).flat_map(|seed| seed * 10..seed * 10 + 10) {
        let mut rng = Rng::with_seed(seed);
        let lengths = Vec::from_iter((0..rng.usize(1..3)).map(|_| rng.usize(..8)));
        let mut text = |end: &[&str]| {
            let start = String::from_iter((0..rng.usize(1..4)).map(|_| LETTERS[rng.usize(..5)]));
            start + rng.choice(end).unwrap()
        };
        let mut list = |length| Vec::from_iter((0..length).map(|_| text(&["", "*"])));
        let lists = Vec::from_iter(lengths.into_iter().map(&mut list));
        let limit = |token: Credential, list| token.with_limit_to("k", list);
        let token = lists.iter().fold(Credential::token([""; 0]), limit);
        let subject = engine.resolve(&User::new("ada"), None, token);
        for id in list(20) {
            let passes = |rule: &authz_core::CompiledRule, kind| {
                let (resource, mut query) = (ResourceId::new(kind, &*id), Query::at(now()));
                query.resource = Some(&resource);
                rule.decide(Some(&subject), &query).is_ok()
            };
            let has = |list: &Vec<String>| fits(&Vec::from_iter(list.iter().map(|it| &**it)), &id);
            let expected = lists.iter().all(has);
            assert_eq!(passes(&limited, "k"), expected, "{id:?} in {lists:?}");
            assert!(passes(&other, "j"), "{id:?} in {lists:?}");
            verdicts[usize::from(expected)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 1000), "{verdicts:?}");
}
