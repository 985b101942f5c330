use authz_core::policy::Part;
use serde::Deserialize;

use super::edit::NoFields;
use super::extract::{Answer, Body, Editor, Ids, Query, TenantListing, created, done, ok};
use super::gate::{Parts, Reads, Writes};
use crate::admin::{NewProvider, Preset, ProviderEdit};
use crate::routing::{Router, get};
use crate::{Caller, RoleId, TenantId};

struct Providers;

impl Parts for Providers {
    const PARTS: &[Part] = &[Part::Providers];
}

/// `/providers`: each tenant's [own identity provider](crate::admin::Provider).
///
/// [`router`](super::router) leaves them out, since they need
/// [`Builder::tenant_providers`](crate::Builder::tenant_providers).
pub fn providers<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/providers", get(list).post(create))
        .route(
            "/providers/{provider}",
            get(show).patch(update).delete(delete),
        )
}

async fn list(_: Reads<Providers>, caller: Caller, Query(query): Query<TenantListing>) -> Answer {
    let (tenant, paging) = (query.tenant.as_ref(), query.paging());
    ok(caller.admin().providers(tenant, &paging).await?)
}

async fn show(_: Reads<Providers>, caller: Caller, Ids([id]): Ids<1>) -> Answer {
    ok(caller.admin().provider(&id).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewProviderBody {
    tenant: TenantId,
    name: String,
    issuer: String,
    client_id: String,
    client_secret: String,
    #[serde(default)]
    preset: Preset,
    #[serde(default)]
    roles: Vec<RoleId>,
}

async fn create(_: Writes<Providers>, caller: Editor, Body(body): Body<NewProviderBody>) -> Answer {
    let new = NewProvider::new(body.tenant, body.name, body.issuer)
        .client(body.client_id, body.client_secret)
        .preset(body.preset);
    let new = body.roles.into_iter().fold(new, NewProvider::role);
    created(caller.admin().create_provider(new).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct ProviderEditBody {
    name: Option<String>,
    issuer: Option<String>,
    client_id: Option<String>,
    client_secret: Option<String>,
    preset: Option<Preset>,
    roles: Option<Vec<RoleId>>,
}

async fn update(
    _: Writes<Providers>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(edit): Body<ProviderEditBody>,
) -> Answer {
    let edit = ProviderEdit {
        name: edit.name,
        issuer: edit.issuer,
        client_id: edit.client_id,
        client_secret: edit.client_secret.map(Into::into),
        preset: edit.preset,
        roles: edit.roles,
    };
    ok(caller.admin().update_provider(&id, edit).await?)
}

async fn delete(
    _: Writes<Providers>,
    caller: Editor,
    Ids([id]): Ids<1>,
    _: Body<NoFields>,
) -> Answer {
    caller.admin().delete_provider(&id).await.and_then(done)
}
