//! Tokens from identity providers.
//!
//! ```
//! # async fn serve(pem: &str) -> Result<(), authz_layer::SetupError> {
//! use authz_layer::jwt::Issuer;
//! use authz_layer::{Authz, policy};
//!
//! let issuer = Issuer::new("https://id.example.com", "my-api")
//!     .public_key_pem(pem) // With the `oidc` feature, leave it out and the keys are discovered.
//!     .first_party_client("web")
//!     .scoped_client("cli");
//! let authz = Authz::builder(policy!()).issuer(issuer).build().await?;
//! # Ok(()) }
//! ```
//!
//! A JWT is accepted if all of these hold:
//!
//! - Its `iss` is exactly that of an [`Issuer`], and one of that issuer's keys signed it.
//! - Its header brings no key, no `crit`, and no key URL other than the issuer's own.
//! - Its `aud` is, or contains, one of the issuer's audiences.
//! - `exp` is a number, and lies ahead. `nbf`, `iat` and `auth_time`, if present, do not.
//! - It is not marked as an ID, refresh or logout token, nor bound to a key by `cnf`.
//!
//! Its client is an external app until it is declared otherwise. Such an app is denied everything
//! unless the policy has `[apps]`, so most applications declare at least one client.

// Each imports only from those before it: token, url, claims, vendor, keys, profile, checks,
// identify, subjects, remote, issuer, trusted, verifier, login, stored, registry, resource.
mod checks;
mod claims;
mod identify;
mod issuer;
mod keys;
#[cfg(feature = "login")]
pub(crate) mod login;
mod profile;
mod public_key;
mod registry;
#[cfg(feature = "oidc")]
mod remote;
mod resource;
#[cfg(feature = "login")]
pub(crate) mod stored;
mod subjects;
mod token;
mod trusted;
pub(crate) mod url;
mod vendor;
mod verifier;

pub use claims::{Claim, ClaimPath};
pub use identify::{machine_id, user_id};
pub use issuer::Issuer;
pub(crate) use registry::Registry;
#[cfg(feature = "oidc")]
pub use remote::Introspection;
pub use resource::ProtectedResource;
pub(crate) use subjects::Subjects;
pub(crate) use verifier::Issuers;
#[cfg(feature = "login")]
pub(crate) use verifier::TrustedIssuers;
