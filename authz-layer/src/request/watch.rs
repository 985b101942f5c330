//! Deciding a request again for as long as its stream is open.

use std::future::poll_fn;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use authz_core::Admission;
use tokio::time::{Instant, sleep_until, timeout_at};

use super::caller::Caller;
use super::context::Context;
use super::identification::Identification;
use crate::Refusal;
use crate::decision::{DecisionKind, Evaluation};
use crate::rights::Requester;

/// How often to poll what sends no change notification: sessions, resources and the time.
const INTERVAL: Duration = Duration::from_secs(1);

/// What must hold besides the rules.
#[derive(Clone, Copy)]
pub(crate) enum Watcher {
    /// A `Caller` could still be made.
    Caller,
    /// The credential still works, if there was one.
    #[cfg_attr(not(feature = "axum"), expect(dead_code))]
    Stream,
}

impl Caller {
    /// Resolves when the caller no longer satisfies the rules that admitted this request, each in
    /// its own `Authz`, or when that can no longer be determined. Close a WebSocket or stream then.
    /// It also resolves once only `public_resource` admits the caller, since they are then
    /// anonymous.
    ///
    /// It resolves at once on a change that the directory announces, and within a second of any
    /// other: a sign-out, an expiry, a new policy or ACL. `when` conditions keep the values that
    /// they had.
    ///
    /// It loads the resource and the session once a second. What the handler wrote to the session
    /// is saved before the first load; after any later write, call `Session::save`.
    pub fn access_lost(&self) -> impl Future<Output = Refusal> + Send + use<> {
        self.context.clone().access_lost(Watcher::Caller)
    }
}

impl Context {
    pub(crate) async fn access_lost(self, watcher: Watcher) -> Refusal {
        let all = std::iter::successors(Some(self.latest()), |it| it.earlier.as_ref());
        let start = |identification| Box::pin(watch(identification, &self, watcher));
        let mut watches = Vec::from_iter(all.map(start));
        let first = poll_fn(|cx| {
            let mut polled = watches.iter_mut().map(|watch| watch.as_mut().poll(cx));
            polled.find(Poll::is_ready).unwrap_or(Poll::Pending)
        });
        self.with_format(first.await)
    }
}

/// Ends with the first refusal by this `Authz`. `context` is that of whoever asked.
async fn watch(
    identification: &Arc<Identification>,
    context: &Context,
    watcher: Watcher,
) -> Refusal {
    let is_callers = Arc::ptr_eq(identification, context.identification());
    let mut who = identification.who_now().and_then(Result::ok).cloned();
    let was_identified = who.as_ref().is_some_and(|who| who.rights().is_some());
    let until_refused = async {
        loop {
            #[cfg(feature = "sessions")]
            save_session(identification).await?;
            change_or_tick(identification, who.as_ref()).await;
            let began = Instant::now();
            // A layer that asked nothing of the request has no say.
            who = match is_callers || !identification.passed().is_empty() {
                true => Some(decide_again(identification, context).await?),
                false => None,
            };
            match (who.as_ref().filter(|_| is_callers), watcher) {
                (Some(who), Watcher::Caller) => drop(Caller::new(context, who)?),
                (Some(who @ Requester::Anonymous(_)), Watcher::Stream) if was_identified => {
                    return Err(who.unauthenticated());
                }
                _ => {}
            }
            identification.confirm(began);
        }
    };
    let Err::<std::convert::Infallible, _>(refusal) = until_refused.await;
    refusal
}

async fn change_or_tick(identification: &Identification, who: Option<&Requester>) {
    let resolver = identification.authz.resolver();
    let tick = identification.confirmed() + INTERVAL;
    let Some((changes, rights)) = (resolver.changes.as_ref()).zip(who.and_then(Requester::rights))
    else {
        return sleep_until(tick).await;
    };
    loop {
        let announced = changes.announced();
        if resolver.is_outdated(rights)
            || timeout_at(tick, announced).await.is_err()
            || tick <= Instant::now()
        {
            return;
        }
    }
}

async fn decide_again(
    identification: &Identification,
    context: &Context,
) -> Result<Requester, Refusal> {
    let authz = &identification.authz;
    #[cfg(feature = "sessions")]
    if let Some(cookie) = identification.presented.cookie() {
        authz.resolver().timeout.limit(cookie.reload()).await?;
    }
    let (who, decider) = (identification.identify_again().await?, authz.decider());
    for rule in identification.passed() {
        let occasion = (decider.reporter).begin(DecisionKind::Enforced, context.route.as_ref());
        let evaluation = Evaluation::open(decider, &who, rule, occasion).await?;
        let verdict = evaluation.verdict(decider, &who).and_then(|admission| {
            // The resource is still public, but the handler took the caller for more than anybody.
            let was_known = who.rights().is_some() && !evaluation.rule.as_anybody;
            match admission {
                Admission::Anybody if was_known => Err(Refusal::unauthenticated(None)),
                _ => Ok(()),
            }
        });
        verdict.inspect_err(|refusal| evaluation.report(decider, &who, Some(refusal)))?;
    }
    Ok(who)
}

/// Saves the session once. This runs before the wait, because a late save could undo a sign-out.
#[cfg(feature = "sessions")]
async fn save_session(identification: &Identification) -> Result<(), Refusal> {
    let Some(cookie) = identification.presented.cookie() else {
        return Ok(());
    };
    let timeout = identification.authz.resolver().timeout;
    timeout.limit(cookie.save_once()).await
}
