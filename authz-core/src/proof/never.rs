//! Proofs that some callers cannot pass a route: a `[[never]]`, and a route that no role can call.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use super::budget::{Budget, Settled, Unsettled};
use super::caller::Caller;
use super::manifest::{Manifest, OTHER_METHODS, Route, methods_serving};
use super::search::{Search, Who};
use super::sources::{Side, Sources};
use crate::file::Problems;
use crate::rule::Term;
use crate::{Warnings, patterns};

/// A proof stops once so many routes break it.
const MAX_BREACHES: usize = 10;

#[derive(Debug)]
pub(crate) struct Never {
    pub(crate) name: String,
    pub(crate) span: Range<usize>,
    pub(crate) routes: Vec<RoutePattern>,
    pub(crate) except: Vec<RoutePattern>,
    pub(crate) who: Who,
}

#[derive(Debug)]
pub(crate) struct RoutePattern {
    /// Here `*` is every method, `GRPC` and `MCP` included.
    pub(crate) method: &'static str,
    pub(crate) path: String,
    pub(crate) span: Range<usize>,
}

/// The outcome of one `[[never]]`.
#[derive(Debug)]
#[non_exhaustive]
pub struct Proof<'a> {
    /// The name of the `[[never]]`.
    pub name: &'a str,
    /// Empty if it holds. There are at most ten.
    pub breaches: Vec<Breach<'a>>,
}

/// Why a `[[never]]` is not proved.
#[derive(Debug)]
pub enum Breach<'a> {
    /// This caller passes the route.
    Passes(&'a Route, Box<Caller>),
    /// It cannot be settled for this route; or with `None`, for any.
    Unsettled(Option<&'a Route>),
}

impl Manifest {
    /// A pattern that fits no route is among the `problems`.
    pub(crate) fn prove<'a>(
        &'a self,
        nevers: &'a [Never],
        problems: &Problems<'_>,
    ) -> Vec<Proof<'a>> {
        let (sources, budget) = (Sources::new(&[&self.engine]), Budget::new());
        let (side, index) = (Side::new(&self.engine, &sources), Index::new(self));
        let breaches = |never: &'a Never| -> Settled<_> {
            budget.spend_for_all(sources.steps())?;
            let search = Search::new(&never.who, &sources, &budget);
            let breach = |route| match search.find((route, &side), None) {
                Ok(caller) => Some(Breach::Passes(route, Box::new(caller?))),
                Err(Unsettled) => Some(Breach::Unsettled(Some(route))),
            };
            let routes = index.select(never, problems, &budget)?;
            Ok(routes.filter_map(breach).take(MAX_BREACHES).collect())
        };
        let prove = |never: &'a Never| Proof {
            name: &never.name,
            breaches: breaches(never).unwrap_or_else(|_| vec![Breach::Unsettled(None)]),
        };
        nevers.iter().map(prove).collect()
    }
}

/// A route, and its position in the manifest.
type Numbered<'a> = (usize, &'a Route);

/// The routes by path, and then by method.
struct Index<'a>(BTreeMap<&'a str, BTreeMap<&'static str, Vec<Numbered<'a>>>>);

impl<'a> Index<'a> {
    fn new(manifest: &'a Manifest) -> Self {
        let mut index = Self(BTreeMap::new());
        for entry @ (_, route) in manifest.routes.iter().enumerate() {
            let methods = index.0.entry(&route.path).or_default();
            methods.entry(route.method).or_default().push(entry);
        }
        index
    }

    /// The routes that a `[[never]]` is about, in the manifest's order.
    fn select(
        &self,
        never: &'a Never,
        problems: &Problems<'_>,
        budget: &Budget,
    ) -> Settled<impl Iterator<Item = &'a Route> + use<'a>> {
        let fitting = |pattern: &'a RoutePattern| {
            let routes = self.fitting(pattern, budget)?;
            if routes.is_empty() {
                let (method, path) = (pattern.method, &pattern.path);
                let message = format!("no route of the manifest fits `{method} {path}`");
                let help = "write the path as the manifest does, or its start and a `*`";
                problems.advise(pattern.span.clone(), message, || Some(help.to_owned()));
            }
            Ok(routes)
        };
        // By method, since excepting `GET` leaves the other methods of a `*` route.
        let mut excepted = BTreeSet::new();
        for pattern in &never.except {
            excepted.extend(
                fitting(pattern)?
                    .iter()
                    .map(|&(at, _)| (at, pattern.method)),
            );
        }
        let (mut selected, mut fits_any) = (BTreeMap::new(), false);
        for pattern in &never.routes {
            let routes = fitting(pattern)?;
            fits_any |= !routes.is_empty();
            selected.extend(routes.into_iter().filter(|&(at, route)| {
                let methods = [OTHER_METHODS, pattern.method, route.method];
                !methods.iter().any(|&it| excepted.contains(&(at, it)))
            }));
        }
        if fits_any && selected.is_empty() {
            let message = "`except` leaves this [[never]] no route, so it would prove nothing";
            problems.report(never.span.clone(), message);
        }
        Ok(selected.into_values())
    }

    fn fitting(&self, pattern: &'a RoutePattern, budget: &Budget) -> Settled<Vec<Numbered<'a>>> {
        let prefix = patterns::prefix(&pattern.path);
        let fits = |path: &str| prefix.map_or(path == pattern.path, |it| path.starts_with(it));
        let paths = self.0.range(prefix.unwrap_or(&pattern.path)..);
        let (serving, mut found) = (methods_serving(pattern.method), Vec::new());
        for (path, methods) in paths.take_while(|(path, _)| fits(path)) {
            let before = found.len();
            match pattern.method {
                OTHER_METHODS => found.extend(methods.values().flatten()),
                _ => found.extend(
                    serving
                        .iter()
                        .find_map(|it| methods.get(it))
                        .into_iter()
                        .flatten(),
                ),
            }
            budget.spend_for_all(4 + path.len() / 64 + 8 * (found.len() - before))?;
        }
        Ok(found)
    }
}

impl Manifest {
    /// Warns of each route that nobody passes with the policy's roles alone, even with all of them.
    pub fn warnings(&self) -> Warnings {
        let (sources, budget) = (Sources::new(&[&self.engine]), Budget::new());
        let roles = self.engine.policy().roles().iter();
        let who = Who {
            roles: Some(roles.map(|role| role.id().to_string()).collect()),
            ..Who::anybody()
        };
        let side = Side::new(&self.engine, &sources);
        let search = Search::new(&who, &sources, &budget);
        let problems = Problems::new(&self.text);
        for route in self.routes.iter().filter(|route| !is_switched_off(route)) {
            let (message, help) = match search.find((route, &side), None) {
                Ok(Some(_)) => continue,
                Ok(None) => (
                    format!("no role can call `{route}`"),
                    "grant what it asks for, unless only custom roles and direct grants are to",
                ),
                Err(Unsettled) => (
                    format!("whether a role can call `{route}` cannot be settled"),
                    "simplify its rules",
                ),
            };
            problems.warn(route.span.clone(), message, || Some(help.to_owned()));
        }
        problems.finish().unwrap_or_default()
    }
}

/// Whether it has the rule that the library gives to a part which `[manage]` leaves closed.
fn is_switched_off(route: &Route) -> bool {
    let mut rules = route.rules.iter().map(|rule| rule.compiled.rule());
    rules.any(|rule| rule.terms == [Term::Authenticated, Term::Anonymous])
}
