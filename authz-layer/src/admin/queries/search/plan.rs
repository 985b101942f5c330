//! Choosing the index that a search walks.

use crate::Refusal;
use crate::admin::view::{Handle, View};
use crate::directory::store::backend::{Condition, IndexEntry, IndexQuery, Kind, LabelSet};

/// Each condition's index entries are counted up to each of these bounds in turn, until one has
/// fewer. So a rare condition avoids a long count of a common one. More than two conditions share
/// twice the bound.
const BOUNDS: [u32; 2] = [2_000, 50_000];

/// A last bound, if a row must be looked up for each entry whichever condition is walked.
const FAR_BOUND: u32 = 500_000;

/// Looking up a row costs as much as scanning this many index entries.
const LOOKUP_COST: u32 = 20;

/// Testing this many rows costs about as much as sorting a common word's index entries.
const COMMON_ROWS: u32 = 20_000;

/// The entries of `labels` are walked, or with none all rows. The store tests `others` on the way.
#[derive(Clone)]
pub(crate) struct Plan {
    kind: Kind,
    labels: Option<LabelSet>,
    others: Vec<Condition>,
    /// The cost of the whole walk, as a number of rows tested.
    pub(crate) cost_in_rows: u32,
}

impl Plan {
    pub(crate) fn selection<'a>(
        &'a self,
        after: Option<&'a IndexEntry>,
        limit: u32,
    ) -> IndexQuery<'a> {
        IndexQuery {
            kind: self.kind,
            labels: self.labels.as_ref(),
            conditions: &self.others,
            after,
            window: None,
            by_name: false,
            limit,
        }
    }

    /// All its conditions, the one that is likely the rarest first.
    pub(crate) fn conditions(&self) -> Vec<Condition> {
        let walked = self.labels.clone().map(Condition::Has);
        walked.into_iter().chain(self.others.clone()).collect()
    }

    /// Plans that together walk the same entries.
    pub(crate) fn parts(&self) -> Vec<Self> {
        let walking = |labels| Self {
            labels: Some(labels),
            ..self.clone()
        };
        match &self.labels {
            Some(labels) => parts(labels).into_iter().map(walking).collect(),
            None => vec![self.clone()],
        }
    }
}

/// A few labels are walked one at a time, since a store may sort all entries of several before it
/// gives the first.
fn parts(labels: &LabelSet) -> Vec<LabelSet> {
    let alone = |label: &String| LabelSet::AnyOf(vec![label.clone()]);
    match labels {
        LabelSet::AnyOf(any) if streams(labels) => any.iter().map(alone).collect(),
        _ => vec![labels.clone()],
    }
}

/// Whether a walk of these labels can stop early.
fn streams(labels: &LabelSet) -> bool {
    !matches!(labels, LabelSet::AnyOf(any) if any.len() > LabelSet::FEW)
}

impl<H: Handle> View<H> {
    pub(crate) async fn plan(
        &mut self,
        kind: Kind,
        conditions: &[Condition],
    ) -> Result<Plan, Refusal> {
        let sets = Vec::from_iter(conditions.iter().filter_map(|one| match one {
            Condition::Has(labels) => Some(labels),
            _ => None,
        }));
        let (labels, cost_in_rows) = match sets[..] {
            [only] if streams(only) => (Some(only), COMMON_ROWS),
            _ => self.cheapest(kind, &sets).await?,
        };
        let mut others = conditions.to_vec();
        others.retain(|one| !matches!(one, Condition::Has(set) if Some(set) == labels));
        Ok(Plan {
            kind,
            labels: labels.cloned(),
            others,
            cost_in_rows,
        })
    }

    /// Whether the plan walks labels, and fewer than `limit` of their entries pass its other
    /// conditions.
    pub(super) async fn finds_fewer_than(
        &mut self,
        plan: &Plan,
        limit: u32,
    ) -> Result<bool, Refusal> {
        let Some(labels) = &plan.labels else {
            return Ok(false);
        };
        let is_short = self.count_entries(plan.kind, labels, limit).await? < limit;
        if is_short || plan.others.is_empty() {
            return Ok(is_short);
        }
        let mut left = limit;
        for part in plan.parts() {
            if left > 0 {
                let entries = self.store.reader().select(part.selection(None, left)).await;
                left = left.saturating_sub(entries.map_err(Refusal::unavailable)?.len() as u32);
            }
        }
        Ok(left > 0)
    }

    /// The label set that is cheapest to walk, and its cost in rows.
    async fn cheapest<'a>(
        &mut self,
        kind: Kind,
        sets: &[&'a LabelSet],
    ) -> Result<(Option<&'a LabelSet>, u32), Refusal> {
        let needs_lookup = |set: &LabelSet| set.summary_test().is_none();
        let lookups = sets.iter().filter(|set| needs_lookup(set)).count();
        let bounds = BOUNDS.map(|bound| (2 * bound).div_ceil(sets.len().max(2) as u32));
        for mut least in bounds.into_iter().chain((lookups > 1).then_some(FAR_BOUND)) {
            let mut best = None;
            for &labels in sets {
                let leaves_lookup = lookups > usize::from(needs_lookup(labels));
                let cost = if leaves_lookup { LOOKUP_COST } else { 1 };
                let limit = least.div_ceil(cost);
                let count = self.count_entries(kind, labels, limit).await?;
                if count < limit {
                    (best, least) = (Some(labels), count * cost);
                }
            }
            if best.is_some() {
                return Ok((best, least / LOOKUP_COST));
            }
        }
        // All are common. A long common word, such as a domain, tends to match nearly every row.
        let rank = |set: &&LabelSet| match set {
            set if needs_lookup(set) => 0,
            LabelSet::Prefix(prefix) => prefix.len(),
            LabelSet::AnyOf(_) => usize::MAX,
        };
        let streaming = sets.iter().copied().filter(|set| streams(set));
        Ok((streaming.min_by_key(rank), COMMON_ROWS))
    }

    /// Counts the index entries of `labels`, up to `limit`.
    async fn count_entries(
        &mut self,
        kind: Kind,
        labels: &LabelSet,
        limit: u32,
    ) -> Result<u32, Refusal> {
        let mut count = 0;
        for part in parts(labels) {
            if count < limit {
                let more = self.store.reader().count(kind, &part, limit - count).await;
                count += more.map_err(Refusal::unavailable)?;
            }
        }
        Ok(count)
    }
}
