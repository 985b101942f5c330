//! What somebody has, before a change and after it.
//!
//! Others end a person's rights by ending their source: a provider's claims, a group, a grant.
//! So nobody may copy their rights from one source into another, or gain a role that keeps those
//! who could change them from doing so.

use std::collections::BTreeSet;

use super::Person;
use crate::admin::actor::{Actor, Extent, is_within};
use crate::admin::conferral::{Act, Conferral};
use crate::admin::gate::{Change, Proposal};
use crate::admin::objection::{CheckResult, Objection, require};
use crate::admin::valid::{select, widening};
use crate::bits::Bits;
use crate::decision::EffectiveRights;
use crate::directory::{Binding, User};
use crate::policy::{Part, ShortGrantBase};
use crate::subject::{Joined, ResolvedBinding, Source, WhyIgnored};
use crate::{Credential, Engine, GroupId, RoleId, TenantId, Timestamp};

/// Some of the sources of somebody's rights.
#[derive(Clone, Copy, PartialEq)]
enum Sources {
    All,
    /// The roles that are bound to the user.
    Bindings,
    /// Those, and the groups that administrators put the user in.
    Directory,
    /// The user's bindings, and the roles and groups that a provider states or pushes.
    Provider,
    /// All but direct grants.
    Roles,
}

pub(super) fn check_no_self_gain(person: &Person, proposal: &Proposal<'_>) -> CheckResult {
    if !proposal.is_structural && !proposal.users.contains_key(person.id()) {
        return Ok(());
    }
    person
        .views()
        .try_for_each(|it| check_no_gain(it, proposal))
}

fn check_no_gain(before: &Actor, proposal: &Proposal<'_>) -> CheckResult {
    let after = &proposal.applied_to(before);
    require(!gains_grants(before, &after.user), || Objection::OwnRights)?;
    let (mut restored, mut keeps_protected) = (
        Bits::default(),
        before.protected_bindings() == after.protected_bindings(),
    );
    for change in &proposal.changes {
        if let Change::Customisation(id, _) = *change {
            restored.union(&before.restorable(id, Timestamp::MAX));
            let own = EffectiveRights::anywhere(&before.subject, before.now);
            let mut changed = before.roles_customised(&proposal.after, id).into_iter();
            keeps_protected &= !changed.any(|(at, role)| role.is_protected() && own.has_role(at));
        }
    }
    require(keeps_protected, || Objection::OwnProtectedRole)?;

    let (moved, mut gains) = (proposal.moved(), false);
    for sources in [
        Sources::All,
        Sources::Bindings,
        Sources::Directory,
        Sources::Provider,
        Sources::Roles,
    ] {
        let (before, after) = (before.with_only(sources), after.with_only(sources));
        require(
            after.groups().is_subset(&before.groups()),
            || match sources {
                Sources::All => Objection::OwnRights,
                _ => Objection::OwnBinding,
            },
        )?;
        let old = Vec::from_iter(before.bindings());
        for (position, binding) in after.bindings().enumerate() {
            // To assign a role is not to hold what is being added to it.
            let mut added = binding.role.potential.permissions.clone();
            added.subtract(&before.engine().potential(&binding.role.id));
            added.subtract(&restored);
            for place in places(binding, &moved, after.engine()) {
                let (is_new, at) = (
                    !before.has_equal_binding(&old, position, binding, place),
                    last_instant(binding, before.now),
                );
                gains |= is_new || !added.is_empty();
                let extent = match binding.role.platform {
                    true => Extent::Everywhere,
                    false => Extent::Below(place),
                };
                // A move gives a role in a tenant to all who have it above, so it is not enough to
                // be able to assign it. The default role is everybody's, whatever the source.
                let mut held = before.held(extent, at);
                if !moved.is_empty() && sources != Sources::All {
                    let default = before.engine().policy().default_role();
                    let default = default.and_then(|it| before.engine().role(it.id.as_str()));
                    default.iter().for_each(|role| held.union(&role.potential));
                }
                let could_have = !is_new
                    || !binding.role.platform && is_within(&binding.role.potential, &held)
                    || moved.is_empty() && before.could_give(binding, place);
                require(
                    could_have || moved.is_empty() || sources != Sources::All,
                    || Objection::OwnRights,
                )?;
                require(
                    could_have && before.check_holds(&added, extent, at).is_ok(),
                    || Objection::OwnBinding,
                )?;
            }
        }
    }
    // A custom role may begin to shield when the policy role that covered it goes.
    let may_shield = gains || before.user != after.user;
    require(!(may_shield && before.becomes_shielded(after)), || {
        Objection::OwnBinding
    })
}

/// Whether somebody gains a direct grant, takes theirs to another home, or is unarchived.
fn gains_grants(before: &Actor, after: &User) -> bool {
    let (catalog, base) = (before.engine().catalog(), ShortGrantBase::default());
    let kept = match before.user.tenant == after.tenant {
        true => &before.user.grants[..],
        false => &[],
    };
    before.user.archived && !after.archived
        || !select(catalog, widening(catalog, kept, &after.grants, base), base).is_empty()
}

/// The tenants from which downwards a binding may apply where it did not.
fn places<'a>(
    binding: &'a ResolvedBinding,
    moved: &'a [&'a TenantId],
    engine: &'a Engine,
) -> impl Iterator<Item = Option<&'a TenantId>> {
    let others = binding
        .role
        .tenant()
        .into_iter()
        .chain(moved.iter().copied());
    let all = [binding.tenant.as_ref()]
        .into_iter()
        .chain(others.map(Some));
    all.filter(move |&place| applies_in(binding, place, engine))
}

fn applies_in(binding: &ResolvedBinding, place: Option<&TenantId>, engine: &Engine) -> bool {
    let target = engine.target(place.map(TenantId::as_str));
    binding.applies(engine, Some(target), Timestamp::from_unix_micros(0))
}

fn last_instant(binding: &ResolvedBinding, now: Timestamp) -> Timestamp {
    Act::Give.authority_needed_until(binding.until, now)
}

/// Whether `old` counts in every app in which `new` does.
fn has_apps_of(old: &ResolvedBinding, new: &ResolvedBinding) -> bool {
    match (&old.source, &new.source) {
        (Source::User | Source::Claim, _) => true,
        (Source::Group(old), _) if old.bound_to.iter().flatten().any(|app| app == "*") => true,
        (Source::Group(old), Source::Group(new)) => match (&old.bound_to, &new.bound_to) {
            (Some(old), Some(new)) => new.iter().all(|app| old.contains(app)),
            (old, new) => old == new,
        },
        (Source::Group(_), _) => false,
    }
}

impl Actor {
    /// The actor with only the roles that are bound to them; or to their groups, if the policy
    /// binds none to users.
    pub(in crate::admin::gate) fn as_bound(&self) -> Self {
        self.with_only(match self.engine().policy().roles_via_groups_only() {
            true => Sources::Directory,
            false => Sources::Bindings,
        })
    }

    /// The actor with only the rights from these sources, in a session whatever their credential.
    fn with_only(&self, sources: Sources) -> Self {
        let (mut user, mut claims) = (self.user.clone(), self.claims.clone());
        if matches!(sources, Sources::Bindings | Sources::Directory) {
            (user, claims) = (User::new(self.id()), None);
            user.tenant.clone_from(&self.user.tenant);
            user.roles.clone_from(&self.user.roles);
        }
        user.groups = match sources {
            Sources::Bindings | Sources::Provider => Vec::new(),
            _ => self.user.groups.clone(),
        };
        if sources != Sources::All {
            user.grants.clear();
            (claims.iter_mut()).for_each(|claims| claims.permissions.clear());
        }
        Self::new(self.engine(), user, claims, Credential::session(), self.now)
    }

    /// The bindings that have not expired, in any app.
    pub(super) fn bindings(&self) -> impl Iterator<Item = &ResolvedBinding> {
        let in_other_apps = (self.subject.ignored.iter())
            .filter(|(_, why)| matches!(why, WhyIgnored::InactiveGroup))
            .map(|(binding, _)| binding);
        (self.subject.bindings.iter().chain(in_other_apps))
            .filter(|binding| binding.until.is_none_or(|end| self.now < end))
    }

    /// Whether the actor has that role there, for as long and in the same apps.
    /// The search of `bindings` starts at `position`, where an unchanged binding usually is.
    fn has_equal_binding(
        &self,
        bindings: &[&ResolvedBinding],
        position: usize,
        new: &ResolvedBinding,
        place: Option<&TenantId>,
    ) -> bool {
        bindings.iter().skip(position).chain(bindings).any(|old| {
            old.role.id == new.role.id
                && last_instant(old, self.now) >= last_instant(new, self.now)
                && has_apps_of(old, new)
                && applies_in(old, place, self.engine())
        })
    }

    fn could_give(&self, binding: &ResolvedBinding, place: Option<&TenantId>) -> bool {
        let conferral = Conferral {
            role: &binding.role.id,
            extent: Extent::Below(place),
            until: binding.until,
            is_direct: true,
        };
        (self.check_can_assign(&binding.role, conferral, Act::Give)).is_ok()
    }

    /// Whether some policy role lets its holders change the actor now, and not `after`.
    fn becomes_shielded(&self, after: &Self) -> bool {
        let tenants = self.bindings().map(|binding| binding.tenant.as_ref());
        let tenants = BTreeSet::from_iter(tenants.chain([self.user.tenant.as_ref()]));
        let changes = |role: &RoleId, target: &Self| {
            let mut holder = User::new("");
            holder.roles.extend(tenants.iter().map(|&tenant| Binding {
                tenant: tenant.cloned(),
                ..Binding::new(role)
            }));
            let engine = target.engine();
            let holder = Self::in_person(engine, holder, self.now);
            let home = Extent::In(self.user.tenant.as_ref());
            holder.require_write_access(Part::Users, home).is_ok()
                && (holder.check_outranks(Act::Take, engine.shielding_roles(&target.user))).is_ok()
        };
        let mut roles = self.engine().policy().roles().iter();
        self.user.tenant == after.user.tenant
            && roles.any(|role| changes(&role.id, self) && !changes(&role.id, after))
    }

    /// The bindings that give the actor a protected role in some app, and whether each is active
    /// in the requesting app.
    fn protected_bindings(&self) -> Vec<(&RoleId, Option<&TenantId>, Option<Timestamp>, bool)> {
        let counts = |it| (self.subject.bindings.iter()).any(|own| std::ptr::eq(own, it));
        let all = (self.bindings())
            .filter(|it| self.engine().includes_protected_role(&it.role.potential));
        let mut found =
            Vec::from_iter(all.map(|it| (&it.role.id, it.tenant.as_ref(), it.until, counts(it))));
        found.sort_unstable();
        found
    }

    /// The actor's groups. Leaves out a directly joined one that has no record, because validation
    /// refuses that with a clearer message.
    fn groups(&self) -> BTreeSet<&GroupId> {
        let known = self.subject.groups.known.iter();
        let known =
            known.filter(|group| group.record.is_some() || group.joined != Joined::Directly);
        known.map(|group| &group.id).collect()
    }
}
