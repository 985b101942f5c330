//! The tenant tree. Nothing is derived from a tenant's place in it, so a move changes one record.

use std::sync::Arc;

use crate::TenantId;
use crate::directory::Tenant;
use crate::map::{Index, Map};

/// A parent that has no record is a root. A tenant in or below a cycle counts as having no parent.
#[derive(Clone, Default)]
pub(crate) struct Tenants {
    records: Map<TenantId, Arc<Tenant>>,
    children: Index<TenantId, TenantId>,
    /// How many of the records say so.
    pub(super) deleted: usize,
}

/// The tenant that a decision is about, which may be none.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Target<'a> {
    pub(crate) id: Option<&'a str>,
    /// The parents from here on are known to end.
    parent: Option<&'a TenantId>,
    /// Whether it is deleted, or below one that is.
    pub(crate) is_deleted: bool,
}

impl Tenants {
    pub(super) fn set(&mut self, id: TenantId, tenant: Option<Tenant>) {
        let parent = tenant.as_ref().and_then(|tenant| tenant.parent.clone());
        self.deleted += usize::from(tenant.as_ref().is_some_and(|it| it.deleted));
        let old = self.records.replace(id.clone(), tenant.map(Arc::new));
        self.deleted -= usize::from(old.as_ref().is_some_and(|it| it.deleted));
        let old_parent = old.and_then(|old| old.parent.clone());
        for (parent, is_filed) in [(old_parent, false), (parent, true)] {
            if let Some(parent) = parent {
                self.children.file(parent, &id, is_filed);
            }
        }
    }

    /// Makes a record share the text of its tenant's id.
    pub(super) fn intern(&self, tenant: &mut Option<TenantId>) {
        if let Some(id) = tenant
            && let Some((known, _)) = self.records.get_key_value(id)
        {
            id.clone_from(known);
        }
    }

    pub(crate) fn get(&self, id: &str) -> Option<&Arc<Tenant>> {
        self.records.get(id)
    }

    pub(super) fn all(&self) -> impl Iterator<Item = &Tenant> {
        self.records.values().map(|tenant| &**tenant)
    }

    pub(crate) fn len(&self) -> usize {
        self.records.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.records.is_empty()
    }

    pub(crate) fn modules(&self, id: &TenantId) -> &[String] {
        self.records.get(id).map_or(&[], |tenant| &tenant.modules)
    }

    pub(super) fn payer<'a>(&'a self, id: &'a TenantId) -> &'a TenantId {
        let other = self
            .records
            .get(id)
            .and_then(|it| it.counts_toward.as_ref());
        other.unwrap_or(id)
    }

    /// The parent as it is stored, even in a cycle.
    pub(crate) fn stored_parent(&self, id: &str) -> Option<&TenantId> {
        self.get(id)?.parent.as_ref()
    }

    pub(super) fn target<'a>(&'a self, id: Option<&'a str>) -> Target<'a> {
        let record = id.and_then(|id| self.get(id));
        let parent = record.and_then(|it| it.parent.as_ref());
        let parent = parent.filter(|parent| !self.leads_to_cycle(parent));
        let mut target = Target {
            id,
            parent,
            is_deleted: false,
        };
        let is_deleted = |id: &TenantId| self.get(id.as_str()).is_some_and(|it| it.deleted);
        target.is_deleted = self.deleted > 0
            && (record.is_some_and(|it| it.deleted) || self.above(target).any(is_deleted));
        target
    }

    /// Nearest first.
    #[inline]
    pub(crate) fn above<'a>(&'a self, target: Target<'a>) -> impl Iterator<Item = &'a TenantId> {
        std::iter::successors(target.parent, |id| self.stored_parent(id.as_str()))
    }

    /// Whether it is in or below a cycle. Brent's method tells without allocating.
    pub(super) fn leads_to_cycle(&self, id: &TenantId) -> bool {
        let (mut here, mut marked, mut steps) = (id, id, 0_usize);
        while let Some(parent) = self.stored_parent(here.as_str()) {
            if parent == marked {
                return true;
            }
            (here, steps) = (parent, steps + 1);
            if steps.is_power_of_two() {
                marked = here;
            }
        }
        false
    }

    /// Whether it has a record or is some tenant's parent, and is not in or below a cycle.
    pub(crate) fn is_in_tree(&self, id: &TenantId) -> bool {
        (self.records.get(id).is_some() || self.children.get(id).is_some())
            && !self.leads_to_cycle(id)
    }

    pub(crate) fn has_children(&self, id: &TenantId) -> bool {
        self.children.get(id).is_some() && !self.leads_to_cycle(id)
    }

    pub(super) fn subtree<'a>(&'a self, root: &'a TenantId) -> impl Iterator<Item = &'a TenantId> {
        self.pruned_subtree(root, |_| true)
    }

    /// `root` comes first. A tenant below it that fails `keep` is left out, with all that are below that.
    pub(crate) fn pruned_subtree<'a>(
        &'a self,
        root: &'a TenantId,
        keep: impl Fn(&TenantId) -> bool,
    ) -> impl Iterator<Item = &'a TenantId> {
        let (mut first, mut pending) = (Some(root), Vec::new());
        pending.extend(self.has_children(root).then(|| self.children.under(root)));
        std::iter::from_fn(move || {
            while first.is_none() {
                match pending.last_mut()?.find(|id| keep(id)) {
                    Some(id) => {
                        pending.push(self.children.under(id));
                        return Some(id);
                    }
                    None => _ = pending.pop(),
                }
            }
            first.take()
        })
    }

    /// Those in or below a cycle, sorted. No root leads down to them.
    pub(super) fn in_cycles(&self) -> Vec<&TenantId> {
        let parents = self.children.keys();
        let roots = parents.filter(|id| self.stored_parent(id.as_str()).is_none());
        let reached = foldhash::HashSet::from_iter(roots.flat_map(|root| self.subtree(root)));
        let children = self.children.values().flat_map(|ids| ids.keys());
        let mut unreached = Vec::from_iter(children.filter(|id| !reached.contains(id)));
        unreached.sort_unstable();
        unreached
    }
}
