//! Several replicas on one database.

mod model;

use authz_layer::directory::{Customisation, Directory, Group};
use authz_layer::store::backend::{Affected, Backend, Kind, Write};
use authz_store::SqlStore;
use authz_tests::{Scratch, eventually};
use futures_util::future::join_all;

use crate::conformance::count_up;
use crate::replica::{App, HOUR, unattended};
use crate::rows::{commit, enrol, only, put, set_role, user};

on_each_database!(
    changes_reach_another_replica,
    replicas_take_turns_to_write,
    reads_do_not_wait_for_a_writer,
    warm_requests_make_no_query,
    other_users_stay_cached,
    a_change_that_another_replica_made_first_binds_at_once,
    a_new_user_never_meets_an_old_structure,
    a_replica_that_fell_behind_the_log_forgets_everything,
    a_replica_with_too_much_to_read_forgets_everything,
    a_long_list_of_users_is_logged_as_everybody,
    a_restore_is_noticed,
    a_restore_is_noticed_after_its_revisions_are_used_again,
    background_tasks_stop_with_the_store,
);

fn users_may(grant: &str) -> Write {
    let change = Customisation::new("User", vec![grant.into()]);
    put(Kind::Customisation, "User", change, &[])
}

/// A store that writes, and an application on `replica` that has cached the token of `ada`.
async fn warmed(database: &Scratch, replica: &SqlStore) -> (SqlStore, App, String) {
    let writer = database.open().await;
    let token = enrol(&writer, "ada", "PowerUser").await;
    let app = App::on(replica).await;
    for _ in 0..2 {
        assert_eq!(app.pull(&token).await, 200);
    }
    (writer, app, token)
}

/// Makes the replica read a row that is newer than it has seen.
async fn nudge(writer: &SqlStore, replica: &SqlStore) {
    set_role(writer, "nudge", "User").await;
    assert!(replica.user(&"nudge".into()).await.unwrap().is_some());
}

async fn changes_reach_another_replica(database: &Scratch) {
    let (writer, app, token) = warmed(database, &database.open().await).await;
    set_role(&writer, "ada", "User").await;
    app.comes_to(&token, 403).await;
    let change = vec![users_may("models:download")];
    commit(&writer, change, Affected::Everything).await;
    app.comes_to(&token, 200).await;
    let removal = vec![Write::Delete(Kind::Token, "ada".into())];
    commit(&writer, removal, only(&["ada"])).await;
    app.comes_to(&token, 401).await;
}

async fn replicas_take_turns_to_write(database: &Scratch) {
    let replicas = [database.open().await, database.open().await];
    join_all(replicas.iter().cycle().take(40).map(count_up)).await;
    assert_eq!(replicas[0].begin().await.unwrap().revision(), 40);
}

async fn reads_do_not_wait_for_a_writer(database: &Scratch) {
    let store = database.open().await;
    let token = enrol(&store, "ada", "PowerUser").await;
    let _open = store.begin().await.unwrap();
    assert_eq!(App::on(&store).await.pull(&token).await, 200);
    assert_eq!(
        App::on(&database.open().await).await.pull(&token).await,
        200
    );
}

async fn warm_requests_make_no_query(database: &Scratch) {
    let replica = SqlStore::builder(database.own_pool()).max_staleness(HOUR);
    let (writer, app, token) = warmed(database, &replica.open().await.unwrap()).await;
    database.close_pool().await;
    let cold = enrol(&writer, "bob", "PowerUser").await;
    assert_eq!(app.pull(&token).await, 200);
    assert_eq!(app.pull(&cold).await, 503);
}

async fn other_users_stay_cached(database: &Scratch) {
    let (writer, app, ada) = warmed(database, &database.open().await).await;
    let mut others = Vec::new();
    // Two, because one may share a counter with `ada` by chance.
    for id in ["bob", "cy"] {
        others.push(enrol(&writer, id, "PowerUser").await);
    }
    for token in others.iter().chain(&others) {
        assert_eq!(app.pull(token).await, 200);
    }
    // Behind the log's back, so that a reload would show.
    (database.run("DELETE FROM authz_records WHERE key IN ('bob', 'cy')")).await;
    set_role(&writer, "ada", "User").await;
    app.comes_to(&ada, 403).await;
    let statuses = join_all(others.iter().map(|token| app.pull(token))).await;
    assert!(statuses.contains(&200), "{statuses:?}");
}

async fn a_change_that_another_replica_made_first_binds_at_once(database: &Scratch) {
    let replica = unattended(database).await;
    let (writer, app, token) = warmed(database, &replica).await;
    set_role(&writer, "ada", "User").await;
    drop(replica.begin().await.unwrap());
    assert_eq!(app.pull(&token).await, 403);
}

async fn a_new_user_never_meets_an_old_structure(database: &Scratch) {
    let (writer, replica) = (database.open().await, unattended(database).await);
    let token = enrol(&writer, "ada", "OnlyZ").await;
    let before = vec![users_may("models:download")];
    commit(&writer, before, Affected::Everything).await;
    let app = App::on(&replica).await;

    // `User` loses the permission before `ada` is given the role, so she never holds it.
    commit(&writer, vec![users_may("docs:read")], Affected::Everything).await;
    set_role(&writer, "ada", "User").await;
    assert_eq!(app.pull(&token).await, 403);
}

async fn a_replica_that_fell_behind_the_log_forgets_everything(database: &Scratch) {
    let replica = unattended(database).await;
    let (writer, app, token) = warmed(database, &replica).await;
    set_role(&writer, "ada", "User").await;
    (database.run(
        "WITH RECURSIVE later (revision) AS \
           (SELECT 3 UNION ALL SELECT revision + 1 FROM later WHERE revision < 10500) \
         INSERT INTO authz_log SELECT revision, revision, 0, '[]', '{}' FROM later",
    ))
    .await;
    assert_eq!(app.pull(&token).await, 200);
    nudge(&writer, &replica).await;
    assert_eq!(database.count("authz_log").await, 10_000);
    assert_eq!(app.pull(&token).await, 403);
}

async fn a_replica_with_too_much_to_read_forgets_everything(database: &Scratch) {
    let replica = unattended(database).await;
    let (writer, app, token) = warmed(database, &replica).await;
    // Behind the log's back, so that only reading everything again shows it.
    (database.run("DELETE FROM authz_records WHERE kind = 'token'")).await;
    let mut large = Group::new("large");
    large.name = Some("a".repeat(6 << 20));
    for (commits, status) in [(2, 200), (3, 401)] {
        for _ in 0..commits {
            commit(
                &writer,
                vec![put(Kind::Group, "large", &large, &[])],
                only(&[]),
            )
            .await;
        }
        nudge(&writer, &replica).await;
        assert_eq!(app.pull(&token).await, status);
    }
}

async fn a_long_list_of_users_is_logged_as_everybody(database: &Scratch) {
    let (writer, app, token) = warmed(database, &database.open().await).await;
    let crowd = (0..5000).map(|number| format!("user-{number}").into());
    let affected = Affected::Users(crowd.chain(["ada".into()]).collect());
    commit(&writer, vec![user("ada", "User")], affected).await;
    app.comes_to(&token, 403).await;
    let long = "authz_log WHERE length(users) > 100";
    assert_eq!(database.count(long).await, 0);
}

/// Backs up a database in which `ada` is a `User`, promotes her, and restores it.
async fn restored(database: &Scratch, replica: &SqlStore) -> (App, String) {
    let each = |statement: &str| {
        let tables = ["authz_records", "authz_labels", "authz_log"];
        tables.map(|table| statement.replace('#', table)).join(";")
    };
    let token = enrol(replica, "ada", "User").await;
    (database.run(&each("CREATE TABLE old_# AS SELECT * FROM #"))).await;
    set_role(replica, "ada", "PowerUser").await;
    let app = App::on(replica).await;
    assert_eq!(app.pull(&token).await, 200);
    (database.run(&each("DELETE FROM #; INSERT INTO # SELECT * FROM old_#"))).await;
    (app, token)
}

async fn a_restore_is_noticed(database: &Scratch) {
    let replica = database.open().await;
    let (app, token) = restored(database, &replica).await;
    app.comes_to(&token, 403).await;
    set_role(&database.open().await, "ada", "PowerUser").await;
    app.comes_to(&token, 200).await;
}

async fn a_restore_is_noticed_after_its_revisions_are_used_again(database: &Scratch) {
    let replica = unattended(database).await;
    let (app, token) = restored(database, &replica).await;
    let writer = database.open().await;
    set_role(&writer, "bob", "User").await;
    nudge(&writer, &replica).await;
    assert_eq!(app.pull(&token).await, 403);
}

async fn background_tasks_stop_with_the_store(database: &Scratch) {
    let tasks = || {
        tokio::runtime::Handle::current()
            .metrics()
            .num_alive_tasks()
    };
    let before = tasks();
    let store = database.open().await;
    let sessions = store.sessions();
    set_role(&store, "ada", "User").await;
    assert!(tasks() > before);
    drop((store, sessions));
    eventually("the tasks end", async || tasks() <= before).await;
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_replicas_notify_and_listen() {
    let database = Scratch::postgres().await;
    let store = database.open().await;
    let listeners = "pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN%'";
    eventually("it listens", async || database.count(listeners).await == 1).await;

    let mut listener = (sqlx::postgres::PgListener::connect(&database.url).await).unwrap();
    listener.listen("authz_log").await.unwrap();
    set_role(&store, "ada", "User").await;
    let notice = tokio::time::timeout(HOUR / 60, listener.recv()).await;
    assert_eq!(notice.unwrap().unwrap().channel(), "authz_log");
}
