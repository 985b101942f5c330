//! How many changes one caller, and one tenant, have under way in this process. The rest queue
//! here, where they keep no connection from anybody else.

use std::sync::{Arc, Mutex};

use foldhash::HashMap;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use crate::{TenantId, lock};

const OF_A_CALLER: usize = 2;
const OF_A_TENANT: usize = 4;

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

/// A lane is here for as long as somebody is in it, or waits for it.
#[derive(Clone, Default)]
pub(crate) struct Lanes(Arc<Mutex<HashMap<Lane, Places>>>);

/// With how many have one, or wait for one.
type Places = (Arc<Semaphore>, usize);

/// A place in a lane, or in its queue.
pub(crate) struct Pass {
    lanes: Lanes,
    lane: Lane,
    _permit: Option<OwnedSemaphorePermit>,
}

impl Lanes {
    /// The application itself waits in none. With organizations, those who have no home are of all
    /// customers, and so share no lane.
    pub(crate) async fn enter(&self, client: Option<Client>, has_organizations: bool) -> Vec<Pass> {
        let Some(Client { id, tenant }) = client else {
            return Vec::new();
        };
        let own = self.enter_as(id).await;
        if tenant.is_none() && has_organizations {
            return vec![own];
        }
        vec![own, self.pass(Lane::Tenant(tenant), OF_A_TENANT).await]
    }

    /// For somebody whose tenant is not known yet.
    pub(crate) async fn enter_as(&self, id: String) -> Pass {
        self.pass(Lane::Caller(id), OF_A_CALLER).await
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
