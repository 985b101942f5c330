//! What a cache keeps of one caller.

use std::sync::Arc;

use secrecy::zeroize::Zeroize;

use crate::clock::Uptime;
use crate::credential::identity::{Validity, Verified};
use crate::directory::store::activity::Noted;
use crate::directory::{Stamp, User};
use crate::{Credential, Timestamp};

/// It keeps no structure alive, only the records that it was worked out from.
// With many callers, a request's cost is that of the cache lines which it waits for. So what each
// one reads comes first, stays there, and is behind no further pointer.
#[repr(C)]
pub(super) struct CachedCaller {
    pub(super) freshness: Freshness,
    pub(super) noted: Noted,
    pub(super) key: Key,
    pub(super) resolved: authz_core::Rights,
    pub(super) loaded: Loaded,
}

/// How to tell whether reading a caller again would give the same.
#[derive(Clone)]
pub(super) struct Freshness {
    /// The user's stripe of the change feed, and the feed's stamp before anything was read.
    pub(super) read: Option<(u16, Stamp)>,
    /// When they must be read again, even if no change is announced.
    pub(super) until: Uptime,
    /// A credential can end with no change to the directory.
    pub(super) validity: Validity,
    /// Whether it is the user in person, with nothing but the directory's record.
    pub(super) is_in_person: bool,
}

/// Everything read from the directory about one caller. Changes to the structure or the policy do
/// not invalidate it.
#[derive(Clone)]
pub(crate) struct Loaded {
    pub(crate) verified: Arc<Verified>,
    /// The id of an API token.
    pub(crate) token_id: Option<String>,
    pub(crate) credentials_ended: Option<Timestamp>,
    /// The record, or a stand-in for somebody whom only a provider knows.
    pub(crate) user: Arc<User>,
    /// With an app's consent list.
    pub(super) credential: Credential,
}

/// Room for an API token with a prefix of 14 bytes.
const INLINE: usize = 86;

/// The token or the user's id that an entry is cached for. It is wiped when dropped.
pub(super) enum Key {
    Inline(u8, [u8; INLINE]),
    Boxed(Box<[u8]>),
}

impl Key {
    pub(super) fn new(key: &[u8]) -> Self {
        let mut inline = [0; INLINE];
        match inline
            .get_mut(..key.len())
            .zip(u8::try_from(key.len()).ok())
        {
            Some((start, length)) => {
                start.copy_from_slice(key);
                Self::Inline(length, inline)
            }
            None => Self::Boxed(key.into()),
        }
    }

    #[inline]
    pub(super) fn bytes(&self) -> &[u8] {
        match self {
            Self::Inline(length, bytes) => bytes.get(..usize::from(*length)).unwrap_or(bytes),
            Self::Boxed(bytes) => bytes,
        }
    }
}

impl Drop for Key {
    fn drop(&mut self) {
        match self {
            Self::Inline(_, bytes) => bytes.zeroize(),
            Self::Boxed(bytes) => bytes.zeroize(),
        }
    }
}
