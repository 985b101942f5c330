//! What a screen shows in place of an id, and beside it.

use std::collections::BTreeMap;

use authz_core::admin::{EntityId, Tie};

use super::Admin;
use crate::Refusal;
use crate::admin::queries::names::{self, Named};
use crate::admin::queries::ties;

impl Admin {
    /// The name and state of up to 10,000 records, deleted ones too. One that does not exist, or
    /// that the caller may not know of, is left out.
    ///
    /// A caller knows of their own tenants, roles and groups, and of those where they read some
    /// part. They know of the users whom they may read or audit, and of up to 100 others in a call
    /// who have acted in their audit log.
    pub async fn names(&self, ids: &[EntityId]) -> Result<BTreeMap<EntityId, Named>, Refusal> {
        self.cx.run(names::names(&self.cx, ids)).await
    }

    /// The roles and groups of up to 1,000 users and groups, with why any gives nothing. A user's
    /// include those through groups. A holder who may not be read is left out.
    #[doc(hidden)]
    pub async fn ties(
        &self,
        holders: &[EntityId],
    ) -> Result<BTreeMap<EntityId, Vec<Tie>>, Refusal> {
        self.cx.run(ties::ties(&self.cx, holders)).await
    }
}
