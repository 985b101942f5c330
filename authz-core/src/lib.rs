//! The policy model and evaluator of `authz-layer`. **Do not depend on this crate**: add that one.
//!
//! Only what `authz-layer` re-exports is stable. The rest is hidden from these pages. It serves the
//! project's own crates, which name this one's exact version, and may change in any release.
//!
//! Everything here is synchronous and has no HTTP, I/O or clock. A decision takes four values:
//!
//! 1. a [`Policy`], read from `authz.toml`;
//! 2. an `Engine`: the policy joined with the directory's tenants, groups and custom roles;
//! 3. a `Subject`: one user and credential, resolved by the engine;
//! 4. a `CompiledRule`: a `Rule` whose names were looked up in the policy.
//!
//! ```
//! use authz_core::directory::{Structure, User};
//! use authz_core::{Credential, Engine, Policy, Query, Rule, Timestamp};
//!
//! let policy: Policy = r#"
//!     version = 1
//!     permissions.models = ["list", "use"]
//!     roles.Viewer.grants = ["models:list"]
//! "#.parse()?;
//! let engine = Engine::new(policy.clone(), Structure::default(), None);
//! let ada = engine.resolve(&User::new("ada").role("Viewer"), None, Credential::session());
//! let query = Query::at(Timestamp::from_unix_seconds(1_800_000_000));
//!
//! let list = r#"perm = "models:list""#.parse::<Rule>()?.compile(&policy)?;
//! let infer = r#"perm = "models:use""#.parse::<Rule>()?.compile(&policy)?;
//! assert!(list.decide(Some(&ada), &query).is_ok());
//! assert!(infer.decide(Some(&ada), &query).is_err());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod access;
#[doc(hidden)]
pub mod admin;
mod bits;
pub mod cases;
mod credential;
#[doc(hidden)]
pub mod csv;
mod decision;
pub mod directory;
mod engine;
mod explain;
mod file;
mod ids;
mod lint;
mod map;
mod patterns;
mod plan;
pub mod policy;
#[doc(hidden)]
pub mod proof;
#[doc(hidden)]
pub mod rule;
mod subject;
mod suggest;
mod time;
mod weight;

pub use access::Access;
pub use admin::{Apps, Difference, EntityId, Held, Place, TenantMember};
pub use credential::{Claims, Credential, ProviderGroups, SignIn, Via};
pub use decision::{Denial, Reason, Remedy};
pub use explain::{Chain, Explanation, RoleSource, Verdict};
pub use file::LoadError;
pub use ids::{GroupId, InvalidResourceId, ResourceId, RoleId, TenantId, UserId};
pub use plan::{AclCheck, Plan};
pub use policy::Policy;
pub use time::{InvalidTimestamp, Timestamp};

#[doc(hidden)]
pub use {
    decision::{Admission, Conditions, Query},
    engine::{Edit, Engine, Notice},
    explain::Printable,
    file::{MAX_FILE_BYTES, Problem, Warnings},
    rule::{CompiledRule, Rule, RuleError},
    subject::{Rights, Subject, SubjectRef},
    weight::Weigh,
};
