//! A caller's rights by name, for a `/me` route or a menu.

use std::borrow::Borrow;
use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use crate::bits::Bits;
use crate::decision::EffectiveRights;
use crate::engine::RightSet;
use crate::{Engine, Rights, RoleId, Subject, TenantId, Timestamp, UserId, Via};

/// What a caller holds in one tenant, after the ceiling of their credential.
///
/// It is for display. Only a rule also tests resources, consent and the kind of credential.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Access {
    /// The user.
    pub user_id: UserId,
    /// The tenant that the rest is about.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub tenant_id: Option<TenantId>,
    /// The kind of credential.
    pub via: Via,
    /// The policy's roles in file order, inherited ones included; then custom roles, by id.
    pub roles: Vec<RoleId>,
    /// The role of the highest `priority`. Among equals, one that is bound beats one that is
    /// inherited, and then the first wins.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub primary_role: Option<RoleId>,
    /// The permissions that belong to no module.
    pub permissions: Vec<String>,
    /// The permissions that belong to a module.
    pub module_permissions: Vec<String>,
    /// The credential's [`limit_to`](crate::Credential::limit_to).
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub limit_to: BTreeMap<String, Vec<String>>,
}

impl<E: Borrow<Engine>, R: Borrow<Rights>> Subject<E, R> {
    /// What the subject holds in `tenant`; in the default target if that is `None`.
    pub fn access(&self, tenant: Option<&str>, now: Timestamp) -> Access {
        let effective = self.effective_rights(tenant, now);
        let held = effective
            .map(|effective| self.capped(effective.held()))
            .unwrap_or_default();
        let mut bound = Vec::new();
        (effective.iter()).for_each(|it| it.each_role(|role| bound.push(role)));
        bound.retain(|role| role.counts);
        let is_bound: Bits = bound.iter().filter_map(|role| role.position).collect();

        let policy = self.engine().policy();
        let own = held.roles.iter().filter_map(|position| {
            let role = policy.roles().get(position)?;
            Some((role.id(), role.priority(), is_bound.contains(position)))
        });
        let custom =
            (bound.iter()).filter(|role| role.position.is_none() && self.ceiling.is_none());
        let custom = BTreeSet::from_iter(custom.map(|role| &role.id));
        let roles = Vec::from_iter(own.chain(custom.into_iter().map(|id| (id, 0, true))));
        // Of equals, `max_by_key` gives the last.
        let primary =
            (roles.iter().rev()).max_by_key(|(_, priority, is_bound)| (priority, is_bound));
        let permissions = |in_module: bool| {
            let all = held
                .permissions
                .iter()
                .filter_map(|position| policy.permissions().get(position));
            all.filter(|permission| permission.module().is_some() == in_module)
                .map(|p| p.name().to_owned())
                .collect()
        };
        Access {
            user_id: self.user.clone(),
            tenant_id: tenant
                .map(TenantId::from)
                .or_else(|| self.default_target().cloned()),
            via: self.credential.via(),
            primary_role: primary.map(|&(id, ..)| id.clone()),
            roles: roles.iter().map(|&(id, ..)| id.clone()).collect(),
            permissions: permissions(false),
            module_permissions: permissions(true),
            limit_to: self.credential.limit_to().clone(),
        }
    }

    /// The roles of the bindings that apply in a tenant, sorted, whatever the ceiling.
    pub fn roles_given(&self, tenant: &TenantId, now: Timestamp) -> Vec<RoleId> {
        let mut roles = BTreeSet::new();
        if let Some(there) = self.effective_rights(Some(tenant.as_str()), now) {
            there.each_role(|role| _ = roles.insert(&role.id));
        }
        roles.into_iter().cloned().collect()
    }

    /// `None` if the subject is archived, or does not reach `tenant`.
    pub(crate) fn effective_rights<'a>(
        &'a self,
        tenant: Option<&'a str>,
        now: Timestamp,
    ) -> Option<EffectiveRights<'a>> {
        let effective = EffectiveRights::within_reach(self.by_ref(), tenant, now).ok();
        effective.filter(|_| !self.archived)
    }

    /// What is left of `held` under the credential's ceiling.
    pub(crate) fn capped(&self, mut held: RightSet) -> RightSet {
        if let Some(ceiling) = &self.ceiling {
            held.permissions.intersect(&ceiling.permissions);
            held.roles.intersect(&ceiling.roles);
        }
        held
    }
}
