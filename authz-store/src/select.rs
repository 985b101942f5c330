//! Walking the index of labels, for search and filters.
//!
//! An entry's summary answers most conditions. The rest are scalar subqueries. No planner turns one
//! into a join, so the walk stays in the index's order, and stops at the limit.

use authz_layer::store::backend::{Activity, Condition, IndexEntry, IndexQuery, Kind, LabelSet};

use crate::driver::{Arg, Dialect, Query, Rows};
use crate::{Result, order};

pub(crate) async fn entries(
    query: &mut dyn Query,
    selection: IndexQuery<'_>,
) -> Result<Vec<IndexEntry>> {
    let mut statement = Statement::new(query.dialect(), selection.kind);
    let after = selection.after.filter(|_| !selection.by_name);
    let mut sql = statement.walk(selection.labels, after)?;
    if let Some(rows) = selection.window {
        let window = format!("SELECT key {sql} ORDER BY key LIMIT {rows}");
        sql = format!("{sql} AND key <= (SELECT max(key) FROM ({window}) AS few)");
    }
    let (is_record, mut conditions) = (
        selection.labels.is_none(),
        Vec::from_iter(selection.conditions),
    );
    conditions.sort_by_key(|condition| lookup_cost(condition, is_record));
    let (mut tests, mut lookups) = (Vec::new(), Vec::new());
    for condition in conditions {
        let lookup = statement.lookup(condition, is_record)?;
        let test = selection
            .labels
            .and_then(|_| statement.summary_test(condition));
        lookups.push(match test {
            Some((_, true)) => format!("(summary IS NOT NULL OR {lookup})"),
            _ => lookup,
        });
        tests.extend(test.map(|(test, _)| test));
    }
    if !lookups.is_empty() {
        // PostgreSQL expects half of all entries to pass a `CASE`. Of separate conditions it expects
        // hardly any to, and spends a third of a second on compiling what it takes for a long walk.
        let all = [tests, lookups].concat().join(" AND ");
        sql = format!("{sql} AND CASE WHEN {all} THEN TRUE ELSE FALSE END");
    }
    let (label, order) = match selection.labels {
        Some(_) => ("label", "label, key"),
        None => ("''", "key"),
    };
    let limit = selection.limit;
    let sql = match selection.by_name {
        true => statement.by_name(&sql, selection),
        false => format!("SELECT {label} AS label, key {sql} ORDER BY {order} LIMIT {limit}"),
    };
    let rows = statement.fetch(query, &sql).await?;
    let entries = rows.iter().map(|row| {
        let (label, key) = (row.text(0)?.to_owned(), row.text(1)?.to_owned());
        Ok(IndexEntry { label, key })
    });
    entries.collect()
}

/// Within a `CASE`, conditions are tested in the order in which they are written.
fn lookup_cost(condition: &Condition, is_record: bool) -> u8 {
    match condition {
        Condition::Has(LabelSet::Prefix(_)) if is_record => 0,
        Condition::Has(LabelSet::AnyOf(labels)) if labels.len() > 1 => 2,
        _ => 1,
    }
}

/// It looks nothing up, since that would be done for every entry before they are sorted.
pub(crate) async fn candidates(
    query: &mut dyn Query,
    selection: IndexQuery<'_>,
) -> Result<Vec<String>> {
    if selection.labels.is_none() {
        let in_order = entries(query, selection).await?;
        return Ok(in_order.into_iter().map(|entry| entry.key).collect());
    }
    let mut statement = Statement::new(query.dialect(), selection.kind);
    let mut sql = statement.walk(selection.labels, None)?;
    if let Some(after) = selection.after {
        sql = format!("{sql} AND key > {}", statement.bind(&after.key));
    }
    for condition in selection.conditions {
        if let Some((test, _)) = statement.summary_test(condition) {
            sql = format!("{sql} AND {test}");
        }
    }
    let sql = format!("SELECT key {sql} ORDER BY key LIMIT {}", selection.limit);
    let rows = statement.fetch(query, &sql).await?;
    rows.iter().map(|row| Ok(row.text(0)?.to_owned())).collect()
}

pub(crate) async fn count(
    query: &mut dyn Query,
    kind: Kind,
    labels: &LabelSet,
    limit: u32,
) -> Result<u32> {
    let mut statement = Statement::new(query.dialect(), kind);
    let walk = statement.walk(Some(labels), None)?;
    // The order keeps PostgreSQL from hoping to meet the rows early in the table.
    let sql = format!("SELECT count(*) FROM (SELECT 1 {walk} ORDER BY label LIMIT {limit}) AS few");
    let rows = statement.fetch(query, &sql).await?;
    Ok(rows.first().map_or(Ok(0), |row| row.int(0))?.try_into()?)
}

/// The arguments of a statement that is being put together. `$1` is the kind.
struct Statement<'a> {
    dialect: &'a Dialect,
    kind: Kind,
    args: Vec<String>,
}

impl<'a> Statement<'a> {
    fn new(dialect: &'a Dialect, kind: Kind) -> Self {
        Self {
            dialect,
            kind,
            args: vec![kind.as_str().to_owned()],
        }
    }

    /// Gives the parameter's name.
    fn bind(&mut self, value: impl Into<String>) -> String {
        self.args.push(value.into());
        format!("${}", self.args.len())
    }

    async fn fetch(&self, query: &mut dyn Query, sql: &str) -> Result<Rows> {
        let args = Vec::from_iter(self.args.iter().map(|arg| Arg::Text(arg)));
        query.fetch(sql, &args).await
    }

    /// `FROM` and `WHERE` for the entries, which are called `entry`.
    fn walk(&mut self, labels: Option<&LabelSet>, after: Option<&IndexEntry>) -> Result<String> {
        let Some(labels) = labels else {
            let start = after.map(|after| format!("AND key > {}", self.bind(&after.key)));
            let start = start.unwrap_or_default();
            return Ok(format!(
                "FROM authz_records AS entry WHERE kind = $1 {start}"
            ));
        };
        let mut beyond = |after: &IndexEntry| {
            let (label, key) = (self.bind(&after.label), self.bind(&after.key));
            format!("(label, key) > ({label}, {key})")
        };
        // Each has one lower bound: of two, SQLite may seek by the lesser.
        let range = match labels {
            LabelSet::Prefix(prefix) => {
                let start = after.filter(|after| after.label >= *prefix).map(beyond);
                let start = start.unwrap_or_else(|| format!("label >= {}", self.bind(prefix)));
                let end = self.bind(format!("{prefix}{}", char::MAX));
                format!("{start} AND label < {end}")
            }
            LabelSet::AnyOf(labels) => match (labels.as_slice(), after) {
                ([label], None) => format!("label = {}", self.bind(label)),
                ([label], Some(after)) if after.label == *label => {
                    let (label, key) = (self.bind(label), self.bind(&after.key));
                    format!("label = {label} AND key > {key}")
                }
                _ => {
                    let start = after.map(|after| format!("AND {}", beyond(after)));
                    let labels = self.bind(serde_json::to_string(labels)?);
                    let is_one_of = self.dialect.is_one_of.replace("{}", &labels);
                    format!("label {is_one_of} {}", start.unwrap_or_default())
                }
            },
        };
        Ok(format!(
            "FROM authz_labels AS entry WHERE kind = $1 AND {range}"
        ))
    }

    /// Selects the rows of a walk in the order of their names.
    fn by_name(&mut self, walk: &str, selection: IndexQuery<'_>) -> String {
        let (position, limit) = (order::position(self.dialect), selection.limit);
        let start = self.bind(selection.after.map_or("", |after| &after.label));
        if selection.labels.is_none() {
            return format!(
                "SELECT {position} AS label, key {walk} AND {} AND {position} > {start} \
                 ORDER BY {position} LIMIT {limit}",
                order::is_named()
            );
        }
        format!(
            "WITH found AS MATERIALIZED (\
                 SELECT (SELECT {position} FROM authz_records WHERE kind = $1 AND key = few.key) \
                 AS label, key FROM (SELECT DISTINCT key {walk}) AS few\
             ) SELECT label, key FROM found WHERE label > {start} ORDER BY label LIMIT {limit}"
        )
    }

    /// A test that every entry passes whose row satisfies the condition, or has no summary; and
    /// whether no other entry does.
    fn summary_test(&mut self, condition: &Condition) -> Option<(String, bool)> {
        let (test, unless) = match condition {
            Condition::Has(labels) => (labels.summary_test()?, "FALSE"),
            Condition::Lacks(label) => {
                (LabelSet::AnyOf(vec![label.clone()]).summary_test()?, "TRUE")
            }
            Condition::InactiveSince(_) => return None,
        };
        let position = self.dialect.position;
        let contains = |text| format!("{position}(summary, {}) > 0", self.bind(text));
        let contains = Vec::from_iter(test.texts.into_iter().map(contains)).join(" OR ");
        Some((format!("({contains}) IS NOT {unless}"), test.is_exact))
    }

    /// `is_record` if the entry is the row itself.
    fn lookup(&mut self, condition: &Condition, is_record: bool) -> Result<String> {
        const ROW: &str = "kind = $1 AND key = entry.key";
        let dialect = self.dialect;
        let mut label = |label: &str| {
            let label = self.bind(label);
            format!("(SELECT 1 FROM authz_labels WHERE {ROW} AND label = {label})")
        };
        Ok(match condition {
            // PostgreSQL expects hardly any row to pass `IS NULL`, and would test and sort them all.
            Condition::Lacks(unwanted) => format!("coalesce({}, 0) <> 1", label(unwanted)),
            Condition::Has(LabelSet::AnyOf(labels)) => match labels.as_slice() {
                [wanted] => format!("{} IS NOT NULL", label(wanted)),
                _ => {
                    let wanted = self.bind(serde_json::to_string(labels)?);
                    let [own, wanted] =
                        ["labels", &wanted].map(|of| dialect.texts.replace("{}", of));
                    format!(
                        "(SELECT 1 FROM authz_records AS record, {own} AS own \
                         WHERE record.kind = $1 AND record.key = entry.key \
                         AND (own.value IN (SELECT value FROM {wanted})) IS TRUE LIMIT 1) IS NOT NULL"
                    )
                }
            },
            // In the JSON array each label starts with a quote. A quote within a label
            // follows a backslash.
            Condition::Has(LabelSet::Prefix(prefix)) => {
                let (position, start) = (dialect.position, self.bind(format!("\"{prefix}")));
                let inside = self.bind(format!("\\\"{prefix}"));
                let place = format!("{position}(replace(labels, {inside}, ''), {start})");
                match is_record {
                    true => format!("{place} > 0"),
                    false => format!("(SELECT {place} FROM authz_records WHERE {ROW}) > 0"),
                }
            }
            Condition::InactiveSince(time) => {
                let (kind, time) = (Kind::Activity.as_str(), time.unix_micros().to_string());
                let (key, time) = (self.bind(Activity::key_of(self.kind, "")), self.bind(time));
                format!(
                    "(SELECT CAST(body AS BIGINT) >= CAST({time} AS BIGINT) FROM authz_records \
                     WHERE kind = '{kind}' AND key = {key} || entry.key) IS NOT TRUE"
                )
            }
        })
    }
}
