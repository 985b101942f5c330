//! To mint a service account's token is to give all that the token can do.

use crate::admin::actor::{Actor, Extent, beyond, is_within};
use crate::admin::conferral::Act;
use crate::admin::objection::{CheckResult, Objection, require};
use crate::admin::valid::select;
use crate::bits::Bits;
use crate::directory::{ApiToken, Resources, User};
use crate::engine::RightSet;
use crate::policy::{Part, ShortGrantBase};
use crate::{Engine, TenantId, Timestamp};

/// The parts by which somebody gives rights that outlast their own credential.
const CONFERRING: [Part; 8] = [
    Part::Users,
    Part::Members,
    Part::Groups,
    Part::Roles,
    Part::Tenants,
    Part::TenantDeletion,
    Part::Provisioning,
    Part::ServiceAccounts,
];

/// What a token can use of one of its account's roles, or of its direct grants.
pub(in crate::admin::gate) struct Usable<'a> {
    rights: RightSet,
    /// The roles that it assigns, if the token administers.
    assigns: Assigns,
    pub(in crate::admin::gate) extent: Extent<'a>,
    /// The tenant of a custom role, outside which it gives nothing.
    pub(in crate::admin::gate) owner: Option<&'a TenantId>,
    /// The last instant at which the account has it.
    last: Timestamp,
}

/// Positions of policy roles: all that are assigned, and those that the part `members` assigns.
type Assigns = [Bits; 2];

fn assigns(engine: &Engine, held: &RightSet) -> Assigns {
    let [mut all, mut to_members] = Assigns::default();
    let key = engine.key(Part::Members, true);
    for own in (held.roles.iter()).filter_map(|at| engine.policy().roles().get(at)) {
        let assigned = Bits::from_iter(own.assigns.iter().copied());
        all.union(&assigned);
        if key.is_some_and(|key| engine.potential(&own.id).contains(key)) {
            to_members.union(&assigned);
        }
    }
    [all, to_members]
}

fn first_beyond(assigns: &Assigns, limit: &Assigns) -> Option<usize> {
    std::iter::zip(assigns, limit).find_map(|(roles, limit)| beyond(roles, limit))
}

fn administers(engine: &Engine, all: &[Usable<'_>]) -> bool {
    let mut keys = CONFERRING.iter().filter_map(|&part| engine.key(part, true));
    keys.any(|key| all.iter().any(|it| it.rights.permissions.contains(key)))
}

impl<'a> Usable<'a> {
    /// All that the token can use. What comes to nothing is left out.
    pub(in crate::admin::gate) fn by(
        engine: &'a Engine,
        account: &'a User,
        token: &ApiToken,
        now: Timestamp,
    ) -> Vec<Self> {
        let conferrals = engine.conferred_on(account).into_iter();
        let live = conferrals.filter(|conferral| conferral.is_live(now));
        let mut all = Vec::from_iter(live.filter_map(|conferral| {
            let role = engine.role(conferral.role.as_str())?;
            Some(Self {
                rights: RightSet::clone(&role.potential),
                assigns: assigns(engine, &role.potential),
                extent: match role.platform {
                    true => Extent::Platform,
                    false => conferral.extent,
                },
                owner: role.tenant(),
                last: Act::Give.authority_needed_until(conferral.until, now),
            })
        }));
        let mut permissions = select(engine.catalog(), &account.grants, ShortGrantBase::default());
        engine.catalog().imply(&mut permissions);
        all.push(Self {
            rights: RightSet {
                permissions,
                ..RightSet::default()
            },
            assigns: Assigns::default(),
            extent: Extent::In(account.tenant.as_ref()),
            owner: None,
            last: Timestamp::MAX,
        });
        let ceiling = ceiling(engine, &token.scopes);
        for Self { rights, .. } in &mut all {
            rights.permissions.intersect(&ceiling.permissions);
            rights.roles.intersect(&ceiling.roles);
        }
        if !administers(engine, &all) {
            (all.iter_mut()).for_each(|it| it.assigns = Assigns::default());
        }
        all.retain(|it| !is_within(&it.rights, &RightSet::default()) || !it.assigns[0].is_empty());
        all
    }

    /// Whether it gives all that `other` does, in the same place and for as long.
    pub(in crate::admin::gate) fn includes(&self, other: &Self) -> bool {
        self.extent == other.extent
            && other.last <= self.last
            && is_within(&other.rights, &self.rights)
            && first_beyond(&other.assigns, &self.assigns).is_none()
    }
}

impl Actor {
    /// Checks that the token could do nothing, anywhere or at any time, that the actor could not.
    pub(super) fn check_can_mint_for(
        &self,
        account: &User,
        token: &ApiToken,
        resources: &Resources,
    ) -> CheckResult {
        let (engine, home) = (self.engine(), Extent::In(account.tenant.as_ref()));
        require(account.service_account, || Objection::Closed(Part::Tokens))?;
        let end = Act::Give.authority_needed_until(token.final_expiry(), self.now);
        self.require_access_at(Part::ServiceAccounts, true, home, end)?;
        self.may_change(account)?;
        self.check_could_use(&Usable::by(engine, account, token, self.now), token)?;
        self.check_within_own_token(token)?;
        self.check_can_consent(&token.consent, resources)?;
        Self::in_person(engine, account.clone(), self.now)
            .check_can_consent(&token.consent, resources)
    }

    /// A token that administers can give its minter a role that lasts as long as the account's. So
    /// it may use only what the minter could have bound to themselves for that long.
    pub(in crate::admin::gate) fn check_could_use(
        &self,
        all: &[Usable<'_>],
        token: &ApiToken,
    ) -> CheckResult {
        if !administers(self.engine(), all) {
            let end = Act::Give.authority_needed_until(token.final_expiry(), self.now);
            return (all.iter()).try_for_each(|it| self.check_has_all(it, it.last.min(end)));
        }
        all.iter()
            .try_for_each(|it| self.check_has_all(it, it.last))?;
        let bound = self.as_bound();
        let is_bound = all
            .iter()
            .try_for_each(|it| bound.check_has_all(it, it.last));
        is_bound.map_err(|_| Objection::OwnBinding)
    }

    fn check_has_all(&self, usable: &Usable<'_>, at: Timestamp) -> CheckResult {
        self.check_holds(&usable.rights.permissions, usable.extent, at)?;
        let held = self.held(usable.extent, at);
        let unassigned = first_beyond(&usable.assigns, &assigns(self.engine(), &held));
        // A role is worth something by itself, to a rule with `min_role`.
        let lacking = beyond(&usable.rights.roles, &self.subject.capped(held).roles);
        match (lacking.or(unassigned)).and_then(|role| self.engine().policy().roles().get(role)) {
            Some(role) => Err(Objection::NotAssignable(role.id().clone())),
            None => Ok(()),
        }
    }
}

/// The most that a token with these scopes may have, in any app.
fn ceiling(engine: &Engine, scopes: &[String]) -> RightSet {
    let (tables, mut ceiling) = (&engine.policy().0, RightSet::default());
    for name in scopes {
        (engine.shared().scope(name).iter()).for_each(|scope| ceiling.union(scope));
        let role = tables.scopes.get(name).and_then(|scope| scope.ceiling);
        let role = role.and_then(|role| engine.policy().roles().get(role));
        if let Some(role) = role.and_then(|role| engine.role(role.id().as_str())) {
            ceiling.union(&role.potential);
        }
    }
    (ceiling.permissions).subtract(&engine.catalog().session_only);
    ceiling
}
