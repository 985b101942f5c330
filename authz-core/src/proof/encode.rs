//! A route's rules as a formula over what a caller may have. It follows `decision`, step by step.

use std::collections::BTreeSet;

use foldhash::HashMap;

use super::budget::{Budget, Settled};
use super::formula::{FALSE, Formulas, Id, TRUE};
use super::manifest::{NamedResource, Route, RouteRule};
use super::placement::{HOME, Placement};
use super::sources::{InApp, Right, Side, Sources};
use crate::Via;
use crate::bits::Bits;
use crate::rule::Test;

/// Something that is true of a caller or not, and never does them harm. Where several would do,
/// the least is shown to a reviewer.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Atom<'a> {
    /// They have a role in this tenant that gives nothing.
    Member(usize),
    /// They have a role or a grant of the [`Sources`].
    Holds {
        source: usize,
        tenant: usize,
    },
    Scope(usize),
    Consent(NamedResource<'a>),
    Acl(NamedResource<'a>, &'a str),
    Owner(NamedResource<'a>),
    Public(NamedResource<'a>),
    /// They signed in so many seconds ago, unless another of these says later.
    Age(std::cmp::Reverse<u64>),
    Acr(&'a str),
    When(&'a str),
}

/// What is fixed about a caller, because no value of it is best.
pub(super) struct Setting<'a, 's> {
    /// `None` for the anonymous caller.
    pub(super) via: Option<Via>,
    pub(super) app: Option<&'a str>,
    pub(super) through_group: bool,
    /// Whether a listing must also show one item.
    pub(super) with_item: bool,
    pub(super) placement: &'s Placement<'a>,
    /// The sources to try.
    pub(super) candidates: &'s Bits,
    /// Each `max_auth_age` of the rules.
    pub(super) ages: &'s BTreeSet<u64>,
}

/// A route, under its policy in the requesting app.
pub(super) struct Guarded<'a, 's> {
    pub(super) route: &'a Route,
    pub(super) side: &'s Side<'a>,
    pub(super) in_app: &'s InApp,
}

pub(super) struct Encoder<'a, 's> {
    pub(super) formulas: Formulas<'s>,
    /// By their numbers in the formulas.
    pub(super) atoms: Vec<Atom<'a>>,
    numbers: HashMap<Atom<'a>, usize>,
    sources: &'s Sources<'a>,
    setting: &'s Setting<'a, 's>,
}

/// One decision of one rule.
#[derive(Clone, Copy)]
struct Decision<'a, 'd> {
    guarded: &'d Guarded<'a, 'd>,
    rule: &'a RouteRule,
    resource: Option<NamedResource<'a>>,
}

impl<'a, 's> Encoder<'a, 's> {
    pub(super) fn new(
        setting: &'s Setting<'a, 's>,
        sources: &'s Sources<'a>,
        budget: &'s Budget,
    ) -> Self {
        Self {
            formulas: Formulas::new(budget),
            atoms: Vec::new(),
            numbers: HashMap::default(),
            sources,
            setting,
        }
    }

    /// It holds for the callers who pass the route.
    pub(super) fn route(&mut self, guarded: &Guarded<'a, '_>) -> Settled<Id> {
        self.formulas.budget.spend(16 + guarded.route.steps())?;
        let mut decisions = Vec::new();
        for rule in guarded.route.rules_for(self.setting.via) {
            for resource in rule.decisions(self.setting.with_item) {
                decisions.push(self.decision(Decision {
                    guarded,
                    rule,
                    resource,
                })?);
            }
        }
        self.formulas.all(decisions)
    }

    fn decision(&mut self, decision: Decision<'a, '_>) -> Settled<Id> {
        let (rule, placement) = (&decision.rule.compiled, self.setting.placement);
        let named = (decision.rule.tenant()).and_then(|it| placement.tenants.get(it).copied());
        let owning = (decision.resource).and_then(|it| *placement.resources.get(&it)?);
        let is_elsewhere = named.zip(owning).is_some_and(|(one, other)| one != other);
        let as_anybody = self.tree(&rule.test, &mut |encoder, test| match test {
            Test::Anonymous => Ok(constant(encoder.setting.via.is_none())),
            Test::Public if !is_elsewhere => encoder.about(decision, |it| vec![Atom::Public(it)]),
            _ => Ok(FALSE),
        })?;

        let (via, kind) = (self.setting.via, rule.kind.as_ref());
        let is_admitted = match via {
            Some(Via::App) => kind.is_some() && rule.policy.app_ceiling().is_some(),
            via => via.is_some(),
        };
        let is_stray = decision.resource.is_some()
            && owning.is_none()
            && kind.is_some_and(|kind| !kind.shared)
            && (named.is_some() || placement.has_home);
        if !is_admitted || is_elsewhere || is_stray {
            return Ok(as_anybody);
        }
        let needs_consent = via == Some(Via::App)
            || via == Some(Via::Token) && kind.is_some_and(|kind| kind.token_consent);
        let consent = match needs_consent {
            true => self.about(decision, |it| vec![Atom::Consent(it)])?,
            false => TRUE,
        };
        let target = named.or(owning).unwrap_or(HOME);
        let targets = match rule.any_tenant && decision.resource.is_none() {
            true => HOME..placement.count,
            false => target..target + 1,
        };
        let mut ways = vec![as_anybody];
        for tenant in targets {
            let reach = self.reach(decision.guarded.side, tenant)?;
            let terms = self.tree(&rule.test, &mut |it, test| it.term(decision, tenant, test))?;
            ways.push(self.formulas.all([consent, reach, terms])?);
        }
        self.formulas.any(ways)
    }

    /// It recurses no deeper than a rule may nest.
    fn tree(
        &mut self,
        test: &'a Test,
        leaf: &mut impl FnMut(&mut Self, &'a Test) -> Settled<Id>,
    ) -> Settled<Id> {
        let (Test::All(tests) | Test::Any(tests)) = test else {
            return leaf(self, test);
        };
        let parts = tests.iter().map(|test| self.tree(test, leaf));
        let parts = parts.collect::<Settled<Vec<_>>>()?;
        match test {
            Test::All(_) => self.formulas.all(parts),
            _ => self.formulas.any(parts),
        }
    }

    fn term(&mut self, decision: Decision<'a, '_>, tenant: usize, test: &'a Test) -> Settled<Id> {
        let Setting { via, ages, .. } = *self.setting;
        match test {
            Test::Permission(at, _) => self.right(decision.guarded, tenant, Right::Permission(*at)),
            Test::Role(at, _) => self.right(decision.guarded, tenant, Right::Role(*at)),
            Test::Via(kinds) => {
                self.formulas.budget.spend(kinds.len())?;
                Ok(constant(via.is_some_and(|via| kinds.contains(&via))))
            }
            Test::Authenticated => Ok(TRUE),
            Test::Owner => self.about(decision, |it| vec![Atom::Owner(it)]),
            Test::Acl(action) => {
                self.about(decision, |it| vec![Atom::Owner(it), Atom::Acl(it, action)])
            }
            Test::Public => self.about(decision, |it| vec![Atom::Public(it)]),
            Test::MaxAuthAge(limit) => self.one_of(
                ages.range(..=limit)
                    .map(|&age| Atom::Age(std::cmp::Reverse(age))),
            ),
            Test::Acr(class) => self.one_of([Atom::Acr(class)]),
            Test::When(index) => {
                let condition = decision.rule.expressions.conditions.get(*index);
                self.one_of(condition.map(|text| Atom::When(text)))
            }
            // A manifest has no directory, and so no custom role. `tree` takes `any` and `all`.
            Test::Anonymous | Test::CustomRole(_) | Test::Any(_) | Test::All(_) => Ok(FALSE),
        }
    }

    /// A test of the resource, which counts as true in a listing.
    fn about(
        &mut self,
        decision: Decision<'a, '_>,
        atoms: impl FnOnce(NamedResource<'a>) -> Vec<Atom<'a>>,
    ) -> Settled<Id> {
        let Some(resource @ (kind, id)) = decision.resource else {
            return Ok(TRUE);
        };
        // Each term hashes the expression again.
        (self.formulas.budget).spend((kind.len() + id.map_or(0, str::len)) / 32)?;
        self.one_of(atoms(resource))
    }

    fn right(&mut self, guarded: &Guarded<'a, '_>, tenant: usize, right: Right) -> Settled<Id> {
        let budget = self.formulas.budget;
        budget.spend(self.sources.steps())?;
        let mut givers = Bits::clone(&*guarded.in_app.givers(right, self.sources, budget)?);
        givers.intersect(self.setting.candidates);
        let (scopes, others): (Vec<_>, _) =
            (givers.iter()).partition(|&it| self.sources.scopes.contains(it));
        let held = self.bindings(guarded.side, tenant, others, None)?;
        let ceiling = match self.setting.via {
            Some(Via::Token) => self.one_of(scopes.into_iter().map(Atom::Scope))?,
            Some(Via::App) => {
                let ceiling = &guarded.in_app.engine.shared().app_ceiling;
                constant(ceiling.as_ref().is_some_and(|most| right.is_in(most)))
            }
            _ => TRUE,
        };
        self.formulas.all([held, ceiling])
    }

    fn reach(&mut self, side: &Side<'_>, tenant: usize) -> Settled<Id> {
        if tenant == HOME {
            return Ok(TRUE);
        }
        self.formulas.budget.spend(self.sources.steps())?;
        let binds = |&it: &usize| side.declared.contains(it) || self.sources.grants.contains(it);
        let sources = self.setting.candidates.iter().filter(binds).collect();
        self.bindings(side, tenant, sources, Some(Atom::Member(tenant)))
    }

    /// It holds if a binding of one of the sources applies in the tenant.
    fn bindings(
        &mut self,
        side: &Side<'_>,
        target: usize,
        sources: Vec<usize>,
        or: Option<Atom<'a>>,
    ) -> Settled<Id> {
        if side.engine.policy().roles_via_groups_only() && !self.setting.through_group {
            return Ok(FALSE);
        }
        let everywhere = HOME..self.setting.placement.count;
        let applying = sources.into_iter().flat_map(|source| {
            let tenants = match side.platform.contains(source) {
                true => everywhere.clone(),
                false => target..target + 1,
            };
            tenants.map(move |tenant| Atom::Holds { source, tenant })
        });
        self.one_of(applying.chain(or))
    }

    fn one_of(&mut self, atoms: impl IntoIterator<Item = Atom<'a>>) -> Settled<Id> {
        let mut numbers = Vec::new();
        for atom in atoms {
            self.formulas.budget.spend(match atom {
                Atom::When(text) | Atom::Acr(text) | Atom::Acl(_, text) => 2 + text.len() / 32,
                _ => 2,
            })?;
            numbers.push(*self.numbers.entry(atom).or_insert_with(|| {
                self.atoms.push(atom);
                self.atoms.len() - 1
            }));
        }
        self.formulas.atoms(numbers)
    }
}

fn constant(holds: bool) -> Id {
    if holds { TRUE } else { FALSE }
}
