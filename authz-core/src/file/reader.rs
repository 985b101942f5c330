//! Typed access to a TOML document that records each mistake and carries on.

use std::cell::RefCell;
use std::ops::Range;

use toml::Spanned;
use toml::de::{DeTable, DeValue};
use toml_parser::Source;
use toml_parser::lexer::TokenKind;

use super::{LoadError, Problem, Warnings, syntax};
use crate::Timestamp;
use crate::suggest::suggest;

const MAX_PROBLEMS: usize = 20;

/// A million tables in a list. Parsed, a file of this cost takes about 1.5 GB.
const MAX_COST: usize = 10_000_000;

/// A short table or array takes far more memory than text. Each brace, header and dot may begin a table.
fn cost_of(text: &str) -> usize {
    let kinds = Source::new(text).lex().map(|token| token.kind());
    let mut last = TokenKind::Newline;
    let cost = |kind| match (std::mem::replace(&mut last, kind), kind) {
        (TokenKind::Newline, TokenKind::LeftSquareBracket)
        | (_, TokenKind::LeftCurlyBracket | TokenKind::Dot) => 9,
        (_, TokenKind::LeftSquareBracket) => 3,
        (_, TokenKind::Comma) => 1,
        _ => 0,
    };
    (kinds.filter(|kind| *kind != TokenKind::Whitespace))
        .map(cost)
        .sum()
}

/// Runs `build` over the document. Its result counts only if it reported no problem.
pub(crate) fn read<T>(
    text: &str,
    build: impl for<'a> FnOnce(Table<'a>, &'a Problems<'a>) -> T,
) -> Result<(T, Warnings), LoadError> {
    if cost_of(text) > MAX_COST {
        let message = "the file is past the limit of 1,000,000 tables, or as much in arrays";
        return Err(LoadError::whole_file(message, None));
    }
    let root = DeTable::parse(text).map_err(|error| {
        let message = format!("invalid TOML: {}", error.message());
        let span = error.span().unwrap_or(0..0);
        let problem = Problem::new(
            text,
            span.clone(),
            message,
            syntax::advice(text, span.start),
        );
        LoadError::new(text.to_owned(), vec![problem])
    })?;
    let problems = Problems::new(text);
    let built = build(
        Table {
            entries: root.get_ref(),
            span: 0..0,
            problems: &problems,
        },
        &problems,
    );
    problems.finish().map(|warnings| (built, warnings))
}

pub(crate) struct Problems<'a> {
    text: &'a str,
    found: RefCell<Vec<Problem>>,
    warnings: RefCell<Vec<Problem>>,
}

impl<'a> Problems<'a> {
    pub(crate) fn new(text: &'a str) -> Self {
        Self {
            text,
            found: RefCell::default(),
            warnings: RefCell::default(),
        }
    }

    /// The warnings, if the file is usable.
    pub(crate) fn finish(&self) -> Result<Warnings, LoadError> {
        let found = self.found.take();
        if found.is_empty() {
            Ok(Warnings::new(self.text, self.warnings.take()))
        } else {
            Err(LoadError::new(self.text.to_owned(), found))
        }
    }

    /// Whether further mistakes would be dropped.
    pub(crate) fn is_full(&self) -> bool {
        self.count() >= MAX_PROBLEMS
    }

    pub(crate) fn report(&self, span: Range<usize>, message: impl Into<String>) {
        self.advise(span, message, || None);
    }

    /// `help` is lazy because suggestions are costly, and most are dropped in a very bad file.
    pub(crate) fn advise(
        &self,
        span: Range<usize>,
        message: impl Into<String>,
        help: impl FnOnce() -> Option<String>,
    ) {
        self.record(&self.found, span, message.into(), help);
    }

    /// Notes a likely mistake that leaves the file usable.
    pub(crate) fn warn(
        &self,
        span: Range<usize>,
        message: impl Into<String>,
        help: impl FnOnce() -> Option<String>,
    ) {
        self.record(&self.warnings, span, message.into(), help);
    }

    fn record(
        &self,
        list: &RefCell<Vec<Problem>>,
        span: Range<usize>,
        message: String,
        help: impl FnOnce() -> Option<String>,
    ) {
        if list.borrow().len() < MAX_PROBLEMS {
            let problem = Problem::new(self.text, span, message, help());
            list.borrow_mut().push(problem);
        }
    }

    pub(crate) fn unknown<'k>(
        &self,
        what: &str,
        name: &Name<'_>,
        known: impl IntoIterator<Item = &'k str>,
    ) {
        let message = format!("unknown {what} `{}`", name.text.escape_debug());
        self.advise(name.span.clone(), message, || suggest(name.text, known));
    }

    pub(crate) fn count(&self) -> usize {
        self.found.borrow().len()
    }
}

/// A key or string, and where it stands.
#[derive(Clone)]
pub(crate) struct Name<'a> {
    pub(crate) text: &'a str,
    pub(crate) span: Range<usize>,
}

#[derive(Clone)]
pub(crate) struct Table<'a> {
    entries: &'a DeTable<'a>,
    pub(crate) span: Range<usize>,
    problems: &'a Problems<'a>,
}

impl<'a> Table<'a> {
    /// Reports every key that is not one of `keys`.
    pub(crate) fn only(self, keys: &[&str]) -> Self {
        for (key, _) in self.entries() {
            if !keys.contains(&key.text) {
                self.problems.unknown("key", &key, keys.iter().copied());
            }
        }
        self
    }

    /// In file order.
    pub(crate) fn entries(&self) -> Vec<(Name<'a>, Value<'a>)> {
        let entry = |(key, value): (&'a Spanned<toml::de::DeString<'a>>, _)| {
            let name = Name {
                text: key.get_ref(),
                span: key.span(),
            };
            (
                name,
                Value {
                    value,
                    problems: self.problems,
                },
            )
        };
        let mut entries: Vec<_> = self.entries.iter().map(entry).collect();
        entries.sort_by_key(|(key, _)| key.span.start);
        entries
    }

    pub(crate) fn get(&self, key: &str) -> Option<Value<'a>> {
        Some(Value {
            value: self.entries.get(key)?,
            problems: self.problems,
        })
    }

    pub(crate) fn required(&self, key: &str) -> Option<Value<'a>> {
        let value = self.get(key);
        if value.is_none() {
            self.problems
                .report(self.span.clone(), format!("missing key `{key}`"));
        }
        value
    }

    /// The entries of the table under `key`; none if it is absent.
    pub(crate) fn section(&self, key: &str) -> Vec<(Name<'a>, Value<'a>)> {
        self.get(key)
            .and_then(Value::table)
            .map(|table| table.entries())
            .unwrap_or_default()
    }

    pub(crate) fn name(&self, key: &str) -> Option<Name<'a>> {
        self.get(key)?.name()
    }

    pub(crate) fn text(&self, key: &str) -> Option<String> {
        self.name(key).map(|name| name.text.to_owned())
    }

    pub(crate) fn names(&self, key: &str) -> Vec<Name<'a>> {
        self.get(key).map(Value::names).unwrap_or_default()
    }

    pub(crate) fn texts(&self, key: &str) -> Vec<String> {
        self.names(key)
            .iter()
            .map(|name| name.text.to_owned())
            .collect()
    }

    pub(crate) fn list(&self, key: &str) -> Vec<Value<'a>> {
        self.get(key).map(Value::list).unwrap_or_default()
    }

    pub(crate) fn flag(&self, key: &str) -> bool {
        self.get(key).and_then(Value::boolean).unwrap_or(false)
    }
}

/// Each typed accessor reports a value of another type, and then gives nothing.
#[derive(Clone, Copy)]
pub(crate) struct Value<'a> {
    value: &'a Spanned<DeValue<'a>>,
    problems: &'a Problems<'a>,
}

impl<'a> Value<'a> {
    pub(crate) fn raw(self) -> &'a DeValue<'a> {
        self.value.get_ref()
    }

    pub(crate) fn span(self) -> Range<usize> {
        self.value.span()
    }

    pub(crate) fn expected<T>(self, what: &str) -> Option<T> {
        self.problems.report(
            self.span(),
            format!("expected {what}, found {}", self.raw().type_str()),
        );
        None
    }

    pub(crate) fn name(self) -> Option<Name<'a>> {
        match self.raw() {
            DeValue::String(text) => Some(Name {
                text,
                span: self.span(),
            }),
            _ => self.expected("a string"),
        }
    }

    pub(crate) fn boolean(self) -> Option<bool> {
        self.raw()
            .as_bool()
            .or_else(|| self.expected("true or false"))
    }

    pub(crate) fn integer(self) -> Option<i64> {
        let number = self.raw().as_integer();
        let parsed = number.and_then(|n| i64::from_str_radix(n.as_str(), n.radix()).ok());
        parsed.or_else(|| self.expected("a 64-bit whole number"))
    }

    pub(crate) fn time(self) -> Option<Timestamp> {
        let time = match self.raw() {
            DeValue::Datetime(time) => Timestamp::from_toml(time),
            DeValue::String(text) => text.parse().ok(),
            _ => None,
        };
        if time.is_none() {
            self.problems.advise(
                self.span(),
                "expected a date and time with an offset",
                || Some("write it as 2027-01-15T00:00:00Z".to_owned()),
            );
        }
        time
    }

    pub(crate) fn table(self) -> Option<Table<'a>> {
        match self.raw() {
            DeValue::Table(entries) => Some(Table {
                entries,
                span: self.span(),
                problems: self.problems,
            }),
            _ => self.expected("a table"),
        }
    }

    pub(crate) fn list(self) -> Vec<Self> {
        match self.raw() {
            DeValue::Array(items) => items.iter().map(|value| Self { value, ..self }).collect(),
            _ => self.expected("a list").unwrap_or_default(),
        }
    }

    /// A string, or a list of them that is not empty.
    pub(crate) fn one_or_more(self) -> Vec<Name<'a>> {
        match self.raw() {
            DeValue::Array(items) if items.is_empty() => {
                self.problems.report(self.span(), "the list is empty");
                Vec::new()
            }
            DeValue::Array(_) => self.names(),
            _ => self.name().into_iter().collect(),
        }
    }

    pub(crate) fn names(self) -> Vec<Name<'a>> {
        self.list().into_iter().filter_map(Self::name).collect()
    }
}
