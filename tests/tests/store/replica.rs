//! An application that serves from a store.

use std::time::Duration;

use authz_layer::directory::Directory;
use authz_layer::routing::{Router, get};
use authz_layer::{Authz, policy, require};
use authz_store::{Database, SqlStore};
use authz_tests::handlers::health;
use authz_tests::{Pool, Scratch, call, eventually};
use sqlx::postgres::PgPoolOptions;

pub const HOUR: Duration = Duration::from_secs(3600);

/// A replica whose background task has gone with its runtime: it learns only by reading.
pub async fn unattended(database: &Scratch) -> SqlStore {
    let database = match database.pool {
        Pool::Sqlite(_) => Database::from(&database.url),
        // A socket is of no use once its runtime has gone, so none is kept.
        Pool::Postgres(_) => (PgPoolOptions::new()
            .after_release(|_, _| Box::pin(async { Ok(false) })))
        .connect_lazy(&database.url)
        .unwrap()
        .into(),
    };
    let builder = SqlStore::builder(database).max_staleness(HOUR);
    let open = || {
        tokio::runtime::Runtime::new()
            .unwrap()
            .block_on(builder.open())
    };
    tokio::task::spawn_blocking(open).await.unwrap().unwrap()
}

#[require(perm = "models:download")]
async fn pull() {}

/// A `PowerUser` may pull, and a `User` may not.
pub struct App(pub axum::Router);

impl App {
    pub async fn on(store: &(impl Directory + Clone)) -> Self {
        let authz = Authz::builder(policy!()).directory(store.clone());
        Self::of(&authz.build().await.unwrap())
    }

    pub fn of(authz: &Authz) -> Self {
        let routes = Router::new().route("/pull", get(pull));
        Self((routes.route("/health", get(health)).protect(authz)).unwrap())
    }

    pub async fn pull(&self, token: &str) -> u16 {
        call(&self.0, "GET /pull").bearer(token).status().await
    }

    pub async fn comes_to(&self, token: &str, status: u16) {
        let what = format!("status {status}");
        eventually(&what, async || self.pull(token).await == status).await;
    }
}
