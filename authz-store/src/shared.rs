//! What the readers, the writer and the sessions of one store have in common.

use std::sync::Arc;

#[cfg(feature = "sessions")]
use tokio::runtime::Handle;
use tokio::sync::OwnedMutexGuard;

use crate::Result;
use crate::driver::{Arg, Driver, Rows, TIMEOUT, WriteTransaction};
use crate::feed::Feed;
use crate::read::StructureCache;
use crate::task::with_timeout;

pub(crate) struct Shared {
    pub(crate) driver: Arc<dyn Driver>,
    /// The connections that changes use, for their reads too.
    pub(crate) writer: Arc<dyn Driver>,
    pub(crate) feed: Arc<Feed>,
    pub(crate) structure: StructureCache,
    /// This process's writers queue here for the store's lock, so that waiting takes up no
    /// connection.
    pub(crate) write_lock: Arc<tokio::sync::Mutex<()>>,
    #[cfg(feature = "sessions")]
    pub(crate) runtime: Handle,
}

impl Shared {
    /// Waits for the store's lock.
    pub(crate) async fn lock(&self) -> Result<(Box<dyn WriteTransaction>, OwnedMutexGuard<()>)> {
        let queue = async { Ok(self.write_lock.clone().lock_owned().await) };
        let (turn, driver) = (with_timeout(TIMEOUT, queue).await?, self.writer.clone());
        // The database goes on waiting when its caller gives up. Until it stops, the next in the
        // queue must not take another connection.
        let wait = async move { Ok((with_timeout(TIMEOUT, driver.lock()).await?, turn)) };
        tokio::spawn(wait).await?
    }

    /// Runs one statement that is no part of a commit, and may be run twice.
    pub(crate) async fn write(&self, sql: &str, args: &[Arg<'_>]) -> Result<Rows> {
        if let Some(database) = self.writer.concurrent() {
            return database.write(sql, args).await;
        }
        let (mut locked, _turn) = self.lock().await?;
        let rows = locked.fetch(sql, args).await?;
        locked.commit().await.map(|()| rows)
    }
}
