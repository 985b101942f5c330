//! Changes, and the directory before and after them.

use foldhash::HashMap;

use super::{Amendment, Authority, ConnectionRights};
use crate::admin::objection::{CheckResult, conflict, require};
use crate::admin::valid::{self, Validator, check_issuer};
use crate::directory::{ApiToken, CustomRole, Customisation, Group, Resources, Tenant, User};
use crate::policy::Part;
use crate::{Edit, Engine, GroupId, ResourceId, RoleId, TenantId, Timestamp, UserId};

/// A change, as far as the laws need to know it.
#[derive(Debug, Clone, Copy)]
pub enum Change<'a> {
    /// A user whom the directory lacks. Their default role needs no authority.
    NewUser(&'a User),
    /// The same, whose id is random.
    RandomUser(&'a User),
    /// A new user who accepts an invitation.
    InvitedUser(&'a User),
    /// A user as they are, and as they are to become.
    User(&'a User, &'a User),
    /// Under `[organizations]`: a user before and after they accept an invitation to this tenant.
    Join(&'a User, &'a User, &'a TenantId),
    /// Likewise, before and after they leave it or are removed.
    Leave(&'a User, &'a User, &'a TenantId),
    /// All is forgotten of a user.
    Erasure(&'a User),
    /// A new or changed group.
    Group(&'a Group),
    /// A new or changed custom role.
    Role(&'a CustomRole),
    /// New grants for a policy role; with `None`, its own again.
    Customisation(&'a RoleId, Option<&'a [String]>),
    /// A new or changed tenant.
    Tenant(&'a Tenant),
    /// A new tenant whose id is random, so that nothing can already refer to it.
    RandomTenant(&'a Tenant),
    /// A tenant, as it is once it is deleted.
    TenantDeletion(&'a Tenant),
    /// A tenant whose own provider comes, goes or changes. What that may confer is described beside
    /// this, as for a connection.
    Provider(&'a Tenant),
    /// A new API token of a user, and the resources of its consent list with their ancestors.
    Token(&'a User, &'a ApiToken, &'a Resources),
    /// A user's new or changed app, the consents that it gains, and their resources.
    App(&'a UserId, &'a [ResourceId], &'a Resources),
    /// These tokens of a user end; or, with the part `apps`, consents do.
    Revocation(&'a User, Part, &'a [ApiToken]),
    /// Sessions of a user end.
    SignOut(&'a User),
    /// A user asks for access.
    AccessRequest(&'a UserId),
    /// A request for access to a tenant is closed.
    Admission(Option<&'a TenantId>),
    /// An invitation to a tenant is made or ended.
    Invitation(Option<&'a TenantId>),
    /// The application adds an entry to a tenant's audit log.
    AuditEntry(Option<&'a TenantId>),
    /// A connection that is to be made, with its first token.
    NewConnection(&'a ConnectionRights),
    /// A connection gets a new token.
    ConnectionToken(&'a ConnectionRights),
    /// A connection as it is, the roles that it is to list as well, and those that it is not to.
    ConnectionRoles(&'a ConnectionRights, &'a [RoleId], &'a [RoleId]),
    /// A connection ends, with these groups.
    Disconnection(&'a ConnectionRights, &'a [GroupId]),
    /// What the connection of this id keeps for itself, which confers nothing.
    Provisioned(&'a str),
    /// What only the application writes: a seed, settings, records of sign-ins, pruning.
    Internal,
}

/// What a store is to write together.
pub trait Changes: Send + Sync {
    /// All that writing it would change.
    fn describe(&self) -> Vec<Change<'_>>;
}

impl Changes for Change<'_> {
    fn describe(&self) -> Vec<Change<'_>> {
        vec![*self]
    }
}

impl<C: Changes> Changes for Vec<C> {
    fn describe(&self) -> Vec<Change<'_>> {
        self.iter().flat_map(C::describe).collect()
    }
}

impl<'a> Change<'a> {
    /// The user that it stores.
    pub(in crate::admin) fn user(self) -> Option<&'a User> {
        match self {
            Self::NewUser(user)
            | Self::RandomUser(user)
            | Self::InvitedUser(user)
            | Self::User(_, user)
            | Self::Join(_, user, _)
            | Self::Leave(_, user, _) => Some(user),
            _ => None,
        }
    }

    /// Whether it ends a membership or a tenant, by which nobody gains.
    pub(super) fn is_removal(self) -> bool {
        matches!(self, Self::Leave(..) | Self::TenantDeletion(_))
    }

    fn edit(self) -> Option<Edit> {
        Some(match self {
            Self::Group(group) => Edit::PutGroup(group.clone()),
            Self::Role(role) => Edit::PutRole(role.clone()),
            Self::Tenant(it)
            | Self::RandomTenant(it)
            | Self::TenantDeletion(it)
            | Self::Provider(it) => Edit::PutTenant(it.clone()),
            Self::Customisation(role, None) => Edit::RemoveCustomisation(role.clone()),
            Self::Customisation(role, Some(grants)) => {
                Edit::PutCustomisation(Customisation::new(role, grants.to_vec()))
            }
            _ => return None,
        })
    }
}

pub(super) struct Proposal<'a> {
    pub(super) changes: Vec<Change<'a>>,
    pub(super) before: &'a Engine,
    pub(super) after: Engine,
    /// The users who change, as they are to become.
    pub(super) users: HashMap<&'a UserId, &'a User>,
    /// Whether a group, a role or a tenant changes.
    pub(super) is_structural: bool,
    pub(super) now: Timestamp,
}

impl<'a> Proposal<'a> {
    pub(super) fn new(before: &'a Engine, changes: Vec<Change<'a>>, now: Timestamp) -> Self {
        let edits = Vec::from_iter(changes.iter().filter_map(|change| change.edit()));
        let users = changes.iter().filter_map(|change| change.user());
        Self {
            users: users.map(|user| (&user.id, user)).collect(),
            is_structural: !edits.is_empty(),
            after: match edits.is_empty() {
                true => before.clone(),
                false => before.updated(edits),
            },
            changes,
            before,
            now,
        }
    }

    /// This proposal, plus the amendments by which users and groups leave groups and tenants.
    pub(super) fn with<'b>(&'b self, amendments: &'b [Amendment]) -> Proposal<'b> {
        let departures = amendments.iter().filter_map(|amendment| match amendment {
            Amendment::UserLeaves(users) => Some(Change::User(&users.0, &users.1)),
            Amendment::GroupLeaves(group) => Some(Change::Group(group)),
            _ => None,
        });
        let mut all = Proposal::new(&self.after, departures.collect(), self.now);
        all.changes.extend(&self.changes);
        all.users.extend(&self.users);
        Proposal {
            before: self.before,
            is_structural: self.is_structural,
            ..all
        }
    }

    /// A stored user, as they are to become.
    pub(super) fn changed<'u>(&'u self, user: &'u User) -> &'u User {
        self.users.get(&user.id).copied().unwrap_or(user)
    }

    /// The tenants that are new or changed, each with what it was.
    pub(super) fn tenants(&self) -> impl Iterator<Item = (Option<&'a Tenant>, &'a Tenant)> {
        self.changes.iter().filter_map(|change| match *change {
            Change::Tenant(tenant) | Change::RandomTenant(tenant) => {
                Some((self.before.tenant(tenant.id.as_str()), tenant))
            }
            _ => None,
        })
    }

    /// The tenants that get another parent.
    pub(super) fn moved(&self) -> Vec<&'a TenantId> {
        let moved = |(old, new): (Option<&Tenant>, &'a Tenant)| {
            (old?.parent != new.parent).then_some(&new.id)
        };
        self.tenants().filter_map(moved).collect()
    }

    /// Checks that nothing is put into a deleted tenant, because no sweep would remove it.
    pub(super) fn check_not_in_deleted_tenant(&self, authority: &Authority) -> CheckResult {
        self.changes.iter().try_for_each(|change| {
            let tenant = match *change {
                Change::Invitation(_) if matches!(authority, Authority::Sweep) => None,
                Change::Invitation(tenant) => tenant,
                _ => change.user().and_then(|user| user.tenant.as_ref()),
            };
            valid::check_not_deleted(self.before, "tenant", tenant)
        })
    }

    /// Checks that the values make sense, whoever sets them.
    pub(super) fn validate(&self, authority: &Authority) -> CheckResult {
        let (home, now) = (
            authority.actor().and_then(|actor| actor.subject.tenant()),
            self.now,
        );
        // A change may name a group or a provider that is made with it.
        let [before, after] =
            [self.before, &self.after].map(|engine| Validator { engine, home, now });
        let lists = |it: &ConnectionRights, roles| {
            valid::connection(&after, &it.issuer, it.tenant.as_ref(), roles)
        };
        self.changes.iter().try_for_each(|change| match *change {
            Change::NewUser(user) | Change::RandomUser(user) => valid::new_user(&after, user),
            // A provider's id is taken as it is.
            Change::InvitedUser(user) => valid::user(&after, &User::new(&user.id), user),
            Change::User(old, new) => valid::user(&after, old, new),
            Change::Join(old, new, tenant) => {
                valid::user(&after, old, new)?;
                valid::joining(self.before, old, new, tenant)
            }
            Change::Leave(_, new, tenant) => valid::leaving(self.before, new, tenant, now),
            Change::TenantDeletion(_) => require(!self.before.is_single_tenant(), || {
                let why = "the directory has `single_tenant`, so nobody would lose access";
                conflict("tenant", why.to_owned())
            }),
            Change::Group(group) => valid::group(&before, group),
            Change::Role(role) => valid::role(&before, role),
            Change::Customisation(role, grants) => valid::customisation(&before, role, grants),
            Change::Tenant(tenant) | Change::RandomTenant(tenant) => valid::tenant(&before, tenant),
            Change::Provider(tenant) => valid::provider(self.before, tenant),
            Change::Token(owner, token, _) => {
                valid::token_tenant(self.before, owner, token, authority.actor().is_some())
            }
            Change::NewConnection(it) => lists(it, &it.roles),
            Change::ConnectionRoles(it, added, _) if !added.is_empty() => lists(it, added),
            Change::ConnectionToken(it) => {
                check_issuer(self.before, &it.issuer, it.tenant.as_ref())
            }
            _ => Ok(()),
        })
    }
}
