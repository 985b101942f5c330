//! Ending tokens and consents: one's own or another user's, one or all.

use authz_core::policy::Part;
use serde_json::json;

use super::tokens::{concerns, info};
use crate::Refusal;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::view::Transaction;
use crate::directory::store::record::App;
use crate::directory::{ApiToken, User};
use crate::refusal::Rejection;

pub(crate) async fn revoke_token(cx: &Context, id: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    tx.check(|actor| actor.may_give_up(Part::Tokens, true))?;
    let token = tx.get::<ApiToken>(id).await?.map(|found| found.record);
    let token = token.filter(|token| tx.is_application() || tx.is_own(&token.user));
    let token = token.ok_or_else(|| Rejection::not_found("token"))?;
    let owner = tx.owner(&token.user).await?;
    revoke(tx, owner, Part::Tokens, token).await
}

pub(crate) async fn revoke_user_token(cx: &Context, user: &str, id: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let owner = tx.credentials_of(user, Part::Tokens, true).await?;
    let token = tx.get::<ApiToken>(id).await?.map(|found| found.record);
    let token = token.filter(|it| it.user == owner.id && concerns(&tx.authority, &owner, it, true));
    let token = token.ok_or_else(|| Rejection::not_found("token"))?;
    revoke(tx, owner, Part::Tokens, token).await
}

pub(crate) async fn revoke_tenant_token(
    cx: &Context,
    tenant: &str,
    id: &str,
) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let tenant = tx.tenant_of_tokens(tenant)?;
    let token = tx.get::<ApiToken>(id).await?.map(|found| found.record);
    let token = token.filter(|token| {
        (token.tenant.as_ref()).is_some_and(|bound| {
            tx.engine.is_within(bound.as_str(), &tenant)
                && tx.can_see(Part::TenantTokens, Some(bound))
        })
    });
    let token = token.ok_or_else(|| Rejection::not_found("token"))?;
    let owner = tx.owner(&token.user).await?;
    revoke(tx, owner, Part::TenantTokens, token).await
}

async fn revoke(tx: Transaction, owner: User, part: Part, token: ApiToken) -> Result<(), Refusal> {
    let (id, tenant) = (token.id.clone(), token.tenant.clone());
    let before = json!(info(token.clone()));
    let staged = tx
        .apply(vec![Change::Revocation(owner.clone(), part, token)])
        .await?;
    if staged.is_empty() {
        return Ok(());
    }
    let others = Vec::from_iter(staged.revoked().iter().filter(|other| **other != id));
    let mut after = before.clone();
    if let Some(after) = after.as_object_mut() {
        after.insert("revoked".to_owned(), true.into());
        after.extend((!others.is_empty()).then(|| ("also_revoked".to_owned(), json!(others))));
    }
    let event = Event::new("token.revoke", &id, Some(&before), Some(&after))?;
    let event = event.of_user(&owner).in_tenant(tenant.as_ref());
    staged.commit(event).await.map(drop)
}

pub(crate) async fn revoke_user_tokens(cx: &Context, user: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let owner = tx.credentials_of(user, Part::Tokens, true).await?;
    let mut all = tx.owned_by::<ApiToken>(&owner.id).await?;
    all.retain(|token| concerns(&tx.authority, &owner, token, true));
    let (dead, live) = all.into_iter().partition(|token| token.revoked);
    let staged = tx
        .apply(vec![Change::Revocations(owner.clone(), live, dead)])
        .await?;
    if staged.is_empty() {
        return Ok(());
    }
    let after = json!({"user": owner.id, "tokens": staged.revoked()});
    let event = Event::new("token.revoke_all", user, None, Some(&after))?.of_user(&owner);
    let bound = staged.revoked_in().iter().map(Some);
    let bound = bound.filter(|&tenant| tenant != owner.tenant.as_ref());
    let event = bound.fold(event, Event::in_tenant);
    staged.commit(event).await.map(drop)
}

pub(crate) async fn revoke_app(cx: &Context, user: &str, client: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let owner = tx.credentials_of(user, Part::Apps, true).await?;
    let app = tx.stored_app(user, client).await?;
    let app = app.ok_or_else(|| Rejection::not_found("app"))?;
    let event = Event::new("app.revoke", client, Some(&app), None)?.of_user(&owner);
    let staged = tx
        .apply(vec![Change::AppRevocation(owner, vec![app])])
        .await?;
    staged.commit(event).await.map(drop)
}

pub(crate) async fn revoke_apps(cx: &Context, user: &str) -> Result<(), Refusal> {
    let mut tx = cx.begin().await?;
    let owner = tx.credentials_of(user, Part::Apps, true).await?;
    let apps = tx.owned_by::<App>(&owner.id).await?;
    if apps.is_empty() {
        return Ok(());
    }
    let before = json!({"user": owner.id, "apps": apps});
    let event = Event::new("app.revoke_all", user, Some(&before), None)?.of_user(&owner);
    let staged = tx.apply(vec![Change::AppRevocation(owner, apps)]).await?;
    staged.commit(event).await.map(drop)
}
