//! The console as a browser without scripts uses it. `tests/browser` has what needs a real one.

// Helpers of tests panic as tests do.
#![allow(clippy::unwrap_used, clippy::panic, clippy::indexing_slicing)]

mod app;
mod browser;
#[cfg(feature = "provisioning")]
mod connections;
#[cfg(feature = "login")]
mod invitations;
mod isolation;
mod neighbours;
mod organizations;
mod people;
mod previews;
mod property;
#[cfg(feature = "login")]
mod providers;
mod removals;
mod repeats;
mod roles;
mod safety;
mod tokens;
mod truth;
