//! The chosen organization or project: its projects, and leaving or deleting it.

use authz_layer::TenantId;
use authz_layer::admin::{Admin, OrganizationFilter};
use authz_layer::directory::Tenant;

use super::organizations::{link, roles};
use crate::Part;
use crate::context::{Context, in_tenant};
use crate::forms::Confirmation;
use crate::parts::deletion;
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Link, Page, Reply, Table};

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let Some(tenant) = cx.current_tenant() else {
        return Ok(Reply::Redirect("organizations".to_owned()));
    };
    let (name, parent) = cx.live_tenant(tenant).await?;
    let above = match &parent {
        Some(id) => Link::new(
            cx.name(Kind::Tenant, id.as_str()).await?,
            in_tenant("organization", id, ""),
        ),
        None => Link::new("Your organizations", "organizations"),
    };
    let keys = cx.link("Your API tokens", "account", &[("tab", "credentials")]);
    let page = Page::new(&*name)
        .parent(above)
        .link(cx.may_write(Part::Tokens), keys)
        .link(
            cx.may_read(Part::Members),
            cx.link("Members", "members", &[]),
        )
        .cards(projects(cx, tenant, parent.is_none()).await?)
        .cards(leaving(cx, tenant, &name).await?)
        .cards(deletion::card(cx, tenant, &name)?);
    Ok(page.into())
}

async fn projects(cx: &Context, tenant: &TenantId, is_top: bool) -> Result<Option<Card>, Problem> {
    let mut filter = OrganizationFilter::default();
    filter.parent = Some(tenant.clone());
    let paging = cx.paging_by_id("after");
    let found = cx.admin.organizations(&filter, &paging).await?;
    if found.items.is_empty() && !is_top {
        return Ok(None);
    }
    let mut table = Table::new(["Project", "Your roles"])
        .empty(match cx.may_write(Part::Tenants) {
            true => "No projects yet. Add one below.",
            false => "You have a role in no project yet.",
        })
        .pager(cx.pager("after", found.next.as_deref()));
    for it in &found.items {
        table.row([link(it).into(), roles(cx, it).await?]);
    }
    let form = (cx.post("add-project", "Add the project").inline())
        .field(Field::text("name", "Name of a new project").required());
    let card = Card::new("Projects").hint("A role in the organization applies in each of them.");
    let card = card.with(table.sorted());
    Ok(Some(
        card.with_some(cx.may_write(Part::Tenants).then_some(form)),
    ))
}

/// The card with which a member leaves, or the reason that they cannot.
async fn leaving(cx: &Context, tenant: &TenantId, name: &str) -> Result<Option<Card>, Problem> {
    let card = Card::new(format!("Leave {name}"));
    let trial = cx
        .dry_run_admin()
        .remove_tenant_member(tenant.as_str(), cx.me())
        .await;
    Ok(match trial.map_err(Problem::from) {
        Ok(_) => Some(
            card.hint("You lose your roles and groups here, and the tokens that are bound here.")
                .with(cx.post("leave", "Leave").inline()),
        ),
        Err(problem) if problem.status == 404 => None,
        Err(problem) if problem.is_about_input() => {
            let why = cx.reworded(problem).await.message;
            Some(card.with(Cell::muted(format!("You cannot leave now. {why}"))))
        }
        Err(problem) => return Err(problem),
    })
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let tenant = cx.current_tenant().ok_or_else(Problem::unknown_form)?;
    let (name, parent) = cx.live_tenant(tenant).await?;
    match cx.action() {
        "add-project" => {
            let mut project = Tenant::new("");
            project.name = Some(cx.form.required("name")?.to_owned());
            project.parent = Some(tenant.clone());
            let id = cx.admin.create_tenant(project).await?.record.id;
            Ok(Reply::Redirect(in_tenant("organization", &id, "created")))
        }
        "leave" => {
            let call = |admin: Admin| async move {
                admin.remove_tenant_member(tenant.as_str(), cx.me()).await
            };
            let left = |_| Reply::Redirect("organizations?done=left".to_owned());
            Confirmation::new(format!("Leave {name}?"), "Leave")
                .warning("Only its administrators can bring you back. Your tokens that are bound there end for good.")
                .then(cx, call, left)
                .await
        }
        "delete" => {
            let next = match &parent {
                Some(id) => in_tenant("organization", id, "deleted"),
                None => "organizations?done=deleted".to_owned(),
            };
            deletion::act(cx, tenant, &name, next).await
        }
        _ => Err(Problem::unknown_form()),
    }
}
