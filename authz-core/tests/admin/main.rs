//! Each rule of administration, refusing and allowing.

#![allow(clippy::unwrap_used, clippy::indexing_slicing, clippy::panic)]

#[path = "../common/mod.rs"]
mod common;
mod connections;
mod credentials;
mod delegates;
mod directory;
mod groups;
mod indirect;
mod keys;
mod outsiders;
mod own;
mod parts;
mod providers;
mod roles;
mod succession;
mod tenants;
mod users;
mod validity;
