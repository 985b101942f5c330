//! A read of the structure goes on when the request that began it is cancelled or times out.
//!
//! Otherwise one that takes longer than any request waits would never end. But a read that hangs
//! looks just like a slow one. So when it is overdue, a later request begins a second beside it, and
//! whichever ends first counts.

use std::future::poll_fn;
use std::pin::Pin;
use std::task::Poll;
use std::time::Duration;

use tokio::runtime::Handle;
use tokio::task::JoinHandle;
use tokio::time::{Instant, timeout_at};
use tracing::Instrument;

use crate::BoxError;

/// How long until a read is overdue. An overdue second read is replaced by a new one.
const PATIENCE: Duration = Duration::from_secs(5);

/// When the first read is taken to hang.
const LONGEST: Duration = Duration::from_secs(300);

type Outcome = Result<(), BoxError>;

/// At most two reads that are under way, the older first.
#[derive(Default)]
pub(super) struct Reads(Vec<Read>);

struct Read {
    task: JoinHandle<Outcome>,
    began: Instant,
}

impl Drop for Read {
    fn drop(&mut self) {
        self.task.abort();
    }
}

impl Reads {
    /// Forgets those that ended while nobody waited. A failure is not held against a later request.
    pub(super) fn forget_ended(&mut self) {
        self.0.retain(|read| !read.task.is_finished());
    }

    /// Waits for a read that an earlier request began. `None` if there is none, or it is overdue.
    pub(super) async fn join(&mut self) -> Option<Outcome> {
        let overdue = self.0.last()?.began + PATIENCE;
        if overdue <= Instant::now() {
            return None;
        }
        timeout_at(overdue, self.next()).await.ok()
    }

    /// Begins a read, and waits for it or for the earlier one.
    pub(super) async fn begin(
        &mut self,
        read: impl Future<Output = Outcome> + Send + 'static,
    ) -> Outcome {
        // A directory that answers at once needs no task, and so no runtime.
        let mut read = Box::pin(read);
        if let Poll::Ready(outcome) = poll_fn(|cx| Poll::Ready(read.as_mut().poll(cx))).await {
            return outcome.inspect(|()| self.0.clear());
        }
        let Ok(runtime) = Handle::try_current() else {
            return read.await;
        };
        self.0.retain(|read| read.began.elapsed() < LONGEST);
        self.0.truncate(1);
        self.0.push(Read {
            task: runtime.spawn(read.in_current_span()),
            began: Instant::now(),
        });
        self.next().await
    }

    /// The outcome of the first to end. If it succeeds, the other is stopped.
    async fn next(&mut self) -> Outcome {
        let (position, outcome) = poll_fn(|cx| {
            for (position, read) in self.0.iter_mut().enumerate() {
                if let Poll::Ready(outcome) = Pin::new(&mut read.task).poll(cx) {
                    return Poll::Ready((position, outcome));
                }
            }
            Poll::Pending
        })
        .await;
        self.0.remove(position);
        outcome?.inspect(|()| self.0.clear())
    }
}
