//! Covering every tenant by deciding in a few.
//!
//! A subject's rights change only at the tenants that its bindings, roles, grants and credential
//! name. So each of
//! those is decided, and one tenant stands for the others below it. In every tenant that is left
//! only platform roles apply. They apply in the named ones too, so no tenant has to be excluded.

use std::collections::BTreeSet;

use super::Plan;
use crate::{SubjectRef, TenantId};

/// `terms` gives what a resource must meet if it is in some tenant, or in none. `named` is the
/// rule's own tenant.
pub(super) fn by_tenant(
    subject: SubjectRef<'_>,
    named: Option<&str>,
    terms: impl Fn(Option<&str>) -> Plan,
) -> Plan {
    let in_none = terms(None);
    if subject.engine.is_single_tenant() {
        return in_none;
    }
    let mut branches = Branches::default();
    let mut in_any = Plan::Never;
    if let Some(tenant) = named {
        branches.add(terms(named), [&tenant.into()]);
    } else {
        let starts = BTreeSet::from_iter(subject.named_tenants());
        in_any = terms(Some(unnamed(subject, &starts).as_str()));
        let adds_to_any = |plan: &Plan| *plan != in_any && in_any != Plan::Always;
        for start in &starts {
            let is_alike = |id: &_| !starts.contains(id) && !subject.engine.is_deleted(Some(id));
            let mut alike = subject.engine.tenants().pruned_subtree(start, is_alike);
            let at_start = alike.next().map(|id| (terms(Some(id.as_str())), id));
            if let Some((plan, id)) = at_start.filter(|(plan, _)| adds_to_any(plan)) {
                branches.add(plan, [id]);
            }
            let below = alike.next().map(|id| (terms(Some(id.as_str())), id));
            if let Some((plan, id)) = below.filter(|(plan, _)| adds_to_any(plan)) {
                branches.add(plan, [id].into_iter().chain(alike));
            }
        }
    }

    let is_alike = in_none == in_any;
    let mut outside = Some(in_none).filter(|_| !is_alike);
    let mut parts = Vec::new();
    for (plan, tenants) in branches.0 {
        let or_none = outside
            .take_if(|outside| *outside == plan)
            .map(|_| Plan::NoTenant);
        let place = Plan::any([Plan::TenantIn(tenants)].into_iter().chain(or_none));
        parts.push(Plan::all([place, plan]));
    }
    parts.extend(outside.map(|plan| Plan::all([Plan::NoTenant, plan])));
    parts.push(match is_alike {
        true => in_any,
        false => Plan::all([Plan::AnyTenant, in_any]),
    });
    Plan::any(parts)
}

/// A tenant that is none of `starts`, and has no record that could put it below one.
fn unnamed(subject: SubjectRef<'_>, starts: &BTreeSet<&TenantId>) -> TenantId {
    let mut id = TenantId::from("?");
    while starts.contains(&id) || subject.engine.tenant(id.as_str()).is_some() {
        id = format!("{id}?").into();
    }
    id
}

/// Tenants, by what a resource must meet in them.
#[derive(Default)]
struct Branches(Vec<(Plan, Vec<TenantId>)>);

impl Branches {
    fn add<'a>(&mut self, plan: Plan, tenants: impl IntoIterator<Item = &'a TenantId>) {
        let tenants = tenants.into_iter().cloned();
        match self.0.iter_mut().find(|(known, _)| *known == plan) {
            Some((_, known)) => known.extend(tenants),
            None if plan == Plan::Never => {}
            None => self.0.push((plan, tenants.collect())),
        }
    }
}
