//! Provisioning connections.

use std::time::Duration;

use super::Admin;
use crate::admin::provisioning::connection::{MintedConnectionToken, NewConnection};
use crate::admin::provisioning::{self, Provisioner, connections, tokens};
use crate::admin::view::page::{Page, Paging};
use crate::directory::store::connection::{Connection, SubjectMapping};
use crate::{Refusal, RoleId, TenantId};

/// A caller needs the part `provisioning`.
impl Admin {
    /// Lists the provisioning connections of `tenant`, or with `None` all that the caller may read.
    pub async fn connections(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Connection>, Refusal> {
        self.cx
            .run(connections::connections(&self.cx, tenant, paging))
            .await
    }

    /// One connection, with its [`links`](Connection::links).
    pub async fn connection(&self, id: &str) -> Result<Connection, Refusal> {
        self.cx.run(connections::connection(&self.cx, id)).await
    }

    /// The issuers for which a connection may be made in `tenant`.
    pub async fn connectable_issuers(
        &self,
        tenant: Option<&TenantId>,
    ) -> Result<Vec<String>, Refusal> {
        self.cx
            .run(connections::connectable_issuers(&self.cx, tenant))
            .await
    }

    /// Creates a provisioning connection and its token. The connection keeps working even if the
    /// caller later loses their rights.
    ///
    /// A caller must be able to assign each of its roles with no expiry. They also need a platform
    /// role, unless the issuer is confined to the connection's tenant, or there are no tenants.
    ///
    /// The connection takes over nobody who outranks the caller, and gives the caller no role
    /// beyond those that are bound to them.
    pub async fn create_connection(
        &self,
        new: NewConnection,
    ) -> Result<MintedConnectionToken, Refusal> {
        let work = async move |cx| connections::create_connection(&cx, new).await;
        self.cx.write(work).await
    }

    /// Replaces the roles that a connection may confer. Updates its users 500 at a time, and
    /// returns when all are updated.
    ///
    /// A caller may add only roles that the holders of the connection's live tokens could also
    /// assign. Adding any other is a 409 with the reason `outranked`: rotate the token first.
    pub async fn set_connection_roles(
        &self,
        id: &str,
        roles: Vec<RoleId>,
    ) -> Result<Connection, Refusal> {
        self.update_connection(id, Some(roles), None).await
    }

    /// Changes which attribute matches a connection's users to their sign-ins. Each user is
    /// remapped at the provider's next push about them, unless they have signed in, or an
    /// administrator has given them something.
    ///
    /// A caller needs the same rights as for adding each of the connection's roles.
    pub async fn set_connection_subject(
        &self,
        id: &str,
        subject: SubjectMapping,
    ) -> Result<Connection, Refusal> {
        self.update_connection(id, None, Some(subject)).await
    }

    pub(crate) async fn update_connection(
        &self,
        id: &str,
        roles: Option<Vec<RoleId>>,
        subject: Option<SubjectMapping>,
    ) -> Result<Connection, Refusal> {
        connections::update_connection(&self.cx, id, roles, subject).await
    }

    /// Deletes a connection: revokes its tokens, removes the roles and memberships that it gave,
    /// and deletes its groups as [`Provisioner::delete_group`] does.
    ///
    /// Its users stay, and another connection of the same issuer and tenant may take them over.
    pub async fn delete_connection(&self, id: &str) -> Result<(), Refusal> {
        connections::delete_connection(&self.cx, id).await
    }

    /// Gives a connection a new token. The previous token keeps working for `overlap`, which is at
    /// most 30 days. Any older one stops working now.
    ///
    /// A caller needs the same rights as for creating the connection. If one of its users outranks
    /// the caller, the call is refused with the reason `outranked`.
    pub async fn rotate_connection(
        &self,
        id: &str,
        overlap: Duration,
    ) -> Result<MintedConnectionToken, Refusal> {
        tokens::rotate_connection(&self.cx, id, overlap).await
    }

    pub(crate) async fn provisioner(&self, token: &str) -> Result<Provisioner, Refusal> {
        self.cx
            .run(provisioning::provisioner(&self.cx, token))
            .await
    }
}
