//! Many changes in one transaction.
//!
//! A batch's `Admin` is an ordinary one, over a stand-in for the store whose transactions are
//! steps of the one real transaction. So every rule holds for each change as it does alone.

use std::sync::{Arc, Mutex};

use authz_core::Engine;
use tokio::sync::OwnedMutexGuard;

use crate::directory::Structure;
use crate::directory::store::backend::{
    self, Activity, Affected, Announcement, Answer, Attempt, Backend, Exclusive, IndexEntry,
    IndexQuery, Kind, LabelSet, Reader, Row, RowId, Scan, Transaction,
};
use crate::rights::Rights;
use crate::{BoxError, Refusal, lock};

const ENDED: &str = "the batch has ended, or one of its writes failed";

type Slot = Option<Box<dyn Transaction>>;

pub(crate) struct OpenBatch {
    /// `None` once the batch has ended.
    transaction: Arc<tokio::sync::Mutex<Slot>>,
    /// With the changes so far.
    engine: Mutex<Engine>,
    /// Finding out again could need the connection that the batch holds. Each change reads their
    /// record again all the same.
    pub(super) caller: Option<Arc<Rights>>,
    has_ended: Mutex<bool>,
    /// The revision of the store before it.
    began: u64,
}

impl OpenBatch {
    pub(super) fn new(
        transaction: Box<dyn Transaction>,
        engine: Engine,
        caller: Option<Arc<Rights>>,
    ) -> Arc<Self> {
        Arc::new(Self {
            began: transaction.revision(),
            transaction: Arc::new(Some(transaction).into()),
            engine: Mutex::new(engine),
            caller,
            has_ended: false.into(),
        })
    }

    /// The store, as the batch's changes see it.
    pub(super) fn store(self: &Arc<Self>) -> Arc<dyn Backend> {
        Arc::new(Steps(self.clone()))
    }

    /// Each change was approved when it was staged.
    pub(super) async fn commit(self: &Arc<Self>) -> Result<(), Refusal> {
        let commit = async {
            let transaction = self.step().await?.transaction.take().ok_or(ENDED)?;
            if transaction.revision() == self.began {
                return Ok(());
            }
            let (writes, affected) = (Vec::new(), Affected::Users(Vec::new()));
            transaction
                .commit(backend::Batch { writes, affected })
                .await
        };
        commit.await.map_err(Refusal::unavailable)
    }

    pub(super) fn engine(&self) -> Engine {
        lock(&self.engine).clone()
    }

    async fn step(self: &Arc<Self>) -> Result<Step, BoxError> {
        let mut transaction = self.transaction.clone().lock_owned().await;
        transaction.take_if(|_| *lock(&self.has_ended));
        let revision = transaction.as_ref().ok_or(ENDED)?.revision();
        Ok(Step {
            transaction,
            revision,
            open: self.clone(),
        })
    }

    pub(super) fn end(&self) {
        *lock(&self.has_ended) = true;
        if let Ok(mut transaction) = self.transaction.try_lock() {
            transaction.take();
        }
    }
}

/// Stands in for the store.
struct Steps(Arc<OpenBatch>);

/// One change's turn at the transaction.
struct Step {
    transaction: OwnedMutexGuard<Slot>,
    revision: u64,
    open: Arc<OpenBatch>,
}

impl Drop for Step {
    fn drop(&mut self) {
        self.transaction.take_if(|_| *lock(&self.open.has_ended));
    }
}

impl Backend for Steps {
    fn reader(&self) -> Box<dyn Reader + '_> {
        Box::new(Self(self.0.clone()))
    }

    fn attempt(&self, _: Option<Vec<RowId>>) -> Answer<'_, Option<Box<dyn Attempt>>> {
        Box::pin(async { Ok(Some(Box::new(Exclusive(self.begin().await?)) as _)) })
    }

    fn begin(&self) -> Answer<'_, Box<dyn Transaction>> {
        Box::pin(async { Ok(Box::new(self.0.step().await?) as _) })
    }

    fn touch(&self, _: Vec<Activity>) -> Answer<'_, ()> {
        Box::pin(async { Err("a batch notes no activity".into()) })
    }
}

/// Implements `Reader` by forwarding each call to `$reader`.
macro_rules! forward_reads {
    ($type:ty, |$this:ident| $reader:expr) => {
        impl Reader for $type {
            fn structure(&mut self) -> Answer<'_, Arc<Structure>> {
                Box::pin(async { Err("a batch keeps its own structure".into()) })
            }

            forward_reads!($this, $reader, get(kind: Kind, key: &'a str) -> Option<Row>);
            forward_reads!($this, $reader, get_many(kind: Kind, keys: &'a [String]) -> Vec<Row>);
            forward_reads!($this, $reader, scan(scan: Scan<'a>) -> Vec<Row>);
            forward_reads!($this, $reader, select(selection: IndexQuery<'a>) -> Vec<IndexEntry>);
            forward_reads!($this, $reader, candidates(selection: IndexQuery<'a>) -> Vec<String>);
            forward_reads!($this, $reader, count(kind: Kind, labels: &'a LabelSet, limit: u32) -> u32);
        }
    };
    ($this:ident, $reader:expr, $name:ident($($arg:ident: $kind:ty),*) -> $answer:ty) => {
        fn $name<'a>(&'a mut self, $($arg: $kind),*) -> Answer<'a, $answer> {
            let $this = self;
            Box::pin(async move { $reader.$name($($arg),*).await })
        }
    };
}

forward_reads!(Steps, |steps| steps.0.step().await?);
forward_reads!(Step, |step| step.transaction.as_mut().ok_or(ENDED)?);

impl Transaction for Step {
    fn revision(&self) -> u64 {
        self.revision
    }

    fn stage(&mut self, batch: backend::Batch) -> Answer<'_, ()> {
        Box::pin(async {
            // Taken out, so that a write which fails or is dropped half-way ends the batch.
            let mut transaction = self.transaction.take().ok_or(ENDED)?;
            let edits = Announcement::nothing().and(&batch).edits();
            transaction.stage(batch).await?;
            let engine = match edits {
                Some(edits) => self.open.engine().updated(edits.iter().cloned()),
                None => (self.open.engine()).with_structure(transaction.structure().await?),
            };
            *lock(&self.open.engine) = engine;
            self.revision = transaction.revision();
            *self.transaction = Some(transaction);
            Ok(())
        })
    }

    fn commit(mut self: Box<Self>, batch: backend::Batch) -> Answer<'static, ()> {
        Box::pin(async move { self.stage(batch).await })
    }
}
