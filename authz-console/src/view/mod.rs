//! What pages are made of. A page hands these text, and their templates escape all of it.

mod cell;
mod form;
mod link;
mod table;

use askama::Template;
use askama::filters::HtmlSafe;
use axum::body::Body;
use axum::http::StatusCode;

pub(crate) use self::cell::{Cell, Tone};
pub(crate) use self::form::{Field, Form};
pub(crate) use self::link::Link;
pub(crate) use self::table::Table;
use crate::params::Params;
use crate::problem::Problem;

pub(crate) enum Reply {
    Page(Box<Page>),
    Redirect(String),
    Json(serde_json::Value),
    /// With its `Content-Disposition`.
    Csv(String, Body),
}

impl From<Page> for Reply {
    fn from(page: Page) -> Self {
        Self::Page(Box::new(page))
    }
}

#[must_use]
pub(crate) struct Page {
    pub(crate) status: StatusCode,
    pub(crate) title: String,
    pub(crate) subtitle: String,
    pub(crate) parent: Option<Link>,
    pub(crate) badges: Cell,
    pub(crate) is_narrow: bool,
    /// Buttons beside the heading, before the `actions`.
    pub(crate) links: Vec<Link>,
    /// The last of these stands out.
    pub(crate) actions: Vec<Link>,
    pub(crate) tabs: Vec<Link>,
    pub(crate) notices: Vec<(Tone, String)>,
    pub(crate) cards: Vec<Card>,
}

impl Page {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self {
            status: StatusCode::OK,
            title: title.into(),
            subtitle: String::new(),
            parent: None,
            badges: Cell::default(),
            is_narrow: false,
            links: Vec::new(),
            actions: Vec::new(),
            tabs: Vec::new(),
            notices: Vec::new(),
            cards: Vec::new(),
        }
    }

    pub(crate) fn subtitle(mut self, text: impl Into<String>) -> Self {
        self.subtitle = text.into();
        self
    }

    pub(crate) fn parent(mut self, link: Link) -> Self {
        self.parent = Some(link);
        self
    }

    /// For a page that is one question or one form.
    pub(crate) fn narrow(mut self) -> Self {
        self.is_narrow = true;
        self
    }

    pub(crate) fn link(mut self, is_offered: bool, link: Link) -> Self {
        self.links.extend(is_offered.then_some(link));
        self
    }

    pub(crate) fn action(mut self, is_offered: bool, link: Link) -> Self {
        self.actions.extend(is_offered.then_some(link));
        self
    }

    pub(crate) fn notice(mut self, tone: Tone, text: impl Into<String>) -> Self {
        self.notices.push((tone, text.into()));
        self
    }

    pub(crate) fn card(self, card: Card) -> Self {
        self.cards([card])
    }

    pub(crate) fn cards(mut self, cards: impl IntoIterator<Item = Card>) -> Self {
        self.cards.extend(cards);
        self
    }

    pub(crate) fn forms(&mut self) -> impl Iterator<Item = &mut Form> {
        let blocks = self.cards.iter_mut().flat_map(|card| &mut card.blocks);
        blocks.filter_map(|block| match block {
            Block::Form(form) => Some(form),
            _ => None,
        })
    }

    /// Gives each form's fields ids of their own.
    pub(crate) fn number_forms(&mut self) {
        self.forms()
            .zip(1..)
            .for_each(|(form, number)| form.number = number);
    }

    /// Puts what was typed back into its form, and the reason beside the field.
    pub(crate) fn refused(mut self, typed: &Params, problem: &Problem) -> Self {
        self.status = problem.status;
        let sent = self.forms().find(|form| form.was_submitted(typed));
        if sent.map(|form| form.refuse(typed, problem)).is_some() {
            return self;
        }
        self.notice(Tone::Bad, &problem.message)
    }
}

/// A part of a page, with a heading.
#[derive(Template, Default)]
#[template(path = "card.html")]
#[must_use]
pub(crate) struct Card {
    title: String,
    hint: String,
    class: &'static str,
    blocks: Vec<Block>,
}

impl Card {
    pub(crate) fn new(title: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            class: "card",
            ..Self::default()
        }
    }

    pub(crate) fn untitled() -> Self {
        Self::new("")
    }

    /// With no frame.
    pub(crate) fn bare() -> Self {
        Self {
            class: "bare",
            ..Self::default()
        }
    }

    pub(crate) fn hint(mut self, text: impl Into<String>) -> Self {
        self.hint = text.into();
        self
    }

    pub(crate) fn danger(mut self) -> Self {
        self.class = "card danger";
        self
    }

    /// Its heading answers a question.
    pub(crate) fn answer(mut self, is_yes: bool) -> Self {
        self.class = if is_yes { "card yes" } else { "card no" };
        self
    }

    pub(crate) fn text(self, text: impl Into<String>) -> Self {
        self.with(Cell::from(text.into()))
    }

    pub(crate) fn with(self, block: impl Into<Block>) -> Self {
        self.with_some(Some(block))
    }

    pub(crate) fn with_some(mut self, block: Option<impl Into<Block>>) -> Self {
        self.blocks.extend(block.map(Into::into));
        self
    }
}

pub(crate) enum Block {
    Text(Cell),
    Facts(Vec<(&'static str, Cell)>),
    Table(Table),
    Form(Form),
    /// A label, and what is shown only once.
    Secret(&'static str, String),
    /// A page's own template.
    Custom(Box<dyn HtmlSafe + Send + Sync>),
}

impl From<Cell> for Block {
    fn from(cell: Cell) -> Self {
        Self::Text(cell)
    }
}

impl From<Vec<(&'static str, Cell)>> for Block {
    fn from(facts: Vec<(&'static str, Cell)>) -> Self {
        Self::Facts(facts)
    }
}

impl From<Table> for Block {
    fn from(table: Table) -> Self {
        Self::Table(table)
    }
}

impl From<Form> for Block {
    fn from(form: Form) -> Self {
        Self::Form(form)
    }
}

impl HtmlSafe for Card {}
impl HtmlSafe for Table {}
impl HtmlSafe for Cell {}
impl HtmlSafe for Form {}
