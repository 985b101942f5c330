//! [`Authz`] and its builder, which make and own one of each part.

mod authz;
mod builder;
mod headers;
mod organizations;
mod source;

pub use authz::Authz;
pub use builder::Builder;
pub(crate) use source::Origin;
pub use source::PolicySource;
