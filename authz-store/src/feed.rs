//! Following the log, and telling this process's caches.
//!
//! An announcement carries the structure's new records, so each is made once, in the log's order,
//! under one lock. Every doubt ends in announcing that they must be read again.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use authz_layer::directory::Changes;
use tokio::sync::Notify;
use tokio::time::{sleep, timeout};

use crate::driver::{Driver, Query};
use crate::log::{self, LogEntry, Position};
use crate::task::with_timeout;
use crate::{Result, lock};

/// Well within the second that is promised, even where no notice comes.
const POLL: Duration = Duration::from_millis(250);

/// Long enough for a poll that has to connect first.
const MIN_POLL_TIMEOUT: Duration = Duration::from_secs(2);

const LISTEN_RETRY: Duration = Duration::from_secs(1);

pub(crate) struct Feed {
    pub(crate) changes: Changes,
    /// A random id, sent with each `NOTIFY`, so that this store can ignore its own notifications.
    pub(crate) name: String,
    max_staleness: Duration,
    state: Mutex<State>,
}

struct State {
    /// Every commit up to this one has been announced.
    seen: Position,
    /// Every commit made before this instant has been announced.
    confirmed: Instant,
}

impl Feed {
    pub(crate) async fn start(mut driver: &dyn Driver, max_staleness: Duration) -> Result<Self> {
        let confirmed = Instant::now();
        let seen = log::last(&log::since(&mut driver, i64::MAX).await?)?;
        let changes = Changes::new();
        changes.current_until(confirmed + max_staleness);
        Ok(Self {
            changes,
            name: Position::new_mark()?.to_string(),
            max_staleness,
            state: Mutex::new(State { seen, confirmed }),
        })
    }

    pub(crate) fn seen(&self) -> Position {
        lock(&self.state).seen
    }

    /// Announces every commit that was made before the call, and gives the latest. Calls may overlap.
    pub(crate) async fn catch_up(&self, query: &mut dyn Query) -> Result<Position> {
        let (asked, from) = (Instant::now(), self.seen());
        let entries = log::since(query, from.revision).await?;
        let latest = log::last(&entries)?;
        let find = |position| entries.iter().position(|entry| entry.position == position);

        let mut state = lock(&self.state);
        if let Some(seen) = find(state.seen) {
            for entry in entries.iter().skip(seen + 1) {
                entry.announcement.announce(&self.changes);
            }
            state.seen = latest;
        } else if find(from).is_none() || state.seen.revision <= latest.revision {
            // The log has moved on without us, or the database was restored from a backup.
            self.changes.everything();
            state.seen = latest;
        }
        // Otherwise another call, or a commit, got further while this one waited.
        self.confirm(&mut state, asked);
        Ok(latest)
    }

    /// Announces a commit of this process, and all before it. It followed `base`, and no earlier
    /// than `sent`.
    pub(crate) async fn committed(
        &self,
        mut driver: &dyn Driver,
        (base, entry): (Position, LogEntry),
        sent: Instant,
    ) {
        {
            let mut state = lock(&self.state);
            if state.seen == base {
                entry.announcement.announce(&self.changes);
                state.seen = entry.position;
                return self.confirm(&mut state, sent);
            } else if state.seen.revision >= entry.position.revision {
                // A poll has already announced it.
                return;
            }
        }
        if (with_timeout(MIN_POLL_TIMEOUT, self.catch_up(&mut driver)).await).is_err() {
            entry.announcement.in_doubt().announce(&self.changes);
        }
    }

    fn confirm(&self, state: &mut State, at: Instant) {
        state.confirmed = state.confirmed.max(at);
        (self.changes).current_until(state.confirmed + self.max_staleness);
    }

    /// Keeps up with other processes, for ever.
    pub(crate) async fn follow(self: Arc<Self>, driver: Arc<dyn Driver>) {
        let on_commit = Notify::new();
        let listen = async {
            loop {
                if let Err(error) = driver.listen(&self.name, &on_commit).await {
                    tracing::debug!(%error, "not listening for changes; polling goes on");
                }
                sleep(LISTEN_RETRY).await;
            }
        };
        tokio::join!(listen, self.poll(&*driver, &on_commit));
    }

    async fn poll(&self, mut driver: &dyn Driver, on_commit: &Notify) {
        let pause = POLL.min(self.max_staleness / 4);
        // Leaves time to try another connection before requests are refused.
        let limit = MIN_POLL_TIMEOUT.max(self.max_staleness / 2);
        let mut was_failing = false;
        loop {
            _ = timeout(pause, on_commit.notified()).await;
            let outcome = with_timeout(limit, self.catch_up(&mut driver)).await;
            match &outcome {
                Err(error) if !was_failing => tracing::warn!(
                    %error,
                    "cannot confirm the store's revision; callers get 503 if this lasts {:?}",
                    self.max_staleness
                ),
                Ok(_) if was_failing => tracing::info!("the store's revision is confirmed again"),
                _ => {}
            }
            was_failing = outcome.is_err();
        }
    }
}
