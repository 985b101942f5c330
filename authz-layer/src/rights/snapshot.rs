//! The policy, the directory's structure and the compiled rules, kept current as one.
//!
//! A snapshot serves a request only if no change to the structure has been announced since its
//! stamp. Until then it may be behind the directory, or partly ahead of its own stamp: applying the
//! later announcements on top of it mends both.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use arc_swap::{ArcSwap, Guard};
use authz_core::{CompiledRule, Edit, Engine, Notice};

use super::reads::Reads;
use super::rules::Rules;
use crate::clock::Uptime;
use crate::directory::store::backend::Reader;
use crate::directory::{
    Changes, DynDirectory, Follower, RecordId, Stamp, Structure, StructureChange, edits_for,
};
use crate::rule::RuleText;
use crate::{BoxError, Policy, SetupError, lock};

/// How often to start again when the directory changes in the middle of a read.
pub(super) const ATTEMPTS: usize = 16;

pub(super) const KEEPS_CHANGING: &str = "the directory keeps changing";

#[derive(Clone)]
pub(crate) struct Snapshot {
    pub(crate) engine: Engine,
    pub(crate) rules: Arc<Rules>,
    basis: Basis,
}

/// How to tell whether a snapshot still is the directory's structure.
#[derive(Clone)]
enum Basis {
    /// It has every change up to the stamp, and grows too old at that time.
    Announced(Stamp, Uptime),
    /// The directory announces nothing, so each request compares its structure with this.
    Compared(Arc<Structure>),
}

/// Where the structure comes from.
#[derive(Clone)]
pub(crate) struct StructureSource {
    pub(crate) directory: Arc<dyn DynDirectory>,
    pub(crate) changes: Option<Changes>,
    pub(crate) max_age: Duration,
}

impl StructureSource {
    /// Takes the stamp, and only then polls `read`.
    async fn read(
        &self,
        read: impl Future<Output = Result<Arc<Structure>, BoxError>>,
    ) -> Result<(Arc<Structure>, Basis), BoxError> {
        let announced = self.changes.as_ref().map(|changes| {
            let until = match self.directory.is_store() {
                true => Uptime::NEVER,
                false => Uptime::after(self.max_age),
            };
            Basis::Announced(changes.stamp(), until)
        });
        let structure = read.await?;
        let basis = announced.unwrap_or_else(|| Basis::Compared(structure.clone()));
        Ok((structure, basis))
    }
}

/// The latest [`Snapshot`].
pub(crate) struct Snapshots {
    pub(crate) latest: ArcSwap<Snapshot>,
    source: StructureSource,
    /// Held while a successor is made, so that a new structure cannot bring back an old policy.
    replacing: Mutex<()>,
    /// Held by the one request that waits for the directory's structure.
    reading: tokio::sync::Mutex<Reads>,
}

impl Snapshots {
    /// Reads the structure. `empty` is an engine with none.
    pub(crate) async fn start(
        empty: Engine,
        source: StructureSource,
        has_loader: bool,
    ) -> Result<Arc<Self>, BoxError> {
        let (structure, basis) = source.read(source.directory.load_structure()).await?;
        let (engine, rules) = (
            empty.with_structure(structure),
            Rules::new(has_loader).into(),
        );
        report(engine.notices());
        let snapshots = Arc::new(Self {
            latest: ArcSwap::from_pointee(Snapshot {
                engine,
                rules,
                basis,
            }),
            source,
            replacing: Mutex::new(()),
            reading: tokio::sync::Mutex::default(),
        });
        if let Some(changes) = &snapshots.source.changes {
            changes.follow(Arc::downgrade(&snapshots) as _);
        }
        Ok(snapshots)
    }

    /// The latest engine built. The directory may have changed since.
    pub(crate) fn engine(&self) -> Engine {
        self.latest.load().engine.clone()
    }

    /// The latest snapshot, if it is known to be the directory's structure now.
    #[inline]
    pub(super) fn if_current(&self, now: Uptime) -> Option<Guard<Arc<Snapshot>>> {
        let (latest, changes) = (self.latest.load(), self.source.changes.as_ref()?);
        let Basis::Announced(stamp, until) = latest.basis else {
            return None;
        };
        (changes.structure_unchanged(stamp) && now < until).then_some(latest)
    }

    /// A snapshot that was the directory's structure at some instant of this call.
    pub(crate) async fn current(self: &Arc<Self>) -> Result<Arc<Snapshot>, BoxError> {
        let directory = &self.source.directory;
        if self.source.changes.is_none() {
            return Ok(self.install(self.source.read(directory.load_structure()).await?));
        }
        let mut now = Uptime::now();
        if let Ok(current) = self.catch_up(now) {
            return Ok(current);
        }
        let mut reads = self.reading.lock().await;
        for _ in 0..ATTEMPTS {
            reads.forget_ended();
            let missed = match self.catch_up(now) {
                Ok(current) => return Ok(current),
                Err(missed) => missed,
            };
            if let Some(outcome) = reads.join().await {
                outcome?;
                continue;
            }
            reads.begin(self.read_missed(missed)).await?;
            // What this call has read is new enough, even if `max_age` is zero.
            now = Uptime(now.0.saturating_sub(1));
        }
        Err(KEEPS_CHANGING.into())
    }

    /// Reads what was missed, and puts it in place. It keeps no `Authz` alive meanwhile.
    fn read_missed(
        self: &Arc<Self>,
        missed: Missed,
    ) -> impl Future<Output = Result<(), BoxError>> + Send + 'static {
        let (snapshots, source) = (Arc::downgrade(self), self.source.clone());
        async move {
            match missed {
                Missed::Records(mut ids, from, to) => {
                    ids.sort_unstable();
                    ids.dedup();
                    let edits = edits_for(&ids, &*source.directory.load_records(&ids).await?);
                    if let Some(snapshots) = snapshots.upgrade() {
                        snapshots.apply(&edits, from, to);
                    }
                }
                Missed::Whole => {
                    let whole = source.read(source.directory.load_structure()).await?;
                    if let Some(snapshots) = snapshots.upgrade() {
                        snapshots.install(whole);
                    }
                }
            }
            Ok(())
        }
    }

    /// Like [`current`](Self::current), but reads only through `store`, and waits for no other
    /// request: the caller may hold the store's only connection.
    pub(crate) async fn current_in(&self, store: &mut dyn Reader) -> Result<Engine, BoxError> {
        for _ in 0..ATTEMPTS {
            if let Ok(current) = self.catch_up(Uptime::now()) {
                return Ok(current.engine.clone());
            }
            let read = self.install(self.source.read(async { store.structure().await }).await?);
            if self.source.changes.is_none() {
                return Ok(read.engine.clone());
            }
        }
        Err(KEEPS_CHANGING.into())
    }

    /// Applies the edits that have been announced. It fails if something must be read.
    fn catch_up(&self, now: Uptime) -> Result<Arc<Snapshot>, Missed> {
        if let Some(current) = self.if_current(now) {
            return Ok(Guard::into_inner(current));
        }
        let _replacing = lock(&self.replacing);
        let old = self.latest.load_full();
        let (Some(changes), &Basis::Announced(from, until)) = (&self.source.changes, &old.basis)
        else {
            return Err(Missed::Whole);
        };
        match changes.since(from) {
            _ if until <= now => Err(Missed::Whole),
            (StructureChange::Whole, _) => Err(Missed::Whole),
            (StructureChange::Records(ids), to) => Err(Missed::Records(ids, from, to)),
            (StructureChange::Edits(edits), _) if edits.is_empty() => Ok(old),
            // A directory that passes on a store's feed may make something else of its records.
            (StructureChange::Edits(_), _) if !self.source.directory.is_store() => {
                Err(Missed::Whole)
            }
            (StructureChange::Edits(edits), to) => {
                let edits = edits.iter().flat_map(|edits| edits.iter());
                Ok(self.succeed(&old, edits, Basis::Announced(to, until)))
            }
        }
    }

    /// Applies the edits that lead from one stamp to another, unless the latest snapshot is no
    /// longer at `from`.
    fn apply(&self, edits: &[Edit], from: Stamp, to: Stamp) {
        let _replacing = lock(&self.replacing);
        let old = self.latest.load_full();
        if let Basis::Announced(stamp, until) = old.basis
            && stamp == from
        {
            self.succeed(&old, edits.iter(), Basis::Announced(to, until));
        }
    }

    fn succeed<'a>(
        &self,
        old: &Snapshot,
        edits: impl Iterator<Item = &'a Edit> + Clone,
        basis: Basis,
    ) -> Arc<Snapshot> {
        let engine = old.engine.updated(edits.clone().cloned());
        edits.for_each(|edit| report(&engine.notices_of(edit)));
        self.replace(engine, old.rules.clone(), basis)
    }

    /// Puts a whole structure in place, unless the latest snapshot is as good.
    fn install(&self, (structure, basis): (Arc<Structure>, Basis)) -> Arc<Snapshot> {
        let is_as_good = |latest: &Arc<Snapshot>| match (&latest.basis, &basis) {
            (Basis::Compared(old), Basis::Compared(new)) => old == new,
            (Basis::Announced(old, _), Basis::Announced(new, _)) => old > new,
            _ => false,
        };
        if let Some(latest) = Some(self.latest.load_full()).filter(is_as_good) {
            return latest;
        }
        let _replacing = lock(&self.replacing);
        let old = self.latest.load_full();
        if is_as_good(&old) {
            return old;
        }
        let engine = old.engine.with_structure(structure);
        if engine.notices() != old.engine.notices() {
            report(engine.notices());
        }
        self.replace(engine, old.rules.clone(), basis)
    }

    /// Checks a rule against the policy now, and at each reload.
    pub(crate) fn register(&self, text: RuleText) -> Result<Arc<CompiledRule>, SetupError> {
        let _replacing = lock(&self.replacing);
        let latest = self.latest.load();
        latest.rules.learn(text, &latest.engine).cloned()
    }

    pub(crate) fn reload(&self, policy: Policy) -> Result<(), SetupError> {
        let _replacing = lock(&self.replacing);
        let old = self.latest.load_full();
        let engine = old.engine.with_policy(policy);
        let is_new_clash = |notice: &&Notice| {
            matches!(notice, Notice::NameClash(_)) && !old.engine.notices().contains(notice)
        };
        if let Some(clash) = engine.notices().iter().find(is_new_clash) {
            let what = "the policy takes the name of a custom role";
            return Err(SetupError::new(what, clash.clone()));
        }
        let rules = old.rules.recompiled(&engine)?;
        if engine.notices() != old.engine.notices() {
            report(engine.notices());
        }
        self.replace(engine, rules.into(), old.basis.clone());
        Ok(())
    }

    fn replace(&self, engine: Engine, rules: Arc<Rules>, basis: Basis) -> Arc<Snapshot> {
        let new = Arc::new(Snapshot {
            engine,
            rules,
            basis,
        });
        self.latest.store(new.clone());
        new
    }
}

/// What must be read for the latest snapshot to be current.
enum Missed {
    /// These, which changed between the two stamps.
    Records(Vec<RecordId>, Stamp, Stamp),
    Whole,
}

/// Whoever announces an edit also applies it, so that no other tenant's request has to.
impl Follower for Snapshots {
    fn edited(&self) {
        _ = self.catch_up(Uptime::now());
    }
}

fn report(notices: &[Notice]) {
    for notice in notices {
        tracing::warn!("{notice}");
    }
}
