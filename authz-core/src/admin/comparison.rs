//! What one user gains and loses between two states of the directory.

use std::collections::{BTreeMap, BTreeSet};

use crate::bits::Bits;
use crate::decision::EffectiveRights;
use crate::directory::User;
use crate::{Credential, Engine, Subject, TenantId, Timestamp};

/// Stands for each app that nothing names.
const OTHER_APPS: &str = "*";

/// No tenant has this id, so it stands for those where only a platform role applies.
const ELSEWHERE: &str = "";

/// For how long a permission is held. The longer is the greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Held {
    /// Not at all.
    No,
    /// Up to this instant.
    Until(Timestamp),
    /// With no end.
    Always,
}

/// Where a [`Difference`] is. A tenant is not listed if it has the same difference as the place above it.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Place {
    /// In every tenant that is not listed by itself, as by a platform role.
    Everywhere,
    /// Outside all tenants, or in a directory that has none.
    NoTenant,
    /// In this tenant.
    Tenant(TenantId),
    /// Below the user's home, where their direct grants do not reach.
    Below(TenantId),
}

/// The apps in which a [`Difference`] shows. An empty name is an `Authz` that has no app.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Apps {
    /// Every app.
    All,
    /// Only these.
    Only(Vec<String>),
    /// Every app but these.
    AllExcept(Vec<String>),
}

/// Permissions that a change gives, takes, or gives another end.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Difference {
    /// Where.
    pub place: Place,
    /// In which apps.
    pub apps: Apps,
    /// How long they are held now.
    pub before: Held,
    /// How long they would be.
    pub after: Held,
    /// In the policy's order.
    pub permissions: Vec<String>,
}

/// A permission's position, and how long it is held before and after.
type Shift = (usize, Held, Held);

/// Two states, to which users are shown one by one.
#[derive(Debug)]
pub struct Comparison {
    engines: [Engine; 2],
    moved: Vec<TenantId>,
    now: Timestamp,
    in_apps: BTreeMap<Option<String>, [Engine; 2]>,
    cost: usize,
}

impl Comparison {
    /// `moved` are the tenants that have another parent in the second engine.
    pub fn new(engines: [Engine; 2], moved: Vec<TenantId>, now: Timestamp) -> Self {
        Self {
            engines,
            moved,
            now,
            in_apps: BTreeMap::new(),
            cost: 0,
        }
    }

    /// The differences in the tenants that pass `shows`. `None` once all users together would take
    /// more than `budget` tests of a binding.
    pub fn of(
        &mut self,
        users: [&User; 2],
        shows: impl Fn(Option<&TenantId>) -> bool,
        budget: usize,
    ) -> Option<Vec<Difference>> {
        let here = resolve(&self.engines, users);
        let (places, apps) = (self.places(&here, shows), self.apps(&here));
        let size = |it: &Subject| 1 + it.bindings.len() + it.ignored.len() + it.groups.known.len();
        let size = here.iter().map(size).sum::<usize>();
        let cost = size.saturating_mul(places.len()).saturating_mul(apps.len());
        self.cost = self.cost.saturating_add(cost);
        if self.cost > budget {
            return None;
        }
        let mut shifts = BTreeMap::<&Place, BTreeMap<Shift, Vec<String>>>::new();
        for app in &apps {
            let in_app = || self.engines.each_ref().map(|it| it.in_app(app.as_deref()));
            let engines = self.in_apps.entry(app.clone()).or_insert_with(in_app);
            let subjects = resolve(engines, users);
            for place in &places {
                let [old, new] = subjects.each_ref().map(|it| ends(it, place, self.now));
                for &at in BTreeSet::from_iter(old.keys().chain(new.keys())) {
                    let [old, new] = [&old, &new].map(|it| *it.get(&at).unwrap_or(&Held::No));
                    if old != new {
                        let apps = shifts.entry(place).or_default().entry((at, old, new));
                        apps.or_default().push(app.clone().unwrap_or_default());
                    }
                }
            }
        }

        let [engine, _] = &self.engines;
        let mut alike = BTreeMap::<_, Vec<String>>::new();
        for (&place, own) in &shifts {
            let above = self.above(place, &places);
            let above = above.and_then(|above| shifts.get(&above));
            for (shift @ &(at, before, after), named) in own {
                if above.and_then(|it| it.get(shift)) != Some(named) {
                    let named = Some(named).filter(|named| named.len() < apps.len());
                    let names = alike.entry((place, named, before, after)).or_default();
                    names.extend(engine.catalog().permissions.name(at).map(str::to_owned));
                }
            }
        }
        let describe = |named: Option<&Vec<String>>| match named {
            None => Apps::All,
            Some(named) if named.iter().any(|app| app == OTHER_APPS) => {
                let all = apps.iter().map(|app| app.clone().unwrap_or_default());
                Apps::AllExcept(all.filter(|app| !named.contains(app)).collect())
            }
            Some(named) => Apps::Only(named.clone()),
        };
        let all = alike.into_iter();
        let all = all.map(|((place, apps, before, after), permissions)| Difference {
            place: place.clone(),
            apps: describe(apps),
            before,
            after,
            permissions,
        });
        Some(all.collect())
    }

    /// Everywhere else, the user has what they have in the nearest of these above.
    fn places(
        &self,
        subjects: &[Subject; 2],
        shows: impl Fn(Option<&TenantId>) -> bool,
    ) -> BTreeSet<Place> {
        let mut places = BTreeSet::new();
        for subject in subjects {
            let (engine, home) = (subject.engine(), subject.tenant());
            if engine.is_single_tenant() {
                places.extend(shows(home).then_some(Place::NoTenant));
                continue;
            }
            let mut tenants = vec![home];
            tenants.extend(self.moved.iter().map(Some));
            let ignored = subject.ignored.iter().map(|(binding, _)| binding);
            for binding in subject.bindings.iter().chain(ignored) {
                tenants.extend(binding.tenant.iter().chain(binding.role.tenant()).map(Some));
                if binding.role.platform && engine.has_tenants() && shows(Some(&ELSEWHERE.into())) {
                    places.insert(Place::Everywhere);
                }
            }
            let shown = tenants.into_iter().filter(|&at| shows(at));
            places.extend(shown.map(|at| at.cloned().map_or(Place::NoTenant, Place::Tenant)));
            let has_shown_child = |id: &&TenantId| {
                (engine.subtree(id).nth(1)).is_some_and(|child| shows(Some(child)))
            };
            let granted = home.filter(|_| !subject.grants.is_empty());
            places.extend(granted.filter(has_shown_child).cloned().map(Place::Below));
        }
        places
    }

    /// The nearest of `places` that is above one in both states.
    fn above(&self, place: &Place, places: &BTreeSet<Place>) -> Option<Place> {
        let [before, after] = &self.engines;
        let nearest = match place {
            Place::Everywhere => return None,
            Place::NoTenant => None,
            Place::Below(home) => Some(Place::Tenant(home.clone())),
            Place::Tenant(id) => (before.ancestors(id.as_str()))
                .filter(|top| after.is_within(id.as_str(), top))
                .flat_map(|top| [Place::Below(top.clone()), Place::Tenant(top.clone())])
                .find(|top| places.contains(top)),
        };
        nearest.or(Some(Place::Everywhere))
    }

    /// The apps in which the user's rights may differ.
    fn apps(&self, subjects: &[Subject; 2]) -> BTreeSet<Option<String>> {
        let mut apps = BTreeSet::new();
        for subject in subjects {
            let engine = subject.engine();
            apps.insert(engine.app());
            let groups = subject.groups.known.iter();
            let bound = groups.filter_map(|it| it.record.as_ref()?.bound_to.as_ref());
            apps.extend(bound.flatten().map(|app| Some(app.as_str())));
            let ignored = subject.ignored.iter().map(|(binding, _)| binding);
            for role in (subject.bindings.iter().chain(ignored)).map(|it| &it.role) {
                let own = engine.policy().roles();
                let own = (role.potential.roles.iter()).filter_map(|at| own.get(at)?.app());
                let custom = role.record.as_ref().and_then(|it| it.app.as_deref());
                apps.extend(own.chain(custom).map(Some));
            }
        }
        apps.retain(|&app| app != Some(""));
        if apps.iter().any(Option::is_some) {
            apps.insert(Some(OTHER_APPS));
        }
        apps.into_iter().map(|it| it.map(str::to_owned)).collect()
    }
}

fn resolve([before, after]: &[Engine; 2], [old, new]: [&User; 2]) -> [Subject; 2] {
    [(before, old), (after, new)]
        .map(|(engine, it)| engine.resolve(it, None, Credential::session()))
}

/// How long each permission is held, by its position.
fn ends(subject: &Subject, place: &Place, now: Timestamp) -> BTreeMap<usize, Held> {
    if subject.archived {
        return BTreeMap::new();
    }
    let tenant = match place {
        Place::Everywhere => Some(ELSEWHERE),
        Place::NoTenant => None,
        Place::Tenant(id) | Place::Below(id) => Some(id.as_str()),
    };
    let rights = EffectiveRights::at(subject, tenant, now);
    let mut by_end = BTreeMap::<Held, Bits>::new();
    for binding in rights.bindings() {
        let end = binding.until.map_or(Held::Always, Held::Until);
        (by_end.entry(end).or_default()).union(&binding.role.held.permissions);
    }
    for granted in rights
        .grants()
        .filter(|_| !matches!(place, Place::Below(_)))
    {
        (by_end.entry(Held::Always).or_default()).union(&granted.permissions);
    }
    // The latest end comes last, and replaces the others.
    let mut ends = BTreeMap::new();
    for (&end, held) in &by_end {
        ends.extend(held.iter().map(|at| (at, end)));
    }
    ends
}
