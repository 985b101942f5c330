//! What a store implements. It is for `authz-store`, which names this crate's exact version,
//! and is no part of the stable interface.
//!
//! A store is an ordered map of [`Row`]s with one secondary index, and a counter of commits. It
//! knows no rule, and need not read a row's body: [`Assembler`], [`user`], [`token`] and
//! [`consent`] do that for its `Directory` methods.
//!
//! Keys and labels have at most [`MAX_KEY_BYTES`] bytes. No key, label, cursor or body contains
//! NUL, and no label a tab or a line break. They are compared and ordered **by their bytes**
//! (`COLLATE "C"`), and a body comes back exactly as it was written.

pub use super::announcement::Announcement;
pub use super::attempt::*;
pub use super::contract::Backend;
pub use super::index::*;
pub use super::interface::*;
pub use super::lookup::*;
pub use super::order::*;
pub use super::row::*;
pub use super::summary::*;
pub use super::upgrade::Upgrade;
pub use crate::digest::hex;
