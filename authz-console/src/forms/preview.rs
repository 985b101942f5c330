//! Who gains and loses what: one table for each tenant, app and span of time.

use std::collections::{BTreeMap, BTreeSet};

use authz_layer::UserId;
use authz_layer::admin::{Apps, Difference, EntityId, Held, Place, Preview};

use crate::context::Context;
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::ties::apps;
use crate::view::{Card, Cell, Table, Tone};
use crate::words::{count, join, time};

/// Tables beyond this number are merged into the last.
const MAX_TABLES: usize = 10;

/// The most rows in a table, and names in a row. The rest are shown as a count.
const MAX_ROWS: usize = 50;
const MAX_NAMES: usize = 12;

/// The permissions gained, then those lost.
type GainsAndLosses<'a> = [BTreeSet<&'a String>; 2];

/// Users with the same gains and losses share a row.
type Rows<'a> = BTreeMap<GainsAndLosses<'a>, BTreeSet<&'a UserId>>;

pub(super) async fn cards(cx: &Context, preview: &Preview) -> Result<Vec<Card>, Problem> {
    let mut tables = Vec::from_iter(tables(cx, preview).await?);
    // Tables with losses come first, so that they are the last to be merged.
    tables.sort_by_key(|(_, rows)| rows.keys().all(|[_, losses]| losses.is_empty()));
    if tables.len() > MAX_TABLES {
        let (rest, mut merged) = (tables.split_off(MAX_TABLES - 1), Rows::new());
        let heading = format!("In {} other tenants, apps or spans of time", rest.len());
        for (change, users) in rest.into_iter().flat_map(|(_, rows)| rows) {
            merged.entry(change).or_default().extend(users);
        }
        tables.push((heading, merged));
    }

    let hint = match (preview.capped, preview.restricted) {
        (true, _) => "This concerns many people. Only some of them were looked at.",
        (_, true) => "It may also concern people whom you cannot see.",
        _ => "Whoever also has a permission by another way neither gains nor loses it.",
    };
    let mut card = Card::new("Who gains and loses what").hint(hint);
    if tables.is_empty() {
        card = card.with(Table::default().empty(match preview.capped {
            true => "None of those who were looked at gains or loses a permission.",
            false => "Nobody whom you can see gains or loses a permission.",
        }));
    }
    for (heading, rows) in tables {
        card = card.with(table(cx, rows).await?.caption(heading));
    }
    let stopped = &preview.stopped_connections;
    let stopped = (!stopped.is_empty()).then(|| {
        Card::new("Provisioning stops")
            .answer(false)
            .hint("The provider can no longer add people or end their access through these.")
            .text(join(stopped.iter().map(|it| &it.name)))
    });
    Ok(stopped.into_iter().chain([card]).collect())
}

async fn tables<'a>(
    cx: &Context,
    preview: &'a Preview,
) -> Result<BTreeMap<String, Rows<'a>>, Problem> {
    let differences = preview.effects.iter().flat_map(|it| &it.differences);
    let tenants = differences.filter_map(|it| match &it.place {
        Place::Tenant(id) | Place::Below(id) => Some(EntityId::Tenant(id.clone())),
        _ => None,
    });
    cx.load_names(tenants.collect()).await?;
    let mut tables = BTreeMap::<_, Rows>::new();
    for effect in &preview.effects {
        let mut by_heading = BTreeMap::<_, GainsAndLosses>::new();
        for difference in &effect.differences {
            let [gains, losses] = by_heading
                .entry(heading(cx, difference).await?)
                .or_default();
            let is_gain = difference.after > difference.before;
            (if is_gain { gains } else { losses }).extend(&difference.permissions);
        }
        for (heading, change) in by_heading {
            let rows = tables.entry(heading).or_default();
            rows.entry(change).or_default().extend(&effect.users);
        }
    }
    Ok(tables)
}

/// Such as "In Acme · App: crm · Until 2027-01-15". It may be empty.
async fn heading(cx: &Context, difference: &Difference) -> Result<String, Problem> {
    let place = match &difference.place {
        Place::Tenant(id) => Some(format!("In {}", cx.name(Kind::Tenant, id.as_str()).await?)),
        Place::Below(id) => Some(format!(
            "Below {}",
            cx.name(Kind::Tenant, id.as_str()).await?
        )),
        Place::Everywhere => Some("In every tenant".to_owned()),
        _ => cx
            .current_tenant()
            .map(|_| "Outside all tenants".to_owned()),
    };
    let apps = match &difference.apps {
        Apps::Only(these) => Some(format!("App: {}", apps(these))),
        Apps::AllExcept(others) => Some(format!("App: any but {}", apps(others))),
        _ => None,
    };
    let end = |held| match held {
        Held::Until(end) => Some(time(end)),
        Held::No | Held::Always => None,
    };
    let (before, after) = (difference.before, difference.after);
    let from = end(before.min(after)).map(|end| format!("From {end}"));
    let until = (end(after).filter(|_| after > before)).map(|end| format!("Until {end}"));
    Ok(Vec::from_iter([place, apps, from, until].into_iter().flatten()).join(" · "))
}

async fn table(cx: &Context, rows: Rows<'_>) -> Result<Table, Problem> {
    let mut rows = Vec::from_iter(rows);
    rows.sort_by_key(|([_, losses], _)| losses.is_empty());
    let rest = rows.split_off(rows.len().min(MAX_ROWS));
    let named = rows.iter().flat_map(|(_, it)| it.iter().take(MAX_NAMES));
    cx.load_names(named.map(|&id| EntityId::User(id.clone())).collect())
        .await?;
    let mut table = Table::new(["Who", "Gains", "Loses"]);
    for (change, users) in rows {
        let mut names = Vec::new();
        for id in users.iter().take(MAX_NAMES) {
            names.push(cx.name(Kind::User, id.as_str()).await?);
        }
        names.sort_by_key(|name| name.to_lowercase());
        let mut who = Cell::from(join(names));
        if users.len() > MAX_NAMES {
            who = who.note(format!("and {}", count(users.len() - MAX_NAMES, "other")));
        }
        let [gains, losses] = change.map(|names| Vec::from_iter(names.into_iter().cloned()));
        table.row([
            who,
            Cell::changed(&gains, Tone::Good),
            Cell::changed(&losses, Tone::Bad),
        ]);
    }
    Ok(match rest.iter().map(|(_, users)| users.len()).sum() {
        0 => table.sorted(),
        others => (table.sorted()).total(format!("And {}", count(others, "other user"))),
    })
}
