//! Changing a group: its roles, its parents, its apps and its mapping.

use crate::admin::actor::{Actor, Extent};
use crate::admin::added;
use crate::admin::conferral::{Act, Conferral};
use crate::admin::objection::CheckResult;
use crate::admin::valid::present;
use crate::directory::Group;
use crate::policy::Part;
use crate::{Engine, GroupId};

impl Actor {
    /// Checks that the actor may put members who are at home in `homes` into these groups, or take
    /// them out.
    pub(super) fn check_can_change_membership(
        &self,
        act: Act,
        ids: &[&GroupId],
        homes: Extent<'_>,
    ) -> CheckResult {
        let engine = self.engine();
        // Even a group with no role may be named in an ACL.
        if act == Act::Give && !ids.is_empty() {
            self.check_no_limit_to()?;
        }
        for group in ids.iter().map(|id| engine.group(id.as_str())) {
            // One that has no record is only a name in ACLs, of any tenant.
            if group.is_some() || act == Act::Take {
                let tenant = group.and_then(|group| group.tenant.as_ref());
                self.require_write_access(Part::Groups, Extent::owning(tenant))?;
            }
        }
        self.check_can_confer(
            Part::Groups,
            act,
            engine.conferred_by(ids.iter().copied(), homes),
        )
    }
}

pub(super) fn authorize(actor: &Actor, engine: &Engine, after: &Group) -> CheckResult {
    let before = &present(actor.engine(), after);
    actor.require_write_access(Part::Groups, Extent::owning(before.tenant.as_ref()))?;
    actor.check_groups_known("member_of", &before.member_of, &after.member_of)?;
    let tenant = before.tenant.as_ref();
    actor.check_roles_known(Part::Groups, &before.roles, &after.roles, tenant)?;
    let sides = [
        (Act::Take, after, before, actor.engine()),
        (Act::Give, before, after, engine),
    ];
    for (act, without, with, engine) in sides {
        // Members may be at home anywhere, except those whom a tenant's mapping admits.
        let anywhere = Extent::Everywhere;
        let same_apps = without.bound_to == with.bound_to;
        let kept = if same_apps { &without.roles[..] } else { &[] };
        let roles = added(kept, &with.roles);
        let roles = roles.map(|binding| Conferral::of_group(binding, with, anywhere));
        actor.check_can_confer(Part::Groups, act, roles)?;
        let parents = Vec::from_iter(added(&without.member_of, &with.member_of));
        actor.check_can_change_membership(act, &parents, anywhere)?;
        if without.deleted {
            actor.check_can_confer(Part::Groups, act, engine.conferred_by([&with.id], anywhere))?;
        }
        if with.external.is_some() && with.external != without.external {
            let homes = Extent::reaching(with.tenant.as_ref());
            actor.check_can_confer(Part::Groups, act, engine.conferred_by([&with.id], homes))?;
            if act == Act::Give {
                actor.check_no_limit_to()?;
            }
        }
    }
    Ok(())
}
