//! The directory and the actor, as one call sees them.

mod activity;
pub(super) mod candidates;
pub(super) mod entries;
mod members;
mod open;
pub(super) mod outsiders;
pub(super) mod owned;
pub(super) mod page;
mod receipts;
mod records;
pub(super) mod time_slice;
mod users;

use std::sync::Arc;

use authz_core::Engine;
use authz_core::admin::{Actor, Authority, Grounds, Objection};
use authz_core::policy::Part;
use serde::Serialize;

use self::owned::Owned;
use self::page::{Page, Paging};
use crate::admin::budgets::Budgets;
use crate::admin::idempotency::RequestKey;
use crate::admin::rehearsal::DryRunWrites;
use crate::admin::rejection::refuse;
use crate::admin::tries::Tracked;
use crate::directory::store::backend::{self, Reader};
use crate::directory::store::record::Label;
use crate::refusal::Rejection;
use crate::rights::Rights;
use crate::{Refusal, TenantId, Timestamp, UserId};

/// A reader or a transaction.
pub(crate) trait Handle: Send {
    fn reader(&mut self) -> &mut dyn Reader;

    /// Where to note what a change will rest on.
    fn grounds(&mut self) -> Option<&mut Grounds> {
        None
    }
}

impl Handle for Tracked {
    fn reader(&mut self) -> &mut dyn Reader {
        self
    }

    fn grounds(&mut self) -> Option<&mut Grounds> {
        self.grounds.as_mut()
    }
}

impl Handle for Box<dyn Reader + '_> {
    fn reader(&mut self) -> &mut dyn Reader {
        &mut **self
    }
}

impl Handle for Box<dyn backend::Transaction + '_> {
    fn reader(&mut self) -> &mut dyn Reader {
        &mut **self
    }
}

/// It only reads. To write, have a change approved, and stage it.
pub(crate) type Transaction = View<Tracked>;

/// A record and its version, which changes whenever the record does.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[non_exhaustive]
pub struct Versioned<T> {
    /// The record.
    #[serde(flatten)]
    pub record: T,
    /// Changes whenever the record does. It is 0 for a policy role that is not customised.
    pub version: u64,
}

impl<R> Versioned<R> {
    pub(crate) fn shown_to(mut self, reader: &Authority) -> Self
    where
        R: Owned,
    {
        self.record = self.record.shown_to(reader);
        self
    }
}

pub(crate) struct View<H> {
    pub(crate) store: H,
    pub(crate) engine: Engine,
    pub(crate) authority: Authority,
    pub(crate) caller: Option<Arc<Rights>>,
    pub(crate) now: Timestamp,
    pub(crate) is_dry_run: bool,
    pub(crate) budgets: Budgets,
    /// What the earlier calls of a preview would have written. Reads by key see it.
    pub(crate) rehearsal: Option<Arc<DryRunWrites>>,
    /// For the commit to spend.
    pub(crate) key: Option<RequestKey>,
}

impl<H: Handle> View<H> {
    pub(crate) fn is_application(&self) -> bool {
        matches!(self.authority, Authority::Application)
    }

    pub(crate) fn is_own(&self, user: &UserId) -> bool {
        (self.authority.actor()).is_some_and(|actor| actor.id() == user)
    }

    /// The caller, if they may learn all that their user has. A token that is bound to a tenant may not.
    pub(crate) fn unbound_caller(&self) -> Option<&Rights> {
        (self.caller.as_deref()).filter(|who| who.subject.credential().tenant().is_none())
    }

    /// Applies a rule to the actor. The application itself passes every one.
    pub(crate) fn check(
        &self,
        rule: impl FnOnce(&Actor) -> Result<(), Objection>,
    ) -> Result<(), Refusal> {
        self.authority.check(rule).map_err(refuse)
    }

    /// Whether the actor may know that a tenant's records exist.
    pub(crate) fn can_see(&self, part: Part, tenant: Option<&TenantId>) -> bool {
        let opens = |write| self.check(|actor| actor.opens(part, write, tenant)).is_ok();
        opens(false) || opens(true)
    }

    /// The answer for a record that does not exist, and for one that the actor may not see.
    pub(crate) fn missing(&self, part: Part, what: &str) -> Refusal {
        let home = self
            .caller
            .as_ref()
            .and_then(|who| who.subject.default_target());
        match self.readable(part, None) {
            Err(closed) if !self.can_see(part, home) => closed,
            _ => Rejection::not_found(what),
        }
    }

    /// The labels of the tenants whose records the actor may list; `None` for all.
    pub(crate) fn readable(
        &self,
        part: Part,
        only: Option<&TenantId>,
    ) -> Result<Option<Vec<String>>, Refusal> {
        let tenants = if only.is_some() {
            self.check(|actor| actor.opens(part, false, only))?;
            Some(vec![only])
        } else {
            self.check(|_| Ok(()))?;
            self.authority
                .actor()
                .and_then(|actor| actor.readable(part))
        };
        if tenants.as_ref().is_some_and(Vec::is_empty) {
            return Err(refuse(Objection::Closed(part)));
        }
        Ok(tenants.map(|all| all.into_iter().map(|id| Label::Tenant(id).into()).collect()))
    }

    /// A record that the actor may see.
    pub(crate) async fn find<R: Owned>(&mut self, id: &str) -> Result<Versioned<R>, Refusal> {
        let found = self.get::<R>(id).await?;
        found
            .filter(|found| !found.record.is_deleted())
            .filter(|found| !self.engine.is_deleted(found.record.tenant()))
            .filter(|found| self.can_see(R::PART, found.record.tenant()))
            .ok_or_else(|| self.missing(R::PART, &R::KIND.as_str().replace('_', " ")))
    }

    /// A record that the actor may read.
    pub(crate) async fn show<R: Owned>(&mut self, id: &str) -> Result<Versioned<R>, Refusal> {
        let found = self.find::<R>(id).await?;
        self.check(|actor| actor.opens(R::PART, false, found.record.tenant()))?;
        Ok(found.shown_to(&self.authority))
    }

    /// The records that the actor may read, in one tenant or in all.
    pub(crate) async fn list<R: Owned>(
        &mut self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Versioned<R>>, Refusal> {
        let labels = self.readable(R::PART, tenant)?;
        let reader = self.authority.clone();
        let live = |it: Versioned<R>| (!it.record.is_deleted()).then(|| it.shown_to(&reader));
        self.page(labels.as_deref(), paging, live).await
    }
}
