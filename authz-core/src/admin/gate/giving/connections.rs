//! Who may let an identity provider push users and groups, or be a tenant's own.

use crate::admin::actor::{Actor, Extent};
use crate::admin::conferral::{Act, Conferral};
use crate::admin::gate::ConnectionRights;
use crate::admin::objection::CheckResult;
use crate::policy::Part;
use crate::{GroupId, RoleId};

impl Actor {
    /// Checks that the actor may have a token of the connection that confers these roles.
    ///
    /// # Errors
    ///
    /// `provisioning`, `users` or `groups` is closed to them, or they could not give one of the
    /// roles without end.
    pub fn may_connect(&self, connection: &ConnectionRights, roles: &[RoleId]) -> CheckResult {
        let tenant = connection.tenant.as_ref();
        let limits = self.engine().issuer(&connection.issuer, tenant);
        let confined_to = limits.and_then(|limits| limits.tenant.as_ref());
        // Any other issuer also has users in other tenants, whom the connection could claim.
        let extent = match confined_to == tenant || connection.is_provider() {
            true => Extent::reaching(tenant),
            false => Extent::Everywhere,
        };
        self.check_access_outlasts(connection.part(), Act::Give, extent, None)?;
        // The token changes users and groups, even if it confers no role.
        for part in [Part::Users, Part::Groups] {
            if self.engine().key(part, true).is_some() {
                self.check_access_outlasts(part, Act::Give, Extent::reaching(tenant), None)?;
            }
        }
        self.check_can_confer_through(Act::Give, connection, roles)
    }

    /// Checks that the actor may take away these roles of a connection, and delete these groups.
    pub(super) fn check_can_disconnect(
        &self,
        connection: &ConnectionRights,
        roles: &[RoleId],
        groups: &[GroupId],
    ) -> CheckResult {
        let extent = Extent::reaching(connection.tenant.as_ref());
        self.require_write_access(connection.part(), extent)?;
        self.check_can_confer_through(Act::Take, connection, roles)?;
        let conferrals = self.engine().conferred_by(groups, extent);
        self.check_can_confer(Part::Groups, Act::Take, conferrals)
    }

    fn check_can_confer_through(
        &self,
        act: Act,
        connection: &ConnectionRights,
        roles: &[RoleId],
    ) -> CheckResult {
        let tenant = connection.tenant.as_ref();
        let is_direct = !self.engine().policy().roles_via_groups_only();
        // Another tenant's role must get the answer of one that does not exist.
        let is_known = |role: &&RoleId| self.knows_role(role.as_str(), tenant);
        let conferrals = roles.iter().filter(is_known).map(|role| Conferral {
            role,
            extent: Extent::reaching(tenant),
            until: None,
            is_direct,
        });
        let part = if is_direct { Part::Users } else { Part::Groups };
        self.check_can_confer(part, act, conferrals)
    }
}
