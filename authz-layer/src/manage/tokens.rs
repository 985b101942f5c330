use std::time::Duration;

use serde::Deserialize;

use super::edit::{Given, NoFields};
use super::extract::{Answer, Body, Editor, Ids, Listing, Query, created, done, ok};
use super::gate::{EndsOwn, ListsOwn, Reads, TenantTokens, Tokens, Writes, WritesOwn};
use super::responses::RevealedToken;
use crate::admin::{MintedToken, NewToken, Rotation};
use crate::routing::{Router, delete, get, post};
use crate::{Caller, Timestamp};

/// `/tokens`: the caller's own API tokens.
pub fn tokens<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/tokens", get(list).post(mint))
        .route("/tokens/{token}", delete(revoke))
        .route("/tokens/{token}/rotate", post(rotate))
}

/// `/tenants/{tenant}/tokens`: the API tokens that are bound to a tenant, whoever owns them.
pub fn tenant_tokens<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/tenants/{tenant}/tokens", get(list_bound))
        .route("/tenants/{tenant}/tokens/{token}", delete(revoke_bound))
}

async fn list_bound(
    _: Reads<TenantTokens>,
    caller: Caller,
    Ids([tenant]): Ids<1>,
    Query(query): Query<Listing>,
) -> Answer {
    ok(caller
        .admin()
        .tenant_tokens(&tenant, &query.paging())
        .await?)
}

async fn revoke_bound(
    _: Writes<TenantTokens>,
    caller: Editor,
    Ids([tenant, id]): Ids<2>,
    _: Body<NoFields>,
) -> Answer {
    (caller.admin().revoke_tenant_token(&tenant, &id).await).and_then(done)
}

async fn list(_: ListsOwn<Tokens>, caller: Caller, Query(query): Query<Listing>) -> Answer {
    let user = caller.user().as_str();
    ok(caller.admin().tokens(user, &query.paging()).await?)
}

async fn mint(_: WritesOwn<Tokens>, caller: Editor, Body(new): Body<NewToken>) -> Answer {
    reveal(
        &caller
            .admin()
            .mint_token(caller.user().as_str(), new)
            .await?,
    )
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct TokenRotation {
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<Timestamp>))]
    expires: Given<Timestamp>,
    #[serde(default)]
    overlap_seconds: u64,
}

async fn rotate(
    _: WritesOwn<Tokens>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(body): Body<TokenRotation>,
) -> Answer {
    let rotation = Rotation::default().overlap(Duration::from_secs(body.overlap_seconds));
    let rotation = body.expires.0.into_iter().fold(rotation, Rotation::expires);
    reveal(&caller.admin().rotate_token_with(&id, rotation).await?)
}

async fn revoke(
    _: EndsOwn<Tokens>,
    caller: Editor,
    Ids([id]): Ids<1>,
    _: Body<NoFields>,
) -> Answer {
    caller.admin().revoke_token(&id).await.and_then(done)
}

pub(super) fn reveal(minted: &MintedToken) -> Answer {
    created(RevealedToken {
        token: minted.expose_secret(),
        warnings: minted.warnings(),
        info: minted.info(),
    })
}
