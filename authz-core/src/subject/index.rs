//! Finding the bindings that may apply, for somebody who has roles in many tenants.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::{ResolvedBinding, Rights};
use crate::TenantId;
use crate::engine::{Engine, RoleNode, Target};

/// Up to so many bindings are quicker to try one by one.
const FEW: usize = 8;

/// Positions in a list of bindings.
#[derive(Default)]
pub(crate) struct BindingIndex {
    by_tenant: HashMap<TenantId, Vec<usize>>,
    /// Those of a platform role, or in no tenant.
    elsewhere: Vec<usize>,
    by_role: Vec<Vec<usize>>,
    /// Those of the bindings and of their roles, sorted.
    tenants: Vec<TenantId>,
}

impl BindingIndex {
    pub(super) fn of(bindings: &[ResolvedBinding], engine: &Engine) -> Option<Box<Self>> {
        if bindings.len() <= FEW || engine.is_single_tenant() {
            return None;
        }
        let (mut index, mut by_role) = (Self::default(), HashMap::<_, Vec<_>>::default());
        for (at, binding) in bindings.iter().enumerate() {
            match binding.tenant.as_ref().filter(|_| !binding.role.platform) {
                Some(tenant) => index.by_tenant.entry(tenant.clone()).or_default().push(at),
                None => index.elsewhere.push(at),
            }
            by_role.entry(&binding.role.id).or_default().push(at);
        }
        index.by_role = by_role.into_values().collect();
        index.tenants = Vec::from_iter(tenants_of(bindings).into_iter().cloned());
        Some(Box::new(index))
    }
}

fn tenants_of(bindings: &[ResolvedBinding]) -> BTreeSet<&TenantId> {
    let named = (bindings.iter()).flat_map(|it| [it.tenant.as_ref(), it.role.tenant()]);
    named.flatten().collect()
}

impl Rights {
    /// Whether a binding of a wanted role passes `test`. It skips only those that cannot apply to
    /// the target, if there is one.
    #[inline]
    pub(crate) fn any_binding<'a>(
        &'a self,
        (engine, target): (&Engine, Option<Target<'_>>),
        is_wanted: impl Fn(&RoleNode) -> bool,
        mut test: impl FnMut(&'a ResolvedBinding) -> bool,
    ) -> bool {
        let mut passes = |it: &'a ResolvedBinding| is_wanted(&it.role) && test(it);
        let Some(index) = &self.index else {
            return self.bindings.iter().any(passes);
        };
        let at = |positions: &'a Vec<usize>| positions.iter().flat_map(|&at| self.bindings.get(at));
        let Some(target) = target else {
            let has_wanted_role = |run: &&'a Vec<_>| at(run).take(1).any(|it| is_wanted(&it.role));
            return (index.by_role.iter().filter(has_wanted_role).flat_map(at)).any(passes);
        };
        let above = engine.tenants().above(target).map(TenantId::as_str);
        let line = (target.id.into_iter().chain(above)).filter_map(|id| index.by_tenant.get(id));
        at(&index.elsewhere).any(&mut passes) || line.flat_map(at).any(passes)
    }

    /// The user's home, the credential's tenant, and those that the bindings name: each once, in
    /// order, from beyond `after`.
    pub fn own_tenants<'a>(&'a self, after: &'a str) -> impl Iterator<Item = &'a TenantId> {
        let (mut few, many) = match &self.index {
            Some(index) => (BTreeSet::new(), &index.tenants[..]),
            None => (tenants_of(&self.bindings), &[][..]),
        };
        few.extend(self.tenant().into_iter().chain(self.credential.tenant()));
        let mut last = after;
        std::iter::from_fn(move || {
            let is_later = |id: &TenantId| id.as_str() > last;
            let of_many = many.get(many.partition_point(|id| !is_later(id)));
            let next = few.iter().copied().find(|id| is_later(id));
            let next = next.into_iter().chain(of_many).min()?;
            last = next.as_str();
            Some(next)
        })
    }
}
