//! One connection: whether it works, and its roles, mapping and token.

use std::time::Duration;

use authz_layer::__private::TenantProvider;
use authz_layer::admin::Admin;
use authz_layer::admin::provisioning::{Connection, Links, MintedConnectionToken, SubjectMapping};

use crate::context::Context;
use crate::forms::Confirmation;
use crate::forms::secret::{Secret, scim_url};
use crate::parts::conferrable::{self, role_field};
use crate::problem::{Problem, permitted};
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Page, Reply, Table, Tone};
use crate::words::{minute, sentence};

const OVERLAP: Duration = Duration::from_hours(24);

const SUBJECTS: [(&str, &str, SubjectMapping); 3] = [
    (
        "external-id",
        "Their externalId",
        SubjectMapping::ExternalId,
    ),
    (
        "required",
        "Their externalId; refuse those who have none",
        SubjectMapping::RequiredExternalId,
    ),
    ("user-name", "Their userName", SubjectMapping::UserName),
];

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let connection = cx.admin.connection(cx.id()).await?;
    let tenant = connection.tenant.as_ref();
    let mut roles = Cell::default();
    for role in &connection.roles {
        roles = roles.line(cx.mention(Kind::Role, role.as_str()).await?);
    }
    let mut facts = vec![
        ("URL to paste", scim_url(cx)),
        match is_stored(&connection.issuer) {
            true => ("Issuer", issuer_words(&connection.issuer).into()),
            false => ("Issuer", Cell::codes([&connection.issuer])),
        },
        ("Roles that it may give", roles.or("None")),
        ("Token", token(&connection)),
        ("Last request", last_request(&connection)),
        ("Last error", last_error(cx, &connection).await?),
    ];
    if tenant.is_some() {
        facts.insert(2, ("Tenant", cx.mention_tenant(tenant).await?));
    }
    let mut page = Page::new(&*connection.name)
        .parent(cx.link("Provisioning", "connections", &[]))
        .card(Card::untitled().with(facts));
    page.badges = page.badges.inactive(state(&connection));
    if connection.out_of_reach {
        let text = match is_stored(&connection.issuer) {
            true => "Its identity provider is deleted. Delete this connection too.",
            false => {
                "Its tenant has moved to where this provider may not speak for it, so nobody is \
                    added or deactivated. Move the tenant back, or connect another provider."
            }
        };
        page = page.notice(Tone::Warning, text);
    }
    if connection.unfinished {
        let text = "The last change has not reached every user. Make it again.";
        page = page.notice(Tone::Warning, text);
    }
    let (id, trial) = (cx.id(), cx.dry_run_admin());
    let links = connection.links.clone().unwrap_or_default();
    for advice in &links.advice {
        page = page.notice(Tone::Warning, cx.reword_text(&sentence(advice)).await?);
    }
    let other = SUBJECTS.iter().find(|(.., it)| *it != connection.subject);
    let other = other.map_or(connection.subject, |(.., it)| *it);
    let form = permitted(trial.set_connection_subject(id, other).await)?
        .map(|_| (cx.post("subject", "Save the mapping")).field(subject_field(connection.subject)));
    page = (page.card(links_card(&links).with_some(form)))
        .cards(warnings_card(cx, &connection).await?);
    if permitted(
        trial
            .set_connection_roles(id, connection.roles.clone())
            .await,
    )?
    .is_some()
        && let Some(field) = role_field(cx, tenant, &connection.roles).await?
    {
        let form = cx.post("roles", "Save the roles").editing([field]);
        page = page.card(Card::new("Roles").with(form));
    }
    if permitted(trial.rotate_connection(id, OVERLAP).await)?.is_some() {
        let ends = [("day", "In 24 hours"), ("now", "At once")];
        let form = cx.post("rotate", "Replace the token").field(Field::select(
            "ends",
            "The old token ends",
            ends,
        ));
        page = page.card(Card::new("Token").with(form));
    }
    if permitted(trial.delete_connection(id).await)?.is_some() {
        let form = cx.post("delete", "Delete this connection").danger();
        page = page.card(Card::new("Delete").danger().with(form));
    }
    Ok(page.into())
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let id = cx.id();
    let connection = cx.admin.connection(id).await?;
    let ask = |question: &str, submit, warning| {
        (Confirmation::new(question, submit).warning(warning)).fact("Connection", &*connection.name)
    };
    match cx.action() {
        "roles" => {
            let (ask, after) = conferrable::ask(cx, &connection.roles).await?;
            let after = &after;
            let call =
                |admin: Admin| async move { admin.set_connection_roles(id, after.clone()).await };
            ask.fact("Connection", &*connection.name)
                .save(cx, call)
                .await
        }
        "subject" => {
            let subject = chosen_subject(cx);
            let warning = "At the next push, each user who has not signed in goes to the person \
                           with that id, with their roles and groups.";
            let call =
                |admin: Admin| async move { admin.set_connection_subject(id, subject).await };
            ask("Change the mapping?", "Save the mapping", warning)
                .fact("Now", subject_words(connection.subject).1)
                .fact("Afterwards", subject_words(subject).1)
                .not_about_access()
                .save(cx, call)
                .await
        }
        "rotate" => {
            let (overlap, warning) = match cx.form.get("ends") {
                "day" if connection.previous_token_expires.is_some() => (
                    OVERLAP,
                    "The token from before the last replacement stops working at once. If the \
                     provider still sends it, provisioning stops until you give it the new one.",
                ),
                "day" => (OVERLAP, "Give the provider the new one within 24 hours."),
                _ => (Duration::ZERO, "The old token stops working at once."),
            };
            let call = |admin: Admin| async move { admin.rotate_connection(id, overlap).await };
            ask("Replace the token?", "Replace the token", warning)
                .fact("Current token", token(&connection))
                .depends_on(connection.rotated)
                .not_about_access()
                .then(cx, call, |token| shown_once(cx, &token))
                .await
        }
        "delete" => {
            let warning = "Its users stay, but lose the roles and groups that it gave. Those who \
                           leave later are no longer archived.";
            let call = |admin: Admin| async move { admin.delete_connection(id).await };
            ask("Delete this connection?", "Delete the connection", warning)
                .then(cx, call, |()| cx.deleted("connections"))
                .await
        }
        _ => Err(Problem::unknown_form()),
    }
}

/// The value of its option, and its text.
fn subject_words(subject: SubjectMapping) -> (&'static str, &'static str) {
    let found = SUBJECTS.iter().find(|(.., it)| *it == subject);
    found.map_or(("", ""), |&(value, text, _)| (value, text))
}

pub(super) fn subject_field(chosen: SubjectMapping) -> Field {
    let options = SUBJECTS.map(|(value, text, _)| (value, text));
    Field::select("subject", "The id that its users sign in with", options)
        .values([subject_words(chosen).0])
}

pub(super) fn chosen_subject(cx: &Context) -> SubjectMapping {
    let chosen = SUBJECTS
        .iter()
        .find(|(value, ..)| *value == cx.form.get("subject"));
    chosen.map(|(.., it)| *it).unwrap_or_default()
}

fn links_card(links: &Links) -> Card {
    let hint = match links.capped {
        true => {
            "Deactivation reaches only those who are pushed. These count the first 1,000 users on each side."
        }
        false => "Deactivation reaches only those who are pushed.",
    };
    let unmet = format!("{} of {}", links.never_signed_in, links.pushed);
    Card::new("Sign-ins").hint(hint).with(vec![
        ("Pushed, and never signed in", Cell::from(unmet)),
        (
            "Signed in, and never pushed",
            links.never_pushed.to_string().into(),
        ),
    ])
}

async fn warnings_card(cx: &Context, connection: &Connection) -> Result<Option<Card>, Problem> {
    let mut table = Table::new(["When", "About", "Warning"]);
    for warning in &connection.warnings {
        let about = match (&warning.user, &warning.group) {
            (Some(user), _) => cx.mention(Kind::User, user.as_str()).await?,
            (_, Some(group)) => cx.mention(Kind::Group, group.as_str()).await?,
            _ => Cell::muted("New users"),
        };
        let mut text = Cell::from(cx.reword_text(&sentence(&warning.message)).await?);
        if !warning.members.is_empty() {
            text = text.line(Cell::codes(&warning.members));
        }
        table.row([minute(warning.at).into(), about, text]);
    }
    let card = Card::new("Warnings").hint("The provider was told that these requests succeeded.");
    Ok((!connection.warnings.is_empty()).then(|| card.with(table)))
}

pub(super) fn shown_once(cx: &Context, token: &MintedConnectionToken) -> Reply {
    let page = Page::new(&*token.connection().name);
    (Secret::ConnectionToken.page(cx, page, token.expose_secret())).into()
}

fn token(connection: &Connection) -> Cell {
    let made = minute(connection.rotated.unwrap_or(connection.created));
    let previous = (connection.previous_token_expires)
        .map(|end| format!("The one before it works until {}", minute(end)));
    Cell::from(format!("Made {made}")).note(previous.unwrap_or_default())
}

fn is_stored(issuer: &str) -> bool {
    TenantProvider::is_id(issuer)
}

/// The id of a tenant's provider says nothing to a reader.
pub(super) fn issuer_words(issuer: &str) -> &str {
    match is_stored(issuer) {
        true => "Your own identity provider",
        false => issuer,
    }
}

/// Why the connection does not work, if it does not.
pub(super) fn state(connection: &Connection) -> Option<&'static str> {
    let stopped = (connection.out_of_reach).then_some(match is_stored(&connection.issuer) {
        true => "Stopped: its provider is deleted",
        false => "Stopped: its tenant has moved",
    });
    stopped.or(connection.unfinished.then_some("A change is unfinished"))
}

pub(super) fn last_request(connection: &Connection) -> Cell {
    (connection.last_request).map_or(Cell::muted("Never"), |at| minute(at).into())
}

pub(super) async fn last_error(cx: &Context, connection: &Connection) -> Result<Cell, Problem> {
    let Some(error) = &connection.last_error else {
        return Ok(Cell::muted("None"));
    };
    let mut cell = Cell::from(cx.reword_text(&sentence(&error.message)).await?);
    if let Some(request) = &error.request {
        cell = cell.line(Cell::codes([request]));
    }
    if let Some(user) = &error.user {
        cell = (cell.and(Cell::muted("about"))).and(cx.mention(Kind::User, user.as_str()).await?);
    }
    Ok(cell.note(format!("Status {}, {}", error.status, minute(error.at))))
}
