//! What a change is made with.

use super::Rank;
use crate::admin::Actor;
use crate::admin::objection::{CheckResult, Objection};
use crate::policy::Part;
use crate::{RoleId, TenantId, UserId};

/// Who or what makes a change. An invitation is accepted with the authority of its inviter.
///
/// A service account's token and a connection's are *delegates*: they have rights of their own.
/// Their *sponsor* is the person who got the token, or who sponsors the delegate that did. There is
/// none if that was the application.
#[derive(Debug, Clone)]
pub enum Authority {
    /// The application itself, which may make any change that makes sense and leaves a successor.
    Application,
    /// What an identity provider says at sign-in, or in a token.
    Provider,
    /// What follows from the deletion of a tenant, which was approved before. It only takes away.
    Sweep,
    /// Somebody in a session, or with a token of their own.
    Person(Actor),
    /// A service account's token.
    ServiceAccount {
        /// The account.
        actor: Actor,
        /// Who is behind the token.
        sponsor: Option<UserId>,
    },
    /// A connection's token.
    Connection {
        /// The connection.
        rights: ConnectionRights,
        /// Who is behind the token.
        sponsor: Option<UserId>,
    },
}

/// What a provisioning connection may do; or a tenant's own provider, which is its own issuer.
#[derive(Debug, Clone)]
pub struct ConnectionRights {
    /// Its id.
    pub id: String,
    /// The home of its users.
    pub tenant: Option<TenantId>,
    /// Where they sign in.
    pub issuer: String,
    /// The roles that it may confer.
    pub roles: Vec<RoleId>,
    /// One for each token that works and has a sponsor.
    pub sponsors: Vec<Sponsorship>,
}

/// Who is behind a connection's token.
#[derive(Debug, Clone)]
pub struct Sponsorship {
    /// The sponsor.
    pub user: UserId,
    /// The rank that the token was got with. `None` if nobody was above that.
    pub rank: Option<Rank>,
}

impl ConnectionRights {
    pub(super) fn is_provider(&self) -> bool {
        self.id == self.issuer
    }

    pub(super) fn part(&self) -> Part {
        match self.is_provider() {
            true => Part::Providers,
            false => Part::Provisioning,
        }
    }

    pub(super) fn ranks(&self) -> impl Iterator<Item = &Rank> {
        (self.sponsors.iter()).filter_map(|sponsor| sponsor.rank.as_ref())
    }
}

impl Authority {
    /// A caller's authority. `minted_by` is from the API token that they use, if any.
    pub fn of(actor: Actor, minted_by: Option<UserId>) -> Self {
        match (minted_by, actor.user.service_account) {
            (None, false) => Self::Person(actor),
            (sponsor, _) => Self::ServiceAccount { actor, sponsor },
        }
    }

    /// The user who acts, if one does.
    pub fn actor(&self) -> Option<&Actor> {
        match self {
            Self::Person(actor) | Self::ServiceAccount { actor, .. } => Some(actor),
            Self::Application | Self::Provider | Self::Sweep | Self::Connection { .. } => None,
        }
    }

    /// Who sponsors a delegate that is made with this authority.
    pub fn sponsor_of_new(&self) -> Option<&UserId> {
        self.sponsor().or(self.actor().map(Actor::id))
    }

    /// Applies a rule for administrators. The application passes every one, and a provider none.
    ///
    /// # Errors
    ///
    /// The rule's objection.
    pub fn check(&self, rule: impl FnOnce(&Actor) -> CheckResult) -> CheckResult {
        match self {
            Self::Application => Ok(()),
            Self::Person(actor) | Self::ServiceAccount { actor, .. } => rule(actor),
            Self::Provider | Self::Sweep | Self::Connection { .. } => {
                Err(Objection::Closed(Part::Users))
            }
        }
    }

    /// Whether a part may be read in a tenant, or outside all of them.
    pub fn reads(&self, part: Part, tenant: Option<&TenantId>) -> bool {
        self.check(|actor| actor.opens(part, false, tenant)).is_ok()
    }

    /// Who is behind the actor's token.
    pub(super) fn sponsor(&self) -> Option<&UserId> {
        match self {
            Self::ServiceAccount { sponsor, .. } => sponsor.as_ref(),
            _ => None,
        }
    }

    /// Whether its revocations skip validation and the last-holder rule: somebody who has left
    /// must always lose their access.
    pub(super) fn can_always_revoke(&self) -> bool {
        matches!(self, Self::Provider | Self::Sweep | Self::Connection { .. })
    }
}
