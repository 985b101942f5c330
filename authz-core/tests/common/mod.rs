//! What the suites of this crate share. The kit in `tests/` would have them build the whole workspace.

use authz_core::cases::Cases;
use authz_core::directory::User;
use authz_core::{Policy, Timestamp};

pub fn at(text: &str) -> Timestamp {
    text.parse().unwrap()
}

pub fn now() -> Timestamp {
    at("2027-01-01T00:00:00Z")
}

pub fn load(file: &str, policy: &Policy) -> Cases {
    Cases::from_bytes(file.as_bytes(), policy).unwrap()
}

pub fn find<'a>(users: &'a [User], id: &str) -> &'a User {
    users.iter().find(|user| user.id == id).unwrap()
}
