//! The store, and opening one.

use std::fmt;
use std::ops::RangeInclusive;
use std::sync::Arc;
use std::time::Duration;

use authz_layer::directory::{ApiToken, Changes, Directory, Structure, TokenHash, User};
use authz_layer::store::backend::{
    self, Activity, Answer, Attempt, Backend, Reader, RowId, Transaction,
};
use authz_layer::{ResourceId, UserId};
use tokio::runtime::Handle;

use crate::feed::Feed;
use crate::pool_reader::PoolReader;
use crate::read::StructureCache;
use crate::shared::Shared;
use crate::task::AbortOnDrop;
use crate::write::Writer;
use crate::{Database, OpenError, Result, activity, attempt, schema};

const STALENESS: RangeInclusive<Duration> = Duration::from_millis(100)..=Duration::from_hours(24);

/// A directory in SQLite or PostgreSQL. Clones share its connections.
///
/// It follows other processes' changes in a task on the runtime that opened it. The task stops
/// when the last clone is dropped.
#[derive(Clone)]
pub struct SqlStore {
    shared: Arc<Shared>,
    _feed_task: Arc<AbortOnDrop>,
}

impl SqlStore {
    /// Opens a [`Database`] with the default settings: `SqlStore::builder(database).open()`.
    ///
    /// # Errors
    ///
    /// As for [`Builder::open`].
    pub async fn open(database: impl Into<Database>) -> Result<Self, OpenError> {
        Self::builder(database).open().await
    }

    /// Starts from a URL or a pool; see [`Database`].
    pub fn builder(database: impl Into<Database>) -> Builder {
        Builder {
            database: database.into(),
            max_staleness: Duration::from_secs(5),
        }
    }

    /// A tower-sessions store in the same database.
    #[cfg(feature = "sessions")]
    pub fn sessions(&self) -> crate::Sessions {
        crate::Sessions::new(self.shared.clone())
    }
}

/// Configures a [`SqlStore`].
#[derive(Debug)]
#[must_use]
pub struct Builder {
    database: Database,
    max_staleness: Duration,
}

impl Builder {
    /// How long cached rights are served while the database cannot confirm them. After that,
    /// callers get 503 until it can. From 100 ms to a day; the default is 5 seconds.
    pub fn max_staleness(mut self, limit: Duration) -> Self {
        self.max_staleness = limit;
        self
    }

    /// Connects, and makes or migrates the tables, whose names all start with `authz_`. Any number
    /// of processes may do so at once.
    ///
    /// # Errors
    ///
    /// The database did not answer, is not in UTF-8, or is from a newer release; or a setting is
    /// out of range. Or PostgreSQL is a standby, is behind a pooler that loses prepared statements,
    /// or has the tables further down the `search_path`. The database is then as it was.
    pub async fn open(self) -> Result<SqlStore, OpenError> {
        self.try_open().await.map_err(OpenError)
    }

    async fn try_open(self) -> Result<SqlStore> {
        if !STALENESS.contains(&self.max_staleness) {
            return Err("`max_staleness` must be from 100 ms to a day".into());
        }
        let runtime = Handle::try_current()?;
        let driver = self.database.connect().await?;
        schema::migrate(&*driver).await?;
        driver.configure().await?;
        let feed_driver = driver.for_feed().unwrap_or_else(|| driver.clone());
        let feed = Arc::new(Feed::start(&*feed_driver, self.max_staleness).await?);
        Ok(SqlStore {
            _feed_task: Arc::new(AbortOnDrop::spawn(
                &runtime,
                feed.clone().follow(feed_driver),
            )),
            shared: Arc::new(Shared {
                writer: driver.for_writes().unwrap_or_else(|| driver.clone()),
                driver,
                feed,
                structure: StructureCache::default(),
                write_lock: Arc::default(),
                #[cfg(feature = "sessions")]
                runtime,
            }),
        })
    }
}

#[doc(hidden)]
impl Backend for SqlStore {
    fn reader(&self) -> Box<dyn Reader + '_> {
        Box::new(PoolReader(&self.shared))
    }

    fn attempt(&self, held: Option<Vec<RowId>>) -> Answer<'_, Option<Box<dyn Attempt>>> {
        Box::pin(attempt::begin(self.shared.clone(), held))
    }

    fn begin(&self) -> Answer<'_, Box<dyn Transaction>> {
        Box::pin(async { Ok(Box::new(Writer::begin(self.shared.clone()).await?) as _) })
    }

    fn touch(&self, activities: Vec<Activity>) -> Answer<'_, ()> {
        Box::pin(activity::touch(&self.shared, activities))
    }

    /// The store's lock would stop other writers, and would be granted on a standby too.
    fn check_writable(&self) -> Answer<'_, ()> {
        Box::pin(async {
            let Shared { feed, writer, .. } = &*self.shared;
            feed.catch_up(&mut writer.clone()).await?;
            let nothing = "DELETE FROM authz_records WHERE 1 = 0";
            self.shared.write(nothing, &[]).await.map(drop)
        })
    }
}

impl Directory for SqlStore {
    async fn structure(&self) -> Result<Arc<Structure>> {
        self.reader().structure().await
    }

    async fn user(&self, id: &UserId) -> Result<Option<User>> {
        backend::user(self, id).await
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>> {
        backend::token(self, hash).await
    }

    async fn consent(&self, user: &UserId, client: &str) -> Result<Vec<ResourceId>> {
        backend::consent(self, user, client).await
    }

    fn changes(&self) -> Option<Changes> {
        Some(self.shared.feed.changes.clone())
    }

    async fn __token_and_owner(
        &self,
        hash: &TokenHash,
    ) -> Result<Option<(ApiToken, Option<User>)>> {
        let label = backend::token_label(hash);
        let rows = PoolReader(&self.shared).token_and_owner(&label).await?;
        let decode = |token| backend::token_and_owner(token, rows.get(1));
        rows.first().map(decode).transpose()
    }

    fn __is_store(&self) -> bool {
        true
    }
}

impl fmt::Debug for SqlStore {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SqlStore")
            .field("database", &self.shared.driver.dialect().name)
            .field("revision", &self.shared.feed.seen().revision)
            .finish_non_exhaustive()
    }
}
