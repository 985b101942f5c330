//! An optimistic transaction: it reads without the store's lock, and commits only if nothing that
//! it read has changed.

use std::sync::Arc;
use std::time::{Duration, Instant};

use authz_layer::directory::Structure;
use authz_layer::store::backend::{
    self, ANYTHING, Announcement, Answer, Attempt, Fence, IndexQuery, Kind, LabelSet, Mark,
    Outcome, Proposal, Reader, Row, RowId, Scan, Transaction, Write, summary,
};
use serde_json::json;
use tracing::Instrument;

use crate::driver::{Driver, Query, RowLocks};
use crate::log::{self, LogEntry, Position};
use crate::shared::Shared;
use crate::task::with_timeout;
use crate::write::Writer;
use crate::{Result, read, scan, schema, select};

/// The largest commit to send as one call. A larger one takes the store's lock and uses many
/// statements, as seeding does.
const MAX_CALL_BYTES: usize = 64 << 20;

/// How long to wait for the answer to a commit. Each row adds a millisecond.
const COMMIT_TIMEOUT: Duration = Duration::from_secs(10);

struct SqlAttempt {
    shared: Arc<Shared>,
    connection: Connection,
    start: Position,
    has_fence: bool,
}

enum Connection {
    Pool(Arc<dyn Driver>),
    RowLocks(Box<dyn RowLocks>),
    /// A database with a single writer has no row locks, so the whole store is locked.
    StoreLock(Box<Writer>),
}

pub(crate) async fn begin(
    shared: Arc<Shared>,
    held: Option<Vec<RowId>>,
) -> Result<Option<Box<dyn Attempt>>> {
    let (mut connection, is_holding) = (Connection::Pool(shared.writer.clone()), held.is_some());
    match (held, shared.writer.concurrent()) {
        (Some(_), None) => {
            connection = Connection::StoreLock(Writer::begin(shared.clone()).await?.into())
        }
        (Some(rows), Some(database)) if !rows.is_empty() => {
            match database.hold(&to_json(&rows)?).await? {
                Some(hold) => connection = Connection::RowLocks(hold),
                None => return Ok(None),
            }
        }
        _ => {}
    }
    if is_holding && !matches!(connection, Connection::StoreLock(_)) {
        shared.feed.catch_up(connection.query()).await?;
    }
    let start = shared.feed.seen();
    Ok(Some(Box::new(SqlAttempt {
        shared,
        connection,
        start,
        has_fence: false,
    })))
}

fn to_json(rows: &[RowId]) -> Result<String> {
    let rows = Vec::from_iter(rows.iter().map(|(kind, key)| (kind.as_str(), key)));
    Ok(serde_json::to_string(&rows)?)
}

impl Connection {
    fn query(&mut self) -> &mut dyn Query {
        match self {
            Self::Pool(driver) => driver,
            Self::RowLocks(hold) => &mut **hold,
            Self::StoreLock(writer) => writer.query(),
        }
    }
}

impl SqlAttempt {
    async fn finish(mut self: Box<Self>, proposal: Proposal) -> Result<Outcome> {
        let writes = &proposal.batch.writes;
        let bytes = writes.iter().map(|write| match write {
            Write::Put(row, _) => row.body.len(),
            Write::Delete(..) => 0,
        });
        let fits = !proposal.touched.contains(&ANYTHING) && bytes.sum::<usize>() <= MAX_CALL_BYTES;
        if fits && self.shared.writer.concurrent().is_some() {
            return self.commit_in_one_call(proposal).await;
        }
        let pool = Connection::Pool(self.shared.writer.clone());
        let mut writer = match std::mem::replace(&mut self.connection, pool) {
            Connection::StoreLock(writer) => *writer,
            other => {
                drop(other);
                Writer::begin(self.shared.clone()).await?
            }
        };
        if (log::confirm(writer.query(), self.start, &proposal.read).await?).is_none() {
            return Ok(Outcome::Conflict(self));
        }
        let touched = proposal.touched.clone();
        let batch = proposal.numbered(writer.revision() + 1);
        writer.finish(batch, &touched).await?;
        Ok(Outcome::Committed)
    }

    async fn commit_in_one_call(mut self: Box<Self>, proposal: Proposal) -> Result<Outcome> {
        let (shared, mark) = (self.shared.clone(), Position::new_mark()?);
        let writes = &proposal.batch.writes;
        let is_structural = (writes.iter()).any(|it| Kind::STRUCTURE.contains(&it.target().0));
        let announcement = Announcement::nothing().and(&proposal.batch);
        let row = |write: &Write| match write {
            Write::Put(
                Row {
                    kind,
                    key,
                    version,
                    body,
                },
                labels,
            ) => {
                json!([kind.as_str(), key, version, labels, body, summary(labels)])
            }
            Write::Delete(kind, key) => json!([kind.as_str(), key]),
        };
        let entry = (proposal.entry.as_ref()).map(|it| (&it.rest, &it.labels, summary(&it.labels)));
        let text = json!({
            "format": schema::FORMAT,
            "kept": log::KEPT_REVISIONS,
            "since": self.start.revision,
            "since_mark": self.start.mark,
            "read": log::marks_to_text(&proposal.read),
            "touched": log::marks_to_text(&proposal.touched),
            "gives_way": !self.has_fence,
            "mark": mark,
            "sender": shared.feed.name,
            "is_structural": is_structural,
            "announcement": announcement.to_log(),
            "rows": Vec::from_iter(writes.iter().map(row)),
            "entry": entry,
        });
        let (text, sent) = (text.to_string(), Instant::now());
        let limit = COMMIT_TIMEOUT + Duration::from_millis(writes.len() as u64);
        let call = match (&mut self.connection, shared.writer.concurrent()) {
            (Connection::RowLocks(hold), _) => hold.commit(&text),
            (_, Some(database)) => database.commit(&text),
            (_, None) => return Err("the database has one writer".into()),
        };
        let base = match with_timeout(limit, call).await {
            Ok(answer) if answer == "busy" => return Ok(Outcome::Busy(self)),
            Ok(answer) if answer == "conflict" => {
                // This also fails if the format has changed.
                shared.feed.catch_up(self.connection.query()).await?;
                return Ok(Outcome::Conflict(self));
            }
            answer => answer.and_then(|text| parse_position(&text)),
        };
        drop(self);
        match base.and_then(|base| Ok((base, base.next(mark, 1, is_structural)?))) {
            Ok((base, position)) => {
                let entry = LogEntry {
                    position,
                    announcement,
                };
                (shared.feed.committed(&*shared.writer, (base, entry), sent)).await;
                Ok(Outcome::Committed)
            }
            Err(error) => {
                // The commit may have succeeded, and only its answer been lost.
                announcement.in_doubt().announce(&shared.feed.changes);
                Err(error)
            }
        }
    }
}

fn parse_position(text: &str) -> Result<Position> {
    let mut numbers = text.split(' ').map(str::parse::<i64>);
    let mut next =
        || -> Result<i64> { Ok(numbers.next().ok_or("a commit's answer is too short")??) };
    Ok(Position {
        revision: next()?,
        mark: next()?,
        structure: next()?,
    })
}

impl Attempt for SqlAttempt {
    fn reader(&mut self) -> &mut dyn Reader {
        self
    }

    fn fence<'a>(&'a mut self, fence: &'a Fence) -> Answer<'a, ()> {
        Box::pin(async {
            let Some(database) = self.shared.writer.concurrent() else {
                return Ok(());
            };
            if let Connection::Pool(_) = self.connection
                && let Some(hold) = database.hold("[]").await?
            {
                self.connection = Connection::RowLocks(hold);
            }
            let Connection::RowLocks(hold) = &mut self.connection else {
                return Ok(());
            };
            let (rows, marks) = (to_json(&fence.rows)?, log::marks_to_text(&fence.marks));
            self.has_fence = hold.fence(&rows, &marks).await?;
            self.shared.feed.catch_up(&mut **hold).await.map(drop)
        })
    }

    fn start(&mut self) -> u64 {
        self.start = self.shared.feed.seen();
        self.start.revision.cast_unsigned()
    }

    fn confirm<'a>(&'a mut self, read: &'a [Mark]) -> Answer<'a, bool> {
        Box::pin(async {
            let (feed, query) = (&self.shared.feed, self.connection.query());
            let latest = log::confirm(query, self.start, read).await?;
            if latest.is_none_or(|latest| latest > feed.seen().revision) {
                feed.catch_up(query).await?;
            }
            Ok(latest.is_some())
        })
    }

    fn commit(self: Box<Self>, proposal: Proposal) -> Answer<'static, Outcome> {
        // Spawned, so that a cancelled caller cannot stop it between the commit and telling the
        // caches.
        Box::pin(async { tokio::spawn(self.finish(proposal).in_current_span()).await? })
    }

    fn release(self: Box<Self>) -> Answer<'static, ()> {
        match self.connection {
            Connection::RowLocks(hold) => hold.release(),
            Connection::Pool(_) | Connection::StoreLock(_) => Box::pin(async { Ok(()) }),
        }
    }
}

impl Reader for SqlAttempt {
    fn structure(&mut self) -> Answer<'_, Arc<Structure>> {
        Box::pin(async {
            let (shared, query) = (&self.shared, self.connection.query());
            let mark = shared.feed.catch_up(query).await?.structure;
            let (_, structure) = shared.structure.at(mark, query).await?;
            shared.feed.catch_up(query).await.map(|_| structure)
        })
    }

    fn get<'a>(&'a mut self, kind: Kind, key: &'a str) -> Answer<'a, Option<Row>> {
        Box::pin(async move { Ok(read::get(self.connection.query(), kind, key).await?.1) })
    }

    fn scan<'a>(&'a mut self, scan: Scan<'a>) -> Answer<'a, Vec<Row>> {
        Box::pin(scan::scan(self.connection.query(), scan))
    }

    fn get_many<'a>(&'a mut self, kind: Kind, keys: &'a [String]) -> Answer<'a, Vec<Row>> {
        Box::pin(scan::get_many(self.connection.query(), kind, keys))
    }

    fn select<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<backend::IndexEntry>> {
        Box::pin(select::entries(self.connection.query(), selection))
    }

    fn candidates<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<String>> {
        Box::pin(select::candidates(self.connection.query(), selection))
    }

    fn count<'a>(&'a mut self, kind: Kind, labels: &'a LabelSet, limit: u32) -> Answer<'a, u32> {
        Box::pin(select::count(self.connection.query(), kind, labels, limit))
    }
}
