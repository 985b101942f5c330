//! What an actor may see and give, for the screens that offer it.

use std::collections::BTreeSet;

use super::actor::{Actor, Extent};
use super::conferral::{Act, Conferral};
use crate::directory::{Binding, User};
use crate::policy::Part;
use crate::{RoleId, TenantId};

impl Actor {
    /// What the actor may read of a user whose home is not open to them under `users`: who it is,
    /// and the bindings in the actor's own tenants. `None` if they may not know of the user at all.
    pub fn excerpt(&self, user: &User) -> Option<User> {
        let reads = |part, tenant: Option<&TenantId>| self.opens(part, false, tenant).is_ok();
        let home = user.tenant.as_ref();
        let mut shown = User::new(&user.id);
        (shown.tenant, shown.archived) = (user.tenant.clone(), user.archived);
        (shown.name, shown.email) = (user.name.clone(), user.email.clone());
        shown.service_account = user.service_account;
        let here = user.roles.iter().filter(|binding| {
            let tenant = binding.tenant.as_ref().or(home);
            reads(Part::Users, tenant) || reads(Part::Members, tenant)
        });
        shown.roles.extend(here.cloned());
        let (engine, has_role_here) = (self.engine(), !shown.roles.is_empty());
        if reads(Part::Members, home) {
            return Some(shown);
        } else if !engine.policy().has_organizations() {
            return has_role_here.then_some(shown);
        }
        shown.tenant = None;
        let mut tenants = engine.tenants_of(user, self.now);
        (has_role_here || tenants.any(|at| reads(Part::Members, Some(at)))).then_some(shown)
    }

    /// The roles that the actor may now bind to a user in `tenant`: the policy's, then custom ones.
    pub fn assignable(&self, tenant: Option<&TenantId>) -> Vec<RoleId> {
        let engine = self.engine();
        let mut member = User::new("");
        member.tenant = tenant.cloned();
        let above = tenant
            .into_iter()
            .flat_map(|id| engine.ancestors(id.as_str()));
        let owners = BTreeSet::from_iter(above.map(Some).chain([tenant, None]));
        let custom = owners.into_iter().flat_map(|id| engine.custom_roles_of(id));
        let mut custom = Vec::from_iter(custom.filter(|role| !role.deleted).map(|role| &role.id));
        custom.sort_unstable();
        let may_bind = |role: &&RoleId| {
            let conferral = Conferral {
                role,
                extent: Extent::Below(tenant),
                until: None,
                is_direct: !engine.policy().roles_via_groups_only(),
            };
            // Taking needs the same authority as giving for a short time.
            self.check_can_confer(Part::Users, Act::Take, [conferral])
                .is_ok()
                || (self.check_can_assign_member(Act::Take, &Binding::new(*role), &member)).is_ok()
        };
        let own = engine.policy().roles().iter().map(|role| role.id());
        own.chain(custom).filter(may_bind).cloned().collect()
    }
}
