//! Shows the chain of groups and roles through which a user has a role or a permission.

use authz_layer::admin::{Chain, EntityId};
use serde_json::{Value, json};

use super::prose::ids_in;
use crate::context::Context;
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::Cell;

pub(crate) fn text<'a>(value: &'a Value, key: &str) -> &'a str {
    value.get(key).and_then(Value::as_str).unwrap_or_default()
}

pub(crate) fn links(chain: &Chain) -> Vec<Value> {
    serde_json::from_value(json!(chain)).unwrap_or_default()
}

/// The records that [`way`] will name.
pub(crate) fn ids(links: &[Value]) -> Vec<EntityId> {
    let ids = links.iter().skip(1).flat_map(|link| {
        let own = Kind::from_noun(text(link, "kind")).and_then(|it| it.id(text(link, "name")));
        own.into_iter().chain(ids_in(text(link, "note")))
    });
    ids.collect()
}

/// Such as "Group Staff → Role Editor → Grant docs:*". The user is where each way begins.
pub(crate) async fn way(cx: &Context, links: &[Value]) -> Result<Cell, Problem> {
    cx.load_names(ids(links)).await?;
    let mut cell = Cell::default();
    for (position, link) in links.iter().skip(1).enumerate() {
        let name = text(link, "name");
        let (label, what) = match text(link, "kind") {
            "group" => ("Group", cx.mention(Kind::Group, name).await?),
            "role" => ("Role", cx.mention(Kind::Role, name).await?),
            "provider_group" => ("Provider’s group", name.into()),
            "claim" => ("Named by", "the identity provider".into()),
            "bypass" => ("Included in", Cell::codes([name])),
            _ if name == "all_modules" => ("Grant", "of all modules".into()),
            _ => ("Grant", Cell::codes([name])),
        };
        let arrow = if position == 0 { "" } else { "→ " };
        cell = cell.and(Cell::muted(format!("{arrow}{label}"))).and(what);
        if let Some(note) = link.get("note").and_then(Value::as_str) {
            cell = cell.and(Cell::muted(format!("({})", cx.reword_text(note).await?)));
        }
    }
    Ok(cell)
}
