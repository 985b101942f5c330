//! Handing out a connection's token.
//!
//! Whoever has seen the token can act as the provider. So it must not let them archive somebody who
//! outranks them, nor give themselves a role.

use std::time::Duration;

use super::connection::MintedConnectionToken;
use crate::admin::context::Context;
use crate::admin::credentials::minting::MAX_OVERLAP;
use crate::admin::gate::change::ConnectionEdit;
use crate::admin::view::owned::Owned;
use crate::admin::view::page::{MAX_LIMIT, Paging};
use crate::admin::view::{Transaction, Versioned};
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{IssuedToken, StoredConnection};
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::record::Index;
use crate::refusal::Rejection;
use crate::{Refusal, TokenFormat};

/// How many replaced tokens are remembered, to warn administrators that one is still being sent.
const MAX_REPLACED: usize = 4;

pub(super) fn token_format() -> Result<TokenFormat, Refusal> {
    TokenFormat::new("scim_").map_err(Refusal::wiring)
}

pub(crate) async fn rotate_connection(
    cx: &Context,
    id: &str,
    overlap: Duration,
) -> Result<MintedConnectionToken, Refusal> {
    let mut paging = Paging::first(MAX_LIMIT);
    // Check outside the transaction, which would otherwise conflict with every sign-in of a large
    // connection.
    while let Some(next) = cx.run(check_rank(cx, id, &paging)).await? {
        paging.after = Some(next);
    }
    cx.write(async move |cx: Context| {
        let mut tx = cx.begin().await?;
        let before = tx.working_connection(id).await?;
        if overlap > MAX_OVERLAP {
            return Err(Rejection::invalid("overlap", "it is longer than 30 days"));
        }
        let mut after = before.clone();
        let working = before.token.as_ref().filter(|token| !token.revoked);
        after.replaced.extend(working.map(|token| token.hash));
        after
            .replaced
            .drain(..after.replaced.len().saturating_sub(MAX_REPLACED));
        after.connection.rotated = Some(tx.now);
        let old = after.token.take().filter(|_| !overlap.is_zero());
        after.previous = old.map(|token| (token, tx.now + overlap));
        after.connection.last_error.take_if(|_| before.is_revoked());
        let minted = tx.issue_token(&mut after).await?;
        let approved = tx
            .approve_connection(Some(&before), &after, ConnectionEdit::Rotate)
            .await?;
        let secret = Some(minted.expose_secret());
        tx.save_connection(approved, "connection.rotate", None, &after, secret)
            .await?;
        Ok(minted)
    })
    .await
}

/// Checks that nobody on a page of the connection's users outranks the caller, and gives the
/// cursor of the next page.
async fn check_rank(cx: &Context, id: &str, paging: &Paging) -> Result<Option<String>, Refusal> {
    let mut view = cx.read().await?;
    let stored = view.working_connection(id).await?;
    let (rights, connection) = (stored.rights(view.now), stored.connection);
    view.check(|actor| actor.may_connect(&rights, &rights.roles))?;
    let (actor, tenant) = (view.authority.actor(), connection.tenant.as_ref());
    let Some((caller, rank)) = actor.and_then(|it| Some((it.id().clone(), it.rank(tenant)?)))
    else {
        return Ok(None);
    };
    let label = [connection.label(Kind::User, Index::All)];
    let record = |found: Versioned<Provisioned>| Some(found.record);
    let page = view.page(Some(&label), paging, record).await?;
    for (_, user) in view.with_users(page.items).await? {
        if user.id != caller && !rank.covers(&view.engine, &user, view.now) {
            let why = "the token could archive a user who has a role or a grant that you can \
                       neither give nor hold; ask an administrator who can";
            return Err(Rejection::forbidden(why, false).because("outranked"));
        }
    }
    Ok(page.next)
}

impl Transaction {
    /// Gives a connection a new token, which whoever acts now sponsors.
    pub(super) async fn issue_token(
        &mut self,
        stored: &mut StoredConnection,
    ) -> Result<MintedConnectionToken, Refusal> {
        let (secret, hash) = token_format()?.mint().map_err(Refusal::unavailable)?;
        let families = self.own_families().await?;
        stored.token = Some(IssuedToken {
            hash,
            holder: self.authority.sponsor_of_new().cloned(),
            rank: (self.authority.actor()).and_then(|actor| actor.rank(stored.tenant())),
            families,
            revoked: false,
        });
        Ok(MintedConnectionToken {
            secret: (!self.is_dry_run).then_some(secret),
            connection: stored.connection.clone(),
        })
    }
}
