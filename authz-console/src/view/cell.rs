//! A run of text, links, badges and buttons.

use askama::Template;

use super::form::Form;
use super::link::Link;
use crate::words::join;

/// How many items of a long list are shown before the rest is collapsed.
const SHOWN: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Tone {
    Plain,
    Good,
    Warning,
    Bad,
}

impl Tone {
    pub(crate) fn class(self) -> &'static str {
        match self {
            Self::Plain => "plain",
            Self::Good => "good",
            Self::Warning => "warning",
            Self::Bad => "bad",
        }
    }
}

#[derive(Template, Default)]
#[template(path = "cell.html")]
#[must_use]
pub(crate) struct Cell {
    items: Vec<Item>,
}

enum Item {
    Text(String),
    Muted(String),
    /// With an initial.
    Avatar(String),
    Link(Link),
    LinkButton(Link),
    Code(Tone, String),
    Badge(Tone, String),
    /// On a line of its own.
    Note(String),
    /// A summary, and what it unfolds to.
    More(String, String),
    Button(Box<Form>),
    Break,
}

impl Cell {
    fn push(mut self, item: Item) -> Self {
        self.items.push(item);
        self
    }

    pub(crate) fn muted(text: impl Into<String>) -> Self {
        Self::default().push(Item::Muted(text.into()))
    }

    /// A circle with the first letter of a name, before that name.
    pub(crate) fn avatar(name: &str) -> Self {
        let letter = name.chars().find(|letter| letter.is_alphanumeric());
        let initial = letter.into_iter().flat_map(char::to_uppercase).collect();
        Self::default().push(Item::Avatar(initial))
    }

    /// A link that looks like a button.
    pub(crate) fn link_button(link: Link) -> Self {
        Self::default().push(Item::LinkButton(link))
    }

    pub(crate) fn and(mut self, other: impl Into<Self>) -> Self {
        self.items.extend(other.into().items);
        self
    }

    /// Adds `other` on a new line.
    pub(crate) fn line(self, other: impl Into<Self>) -> Self {
        match self.items.is_empty() {
            true => other.into(),
            false => self.push(Item::Break).and(other),
        }
    }

    pub(crate) fn code(self, text: impl Into<String>, tone: Tone) -> Self {
        self.push(Item::Code(tone, text.into()))
    }

    pub(crate) fn codes(names: impl IntoIterator<Item = impl ToString>) -> Self {
        let code = |cell: Self, name: String| cell.code(name, Tone::Plain);
        let names = names.into_iter().map(|name| name.to_string());
        names.fold(Self::default(), code).or("None")
    }

    pub(crate) fn badge(self, text: impl Into<String>, tone: Tone) -> Self {
        self.push(Item::Badge(tone, text.into()))
    }

    pub(crate) fn badge_if(self, holds: bool, text: &str, tone: Tone) -> Self {
        if holds { self.badge(text, tone) } else { self }
    }

    pub(crate) fn note(self, text: impl Into<String>) -> Self {
        match text.into() {
            text if text.is_empty() => self,
            text => self.push(Item::Note(text)),
        }
    }

    /// What came or went, such as permissions.
    pub(crate) fn changed(names: &[String], tone: Tone) -> Self {
        let (shown, rest) = names.split_at(names.len().min(SHOWN));
        let cell = (shown.iter()).fold(Self::default(), |cell, name| cell.code(name, tone));
        match rest.len() {
            0 => cell.or("Nothing"),
            more => cell.push(Item::More(format!("and {more} more"), join(rest))),
        }
    }

    /// Marks what gives nothing, with the reason.
    pub(crate) fn inactive(self, why: Option<&str>) -> Self {
        why.into_iter()
            .fold(self, |cell, why| cell.badge(why, Tone::Warning))
    }

    /// What it says, for a file or a heading.
    pub(crate) fn plain(&self) -> String {
        let texts = self.items.iter().filter_map(|item| match item {
            Item::Text(text) | Item::Muted(text) | Item::Code(_, text) => Some(text.clone()),
            Item::Link(link) => Some(link.text.clone()),
            Item::Badge(_, text) | Item::Note(text) => Some(format!("({text})")),
            _ => None,
        });
        Vec::from_iter(texts).join(" ")
    }

    pub(crate) fn or(self, otherwise: &str) -> Self {
        if self.items.is_empty() {
            Self::muted(otherwise)
        } else {
            self
        }
    }

    /// A button in a row, which a screen reader announces with what it is `about`.
    pub(crate) fn button(is_offered: bool, form: Form, about: &str) -> Self {
        let button = || Item::Button(Box::new(form.in_row(about)));
        Self {
            items: Vec::from_iter(is_offered.then(button)),
        }
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::default().push(Item::Text(text))
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        text.to_owned().into()
    }
}

impl From<Link> for Cell {
    fn from(link: Link) -> Self {
        Self::default().push(Item::Link(link))
    }
}
