//! URLs, pools and migrations.

use std::time::Duration;

use authz_layer::directory::Directory;
use authz_store::SqlStore;
use authz_tests::{Scratch, logged};
use futures_util::future::join_all;
use sqlx::Executor;
use sqlx::postgres::PgPoolOptions;
use sqlx::sqlite::SqlitePoolOptions;

use crate::conformance::count_up;
use crate::replica::App;
use crate::rows::{enrol, set_role};

on_each_database!(
    replicas_may_start_at_once,
    it_shares_a_database_with_the_application,
    a_newer_database_is_refused,
    a_failed_migration_leaves_nothing,
);

async fn refusal(url: &str) -> String {
    let error = SqlStore::open(url).await.unwrap_err();
    assert_eq!(error.to_string(), format!("{error:?}"));
    error.to_string()
}

async fn tables(database: &Scratch) -> Vec<String> {
    let sql = if database.url.starts_with("sqlite:") {
        "SELECT name FROM sqlite_master WHERE type = 'table' ORDER BY 1"
    } else {
        "SELECT tablename::text FROM pg_tables WHERE schemaname = 'public' ORDER BY 1"
    };
    database.texts(sql).await
}

async fn replicas_may_start_at_once(database: &Scratch) {
    let replicas = join_all((0..6).map(|_| database.open())).await;
    join_all(replicas.iter().map(count_up)).await;
    assert_eq!(database.count("authz_migrations").await, 3);
}

async fn it_shares_a_database_with_the_application(database: &Scratch) {
    let own = "CREATE TABLE _sqlx_migrations (version BIGINT); \
               INSERT INTO _sqlx_migrations VALUES (20240101)";
    database.run(own).await;
    let store = SqlStore::open(database.own_pool()).await.unwrap();
    let token = enrol(&store, "ada", "PowerUser").await;
    drop(store);

    assert_eq!(database.count("_sqlx_migrations").await, 1);
    let mut foreign = tables(database).await;
    foreign.retain(|table| !table.starts_with("authz_"));
    assert_eq!(foreign, ["_sqlx_migrations"]);
    assert_eq!(
        App::on(&database.open().await).await.pull(&token).await,
        200
    );
}

async fn a_newer_database_is_refused(database: &Scratch) {
    let newer = "CREATE TABLE authz_migrations (version BIGINT PRIMARY KEY); \
                 INSERT INTO authz_migrations VALUES (1), (99)";
    database.run(newer).await;
    let bytes = || (database.url.strip_prefix("sqlite:")).map(|file| std::fs::read(file).unwrap());
    let before = bytes();
    let message = refusal(&database.url).await;
    assert!(message.contains("newer release"), "{message}");
    assert!(message.contains("version 99"), "{message}");
    assert_eq!(tables(database).await, ["authz_migrations"]);
    assert!(bytes() == before);
}

async fn a_failed_migration_leaves_nothing(database: &Scratch) {
    database.run("CREATE TABLE authz_sessions (id TEXT)").await;
    let message = refusal(&database.url).await;
    assert!(message.contains("authz_sessions"), "{message}");
    assert_eq!(tables(database).await, ["authz_sessions"]);
}

#[tokio::test]
async fn each_database_in_memory_is_its_own() {
    let one = SqlStore::open("sqlite::memory:").await.unwrap();
    let two = SqlStore::open("sqlite::memory:").await.unwrap();
    set_role(&one, "ada", "User").await;
    assert!(one.user(&"ada".into()).await.unwrap().is_some());
    assert!(two.user(&"ada".into()).await.unwrap().is_none());
}

#[tokio::test]
async fn an_applications_pool_in_memory_works() {
    for connections in [1, 10] {
        let pool = SqlitePoolOptions::new().max_connections(connections);
        let pool = pool.connect("sqlite::memory:").await.unwrap();
        let store = SqlStore::open(pool).await.unwrap();
        let app = App::on(&store).await;
        let visit = async |id: i32| {
            app.pull(&enrol(&store, &id.to_string(), "User").await)
                .await
        };
        assert_eq!(join_all((0..20).map(visit)).await, [403; 20]);
    }
}

#[tokio::test]
async fn a_file_that_cannot_be_used_is_refused_with_the_cause() {
    let database = Scratch::sqlite().await;
    let file = database.url.strip_prefix("sqlite:").unwrap();
    for suffix in ["/missing/authz.db", "?mode=rw"] {
        let message = refusal(&format!("{}{suffix}", database.url)).await;
        assert!(message.contains(file), "{message}");
        assert!(message.contains("unable to open"), "{message}");
    }
    let text = "These are somebody's notes.\n".repeat(100);
    std::fs::write(file, &text).unwrap();
    assert!(refusal(&database.url).await.contains("not a database"));
    assert_eq!(std::fs::read_to_string(file).unwrap(), text);
}

#[tokio::test]
async fn staleness_has_limits() {
    for limit in [Duration::ZERO, Duration::MAX] {
        let builder = SqlStore::builder("sqlite::memory:").max_staleness(limit);
        let error = builder.open().await.unwrap_err();
        assert!(error.to_string().contains("max_staleness"));
    }
}

#[tokio::test]
async fn no_message_has_the_password() {
    // It accepts, and hangs up.
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let server = listener.local_addr().unwrap();
    tokio::spawn(async move { while listener.accept().await.is_ok() {} });
    for (url, cause) in [
        (format!("postgres://app:hunter2@{server}/app"), "database"),
        (format!("postgres://{server}/?password=hunter2"), "database"),
        (format!("postgres://app:hunter2/@{server}/app"), "port"),
        (format!("mysql://app:hunter2@{server}/app"), "must start"),
        (format!("hunter2:@{server}"), "must start"),
    ] {
        let (message, log) = logged(refusal(&url)).await;
        assert!(message.contains(cause), "{message}");
        let shown = format!("{message} {log} {:?}", SqlStore::builder(&url));
        assert!(!shown.contains("hunter2"), "{shown}");
    }
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_passwords_stay_hidden() {
    let database = Scratch::postgres().await;
    let password = database.url.split([':', '@']).nth(2).unwrap();
    let (store, log) = logged(database.open()).await;
    assert!(!format!("{store:?} {:?} {log}", store.sessions()).contains(password));
    let message = refusal(&database.url.replace(password, "hunter2")).await;
    assert!(message.contains("authentication failed"), "{message}");
    assert!(!message.contains("hunter2"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_must_be_in_utf8() {
    let database = Scratch::postgres_with("ENCODING 'LATIN1'").await;
    assert!(refusal(&database.url).await.contains("LATIN1"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_pools_may_have_one_connection_and_a_schema_of_their_own() {
    let database = Scratch::postgres().await;
    database.run("CREATE SCHEMA app").await;
    let pool = (PgPoolOptions::new().max_connections(1)).after_connect(|connection, _| {
        Box::pin(async { connection.execute("SET search_path = app").await.map(drop) })
    });
    let store = SqlStore::open(pool.connect_lazy(&database.url).unwrap());
    let store = store.await.unwrap();
    let token = enrol(&store, "ada", "PowerUser").await;
    assert_eq!(App::on(&store).await.pull(&token).await, 200);
    assert_eq!(database.count("app.authz_records").await, 2);
}
