//! What one call of administration works with, and for whom.

use std::fmt;
use std::sync::Arc;

use authz_core::admin::Objection;
use tokio::sync::Notify;

use super::batch::OpenBatch;
use super::budgets::Budgets;
use super::hooks::Hooks;
use super::idempotency::{RecentSecrets, RequestKey};
use super::rehearsal::DryRunWrites;
use super::tries::{Client, Lanes, Once, Tries};
use crate::clock::Clock;
use crate::directory::Loader;
use crate::directory::store::activity::ActivityLog;
use crate::directory::store::backend::{Backend, Kind};
use crate::directory::store::record;
use crate::refusal::Rejection;
use crate::rights::{Requester, Rights, Snapshots};
use crate::timeout::Timeout;
use crate::{BoxFuture, Policy, Refusal, TokenFormat};

#[derive(Clone)]
pub(crate) struct Context {
    pub(crate) services: Arc<Services>,
    /// There is none if the application calls.
    pub(crate) caller: Option<Arc<dyn Administrator>>,
    pub(crate) batch: Option<Arc<OpenBatch>>,
    pub(crate) is_dry_run: bool,
    /// Only in the dry runs of a preview.
    pub(crate) rehearsal: Option<Arc<DryRunWrites>>,
    pub(crate) key: Option<RequestKey>,
    /// In whose lanes its changes queue. There is none if the application calls.
    pub(crate) client: Option<Client>,
    /// Only inside [`write`](Self::write).
    pub(crate) tries: Option<Arc<Tries>>,
}

/// What all calls share.
#[derive(Clone)]
pub(crate) struct Services {
    pub(crate) store: Option<Arc<dyn Backend>>,
    pub(crate) activity: Option<Arc<ActivityLog>>,
    pub(crate) snapshots: Arc<Snapshots>,
    pub(crate) loader: Loader,
    #[cfg(feature = "jwt")]
    pub(crate) issuers: crate::credential::jwt::Registry,
    pub(crate) token_format: TokenFormat,
    pub(crate) budgets: Budgets,
    pub(crate) hooks: Hooks,
    pub(crate) wakers: Arc<Wakers>,
    pub(crate) lanes: Lanes,
    pub(crate) secrets: RecentSecrets,
    pub(crate) clock: Clock,
    pub(crate) timeout: Timeout,
}

/// Tell the work that goes on in the background that there may be more.
#[derive(Default)]
pub(crate) struct Wakers {
    pub(crate) sweeps: Notify,
    pub(crate) removals: Notify,
}

/// The caller of a request, as far as administration needs them.
pub(crate) trait Administrator: fmt::Debug + Send + Sync {
    /// Their rights when the request began.
    fn rights(&self) -> &Rights;

    /// Who their credential shows now.
    fn current(&self) -> BoxFuture<'_, Result<Requester, Refusal>>;

    /// Gives a refusal the format of their request.
    fn with_format(&self, refusal: Refusal) -> Refusal;
}

impl Context {
    /// For the application itself.
    pub(crate) fn new(services: Arc<Services>) -> Self {
        Self {
            services,
            caller: None,
            batch: None,
            is_dry_run: false,
            rehearsal: None,
            key: None,
            client: None,
            tries: None,
        }
    }

    /// Gives `work` the timeout, and its refusal the format of the caller's request.
    pub(crate) fn run<T>(
        &self,
        work: impl Future<Output = Result<T, Refusal>>,
    ) -> impl Future<Output = Result<T, Refusal>> {
        // Unboxed, these futures are so large that a handler with many calls overflows its stack
        // in a debug build.
        let work = Box::pin(work);
        async move {
            let outcome = self.services.timeout.limit(work).await;
            outcome.map_err(|refusal| {
                tracing::debug!(reason = refusal.to_string(), "administration refused");
                match &self.caller {
                    Some(caller) => caller.with_format(refusal),
                    None => refusal,
                }
            })
        }
    }

    /// As [`run`](Self::run), for work that may change something. It is done again until its answer
    /// rests on one state of the directory, so it must have no other effect than its commit.
    pub(crate) async fn write<T, F: Future<Output = Result<T, Refusal>>>(
        &self,
        work: impl FnOnce(Self) -> F + Clone,
    ) -> Result<T, Refusal> {
        self.run(async move {
            let tries = Arc::new(Tries::default());
            loop {
                let mut cx = self.clone();
                cx.tries = Some(tries.clone());
                let outcome = Box::pin(work.clone()(cx)).await;
                let has_failed = (outcome.as_ref()).is_err_and(|it| it.status().is_server_error());
                if has_failed || tries.finish_try().await? {
                    if let Some(rehearsal) = self.rehearsal.as_ref().filter(|_| outcome.is_ok()) {
                        rehearsal.add(tries.take_dry_run_writes());
                    }
                    return outcome;
                }
            }
        })
        .await
    }

    /// Applies an edit that cannot be repeated to a value that is read from this record.
    pub(crate) fn edit_once<V: Clone + PartialEq>(
        &self,
        edit: &Once<V, impl FnOnce(&mut V)>,
        (kind, id): (Kind, &str),
        value: &mut V,
    ) -> Result<(), Objection> {
        // A batch holds every row.
        let tries = self.tries.as_deref().filter(|_| self.batch.is_none());
        let tries = tries.map(|tries| (tries, self.is_dry_run));
        edit.apply(tries, (kind, record::key(id)), value)
    }

    pub(crate) fn store(&self) -> Result<&dyn Backend, Refusal> {
        let fix = "administration needs a store: call `store` on the `Authz` builder";
        (self.services.store.as_deref()).ok_or_else(|| Refusal::wiring(fix))
    }

    pub(crate) fn policy(&self) -> Policy {
        self.services.snapshots.engine().policy().clone()
    }

    /// Whether people sign in at an issuer, given that it exists.
    #[cfg_attr(not(feature = "login"), expect(unused_variables))]
    pub(crate) fn signs_in_at(&self, issuer: &str) -> bool {
        #[cfg(feature = "login")]
        return self.services.issuers.signs_in_at(issuer);
        #[cfg(not(feature = "login"))]
        false
    }

    pub(crate) fn require_application(&self) -> Result<(), Refusal> {
        let why = "only the application may do this";
        match self.caller {
            Some(_) => Err(Rejection::forbidden(why, true).because("application_only")),
            None => Ok(()),
        }
    }
}
