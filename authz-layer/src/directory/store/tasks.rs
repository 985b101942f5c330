//! The stored form of work that must go on after a crash.

use serde::{Deserialize, Serialize};

use super::backend::Kind;
use super::record::{Label, Record, key};
use crate::{TenantId, Timestamp};

/// Some records may still name this deleted tenant, or one below it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Sweep {
    pub(crate) tenant: TenantId,
    /// The process that took the last step, and when. Others leave it to that one for a while.
    pub(crate) last_step: Option<(String, Timestamp)>,
}

impl Sweep {
    pub(crate) fn key_of(tenant: &TenantId) -> String {
        key(&format!("sweep:{tenant}"))
    }
}

impl Record for Sweep {
    const KIND: Kind = Kind::Task;

    fn key(&self) -> String {
        Self::key_of(&self.tenant)
    }

    fn labels(&self) -> Vec<Label<'_>> {
        vec![Label::Sweep]
    }
}

/// How far an app has been told of the removals in the audit log.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Delivered {
    pub(crate) app: Option<String>,
    /// The id of the last entry.
    pub(crate) up_to: u64,
}

impl Record for Delivered {
    const KIND: Kind = Kind::Task;

    fn key(&self) -> String {
        key(&format!(
            "removals:{}",
            self.app.as_deref().unwrap_or_default()
        ))
    }
}
