//! The directory: what changes while an application runs.
//!
//! These are plain records. Make one with `new`, then set its fields.

mod attachment;
mod provider;
mod provisioned;
mod resource;
mod session;
mod structure;
mod token;
mod user;
mod weights;

#[doc(hidden)]
pub use attachment::Attachment;
#[doc(hidden)]
pub use provider::TenantProvider;
pub use provisioned::ProvisionedFacts;
pub use resource::{AclEntry, Effect, Principal, Resource, Resources};
pub use session::{EndedSessions, SessionStamp};
pub use structure::{CustomRole, Customisation, Group, Structure, Tenant};
pub use token::{ApiToken, TokenHash};
pub use user::{Binding, IssuerLimits, SignInFacts, User};
