//! Deciding a rule, and only then calling the service behind it.

use std::fmt;
use std::pin::Pin;
use std::task::{self, Poll, ready};

use http::{HeaderValue, Request, Response};
use pin_project_lite::pin_project;
use tower_service::Service;

use super::body::ResponseBody;
use crate::decision::Stage;
use crate::request::{Context, InFlight};
use crate::rule::RuleInstance;
use crate::{BoxFuture, Caller, DecisionKind, Refusal};

type Verdict = Result<Option<Caller>, Refusal>;

/// A layer's decision on one request.
pub(crate) enum Gate {
    Decided(Verdict),
    /// It waits for the caller or the resource.
    Pending(BoxFuture<'static, Verdict>),
}

impl Gate {
    /// `rule` is `None` if the service is public.
    #[inline]
    pub(crate) fn new(context: &Context, rule: Option<&RuleInstance>, stage: Stage) -> Self {
        let Some(rule) = rule else {
            return Self::Decided(Ok(None));
        };
        match context.identification().who_now() {
            Some(who) if rule.is_plain() => {
                let occasion = context.begin(DecisionKind::Enforced);
                let verdict = context.decide_for(who, rule.text, stage, &occasion);
                Self::Decided(verdict.map(|()| admitted(context, stage)))
            }
            _ => Self::Pending(Box::pin(decide(context.clone(), rule.clone(), stage))),
        }
    }
}

impl<S: Service<Request<B>> + Clone, B> ResponseFuture<S, B> {
    /// Calls `inner`, which must be ready, unless the gate refuses the caller. If a refusal is to be
    /// a gRPC status, `grpc` is its content type.
    #[inline(always)]
    pub(crate) fn new(
        inner: &mut S,
        request: Request<B>,
        gate: Gate,
        grpc: Option<HeaderValue>,
        in_flight: InFlight,
    ) -> Self {
        let state = match gate {
            Gate::Decided(verdict) => State::after(verdict, inner, request),
            Gate::Pending(verdict) => {
                // The clone is not the service that was polled ready.
                let clone = inner.clone();
                let call = Some(Box::new((std::mem::replace(inner, clone), request)));
                State::Deciding { verdict, call }
            }
        };
        Self {
            state,
            grpc,
            in_flight,
        }
    }
}

async fn decide(context: Context, rule: RuleInstance, stage: Stage) -> Verdict {
    context.decide_instance(rule, stage).await?;
    Ok(admitted(&context, stage))
}

/// The caller who has just passed. Screening admits nobody.
#[inline]
fn admitted(context: &Context, stage: Stage) -> Option<Caller> {
    let who = (context.identification().who_now()).filter(|_| stage == Stage::Full)?;
    Caller::new(context, who.ok()?).ok()
}

pin_project! {
    /// The future of a [`RequireService`](super::RequireService).
    pub struct ResponseFuture<S, B>
    where
        S: Service<Request<B>>,
    {
        #[pin]
        state: State<S, B>,
        grpc: Option<HeaderValue>,
        in_flight: InFlight,
    }
}

pin_project! {
    #[project = Step]
    enum State<S, B>
    where
        S: Service<Request<B>>,
    {
        // Boxed, since most requests never wait, and each of them moves this future.
        Deciding { verdict: BoxFuture<'static, Verdict>, call: Option<Box<(S, Request<B>)>> },
        Calling { #[pin] response: S::Future },
        Refused { refusal: Refusal },
    }
}

impl<S: Service<Request<B>>, B> State<S, B> {
    #[inline(always)]
    fn after(verdict: Verdict, inner: &mut S, mut request: Request<B>) -> Self {
        match verdict {
            Ok(caller) => {
                match caller {
                    Some(caller) => request.extensions_mut().insert(caller),
                    None => request.extensions_mut().remove(),
                };
                let response = inner.call(request);
                Self::Calling { response }
            }
            Err(refusal) => Self::Refused { refusal },
        }
    }
}

impl<S, B, ResBody> Future for ResponseFuture<S, B>
where
    S: Service<Request<B>, Response = Response<ResBody>>,
{
    type Output = Result<Response<ResponseBody<ResBody>>, S::Error>;

    fn poll(self: Pin<&mut Self>, cx: &mut task::Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let mut state = this.state;
        loop {
            match state.as_mut().project() {
                Step::Deciding { verdict, call } => {
                    let verdict = ready!(verdict.as_mut().poll(cx));
                    let Some((mut inner, request)) = call.take().map(|call| *call) else {
                        return Poll::Pending;
                    };
                    state.set(State::after(verdict, &mut inner, request));
                }
                Step::Calling { response } => {
                    let response = ready!(response.poll(cx))?;
                    return Poll::Ready(Ok(response.map(ResponseBody::passed)));
                }
                Step::Refused { refusal } => {
                    return Poll::Ready(Ok(match this.grpc.clone() {
                        Some(kind) => refusal.clone().into_grpc(kind).map(ResponseBody::from),
                        None => refusal.clone().into_http(),
                    }));
                }
            }
        }
    }
}

impl<S: Service<Request<B>>, B> fmt::Debug for ResponseFuture<S, B> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ResponseFuture").finish_non_exhaustive()
    }
}
