//! Optimistic concurrency: retrying a change until it is decided on one state of the directory.
//!
//! A try reads without a lock. If it commits, the store checks that nothing which it read has
//! changed. If it does not, as when it is refused, the same is checked afterwards. When that check
//! fails, the change is retried.

mod lanes;
mod once;
mod tracked;

use std::sync::{Arc, Mutex};
use std::time::Duration;

pub(crate) use self::lanes::{Client, Lanes, Pass};
pub(crate) use self::once::Once;
pub(crate) use self::tracked::{Tracked, mark_of};
use crate::directory::store::backend::{ANYTHING, Attempt, Backend, Fence, Mark, RowId, Write};
use crate::refusal::Rejection;
use crate::{Refusal, lock};

/// After so many conflicts a change fences what it reads, which keeps other writers out, so that a
/// stream of them cannot starve it. One that writes [`MANY_ROWS`] does so after the first conflict.
const CONFLICTS_BEFORE_FENCING: u32 = 2;
const MANY_ROWS: usize = 100;

/// A change also fences after so many tries of any outcome, which take about a second.
const TRIES_BEFORE_FENCING: u32 = 14;

const LONGEST_PAUSE: Duration = Duration::from_millis(200);

/// What the tries of one call share.
#[derive(Default)]
pub(crate) struct Tries(Mutex<State>);

#[derive(Default)]
struct State {
    /// The last try's attempt, unless it has committed. One that holds an edit's row is reused.
    open: Option<OpenAttempt>,
    /// What attempts are to hold: the row of an edit that runs once, or with none just a place.
    hold: Option<Vec<RowId>>,
    fence: Option<Arc<Fence>>,
    /// Why the last try's answer does not count.
    again: Option<RetryReason>,
    count: u32,
    conflicts: u32,
    /// Whether the structure is known to have every change that was made before the call.
    is_fresh: bool,
    /// The last try's answer counts, whatever has changed.
    is_final: bool,
    /// What the last try would have written, if it is a dry run.
    dry_run_writes: Vec<Write>,
}

struct OpenAttempt {
    attempt: Box<dyn Attempt>,
    /// Whether it holds the row of an edit.
    is_editing: bool,
    /// The marks of the rows and labels that it has read.
    read: Vec<Mark>,
    _passes: Vec<Pass>,
}

#[derive(Clone, Copy, PartialEq)]
enum RetryReason {
    Conflict,
    Busy,
    /// An edit that cannot be repeated is about to run.
    BeforeEdit,
}

impl Tries {
    /// Begins a try.
    pub(crate) async fn begin(
        self: &Arc<Self>,
        store: &dyn Backend,
        passes: impl Future<Output = Vec<Pass>>,
    ) -> Result<Tracked, Refusal> {
        let (kept, hold, fence) = {
            let mut state = lock(&self.0);
            state.dry_run_writes.clear();
            (state.open.take(), state.hold.clone(), state.fence.clone())
        };
        let mut open = match kept {
            Some(open) => open,
            None => self.open(store, hold, passes).await?,
        };
        if let Some(fence) = fence {
            (open.attempt.fence(&fence).await).map_err(Refusal::unavailable)?;
        }
        Ok(Tracked::new(self.clone(), open))
    }

    async fn open(
        &self,
        store: &dyn Backend,
        hold: Option<Vec<RowId>>,
        passes: impl Future<Output = Vec<Pass>>,
    ) -> Result<OpenAttempt, Refusal> {
        let (passes, is_holding) = (passes.await, hold.is_some());
        let is_editing = hold.as_ref().is_some_and(|rows| !rows.is_empty());
        let Some(attempt) = store.attempt(hold).await.map_err(Refusal::unavailable)? else {
            return Err(self.request_retry(RetryReason::Busy));
        };
        lock(&self.0).is_fresh |= is_holding;
        Ok(OpenAttempt {
            attempt,
            is_editing,
            read: Vec::new(),
            _passes: passes,
        })
    }

    pub(crate) fn take_dry_run_writes(&self) -> Vec<Write> {
        std::mem::take(&mut lock(&self.0).dry_run_writes)
    }

    /// Asks for a retry. The refusal only ends this try, and never reaches the caller.
    fn request_retry(&self, why: RetryReason) -> Refusal {
        lock(&self.0).again = Some(why);
        Rejection::conflict("the change is being tried again")
    }

    /// Whether the last try's answer is final. If not, this prepares the next try and backs off.
    pub(crate) async fn finish_try(&self) -> Result<bool, Refusal> {
        let (mut open, mut again, is_fresh, is_final) = {
            let mut state = lock(&self.0);
            let (open, again) = (state.open.take(), state.again.take());
            (open, again, state.is_fresh, state.is_final)
        };
        let will_hold = lock(&self.0).hold.is_some();
        let is_unconfirmed =
            again.is_none() || again == Some(RetryReason::BeforeEdit) && !will_hold;
        if let Some(open) = open.as_mut().filter(|_| is_unconfirmed && !is_final) {
            // An engine is a consistent snapshot, so it need only be no older than the call.
            open.read.push(ANYTHING);
            open.read.extend((!is_fresh).then(tracked::any_structure));
            let confirmed = open.attempt.confirm(&open.read).await;
            if !confirmed.map_err(Refusal::unavailable)? {
                again = again.or(Some(RetryReason::Conflict));
            }
            lock(&self.0).is_fresh = true;
        }
        let Some(again) = again else {
            if let Some(open) = open {
                // The answer is decided. If this fails, closing the connection releases it.
                _ = open.attempt.release().await;
            }
            return Ok(true);
        };
        // Only an edit's row must stay locked. Release any other lock, since others may be waiting.
        if let Some(open) = open.take_if(|it| !it.is_editing) {
            _ = open.attempt.release().await;
        }
        let pause = self.prepare_retry(again, open);
        match pause {
            Some(pause) => tokio::time::sleep(pause).await,
            // A store that never waits must not keep the timeout from firing.
            None => tokio::task::yield_now().await,
        }
        Ok(false)
    }

    /// Sets up the next try, and says how long to wait for it.
    fn prepare_retry(&self, why: RetryReason, kept: Option<OpenAttempt>) -> Option<Duration> {
        let mut state = lock(&self.0);
        (state.open, state.count) = (kept, state.count + 1);
        if why == RetryReason::Conflict {
            (state.conflicts, state.is_fresh) = (state.conflicts + 1, true);
            if state.conflicts >= CONFLICTS_BEFORE_FENCING {
                state.hold.get_or_insert_default();
            }
        }
        let longest = LONGEST_PAUSE.min(Duration::from_millis(4 << state.count.min(8)));
        // Jitter, so that two changes which conflict do not retry in step.
        let share = f64::from(getrandom::u32().unwrap_or(u32::MAX)) / f64::from(u32::MAX);
        let waits = why == RetryReason::Busy || state.conflicts > CONFLICTS_BEFORE_FENCING;
        waits.then(|| longest.mul_f64(share))
    }

    /// Asks for a retry after a rejected commit, with a fence if the change is starving.
    fn record_failed_commit(
        &self,
        why: RetryReason,
        rows: usize,
        fence: impl FnOnce() -> Fence,
    ) -> Refusal {
        let mut state = lock(&self.0);
        let is_starving = rows >= MANY_ROWS || state.conflicts + 1 >= CONFLICTS_BEFORE_FENCING;
        if why == RetryReason::Conflict && is_starving || state.count >= TRIES_BEFORE_FENCING {
            state.fence = Some(Arc::new(fence()));
            state.hold.get_or_insert_default();
        }
        drop(state);
        self.request_retry(why)
    }
}
