//! Letting an identity provider push users and groups.
//!
//! An administrator makes a [`Connection`] with [`Admin::create_connection`](super::Admin::create_connection). Its token opens a
//! [`Provisioner`], which reaches that connection's users and groups and nothing else. The crate
//! `authz-scim` speaks SCIM over it.

pub(super) mod connection;
pub(super) mod connections;
mod find;
mod groups;
mod links;
mod notes;
mod people;
mod profile;
mod push;
mod stored;
mod sweep;
pub(super) mod tokens;
mod users;

use std::fmt;
use std::time::Duration;

use crate::Refusal;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::tries::Client;
use crate::admin::view::{Handle, Transaction, View};
use crate::credential::jwt::Subjects;
use crate::digest::{digest, hex, random_hex};
use crate::directory::store::backend::{Activity, Kind};
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::provider::StoredProvider;
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::record::{Index, Label, Record};
use crate::directory::{TenantProvider, TokenHash};

pub use self::connection::{MintedConnectionToken, NewConnection};
pub use self::find::{Found, Lookup, Search};
pub use self::groups::{GroupEdit, ProvisionedGroup};
pub use self::profile::{ProvisionedUser, UserProfile};
pub use crate::directory::store::connection::{
    Connection, FailedRequest, Links, SubjectMapping, Warning,
};

/// The least time between two records of a connection's activity. An import makes many requests a
/// second, and each record is a write.
const NOTE_EVERY: Duration = Duration::from_secs(10);

/// Administration by one [`Connection`]. Made by [`Authz::provisioner`](crate::Authz::provisioner),
/// for one request.
///
/// Each change is one transaction, and is audited under the connection's name. Calls fail as
/// [`Admin`](super::Admin)'s do. A user or group of another connection gets the answer of one that does not exist.
#[derive(Clone)]
pub struct Provisioner {
    cx: Context,
    connection: Connection,
    subjects: Subjects,
    token: TokenHash,
}

pub(crate) async fn provisioner(cx: &Context, token: &str) -> Result<Provisioner, Refusal> {
    if !tokens::token_format()?.is_well_formed(token) {
        return Err(void_token());
    }
    let token = digest(token.as_bytes());
    let _pass = cx.services.lanes.enter_as(hex(token.as_bytes())).await;
    let mut view = cx.read().await?;
    let label = [Label::Hash(&token).into()];
    let stored = view.labelled::<StoredConnection>(&label).await?.pop();
    if let Some(stored) = &stored
        && stored.live_tokens(view.now).all(|live| live.hash != token)
    {
        let now = view.now;
        drop(view);
        notes::note_replaced_token(cx, stored, now).await;
        return Err(void_token());
    }
    let stored = stored
        .filter(|stored| {
            stored
                .authority_of_token(&token, &view.engine, view.now)
                .is_some()
        })
        .ok_or_else(void_token)?;
    let subjects = view.subjects(cx, &stored.connection.issuer).await?;
    let subjects = subjects.ok_or_else(void_token)?;
    let (kind, key, at) = (Kind::Connection, stored.key(), view.now);
    let connection = view.with_status(stored).await?;
    drop(view);
    if (connection.last_request).is_none_or(|last| last + NOTE_EVERY <= at) {
        let noted = cx.store()?.touch(vec![Activity { kind, key, at }]).await;
        noted.map_err(Refusal::unavailable)?;
    }
    let mut cx = cx.clone();
    let (id, tenant) = (connection.id.clone(), connection.tenant.clone());
    cx.client = Some(Client { id, tenant });
    Ok(Provisioner {
        cx,
        connection,
        subjects,
        token,
    })
}

fn void_token() -> Refusal {
    Refusal::unauthenticated(Some("it is no token of a working connection".into()))
}

impl Provisioner {
    /// Begins a transaction, and checks the token again: it may have been revoked, or the roles
    /// changed, since the request began.
    async fn begin(&self, cx: &Context) -> Result<(Transaction, StoredConnection), Refusal> {
        let mut tx = cx.begin().await?;
        let stored = tx.get::<StoredConnection>(&self.connection.id).await?;
        let stored = stored.ok_or_else(void_token)?.record;
        tx.authority =
            (stored.authority_of_token(&self.token, &tx.engine, tx.now)).ok_or_else(void_token)?;
        Ok((tx, stored))
    }
}

impl fmt::Debug for Provisioner {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Provisioner")
            .field(&self.connection.id)
            .finish()
    }
}

impl Connection {
    fn label(&self, of: Kind, index: Index<'_>) -> String {
        Label::Provisioned(&self.id, of, index).into()
    }

    fn sign(&self, event: Event) -> Event {
        event
            .in_tenant(self.tenant.as_ref())
            .by_connection(&self.name)
    }
}

impl<H: Handle> View<H> {
    /// `None` if no connection can be for this issuer.
    async fn subjects(&mut self, cx: &Context, issuer: &str) -> Result<Option<Subjects>, Refusal> {
        let stored = match TenantProvider::is_id(issuer) {
            true => self.get::<StoredProvider>(issuer).await?,
            false => None,
        };
        let provider = stored.as_ref().map(|it| &it.record.provider);
        Ok(cx.services.issuers.subjects(issuer, provider))
    }

    /// One of the connection's users or groups. An administrator may have deleted a group.
    async fn provisioned(
        &mut self,
        connection: &Connection,
        of: Kind,
        id: &str,
    ) -> Result<Option<Provisioned>, Refusal> {
        let found = self.get::<Provisioned>(id).await?.map(|found| found.record);
        Ok(
            found
                .filter(|it| it.connection == connection.id && it.kind() == of && self.is_live(it)),
        )
    }

    fn is_live(&self, record: &Provisioned) -> bool {
        record.user.is_some() || (self.engine.group(&record.id)).is_some_and(|group| !group.deleted)
    }

    /// A new id. Ids sort by creation time, so that a new record shifts no page of a listing.
    fn new_id(&self, prefix: &str) -> Result<String, Refusal> {
        let random = random_hex::<8>().map_err(Refusal::unavailable)?;
        Ok(format!("{prefix}{:014x}{random}", self.now.unix_micros()))
    }
}
