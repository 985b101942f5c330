//! A store's readers and transactions, and the rows that pass through them.

use std::sync::Arc;

use super::index::{IndexEntry, IndexQuery, LabelSet};
use super::row::{Kind, Row};
use crate::directory::Structure;
use crate::{BoxError, UserId};

/// The longest key or label.
pub const MAX_KEY_BYTES: usize = 600;

/// The most labels in one [`Scan`].
pub const MAX_LABELS: usize = 500;

/// A read of several rows may end early, once their bodies have so many bytes.
pub const READ_BYTES: usize = 4 << 20;

/// Whether a read that gave these rows may have ended early.
pub fn is_cut(rows: &[Row]) -> bool {
    rows.iter().map(|row| row.body.len()).sum::<usize>() >= READ_BYTES
}

/// How many rows, whose bodies have these lengths, a read should give.
pub fn fitting(lengths: impl IntoIterator<Item = usize>) -> usize {
    let mut bytes = 0;
    let fits = |length: &usize| {
        bytes += length;
        bytes - length < READ_BYTES
    };
    lengths.into_iter().take_while(fits).count()
}

/// A store's answer. Any error becomes a 503. The future may be dropped at any point, and the
/// store must then still serve the next call.
pub type Answer<'a, T> = std::pin::Pin<Box<dyn Future<Output = Result<T, BoxError>> + Send + 'a>>;

/// Reads rows.
pub trait Reader: Send {
    /// What all rows of the kinds [`Kind::STRUCTURE`] make up, as of one instant.
    ///
    /// While none of them changes and somebody holds it, it should be the same `Arc`.
    fn structure(&mut self) -> Answer<'_, Arc<Structure>>;

    /// The row with that key.
    fn get<'a>(&'a mut self, kind: Kind, key: &'a str) -> Answer<'a, Option<Row>>;

    /// The rows that `scan` selects, each once, in order. It uses an index: the cost follows the
    /// size of the answer, not of the store.
    fn scan<'a>(&'a mut self, scan: Scan<'a>) -> Answer<'a, Vec<Row>>;

    /// The rows that have these keys, which are distinct, in the order of the keys' bytes. See
    /// [`is_cut`].
    fn get_many<'a>(&'a mut self, kind: Kind, keys: &'a [String]) -> Answer<'a, Vec<Row>>;

    /// The entries that `selection` selects, in order.
    fn select<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<IndexEntry>>;

    /// As `select`, but only the entries' keys, in the order of the keys, and beyond `after.key`.
    ///
    /// Some may not satisfy the conditions: the store tests only what is cheap to test, since it
    /// may have to pass over all entries of the labels.
    fn candidates<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<String>>;

    /// How many entries these labels have. It stops at `limit`.
    fn count<'a>(&'a mut self, kind: Kind, labels: &'a LabelSet, limit: u32) -> Answer<'a, u32>;
}

/// The only writer. It sees every earlier commit, and nothing changes under it. Dropping it ends
/// it, with nothing written.
pub trait Transaction: Reader {
    /// How many commits the store has ever had. It is 0 in a new store.
    fn revision(&self) -> u64;

    /// Writes a batch for this transaction alone to read, and adds 1 to the revision. If this fails
    /// or is dropped, the transaction must be dropped too.
    fn stage(&mut self, batch: Batch) -> Answer<'_, ()>;

    /// Stages a last batch, and applies all of them or none.
    ///
    /// `Ok` means that it is durable, and that its `Announcement` has been made on this
    /// process's `Changes`. If the future is dropped, or fails without knowing the outcome, a
    /// batch that took effect must be announced all the same. Other processes announce it when
    /// they learn of it.
    fn commit(self: Box<Self>, batch: Batch) -> Answer<'static, ()>;
}

/// Selects one page of rows.
#[derive(Debug, Clone, Copy)]
pub struct Scan<'a> {
    /// Only rows of this kind.
    pub kind: Kind,
    /// Only rows that have at least one of these, which are 1 to [`MAX_LABELS`]. `None` is all rows.
    pub labels: Option<&'a [String]>,
    /// Only keys that come strictly after this in the scan's order. It need not be a row's key.
    pub after: Option<&'a str>,
    /// From the greatest key down, rather than from the least up.
    pub descending: bool,
    /// The first so many, which is at least 1. A shorter answer means that there are no more,
    /// unless it [`is_cut`].
    pub limit: u32,
}

/// One commit. Its audit entry is one of the rows. No two writes concern the same row.
#[derive(Debug, Clone)]
pub struct Batch {
    /// A few, or a million when a store is seeded.
    pub writes: Vec<Write>,
    /// What to announce.
    pub affected: Affected,
}

/// A change to one row.
#[derive(Debug, Clone)]
pub enum Write {
    /// Adds or replaces the row. From now on it has these labels, which are distinct, and no others.
    Put(Row, Vec<String>),
    /// Removes the row of this key and its labels, if it exists.
    Delete(Kind, String),
}

impl Write {
    /// The row's kind and key.
    pub fn target(&self) -> (Kind, &str) {
        match self {
            Self::Put(row, _) => (row.kind, &row.key),
            Self::Delete(kind, key) => (*kind, key),
        }
    }

    /// The row's labels from now on.
    pub fn labels(&self) -> &[String] {
        match self {
            Self::Put(_, labels) => labels,
            Self::Delete(..) => &[],
        }
    }
}

/// Whose cached rights a commit puts out of date.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Affected {
    /// These users', who may be none. The structure's rows need no mention: see [`Announcement`].
    ///
    /// [`Announcement`]: super::backend::Announcement
    Users(Vec<UserId>),
    /// Everybody's, and the structure must be read again.
    Everything,
}
