//! Counting and timing decisions with the `metrics` crate.

use metrics::{Label, counter, histogram};

use super::Decision;

/// Every label comes from the program's text, so that no caller can add a series.
pub(super) fn record(decision: &Decision<'_>) {
    let mut labels = vec![
        Label::new("route", decision.route().unwrap_or_default().to_owned()),
        Label::from_static_parts("kind", decision.kind().as_str()),
    ];
    histogram!("authz_decision_duration_seconds", labels.clone()).record(decision.elapsed());
    labels.push(Label::from_static_parts("outcome", decision.outcome()));
    counter!("authz_decisions_total", labels).increment(1);
}
