//! What a handler sees: the request's context, its guard, the `Caller` and the `Filter`.

mod anonymity;
mod call;
mod caller;
mod context;
#[cfg(feature = "axum")]
mod extract;
mod filter;
mod guard;
mod identification;
mod listed;
mod listing;
mod loaded;
mod shadow;
mod target;
mod watch;

pub use anonymity::{Argument, CallerSlot, OtherArgument};
pub use call::{Call, Shadowed};
pub use caller::Caller;
pub(crate) use context::Context;
#[cfg(any(feature = "axum", feature = "tonic"))]
pub(crate) use context::HandlerRule;
pub use filter::Filter;
pub use guard::{Check, Condition, Deferred, Guard, ListingGuard, Public};
pub(crate) use identification::InFlight;
#[cfg(feature = "testing")]
pub(crate) use listed::TEST_TOKEN_PREFIX;
pub use listed::{FilterCheck, Listed};
pub use loaded::Loaded;
pub use shadow::Shadow;
#[cfg(feature = "axum")]
pub(crate) use watch::Watcher;
