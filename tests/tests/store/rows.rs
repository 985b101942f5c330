//! Writing and reading rows directly.

use authz_layer::directory::User;
use authz_layer::store::Store;
use authz_layer::store::backend::{Affected, Batch, Kind, Row, Scan, Write};
use authz_layer::{BoxError, TokenFormat};
use authz_tests::{new_secret, token_record};
use serde::Serialize;

pub fn put(kind: Kind, key: &str, body: impl Serialize, labels: &[&str]) -> Write {
    let row = Row {
        kind,
        key: key.to_owned(),
        version: 0,
        body: serde_json::to_string(&body).unwrap(),
    };
    Write::Put(row, labels.iter().map(|&label| label.to_owned()).collect())
}

pub fn user(id: &str, role: &str) -> Write {
    put(Kind::User, id, User::new(id).role(role), &[])
}

pub fn only(users: &[&str]) -> Affected {
    Affected::Users(users.iter().map(|&user| user.into()).collect())
}

/// Gives the rows their version, which it returns.
pub async fn try_commit(
    store: &impl Store,
    mut writes: Vec<Write>,
    affected: Affected,
) -> Result<u64, BoxError> {
    let transaction = store.begin().await?;
    let version = transaction.revision() + 1;
    for write in &mut writes {
        if let Write::Put(row, _) = write {
            row.version = version;
        }
    }
    transaction.commit(Batch { writes, affected }).await?;
    Ok(version)
}

pub async fn commit(store: &impl Store, writes: Vec<Write>, affected: Affected) -> u64 {
    try_commit(store, writes, affected).await.unwrap()
}

pub async fn set_role(store: &impl Store, id: &str, role: &str) {
    commit(store, vec![user(id, role)], only(&[id])).await;
}

/// Adds a user, and returns a token with all their rights.
pub async fn enrol(store: &impl Store, id: &str, role: &str) -> String {
    let (secret, hash) = new_secret(&TokenFormat::default());
    let token = token_record(id, hash, id, &["everything"]);
    let hex = String::from_iter(hash.as_bytes().iter().map(|byte| format!("{byte:02x}")));
    let token = put(Kind::Token, id, token, &[&format!("hash:{hex}")]);
    commit(store, vec![user(id, role), token], only(&[id])).await;
    secret
}

pub fn all(kind: Kind) -> Scan<'static> {
    Scan {
        kind,
        labels: None,
        after: None,
        descending: false,
        limit: u32::MAX,
    }
}

pub async fn keys(store: &impl Store, scan: Scan<'_>) -> Vec<String> {
    let rows = store.reader().scan(scan).await.unwrap();
    rows.into_iter().map(|row| row.key).collect()
}
