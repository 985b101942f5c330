//! Search, filters and totals.
//!
//! Results are ordered by key or name, and the cursor is the last of these. Which index is walked
//! depends on other tenants' data, so neither the order nor the cursor may reveal it.

mod by_name;
mod plan;

use std::collections::BTreeSet;

use serde::Serialize;

use self::plan::Plan;
use crate::Refusal;
use crate::admin::view::page::{MAX_LIMIT, Page, PageBuilder, Paging, Place};
use crate::admin::view::time_slice::TimeSlice;
use crate::admin::view::{Handle, Versioned, View};
use crate::directory::store::backend::{Condition, IndexEntry, IndexQuery, Kind, LabelSet};
use crate::directory::store::record::{self, Label, Record};
use crate::directory::store::words::words;
use crate::refusal::Rejection;

const MAX_TOTAL: u32 = 1000;

const MAX_QUERY_BYTES: usize = 512;

/// How many rows to sample to estimate the density of matches.
const FIRST_WINDOW: u32 = 1_000;

/// One page of a listing, and how many items the whole listing has.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Matches<T> {
    /// The items.
    pub items: Vec<T>,
    /// The [`after`](Paging::after) of the next page; `None` on the last.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub next: Option<String>,
    /// How many items all pages have together. Counting stops at 1,000.
    pub total: u32,
    /// Whether there are more than `total`.
    pub total_capped: bool,
}

impl<T> Matches<T> {
    pub(crate) fn new(page: Page<T>, count: usize) -> Self {
        Self {
            items: page.items,
            next: page.next,
            total: count.min(MAX_TOTAL as usize) as u32,
            total_capped: count > MAX_TOTAL as usize,
        }
    }

    pub(crate) fn map<U>(mut self, convert: impl FnMut(T) -> U) -> Matches<U> {
        let items = self.items.drain(..).map(convert).collect();
        self.with_items(items)
    }

    pub(crate) fn with_items<U>(self, items: Vec<U>) -> Matches<U> {
        Matches {
            items,
            next: self.next,
            total: self.total,
            total_capped: self.total_capped,
        }
    }
}

/// The conditions for a query: each of its words must be a prefix of a word in the record.
pub(crate) fn word_conditions(query: &str) -> Result<Vec<Condition>, Refusal> {
    let query = query.trim();
    if query.len() > MAX_QUERY_BYTES {
        let why = format_args!("it has more than {MAX_QUERY_BYTES} bytes");
        return Err(Rejection::invalid("q", why));
    }
    let mut words = words(query);
    if words.is_empty() && !query.is_empty() {
        return Ok(vec![Condition::Has(LabelSet::AnyOf(Vec::new()))]);
    }
    // The longest is likely the rarest, and then the others need not be counted far.
    words.sort_by_key(|word| std::cmp::Reverse(word.len()));
    let prefix = |word: &String| Condition::Has(LabelSet::Prefix(Label::Word(word).into()));
    Ok(words.iter().map(prefix).collect())
}

pub(crate) fn has(label: Label<'_>) -> Condition {
    Condition::Has(LabelSet::AnyOf(vec![label.into()]))
}

/// Whether a record with these labels satisfies the conditions that are about labels.
pub(crate) fn satisfies(labels: &[String], conditions: &[Condition]) -> bool {
    conditions.iter().all(|condition| match condition {
        Condition::Has(set) => labels.iter().any(|label| set.contains(label)),
        Condition::Lacks(label) => !labels.contains(label),
        Condition::InactiveSince(_) => true,
    })
}

pub(crate) type IsShown<'a, R> = dyn Fn(&R) -> bool + Sync + 'a;

/// What is looked for.
struct Search<'a, R> {
    conditions: Vec<Condition>,
    is_shown: Option<&'a IsShown<'a, R>>,
}

type Found<R> = PageBuilder<Versioned<R>>;

impl<H: Handle> View<H> {
    /// The records that have one of the labels `tenants`, and satisfy all `filters`.
    pub(crate) async fn search<R: Record>(
        &mut self,
        tenants: Option<Vec<String>>,
        filters: Vec<Condition>,
        paging: &Paging,
    ) -> Result<Matches<Versioned<R>>, Refusal> {
        self.search_shown(tenants, filters, None, paging).await
    }

    /// Like `search`, but a record that `is_shown` rejects appears in no page, cursor or total.
    pub(crate) async fn search_shown<R: Record>(
        &mut self,
        tenants: Option<Vec<String>>,
        filters: Vec<Condition>,
        is_shown: Option<&IsShown<'_, R>>,
        paging: &Paging,
    ) -> Result<Matches<Versioned<R>>, Refusal> {
        let (mut found, is_filtered) = (paging.begin()?, !filters.is_empty());
        let mut conditions = filters;
        conditions.extend((tenants.clone()).map(|any| Condition::Has(LabelSet::AnyOf(any))));
        if matches!(R::KIND, Kind::Group | Kind::Role | Kind::Tenant) {
            conditions.push(Condition::Lacks(Label::Deleted.into()));
        }
        let search = Search {
            conditions,
            is_shown,
        };
        let plan = self.plan(R::KIND, &search.conditions).await?;
        if paging.by_name {
            (self.fill_by_name(&search, &plan, paging.after.clone(), &mut found)).await?;
            let count = match paging.after.is_none() && found.page.next.is_none() {
                true => found.page.items.len(),
                false => self.matching_keys(&search, &plan).await?.len(),
            };
            return Ok(Matches::new(found.page, count));
        }
        if !is_filtered {
            let deleted = String::from(Label::Deleted);
            let is_live = |found: &Versioned<R>| !record::labels(&found.record).contains(&deleted);
            let is_listed = |found: &Versioned<R>| is_shown.is_none_or(|test| test(&found.record));
            let live = |found| Some(found).filter(is_live).filter(is_listed);
            let page = self.page(tenants.as_deref(), paging, live).await?;
            let count = match paging.after.is_none() && page.next.is_none() {
                true => page.items.len(),
                false => self.matching_keys(&search, &plan).await?.len(),
            };
            return Ok(Matches::new(page, count));
        }
        let keys = self.matching_keys(&search, &plan).await?;
        let count = keys.len();
        if count <= MAX_TOTAL as usize {
            let is_later = |key: &String| Some(key) > paging.after.as_ref();
            let keys = Vec::from_iter(keys.into_iter().filter(is_later));
            self.fill(&search, &keys, &mut found).await?;
        } else {
            let after = paging.after.clone();
            self.first_of_many(&search, &plan, after, &mut found)
                .await?;
        }
        Ok(Matches::new(found.page, count))
    }

    /// The keys of all matches. It stops early once it has more than [`MAX_TOTAL`].
    async fn matching_keys<R: Record>(
        &mut self,
        search: &Search<'_, R>,
        plan: &Plan,
    ) -> Result<BTreeSet<String>, Refusal> {
        let mut keys = BTreeSet::new();
        for part in plan.parts() {
            let mut after = None;
            while keys.len() <= MAX_TOTAL as usize {
                // Some to spare, for the rows that have several of the labels.
                let limit = (MAX_TOTAL + 100).saturating_sub(keys.len() as u32);
                let selection = part.selection(after.as_ref(), limit);
                let entries = self.store.reader().select(selection).await;
                let entries = entries.map_err(Refusal::unavailable)?;
                let mut new = BTreeSet::from_iter(entries.iter().map(|entry| entry.key.clone()));
                if search.is_shown.is_some() {
                    // The index does not know what is shown, so the records are read.
                    let all = Vec::from_iter(std::mem::take(&mut new));
                    let mut rest = &all[..];
                    while !rest.is_empty() {
                        let shown = self.some_matches(search, &mut rest, usize::MAX).await?;
                        new.extend(shown.into_iter().map(|(place, _)| place.key));
                    }
                }
                keys.append(&mut new);
                if entries.len() < limit as usize {
                    break;
                }
                after = entries.into_iter().next_back();
                tokio::task::yield_now().await;
            }
        }
        Ok(keys)
    }

    /// The first matches beyond `after`, when they are too many to read all.
    async fn first_of_many<R: Record>(
        &mut self,
        search: &Search<'_, R>,
        plan: &Plan,
        after: Option<String>,
        found: &mut Found<R>,
    ) -> Result<(), Refusal> {
        let entry = |key| IndexEntry {
            label: String::new(),
            key,
        };
        let mut after = after.map(entry);
        // Rows are in the order of their keys already, so dense matches are soonest found there.
        let (conditions, mut window, mut left) =
            (plan.conditions(), FIRST_WINDOW, plan.cost_in_rows);
        while found.wanted > 0 && window <= left {
            let selection = IndexQuery {
                kind: R::KIND,
                labels: None,
                conditions: &conditions,
                after: after.as_ref(),
                window: Some(window),
                by_name: false,
                limit: found.wanted,
            };
            let entries = self.store.reader().select(selection).await;
            let entries = entries.map_err(Refusal::unavailable)?;
            let mut keys = Vec::from_iter(entries.into_iter().map(|entry| entry.key));
            self.fill(search, &keys, found).await?;
            // Estimate the rows that the rest of the page needs at this density, then add 50%.
            let Some(needed) = (window * found.wanted).checked_div(keys.len() as u32) else {
                break;
            };
            left -= window;
            window = FIRST_WINDOW.max(needed + needed / 2);
            after = keys.pop().map(entry);
        }
        // Each turn may pass over the plan's whole index, so it asks for more than it should need.
        let mut limit = MAX_LIMIT + found.wanted;
        while found.wanted > 0 {
            let selection = plan.selection(after.as_ref(), limit);
            let keys = self.store.reader().candidates(selection).await;
            let mut keys = keys.map_err(Refusal::unavailable)?;
            let is_last = keys.len() < limit as usize;
            keys.dedup();
            self.fill(search, &keys, found).await?;
            if is_last {
                break;
            }
            after = keys.pop().map(entry);
            limit = limit.saturating_mul(4).min(64 * MAX_LIMIT);
        }
        Ok(())
    }

    /// Adds the matches among `keys`, which are in order, until the page is full.
    async fn fill<R: Record>(
        &mut self,
        search: &Search<'_, R>,
        mut keys: &[String],
        found: &mut Found<R>,
    ) -> Result<(), Refusal> {
        let limit = found.wanted.max(32) as usize;
        while found.wanted > 0 && !keys.is_empty() {
            let mut some = (self.some_matches(search, &mut keys, limit).await?).into_iter();
            some.all(|(place, record)| found.add(place, record));
        }
        Ok(())
    }

    /// Reads records with `read_first_of`, and keeps the matches. It tests every condition again,
    /// since a row may have changed, even its tenant, after the index was read.
    async fn some_matches<R: Record>(
        &mut self,
        search: &Search<'_, R>,
        keys: &mut &[String],
        limit: usize,
    ) -> Result<Vec<(Place, Versioned<R>)>, Refusal> {
        let read = self.read_first_of::<R>(keys, limit).await?;
        let (mut found, mut slice) = (Vec::new(), TimeSlice::start());
        for (place, it) in read {
            if satisfies(&record::labels(&it.record), &search.conditions)
                && search.is_shown.is_none_or(|test| test(&it.record))
            {
                found.push((place, it));
            }
            slice.yield_if_over().await;
        }
        for condition in &search.conditions {
            if let Condition::InactiveSince(time) = *condition {
                let keys = Vec::from_iter(found.iter().map(|(place, _)| place.key.clone()));
                let mut seen = self.last_active(R::KIND, &keys).await?.into_iter();
                found.retain(|_| seen.next().flatten() < Some(time));
            }
        }
        Ok(found)
    }
}
