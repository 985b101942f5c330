//! What an administrator asks for in a tenant's provider.

use secrecy::SecretString;

use crate::directory::store::provider::Preset;
use crate::{RoleId, TenantId};

/// What to [connect](crate::admin::Admin::create_provider).
#[derive(Debug, Clone)]
#[must_use]
pub struct NewProvider {
    pub(super) tenant: TenantId,
    pub(super) settings: ProviderEdit,
}

impl NewProvider {
    /// `issuer` is the URL in its tokens' `iss`. It has the generic preset, and confers no role.
    pub fn new(
        tenant: impl Into<TenantId>,
        name: impl Into<String>,
        issuer: impl Into<String>,
    ) -> Self {
        let settings = ProviderEdit::default().name(name).issuer(issuer);
        let tenant = tenant.into();
        Self { tenant, settings }
    }

    /// Sets the client id and secret that the application is registered with at the provider.
    /// Required.
    pub fn client(mut self, id: impl Into<String>, secret: impl Into<String>) -> Self {
        self.settings = self.settings.client_id(id).client_secret(secret);
        self
    }

    /// Sets how its tokens are read.
    pub fn preset(mut self, preset: Preset) -> Self {
        self.settings.preset = Some(preset);
        self
    }

    /// Lets it confer a role, directly or through the tenant's groups.
    pub fn role(mut self, role: impl Into<RoleId>) -> Self {
        (self.settings.roles.get_or_insert_default()).push(role.into());
        self
    }
}

/// What to [change](crate::admin::Admin::update_provider). The rest stays.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct ProviderEdit {
    pub(crate) name: Option<String>,
    pub(crate) issuer: Option<String>,
    pub(crate) client_id: Option<String>,
    pub(crate) client_secret: Option<SecretString>,
    pub(crate) preset: Option<Preset>,
    pub(crate) roles: Option<Vec<RoleId>>,
}

impl ProviderEdit {
    /// Renames it.
    pub fn name(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// Changes the issuer, which requires the client secret again. The issuer cannot change once
    /// the provider has a user, a connection or an invitation.
    pub fn issuer(mut self, issuer: impl Into<String>) -> Self {
        self.issuer = Some(issuer.into());
        self
    }

    /// Changes the client id, which requires the client secret again.
    pub fn client_id(mut self, id: impl Into<String>) -> Self {
        self.client_id = Some(id.into());
        self
    }

    /// Sets the client secret. Whoever supplies it vouches for the provider, and needs the same
    /// rights as for creating it.
    pub fn client_secret(mut self, secret: impl Into<String>) -> Self {
        self.client_secret = Some(secret.into().into());
        self
    }

    /// Sets how the provider's tokens are read. The preset cannot change once the provider has a
    /// user, a connection or an invitation.
    pub fn preset(mut self, preset: Preset) -> Self {
        self.preset = Some(preset);
        self
    }

    /// Replaces the roles that the provider may confer. A removed role stops applying at once. An
    /// added role applies to a token's claim from the user's next sign-in.
    pub fn roles(mut self, roles: impl IntoIterator<Item = impl Into<RoleId>>) -> Self {
        self.roles = Some(roles.into_iter().map(Into::into).collect());
        self
    }
}
