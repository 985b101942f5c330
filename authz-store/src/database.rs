//! Where a store is.

use std::fmt;
use std::sync::Arc;

use crate::Result;
use crate::driver::Driver;
#[cfg(feature = "postgres")]
use crate::driver::postgres::Postgres;
#[cfg(feature = "sqlite")]
use crate::driver::sqlite::Sqlite;

/// A URL, or the application's own `SqlitePool` or `PgPool` of sqlx 0.9.
///
/// | URL | Database |
/// |---|---|
/// | `sqlite::memory:` | A new one, which lasts as long as the store |
/// | `sqlite:data/authz.db` | That file, in WAL mode. It is made if it is missing, unless `?mode=rw` follows |
/// | `postgres://user:password@host/name` | That database, which must exist |
///
/// A pool's settings are left as they are. With PostgreSQL the store opens more connections like
/// the pool's: up to nine for changes, so that they never keep a read waiting, and two for the news
/// of them.
pub struct Database(UrlOrPool);

enum UrlOrPool {
    Url(String),
    #[cfg(feature = "sqlite")]
    Sqlite(sqlx::SqlitePool),
    #[cfg(feature = "postgres")]
    Postgres(sqlx::PgPool),
}

impl Database {
    pub(crate) async fn connect(self) -> Result<Arc<dyn Driver>> {
        match self.0 {
            UrlOrPool::Url(url) => Self::connect_to(&url).await,
            #[cfg(feature = "sqlite")]
            UrlOrPool::Sqlite(pool) => Ok(Arc::new(Sqlite::new(pool).await?)),
            #[cfg(feature = "postgres")]
            UrlOrPool::Postgres(pool) => Ok(Arc::new(Postgres::new(pool).await?)),
        }
    }

    async fn connect_to(url: &str) -> Result<Arc<dyn Driver>> {
        // No message repeats any part of the URL: a mistyped one may have its password anywhere.
        match url.split_once(':').map(|(scheme, _)| scheme) {
            #[cfg(feature = "sqlite")]
            Some("sqlite") => Ok(Arc::new(Sqlite::connect(url).await?)),
            #[cfg(not(feature = "sqlite"))]
            Some("sqlite") => Err("turn on the `sqlite` feature of authz-store".into()),
            #[cfg(feature = "postgres")]
            Some("postgres" | "postgresql") => Ok(Arc::new(Postgres::connect(url).await?)),
            #[cfg(not(feature = "postgres"))]
            Some("postgres" | "postgresql") => {
                Err("turn on the `postgres` feature of authz-store".into())
            }
            _ => Err("the URL must start with `sqlite:` or `postgres://`".into()),
        }
    }
}

impl From<String> for Database {
    fn from(url: String) -> Self {
        Self(UrlOrPool::Url(url))
    }
}

impl From<&String> for Database {
    fn from(url: &String) -> Self {
        url.clone().into()
    }
}

impl From<&str> for Database {
    fn from(url: &str) -> Self {
        url.to_owned().into()
    }
}

#[cfg(feature = "sqlite")]
impl From<sqlx::SqlitePool> for Database {
    fn from(pool: sqlx::SqlitePool) -> Self {
        Self(UrlOrPool::Sqlite(pool))
    }
}

#[cfg(feature = "postgres")]
impl From<sqlx::PgPool> for Database {
    fn from(pool: sqlx::PgPool) -> Self {
        Self(UrlOrPool::Postgres(pool))
    }
}

/// A URL or a pool would print its password.
impl fmt::Debug for Database {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Database").finish_non_exhaustive()
    }
}
