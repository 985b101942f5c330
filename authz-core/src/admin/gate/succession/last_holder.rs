//! The last holder of a protected role stays.

use std::collections::{BTreeMap, BTreeSet};

use crate::admin::actor::Extent;
use crate::admin::conferral::Act;
use crate::admin::gate::deletion::groups_leading_out;
use crate::admin::gate::{Amendment, Authority, Change, Directory, Proposal};
use crate::admin::objection::require;
use crate::admin::{Candidates, Objection};
use crate::decision::EffectiveRights;
use crate::directory::{Binding, Group, User};
use crate::engine::{RightSet, RoleNode};
use crate::policy::Role;
use crate::{Credential, Engine, RoleId, Subject, TenantId, Timestamp};

/// Checks that wherever a change takes a protected role from somebody, another user who is not
/// archived holds it there for at least as long.
///
/// Nobody may keep a stranger from archiving a user or deleting a tenant by making somebody the last
/// holder in an unrelated tenant. Such a vacancy is reported instead.
pub(super) async fn check<D: Directory>(
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<Vec<Amendment>, D::Error> {
    let mut vacancies = Vacancies {
        proposal,
        can_always_revoke: authority.can_always_revoke(),
        moved: proposal.moved(),
        roles: BTreeMap::new(),
    };
    for change in &proposal.changes {
        let (engine, origin) = (
            proposal.before,
            unblockable_extent(proposal.before, *change),
        );
        if authority.can_always_revoke() && origin.is_none() {
            continue;
        } else if let Change::User(before, _) | Change::Leave(before, ..) = *change {
            vacancies.record_losses(before, origin);
        }
        for losers in possible_losers(engine, *change) {
            let mut lose = |user: User| {
                vacancies.record_losses(&user, origin);
                true
            };
            directory.each_user(losers, &mut lose).await?;
        }
    }
    // The heir is usually the actor, and then no search is needed.
    if let Some(actor) = authority.actor().filter(|_| !vacancies.are_filled())
        && let Some(stored) = directory.user(actor.id()).await?
    {
        vacancies.fill_with(&stored);
    }
    if !vacancies.are_filled() {
        let heirs = vacancies.possible_successors();
        let mut offer = |user: User| {
            vacancies.fill_with(&user);
            !vacancies.are_filled()
        };
        directory.each_user(heirs, &mut offer).await?;
    }
    let mut vacated = BTreeSet::new();
    for role in vacancies.vacant() {
        for Vacancy {
            tenant, is_excused, ..
        } in &role.vacancies
        {
            require(*is_excused, || Objection::LastHolder(role.id.clone()))?;
            vacated.extend(tenant.clone().map(|tenant| (tenant, role.id.clone())));
        }
    }
    Ok(Vec::from_iter(
        vacated
            .into_iter()
            .map(|(tenant, role)| Amendment::Vacated(tenant, role)),
    ))
}

/// The extent of a deletion or an archiving. A vacancy in an unrelated tenant does not block it.
fn unblockable_extent<'a>(engine: &Engine, change: Change<'a>) -> Option<Extent<'a>> {
    match change {
        Change::TenantDeletion(tenant) => Some(Extent::Below(Some(&tenant.id))),
        Change::User(before, after) if after.archived && !before.archived => {
            let home = before.tenant.as_ref();
            (engine.policy().has_organizations() || engine.is_deleted(home))
                .then_some(Extent::Below(home))
        }
        _ => None,
    }
}

/// The users who may lose a protected role by a change to a group or a tenant.
fn possible_losers(engine: &Engine, change: Change<'_>) -> Vec<Candidates> {
    let is_protected = |binding: &Binding| {
        (engine.role(binding.role.as_str()))
            .is_some_and(|role| engine.includes_protected_role(&role.potential))
    };
    let members = |group: &Group| {
        let mut above = engine.groups_above([&group.id]).into_iter();
        (above.any(|it| it.roles.iter().any(is_protected)))
            .then(|| Candidates::in_group(engine, &group.id))
    };
    match change {
        Change::Group(group) => Vec::from_iter(members(group)),
        // They hold it through the tenants that were above.
        Change::Tenant(tenant) => {
            let old = engine
                .tenant(tenant.id.as_str())
                .and_then(|it| it.parent.as_ref());
            let gives = |rights: &RightSet| engine.includes_protected_role(rights);
            let left = old.filter(|_| old != tenant.parent.as_ref());
            Vec::from_iter(left.map(|_| Candidates::with_policy_role(engine, &gives, [old])))
        }
        Change::TenantDeletion(tenant) => {
            let residents = Candidates::at_home_with_roles_above(engine, &tenant.id);
            let groups = groups_leading_out(engine, &tenant.id).filter_map(members);
            groups.chain([residents]).collect()
        }
        Change::Provider(tenant) => {
            let roles = engine.shared().roles.iter();
            let roles = roles.filter(|it| engine.includes_protected_role(&it.potential));
            let old = engine.tenant(tenant.id.as_str()).map(|it| &it.provider);
            let is_changed = old.is_some_and(|old| old.is_some() && *old != tenant.provider);
            let holders = || Candidates::at_home_given(engine, &tenant.id, roles.map(|it| &it.id));
            Vec::from_iter(is_changed.then(holders))
        }
        _ => Vec::new(),
    }
}

struct Vacancies<'a> {
    proposal: &'a Proposal<'a>,
    can_always_revoke: bool,
    moved: Vec<&'a TenantId>,
    /// By the role's position and the app.
    roles: BTreeMap<(usize, Option<String>), ProtectedRole>,
}

/// One protected role, in one app.
struct ProtectedRole {
    position: usize,
    id: RoleId,
    before: Engine,
    after: Engine,
    vacancies: BTreeSet<Vacancy>,
}

/// A tenant that needs another holder of the role.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Vacancy {
    tenant: Option<TenantId>,
    /// The last instant at which they must still hold it.
    last: Timestamp,
    /// Whether the change goes ahead if none is found.
    is_excused: bool,
}

impl Vacancies<'_> {
    /// Notes what a user, as stored, loses by the change.
    fn record_losses(&mut self, user: &User, origin: Option<Extent<'_>>) {
        if user.archived {
            return;
        }
        let (proposal, engine) = (self.proposal, self.proposal.before);
        let subject = in_person(engine, user);
        let roles = engine.policy().roles().iter().enumerate();
        for (position, role) in roles.filter(|(_, role)| role.is_protected()) {
            for app in apps_at_stake(engine, &subject, position, role, &self.moved) {
                let key = (position, app.map(str::to_owned));
                let protected = self.roles.entry(key).or_insert_with(|| ProtectedRole {
                    position,
                    id: role.id.clone(),
                    before: engine.in_app(app),
                    after: proposal.after.in_app(app),
                    vacancies: BTreeSet::new(),
                });
                let is_excused = |tenant: Option<&TenantId>| {
                    let is_apart =
                        |it| !role.is_platform() && !engine.overlap(it, Extent::Below(tenant));
                    self.can_always_revoke || origin.is_some_and(is_apart)
                };
                protected.add_vacancies(user, &self.moved, proposal.now, is_excused);
                protected.fill(proposal.changed(user));
            }
        }
    }

    /// The users who may fill a vacancy.
    fn possible_successors(&self) -> Candidates {
        let gives =
            |rights: &RightSet| (self.vacant()).any(|role| rights.roles.contains(role.position));
        let vacancies = self.vacant().flat_map(|role| &role.vacancies);
        let tenants = BTreeSet::from_iter(vacancies.map(|it| it.tenant.as_ref()));
        Candidates::with_policy_role(&self.proposal.after, &gives, tenants)
    }

    /// Lets a user, as stored, fill the vacancies that they can.
    fn fill_with(&mut self, user: &User) {
        let user = self.proposal.changed(user);
        // Nobody can sign in as a service account, so it could not stand in for a person.
        if !user.service_account {
            self.roles.values_mut().for_each(|role| role.fill(user));
        }
    }

    fn are_filled(&self) -> bool {
        self.vacant().next().is_none()
    }

    fn vacant(&self) -> impl Iterator<Item = &ProtectedRole> {
        (self.roles.values()).filter(|role| !role.vacancies.is_empty())
    }
}

impl ProtectedRole {
    /// Records a vacancy wherever the user holds the role before the change.
    fn add_vacancies(
        &mut self,
        user: &User,
        moved: &[&TenantId],
        now: Timestamp,
        is_excused: impl Fn(Option<&TenantId>) -> bool,
    ) {
        let before = in_person(&self.before, user);
        let bindings = EffectiveRights::anywhere(&before, now).bindings();
        let bindings = bindings.map(|binding| (binding, binding.tenant.as_ref()));
        let there = moved.iter().flat_map(|&id| {
            let bindings = EffectiveRights::at(&before, Some(id.as_str()), now).bindings();
            bindings.map(move |binding| (binding, Some(id)))
        });
        for (binding, tenant) in bindings.chain(there) {
            if self.is_held_by(&binding.role) && !self.after.is_deleted(tenant) {
                self.vacancies.insert(Vacancy {
                    tenant: tenant.cloned(),
                    last: Act::Give.authority_needed_until(binding.until, now),
                    is_excused: is_excused(tenant),
                });
            }
        }
    }

    fn fill(&mut self, user: &User) {
        if !user.archived && !self.vacancies.is_empty() {
            let heir = in_person(&self.after, user);
            let mut open = std::mem::take(&mut self.vacancies);
            open.retain(|it| {
                let there =
                    EffectiveRights::at(&heir, it.tenant.as_ref().map(TenantId::as_str), it.last);
                heir.archived || !there.any_binding(|role| self.is_held_by(role), |_| true)
            });
            self.vacancies = open;
        }
    }

    /// Under `[organizations]` a tenant needs a holder of its own: a platform role that inherits
    /// the role does not count.
    fn is_held_by(&self, bound: &RoleNode) -> bool {
        let is_operator = bound.platform && !self.after.is_platform(&self.id);
        bound.held.roles.contains(self.position)
            && !(is_operator && self.after.policy().has_organizations())
    }
}

fn in_person(engine: &Engine, user: &User) -> Subject {
    engine.resolve(user, None, Credential::session())
}

/// The apps in which the role must keep a holder: none if the subject has it in none. Otherwise
/// the role's own app; or the requesting one, and each in which a group gives the role where the
/// subject has it.
fn apps_at_stake<'e>(
    engine: &'e Engine,
    subject: &Subject,
    position: usize,
    role: &'e Role,
    moved: &[&TenantId],
) -> BTreeSet<Option<&'e str>> {
    let ignored = subject.ignored.iter().map(|(binding, _)| binding);
    let held = (subject.bindings.iter().chain(ignored))
        .filter(|binding| binding.role.potential.roles.contains(position));
    let tenants = BTreeSet::from_iter(held.map(|binding| binding.tenant.as_ref()));
    if tenants.is_empty() {
        return BTreeSet::new();
    } else if role.app().is_some() {
        return BTreeSet::from([role.app()]);
    }

    let groups = engine.groups();
    let everywhere = (engine.shared().roles.iter())
        .filter(|role| role.potential.roles.contains(position))
        .filter(|role| role.platform || engine.is_single_tenant())
        .flat_map(|role| groups.binding(&role.id));
    let above = (tenants
        .iter()
        .copied()
        .flatten()
        .chain(moved.iter().copied()))
    .flat_map(|id| [id].into_iter().chain(engine.ancestors(id.as_str())));
    let places = BTreeSet::from_iter(above.map(Some).chain([None]));
    let here = places.into_iter().flat_map(|at| groups.binding_at(at));

    let gives = |binding: &Binding| {
        let bound = engine.shared().role(binding.role.as_str());
        bound.is_some_and(|bound| bound.potential.roles.contains(position))
    };
    let mut apps = BTreeSet::from([engine.app()]);
    for group in (everywhere.chain(here)).filter(|group| group.roles.iter().any(gives)) {
        match &group.bound_to {
            Some(named) => {
                apps.extend((named.iter().filter(|app| *app != "*")).map(|app| Some(&**app)));
            }
            None => apps.extend([None]),
        }
    }
    apps
}
