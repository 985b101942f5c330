//! Giving and taking one role.
//!
//! A role *shields* its holder from an administrator who could not assign it: that administrator
//! may not change the holder. One who is stopped by none of a user's roles *outranks* the user.

use std::time::Duration;

use super::actor::{Actor, Extent, beyond};
use super::objection::{CheckResult, Objection, require};
use crate::bits::Bits;
use crate::directory::{Binding, Group, TenantProvider, User};
use crate::engine::{Engine, RightSet, RoleNode};
use crate::policy::{Part, Role};
use crate::{GroupId, RoleId, TenantId, Timestamp, Via};

/// A binding with its default tenant filled in. It counts in whatever app it is active.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Conferral<'a> {
    pub(super) role: &'a RoleId,
    pub(super) extent: Extent<'a>,
    pub(super) until: Option<Timestamp>,
    /// Bound to a user, rather than through a group.
    pub(super) is_direct: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Act {
    /// The actor's authority must last as long as what is given.
    Give,
    Take,
}

impl Act {
    /// Until when the actor needs authority over something that ends at `until`.
    pub(super) fn authority_needed_until(
        self,
        until: Option<Timestamp>,
        now: Timestamp,
    ) -> Timestamp {
        match (self, until) {
            (Self::Give, None) => Timestamp::MAX,
            (Self::Give, Some(end)) => now.max(end - Duration::from_micros(1)),
            (Self::Take, _) => now,
        }
    }
}

impl<'a> Conferral<'a> {
    pub(super) fn is_live(&self, now: Timestamp) -> bool {
        self.until.is_none_or(|end| now < end)
    }

    pub(super) fn tenant(&self) -> Option<&'a TenantId> {
        match self.extent {
            Extent::In(tenant) | Extent::Below(tenant) => tenant,
            Extent::Everywhere | Extent::Platform => None,
        }
    }

    pub(super) fn direct(binding: &'a Binding, user: &'a User) -> Self {
        Self {
            role: &binding.role,
            extent: Extent::Below(binding.tenant.as_ref().or(user.tenant.as_ref())),
            until: binding.until,
            is_direct: true,
        }
    }

    /// `homes` is where the members concerned are at home.
    pub(super) fn of_group(binding: &'a Binding, group: &'a Group, homes: Extent<'a>) -> Self {
        let tenant = binding.tenant.as_ref().or(group.tenant.as_ref());
        Self {
            role: &binding.role,
            extent: tenant.map_or(homes, |_| Extent::Below(tenant)),
            until: binding.until,
            is_direct: false,
        }
    }
}

impl Engine {
    /// Whether the rights include a protected role.
    pub(super) fn includes_protected_role(&self, rights: &RightSet) -> bool {
        let mut included = rights.roles.iter();
        included
            .any(|position| (self.policy().roles().get(position)).is_some_and(Role::is_protected))
    }

    /// Some groups and all that they lead to, each once.
    pub(super) fn groups_above<'a, 'b>(
        &'a self,
        ids: impl IntoIterator<Item = &'b GroupId>,
    ) -> Vec<&'a Group> {
        let mut member = User::new("");
        member.groups.extend(ids.into_iter().cloned());
        self.groups_joined_by(&member)
    }

    /// What being in these groups confers on members who are at home in `homes`.
    pub(super) fn conferred_by<'a, 'b>(
        &'a self,
        ids: impl IntoIterator<Item = &'b GroupId>,
        homes: Extent<'a>,
    ) -> Vec<Conferral<'a>> {
        conferrals_of_groups(self.groups_above(ids).into_iter(), homes).collect()
    }

    /// Every role that a user has, by any path and in any app.
    pub(super) fn conferred_on<'a>(&'a self, user: &'a User) -> Vec<Conferral<'a>> {
        let own = (user.roles.iter()).map(|binding| Conferral::direct(binding, user));
        let home = Extent::Below(user.tenant.as_ref());
        // A role that its issuer may not give must not shield anybody.
        let provided = self.roles_from_provider(user).into_iter();
        let provided = provided.map(|(binding, tenant)| Conferral {
            extent: Extent::Below(tenant),
            ..Conferral::direct(binding, user)
        });
        let pushed = (self.provisioned_roles(user).into_iter()).map(|role| Conferral {
            role,
            extent: home,
            until: None,
            is_direct: true,
        });
        let is_confined = TenantProvider::of_user(&user.id).is_some();
        let joined = conferrals_of_groups(self.groups_joined_by(user).into_iter(), home)
            .filter(|it| !is_confined || self.stays_within(home, it));
        own.chain(provided).chain(pushed).chain(joined).collect()
    }

    pub(super) fn stays_within(&self, extent: Extent<'_>, conferral: &Conferral<'_>) -> bool {
        self.encloses(extent, conferral.extent) && !self.is_platform(conferral.role)
    }

    /// The roles that shield a user from the administrators of their home. Under `[organizations]`
    /// anybody can come by a role in some tenant, so those in unrelated ones do not.
    pub(super) fn shielding_roles<'a>(&'a self, user: &'a User) -> Vec<Conferral<'a>> {
        let (mut all, home) = (self.conferred_on(user), Extent::Below(user.tenant.as_ref()));
        if self.policy().has_organizations() {
            all.retain(|it| self.is_platform(it.role) || self.overlap(home, it.extent));
        }
        all
    }

    pub(super) fn is_platform(&self, role: &RoleId) -> bool {
        self.role(role.as_str()).is_some_and(|role| role.platform)
    }

    /// Whether one is within the other.
    pub(super) fn overlap(&self, one: Extent<'_>, other: Extent<'_>) -> bool {
        self.encloses(one, other) || self.encloses(other, one)
    }
}

fn conferrals_of_groups<'a>(
    groups: impl Iterator<Item = &'a Group>,
    homes: Extent<'a>,
) -> impl Iterator<Item = Conferral<'a>> {
    groups.flat_map(move |group| {
        (group.roles.iter()).map(move |binding| Conferral::of_group(binding, group, homes))
    })
}

impl Actor {
    /// Checks that the actor may give or take these roles, through `part`.
    pub(super) fn check_can_confer<'a>(
        &self,
        part: Part,
        act: Act,
        conferrals: impl IntoIterator<Item = Conferral<'a>>,
    ) -> CheckResult {
        for conferral in conferrals {
            if let Some(role) = self.live_role(conferral) {
                self.require_write_access(part, conferral.extent)?;
                self.check_can_assign(role, conferral, act)?;
                self.check_access_outlasts(part, act, conferral.extent, conferral.until)?;
            }
        }
        Ok(())
    }

    /// Checks that the part stays open to the actor for as long as what is given lasts. They may
    /// hold the rights themselves for good, and administer only for a while.
    pub(super) fn check_access_outlasts(
        &self,
        part: Part,
        act: Act,
        extent: Extent<'_>,
        until: Option<Timestamp>,
    ) -> CheckResult {
        if act == Act::Take {
            return Ok(());
        }
        self.require_access_at(
            part,
            true,
            extent,
            act.authority_needed_until(until, self.now),
        )?;
        self.check_no_limit_to()
    }

    /// A role, a grant, a group or a home cannot carry a token's `limit_to`, so such a token gives none.
    pub(super) fn check_no_limit_to(&self) -> CheckResult {
        let is_unlimited = self.subject.credential.limit_to().is_empty();
        require(is_unlimited, || Objection::BeyondToken("limit_to"))
    }

    /// Checks that none of these roles, which one user has, shields that user from the actor.
    pub(super) fn check_outranks<'a>(
        &self,
        act: Act,
        conferrals: impl IntoIterator<Item = Conferral<'a>>,
    ) -> CheckResult {
        let with_role = |conferral| Some((conferral, self.live_role(conferral)?));
        let (own, custom): (Vec<_>, Vec<_>) = (conferrals.into_iter().filter_map(with_role))
            .partition(|(_, role)| role.position.is_some());
        for &(conferral, role) in own.iter().filter(|(_, role)| !self.never_shields(role)) {
            let at = act.authority_needed_until(conferral.until, self.now);
            let is_managed = !role.platform
                && !self.engine().includes_protected_role(&role.potential)
                && (self.manageable_permissions(conferral.extent, at))
                    .is_some_and(|limit| beyond(&role.potential.permissions, &limit).is_none());
            if !is_managed {
                self.check_could_assign(act, conferral)?;
            }
            self.check_access_outlasts(Part::Users, act, conferral.extent, conferral.until)?;
        }
        // A custom role shields only by what it adds to the policy's. Otherwise its holder could
        // copy their own role into one, and so escape the administrators who assign it.
        for (conferral, role) in custom {
            let at = act.authority_needed_until(conferral.until, self.now);
            let mut extra = role.potential.permissions.clone();
            for (other, role) in &own {
                let lasts = other.until.is_none_or(|end| at < end);
                if lasts && self.engine().encloses(other.extent, conferral.extent) {
                    extra.subtract(&role.potential.permissions);
                }
            }
            extra.subtract(
                &self
                    .manageable_permissions(conferral.extent, at)
                    .unwrap_or_default(),
            );
            self.check_holds(&extra, conferral.extent, at)?;
            self.check_access_outlasts(Part::Users, act, conferral.extent, conferral.until)?;
        }
        Ok(())
    }

    /// Checks that the actor could bind a role to a user, unless it shields nobody.
    pub(super) fn check_could_assign(&self, act: Act, mut conferral: Conferral<'_>) -> CheckResult {
        conferral.is_direct = true;
        match self.live_role(conferral) {
            Some(role) if !self.never_shields(role) => self.check_can_assign(role, conferral, act),
            _ => Ok(()),
        }
    }

    /// The permissions that shield nobody from an actor who has `manages_users_with`: those that it
    /// lists, and the actor's own. A token gets nothing by it, since it must hold what it takes.
    pub(super) fn manageable_permissions(&self, extent: Extent<'_>, at: Timestamp) -> Option<Bits> {
        let (roles, held) = (self.engine().policy().roles(), self.held(extent, at));
        let mut listed = Bits::default();
        (held.roles.iter().filter_map(|own| roles.get(own)))
            .for_each(|own| listed.union(&own.manages_users_with));
        if listed.is_empty() || self.subject.credential.via() != Via::Session {
            return None;
        }
        self.engine().catalog().imply(&mut listed);
        listed.union(&held.permissions);
        Some(listed)
    }

    /// The role, unless the binding has expired or names none.
    fn live_role(&self, conferral: Conferral<'_>) -> Option<&RoleNode> {
        let role = self.engine().role(conferral.role.as_str())?;
        conferral.is_live(self.now).then_some(role)
    }

    /// Whether having the role shields a user from nobody.
    fn never_shields(&self, role: &RoleNode) -> bool {
        let Some(position) = role.position else {
            return false;
        };
        let policy = self.engine().policy();
        let is_assigned = (policy.roles().iter()).any(|other| other.assigns.contains(&position));
        (policy.0.default_role == Some(position) || !is_assigned)
            && !role.platform
            && !self.engine().includes_protected_role(&role.potential)
    }

    pub(super) fn check_can_assign(
        &self,
        role: &RoleNode,
        conferral: Conferral<'_>,
        act: Act,
    ) -> CheckResult {
        let roles = self.engine().policy().roles();
        let at = act.authority_needed_until(conferral.until, self.now);
        let extent = if role.platform {
            Extent::Platform
        } else {
            conferral.extent
        };
        if let Some(position) = role.position {
            let held = self.held(extent, at);
            let own = held.roles.iter().filter_map(|own| roles.get(own));
            let mut assigning = own.filter(|own| own.assigns.contains(&position)).peekable();
            require(assigning.peek().is_some(), || {
                Objection::NotAssignable(role.id.clone())
            })?;
            let suffices = conferral.is_direct || assigning.any(|own| own.assigns_to_groups);
            if suffices && self.subject.credential.via() == Via::Session {
                return Ok(());
            }
        }
        self.check_holds(&role.potential.permissions, extent, at)
    }
}
