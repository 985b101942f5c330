//! From a token's claims to who is calling.

use authz_core::{Claims, ProviderGroups, SignIn};
use serde_json::Value;

use super::checks::{check_times, ensure};
use super::claims::{Claim, item_name};
use super::profile::{ClientKind, Profile};
use super::token::{Payload, claim, items, text};
use super::vendor::{TENANT_PLACEHOLDER, Vendor};
use crate::credential::identity::Verified;
use crate::directory::{Binding, TenantProvider};
use crate::{AuthError, Credential, Identity, TenantId, Timestamp, UserId, Via};

/// The id of an issuer's subject, in the directory and in [`Caller::user`](crate::Caller::user).
///
/// No issuer contains `#`, so the same subject at two issuers is two users.
///
/// ```
/// let ada = authz_layer::jwt::user_id("https://id.example.com", "ada");
/// assert_eq!(ada, "https://id.example.com#ada");
/// ```
pub fn user_id(issuer: &str, subject: &str) -> UserId {
    [issuer, "#", subject].concat().into()
}

/// The id under which a client calls for itself, with no user.
///
/// No subject starts with `#`, so a client that is named after a user is not that user.
///
/// ```
/// let backup = authz_layer::jwt::machine_id("https://id.example.com", "backup");
/// assert_eq!(backup, "https://id.example.com##backup");
/// ```
pub fn machine_id(issuer: &str, client: &str) -> UserId {
    [issuer, "##", client].concat().into()
}

impl Profile {
    /// Reads claims whose source, audience and kind have been checked.
    pub(super) fn identify(
        &self,
        payload: &Payload,
        now: Timestamp,
    ) -> Result<Verified, AuthError> {
        let times = check_times(payload, now, self.bearer_leeway())?;
        let client = self.mapping.one(Claim::Client, payload)?;
        let (user, is_person) = self.principal(payload, client.as_deref())?;
        let is_person = is_person && !self.vendor.is_service_account(payload);

        let declared = client.as_ref().and_then(|client| self.clients.get(client));
        let credential = match declared.unwrap_or(&self.other_clients) {
            ClientKind::FirstParty if is_person => Credential::session(),
            ClientKind::FirstParty | ClientKind::Scoped => {
                Credential::token(self.mapping.many(Claim::Scopes, payload))
            }
            ClientKind::FixedScopes(scopes) => Credential::token(scopes),
            ClientKind::External => Credential::app(),
        };
        let sign_in = is_person.then(|| {
            let mut sign_in = SignIn::default();
            sign_in.at = times.authenticated;
            sign_in.acr = self.mapping.many(Claim::Acr, payload);
            sign_in
        });
        let sync_groups = self.sync_groups && credential.via() == Via::Session;

        let mut claims = Claims::default();
        claims.tenant = self.tenant(payload)?;
        claims.roles = self.roles(payload);
        claims.permissions = self.mapping.many(Claim::Permissions, payload);
        claims.groups = self.groups(payload, sync_groups);
        claims.limits = self.limits.clone();
        Ok(Verified {
            identity: Identity {
                user,
                credential,
                claims: Some(claims),
                client,
                sign_in,
                issued: times.issued,
                expires: times.expires,
                data: (self
                    .read_claims
                    .map_or(Some(Default::default()), |read| read(payload)))
                .ok_or(AuthError::invalid(
                    "its claims do not fit the type given to `claims_as`",
                ))?,
            },
            reuse_until: Timestamp::MAX,
            lease: None,
            sync_groups,
        })
    }

    /// The user, and whether it is anybody other than the client itself.
    fn principal(
        &self,
        payload: &Payload,
        client: Option<&str>,
    ) -> Result<(UserId, bool), AuthError> {
        let subject = self.mapping.one(Claim::User, payload)?;
        if let Some(client) = client {
            // Auth0 calls a machine `CLIENT@clients`.
            let is_client = |id: &str| id == client || id.strip_suffix("@clients") == Some(client);
            let is_machine = match &subject {
                _ if text(payload, "idtyp") == Some("app") => true,
                Some(subject) => is_client(subject),
                // People who merely lack the chosen claim must not all become the client.
                None => match claim(payload, "sub").filter(|sub| *sub != "") {
                    Some(sub) => sub.as_str().is_some_and(is_client),
                    None => check_no_person(payload, client).map(|()| true)?,
                },
            };
            if is_machine {
                return Ok((machine_id(self.namespace(payload), client), false));
            }
        }
        Ok((self.person(payload, subject)?, true))
    }

    /// The issuer as user ids spell it.
    fn namespace<'a>(&'a self, payload: &'a Payload) -> &'a str {
        match self.vendor {
            Vendor::EntraAnyTenant => text(payload, "iss").unwrap_or(&self.name),
            _ => self.id(),
        }
    }

    pub(super) fn person(
        &self,
        payload: &Payload,
        subject: Option<String>,
    ) -> Result<UserId, AuthError> {
        let subject = subject.ok_or(AuthError::invalid(
            "the token names no user; `claim(Claim::User, …)` says where to look",
        ))?;
        self.check_subject(&subject)?;
        if !self.subjects_are_user_ids {
            return Ok(user_id(self.namespace(payload), &subject));
        }
        let is_taken = subject.split_once('#').is_some_and(|(prefix, _)| {
            let fits = |name: &String| match name.split_once(TENANT_PLACEHOLDER) {
                Some((start, end)) => prefix.starts_with(start) && prefix.ends_with(end),
                None => prefix == name,
            };
            self.all_issuers.iter().any(fits) || TenantProvider::is_id(prefix)
        });
        ensure(!is_taken, "the subject has the form of an issuer's user id")?;
        Ok(subject.into())
    }

    pub(super) fn tenant(&self, payload: &Payload) -> Result<Option<TenantId>, AuthError> {
        let stated = self.mapping.one(Claim::Tenant, payload)?;
        ensure(
            stated.is_some() || self.requires_tenant != Some(true),
            "the token names no tenant, and its issuer has `require_tenant`",
        )?;
        // Everybody shares Google's issuer, so its word alone puts nobody in a tenant.
        ensure(
            stated.is_some() || self.limits.tenant.is_none() || self.vendor != Vendor::Google,
            "the account is in no hosted domain",
        )?;
        Ok((stated.map(TenantId::from)).or_else(|| self.limits.tenant.clone()))
    }

    pub(super) fn roles(&self, payload: &Payload) -> Vec<Binding> {
        let mapping = &self.mapping;
        let named = mapping.many(Claim::Roles, payload);
        let mut roles: Vec<_> = named.into_iter().map(Binding::new).collect();
        if self.vendor == Vendor::Zitadel {
            // `{role: {organization: domain}}`, alone or in an array.
            let tables = mapping.values(Claim::Roles, payload).flat_map(items);
            for (role, organizations) in tables.filter_map(Value::as_object).flatten() {
                let role = Binding::new(mapping.translate(Claim::Roles, role));
                let organizations = organizations.as_object().into_iter().flatten();
                let tenants = organizations.map(|(id, _)| mapping.translate(Claim::Tenant, id));
                roles.extend(tenants.map(|tenant| role.clone().at(tenant)));
            }
        }
        roles
    }

    pub(super) fn groups(&self, payload: &Payload, synchronised: bool) -> ProviderGroups {
        let values = || self.mapping.values(Claim::Groups, payload);
        if !self.mapping.reads(Claim::Groups) {
            ProviderGroups::Unstated
        } else if has_too_many_groups(payload)
            || values()
                .flat_map(items)
                .any(|item| item_name(item).is_none())
        {
            ProviderGroups::Withheld
        } else if values().next().is_some() {
            ProviderGroups::Listed(self.mapping.many(Claim::Groups, payload))
        } else if synchronised {
            // Providers leave out an empty list. The groups of an earlier sign-in must not outlive it.
            ProviderGroups::Withheld
        } else {
            ProviderGroups::Unstated
        }
    }
}

/// The URL from which the groups could be read comes from the token, so it is never followed.
pub(super) fn has_too_many_groups(payload: &Payload) -> bool {
    claim(payload, "_claim_names").is_some_and(|names| names.get("groups").is_some())
        || claim(payload, "hasgroups").is_some_and(|flag| flag != false)
}

/// A token with no subject is its client's own, unless it shows that somebody signed in for it.
/// All such people would otherwise share the client's id, and what it owns.
fn check_no_person(payload: &Payload, client: &str) -> Result<(), AuthError> {
    const OF_A_SIGN_IN: &[&str] = &["sid", "session_state", "auth_time", "nonce"];
    const NAMES: &[&str] = &[
        "preferred_username",
        "username",
        "user_name",
        "user_id",
        "uid",
        "upn",
        "email",
        "name",
        "given_name",
        "family_name",
    ];
    // Keycloak notes this for a service account, which may have a session too.
    if claim(payload, "clientHost").is_some() {
        return Ok(());
    }
    let is_the_client = |name: &Value| {
        let name = name.as_str().unwrap_or_default();
        (name.strip_prefix("service-account-").unwrap_or(name)).eq_ignore_ascii_case(client)
    };
    let signed_in = (OF_A_SIGN_IN.iter()).find(|name| claim(payload, name).is_some());
    let named = (NAMES.iter()).find(|name| claim(payload, name).is_some_and(|n| !is_the_client(n)));
    match signed_in.or(named) {
        None => Ok(()),
        Some(sign) => Err(AuthError::invalid(format!(
            "the token has no `sub`, although its `{sign}` shows that it is a person's; have the \
             provider add it (in Keycloak, the client scope `basic`), or name another claim with \
             `claim(Claim::User, …)`"
        ))),
    }
}
