//! Who gains and who loses each route, for a reviewer.

use authz_core::proof::{Caller, Change, Finding, Route};
use serde_json::{Value, json};

use crate::caller::{Quoting, sentence};
use crate::output::{BAD, GOOD, HEADING, Output, count};

const NO_CHANGE: &str = "No caller gains or loses a route.";

pub(super) fn widenings(changes: &[Change<'_>]) -> usize {
    changes.iter().filter(|it| it.finding.is_widening()).count()
}

/// Each heading that has something under it, with its lines.
fn sections(changes: &[Change<'_>], quoting: Quoting) -> Vec<(&'static str, Vec<String>)> {
    let section = |(heading, is_widening)| {
        let within = changes
            .iter()
            .filter(|it| it.finding.is_widening() == is_widening);
        let lines = Vec::from_iter(within.map(|change| line(change, quoting)));
        (!lines.is_empty()).then_some((heading, lines))
    };
    let all = [("Widened routes", true), ("Other changes to routes", false)];
    all.into_iter().filter_map(section).collect()
}

pub(super) fn text(changes: &[Change<'_>], out: &mut Output) {
    out.line("");
    for (heading, lines) in sections(changes, Quoting::Plain) {
        out.styled(HEADING, heading);
        lines
            .iter()
            .for_each(|line| out.line(format_args!("  {line}")));
        out.line("");
    }
    let style = if widenings(changes) == 0 { GOOD } else { BAD };
    out.styled(style, totals(changes));
}

pub(super) fn markdown(changes: &[Change<'_>], out: &mut Output) {
    out.line(format_args!("**{}**\n", totals(changes)));
    for (heading, lines) in sections(changes, Quoting::Markdown) {
        out.line(format_args!("### {heading}\n"));
        lines
            .iter()
            .for_each(|line| out.line(format_args!("- {line}")));
        out.line("");
    }
}

pub(super) fn json(change: &Change<'_>) -> Value {
    let (kind, caller) = match &change.finding {
        Finding::Gained(caller) => ("gained", Some(caller)),
        Finding::Lost(caller) => ("lost", Some(caller)),
        Finding::Dropped(_) | Finding::AnyTenant => ("loosened", None),
        Finding::GainUnsettled | Finding::LossUnsettled => ("unsettled", None),
        Finding::Added(caller) => ("added", caller.as_ref()),
        Finding::Removed => ("removed", None),
    };
    json!({
        "route": change.route.to_string(),
        "was": change.was.map(Route::to_string),
        "now": change.now.map(Route::to_string),
        "kind": kind,
        "widening": change.finding.is_widening(),
        "caller": caller,
        "message": line(change, Quoting::Plain),
    })
}

fn totals(changes: &[Change<'_>]) -> String {
    if changes.is_empty() {
        return NO_CHANGE.to_owned();
    }
    let widenings = widenings(changes);
    let others = count(changes.len() - widenings, "other change");
    format!("{}, {others}", count(widenings, "widening"))
}

fn line(change: &Change<'_>, quoting: Quoting) -> String {
    let can = |caller: &Caller, when: &str| {
        let verb = if caller.is_about_item() {
            "see an item in"
        } else {
            "call"
        };
        sentence(caller, &format!("can {when}{verb} it"), quoting)
    };
    let finding = match &change.finding {
        Finding::Gained(caller) => can(caller, "now "),
        Finding::Lost(caller) => can(caller, "no longer "),
        Finding::Dropped(target) => format!("it is no longer held to {}", quoting.code(target)),
        Finding::AnyTenant => "its listing now has `any_tenant`".to_owned(),
        Finding::GainUnsettled => "who gains it cannot be settled, so it counts as widened".into(),
        Finding::LossUnsettled => "who loses it cannot be settled".to_owned(),
        Finding::Added(Some(caller)) => format!("it is new, and {}", can(caller, "")),
        Finding::Added(None) => "it is new, and nobody can call it".to_owned(),
        Finding::Removed => "it is removed".to_owned(),
    };
    let other = match (change.was, change.now) {
        (Some(was), _) => format!(" (was served by {})", quoting.code(was)),
        (_, Some(now)) => format!(" (now served by {})", quoting.code(now)),
        (None, None) => String::new(),
    };
    format!("{}{other}: {finding}", quoting.code(change.route))
}
