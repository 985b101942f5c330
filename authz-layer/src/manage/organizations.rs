use serde::Deserialize;

use super::edit::{Bound, ListEdit, NoFields, bindings};
use super::extract::{
    Answer, Body, Editor, Ids, OrganizationListing, Query, Search, created, done, ok,
};
use super::gate::{Belongs, Founds, Joins, OfMembers, TenantDeletion, Writes};
use super::responses::Remaining;
use crate::Caller;
use crate::admin::OrganizationFilter;
use crate::routing::{Router, delete, get, patch, post};

/// `/organizations`, a tenant's `/members`, accepting an invitation, and deleting a tenant.
///
/// All but the last need `[organizations]` in the policy. To make invitations, also mount
/// [`invitations`](super::invitations).
pub fn organizations<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/organizations", get(list).post(found))
        .route("/tenants/{tenant}", delete(delete_tenant))
        .route("/tenants/{tenant}/members", get(members))
        .route(
            "/tenants/{tenant}/members/{user}",
            patch(update).delete(remove),
        )
        .route("/invitations/accept", post(accept))
}

async fn list(_: Belongs, caller: Caller, Query(query): Query<OrganizationListing>) -> Answer {
    let (paging, parent, permission) = (query.paging(), query.parent, query.permission);
    let filter = OrganizationFilter { parent, permission };
    ok(caller.admin().organizations(&filter, &paging).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewOrganization {
    name: String,
}

async fn found(_: Founds, caller: Editor, Body(new): Body<NewOrganization>) -> Answer {
    created(caller.admin().found_organization(&new.name).await?)
}

async fn delete_tenant(
    _: Writes<TenantDeletion>,
    caller: Editor,
    Ids([id]): Ids<1>,
    _: Body<NoFields>,
) -> Answer {
    caller.admin().delete_tenant(&id).await.and_then(done)
}

async fn members(
    _: OfMembers<false>,
    caller: Caller,
    Ids([tenant]): Ids<1>,
    Query(query): Query<Search>,
) -> Answer {
    let (q, mut paging) = (query.q.as_deref().unwrap_or_default(), query.paging());
    paging.by_name = query.by_name.unwrap_or_default();
    ok(caller.admin().tenant_members(&tenant, q, &paging).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct MemberEdit {
    #[cfg_attr(feature = "utoipa", schema(value_type = RoleChanges))]
    roles: ListEdit<Bound>,
}

/// The roles to give, and those to take away. A whole new list is refused.
#[cfg(feature = "utoipa")]
#[derive(utoipa::ToSchema)]
#[schema(as = AuthzRoleEdit)]
#[allow(dead_code)]
pub(super) struct RoleChanges(super::edit::ListChanges<Bound>);

async fn update(
    _: OfMembers<true>,
    caller: Editor,
    Ids([tenant, user]): Ids<2>,
    Body(edit): Body<MemberEdit>,
) -> Answer {
    let [add, remove] = edit.roles.into_delta("roles", &caller)?.map(bindings);
    ok(caller
        .admin()
        .update_tenant_member(&tenant, &user, add, remove)
        .await?)
}

/// Anybody may remove themselves.
async fn remove(
    _: Belongs,
    caller: Editor,
    Ids([tenant, user]): Ids<2>,
    _: Body<NoFields>,
) -> Answer {
    let remaining_roles = caller.admin().remove_tenant_member(&tenant, &user).await?;
    ok(Remaining { remaining_roles })
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct Acceptance {
    secret: String,
}

async fn accept(_: Joins, caller: Editor, Body(accepted): Body<Acceptance>) -> Answer {
    ok(caller.admin().accept_invitation(&accepted.secret).await?)
}
