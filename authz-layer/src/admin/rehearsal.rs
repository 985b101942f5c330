//! What the dry runs of one preview would have written.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use authz_core::Edit;

use crate::directory::store::backend::{Affected, Announcement, Batch, Kind, Row, RowId, Write};
use crate::{Refusal, lock};

/// How many users a preview looks at for each reason that they may be concerned.
pub(crate) const MAX_USERS: usize = 5000;

#[derive(Default)]
pub(crate) struct DryRunWrites {
    writes: Mutex<BTreeMap<RowId, Write>>,
    /// A sweep has stopped before its last user.
    is_cut_short: AtomicBool,
}

impl DryRunWrites {
    pub(crate) fn add(&self, writes: Vec<Write>) {
        let id = |write: &Write| (write.target().0, write.target().1.to_owned());
        lock(&self.writes).extend(writes.into_iter().map(|write| (id(&write), write)));
    }

    /// The row as it would be, if it would be written.
    pub(crate) fn row(&self, kind: Kind, key: &str) -> Option<Option<Row>> {
        Some(match lock(&self.writes).get(&(kind, key.to_owned()))? {
            Write::Put(row, _) => Some(row.clone()),
            Write::Delete(..) => None,
        })
    }

    /// The keys of the rows of one kind that would be written.
    pub(crate) fn keys(&self, kind: Kind) -> Vec<String> {
        let all = lock(&self.writes);
        let wanted = all.keys().filter(|id| id.0 == kind);
        wanted.map(|id| id.1.clone()).collect()
    }

    /// The edits that would be made to tenants, groups and roles.
    pub(crate) fn edits(&self) -> Result<Vec<Edit>, Refusal> {
        let all = lock(&self.writes);
        let wanted = (all.values()).filter(|it| Kind::STRUCTURE.contains(&it.target().0));
        let (writes, affected) = (wanted.cloned().collect(), Affected::Users(Vec::new()));
        let edits = Announcement::nothing()
            .and(&Batch { writes, affected })
            .edits();
        (edits.map(|all| all.to_vec())).ok_or_else(|| Refusal::unavailable("an edit is unreadable"))
    }

    #[cfg(feature = "jwt")]
    pub(crate) fn cut_short(&self) {
        self.is_cut_short.store(true, Relaxed);
    }

    pub(crate) fn is_cut_short(&self) -> bool {
        self.is_cut_short.load(Relaxed)
    }
}
