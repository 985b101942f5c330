//! If any caller gains, loses or passes a route, the proof says so; and whom it names, does.

use std::collections::BTreeMap;

use authz_core::cases::Cases;
use authz_core::proof::{Breach, Caller, Finding, Manifest};
use authz_core::{CompiledRule, Policy, Rule, Via};
use fastrand::Rng;

use crate::callers::{Engines, Person, Request, described};
use crate::generate::{Vocabulary, Written};

const RULES: usize = 8;
const CASES_PER_SEED: u64 = 100;

/// One policy, with each rule's decision for every caller.
struct Side<'a> {
    text: String,
    policy: Policy,
    engines: Engines,
    written: &'a [Written],
    rules: Vec<CompiledRule>,
    /// By rule, first for the call and then with an item; and in each, by request and then person.
    allowed: Vec<[Vec<bool>; 2]>,
    callers: usize,
}

impl<'a> Side<'a> {
    fn new(
        text: String,
        words: &Vocabulary,
        written: &'a [Written],
        all: (&[Person], &[Request]),
    ) -> Self {
        let (policy, (people, requests)): (Policy, _) = (text.parse().unwrap(), all);
        let engines = Engines::new(&policy, words);
        let compile = |it: &Written| it.blank.parse::<Rule>()?.compile_question(&engines.0[0]);
        let rules = Vec::from_iter(written.iter().map(|it| compile(it).unwrap()));
        let subjects = Vec::from_iter(people.iter().map(|person| engines.subject(person)));
        let allowed = written.iter().zip(&rules).map(|rule| {
            let decide = |with_item| {
                Vec::from_iter(
                    requests
                        .iter()
                        .flat_map(|it| it.decide(rule, &subjects, with_item)),
                )
            };
            let call = decide(false);
            let is_listing = rule.0.resource == Some(None);
            [call.clone(), if is_listing { decide(true) } else { call }]
        });
        Self {
            allowed: allowed.collect(),
            callers: people.len() * requests.len(),
            text,
            policy,
            engines,
            written,
            rules,
        }
    }

    fn texts(&self, list: &[usize]) -> Vec<&str> {
        list.iter()
            .map(|&it| self.written[it].text.as_str())
            .collect()
    }

    fn manifest(&self, list: &[usize]) -> Manifest {
        crate::manifest(&self.policy, &[("GET", "/", self.texts(list))])
    }

    fn passing(&self, list: &[usize], with_item: bool) -> Vec<bool> {
        let mut all = vec![true; self.callers];
        for &rule in list {
            let allowed = &self.allowed[rule][usize::from(with_item)];
            all.iter_mut()
                .zip(allowed)
                .for_each(|(all, one)| *all &= one);
        }
        all
    }

    fn admits(&self, list: &[usize], caller: &Caller) -> bool {
        let (person, request) = described(caller);
        let subject = [self.engines.subject(&person)];
        let rule = |at: usize| (&self.written[at], &self.rules[at]);
        (list.iter()).all(|&at| request.decide(rule(at), &subject, caller.is_about_item())[0])
    }
}

type Route<'a> = (&'a Side<'a>, &'a [usize]);

/// Checks what the proof says of those who pass `open` and fail `shut`.
fn check_difference(
    open: Route<'_>,
    shut: Route<'_>,
    named: Option<&Caller>,
) -> Result<(), String> {
    let differs = |with_item| {
        let both = open
            .0
            .passing(open.1, with_item)
            .into_iter()
            .zip(shut.0.passing(shut.1, with_item));
        both.fold(false, |found, (passes, passed)| found | (passes & !passed))
    };
    match named {
        Some(it) if !open.0.admits(open.1, it) || shut.0.admits(shut.1, it) => {
            Err(format!("the evaluator disagrees about {it:?}"))
        }
        Some(it) if it.is_about_item() && differs(false) => Err("a call was missed".to_owned()),
        None if differs(false) || differs(true) => Err("a caller was missed".to_owned()),
        _ => Ok(()),
    }
}

fn check_diff(old: Route<'_>, new: Route<'_>) -> Result<&'static str, String> {
    let (before, after) = (old.0.manifest(old.1), new.0.manifest(new.1));
    let changes = before.changes_in(&after);
    let (mut gained, mut lost) = (None, None);
    for change in &changes {
        match &change.finding {
            Finding::Gained(caller) => gained = Some(caller),
            Finding::Lost(caller) => lost = Some(caller),
            Finding::Dropped(_) | Finding::AnyTenant => {}
            other => return Err(format!("{other:?}")),
        }
    }
    check_difference(new, old, gained)?;
    check_difference(old, new, lost)?;
    Ok(match (gained, lost) {
        (Some(_), Some(_)) => "both",
        (Some(_), None) => "wider",
        (None, Some(_)) => "narrower",
        (None, None) => "same",
    })
}

fn check_never(
    (side, list): Route<'_>,
    people: &[Person],
    rng: &mut Rng,
) -> Result<&'static str, String> {
    let via = rng
        .choice([None, Some(Via::Session), Some(Via::Token), Some(Via::App)])
        .unwrap();
    let mut at_most = |mut names: Vec<_>| {
        names.retain(|_| rng.bool());
        (rng.u8(..3) > 0).then_some(names)
    };
    let policy = &side.policy;
    let roles = at_most(policy.roles().iter().map(|it| it.id().as_str()).collect());
    let scopes = (policy.scopes().iter().map(|it| it.name())).chain(["a:x"]);
    let scopes = at_most(scopes.collect()).filter(|_| via == Some(Via::Token));
    let mut file = "[[never]]\nroutes = ['GET /']\n".to_owned();
    file += &via.map_or("anonymous = true\n".to_owned(), |it| {
        format!("via = ['{it}']\n")
    });
    file.extend(
        via.and(roles.as_ref())
            .map(|it| format!("roles = {it:?}\n")),
    );
    file.extend(scopes.as_ref().map(|it| format!("scopes = {it:?}\n")));

    let is_meant = |person: &Person| {
        let is_within = |most: &Vec<_>| person.scopes.iter().all(|it| most.contains(&it.as_str()));
        person.via == via
            && roles.as_ref().is_none_or(|most| person.has_at_most(most))
            && scopes.as_ref().is_none_or(is_within)
    };
    let meant = Vec::from_iter(people.iter().map(is_meant));
    let mut passing = side
        .passing(list, false)
        .into_iter()
        .zip(meant.into_iter().cycle());
    let (cases, manifest) = (
        Cases::from_bytes(file.as_bytes(), policy).unwrap(),
        side.manifest(list),
    );
    match &cases.prove(Some(&manifest)).unwrap()[0].breaches[..] {
        [] if !passing.any(|(passes, is_meant)| passes && is_meant) => Ok("never holds"),
        [Breach::Passes(_, it)] if side.admits(list, it) && is_meant(&described(it).0) => {
            Ok("never broken")
        }
        other => Err(format!("{file}gave {other:?}")),
    }
}

#[test]
fn a_verdict_agrees_with_trying_every_caller() {
    let (mut seen, mut tried) = (BTreeMap::<_, u64>::new(), 0);
    for seed in 0..crate::cases(1_000).div_ceil(CASES_PER_SEED) {
        let rng = &mut Rng::with_seed(seed);
        let words = Vocabulary::random(rng, Vocabulary::count);
        let base = rng.fork();
        let texts = [0.0, 0.08].map(|rate| words.policy(base.clone(), rng, rate));
        let mut roles = words.roles.clone();
        roles.retain(|role| {
            texts
                .iter()
                .all(|it| it.contains(&format!("roles.{role}.")))
        });
        let rule = |_| {
            let terms = Rng::with_seed(seed << 3 | rng.u64(..6));
            words.rule(rng, terms, &roles)
        };
        let written = Vec::from_iter((0..RULES).map(rule));
        let (people, requests) = (words.people(), words.requests());
        let sides = texts.map(|text| Side::new(text, &words, &written, (&people, &requests)));
        for _ in 0..CASES_PER_SEED {
            let before = Vec::from_iter((0..rng.usize(..4)).map(|_| rng.usize(..RULES)));
            let mut after = Vec::from_iter(before.iter().copied().filter(|_| rng.u8(..3) > 0));
            after.extend((0..rng.usize(..3)).map(|_| rng.usize(..RULES)));
            let (old, new) = (&sides[0], &sides[rng.usize(..3).min(1)]);
            let verdicts = [
                check_diff((old, &before), (new, &after)),
                check_never((new, &after), &people, rng),
            ];
            for verdict in verdicts {
                let verdict = verdict.unwrap_or_else(|why| {
                    let rules = (old.texts(&before), new.texts(&after));
                    panic!(
                        "seed {seed}: {why}\n{rules:#?}\n\n{}\n\n{}",
                        old.text, new.text
                    )
                });
                *seen.entry(verdict).or_default() += 1;
            }
            tried += old.callers;
        }
    }
    println!("{seen:?}, over {tried} callers");
    assert_eq!(seen.len(), 6, "a verdict never came up: {seen:?}");
}
