//! A query string, or the fields of a form.

use std::collections::BTreeSet;

use authz_layer::Timestamp;
use sha2::{Digest, Sha256};

use crate::problem::Problem;

/// A confirmation page repeats every field, so their number is limited as well as their size.
const MAX_FIELDS: usize = 20_000;

#[derive(Default, Clone)]
pub(crate) struct Params(pub(crate) Vec<(String, String)>);

impl Params {
    /// `None` if there are too many fields.
    pub(crate) fn parse(encoded: &[u8]) -> Option<Self> {
        let mut fields = form_urlencoded::parse(encoded).into_owned();
        let first = fields.by_ref().take(MAX_FIELDS).collect();
        fields.next().is_none().then_some(Self(first))
    }

    pub(crate) fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        let named = self.0.iter().filter(move |(key, _)| key == name);
        named.map(|(_, value)| value.as_str())
    }

    /// Exactly as it was sent, which an id needs. It is empty if it is missing.
    pub(crate) fn get<'a>(&'a self, name: &'a str) -> &'a str {
        self.all(name).next().unwrap_or_default()
    }

    /// The trimmed value; `None` if it is missing or blank.
    pub(crate) fn text<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        Some(self.get(name).trim()).filter(|text| !text.is_empty())
    }

    pub(crate) fn owned(&self, name: &str) -> Option<String> {
        self.text(name).map(str::to_owned)
    }

    pub(crate) fn required<'a>(&'a self, name: &'a str) -> Result<&'a str, Problem> {
        (self.text(name)).ok_or_else(|| Problem::field(name, "Fill this in."))
    }

    /// The text of a field, or the id that it stands for if it is still a chosen record's name.
    pub(crate) fn picked<'a>(&'a self, name: &'a str) -> Option<&'a str> {
        let typed = self.all(name).next()?;
        let is_picked =
            (self.hidden_field("label", name)).is_some_and(|it| is_same_text(it, typed));
        (self.hidden_field("id", name).filter(|_| is_picked)).or(Some(typed.trim()))
    }

    /// The hidden field `{prefix}_{name}`.
    fn hidden_field(&self, prefix: &str, name: &str) -> Option<&str> {
        let wanted = format!("{prefix}_{name}");
        let found = self.0.iter().find(|(key, _)| *key == wanted);
        found.map(|(_, value)| value.as_str())
    }

    /// Whether a field still has what the page put there.
    pub(crate) fn is_untouched(&self, name: &str) -> bool {
        let texts = self.picked(name).zip(self.hidden_field("was", name));
        texts.is_some_and(|(typed, was)| is_same_text(typed, was))
    }

    /// Whether the form changes a field that is now `stored`. It is refused if somebody else has
    /// changed that same field since the page was made.
    pub(crate) fn changes(&self, name: &str, stored: Option<&str>) -> Result<bool, Problem> {
        let is_stored = |text| is_same_text(text, stored.unwrap_or_default());
        if self.is_untouched(name) || self.picked(name).is_none_or(is_stored) {
            return Ok(false);
        }
        match self.hidden_field("was", name).is_none_or(is_stored) {
            true => Ok(true),
            false => Err(Problem::stale().at(name)),
        }
    }

    /// The list `stored`, plus the boxes that the user ticked and minus those that they unticked.
    pub(crate) fn apply_checkboxes(&self, name: &str, stored: &[impl ToString]) -> Vec<String> {
        let mut items = Vec::from_iter(stored.iter().map(ToString::to_string));
        let was = match self.text("version") {
            Some(_) => BTreeSet::from_iter(items.iter().cloned()),
            None => self.all("was").map(str::to_owned).collect(),
        };
        let on = BTreeSet::from_iter(self.all(name));
        items.retain(|item| on.contains(item.as_str()) || !was.contains(item));
        let is_new = |item: &&str| !was.contains(*item) && !items.iter().any(|it| it == item);
        let added = Vec::from_iter(on.into_iter().filter(is_new).map(str::to_owned));
        [items, added].concat()
    }

    /// The items of a list that was typed with commas.
    pub(crate) fn list(&self, name: &str) -> Vec<String> {
        let items = self.get(name).split(',').map(str::trim);
        items
            .filter(|item| !item.is_empty())
            .map(Into::into)
            .collect()
    }

    /// The first instant of a day, in UTC.
    pub(crate) fn date(&self, name: &str) -> Result<Option<Timestamp>, Problem> {
        let parsed = self
            .text(name)
            .map(|day| format!("{day}T00:00:00Z").parse());
        (parsed.transpose()).map_err(|_| Problem::field(name, "Enter a date, such as 2027-01-15."))
    }

    /// The version of the record that the form was made from.
    pub(crate) fn version(&self) -> Result<u64, Problem> {
        self.get("version")
            .parse()
            .map_err(|_| Problem::unknown_form())
    }

    /// The version at which to save an edit that was worked out from `read`. A form that sends
    /// the whole record names its own.
    pub(crate) fn version_or(&self, read: u64) -> Result<Option<u64>, Problem> {
        (self.text("version").map_or(Ok(read), |_| self.version())).map(Some)
    }
}

/// Ignores line breaks, which browsers drop from text fields and normalise in hidden ones.
pub(crate) fn is_same_text(one: &str, other: &str) -> bool {
    one.trim().replace(['\r', '\n'], "") == other.trim().replace(['\r', '\n'], "")
}

/// The SHA-256 of `texts`, in hexadecimal.
pub(crate) fn digest<'a>(texts: impl IntoIterator<Item = &'a str>) -> String {
    let mut hash = Sha256::new();
    for text in texts {
        hash.update((text.len() as u64).to_be_bytes());
        hash.update(text);
    }
    String::from_iter(hash.finalize().iter().map(|byte| format!("{byte:02x}")))
}
