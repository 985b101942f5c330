//! The rights of recent callers, and whether they are still good.
//!
//! Only valid credentials are cached, so invalid ones can neither grow a cache nor evict anybody.

use std::hash::BuildHasher;
use std::sync::Arc;

use arc_swap::Guard;
use authz_core::Weigh;
use constant_time_eq::constant_time_eq;
use foldhash::fast::RandomState;
use quick_cache::Weighter;
use quick_cache::sync::{Cache, DefaultLifecycle};

use super::Resolver;
use super::entry::CachedCaller;
use super::requester::Rights;
use super::snapshot::Snapshot;
use crate::clock::Uptime;

/// Entries are found by a fast hash, since a digest would be a quarter of a request's cost. That
/// hash proves nothing: each hit is compared with the whole key.
pub(crate) struct Caches {
    tokens: RightsCache,
    /// Sessions, and what the application's authenticators recognise.
    users: RightsCache,
    hasher: RandomState,
}

/// A token or a user's id.
#[derive(Clone, Copy)]
pub(super) struct CacheKey<'a> {
    bytes: &'a [u8],
    pub(super) hash: u64,
}

type RightsCache = Cache<u64, Arc<CachedCaller>, BySize, RandomState>;

#[derive(Clone)]
struct BySize;

impl Weighter<u64, Arc<CachedCaller>> for BySize {
    fn weight(&self, _: &u64, entry: &Arc<CachedCaller>) -> u64 {
        let read = entry.loaded.user.weight() + entry.loaded.credential.weight();
        1 + (entry.key.bytes().len() + read + entry.resolved.weight()) as u64 / 1024
    }
}

impl Caches {
    pub(crate) fn new(capacity: usize) -> Self {
        let cache = || {
            let (hasher, lifecycle) = (RandomState::default(), DefaultLifecycle::default());
            Cache::with(capacity, capacity as u64, BySize, hasher, lifecycle)
        };
        Self {
            tokens: cache(),
            users: cache(),
            hasher: RandomState::default(),
        }
    }

    #[inline]
    pub(super) fn key<'a>(&self, bytes: &'a [u8]) -> CacheKey<'a> {
        let hash = self.hasher.hash_one(bytes);
        CacheKey { bytes, hash }
    }

    /// The entry of this very token, fresh or not.
    #[inline]
    pub(super) fn token(&self, token: CacheKey<'_>) -> Option<Arc<CachedCaller>> {
        let cached = self.tokens.get(&token.hash);
        cached.filter(|cached| constant_time_eq(cached.key.bytes(), token.bytes))
    }

    /// The entry of this very user, fresh or not.
    #[inline]
    pub(super) fn user(&self, id: CacheKey<'_>) -> Option<Arc<CachedCaller>> {
        let cached = self.users.get(&id.hash);
        cached.filter(|cached| cached.key.bytes() == id.bytes)
    }

    pub(super) fn keep_token(&self, token: CacheKey<'_>, entry: &Arc<CachedCaller>) {
        self.tokens.insert(token.hash, entry.clone());
    }

    pub(super) fn keep_user(&self, id: CacheKey<'_>, entry: &Arc<CachedCaller>) {
        self.users.insert(id.hash, entry.clone());
    }
}

impl Resolver {
    /// The entry's rights, if reading everything again would give the same.
    #[inline]
    pub(super) fn if_current(&self, entry: Arc<CachedCaller>) -> Option<Rights> {
        // A thread has only a few `arc_swap` guard slots, and a request may keep its caller for
        // hours. So take a counted reference.
        let counted = Guard::into_inner(self.snapshot_for(&entry)?);
        Rights::join(Guard::from_inner(counted), entry)
    }

    /// The structure of this instant, if the entry's caller is unchanged.
    #[inline(always)]
    pub(super) fn snapshot_for(&self, entry: &CachedCaller) -> Option<Guard<Arc<Snapshot>>> {
        let now = Uptime::now();
        // The order matters. The user was read before the snapshot and is unchanged after it, so
        // both were current at the instant when the snapshot was taken.
        let snapshot = self.snapshots.if_current(now)?;
        self.is_fresh(entry, now).then_some(snapshot)
    }

    /// The same rights under the current structure, if they still hold.
    pub(crate) fn refresh(&self, rights: &Rights) -> Option<Rights> {
        Some(Rights {
            session: rights.session,
            ..self.if_current(rights.entry().clone())?
        })
    }

    /// Whether reading the caller again would give the same.
    #[inline]
    pub(super) fn is_fresh(&self, entry: &CachedCaller, now: Uptime) -> bool {
        let freshness = &entry.freshness;
        let (Some(changes), Some((stripe, stamp))) = (&self.changes, freshness.read) else {
            return false;
        };
        changes.user_unchanged(stripe, stamp)
            && now < freshness.until
            && changes.is_current()
            && freshness.validity.holds(&self.clock)
    }

    /// Whether the directory has announced a change that may concern the caller.
    pub(crate) fn is_outdated(&self, rights: &Rights) -> bool {
        let read = rights.entry().freshness.read;
        let Some((changes, (stripe, stamp))) = self.changes.as_ref().zip(read) else {
            return false;
        };
        // Ignore the snapshot's age: only an announced change counts here.
        let snapshot = self.snapshots.if_current(Uptime(0));
        !changes.user_unchanged(stripe, stamp)
            || snapshot.is_none_or(|snapshot| rights.subject.is_affected_by(&snapshot.engine))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::directory::User;
    use crate::directory::store::MemoryStore;
    use crate::rights::load::Lookup;
    use crate::{Authz, Credential, Identity, Policy};

    /// No request can arrange this, since the hash has a random key.
    #[tokio::test]
    async fn another_key_with_the_same_hash_is_a_miss() {
        let builder = Authz::builder("version = 1".parse::<Policy>().unwrap());
        let authz = builder.store(MemoryStore::new()).build().await.unwrap();
        authz.admin().create_user(User::new("ada")).await.unwrap();
        let verified = Arc::new(Identity::new("ada", Credential::session()).into());
        let rights = authz
            .resolver()
            .resolve(Lookup::Verified(&verified), None, b"one");
        let entry = rights.await.unwrap().entry().clone();

        let caches = &authz.resolver().caches;
        let (one, two) = (caches.key(b"one"), caches.key(b"two"));
        for cache in [&caches.tokens, &caches.users] {
            cache.insert(one.hash, entry.clone());
            cache.insert(two.hash, entry.clone());
            assert_eq!(cache.len(), 2);
        }
        assert!(caches.token(one).is_some() && caches.user(one).is_some());
        assert!(caches.token(two).is_none() && caches.user(two).is_none());
    }
}
