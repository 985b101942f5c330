//! Who belongs to a tenant, and how much of them its administrators are shown.

use foldhash::HashSet;
use serde::Serialize;

use super::actor::{Actor, Extent};
use super::conferral::Conferral;
use super::objection::{CheckResult, Objection, require};
use crate::decision::EffectiveRights;
use crate::directory::{ApiToken, Binding, User};
use crate::policy::Part;
use crate::{Engine, GroupId, TenantId, Timestamp, UserId};

/// Somebody who has their home, a role or a group in a tenant or below it. It says nothing of what
/// they have elsewhere.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema), schema(as = AuthzMember))]
#[non_exhaustive]
pub struct TenantMember {
    /// The user.
    pub id: UserId,
    /// What people call them.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub name: Option<String>,
    /// Their address.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub email: Option<String>,
    /// The roles that are bound to them there, each with its tenant. Some may have ended.
    pub roles: Vec<Binding>,
    /// The roles that they have there through a group or an identity provider.
    pub indirect_roles: Vec<Binding>,
    /// The groups of those tenants that they are in, by any way.
    pub groups: Vec<GroupId>,
    /// Their home, if it is there. They can then be archived or moved, but not removed.
    #[cfg_attr(feature = "utoipa", schema(required))]
    pub home: Option<TenantId>,
    /// Whether they are archived.
    pub archived: bool,
    /// Whether they are a service account.
    pub service_account: bool,
}

impl crate::Weigh for TenantMember {
    fn weight(&self) -> usize {
        self.roles.weight() + self.indirect_roles.weight() + self.groups.weight()
    }
}

impl Conferral<'_> {
    fn to_binding(self) -> Binding {
        Binding {
            role: self.role.clone(),
            tenant: self.tenant().cloned(),
            until: self.until,
        }
    }
}

impl Engine {
    /// The tenants to which a user belongs directly; some come twice. A binding of their own counts
    /// until it is taken away, so that one which has ended can be found and renewed.
    pub(super) fn tenants_of<'a>(
        &'a self,
        user: &'a User,
        now: Timestamp,
    ) -> impl Iterator<Item = &'a TenantId> {
        let own = user.roles.iter().map(|it| it.tenant.as_ref());
        // Most questions are answered before these are worked out.
        let others = std::iter::once(()).flat_map(move |()| {
            let roles = self
                .conferred_on(user)
                .into_iter()
                .filter(move |it| it.is_live(now));
            let groups = self.groups_joined_by(user).into_iter();
            (roles.map(|it| it.tenant())).chain(groups.map(|it| it.tenant.as_ref()))
        });
        let all = [user.tenant.as_ref()].into_iter().chain(own).chain(others);
        all.flatten().filter(|&id| !self.is_deleted(Some(id)))
    }

    /// Whether a user has their home, a role or a group in a tenant or below it.
    pub fn is_member(&self, user: &User, tenant: &TenantId, now: Timestamp) -> bool {
        (self.tenants_of(user, now)).any(|own| self.is_within(own.as_str(), tenant))
    }

    /// What a user has in the tenants that pass `is_there`.
    pub fn as_member(
        &self,
        user: &User,
        is_there: impl Fn(&TenantId) -> bool,
        now: Timestamp,
    ) -> TenantMember {
        let is_there = |at: Option<&TenantId>| at.is_some_and(&is_there) && !self.is_deleted(at);
        let own = user.roles.iter().map(|it| Conferral::direct(it, user));
        let own = Vec::from_iter(own.filter(|it| is_there(it.tenant())));
        // Those of the user's own bindings come first.
        let others = self.conferred_on(user).into_iter().skip(user.roles.len());
        let others = others.filter(|it| it.is_live(now) && is_there(it.tenant()));
        let mut met = HashSet::default();
        let others = others
            .map(Conferral::to_binding)
            .filter(|it| met.insert(it.clone()));
        let groups = self.groups_joined_by(user).into_iter();
        let groups = groups.filter(|it| is_there(it.tenant.as_ref()));
        TenantMember {
            id: user.id.clone(),
            name: user.name.clone(),
            email: user.email.clone(),
            roles: own.into_iter().map(Conferral::to_binding).collect(),
            indirect_roles: others.collect(),
            groups: groups.map(|it| it.id.clone()).collect(),
            home: user.tenant.clone().filter(|it| is_there(Some(it))),
            archived: user.archived,
            service_account: user.service_account,
        }
    }

    /// The roles that apply in a tenant because they are given above it, or are platform roles.
    pub fn roles_from_above(&self, user: &User, tenant: &TenantId, now: Timestamp) -> Vec<Binding> {
        let here = Extent::Below(Some(tenant));
        let applies = |it: &Conferral<'_>| {
            let is_above = it.tenant() != Some(tenant) && self.encloses(it.extent, here);
            it.is_live(now) && (is_above || self.is_platform(it.role))
        };
        let mut met = HashSet::default();
        let all = self.conferred_on(user).into_iter().filter(applies);
        all.map(Conferral::to_binding)
            .filter(|it| met.insert(it.clone()))
            .collect()
    }

    /// The user without their bindings and groups in a tenant and below it.
    pub fn without_ties_in(&self, user: &User, tenant: &TenantId) -> User {
        self.without_ties(user, |at| self.is_within(at.as_str(), tenant))
    }

    pub(super) fn without_ties(&self, user: &User, ends_in: impl Fn(&TenantId) -> bool) -> User {
        let mut kept = user.clone();
        (kept.roles).retain(|it| {
            !it.tenant
                .as_ref()
                .or(user.tenant.as_ref())
                .is_some_and(&ends_in)
        });
        kept.groups
            .retain(|id| !self.tenant_of_group(id).is_some_and(&ends_in));
        kept
    }

    /// The tenant at the top of this one's line, which may be itself.
    pub fn organization_of<'a>(&'a self, tenant: &'a TenantId) -> &'a TenantId {
        self.ancestors(tenant.as_str()).last().unwrap_or(tenant)
    }

    /// The tenant that a group belongs to, deleted or not.
    pub fn tenant_of_group(&self, id: &GroupId) -> Option<&TenantId> {
        self.group(id.as_str())?.tenant.as_ref()
    }
}

impl Actor {
    /// The part by which the actor lists or makes the invitations to a tenant.
    pub fn inviting_part(&self, write: bool, tenant: Option<&TenantId>) -> Part {
        let by_members = self.engine().policy().has_organizations()
            && tenant.is_some()
            && self.opens(Part::Members, write, tenant).is_ok();
        if by_members {
            Part::Members
        } else {
            Part::Users
        }
    }

    /// Whether the actor may give a user roles and groups in a tenant with no invitation. The user
    /// belongs directly to one above it, or is a member where the actor manages the members.
    pub fn may_enlist(&self, user: &User, tenant: &TenantId) -> bool {
        let engine = self.engine();
        let manages = |&at: &&TenantId| self.opens(Part::Members, true, Some(at)).is_ok();
        if !engine.policy().has_organizations() || !manages(&tenant) {
            return false;
        }
        let is_whole = |&at: &&TenantId| {
            (self.require_write_access(Part::Members, Extent::Below(Some(at)))).is_ok()
        };
        let top = engine.ancestors(tenant.as_str()).filter(is_whole).last();
        engine.tenants_of(user, self.now).any(|own| {
            engine.is_within(own.as_str(), top.unwrap_or(tenant))
                || engine.is_within(tenant.as_str(), own)
        })
    }

    /// Checks that the actor has their home or a role in a tenant.
    pub(super) fn check_belongs_to(&self, tenant: Option<&TenantId>) -> CheckResult {
        let (subject, tenant) = (self.subject.by_ref(), tenant.map(TenantId::as_str));
        let reaches =
            tenant.is_none() || EffectiveRights::within_reach(subject, tenant, self.now).is_ok();
        require(reaches, || Objection::Closed(Part::Audit))
    }

    /// Whether what a user has in a tenant is the business of the actor, who administers their
    /// home. Under `[organizations]`, what they have in other organizations is not.
    pub fn is_concerned(&self, user: &User, tenant: Option<&TenantId>) -> bool {
        let sees = |part| self.sees(part, tenant);
        self.reaches_home(user, tenant) || sees(Part::Users) || sees(Part::Members)
    }

    /// Whether the actor, who administers a user's home, may see their token, or with `write` revoke
    /// it. Being shown another organization's members is not enough for the tokens bound there.
    pub fn administers_token(&self, user: &User, token: &ApiToken, write: bool) -> bool {
        let tenant = token.tenant.as_ref();
        let opens = |part| self.opens(part, write, tenant).is_ok();
        self.reaches_home(user, tenant) || opens(Part::Users) || opens(Part::TenantTokens)
    }

    /// Whether what a user has in a tenant also counts at their home. Without `[organizations]`,
    /// everything does.
    fn reaches_home(&self, user: &User, tenant: Option<&TenantId>) -> bool {
        let (engine, home) = (self.engine(), Extent::Below(user.tenant.as_ref()));
        !engine.policy().has_organizations()
            || tenant.is_none()
            || engine.encloses(Extent::Below(tenant), home)
    }

    /// A user whose home the actor administers, with only what [concerns](Self::is_concerned) them.
    pub fn conceal(&self, user: &User) -> User {
        let (engine, mut shown) = (self.engine(), user.clone());
        let is_shown = |at: Option<&TenantId>| self.is_concerned(user, at);
        let counts = |it: &Binding| engine.is_platform(&it.role) || is_shown(it.tenant.as_ref());
        shown.roles.retain(counts);
        shown.groups.retain(|id| {
            let gives_here = || {
                let conferred = engine.conferred_by([id], Extent::Below(user.tenant.as_ref()));
                (conferred.iter()).any(|it| engine.is_platform(it.role) || is_shown(it.tenant()))
            };
            is_shown(engine.tenant_of_group(id)) || gives_here()
        });
        shown
            .idp_sign_in
            .take_if(|it| !is_shown(it.tenant.as_ref()));
        (shown.idp_sign_in.iter_mut()).for_each(|it| it.roles.retain(counts));
        shown
    }

    /// An edit of what [`conceal`](Self::conceal) shows, with all that it left out.
    ///
    /// # Errors
    ///
    /// The edit names something that is concealed. That gets the same answer whether or not the
    /// user has it.
    pub fn reveal(&self, stored: &User, mut edited: User) -> Result<User, Objection> {
        if !self.engine().policy().has_organizations() {
            return Ok(edited);
        }
        let shown = self.conceal(stored);
        self.check_groups_known("groups", &shown.groups, &edited.groups)?;
        self.check_roles_known(
            Part::Users,
            &shown.roles,
            &edited.roles,
            edited.tenant.as_ref(),
        )?;
        edited.roles = merged(&stored.roles, &shown.roles, edited.roles);
        edited.groups = merged(&stored.groups, &shown.groups, edited.groups);
        if edited.idp_sign_in == shown.idp_sign_in {
            edited.idp_sign_in.clone_from(&stored.idp_sign_in);
        }
        Ok(edited)
    }
}

/// `stored`, with the difference between `shown` and `edited` applied. Its order stays.
pub fn merged<T: Clone + Eq + std::hash::Hash>(
    stored: &[T],
    shown: &[T],
    edited: Vec<T>,
) -> Vec<T> {
    let removed = HashSet::from_iter(super::added(&edited, shown));
    let kept = stored.iter().filter(|it| !removed.contains(it));
    kept.chain(super::added(stored, &edited)).cloned().collect()
}
