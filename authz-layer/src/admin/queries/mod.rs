//! Reading the directory, as far as a caller may.

pub(super) mod abilities;
pub(super) mod audit;
pub(super) mod insight;
pub(super) mod names;
pub(super) mod organizations;
pub(super) mod preview;
pub(super) mod receipts;
pub(super) mod records;
pub(super) mod roles;
pub(super) mod screens;
pub(super) mod search;
pub(super) mod ties;
pub(super) mod users;
