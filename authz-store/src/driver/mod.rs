//! All that differs between the databases. The rest of the crate writes its SQL once.
//!
//! SQL text is put together from constants and numbers only. Everything else is an [`Arg`].

#[cfg(feature = "postgres")]
pub(crate) mod postgres;
#[cfg(feature = "sqlite")]
pub(crate) mod sqlite;

use std::sync::Arc;
use std::time::Duration;

use authz_layer::store::backend::Answer;
use tokio::sync::Notify;

use crate::Result;

/// The longest wait for a lock, or for one statement. Large batches are many small statements.
pub(crate) const TIMEOUT: Duration = Duration::from_secs(30);

/// The SQL that differs between databases.
pub(crate) struct Dialect {
    pub(crate) name: &'static str,
    /// The text to prepare for a statement.
    pub(crate) statement: fn(&str) -> String,
    /// The type of text that is ordered by its bytes.
    pub(crate) byte_text: &'static str,
    /// Follows a table that is only ever read by its primary key.
    pub(crate) keyed_table: &'static str,
    /// A table with a `value` for each element of the JSON array `$2`.
    pub(crate) elements: &'static str,
    /// Selects each `key` that `{keys}` does, with each text of the JSON array `$2` as `item.value`.
    pub(crate) for_each: &'static str,
    /// A table with a `value` for each text of the JSON array `{}`.
    pub(crate) texts: &'static str,
    /// Follows an indexed column, which is to be one of the texts of the JSON array `{}`.
    pub(crate) is_one_of: &'static str,
    /// The last text of the JSON array `{}`, to be compared with a key.
    pub(crate) last_text: &'static str,
    /// The function that tells where in its first argument the second starts, or gives 0.
    pub(crate) position: &'static str,
    /// What stands between a row's labels, once the database has written them as text.
    pub(crate) json_comma: &'static str,
    /// Selects the records of the kinds `{kinds}`, one or more to a row: their kind; their keys and
    /// bodies in turn, with U+001F between; and `structure` of the table `{latest}`. The first two
    /// may be null, and there is a row even if there is no record.
    pub(crate) packed_records: &'static str,
    /// Selects the name of the database's encoding.
    pub(crate) encoding: &'static str,
    /// Selects a row if `authz_migrations` exists.
    pub(crate) has_migrations: &'static str,
    /// Wakes other processes once the transaction commits.
    pub(crate) notify: Option<&'static str>,
    /// Run after a large batch.
    pub(crate) analyze: Option<&'static str>,
    /// Creates the stored routines that let commits run concurrently.
    pub(crate) routines: &'static str,
    /// Waits for the writers of formats 1 and 2, and keeps them out.
    pub(crate) lock_out_format_2: Option<&'static str>,
}

/// The value of `$1`, `$2` and so on.
#[derive(Clone, Copy)]
pub(crate) enum Arg<'a> {
    Int(i64),
    Text(&'a str),
}

/// A row of an answer.
pub(crate) trait Columns: Send {
    fn int(&self, column: usize) -> Result<i64>;

    fn text_or_null(&self, column: usize) -> Result<Option<&str>>;

    fn text(&self, column: usize) -> Result<&str> {
        (self.text_or_null(column)?).ok_or_else(|| "a stored value is missing".into())
    }
}

pub(crate) type Rows = Vec<Box<dyn Columns>>;

/// A callback for each row as it arrives.
pub(crate) type Visit<'a> = &'a mut (dyn FnMut(Box<dyn Columns>) -> Result<()> + Send);

fn collect_into(rows: &mut Rows) -> impl FnMut(Box<dyn Columns>) -> Result<()> + Send {
    |row| {
        rows.push(row);
        Ok(())
    }
}

/// Runs statements: a transaction, or a pool, which only reads.
pub(crate) trait Query: Send {
    fn dialect(&self) -> &'static Dialect;

    fn for_each<'a>(
        &'a mut self,
        sql: &'a str,
        args: &'a [Arg<'a>],
        visit: Visit<'a>,
    ) -> Answer<'a, ()>;

    fn fetch<'a>(&'a mut self, sql: &'a str, args: &'a [Arg<'a>]) -> Answer<'a, Rows> {
        Box::pin(async move {
            let mut rows = Vec::new();
            self.for_each(sql, args, &mut collect_into(&mut rows))
                .await?;
            Ok(rows)
        })
    }
}

/// A transaction that holds the store's lock. Dropping it rolls back.
pub(crate) trait WriteTransaction: Query {
    /// Runs several statements, for however long they take.
    fn script<'a>(&'a mut self, sql: &'a str) -> Answer<'a, ()>;

    fn commit(self: Box<Self>) -> Answer<'static, ()>;
}

/// A pool of connections.
pub(crate) trait Driver: Send + Sync {
    fn dialect(&self) -> &'static Dialect;

    /// Runs one `SELECT`, which sees every commit that was acknowledged before it.
    fn read_each<'a>(
        &'a self,
        sql: &'a str,
        args: &'a [Arg<'a>],
        visit: Visit<'a>,
    ) -> Answer<'a, ()>;

    fn read<'a>(&'a self, sql: &'a str, args: &'a [Arg<'a>]) -> Answer<'a, Rows> {
        Box::pin(async move {
            let mut rows = Vec::new();
            self.read_each(sql, args, &mut collect_into(&mut rows))
                .await?;
            Ok(rows)
        })
    }

    /// Waits for the store's lock, which one transaction of one process holds at a time.
    fn lock(&self) -> Answer<'_, Box<dyn WriteTransaction>>;

    /// Applies persistent settings, once the database is known to be one that this release may
    /// change.
    fn configure(&self) -> Answer<'_, ()> {
        Box::pin(async { Ok(()) })
    }

    /// `None` if any write, to whatever table, waits for an open transaction.
    fn concurrent(&self) -> Option<&dyn Concurrent> {
        None
    }

    /// A separate pool for changes, if they could otherwise keep reads waiting for a connection.
    fn for_writes(&self) -> Option<Arc<dyn Driver>> {
        None
    }

    /// Connections for following the log, if the pool's own should not be used.
    fn for_feed(&self) -> Option<Arc<dyn Driver>> {
        None
    }

    /// Notifies `on_commit` at each commit of another sender, until the connection is lost. Some
    /// may be missed.
    fn listen<'a>(&'a self, _own: &'a str, _on_commit: &'a Notify) -> Answer<'a, ()> {
        Box::pin(std::future::pending())
    }
}

/// A database that can run commits concurrently. `authz_commit` in migration 3 defines the format
/// of a proposal and of its answer.
pub(crate) trait Concurrent: Sync {
    /// Runs and commits one statement that may be run twice, without the store's lock. Of two that
    /// change one row, the second waits for the first.
    fn write<'a>(&'a self, sql: &'a str, args: &'a [Arg<'a>]) -> Answer<'a, Rows>;

    fn commit<'a>(&'a self, proposal: &'a str) -> Answer<'a, String>;

    /// Locks the rows of a JSON array of kinds and keys. `None` if one of them is locked.
    fn hold<'a>(&'a self, rows: &'a str) -> Answer<'a, Option<Box<dyn RowLocks>>>;
}

/// A transaction that has locked some rows. Dropping it rolls back.
pub(crate) trait RowLocks: Query {
    /// Whether it could lock these further rows, and fence these marks.
    fn fence<'a>(&'a mut self, rows: &'a str, marks: &'a str) -> Answer<'a, bool>;

    /// On a conflict or a busy row, it keeps the rows that it first locked, and releases its fence.
    fn commit<'a>(&'a mut self, proposal: &'a str) -> Answer<'a, String>;

    fn release(self: Box<Self>) -> Answer<'static, ()>;
}

impl Query for Arc<dyn Driver> {
    fn dialect(&self) -> &'static Dialect {
        Driver::dialect(&**self)
    }

    fn for_each<'a>(
        &'a mut self,
        sql: &'a str,
        args: &'a [Arg<'a>],
        visit: Visit<'a>,
    ) -> Answer<'a, ()> {
        self.read_each(sql, args, visit)
    }
}

impl Query for &dyn Driver {
    fn dialect(&self) -> &'static Dialect {
        Driver::dialect(*self)
    }

    fn for_each<'a>(
        &'a mut self,
        sql: &'a str,
        args: &'a [Arg<'a>],
        visit: Visit<'a>,
    ) -> Answer<'a, ()> {
        self.read_each(sql, args, visit)
    }
}

/// Implements the traits above for one of sqlx's databases. Generic code would be mostly bounds.
macro_rules! impl_for_sqlx {
    ($database:ty, $connection:ty, $row:ty) => {
        const _: () = {
            use std::future::poll_fn;

            use sqlx::{AssertSqlSafe, Row, Transaction};
            use $crate::driver::{Columns, Query, TIMEOUT};
            use $crate::task::with_timeout;

            impl Columns for $row {
                fn int(&self, column: usize) -> Result<i64> {
                    Ok(self.try_get(column)?)
                }

                fn text_or_null(&self, column: usize) -> Result<Option<&str>> {
                    Ok(self.try_get(column)?)
                }
            }

            impl Query for $connection {
                fn dialect(&self) -> &'static Dialect {
                    &DIALECT
                }

                fn for_each<'a>(
                    &'a mut self,
                    sql: &'a str,
                    args: &'a [Arg<'a>],
                    visit: Visit<'a>,
                ) -> Answer<'a, ()> {
                    Box::pin(with_timeout(TIMEOUT, async move {
                        let mut query = sqlx::query(AssertSqlSafe((DIALECT.statement)(sql)));
                        for arg in args {
                            query = match *arg {
                                Arg::Int(number) => query.bind(number),
                                Arg::Text(text) => query.bind(text),
                            };
                        }
                        let mut rows = query.fetch(self);
                        while let Some(row) = poll_fn(|cx| rows.as_mut().poll_next(cx)).await {
                            visit(Box::new(row?))?;
                        }
                        Ok(())
                    }))
                }
            }

            impl Query for Transaction<'static, $database> {
                fn dialect(&self) -> &'static Dialect {
                    &DIALECT
                }

                fn for_each<'a>(
                    &'a mut self,
                    sql: &'a str,
                    args: &'a [Arg<'a>],
                    visit: Visit<'a>,
                ) -> Answer<'a, ()> {
                    Query::for_each(&mut **self, sql, args, visit)
                }
            }

            impl WriteTransaction for Transaction<'static, $database> {
                fn script<'a>(&'a mut self, sql: &'a str) -> Answer<'a, ()> {
                    let done = sqlx::Executor::execute(&mut **self, AssertSqlSafe(sql));
                    Box::pin(async { Ok(done.await.map(drop)?) })
                }

                fn commit(self: Box<Self>) -> Answer<'static, ()> {
                    Box::pin(async { Ok(Transaction::commit(*self).await?) })
                }
            }
        };
    };
}

use impl_for_sqlx;
