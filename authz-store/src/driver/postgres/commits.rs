//! Concurrent commits, which lock rows and not the whole store.

use std::sync::Arc;

use authz_layer::store::backend::Answer;
use sqlx::{AssertSqlSafe, Executor, Row};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::connections::Lease;
use super::{DIALECT, Postgres, begin, checks};
use crate::Result;
use crate::driver::{Arg, Concurrent, Dialect, Query, RowLocks, Rows, TIMEOUT, Visit};
use crate::task::with_timeout;

/// How long a stalled replica may keep its row locks. Other requests wait 10 seconds by default.
const IDLE_TIMEOUT: &str = "8s";

/// Selects a row if the server's defaults already match what [`begin`] sets, so that a single
/// statement needs no explicit transaction.
const HAS_SAFE_DEFAULTS: &str = "SELECT 1 WHERE current_setting('synchronous_commit') <> 'off' \
    AND current_setting('transaction_isolation') = 'read committed' \
    AND current_setting('transaction_read_only') = 'off'";

/// Transactions that hold rows may wait, so together they get six of the eight connections.
pub(super) struct TransactionLimits {
    editing: Arc<Semaphore>,
    /// For transactions that lock no row at the start, and only set a fence.
    fencing: Arc<Semaphore>,
}

impl Default for TransactionLimits {
    fn default() -> Self {
        let [editing, fencing] = [4, 2].map(|count| Arc::new(Semaphore::new(count)));
        Self { editing, fencing }
    }
}

impl Lease {
    /// Runs several statements in one round trip, and gives the last text that they select.
    async fn script(&mut self, sql: &str) -> Result<String> {
        let run = self.connection()?.fetch_all(AssertSqlSafe(sql));
        let rows = with_timeout(TIMEOUT, async { Ok(run.await?) }).await?;
        let last = rows.last().map(|row| row.try_get(0)).transpose()?;
        Ok(last.unwrap_or_default())
    }

    async fn fetch(&mut self, sql: &str, args: &[Arg<'_>]) -> Result<Rows> {
        Query::fetch(self.connection()?, sql, args).await
    }

    async fn text(&mut self, sql: &str, arg: &str) -> Result<String> {
        let rows = self.fetch(sql, &[Arg::Text(arg)]).await?;
        Ok(rows.first().ok_or("there is no answer")?.text(0)?.into())
    }

    async fn write(&mut self, sql: &str, args: &[Arg<'_>]) -> Result<Rows> {
        if self.has_safe_defaults()?.is_none() {
            let is_safe = !self.fetch(HAS_SAFE_DEFAULTS, &[]).await?.is_empty();
            *self.has_safe_defaults()? = Some(is_safe);
        }
        if *self.has_safe_defaults()? == Some(true) {
            return self.fetch(sql, args).await;
        }
        self.script(&begin(IDLE_TIMEOUT)).await?;
        let rows = self.fetch(sql, args).await?;
        self.script("COMMIT").await.map(|_| rows)
    }
}

impl Concurrent for Postgres {
    fn write<'a>(&'a self, sql: &'a str, args: &'a [Arg<'a>]) -> Answer<'a, Rows> {
        Box::pin(async {
            loop {
                let mut lease = self.0.lease().await?;
                let written = lease.write(sql, args).await;
                if !lease.end(&written) {
                    return written.map_err(checks::explain);
                }
            }
        })
    }

    fn commit<'a>(&'a self, proposal: &'a str) -> Answer<'a, String> {
        Box::pin(async {
            let mut lease = self.0.lease().await?;
            let answer = lease
                .text("CALL authz_commit($1::jsonb, NULL)", proposal)
                .await;
            // It may have committed, so it is never sent again.
            lease.end(&answer);
            answer.map_err(checks::explain)
        })
    }

    fn hold<'a>(&'a self, rows: &'a str) -> Answer<'a, Option<Box<dyn RowLocks>>> {
        Box::pin(async move {
            let is_editing = rows != "[]";
            let permits = match is_editing {
                true => &self.1.editing,
                false => &self.1.fencing,
            };
            let _permit = permits.clone().acquire_owned().await?;
            let mut lease = self.0.lease().await?;
            lease.script(&begin(IDLE_TIMEOUT)).await?;
            let answer = lease.text("SELECT authz_hold($1::jsonb)", rows).await?;
            let held = Box::new(LockedRows {
                lease,
                is_editing,
                has_savepoint: false,
                _permit,
            });
            match answer.as_str() {
                "held" => Ok(Some(held as _)),
                _ => held.release().await.map(|()| None),
            }
        })
    }
}

struct LockedRows {
    lease: Lease,
    is_editing: bool,
    /// Whether there is a savepoint, before any fence.
    has_savepoint: bool,
    _permit: OwnedSemaphorePermit,
}

impl Query for LockedRows {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn for_each<'a>(
        &'a mut self,
        sql: &'a str,
        args: &'a [Arg<'a>],
        visit: Visit<'a>,
    ) -> Answer<'a, ()> {
        Box::pin(async { self.lease.connection()?.for_each(sql, args, visit).await })
    }
}

impl LockedRows {
    fn savepoint(&mut self) -> &'static str {
        match std::mem::replace(&mut self.has_savepoint, true) {
            true => "",
            false => "SAVEPOINT attempt;",
        }
    }
}

impl RowLocks for LockedRows {
    fn fence<'a>(&'a mut self, rows: &'a str, marks: &'a str) -> Answer<'a, bool> {
        Box::pin(async move {
            let savepoint = self.savepoint();
            if !savepoint.is_empty() {
                self.lease.script(savepoint).await?;
            }
            let sql = match self.is_editing {
                true => "SELECT authz_fence($1::jsonb, $2::bigint[], false)",
                false => "SELECT authz_fence($1::jsonb, $2::bigint[], true)",
            };
            let answer = self.lease.fetch(sql, &[rows, marks].map(Arg::Text)).await?;
            Ok(answer.first().ok_or("there is no answer")?.text(0)? == "fenced")
        })
    }

    fn commit<'a>(&'a mut self, proposal: &'a str) -> Answer<'a, String> {
        Box::pin(async {
            // `COMMIT` must be in the same message as the call that locks the log. A message of
            // several statements cannot have parameters, so the proposal is sent ahead.
            let send = "SELECT '' FROM set_config('authz.proposal', $1, true)";
            self.lease.text(send, proposal).await?;
            let apply = "SELECT authz_apply(current_setting('authz.proposal')::jsonb); COMMIT";
            let apply = format!("{} {apply}", self.savepoint());
            let applied = self.lease.script(&apply).await;
            let error = applied.as_ref().err().and_then(|it| it.downcast_ref());
            let code = error.and_then(|it: &sqlx::Error| it.as_database_error()?.code());
            let answer = match code.as_deref() {
                Some("40001") => "conflict",
                Some("55P03" | "40P01") => "busy",
                _ => {
                    self.lease.end(&applied);
                    return applied;
                }
            };
            self.lease.script("ROLLBACK TO attempt").await?;
            Ok(answer.to_owned())
        })
    }

    fn release(mut self: Box<Self>) -> Answer<'static, ()> {
        Box::pin(async move {
            let ended = self.lease.script("ROLLBACK").await;
            self.lease.end(&ended);
            ended.map(drop)
        })
    }
}
