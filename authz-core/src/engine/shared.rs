//! What all tenants share: the policy's roles and ceilings, as the directory has customised them.

use std::collections::BTreeMap;
use std::sync::Arc;

use super::interner::Interner;
use super::{RightSet, RoleNode};
use crate::bits::Bits;
use crate::directory::{Customisation, IssuerLimits};
use crate::policy::Role;
use crate::{Credential, Policy, RoleId, Via};

/// Its size follows the policy's, not the directory's.
pub(crate) struct Shared {
    pub(crate) policy: Policy,
    pub(crate) app: Option<String>,
    pub(crate) single_tenant: bool,
    /// The limits of each identity provider, by its name.
    pub(crate) issuers: Arc<BTreeMap<String, IssuerLimits>>,
    pub(super) customisations: Arc<BTreeMap<RoleId, Customisation>>,
    /// The policy's roles, at their own positions.
    pub(crate) roles: Vec<Arc<RoleNode>>,
    /// The ceiling of each of the policy's scopes.
    scopes: Vec<Arc<RightSet>>,
    pub(crate) app_ceiling: Option<Arc<RightSet>>,
    pub(crate) sets: Interner,
}

impl Shared {
    /// `is_taken` tells whether a custom role has that id.
    pub(super) fn new(
        policy: Policy,
        app: Option<String>,
        single_tenant: bool,
        issuers: Arc<BTreeMap<String, IssuerLimits>>,
        customisations: Arc<BTreeMap<RoleId, Customisation>>,
        is_taken: impl Fn(&RoleId) -> bool,
    ) -> Self {
        let counts = |role: &Role| role.app().is_none() || role.app() == app.as_deref();
        let held = inherit(&policy, &customisations, counts);
        let potential = if policy.roles().iter().all(counts) {
            held.clone()
        } else {
            inherit(&policy, &customisations, |_| true)
        };
        let compiled = policy.roles().iter().enumerate().zip(held).zip(potential);
        let roles = Vec::from_iter(compiled.map(|(((position, role), held), potential)| {
            Arc::new(RoleNode {
                id: role.id.clone(),
                position: Some(position),
                held,
                potential,
                counts: counts(role),
                platform: role.is_platform(),
                // Bindings hold names. Those made to a custom role must not pass to a policy role
                // that later takes its name.
                live: !is_taken(&role.id),
                has_unknown_grant: false,
                record: None,
                in_own_app: None,
            })
        }));
        let ceiling = |role: Option<usize>, grants: Bits| {
            let catalog = &policy.0.catalog;
            let mut most = RightSet::of_permissions(grants);
            catalog.imply(&mut most.permissions);
            if let Some(role) = role.and_then(|role| roles.get(role)) {
                most.union(&role.held);
            }
            most.permissions.subtract(&catalog.session_only);
            Arc::new(most)
        };
        Self {
            scopes: (policy.scopes().iter())
                .map(|scope| ceiling(scope.ceiling, scope.grants.clone()))
                .collect(),
            app_ceiling: (policy.0.app_ceiling).map(|role| ceiling(Some(role), Bits::default())),
            policy,
            app,
            single_tenant,
            issuers,
            customisations,
            roles,
            sets: Interner::default(),
        }
    }

    /// A role of the policy.
    pub(crate) fn role(&self, id: &str) -> Option<&Arc<RoleNode>> {
        self.roles.get(self.policy.0.roles.position(id)?)
    }

    /// A policy role's own grants, customised or not.
    pub(crate) fn own_grants<'a>(&'a self, role: &'a Role) -> &'a [String] {
        (self.customisations.get(&role.id)).map_or(role.grants(), |change| &change.grants)
    }

    /// `None` for a session.
    pub(crate) fn ceiling(&self, credential: &Credential) -> Option<Arc<RightSet>> {
        let scopes = credential.scopes().iter();
        match credential.via() {
            Via::Session => None,
            Via::App => Some(self.app_ceiling.clone().unwrap_or_default()),
            Via::Token => Some(RightSet::merge(scopes.filter_map(|name| self.scope(name)))),
        }
    }

    /// The declared scopes whose ceiling passes `test`, those with the fewest permissions first.
    pub(crate) fn scopes_that(&self, test: impl Fn(&RightSet) -> bool) -> Vec<String> {
        let all = self.policy.scopes().iter().zip(&self.scopes);
        let mut found = Vec::from_iter(all.filter(|(_, ceiling)| test(ceiling)));
        found.sort_by_key(|(_, ceiling)| ceiling.permissions.iter().count());
        found
            .iter()
            .map(|(scope, _)| scope.name().to_owned())
            .collect()
    }

    /// The ceiling of a declared scope or of a permission's name.
    pub(crate) fn scope(&self, name: &str) -> Option<Arc<RightSet>> {
        let tables = &self.policy.0;
        if let Some(position) = tables.scopes.position(name) {
            return self.scopes.get(position).cloned();
        }
        let mut permissions = Bits::from_iter([tables.catalog.permissions.position(name)?]);
        tables.catalog.imply(&mut permissions);
        permissions.subtract(&tables.catalog.session_only);
        Some(Arc::new(RightSet::of_permissions(permissions)))
    }
}

/// What each policy role gives, where `counts` says whose app is the requesting one.
fn inherit(
    policy: &Policy,
    customisations: &BTreeMap<RoleId, Customisation>,
    counts: impl Fn(&Role) -> bool,
) -> Vec<Arc<RightSet>> {
    let catalog = &policy.0.catalog;
    let mut all: Vec<Arc<RightSet>> = vec![Arc::default(); policy.roles().len()];
    for &position in &policy.0.role_order {
        let Some(role) = policy.roles().get(position) else {
            continue;
        };
        let customised = customisations.get(&role.id).map(|change| {
            let grants = change.grants.iter().map(String::as_str);
            catalog.expand(grants, role.short_grant_base(), |_, _| {})
        });
        let grants = customised.as_ref().unwrap_or(&role.grants);
        let mut held = RightSet::of_permissions(grants.full.clone());
        if counts(role) {
            held.permissions.union(&grants.short);
            held.roles.insert(position);
        }
        if role.all_modules {
            held.permissions.union(&catalog.in_modules);
        }
        catalog.imply(&mut held.permissions);
        role.inherits
            .iter()
            .filter_map(|&parent| all.get(parent))
            .for_each(|parent| held.union(parent));
        if let Some(slot) = all.get_mut(position) {
            *slot = Arc::new(held);
        }
    }
    all
}
