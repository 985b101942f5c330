//! Who a credential says is calling, before the directory has its say.

use std::sync::Arc;
use std::sync::atomic::{AtomicI64, Ordering};

use authz_core::{Claims, Credential, SignIn};

use crate::clock::Clock;
use crate::directory::Attachment;
use crate::{BoxError, BoxFuture, Timestamp, UserId};

/// What a verified credential proves.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Identity {
    /// The user.
    pub user: UserId,
    /// The kind of credential, and its limits.
    pub credential: Credential,
    /// What an identity provider says of the user. Without claims the user must be in the directory.
    pub claims: Option<Claims>,
    /// The OAuth client. What the user consented to for it joins the credential's consent list.
    pub client: Option<String>,
    /// `None` if the credential comes from no sign-in, and so cannot step up.
    pub sign_in: Option<SignIn>,
    /// When it was issued. If the user's credentials were ever ended, it must be later than that.
    pub issued: Option<Timestamp>,
    /// The first instant at which it no longer works.
    pub expires: Option<Timestamp>,
    pub(crate) data: Attachment,
}

impl Identity {
    /// A user of the directory, under a credential that does not expire.
    pub fn new(user: impl Into<UserId>, credential: Credential) -> Self {
        Self {
            user: user.into(),
            credential,
            claims: None,
            client: None,
            sign_in: None,
            issued: None,
            expires: None,
            data: Attachment::default(),
        }
    }

    /// Attaches a value of the application's own, for [`Caller::data`](crate::Caller::data). The
    /// user's cached rights are used again only with an equal value.
    #[must_use]
    pub fn with_data<T: PartialEq + Send + Sync + 'static>(mut self, value: T) -> Self {
        self.data = Attachment::comparable(value);
        self
    }
}

/// Why a credential gave no identity.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum AuthError {
    /// It is bad, expired or revoked: 401. The text is logged, so it must hold no secret.
    #[error("{0}")]
    Invalid(std::borrow::Cow<'static, str>),
    /// Whatever could tell did not answer: 503.
    #[error("{0}")]
    Unavailable(BoxError),
}

impl AuthError {
    /// A bad credential.
    pub fn invalid(why: impl Into<std::borrow::Cow<'static, str>>) -> Self {
        Self::Invalid(why.into())
    }

    /// A failure to find out.
    pub fn unavailable(error: impl Into<BoxError>) -> Self {
        Self::Unavailable(error.into())
    }
}

/// Checks the bearer tokens that are not API tokens.
pub(crate) trait Verifier: Send + Sync {
    fn verify<'a>(
        &'a self,
        token: &'a str,
        now: Timestamp,
    ) -> BoxFuture<'a, Result<Verified, AuthError>>;
}

/// An identity, and for how long the token that proved it need not be checked again.
#[derive(Debug, Clone)]
pub(crate) struct Verified {
    pub(crate) identity: Identity,
    /// A cache may answer for the token before this instant and `identity.expires`, while the
    /// lease runs.
    pub(crate) reuse_until: Timestamp,
    pub(crate) lease: Option<Lease>,
    /// Whether the claims' groups are to be written to the directory.
    pub(crate) sync_groups: bool,
}

/// How long a signing key is trusted. Every token that it verified holds a clone.
#[derive(Debug, Clone)]
pub(crate) struct Lease(Arc<AtomicI64>);

#[cfg(feature = "oidc")]
impl Lease {
    pub(crate) fn until(end: Timestamp) -> Self {
        Self(Arc::new(AtomicI64::new(end.unix_micros())))
    }

    pub(crate) fn renew(&self, end: Timestamp) {
        self.0.store(end.unix_micros(), Ordering::SeqCst);
    }

    pub(crate) fn withdraw(&self) {
        self.0.store(i64::MIN, Ordering::SeqCst);
    }
}

impl Lease {
    #[inline]
    pub(crate) fn runs_at(&self, now: Timestamp) -> bool {
        now.unix_micros() < self.0.load(Ordering::SeqCst)
    }
}

/// For a credential that is checked anew on each request.
impl From<Identity> for Verified {
    fn from(identity: Identity) -> Self {
        Self {
            identity,
            reuse_until: Timestamp::MAX,
            lease: None,
            sync_groups: false,
        }
    }
}

impl Verified {
    pub(crate) fn validity(&self) -> Validity {
        Validity {
            end: (self.identity.expires).map_or(self.reuse_until, |end| end.min(self.reuse_until)),
            lease: self.lease.clone(),
        }
    }
}

/// How long a credential need not be verified again.
#[derive(Clone)]
pub(crate) struct Validity {
    end: Timestamp,
    lease: Option<Lease>,
}

impl Validity {
    /// The clock is not read for a credential that never ends.
    #[inline]
    pub(crate) fn holds(&self, clock: &Clock) -> bool {
        if self.end == Timestamp::MAX && self.lease.is_none() {
            return true;
        }
        let now = clock.now();
        now < self.end && (self.lease.as_ref()).is_none_or(|lease| lease.runs_at(now))
    }
}
