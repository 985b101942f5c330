//! Changing users, roles, groups, tenants and tokens while the application runs.
//!
//! Give the builder a [`Store`](crate::store::Store). [`Caller::admin`](crate::Caller::admin) then
//! acts for a caller, under the rules of administration, and [`Authz::admin`](crate::Authz::admin)
//! for the application itself.
//!
//! ```
//! # async fn start() -> Result<(), authz_layer::BoxError> {
//! use authz_layer::admin::NewToken;
//! use authz_layer::directory::User;
//! use authz_layer::store::MemoryStore;
//! use authz_layer::{Authz, policy};
//!
//! let authz = Authz::builder(policy!()).store(MemoryStore::new()).build().await?;
//! let admin = authz.admin();
//! admin.create_first_admin(User::new("ada"), "Admin").await?;
//! admin.create_user(User::new("bob").role("User")).await?;
//! let minted = admin.mint_token("bob", NewToken::new("ci", ["User"])).await?;
//! println!("{}", minted.expose_secret());
//! # Ok(()) }
//! ```
//!
//! Each change is one transaction with its audit entry, and binds the next request. Every call
//! fails with a [`Refusal`](crate::Refusal), which is a response in the route's format. Its
//! [`reason`](crate::Refusal::reason) names the rule that refused.
//!
//! | Situation | HTTP | Code |
//! |---|---|---|
//! | The caller's credential no longer works | 401 | `AUTHZ_INVALID_TOKEN` |
//! | The caller lacks the authority | 403 | `AUTHZ_PERMISSION_DENIED` |
//! | There is no such record, or the caller may not see it | 404 | `AUTHZ_NOT_FOUND` |
//! | An id or name is taken; the last holder of a protected role would go; a [budget](Budgets) is used up | 409 | `AUTHZ_CONFLICT` |
//! | The record is no longer at the version given | 409 | `AUTHZ_STALE_VERSION` |
//! | A value makes no sense; the message names its field | 422 | `AUTHZ_INVALID_INPUT` |
//! | There is no store | 500 | `AUTHZ_MISCONFIGURED` |
//! | The store failed or was late; the change may or may not have been made | 503 | `AUTHZ_UNAVAILABLE` |

// A change is worked out in `request`, `credentials`, `invitations`, `providers`, `provisioning`,
// `sign_in` or `background`. It passes the `gate`, and only `commit` writes it. `tries` repeats all that if
// another change got in between.
mod background;
mod batch;
mod budgets;
mod commit;
mod context;
mod credentials;
mod facade;
mod gate;
mod hooks;
mod idempotency;
mod invitations;
mod lists;
#[cfg(feature = "login")]
mod providers;
#[cfg(feature = "jwt")]
pub mod provisioning;
mod queries;
mod rehearsal;
mod rejection;
mod request;
pub(crate) mod sign_in;
mod tries;
mod view;

#[doc(hidden)]
pub use authz_core::admin::{Idle, Tie};
pub use authz_core::cases::{Cases, NamedCaller};
pub use authz_core::{Apps, Difference, EntityId, Held, Place, TenantMember};
pub use authz_core::{Chain, Explanation, RoleSource, Verdict};
pub(crate) use background::Background;
pub use budgets::Budgets;
pub(crate) use context::{Administrator, Services};
pub use credentials::minting::{MintedToken, NewToken, Rotation};
pub use credentials::sessions::SessionInfo;
pub use credentials::tokens::TokenInfo;
pub use facade::{Admin, Batch};
pub(crate) use hooks::Hooks;
pub use hooks::{Founding, Removal};
pub use invitations::values::{MintedInvitation, NewInvitation, Offer};
#[cfg(feature = "login")]
pub(crate) use providers::Wanted;
#[cfg(feature = "login")]
pub use providers::values::{NewProvider, ProviderEdit};
pub use queries::abilities::Abilities;
pub use queries::audit::AuditFilter;
pub use queries::insight::{Holder, Question};
pub use queries::names::{Named, RecordState};
pub use queries::organizations::{Organization, OrganizationFilter};
pub use queries::preview::{Preview, PreviewEffect, StoppedConnection};
pub use queries::receipts::Receipt;
pub use queries::roles::RoleInfo;
pub use queries::screens::{GrantSource, TenantSummary};
pub use queries::search::Matches;
pub use queries::ties::GroupMember;
pub use queries::users::{UserFilter, UserInfo};
#[cfg(feature = "manage")]
pub(crate) use request::edit::plain;
pub use request::impact::{Draft, Impact, UserImpact};
#[cfg(feature = "login")]
pub(crate) use sign_in::newcomers::Admission;
#[cfg(feature = "sessions")]
pub(crate) use sign_in::sessions::NewSession;
pub use view::Versioned;
pub use view::page::{Page, Paging};

pub use crate::directory::store::invitation::Invitation;
#[cfg(feature = "login")]
pub use crate::directory::store::provider::{Preset, Provider};
pub use crate::directory::store::record::{AccessRequest, App, AuditEntry, RequestState};
