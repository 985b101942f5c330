//! Finding the users whom edits of the structure may affect.

use authz_core::admin::{Candidates, Effective};
use authz_core::policy::Part;
use authz_core::{Edit, Engine};

use crate::admin::view::candidates::CandidateLabels;
use crate::admin::view::outsiders::with_outsiders;
use crate::admin::view::{Handle, View};
use crate::directory::store::record::Label;
use crate::directory::{CustomRole, Group};
use crate::{Refusal, RoleId, TenantId};

/// The tenants that get another parent, or are deleted.
pub(super) fn moved(before: &Engine, edits: &[Edit]) -> Vec<TenantId> {
    let moved = edits.iter().filter_map(|edit| match edit {
        Edit::PutTenant(new) => {
            (before.tenant(new.id.as_str())).filter(|it| it.parent != new.parent || new.deleted)
        }
        _ => None,
    });
    moved.map(|tenant| tenant.id.clone()).collect()
}

/// The roles that may give something else afterwards.
fn changed_roles(before: &Engine, after: &Engine, edits: &[Edit]) -> Vec<RoleId> {
    let differs = |new: &&CustomRole| {
        let rights = |engine, it: &CustomRole| (it.grants.clone(), Effective::of(engine, it));
        (before.custom_role(new.id.as_str())).is_none_or(|old| {
            (&old.app, &old.resource) != (&new.app, &new.resource)
                || rights(before, old) != rights(after, new)
        })
    };
    let id = |role: &CustomRole| role.id.clone();
    let changed = edits.iter().flat_map(|edit| match edit {
        Edit::PutRole(role) => Vec::from_iter(Some(role).filter(differs).map(id)),
        Edit::PutCustomisation(change) => Candidates::heirs(before, &change.role),
        Edit::RemoveCustomisation(role) => Candidates::heirs(before, role),
        Edit::PutTenant(tenant) => {
            let own = after.custom_roles_of(Some(&tenant.id));
            own.filter(differs).map(id).collect()
        }
        _ => Vec::new(),
    });
    changed.collect()
}

fn is_only_renamed(before: &Engine, new: &Group) -> bool {
    let mut old = before.group(new.id.as_str()).cloned();
    old.iter_mut().for_each(|it| it.name.clone_from(&new.name));
    old.as_ref() == Some(new)
}

impl<H: Handle> View<H> {
    /// The sets of users whom the edits may affect. Each set is scanned separately, so that a large
    /// one does not crowd out the others.
    pub(super) fn concerned_by(
        &self,
        edits: &[Edit],
        after: &Engine,
    ) -> Result<Vec<CandidateLabels>, Refusal> {
        let (before, mut sets) = (&self.engine, Vec::<CandidateLabels>::new());
        let moved = moved(before, edits);
        for id in &moved {
            let parents = [before, after].map(|it| it.tenant(id.as_str())?.parent.as_ref());
            let parents = Vec::from_iter(parents.into_iter().filter(Option::is_some));
            sets.push(Candidates::with_any_role(before, &parents).into());
            let below = before.subtree(id).map(|id| Label::Tenant(Some(id)).into());
            sets.push(CandidateLabels::new(vec![with_outsiders(below.collect())]));
        }
        for edit in edits {
            if let Edit::PutTenant(new) = edit
                && (before.tenant(new.id.as_str()))
                    .is_some_and(|it| it.provider.is_some() && it.provider != new.provider)
            {
                sets.push(CandidateLabels::new(vec![vec![
                    Label::Tenant(Some(&new.id)).into(),
                ]]));
            }
            if let Edit::PutGroup(group) = edit
                && !is_only_renamed(before, group)
            {
                // Another group of the provider may lead into it afterwards.
                let [old, new] = [before, after].map(|it| Candidates::in_group(it, &group.id));
                sets.push(old.or(&new).into());
            }
        }
        let homes = self.readable(Part::Users, None)?.map(with_outsiders);
        (sets.iter_mut()).for_each(|set| set.lists.extend(homes.clone()));
        let roles = changed_roles(before, after, edits);
        if !roles.is_empty() {
            sets.push(self.given(&roles)?);
        }
        Ok(sets)
    }
}
