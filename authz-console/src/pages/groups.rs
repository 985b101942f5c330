//! The list of groups, and adding one.

use authz_layer::admin::EntityId;
use authz_layer::directory::Group;

use crate::Part;
use crate::context::Context;
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::ties::Ties;
use crate::view::{Card, Cell, Field, Page, Reply, Table};
use crate::words::total;

pub(super) fn name_of(group: &Group) -> &str {
    group.name.as_deref().unwrap_or(group.id.as_str())
}

pub(super) async fn list(cx: &Context) -> Result<Reply, Problem> {
    let found = cx
        .admin
        .find_groups(cx.tenant.as_ref(), cx.query.get("q"), &cx.paging("after"))
        .await?;
    let groups = || found.items.iter().map(|it| &it.record);
    let mut table = Table::new(["Group", "Tenant", "Roles", "Apps", "Provider’s group"])
        .show_column_if("Tenant", groups().any(|it| it.tenant.is_some()))
        .show_column_if("Apps", groups().any(|it| it.bound_to.is_some()))
        .show_column_if("Provider’s group", groups().any(|it| it.external.is_some()))
        .empty(match cx.query.text("q") {
            Some(_) => "No group matches. Try the beginning of another word.",
            None => "No groups yet. Add one to give roles to several people at once.",
        })
        .total(total(&found, "group"))
        .pager(cx.pager("after", found.next.as_deref()));
    let ids = Vec::from_iter(groups().map(|it| EntityId::Group(it.id.clone())));
    cx.load_names(ids.clone()).await?;
    let ties = Ties::read(cx, ids.clone()).await?;
    for (versioned, id) in found.items.iter().zip(&ids) {
        let group = &versioned.record;
        table.row([
            cx.link(name_of(group), "group", &[("id", group.id.as_str())])
                .into(),
            cx.mention_tenant(group.tenant.as_ref()).await?,
            ties.summary(cx, id, Kind::Role).await?,
            Cell::codes(group.bound_to.iter().flatten()),
            Cell::codes(&group.external),
        ]);
    }
    let page = Page::new("Groups")
        .subtitle("The members of a group have its roles.")
        .action(
            cx.may_write(Part::Groups),
            cx.link("Add a group", "new-group", &[]),
        );
    let search = cx.filter("Search", [Field::search("Find a group")]);
    Ok(page.card(Card::untitled().with(search).with(table)).into())
}

fn typed_apps(group: &Group) -> Option<String> {
    group.bound_to.as_ref().map(|apps| apps.join(", "))
}

/// The fields of a new group, and of a stored one's settings.
pub(super) fn fields(cx: &Context, group: &Group) -> Vec<Field> {
    let apps = Field::text("bound_to", "Apps")
        .values(typed_apps(group))
        .hint("Its roles count only in these. Put commas between them, or enter * for all.");
    let mut fields = vec![
        Field::text("name", "Name")
            .values([name_of(group)])
            .required(),
        Field::text("external", "Group at the identity provider")
            .values(&group.external)
            .hint("Its members there are members here too."),
    ];
    fields.extend((cx.has_apps() || group.bound_to.is_some()).then_some(apps));
    fields
}

pub(super) fn read_fields(cx: &Context, group: &mut Group) -> Result<(), Problem> {
    let name = cx.form.required("name")?;
    if cx.form.changes("name", Some(name_of(group)))? {
        group.name = Some(name.to_owned());
    }
    if cx.form.changes("external", group.external.as_deref())? {
        group.external = cx.form.owned("external");
    }
    // An emptied list makes the group apply in no app. That is safer than `None`, which applies to
    // requests from no app.
    if cx.form.changes("bound_to", typed_apps(group).as_deref())? {
        group.bound_to = Some(cx.form.list("bound_to"));
    }
    Ok(())
}

pub(super) async fn new(cx: &Context) -> Result<Reply, Problem> {
    if !cx.may_write(Part::Groups) {
        return Err(Problem::closed());
    }
    let form = (cx.post("create", "Create the group"))
        .fields(fields(cx, &Group::new("")))
        .fields(cx.tenant_field("Tenant").await?)
        .cancel(cx.link("Cancel", "groups", &[]));
    let page = Page::new("Add a group")
        .narrow()
        .parent(cx.link("Groups", "groups", &[]));
    Ok(page.card(Card::untitled().with(form)).into())
}

pub(super) async fn create(cx: &Context) -> Result<Reply, Problem> {
    let mut group = Group::new("");
    read_fields(cx, &mut group)?;
    group.tenant = cx.chosen_exactly(Kind::Tenant, "tenant").await?;
    let created = cx.admin.create_group(group).await?;
    Ok(cx.created(Kind::Group, created.record.id.as_str()))
}
