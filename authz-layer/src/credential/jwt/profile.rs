//! How an issuer's tokens are read, and how far they are trusted.

use std::time::Duration;

use foldhash::HashMap;

use super::claims::{Claim, ClaimMapping};
use super::token::Payload;
use super::vendor::{TENANT_PLACEHOLDER, Vendor};
use crate::directory::store::provider::{Preset, Provider};
use crate::directory::{Attachment, IssuerLimits};

/// Everything that turns a token's claims into an identity.
#[derive(Debug, Clone)]
pub(super) struct Profile {
    /// What its tokens have as `iss`.
    pub(super) name: String,
    /// Only a tenant's own provider has one.
    pub(super) stored_id: Option<String>,
    pub(super) audiences: Vec<String>,
    /// The clients whose tokens need name no API.
    pub(super) audienceless_clients: Vec<String>,
    pub(super) accepts_id_tokens: bool,
    pub(super) vendor: Vendor,
    pub(super) mapping: ClaimMapping,
    pub(super) clients: HashMap<String, ClientKind>,
    pub(super) other_clients: ClientKind,
    pub(super) limits: IssuerLimits,
    /// `None` if the application has not said, which counts as no.
    pub(super) requires_tenant: Option<bool>,
    pub(super) subjects_are_user_ids: bool,
    /// The issuers whose users this one's subjects must not name. Set when the `Authz` is built.
    pub(super) all_issuers: Vec<String>,
    pub(super) sync_groups: bool,
    pub(super) strict: bool,
    pub(super) read_claims: Option<ReadClaims>,
    /// `None` if the application has not chosen one.
    pub(super) leeway: Option<Duration>,
}

/// Makes the application's own value of a token's claims.
type ReadClaims = fn(&Payload) -> Option<Attachment>;

/// How much of a user's rights a client gets.
#[derive(Debug, Clone)]
pub(super) enum ClientKind {
    FirstParty,
    Scoped,
    FixedScopes(Vec<String>),
    External,
}

impl Profile {
    pub(super) fn new(vendor: Vendor, name: String, audience: String) -> Self {
        Self {
            name,
            stored_id: None,
            audiences: vec![audience],
            audienceless_clients: Vec::new(),
            read_claims: None,
            accepts_id_tokens: false,
            vendor,
            mapping: ClaimMapping::default(),
            clients: HashMap::default(),
            other_clients: ClientKind::External,
            limits: IssuerLimits::default(),
            requires_tenant: None,
            subjects_are_user_ids: false,
            all_issuers: Vec::new(),
            sync_groups: false,
            strict: false,
            leeway: None,
        }
    }

    /// It speaks for its tenant, whichever its tokens name.
    pub(super) fn of(provider: &Provider) -> Self {
        let vendor = match provider.preset {
            Preset::Generic => Vendor::Generic,
            Preset::Auth0 => Vendor::Auth0,
            Preset::Cognito => Vendor::Cognito,
            Preset::Entra => Vendor::Entra,
            Preset::Keycloak => Vendor::Keycloak,
            Preset::Okta => Vendor::Okta,
        };
        let mut profile = Self::new(vendor, provider.issuer.clone(), provider.client_id.clone());
        profile.stored_id = Some(provider.id.clone());
        profile.limits.tenant = Some(provider.tenant.clone());
        profile.limits.roles = Some(provider.roles.clone());
        profile.mapping.choose(Claim::Tenant, None);
        vendor.complete(&mut profile.mapping, &profile.audiences);
        profile
    }

    /// What the directory calls the issuer.
    pub(super) fn id(&self) -> &str {
        self.stored_id.as_deref().unwrap_or(&self.name)
    }

    /// How far ahead a bearer token may be dated. It is short, because a token that was issued this
    /// long before its user's credentials were ended passes for one that was issued after.
    pub(super) fn bearer_leeway(&self) -> Duration {
        self.leeway.unwrap_or(Duration::from_secs(5))
    }

    /// How far ahead an ID or logout token may be dated. Neither's date decides whether a
    /// credential was revoked.
    #[cfg(feature = "login")]
    pub(super) fn login_leeway(&self) -> Duration {
        self.leeway.unwrap_or(Duration::from_mins(1))
    }

    /// Applies the preset, and looks for mistakes.
    pub(super) fn complete(&mut self) -> Result<(), String> {
        self.vendor.complete(&mut self.mapping, &self.audiences);
        let any_tenant = self.vendor == Vendor::EntraAnyTenant;
        let mistake = if self.name.is_empty() || self.name.contains('#') {
            "an issuer may not be empty or contain `#`"
        } else if self.audiences.iter().any(String::is_empty) {
            "an audience may not be empty"
        } else if self.name.contains(TENANT_PLACEHOLDER) != any_tenant {
            "`{tenantid}` belongs in the issuer of `danger_entra_any_tenant`, and in no other"
        } else if !self.mapping.reads(Claim::User) {
            "the User claim cannot be ignored"
        } else if self.sync_groups && !self.mapping.reads(Claim::Groups) {
            "`sync_groups` needs a Groups claim"
        } else if self.requires_tenant == Some(true) && !self.mapping.reads(Claim::Tenant) {
            "`require_tenant` needs a Tenant claim"
        } else if self.subjects_are_user_ids && (self.limits.tenant.is_some() || any_tenant) {
            "with `subjects_are_user_ids` it can sign in as any user, so it cannot be a tenant's"
        } else {
            self.warn_of_missing_tenants();
            return self.mapping.mistake().cloned().map_or(Ok(()), Err);
        };
        Err(mistake.to_owned())
    }

    fn warn_of_missing_tenants(&self) {
        let is_always_checked = match self.vendor {
            Vendor::Google => true,
            Vendor::Entra | Vendor::EntraAnyTenant => !self.mapping.is_chosen(Claim::Tenant),
            _ => false,
        };
        if let Some(tenant) = &self.limits.tenant
            && self.mapping.reads(Claim::Tenant)
            && self.requires_tenant.is_none()
            && !is_always_checked
        {
            tracing::warn!(
                issuer = self.name,
                tenant = tenant.as_str(),
                "a user who leaves the tenant claim out of their token counts as this tenant's; \
                 call `require_tenant` on the issuer, or `allow_missing_tenant` if that is meant"
            );
        }
    }
}
