//! What every store promises about rows and transactions.

use std::sync::Arc;

use authz_layer::directory::{CustomRole, Customisation, Group, Structure, Tenant};
use authz_layer::store::Store;
use authz_layer::store::backend::{Affected, Batch, Kind, Row, Write, to_writes};
use futures_util::FutureExt;
use futures_util::future::join_all;
use serde_json::json;

use crate::replica::App;
use crate::rows::{all, commit, enrol, keys, only, put, set_role, user};

on_each_store!(
    a_new_store_is_empty,
    rows_are_added_replaced_and_removed,
    bodies_come_back_exactly,
    writers_take_turns,
    a_dropped_transaction_leaves_no_trace,
    calls_may_be_dropped_at_any_point,
    the_structure_is_shared_until_it_changes,
    a_structure_of_any_size_is_read_whole,
    a_change_binds_the_next_request,
    a_dropped_commit_is_announced,
);

async fn get(store: &impl Store, kind: Kind, key: &str) -> Option<Row> {
    store.reader().get(kind, key).await.unwrap()
}

async fn a_new_store_is_empty(store: impl Store) {
    assert_eq!(store.begin().await.unwrap().revision(), 0);
    assert_eq!(store.structure().await.unwrap(), Arc::default());
    assert_eq!(store.user(&"ada".into()).await.unwrap(), None);
    assert_eq!(store.token(&[0; 32].into()).await.unwrap(), None);
    assert_eq!(store.consent(&"ada".into(), "cli").await.unwrap(), []);
}

async fn rows_are_added_replaced_and_removed(store: impl Store) {
    let both = vec![put(Kind::App, "a", 1, &[]), put(Kind::Audit, "a", 2, &[])];
    assert_eq!(commit(&store, both, only(&[])).await, 1);
    commit(&store, vec![put(Kind::App, "a", 3, &[])], only(&[])).await;
    let state = async |kind| (get(&store, kind, "a").await).map(|row| (row.version, row.body));
    assert_eq!(state(Kind::App).await, Some((2, "3".into())));
    assert_eq!(get(&store, Kind::App, "A").await, None);

    let removals = ["a", "absent"].map(|key| Write::Delete(Kind::App, key.into()));
    commit(&store, removals.into(), only(&[])).await;
    assert_eq!(state(Kind::App).await, None);
    assert_eq!(state(Kind::Audit).await, Some((1, "2".into())));
    assert_eq!(commit(&store, Vec::new(), only(&[])).await, 4);
}

async fn bodies_come_back_exactly(store: impl Store) {
    let large = json!("é".repeat(1 << 20)).to_string();
    let bodies = [
        r#"{ "z":1.10, "a":1e400, "z":"\u0000\ud800\\u0000" }"#,
        "\"'); DROP TABLE authz_records; -- $1 ? 🦀\u{feff}\u{7f}\"\r\n",
        "null",
        "007",
        &large,
    ];
    for body in bodies {
        let row = Row {
            kind: Kind::Audit,
            key: "1".into(),
            version: i64::MAX as u64,
            body: body.into(),
        };
        let batch = Batch {
            writes: vec![Write::Put(row.clone(), Vec::new())],
            affected: only(&["nul\0"]),
        };
        store.begin().await.unwrap().commit(batch).await.unwrap();
        assert!(get(&store, Kind::Audit, "1").await == Some(row));
    }
}

/// Adds 1 to a stored number, which loses counts unless writers exclude each other.
pub async fn count_up(store: &impl Store) {
    let mut transaction = store.begin().await.unwrap();
    let before = transaction.get(Kind::App, "count").await.unwrap();
    let before = before.map_or(0, |row| row.body.parse().unwrap());
    assert_eq!(transaction.revision(), before);
    tokio::task::yield_now().await;
    let batch = Batch {
        writes: vec![put(Kind::App, "count", before + 1, &[])],
        affected: only(&[]),
    };
    transaction.commit(batch).await.unwrap();
}

async fn writers_take_turns(store: impl Store) {
    join_all((0..30).map(|_| count_up(&store))).await;
    assert_eq!(get(&store, Kind::App, "count").await.unwrap().body, "30");
}

async fn a_dropped_transaction_leaves_no_trace(store: impl Store) {
    let mut transaction = store.begin().await.unwrap();
    assert_eq!(transaction.scan(all(Kind::User)).await.unwrap(), []);
    drop(transaction);
    assert_eq!(commit(&store, Vec::new(), only(&[])).await, 1);
}

/// Polls `work` that many times at most.
async fn abandon(polls: usize, work: impl Future) {
    let mut work = Box::pin(work);
    for _ in 0..polls {
        if (&mut work).now_or_never().is_some() {
            return;
        }
        tokio::time::sleep(std::time::Duration::from_millis(1)).await;
    }
}

async fn calls_may_be_dropped_at_any_point(store: impl Store) {
    for polls in 1..12 {
        abandon(polls, store.user(&"ada".into())).await;
        abandon(polls, store.structure()).await;
        abandon(polls, count_up(&store)).await;
        count_up(&store).await;
    }
    let count = get(&store, Kind::App, "count").await.unwrap().body;
    assert_eq!(count, store.begin().await.unwrap().revision().to_string());
}

async fn the_structure_is_shared_until_it_changes(store: impl Store) {
    let settings = json!({ "single_tenant": true, "has_first_admin": false });
    let change = Customisation::new("User", vec!["docs:read".into()]);
    let writes = vec![
        put(Kind::Settings, "directory", settings, &[]),
        put(Kind::Tenant, "a", Tenant::new("a"), &[]),
        put(Kind::Tenant, "B", Tenant::new("B"), &[]),
        put(Kind::Group, "g", Group::new("g"), &[]),
        put(Kind::Role, "r", CustomRole::new("r"), &[]),
        put(Kind::Customisation, "User", &change, &[]),
    ];
    commit(&store, writes, Affected::Everything).await;
    let first = store.structure().await.unwrap();
    assert!(first.single_tenant);
    assert_eq!(first.tenants, [Tenant::new("B"), Tenant::new("a")]);
    assert_eq!(first.groups, [Group::new("g")]);
    assert_eq!(first.roles, [CustomRole::new("r")]);
    assert_eq!(first.customisations, [change]);

    set_role(&store, "ada", "User").await;
    assert!(Arc::ptr_eq(&first, &store.structure().await.unwrap()));
    let within = store.begin().await.unwrap().structure().await.unwrap();
    assert!(Arc::ptr_eq(&first, &within));

    let removal = vec![Write::Delete(Kind::Group, "g".into())];
    commit(&store, removal, Affected::Everything).await;
    let within = store.begin().await.unwrap().structure().await.unwrap();
    assert_eq!(within.groups, []);
    assert!(Arc::ptr_eq(&within, &store.structure().await.unwrap()));
}

/// SQLite reads a hundred records at a time.
async fn a_structure_of_any_size_is_read_whole(store: impl Store) {
    let mut all = Structure::default();
    for count in [1, 99, 100, 101, 200, 250] {
        for number in all.tenants.len()..count {
            // The first id has no plain key, and has what separates records in SQL.
            let id = format!("{}{number:03}", if number == 0 { "\u{1f}" } else { "é" });
            all.tenants.push(Tenant::new(&*id));
            all.groups.push(Group::new(&*id));
            all.roles
                .extend((number % 2 == 0).then(|| CustomRole::new(id)));
        }
        commit(
            &store,
            to_writes(&all, &[], 1).unwrap(),
            Affected::Everything,
        )
        .await;
        assert_eq!(*store.structure().await.unwrap(), all, "{count}");
    }
}

async fn a_change_binds_the_next_request(store: impl Store + Clone) {
    let (app, token) = (App::on(&store).await, enrol(&store, "ada", "User").await);
    for (role, status) in [("PowerUser", 200), ("User", 403)].repeat(5) {
        set_role(&store, "ada", role).await;
        assert_eq!(app.pull(&token).await, status);
    }
    let change = Customisation::new("User", vec!["models:download".into()]);
    let change = put(Kind::Customisation, "User", change, &[]);
    commit(&store, vec![change], Affected::Everything).await;
    assert_eq!(app.pull(&token).await, 200);
}

async fn a_dropped_commit_is_announced(store: impl Store + Clone) {
    let token = enrol(&store, "ada", "PowerUser").await;
    let app = App::on(&store).await;
    assert_eq!(app.pull(&token).await, 200);

    let batch = Batch {
        writes: vec![user("ada", "User"), put(Kind::Audit, "1", 1, &[])],
        affected: only(&["ada"]),
    };
    _ = store.begin().await.unwrap().commit(batch).now_or_never();
    // The next transaction begins only once this one has ended.
    assert_eq!(store.begin().await.unwrap().revision(), 2);
    assert_eq!(app.pull(&token).await, 403);
    assert_eq!(keys(&store, all(Kind::Audit)).await, ["1"]);
}
