//! Working out a change to the directory from what a caller asks for.

pub(super) mod access_requests;
pub(super) mod edit;
pub(super) mod entries;
pub(super) mod groups;
pub(super) mod ids;
pub(super) mod impact;
pub(super) mod organizations;
pub(super) mod roles;
pub(super) mod setup;
pub(super) mod structure;
pub(super) mod tenants;
pub(super) mod users;
