//! Rules on tonic services.
//!
//! Each method carries its own [`#[require]`](crate::require) or [`#[public]`](crate::public), and
//! enforces it. [`#[guarded]`](crate::guarded) on the `impl` makes sure that none is forgotten, and
//! [`Services`] builds the layer for the server.
//!
//! - A caller who cannot pass is refused before the message is decoded.
//! - A service that has no attributes, such as health or reflection, is mounted with a rule.
//! - Any other service or method is refused with `UNIMPLEMENTED`, and the log says why.
//! - A refusal is a trailers-only response, with the status that [`Refusal`](crate::Refusal) lists.
//!
//! A stream is checked when it opens. To end it when the caller loses access, await
//! [`Caller::access_lost`](crate::Caller::access_lost).

mod call;
mod layer;
mod services;

pub use layer::{GrpcFuture, GrpcLayer, GrpcService};
pub use services::{Guarded, Services};

pub(crate) mod private {
    pub use super::services::GrpcMethods;
}
