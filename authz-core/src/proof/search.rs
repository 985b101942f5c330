//! The search for a caller who passes one route and fails another.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::budget::{Budget, Settled, Unsettled};
use super::caller::Caller;
use super::encode::{Atom, Encoder, Guarded, Setting};
use super::formula::FALSE;
use super::manifest::Route;
use super::placement::Targets;
use super::solve::solve;
use super::sources::{InApp, Origin, Right, Side, Sources};
use crate::Via;
use crate::bits::Bits;
use crate::rule::Test;

/// Some callers.
#[derive(Debug)]
pub(crate) struct Who {
    /// Their kinds of credential, the simplest first. `None` is the anonymous caller.
    pub(crate) via: Vec<Option<Via>>,
    /// They have at most these roles, and no other grant.
    pub(crate) roles: Option<Vec<String>>,
    /// Their tokens have at most these scopes.
    pub(crate) scopes: Option<Vec<String>>,
}

impl Who {
    pub(crate) fn anybody() -> Self {
        let signed_in = Via::ALL.iter().copied().map(Some);
        Self {
            via: [None].into_iter().chain(signed_in).collect(),
            roles: None,
            scopes: None,
        }
    }
}

/// A route, and the policy that it is under.
pub(super) type Under<'a, 's> = (&'a Route, &'s Side<'a>);

/// A search among some callers.
pub(super) struct Search<'a, 's> {
    sources: &'s Sources<'a>,
    budget: &'s Budget,
    via: Vec<Option<Via>>,
    /// The roles, the grants and the scopes that they may have.
    allowed: Vec<Bits>,
}

/// The part of a search that is about one requesting app.
struct AppSearch<'a> {
    app: Option<&'a str>,
    /// For each of the routes.
    views: Vec<Rc<InApp>>,
    candidates: Bits,
}

impl<'a, 's> Search<'a, 's> {
    pub(super) fn new(who: &Who, sources: &'s Sources<'a>, budget: &'s Budget) -> Self {
        let mut allowed = match &who.roles {
            Some(roles) => vec![sources.set(roles.iter().map(|it| Origin::Role(it)))],
            None => vec![sources.roles.clone(), sources.grants.clone()],
        };
        allowed.push(match &who.scopes {
            Some(scopes) => sources.set(scopes.iter().map(|it| Origin::Scope(it))),
            None => sources.scopes.clone(),
        });
        Self {
            sources,
            budget,
            via: who.via.clone(),
            allowed,
        }
    }

    /// A caller who passes the one route and, if there is another, fails that. Nothing that the
    /// caller has can be left out.
    pub(super) fn find(
        &self,
        passed: Under<'a, '_>,
        failed: Option<Under<'a, '_>>,
    ) -> Settled<Option<Caller>> {
        self.budget.renew();
        let routes = Vec::from_iter([passed].into_iter().chain(failed));
        (self.budget).spend(routes.iter().map(|(route, _)| route.steps()).sum())?;
        let asked = Vec::from_iter(routes.iter().map(|(route, _)| Asked::by(route)));
        let ages = BTreeSet::from_iter(asked.iter().flat_map(|it| it.ages.iter().copied()));
        let apps = self.apps(&routes, &asked)?;

        // A listing that as many can call as before may still show them more.
        let filters = failed.is_some_and(|(route, _)| route.rules.iter().any(|it| it.is_listing()));
        for with_item in [false].into_iter().chain(filters.then_some(true)) {
            let targets = Targets::of(passed.0, failed.map(|(route, _)| route), with_item);
            let apart = targets.apart().take_while(|_| failed.is_some());
            for placement in [targets.at_home()].into_iter().chain(apart) {
                for app in &apps {
                    let mut found = Vec::new();
                    for &via in &self.via {
                        let setting = Setting {
                            via,
                            app: app.app,
                            // A direct binding counts nowhere that a group's does not. So it is the
                            // likelier to fail, wherever it can pass.
                            through_group: passed.1.engine.policy().roles_via_groups_only(),
                            with_item,
                            placement: &placement,
                            candidates: &app.candidates,
                            ages: &ages,
                        };
                        found.extend(self.find_in(&setting, &routes, &app.views)?);
                    }
                    if let Some(caller) = found.into_iter().min_by_key(complexity) {
                        return Ok(Some(caller));
                    }
                }
            }
        }
        Ok(None)
    }

    /// No requesting app, and then each in which the routes may be decided otherwise.
    fn apps(&self, routes: &[Under<'a, '_>], asked: &[Asked]) -> Settled<Vec<AppSearch<'a>>> {
        let (sources, budget) = (self.sources, self.budget);
        let sides = || routes.iter().map(|(_, side)| side).zip(asked);
        let mut apps = BTreeSet::from([None]);
        for (side, asked) in sides() {
            for &right in &asked.rights {
                apps.extend(side.apps_for(right, budget)?.into_iter().map(Some));
            }
        }
        let in_app = |app| {
            let (mut views, mut givers) = (Vec::new(), Vec::new());
            for (side, asked) in sides() {
                let view = side.in_app(app, sources, budget)?;
                for &right in &asked.rights {
                    givers.push(view.givers(right, sources, budget)?);
                }
                views.push(view);
            }
            let sets = sides().flat_map(|(side, _)| [&side.declared, &side.platform]);
            let sets = sets.chain(givers.iter().map(|it| &**it));
            Ok(AppSearch {
                app,
                views,
                candidates: sources.representatives(self.allowed.clone(), sets, budget)?,
            })
        };
        apps.into_iter().map(in_app).collect()
    }

    fn find_in(
        &self,
        setting: &Setting<'a, '_>,
        routes: &[Under<'a, '_>],
        views: &[Rc<InApp>],
    ) -> Settled<Option<Caller>> {
        let mut encoder = Encoder::new(setting, self.sources, self.budget);
        let mut goals = [FALSE; 2];
        for ((&(route, side), in_app), goal) in routes.iter().zip(views).zip(&mut goals) {
            *goal = encoder.route(&Guarded {
                route,
                side,
                in_app,
            })?;
        }
        let formulas = &encoder.formulas;
        let Some(any_way) = solve(formulas, goals, Bits::default())? else {
            return Ok(None);
        };

        // A role says more to a reviewer than a grant that perhaps nobody has.
        let mut atoms = Vec::from_iter(encoder.atoms.iter().copied().zip(0..));
        let grants = atoms.iter().filter_map(|&(atom, number)| match atom {
            Atom::Holds { source, .. } if self.sources.grants.contains(source) => Some(number),
            _ => None,
        });
        let mut held = solve(formulas, goals, grants.collect())?.unwrap_or(any_way);
        atoms.sort_unstable();
        for &(_, number) in atoms.iter().rev() {
            if held.contains(number) {
                held.remove(number);
                if !formulas.holds(goals[0], &held)? {
                    held.insert(number);
                }
            }
        }
        let atoms = atoms.into_iter().filter(|(_, it)| held.contains(*it));
        let atoms = Vec::from_iter(atoms.map(|(atom, _)| atom));
        let caller = Caller::new(setting, &atoms, self.sources);

        for (((route, _), view), must_pass) in routes.iter().zip(views).zip([true, false]) {
            (self.budget).spend(
                (8 + atoms.len()).saturating_mul(route.steps() / 8 + self.sources.steps()),
            )?;
            if caller.passes(route, &view.engine) != must_pass {
                return Err(Unsettled);
            }
        }
        Ok(Some(caller))
    }
}

/// Callers that are alike in this come in the order of their credentials.
fn complexity(caller: &Caller) -> (usize, usize) {
    let holdings = || caller.holds.values();
    (
        holdings().map(|it| it.permissions.len()).sum(),
        holdings().map(|it| it.roles.len()).sum(),
    )
}

/// What a route's terms ask for.
#[derive(Default)]
struct Asked {
    rights: BTreeSet<Right>,
    ages: Vec<u64>,
}

impl Asked {
    fn by(route: &Route) -> Self {
        let mut asked = Self::default();
        let mut pending = Vec::from_iter(route.rules.iter().map(|rule| &rule.compiled.test));
        while let Some(test) = pending.pop() {
            match test {
                Test::All(tests) | Test::Any(tests) => pending.extend(tests),
                Test::Permission(at, _) => _ = asked.rights.insert(Right::Permission(*at)),
                Test::Role(at, _) => _ = asked.rights.insert(Right::Role(*at)),
                Test::MaxAuthAge(seconds) => asked.ages.push(*seconds),
                _ => {}
            }
        }
        asked
    }
}
