//! The stored form of a tenant's own identity provider. The tenant's record repeats its id and roles.

use authz_core::admin::{ConnectionRights, Sponsorship};
use serde::{Deserialize, Serialize};

use super::backend::Kind;
use super::record::{Label, Record, key};
use crate::{RoleId, TenantId, Timestamp, UserId};

/// A tenant's own OpenID provider.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzProvider))]
#[non_exhaustive]
pub struct Provider {
    /// It is random. Its users' ids begin with it, and a connection or an invitation names it as
    /// their `issuer`.
    pub id: String,
    /// The home of its users.
    pub tenant: TenantId,
    /// What people call it.
    pub name: String,
    /// The URL in its tokens' `iss`.
    pub issuer: String,
    /// The application's client there.
    pub client_id: String,
    /// How its tokens are read.
    pub preset: Preset,
    /// The roles that it may confer, directly or through groups.
    pub roles: Vec<RoleId>,
    /// Who last gave the secret, and so answers for it. `None` is the application.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub sponsor: Option<UserId>,
    /// When it was added.
    pub created: Timestamp,
    /// The redirect URI to register at the provider.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub redirect_uri: String,
    /// The post-logout redirect URI to register at the provider.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub post_logout_redirect_uri: String,
    /// The URI to register at the provider, if it has back-channel logout.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub backchannel_logout_uri: String,
    /// The link to give to its users.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub sign_in_url: String,
}

/// Where a [`Provider`] puts the user, roles and groups. Each reads what the constructor of its name
/// on [`Issuer`](crate::jwt::Issuer) does, but no tenant.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(
    feature = "utoipa",
    derive(utoipa::ToSchema),
    schema(description = "Where the provider's tokens have the user, roles and groups.")
)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Preset {
    /// `sub`, `roles` and `groups`.
    #[default]
    Generic,
    /// Auth0.
    Auth0,
    /// Amazon Cognito.
    Cognito,
    /// One tenant of Microsoft Entra.
    Entra,
    /// Keycloak.
    Keycloak,
    /// Okta.
    Okta,
}

/// It has no `Debug`, although its secret is sealed.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct StoredProvider {
    /// Without our own addresses, which follow the application's settings.
    #[serde(flatten)]
    pub(crate) provider: Provider,
    pub(crate) sealed_secret: String,
    /// Whether the provider takes it only in the form.
    pub(crate) secret_in_form: bool,
}

impl StoredProvider {
    pub(crate) fn rights(&self) -> ConnectionRights {
        let sponsorship = |user| Sponsorship { user, rank: None };
        ConnectionRights {
            id: self.provider.id.clone(),
            tenant: Some(self.provider.tenant.clone()),
            issuer: self.provider.id.clone(),
            roles: self.provider.roles.clone(),
            sponsors: Vec::from_iter(self.provider.sponsor.clone().map(sponsorship)),
        }
    }
}

impl Record for StoredProvider {
    const KIND: Kind = Kind::Provider;

    fn key(&self) -> String {
        key(&self.provider.id)
    }

    fn labels(&self) -> Vec<Label<'_>> {
        vec![Label::Tenant(Some(&self.provider.tenant))]
    }
}
