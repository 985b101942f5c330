//! The log of recent commits, by which processes learn of each other's changes.

use std::collections::HashSet;

use authz_layer::store::backend::{ANYTHING, Announcement, Mark};

use crate::driver::{Arg, Columns, Query};
use crate::{Result, schema};

/// How many revisions the log keeps. A change that was decided before them is decided again, and a
/// process that falls further behind forgets all that it cached.
pub(crate) const KEPT_REVISIONS: i64 = 10_000;

/// A process with a larger backlog drops its caches in place of reading it, which might never
/// finish within the timeout.
const MAX_BACKLOG_BYTES: usize = 16 << 20;

/// A table with the `structure` of the latest commit.
pub(crate) const LATEST: &str =
    "(SELECT structure FROM authz_log ORDER BY revision DESC LIMIT 1) AS latest";

/// The state of the store after one commit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Position {
    pub(crate) revision: i64,
    /// Random. After a restore from a backup, revisions are used again, but marks are not.
    pub(crate) mark: i64,
    /// The mark of the last commit that changed the structure.
    pub(crate) structure: i64,
}

impl Position {
    pub(crate) fn new_mark() -> Result<i64> {
        let mark = getrandom::u64().map_err(|error| format!("there is no randomness: {error}"))?;
        Ok(mark.cast_signed())
    }

    /// The position after a commit of `batches` batches.
    pub(crate) fn next(self, mark: i64, batches: i64, changes_structure: bool) -> Result<Self> {
        Ok(Self {
            revision: (self.revision.checked_add(batches)).ok_or("there are no more revisions")?,
            mark,
            structure: if changes_structure {
                mark
            } else {
                self.structure
            },
        })
    }
}

pub(crate) struct LogEntry {
    pub(crate) position: Position,
    pub(crate) announcement: Announcement,
}

impl LogEntry {
    fn read(row: &dyn Columns) -> Result<Self> {
        // While this runs, a newer release may migrate the database, or an old backup replace it.
        if !schema::pending(row.int(4)?)?.is_empty() {
            return Err(
                "the database has gone back to an older schema: restart to migrate it".into(),
            );
        }
        Ok(Self {
            position: Position {
                revision: row.int(0)?,
                mark: row.int(1)?,
                structure: row.int(2)?,
            },
            announcement: Announcement::from_log(row.text(3)?),
        })
    }
}

/// The entries from `revision` on, and the latest in any case. Only those after it say what
/// they changed, which may be long. If that is too much to read, they say that anything may have.
pub(crate) async fn since(query: &mut dyn Query, revision: i64) -> Result<Vec<LogEntry>> {
    // With both ends in subqueries, one plan fits any revision, and PostgreSQL keeps it.
    let first = "(SELECT CASE WHEN revision < $1 THEN revision ELSE $1 END FROM authz_log \
                 ORDER BY revision DESC LIMIT 1)";
    let last = "(SELECT max(revision) FROM authz_log)";
    let sql = format!(
        "SELECT revision, mark, structure, CASE WHEN revision > $1 AND \
         (SELECT sum(octet_length(users)) FROM authz_log \
         WHERE revision > {first} AND revision <= {last}) <= {MAX_BACKLOG_BYTES} \
         THEN users ELSE 'null' END, ({}) \
         FROM authz_log WHERE revision BETWEEN {first} AND {last} ORDER BY revision",
        schema::VERSION
    );
    let rows = query.fetch(&sql, &[Arg::Int(revision)]).await?;
    rows.iter().map(|row| LogEntry::read(&**row)).collect()
}

pub(crate) fn last(entries: &[LogEntry]) -> Result<Position> {
    Ok(entries.last().ok_or(EMPTY)?.position)
}

pub(crate) const EMPTY: &str = "the table authz_log is empty: restore it with the other tables";

/// Formats marks for the log's `touched` column. PostgreSQL reads the text as an array.
pub(crate) fn marks_to_text(marks: &[Mark]) -> String {
    let marks = Vec::from_iter(marks.iter().map(Mark::to_string));
    format!("{{{}}}", marks.join(","))
}

/// The latest revision, if the log still has `start`, and no commit since has touched what was read.
pub(crate) async fn confirm(
    query: &mut dyn Query,
    start: Position,
    read: &[Mark],
) -> Result<Option<i64>> {
    let sql = format!(
        "SELECT revision, mark, CASE WHEN revision > $1 THEN coalesce(touched, '{{{ANYTHING}}}') \
         ELSE '{{}}' END FROM authz_log WHERE revision >= $1 ORDER BY revision"
    );
    let rows = query.fetch(&sql, &[Arg::Int(start.revision)]).await?;
    let (read, mut latest) = (HashSet::<&Mark>::from_iter(read), None);
    for row in rows {
        let mut touched = row
            .text(2)?
            .split(['{', ',', '}'])
            .filter(|it| !it.is_empty());
        let is_read = |mark: &str| {
            mark.parse::<Mark>()
                .map_or(true, |mark| read.contains(&mark))
        };
        if latest.is_none() && (row.int(0)?, row.int(1)?) != (start.revision, start.mark)
            || touched.any(is_read)
        {
            return Ok(None);
        }
        latest = Some(row.int(0)?);
    }
    Ok(latest)
}

pub(crate) async fn append(
    query: &mut dyn Query,
    entry: &LogEntry,
    touched: &[Mark],
) -> Result<()> {
    let (position, changed) = (entry.position, entry.announcement.to_log());
    let touched = marks_to_text(touched);
    let args = [
        Arg::Int(position.revision),
        Arg::Int(position.mark),
        Arg::Int(position.structure),
        Arg::Text(&changed),
        Arg::Text(&touched),
    ];
    let insert = "INSERT INTO authz_log (revision, mark, structure, users, touched) \
                  VALUES ($1, $2, $3, $4, $5)";
    query.fetch(insert, &args).await?;
    let (trim, last) = (
        "DELETE FROM authz_log WHERE revision <= $1",
        position.revision - KEPT_REVISIONS,
    );
    query.fetch(trim, &[Arg::Int(last)]).await.map(drop)
}
