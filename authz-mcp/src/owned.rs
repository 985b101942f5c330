//! Who owns each MCP session and task. An id that is not here belongs to nobody.

use std::cmp::Reverse;
use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use authz_layer::__private::{Owner, OwningUser};
use authz_layer::TenantId;

/// Beyond this, the owner's least recently used id is evicted, and never another owner's.
const MAX_IDS_PER_OWNER: usize = 1000;

/// An owner who has used no id for this long is removed.
const IDLE_TIMEOUT: Duration = Duration::from_secs(24 * 60 * 60);

const SWEEP_INTERVAL: Duration = Duration::from_secs(60 * 60);

/// Ids by their owner, each with a `T`.
pub(crate) struct IdsByOwner<T>(Mutex<State<T>>);

struct State<T> {
    owners: HashMap<OwningUser, OwnerIds<T>>,
    swept: Instant,
}

struct OwnerIds<T> {
    /// The most recently used first, each with its owner's tenant.
    ids: VecDeque<(String, Option<TenantId>, T)>,
    used: Instant,
}

impl<T: Copy> IdsByOwner<T> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(State {
            owners: HashMap::new(),
            swept: Instant::now(),
        }))
    }

    /// Returns the id that was evicted to make room, if any.
    pub(crate) fn insert(&self, owner: Owner, id: &str, value: T) -> Option<String> {
        let (mut state, now) = (self.lock(), Instant::now());
        if now - state.swept > SWEEP_INTERVAL {
            state.owners.retain(|_, it| now - it.used < IDLE_TIMEOUT);
            state.swept = now;
        }
        let owned = state.owners.entry(owner.user).or_insert_with(|| OwnerIds {
            ids: VecDeque::new(),
            used: now,
        });
        owned.used = now;
        owned.ids.push_front((id.to_owned(), owner.tenant, value));
        let is_full = owned.ids.len() > MAX_IDS_PER_OWNER;
        Some(owned.ids.pop_back_if(|_| is_full)?.0)
    }

    /// Forgets the ids that are no longer in use. Then evicts and returns the least recently used id
    /// of the owner who has most, so that whoever fills the server loses their own first.
    pub(crate) fn evict(&self, is_in_use: impl Fn(&str) -> bool) -> Option<String> {
        let mut state = self.lock();
        state.owners.retain(|_, owned| {
            owned.ids.retain(|(id, ..)| is_in_use(id));
            !owned.ids.is_empty()
        });
        let fullest = (state.owners.values_mut()).max_by_key(|it| (it.ids.len(), Reverse(it.used)));
        Some(fullest?.ids.pop_back()?.0)
    }

    /// `None` unless the id is this owner's.
    pub(crate) fn get(&self, owner: &Owner, id: &str) -> Option<T> {
        let mut state = self.lock();
        let owned = state.owners.get_mut(&owner.user)?;
        let position = owned
            .ids
            .iter()
            .position(|(held, tenant, _)| held == id && *tenant == owner.tenant)?;
        let (id, tenant, value) = owned.ids.remove(position)?;
        owned.ids.push_front((id, tenant, value));
        owned.used = Instant::now();
        Some(value)
    }

    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
