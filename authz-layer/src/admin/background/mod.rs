//! Work that follows a change, and goes on after a crash: the store says what is left of it.

mod removals;
pub(super) mod sweeps;

use std::sync::{Arc, Weak};
use std::time::Duration;

use tokio::sync::Notify;
use tokio::task::AbortHandle;

use crate::Refusal;
use crate::admin::context::{Context, Services, Wakers};

/// How soon a process notices work that another has left.
const POLL_INTERVAL: Duration = Duration::from_secs(3);

/// The tasks end when this is dropped.
pub(crate) struct Background(Vec<AbortHandle>);

impl Background {
    pub(crate) fn start(services: &Arc<Services>) -> Self {
        let runtime = tokio::runtime::Handle::try_current().ok();
        let Some(runtime) = runtime.filter(|_| services.store.is_some()) else {
            return Self(Vec::new());
        };
        let shared = || (Arc::downgrade(services), services.wakers.clone());
        let mut tasks = vec![runtime.spawn(repeat(shared(), |it| &it.sweeps, sweeps::advance))];
        if services.hooks.on_removal.is_some() {
            tasks.push(runtime.spawn(repeat(shared(), |it| &it.removals, removals::deliver)));
        }
        Self(tasks.iter().map(|it| it.abort_handle()).collect())
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        self.0.iter().for_each(AbortHandle::abort);
    }
}

/// `work` tells whether there may be more. It keeps no store open while it waits.
async fn repeat<F: Future<Output = Result<bool, Refusal>>>(
    (services, wakers): (Weak<Services>, Arc<Wakers>),
    waker: fn(&Wakers) -> &Notify,
    work: impl Fn(Context) -> F,
) {
    while let Some(services) = services.upgrade() {
        match work(Context::new(services)).await {
            Ok(true) => {}
            Ok(false) => _ = tokio::time::timeout(POLL_INTERVAL, waker(&wakers).notified()).await,
            Err(error) => {
                tracing::warn!(%error, "the work that follows a removal has failed, and will be tried again");
                tokio::time::sleep(POLL_INTERVAL).await;
            }
        }
    }
}
