use authz_core::admin::Editor as Lists;
use serde::Deserialize;

use super::edit::{Given, ListEdit};
use super::extract::{Answer, Body, Editor, Ids, Query, Search, created, ok};
use super::gate::{Reads, Tenants, Writes};
use crate::admin::Versioned;
use crate::directory::Tenant;
use crate::routing::{Router, get};
use crate::{Caller, TenantId};

/// `/tenants`: the tree, and each tenant's modules.
pub fn tenants<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/tenants", get(list).post(create))
        .route("/tenants/{tenant}", get(show).patch(update))
}

async fn list(_: Reads<Tenants>, caller: Caller, Query(query): Query<Search>) -> Answer {
    let q = query.q.as_deref().unwrap_or_default();
    let mut paging = query.paging();
    paging.by_name = query.by_name.unwrap_or_default();
    ok(caller.admin().find_tenants(q, &paging).await?.map(shown))
}

async fn show(_: Reads<Tenants>, caller: Caller, Ids([id]): Ids<1>) -> Answer {
    ok(shown(caller.admin().tenant(&id).await?))
}

/// Its provider belongs to the part `providers`, which has routes of its own.
fn shown(mut tenant: Versioned<Tenant>) -> Versioned<Tenant> {
    tenant.record.provider = None;
    tenant
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewTenant {
    #[serde(default)]
    id: String,
    name: Option<String>,
    parent: Option<TenantId>,
    #[serde(default)]
    modules: Vec<String>,
}

async fn create(_: Writes<Tenants>, caller: Editor, Body(new): Body<NewTenant>) -> Answer {
    let mut tenant = Tenant::new(new.id);
    tenant.name = new.name;
    (tenant.parent, tenant.modules) = (new.parent, new.modules);
    created(caller.admin().create_tenant(tenant).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct TenantEdit {
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<String>))]
    name: Given<String>,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<TenantId>))]
    parent: Given<TenantId>,
    #[serde(default)]
    modules: ListEdit<String>,
    version: Option<u64>,
}

async fn update(
    _: Writes<Tenants>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(edit): Body<TenantEdit>,
) -> Answer {
    edit.modules.needs(edit.version, &caller)?;
    let apply = |tenant: &mut Tenant, lists: Lists<'_>| {
        edit.name.apply(&mut tenant.name);
        edit.parent.apply(&mut tenant.parent);
        let modules = edit.modules.replace(&mut tenant.modules);
        modules.map_or(Ok(()), |delta| lists.modules(tenant, delta))
    };
    let edited = caller.admin().edit_tenant(&id, edit.version, apply).await?;
    ok(shown(edited))
}
