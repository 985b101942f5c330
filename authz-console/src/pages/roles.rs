//! The list of roles, and adding one.

use authz_layer::admin::EntityId;
use authz_layer::directory::CustomRole;

use crate::Part;
use crate::context::{Context, first_page};
use crate::problem::{Problem, permitted};
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Page, Reply, Table, Tone};
use crate::words::total;

/// Counting a role's holders stops here.
const MAX_COUNTED: u32 = 50;

pub(super) async fn list(cx: &Context) -> Result<Reply, Problem> {
    let found = cx
        .admin
        .find_roles(cx.query.get("q"), &cx.paging("after"))
        .await?;
    let mut table = Table::new(["Role", "Tenant", "App", "Permissions", "Holders"])
        .show_column_if(
            "Tenant",
            found.items.iter().any(|it| it.role.tenant.is_some()),
        )
        .show_column_if("App", cx.has_apps())
        .show_column_if("Holders", cx.may_read(Part::Users))
        .empty("No role matches. Try the beginning of another word.")
        .total(total(&found, "role"))
        .pager(cx.pager("after", found.next.as_deref()));
    let tenants = found.items.iter().filter_map(|it| it.role.tenant.clone());
    cx.load_names(tenants.map(EntityId::Tenant).collect())
        .await?;
    for info in &found.items {
        let (role, id) = (&info.role, info.role.id.as_str());
        let holders = match permitted(cx.admin.role_holders(id, &first_page(MAX_COUNTED)).await)? {
            Some(page) => format!(
                "{}{}",
                page.items.len(),
                if page.next.is_some() { "+" } else { "" }
            ),
            None => String::new(),
        };
        let name = Cell::from(cx.link(&role.name, "role", &[("id", id)]))
            .badge_if(!info.custom, "Built-in", Tone::Plain)
            .badge_if(
                !info.custom && info.version != 0,
                "Customised",
                Tone::Warning,
            );
        table.row([
            name.note(&role.description),
            match &role.tenant {
                Some(id) => cx.mention(Kind::Tenant, id.as_str()).await?,
                None => Cell::muted("All"),
            },
            Cell::from(role.app.as_deref().unwrap_or("All"))
                .note(role.resource.clone().unwrap_or_default()),
            format!(
                "{} of {}",
                info.permissions.len(),
                cx.policy.permissions().len()
            )
            .into(),
            holders.into(),
        ]);
    }
    let search = cx.filter("Search", [Field::search("Find a role")]);
    let page = Page::new("Roles")
        .subtitle("A role is a set of permissions that you give to users and groups.")
        .action(
            cx.may_write(Part::Roles),
            cx.link("Add a role", "new-role", &[]),
        );
    Ok(page.card(Card::untitled().with(search).with(table)).into())
}

/// What the form for a new role starts from.
async fn template(cx: &Context) -> Result<CustomRole, Problem> {
    if cx.query.text("copy").is_none() {
        return Ok(CustomRole::new(""));
    }
    let mut role = cx.admin.role(cx.query.get("copy")).await?.role;
    role.name = format!("Copy of {}", role.name);
    Ok(role)
}

pub(super) async fn new(cx: &Context) -> Result<Reply, Problem> {
    if !cx.may_write(Part::Roles) {
        return Err(Problem::closed());
    }
    let role = template(cx).await?;
    let per_app = [
        Field::text("app", "App")
            .values(role.app)
            .hint("The app that the role belongs to, if any."),
        Field::text("resource", "Resource")
            .values(role.resource)
            .hint("With an app: permissions of this resource then count only in that app."),
    ];
    let hint = "The role can be given there and below. With none, everywhere.";
    let form = (cx.post("create", "Create the role"))
        .field(Field::text("name", "Name").values([role.name]).required())
        .field(Field::text("description", "Description").values([role.description]))
        .fields(cx.tenant_field("Tenant").await?.map(|it| it.hint(hint)))
        .fields(per_app.into_iter().filter(|_| cx.has_apps()))
        .cancel(cx.link("Cancel", "roles", &[]));
    let page = Page::new("Add a role").parent(cx.link("Roles", "roles", &[]));
    let page = page
        .narrow()
        .subtitle("Name it here, then choose its permissions.");
    Ok(page.card(Card::untitled().with(form)).into())
}

pub(super) async fn create(cx: &Context) -> Result<Reply, Problem> {
    let mut role = CustomRole::new("");
    cx.form.required("name")?.clone_into(&mut role.name);
    role.description = cx.form.owned("description").unwrap_or_default();
    role.tenant = cx.chosen_exactly(Kind::Tenant, "tenant").await?;
    (role.app, role.resource) = (cx.form.owned("app"), cx.form.owned("resource"));
    let created = match cx.query.text("copy") {
        Some(_) => cx.admin.copy_role(cx.query.get("copy"), role).await?,
        None => cx.admin.create_role(role).await?,
    };
    Ok(cx.created(Kind::Role, created.role.id.as_str()))
}
