//! Deleting a tenant, from its own page or as one's organization.

use authz_layer::TenantId;
use authz_layer::admin::Admin;

use crate::Part;
use crate::context::Context;
use crate::forms::Confirmation;
use crate::problem::Problem;
use crate::view::{Card, Reply};

const WARNING: &str = "This cannot be undone. Everything below it goes too, with their roles, groups, \
                       tokens, connections and providers. Users whose home is there are archived.";

pub(crate) fn card(cx: &Context, tenant: &TenantId, name: &str) -> Result<Option<Card>, Problem> {
    let card = Card::new(format!("Delete {name}")).hint(WARNING).danger();
    let card = card.with(cx.post("delete", "Delete").inline().danger());
    Ok((cx.may_write_in(Part::TenantDeletion, Some(tenant))?).then_some(card))
}

/// `next` is where to go afterwards.
pub(crate) async fn act(
    cx: &Context,
    tenant: &TenantId,
    name: &str,
    next: String,
) -> Result<Reply, Problem> {
    let call = |admin: Admin| async move { admin.delete_tenant(tenant.as_str()).await };
    Confirmation::new(format!("Delete {name}?"), "Delete for good")
        .warning(WARNING)
        .then(cx, call, |()| Reply::Redirect(next))
        .await
}
