//! The tree of tenants, their modules, and the outsiders who hold a role in one.

use std::collections::BTreeSet;

use authz_layer::admin::{Admin, EntityId};
use authz_layer::directory::Tenant;

use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::parts::deletion;
use crate::problem::{Problem, permitted};
use crate::record::{Kind, is_generated};
use crate::view::{Card, Cell, Field, Page, Reply, Table};
use crate::words::total;

/// How many of the tenants above one are named.
const MAX_DEPTH: usize = 8;

fn name_of(tenant: &Tenant) -> &str {
    tenant.name.as_deref().unwrap_or(tenant.id.as_str())
}

fn modules(cx: &Context) -> BTreeSet<&str> {
    cx.policy
        .permissions()
        .iter()
        .filter_map(|it| it.module())
        .collect()
}

/// The tenants above one, from the top down, as far as the caller may see.
async fn ancestry(cx: &Context, tenant: &Tenant) -> Result<Cell, Problem> {
    let (mut cell, mut next) = (None::<Cell>, tenant.parent.clone());
    for _ in 0..MAX_DEPTH {
        let Some(id) = next else { break };
        let above = cx.mention(Kind::Tenant, id.as_str()).await?;
        cell = Some(
            cell.into_iter()
                .fold(above, |above, below| above.and(Cell::muted("›")).and(below)),
        );
        next = (cx.named(Kind::Tenant, id.as_str()).await?).and_then(|it| it.tenant);
    }
    Ok(cell.unwrap_or_else(|| Cell::muted("Top level")))
}

pub(super) async fn list(cx: &Context) -> Result<Reply, Problem> {
    let found = cx
        .admin
        .find_tenants(cx.query.get("q"), &cx.paging("after"))
        .await?;
    let mut table = Table::new(["Tenant", "Belongs to", "Modules"])
        .show_column_if("Modules", !modules(cx).is_empty())
        .empty(match cx.query.text("q") {
            Some(_) => "No tenant matches. Try the beginning of another word.",
            None => "No tenants yet. Add one for each customer or organization.",
        })
        .total(total(&found, "tenant"))
        .pager(cx.pager("after", found.next.as_deref()));
    let parents = found.items.iter().filter_map(|it| it.record.parent.clone());
    cx.load_names(parents.map(EntityId::Tenant).collect())
        .await?;
    for versioned in &found.items {
        let tenant = &versioned.record;
        let link = cx.link(name_of(tenant), "tenant", &[("id", tenant.id.as_str())]);
        table.row([
            link.into(),
            ancestry(cx, tenant).await?,
            Cell::codes(&tenant.modules),
        ]);
    }
    let page = Page::new("Tenants")
        .subtitle("A role in a tenant also applies in the tenants below it.")
        .action(
            cx.may_write(Part::Tenants),
            cx.link("Add a tenant", "new-tenant", &[]),
        );
    let search = cx.filter("Search", [Field::search("Find a tenant")]);
    Ok(page.card(Card::untitled().with(search).with(table)).into())
}

fn fields(cx: &Context, tenant: &Tenant) -> Vec<Field> {
    let mut all = modules(cx);
    all.extend(tenant.modules.iter().map(String::as_str));
    let modules = Field::checkboxes("modules", "Modules", all.iter().map(|it| (it, it)))
        .values(&tenant.modules)
        .hint("Its custom roles can give the permissions of these.");
    let mut fields = vec![
        Field::text("name", "Name")
            .values([name_of(tenant)])
            .required(),
        cx.chooser(Kind::Tenant, "parent", "Belongs to")
            .values(&tenant.parent),
    ];
    fields.extend((!all.is_empty()).then_some(modules));
    fields
}

async fn read_fields(cx: &Context, tenant: &mut Tenant) -> Result<(), Problem> {
    let name = cx.form.required("name")?;
    if cx.form.changes("name", Some(name_of(tenant)))? {
        tenant.name = Some(name.to_owned());
    }
    if (cx.form).changes("parent", tenant.parent.as_ref().map(|id| id.as_str()))? {
        tenant.parent = cx.chosen_exactly(Kind::Tenant, "parent").await?;
    }
    tenant.modules = cx.form.apply_checkboxes("modules", &tenant.modules);
    Ok(())
}

pub(super) async fn new(cx: &Context) -> Result<Reply, Problem> {
    if !cx.may_write(Part::Tenants) {
        return Err(Problem::closed());
    }
    let mut blank = Tenant::new("");
    blank.parent = cx.current_tenant().cloned();
    let id = Field::text("id", "Id (optional)").hint("Without one it gets a random id.");
    let mut tried = Tenant::new(&*cx.nonce);
    tried.parent.clone_from(&blank.parent);
    let may_choose = cx.dry_run_succeeds(|admin| async move { admin.create_tenant(tried).await });
    let id = may_choose.await?.then_some(id);
    let form = cx
        .post("create", "Create the tenant")
        .fields(fields(cx, &blank))
        .fields(id);
    let page = Page::new("Add a tenant")
        .narrow()
        .parent(cx.link("Tenants", "tenants", &[]));
    Ok(page
        .card(Card::untitled().with(form.cancel(cx.link("Cancel", "tenants", &[]))))
        .into())
}

pub(super) async fn create(cx: &Context) -> Result<Reply, Problem> {
    let mut tenant = Tenant::new(cx.form.get("id").trim());
    read_fields(cx, &mut tenant).await?;
    let created = cx.admin.create_tenant(tenant).await?;
    Ok(cx.created(Kind::Tenant, created.record.id.as_str()))
}

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let stored = cx.admin.tenant(cx.id()).await?;
    let tenant = &stored.record;
    let mut page = Page::new(name_of(tenant))
        .parent(cx.link("Tenants", "tenants", &[]))
        .link(cx.may_read(Part::Audit), cx.history());
    let tab;
    (page.tabs, tab) = cx.tabs(&[("overview", "Overview"), ("settings", "Settings")]);
    if !cx.may_write_in(Part::Tenants, Some(&tenant.id))? {
        page.tabs.clear();
    } else if tab == "settings" {
        let form = (cx.post("settings", "Review and save")).editing(fields(cx, tenant));
        return Ok(page.card(Card::untitled().with(form)).into());
    }
    let mut facts =
        Vec::from_iter((!is_generated(cx.id())).then(|| ("Id", Cell::codes([&tenant.id]))));
    facts.push(("Belongs to", ancestry(cx, tenant).await?));
    facts.push(("Modules", Cell::codes(&tenant.modules)));
    let children = cx
        .admin
        .child_tenants(&tenant.id, &cx.paging("below"))
        .await?;
    let mut below = Table::new(["Tenant", "Modules"])
        .empty("None yet. A tenant appears here once it belongs to this one.")
        .pager(cx.pager("below", children.next.as_deref()));
    for child in &children.items {
        let link = cx.link(name_of(child), "tenant", &[("id", child.id.as_str())]);
        below.row([link.into(), Cell::codes(&child.modules)]);
    }
    let page = page
        .card(Card::untitled().with(facts))
        .card(Card::new("Tenants below").with(below));
    let page = page.cards(outsiders(cx, tenant).await?);
    Ok((page.cards(deletion::card(cx, &tenant.id, name_of(tenant))?)).into())
}

async fn outsiders(cx: &Context, tenant: &Tenant) -> Result<Option<Card>, Problem> {
    let Some(found) = permitted(cx.admin.outsiders(&tenant.id, &cx.paging("after")).await)? else {
        return Ok(None);
    };
    let mut table = Table::new(["User", "Roles here"])
        .empty("Nobody from another tenant is given a role here directly. One is given on the user’s page.")
        .pager(cx.pager("after", found.next.as_deref()));
    let users = found.items.iter().map(|it| EntityId::User(it.id.clone()));
    cx.load_names(users.collect()).await?;
    for user in &found.items {
        let mut roles = Cell::default();
        for binding in &user.roles {
            if binding.tenant.as_ref() == Some(&tenant.id) {
                let has_ended = binding.until.is_some_and(|end| end <= cx.admin.now());
                let role = cx.mention(Kind::Role, binding.role.as_str()).await?;
                roles = roles.line(role.inactive(has_ended.then_some("Ended")));
            }
        }
        table.row([cx.user_cell(user.id.as_str()).await?, roles]);
    }
    let hint = "They are at home elsewhere, and are given a role in this tenant. The review also finds those who have one through a group.";
    Ok(Some(Card::new("Outsiders").hint(hint).with(table.sorted())))
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let stored = cx.admin.tenant(cx.id()).await?;
    if cx.action() == "delete" {
        let (tenant, next) = (&stored.record, "tenants?done=deleted".to_owned());
        return deletion::act(cx, &tenant.id, name_of(tenant), next).await;
    }
    let (mut draft, version) = (stored.record, cx.form.version_or(stored.version)?);
    read_fields(cx, &mut draft).await?;
    let draft = &draft;
    let save = |admin: Admin| async move {
        (admin.update_tenant(cx.id(), version, |tenant| tenant.clone_from(draft))).await
    };
    let parent = match &draft.parent {
        Some(id) => cx.mention(Kind::Tenant, id.as_str()).await?,
        None => Cell::muted("Top level"),
    };
    let question = Confirmation::new(format!("Save the tenant {}?", name_of(draft)), "Save");
    question
        .fact("Belongs to", parent)
        .fact("Modules", Cell::codes(&draft.modules))
        .resolved("parent", draft.parent.as_ref())
        .save(cx, save)
        .await
}
