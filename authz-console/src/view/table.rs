//! A table, which becomes a list on a narrow screen.

use askama::Template;

use super::cell::Cell;
use super::link::Link;

#[derive(Template, Default)]
#[template(path = "table.html")]
#[must_use]
pub(crate) struct Table {
    /// An empty heading is that of the buttons.
    headings: Vec<&'static str>,
    rows: Vec<Vec<(&'static str, Cell)>>,
    hidden: Vec<&'static str>,
    caption: String,
    empty: String,
    total: String,
    pager: Vec<Link>,
}

impl Table {
    pub(crate) fn new(headings: impl Into<Vec<&'static str>>) -> Self {
        Self {
            headings: headings.into(),
            ..Self::default()
        }
    }

    /// Leaves a column out, unless `is_shown`.
    pub(crate) fn show_column_if(mut self, heading: &'static str, is_shown: bool) -> Self {
        self.hidden.extend((!is_shown).then_some(heading));
        self
    }

    /// What to do next, if there are no rows.
    pub(crate) fn empty(mut self, text: impl Into<String>) -> Self {
        self.empty = text.into();
        self
    }

    pub(crate) fn caption(mut self, text: String) -> Self {
        self.caption = text;
        self
    }

    /// By the first column, for rows that come in the order of their ids.
    pub(crate) fn sorted(mut self) -> Self {
        (self.rows).sort_by_cached_key(|row| row.first().map(|(_, it)| it.plain().to_lowercase()));
        self
    }

    pub(crate) fn total(mut self, text: String) -> Self {
        self.total = text;
        self
    }

    pub(crate) fn pager(mut self, links: Vec<Link>) -> Self {
        self.pager = links;
        self
    }

    pub(crate) fn row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        let cells = self.headings.iter().copied().zip(cells);
        self.rows.push(
            cells
                .filter(|(heading, _)| !self.hidden.contains(heading))
                .collect(),
        );
    }

    fn shown_headings(&self) -> Vec<&'static str> {
        let all = self.headings.iter().copied();
        all.filter(|heading| !self.hidden.contains(heading))
            .collect()
    }
}
