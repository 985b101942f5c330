//! Administration pages for [`authz_layer`]: roles, users, requests, groups, tenants, organizations
//! and their members, an access review, the audit log, and one's own account.
//!
//! ```
//! use authz_console::Console;
//! use authz_layer::routing::Router;
//!
//! let routes: Router = Router::new().nest("/console", Console::new("Acme").router());
//! ```
//!
//! The `Authz` needs a store and sessions. Every page acts through
//! [`Caller::admin`](authz_layer::Caller::admin), so it shows people only what `[manage]` in the
//! policy lets them see. The pages are rendered on the server and work without scripts. All their
//! files are embedded.
//!
//! The feature `login` adds invitations to sign in at an issuer, and the pages of a tenant's own
//! provider.

#![cfg_attr(docsrs, feature(doc_cfg))]

// `serve` calls `pages`. Those are made of `parts`, `forms`, `show` and `view`, in that order, and
// no module imports from one before it.
mod context;
mod forms;
mod pages;
mod params;
mod parts;
mod problem;
mod record;
mod serve;
mod settings;
mod show;
mod view;
mod words;

use authz_layer::__private::{Part, csv};

pub use settings::Console;
