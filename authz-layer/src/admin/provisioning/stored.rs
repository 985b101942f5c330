//! Reading and saving a connection's record.

use authz_core::Engine;
use authz_core::admin::{Approved, Authority, check_issuer};
use constant_time_eq::constant_time_eq;

use crate::admin::commit::event::Event;
use crate::admin::gate::change::{Change, ConnectionEdit};
use crate::admin::view::owned::Owned;
use crate::admin::view::{Handle, Transaction, View};
use crate::directory::TokenHash;
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{
    Connection, FailedRequest, IssuedToken, StoredConnection,
};
use crate::directory::store::record::Record;
use crate::refusal::Rejection;
use crate::{Refusal, Timestamp};

impl<H: Handle> View<H> {
    /// The connection, with its computed status fields and its separately stored activity.
    pub(super) async fn with_status(
        &mut self,
        stored: StoredConnection,
    ) -> Result<Connection, Refusal> {
        let seen = self.last_active(Kind::Connection, &[stored.key()]).await?;
        let last_request = seen.into_iter().flatten().next();
        let why = "the provider sent a token that has been replaced; give it the current one";
        let replaced = (stored.replaced_sent).map(|at| FailedRequest::new(at, 401, why));
        let errors = replaced
            .into_iter()
            .chain(stored.connection.last_error.clone());
        let previous = stored.previous.as_ref().filter(|(token, _)| !token.revoked);
        let issuer = &stored.connection.issuer;
        Ok(Connection {
            last_request,
            last_error: errors.max_by_key(|error| error.at),
            out_of_reach: check_issuer(&self.engine, issuer, stored.tenant()).is_err(),
            previous_token_expires: previous.map(|&(_, end)| end).filter(|&end| self.now < end),
            ..stored.connection
        })
    }

    pub(super) async fn working_connection(
        &mut self,
        id: &str,
    ) -> Result<StoredConnection, Refusal> {
        let stored = self.find::<StoredConnection>(id).await?.record;
        match stored.token {
            Some(_) => Ok(stored),
            None => Err(Rejection::conflict("the connection is being deleted").because("deleted")),
        }
    }
}

impl Transaction {
    /// Has an administrator's change of a connection approved. `before` is `None` for a new one.
    pub(super) async fn approve_connection(
        &mut self,
        before: Option<&StoredConnection>,
        after: &StoredConnection,
        edit: ConnectionEdit,
    ) -> Result<Approved<Vec<Change>>, Refusal> {
        let rights = before.unwrap_or(after).rights(self.now);
        self.approve(vec![Change::Connection(after.clone(), rights, edit)])
            .await
    }

    pub(super) async fn save_connection(
        self,
        approved: Approved<Vec<Change>>,
        action: &'static str,
        before: Option<&StoredConnection>,
        after: &StoredConnection,
        secret: Option<&str>,
    ) -> Result<(), Refusal> {
        let settings = |stored: &StoredConnection| Connection {
            unfinished: false,
            rotated: None,
            last_error: None,
            warnings: Vec::new(),
            ..stored.connection.clone()
        };
        let (old, new) = (
            before.map(settings),
            after.token.is_some().then(|| settings(after)),
        );
        let event = Event::new(action, &after.connection.id, old.as_ref(), new.as_ref())?;
        let staged = self.stage(approved).await?;
        staged
            .commit(event.in_tenant(after.tenant()).showing(secret))
            .await
            .map(drop)
    }
}

impl StoredConnection {
    /// The authority of one of the connection's tokens. No token works while the issuer is not
    /// allowed for the connection's tenant, as after the tenant has moved.
    pub(super) fn authority_of_token(
        &self,
        token: &TokenHash,
        engine: &Engine,
        now: Timestamp,
    ) -> Option<Authority> {
        let is_same =
            |live: &&IssuedToken| constant_time_eq(live.hash.as_bytes(), token.as_bytes());
        let sponsor = self.live_tokens(now).find(is_same)?.holder.clone();
        check_issuer(engine, &self.connection.issuer, self.tenant()).ok()?;
        let rights = self.rights(now);
        Some(Authority::Connection { rights, sponsor })
    }
}
