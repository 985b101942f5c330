//! The one way by which a change is approved. It applies three laws:
//!
//! 1. [`giving`]: nobody gives or takes more than they may, anywhere or for longer.
//! 2. [`self_gain`]: nobody gains by their own change, or by that of a delegate of theirs.
//! 3. [`succession`]: somebody is left who holds each protected role, and who can administer.

mod authority;
mod change;
mod deletion;
mod departures;
mod giving;
mod self_gain;
mod succession;

pub use authority::{Authority, ConnectionRights, Sponsorship};
use change::Proposal;
pub use change::{Change, Changes};
pub use giving::Rank;

use super::{Candidates, Objection};
use crate::directory::{ApiToken, Group, User};
use crate::{Engine, RoleId, TenantId, Timestamp, UserId};

/// The records that are too many for an [`Engine`] to hold, as they are before the change.
pub trait Directory: Send {
    /// A failure to read, or an objection.
    type Error: From<Objection> + Send;

    /// One user.
    fn user(
        &mut self,
        id: &UserId,
    ) -> impl Future<Output = Result<Option<User>, Self::Error>> + Send;

    /// Shows `visit` each candidate, and perhaps other users, for as long as it returns true.
    fn each_user(
        &mut self,
        candidates: Candidates,
        visit: &mut (dyn FnMut(User) -> bool + Send),
    ) -> impl Future<Output = Result<(), Self::Error>> + Send;

    /// The service accounts' tokens that somebody sponsors, and that are not revoked.
    fn tokens_minted_by(
        &mut self,
        sponsor: &UserId,
    ) -> impl Future<Output = Result<Vec<ApiToken>, Self::Error>> + Send;

    /// The connections and providers of these tenants, or else all.
    fn connections(
        &mut self,
        tenants: Option<Vec<TenantId>>,
    ) -> impl Future<Output = Result<Vec<ConnectionRights>, Self::Error>> + Send;

    /// Whether somebody is one of a connection's users.
    fn is_pushed_by(
        &mut self,
        user: &UserId,
        connection: &str,
    ) -> impl Future<Output = Result<bool, Self::Error>> + Send;
}

/// Changes that have passed the gate. Only [`approve`] makes one.
#[derive(Debug)]
#[must_use = "nothing is changed until it is committed"]
pub struct Approved<C> {
    changes: C,
    amendments: Vec<Amendment>,
    after: Engine,
}

impl<C> Approved<C> {
    /// The engine once the changes are made.
    pub fn engine(&self) -> &Engine {
        &self.after
    }

    /// What was asked for.
    pub fn changes(&self) -> &C {
        &self.changes
    }

    /// What is to be written: the changes, with these amendments.
    pub fn into_parts(self) -> (C, Vec<Amendment>) {
        (self.changes, self.amendments)
    }
}

/// A condition of an approval.
#[derive(Debug)]
pub enum Amendment {
    /// A user, before and after they leave the groups that are no longer above their tenant.
    UserLeaves(Box<(User, User)>),
    /// A group as it is to become, without what it had in the tenants that it leaves.
    GroupLeaves(Group),
    /// A connection never confers these roles on somebody who can act as it.
    Withheld {
        /// Its id.
        connection: String,
        /// The sponsor.
        user: UserId,
        /// The roles.
        roles: Vec<RoleId>,
    },
    /// A push is applied without unarchiving its own sponsor.
    StaysArchived(UserId),
    /// A tenant loses the last holder of a protected role, and the application is to be told.
    Vacated(TenantId, RoleId),
}

/// Applies the laws to changes that are to be made together, and checks that they make sense.
///
/// `engine`, `directory` and the authority's actor must show one state, which must not change
/// before the result is written.
///
/// # Errors
///
/// The first objection, or a failure of the directory.
pub async fn approve<C: Changes, D: Directory>(
    authority: &Authority,
    changes: C,
    engine: &Engine,
    directory: &mut D,
    now: Timestamp,
) -> Result<Approved<C>, D::Error> {
    let requested = Proposal::new(engine, changes.describe(), now);
    giving::check(authority, &requested)?;
    deletion::check(authority, &requested, directory).await?;
    let mut amendments = departures::of(&requested, directory).await?;
    let proposal = requested.with(&amendments);
    giving::check_departures(authority, &proposal, &amendments)?;
    self_gain::check(authority, &proposal, directory).await?;
    requested.check_not_in_deleted_tenant(authority)?;
    if !authority.can_always_revoke() {
        requested.validate(authority)?;
    }
    let vacated = succession::check(authority, &proposal, directory).await?;
    let withheld = self_gain::withhold(authority, &proposal, directory).await?;
    let after = proposal.after;
    amendments.extend(withheld.into_iter().chain(vacated));
    Ok(Approved {
        changes,
        amendments,
        after,
    })
}
