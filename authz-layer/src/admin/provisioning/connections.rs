//! Making, changing and ending connections.

use std::collections::BTreeMap;

use authz_core::admin::check_name;

use super::connection::{MintedConnectionToken, NewConnection};
use super::find::Lookup;
use super::sweep::{propagate_roles, remove_provisioned};
use crate::admin::context::Context;
use crate::admin::gate::change::{Change, ConnectionEdit};
use crate::admin::lists::{distinct, only_in};
use crate::admin::rejection::refuse;
use crate::admin::request::ids::random_id;
use crate::admin::view::page::{Page, Paging};
use crate::directory::store::backend::Kind;
use crate::directory::store::connection::{Connection, Links, StoredConnection, SubjectMapping};
use crate::refusal::Rejection;
use crate::{Refusal, RoleId, TenantId, Timestamp};

pub(crate) async fn connections(
    cx: &Context,
    tenant: Option<&TenantId>,
    paging: &Paging,
) -> Result<Page<Connection>, Refusal> {
    let mut view = cx.read().await?;
    let Page {
        items: stored,
        next,
    } = view.list(tenant, paging).await?;
    let mut items = Vec::new();
    for stored in stored {
        items.push(view.with_status(stored.record).await?);
    }
    Ok(Page { items, next })
}

pub(crate) async fn connection(cx: &Context, id: &str) -> Result<Connection, Refusal> {
    let mut view = cx.read().await?;
    let stored = view.show(id).await?;
    let mut connection = view.with_status(stored.record).await?;
    connection.links = Some(match view.subjects(cx, &connection.issuer).await? {
        Some(subjects) => view.links(&subjects, &connection).await?,
        None => Links::default(),
    });
    Ok(connection)
}

pub(crate) async fn connectable_issuers(
    cx: &Context,
    tenant: Option<&TenantId>,
) -> Result<Vec<String>, Refusal> {
    let mut view = cx.read().await?;
    let mut open = Vec::new();
    let own = tenant.and_then(|id| view.engine.tenant(id.as_str())?.provider.clone());
    let configured = cx.services.issuers.connectable_names().map(str::to_owned);
    for issuer in Vec::from_iter(own.map(|it| it.id).into_iter().chain(configured)) {
        let mut new = NewConnection::new("", &issuer);
        new.tenant = tenant.cloned();
        let stored = blank(new, view.now)?;
        let rights = stored.rights(view.now);
        match view
            .approve(vec![Change::Connection(
                stored,
                rights,
                ConnectionEdit::Create,
            )])
            .await
        {
            Ok(_) => open.push(issuer),
            Err(refusal) if refusal.status().is_client_error() => {}
            Err(failure) => return Err(failure),
        }
    }
    Ok(open)
}

/// A connection that has no token yet.
fn blank(new: NewConnection, now: Timestamp) -> Result<StoredConnection, Refusal> {
    let mut connection = Connection {
        id: random_id("connection_")?,
        name: new.name,
        tenant: new.tenant,
        issuer: new.issuer,
        roles: new.roles,
        subject: new.subject,
        created: now,
        unfinished: false,
        out_of_reach: false,
        rotated: None,
        previous_token_expires: None,
        last_request: None,
        last_error: None,
        warnings: Vec::new(),
        links: None,
    };
    distinct(&mut connection.roles);
    Ok(StoredConnection {
        connection,
        token: None,
        previous: None,
        replaced: Vec::new(),
        replaced_sent: None,
        withheld: BTreeMap::new(),
    })
}

pub(crate) async fn create_connection(
    cx: &Context,
    new: NewConnection,
) -> Result<MintedConnectionToken, Refusal> {
    let mut tx = cx.begin().await?;
    let mut stored = blank(new, tx.now)?;
    let minted = tx.issue_token(&mut stored).await?;
    let approved = tx
        .approve_connection(None, &stored, ConnectionEdit::Create)
        .await?;
    check_name("name", &stored.connection.name).map_err(refuse)?;
    if tx.subjects(cx, &stored.connection.issuer).await?.is_none() {
        let why = "it stands for many issuers; name the one of a single tenant";
        return Err(Rejection::invalid("issuer", why));
    }
    let secret = Some(minted.expose_secret());
    tx.save_connection(approved, "connection.create", None, &stored, secret)
        .await?;
    Ok(minted)
}

pub(crate) async fn update_connection(
    cx: &Context,
    id: &str,
    mut roles: Option<Vec<RoleId>>,
    subject: Option<SubjectMapping>,
) -> Result<Connection, Refusal> {
    roles.iter_mut().for_each(distinct);
    let begin = cx.write(async move |cx: Context| {
        let mut tx = cx.begin().await?;
        let before = tx.working_connection(id).await?;
        let mut after = before.clone();
        let (old, new) = (&before.connection, &mut after.connection);
        new.roles = roles.unwrap_or_else(|| old.roles.clone());
        new.subject = subject.unwrap_or(old.subject);
        let (mut added, removed) = (
            only_in(&new.roles, &old.roles),
            only_in(&old.roles, &new.roles),
        );
        let has_same_roles = added.is_empty() && removed.is_empty();
        let is_same = has_same_roles && new.subject == old.subject;
        new.unfinished |= !has_same_roles;
        // Another mapping gives each role to other people.
        if new.subject != old.subject {
            added.clone_from(&new.roles);
        }
        let edit = ConnectionEdit::Roles { added, removed };
        let approved = tx.approve_connection(Some(&before), &after, edit).await?;
        if is_same {
            return Ok(before.connection);
        }
        tx.save_connection(approved, "connection.update", Some(&before), &after, None)
            .await?;
        Ok(after.connection)
    });
    let mut connection = begin.await?;
    if std::mem::take(&mut connection.unfinished) && sweeps(cx) {
        propagate_roles(cx, &connection).await?;
    }
    Ok(connection)
}

pub(crate) async fn delete_connection(cx: &Context, id: &str) -> Result<(), Refusal> {
    let begin = cx.write(async move |cx: Context| {
        let mut tx = cx.begin().await?;
        let before = tx.find::<StoredConnection>(id).await?.record;
        let groups = tx
            .look_up(&before.connection, Kind::Group, Lookup::All)
            .await?;
        let groups = groups.into_iter().map(|group| group.id.into()).collect();
        let (mut after, edit) = (before.clone(), ConnectionEdit::Delete { groups });
        (after.token, after.previous, after.connection.unfinished) = (None, None, true);
        let approved = tx.approve_connection(Some(&before), &after, edit).await?;
        if !before.is_being_deleted() {
            tx.save_connection(approved, "connection.delete", Some(&before), &after, None)
                .await?;
        }
        Ok(after.connection)
    });
    let connection = begin.await?;
    match sweeps(cx) {
        true => remove_provisioned(cx, &connection).await,
        false => Ok(()),
    }
}

/// Whether to run the sweep. A sweep refuses nothing, so a dry run needs it only for a preview.
fn sweeps(cx: &Context) -> bool {
    !cx.is_dry_run || cx.rehearsal.is_some()
}
