//! From an identity to its rights, cached and kept current.

mod cache;
mod entry;
mod identify;
mod in_flight;
mod load;
mod reads;
mod requester;
mod rules;
mod snapshot;

use std::sync::Arc;
use std::time::Duration;

use authz_core::Claims;

pub(crate) use cache::Caches;
pub(crate) use in_flight::InFlight;
pub(crate) use load::{ENDED, SESSION_ENDED, active_user};
pub(crate) use requester::{CachedSubject, Requester, Rights};
pub(crate) use snapshot::{Snapshot, Snapshots, StructureSource};

use crate::clock::Clock;
use crate::credential::Credentials;
use crate::directory::store::activity::ActivityLog;
use crate::directory::{Changes, DynDirectory};
use crate::timeout::Timeout;
use crate::{BoxFuture, Refusal, Timestamp, UserId};

/// Works out who is calling, and with what rights.
///
/// `identify` takes a credential to a caller, `cache` says whether known rights still hold, and
/// `load` reads them from the directory. `snapshot` keeps the structure that they are joined with.
pub(crate) struct Resolver {
    pub(crate) credentials: Credentials,
    pub(crate) directory: Arc<dyn DynDirectory>,
    /// `None` if the directory announces no changes. Cached rights are then never used.
    pub(crate) changes: Option<Changes>,
    pub(crate) snapshots: Arc<Snapshots>,
    pub(crate) caches: Caches,
    pub(crate) in_flight: InFlight,
    /// `None` without a store.
    pub(crate) activity: Option<Arc<ActivityLog>>,
    pub(crate) group_sync: Box<dyn GroupSync>,
    /// How long what was read from the directory counts, if no change is announced.
    pub(crate) max_age: Duration,
    pub(crate) clock: Clock,
    pub(crate) timeout: Timeout,
}

/// Where the groups in a provider's token are written.
pub(crate) trait GroupSync: Send + Sync {
    /// Tells whether the user's rights may have changed.
    fn sync<'a>(
        &'a self,
        user: &'a UserId,
        claims: &'a Claims,
        stated: Timestamp,
    ) -> BoxFuture<'a, Result<bool, Refusal>>;
}
