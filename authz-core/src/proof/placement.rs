//! Which tenant each of a request's `tenant` expressions and resources turns out to be in.
//!
//! A caller may hold anything in each tenant, so two tenants can do whatever one can, or one above
//! another. They need be the same only where a rule demands it: it names a tenant and a resource.

use std::collections::{BTreeMap, BTreeSet};

use super::manifest::{NamedResource, Route};

/// Tenants are numbered. This one is the target of a rule that names none.
pub(super) const HOME: usize = 0;

pub(super) struct Placement<'a> {
    /// How many tenants there are.
    pub(super) count: usize,
    /// If not, [`HOME`] stands for being in no tenant.
    pub(super) has_home: bool,
    pub(super) tenants: BTreeMap<&'a str, usize>,
    pub(super) resources: BTreeMap<NamedResource<'a>, Option<usize>>,
}

/// What some rules name.
pub(super) struct Targets<'a> {
    tenants: BTreeSet<&'a str>,
    /// Each with the tenants that a rule names beside it.
    resources: BTreeMap<NamedResource<'a>, BTreeSet<&'a str>>,
    /// Tenants that no rule names: each `any_tenant` that is passed may hold in another, and a
    /// platform role may be bound in one.
    unnamed: usize,
}

impl<'a> Targets<'a> {
    pub(super) fn of(passed: &'a Route, failed: Option<&'a Route>, with_item: bool) -> Self {
        let (mut tenants, mut resources) = (BTreeSet::new(), BTreeMap::<_, BTreeSet<_>>::new());
        for rule in [passed].into_iter().chain(failed).flat_map(|it| &it.rules) {
            tenants.extend(rule.tenant());
            for resource in rule.decisions(with_item).into_iter().flatten() {
                resources.entry(resource).or_default().extend(rule.tenant());
            }
        }
        let anywhere = passed.rules.iter().filter(|it| it.compiled.any_tenant);
        Self {
            tenants,
            resources,
            unnamed: anywhere.count().max(1),
        }
    }

    /// The placement in which a caller passes most easily.
    pub(super) fn at_home(&self) -> Placement<'a> {
        Placement {
            count: 1,
            has_home: true,
            tenants: self.tenants.iter().map(|&it| (it, HOME)).collect(),
            resources: self.resources.keys().map(|&it| (it, Some(HOME))).collect(),
        }
    }

    /// Every other placement that can make a difference.
    pub(super) fn apart(&self) -> impl Iterator<Item = Placement<'a>> {
        (0_usize..).map_while(|number| self.numbered(number))
    }

    /// Reads the number as a list of choices. `None` once they have all been made.
    fn numbered(&self, mut number: usize) -> Option<Placement<'a>> {
        let mut choose = |options: usize| {
            let choice = number % options;
            number /= options;
            choice
        };
        let may_coincide = self.resources.values().any(|beside| beside.len() > 1);
        let (mut last, mut tenants, mut resources) = (HOME, BTreeMap::new(), BTreeMap::new());
        for &tenant in &self.tenants {
            let earlier = if may_coincide { tenants.len() } else { 0 };
            let place = last + 1 - choose(earlier + 1).min(last);
            last = last.max(place);
            tenants.insert(tenant, place);
        }
        for (&resource, beside) in &self.resources {
            let choice = choose(beside.len() + 2);
            let place = match beside.iter().nth(choice) {
                Some(tenant) => tenants.get(tenant).copied(),
                None => (choice == beside.len()).then_some(last + 1),
            };
            last = last.max(place.unwrap_or(HOME));
            resources.insert(resource, place);
        }
        let has_home = resources.is_empty() || choose(2) == 0;
        (number == 0).then_some(Placement {
            count: 1 + last + self.unnamed,
            has_home,
            tenants,
            resources,
        })
    }
}
