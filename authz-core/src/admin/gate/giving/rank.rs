//! Which users an administrator could change, recorded for a token that outlives their authority.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use crate::admin::actor::{Actor, Extent, beyond, is_within};
use crate::admin::conferral::{Act, Conferral};
use crate::admin::valid::select;
use crate::bits::Bits;
use crate::directory::User;
use crate::engine::RoleNode;
use crate::policy::ShortGrantBase;
use crate::{Engine, RoleId, TenantId, Timestamp};

/// The roles that did not put a user above some administrator.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Rank {
    tenant: Option<TenantId>,
    /// For roles that apply in `tenant` or below.
    inside: Reach,
    outside: Reach,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Reach {
    /// Roles of the policy.
    roles: BTreeSet<RoleId>,
    /// A custom role counts with its permissions, as direct grants do.
    permissions: BTreeSet<String>,
}

impl Rank {
    /// Whether the user has nothing that puts them above the administrator.
    pub fn covers(&self, engine: &Engine, user: &User, now: Timestamp) -> bool {
        let mut grants = select(engine.catalog(), &user.grants, ShortGrantBase::default());
        engine.catalog().imply(&mut grants);
        self.inside.lists(engine, &grants)
            && self.covers_all(engine, engine.shielding_roles(user), now)
    }

    pub(super) fn covers_all(
        &self,
        engine: &Engine,
        conferrals: Vec<Conferral<'_>>,
        now: Timestamp,
    ) -> bool {
        let own = self.tenant.as_ref();
        let covers = |conferral: Conferral<'_>| {
            let is_inside = own.is_some() && engine.encloses(Extent::Below(own), conferral.extent);
            let reach = if is_inside {
                &self.inside
            } else {
                &self.outside
            };
            (engine.role(conferral.role.as_str())).is_none_or(|role| match role.position {
                Some(_) => reach.roles.contains(&role.id),
                None => reach.lists(engine, &role.potential.permissions),
            })
        };
        (conferrals.into_iter())
            .filter(|conferral| conferral.is_live(now))
            .all(covers)
    }
}

impl Reach {
    fn lists(&self, engine: &Engine, wanted: &Bits) -> bool {
        let permissions = engine.policy().permissions();
        let mut wanted = wanted.iter().filter_map(|at| permissions.get(at));
        wanted.all(|it| self.permissions.contains(&*it.name))
    }
}

impl Actor {
    /// The actor's rank in a tenant, by the rights that they have without end. `None` if nobody can
    /// outrank them.
    pub fn rank(&self, tenant: Option<&TenantId>) -> Option<Rank> {
        let (policy, outside) = (self.engine().policy(), self.reach(Extent::Everywhere));
        let is_top = outside.roles.len() == policy.roles().len()
            && outside.permissions.len() == policy.permissions().len();
        (!is_top).then(|| Rank {
            tenant: tenant.cloned(),
            inside: self.reach(Extent::reaching(tenant)),
            outside,
        })
    }

    fn reach(&self, extent: Extent<'_>) -> Reach {
        let (engine, lasting) = (self.engine(), Timestamp::MAX);
        let [held, by_platform] =
            [extent, Extent::Platform].map(|it| self.subject.capped(self.held(it, lasting)));
        let is_reached = |role: &RoleNode| {
            let conferral = Conferral {
                role: &role.id,
                extent,
                until: None,
                is_direct: true,
            };
            self.check_could_assign(Act::Give, conferral).is_ok()
                || self.check_outranks(Act::Give, [conferral]).is_ok()
                // Without the next two, a role that nobody assigns would leave nobody to replace
                // a token that has leaked.
                || is_within(&role.potential, &held)
                || !role.platform
                    && !by_platform.roles.is_empty()
                    && beyond(&role.potential.permissions, &by_platform.permissions).is_none()
        };
        let roles = engine.policy().roles().iter().map(|role| &role.id);
        let roles = roles.filter(|id| engine.role(id.as_str()).is_some_and(|it| is_reached(it)));
        let mut permissions = self
            .manageable_permissions(extent, lasting)
            .unwrap_or_default();
        permissions.union(&held.permissions);
        let name = |at: usize| Some(engine.policy().permissions().get(at)?.name.to_string());
        Reach {
            roles: roles.cloned().collect(),
            permissions: permissions.iter().filter_map(name).collect(),
        }
    }
}
