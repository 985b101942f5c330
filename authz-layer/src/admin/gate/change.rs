//! Everything that administration can write, and what each is to the laws.

use authz_core::admin::{Change as Described, Changes, ConnectionRights};
use authz_core::policy::Part;

use crate::admin::view::Versioned;
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::invitation::Invitation;
use crate::directory::store::provider::StoredProvider;
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::record::{AccessRequest, App, AuditEntry, Session, Settings};
use crate::directory::store::tasks::{Delivered, Sweep};
use crate::directory::{ApiToken, CustomRole, Group, Resources, Structure, Tenant, User};
use crate::{GroupId, ResourceId, RoleId, TenantId};

#[cfg_attr(not(feature = "login"), expect(dead_code))]
pub(crate) enum Change {
    NewUser(User),
    RandomUser(User),
    InvitedUser(User),
    /// Before and after.
    User(User, User),
    /// Likewise, of somebody who joins this tenant by invitation, and may have had no record.
    Join(User, User, TenantId),
    /// Likewise, of somebody who leaves it. Their tokens and invitations for it end too.
    Leave(User, User, TenantId),
    /// A provider has said the same again. The record keeps its version.
    Redated(Versioned<User>, User),
    /// A connection lets go of a user who was never used: as they are, and with nothing.
    Abandoned(User, User),
    Erasure(User),
    Group(Group),
    Role(CustomRole),
    /// With `None`, the role has the policy's grants again.
    Customisation(RoleId, Option<Vec<String>>),
    Tenant(Tenant),
    RandomTenant(Tenant),
    /// A tenant, as it is once it is deleted. Its sweep begins.
    TenantDeletion(Tenant),
    /// A sweep has taken a step.
    SweepStep(Sweep),
    SweepEnd(Sweep),
    Delivered(Delivered),
    Token {
        owner: User,
        token: ApiToken,
        /// Those of its consent list.
        resources: Resources,
        /// As it is to become if it overlaps, and otherwise as it is.
        replaced: Option<ApiToken>,
    },
    /// An owner's token ends, with all that came from it, by the part `tokens` or `tenant_tokens`.
    Revocation(User, Part, ApiToken),
    /// Many do: those that are not revoked yet, and those that are, of which something may have come.
    Revocations(User, Vec<ApiToken>, Vec<ApiToken>),
    /// An app, the consents that are given now, and their resources.
    App(App, Vec<ResourceId>, Resources),
    /// An owner's app, which only loses consents.
    Withdrawal(User, App),
    AppRevocation(User, Vec<App>),
    SignIn(Session),
    /// These sessions of a user end, or with `None` all.
    SignOut(User, Option<Vec<Session>>),
    AccessRequest(AccessRequest),
    /// A request for access, once it is answered.
    Answer(AccessRequest),
    /// With its acceptance by a made-up user, which is not written. A first administrator's has none.
    Invitation(Invitation, Option<Box<Self>>),
    InvitationEnd(Invitation),
    /// A connection as it is to become, what it may do so far, and how an administrator changes it.
    Connection(StoredConnection, ConnectionRights, ConnectionEdit),
    /// A connection notes an error, or that a sweep has finished.
    ConnectionStatus(StoredConnection),
    /// Nothing is left of a deleted connection but its record, which goes too.
    Dismantled(StoredConnection),
    /// A provider as it is to become, its tenant likewise, and what the change is to the laws.
    Provider(StoredProvider, Tenant, ConnectionRights, ConnectionEdit),
    /// A provider's secret is sealed with another key.
    Resealed(StoredProvider),
    /// The provider of a deleted tenant goes.
    ProviderSwept(StoredProvider),
    Provisioned(Provisioned),
    Deprovisioned(Provisioned),
    Settings(Settings),
    Seed(Structure, Vec<User>),
    Pruning(Vec<AuditEntry>),
    /// Nothing but an entry in the audit log of this tenant.
    AuditEntry(Option<TenantId>),
}

#[cfg_attr(not(feature = "jwt"), expect(dead_code))]
pub(crate) enum ConnectionEdit {
    Create,
    Rotate,
    Roles {
        added: Vec<RoleId>,
        removed: Vec<RoleId>,
    },
    Delete {
        groups: Vec<GroupId>,
    },
}

impl ConnectionEdit {
    fn of<'a>(&'a self, rights: &'a ConnectionRights) -> Described<'a> {
        match self {
            Self::Create => Described::NewConnection(rights),
            Self::Rotate => Described::ConnectionToken(rights),
            Self::Roles { added, removed } => Described::ConnectionRoles(rights, added, removed),
            Self::Delete { groups } => Described::Disconnection(rights, groups),
        }
    }
}

impl Changes for Change {
    fn describe(&self) -> Vec<Described<'_>> {
        vec![match self {
            Self::NewUser(user) => Described::NewUser(user),
            Self::RandomUser(user) => Described::RandomUser(user),
            Self::InvitedUser(user) => Described::InvitedUser(user),
            Self::Join(before, after, tenant) => Described::Join(before, after, tenant),
            Self::Leave(before, after, tenant) => Described::Leave(before, after, tenant),
            Self::User(before, after)
            | Self::Redated(Versioned { record: before, .. }, after)
            | Self::Abandoned(before, after) => Described::User(before, after),
            Self::Erasure(user) => Described::Erasure(user),
            Self::Group(group) => Described::Group(group),
            Self::Role(role) => Described::Role(role),
            Self::Customisation(id, grants) => Described::Customisation(id, grants.as_deref()),
            Self::Tenant(tenant) => Described::Tenant(tenant),
            Self::RandomTenant(tenant) => Described::RandomTenant(tenant),
            Self::TenantDeletion(tenant) => Described::TenantDeletion(tenant),
            Self::Token {
                owner,
                token,
                resources,
                ..
            } => Described::Token(owner, token, resources),
            Self::Revocation(owner, part, token) => {
                Described::Revocation(owner, *part, std::slice::from_ref(token))
            }
            Self::Revocations(owner, live, _) => Described::Revocation(owner, Part::Tokens, live),
            Self::App(app, consents, resources) => Described::App(&app.user, consents, resources),
            Self::Withdrawal(owner, _) | Self::AppRevocation(owner, _) => {
                Described::Revocation(owner, Part::Apps, &[])
            }
            Self::SignOut(user, _) => Described::SignOut(user),
            Self::AccessRequest(request) => Described::AccessRequest(&request.user),
            Self::Answer(request) => Described::Admission(request.tenant.as_ref()),
            Self::Invitation(invitation, trial) => {
                let trial = trial
                    .as_ref()
                    .map_or(vec![Described::Internal], |it| it.describe());
                return [
                    vec![Described::Invitation(invitation.tenant.as_ref())],
                    trial,
                ]
                .concat();
            }
            Self::InvitationEnd(invitation) => Described::Invitation(invitation.tenant.as_ref()),
            Self::AuditEntry(tenant) => Described::AuditEntry(tenant.as_ref()),
            Self::Connection(_, rights, edit) => edit.of(rights),
            Self::Provider(_, tenant, rights, edit) => {
                return vec![Described::Provider(tenant), edit.of(rights)];
            }
            Self::ConnectionStatus(stored) | Self::Dismantled(stored) => {
                Described::Provisioned(&stored.connection.id)
            }
            Self::Provisioned(record) | Self::Deprovisioned(record) => {
                Described::Provisioned(&record.connection)
            }
            Self::SignIn(_)
            | Self::Settings(_)
            | Self::Seed(..)
            | Self::Resealed(_)
            | Self::ProviderSwept(_)
            | Self::Pruning(_)
            | Self::SweepStep(_)
            | Self::SweepEnd(_)
            | Self::Delivered(_) => Described::Internal,
        }]
    }
}

impl Change {
    /// Stores a user who may be new.
    pub(crate) fn to_user(before: Option<User>, after: User) -> Self {
        match before {
            Some(before) => Self::User(before, after),
            None => Self::NewUser(after),
        }
    }
}
