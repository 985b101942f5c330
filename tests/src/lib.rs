//! End-to-end tests are in `tests/`. This library holds what they share, and the manual.

mod client;
mod discoverable;
mod logs;
#[cfg(doctest)]
mod manual;
pub mod mcp;
mod scratch;

pub use client::{Call, Reply, call};
pub use discoverable::{DISCOVERABLE, loopback_providers};
pub use logs::logged;
pub use scratch::{Pool, Scratch};
