//! Opening a view or a transaction, and finding out with what authority.

use std::sync::Arc;

use authz_core::admin::{Actor, Authority, Grounds};

use super::{Handle, Transaction, View};
use crate::admin::batch::OpenBatch;
use crate::admin::context::{Context, Services};
use crate::directory::store::backend::{Kind, Reader};
use crate::directory::store::record::Settings;
use crate::directory::{ApiToken, User};
use crate::rights::{ENDED, Requester, Rights, SESSION_ENDED, active_user};
use crate::{AuthError, Refusal};

impl Context {
    /// Brings the structure and the caller up to date. This may read the store, so it comes before
    /// a transaction begins.
    pub(crate) async fn current_caller(&self) -> Result<Option<Arc<Rights>>, Refusal> {
        if let Some(batch) = &self.batch {
            return Ok(batch.caller.clone());
        }
        let Some(caller) = &self.caller else {
            // Many calls at once then share one read of the structure, if it needs one.
            let current = self.services.snapshots.current().await;
            return current.map(|_| None).map_err(Refusal::unavailable);
        };
        match caller.current().await? {
            Requester::Identified(rights, _) => Ok(Some(Arc::new(rights))),
            anonymous @ Requester::Anonymous(_) => Err(anonymous.unauthenticated()),
        }
    }

    pub(crate) async fn read(&self) -> Result<View<Box<dyn Reader + '_>>, Refusal> {
        let caller = self.current_caller().await?;
        let mut store = self.store()?.reader();
        // Any read has the store announce what other processes have done to the structure.
        (store.get(Kind::Settings, Settings::KEY).await).map_err(Refusal::unavailable)?;
        self.view(store, caller).await
    }

    pub(crate) async fn begin(&self) -> Result<Transaction, Refusal> {
        let caller = self.current_caller().await?;
        let mut tx = self.begin_for(caller).await?;
        if let Some(key) = self.key.as_ref().filter(|_| !self.is_dry_run) {
            tx.check_unspent(key).await?;
            tx.key = Some(key.clone());
        }
        Ok(tx)
    }

    pub(crate) async fn begin_for(
        &self,
        caller: Option<Arc<Rights>>,
    ) -> Result<Transaction, Refusal> {
        let tries = self.tries.as_ref();
        let tries = tries.ok_or_else(|| Refusal::wiring("a change begins only inside `write`"))?;
        // A batch keeps all others waiting, and so must wait behind none of them.
        let mut client = self.client.clone().filter(|_| self.batch.is_none());
        let engine = self.services.snapshots.engine();
        if let Some(tenant) = client.as_mut().and_then(|it| it.tenant.as_mut()) {
            // Or a customer would get more lanes by creating tenants.
            *tenant = engine.payer(tenant).clone();
        }
        let passes = (self.services.lanes).enter(client, engine.policy().has_organizations());
        drop(engine);
        // The engine is taken after the try has begun, so that it is no older.
        let mut tx = (self.view(tries.begin(self.store()?, passes).await?, caller)).await?;
        tx.store.grounds = Some(Grounds::new(tx.engine.clone()));
        Ok(tx)
    }

    /// The same context, whose transactions are steps of one batch.
    pub(crate) async fn begin_batch(&self) -> Result<(Self, Arc<OpenBatch>), Refusal> {
        if self.batch.is_some() {
            return Err(Refusal::wiring("a batch cannot begin another batch"));
        }
        let caller = self.current_caller().await?;
        let store = self.store()?.begin().await.map_err(Refusal::unavailable)?;
        let tx = self.view(store, caller).await?;
        let open = OpenBatch::new(tx.store, tx.engine, tx.caller);
        let services = Services {
            store: Some(open.store()),
            ..Services::clone(&self.services)
        };
        let mut cx = self.clone();
        (cx.services, cx.batch) = (Arc::new(services), Some(open.clone()));
        Ok((cx, open))
    }

    async fn view<H: Handle>(
        &self,
        mut store: H,
        caller: Option<Arc<Rights>>,
    ) -> Result<View<H>, Refusal> {
        let mut engine = match &self.batch {
            Some(batch) => batch.engine(),
            None => (self.services.snapshots.current_in(store.reader()).await)
                .map_err(Refusal::unavailable)?,
        };
        let edits = (self.rehearsal.as_ref()).map_or(Ok(Vec::new()), |it| it.edits())?;
        // A copy would count the budgets' use for itself, and each preview would do so again.
        if !edits.is_empty() {
            engine = engine.updated(edits);
        }
        let mut view = View {
            store,
            engine,
            authority: Authority::Application,
            caller: caller.clone(),
            now: self.services.clock.now(),
            is_dry_run: self.is_dry_run,
            budgets: self.services.budgets,
            rehearsal: self.rehearsal.clone(),
            key: None,
        };
        if let Some(caller) = caller {
            view.authority = view.reread(&caller).await?;
        }
        Ok(view)
    }
}

impl<H: Handle> View<H> {
    /// The caller may have been demoted, archived or revoked since their request began.
    async fn reread(&mut self, caller: &Rights) -> Result<Authority, Refusal> {
        let void = |flaw: &'static str| Err(Refusal::unauthenticated(Some(flaw.into())));
        let identity = &caller.verified.identity;
        let stored = self.get::<User>(identity.user.as_str()).await?;
        let user = match active_user(
            identity,
            stored.map(|stored| stored.record),
            self.engine.policy(),
        ) {
            Ok(user) if user.credentials_ended == caller.credentials_ended => user,
            Ok(_) => return void(ENDED),
            Err(AuthError::Invalid(flaw)) => return Err(Refusal::unauthenticated(Some(flaw))),
            Err(AuthError::Unavailable(error)) => return Err(Refusal::unavailable(error)),
        };
        if caller
            .session
            .is_some_and(|own| user.ended_sessions.contains(own))
        {
            return void(SESSION_ENDED);
        }
        if identity.expires.is_some_and(|end| end <= self.now) {
            return void("it has expired");
        }
        let (claims, credential) = (identity.claims.clone(), caller.subject.credential().clone());
        let actor = Actor::new(&self.engine, user, claims, credential, self.now);
        let Some(id) = &caller.token_id else {
            return Ok(Authority::of(actor.until(identity.expires), None));
        };
        match self.get::<ApiToken>(id).await?.map(|token| token.record) {
            Some(token) if token.works_at(self.now) => {
                Ok(Authority::of(actor.using(&token), token.minted_by))
            }
            _ => void("the API token has ended"),
        }
    }
}
