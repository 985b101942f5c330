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
    /// A caller may know of their own tenants, roles and groups, and of those in tenants where they
    /// may read some part. They may know of the users whom they may read or audit, and of up to 100
    /// other users per call who appear as actors in their audit log.
    pub async fn names(&self, ids: &[EntityId]) -> Result<BTreeMap<EntityId, Named>, Refusal> {
        self.cx.run(names::names(&self.cx, ids)).await
    }

    /// The roles and groups of up to 1,000 users and groups, with the reason for any that has no
    /// effect. A user's include those held through groups. Holders that the caller may not read are
    /// left out.
    #[doc(hidden)]
    pub async fn ties(
        &self,
        holders: &[EntityId],
    ) -> Result<BTreeMap<EntityId, Vec<Tie>>, Refusal> {
        self.cx.run(ties::ties(&self.cx, holders)).await
    }
}
