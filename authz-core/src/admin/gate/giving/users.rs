//! Changing a user, and whom an actor may change.

use super::members;
use crate::TenantId;
use crate::admin::actor::{Actor, Extent};
use crate::admin::conferral::{Act, Conferral};
use crate::admin::objection::{CheckResult, Objection, require};
use crate::admin::valid::{select, unchanged, widening};
use crate::admin::{added, end_credentials, newcomer};
use crate::directory::User;
use crate::policy::{Part, ShortGrantBase};

impl Actor {
    /// Checks that the actor may change a user at all, and so see and end their credentials.
    ///
    /// # Errors
    ///
    /// The actor does not manage the users of that home, or the user has a role that shields them.
    pub fn may_change(&self, user: &User) -> CheckResult {
        self.opens(Part::Users, true, user.tenant.as_ref())?;
        self.check_outranks(Act::Take, self.engine().shielding_roles(user))
    }

    /// Checks that the actor may choose the id of a new user, and so learn which ids are taken.
    ///
    /// # Errors
    ///
    /// Under `[organizations]`, they have no platform role that manages users.
    pub fn may_name_users(&self) -> CheckResult {
        match self.engine().policy().has_organizations() {
            true => self.require_write_access(Part::Users, Extent::Everywhere),
            false => Ok(()),
        }
    }

    /// The administrators of a user's home tenant control the account. So under `[organizations]`
    /// only a platform role gives a person a home, and others move an account only within a tenant
    /// that they manage as a whole.
    fn check_can_give_home(&self, before: Option<&TenantId>, after: &User) -> CheckResult {
        let home = after.tenant.as_ref();
        match before == home || before.is_none() && after.service_account {
            true => Ok(()),
            false => self.check_can_move(Part::Users, before, home),
        }
    }

    /// Under `[organizations]`, only a platform role moves anything from one to another. Others must
    /// manage the whole of a tenant that has both places.
    pub(super) fn check_can_move(
        &self,
        part: Part,
        from: Option<&TenantId>,
        to: Option<&TenantId>,
    ) -> CheckResult {
        let engine = self.engine();
        let has_both = |top| {
            let top = Extent::Below(Some(top));
            engine.encloses(top, Extent::Below(to)) && self.require_write_access(part, top).is_ok()
        };
        let above = (from.into_iter()).flat_map(|id| engine.ancestors(id.as_str()));
        match !engine.policy().has_organizations() || from.into_iter().chain(above).any(has_both) {
            true => Ok(()),
            false => self.require_write_access(part, Extent::Everywhere),
        }
    }

    /// Under `[organizations]`, anybody can come to administer two unrelated tenants. That must not
    /// let them give the user of one a role or a group in the other, which takes an invitation.
    fn check_needs_no_invitation(&self, before: &User, after: &User) -> CheckResult {
        let (engine, home) = (self.engine(), after.tenant.as_ref());
        if !engine.policy().has_organizations() {
            return Ok(());
        }
        let roles = added(&before.roles, &after.roles).map(|it| (Part::Users, it.tenant.as_ref()));
        let groups = added(&before.groups, &after.groups);
        let groups = groups.map(|id| (Part::Groups, engine.tenant_of_group(id)));
        let is_open = |(part, tenant): (Part, Option<&TenantId>)| {
            tenant.is_none_or(|at| {
                home.is_some() && engine.overlap(Extent::Below(home), Extent::Below(tenant))
                    || self.may_enlist(before, at)
                    || self.check_can_move(part, home, tenant).is_ok()
            })
        };
        require(roles.chain(groups).all(is_open), || {
            Objection::Closed(Part::Members)
        })
    }
}

pub(super) fn authorize_new(actor: &Actor, user: &User) -> CheckResult {
    // A provider's user, `ISSUER#SUBJECT`, may already be at work in any tenant with no record.
    if user.id.as_str().contains('#') {
        actor.require_write_access(Part::Users, Extent::Everywhere)?;
    }
    actor.may_name_users()?;
    authorize_unnamed(actor, user)
}

/// As [`authorize_new`], where the actor does not choose the id.
pub(super) fn authorize_unnamed(actor: &Actor, user: &User) -> CheckResult {
    let (policy, home) = (actor.engine().policy(), user.tenant.as_ref());
    actor.require_write_access(Part::Users, Extent::In(home))?;
    if policy.platform_creates_users() {
        actor.require_write_access(Part::Users, Extent::Everywhere)?;
    }
    if user.service_account {
        actor.opens(Part::ServiceAccounts, true, home)?;
    }
    actor.check_can_give_home(None, user)?;
    actor.check_no_limit_to()?;
    let blank = newcomer(policy, &user.id, home);
    authorize_full_update(actor, &blank, user)?;
    actor.check_needs_no_invitation(&blank, user)
}

pub(super) fn authorize(actor: &Actor, before: &User, after: &User) -> CheckResult {
    let partly = || {
        let as_outsider = (actor.authorize_roles_only(before, after))
            .or_else(|| actor.authorize_group_removal(before, after));
        match as_outsider {
            Some(Ok(())) => as_outsider,
            _ => members::authorize(actor, before, after).or(as_outsider),
        }
    };
    authorize_full_update(actor, before, after).or_else(|objection| match partly() {
        Some(Ok(())) => Ok(()),
        Some(Err(nearer)) if require_user_write_access(actor, before, after).is_err() => {
            Err(nearer)
        }
        _ => Err(objection),
    })?;
    actor.check_needs_no_invitation(before, after)
}

fn authorize_full_update(actor: &Actor, before: &User, after: &User) -> CheckResult {
    require_user_write_access(actor, before, after)?;
    require(!(before.id == *actor.id() && after.archived), || {
        Objection::OwnArchiving
    })?;
    // Only the application says what a provider said, or when credentials ended.
    unchanged("idp_groups", &before.idp_groups, &after.idp_groups)?;
    unchanged("idp_limits", &before.idp_limits, &after.idp_limits)?;
    unchanged("idp_stated", &before.idp_stated, &after.idp_stated)?;
    unchanged("idp_sign_in", &before.idp_sign_in, &after.idp_sign_in)?;
    // An administrator may only make the provider's archiving their own.
    let mut archived = before.clone();
    archived.archive();
    if !after.archived || archived.idp_provisioned != after.idp_provisioned {
        unchanged(
            "idp_provisioned",
            &before.idp_provisioned,
            &after.idp_provisioned,
        )?;
    }
    end_credentials(&mut archived, actor.now);
    let ended = &after.credentials_ended;
    if before.archived || !after.archived || *ended != archived.credentials_ended {
        unchanged("credentials_ended", &before.credentials_ended, ended)?;
    }

    let home = after.tenant.as_ref();
    if added(&before.groups, &after.groups).next().is_some() {
        actor.require_write_access(Part::Groups, Extent::In(home))?;
        actor.check_groups_known("groups", &before.groups, &after.groups)?;
    }
    actor.check_roles_known(Part::Users, &before.roles, &after.roles, home)?;

    actor.check_outranks(Act::Take, actor.engine().shielding_roles(before))?;
    if before.tenant != after.tenant {
        actor.check_can_give_home(before.tenant.as_ref(), after)?;
    }
    // The home and the default role take effect with no right to assign them.
    if before.tenant != after.tenant || before.archived && !after.archived {
        actor.check_no_limit_to()?;
    }
    if before.archived && !after.archived {
        actor.check_outranks(Act::Give, actor.engine().shielding_roles(after))?;
    }
    // Whoever may move a user needs no more for the groups that this takes them out of.
    let (left, mut before) = (
        actor.engine().groups_left_by_move(before, after),
        before.clone(),
    );
    (before.groups).retain(|id| !left.contains(id) || after.groups.contains(id));
    let before = &before;
    for (act, without, with) in [(Act::Take, after, before), (Act::Give, before, after)] {
        check_role_changes(actor, act, without, with)?;
        check_group_changes(actor, act, without, with)?;
        check_grant_changes(actor, act, without, with)?;
    }
    if after.service_account && before.tenant != after.tenant {
        actor.opens(Part::ServiceAccounts, true, home)?;
    }
    Ok(())
}

/// The part `groups` is enough for a change of memberships alone. Any other needs `users`.
fn require_user_write_access(actor: &Actor, before: &User, after: &User) -> CheckResult {
    let mut regrouped = before.clone();
    regrouped.groups.clone_from(&after.groups);
    let home = Extent::In(before.tenant.as_ref());
    if regrouped == *after && actor.require_write_access(Part::Groups, home).is_ok() {
        return Ok(());
    }
    actor.require_write_access(Part::Users, home)?;
    actor.require_write_access(Part::Users, Extent::In(after.tenant.as_ref()))
}

/// Checks the roles that `with` has and `without` lacks.
fn check_role_changes(actor: &Actor, act: Act, without: &User, with: &User) -> CheckResult {
    let bound = added(&without.roles, &with.roles);
    let bound = bound.map(|binding| Conferral::direct(binding, with));
    actor.check_can_confer(Part::Users, act, bound)?;
    if without.tenant == with.tenant {
        return Ok(());
    }
    // Bindings that name no tenant move with the home, and other mappings admit the user.
    let engine = actor.engine();
    let default = engine.policy().default_role().map(|role| role.id());
    let (old, new) = (engine.conferred_on(without), engine.conferred_on(with));
    let moved = added(&old, &new).filter(|moved| Some(moved.role) != default);
    actor.check_can_confer(Part::Users, act, moved.copied())
}

/// Checks the groups that `with` has and `without` lacks. What each confers counts in full, even if
/// the user also has it by another path, which may later be cut.
fn check_group_changes(actor: &Actor, act: Act, without: &User, with: &User) -> CheckResult {
    let home = with.tenant.as_ref();
    let joined = Vec::from_iter(added(&without.groups, &with.groups));
    if !joined.is_empty() {
        actor.require_write_access(Part::Groups, Extent::In(home))?;
    }
    actor.check_can_change_membership(act, &joined, Extent::Below(home))
}

/// Checks the direct grants that hold for `with` and not for `without`.
fn check_grant_changes(actor: &Actor, act: Act, without: &User, with: &User) -> CheckResult {
    let (catalog, base) = (actor.engine().catalog(), ShortGrantBase::default());
    let implied = |grants: Vec<&String>| {
        let mut permissions = select(catalog, grants, base);
        catalog.imply(&mut permissions);
        permissions
    };
    let (home, at) = (
        Extent::In(with.tenant.as_ref()),
        act.authority_needed_until(None, actor.now),
    );
    let mut changed = implied(match without.tenant == with.tenant {
        true => widening(catalog, &without.grants, &with.grants, base),
        false => with.grants.iter().collect(),
    });
    actor.check_holds(&changed, home, at)?;
    if without.archived && !with.archived {
        let mut all = implied(with.grants.iter().collect());
        changed.union(&all);
        all.subtract(&actor.manageable_permissions(home, at).unwrap_or_default());
        actor.check_holds(&all, home, at)?;
    }
    if !changed.is_empty() {
        actor.check_access_outlasts(Part::Users, act, home, None)?;
    }
    Ok(())
}
