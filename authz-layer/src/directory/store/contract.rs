//! The trait that a store implements.

use std::sync::Arc;

use super::attempt::{Attempt, RowId};
use super::index::Activity;
use super::interface::{Answer, Reader, Transaction};

/// A store.
pub trait Backend: Send + Sync + 'static {
    /// Reads without waiting for a writer. Each call sees every commit that was acknowledged
    /// before it, by any process, and no part of an unfinished one. Once `get` returns, the
    /// changes to the structure among those commits have been announced.
    fn reader(&self) -> Box<dyn Reader + '_>;

    /// Begins a change. With `held`, no other writer changes those rows, which need not exist,
    /// until it ends, and every earlier commit has been announced. It gives `None` if one of them
    /// is held already. Otherwise it takes no lock.
    fn attempt(&self, held: Option<Vec<RowId>>) -> Answer<'_, Option<Box<dyn Attempt>>>;

    /// Waits until no other writer is at work, in any process, and keeps all others out.
    ///
    /// Its holder calls nothing else on the store until it ends, so one connection is enough.
    /// Every earlier commit has been announced.
    fn begin(&self) -> Answer<'_, Box<dyn Transaction>>;

    /// Stores each activity, unless a later one is stored, or the row that it is about is missing
    /// or has the label [`Activity::ERASED`]. No two are about the same row.
    ///
    /// This is no commit: it leaves the revision as it is, and announces nothing.
    fn touch(&self, activities: Vec<Activity>) -> Answer<'_, ()>;

    /// Fails if the store would take no commit now. It changes nothing.
    fn check_writable(&self) -> Answer<'_, ()> {
        Box::pin(async { self.begin().await.map(drop) })
    }
}

impl<B: Backend> Backend for Arc<B> {
    fn reader(&self) -> Box<dyn Reader + '_> {
        B::reader(self)
    }

    fn attempt(&self, held: Option<Vec<RowId>>) -> Answer<'_, Option<Box<dyn Attempt>>> {
        B::attempt(self, held)
    }

    fn begin(&self) -> Answer<'_, Box<dyn Transaction>> {
        B::begin(self)
    }

    fn touch(&self, activities: Vec<Activity>) -> Answer<'_, ()> {
        B::touch(self, activities)
    }

    fn check_writable(&self) -> Answer<'_, ()> {
        B::check_writable(self)
    }
}
