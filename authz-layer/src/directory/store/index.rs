//! Finding rows by several labels at once, for search and filters.

use super::row::Kind;
use crate::Timestamp;

/// A set of labels.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum LabelSet {
    /// These, which may be any number.
    AnyOf(Vec<String>),
    /// Those that start with this text, which has nothing that JSON escapes.
    Prefix(String),
}

impl LabelSet {
    /// Whether the label is one of them.
    pub fn contains(&self, label: &str) -> bool {
        match self {
            Self::AnyOf(labels) => labels.iter().any(|one| one == label),
            Self::Prefix(prefix) => label.starts_with(prefix),
        }
    }
}

/// What a row must satisfy.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Condition {
    /// It has one of these labels.
    Has(LabelSet),
    /// It does not have this label.
    Lacks(String),
    /// It has no [`Activity`] at this time or later.
    InactiveSince(Timestamp),
}

/// One label of one row. They are ordered by label, and then by key.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct IndexEntry {
    /// The label.
    pub label: String,
    /// The row's key.
    pub key: String,
}

/// Selects one page of [`IndexEntry`]s. Its cost grows with the entries that it scans.
#[derive(Debug, Clone, Copy)]
pub struct IndexQuery<'a> {
    /// Only rows of this kind.
    pub kind: Kind,
    /// The entries of these labels. With `None`, one for each row, whose label is empty.
    pub labels: Option<&'a LabelSet>,
    /// Only rows that satisfy all of these.
    pub conditions: &'a [Condition],
    /// Only entries that come strictly after this.
    pub after: Option<&'a IndexEntry>,
    /// Without `labels`: only among the first so many rows beyond `after`.
    pub window: Option<u32>,
    /// In place of those entries, one for each of their rows, whose label is its position in the
    /// order of names. With `labels` they are all sorted first. There is no `window`.
    pub by_name: bool,
    /// The first so many. A shorter answer means that there are no more.
    pub limit: u32,
}

/// When a user was last seen, or a token last used.
///
/// It is stored as a row of [`Kind::Activity`], with version 0, no labels, and the microseconds
/// since 1970 as its body. No commit writes one, but a commit may delete one.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Activity {
    /// The kind of the row that it is about.
    pub kind: Kind,
    /// That row's key.
    pub key: String,
    /// When.
    pub at: Timestamp,
}

impl Activity {
    /// A row with this label gets no activity.
    pub const ERASED: &str = "erased";

    /// The key under which a row's activity is stored.
    pub fn key_of(kind: Kind, key: &str) -> String {
        format!("{}:{key}", kind.as_str())
    }
}
