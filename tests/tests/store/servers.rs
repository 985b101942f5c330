//! What a PostgreSQL URL may lead to: a standby, another schema, a pooler, TLS.

use std::time::Duration;

use authz_layer::store::backend::{Backend, Kind};
use authz_store::{Database, SqlStore};
use authz_tests::{Scratch, eventually};
use sqlx::postgres::PgPoolOptions;
use sqlx::{Executor, PgPool};
use tower_sessions::SessionStore;
use tower_sessions::session::Id;

use crate::replica::App;
use crate::rows::{all, enrol, set_role};

async fn refusal(database: impl Into<Database>) -> String {
    SqlStore::open(database).await.unwrap_err().to_string()
}

async fn serves(database: impl Into<Database>) {
    let store = SqlStore::open(database).await.unwrap();
    let token = enrol(&store, "ada", "PowerUser").await;
    assert_eq!(App::on(&store).await.pull(&token).await, 200);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_standbys_never_count_as_current() {
    let database = Scratch::postgres_primary().await;
    let primary = database.open().await;
    let token = enrol(&primary, "ada", "PowerUser").await;
    let url = database.url_at("AUTHZ_TEST_STANDBY");
    let standby = PgPool::connect_lazy(&url).unwrap();
    let has_ada = async || {
        let rows = standby.fetch_all("SELECT 1 FROM authz_records").await;
        rows.is_ok_and(|rows| !rows.is_empty())
    };
    eventually("the standby has the user", has_ada).await;

    // It keeps no connection, so the next one goes wherever the options lead.
    let pool = PgPoolOptions::new().after_release(|_, _| Box::pin(async { Ok(false) }));
    let pool = pool.connect_lazy(&database.url).unwrap();
    let store = SqlStore::builder(pool.clone()).max_staleness(Duration::from_millis(500));
    let store = store.open().await.unwrap();
    let app = App::on(&store).await;
    app.comes_to(&token, 200).await;

    let pause = standby.execute("SELECT pg_wal_replay_pause()");
    pause.await.unwrap();
    pool.set_connect_options(url.parse().unwrap());
    let scan = store.reader().scan(all(Kind::User)).await;
    assert!(scan.unwrap_err().to_string().contains("standby"));
    assert!(store.sessions().load(&Id::default()).await.is_err());
    app.comes_to(&token, 503).await;
    set_role(&primary, "ada", "User").await;
    assert_eq!(app.pull(&token).await, 503);
    for message in [refusal(&url).await, refusal(standby.clone()).await] {
        assert!(message.contains("is a standby"), "{message}");
    }

    pool.set_connect_options(database.url.parse().unwrap());
    app.comes_to(&token, 403).await;
}

fn with_path(database: &Scratch, path: &str) -> String {
    format!("{}?options=-c%20search_path%3D{path}", database.url)
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_tables_further_down_the_search_path_are_not_used() {
    let database = Scratch::postgres().await;
    serves(&database.url).await;
    database
        .run(r#"CREATE SCHEMA second; CREATE SCHEMA "A,b""#)
        .await;
    for (path, first) in [
        ("second,public", "`second`"),
        ("%22A,b%22,public", "`A,b`"),
        ("misspelt,public", "`misspelt`"),
    ] {
        let message = refusal(with_path(&database, path)).await;
        for part in [first, "`public`", "search_path"] {
            assert!(message.contains(part), "{message}");
        }
    }

    serves(with_path(&database, "second")).await;
    serves(with_path(&database, "SECOND,public")).await;
    serves(with_path(&database, "pg_catalog,public,second")).await;
    assert_eq!(database.count("second.authz_log").await, 3);

    // The first schema has all but one.
    database.run("DROP TABLE second.authz_sessions").await;
    let message = refusal(with_path(&database, "second,public")).await;
    assert!(message.contains("authz_sessions"), "{message}");

    // The default path starts with the user's own schema, once there is one.
    database.run("CREATE SCHEMA authz").await;
    assert!(refusal(&database.url).await.contains("`authz`"));
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_tables_are_not_made_in_place_of_a_missing_schema() {
    let database = Scratch::postgres().await;
    let message = refusal(with_path(&database, "misspelt,public")).await;
    assert!(message.contains("`misspelt`"), "{message}");
    let made = database.count("pg_tables WHERE tablename LIKE 'authz%'");
    assert_eq!(made.await, 0);
}

#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_poolers_must_keep_prepared_statements() {
    let database = Scratch::postgres().await;
    let url = database.url_at("AUTHZ_TEST_TRANSACTION_POOLER");
    // Without its cache, sqlx could run the statement that another client has just prepared.
    for url in [format!("{url}?statement-cache-capacity=0"), url] {
        let pool = PgPool::connect_lazy(&url).unwrap();
        for message in [refusal(&url).await, refusal(pool).await] {
            assert!(message.contains("transaction mode"), "{message}");
        }
    }
    let made = database.count("pg_tables WHERE tablename LIKE 'authz%'");
    assert_eq!(made.await, 0);
    serves(database.url_at("AUTHZ_TEST_SESSION_POOLER")).await;
}

/// CI runs this with a second provider of rustls compiled in, too.
#[tokio::test]
#[ignore = "needs PostgreSQL"]
async fn postgres_certificates_are_checked_or_the_error_names_the_fix() {
    let database = Scratch::postgres_primary().await;
    let authority = std::env::var("AUTHZ_TEST_CA").unwrap();
    serves(format!("{}?sslmode=require", database.url)).await;
    for mode in ["verify-ca", "verify-full"] {
        let url = format!("{}?sslmode={mode}", database.url);
        serves(format!("{url}&sslrootcert={authority}")).await;
        let pool = PgPool::connect_lazy(&url).unwrap();
        for message in [refusal(&url).await, refusal(pool).await] {
            assert!(message.contains("sslrootcert="), "{message}");
        }
    }
}
