//! One try's reads, each noted so that the store can tell whether it still holds.

use std::fmt::Display;
use std::sync::Arc;

use authz_core::admin::Grounds;
use foldhash::{HashMap, HashSet};

use super::{OpenAttempt, RetryReason, Tries};
use crate::digest::digest;
use crate::directory::Structure;
use crate::directory::store::backend::{
    ANYTHING, Answer, Batch, Fence, IndexEntry, IndexQuery, Kind, LabelSet, Mark, Outcome,
    Proposal, Reader, Row, RowId, Scan, Unnumbered, Write,
};
use crate::{BoxError, Refusal, lock};

/// A fence has so many of what was asked for, and as many topics. Each is a lock in the database.
const FENCED: usize = 128;

const NO_SEARCH: &str = "a change cannot rest on a search";

/// Processes of different releases compare marks, so the texts that they are made of never change.
pub(crate) fn mark_of(text: impl Display) -> Mark {
    let digest = digest(text.to_string().as_bytes());
    (digest.as_bytes().first_chunk()).map_or(ANYTHING, |bytes| Mark::from_be_bytes(*bytes))
}

fn row_mark(kind: Kind, key: &str) -> Mark {
    mark_of(format_args!("row {} {key}", kind.as_str()))
}

/// Stands for which rows have a label; or, with none, for which rows there are.
fn label_mark(kind: Kind, label: Option<&str>) -> Mark {
    mark_of(format_args!(
        "label {} {}",
        kind.as_str(),
        label.unwrap_or_default()
    ))
}

fn any_commit() -> Mark {
    mark_of("commit")
}

pub(super) fn any_structure() -> Mark {
    mark_of("structure")
}

/// One try's transaction. It records what is read, so that the commit can detect conflicts.
pub(crate) struct Tracked {
    tries: Arc<Tries>,
    /// `None` once a commit has begun.
    open: Option<OpenAttempt>,
    revision: u64,
    /// What was read by its key. Reading it again gives the same, with no round trip.
    rows: HashMap<RowId, Option<Row>>,
    /// The keys and labels that were asked for, without the rows that came of lists.
    asked: Vec<Mark>,
    scanned: Vec<RowId>,
    conflicts_with_all: bool,
    /// `None` until the try has its engine.
    pub(crate) grounds: Option<Grounds>,
}

impl Tracked {
    pub(super) fn new(tries: Arc<Tries>, mut open: OpenAttempt) -> Self {
        open.read.clear();
        Self {
            revision: open.attempt.start(),
            tries,
            open: Some(open),
            rows: HashMap::default(),
            asked: Vec::new(),
            scanned: Vec::new(),
            conflicts_with_all: false,
            grounds: None,
        }
    }

    /// The store's revision when the try began.
    pub(crate) fn revision(&self) -> u64 {
        self.revision
    }

    /// The row, if it was read by its key.
    pub(crate) fn known(&self, id: &RowId) -> Option<&Row> {
        self.rows.get(id)?.as_ref()
    }

    /// Makes the commit conflict with every other.
    pub(crate) fn conflict_with_everything(&mut self) {
        self.conflicts_with_all = true;
    }

    fn open(&mut self) -> Result<&mut OpenAttempt, BoxError> {
        self.open.as_mut().ok_or_else(|| "the try has ended".into())
    }

    /// Adds these marks to the read set, which the commit checks for conflicts.
    fn record_reads(
        &mut self,
        marks: impl IntoIterator<Item = Mark>,
    ) -> Result<&mut OpenAttempt, BoxError> {
        let marks = Vec::from_iter(marks);
        self.asked.extend(&marks);
        let open = self.open()?;
        open.read.extend(marks);
        Ok(open)
    }

    /// Ends a dry run.
    pub(crate) fn finish_dry_run(self, writes: Vec<Write>) {
        lock(&self.tries.0).dry_run_writes = writes;
    }

    /// `old_labels` has those of the rows that are known to exist. `altered` marks the topics that
    /// the batch alters, and `spent` those among them that it also rests on.
    pub(crate) async fn commit(
        mut self,
        (batch, entry): (Batch, Option<Unnumbered>),
        old_labels: &HashMap<RowId, Vec<String>>,
        [altered, spent]: [Vec<Mark>; 2],
    ) -> Result<(), Refusal> {
        let ended = || Refusal::wiring("a try commits once");
        let mut open = self.open.take().ok_or_else(ended)?;
        let mut read = HashSet::<Mark>::from_iter(open.read.drain(..).chain([ANYTHING]));
        let mut topics = spent;
        topics.extend(self.grounds.iter().flat_map(Grounds::topics).map(mark_of));
        read.extend(&topics);
        let (mut touched, mut rows) = (HashSet::from_iter(altered), Vec::new());
        touched.insert(any_commit());
        if self.conflicts_with_all {
            read.insert(any_commit());
            touched.insert(ANYTHING);
        }
        for write in batch.writes.iter().filter(|_| !self.conflicts_with_all) {
            let (kind, key) = write.target();
            let (id, own) = ((kind, key.to_owned()), row_mark(kind, key));
            read.insert(own);
            touched.insert(own);
            touched.extend(Kind::STRUCTURE.contains(&kind).then(any_structure));
            // Whoever found the row by a label that it loses has read the row itself.
            let old = old_labels.get(&id);
            let is_new = |label: &&String| old.is_none_or(|old| old.binary_search(label).is_err());
            let gained = write
                .labels()
                .iter()
                .filter(is_new)
                .map(|label| Some(label.as_str()));
            let gained = gained.chain(old.is_none().then_some(None));
            touched.extend(gained.map(|label| label_mark(kind, label)));
            rows.push(id);
        }
        let labels = entry.iter().flat_map(|entry| &entry.labels);
        touched.extend(labels.map(|label| label_mark(Kind::Audit, Some(label))));
        let proposal = Proposal {
            batch,
            entry,
            read: Vec::from_iter(read),
            touched: Vec::from_iter(touched),
        };
        let outcome = open.attempt.commit(proposal).await;
        let (attempt, why) = match outcome.map_err(Refusal::unavailable)? {
            Outcome::Committed => return Ok(()),
            Outcome::Conflict(attempt) => (attempt, RetryReason::Conflict),
            Outcome::Busy(attempt) => (attempt, RetryReason::Busy),
        };
        let refusal = self.tries.record_failed_commit(why, rows.len(), || {
            let marks = [&self.asked, &topics].map(|it| it.iter().take(FENCED).copied());
            let marks = marks.into_iter().flatten().collect();
            rows.extend(self.rows.keys().chain(&self.scanned).cloned());
            rows.sort_unstable();
            rows.dedup();
            Fence { rows, marks }
        });
        open.attempt = attempt;
        self.open = Some(open);
        Err(refusal)
    }
}

/// What it has read is confirmed after it has gone.
impl Drop for Tracked {
    fn drop(&mut self) {
        lock(&self.tries.0).open = self.open.take();
    }
}

impl Reader for Tracked {
    fn structure(&mut self) -> Answer<'_, Arc<Structure>> {
        Box::pin(async { self.open()?.attempt.reader().structure().await })
    }

    fn get<'a>(&'a mut self, kind: Kind, key: &'a str) -> Answer<'a, Option<Row>> {
        Box::pin(async move {
            let id = (kind, key.to_owned());
            if let Some(known) = self.rows.get(&id) {
                return Ok(known.clone());
            }
            let open = self.record_reads([row_mark(kind, key)])?;
            let row = open.attempt.reader().get(kind, key).await?;
            self.rows.insert(id, row.clone());
            Ok(row)
        })
    }

    fn get_many<'a>(&'a mut self, kind: Kind, keys: &'a [String]) -> Answer<'a, Vec<Row>> {
        Box::pin(async move {
            let open = self.open()?;
            (open.read).extend(keys.iter().map(|key| row_mark(kind, key)));
            let rows = open.attempt.reader().get_many(kind, keys).await?;
            let known = (rows.iter()).map(|row| ((kind, row.key.clone()), Some(row.clone())));
            self.rows.extend(known);
            Ok(rows)
        })
    }

    fn scan<'a>(&'a mut self, scan: Scan<'a>) -> Answer<'a, Vec<Row>> {
        Box::pin(async move {
            let kind = scan.kind;
            let open = match scan.labels {
                Some(all) => self.record_reads(all.iter().map(|it| label_mark(kind, Some(it))))?,
                None => self.record_reads([label_mark(kind, None)])?,
            };
            let rows = open.attempt.reader().scan(scan).await?;
            (open.read).extend(rows.iter().map(|row| row_mark(kind, &row.key)));
            (self.scanned).extend(rows.iter().map(|row| (kind, row.key.clone())));
            Ok(rows)
        })
    }

    /// A count only ever meets a limit, so one that has fallen since does no harm.
    fn count<'a>(&'a mut self, kind: Kind, labels: &'a LabelSet, limit: u32) -> Answer<'a, u32> {
        Box::pin(async move {
            let LabelSet::AnyOf(all) = labels else {
                return Err(NO_SEARCH.into());
            };
            let open = self.record_reads(all.iter().map(|it| label_mark(kind, Some(it))))?;
            open.attempt.reader().count(kind, labels, limit).await
        })
    }

    fn select<'a>(&'a mut self, _: IndexQuery<'a>) -> Answer<'a, Vec<IndexEntry>> {
        Box::pin(async { Err(NO_SEARCH.into()) })
    }

    fn candidates<'a>(&'a mut self, _: IndexQuery<'a>) -> Answer<'a, Vec<String>> {
        Box::pin(async { Err(NO_SEARCH.into()) })
    }
}
