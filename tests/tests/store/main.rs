//! The stores: one contract in memory, on SQLite and on PostgreSQL.
//!
//! Tests with `postgres` in their name need a server; `.ci/steps/postgres` runs them.

/// Runs each `async fn(&Scratch)` on a SQLite file and on PostgreSQL.
macro_rules! on_each_database {
    ($($test:ident),* $(,)?) => {
        mod sqlite {$(
            #[tokio::test]
            async fn $test() {
                super::$test(&authz_tests::Scratch::sqlite().await).await;
            }
        )*}

        mod postgres {$(
            #[tokio::test]
            #[ignore = "needs PostgreSQL"]
            async fn $test() {
                super::$test(&authz_tests::Scratch::postgres().await).await;
            }
        )*}
    };
}

/// Runs each `async fn(impl Store + Clone)` on every store.
macro_rules! on_each_store {
    ($($test:ident),* $(,)?) => {$(
        mod $test {
            #[tokio::test]
            async fn memory() {
                super::$test(authz_layer::store::MemoryStore::new()).await;
            }

            #[tokio::test]
            async fn sqlite_in_memory() {
                super::$test(authz_store::SqlStore::open("sqlite::memory:").await.unwrap()).await;
            }

            async fn on_disk(database: &authz_tests::Scratch) {
                super::$test(database.open().await).await;
            }

            on_each_database!(on_disk);
        }
    )*};
}

mod administration;
mod batches;
mod conformance;
mod durability;
mod feed;
mod fixtures;
mod listings;
mod opening;
mod outages;
mod replica;
mod rows;
mod scans;
mod selections;
mod servers;
mod sessions;
