//! The kit that the end-to-end tests in `tests/` and the console's tests share, and the manual.

pub mod browser;
mod client;
mod credentials;
mod directory;
mod discoverable;
pub mod handlers;
mod json;
mod logs;
#[cfg(doctest)]
mod manual;
pub mod mcp;
mod scratch;
pub mod signer;
mod wait;

pub use client::{Call, Reply, call};
pub use credentials::{
    APP_TOKENS, Bearers, admin_of, authorization, new_secret, new_session, token_record,
};
pub use directory::{
    APPS, BUSINESS, GATEWAY, LLM, Model, PLATFORM, TENANTS, add_user, edit_user, last_change, seed,
};
pub use discoverable::{DISCOVERABLE, loopback_providers, new_issuer};
pub use json::{each, text, with};
pub use logs::logged;
pub use scratch::{Pool, Scratch};
pub use wait::eventually;
