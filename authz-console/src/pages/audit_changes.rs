//! What an entry of the audit log changed, in words.

use std::collections::BTreeSet;

use authz_layer::admin::{AuditEntry, EntityId};
use serde_json::Value;

use crate::context::Context;
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::ways::text;
use crate::view::{Cell, Tone};
use crate::words::{join, time};

/// How the values of a field are shown.
#[derive(Clone, Copy)]
enum Format {
    Text,
    Time,
    Record(Kind),
    /// Only their number, since their ids say nothing.
    Count,
    /// A mapping of a connection, or the name of a field.
    Term,
    /// A token's patterns, by kind.
    Limits,
    /// What the application wrote.
    Json,
}

const USER: Format = Format::Record(Kind::User);
const GROUP: Format = Format::Record(Kind::Group);
const ROLE: Format = Format::Record(Kind::Role);
const TENANT: Format = Format::Record(Kind::Tenant);

/// Each field of a record that a reader can use, and what the pages call it. The rest is
/// bookkeeping, which the management API still has.
const FIELDS: &[(&str, &str, Format)] = &[
    ("/name", "Name", Format::Text),
    ("/description", "Description", Format::Text),
    ("/redacted", "Changed, but not logged", Format::Term),
    ("/tenant", "Tenant", TENANT),
    ("/parent", "Belongs to", TENANT),
    ("/counts_toward", "Shares the budget of", TENANT),
    ("/modules", "Modules", Format::Text),
    ("/service_account", "Service account", Format::Text),
    ("/roles", "Roles", ROLE),
    ("/groups", "Groups", GROUP),
    ("/grants", "Permissions", Format::Text),
    ("/app", "App", Format::Text),
    ("/resource", "Resource", Format::Text),
    ("/member_of", "Parent groups", GROUP),
    ("/bound_to", "Apps", Format::Text),
    ("/external", "Provider’s group", Format::Text),
    ("/added", "Members added", USER),
    ("/removed", "Members removed", USER),
    ("/memberships", "Also", GROUP),
    ("/archived", "Archived", Format::Text),
    ("/idp_groups", "Provider’s groups", Format::Text),
    ("/idp_sign_in/groups", "Provider’s groups", Format::Text),
    ("/idp_sign_in/roles", "Roles from sign-in", ROLE),
    ("/idp_sign_in/tenant", "Signs in to", TENANT),
    ("/idp_provisioned/issuer", "Provisioned from", Format::Text),
    ("/idp_provisioned/roles", "Pushed roles", ROLE),
    ("/idp_provisioned/groups", "Pushed groups", GROUP),
    ("/issuer", "Issuer", Format::Text),
    ("/client_id", "Client id", Format::Text),
    ("/preset", "Kind", Format::Term),
    ("/subject", "Users sign in with", Format::Term),
    ("/user", "Owner", USER),
    ("/scopes", "Scopes", Format::Text),
    ("/consent", "May use", Format::Text),
    ("/limit_to", "Only", Format::Limits),
    ("/renewable", "Can renew itself", Format::Text),
    ("/imported", "Tokens imported", Format::Count),
    ("/requested", "Asks for", Format::Text),
    ("/approved", "May use", Format::Text),
    ("/denied", "Denied", Format::Text),
    ("/expires", "Expires", Format::Time),
    ("/sessions", "Sessions ended", Format::Count),
    ("/tokens", "Tokens revoked", Format::Count),
    ("/invitations", "Invitations ended", Format::Count),
    ("/vacated", "Left with no holder", ROLE),
    ("/details", "Details", Format::Json),
    ("/apps", "Apps revoked", Format::Count),
    ("/connections", "Provisioning tokens ended", Format::Count),
    ("/tenants", "Tenants", Format::Count),
    ("/users", "Users", Format::Count),
    ("/entries", "Entries", Format::Count),
    ("/before", "Older than", Format::Time),
];

/// A field's label, its format, and the values that were removed and added.
type Change<'a> = (&'static str, Format, [Vec<&'a Value>; 2]);

fn changes(entry: &AuditEntry) -> impl Iterator<Item = Change<'_>> {
    let is_about_person = ["session.", "access."].map(|it| entry.action.starts_with(it));
    let names_owner = is_about_person.contains(&true) || entry.action.ends_with("_all");
    let fields = (FIELDS.iter()).filter(move |(path, ..)| *path != "/user" || !names_owner);
    // Such an entry has the connection's settings once, since they stay as they are.
    let before = match &*entry.action {
        "connection.rotate" => &entry.after,
        _ => &entry.before,
    };
    fields.map(move |&(path, label, reading)| {
        let [old, new] = [before, &entry.after].map(|it| values(it.pointer(path)));
        let sides = match reading {
            // What was ended is an outcome, whichever record lists it.
            Format::Count => [Vec::new(), [old, new].concat()],
            _ => [without(&old, &new), without(&new, &old)],
        };
        (label, reading, sides)
    })
}

fn values(field: Option<&Value>) -> Vec<&Value> {
    match field {
        None | Some(Value::Null | Value::Bool(false)) => Vec::new(),
        Some(Value::Array(items)) => items.iter().collect(),
        Some(value) => Vec::from_iter((value != "").then_some(value)),
    }
}

fn without<'a>(these: &[&'a Value], others: &[&Value]) -> Vec<&'a Value> {
    let others = BTreeSet::from_iter(others.iter().map(ToString::to_string));
    let is_new = |value: &&Value| !others.contains(&value.to_string());
    these.iter().copied().filter(is_new).collect()
}

/// The records that [`difference`] will name.
pub(super) fn ids(entry: &AuditEntry) -> Vec<EntityId> {
    let mut ids = Vec::new();
    for (_, reading, sides) in changes(entry) {
        let Format::Record(kind) = reading else {
            continue;
        };
        for value in sides.concat() {
            ids.extend(value.as_str().and_then(|id| kind.id(id)));
            for &kind in Kind::RECORDS {
                let part = value.get(kind.noun()).and_then(Value::as_str);
                ids.extend(part.and_then(|id| kind.id(id)));
            }
            let member = value.get("member").and_then(Value::as_str).into_iter();
            ids.extend(
                member
                    .flat_map(|id| [Kind::User.id(id), Kind::Group.id(id)])
                    .flatten(),
            );
        }
    }
    ids
}

/// The cells for before and after: each field that changed, and of a list only the items that were
/// removed or added.
pub(super) async fn difference(cx: &Context, entry: &AuditEntry) -> Result<[Cell; 2], Problem> {
    let mut cells = [Cell::default(), Cell::default()];
    for (label, reading, sides) in Vec::from_iter(changes(entry)) {
        for ((cell, values), tone) in cells.iter_mut().zip(sides).zip([Tone::Bad, Tone::Good]) {
            let mut words = Vec::new();
            match (reading, values.first()) {
                (_, None) => continue,
                (_, Some(Value::Number(number))) => words.push(number.to_string()),
                (Format::Count, _) => words.push(values.len().to_string()),
                _ => {
                    for value in values {
                        words.push(describe(cx, reading, value).await?);
                    }
                }
            }
            let line = Cell::muted(format!("{label}:")).and(Cell::changed(&words, tone));
            *cell = std::mem::take(cell).line(line);
        }
    }
    Ok(cells.map(|cell| cell.or("—")))
}

async fn describe(cx: &Context, reading: Format, value: &Value) -> Result<String, Problem> {
    let instant = |text: &str| text.parse().map_or_else(|_| text.to_owned(), time);
    Ok(match (value, reading) {
        (Value::String(id), Format::Record(kind)) => cx.name(kind, id).await?,
        (Value::String(text), Format::Time) => instant(text),
        (Value::String(term), Format::Term) => match term.as_str() {
            "external_id" => "their externalId",
            "required_external_id" => "their externalId, which they must have",
            "user_name" => "their userName",
            "email" => "email address",
            "client_secret" => "client secret",
            other => other,
        }
        .to_owned(),
        (Value::String(text), _) => text.clone(),
        (_, Format::Json) => value.to_string(),
        (Value::Object(kinds), Format::Limits) => join(kinds.iter().map(|(kind, list)| {
            let patterns = values(Some(list)).into_iter().filter_map(Value::as_str);
            match join(patterns.map(|id| format!("{kind}/{id}"))) {
                none if none.is_empty() => format!("no {kind}"),
                some => some,
            }
        })),
        // A binding, or a membership that changed along with the record.
        (Value::Object(_), _) => {
            let mut words = match text(value, "role") {
                "" => cx.name(Kind::Group, text(value, "group")).await?,
                role => cx.name(Kind::Role, role).await?,
            };
            if let Some(id) = value.get("tenant").and_then(Value::as_str) {
                words += &format!(" in {}", cx.name(Kind::Tenant, id).await?);
            }
            if let Some(end) = value.get("until").and_then(Value::as_str) {
                words += &format!(" until {}", instant(end));
            }
            let Some(member) = value.get("member").and_then(Value::as_str) else {
                return Ok(words);
            };
            let kind = cx.kind_of(&[Kind::User, Kind::Group], member).await?;
            let verb = match (value.get("is_member"), text(value, "role")) {
                (Some(Value::Bool(true)), "") => "joined",
                (Some(Value::Bool(true)), _) => "got",
                (_, "") => "left",
                _ => "lost",
            };
            let member = cx.name(kind.unwrap_or(Kind::User), member).await?;
            format!("{member} {verb} {words}")
        }
        _ => "yes".to_owned(),
    })
}
