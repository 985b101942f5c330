//! Directories that can be administered.
//!
//! [`MemoryStore`] keeps everything in the process. The `authz-store` crate has stores for SQLite
//! and PostgreSQL. Pass one to [`Builder::store`](crate::Builder::store).

pub(crate) mod activity;
mod announcement;
mod attempt;
mod audit;
#[doc(hidden)]
pub mod backend;
pub(crate) mod connection;
mod contract;
mod index;
mod interface;
pub(crate) mod invitation;
mod lookup;
mod memory;
pub(crate) mod order;
pub(crate) mod provider;
pub(crate) mod provisioned;
pub(crate) mod receipts;
pub(crate) mod record;
mod row;
mod summary;
pub(crate) mod tasks;
mod upgrade;
pub(crate) mod words;

pub use memory::MemoryStore;

use crate::directory::Directory;

/// A [`Directory`] that [administration](crate::admin) can write to.
///
/// Only this crate and `authz-store` implement it: its hidden supertrait may change in any release.
/// An application that keeps its own users implements `Directory` instead.
pub trait Store: Directory + backend::Backend {}

impl<S: Directory + backend::Backend> Store for S {}
