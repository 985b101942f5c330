//! Sharing an executor's thread during a long loop.

use std::time::{Duration, Instant};

const SLICE: Duration = Duration::from_millis(1);

/// The work for one user grows with the roles of their groups, which a tenant chooses. So a loop over
/// users yields by the time that it has taken, and not by their number. Other requests then go on,
/// and the timeout can end this one.
pub(crate) struct TimeSlice(Instant);

impl TimeSlice {
    pub(crate) fn start() -> Self {
        Self(Instant::now())
    }

    pub(crate) async fn yield_if_over(&mut self) {
        if self.0.elapsed() >= SLICE {
            tokio::task::yield_now().await;
            *self = Self::start();
        }
    }
}
