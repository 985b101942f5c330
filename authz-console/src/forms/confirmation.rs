//! The confirmation page, which previews a form's change before it is made.

use authz_layer::Refusal;
use authz_layer::admin::Admin;
use axum::http::StatusCode;

use super::preview;
use crate::context::Context;
use crate::params::digest;
use crate::problem::Problem;
use crate::view::{Card, Cell, Form, Link, Page, Reply, Tone};

/// The fields that a confirmation adds to the form that it repeats.
const OWN_FIELDS: [&str; 3] = ["confirmed", "shown", "once"];

const OUTDATED: &str = "Something has changed since you were asked, so nothing was saved. This is \
                        what would happen now.";

/// Asks before a change is made.
#[must_use]
pub(crate) struct Confirmation {
    question: String,
    submit: &'static str,
    warning: Option<&'static str>,
    facts: Vec<(&'static str, Cell)>,
    resolved: Vec<(&'static str, String)>,
    dependencies: String,
    is_about_access: bool,
    can_go_back: bool,
}

impl Confirmation {
    pub(crate) fn new(question: impl Into<String>, submit: &'static str) -> Self {
        Self {
            question: question.into(),
            submit,
            warning: None,
            facts: Vec::new(),
            resolved: Vec::new(),
            dependencies: String::new(),
            is_about_access: true,
            can_go_back: false,
        }
    }

    /// Says what cannot be undone.
    pub(crate) fn warning(mut self, text: &'static str) -> Self {
        self.warning = Some(text);
        self
    }

    /// Shows something that the change is about.
    pub(crate) fn fact(mut self, label: &'static str, value: impl Into<Cell>) -> Self {
        self.facts.push((label, value.into()));
        self
    }

    /// Shows which user the change is about.
    pub(crate) async fn about(mut self, cx: &Context, user: &str) -> Result<Self, Problem> {
        self.facts.splice(..0, cx.user_facts(user).await?);
        Ok(self)
    }

    /// Replaces a chooser's text with the id that it resolved to, so that what is saved is what was
    /// shown.
    pub(crate) fn resolved(mut self, field: &'static str, id: Option<impl ToString>) -> Self {
        self.resolved.extend(id.map(|id| (field, id.to_string())));
        self
    }

    /// Asks again if `value` changes before the user confirms. For what the page shows rounded,
    /// such as a time.
    #[cfg(feature = "provisioning")]
    pub(crate) fn depends_on(mut self, value: Option<impl ToString>) -> Self {
        self.dependencies.extend(value.map(|it| it.to_string()));
        self
    }

    /// For a change that is not about permissions, where "nobody loses one" would mislead.
    pub(crate) fn not_about_access(mut self) -> Self {
        self.is_about_access = false;
        self
    }

    /// In place of "Cancel", a button that sends the form back with the action `edit`.
    pub(crate) fn or_back_to_editing(mut self) -> Self {
        self.can_go_back = true;
        self
    }

    /// As [`then`](Self::then), and back to this page.
    pub(crate) async fn save<T: Send, F: Future<Output = Result<T, Refusal>> + Send>(
        self,
        cx: &Context,
        call: impl Fn(Admin) -> F + Send + Sync,
    ) -> Result<Reply, Problem> {
        self.then(cx, call, |_| cx.saved()).await
    }

    /// Shows what `call` would do. Once that is confirmed, and if it is still so, makes the call.
    pub(crate) async fn then<T: Send, F: Future<Output = Result<T, Refusal>> + Send>(
        self,
        cx: &Context,
        call: impl Fn(Admin) -> F + Send + Sync,
        answer: impl FnOnce(T) -> Reply + Send,
    ) -> Result<Reply, Problem> {
        // A form of an earlier release does not say what it showed.
        if !cx.is_confirmed() || cx.form.text("shown").is_some() {
            let effect = cx.admin.preview(&call).await?;
            let is_shown = self.is_about_access || !effect.effects.is_empty();
            let cards = match is_shown {
                true => preview::cards(cx, &effect).await?,
                false => Vec::new(),
            };
            let (mut page, shown) = self.page(cx, cards);
            if !cx.is_confirmed() {
                return Ok(page.into());
            } else if shown != cx.form.get("shown") {
                page.status = StatusCode::CONFLICT;
                return Ok(page.notice(Tone::Bad, OUTDATED).into());
            }
        }
        Ok(answer(call(cx.admin.clone()).await?))
    }

    /// The page, and a digest of its content by which a later change is detected.
    fn page(mut self, cx: &Context, effect: Vec<Card>) -> (Page, String) {
        let facts = std::mem::take(&mut self.facts);
        let facts = (!facts.is_empty()).then(|| Card::untitled().with(facts));
        let mut page = Page::new(&*self.question).subtitle("Nothing has been changed yet.");
        page = page.narrow().cards(facts).cards(effect);
        let cards = String::from_iter(page.cards.iter().map(Card::to_string));
        let warning = self.warning.unwrap_or_default();
        let shown = digest([&self.question, warning, &self.dependencies, &cards]);

        let mut form = self.copy_fields(cx, cx.form_here(self.submit), None);
        form = form.state("confirmed", "yes").state("shown", &shown);
        if let Some(text) = self.warning {
            (page, form) = (page.notice(Tone::Warning, text), form.danger());
        }
        let buttons = match self.can_go_back {
            true => {
                let back = cx.post("edit", "Back to editing").inline();
                (Card::bare().with(form)).with(self.copy_fields(cx, back, Some("do")))
            }
            false => Card::bare().with(form.cancel(Link::new("Cancel", cx.here(&[])))),
        };
        (page.card(buttons), shown)
    }

    /// Puts the fields that were sent into `form`.
    fn copy_fields(&self, cx: &Context, mut form: Form, except: Option<&str>) -> Form {
        for (name, value) in &cx.form.0 {
            if !OWN_FIELDS.contains(&name.as_str()) && except != Some(name) {
                let resolved = self.resolved.iter().find(|(field, _)| field == name);
                form = form.hidden(name, resolved.map_or(value, |(_, id)| id));
            }
        }
        form
    }
}
