//! What an administrator asks for in a connection, and gets.

use crate::directory::store::connection::{Connection, SubjectMapping};
use crate::{RoleId, TenantId, TokenSecret};

/// What to [connect](crate::admin::Admin::create_connection).
#[derive(Debug, Clone)]
#[must_use]
pub struct NewConnection {
    pub(super) name: String,
    pub(super) issuer: String,
    pub(super) tenant: Option<TenantId>,
    pub(super) roles: Vec<RoleId>,
    pub(super) subject: SubjectMapping,
}

impl NewConnection {
    /// A connection for people who sign in at `issuer`. By default it belongs to no tenant, and
    /// confers no role.
    pub fn new(name: impl Into<String>, issuer: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            issuer: issuer.into(),
            tenant: None,
            roles: Vec::new(),
            subject: SubjectMapping::default(),
        }
    }

    /// Sets the home of its users and groups.
    pub fn tenant(mut self, tenant: impl Into<TenantId>) -> Self {
        self.tenant = Some(tenant.into());
        self
    }

    /// Lets it confer a role, directly or through its groups.
    pub fn role(mut self, role: impl Into<RoleId>) -> Self {
        self.roles.push(role.into());
        self
    }

    /// Sets which attribute matches a pushed user to their sign-in.
    pub fn subject(mut self, subject: SubjectMapping) -> Self {
        self.subject = subject;
        self
    }
}

/// A connection and its new token, which cannot be read again.
#[derive(Debug)]
pub struct MintedConnectionToken {
    pub(super) secret: Option<TokenSecret>,
    pub(super) connection: Connection,
}

impl MintedConnectionToken {
    /// What the provider sends after `Bearer`. It is empty in a dry run.
    pub fn expose_secret(&self) -> &str {
        self.secret.as_ref().map_or("", TokenSecret::expose_secret)
    }

    /// The connection.
    pub fn connection(&self) -> &Connection {
        &self.connection
    }
}
