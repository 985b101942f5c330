//! The audit log, with each entry as a sentence.

use authz_layer::admin::{AuditEntry, AuditFilter};
use serde_json::Value;

use super::audit_changes::{self, difference};
use crate::context::Context;
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::actions::{self, ACTIONS};
use crate::view::{Card, Cell, Field, Page, Reply, Table};
use crate::words::{capitalised, minute};

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let actions = ACTIONS
        .iter()
        .map(|&(action, did, _)| (action, capitalised(did)));
    let actions = [("", "Anything".to_owned())].into_iter().chain(actions);
    let mut form = cx.filter(
        "Filter",
        [
            cx.chooser(Kind::User, "actor", "Who"),
            Field::select("action", "Did what", actions),
            cx.chooser_among(Kind::RECORDS, "subject", "To what"),
            Field::date("since", "From"),
            Field::date("until", "Before"),
        ],
    );
    let table = form.catch_field_error(&cx.query, entries(cx).await)?;
    let page = Page::new("Audit log").subtitle("Every change, newest first.");
    Ok((page.card(Card::untitled().with(form).with_some(table))).into())
}

async fn entries(cx: &Context) -> Result<Table, Problem> {
    let mut filter = AuditFilter::default();
    (filter.tenant, filter.below) = (cx.tenant.clone(), true);
    filter.actor = cx.chosen(Kind::User, "actor").await?.map(Into::into);
    filter.subject = cx.resolve(Kind::RECORDS, "subject", true).await?;
    filter.action = cx.query.owned("action");
    (filter.since, filter.until) = (cx.query.date("since")?, cx.query.date("until")?);
    let found = (cx.admin.find_audit_entries(&filter, &cx.paging("after"))).await?;
    if found.items.is_empty() {
        let actor = filter.actor.as_ref().map(|id| id.as_str());
        cx.check_known(&[Kind::User], "actor", actor).await?;
        (cx.check_known(Kind::RECORDS, "subject", filter.subject.as_deref())).await?;
    }
    let named = found.items.iter().flat_map(|entry| {
        let actor = entry.actor.clone().map(Into::into);
        let target = target(entry).and_then(|(kind, id)| kind.id(id));
        audit_changes::ids(entry)
            .into_iter()
            .chain(actor)
            .chain(target)
    });
    cx.load_names(named.collect()).await?;
    let mut table = Table::new(["What", "Before", "After", "When"])
        .empty("No change matches. Try fewer filters, or other dates.")
        .pager(cx.pager("after", found.next.as_deref()));
    for entry in &found.items {
        let [before, after] = difference(cx, entry).await?;
        let when = Cell::muted(minute(entry.at));
        table.row([sentence(cx, entry).await?, before, after, when]);
    }
    Ok(table)
}

/// A field of the record, as it was last.
fn field<'a>(entry: &'a AuditEntry, key: &str) -> Option<&'a str> {
    let mut records = [&entry.after, &entry.before].into_iter();
    records.find_map(|it| it.get(key).and_then(Value::as_str))
}

/// The record that an entry is about.
fn target(entry: &AuditEntry) -> Option<(Kind, &str)> {
    match entry.action.split_once('.')? {
        ("custom", _) => None,
        ("access" | "member", _) | (_, "revoke_all" | "end_all") => {
            Some((Kind::User, &entry.target))
        }
        ("session", _) => Some((Kind::User, field(entry, "user")?)),
        (noun, _) => Some((Kind::from_noun(noun)?, &entry.target)),
    }
}

async fn sentence(cx: &Context, entry: &AuditEntry) -> Result<Cell, Problem> {
    let actor = match (&entry.actor, &entry.connection) {
        (Some(id), _) => cx.name_link(Kind::User, id.as_str()).await?,
        (_, Some(name)) => format!("The connection {name}").into(),
        _ => "The application".into(),
    };
    let custom = (entry.action.strip_prefix("custom.")).map(|it| format!("did “{it}”"));
    let unknown = (custom.as_deref()).map_or(("changed", Some("")), |did| (did, Some("to")));
    let (did, mut joint) = actions::words(&entry.action).unwrap_or(unknown);
    let is_own = (entry.actor.as_ref()).is_some_and(|id| id.as_str() == entry.target);
    joint.take_if(|_| entry.action == "access.request" && is_own);
    // A record that has no page, or that the caller can no longer see, is shown by its name in the
    // entry.
    let name = field(entry, "name");
    let target = match target(entry) {
        Some((kind, id)) if name.is_none() || cx.named(kind, id).await?.is_some() => {
            cx.name_link(kind, id).await?
        }
        _ => name.unwrap_or(&entry.target).into(),
    };
    let through = match (&entry.token_id, &entry.client) {
        (Some(_), _) => "With an API token".to_owned(),
        (_, Some(client)) => format!("Through the client {client}"),
        _ => String::new(),
    };
    let sentence = match joint {
        Some(joint) => actor.and(format!("{did} {joint}").trim_end()).and(target),
        None => actor.and(did),
    };
    Ok(sentence.note(through))
}
