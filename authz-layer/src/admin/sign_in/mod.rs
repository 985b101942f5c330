//! What signing in changes: a provider's word, and the records of sessions.

pub(super) mod groups;
#[cfg(feature = "login")]
pub(crate) mod newcomers;
#[cfg(feature = "sessions")]
pub(super) mod sessions;
