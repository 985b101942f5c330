//! A page of matches in the order of their names.

use foldhash::HashMap;

use super::plan::Plan;
use super::{Found, Search};
use crate::Refusal;
use crate::admin::view::page::Place;
use crate::admin::view::{Handle, View};
use crate::directory::store::backend::{IndexEntry, IndexQuery};
use crate::directory::store::record::Record;

/// Up to this many matches are sorted for each page. With more, they are dense enough to find by
/// walking the name index: among a million rows, one in a hundred.
const MAX_SORTED: u32 = 10_000;

impl<H: Handle> View<H> {
    pub(super) async fn fill_by_name<R: Record>(
        &mut self,
        search: &Search<'_, R>,
        plan: &Plan,
        after: Option<String>,
        found: &mut Found<R>,
    ) -> Result<(), Refusal> {
        let is_few = self.finds_fewer_than(plan, MAX_SORTED).await?;
        let (all, mut limit) = (plan.conditions(), found.wanted);
        let mut after = after.map(|label| IndexEntry {
            label,
            key: String::new(),
        });
        while found.wanted > 0 {
            let mut selection = IndexQuery {
                by_name: true,
                ..plan.selection(after.as_ref(), limit)
            };
            if !is_few {
                (selection.labels, selection.conditions) = (None, &all);
            }
            let entries = self.store.reader().select(selection).await;
            let mut entries = entries.map_err(Refusal::unavailable)?;
            self.fill_in_order(search, &entries, found).await?;
            if entries.len() < limit as usize {
                break;
            }
            // Some were not to be shown.
            (after, limit) = (entries.pop(), MAX_SORTED.min(limit * 4));
        }
        Ok(())
    }

    async fn fill_in_order<R: Record>(
        &mut self,
        search: &Search<'_, R>,
        entries: &[IndexEntry],
        found: &mut Found<R>,
    ) -> Result<(), Refusal> {
        // A few at a time, since records may be large and a page of those ends early.
        for some in entries.chunks(128) {
            let mut keys = Vec::from_iter(some.iter().map(|entry| entry.key.clone()));
            keys.sort_unstable();
            let (mut rest, mut read) = (&keys[..], HashMap::default());
            while !rest.is_empty() {
                let matches = self.some_matches(search, &mut rest, usize::MAX).await?;
                read.extend(
                    (matches.into_iter()).map(|(place, it)| (place.key, (place.bytes, it))),
                );
            }
            for entry in some {
                let key = entry.label.clone();
                if let Some((bytes, record)) = read.remove(&entry.key)
                    && !found.add(Place { key, bytes }, record)
                {
                    return Ok(());
                }
            }
        }
        Ok(())
    }
}
