//! Edits that may be refused while they are worked out.

use authz_core::admin::{Editor, Objection};

use crate::Refusal;
use crate::admin::rejection::{check_version, refuse};
use crate::admin::view::{Transaction, Versioned};

/// Changes a copy of a stored record.
pub(crate) trait RecordEdit<R>:
    FnOnce(&mut R, Editor<'_>) -> Result<(), Objection> + Send
{
}

impl<R, F: FnOnce(&mut R, Editor<'_>) -> Result<(), Objection> + Send> RecordEdit<R> for F {}

/// Makes a [`RecordEdit`] of a closure that cannot fail.
pub(crate) fn plain<R>(edit: impl FnOnce(&mut R) + Send + Clone) -> impl RecordEdit<R> + Clone {
    |record: &mut R, _: Editor<'_>| {
        edit(record);
        Ok(())
    }
}

impl Transaction {
    /// The record as an edit leaves it. Nothing is written, and no authority is checked.
    pub(crate) fn edited<R: Clone>(
        &self,
        before: &Versioned<R>,
        version: Option<u64>,
        edit: impl RecordEdit<R>,
    ) -> Result<R, Refusal> {
        check_version(version, before.version)?;
        let editor = Editor::new(&self.engine, &self.authority, self.now);
        let mut after = before.record.clone();
        edit(&mut after, editor).map_err(refuse)?;
        Ok(after)
    }
}
