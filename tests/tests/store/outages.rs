//! A database that stops answering: 503, and then recovery with no help.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use authz_layer::Authz;
use authz_layer::admin::Paging;
use authz_layer::directory::{Directory, Group, User};
use authz_layer::store::backend::{Kind, Write};
use authz_store::{Database, SqlStore};
use authz_tests::{Scratch, call, edit_user};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::Notify;

use crate::replica::App;
use crate::rows::{commit, enrol, only, put, set_role, try_commit};

on_each_database!(
    readiness_follows_the_database,
    a_closed_pool_ends_in_503,
    an_unreadable_log_ends_in_503_until_it_is_back,
    a_replica_stops_when_the_schema_changes_under_it,
    an_unreadable_record_is_503_for_its_user_only,
    an_unreadable_group_fails_the_structure_and_is_named,
);

/// A replica that gives up soon, and has cached the token of `ada`.
async fn impatient(database: impl Into<Database>) -> (SqlStore, App, String) {
    let builder = SqlStore::builder(database).max_staleness(Duration::from_millis(500));
    let store = builder.open().await.unwrap();
    let token = enrol(&store, "ada", "PowerUser").await;
    let app = App::on(&store).await;
    app.comes_to(&token, 200).await;
    (store, app, token)
}

async fn ready_to(store: &SqlStore) -> impl AsyncFn() -> (bool, bool) + use<> {
    let authz = Authz::builder(authz_layer::policy!()).store(store.clone());
    let authz = authz.build().await.unwrap();
    async move || {
        let found = authz.ready().await;
        (found.can_serve, found.can_write)
    }
}

async fn readiness_follows_the_database(database: &Scratch) {
    let store = SqlStore::open(database.own_pool()).await.unwrap();
    let ready = ready_to(&store).await;
    let entries = database.count("authz_log").await;
    assert_eq!(ready().await, (true, true));
    assert_eq!(database.count("authz_log").await, entries);

    database
        .run("INSERT INTO authz_migrations VALUES (99)")
        .await;
    assert!(!ready().await.1);
    database.close_pool().await;
    assert_eq!(ready().await, (false, false));
}

#[tokio::test]
async fn a_sqlite_file_that_takes_no_write_can_still_serve() {
    let database = Scratch::sqlite().await;
    let options = sqlx::sqlite::SqlitePoolOptions::new().max_connections(1);
    let pool = options
        .connect(&format!("{}?mode=rwc", database.url))
        .await
        .unwrap();
    let ready = ready_to(&SqlStore::open(pool.clone()).await.unwrap()).await;
    sqlx::query("PRAGMA query_only = ON")
        .execute(&pool)
        .await
        .unwrap();
    assert_eq!(ready().await, (true, false));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn a_postgres_database_that_takes_no_write_can_still_serve() {
    let database = Scratch::postgres().await;
    let ready = ready_to(&database.open().await).await;
    let refuse = "CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE read_only_sql_transaction; END $$;
        CREATE TRIGGER refuse BEFORE INSERT OR UPDATE OR DELETE ON authz_records EXECUTE FUNCTION refuse()";
    database.run(refuse).await;
    assert_eq!(ready().await, (true, false));
}

async fn a_closed_pool_ends_in_503(database: &Scratch) {
    let (store, app, token) = impatient(database.own_pool()).await;
    database.close_pool().await;
    app.comes_to(&token, 503).await;
    let reply = call(&app.0, "GET /pull").bearer(&token).send().await;
    assert!(reply.header("retry-after").is_some());
    assert_eq!(
        call(&app.0, "GET /health").bearer(&token).status().await,
        200
    );
    assert!(try_commit(&store, Vec::new(), only(&[])).await.is_err());
}

async fn an_unreadable_log_ends_in_503_until_it_is_back(database: &Scratch) {
    let (_store, app, token) = impatient(&database.url).await;
    database.run("ALTER TABLE authz_log RENAME TO away").await;
    app.comes_to(&token, 503).await;
    database.run("ALTER TABLE away RENAME TO authz_log").await;
    app.comes_to(&token, 200).await;
}

async fn a_replica_stops_when_the_schema_changes_under_it(database: &Scratch) {
    let (store, app, token) = impatient(&database.url).await;
    database
        .run("INSERT INTO authz_migrations VALUES (99)")
        .await;
    let refused = try_commit(&store, Vec::new(), only(&[])).await.unwrap_err();
    assert!(refused.to_string().contains("newer release"), "{refused}");
    app.comes_to(&token, 503).await;

    database.run("DELETE FROM authz_migrations").await;
    let refused = try_commit(&store, Vec::new(), only(&[])).await.unwrap_err();
    assert!(refused.to_string().contains("older schema"), "{refused}");
}

async fn an_unreadable_record_is_503_for_its_user_only(database: &Scratch) {
    let store = database.open().await;
    let ada = enrol(&store, "ada", "PowerUser").await;
    let bob = enrol(&store, "bob", "PowerUser").await;
    (database.run("UPDATE authz_records SET body = '{' WHERE kind = 'user' AND key = 'ada'")).await;
    let app = App::on(&store).await;
    assert_eq!((app.pull(&ada).await, app.pull(&bob).await), (503, 200));
}

async fn an_unreadable_group_fails_the_structure_and_is_named(database: &Scratch) {
    let store = database.open().await;
    let groups = ["a", "b", "c"].map(|id| put(Kind::Group, id, Group::new(id), &[]));
    commit(&store, groups.into(), only(&[])).await;
    for body in ["{", ""] {
        let spoil = format!("UPDATE authz_records SET body = '{body}' WHERE key = 'b'");
        database.run(&spoil).await;
        let error = store.structure().await.unwrap_err().to_string();
        assert!(error.contains(r#"group "b" is unreadable"#), "{error}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_replicas_go_through_a_revocation_and_a_restart() {
    let database = Scratch::postgres_alone().await;
    let (_, one, ada) = impatient(&database.url).await;
    let store = database.open().await;
    let two = App::on(&store).await;
    let bob = enrol(&store, "bob", "PowerUser").await;
    let both_come_to = async |token, status| {
        tokio::join!(one.comes_to(token, status), two.comes_to(token, status));
    };
    both_come_to(&bob, 200).await;
    let revocation = vec![Write::Delete(Kind::Token, "bob".into())];
    commit(&store, revocation, only(&["bob"])).await;
    both_come_to(&bob, 401).await;

    // With no checkpoint: what was acknowledged has to come back from the write-ahead log.
    both_come_to(&ada, 200).await;
    database.pg_ctl(&["stop", "-m", "immediate"]).await;
    both_come_to(&ada, 503).await;
    let refused = SqlStore::open(&database.url).await;
    database.pg_ctl(&["start"]).await;
    assert!(refused.unwrap_err().to_string().contains("refused"));
    both_come_to(&ada, 200).await;
    both_come_to(&bob, 401).await;

    set_role(&store, "ada", "User").await;
    both_come_to(&ada, 403).await;
}

/// Leads to the database, until it loses every packet without closing anything.
#[derive(Default)]
struct Network {
    is_down: AtomicBool,
    went_down: Notify,
}

impl Network {
    /// The URL of the database by way of this network.
    async fn lead_to(self: Arc<Self>, url: &str) -> String {
        let server = url.split(['@', '/']).nth(3).unwrap().to_owned();
        let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = url.replace(&server, &listener.local_addr().unwrap().to_string());
        tokio::spawn(async move {
            loop {
                let (near, _) = listener.accept().await.unwrap();
                let far = TcpStream::connect(&server).await.unwrap();
                tokio::spawn(self.clone().carry(near, far));
            }
        });
        url
    }

    async fn carry(self: Arc<Self>, mut near: TcpStream, mut far: TcpStream) {
        if !self.is_down.load(Ordering::SeqCst) {
            tokio::select! {
                biased;
                () = self.went_down.notified() => {}
                _ = tokio::io::copy_bidirectional(&mut near, &mut far) => return,
            }
        }
        std::future::pending().await
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_connections_that_fall_silent_are_replaced() {
    let (database, network) = (Scratch::postgres().await, Arc::new(Network::default()));
    let (_store, app, token) = impatient(network.clone().lead_to(&database.url).await).await;
    network.is_down.store(true, Ordering::SeqCst);
    network.went_down.notify_waiters();
    set_role(&database.open().await, "ada", "User").await;
    app.comes_to(&token, 503).await;
    network.is_down.store(false, Ordering::SeqCst);
    app.comes_to(&token, 403).await;
}

/// Leads to the database, but keeps back its first answer to a commit, and all that follows on that
/// connection. It must be plain text.
async fn losing_one_answer(url: &str) -> String {
    let server = url.split(['@', '/']).nth(3).unwrap().to_owned();
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = url.replace(&server, &listener.local_addr().unwrap().to_string());
    let is_lost = Arc::new(AtomicBool::new(false));
    let carry = async |mut near: TcpStream, mut far: TcpStream, is_lost: Arc<AtomicBool>| {
        let ((mut from_near, mut to_near), (mut from_far, mut to_far)) =
            (near.split(), far.split());
        let answers = async {
            let mut buffer = [0; 8192];
            while let Ok(count @ 1..) = from_far.read(&mut buffer).await {
                let is_commit = buffer[..count].windows(5).any(|it| it == b"CALL\0");
                if is_commit && !is_lost.swap(true, Ordering::SeqCst) {
                    std::future::pending::<()>().await;
                }
                _ = to_near.write_all(&buffer[..count]).await;
            }
        };
        _ = tokio::join!(answers, tokio::io::copy(&mut from_near, &mut to_far));
    };
    tokio::spawn(async move {
        loop {
            let (near, _) = listener.accept().await.unwrap();
            let far = TcpStream::connect(&server).await.unwrap();
            tokio::spawn(carry(near, far, is_lost.clone()));
        }
    });
    url
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_losing_the_answer_to_a_commit_neither_repeats_it_nor_stops_the_next() {
    let database = Scratch::postgres().await;
    drop(database.open().await);
    let store = SqlStore::open(losing_one_answer(&database.url).await).await;
    let builder = Authz::builder(authz_layer::policy!()).store(store.unwrap());
    let authz = builder
        .timeout(Duration::from_secs(3))
        .build()
        .await
        .unwrap();
    let admin = authz.admin();
    let lost = admin.create_user(User::new("ada")).await.unwrap_err();
    assert_eq!(lost.status(), 503);
    edit_user(&admin, "ada", User::archive).await;
    let log = admin.audit_log(None, &Paging::default()).await.unwrap();
    let actions = Vec::from_iter(log.items.iter().map(|entry| &*entry.action));
    assert_eq!(actions, ["user.archive", "user.create"]);
}
