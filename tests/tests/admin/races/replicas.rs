//! Random changes at once on two replicas, one of which is paused, cut off and killed.
//!
//! `AUTHZ_RACES` is how many directories to go through, and `AUTHZ_RACES_SEED` chooses the changes.

use std::process::Stdio;
use std::time::Duration;

use authz_store::SqlStore;
use fastrand::Rng;
use futures_util::future::join_all;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader, Lines};
use tokio::process::{Child, ChildStdout, Command};

use super::*;

/// Set for the second replica, which is this test run again: a place in `SETTINGS`, and a URL.
const REPLICA: &str = "AUTHZ_TEST_REPLICA";

const SETTINGS: [Setting; 3] = [HOMES, HOMES, ORGANIZATIONS];

const ROUNDS: usize = 3;

/// A change that finds nothing has the replica read the log, and so know all earlier rounds.
async fn catch_up(world: &World) {
    while world
        .admin
        .deny_access("nobody")
        .await
        .unwrap_err()
        .status()
        != 404
    {}
}

/// For each line, which lists requests: catches up, says so, and sends them all at once.
async fn serve(setting: Setting, url: &str) {
    let store = SqlStore::open(url).await.unwrap();
    let world = World::empty(setting.builder(store))
        .await
        .with_organizations();
    let mut lines = BufReader::new(tokio::io::stdin()).lines();
    while let Some(line) = lines.next_line().await.unwrap() {
        catch_up(&world).await;
        println!("\n> ready");
        let requests: Vec<(String, String)> = serde_json::from_str(&line).unwrap();
        println!("\n> {}", json!(send_all(&world, &requests).await));
    }
}

async fn send_all(world: &World, requests: &[(String, String)]) -> Vec<u16> {
    let replies = join_all(requests.iter().map(|(who, line)| world.send(who, line)));
    replies.await.into_iter().map(|it| it.status).collect()
}

struct Replica(Child, Lines<BufReader<ChildStdout>>);

impl Replica {
    fn start(place: usize, url: &str) -> Self {
        let mut child = Command::new(std::env::current_exe().unwrap())
            .args(["--nocapture", "some_order_explains_every_answer"])
            .env(REPLICA, format!("{place} {url}"))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        Self(child, lines)
    }

    /// `None` if it has been killed.
    async fn answer(&mut self) -> Option<String> {
        loop {
            let line = self.1.next_line().await.unwrap()?;
            if let Some(answer) = line.strip_prefix("> ") {
                return Some(answer.to_owned());
            }
        }
    }

    async fn signal(&self, name: &str) {
        let kill = format!("kill -s {name} {}", self.0.id().unwrap());
        let status = Command::new("sh").args(["-c", &kill]).status().await;
        assert!(status.unwrap().success());
    }

    async fn disturb(&mut self, database: &Scratch, rng: &mut Rng) {
        tokio::time::sleep(Duration::from_micros(rng.u64(..15_000))).await;
        match rng.usize(..5) {
            0 => self.0.kill().await.unwrap(),
            1 => {
                self.signal("STOP").await;
                tokio::time::sleep(Duration::from_millis(rng.u64(..150))).await;
                self.signal("CONT").await;
            }
            2 if is_postgres() => {
                let cut = "SELECT pg_terminate_backend(pid) FROM pg_stat_activity \
                           WHERE datname = current_database() AND query ~ '^(CALL|SELECT \\*)'";
                database.run(cut).await;
            }
            _ => {}
        }
    }
}

/// Whether it was accepted; `None` if nobody was told.
type Answered = (&'static str, Option<bool>);

/// Each order of the changes, with and without each that was not answered.
fn orders(rest: &[Answered]) -> Vec<Vec<Answered>> {
    let is_optional = rest.iter().all(|(_, answer)| answer.is_none());
    let mut all = Vec::from_iter(is_optional.then(Vec::new));
    for first in 0..rest.len() {
        let mut others = rest.to_vec();
        let first = others.remove(first);
        let longer = orders(&others).into_iter();
        all.extend(longer.map(|order| [vec![first], order].concat()));
    }
    all
}

/// The changes so far, followed by an order of this round that gives its answers and that state.
async fn explain(
    setting: Setting,
    earlier: &[&'static str],
    round: &[Answered],
    stored: &[String],
) -> Option<Vec<&'static str>> {
    for order in orders(round) {
        let (changes, answers): (Vec<_>, Vec<_>) = order.into_iter().unzip();
        let changes = [earlier, &changes].concat();
        let (accepted, state) = in_turn(setting, &changes).await;
        let mut both = std::iter::zip(answers, &accepted[earlier.len()..]);
        if state == stored && both.all(|(told, due)| told.is_none_or(|told| told == *due)) {
            return Some(changes);
        }
    }
    None
}

/// Neighbours in the list are rivals, so they are drawn from a short stretch of it.
fn draw(Setting { changes, .. }: Setting, rng: &mut Rng) -> Vec<&'static str> {
    let mut near = changes[rng.usize(..changes.len() - 5)..][..6].to_vec();
    rng.shuffle(&mut near);
    near[..4].to_vec()
}

/// Gives the round that no order explains, if there is one.
async fn episode(place: usize, database: &Scratch, rng: &mut Rng) -> Option<Vec<Answered>> {
    let setting = SETTINGS[place];
    let (world, token) = office(setting, database.open().await).await;
    let (mut other, mut history) = (Replica::start(place, &database.url), Vec::new());
    for _ in 0..ROUNDS {
        let changes = draw(setting, rng);
        let requests = Vec::from_iter(changes.iter().map(|it| token.fill_in(it)));
        let (here, there) = requests.split_at(2);
        if other.0.id().is_none() {
            other = Replica::start(place, &database.url);
        }
        let (input, line) = (
            other.0.stdin.as_mut().unwrap(),
            format!("{}\n", json!(there)),
        );
        input.write_all(line.as_bytes()).await.unwrap();
        other.answer().await.unwrap();
        let (mut statuses, ()) = tokio::join!(send_all(&world, here), other.disturb(database, rng));
        let told = other.answer().await.map(|it| serde_json::from_str(&it));
        statuses.extend(told.map_or(vec![503; 2], Result::unwrap));

        // A commit that nobody waits for any more has ended once the whole store can be had.
        while world.admin.batch().await.is_err() {}
        catch_up(&world).await;
        let answers = statuses.iter().map(|&it| (it < 500).then_some(it < 300));
        let round = Vec::from_iter(std::iter::zip(changes, answers));
        // A sweep that the other replica left is taken over after some seconds.
        let mut waits = if setting.has_organizations() {
            0..30
        } else {
            0..0
        };
        history = loop {
            match explain(setting, &history, &round, &state(&world).await).await {
                Some(longer) => break longer,
                None if waits.next().is_some() => tokio::time::sleep(Duration::from_secs(1)).await,
                None => return Some(round),
            }
        };
    }
    None
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |it| it.parse().unwrap())
}

#[tokio::test(flavor = "multi_thread")]
async fn some_order_explains_every_answer_and_the_state() {
    if let Ok(replica) = std::env::var(REPLICA) {
        let (place, url) = replica.split_once(' ').unwrap();
        return serve(SETTINGS[place.parse::<usize>().unwrap()], url).await;
    }
    let seed = setting("AUTHZ_RACES_SEED", 1);
    let mut rng = Rng::with_seed(seed);
    for number in 0..setting("AUTHZ_RACES", 18) {
        let unexplained = episode(
            number as usize % SETTINGS.len(),
            &database().await,
            &mut rng,
        )
        .await;
        assert_eq!(unexplained, None, "directory {number} of seed {seed}");
    }
}
