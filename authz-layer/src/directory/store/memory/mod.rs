//! A store that lasts as long as the process.

mod tables;

use std::collections::BTreeSet;
use std::fmt;
use std::future::ready;
use std::sync::{Arc, Mutex};

use tokio::sync::OwnedMutexGuard;

use self::tables::Tables;
use super::backend::{
    self, Activity, Announcement, Answer, Attempt, Backend, Batch, Exclusive, IndexEntry,
    IndexQuery, Kind, LabelSet, Mark, Outcome, Proposal, Reader, Row, RowId, Scan, Transaction,
};
use crate::directory::{ApiToken, Changes, Directory, Structure, TokenHash, User};
use crate::{BoxError, ResourceId, UserId, lock};

/// A store in memory, for tests and small tools. Clones share one directory.
///
/// Nothing survives the process, and the audit log grows for as long as it runs.
#[derive(Clone)]
pub struct MemoryStore {
    tables: Arc<Mutex<Tables>>,
    /// Held by the open transaction.
    turn: Arc<tokio::sync::Mutex<()>>,
    changes: Changes,
}

impl MemoryStore {
    /// An empty store.
    pub fn new() -> Self {
        Self {
            tables: Arc::default(),
            turn: Arc::default(),
            changes: Changes::new(),
        }
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new()
    }
}

/// A reader, or with the lock a transaction.
struct Handle<Lock>(MemoryStore, Lock);

impl<Lock: Send> Reader for Handle<Lock> {
    fn structure(&mut self) -> Answer<'_, Arc<Structure>> {
        Box::pin(ready(lock(&self.0.tables).structure()))
    }

    fn get<'a>(&'a mut self, kind: Kind, key: &'a str) -> Answer<'a, Option<Row>> {
        let tables = lock(&self.0.tables);
        let row = tables.kinds.get(&kind).and_then(|table| table.get(key));
        Box::pin(ready(Ok(row)))
    }

    fn scan<'a>(&'a mut self, scan: Scan<'a>) -> Answer<'a, Vec<Row>> {
        let tables = lock(&self.0.tables);
        let rows = tables.kinds.get(&scan.kind).map(|table| table.scan(scan));
        Box::pin(ready(Ok(rows.unwrap_or_default())))
    }

    fn get_many<'a>(&'a mut self, kind: Kind, keys: &'a [String]) -> Answer<'a, Vec<Row>> {
        let tables = lock(&self.0.tables);
        let rows = (tables.kinds.get(&kind)).map(|table| table.rows_of(BTreeSet::from_iter(keys)));
        Box::pin(ready(Ok(rows.unwrap_or_default())))
    }

    fn select<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<IndexEntry>> {
        Box::pin(ready(Ok(lock(&self.0.tables).select(selection))))
    }

    fn candidates<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<String>> {
        let all = lock(&self.0.tables).select(IndexQuery {
            after: None,
            limit: u32::MAX,
            ..selection
        });
        let mut keys = Vec::from_iter(all.into_iter().map(|entry| entry.key));
        keys.retain(|key| selection.after.is_none_or(|after| after.key < *key));
        keys.sort_unstable();
        keys.truncate(selection.limit as usize);
        Box::pin(ready(Ok(keys)))
    }

    fn count<'a>(&'a mut self, kind: Kind, labels: &'a LabelSet, limit: u32) -> Answer<'a, u32> {
        let tables = lock(&self.0.tables);
        let entries = (tables.kinds.get(&kind)).map(|table| table.entries(Some(labels), None));
        let count = entries.into_iter().flatten().take(limit as usize).count();
        Box::pin(ready(Ok(count as u32)))
    }
}

/// What an open transaction holds.
struct Open {
    _turn: OwnedMutexGuard<()>,
    /// The store's own. After the first staged batch, the handle reads a copy.
    tables: Arc<Mutex<Tables>>,
    staged: Vec<Batch>,
}

impl Transaction for Handle<Open> {
    fn revision(&self) -> u64 {
        lock(&self.1.tables).revision + self.1.staged.len() as u64
    }

    fn stage(&mut self, batch: Batch) -> Answer<'_, ()> {
        let Handle(store, open) = self;
        if open.staged.is_empty() {
            store.tables = Arc::new(lock(&open.tables).clone().into());
        }
        let mut copy = lock(&store.tables);
        (batch.writes.iter().cloned()).for_each(|write| copy.apply(write));
        open.staged.push(batch);
        Box::pin(ready(Ok(())))
    }

    fn commit(self: Box<Self>, batch: Batch) -> Answer<'static, ()> {
        let Handle(store, mut open) = *self;
        open.staged.push(batch);
        let announcement = (open.staged.iter()).fold(Announcement::nothing(), Announcement::and);
        let mut tables = lock(&open.tables);
        for batch in open.staged {
            (batch.writes.into_iter()).for_each(|write| tables.apply(write));
            tables.revision += 1;
        }
        announcement.announce(&store.changes);
        Box::pin(ready(Ok(())))
    }
}

/// The revision from which an attempt started. Any commit since conflicts with it: trying again in
/// memory costs next to nothing.
struct Start(u64);

impl Attempt for Handle<Start> {
    fn reader(&mut self) -> &mut dyn Reader {
        self
    }

    fn start(&mut self) -> u64 {
        self.1 = Start(lock(&self.0.tables).revision);
        self.1.0
    }

    fn confirm<'a>(&'a mut self, _: &'a [Mark]) -> Answer<'a, bool> {
        Box::pin(ready(Ok(lock(&self.0.tables).revision == self.1.0)))
    }

    fn commit(self: Box<Self>, proposal: Proposal) -> Answer<'static, Outcome> {
        Box::pin(async {
            let transaction = self.0.begin().await?;
            match transaction.revision() == self.1.0 {
                true => Box::new(Exclusive(transaction)).commit(proposal).await,
                false => Ok(Outcome::Conflict(self)),
            }
        })
    }
}

impl Backend for MemoryStore {
    fn attempt(&self, held: Option<Vec<RowId>>) -> Answer<'_, Option<Box<dyn Attempt>>> {
        Box::pin(async move {
            Ok(Some(match held {
                Some(_) => Box::new(Exclusive(self.begin().await?)) as _,
                None => Box::new(Handle(self.clone(), Start(0))) as _,
            }))
        })
    }

    fn reader(&self) -> Box<dyn Reader + '_> {
        Box::new(Handle(self.clone(), ()))
    }

    fn begin(&self) -> Answer<'_, Box<dyn Transaction>> {
        Box::pin(async {
            let _turn = self.turn.clone().lock_owned().await;
            let (tables, staged) = (self.tables.clone(), Vec::new());
            Ok(Box::new(Handle(
                self.clone(),
                Open {
                    _turn,
                    tables,
                    staged,
                },
            )) as _)
        })
    }

    fn touch(&self, activities: Vec<Activity>) -> Answer<'_, ()> {
        let mut tables = lock(&self.tables);
        activities.into_iter().for_each(|one| tables.touch(one));
        Box::pin(ready(Ok(())))
    }
}

impl Directory for MemoryStore {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        backend::user(self, id).await
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        lock(&self.tables).structure()
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        backend::token(self, hash).await
    }

    async fn consent(&self, user: &UserId, client: &str) -> Result<Vec<ResourceId>, BoxError> {
        backend::consent(self, user, client).await
    }

    fn changes(&self) -> Option<Changes> {
        Some(self.changes.clone())
    }

    fn __is_store(&self) -> bool {
        true
    }
}

impl fmt::Debug for MemoryStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStore").finish_non_exhaustive()
    }
}
