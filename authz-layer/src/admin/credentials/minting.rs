//! Minting and rotating API tokens.

use std::collections::BTreeMap;
use std::time::Duration;

use authz_core::admin::{Actor, check_consent, check_token};
use authz_core::policy::Part;
use serde::Deserialize;

use super::tokens::{TokenInfo, info};
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::distinct;
use crate::admin::rejection::refuse;
use crate::admin::request::ids::random_id;
use crate::admin::view::{Handle, Transaction, View};
use crate::directory::{ApiToken, Resources, TokenHash, User};
use crate::refusal::Rejection;
use crate::{Refusal, ResourceId, TenantId, Timestamp, TokenSecret, UserId};

/// The longest that a rotated API token or connection token may overlap with its successor.
pub(crate) const MAX_OVERLAP: Duration = Duration::from_hours(30 * 24);

/// The settings of a token to mint.
#[derive(Debug, Clone, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct NewToken {
    /// What its owner calls it.
    pub name: String,
    /// Names of scopes and of permissions.
    pub scopes: Vec<String>,
    /// The resources that it may use, of kinds that have `token_consent`. Naming one of any other
    /// kind limits no request: that takes [`limit_to`](Self::limit_to).
    #[serde(default)]
    pub consent: Vec<ResourceId>,
    /// It works only in this tenant and below, and a rule that names no tenant is about this one.
    pub tenant: Option<TenantId>,
    /// For some kinds of resource, the only ids that the token may use. A pattern is an id, or a
    /// prefix followed by `*`. This restricts only rules that name the kind.
    #[serde(default)]
    pub limit_to: BTreeMap<String, Vec<String>>,
    /// The first instant at which it no longer works.
    pub expires: Option<Timestamp>,
    /// Whether the token can extend its life by rotating itself: each successor gets this token's
    /// original lifetime. Requires `expires`.
    #[serde(default)]
    pub renewable: bool,
}

impl NewToken {
    /// A token with no consent list, limits or expiry.
    pub fn new(
        name: impl Into<String>,
        scopes: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        Self {
            name: name.into(),
            scopes: scopes.into_iter().map(Into::into).collect(),
            consent: Vec::new(),
            tenant: None,
            limit_to: BTreeMap::new(),
            expires: None,
            renewable: false,
        }
    }

    pub(super) fn into_record(
        self,
        hash: TokenHash,
        owner: &User,
        now: Timestamp,
    ) -> Result<ApiToken, Refusal> {
        // The time first, so that tokens are listed in order.
        let id = random_id(&format!("tok_{:014x}", now.unix_micros()))?;
        let ended = owner.credentials_ended;
        let created = ended.map_or(now, |end| now.max(end + Duration::from_micros(1)));
        let mut token = ApiToken::new(id, hash, &owner.id, created);
        (token.name, token.scopes, token.consent) = (self.name, self.scopes, self.consent);
        (token.tenant, token.limit_to, token.expires) = (self.tenant, self.limit_to, self.expires);
        distinct(&mut token.scopes);
        distinct(&mut token.consent);
        token.limit_to.values_mut().for_each(distinct);
        if self.renewable {
            let why = "only a token with `expires` can be renewed";
            let end = self
                .expires
                .ok_or_else(|| Rejection::invalid("renewable", why))?;
            let micros = end.unix_micros().saturating_sub(now.unix_micros());
            token.lifetime = Some(Duration::from_micros(micros.try_into().unwrap_or(0)));
        }
        Ok(token)
    }
}

/// How to [rotate](crate::admin::Admin::rotate_token_with) a token. By default the old one ends at
/// once, and the new one has its expiry.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[must_use]
pub struct Rotation {
    expires: Option<Option<Timestamp>>,
    overlap: Duration,
}

impl Rotation {
    /// When the new token expires; with `None`, never. The caller must be able to mint such a token.
    pub fn expires(mut self, end: impl Into<Option<Timestamp>>) -> Self {
        self.expires = Some(end.into());
        self
    }

    /// How long the old token goes on working: at most 30 days, and never beyond its own expiry.
    pub fn overlap(mut self, overlap: Duration) -> Self {
        self.overlap = overlap;
        self
    }
}

/// A new token. This is the only time that its secret is known.
#[derive(Debug)]
pub struct MintedToken {
    info: TokenInfo,
    secret: Option<TokenSecret>,
    warnings: Vec<String>,
}

impl MintedToken {
    /// Its id, scopes and the rest.
    pub fn info(&self) -> &TokenInfo {
        &self.info
    }

    /// Warnings for whoever minted the token, about where it may do more than they are likely to
    /// expect.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// What goes after `Bearer`. In a [dry run](crate::admin::Admin::dry_run) it is empty.
    pub fn expose_secret(&self) -> &str {
        self.secret.as_ref().map_or("", TokenSecret::expose_secret)
    }
}

pub(crate) async fn mint_token(
    cx: &Context,
    user: &str,
    new: NewToken,
) -> Result<MintedToken, Refusal> {
    check_consent(&cx.policy(), "consent", &new.consent).map_err(refuse)?;
    let resources = load_resources(cx, &new.consent).await?;
    let mut tx = cx.begin().await?;
    let owner = tx.token_owner(&user.into()).await?;
    let (secret, hash) = (cx.services.token_format.mint()).map_err(Refusal::unavailable)?;
    let token = new.into_record(hash, &owner, tx.now)?;
    tx.mint(owner, (token, secret), resources, None).await
}

pub(crate) async fn rotate_token(
    cx: &Context,
    id: &str,
    rotation: Rotation,
) -> Result<MintedToken, Refusal> {
    if rotation.overlap > MAX_OVERLAP {
        return Err(Rejection::invalid(
            "overlap_seconds",
            "it is longer than 30 days",
        ));
    }
    // A token's consent list never changes, so it can be read before the transaction.
    let consent = cx.read().await?.token(id).await?.consent;
    let resources = load_resources(cx, &consent).await?;
    let mut tx = cx.begin().await?;
    let mut old = tx.token(id).await?;
    let owner = tx.token_owner(&old.user).await?;
    if old.revoked || Some(old.created) <= owner.credentials_ended {
        return Err(Rejection::conflict("the token is revoked").because("revoked"));
    } else if let Some(next) = &old.replaced_by {
        let why = format_args!("the token has been replaced: rotate `{next}`");
        return Err(Rejection::conflict(why).because("revoked"));
    }
    let is_in_use = (tx.caller.as_ref()).is_some_and(|who| who.token_id.as_deref() == Some(id));
    let expires = rotation.expires.unwrap_or(match is_in_use {
        true => old.renewed_expiry(tx.now),
        false => old.expires,
    });
    let same = NewToken {
        consent,
        tenant: old.tenant.clone(),
        limit_to: old.limit_to.clone(),
        expires,
        ..NewToken::new(&old.name, &old.scopes)
    };
    let (secret, hash) = (cx.services.token_format.mint()).map_err(Refusal::unavailable)?;
    let mut token = same.into_record(hash, &owner, tx.now)?;
    token.lifetime = expires.and(old.lifetime);
    let before = info(old.clone());
    if !rotation.overlap.is_zero() {
        let end = tx.now + rotation.overlap;
        old.expires = Some(old.expires.map_or(end, |own| own.min(end)));
        (old.lifetime, old.replaced_by) = (None, Some(token.id.clone()));
    }
    (tx.mint(owner, (token, secret), resources, Some((before, old)))).await
}

/// The application's loader may use the store's database, so it runs outside a transaction.
pub(crate) async fn load_resources(cx: &Context, ids: &[ResourceId]) -> Result<Resources, Refusal> {
    let ids = if cx.caller.is_some() { ids } else { &[] };
    cx.services.loader.load(ids).await
}

impl Transaction {
    /// `replaced` is the token that is rotated: what it was, and its record for the change.
    async fn mint(
        mut self,
        owner: User,
        (mut token, secret): (ApiToken, TokenSecret),
        resources: Resources,
        replaced: Option<(TokenInfo, ApiToken)>,
    ) -> Result<MintedToken, Refusal> {
        let (before, replaced) = replaced.unzip();
        check_token(self.engine.policy(), &token, self.now).map_err(refuse)?;
        self.set_lineage(&mut token, replaced.as_ref()).await?;
        let action = match replaced {
            Some(_) => "token.rotate",
            None => "token.mint",
        };
        let warnings = needless_consent_warnings(self.engine.policy(), &token);
        let after = info(token.clone());
        let event = Event::new(action, &after.id, before.as_ref(), Some(&after))?;
        let event = (event.of_user(&owner).in_tenant(after.tenant.as_ref()))
            .showing(Some(secret.expose_secret()));
        let change = Change::Token {
            owner,
            token,
            resources,
            replaced,
        };
        let secret = (!self.is_dry_run).then_some(secret);
        self.apply(vec![change]).await?.commit(event).await?;
        Ok(MintedToken {
            info: after,
            warnings,
            secret,
        })
    }
}

/// A warning for each kind in its consent list that tokens need no consent for.
fn needless_consent_warnings(policy: &crate::Policy, token: &ApiToken) -> Vec<String> {
    let kinds = policy.resource_kinds().iter();
    let idle = kinds.filter(|kind| !kind.needs_token_consent());
    let warning = |kind: &str| {
        let named = token.consent.iter().find(|id| id.kind() == kind)?;
        Some(format!(
            "`consent`: `{named}` limits no request. The kind `{kind}` has no `token_consent` in \
             the policy; to limit which `{kind}` a token may use, give it `limit_to`"
        ))
    };
    idle.filter_map(|kind| warning(kind.name())).collect()
}

impl<H: Handle> View<H> {
    /// Finds a token that the actor may rotate. Any other is reported as not found.
    async fn token(&mut self, id: &str) -> Result<ApiToken, Refusal> {
        let token = self.get::<ApiToken>(id).await?.map(|found| found.record);
        if let Some(token) = token {
            let owner = self.owner(&token.user).await?;
            let is_managed =
                owner.service_account && self.can_see(Part::ServiceAccounts, owner.tenant.as_ref());
            if self.is_application() || self.is_own(&owner.id) || is_managed {
                return Ok(token);
            }
        }
        if self.readable(Part::ServiceAccounts, None).is_err() {
            self.check(Actor::may_mint_some)?;
        }
        Err(Rejection::not_found("token"))
    }

    /// A user for whom the actor may mint some token.
    async fn token_owner(&mut self, id: &UserId) -> Result<User, Refusal> {
        let owner = if self.is_application() || self.is_own(id) {
            self.check(Actor::may_mint_some)?;
            self.get::<User>(id.as_str())
                .await?
                .map(|found| found.record)
        } else {
            self.readable(Part::ServiceAccounts, None)?;
            let owner = self.changeable_user(id.as_str()).await?;
            if !owner.service_account {
                let why = "only a service account's token can be minted by somebody else";
                return Err(Rejection::forbidden(why, false).because("not_a_service_account"));
            }
            Some(owner)
        };
        match owner {
            Some(owner) if !owner.archived => Ok(owner),
            Some(_) => Err(Rejection::conflict("the user is archived").because("archived")),
            None => {
                Err(Rejection::conflict("the user is not in the directory").because("no_record"))
            }
        }
    }
}
