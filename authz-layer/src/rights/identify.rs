//! From a request's credential to who is calling.

use std::sync::Arc;
use std::time::Duration;

use super::Resolver;
use super::cache::CacheKey;
use super::entry::CachedCaller;
use super::load::{Lookup, UNKNOWN_TOKEN};
use super::requester::{Requester, Rights};
use crate::credential::identity::Verified;
use crate::credential::presented::{Carrier, Presented, Token};
use crate::digest::digest;
use crate::{AuthError, Credential, Identity, Refusal, Timestamp};

/// How long a request waits for another's load of the same caller, before it makes its own.
const LONGEST_WAIT: Duration = Duration::from_secs(2);

impl Resolver {
    /// The caller, if their token is cached and the entry is current.
    #[inline(always)]
    pub(crate) fn recognise(&self, presented: &Presented) -> Option<Requester> {
        let Carrier::Token(token) = &presented.carrier else {
            return None;
        };
        let cached = self.caches.token(self.caches.key(token.bytes()))?;
        let is_ours = presented.request.is_none() || cached.loaded.token_id.is_some();
        if !is_ours || presented.is_cross_origin {
            return None;
        }
        let rights = self.if_current(cached)?;
        self.note_activity(&rights);
        Some(Requester::Identified(rights, None))
    }

    #[inline]
    fn note_activity(&self, rights: &Rights) {
        if let Some(activity) = &self.activity {
            let who = || (&rights.user.id, rights.token_id.as_deref());
            activity.note(&rights.entry().noted, who);
        }
    }

    pub(crate) async fn identify(&self, presented: &Presented) -> Result<Requester, Refusal> {
        let who = self.timeout.limit(async {
            match &presented.carrier {
                Carrier::Ambiguous => Err(Refusal::ambiguous()),
                Carrier::TooLong => Ok(Requester::Anonymous(Some("the token is too long".into()))),
                Carrier::Token(token) => {
                    Requester::settle(Box::pin(self.by_token(token, presented)).await)
                }
                Carrier::Ambient { .. } => self.by_ambient(presented).await,
            }
        });
        match who.await? {
            Requester::Identified(..) if presented.is_cross_origin => Err(Refusal::cross_origin()),
            who => {
                who.rights().inspect(|rights| self.note_activity(rights));
                Ok(who)
            }
        }
    }

    /// A user in person, with no request.
    pub(crate) async fn identify_user(&self, user: &str) -> Result<Requester, Refusal> {
        let work = async {
            let rights = self.in_person(user).await;
            Requester::settle(rights.map(|rights| Requester::Identified(rights, None)))
        };
        self.timeout.limit(work).await
    }

    async fn by_ambient(&self, presented: &Presented) -> Result<Requester, Refusal> {
        if presented.request.is_some()
            && let Some(outcome) = Box::pin(self.by_authenticator(None, presented))
                .await
                .transpose()
        {
            return Requester::settle(outcome);
        }
        #[cfg(feature = "sessions")]
        if let Some(cookie) = presented.cookie()
            && let Some(session) = cookie.session()?
        {
            return Requester::settle(self.by_session(session).await);
        }
        Ok(Requester::Anonymous(None))
    }

    #[cfg(feature = "sessions")]
    async fn by_session(&self, session: &tower_sessions::Session) -> Result<Requester, AuthError> {
        let Some(signed_in) = crate::credential::session::SignedIn::read(session).await? else {
            return Ok(Requester::Anonymous(None));
        };
        let mut rights = self.in_person(&signed_in.user).await?;
        if rights.credentials_ended.map(Timestamp::unix_micros) != signed_in.ended {
            return Err(AuthError::invalid(super::load::ENDED));
        }
        let has_expired = |end| end <= self.clock.now();
        if rights.user.ended_sessions.contains(signed_in.stamp)
            || signed_in.expires.is_some_and(has_expired)
        {
            return Err(AuthError::invalid(super::load::SESSION_ENDED));
        }
        rights.session = Some(signed_in.stamp);
        Ok(Requester::Identified(
            rights,
            Some(signed_in.into_sign_in()),
        ))
    }

    async fn by_token(&self, token: &Token, presented: &Presented) -> Result<Requester, AuthError> {
        let text = (token.text().filter(|text| !text.is_empty()))
            .ok_or(AuthError::invalid("the token is empty, or is not ASCII"))?;
        let (format, bytes) = (&self.credentials.token_format, token.bytes());
        let identified = |rights| Requester::Identified(rights, None);
        if format.is_well_formed(text) {
            return self.by_api_token(bytes).await.map(identified);
        }
        let mut prefixes = self.credentials.imported_prefixes.iter();
        if prefixes.any(|prefix| text.starts_with(prefix)) {
            match self.by_api_token(bytes).await {
                Err(AuthError::Invalid(flaw)) if flaw == UNKNOWN_TOKEN => {}
                outcome => return outcome.map(identified),
            }
        }
        if let Some(who) = self.by_authenticator(Some(text), presented).await? {
            return Ok(who);
        }
        // It may be a real API token with a typo, which must not be sent to a provider.
        if format.has_prefix(text) {
            return Err(AuthError::invalid("the API token is malformed"));
        }
        self.by_foreign_token(text).await.map(identified)
    }

    async fn by_api_token(&self, token: &[u8]) -> Result<Rights, AuthError> {
        let key = self.caches.key(token);
        let cached = || (self.caches.token(key)).filter(|it| it.loaded.token_id.is_some());
        let load = |old: Option<Arc<CachedCaller>>| async move {
            let hash = digest(token);
            let rights = (self.resolve(Lookup::ApiToken(&hash), old.as_deref(), token)).await?;
            self.caches.keep_token(key, rights.entry());
            Ok(rights)
        };
        self.cached_or(key, cached, load).await
    }

    /// For an identity provider's token.
    async fn by_foreign_token(&self, text: &str) -> Result<Rights, AuthError> {
        let token = text.as_bytes();
        let key = self.caches.key(token);
        let cached = || (self.caches.token(key)).filter(|it| it.loaded.token_id.is_none());
        let old = cached().map(|old| old.loaded.verified.clone());
        // Before any waiting for another's load, which would add to the provider's own timeout.
        let (verified, is_new) = match old.filter(|old| old.validity().holds(&self.clock)) {
            Some(old) => (old, false),
            None => {
                let verified = self.credentials.by_provider(text, self.clock.now());
                (Arc::new(verified.await?), true)
            }
        };
        let load = |old: Option<Arc<CachedCaller>>| async move {
            let rights = match is_new {
                true => self.by_provider(&verified, token).await?,
                false => (self.resolve(Lookup::Verified(&verified), old.as_deref(), token)).await?,
            };
            self.caches.keep_token(key, rights.entry());
            Ok(rights)
        };
        self.cached_or(key, cached, load).await
    }

    /// Returns the rights that `cached` finds, if they are current. Otherwise calls `load` with the
    /// stale entry, if any, and `load` caches a new one.
    async fn cached_or<F: Future<Output = Result<Rights, AuthError>>>(
        &self,
        key: CacheKey<'_>,
        cached: impl Fn() -> Option<Arc<CachedCaller>>,
        load: impl FnOnce(Option<Arc<CachedCaller>>) -> F,
    ) -> Result<Rights, AuthError> {
        let current = || self.if_current(cached()?);
        if let Some(rights) = current() {
            return Ok(rights);
        }
        let limit = LONGEST_WAIT.min(self.timeout.0 / 2);
        let _loading = match &self.changes {
            Some(_) => {
                // Reading a large structure may take longer than anybody waits for a load.
                let structure = Box::pin(self.snapshots.current());
                structure.await.map_err(AuthError::Unavailable)?;
                self.in_flight.begin_or_wait(key.hash, limit).await
            }
            None => None,
        };
        match current() {
            Some(rights) => Ok(rights),
            None => Box::pin(load(cached())).await,
        }
    }

    /// For a token that the provider has just vouched for.
    async fn by_provider(
        &self,
        verified: &Arc<Verified>,
        token: &[u8],
    ) -> Result<Rights, AuthError> {
        let resolve = || self.resolve(Lookup::Verified(verified), None, token);
        // First, so that a token which the directory voids writes nothing.
        let rights = resolve().await?;

        let identity = &verified.identity;
        if let Some(claims) = identity.claims.as_ref().filter(|_| verified.sync_groups) {
            let stated = identity.issued.unwrap_or_else(|| self.clock.now());
            let changed = self.group_sync.sync(&identity.user, claims, stated);
            if changed.await.map_err(AuthError::unavailable)? {
                return resolve().await;
            }
        }
        Ok(rights)
    }

    async fn by_authenticator(
        &self,
        token: Option<&str>,
        presented: &Presented,
    ) -> Result<Option<Requester>, AuthError> {
        let Some(mut identity) = self.credentials.by_authenticator(token, presented).await? else {
            return Ok(None);
        };
        let sign_in = identity.sign_in.take();
        Ok(Some(Requester::Identified(
            self.by_identity(identity).await?,
            sign_in,
        )))
    }

    /// The rights of a user in person. Whether a session outlived `credentials_ended` is left to
    /// the caller.
    pub(crate) async fn in_person(&self, user: &str) -> Result<Rights, AuthError> {
        if let Some(cached) = self
            .entry_in_person(user)
            .and_then(|it| self.if_current(it))
        {
            return Ok(cached);
        }
        let identity = Identity {
            issued: Some(Timestamp::MAX),
            ..Identity::new(user, Credential::session())
        };
        Box::pin(self.by_identity(identity)).await
    }

    /// What [`in_person`](Self::in_person) would return, if it is cached. Do not hold the result
    /// for long.
    #[inline(always)]
    pub(crate) fn cached_in_person(&self, user: &str) -> Option<Requester> {
        let entry = self.entry_in_person(user)?;
        let rights = Rights::join(self.snapshot_for(&entry)?, entry)?;
        Some(Requester::Identified(rights, None))
    }

    #[inline]
    fn entry_in_person(&self, user: &str) -> Option<Arc<CachedCaller>> {
        let cached = self.caches.user(self.caches.key(user.as_bytes()));
        cached.filter(|cached| cached.freshness.is_in_person)
    }

    pub(crate) async fn by_identity(&self, identity: Identity) -> Result<Rights, AuthError> {
        let (identity, id) = (&identity, identity.user.as_str());
        let key = self.caches.key(id.as_bytes());
        let is_same = |cached: &Arc<CachedCaller>| cached.loaded.verified.identity == *identity;
        let load = |old: Option<Arc<CachedCaller>>| async move {
            let verified = Arc::new(Verified::from(identity.clone()));
            let known = old.as_deref();
            let rights = self
                .resolve(Lookup::Verified(&verified), known, id.as_bytes())
                .await?;
            self.caches.keep_user(key, rights.entry());
            Ok(rights)
        };
        let cached = || self.caches.user(key).filter(is_same);
        self.cached_or(key, cached, load).await
    }
}
