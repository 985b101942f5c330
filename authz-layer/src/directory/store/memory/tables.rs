//! The rows of a store in memory, and their index.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound;
use std::sync::Arc;

use foldhash::HashMap;

use crate::BoxError;
use crate::directory::Structure;
use crate::directory::store::backend::{
    self, Activity, Assembler, Condition, IndexEntry, IndexQuery, Kind, LabelSet, NAMED_KINDS, Row,
    Scan, Write,
};
use crate::directory::store::order::position_of_row;

#[derive(Clone, Default)]
pub(super) struct Tables {
    /// How many commits there have been.
    pub(super) revision: u64,
    pub(super) kinds: HashMap<Kind, Table>,
    /// `None` after a change, until it is next read.
    structure: Option<Arc<Structure>>,
}

#[derive(Clone, Default)]
pub(super) struct Table {
    /// With their labels.
    rows: BTreeMap<String, (Row, Vec<String>)>,
    labelled: BTreeMap<String, BTreeSet<String>>,
    /// Each row's key, by its position in the order of names.
    named: BTreeMap<String, String>,
}

impl Tables {
    pub(super) fn structure(&mut self) -> Result<Arc<Structure>, BoxError> {
        if let Some(structure) = &self.structure {
            return Ok(structure.clone());
        }
        let tables = (Kind::STRUCTURE.iter()).filter_map(|kind| self.kinds.get(kind));
        let mut assembler = Assembler::default();
        for (row, _) in tables.flat_map(|table| table.rows.values()) {
            assembler.add(row)?;
        }
        Ok(self.structure.insert(Arc::new(assembler.finish())).clone())
    }

    pub(super) fn apply(&mut self, write: Write) {
        let (kind, key) = write.target();
        if Kind::STRUCTURE.contains(&kind) {
            self.structure = None;
        }
        let table = self.kinds.entry(kind).or_default();
        table.remove(key);
        if let Write::Put(row, labels) = write {
            for label in &labels {
                let keys = table.labelled.entry(label.clone()).or_default();
                keys.insert(row.key.clone());
            }
            if NAMED_KINDS.contains(&row.kind) {
                (table.named).insert(position_of_row(&row, &labels), row.key.clone());
            }
            table.rows.insert(row.key.clone(), (row, labels));
        }
    }

    fn last_active(&self, kind: Kind, key: &str) -> Option<i64> {
        let table = self.kinds.get(&Kind::Activity)?;
        let (row, _) = table.rows.get(&Activity::key_of(kind, key))?;
        row.body.parse().ok()
    }

    pub(super) fn touch(&mut self, Activity { kind, key, at }: Activity) {
        let row = self.kinds.get(&kind).and_then(|table| table.rows.get(&key));
        if row.is_some_and(|(_, labels)| labels.iter().all(|label| label != Activity::ERASED))
            && self.last_active(kind, &key) < Some(at.unix_micros())
        {
            let row = Row {
                kind: Kind::Activity,
                key: Activity::key_of(kind, &key),
                version: 0,
                body: at.unix_micros().to_string(),
            };
            self.apply(Write::Put(row, Vec::new()));
        }
    }

    pub(super) fn select(&self, selection: IndexQuery<'_>) -> Vec<IndexEntry> {
        let Some(table) = self.kinds.get(&selection.kind) else {
            return Vec::new();
        };
        let satisfies = |key: &str, condition: &Condition| {
            let mut labels = table.rows.get(key).into_iter().flat_map(|row| &row.1);
            match condition {
                Condition::Has(set) => labels.any(|label| set.contains(label)),
                Condition::Lacks(unwanted) => labels.all(|label| label != unwanted),
                Condition::InactiveSince(time) => {
                    self.last_active(selection.kind, key) < Some(time.unix_micros())
                }
            }
        };
        let sorted;
        let entries = if selection.by_name {
            sorted = selection.labels.map(|labels| table.sorted_by_name(labels));
            let start =
                (selection.after).map_or(Bound::Unbounded, |it| Bound::Excluded(&*it.label));
            let named = sorted.as_ref().unwrap_or(&table.named);
            let later = named.range::<str, _>((start, Bound::Unbounded));
            Box::new(later.map(|(position, key)| (position.as_str(), key.as_str())))
        } else {
            table.entries(selection.labels, selection.after)
        };
        entries
            .take(selection.window.map_or(usize::MAX, |rows| rows as usize))
            .filter(|(_, key)| selection.conditions.iter().all(|one| satisfies(key, one)))
            .take(selection.limit as usize)
            .map(|(label, key)| IndexEntry {
                label: label.to_owned(),
                key: key.to_owned(),
            })
            .collect()
    }
}

impl Table {
    /// Each label and key, in order.
    pub(super) fn entries<'a>(
        &'a self,
        labels: Option<&'a LabelSet>,
        after: Option<&'a IndexEntry>,
    ) -> Box<dyn Iterator<Item = (&'a str, &'a str)> + 'a> {
        let is_due = move |label: &str| after.is_none_or(|after| *after.label <= *label);
        let keys_of = move |label: &str| {
            let start = after.filter(|after| after.label == label);
            let start = start.map_or(Bound::Unbounded, |after| Bound::Excluded(&*after.key));
            (start, Bound::Unbounded)
        };
        let sets: Box<dyn Iterator<Item = (&String, &BTreeSet<String>)>> = match labels {
            None => {
                let rows = self.rows.range::<str, _>(keys_of(""));
                return Box::new(rows.map(|(key, _)| ("", key.as_str())));
            }
            Some(LabelSet::AnyOf(labels)) => Box::new(
                (BTreeSet::from_iter(labels).into_iter())
                    .filter_map(|label| self.labelled.get_key_value(label)),
            ),
            Some(LabelSet::Prefix(prefix)) => Box::new(
                (self.labelled.range(prefix.clone()..))
                    .take_while(move |(label, _)| label.starts_with(prefix)),
            ),
        };
        let due = sets.filter(move |(label, _)| is_due(label));
        Box::new(due.flat_map(move |(label, keys)| {
            (keys.range::<str, _>(keys_of(label))).map(|key| (label.as_str(), key.as_str()))
        }))
    }

    fn sorted_by_name(&self, labels: &LabelSet) -> BTreeMap<String, String> {
        let rows = (self.entries(Some(labels), None)).filter_map(|(_, key)| self.rows.get(key));
        rows.map(|(row, labels)| (position_of_row(row, labels), row.key.clone()))
            .collect()
    }

    pub(super) fn get(&self, key: &str) -> Option<Row> {
        self.rows.get(key).map(|(row, _)| row.clone())
    }

    fn remove(&mut self, key: &str) {
        let Some((row, labels)) = self.rows.remove(key) else {
            return;
        };
        if NAMED_KINDS.contains(&row.kind) {
            self.named.remove(&position_of_row(&row, &labels));
        }
        for label in labels {
            if let Some(keys) = self.labelled.get_mut(&label) {
                keys.remove(key);
                if keys.is_empty() {
                    self.labelled.remove(&label);
                }
            }
        }
    }

    pub(super) fn scan(&self, scan: Scan<'_>) -> Vec<Row> {
        fn first<T>(all: impl DoubleEndedIterator<Item = T>, scan: Scan<'_>) -> Vec<T> {
            if scan.descending {
                all.rev().take(scan.limit as usize).collect()
            } else {
                all.take(scan.limit as usize).collect()
            }
        }
        let after = scan.after.map_or(Bound::Unbounded, Bound::Excluded);
        let range = if scan.descending {
            (Bound::Unbounded, after)
        } else {
            (after, Bound::Unbounded)
        };
        let keys = match scan.labels {
            None => first(self.rows.range::<str, _>(range).map(|(key, _)| key), scan),
            Some(labels) => {
                let sets = labels.iter().filter_map(|label| self.labelled.get(label));
                let keys = sets.flat_map(|keys| first(keys.range::<str, _>(range), scan));
                first(BTreeSet::from_iter(keys).into_iter(), scan)
            }
        };
        self.rows_of(keys)
    }

    pub(super) fn rows_of<'a>(&self, keys: impl IntoIterator<Item = &'a String>) -> Vec<Row> {
        let rows = Vec::from_iter(keys.into_iter().filter_map(|key| self.rows.get(key)));
        let count = backend::fitting(rows.iter().map(|(row, _)| row.body.len()));
        (rows.into_iter().take(count).map(|(row, _)| row.clone())).collect()
    }
}
