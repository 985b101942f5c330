//! A store that fails, hangs or waits on demand, and counts what is read.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use authz_layer::directory::{ApiToken, Changes, Directory, Structure, TokenHash, User};
use authz_layer::store::Store;
use authz_layer::store::backend::{
    self, Activity, Answer, Attempt, Backend, Fence, IndexEntry, IndexQuery, Kind, LabelSet, Mark,
    Outcome, Proposal, Reader, Row, RowId, Scan, Transaction,
};
use authz_layer::{BoxError, UserId};
use authz_tests::{GATEWAY, LLM, Model, edit_user};
use tokio::sync::{Notify, mpsc, oneshot};

use crate::api::*;

#[derive(Clone, Copy, PartialEq)]
enum Fault {
    Error,
    Hang,
}

#[derive(Default)]
struct Plan {
    /// After so many more calls.
    fault: Mutex<Option<(usize, Fault)>>,
    hung: Notify,
    queue: Mutex<Option<mpsc::UnboundedSender<oneshot::Sender<()>>>>,
    rows_read: AtomicUsize,
    conflicts: AtomicUsize,
    is_forgetful: AtomicBool,
}

impl Plan {
    async fn call(&self) -> Result<(), BoxError> {
        let due = {
            let mut planned = self.fault.lock().unwrap();
            let due = planned.take_if(|(calls, _)| *calls == 0);
            planned.iter_mut().for_each(|(calls, _)| *calls -= 1);
            due
        };
        match due {
            Some((_, Fault::Error)) => Err("the disk is on fire".into()),
            Some((_, Fault::Hang)) => {
                self.hung.notify_one();
                std::future::pending().await
            }
            None => Ok(()),
        }
    }
}

#[derive(Clone)]
pub struct Faulty<S>(S, Arc<Plan>);

impl<S> Faulty<S> {
    pub fn new(store: S) -> Self {
        Self(store, Arc::default())
    }

    /// From now on a commit claims to have read nothing.
    pub fn forget_reads(&self) {
        self.1.is_forgetful.store(true, SeqCst);
    }

    /// How many commits have been turned back.
    pub fn conflicts(&self) -> usize {
        self.1.conflicts.load(SeqCst)
    }

    /// From now on each commit sends a turn here, and waits until that is dropped.
    pub fn queue(&self) -> mpsc::UnboundedReceiver<oneshot::Sender<()>> {
        let (sender, turns) = mpsc::unbounded_channel();
        *self.1.queue.lock().unwrap() = Some(sender);
        turns
    }
}

impl<S: Store> Backend for Faulty<S> {
    fn reader(&self) -> Box<dyn Reader + '_> {
        Box::new(Faulty(self.0.reader(), self.1.clone()))
    }

    fn attempt(&self, held: Option<Vec<RowId>>) -> Answer<'_, Option<Box<dyn Attempt>>> {
        Box::pin(async {
            self.1.call().await?;
            let attempt = self.0.attempt(held).await?;
            Ok(attempt.map(|it| Box::new(Faulty(it, self.1.clone())) as _))
        })
    }

    fn begin(&self) -> Answer<'_, Box<dyn Transaction>> {
        self.0.begin()
    }

    fn touch(&self, activities: Vec<Activity>) -> Answer<'_, ()> {
        self.0.touch(activities)
    }
}

trait Reads: Send {
    fn rows(&mut self) -> &mut dyn Reader;
}

impl Reads for Box<dyn Reader + '_> {
    fn rows(&mut self) -> &mut dyn Reader {
        &mut **self
    }
}

impl Reads for Box<dyn Attempt> {
    fn rows(&mut self) -> &mut dyn Reader {
        self.reader()
    }
}

impl<R: Reads> Reader for Faulty<R> {
    fn structure(&mut self) -> Answer<'_, Arc<Structure>> {
        Box::pin(async {
            self.1.call().await?;
            self.0.rows().structure().await
        })
    }

    fn get<'a>(&'a mut self, kind: Kind, key: &'a str) -> Answer<'a, Option<Row>> {
        Box::pin(async move {
            self.1.call().await?;
            self.1.rows_read.fetch_add(1, SeqCst);
            self.0.rows().get(kind, key).await
        })
    }

    fn scan<'a>(&'a mut self, scan: Scan<'a>) -> Answer<'a, Vec<Row>> {
        Box::pin(async move {
            self.1.call().await?;
            let rows = self.0.rows().scan(scan).await?;
            self.1.rows_read.fetch_add(rows.len(), SeqCst);
            Ok(rows)
        })
    }

    fn get_many<'a>(&'a mut self, kind: Kind, keys: &'a [String]) -> Answer<'a, Vec<Row>> {
        Box::pin(async move {
            self.1.call().await?;
            let rows = self.0.rows().get_many(kind, keys).await?;
            self.1.rows_read.fetch_add(rows.len(), SeqCst);
            Ok(rows)
        })
    }

    fn select<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<IndexEntry>> {
        Box::pin(async move {
            self.1.call().await?;
            self.0.rows().select(selection).await
        })
    }

    fn candidates<'a>(&'a mut self, selection: IndexQuery<'a>) -> Answer<'a, Vec<String>> {
        Box::pin(async move {
            self.1.call().await?;
            self.0.rows().candidates(selection).await
        })
    }

    fn count<'a>(&'a mut self, kind: Kind, labels: &'a LabelSet, limit: u32) -> Answer<'a, u32> {
        Box::pin(async move {
            self.1.call().await?;
            self.0.rows().count(kind, labels, limit).await
        })
    }
}

impl Attempt for Faulty<Box<dyn Attempt>> {
    fn reader(&mut self) -> &mut dyn Reader {
        self
    }

    fn fence<'a>(&'a mut self, fence: &'a Fence) -> Answer<'a, ()> {
        self.0.fence(fence)
    }

    fn start(&mut self) -> u64 {
        self.0.start()
    }

    fn confirm<'a>(&'a mut self, read: &'a [Mark]) -> Answer<'a, bool> {
        Box::pin(async move {
            self.1.call().await?;
            self.0.confirm(read).await
        })
    }

    fn commit(self: Box<Self>, mut proposal: Proposal) -> Answer<'static, Outcome> {
        Box::pin(async move {
            let (turn, waited) = oneshot::channel();
            let queue = self.1.queue.lock().unwrap().clone();
            drop(queue.map(|queue| queue.send(turn)));
            _ = waited.await;
            self.1.call().await?;
            (proposal.read).retain(|_| !self.1.is_forgetful.load(SeqCst));
            let outcome = self.0.commit(proposal).await?;
            let is_committed = matches!(outcome, Outcome::Committed);
            self.1
                .conflicts
                .fetch_add(usize::from(!is_committed), SeqCst);
            Ok(match outcome {
                Outcome::Committed => Outcome::Committed,
                Outcome::Conflict(it) => Outcome::Conflict(Box::new(Faulty(it, self.1))),
                Outcome::Busy(it) => Outcome::Busy(Box::new(Faulty(it, self.1))),
            })
        })
    }
}

impl<S: Store> Directory for Faulty<S> {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        backend::user(self, id).await
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        self.reader().structure().await
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        backend::token(self, hash).await
    }

    fn changes(&self) -> Option<Changes> {
        self.0.changes()
    }

    fn __is_store(&self) -> bool {
        true
    }
}

#[tokio::test]
async fn a_fault_in_any_call_is_503_changes_nothing_and_is_over_by_the_next_request() {
    let timeout = Duration::from_secs(600);
    for (fault, is_cancelled) in [
        (Fault::Error, false),
        (Fault::Hang, false),
        (Fault::Hang, true),
    ] {
        let store = Faulty::new(store().await);
        let world = World::seeded(GATEWAY, GATEWAY.builder(store.clone()).timeout(timeout)).await;
        for line in [
            r#"POST /users {"id": "second", "roles": ["Admin"]}"#,
            "POST /users/second/archive",
            r#"PATCH /roles/Viewer {"grants": {"add": ["Plugins:*"]}}"#,
            "DELETE /groups/engineering",
            r#"POST /tokens {"name": "ci", "scopes": ["full"]}"#,
            "GET /roles",
            "GET /access-review?permission=Logs:View",
        ] {
            for calls in 0.. {
                let before = world.last_change().await;
                *store.1.fault.lock().unwrap() = Some((calls, fault));
                let mut request = Box::pin(world.send("admin", line));
                let reply = tokio::select! {
                    reply = &mut request => Some(reply),
                    () = store.1.hung.notified() => if is_cancelled { None } else {
                        tokio::time::pause();
                        let reply = (&mut request).await;
                        tokio::time::resume();
                        Some(reply)
                    },
                };
                drop(request);
                if store.1.fault.lock().unwrap().take().is_some() {
                    let status = reply.unwrap().status;
                    assert!(calls > 2 && status < 300, "{line}: {status} after {calls}");
                    break;
                }
                if let Some(reply) = reply {
                    assert_eq!(
                        (reply.status, reply.header("retry-after")),
                        (503, Some("1")),
                        "{line}"
                    );
                    assert!(!reply.text.contains("fire"));
                }
                assert_eq!(world.last_change().await, before, "{line}");
            }
        }
    }
}

#[tokio::test]
async fn an_ordinary_change_reads_a_few_users_and_reloads_only_its_own() {
    let mut directory =
        "[users]\na = { roles = [\"Admin\"] }\nz = { roles = [\"Admin\"] }\n".to_owned();
    directory.extend((0..2000).map(|n| format!("u{n} = {{ roles = [\"User\"] }}\n")));
    let (model, store) = (Model(LLM.0, directory.leak()), Faulty::new(store().await));
    let world = World::seeded(model, model.builder(store.clone())).await;
    edit_user(&world.admin, "a", |user| user.archived = true).await;
    world.ok("z", "GET /users?limit=5").await;
    world
        .ok("z", "GET /access-review?permission=settings:edit")
        .await;
    assert!(store.1.rows_read.load(SeqCst) < 30);

    let bystanders = ["u1", "u2", "u3", "u4"];
    let reads = async || {
        store.1.rows_read.store(0, SeqCst);
        for user in bystanders {
            world.ok(user, "GET /me").await;
        }
        store.1.rows_read.load(SeqCst)
    };
    assert_eq!([reads().await, reads().await], [4, 0]);
    world.ok("z", "POST /users/u9/archive").await;
    // Users share the counters of the change feed, so now and then one is reloaded needlessly.
    assert!(reads().await < bystanders.len());
}
