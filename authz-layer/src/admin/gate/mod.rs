//! Asking core's gate to approve changes, with the transaction's authority and directory.

pub(super) mod change;

use authz_core::admin::{
    Approved, Candidates, Changes, ConnectionRights, Directory, Objection, approve,
};

use self::change::Change;
use crate::admin::rejection::refuse;
use crate::admin::view::{Handle, Versioned, View};
use crate::directory::store::connection::StoredConnection;
use crate::directory::store::provider::StoredProvider;
use crate::directory::store::provisioned::Provisioned;
use crate::directory::store::record::Label;
use crate::directory::{ApiToken, User};
use crate::{BoxFuture, Refusal, TenantId, UserId};

impl<H: Handle> View<H> {
    pub(crate) fn approve(
        &mut self,
        changes: Vec<Change>,
    ) -> BoxFuture<'_, Result<Approved<Vec<Change>>, Refusal>> {
        Box::pin(async move {
            let (authority, engine, now) = (self.authority.clone(), self.engine.clone(), self.now);
            let approval = approve(&authority, changes, &engine, &mut Stored(self), now).await;
            let approved = approval.map_err(|Failure(refusal)| refusal)?;
            let changes = approved.changes().describe();
            if !self.is_application() {
                let limits = self.budgets.of_structure();
                (limits.check(&changes, &engine, approved.engine())).map_err(refuse)?;
            }
            if let Some(grounds) = self.store.grounds() {
                grounds.authority(&authority);
                changes.into_iter().for_each(|it| grounds.change(it));
            }
            Ok(approved)
        })
    }
}

struct Stored<'a, H>(&'a mut View<H>);

struct Failure(Refusal);

impl From<Objection> for Failure {
    fn from(objection: Objection) -> Self {
        Self(refuse(objection))
    }
}

impl<H: Handle> Directory for Stored<'_, H> {
    type Error = Failure;

    async fn user(&mut self, id: &UserId) -> Result<Option<User>, Failure> {
        let found = self.0.get(id.as_str()).await.map_err(Failure)?;
        Ok(found.map(|found| found.record))
    }

    async fn each_user(
        &mut self,
        candidates: Candidates,
        visit: &mut (dyn FnMut(User) -> bool + Send),
    ) -> Result<(), Failure> {
        self.0
            .each_candidate(candidates, visit)
            .await
            .map_err(Failure)
    }

    async fn tokens_minted_by(&mut self, sponsor: &UserId) -> Result<Vec<ApiToken>, Failure> {
        let label = [Label::Minter(sponsor).into()];
        self.0.labelled(&label).await.map_err(Failure)
    }

    async fn connections(
        &mut self,
        tenants: Option<Vec<TenantId>>,
    ) -> Result<Vec<ConnectionRights>, Failure> {
        let label = |id: &TenantId| String::from(Label::Tenant(Some(id)));
        let labels = tenants.map(|all| Vec::from_iter(all.iter().map(label)));
        let (mut all, now) = (Vec::new(), self.0.now);
        let keep = |_, found: Versioned<StoredConnection>| {
            all.push(found.record.rights(now));
            true
        };
        let walk = self.0.walk(labels.as_deref(), None, 16, keep);
        walk.await.map_err(Failure)?;
        let keep = |_, found: Versioned<StoredProvider>| {
            all.push(found.record.rights());
            true
        };
        let walk = self.0.walk(labels.as_deref(), None, 16, keep);
        walk.await.map_err(Failure)?;
        Ok(all)
    }

    async fn is_pushed_by(&mut self, user: &UserId, connection: &str) -> Result<bool, Failure> {
        let own = self.0.owned_by::<Provisioned>(user).await;
        Ok((own.map_err(Failure)?.iter()).any(|record| record.connection == connection))
    }
}
