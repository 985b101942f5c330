use serde::{Deserialize, Serialize};

use super::edit::{Bound, Given, NoFields, bindings};
use super::extract::{Answer, Body, Editor, Ids, Query, TenantListing, created, done, ok};
use super::gate::{Inviters, Reads, Writes};
use crate::admin::{Invitation, NewInvitation};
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
#[serde(deny_unknown_fields)]
struct Wanted {
    #[serde(default)]
    issuer: String,
    #[serde(default)]
    tenant: Given<TenantId>,
    #[serde(default)]
    roles: Vec<Bound>,
    #[serde(default)]
    groups: Vec<GroupId>,
    expires: Option<Timestamp>,
}

#[derive(Serialize)]
struct Revealed<'a> {
    #[serde(skip_serializing_if = "str::is_empty")]
    secret: &'a str,
    #[serde(flatten)]
    invitation: &'a Invitation,
}

async fn invite(_: Writes<Inviters>, caller: Editor, Body(wanted): Body<Wanted>) -> Answer {
    let mut new = NewInvitation::new(wanted.issuer);
    new = wanted
        .tenant
        .or_home(&caller)
        .into_iter()
        .fold(new, NewInvitation::tenant);
    new = bindings(wanted.roles)
        .into_iter()
        .fold(new, NewInvitation::role);
    new = wanted.groups.into_iter().fold(new, NewInvitation::group);
    new = wanted.expires.into_iter().fold(new, NewInvitation::expires);
    let issued = caller.admin().invite(new).await?;
    created(Revealed {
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
