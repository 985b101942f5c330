//! The index that has users, groups, roles and tenants in the order of their names.
//!
//! It is on an expression, so the database builds it without a record being rewritten. A statement
//! uses it only if it has the same text, so a change here needs a migration.

use authz_layer::store::backend::{NAME_CHARS, NAME_END, NAME_LABEL, NAME_MARKERS, NAMED_KINDS};

use crate::driver::Dialect;

/// The test for the rows of `authz_records` that are in the index.
pub(crate) fn is_named() -> String {
    let kinds = NAMED_KINDS.map(|kind| format!("'{}'", kind.as_str()));
    format!("kind IN ({})", kinds.join(", "))
}

/// The SQL expression for a row's sort key. It searches the JSON as text, so no body can make it
/// fail.
pub(crate) fn position(dialect: &Dialect) -> String {
    let (find, text) = (dialect.position, dialect.byte_text);
    let label = format!("{}\"{NAME_LABEL}", dialect.json_comma);
    let markers = NAME_MARKERS.map(|marker| ("body", marker));
    let cases = [("labels", label.as_str())].into_iter().chain(markers);
    let cases = String::from_iter(cases.map(|(column, marker)| {
        let (at, skip) = (format!("{find}({column}, '{marker}')"), marker.len());
        format!("WHEN {at} > 0 THEN substr({column}, {at} + {skip}, {NAME_CHARS}) ")
    }));
    let start = format!("CASE {cases}ELSE '' END");
    // Under this collation, PostgreSQL too lowers only ASCII.
    let collation = text.trim_start_matches("TEXT");
    format!(
        "(lower(substr({start}, 1, {find}({start} || '\"', '\"') - 1){collation}) \
         || '{NAME_END}' || key)"
    )
}

pub(crate) fn create_index(dialect: &Dialect) -> String {
    let (position, is_named) = (position(dialect), is_named());
    format!(
        "CREATE INDEX IF NOT EXISTS authz_records_names ON authz_records (kind, {position}) \
         WHERE {is_named};"
    )
}
