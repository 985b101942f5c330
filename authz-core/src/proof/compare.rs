//! Who gains and who loses each route between two manifests.

use std::collections::{BTreeMap, BTreeSet};

use super::budget::{Budget, Settled, Unsettled};
use super::caller::Caller;
use super::manifest::{Manifest, Route};
use super::overlap::{Address, Router};
use super::search::{Search, Who};
use super::sources::{Side, Sources};

/// Something that is different for the requests of a route.
#[derive(Debug)]
#[non_exhaustive]
pub struct Change<'a> {
    /// The route: the new one, unless it was removed.
    pub route: &'a Route,
    /// The route at another method or path that took these requests before.
    pub was: Option<&'a Route>,
    /// The route at another method or path that takes them now.
    pub now: Option<&'a Route>,
    /// What is different.
    pub finding: Finding,
}

/// What is different about a route.
#[derive(Debug)]
pub enum Finding {
    /// This caller was refused, and passes.
    Gained(Caller),
    /// This caller passed, and is refused.
    Lost(Caller),
    /// It was held to this `tenant` or `resource`, and no longer is.
    Dropped(String),
    /// Its listing now has `any_tenant`.
    AnyTenant,
    /// Whether somebody gains it cannot be settled.
    GainUnsettled,
    /// Whether somebody loses it cannot be settled.
    LossUnsettled,
    /// It is new. This is the simplest caller who passes, if anybody does.
    Added(Option<Caller>),
    /// It is gone.
    Removed,
}

impl Finding {
    /// Whether somebody may gain a route that was there, or need not sign in for a new one.
    pub fn is_widening(&self) -> bool {
        match self {
            Self::Gained(_) | Self::Dropped(_) | Self::AnyTenant | Self::GainUnsettled => true,
            Self::Added(caller) => caller.as_ref().is_some_and(|it| it.via.is_none()),
            Self::Lost(_) | Self::LossUnsettled | Self::Removed => false,
        }
    }
}

impl Manifest {
    /// What is different in `new`, in the order of the paths.
    pub fn changes_in<'a>(&'a self, new: &'a Self) -> Vec<Change<'a>> {
        let (sources, budget) = (Sources::new(&[&new.engine, &self.engine]), Budget::new());
        let comparison = Comparison {
            search: Search::new(&Who::anybody(), &sources, &budget),
            budget: &budget,
            sides: [self, new].map(|manifest| Side::new(&manifest.engine, &sources)),
            routers: [self, new].map(|manifest| Router::new(&manifest.routes)),
            is_one_policy: self.engine.policy().is(new.engine.policy()),
        };
        let routers = comparison.routers.iter();
        let addresses = BTreeSet::from_iter(routers.flat_map(|it| &it.routes).map(|(at, _)| *at));
        let mut changes = Vec::new();
        for address in addresses {
            budget.renew();
            if comparison.compare(address, &mut changes).is_err() {
                let routes = comparison.routers.iter().rev();
                let route = routes
                    .filter_map(|it| it.routes.get(&address)?.first())
                    .next();
                changes.extend(route.map(|route| Change::of(route, Finding::GainUnsettled)));
            }
        }
        changes
    }
}

impl<'a> Change<'a> {
    fn of(route: &'a Route, finding: Finding) -> Self {
        Self {
            route,
            was: None,
            now: None,
            finding,
        }
    }
}

struct Comparison<'a, 's> {
    search: Search<'a, 's>,
    budget: &'s Budget,
    /// The old and the new, as are the routers.
    sides: [Side<'a>; 2],
    routers: [Router<'a>; 2],
    is_one_policy: bool,
}

impl<'a> Comparison<'a, '_> {
    fn compare(&self, address: Address<'a>, changes: &mut Vec<Change<'a>>) -> Settled<()> {
        let [old, new] = &self.routers;
        match (old.routes.get(&address), new.routes.get(&address)) {
            (Some(before), Some(after)) => {
                self.pairs(before, after, changes, |_, after, it| Change::of(after, it))?;
                // Another plain router was taken in.
                if after.len() > before.len() {
                    let known = counted(before);
                    for (rules, (route, count)) in counted(after) {
                        if count > known.get(&rules).map_or(0, |it| it.1) {
                            let caller = self.search.find((route, &self.sides[1]), None)?;
                            changes.push(Change::of(route, Finding::Added(caller)));
                        }
                    }
                }
            }
            (None, Some(added)) => {
                let earlier = new.counterparts(address, old, self.budget)?;
                // A public fallback took its requests, but that does not excuse a public handler.
                for route in added.iter().filter(|_| !old.stands_for(address, new)) {
                    let caller = self.search.find((route, &self.sides[1]), None)?;
                    changes.push(Change::of(route, Finding::Added(caller)));
                }
                for before in earlier.iter().filter_map(|it| old.routes.get(it)) {
                    self.spend_on(before, added)?;
                    self.pairs(before, added, changes, |before, after, finding| Change {
                        was: Some(before),
                        ..Change::of(after, finding)
                    })?;
                }
            }
            (Some(removed), None) => {
                let gone = removed.first().filter(|_| !new.stands_for(address, old));
                changes.extend(gone.map(|route| Change::of(route, Finding::Removed)));
                let later = old.counterparts(address, new, self.budget)?.into_iter();
                // One that was added reports the pair itself.
                let later = later.filter(|it| old.routes.contains_key(it));
                for after in later.filter_map(|it| new.routes.get(&it)) {
                    self.spend_on(removed, after)?;
                    self.pairs(removed, after, changes, |before, after, finding| Change {
                        now: Some(after),
                        ..Change::of(before, finding)
                    })?;
                }
            }
            (None, None) => {}
        }
        Ok(())
    }

    /// For a pair of different addresses. One address may be in very many of those.
    fn spend_on(&self, before: &[&Route], after: &[&Route]) -> Settled<()> {
        let steps = before.iter().chain(after).map(|route| 8 + route.steps());
        self.budget.spend_for_all(steps.sum())
    }

    /// Compares each old entry with each new one, since any of those at one address may take a
    /// request. Two that have both stayed as they were have not traded places.
    fn pairs(
        &self,
        before: &[&'a Route],
        after: &[&'a Route],
        changes: &mut Vec<Change<'a>>,
        change: impl Fn(&'a Route, &'a Route, Finding) -> Change<'a>,
    ) -> Settled<()> {
        let [before, after] = [before, after].map(counted);
        let count = |side: &Counted<'a>, rules: &Vec<&'a str>| side.get(rules).map_or(0, |it| it.1);
        let is_same = before.len() == after.len()
            && (before.iter()).all(|(rules, it)| count(&after, rules) == it.1);
        if self.is_one_policy && is_same {
            return Ok(());
        }
        for (old_rules, &(old, were)) in &before {
            for (new_rules, &(new, are)) in &after {
                self.budget.spend_for_all(old.steps() + new.steps())?;
                let is_compared = match old_rules == new_rules {
                    true => !self.is_one_policy,
                    false => count(&after, old_rules) < were || count(&before, new_rules) < are,
                };
                if is_compared {
                    let findings = self.findings(old, new).into_iter().flatten();
                    changes.extend(findings.map(|finding| change(old, new, finding)));
                }
            }
        }
        Ok(())
    }

    fn findings(&self, old: &'a Route, new: &'a Route) -> [Option<Finding>; 2] {
        let (before, after) = ((old, &self.sides[0]), (new, &self.sides[1]));
        let gain = match self.search.find(after, Some(before)) {
            Ok(Some(caller)) => Some(Finding::Gained(caller)),
            Ok(None) => {
                let is_closed = || matches!(self.search.find(after, None), Ok(None));
                loosening(old, new).filter(|_| !is_closed())
            }
            Err(Unsettled) => Some(Finding::GainUnsettled),
        };
        let loss = match self.search.find(before, Some(after)) {
            Ok(caller) => caller.map(Finding::Lost),
            Err(Unsettled) => Some(Finding::LossUnsettled),
        };
        [gain, loss]
    }
}

/// For each set of rules, one entry that has it, and how many do.
type Counted<'a> = BTreeMap<Vec<&'a str>, (&'a Route, usize)>;

fn counted<'a>(routes: &[&'a Route]) -> Counted<'a> {
    let mut counted = Counted::new();
    for &route in routes {
        counted.entry(route.rule_set()).or_insert((route, 0)).1 += 1;
    }
    counted
}

/// A tenant or a resource that no longer binds. Even if no role gains by that, a token that has
/// a `tenant` or a `limit_to` may.
fn loosening(old: &Route, new: &Route) -> Option<Finding> {
    let targets = |route: &Route| {
        let tenants = route.rules.iter().filter_map(|rule| rule.tenant());
        let resources = route.rules.iter().filter_map(|rule| rule.resource());
        let resources = resources.map(|(kind, id)| match id {
            Some(id) => format!("resource({kind:?}, {id})"),
            None => format!("resource({kind:?})"),
        });
        BTreeSet::from_iter(tenants.map(|it| format!("tenant = {it}")).chain(resources))
    };
    if let Some(dropped) = targets(old).difference(&targets(new)).next() {
        return Some(Finding::Dropped(dropped.clone()));
    }
    let confined = |route: &Route| {
        let rules = route.rules.iter().filter(|rule| !rule.compiled.any_tenant);
        let listings = rules.filter(|rule| rule.is_listing());
        BTreeSet::from_iter(listings.filter_map(|it| Some(it.resource()?.0.to_owned())))
    };
    (!confined(old).is_subset(&confined(new))).then_some(Finding::AnyTenant)
}
