//! Creating and changing tenants, groups and custom roles.

use authz_core::admin::{Approved, Objection};

use super::edit::RecordEdit;
use crate::admin::commit::event::Event;
use crate::admin::gate::change::Change;
use crate::admin::rejection::refuse;
use crate::admin::view::owned::Owned;
use crate::admin::view::{Transaction, Versioned};
use crate::refusal::Rejection;
use crate::{Refusal, TenantId};

/// A tenant, a group or a custom role.
pub(crate) trait Structural: Owned + Clone + PartialEq {
    /// The audit log's names for creating, updating and deleting one.
    const ACTIONS: [&'static str; 3];

    fn id(&self) -> &str;

    fn change(self) -> Change;

    /// Sorts out what an edit may leave in a list twice.
    fn tidy(&mut self);

    /// The tenant that it has left by becoming this, whose auditors see that.
    fn left<'a>(&self, _before: &'a Self) -> Option<&'a TenantId> {
        None
    }

    /// The label of a name that it was given, and that no other may have.
    fn unique_name(&self) -> Option<String> {
        None
    }
}

impl Transaction {
    /// Refuses an id that a record has, a deleted one included: others may still refer to it.
    pub(crate) async fn check_free<R: Owned>(&mut self, new: &R) -> Result<(), Refusal> {
        if self.get_key::<R>(&new.key()).await?.is_none() {
            return Ok(());
        }
        let tenant = new.tenant().filter(|&it| !self.engine.is_deleted(Some(it)));
        self.check(|actor| actor.opens(R::PART, true, tenant))?;
        Err(refuse(Objection::Taken("id")))
    }

    pub(crate) async fn create<R: Structural>(
        mut self,
        mut record: R,
        change: fn(R) -> Change,
    ) -> Result<Versioned<R>, Refusal> {
        record.tidy();
        self.check_free(&record).await?;
        let approved = self.approve(vec![change(record.clone())]).await?;
        let [action, ..] = R::ACTIONS;
        self.save(approved, action, None, record).await
    }

    pub(crate) async fn edit<R: Structural>(
        mut self,
        id: &str,
        version: Option<u64>,
        edit: impl RecordEdit<R>,
    ) -> Result<Versioned<R>, Refusal> {
        let before = self.find(id).await?;
        let after = self.edited(&before, version, edit)?;
        self.update(before, after).await
    }

    pub(crate) async fn update<R: Structural>(
        mut self,
        before: Versioned<R>,
        mut record: R,
    ) -> Result<Versioned<R>, Refusal> {
        record.tidy();
        if record.id() != before.record.id() {
            return Err(Rejection::invalid("id", "it cannot be changed"));
        }
        let approved = self.approve(vec![record.clone().change()]).await?;
        if record == before.record {
            return Ok(before);
        }
        let [_, update, delete] = R::ACTIONS;
        let action = if record.is_deleted() { delete } else { update };
        self.save(approved, action, Some(&before.record), record)
            .await
    }

    async fn save<R: Structural>(
        mut self,
        approved: Approved<Vec<Change>>,
        action: &'static str,
        before: Option<&R>,
        record: R,
    ) -> Result<Versioned<R>, Refusal> {
        if let Some(name) = record.unique_name()
            && before.and_then(R::unique_name).as_ref() != Some(&name)
            && (self.labelled::<R>(&[name]).await?.iter()).any(|other| other.id() != record.id())
        {
            return Err(refuse(Objection::Taken("name")));
        }
        let event = Event::new(action, record.id(), before, Some(&record))?;
        let left = before.and_then(|before| record.left(before));
        let version = self
            .stage(approved)
            .await?
            .commit(event.in_tenant(record.tenant()).in_tenant(left))
            .await?;
        Ok(Versioned { record, version })
    }
}
