//! Proofs about every caller of a manifest's routes.
//!
//! Each is one question: is there a caller who passes these rules, and fails those? `search` puts
//! it as formulas over what a caller may have, and `solve` answers. The formulas only propose a
//! caller: the evaluator decides for that caller before anybody is told.

mod budget;
mod caller;
mod compare;
mod encode;
mod formula;
mod manifest;
mod never;
mod overlap;
mod path;
mod placement;
mod search;
mod solve;
mod sources;

pub use caller::{Caller, Holding, ResourceFacts};
pub use compare::{Change, Finding};
pub(crate) use manifest::read_method;
pub use manifest::{Manifest, Route, Spanned, WrittenRoute};
pub use never::{Breach, Proof};
pub(crate) use never::{Never, RoutePattern};
pub(crate) use search::Who;
