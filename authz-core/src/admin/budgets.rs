//! How much administrators may add to what every process holds in memory.

use foldhash::HashSet;

use super::objection::{CheckResult, Objection, require};
use super::{Actor, Change, added};
use crate::admin::actor::Extent;
use crate::directory::{Group, Tenant};
use crate::policy::Part;
use crate::{Engine, GroupId, TenantId};

/// The limits. What is beyond one already may stay, and shrink.
#[derive(Debug, Clone, Copy)]
pub struct Limits {
    /// Tenants, groups and custom roles in one budget.
    pub records: usize,
    /// Their weight.
    pub bytes: usize,
    /// Tenants in one line of parents.
    pub tenant_depth: usize,
    /// Groups in one line of `member_of`.
    pub group_depth: usize,
}

impl Limits {
    /// Checks changes that the gate has approved. `after` has them.
    ///
    /// # Errors
    ///
    /// One goes past a limit, or further past it.
    pub fn check(&self, changes: &[Change<'_>], before: &Engine, after: &Engine) -> CheckResult {
        changes.iter().try_for_each(|change| {
            let owner = match *change {
                Change::Tenant(tenant) | Change::RandomTenant(tenant) => {
                    self.check_tenant(tenant, before, after)?;
                    Some(&tenant.id)
                }
                Change::Group(group) => {
                    self.check_group(group, before, after)?;
                    group.tenant.as_ref()
                }
                Change::Provider(tenant) => Some(&tenant.id),
                Change::Role(role) => role.tenant.as_ref(),
                _ => return Ok(()),
            };
            let payer = owner.map(|id| after.payer(id));
            let (old, new) = (before.usage(payer), after.usage(payer));
            check_within("records", self.records, old.records, new.records)?;
            check_within("bytes", self.bytes, old.bytes, new.bytes)
        })
    }

    fn check_tenant(&self, tenant: &Tenant, before: &Engine, after: &Engine) -> CheckResult {
        let depth = |engine: &Engine, id: &TenantId| 1 + engine.ancestors(id.as_str()).count();
        if depth(after, &tenant.id) <= depth(before, &tenant.id) {
            return Ok(());
        }
        (after.subtree(&tenant.id))
            .try_for_each(|id| check_within("tenant_depth", self.tenant_depth, 0, depth(after, id)))
    }

    fn check_group(&self, group: &Group, before: &Engine, after: &Engine) -> CheckResult {
        let old = (before.group(group.id.as_str())).map_or(&[][..], |it| &it.member_of);
        let parents = HashSet::from_iter(added(old, &group.member_of));
        if parents.is_empty() {
            return Ok(());
        }
        let above = self.levels(parents, |id| {
            (after.group(id.as_str()).into_iter()).flat_map(|it| &it.member_of)
        });
        let below = self.levels(HashSet::from_iter([&group.id]), |id| {
            after.groups().members(id).map(|it| &it.id)
        });
        check_within("group_depth", self.group_depth, 0, above + below)
    }

    /// The length of the longest line that begins at one of these, or else the limit.
    fn levels<'a, Next: Iterator<Item = &'a GroupId>>(
        &self,
        first: HashSet<&'a GroupId>,
        next: impl Fn(&'a GroupId) -> Next,
    ) -> usize {
        let (mut level, mut seen, mut count) = (first, HashSet::<&GroupId>::default(), 0);
        while !level.is_empty() && count < self.group_depth {
            seen.extend(level.iter().copied());
            level = level.iter().flat_map(|id| next(id)).collect();
            count += 1;
        }
        // Stored groups may form a cycle, in which no line ends.
        count.min(seen.len())
    }
}

fn check_within(name: &'static str, limit: usize, old: usize, new: usize) -> CheckResult {
    require(new <= limit.max(old), || Objection::OverBudget {
        name,
        limit,
    })
}

impl Actor {
    /// Whose budget a tenant that the actor creates counts toward, if not its own.
    pub fn payer_for(&self, tenant: &Tenant) -> Option<TenantId> {
        let parent = tenant.parent.as_ref()?;
        let is_confined = (self.require_write_access(Part::Tenants, Extent::Platform)).is_err();
        is_confined.then(|| self.engine().payer(parent).clone())
    }
}
