//! Who holds a permission, and by what way.

use std::sync::Arc;

use authz_layer::TenantId;
use authz_layer::admin::{EntityId, Holder, Paging};
use axum::body::Body;
use futures_util::stream::{self, StreamExt};

use crate::Part;
use crate::context::{Context, first_page};
use crate::csv;
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::ties::apps;
use crate::show::ways;
use crate::view::{Card, Cell, Page, Reply, Table};
use crate::words::{day, minute};

/// The export is streamed, this many rows at a time.
const EXPORT_PAGE_SIZE: u32 = 500;

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    if !cx.may_read(Part::Users) {
        return Err(Problem::closed());
    }
    let mut form = cx.filter(
        "Show who holds it",
        [cx.chooser(Kind::Permission, "permission", "Permission")
            .required()],
    );
    let mut page = Page::new("Access review")
        .subtitle("Who holds a permission, and how they come to have it.");
    let mut table = None;
    match holders(cx).await {
        Ok(Some((permission, found))) => {
            page = page.action(
                true,
                cx.link(
                    "Download as CSV",
                    "review.csv",
                    &[("permission", &permission)],
                ),
            );
            table = Some(found);
        }
        Ok(None) => {
            let next = "Choose a permission to list its holders. You can then download the list.";
            table = Some(Card::untitled().with(Table::default().empty(next)));
        }
        Err(problem) if problem.field.is_some() => form.refuse(&cx.query, &problem),
        Err(problem) => return Err(problem),
    }
    Ok(page.card(Card::untitled().with(form)).cards(table).into())
}

/// The tenant to review. Somebody who administers only their home has no switcher, so it is that
/// one.
fn tenant(cx: &Context, has_switcher: bool) -> Option<&TenantId> {
    match has_switcher {
        true => cx.tenant.as_ref(),
        false => cx.current_tenant(),
    }
}

async fn holders(cx: &Context) -> Result<Option<(String, Card)>, Problem> {
    let Some(permission) = cx.chosen(Kind::Permission, "permission").await? else {
        return Ok(None);
    };
    let has_switcher = cx.reaches_other_tenants().await?;
    let found = cx
        .admin
        .holders(&permission, tenant(cx, has_switcher), &cx.paging("after"))
        .await?;
    let mut table = Table::new(["User", "How", "Apps"])
        .show_column_if("Apps", found.items.iter().any(|it| !it.apps.is_empty()))
        .empty("Nobody holds this permission. Add it to a role to give it.")
        .pager(cx.pager("after", found.next.as_deref()));
    let users = found.items.iter().map(|it| EntityId::User(it.user.clone()));
    cx.load_names(users.chain(ids_in_chains(&found.items)).collect())
        .await?;
    for holder in &found.items {
        let how = how(cx, holder).await?.into_iter();
        table.row([
            cx.user_cell(holder.user.as_str()).await?,
            how.fold(Cell::default(), Cell::line),
            apps(&holder.apps).into(),
        ]);
    }
    let mut card = Card::new(format!("Holders of {permission}"));
    if has_switcher && cx.tenant.is_none() {
        card = card.hint(
            "In all your tenants together. Choose one above to see also who holds it \
             there from a tenant above, or through another tenant’s group.",
        );
    }
    Ok(Some((permission, card.with(table.sorted()))))
}

fn ids_in_chains(holders: &[Holder]) -> Vec<EntityId> {
    let chains = holders.iter().flat_map(|holder| &holder.through);
    chains.flat_map(|it| ways::ids(&ways::links(it))).collect()
}

async fn how(cx: &Context, holder: &Holder) -> Result<Vec<Cell>, Problem> {
    let mut all = Vec::new();
    for chain in &holder.through {
        all.push(ways::way(cx, &ways::links(chain)).await?);
    }
    Ok(all)
}

struct Export {
    cx: Context,
    tenant: Option<TenantId>,
    /// The last cells of each row, so that they stay with it when the file is sorted or merged.
    tenant_and_date: [String; 2],
}

impl Export {
    /// One page of CSV rows, and the cursor of the next page.
    async fn rows(&self, mut paging: Paging) -> Result<(String, Option<Paging>), Problem> {
        let (cx, permission) = (&self.cx, self.cx.query.get("permission"));
        let found = (cx.admin.holders(permission, self.tenant.as_ref(), &paging)).await?;
        cx.load_names(ids_in_chains(&found.items)).await?;
        let mut text = String::new();
        for holder in &found.items {
            let how = Vec::from_iter(how(cx, holder).await?.iter().map(Cell::plain));
            let [tenant, date] = &self.tenant_and_date;
            let cells = [
                holder.user.as_str(),
                holder.name.as_deref().unwrap_or_default(),
                holder.email.as_deref().unwrap_or_default(),
                permission,
                &apps(&holder.apps),
                &how.join("; "),
                tenant,
                date,
            ];
            text += &(cells.map(csv::value).join(",") + "\r\n");
        }
        paging.after = found.next;
        Ok((text, Some(paging).filter(|paging| paging.after.is_some())))
    }
}

pub(super) async fn export(cx: &Context) -> Result<Reply, Problem> {
    let (now, tenant) = (
        cx.admin.now(),
        tenant(cx, cx.reaches_other_tenants().await?),
    );
    let place = match tenant {
        Some(id) => cx.name(Kind::Tenant, id.as_str()).await?,
        None => "All tenants".to_owned(),
    };
    let export = Arc::new(Export {
        cx: cx.clone(),
        tenant: tenant.cloned(),
        tenant_and_date: [place, minute(now)],
    });
    let (rows, next) = export.rows(first_page(EXPORT_PAGE_SIZE)).await?;
    // Without the byte-order mark, Excel does not read it as UTF-8.
    let head = format!("\u{feff}user,name,email,permission,apps,how,tenant,date\r\n{rows}");
    // A later failure breaks the download off, so that part of a review never passes for all of it.
    let rest = stream::try_unfold(next, move |next| {
        let export = export.clone();
        async move {
            let Some(paging) = next else { return Ok(None) };
            let rows = export.rows(paging).await;
            rows.map(Some).map_err(|problem| problem.title())
        }
    });
    let body = Body::from_stream(stream::iter([Ok(head)]).chain(rest));
    let disposition = format!("attachment; filename=\"access-review-{}.csv\"", day(now));
    Ok(Reply::Csv(disposition, body))
}
