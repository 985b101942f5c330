//! The API tokens that are bound to a tenant, whoever owns them.

use authz_layer::admin::Admin;

use crate::Part;
use crate::context::Context;
use crate::parts::tokens;
use crate::problem::Problem;
use crate::record::Kind;
use crate::view::{Card, Cell, Page, Reply, Table};

pub(super) async fn show(cx: &Context) -> Result<Reply, Problem> {
    let Some(tenant) = cx.current_tenant() else {
        let form = super::menu::switch_form(cx, "tokens");
        let card = Card::untitled().hint("Choose the tenant whose tokens you want to see.");
        return Ok(Page::new("API tokens")
            .narrow()
            .card(card.with(form))
            .into());
    };
    let found = (cx.admin.tenant_tokens(tenant.as_str(), &cx.paging("after"))).await?;
    let headings = [
        "Token",
        "Owner",
        "Scopes",
        "Limits",
        "Last used",
        "Expires",
        "",
    ];
    let mut table = Table::new(headings)
        .empty("No token is bound to this tenant, or to one below it.")
        .pager(cx.pager("after", found.next.as_deref()));
    tokens::load_names(cx, &found.items).await?;
    for token in &found.items {
        let [name, rest @ ..] = tokens::cells(cx, token).await?;
        let owner = cx.user_cell(token.user.as_str()).await?;
        let revoke = tokens::button(cx, token, "revoke-token", "Revoke");
        let may_revoke = cx.may_write_in(Part::TenantTokens, token.tenant.as_ref())?;
        let revoke = Cell::button(may_revoke, revoke, &token.name);
        table.row([name, owner].into_iter().chain(rest).chain([revoke]));
    }
    let name = cx.name(Kind::Tenant, tenant.as_str()).await?;
    let page = Page::new("API tokens").subtitle(format!(
        "Those that are bound to {name}, or to a tenant below it. A token that is bound to no \
         tenant works wherever its owner does, and is on its owner’s page."
    ));
    Ok(page.card(Card::untitled().with(table.sorted())).into())
}

pub(super) async fn act(cx: &Context) -> Result<Reply, Problem> {
    let tenant = cx
        .current_tenant()
        .filter(|_| cx.action() == "revoke-token");
    let (tenant, id) = (
        tenant.ok_or_else(Problem::unknown_form)?,
        cx.form.get("token"),
    );
    let call = |admin: Admin| async move { admin.revoke_tenant_token(tenant.as_str(), id).await };
    tokens::revocation(cx).save(cx, call).await
}
