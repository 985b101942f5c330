//! PostgreSQL.

mod checks;
mod commits;
mod connections;

use std::sync::Arc;
use std::time::Duration;

use authz_layer::store::backend::Answer;
use sqlx::postgres::{PgConnectOptions, PgListener, PgPoolOptions, PgRow};
use sqlx::{PgConnection, PgPool};
use tokio::sync::Notify;

use self::commits::TransactionLimits;
use self::connections::Connections;
use super::{
    Arg, Concurrent, Dialect, Driver, Query, TIMEOUT, Visit, WriteTransaction, impl_for_sqlx,
};
use crate::Result;
use crate::task::with_timeout;

impl_for_sqlx!(sqlx::Postgres, PgConnection, PgRow);

const DIALECT: Dialect = Dialect {
    name: "PostgreSQL",
    statement: str::to_owned,
    byte_text: r#"TEXT COLLATE "C""#,
    keyed_table: "",
    elements: "jsonb_array_elements($2::jsonb)",
    for_each: "SELECT key FROM jsonb_array_elements_text($2::jsonb) AS item, \
               LATERAL ({keys}) AS found",
    texts: "jsonb_array_elements_text({}::jsonb)",
    // With `IN`, the planner may read the whole table to join it.
    is_one_of: "= ANY (ARRAY(SELECT jsonb_array_elements_text({}::jsonb)))",
    last_text: r#"({}::jsonb ->> -1) COLLATE "C""#,
    position: "strpos",
    json_comma: ", ",
    packed_records: "SELECT kind, key || chr(31) || body, structure FROM {latest} \
                     LEFT JOIN authz_records ON kind IN ({kinds})",
    encoding: "SELECT current_setting('server_encoding')",
    has_migrations: "SELECT 1 WHERE to_regclass('authz_migrations') IS NOT NULL",
    notify: Some("NOTIFY authz_log"),
    // Until then, plans that were made for nearly empty tables would stay in use.
    analyze: Some("ANALYZE (SKIP_LOCKED) authz_records, authz_labels"),
    routines: include_str!("../../../migrations/3.postgres.sql"),
    // The key is `authzlog` in ASCII.
    lock_out_format_2: Some("SELECT pg_advisory_xact_lock(7022647186033504103)"),
};

/// Begins a transaction, and overrides each default of the server that would break a promise. A
/// stricter isolation level would fail one of two writes to a session, and would take its snapshot
/// before the wait for a lock, and so miss the last holder's commit. After `idle_timeout`, the locks of a
/// replica that has vanished are freed.
fn begin(idle_timeout: &str) -> String {
    format!(
        "BEGIN ISOLATION LEVEL READ COMMITTED, READ WRITE;
         SET LOCAL idle_in_transaction_session_timeout = '{idle_timeout}';
         SELECT set_config('synchronous_commit', 'on', true)
             WHERE current_setting('synchronous_commit') = 'off'"
    )
}

/// Keeps every other writer of this schema out. Migration 3 lists the keys.
const LOCK: &str = "SELECT pg_advisory_xact_lock(oid::integer, 24954) \
                    FROM pg_catalog.pg_namespace WHERE nspname = current_schema()";

/// How long a pool of our own tries to connect. sqlx's default outlasts any request.
const ACQUIRE_TIMEOUT: Duration = Duration::from_secs(5);

/// Eight for changes, and one for a batch.
const CONNECTIONS_FOR_WRITES: u32 = 9;

/// One reads the log, and one listens.
const CONNECTIONS_FOR_FEED: u32 = 2;

pub(crate) struct Postgres(Connections, TransactionLimits);

impl Postgres {
    pub(crate) async fn new(pool: PgPool) -> Result<Self> {
        Self::checked(Connections::borrowed(pool)).await
    }

    pub(crate) async fn connect(url: &str) -> Result<Self> {
        // The store has no floats, and PgBouncer refuses the parameter unless it is told not to.
        let options = url.parse::<PgConnectOptions>()?.extra_float_digits(None);
        let pool = PgPoolOptions::new().acquire_timeout(ACQUIRE_TIMEOUT);
        Self::checked(Connections::own(pool.connect_lazy_with(options))).await
    }

    async fn checked(connections: Connections) -> Result<Self> {
        let options = connections.pool()?.connect_options();
        with_timeout(TIMEOUT, checks::connections(&options)).await?;
        let driver = Self(connections, TransactionLimits::default());
        checks::schema(&driver).await?;
        Ok(driver)
    }
}

impl Driver for Postgres {
    fn dialect(&self) -> &'static Dialect {
        &DIALECT
    }

    fn read_each<'a>(
        &'a self,
        sql: &'a str,
        args: &'a [Arg<'a>],
        visit: Visit<'a>,
    ) -> Answer<'a, ()> {
        Box::pin(async {
            let sql = checks::on_primary(sql);
            loop {
                let (mut lease, mut has_rows) = (self.0.lease().await?, false);
                let mut visit = |row| {
                    has_rows = true;
                    visit(row)
                };
                let read = lease.connection()?.for_each(&sql, args, &mut visit).await;
                if !lease.end(&read) || has_rows {
                    return read.map_err(checks::explain);
                }
            }
        })
    }

    fn lock(&self) -> Answer<'_, Box<dyn WriteTransaction>> {
        let begin = sqlx::AssertSqlSafe(format!("{}; {LOCK}", begin("2min")));
        Box::pin(async { Ok(Box::new(self.0.pool()?.begin_with(begin).await?) as _) })
    }

    fn concurrent(&self) -> Option<&dyn Concurrent> {
        Some(self)
    }

    fn for_writes(&self) -> Option<Arc<dyn Driver>> {
        Some(Arc::new(Self(
            self.0.separate_pool(CONNECTIONS_FOR_WRITES),
            TransactionLimits::default(),
        )))
    }

    fn for_feed(&self) -> Option<Arc<dyn Driver>> {
        Some(Arc::new(Self(
            self.0.separate_pool(CONNECTIONS_FOR_FEED),
            TransactionLimits::default(),
        )))
    }

    fn listen<'a>(&'a self, own: &'a str, on_commit: &'a Notify) -> Answer<'a, ()> {
        Box::pin(async move {
            let mut listener = PgListener::connect_with(self.0.pool()?).await?;
            listener.eager_reconnect(false);
            listener.listen("authz_log").await?;
            while let Some(notice) = listener.try_recv().await? {
                if notice.payload() != own {
                    on_commit.notify_one();
                }
            }
            Ok(())
        })
    }
}
