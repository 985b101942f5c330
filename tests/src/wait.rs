//! Waiting for background work, or for another replica.

use std::time::Duration;

/// Waits for what must happen soon. The limit only ends a test that has failed.
pub async fn eventually(what: &str, mut holds: impl AsyncFnMut() -> bool) {
    let wait = async {
        while !holds().await {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    let outcome = tokio::time::timeout(Duration::from_secs(60), wait).await;
    outcome.unwrap_or_else(|_| panic!("never happened: {what}"));
}
