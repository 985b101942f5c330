//! Listing API tokens.

use std::collections::BTreeMap;

use authz_core::admin::Authority;
use authz_core::policy::Part;
use serde::Serialize;

use crate::admin::context::Context;
use crate::admin::view::page::{Page, Paging};
use crate::admin::view::{Handle, Versioned, View};
use crate::directory::store::backend::Kind;
use crate::directory::store::record::{Label, Record};
use crate::directory::{ApiToken, User};
use crate::{Refusal, ResourceId, TenantId, Timestamp, UserId};

/// What may be shown of a token: neither the secret nor its digest.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct TokenInfo {
    /// Names it in calls and logs.
    pub id: String,
    /// Its owner.
    pub user: UserId,
    /// What its owner calls it.
    pub name: String,
    /// Names of scopes and of permissions.
    pub scopes: Vec<String>,
    /// The resources that it may use.
    pub consent: Vec<ResourceId>,
    /// It works only in this tenant and below.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub tenant: Option<TenantId>,
    /// The patterns of each kind that is limited.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub limit_to: BTreeMap<String, Vec<String>>,
    /// When it was minted.
    pub created: Timestamp,
    /// The first instant at which it no longer works.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub expires: Option<Timestamp>,
    /// Whether it moves its expiry by rotating itself.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub renewable: bool,
    /// Whether it was revoked, rotated with no overlap, or ended by archiving.
    pub revoked: bool,
    /// The id of its successor, if it was rotated with an overlap. It then expires with that overlap.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub replaced_by: Option<String>,
    /// When it was last used, to within a minute or two. Only listings fill this in.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub last_used: Option<Timestamp>,
    /// The id of the first token in its chain of rotations, if it continues the family of a token
    /// that it replaced.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub family: Option<String>,
    /// The tokens that it was minted with, directly or not, each as the first of its family.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub minted_with: Vec<String>,
    /// For a service account's token: the administrator who minted it, or the one that it comes from.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[cfg_attr(feature = "utoipa", schema(nullable = false))]
    pub minted_by: Option<UserId>,
}

pub(crate) fn info(token: ApiToken) -> TokenInfo {
    TokenInfo {
        id: token.id,
        user: token.user,
        name: token.name,
        scopes: token.scopes,
        consent: token.consent,
        tenant: token.tenant,
        limit_to: token.limit_to,
        renewable: token.lifetime.is_some(),
        replaced_by: token.replaced_by,
        created: token.created,
        expires: token.expires,
        revoked: token.revoked,
        last_used: None,
        family: token.family,
        minted_with: token.minted_with,
        minted_by: token.minted_by,
    }
}

pub(crate) async fn tokens(
    cx: &Context,
    user: &str,
    paging: &Paging,
) -> Result<Page<TokenInfo>, Refusal> {
    let mut view = cx.read().await?;
    let owner = view.credentials_of(user, Part::Tokens, false).await?;
    // A token that is bound to a tenant learns nothing of what its owner does elsewhere.
    let own = view.caller.clone().filter(|_| view.is_own(&owner.id));
    let (engine, reader) = (view.engine.clone(), view.authority.clone());
    let is_shown = |token: &ApiToken| match &own {
        Some(own) => engine.admits(own.subject.credential(), token.tenant.as_ref()),
        None => concerns(&reader, &owner, token, false),
    };
    (view.list_tokens(&[Label::Owner(&owner.id).into()], paging, is_shown)).await
}

/// Whether a token is the actor's own, or the business of an administrator of its owner's home.
pub(super) fn concerns(reader: &Authority, owner: &User, token: &ApiToken, write: bool) -> bool {
    (reader.actor())
        .is_none_or(|it| *it.id() == owner.id || it.administers_token(owner, token, write))
}

pub(crate) async fn tenant_tokens(
    cx: &Context,
    tenant: &str,
    paging: &Paging,
) -> Result<Page<TokenInfo>, Refusal> {
    let mut view = cx.read().await?;
    let tenant = view.tenant_of_tokens(tenant)?;
    view.check(|actor| actor.opens(Part::TenantTokens, false, Some(&tenant)))?;
    let labels: Vec<String> = (view.engine.subtree(&tenant))
        .filter(|id| view.authority.reads(Part::TenantTokens, Some(id)))
        .map(|id| Label::Tenant(Some(id)).into())
        .collect();
    view.list_tokens(&labels, paging, |_| true).await
}

impl<H: Handle> View<H> {
    /// A tenant in which the part `tenant_tokens` is open to the actor. Any other is reported as
    /// not found.
    pub(super) fn tenant_of_tokens(&self, id: &str) -> Result<TenantId, Refusal> {
        let id = TenantId::from(id);
        match self.can_see(Part::TenantTokens, Some(&id)) {
            true => Ok(id),
            false => Err(self.missing(Part::TenantTokens, "tenant")),
        }
    }

    async fn list_tokens(
        &mut self,
        labels: &[String],
        paging: &Paging,
        is_shown: impl Fn(&ApiToken) -> bool + Sync,
    ) -> Result<Page<TokenInfo>, Refusal> {
        let keep = |found: Versioned<ApiToken>| Some(found.record).filter(&is_shown);
        let page = self.page(Some(labels), paging, keep).await?;
        let keys = Vec::from_iter(page.items.iter().map(Record::key));
        let mut used = self.last_active(Kind::Token, &keys).await?.into_iter();
        Ok(page.map(|token| TokenInfo {
            last_used: used.next().flatten(),
            ..info(token)
        }))
    }
}
