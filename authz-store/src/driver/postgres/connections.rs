//! Leases connections, with a short-lived cache in front of sqlx's pool.
//!
//! sqlx's pool tests a connection when it lends it and again when it gets it back, so one statement
//! costs three round trips. From a pool of our own, a connection is therefore kept for a few seconds.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use sqlx::pool::PoolConnection;
use sqlx::postgres::PgConnectOptions;
use sqlx::{PgConnection, PgPool};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::task::with_timeout;
use crate::{Result, lock};

/// After this, a cached connection returns to the pool, which tests it and replaces it if it is
/// old.
const KEPT_FOR: Duration = Duration::from_secs(5);

pub(super) struct Connections {
    pool: PgPool,
    /// The pool that this one is a copy of.
    origin: Option<PgPool>,
    /// `None` if the pool is the application's, whose own queries must not wait for our cache.
    kept: Option<Arc<ConnectionCache>>,
}

struct ConnectionCache {
    /// One fewer than the pool has, which leaves one to whoever asks the pool itself.
    places: Arc<Semaphore>,
    idle: Mutex<Vec<CachedConnection>>,
}

struct CachedConnection {
    connection: PoolConnection<sqlx::Postgres>,
    since: Instant,
    /// Whether a write needs no explicit transaction on this connection. `None` until first
    /// checked.
    has_safe_defaults: Option<bool>,
}

impl Connections {
    pub(super) fn borrowed(pool: PgPool) -> Self {
        let (origin, kept) = (None, None);
        Self { pool, origin, kept }
    }

    pub(super) fn own(pool: PgPool) -> Self {
        let places = pool.options().get_max_connections().saturating_sub(1);
        let (places, idle) = (Arc::new(Semaphore::new(places as usize)), Mutex::default());
        Self {
            kept: Some(Arc::new(ConnectionCache { places, idle })),
            ..Self::borrowed(pool)
        }
    }

    /// A new pool of `count` connections with the same settings. The hooks are copied too, since
    /// one may set the `search_path`.
    pub(super) fn separate_pool(&self, count: u32) -> Self {
        let settings = self.pool.options().clone();
        let pool = (settings.min_connections(0).max_connections(count))
            .connect_lazy_with(PgConnectOptions::clone(&self.pool.connect_options()));
        Self {
            origin: Some(self.pool.clone()),
            ..Self::own(pool)
        }
    }

    /// The application may give its pool a new password, or close it.
    pub(super) fn pool(&self) -> Result<&PgPool> {
        self.check_open()?;
        if let Some(origin) = &self.origin {
            let options = PgConnectOptions::clone(&origin.connect_options());
            self.pool.set_connect_options(options);
        }
        Ok(&self.pool)
    }

    fn check_open(&self) -> Result<()> {
        match self.origin.as_ref().is_some_and(PgPool::is_closed) {
            true => Err(sqlx::Error::PoolClosed.into()),
            false => Ok(()),
        }
    }

    pub(super) async fn lease(&self) -> Result<Lease> {
        self.check_open()?;
        let (mut home, mut taken) = (None, None);
        if let Some(kept) = &self.kept {
            let place = async { Ok(kept.places.clone().acquire_owned().await?) };
            let place = with_timeout(self.pool.options().get_acquire_timeout(), place).await?;
            let mut idle = lock(&kept.idle);
            idle.retain(|it| it.since.elapsed() < KEPT_FOR);
            (home, taken) = (Some((kept.clone(), place)), idle.pop());
        }
        let is_untested = taken.is_some();
        if taken.is_none() {
            taken = Some(CachedConnection {
                connection: self.pool()?.acquire().await?,
                since: Instant::now(),
                has_safe_defaults: None,
            });
        }
        Ok(Lease {
            taken,
            is_untested,
            is_clean: false,
            home,
        })
    }
}

/// Detaches the connections: returning one to the pool needs a runtime, which may have shut down.
impl Drop for ConnectionCache {
    fn drop(&mut self) {
        for taken in lock(&self.idle).drain(..) {
            drop(taken.connection.detach());
        }
    }
}

/// A borrowed connection. Dropping it closes the connection, unless its last statement succeeded.
/// Otherwise the pool would wait for the abandoned answer, and a dead server could exhaust the
/// pool.
pub(super) struct Lease {
    /// `None` only while it is dropped.
    taken: Option<CachedConnection>,
    is_untested: bool,
    is_clean: bool,
    home: Option<(Arc<ConnectionCache>, OwnedSemaphorePermit)>,
}

impl Lease {
    fn taken(&mut self) -> Result<&mut CachedConnection> {
        (self.taken.as_mut()).ok_or_else(|| "the connection has gone back".into())
    }

    pub(super) fn connection(&mut self) -> Result<&mut PgConnection> {
        Ok(&mut self.taken()?.connection)
    }

    pub(super) fn has_safe_defaults(&mut self) -> Result<&mut Option<bool>> {
        Ok(&mut self.taken()?.has_safe_defaults)
    }

    /// Records the outcome of the last statement, which must leave no transaction open if it
    /// succeeded. Returns whether to retry: it failed only because a cached connection had been
    /// lost.
    pub(super) fn end<T>(&mut self, outcome: &Result<T>) -> bool {
        self.is_clean = outcome.is_ok();
        let is_lost = match outcome.as_ref().err().and_then(|it| it.downcast_ref()) {
            Some(sqlx::Error::Io(_)) => true,
            Some(sqlx::Error::Database(it)) => it.code().is_some_and(|it| it.starts_with("57P")),
            _ => false,
        };
        if let Some((kept, _)) = self.home.as_ref().filter(|_| is_lost) {
            lock(&kept.idle).clear();
        }
        is_lost && self.is_untested
    }
}

impl Drop for Lease {
    fn drop(&mut self) {
        match (self.taken.take(), &self.home) {
            (Some(mut taken), _) if !self.is_clean => taken.connection.close_on_drop(),
            (Some(taken), Some((kept, _))) => lock(&kept.idle).push(taken),
            _ => {}
        }
    }
}
