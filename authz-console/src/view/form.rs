//! Forms and their fields.

use askama::Template;

use super::link::Link;
use crate::params::Params;
use crate::problem::Problem;
use crate::record::Kind;

#[derive(Template, Default)]
#[template(path = "form.html")]
#[must_use]
pub(crate) struct Form {
    pub(super) number: usize,
    method: &'static str,
    address: String,
    layout: &'static str,
    /// Hidden fields that identify this form among those of its page.
    hidden: Vec<(String, String)>,
    /// Hidden fields that change with each rendering, and so do not identify the form.
    state: Vec<(String, String)>,
    fields: Vec<Field>,
    submit: String,
    about: String,
    button: &'static str,
    /// The action and the text of a second button.
    instead: Option<(&'static str, &'static str)>,
    cancel: Option<Link>,
    error: Option<String>,
}

impl Form {
    pub(crate) fn post(address: impl Into<String>, submit: &str) -> Self {
        Self {
            method: "post",
            address: address.into(),
            layout: "stacked",
            submit: submit.to_owned(),
            button: "primary",
            ..Self::default()
        }
    }

    pub(crate) fn get(address: &str, submit: &str) -> Self {
        Self {
            method: "get",
            ..Self::post(address, submit).inline()
        }
    }

    /// With the fields side by side, where there is room.
    pub(crate) fn inline(mut self) -> Self {
        (self.layout, self.button) = ("inline", "");
        self
    }

    pub(super) fn in_row(mut self, about: &str) -> Self {
        (self.layout, self.button, self.about) = ("in-row", "small", about.to_owned());
        self
    }

    pub(crate) fn danger(mut self) -> Self {
        self.button = "danger";
        self
    }

    pub(crate) fn hidden(mut self, name: &str, value: impl ToString) -> Self {
        self.hidden.push((name.to_owned(), value.to_string()));
        self
    }

    pub(crate) fn state(mut self, name: &str, value: impl ToString) -> Self {
        self.state.push((name.to_owned(), value.to_string()));
        self
    }

    /// Fields of a stored record. Each is sent with what it first had, so that only what somebody
    /// changes is saved. At most one may be a list.
    pub(crate) fn editing(mut self, fields: impl IntoIterator<Item = Field>) -> Self {
        for field in fields {
            self = match field.control {
                Control::Checkboxes(_) => {
                    (field.values.iter()).fold(self, |form, value| form.state("was", value))
                }
                _ => self.state(&format!("was_{}", field.name), field.value()),
            };
            self.fields.push(field);
        }
        self
    }

    pub(crate) fn field(self, field: Field) -> Self {
        self.fields([field])
    }

    pub(crate) fn fields(mut self, fields: impl IntoIterator<Item = Field>) -> Self {
        self.fields.extend(fields);
        self
    }

    pub(crate) fn primary(mut self) -> Self {
        self.button = "primary";
        self
    }

    /// Adds a button that asks for another action, which needs no field.
    pub(crate) fn or_instead(mut self, action: &'static str, text: &'static str) -> Self {
        self.instead = Some((action, text));
        self
    }

    pub(crate) fn cancel(mut self, link: Link) -> Self {
        self.cancel = Some(link);
        self
    }

    fn id_of(&self, field: &Field) -> String {
        format!("f{}-{}", self.number, field.name)
    }

    /// Whether this is the form that was sent.
    pub(super) fn was_submitted(&self, typed: &Params) -> bool {
        let is_sent = |(name, value): &(String, String)| typed.all(name).any(|it| it == value);
        self.method == "post" && self.hidden.iter().all(is_sent)
    }

    /// Fills the fields with what was submitted. An untouched field keeps the value that is saved
    /// now.
    pub(crate) fn fill(&mut self, typed: &Params) {
        for field in &mut self.fields {
            field.values = match field.control {
                Control::Checkboxes(_) => typed.apply_checkboxes(field.name, &field.values),
                Control::Input("password") => continue,
                _ if typed.is_untouched(field.name) => continue,
                _ => Vec::from_iter(typed.picked(field.name).map(str::to_owned)),
            };
        }
    }

    pub(crate) fn refuse(&mut self, typed: &Params, problem: &Problem) {
        let saved = Vec::from_iter(self.fields.iter().map(|field| field.values.clone()));
        self.fill(typed);
        for (field, saved) in self.fields.iter_mut().zip(saved) {
            if problem.is_stale && field.values.concat() != saved.concat() {
                field.saved = Some(format!("Saved now: “{}”", saved.join(", ")));
            }
        }
        // A record's `roles` is a form's `role`.
        let named = problem.field.as_deref().unwrap_or_default();
        let is_meant =
            |it: &&mut Field| it.name == named || named.strip_suffix('s') == Some(it.name);
        match self.fields.iter_mut().find(is_meant) {
            Some(field) => field.error = Some(problem.message.clone()),
            None => self.error = Some(problem.message.clone()),
        }
    }

    /// For a filter form: shows an error about a field beside that field, and then returns `None`.
    pub(crate) fn catch_field_error<T>(
        &mut self,
        typed: &Params,
        outcome: Result<T, Problem>,
    ) -> Result<Option<T>, Problem> {
        match outcome {
            Err(problem) if problem.field.is_some() => self.refuse(typed, &problem),
            outcome => return outcome.map(Some),
        }
        Ok(None)
    }

    pub(crate) fn fields_mut(&mut self) -> &mut [Field] {
        &mut self.fields
    }
}

#[must_use]
pub(crate) struct Field {
    name: &'static str,
    label: String,
    control: Control,
    values: Vec<String>,
    /// The name of the record that a chooser has, which is shown in place of its id.
    chosen: Option<String>,
    hint: String,
    /// What somebody else has saved meanwhile.
    saved: Option<String>,
    is_required: bool,
    error: Option<String>,
}

enum Control {
    /// An `<input>`, with its `type` attribute.
    Input(&'static str),
    /// A search field, with the kinds of record that it accepts and the URL of its suggestions.
    Chooser(&'static [Kind], String),
    Select(Vec<(String, String)>),
    Checkboxes(Vec<(String, String)>),
}

impl Field {
    fn new(name: &'static str, label: &str, control: Control) -> Self {
        Self {
            name,
            label: label.to_owned(),
            control,
            values: Vec::new(),
            chosen: None,
            saved: None,
            hint: String::new(),
            is_required: false,
            error: None,
        }
    }

    pub(crate) fn text(name: &'static str, label: &str) -> Self {
        Self::new(name, label, Control::Input("text"))
    }

    /// What is typed into it is never sent back.
    #[cfg(feature = "login")]
    pub(crate) fn secret(name: &'static str, label: &str) -> Self {
        Self::new(name, label, Control::Input("password"))
    }

    pub(crate) fn search(label: &str) -> Self {
        Self::new("q", label, Control::Input("search"))
    }

    pub(crate) fn date(name: &'static str, label: &str) -> Self {
        Self::new(name, label, Control::Input("date"))
    }

    pub(crate) fn chooser(
        name: &'static str,
        label: &str,
        kinds: &'static [Kind],
        suggestions: String,
    ) -> Self {
        Self::new(name, label, Control::Chooser(kinds, suggestions))
    }

    /// What a chooser has, and the kinds of record of which that may be an id.
    pub(crate) fn choice(&self) -> Option<(&'static [Kind], &str)> {
        match (&self.control, self.value()) {
            (Control::Chooser(kinds, _), id) if !id.is_empty() => Some((kinds, id)),
            _ => None,
        }
    }

    /// What somebody else has saved meanwhile, which may be an id.
    pub(crate) fn saved_mut(&mut self) -> Option<&mut String> {
        self.saved.as_mut()
    }

    pub(crate) fn set_chosen_name(&mut self, name: String) {
        self.chosen = Some(name).filter(|name| name != self.value());
    }

    /// Each option is a value and its label.
    pub(crate) fn select(
        name: &'static str,
        label: &str,
        options: impl IntoIterator<Item = (impl ToString, impl ToString)>,
    ) -> Self {
        Self::new(name, label, Control::Select(owned(options)))
    }

    pub(crate) fn checkboxes(
        name: &'static str,
        label: &str,
        options: impl IntoIterator<Item = (impl ToString, impl ToString)>,
    ) -> Self {
        Self::new(name, label, Control::Checkboxes(owned(options)))
    }

    /// An `Option` will do, for a field that has one value.
    pub(crate) fn values(mut self, values: impl IntoIterator<Item = impl ToString>) -> Self {
        self.values = values.into_iter().map(|it| it.to_string()).collect();
        self
    }

    pub(crate) fn hint(mut self, text: &str) -> Self {
        text.clone_into(&mut self.hint);
        self
    }

    pub(crate) fn required(mut self) -> Self {
        self.is_required = true;
        self
    }

    fn value(&self) -> &str {
        self.values.first().map_or("", String::as_str)
    }

    fn has(&self, value: &str) -> bool {
        self.values.iter().any(|it| it == value)
    }
}

fn owned(
    options: impl IntoIterator<Item = (impl ToString, impl ToString)>,
) -> Vec<(String, String)> {
    let options = options.into_iter();
    options
        .map(|(value, label)| (value.to_string(), label.to_string()))
        .collect()
}
