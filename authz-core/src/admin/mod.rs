//! The rules of run-time administration: who may change what, and which changes make sense.
//!
//! Describe a [`Change`], and ask the gate to [`approve`] it for an [`Authority`], in the
//! transaction that writes it. `authz-layer` does; applications use its `Admin`.

mod abilities;
mod actor;
mod budgets;
mod candidates;
mod comparison;
mod conferral;
mod edits;
mod effective;
mod entity_id;
mod gate;
mod membership;
mod objection;
mod references;
mod review;
mod sweep;
mod ties;
mod topics;
mod users;
mod valid;

pub use actor::Actor;
pub use budgets::Limits;
pub use candidates::{Candidates, UserKey};
pub use comparison::{Apps, Comparison, Difference, Held, Place};
pub use edits::{Delta, Editor};
pub use effective::Effective;
pub use entity_id::EntityId;
pub use gate::{
    Amendment, Approved, Authority, Change, Changes, ConnectionRights, Directory, Rank,
    Sponsorship, approve,
};
pub use membership::{TenantMember, merged};
pub use objection::Objection;
pub use review::{Holding, Review};
pub use ties::{Idle, Tie, Ties};
pub use topics::{Grounds, Topic};
pub use users::{end_credentials, newcomer};
pub use valid::{
    check_consent, check_id, check_issuer, check_limit_to, check_name, check_text, check_token,
    fold_name,
};

/// What `after` has and `before` lacks.
fn added<'a, T: Eq + std::hash::Hash>(
    before: &'a [T],
    after: &'a [T],
) -> impl Iterator<Item = &'a T> {
    let before = foldhash::HashSet::from_iter(before);
    after.iter().filter(move |item| !before.contains(item))
}
