//! What a listing's guard shares with its `Filter`.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use crate::rule::RuleInstance;

/// The rule of one call of one listing. Only the guard of that call can set it.
#[derive(Default)]
pub(crate) struct Listing {
    rule: OnceLock<RuleInstance>,
    is_applied: AtomicBool,
    /// Each `Filter` holds a clone.
    filters: Arc<()>,
}

impl Listing {
    pub(super) fn admit(&self, rule: &RuleInstance) {
        self.rule.get_or_init(|| rule.clone());
    }

    /// The rule, if the caller has passed it.
    pub(super) fn rule(&self) -> Option<&RuleInstance> {
        self.rule.get()
    }

    pub(super) fn admitted_as_anybody(&self) -> bool {
        self.rule.get().is_some_and(|rule| rule.as_anybody)
    }

    pub(super) fn new_filter(&self) -> Arc<()> {
        self.filters.clone()
    }

    /// Returns the [`rule`](Self::rule), and records that a filter has applied it.
    pub(super) fn apply(&self) -> Option<&RuleInstance> {
        self.is_applied.store(true, Ordering::SeqCst);
        self.rule.get()
    }

    /// The rule, if no filter has applied it and none is left that could, as a stream's would.
    pub(super) fn unapplied(&self) -> Option<&RuleInstance> {
        let is_over = Arc::strong_count(&self.filters) == 1;
        (self.rule.get()).filter(|_| is_over && !self.is_applied.load(Ordering::SeqCst))
    }
}
