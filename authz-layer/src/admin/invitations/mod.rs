//! Links that give roles and groups to whoever accepts them.

pub(super) mod accepting;
pub(super) mod making;
#[cfg(feature = "login")]
pub(super) mod signing_in;
pub(super) mod values;
