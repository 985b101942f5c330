//! Reading several rows, up to a number of bytes.

use authz_layer::store::backend::{Kind, Row, Scan, fitting, is_cut};

use crate::Result;
use crate::driver::{Arg, Query};

/// Selects only short bodies. A first read uses it to learn how many rows fit in the byte limit.
const SHORT_BODY: &str = "CASE WHEN octet_length(body) <= 16384 THEN body END";

/// What a read of several rows has found, in order.
enum Found {
    Rows(Vec<Row>),
    /// Some bodies were left out. These are the keys of the rows that fit.
    Keys(Vec<String>),
}

/// `sql` selects each key, version, body and the body's length.
async fn fetch_rows(
    query: &mut dyn Query,
    sql: &str,
    args: &[Arg<'_>],
    kind: Kind,
    descending: bool,
) -> Result<Found> {
    let (mut rows, mut is_whole) = (Vec::new(), true);
    for columns in query.fetch(sql, args).await? {
        let body = columns.text_or_null(2)?;
        is_whole &= body.is_some();
        let row = Row {
            kind,
            key: columns.text(0)?.to_owned(),
            version: columns.int(1)?.try_into()?,
            body: body.unwrap_or_default().to_owned(),
        };
        rows.push((row, usize::try_from(columns.int(3)?)?));
    }
    rows.sort_by(|(a, _), (b, _)| a.key.cmp(&b.key));
    if descending {
        rows.reverse();
    }
    let count = fitting(rows.iter().map(|(_, length)| *length));
    let rows = rows.into_iter().map(|(row, _)| row);
    Ok(match is_whole {
        true => Found::Rows(rows.collect()),
        false => Found::Keys(rows.take(count).map(|row| row.key).collect()),
    })
}

fn columns(body: &str) -> String {
    format!("version, {body}, CAST(octet_length(body) AS BIGINT)")
}

pub(crate) async fn scan(query: &mut dyn Query, scan: Scan<'_>) -> Result<Vec<Row>> {
    let (mut rows, mut after) = (Vec::new(), scan.after.map(str::to_owned));
    loop {
        let mut rest = Scan {
            after: after.as_deref(),
            limit: scan.limit - u32::try_from(rows.len())?,
            ..scan
        };
        let mut found = scan_with(query, rest, SHORT_BODY).await?;
        if let Found::Keys(keys) = &found {
            rest.limit = keys.len().try_into()?;
            found = scan_with(query, rest, "body").await?;
        }
        let Found::Rows(more) = found else {
            return Err("a stored value is missing".into());
        };
        let is_last = more.len() < rest.limit as usize;
        after = more.last().map(|row| row.key.clone());
        rows.extend(more);
        if is_last || rows.len() == scan.limit as usize || is_cut(&rows) {
            return Ok(rows);
        }
    }
}

async fn scan_with(query: &mut dyn Query, scan: Scan<'_>, body: &str) -> Result<Found> {
    let labels = match scan.labels {
        None => None,
        Some([label]) => Some(label.clone()),
        Some(labels) => Some(serde_json::to_string(labels)?),
    };
    let args = [Some(scan.kind.as_str()), labels.as_deref(), scan.after];
    let args = Vec::from_iter(args.into_iter().flatten().map(Arg::Text));

    let (beyond, order) = if scan.descending {
        ('<', "ORDER BY key DESC")
    } else {
        ('>', "ORDER BY key")
    };
    // As a parameter, the limit would make PostgreSQL plan anew for each call.
    let first = format!("{order} LIMIT {}", scan.limit);
    let page = match scan.after {
        Some(_) => format!("AND key {beyond} ${} {first}", args.len()),
        None => first.clone(),
    };
    let keys =
        |label| format!("SELECT key FROM authz_labels WHERE kind = $1 AND label = {label} {page}");
    let keys = match scan.labels {
        None => None,
        Some([_]) => Some(keys("$2")),
        Some(_) => {
            // A page of each label, then a page of those. `label IN (…)` would sort all their rows.
            let pages = (query.dialect().for_each).replace("{keys}", &keys("item.value"));
            Some(format!(
                "SELECT DISTINCT key FROM ({pages}) AS pages {first}"
            ))
        }
    };
    let columns = columns(body);
    let sql = match keys {
        None => format!("SELECT key, {columns} FROM authz_records WHERE kind = $1 {page}"),
        // For `key IN (…)`, or to sort, SQLite would build a table, which costs more than a short page.
        Some(keys) => format!(
            "SELECT page.key, {columns} FROM ({keys}) AS page CROSS JOIN authz_records AS record \
             WHERE kind = $1 AND record.key = page.key"
        ),
    };
    fetch_rows(query, &sql, &args, scan.kind, scan.descending).await
}

pub(crate) async fn get_many(
    query: &mut dyn Query,
    kind: Kind,
    keys: &[String],
) -> Result<Vec<Row>> {
    let (mut rows, mut rest) = (Vec::new(), keys.to_vec());
    while !rest.is_empty() && !is_cut(&rows) {
        let mut found = get_with(query, kind, &rest, SHORT_BODY).await?;
        match &found {
            Found::Rows(_) => rest.clear(),
            Found::Keys(some) => {
                rest.retain(|key| Some(key) > some.last());
                found = get_with(query, kind, some, "body").await?;
            }
        }
        let Found::Rows(more) = found else {
            return Err("a stored value is missing".into());
        };
        rows.extend(more);
    }
    Ok(rows)
}

async fn get_with(query: &mut dyn Query, kind: Kind, keys: &[String], body: &str) -> Result<Found> {
    let sql = format!(
        "SELECT key, {} FROM authz_records WHERE kind = $1 AND key {}",
        columns(body),
        query.dialect().is_one_of.replace("{}", "$2")
    );
    let keys = serde_json::to_string(keys)?;
    let args = [Arg::Text(kind.as_str()), Arg::Text(&keys)];
    fetch_rows(query, &sql, &args, kind, false).await
}
