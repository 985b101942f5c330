//! What the suites of this crate share. The kit in `tests/` would have them build the whole workspace.

use authz_core::admin::{Candidates, UserKey};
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

/// Whether a store's index would find the user among these.
pub fn includes(candidates: &Candidates, user: &User) -> bool {
    let has = |key: &UserKey| match key {
        UserKey::Role(id) => user.roles.iter().any(|bound| bound.role == *id),
        UserKey::BoundAt(id) => (user.roles.iter()).any(|bound| bound.tenant.as_ref() == Some(id)),
        UserKey::Group(id) => user.groups.contains(id),
        UserKey::ProviderGroup(name) => user.idp_groups.iter().flatten().any(|own| own == name),
        UserKey::Home(tenant) => user.tenant == *tenant,
        UserKey::Grants => !user.grants.is_empty(),
        UserKey::GivenAtHome(home, role) => {
            user.tenant.as_ref() == Some(home)
                && match role {
                    Some(id) => user.roles.iter().any(|bound| bound.role == *id),
                    None => !user.grants.is_empty(),
                }
        }
    };
    candidates.lists.iter().all(|keys| keys.iter().any(has))
}
