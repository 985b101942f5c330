//! Reading an identity's rights from the directory.

use std::sync::Arc;

use arc_swap::Guard;
use authz_core::Via;
use constant_time_eq::constant_time_eq;

use super::Resolver;
use super::entry::{CachedCaller, Freshness, Key, Loaded};
use super::requester::Rights;
use super::snapshot::{ATTEMPTS, KEEPS_CHANGING, Snapshot};
use crate::clock::Uptime;
use crate::credential::identity::Verified;
use crate::directory::{Changes, TokenHash, User};
use crate::{AuthError, Identity, Policy};

/// What to resolve.
#[derive(Clone, Copy)]
pub(super) enum Lookup<'a> {
    /// It lives in the directory, and is read with its user.
    ApiToken(&'a TokenHash),
    Verified(&'a Arc<Verified>),
}

impl Resolver {
    /// `known` is what was read for the same source before, which is not read again while it is
    /// fresh. `key` is what the result may be cached for.
    pub(super) async fn resolve(
        &self,
        source: Lookup<'_>,
        mut known: Option<&CachedCaller>,
        key: &[u8],
    ) -> Result<Rights, AuthError> {
        let structure = async || {
            self.snapshots
                .current()
                .await
                .map_err(AuthError::Unavailable)
        };
        let Some(changes) = &self.changes else {
            let snapshot = structure().await?;
            return join(self.load(source).await?, snapshot, key);
        };
        for _ in 0..ATTEMPTS {
            if !changes.is_current() {
                let why = "the directory cannot confirm that it has seen every change";
                return Err(AuthError::unavailable(why));
            }
            let (freshness, loaded) = match known
                .take()
                .filter(|known| self.is_fresh(known, Uptime::now()))
            {
                Some(known) => (known.freshness.clone(), known.loaded.clone()),
                None => self.load(source).await?,
            };
            let snapshot = structure().await?;
            // If both have changed since, they could give rights that never existed together.
            if freshness.read.is_some_and(|(stripe, stamp)| {
                changes.user_unchanged(stripe, stamp) || changes.structure_unchanged(stamp)
            }) {
                return join((freshness, loaded), snapshot, key);
            }
        }
        Err(AuthError::unavailable(KEEPS_CHANGING))
    }

    async fn load(&self, source: Lookup<'_>) -> Result<(Freshness, Loaded), AuthError> {
        let (directory, changes) = (&self.directory, self.changes.as_ref());
        let (stamp, until) = (changes.map(Changes::stamp), Uptime::after(self.max_age));
        let (verified, token_id, owner) = match source {
            Lookup::ApiToken(hash) => self.api_token(hash).await?,
            Lookup::Verified(verified) => (verified.clone(), None, None),
        };
        let identity = &verified.identity;
        if identity.expires.is_some_and(|end| end <= self.clock.now()) {
            return Err(AuthError::invalid("it has expired"));
        }
        let stored = match owner {
            Some(owner) => Ok(Some(owner)),
            None => directory.load_user(&identity.user).await,
        };
        let (stored, engine) = (
            stored.map_err(AuthError::Unavailable)?,
            self.snapshots.engine(),
        );
        let user = active_user(identity, stored, engine.policy())?;

        let mut credential = identity.credential.clone();
        if let Some(client) = &identity.client
            && credential.via() != Via::Session
        {
            let consent = directory.load_consent(&user.id, client).await;
            credential = credential.with_consent(consent.map_err(AuthError::Unavailable)?);
        }
        let is_in_person = credential.is_in_person()
            && identity.claims.is_none()
            && identity.client.is_none()
            && identity.data.is_empty()
            && identity.expires.is_none()
            && identity.sign_in.is_none();
        let freshness = Freshness {
            read: changes.map(|changes| changes.stripe(&user.id)).zip(stamp),
            until,
            validity: verified.validity(),
            is_in_person,
        };
        let loaded = Loaded {
            credentials_ended: user.credentials_ended,
            verified,
            token_id,
            user: Arc::new(user),
            credential,
        };
        Ok((freshness, loaded))
    }

    /// Loads an API token. Also returns its id, and its owner if the directory read them with it.
    async fn api_token(
        &self,
        hash: &TokenHash,
    ) -> Result<(Arc<Verified>, Option<String>, Option<User>), AuthError> {
        let stored = self.directory.load_token(hash).await;
        let (token, owner) = (stored.map_err(AuthError::Unavailable)?)
            .filter(|(token, _)| constant_time_eq(token.hash.as_bytes(), hash.as_bytes()))
            .ok_or(AuthError::invalid(UNKNOWN_TOKEN))?;
        if token.revoked {
            return Err(AuthError::invalid("the API token is revoked"));
        }
        let credential = token.credential();
        let identity = Identity {
            issued: Some(token.created),
            expires: token.expires,
            ..Identity::new(token.user, credential)
        };
        Ok((Arc::new(identity.into()), Some(token.id), owner))
    }
}

/// Works out a caller's rights under one structure. It reads nothing.
fn join(
    (freshness, loaded): (Freshness, Loaded),
    snapshot: Arc<Snapshot>,
    key: &[u8],
) -> Result<Rights, AuthError> {
    let claims = loaded.verified.identity.claims.as_ref();
    // A stand-in is at home in the claimed tenant, and a home is worth something without a role.
    // The rights depend on that tenant's ancestry too, so this is asked again whenever it moves.
    if let Some(claims) = claims
        && let (Some(claimed), Some(limit)) = (&claims.tenant, &claims.limits.tenant)
        && !snapshot.engine.is_within(claimed.as_str(), limit)
    {
        let why = "it names a tenant outside the one that its issuer is confined to";
        return Err(AuthError::invalid(why));
    }
    let resolved = (snapshot.engine).rights_of(&loaded.user, claims, loaded.credential.clone());
    if resolved.is_void() {
        return Err(AuthError::invalid(TENANT_DELETED));
    }
    let entry = Arc::new(CachedCaller {
        freshness,
        noted: Default::default(),
        key: Key::new(key),
        resolved,
        loaded,
    });
    // This cannot fail: the rights were just resolved by this snapshot's engine.
    let rights = Rights::join(Guard::from_inner(snapshot), entry);
    rights.ok_or_else(|| AuthError::unavailable(KEEPS_CHANGING))
}

/// The user whose rights the identity has, unless the directory voids it.
pub(crate) fn active_user(
    identity: &Identity,
    stored: Option<User>,
    policy: &Policy,
) -> Result<User, AuthError> {
    let Some(user) = stored else {
        let claims = identity.claims.as_ref();
        let claims = claims.ok_or(AuthError::invalid("the user is not in the directory"))?;
        let mut user = User::new(&identity.user);
        user.tenant = claims.home(policy);
        return Ok(user);
    };
    let via = identity.credential.via();
    if user.id != identity.user {
        // Changes would be announced under one id and cached under the other.
        let why = "the directory answered with a user of another id";
        Err(AuthError::unavailable(why))
    } else if user.archived {
        Err(AuthError::invalid("the user is archived"))
    } else if user.service_account && (via != Via::Token || identity.claims.is_some()) {
        Err(AuthError::invalid(
            "the user is a service account, which only an API token names",
        ))
    } else if user.credentials_ended.is_some() && identity.issued <= user.credentials_ended {
        Err(AuthError::invalid(ENDED))
    } else {
        Ok(user)
    }
}

pub(super) const UNKNOWN_TOKEN: &str = "there is no such API token";

const TENANT_DELETED: &str = "the user's home or provider, or the token's tenant, is deleted";

pub(crate) const SESSION_ENDED: &str = "the session was ended";

pub(crate) const ENDED: &str = "the user's credentials were ended after it was issued";
