//! Random changes of every kind, between requests to two replicas and to an application's own
//! directory. Each decision must be that of an `Authz` built afresh.
//!
//! The seeds are fixed. `AUTHZ_DECISIONS=10000000` goes on for longer.

mod changes;
mod own;
mod questions;

use std::collections::{BTreeSet, HashMap};

use authz_layer::store::{MemoryStore, Store};
use authz_layer::{Authz, Caller};
use authz_tests::Scratch;
use fastrand::Rng;

use self::changes::{KINDS, Kind, change, populate};
use self::own::Own;
use self::questions::{App, CALLERS, decisions, policy};

/// Deleted groups and roles never come back, so each seed begins with an empty store.
const ROUNDS: usize = 150;

#[derive(Default)]
struct Tally {
    decisions: usize,
    allowed: usize,
    /// How often a caller's decisions differed from their last ones.
    moved: usize,
    made: BTreeSet<Kind>,
}

/// An application whose caches stay warm, with the callers of earlier requests.
struct Warm {
    app: App,
    name: Option<&'static str>,
    kept: HashMap<String, Caller>,
    last: Vec<Vec<u16>>,
}

impl Warm {
    async fn new(builder: authz_layer::Builder, name: Option<&'static str>) -> Self {
        Self {
            app: App::new(builder, name).await,
            name,
            kept: HashMap::new(),
            last: vec![Vec::new(); CALLERS],
        }
    }

    /// Some callers stay away for several changes.
    async fn compare(&mut self, fresh: &App, run: &mut Run<'_>, context: &str) {
        for (number, token) in run.tokens.iter().enumerate() {
            if run.random.u8(..3) == 0 {
                continue;
            }
            let expected = fresh.caller(token).await;
            let mut caller = self.kept.remove(token).filter(|_| run.random.u8(..4) == 0);
            if caller.is_none() {
                caller = self.app.caller(token).await;
                let [access, expected] =
                    [&caller, &expected].map(|c| c.as_ref().map(Caller::access));
                assert_eq!(access, expected, "{context}, caller {number}");
            }
            let home = expected
                .as_ref()
                .and_then(Caller::tenant)
                .map_or("t0", |id| id.as_str());
            let found = decisions(caller.as_ref(), home).await;
            assert_eq!(
                found,
                decisions(expected.as_ref(), home).await,
                "{context}, caller {number}"
            );

            if caller.is_some() {
                run.tally.decisions += found.len();
            }
            run.tally.allowed += found.iter().filter(|&&status| status == 200).count();
            run.tally.moved += usize::from(found != self.last[number]);
            self.kept
                .extend(caller.map(|caller| (token.clone(), caller)));
            self.last[number] = found;
        }
    }
}

struct Run<'a> {
    random: Rng,
    tokens: Vec<String>,
    tally: &'a mut Tally,
}

/// Two stores are the replicas. The third is only read, and only by what is built afresh.
async fn run<S: Store + Clone>(seed: u64, stores: [S; 3], tally: &mut Tally) {
    let [first, second, truth] = stores;
    let (mut random, mut variant) = (Rng::with_seed(seed), 0);
    let builder = |variant| Authz::builder(policy(variant));
    let own = Own::silent(truth.clone());
    let mut warm = [
        Warm::new(builder(0).store(first.clone()), None).await,
        Warm::new(builder(0).store(second.clone()), Some("crm")).await,
        Warm::new(builder(0).directory(own.clone()), None).await,
    ];
    let tokens = populate(&warm[0].app.authz.admin(), &mut random).await;
    let mut run = Run {
        random,
        tokens,
        tally,
    };

    for round in 0..ROUNDS {
        let (writer, kind) = (run.random.usize(..2), run.random.choice(KINDS).unwrap());
        let admin = warm[writer].app.authz.admin();
        if kind == Kind::Reload {
            variant += 1;
            (warm.iter()).for_each(|warm| warm.app.authz.reload(policy(variant)).unwrap());
            run.tally.made.insert(kind);
        } else if change(&admin, kind, &mut run.random, &mut run.tokens).await {
            run.tally.made.insert(kind);
        }

        let context = format!("seed {seed}, round {round}, after {kind:?} on replica {writer}");
        for (number, warm) in warm.iter_mut().enumerate() {
            // The others may fall several changes behind. A replica then catches up as it would
            // by itself within a second: beginning a transaction reads the log.
            match number {
                _ if number == writer && kind != Kind::Reload => {}
                _ if run.random.bool() => continue,
                0 => drop(first.begin().await.unwrap()),
                1 => drop(second.begin().await.unwrap()),
                _ => own.announce().await,
            }
            let fresh = App::new(
                builder(variant).directory(Own::silent(truth.clone())),
                warm.name,
            )
            .await;
            (warm.compare(&fresh, &mut run, &format!("{context}, asking {number}"))).await;
        }
    }
}

async fn until_enough<S: Store + Clone>(stores: impl AsyncFn() -> ([S; 3], Option<Scratch>)) {
    let wanted = std::env::var("AUTHZ_DECISIONS").map_or(300_000, |count| count.parse().unwrap());
    let (mut tally, mut seed) = (Tally::default(), 0);
    while tally.decisions < wanted {
        let (stores, _database) = stores().await;
        run(seed, stores, &mut tally).await;
        seed += 1;
    }
    let Tally {
        decisions,
        allowed,
        moved,
        made,
    } = tally;
    println!(
        "{seed} seeds: {decisions} decisions, {allowed} allowed; answers changed {moved} times"
    );
    assert_eq!(made, BTreeSet::from(KINDS));
    assert!(
        allowed > decisions / 20 && allowed < decisions * 19 / 20 && moved > 50 * seed as usize
    );
}

async fn replicas(database: Scratch) -> ([authz_store::SqlStore; 3], Option<Scratch>) {
    let stores = [
        database.open().await,
        database.open().await,
        database.open().await,
    ];
    (stores, Some(database))
}

/// Without optimisation, the frame that makes every kind of change outgrows a test's stack.
fn on_a_large_stack(test: impl AsyncFnOnce() + Send + 'static) {
    let mut runtime = tokio::runtime::Builder::new_current_thread();
    let runtime = runtime.enable_all().build().unwrap();
    let thread = std::thread::Builder::new().stack_size(32 << 20);
    let thread = thread.spawn(move || runtime.block_on(test()));
    thread.unwrap().join().unwrap();
}

#[test]
fn memory() {
    let stores = async || {
        let store = MemoryStore::new();
        ([store.clone(), store.clone(), store], None)
    };
    on_a_large_stack(async move || until_enough(stores).await);
}

#[test]
fn sqlite() {
    on_a_large_stack(async || until_enough(async || replicas(Scratch::sqlite().await).await).await);
}

#[test]
#[ignore = "needs PostgreSQL"]
fn postgres() {
    on_a_large_stack(async || {
        until_enough(async || replicas(Scratch::postgres().await).await).await
    });
}
