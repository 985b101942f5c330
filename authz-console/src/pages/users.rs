//! The list of users, and adding one.

use authz_layer::admin::{EntityId, UserFilter};
use authz_layer::directory::User;

use crate::Part;
use crate::context::Context;
use crate::problem::Problem;
use crate::record::Kind;
use crate::show::ties::Ties;
use crate::view::{Card, Cell, Field, Page, Reply, Table, Tone};
use crate::words::{day_or, total};

pub(super) fn name_of(user: &User) -> &str {
    (user.name.as_deref().or(user.email.as_deref())).unwrap_or(user.id.as_str())
}

/// Whether it is the provider that archived them, which may then also bring them back.
pub(super) fn is_deactivated(user: &User) -> bool {
    let by_provider = user.idp_provisioned.as_ref().and_then(|it| it.archived);
    user.archived && by_provider.is_some() && by_provider == user.credentials_ended
}

pub(super) fn badges(cell: Cell, user: &User) -> Cell {
    let state = match (user.erased, is_deactivated(user)) {
        (true, _) => "Erased",
        (_, true) => "Deactivated by the provider",
        _ => "Archived",
    };
    (cell.badge_if(user.service_account, "Service account", Tone::Plain))
        .inactive(user.archived.then_some(state))
}

async fn filter(cx: &Context) -> Result<UserFilter, Problem> {
    let mut filter = UserFilter::default();
    (filter.tenant, filter.query) = (cx.tenant.clone(), cx.query.owned("q"));
    filter.role = cx.chosen(Kind::Role, "role").await?.map(Into::into);
    filter.inactive_since = cx.query.date("inactive_since")?;
    match cx.query.get("status") {
        "active" => filter.archived = Some(false),
        "archived" => filter.archived = Some(true),
        "service" => filter.service_account = Some(true),
        _ => {}
    }
    Ok(filter)
}

pub(super) async fn list(cx: &Context) -> Result<Reply, Problem> {
    let statuses = [
        ("", "Any"),
        ("active", "Active"),
        ("archived", "Archived"),
        ("service", "Service accounts"),
    ];
    let mut form = cx.filter(
        "Search",
        [
            Field::search("Name, address or id"),
            cx.chooser(Kind::Role, "role", "Given the role"),
            Field::select("status", "Status", statuses),
        ]
        .into_iter()
        .chain((cx.may_read(Part::Users)).then(|| Field::date("inactive_since", "Not seen since"))),
    );
    let page = Page::new("Users")
        .subtitle("Open a user to see what they can do, and why.")
        .action(
            cx.may_write(Part::Users),
            cx.link("Add a user", "new-user", &[]),
        )
        .action(
            cx.may_read(Part::Users) && cx.console.invitations.is_some(),
            cx.link(
                if cx.may_write(Part::Users) {
                    "Invite"
                } else {
                    "Invitations"
                },
                "invitations",
                &[],
            ),
        );
    let table = form.catch_field_error(&cx.query, table(cx).await)?;
    Ok((page.card(Card::untitled().with(form).with_some(table))).into())
}

async fn table(cx: &Context) -> Result<Table, Problem> {
    let filter = filter(cx).await?;
    let found = cx.admin.find_users(&filter, &cx.paging("after")).await?;
    if found.items.is_empty() {
        let role = filter.role.as_ref().map(|id| id.as_str());
        cx.check_known(&[Kind::Role], "role", role).await?;
    }
    let homes = found.items.iter().filter_map(|it| it.user.tenant.clone());
    cx.load_names(homes.map(EntityId::Tenant).collect()).await?;
    let ids = Vec::from_iter((found.items.iter()).map(|it| EntityId::User(it.user.id.clone())));
    let ties = Ties::read(cx, ids.clone()).await?;
    let mut table = Table::new(["User", "Tenant", "Roles", "Groups", "Last seen"])
        .show_column_if(
            "Tenant",
            found.items.iter().any(|it| it.user.tenant.is_some()),
        )
        .show_column_if("Roles", !cx.policy.roles_via_groups_only())
        .show_column_if(
            "Groups",
            ids.iter().any(|id| !ties.of(id, Kind::Group).is_empty()),
        )
        .show_column_if("Last seen", cx.may_read(Part::Users))
        .empty("No user matches. Try fewer filters, or the beginning of another word.")
        .total(total(&found, "user"))
        .pager(cx.pager("after", found.next.as_deref()));
    for (info, id) in found.items.iter().zip(&ids) {
        let user = &info.user;
        let link = cx.link(name_of(user), "user", &[("id", user.id.as_str())]);
        table.row([
            badges(Cell::avatar(name_of(user)).and(link), user)
                .note(user.email.clone().unwrap_or_default()),
            cx.mention_tenant(user.tenant.as_ref()).await?,
            ties.summary(cx, id, Kind::Role).await?,
            ties.summary(cx, id, Kind::Group).await?,
            Cell::muted(day_or(info.last_seen, "Never")),
        ]);
    }
    Ok(table)
}

pub(super) async fn new(cx: &Context) -> Result<Reply, Problem> {
    if !cx.may_write(Part::Users) {
        return Err(Problem::closed());
    }
    let role = cx.role_chooser(&cx.abilities.assignable_roles).await?;
    let kinds = [
        ("", "A person"),
        ("service", "A service account, which uses only tokens"),
    ];
    let id = match cx.policy.has_organizations() {
        true => Field::text("id", "Id (optional)")
            .hint("Only a platform role chooses one. Invite a person instead of adding them."),
        false => Field::text("id", "Id")
            .required()
            .hint("What they sign in as. It cannot be changed."),
    };
    let form = (cx.post("create", "Add the user"))
        .field(id)
        .fields([
            Field::text("name", "Name"),
            Field::text("email", "Email address"),
        ])
        .fields(
            cx.may_write(Part::ServiceAccounts)
                .then(|| Field::select("kind", "Kind", kinds)),
        )
        .fields(cx.tenant_field("Home tenant").await?)
        .fields(role.filter(|_| !cx.policy.roles_via_groups_only()))
        .cancel(cx.link("Cancel", "users", &[]));
    let page = Page::new("Add a user")
        .narrow()
        .parent(cx.link("Users", "users", &[]));
    Ok(page.card(Card::untitled().with(form)).into())
}

pub(super) async fn create(cx: &Context) -> Result<Reply, Problem> {
    let mut user = User::new(match cx.policy.has_organizations() {
        true => cx.form.get("id").trim(),
        false => cx.form.required("id")?,
    });
    (user.name, user.email) = (cx.form.owned("name"), cx.form.owned("email"));
    user.service_account = cx.form.get("kind") == "service";
    user.tenant = cx.chosen_exactly(Kind::Tenant, "tenant").await?;
    let role: Option<String> = cx.chosen_exactly(Kind::Role, "role").await?;
    user.roles.extend(role.map(|id| id.as_str().into()));
    let created = cx.admin.create_user(user).await?;
    Ok(cx.created(Kind::User, created.record.id.as_str()))
}
