//! Who owns each MCP session and task. An id that is not here belongs to nobody.

use std::collections::{HashMap, VecDeque};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use authz_layer::__private::Owner;

/// One more pushes out that owner's least recently used, and never somebody else's.
const MOST_PER_OWNER: usize = 1000;

/// An owner who has used none for so long is forgotten.
const IDLE: Duration = Duration::from_secs(24 * 60 * 60);

const SWEEP_INTERVAL: Duration = Duration::from_secs(60 * 60);

/// Ids by their owner, each with a `T`.
pub(crate) struct Owned<T>(Mutex<State<T>>);

struct State<T> {
    owners: HashMap<Owner, Holdings<T>>,
    swept: Instant,
}

struct Holdings<T> {
    /// The most recently used first.
    ids: VecDeque<(String, T)>,
    used: Instant,
}

impl<T: Copy> Owned<T> {
    pub(crate) fn new() -> Self {
        Self(Mutex::new(State {
            owners: HashMap::new(),
            swept: Instant::now(),
        }))
    }

    /// Gives the id that it pushed out.
    pub(crate) fn insert(&self, owner: Owner, id: &str, value: T) -> Option<String> {
        let (mut state, now) = (self.lock(), Instant::now());
        if now - state.swept > SWEEP_INTERVAL {
            state.owners.retain(|_, it| now - it.used < IDLE);
            state.swept = now;
        }
        let holdings = state.owners.entry(owner).or_insert_with(|| Holdings {
            ids: VecDeque::new(),
            used: now,
        });
        holdings.used = now;
        holdings.ids.push_front((id.to_owned(), value));
        let is_full = holdings.ids.len() > MOST_PER_OWNER;
        Some(holdings.ids.pop_back_if(|_| is_full)?.0)
    }

    /// `None` unless the id is this owner's.
    pub(crate) fn get(&self, owner: &Owner, id: &str) -> Option<T> {
        let mut state = self.lock();
        let holdings = state.owners.get_mut(owner)?;
        let position = holdings.ids.iter().position(|(held, _)| held == id)?;
        let (id, value) = holdings.ids.remove(position)?;
        holdings.ids.push_front((id, value));
        holdings.used = Instant::now();
        Some(value)
    }

    fn lock(&self) -> MutexGuard<'_, State<T>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
