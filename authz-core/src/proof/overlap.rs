//! Which route of one manifest takes the requests that a route of another took.

use std::collections::BTreeMap;

use super::budget::{Budget, Settled};
use super::manifest::{OTHER_METHODS, Route, methods_serving};
use super::path::{Kind, Path};

/// A method and a path, whatever its parameters are called.
pub(super) type Address<'a> = (&'a Path, &'static str);

/// A manifest spells a service, a fallback and a plain route for every method alike, as
/// `* /prefix/{*rest}`. axum routes each in its own way, so all three are tried.
#[derive(Clone, Copy, PartialEq)]
enum CatchAll {
    /// It also takes `/prefix` itself.
    Service,
    /// The same, but only if no route does.
    Fallback,
    Route,
}

/// A manifest's routes, by address and as a tree of segments.
pub(super) struct Router<'a> {
    pub(super) routes: BTreeMap<Address<'a>, Vec<&'a Route>>,
    /// The root comes first.
    nodes: Vec<Node<'a>>,
    longest: usize,
}

#[derive(Default)]
struct Node<'a> {
    /// By the next segment; `None` for any that has a parameter.
    children: BTreeMap<Option<&'a str>, usize>,
    ending: Vec<Address<'a>>,
    /// Those whose next segment is `{*rest}`.
    catching: Vec<Address<'a>>,
}

impl<'a> Router<'a> {
    pub(super) fn new(all: &'a [Route]) -> Self {
        let mut router = Self {
            routes: BTreeMap::new(),
            nodes: vec![Node::default()],
            longest: all.iter().map(|it| it.shape.0.len()).max().unwrap_or(0),
        };
        for route in all {
            let address = (&route.shape, route.method);
            if !router.routes.contains_key(&address) {
                router.insert(address);
            }
            router.routes.entry(address).or_default().push(route);
        }
        router
    }

    fn insert(&mut self, address @ (path, _): Address<'a>) -> Option<()> {
        let mut at = 0;
        for segment in path.0.iter().filter(|it| it.kind != Kind::Rest) {
            let key = (segment.kind == Kind::Literal).then_some(segment.text.as_str());
            let fresh = self.nodes.len();
            at = *self.nodes.get_mut(at)?.children.entry(key).or_insert(fresh);
            self.nodes.extend((at == fresh).then(Node::default));
        }
        let node = self.nodes.get_mut(at)?;
        match path.has_rest() {
            true => node.catching.push(address),
            false => node.ending.push(address),
        }
        Some(())
    }

    /// Whether an entry at this very path stands for one that only `other` has. A `*` that both have
    /// does not: it may be a 405 page.
    pub(super) fn stands_for(&self, (path, method): Address<'_>, other: &Self) -> bool {
        let is_shared =
            |method| method == OTHER_METHODS && other.routes.contains_key(&(path, method));
        let mut methods = methods_serving(method).into_iter();
        methods.any(|method| self.routes.contains_key(&(path, method)) && !is_shared(method))
    }

    /// The addresses of `other` that take some request which `own` takes here.
    pub(super) fn counterparts(
        &self,
        own: Address<'a>,
        other: &Self,
        budget: &Budget,
    ) -> Settled<Vec<Address<'a>>> {
        let mut found = Vec::new();
        for theirs in other.near(own.0, budget)? {
            if self.shares_request(own, other, theirs, budget)? {
                found.push(theirs);
            }
        }
        Ok(found)
    }

    fn shares_request(
        &self,
        own: Address<'a>,
        other: &Self,
        theirs: Address<'a>,
        budget: &Budget,
    ) -> Settled<bool> {
        let takes_both = |method: &&'static str| {
            let serving = methods_serving(method);
            serving.contains(&own.1) && serving.contains(&theirs.1)
        };
        let Some(method) = [own.1, theirs.1].into_iter().find(takes_both) else {
            return Ok(false);
        };
        let paths = [own.0, theirs.0];
        let lengths = match paths.iter().find(|path| !path.has_rest()) {
            Some(path) => path.0.len()..=path.0.len(),
            None => own.0.0.len().max(theirs.0.0.len()) - 1..=self.longest.max(other.longest) + 1,
        };
        for length in lengths {
            let request = own.0.request_with(theirs.0, length);
            budget.spend(request.steps())?;
            let here = self.takers(method, &request, budget)?;
            let there = other.takers(method, &request, budget)?;
            if (here.into_iter().zip(there)).any(|pair| pair == (Some(own), Some(theirs))) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// What takes a request, under each reading of [`CatchAll`]. Where a path lacks the method, axum
    /// answers 405. Here the request falls through, since a plain router may have added the method.
    fn takers(
        &self,
        method: &'static str,
        request: &Path,
        budget: &Budget,
    ) -> Settled<[Option<Address<'a>>; 3]> {
        let (near, serving) = (self.near(request, budget)?, methods_serving(method));
        budget.spend(near.len().saturating_mul(3 * request.steps()))?;
        let taker = |reading| {
            let rank = |address @ (path, method): Address<'a>| {
                let preference = serving.iter().rev().position(|it| *it == method)?;
                let is_catch_all = method == OTHER_METHODS && path.has_rest();
                let takes_prefix =
                    is_catch_all && (reading != CatchAll::Route || path.0.len() == 1);
                let comes_first = !is_catch_all || reading != CatchAll::Fallback;
                (path.matches(request) || takes_prefix && path.is_mounted_at(request))
                    .then(|| (comes_first, path.priority(), preference, address))
            };
            near.iter()
                .copied()
                .filter_map(rank)
                .max()
                .map(|(.., address)| address)
        };
        Ok([CatchAll::Service, CatchAll::Fallback, CatchAll::Route].map(taker))
    }

    /// Every address that may match a request which `path` matches, and a few that cannot.
    fn near(&self, path: &Path, budget: &Budget) -> Settled<Vec<Address<'a>>> {
        let (mut found, mut pending) = (Vec::new(), vec![(0, 0)]);
        while let Some((at, depth)) = pending.pop() {
            let Some(node) = self.nodes.get(at) else {
                continue;
            };
            let before = found.len() + pending.len();
            found.extend(&node.catching);
            let children = node.children.values().copied();
            match path.0.get(depth).map(|it| (it.kind, it.text.as_str())) {
                None => found.extend(&node.ending),
                Some((Kind::Rest, _)) => {
                    found.extend(&node.ending);
                    pending.extend(children.map(|child| (child, depth)));
                }
                Some((Kind::Parameter, _)) => pending.extend(children.map(|it| (it, depth + 1))),
                Some((Kind::Literal, text)) => {
                    let keys = [Some(text), None].into_iter();
                    let children = keys.filter_map(|key| node.children.get(&key));
                    pending.extend(children.map(|&child| (child, depth + 1)));
                }
            }
            budget.spend(4 + found.len() + pending.len() - before)?;
        }
        Ok(found)
    }
}
