//! What becomes of the records that name a deleted tenant.

use super::end_credentials;
use crate::directory::{Binding, Group, User};
use crate::{Engine, GroupId, TenantId, Timestamp};

impl Engine {
    /// The user with nothing in any deleted tenant. If that is their home they are archived, and
    /// handed to the nearest tenant above it, or to none, so that somebody can still erase them. A
    /// user whose provider is deleted is archived too.
    pub fn swept_user(&self, user: &User, now: Timestamp) -> User {
        let is_deleted = |at: &Option<TenantId>| self.is_deleted(at.as_ref());
        let mut swept = user.clone();
        self.sweep_bindings(&mut swept.roles);
        let mut swept = self.without_ties(&swept, |at| self.is_deleted(Some(at)));
        swept.idp_sign_in.take_if(|it| is_deleted(&it.tenant));
        swept.idp_provisioned.take_if(|it| is_deleted(&it.tenant));
        (swept.idp_sign_in.iter_mut()).for_each(|it| self.sweep_bindings(&mut it.roles));
        (swept.idp_provisioned.iter_mut())
            .for_each(|it| it.groups.retain(|id| self.has_survived(id)));
        if is_deleted(&user.tenant) {
            swept.tenant = self.survivor(user.tenant.as_ref()).cloned();
            // All these would count at the new home.
            (swept.grants, swept.idp_groups, swept.idp_limits) = Default::default();
            (swept.idp_sign_in, swept.idp_provisioned) = (None, None);
        }
        if (is_deleted(&user.tenant) || self.is_orphan(user)) && !user.archived {
            swept.archived = true;
            end_credentials(&mut swept, now);
        }
        swept
    }

    /// The group with nothing in any deleted tenant; deleted, if it belongs to one.
    pub fn swept_group(&self, group: &Group) -> Group {
        let mut swept = group.clone();
        swept.deleted |= self.is_deleted(group.tenant.as_ref());
        self.sweep_bindings(&mut swept.roles);
        swept.member_of.retain(|id| self.has_survived(id));
        swept
    }

    /// Some groups that a sweep of these tenants changes: their own, and those that have a role
    /// there or a parent among these.
    pub fn groups_to_sweep<'a>(&'a self, tenants: &'a [TenantId], limit: usize) -> Vec<&'a Group> {
        let groups = self.groups();
        let there = || tenants.iter().flat_map(|id| groups.binding_at(Some(id)));
        let is_own = |it: &&Group| self.is_deleted(it.tenant.as_ref());
        let members = there().filter(is_own).flat_map(|it| groups.members(&it.id));
        // The others come first, since only a group that is not deleted leads to them.
        let others = there().chain(members).filter(|it| !is_own(it));
        let own = tenants.iter().flat_map(|id| self.groups_of(Some(id)));
        let mut some = Vec::from_iter(others.chain(own).take(limit));
        some.sort_unstable_by_key(|it| &it.id);
        some.dedup_by_key(|it| &it.id);
        some
    }

    /// A platform role applies everywhere, so it outlives the tenant in which it was bound.
    fn sweep_bindings(&self, bindings: &mut Vec<Binding>) {
        bindings.retain_mut(|it| {
            let named = it.tenant.take_if(|at| self.is_deleted(Some(at)));
            named.is_none() || self.is_platform(&it.role)
        });
    }

    fn has_survived(&self, group: &GroupId) -> bool {
        !self.is_deleted(self.tenant_of_group(group))
    }
}
