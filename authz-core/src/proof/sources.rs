//! What can give a caller a right: roles, single permissions and scopes. They go by name, so that
//! one caller can be put to two policies.

use std::cell::RefCell;
use std::rc::Rc;
use std::sync::Arc;

use foldhash::HashMap;

use super::budget::{Budget, Settled, steps_for};
use crate::Engine;
use crate::bits::Bits;
use crate::engine::RightSet;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Origin<'a> {
    Role(&'a str),
    /// A permission from a custom role or a direct grant.
    Grant(&'a str),
    Scope(&'a str),
}

/// What a term asks for, by its position in one policy.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Right {
    Permission(usize),
    Role(usize),
}

impl Right {
    pub(super) fn is_in(self, rights: &RightSet) -> bool {
        match self {
            Self::Permission(position) => rights.permissions.contains(position),
            Self::Role(position) => rights.roles.contains(position),
        }
    }
}

/// The sources of one or two policies. Within a kind, the one to show to a reviewer comes first.
#[derive(Default)]
pub(super) struct Sources<'a> {
    all: Vec<Origin<'a>>,
    positions: HashMap<Origin<'a>, usize>,
    pub(super) roles: Bits,
    pub(super) grants: Bits,
    pub(super) scopes: Bits,
}

impl<'a> Sources<'a> {
    pub(super) fn new(engines: &[&'a Engine]) -> Self {
        let mut ranked = Vec::new();
        for engine in engines {
            let (policy, shared) = (engine.policy(), engine.shared());
            let weight = |rights: &RightSet| rights.permissions.len() + rights.roles.len();
            for role in &shared.roles {
                ranked.push(((0, weight(&role.potential)), Origin::Role(role.id.as_str())));
            }
            for scope in policy.scopes() {
                let most = shared.scope(scope.name()).unwrap_or_default();
                ranked.push(((1, weight(&most)), Origin::Scope(scope.name())));
            }
            for permission in policy.permissions() {
                let (name, weight) = (permission.name(), usize::from(permission.is_bypass()));
                ranked.push(((2, weight), Origin::Scope(name)));
                ranked.push(((3, weight), Origin::Grant(name)));
            }
        }
        ranked.sort_by_key(|(rank, _)| *rank);
        let mut sources = Self::default();
        for (_, source) in ranked {
            let position = sources.all.len();
            if *sources.positions.entry(source).or_insert(position) == position {
                sources.all.push(source);
                match source {
                    Origin::Role(_) => sources.roles.insert(position),
                    Origin::Grant(_) => sources.grants.insert(position),
                    Origin::Scope(_) => sources.scopes.insert(position),
                }
            }
        }
        sources
    }

    pub(super) fn get(&self, position: usize) -> Option<Origin<'a>> {
        self.all.get(position).copied()
    }

    pub(super) fn set<'s>(&self, sources: impl IntoIterator<Item = Origin<'s>>) -> Bits {
        let position = |source| self.position(source);
        sources.into_iter().filter_map(position).collect()
    }

    fn position(&self, source: Origin<'_>) -> Option<usize> {
        self.positions.get(&source).copied()
    }

    /// The steps that one operation takes on a set of them.
    pub(super) fn steps(&self) -> usize {
        4 + steps_for(self.all.len())
    }

    /// Splits the classes by each of the sets, and gives the first of each. Sources that are in the
    /// same sets can stand for one another, so a route has few to try in a policy of any size.
    pub(super) fn representatives<'s>(
        &self,
        mut classes: Vec<Bits>,
        sets: impl Iterator<Item = &'s Bits>,
        budget: &Budget,
    ) -> Settled<Bits> {
        for set in sets {
            budget.spend(classes.len() * self.steps())?;
            let mut split = Vec::new();
            for class in &mut classes {
                if class.intersects(set) && !class.is_within(set, set) {
                    let mut inside = class.clone();
                    inside.intersect(set);
                    class.subtract(set);
                    split.push(inside);
                }
            }
            classes.append(&mut split);
        }
        Ok(classes.iter().filter_map(|it| it.iter().next()).collect())
    }
}

/// One policy's view of the [`Sources`].
pub(super) struct Side<'a> {
    pub(super) engine: &'a Engine,
    /// The roles that it declares.
    pub(super) declared: Bits,
    pub(super) platform: Bits,
    /// The roles that belong to an app: that app, and the most that the role gives.
    app_roles: Vec<(&'a str, &'a RightSet)>,
    in_apps: RefCell<HashMap<Option<&'a str>, Rc<InApp>>>,
}

/// What the sources give under one policy, in one requesting app.
pub(super) struct InApp {
    pub(super) engine: Engine,
    /// All but the permissions that give only themselves.
    giving: Vec<(usize, Arc<RightSet>)>,
    givers: RefCell<HashMap<Right, Rc<Bits>>>,
}

impl<'a> Side<'a> {
    pub(super) fn new(engine: &'a Engine, sources: &Sources<'_>) -> Self {
        let roles = || engine.policy().roles().iter();
        let platform = roles().filter(|role| role.is_platform());
        let app_roles = (roles().zip(&engine.shared().roles))
            .filter_map(|(role, node)| Some((role.app()?, &*node.potential)));
        Self {
            engine,
            declared: sources.set(roles().map(|role| Origin::Role(role.id().as_str()))),
            platform: sources.set(platform.map(|role| Origin::Role(role.id().as_str()))),
            app_roles: app_roles.collect(),
            in_apps: RefCell::default(),
        }
    }

    /// The requesting apps in which more may give a right than does elsewhere.
    pub(super) fn apps_for(&self, right: Right, budget: &Budget) -> Settled<Vec<&'a str>> {
        budget.spend(self.app_roles.len())?;
        let giving = self.app_roles.iter().filter(|(_, most)| right.is_in(most));
        Ok(giving.map(|(app, _)| *app).collect())
    }

    pub(super) fn in_app(
        &self,
        app: Option<&'a str>,
        sources: &Sources<'_>,
        budget: &Budget,
    ) -> Settled<Rc<InApp>> {
        if let Some(known) = self.in_apps.borrow().get(&app) {
            return Ok(known.clone());
        }
        let (policy, catalog) = (self.engine.policy(), self.engine.catalog());
        let bypass = || {
            (catalog.bypass.iter())
                .filter_map(|at| Some((at, policy.permissions().get(at)?.name())))
        };
        let inherited: usize = policy.roles().iter().map(|it| 1 + it.inherits.len()).sum();
        let sets = inherited + policy.scopes().len() + 2 * catalog.bypass.len();
        // A step for each two bytes, so that the budget bounds memory too.
        budget.spend_for_all(sets.saturating_mul(64 + sources.all.len() / 16))?;

        let engine = self.engine.in_app(app);
        let shared = engine.shared();
        let roles = (shared.roles.iter()).map(|it| (Origin::Role(it.id.as_str()), it.held.clone()));
        let scopes = (policy.scopes().iter().map(|scope| scope.name()))
            .chain(bypass().map(|(_, name)| name))
            .filter_map(|name| Some((Origin::Scope(name), shared.scope(name)?)));
        let grants = bypass().map(|(position, name)| {
            let mut rights = RightSet::default();
            rights.permissions.insert(position);
            catalog.imply(&mut rights.permissions);
            (Origin::Grant(name), Arc::new(rights))
        });
        let giving = (roles.chain(scopes).chain(grants))
            .filter_map(|(source, rights)| Some((sources.position(source)?, rights)))
            .collect();
        let in_app = Rc::new(InApp {
            engine,
            giving,
            givers: RefCell::default(),
        });
        self.in_apps.borrow_mut().insert(app, in_app.clone());
        Ok(in_app)
    }
}

impl InApp {
    /// The roles and grants that give a right, and the scopes whose ceiling has it.
    pub(super) fn givers(
        &self,
        right: Right,
        sources: &Sources<'_>,
        budget: &Budget,
    ) -> Settled<Rc<Bits>> {
        if let Some(known) = self.givers.borrow().get(&right) {
            return Ok(known.clone());
        }
        budget.spend_for_all(self.giving.len() + sources.all.len() / 16)?;
        let giving = self.giving.iter().filter(|(_, rights)| right.is_in(rights));
        let mut givers = Bits::from_iter(giving.map(|(source, _)| *source));
        if let Right::Permission(position) = right
            && let Some(permission) = self.engine.policy().permissions().get(position)
        {
            let scope = (!permission.is_session_only()).then_some(Origin::Scope(permission.name()));
            givers.union(&sources.set(scope.into_iter().chain([Origin::Grant(permission.name())])));
        }
        let givers = Rc::new(givers);
        self.givers.borrow_mut().insert(right, givers.clone());
        Ok(givers)
    }
}
