//! What a change names. Another tenant's group or role gets the answer of one that does not exist,
//! so these checks come before any that would tell the two apart.

use super::actor::Actor;
use super::added;
use super::objection::{CheckResult, Objection, require};
use super::valid::{Validator, unknown};
use crate::directory::{Binding, Resources};
use crate::policy::Part;
use crate::rule::Term;
use crate::{CompiledRule, Edit, GroupId, Query, ResourceId, Rule, RuleError, TenantId};

impl Actor {
    /// Whether the actor may know that a tenant's records exist.
    pub(super) fn sees(&self, part: Part, tenant: Option<&TenantId>) -> bool {
        (self.opens(part, false, tenant)).is_ok() || self.opens(part, true, tenant).is_ok()
    }

    /// Whether the group has a record, deleted or not, that is not hidden in another tenant.
    pub(super) fn knows_group(&self, id: &GroupId) -> bool {
        let group = self.engine().group(id.as_str());
        group.is_some_and(|group| {
            group.tenant.is_none() || self.sees(Part::Groups, group.tenant.as_ref())
        })
    }

    /// Whether the role is the policy's, or a custom one that could be bound in `tenant` or
    /// wherever else the actor looks after users.
    pub(super) fn knows_role(&self, id: &str, tenant: Option<&TenantId>) -> bool {
        let engine = self.engine();
        engine.role(id).is_some_and(|role| {
            let (owner, there) = (role.tenant(), engine.target(tenant.map(TenantId::as_str)));
            owner.is_none()
                || engine.covers(owner, there)
                || self.sees(Part::Users, owner)
                || self.sees(Part::Roles, owner)
        })
    }

    /// Checks the groups that `new` adds.
    pub(super) fn check_groups_known(
        &self,
        field: &'static str,
        old: &[GroupId],
        new: &[GroupId],
    ) -> CheckResult {
        added(old, new).try_for_each(|id| {
            let is_live = (self.engine().group(id.as_str())).is_some_and(|group| !group.deleted);
            require(is_live && self.knows_group(id), || {
                unknown(field, "group", id.as_str(), [])
            })
        })
    }

    /// Checks the bindings that `new` adds. `default` is the tenant of one that names none.
    pub(super) fn check_roles_known(
        &self,
        part: Part,
        old: &[Binding],
        new: &[Binding],
        default: Option<&TenantId>,
    ) -> CheckResult {
        let valid = Validator {
            engine: self.engine(),
            home: self.subject.tenant(),
            now: self.now,
        };
        added(old, new).try_for_each(|binding| {
            let foreign = (binding.tenant.as_ref()).filter(|&id| !self.sees(part, Some(id)));
            let Some(tenant) = foreign else {
                return valid.role(binding, default);
            };
            Err(match self.engine().role(binding.role.as_str()) {
                Some(role) if role.tenant().is_none() => Objection::Closed(part),
                _ => unknown("roles", "tenant", tenant.as_str(), []),
            })
        })
    }

    /// Compiles a question about a user whose home is `tenant`.
    ///
    /// # Errors
    ///
    /// It is malformed, or names something that does not exist or is another tenant's.
    pub fn compile_question(
        &self,
        rule: &Rule,
        tenant: Option<&TenantId>,
    ) -> Result<CompiledRule, RuleError> {
        let hidden = rule.leaves().filter_map(|term| match term {
            Term::MinRole(id) if !self.knows_role(id, tenant) => {
                Some(Edit::RemoveRole(id.as_str().into()))
            }
            _ => None,
        });
        rule.compile_question(&self.engine().updated(hidden))
    }

    /// Whether a resource is in a tenant whose users the actor may not read. It is then to be
    /// explained as an unknown one.
    pub fn is_foreign(&self, id: &ResourceId, resources: &Resources) -> bool {
        let mut query = Query::at(self.now);
        (query.resource, query.resources) = (Some(id), Some(resources));
        let tenant = query.resource_tenant().map(TenantId::from);
        tenant.is_some() && self.opens(Part::Users, false, tenant.as_ref()).is_err()
    }
}
