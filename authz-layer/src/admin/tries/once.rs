//! The application's own edits, which can run only once however often a change is tried.

use std::sync::Mutex;

use authz_core::admin::Objection;

use super::{RetryReason, Tries};
use crate::directory::store::backend::RowId;
use crate::lock;

pub(crate) struct Once<V, F> {
    edit: Mutex<Option<F>>,
    /// Once it has run: the value before and after.
    memory: Mutex<Option<(V, V)>>,
}

impl<V: Clone + PartialEq, F: FnOnce(&mut V)> Once<V, F> {
    pub(crate) fn new(edit: F) -> Self {
        let (edit, memory) = (Mutex::new(Some(edit)), Mutex::new(None));
        Self { edit, memory }
    }

    /// Edits a value that is read from `row`. The edit runs only while that row is held, so that
    /// later tries find the same value. A dry run holds nothing, and has no later try.
    pub(crate) fn apply(
        &self,
        tries: Option<(&Tries, bool)>,
        row: RowId,
        value: &mut V,
    ) -> Result<(), Objection> {
        let changed = || Objection::NoEffect {
            field: "version",
            message: "the record changed while it was being edited; try again".to_owned(),
        };
        if tries.is_some_and(|(tries, is_dry_run)| !tries.may_edit(row, is_dry_run)) {
            return Err(changed());
        }
        let edit = lock(&self.edit).take();
        if let Some(edit) = edit {
            let before = value.clone();
            edit(value);
            *lock(&self.memory) = Some((before, value.clone()));
            return Ok(());
        }
        let memory = lock(&self.memory);
        let same = memory.as_ref().filter(|(before, _)| before == value);
        value.clone_from(&same.ok_or_else(changed)?.1);
        Ok(())
    }
}

impl Tries {
    /// Whether the edit may run in this try. If not, asks for a retry in which it may.
    fn may_edit(&self, row: RowId, is_dry_run: bool) -> bool {
        let mut state = lock(&self.0);
        let may = match is_dry_run {
            true => state.is_fresh,
            false => (state.hold.as_ref()).is_some_and(|held| held.contains(&row)),
        };
        if !may {
            state.again = Some(RetryReason::BeforeEdit);
            state.hold = (!is_dry_run).then(|| vec![row]);
        }
        state.is_final = may && is_dry_run;
        may
    }
}
