//! A commit is whole or absent, and one that was acknowledged stays.

use std::process::Stdio;

use authz_layer::store::backend::{Backend, Kind, Scan};
use authz_store::SqlStore;
use authz_tests::Scratch;
use tokio::io::{AsyncBufReadExt, BufReader};
use tokio::process::Command;

use crate::replica::App;
use crate::rows::{all, commit, enrol, keys, only, put, try_commit, user};

on_each_database!(
    a_change_is_undone_if_its_audit_entry_fails,
    nothing_acknowledged_is_lost_to_a_kill,
);

async fn a_change_is_undone_if_its_audit_entry_fails(database: &Scratch) {
    let store = database.open().await;
    let token = enrol(&store, "ada", "User").await;
    let obstacle = "CREATE UNIQUE INDEX obstacle ON authz_records (kind) WHERE kind = 'audit'";
    database.run(obstacle).await;
    commit(&store, vec![put(Kind::Audit, "1", 1, &[])], only(&[])).await;

    let writes = vec![user("ada", "PowerUser"), put(Kind::Audit, "2", 2, &[])];
    assert!(try_commit(&store, writes, only(&["ada"])).await.is_err());
    assert_eq!(App::on(&store).await.pull(&token).await, 403);
    assert_eq!(store.begin().await.unwrap().revision(), 2);
}

/// Set for the process that is killed, which is the SQLite test run again with that URL.
const VICTIM: &str = "AUTHZ_TEST_VICTIM";

async fn write_until_killed(url: String) {
    let store = SqlStore::open(url).await.unwrap();
    let mut revision = store.begin().await.unwrap().revision();
    loop {
        let key = format!("{:09}", revision + 1);
        let row = |kind| put(kind, &key, "x".repeat(5000), &["written"]);
        revision = commit(&store, vec![row(Kind::User), row(Kind::Audit)], only(&[])).await;
        println!("\nacknowledged {revision}");
    }
}

async fn nothing_acknowledged_is_lost_to_a_kill(database: &Scratch) {
    if let Ok(url) = std::env::var(VICTIM) {
        return write_until_killed(url).await;
    }
    let leftovers = tempfile::TempDir::new().unwrap();
    for round in 1..=4 {
        let mut victim = Command::new(std::env::current_exe().unwrap())
            .args(["--nocapture", "sqlite::nothing_acknowledged_is_lost"])
            .env(VICTIM, &database.url)
            .env("TMPDIR", leftovers.path())
            .stdout(Stdio::piped())
            .kill_on_drop(true)
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(victim.stdout.take().unwrap()).lines();
        let mut acknowledged = Vec::<u64>::new();
        while let Some(line) = lines.next_line().await.unwrap() {
            if let Some(revision) = line.strip_prefix("acknowledged ") {
                acknowledged.push(revision.parse().unwrap());
                if acknowledged.len() == 5 * round {
                    // So that the kill meets another part of a commit each time.
                    tokio::time::sleep(std::time::Duration::from_millis(round as u64)).await;
                    victim.kill().await.unwrap();
                }
            }
        }
        assert!(acknowledged.len() >= 5 * round, "it ended by itself");

        let store = database.open().await;
        let revision = store.begin().await.unwrap().revision();
        assert!(acknowledged.last() <= Some(&revision));
        let expected = Vec::from_iter((1..=revision).map(|number| format!("{number:09}")));
        for kind in [Kind::User, Kind::Audit] {
            let labels = Some(&["written".to_owned()][..]);
            assert_eq!(keys(&store, all(kind)).await, expected);
            assert_eq!(
                keys(
                    &store,
                    Scan {
                        labels,
                        ..all(kind)
                    }
                )
                .await,
                expected
            );
        }
    }
}
