//! A transaction that keeps every other writer out.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use authz_layer::directory::Structure;
use authz_layer::store::backend::{
    self, ANYTHING, Announcement, Answer, Batch, IndexQuery, Kind, LabelSet, Mark, Reader, Row,
    Scan, Transaction, Write,
};
use tokio::sync::OwnedMutexGuard;
use tracing::Instrument;

use crate::driver::{Arg, Query, TIMEOUT, WriteTransaction};
use crate::log::{self, LogEntry, Position};
use crate::shared::Shared;
use crate::task::with_timeout;
use crate::{Result, bulk, read, scan, select};

/// After a batch this large, the query planner's statistics are refreshed.
const LARGE_BATCH: usize = 1000;

/// A commit writes out the whole batch, so it may take longer than any statement.
const COMMIT_TIMEOUT_FACTOR: u32 = 10;

pub(crate) struct Writer {
    locked: Box<dyn WriteTransaction>,
    base: Position,
    staged: Staged,
    shared: Arc<Shared>,
    _write_lock: OwnedMutexGuard<()>,
}

/// What has been written so far.
struct Staged {
    batches: i64,
    writes: usize,
    changes_structure: bool,
    announcement: Announcement,
}

impl Writer {
    pub(crate) async fn begin(shared: Arc<Shared>) -> Result<Self> {
        let (mut locked, write_lock) = shared.lock().await?;
        Ok(Self {
            // If another process has already made this change, nothing is committed here. Catching
            // up puts it in force in this process anyway.
            base: shared.feed.catch_up(&mut *locked).await?,
            locked,
            staged: Staged {
                batches: 0,
                writes: 0,
                changes_structure: false,
                announcement: Announcement::nothing(),
            },
            shared,
            _write_lock: write_lock,
        })
    }

    async fn write(&mut self, batch: Batch) -> Result<()> {
        let mut kinds = BTreeMap::<_, Vec<_>>::new();
        for write in &batch.writes {
            kinds.entry(write.target().0).or_default().push(write);
        }
        let staged = &mut self.staged;
        staged.batches += 1;
        staged.writes += batch.writes.len();
        staged.changes_structure |= kinds.keys().any(|kind| Kind::STRUCTURE.contains(kind));
        staged.announcement = std::mem::take(&mut staged.announcement).and(&batch);
        // All removals come first, so that they never search through what this batch adds.
        for (&kind, writes) in &mut kinds {
            writes.sort_unstable_by_key(|write| write.target().1);
            self.remove(kind, writes).await?;
        }
        for (&kind, writes) in &kinds {
            self.insert(kind, writes).await?;
        }
        Ok(())
    }

    pub(crate) fn query(&mut self) -> &mut dyn Query {
        &mut *self.locked
    }

    pub(crate) async fn finish(mut self, batch: Batch, touched: &[Mark]) -> Result<()> {
        self.write(batch).await?;
        let (dialect, staged) = (self.shared.driver.dialect(), self.staged);
        let entry = LogEntry {
            position: (self.base).next(
                Position::new_mark()?,
                staged.batches,
                staged.changes_structure,
            )?,
            announcement: staged.announcement,
        };
        log::append(&mut *self.locked, &entry, touched).await?;
        if let Some(sql) = dialect.notify {
            self.locked.fetch(sql, &[]).await?;
        }

        let (feed, locked) = (&self.shared.feed, Instant::now());
        let outcome = with_timeout(TIMEOUT * COMMIT_TIMEOUT_FACTOR, self.locked.commit()).await;
        match outcome {
            Ok(()) => (feed.committed(&*self.shared.writer, (self.base, entry), locked)).await,
            // The commit may have succeeded, and only its answer been lost.
            Err(_) => entry.announcement.in_doubt().announce(&feed.changes),
        }
        if let Some(sql) = dialect.analyze.filter(|_| staged.writes >= LARGE_BATCH) {
            // Nobody waits for it. If it fails, autovacuum does it later.
            let shared = self.shared.clone();
            tokio::spawn(async move { shared.write(sql, &[]).await.map(drop) });
        }
        outcome
    }

    /// A row lists its own labels, which saves their table a second index.
    async fn remove(&mut self, kind: Kind, writes: &[&Write]) -> Result<()> {
        let dialect = self.shared.driver.dialect();
        let records = format!(
            "DELETE FROM authz_records WHERE kind = $1 AND key {} RETURNING key, labels",
            dialect.is_one_of.replace("{}", "$2")
        );
        let mut keys = writes.iter().map(|write| write.target().1);
        while let Some(keys) = bulk::chunk(&mut keys)? {
            let args = [Arg::Text(kind.as_str()), Arg::Text(&keys)];
            let mut pairs = Vec::new();
            for removed in self.locked.fetch(&records, &args).await? {
                let key = removed.text(0)?;
                let labels: Vec<String> = serde_json::from_str(removed.text(1)?)?;
                pairs.extend(labels.into_iter().map(|label| (label, key.to_owned())));
            }
            bulk::remove_labels(&mut *self.locked, dialect, kind, pairs).await?;
        }
        Ok(())
    }

    /// In the order of each table's key, which is by far the fastest for a large batch.
    async fn insert(&mut self, kind: Kind, writes: &[&Write]) -> Result<()> {
        let dialect = self.shared.driver.dialect();
        let elements = dialect.elements;
        let (mut records, mut entries) = (Vec::new(), Vec::new());
        for write in writes {
            if let Write::Put(row, labels) = write {
                records.push((&row.key, row.version, labels, &row.body));
                let summary = backend::summary(labels);
                entries.extend(
                    labels
                        .iter()
                        .map(|label| (label, &row.key, summary.clone())),
                );
            }
        }
        let sql = format!(
            "INSERT INTO authz_records (kind, key, version, labels, body) \
             SELECT $1, value ->> 0, CAST(value ->> 1 AS BIGINT), value ->> 2, value ->> 3 \
             FROM {elements}"
        );
        bulk::run(&mut *self.locked, &sql, kind, records).await?;
        bulk::add_labels(&mut *self.locked, dialect, kind, entries).await
    }
}

impl Reader for Writer {
    fn structure(&mut self) -> Answer<'_, Arc<Structure>> {
        if self.staged.changes_structure {
            // Nobody else may see it, and it has no mark yet.
            return Box::pin(async { Ok(read::structure(&mut *self.locked).await?.1.into()) });
        }
        let read = (self.shared.structure).at(self.base.structure, &mut *self.locked);
        Box::pin(async { Ok(read.await?.1) })
    }

    fn get<'a>(&'a mut self, kind: Kind, key: &'a str) -> Answer<'a, Option<Row>> {
        Box::pin(async move { Ok(read::get(&mut *self.locked, kind, key).await?.1) })
    }

    fn scan<'a>(&'a mut self, scan: Scan<'a>) -> Answer<'a, Vec<Row>> {
        Box::pin(scan::scan(&mut *self.locked, scan))
    }

    fn get_many<'a>(&'a mut self, kind: Kind, keys: &'a [String]) -> Answer<'a, Vec<Row>> {
        Box::pin(scan::get_many(&mut *self.locked, kind, keys))
    }

    fn select<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<backend::IndexEntry>> {
        Box::pin(select::entries(&mut *self.locked, selection))
    }

    fn candidates<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<String>> {
        Box::pin(select::candidates(&mut *self.locked, selection))
    }

    fn count<'a>(&'a mut self, kind: Kind, labels: &'a LabelSet, limit: u32) -> Answer<'a, u32> {
        Box::pin(select::count(&mut *self.locked, kind, labels, limit))
    }
}

impl Transaction for Writer {
    fn revision(&self) -> u64 {
        self.base
            .revision
            .saturating_add(self.staged.batches)
            .cast_unsigned()
    }

    fn stage(&mut self, batch: Batch) -> Answer<'_, ()> {
        Box::pin(self.write(batch))
    }

    fn commit(self: Box<Self>, batch: Batch) -> Answer<'static, ()> {
        // Spawned, so that a cancelled caller cannot stop it between the commit and telling the
        // caches.
        Box::pin(async { tokio::spawn(self.finish(batch, &[ANYTHING]).in_current_span()).await? })
    }
}
