//! [`Authz`] and its builder, which make and own one of each part.

mod authz;
mod builder;
mod headers;
mod organizations;
mod readiness;
mod source;

pub use authz::Authz;
pub use builder::Builder;
pub use readiness::Readiness;
pub(crate) use source::Origin;
pub use source::PolicySource;
