//! Which of a provider's statements about a user counts: a token's, or a stored one.

use super::dependencies::Reader;
use crate::directory::{Binding, IssuerLimits, TenantProvider, User};
use crate::{Claims, Engine, GroupId, ProviderGroups, TenantId};

/// Roles that a provider gives.
pub(super) struct ProviderRoles<'a> {
    pub(super) roles: &'a [Binding],
    /// Where those that name no tenant apply.
    pub(super) tenant: Option<&'a TenantId>,
    pub(super) limits: &'a IssuerLimits,
}

/// What a provider pushed. It adds to what that provider says in tokens.
pub(super) struct Provisioned<'a> {
    pub(super) roles: Vec<Binding>,
    pub(super) groups: &'a [GroupId],
    /// The connection's and the issuer's together.
    pub(super) limits: IssuerLimits,
}

impl Engine {
    /// The limits of one of the application's issuers, or of the provider of exactly this tenant.
    pub fn issuer(&self, name: &str, tenant: Option<&TenantId>) -> Option<&IssuerLimits> {
        self.shared().issuers.get(name).or_else(|| {
            let own = self.tenant(tenant?.as_str())?.provider.as_ref()?;
            (own.id == name).then_some(&own.limits)
        })
    }

    /// Whether this is a user of a tenant's provider that their home no longer has. They count as
    /// archived.
    pub fn is_orphan(&self, user: &User) -> bool {
        Reader::new(self).is_orphan(user)
    }
}

impl<'e> Reader<'e> {
    pub(super) fn is_orphan(&mut self, user: &User) -> bool {
        TenantProvider::of_user(&user.id).is_some_and(|id| self.issuer(id, user).is_none())
    }

    pub(super) fn provisioned<'a>(&mut self, user: &'a User) -> Option<Provisioned<'a>> {
        let facts = user.idp_provisioned.as_deref()?;
        let mut limits = self.issuer(&facts.issuer, user)?.clone();
        if facts.tenant != user.tenant || !self.confines(&limits, facts.tenant.as_ref()) {
            return None;
        }
        let mut allowed = facts.allowed_roles.clone();
        allowed.retain(|role| (limits.roles.as_ref()).is_none_or(|roles| roles.contains(role)));
        limits.roles = Some(allowed);
        limits.tenant = facts.tenant.clone().or(limits.tenant);
        Some(Provisioned {
            roles: facts.roles.iter().map(Binding::new).collect(),
            groups: &facts.groups,
            limits,
        })
    }

    /// A token's roles take the place of the last sign-in's.
    pub(super) fn provider_roles<'a>(
        &mut self,
        user: &'a User,
        claims: Option<&'a Claims>,
    ) -> Option<ProviderRoles<'a>>
    where
        'e: 'a,
    {
        let (roles, tenant, limits) = match claims {
            Some(claims) => (&claims.roles, &claims.tenant, &claims.limits),
            None => {
                let facts = user.idp_sign_in.as_ref()?;
                (
                    &facts.roles,
                    &facts.tenant,
                    self.issuer(&facts.issuer, user)?,
                )
            }
        };
        let tenant = tenant.as_ref().or(user.tenant.as_ref());
        Some(ProviderRoles {
            roles,
            tenant,
            limits,
        })
    }

    /// The user's provider groups if they are known, and the limits of whoever stated them.
    pub(super) fn provider_groups<'a>(
        &mut self,
        user: &'a User,
        claims: Option<&'a Claims>,
    ) -> Option<(&'a [String], Option<&'a IssuerLimits>)>
    where
        'e: 'a,
    {
        let stored =
            (user.idp_sign_in.as_ref()).filter(|facts| Some(facts.stated) >= user.idp_stated);
        let (names, tenant, limits) = match (claims.map(|claims| (&claims.groups, claims)), stored)
        {
            (Some((ProviderGroups::Withheld, _)), _) => return None,
            (Some((ProviderGroups::Listed(names), claims)), _) => {
                (names, &claims.tenant, &claims.limits)
            }
            (_, Some(facts)) => (
                facts.groups.as_ref()?,
                &facts.tenant,
                self.issuer(&facts.issuer, user)?,
            ),
            (_, None) => return Some((user.idp_groups.as_deref()?, user.idp_limits.as_ref())),
        };
        // Those of another organization must not be mapped at the user's home.
        (tenant.is_none() || *tenant == user.tenant).then_some((names, Some(limits)))
    }
}
