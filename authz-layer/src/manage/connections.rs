use std::time::Duration;

use authz_core::policy::Part;
use serde::Deserialize;

use super::edit::{Given, NoFields};
use super::extract::{Answer, Body, Editor, Ids, Query, TenantListing, created, done, ok};
use super::gate::{Parts, Reads, Writes};
use super::responses::RevealedConnection;
use crate::admin::provisioning::{MintedConnectionToken, NewConnection, SubjectMapping};
use crate::refusal::Rejection;
use crate::routing::{Router, get, post};
use crate::{Caller, RoleId, TenantId};

struct Provisioning;

impl Parts for Provisioning {
    const PARTS: &[Part] = &[Part::Provisioning];
}

/// `/connections`: the identity providers that may [push users and groups](crate::admin::provisioning).
///
/// [`router`](super::router) leaves them out, since they are of use only beside a SCIM endpoint.
pub fn connections<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/connections", get(list).post(create))
        .route(
            "/connections/{connection}",
            get(show).patch(update).delete(delete),
        )
        .route("/connections/{connection}/rotate", post(rotate))
}

async fn list(
    _: Reads<Provisioning>,
    caller: Caller,
    Query(query): Query<TenantListing>,
) -> Answer {
    let (tenant, paging) = (query.tenant.as_ref(), query.paging());
    ok(caller.admin().connections(tenant, &paging).await?)
}

async fn show(_: Reads<Provisioning>, caller: Caller, Ids([id]): Ids<1>) -> Answer {
    ok(caller.admin().connection(&id).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewConnectionBody {
    name: String,
    issuer: String,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<TenantId>))]
    tenant: Given<TenantId>,
    #[serde(default)]
    roles: Vec<RoleId>,
    #[serde(default)]
    subject: SubjectMapping,
}

async fn create(
    _: Writes<Provisioning>,
    caller: Editor,
    Body(body): Body<NewConnectionBody>,
) -> Answer {
    let mut new = NewConnection::new(body.name, body.issuer).subject(body.subject);
    new = (body.tenant.or_home(&caller).into_iter()).fold(new, NewConnection::tenant);
    new = body.roles.into_iter().fold(new, NewConnection::role);
    reveal(&caller.admin().create_connection(new).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct ConnectionEdit {
    roles: Option<Vec<RoleId>>,
    subject: Option<SubjectMapping>,
}

async fn update(
    _: Writes<Provisioning>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(ConnectionEdit { roles, subject }): Body<ConnectionEdit>,
) -> Answer {
    if roles.is_none() && subject.is_none() {
        return Err(Rejection::invalid("roles", "give it, or `subject`"));
    }
    ok(caller
        .admin()
        .update_connection(&id, roles, subject)
        .await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct ConnectionRotation {
    #[serde(default)]
    overlap_seconds: u64,
}

async fn rotate(
    _: Writes<Provisioning>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(rotation): Body<ConnectionRotation>,
) -> Answer {
    let overlap = Duration::from_secs(rotation.overlap_seconds);
    reveal(&caller.admin().rotate_connection(&id, overlap).await?)
}

async fn delete(
    _: Writes<Provisioning>,
    caller: Editor,
    Ids([id]): Ids<1>,
    _: Body<NoFields>,
) -> Answer {
    caller.admin().delete_connection(&id).await.and_then(done)
}

fn reveal(issued: &MintedConnectionToken) -> Answer {
    created(RevealedConnection {
        token: issued.expose_secret(),
        connection: issued.connection(),
    })
}
