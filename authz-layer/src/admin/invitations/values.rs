//! What an invitation is made from, and what its maker and its holder are shown.

use std::collections::BTreeMap;

use authz_core::admin::EntityId;
use secrecy::{ExposeSecret, SecretString};

use crate::directory::Binding;
use crate::directory::store::invitation::Invitation;
use crate::{GroupId, TenantId, Timestamp};

/// What to [invite](crate::admin::Admin::invite) somebody to.
#[derive(Debug, Clone)]
#[must_use]
pub struct NewInvitation {
    pub(super) issuer: String,
    pub(super) tenant: Option<TenantId>,
    pub(super) roles: Vec<Binding>,
    pub(super) groups: Vec<GroupId>,
    pub(super) expires: Option<Timestamp>,
}

impl NewInvitation {
    /// An invitation for somebody who signs in at this issuer. By default it gives only the
    /// policy's `default_role`.
    pub fn new(issuer: impl Into<String>) -> Self {
        Self {
            issuer: issuer.into(),
            tenant: None,
            roles: Vec::new(),
            groups: Vec::new(),
            expires: None,
        }
    }

    /// An invitation to a tenant, for whoever has the link and is signed in by any means. It needs
    /// `[organizations]` in the policy, and at least one role or group.
    pub fn to(tenant: impl Into<TenantId>) -> Self {
        Self::new("").tenant(tenant)
    }

    /// Where the roles apply, and the home of a new user. Under `[organizations]` it becomes their
    /// home only if the application or a platform role invites, or the issuer is confined to it.
    pub fn tenant(mut self, tenant: impl Into<TenantId>) -> Self {
        self.tenant = Some(tenant.into());
        self
    }

    /// Adds a role: a name, or a [`Binding`].
    pub fn role(mut self, role: impl Into<Binding>) -> Self {
        self.roles.push(role.into());
        self
    }

    /// Adds a group.
    pub fn group(mut self, group: impl Into<GroupId>) -> Self {
        self.groups.push(group.into());
        self
    }

    /// When the link stops working. The default is in 7 days.
    pub fn expires(mut self, end: Timestamp) -> Self {
        self.expires = Some(end);
        self
    }
}

/// A new invitation, with the secret of its link. The secret cannot be read again later.
#[derive(Debug)]
pub struct MintedInvitation {
    pub(super) secret: SecretString,
    pub(super) invitation: Invitation,
}

impl MintedInvitation {
    /// The secret, to pass to `Login::invitation_url`, or to
    /// [`accept_invitation`](crate::admin::Admin::accept_invitation) if the invitation has no
    /// issuer. It is empty in a dry run.
    pub fn expose_secret(&self) -> &str {
        self.secret.expose_secret()
    }

    /// What is stored.
    pub fn invitation(&self) -> &Invitation {
        &self.invitation
    }
}

/// What somebody who holds an invitation's secret is asked to accept.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Offer {
    /// The tenant that they would join.
    pub tenant: TenantId,
    /// The roles that they would get, each with its tenant.
    pub roles: Vec<Binding>,
    /// The groups that they would join.
    pub groups: Vec<GroupId>,
    /// The inviter's address, or else their name.
    pub inviter: Option<String>,
    /// What those tenants, roles and groups are called, if not by their ids.
    pub names: BTreeMap<EntityId, String>,
}
