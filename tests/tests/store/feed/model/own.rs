//! An application's own directory, which announces single records and reads just those.

use std::sync::{Arc, Mutex};

use authz_layer::directory::{ApiToken, Changes, Directory, RecordId, Structure, TokenHash, User};
use authz_layer::store::Store;
use authz_layer::store::backend::{Kind, Row};
use authz_layer::{BoxError, UserId};

use crate::rows::all;

/// It keeps its data in a store, whose feed it does not pass on.
#[derive(Clone)]
pub struct Own<S> {
    store: S,
    changes: Changes,
    announced: Arc<Mutex<Vec<Row>>>,
}

impl<S: Store> Own<S> {
    /// It announces nothing until it is told to.
    pub fn silent(store: S) -> Self {
        Self {
            store,
            changes: Changes::new(),
            announced: Arc::default(),
        }
    }

    /// Announces each row that differs from the last time.
    pub async fn announce(&self) {
        let mut rows = Vec::new();
        for &kind in [Kind::STRUCTURE, &[Kind::User, Kind::Token]]
            .concat()
            .iter()
        {
            rows.extend(self.store.reader().scan(all(kind)).await.unwrap());
        }
        let old = std::mem::replace(&mut *self.announced.lock().unwrap(), rows.clone());
        let gone = old.iter().filter(|row| !rows.contains(row));
        for row in rows.iter().filter(|row| !old.contains(row)).chain(gone) {
            let id = row.key.as_str();
            match row.kind {
                Kind::Tenant => self.changes.record(RecordId::Tenant(id.into())),
                Kind::Group => self.changes.record(RecordId::Group(id.into())),
                Kind::Role | Kind::Customisation => self.changes.record(RecordId::Role(id.into())),
                Kind::User => self.changes.user(&id.into()),
                Kind::Token => {
                    let token: ApiToken = serde_json::from_str(&row.body).unwrap();
                    self.changes.user(&token.user);
                }
                _ => self.changes.everything(),
            }
        }
    }
}

impl<S: Store> Directory for Own<S> {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        self.store.user(id).await
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        self.store.token(hash).await
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        self.store.structure().await
    }

    async fn records(&self, ids: &[RecordId]) -> Result<Arc<Structure>, BoxError> {
        let mut found = Structure::clone(&*self.store.structure().await?);
        (found.tenants).retain(|tenant| ids.contains(&RecordId::Tenant(tenant.id.clone())));
        (found.groups).retain(|group| ids.contains(&RecordId::Group(group.id.clone())));
        (found.roles).retain(|role| ids.contains(&RecordId::Role(role.id.clone())));
        (found.customisations).retain(|change| ids.contains(&RecordId::Role(change.role.clone())));
        Ok(Arc::new(found))
    }

    fn changes(&self) -> Option<Changes> {
        Some(self.changes.clone())
    }
}
