//! Cards and forms that several pages have.

pub(crate) mod apps;
pub(crate) mod bindings;
#[cfg(any(feature = "login", feature = "provisioning"))]
pub(crate) mod conferrable;
pub(crate) mod credentials;
pub(crate) mod deletion;
pub(crate) mod membership;
pub(crate) mod role_table;
pub(crate) mod tokens;
