//! Describes in a sentence the caller that a proof found as its example.

use authz_core::Via;
use authz_core::proof::{Caller, Holding, ResourceFacts};

use crate::output::{count, printable};

/// How a sentence shows text that came from a file.
#[derive(Clone, Copy)]
pub(crate) enum Quoting {
    Plain,
    Markdown,
}

impl Quoting {
    pub(crate) fn code(self, text: impl ToString) -> String {
        let text = printable(text.to_string());
        if matches!(self, Self::Plain) || !text.is_empty() && !text.contains('`') {
            return format!("`{text}`");
        }
        // Nothing is markup in a code span, and only a run of backticks as long as its own ends it.
        let longest = text.split(|c| c != '`').map(str::len).max().unwrap_or(0);
        let fence = "`".repeat(longest + 1);
        format!("{fence} {text} {fence}")
    }

    /// Such as "the scopes `read` and `write`".
    fn named(self, noun: &str, names: &[String]) -> Option<String> {
        let plural = if names.len() == 1 { "" } else { "s" };
        let names = list(names.iter().map(|name| self.code(name)))?;
        Some(format!("the {noun}{plural} {names}"))
    }
}

/// Says that the caller `does` something, and under what conditions.
pub(crate) fn sentence(caller: &Caller, does: &str, quoting: Quoting) -> String {
    let holdings = caller.holds.iter();
    let held = list(holdings.map(|(tenant, it)| holding(caller, *tenant, it, quoting)));
    let mut conditions = Vec::new();
    let who = match (caller.via, held) {
        (None, _) => "an anonymous caller".to_owned(),
        (Some(Via::Session), None) => "a signed-in user with no role".to_owned(),
        (Some(Via::Session), Some(held)) => format!("a user with {held}"),
        (Some(via), held) => {
            conditions.extend(held.map(|held| format!("its user has {held}")));
            match quoting.named("scope", &caller.scopes) {
                _ if via == Via::App => "an external app".to_owned(),
                Some(scopes) => format!("a token with {scopes}"),
                None => "a token with no scope".to_owned(),
            }
        }
    };
    let app = caller.app.iter().map(|app| quoting.code(app));
    conditions.extend(app.map(|app| format!("the requesting app is {app}")));
    conditions.extend((!caller.has_home).then(|| "the user has no home tenant".to_owned()));
    for (expression, number) in caller.tenants.iter().filter(|(_, number)| **number != 0) {
        conditions.push(format!("{} is tenant {number}", quoting.code(expression)));
    }
    conditions.extend(
        caller
            .resources
            .iter()
            .filter_map(|it| resource(it, quoting)),
    );
    let age = caller
        .auth_age
        .map(|age| usize::try_from(age).unwrap_or(usize::MAX));
    conditions.extend(age.map(|age| format!("the sign-in is {} old", count(age, "second"))));
    let classes = list(caller.acr.iter().map(|class| quoting.code(class)));
    conditions.extend(classes.map(|classes| format!("the sign-in met {classes}")));
    conditions.extend((caller.conditions.iter()).map(|it| format!("{} holds", quoting.code(it))));
    match list(conditions) {
        Some(conditions) => format!("{who} {does}, if {conditions}"),
        None => format!("{who} {does}"),
    }
}

fn holding(caller: &Caller, tenant: usize, holding: &Holding, quoting: Quoting) -> String {
    let roles = quoting.named("role", &holding.roles);
    let permissions = quoting.named("permission", &holding.permissions);
    let held = list(roles.into_iter().chain(permissions));
    let held = held.unwrap_or_else(|| "an empty role".to_owned());
    let mut others = caller.tenants.values().chain(caller.holds.keys());
    let is_all_at_home = others.all(|&it| it == 0)
        && (caller.resources.iter()).all(|it| it.tenant.unwrap_or(0) == 0);
    match tenant {
        0 if is_all_at_home => held,
        0 => format!("{held} at home"),
        _ => format!("{held} in tenant {tenant}"),
    }
}

fn resource(facts: &ResourceFacts, quoting: Quoting) -> Option<String> {
    let place = match facts.tenant {
        Some(0) => None,
        Some(number) => Some(format!("is in tenant {number}")),
        None => Some("is in no tenant".to_owned()),
    };
    let flags = [
        (facts.owner, "is the user's own"),
        (facts.public, "is public"),
        (facts.consent, "is in the consent list"),
    ];
    let flags = flags.into_iter().filter(|(is_set, _)| *is_set);
    let actions = list(facts.acl.iter().map(|action| quoting.code(action)));
    let acl = actions.map(|actions| format!("has an ACL that allows {actions}"));
    let flags = flags.map(|(_, text)| text.to_owned());
    let true_of_it = list(place.into_iter().chain(flags).chain(acl))?;
    let kind = quoting.code(&facts.kind);
    Some(match &facts.id {
        Some(id) => format!("the {kind} named by {} {true_of_it}", quoting.code(id)),
        None => format!("the listed {kind} {true_of_it}"),
    })
}

/// Such as `a, b and c`.
fn list(items: impl IntoIterator<Item = String>) -> Option<String> {
    let mut items = Vec::from_iter(items);
    let last = items.pop()?;
    Some(match items.is_empty() {
        true => last,
        false => format!("{} and {last}", items.join(", ")),
    })
}
