//! The tower-sessions store.

use authz_layer::routing::{Router, get, post};
use authz_layer::session::Auth;
use authz_layer::{Authz, Refusal, policy, public, require};
use authz_store::SqlStore;
use authz_tests::handlers::sign_out;
use authz_tests::{Scratch, call, eventually};
use futures_util::future::join_all;
use serde_json::json;
use tower_sessions::cookie::time::{Duration, OffsetDateTime};
use tower_sessions::session::{Id, Record};
use tower_sessions::{Session, SessionManagerLayer, SessionStore};

use crate::rows::set_role;

on_each_database!(
    a_session_comes_back_whole,
    the_id_is_not_stored,
    an_id_that_is_taken_is_replaced,
    saving_brings_nothing_back,
    requests_may_write_to_one_session_at_once,
    expired_sessions_are_never_loaded_and_get_deleted,
    a_sign_in_and_out_count_on_every_replica,
    a_flash_message_and_a_slow_request_do_not_undo_a_sign_out,
);

fn record(hours_left: i64) -> Record {
    let now = OffsetDateTime::now_utc().replace_nanosecond(123_456_000);
    Record {
        id: Id::default(),
        data: [("key\0".to_owned(), json!({ "text": "a\0'é🦀", "n": 1 }))].into(),
        expiry_date: now.unwrap() + Duration::hours(hours_left),
    }
}

async fn created(sessions: &impl SessionStore, hours_left: i64) -> Record {
    let mut record = record(hours_left);
    sessions.create(&mut record).await.unwrap();
    record
}

async fn a_session_comes_back_whole(database: &Scratch) {
    let sessions = database.open().await.sessions();
    let mut record = created(&sessions, 1).await;
    assert_eq!(sessions.load(&record.id).await.unwrap().unwrap(), record);
    record.data.insert("more".into(), json!([true]));
    record.expiry_date += Duration::weeks(52 * 5000);
    sessions.save(&record).await.unwrap();
    assert_eq!(sessions.load(&record.id).await.unwrap(), Some(record));
    assert_eq!(sessions.load(&Id::default()).await.unwrap(), None);
}

async fn the_id_is_not_stored(database: &Scratch) {
    let mut record = record(1);
    (record.id, record.data) = (Id(0), Default::default());
    let sessions = database.open().await.sessions();
    sessions.create(&mut record).await.unwrap();
    let stored = database.texts("SELECT id_hash || data FROM authz_sessions");
    // The SHA-256 of 16 zero bytes.
    let digest = "374708fff7719dd5979ec875d56cd2286f6d3cf7ec317a3b25632aab28ec37bb";
    assert_eq!(stored.await, [format!("{digest}{{}}")]);
}

async fn an_id_that_is_taken_is_replaced(database: &Scratch) {
    let sessions = database.open().await.sessions();
    let (first, mut second) = (created(&sessions, 1).await, record(2));
    second.id = first.id;
    sessions.create(&mut second).await.unwrap();
    assert_eq!(sessions.load(&first.id).await.unwrap(), Some(first));
    assert_eq!(sessions.load(&second.id).await.unwrap(), Some(second));
}

async fn saving_brings_nothing_back(database: &Scratch) {
    let sessions = database.open().await.sessions();
    let (deleted, mut expired) = (created(&sessions, 1).await, created(&sessions, -1).await);
    sessions.delete(&deleted.id).await.unwrap();
    expired.expiry_date = deleted.expiry_date;
    for gone in [deleted, expired, record(1)] {
        sessions.save(&gone).await.unwrap();
        assert_eq!(sessions.load(&gone.id).await.unwrap(), None);
    }
}

/// On PostgreSQL the database's default isolation is repeatable read.
async fn requests_may_write_to_one_session_at_once(database: &Scratch) {
    let store = SqlStore::open(database.own_pool()).await.unwrap();
    let sessions = store.sessions();
    for _ in 0..10 {
        let record = created(&sessions, 1).await;
        let write = async |number| match number {
            20 => sessions.delete(&record.id).await,
            _ => sessions.save(&record).await,
        };
        for outcome in join_all((0..30).map(write)).await {
            outcome.unwrap();
        }
        assert_eq!(sessions.load(&record.id).await.unwrap(), None);
    }
}

async fn expired_sessions_are_never_loaded_and_get_deleted(database: &Scratch) {
    let store = database.open().await;
    let sessions = store.sessions();
    let (live, expired) = (created(&sessions, 1).await, created(&sessions, -1).await);
    assert_eq!(sessions.load(&expired.id).await.unwrap(), None);

    (database.run(
        "WITH RECURSIVE old (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM old WHERE n < 1200) \
         INSERT INTO authz_sessions SELECT CAST(n AS TEXT), n, '{}' FROM old",
    ))
    .await;
    let _restarted = store.sessions();
    let is_swept = async || database.count("authz_sessions").await == 1;
    eventually("expired sessions go", is_swept).await;
    assert_eq!(sessions.load(&live.id).await.unwrap(), Some(live));
}

#[public]
async fn sign_in(auth: Auth) -> Result<(), Refusal> {
    auth.sign_in("ada").await
}

#[public]
async fn sign_out_with_a_flash(auth: Auth, session: Session) {
    auth.sign_out().await.unwrap();
    session.insert("flash", "goodbye").await.unwrap();
}

#[require(session_only)]
async fn home() {}

async fn replica(database: &Scratch) -> axum::Router {
    let store = database.open().await;
    set_role(&store, "ada", "User").await;
    let sessions = SessionManagerLayer::new(store.sessions());
    let authz = Authz::builder(policy!()).directory(store).sessions();
    Router::new()
        .route("/", get(home))
        .route(
            "/session",
            post(sign_in).delete(sign_out).put(sign_out_with_a_flash),
        )
        .protect(&authz.build().await.unwrap())
        .unwrap()
        .layer(sessions)
}

async fn a_sign_in_and_out_count_on_every_replica(database: &Scratch) {
    let (one, two) = (replica(database).await, replica(database).await);
    let cookie = &call(&one, "POST /session").send().await.cookie();
    assert_eq!(call(&two, "GET /").cookie(cookie).status().await, 200);
    call(&two, "DELETE /session").cookie(cookie).send().await;
    assert_eq!(call(&one, "GET /").cookie(cookie).status().await, 401);
}

async fn a_flash_message_and_a_slow_request_do_not_undo_a_sign_out(database: &Scratch) {
    let (app, sessions) = (replica(database).await, database.open().await.sessions());
    let cookie = &call(&app, "POST /session").send().await.cookie();
    let id = cookie.strip_prefix("id=").unwrap().parse().unwrap();
    let read_by_a_slow_request = sessions.load(&id).await.unwrap().unwrap();
    call(&app, "PUT /session").cookie(cookie).send().await;
    sessions.save(&read_by_a_slow_request).await.unwrap();
    assert_eq!(call(&app, "GET /").cookie(cookie).status().await, 401);
}
