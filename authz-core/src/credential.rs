//! What a request proves about its caller.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::directory::{ApiToken, Binding, IssuerLimits};
use crate::{ResourceId, TenantId, Timestamp, patterns};

/// A kind of credential.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Via {
    /// The user in person, with all their rights.
    Session,
    /// A token, capped by its scopes.
    Token,
    /// An external app, capped by `[apps]` and confined to its consent list.
    App,
}

impl Via {
    /// Every kind.
    #[doc(hidden)]
    pub const ALL: &[Self] = &[Self::Session, Self::Token, Self::App];

    /// The word for it in `via(…)`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Session => "session",
            Self::Token => "token",
            Self::App => "app",
        }
    }
}

impl fmt::Display for Via {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.as_str())
    }
}

/// A kind of credential, and the limits that it puts on its user's rights.
#[derive(Debug, Clone, PartialEq, Eq)]
// `via` stays first, beside the other fields of a subject that every decision reads.
#[repr(C)]
pub struct Credential {
    via: Via,
    /// `None` if it has neither.
    limits: Option<Arc<Limits>>,
    scopes: Vec<String>,
    /// Sorted.
    consent: Vec<ResourceId>,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
struct Limits {
    tenant: Option<TenantId>,
    /// Each list is normalized.
    limit_to: BTreeMap<String, Vec<String>>,
}

impl Credential {
    /// The user in person.
    pub fn session() -> Self {
        Self {
            via: Via::Session,
            limits: None,
            scopes: Vec::new(),
            consent: Vec::new(),
        }
    }

    /// A token with these scopes. Unknown scopes give nothing.
    pub fn token(scopes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            via: Via::Token,
            scopes: scopes.into_iter().map(Into::into).collect(),
            ..Self::session()
        }
    }

    /// An external app with an empty consent list.
    pub fn app() -> Self {
        Self {
            via: Via::App,
            ..Self::session()
        }
    }

    /// Adds to the consent list.
    #[must_use]
    pub fn with_consent(mut self, resources: impl IntoIterator<Item = ResourceId>) -> Self {
        self.consent.extend(resources);
        self.consent.sort_unstable();
        self.consent.dedup();
        self
    }

    /// Binds it to a tenant. It then works only there and below, and a rule that names no tenant is
    /// about that one instead of the user's home.
    #[must_use]
    pub fn with_tenant(mut self, tenant: impl Into<TenantId>) -> Self {
        Arc::make_mut(self.limits.get_or_insert_default()).tenant = Some(tenant.into());
        self
    }

    /// Limits it to the resources of a kind whose ids fit one of the patterns. A pattern is an id, or
    /// ends in `*` and fits every id that begins with what stands before. An empty list fits none.
    /// If the kind is limited already, an id must fit both lists.
    ///
    /// This binds only rules that name the kind.
    #[must_use]
    pub fn with_limit_to(
        mut self,
        kind: impl Into<String>,
        patterns: impl IntoIterator<Item = impl Into<String>>,
    ) -> Self {
        let new = patterns::normalize(patterns.into_iter().map(Into::into).collect());
        let limits = Arc::make_mut(self.limits.get_or_insert_default());
        (limits.limit_to.entry(kind.into()))
            .and_modify(|old| *old = patterns::intersection(old, &new))
            .or_insert(new);
        self
    }

    /// Both at once, as a token's record has them.
    #[doc(hidden)]
    #[must_use]
    pub fn with_limits(
        self,
        tenant: Option<&TenantId>,
        limit_to: &BTreeMap<String, Vec<String>>,
    ) -> Self {
        let bound = tenant.into_iter().fold(self, Self::with_tenant);
        (limit_to.iter()).fold(bound, |all, (kind, list)| all.with_limit_to(kind, list))
    }

    /// The kind.
    #[inline]
    pub fn via(&self) -> Via {
        self.via
    }

    /// A token's scopes.
    pub fn scopes(&self) -> &[String] {
        &self.scopes
    }

    /// The consent list.
    pub fn consent(&self) -> &[ResourceId] {
        &self.consent
    }

    /// The tenant that it is bound to.
    #[inline]
    pub fn tenant(&self) -> Option<&TenantId> {
        self.limits.as_ref()?.tenant.as_ref()
    }

    /// The patterns of each kind that is limited. They are sorted, and none covers another.
    pub fn limit_to(&self) -> &BTreeMap<String, Vec<String>> {
        static NONE: BTreeMap<String, Vec<String>> = BTreeMap::new();
        self.limits.as_ref().map_or(&NONE, |it| &it.limit_to)
    }

    /// Whether it is a session with no limits, and so has all that its user has.
    #[doc(hidden)]
    pub fn is_in_person(&self) -> bool {
        self.via == Via::Session && self.limits.is_none()
    }

    /// Whether `limit_to` leaves this resource open.
    #[inline]
    pub(crate) fn fits(&self, resource: &ResourceId) -> bool {
        let list = (self.limits.as_ref()).and_then(|it| it.limit_to.get(resource.kind()));
        list.is_none_or(|list| patterns::fits(list, resource.id()))
    }

    pub(crate) fn consents_to(&self, resource: &ResourceId) -> bool {
        self.consent.binary_search(resource).is_ok()
    }
}

impl ApiToken {
    /// Its scopes, consent list and limits.
    #[doc(hidden)]
    pub fn credential(&self) -> Credential {
        let credential = Credential::token(&self.scopes).with_consent(self.consent.clone());
        credential.with_limits(self.tenant.as_ref(), &self.limit_to)
    }
}

/// When and how a user signed in, for `max_auth_age` and `acr`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SignIn {
    /// When the user last authenticated.
    pub at: Option<Timestamp>,
    /// The authentication classes that the sign-in met, such as `mfa`.
    pub acr: Vec<String>,
}

/// What an identity provider says of a user, on top of the directory's record.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Claims {
    /// The tenant that the claims speak of. Defaults to the user's home.
    pub tenant: Option<TenantId>,
    /// Roles. They count as bound directly to the user.
    pub roles: Vec<Binding>,
    /// Exact names of permissions; a pattern gives nothing.
    pub permissions: Vec<String>,
    /// The user's groups at the provider.
    pub groups: ProviderGroups,
    /// What the provider may confer.
    pub limits: IssuerLimits,
}

impl Claims {
    /// The home of a user who is first met with these claims. A home owns the account, so under
    /// `[organizations]` only an issuer that is confined to a tenant gives one.
    #[doc(hidden)]
    pub fn home(&self, policy: &crate::Policy) -> Option<TenantId> {
        let gives_homes = !policy.has_organizations() || self.limits.tenant.is_some();
        self.tenant.clone().filter(|_| gives_homes)
    }
}

/// What a token says of its user's groups.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ProviderGroups {
    /// Nothing: those last synchronised into the directory count.
    #[default]
    Unstated,
    /// The provider left them out. None gives anything, and any might be denied by an ACL.
    Withheld,
    /// These, and no others.
    Listed(Vec<String>),
}

impl crate::Weigh for Credential {
    fn weight(&self) -> usize {
        self.scopes.weight() + self.consent.weight() + self.limit_to().weight()
    }
}
