//! How many changes one caller, and one tenant, have under way in this process. The rest queue
//! here, where they keep no connection from anybody else.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{TenantId, lock};

const MAX_PER_CALLER: usize = 2;
const MAX_PER_TENANT: usize = 4;

/// Whom work is done for.
#[derive(Clone)]
pub(crate) struct Client {
    /// A user's id, or a connection's.
    pub(crate) id: String,
    pub(crate) tenant: Option<TenantId>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Lane {
    Caller(String),
    Tenant(Option<TenantId>),
}

/// One semaphore for each caller and tenant. It is removed once nobody holds or awaits a permit.
#[derive(Clone, Default)]
pub(crate) struct Lanes(Arc<Mutex<HashMap<Lane, Places>>>);

/// A semaphore, and how many tasks hold or await a permit of it.
type Places = (Arc<Semaphore>, usize);

/// A place in a lane, or in its queue.
pub(crate) struct Pass {
    lanes: Lanes,
    lane: Lane,
    _permit: Option<OwnedSemaphorePermit>,
}

impl Lanes {
    /// Waits for a permit of the caller's lane, then of their tenant's. The application needs none.
    /// With organizations, callers who have no home tenant are unrelated, and so share no lane.
    pub(crate) async fn enter(&self, client: Option<Client>, has_organizations: bool) -> Vec<Pass> {
        let Some(Client { id, tenant }) = client else {
            return Vec::new();
        };
        let own = self.enter_as(id).await;
        if tenant.is_none() && has_organizations {
            return vec![own];
        }
        vec![own, self.pass(Lane::Tenant(tenant), MAX_PER_TENANT).await]
    }

    /// For somebody whose tenant is not known yet.
    pub(crate) async fn enter_as(&self, id: String) -> Pass {
        self.pass(Lane::Caller(id), MAX_PER_CALLER).await
    }

    async fn pass(&self, lane: Lane, width: usize) -> Pass {
        let places = {
            let mut all = lock(&self.0);
            let new = || (Arc::new(Semaphore::new(width)), 0);
            let (places, users) = all.entry(lane.clone()).or_insert_with(new);
            *users += 1;
            places.clone()
        };
        let mut pass = Pass {
            lanes: self.clone(),
            lane,
            _permit: None,
        };
        pass._permit = places.acquire_owned().await.ok();
        pass
    }
}

impl Drop for Pass {
    fn drop(&mut self) {
        let mut all = lock(&self.lanes.0);
        match all.get_mut(&self.lane) {
            Some((_, users @ 2..)) => *users -= 1,
            _ => drop(all.remove(&self.lane)),
        }
    }
}
