//! The second law: nobody gains by their own change more than their own bindings would let them give
//! themselves, and a delegate that they sponsor grows only as far as they could make it now.
//!
//! It holds for the actor, and for the sponsor of the credential in use as if they had sent the
//! request. A provider's push is not refused, but applied without what would break it.

mod connections;
mod holdings;
mod tokens;

pub(super) use connections::withhold;

use super::{Authority, Directory, Proposal};
use crate::admin::Actor;
use crate::directory::User;
use crate::{Credential, UserId};

pub(super) async fn check<D: Directory>(
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<(), D::Error> {
    let only_removes = proposal.changes.iter().all(|change| change.is_removal());
    if !only_removes && (proposal.is_structural || !proposal.users.is_empty()) {
        for person in actor_and_sponsor(authority, proposal, directory).await? {
            let person = Person::of(&person);
            holdings::check_no_self_gain(&person, proposal)?;
            tokens::check(&person, proposal, directory).await?;
            connections::check(&person, proposal, directory).await?;
        }
    }
    connections::check_listing(authority, proposal, directory).await
}

/// Somebody with all their rights, as in a session. The first law has already checked the change
/// against their credential's ceiling.
struct Person {
    stored: Actor,
    /// With the request's claims. They replace what is stored from the provider, so they may take
    /// rights away as well as add some.
    claimed: Option<Actor>,
}

impl Person {
    fn of(actor: &Actor) -> Self {
        let (engine, user) = (actor.engine(), &actor.user);
        Self {
            stored: Actor::in_person(engine, user.clone(), actor.now),
            claimed: (actor.claims.as_ref())
                .map(|_| actor.with(engine, user, Credential::session())),
        }
    }

    fn id(&self) -> &UserId {
        self.stored.id()
    }

    fn views(&self) -> impl Iterator<Item = &Actor> {
        [&self.stored].into_iter().chain(&self.claimed)
    }
}

/// The actor, and their sponsor.
async fn actor_and_sponsor<D: Directory>(
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<Vec<Actor>, D::Error> {
    let mut people = Vec::from_iter(authority.actor().cloned());
    if let Some(sponsor) = authority.sponsor() {
        people.push(look_up(sponsor, authority, proposal, directory).await?);
    }
    Ok(people)
}

/// Somebody as the directory has them. One whom only a provider knows has nothing there, and is
/// taken to be at home with the actor.
async fn look_up<D: Directory>(
    id: &UserId,
    authority: &Authority,
    proposal: &Proposal<'_>,
    directory: &mut D,
) -> Result<Actor, D::Error> {
    let user = directory.user(id).await?.unwrap_or_else(|| {
        let mut unknown = User::new(id);
        unknown.tenant = authority.actor().and_then(|it| it.user.tenant.clone());
        unknown
    });
    Ok(Actor::in_person(proposal.before, user, proposal.now))
}

impl Proposal<'_> {
    /// Somebody once the changes are made.
    fn applied_to(&self, person: &Actor) -> Actor {
        person.under(&self.after, self.changed(&person.user))
    }
}
