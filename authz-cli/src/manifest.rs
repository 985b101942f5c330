//! Parses a route manifest, and keeps each value's span for error messages.

use std::ops::Range;

use authz_core::proof::{Spanned, WrittenRoute};
use serde::Deserialize;
use serde_json::value::RawValue;

/// Read first, since a later version may have other keys.
#[derive(Deserialize)]
#[serde(expecting = "an object with `version` and `routes`")]
struct Versioned<'a> {
    #[serde(borrow)]
    version: &'a RawValue,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File<'a> {
    #[serde(rename = "version")]
    _version: u8,
    #[serde(borrow)]
    routes: Vec<RawRoute<'a>>,
}

#[derive(Deserialize)]
#[serde(
    deny_unknown_fields,
    expecting = "an object with `method`, `path` and `rules`"
)]
struct RawRoute<'a> {
    #[serde(borrow)]
    method: &'a RawValue,
    path: &'a RawValue,
    rules: Vec<&'a RawValue>,
    #[serde(default)]
    admits_apps: bool,
}

pub(crate) fn parse(text: &str) -> Result<Vec<WrittenRoute>, Spanned> {
    let span = |value: &RawValue| {
        let start = value.get().as_ptr().addr() - text.as_ptr().addr();
        start..start + value.get().len()
    };
    let string = |value: &RawValue| match serde_json::from_str(value.get()) {
        Ok(string) => Ok((string, span(value))),
        Err(error) => Err((error_message(&error), span(value))),
    };
    let located = |error| (error_message(&error), error_span(text, &error));

    let Versioned { version } = serde_json::from_str(text).map_err(located)?;
    if version.get() != "1" {
        let message = "expected `\"version\": 1`, the only version that this release reads";
        return Err((message.to_owned(), span(version)));
    }
    let file: File<'_> = serde_json::from_str(text).map_err(located)?;
    let route = |raw: RawRoute<'_>| {
        Ok(WrittenRoute {
            method: string(raw.method)?,
            path: string(raw.path)?,
            rules: (raw.rules.into_iter().map(string)).collect::<Result<_, _>>()?,
            admits_apps: raw.admits_apps,
        })
    };
    file.routes.into_iter().map(route).collect()
}

/// The parser's message, without the line and column that it appends.
fn error_message(error: &serde_json::Error) -> String {
    let place = format!(" at line {} column {}", error.line(), error.column());
    let kind = if error.is_data() {
        ""
    } else {
        "invalid JSON: "
    };
    format!("{kind}{}", error.to_string().trim_end_matches(&place))
}

/// The parser counts columns in bytes.
fn error_span(text: &str, error: &serde_json::Error) -> Range<usize> {
    let lines = text
        .split_inclusive('\n')
        .take(error.line().saturating_sub(1));
    let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
    let start = text.floor_char_boundary(offset);
    start..start
}
