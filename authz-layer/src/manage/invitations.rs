use serde::Deserialize;

use super::edit::{Bound, Given, NoFields, bindings};
use super::extract::{Answer, Body, Editor, Ids, Query, TenantListing, created, done, ok};
use super::gate::{Inviters, Reads, Writes};
use super::responses::RevealedInvitation;
use crate::admin::NewInvitation;
use crate::routing::{Router, delete, get};
use crate::{Caller, GroupId, TenantId, Timestamp};

/// `/invitations`: links through which people get roles. One that names an `issuer` is accepted by
/// signing in there, and any other at a route of [`organizations`](super::organizations).
///
/// [`router`](super::router) leaves them out, so that a feature adds no route unasked.
pub fn invitations<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/invitations", get(list).post(invite))
        .route("/invitations/{invitation}", delete(revoke))
}

async fn list(_: Reads<Inviters>, caller: Caller, Query(query): Query<TenantListing>) -> Answer {
    let (tenant, paging) = (query.tenant.as_ref(), query.paging());
    ok(caller.admin().invitations(tenant, &paging).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewInvitationBody {
    #[serde(default)]
    issuer: String,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<TenantId>))]
    tenant: Given<TenantId>,
    #[serde(default)]
    roles: Vec<Bound>,
    #[serde(default)]
    groups: Vec<GroupId>,
    expires: Option<Timestamp>,
}

async fn invite(
    _: Writes<Inviters>,
    caller: Editor,
    Body(body): Body<NewInvitationBody>,
) -> Answer {
    let mut new = NewInvitation::new(body.issuer);
    new = body
        .tenant
        .or_home(&caller)
        .into_iter()
        .fold(new, NewInvitation::tenant);
    new = bindings(body.roles)
        .into_iter()
        .fold(new, NewInvitation::role);
    new = body.groups.into_iter().fold(new, NewInvitation::group);
    new = body.expires.into_iter().fold(new, NewInvitation::expires);
    let issued = caller.admin().invite(new).await?;
    created(RevealedInvitation {
        secret: issued.expose_secret(),
        invitation: issued.invitation(),
    })
}

async fn revoke(
    _: Writes<Inviters>,
    caller: Editor,
    Ids([id]): Ids<1>,
    _: Body<NoFields>,
) -> Answer {
    caller.admin().revoke_invitation(&id).await.and_then(done)
}
