//! What a provider has published, kept fresh.
//!
//! One task does all the fetching, in rounds. Requests only ask for a round and wait for it, so
//! there is never more than one, and a request that is cancelled leaves nothing half done.

use std::sync::Arc;
use std::time::Duration;

use arc_swap::ArcSwapOption;
use http::Uri;
use tokio::sync::watch;
use tokio::task::JoinSet;
use tokio::time::timeout;

use super::client::{Client, shortened};
use super::discovery::{Discovery, Endpoints};
use super::options::Timing;
use crate::clock::Clock;
use crate::credential::identity::Lease;
use crate::credential::jwt::keys::{self, Key};
use crate::{AuthError, Timestamp};

/// The least pause before a failed round is tried again unasked.
const MIN_RETRY: Duration = Duration::from_secs(1);

pub(super) struct Provider {
    discovery: Discovery,
    pub(super) client: Client,
    pub(super) timing: Timing,
    pub(super) clock: Clock,
    published: ArcSwapOption<Published>,
    status: watch::Sender<Status>,
}

/// The result of the last round that succeeded.
pub(super) struct Published {
    pub(super) keys: Vec<Arc<Key>>,
    endpoints: Endpoints,
    good_until: Timestamp,
}

struct Status {
    /// A round is wanted or under way.
    busy: bool,
    rounds: u64,
    /// When the last round ended.
    ended: Timestamp,
    outcome: Result<(), String>,
}

impl Provider {
    pub(super) fn new(discovery: Discovery, client: Client, timing: Timing, clock: Clock) -> Self {
        let status = Status {
            busy: true,
            rounds: 0,
            ended: clock.now(),
            outcome: Ok(()),
        };
        Self {
            discovery,
            client,
            timing,
            clock,
            published: ArcSwapOption::empty(),
            status: watch::Sender::new(status),
        }
    }

    pub(super) fn has_work(&self) -> bool {
        self.discovery.discovers() || self.discovery.configured.key_set.is_some()
    }

    /// `None` before the first answer, and once the last is too old.
    pub(super) fn published(&self) -> Option<Arc<Published>> {
        let published = self.published.load_full();
        published.filter(|published| self.clock.now() < published.good_until)
    }

    /// Unlike keys, endpoints are never too old.
    pub(super) async fn endpoints(&self) -> Result<Endpoints, AuthError> {
        if !self.discovery.discovers() {
            return Ok(self.discovery.configured.clone());
        }
        let discovered = || Some(self.published.load().as_ref()?.endpoints.clone());
        if discovered().is_none() {
            self.refresh().await?;
        }
        discovered().ok_or_else(|| self.unavailable("it has not been discovered yet"))
    }

    pub(super) async fn introspection_endpoint(&self) -> Result<Uri, AuthError> {
        let endpoint = match self.discovery.configured.introspection.clone() {
            None => self.endpoints().await?.introspection,
            configured => configured,
        };
        endpoint.ok_or_else(|| self.unavailable("it has no introspection endpoint"))
    }

    pub(super) fn unavailable(&self, why: impl std::fmt::Display) -> AuthError {
        AuthError::unavailable(format!("issuer {:?}: {why}", self.discovery.issuer))
    }

    pub(super) async fn first_round(&self) -> Result<(), String> {
        self.round_after(0).await?;
        match self.published.load().as_deref() {
            Some(Published {
                keys, endpoints, ..
            }) if keys.is_empty()
                && endpoints.key_set.is_some()
                && endpoints.introspection.is_none() =>
            {
                Err(keys::no_usable_key())
            }
            _ => Ok(()),
        }
    }

    /// Joins the round under way, or asks for one. Within the cool-down the last round stands.
    pub(super) async fn refresh(&self) -> Result<(), AuthError> {
        let (now, mut seen) = (self.clock.now(), 0);
        self.status.send_if_modified(|status| {
            // A clock that was set back must not prolong the cool-down.
            let pause = self.timing.cool_down;
            let cooling = status.ended - pause < now && now < status.ended + pause;
            let starts = !status.busy && !cooling;
            status.busy |= starts;
            seen = status.rounds.saturating_sub(u64::from(!status.busy));
            starts
        });
        let late = |_| Err(format!("no answer within {:?}", self.timing.timeout));
        let outcome = timeout(self.timing.timeout, self.round_after(seen)).await;
        (outcome.unwrap_or_else(late)).map_err(|why| self.unavailable(why))
    }

    /// The latest outcome, once more than `seen` rounds have ended.
    async fn round_after(&self, seen: u64) -> Result<(), String> {
        let mut updates = self.status.subscribe();
        let status = updates.wait_for(|status| status.rounds > seen).await;
        status.map_err(|error| error.to_string())?.outcome.clone()
    }

    /// Runs until it is aborted.
    pub(super) async fn keep_fresh(self: Arc<Self>) {
        let mut updates = self.status.subscribe();
        let first_retry = self.timing.cool_down.max(MIN_RETRY);
        let (mut retry, mut asked) = (first_retry, false);
        // Requests must not be able to put off the scheduled round, which also rediscovers.
        let mut due = tokio::time::Instant::now();
        loop {
            let outcome = self.round_in_task(!asked).await;
            let pause = match &outcome {
                Ok(()) => {
                    retry = first_retry;
                    self.timing.refresh_every
                }
                Err(error) => {
                    let issuer = &self.discovery.issuer;
                    tracing::warn!(issuer, error, "cannot refresh from the identity provider");
                    let doubled = retry.saturating_mul(2);
                    std::mem::replace(&mut retry, doubled).min(self.timing.refresh_every)
                }
            };
            let next = tokio::time::sleep(pause).deadline();
            due = if asked { due.min(next) } else { next };
            self.status.send_modify(|status| {
                *status = Status {
                    busy: false,
                    rounds: status.rounds + 1,
                    ended: self.clock.now(),
                    outcome,
                };
            });
            let wanted = async { drop(updates.wait_for(|status| status.busy).await) };
            asked = match self.timing.on_demand {
                true => {
                    wanted.await;
                    true
                }
                false => tokio::time::timeout_at(due, wanted).await.is_ok(),
            };
            self.status.send_modify(|status| status.busy = true);
        }
    }

    /// In a task of its own, so that a panic in the application's HTTP client fails one round only.
    async fn round_in_task(self: &Arc<Self>, rediscover: bool) -> Result<(), String> {
        let (provider, mut task) = (self.clone(), JoinSet::new());
        task.spawn(async move { provider.round(rediscover).await });
        let outcome = task.join_next().await.and_then(Result::ok);
        outcome.unwrap_or_else(|| Err("the HTTP client panicked".to_owned()))
    }

    async fn round(&self, rediscover: bool) -> Result<(), String> {
        let before = self.published.load_full();
        let endpoints = match &before {
            None => (self.discovery.endpoints(&self.client).await).map_err(|it| it.detail)?,
            Some(published) if !rediscover => published.endpoints.clone(),
            // Keys can be withdrawn even while discovery is broken.
            Some(published) => {
                (self.discovery.endpoints(&self.client).await).unwrap_or_else(|error| {
                    let issuer = &self.discovery.issuer;
                    tracing::warn!(
                        issuer,
                        error = error.detail,
                        "keeping the endpoints discovered earlier"
                    );
                    published.endpoints.clone()
                })
            }
        };
        let fetched = match &endpoints.key_set {
            Some(url) => {
                let json = self.client.get(url).await.map_err(|why| why.to_string())?;
                keys::read_set(&json).map_err(|why| shortened(format!("{url}: {why}")))?
            }
            None => Vec::new(),
        };
        let good_until = self.clock.now() + self.timing.max_key_age;
        let old = before.as_ref().map_or(&[][..], |published| &published.keys);
        self.published.store(Some(Arc::new(Published {
            keys: carry_over_leases(old, fetched, good_until),
            endpoints,
            good_until,
        })));
        Ok(())
    }
}

/// A key that is still published keeps its lease, and so its cached tokens. The others lose both.
fn carry_over_leases(old: &[Arc<Key>], fetched: Vec<Key>, until: Timestamp) -> Vec<Arc<Key>> {
    for key in old {
        match &key.lease {
            Some(lease) if fetched.iter().any(|new| new.jwk == key.jwk) => lease.renew(until),
            Some(lease) => lease.withdraw(),
            None => {}
        }
    }
    let keep_or_lease = |mut new: Key| {
        let kept = old.iter().find(|key| key.jwk == new.jwk).cloned();
        kept.unwrap_or_else(|| {
            new.lease = Some(Lease::until(until));
            Arc::new(new)
        })
    };
    fetched.into_iter().map(keep_or_lease).collect()
}
