//! The list of connections through which identity providers push users, and adding one.

use authz_layer::admin::EntityId;
use authz_layer::admin::provisioning::{NewConnection, SubjectMapping};

use super::connection::{
    chosen_subject, issuer_words, last_error, last_request, shown_once, state, subject_field,
};
use crate::Part;
use crate::context::Context;
use crate::parts::conferrable::role_field;
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Card, Cell, Field, Page, Reply, Table};

pub(super) async fn list(cx: &Context) -> Result<Reply, Problem> {
    let found = (cx.admin)
        .connections(cx.tenant.as_ref(), &cx.paging("after"))
        .await?;
    let mut table = Table::new(["Connection", "Tenant", "Last request", "Last error"])
        .show_column_if("Tenant", found.items.iter().any(|it| it.tenant.is_some()))
        .empty("No identity provider is connected yet.")
        .pager(cx.pager("after", found.next.as_deref()));
    let tenants = found.items.iter().filter_map(|it| it.tenant.clone());
    cx.load_names(tenants.map(EntityId::Tenant).collect())
        .await?;
    for connection in &found.items {
        let link = cx.link(&*connection.name, "connection", &[("id", &connection.id)]);
        table.row([
            Cell::from(link)
                .inactive(state(connection))
                .note(issuer_words(&connection.issuer)),
            cx.mention_tenant(connection.tenant.as_ref()).await?,
            last_request(connection),
            last_error(cx, connection).await?,
        ]);
    }
    let page = Page::new("Provisioning")
        .subtitle(
            "An identity provider adds users and groups, and ends the access of those who leave.",
        )
        .card(Card::untitled().with(table.sorted()));
    if !cx.may_write(Part::Provisioning) {
        return Ok(page.into());
    }
    let card = Card::new("Connect a provider");
    let issuers = cx.admin.connectable_issuers(cx.current_tenant()).await?;
    if issuers.is_empty() {
        let why = match cx.may_write(Part::Providers) {
            true => "First add your identity provider, under Sign-in.",
            false => {
                "There is no identity provider that you may connect here. Ask whoever runs the application."
            }
        };
        return Ok(page.card(card.text(why)).into());
    }
    let form = (cx.post("create", "Create the connection"))
        .field(Field::text("name", "Name").required())
        .field(Field::select(
            "issuer",
            "Where its users sign in",
            issuers.iter().map(|it| (it, issuer_words(it))),
        ))
        .field(subject_field(SubjectMapping::default()))
        .fields(role_field(cx, cx.current_tenant(), &[]).await?);
    let card = match cx.current_tenant() {
        Some(id) => card.hint(format!(
            "Its users will belong to {}.",
            cx.name(Kind::Tenant, id.as_str()).await?
        )),
        None => card,
    };
    Ok(page.card(card.with(form)).into())
}

pub(super) async fn create(cx: &Context) -> Result<Reply, Problem> {
    let new = NewConnection::new(cx.form.required("name")?, cx.form.get("issuer"));
    let new = new.subject(chosen_subject(cx));
    let new = cx
        .current_tenant()
        .into_iter()
        .fold(new, NewConnection::tenant);
    let new = cx.form.all("roles").fold(new, NewConnection::role);
    Ok(shown_once(cx, &cx.admin.create_connection(new).await?))
}
