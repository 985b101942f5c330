//! Storing what a provider says of somebody who signs in.

use std::collections::BTreeSet;

use authz_core::Engine;
use authz_core::admin::Authority;

use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::view::{Transaction, Versioned};
use crate::credential::jwt::login::Person;
use crate::directory::store::provider::StoredProvider;
use crate::directory::store::record::{AccessRequest, RequestState};
use crate::directory::{SignInFacts, TenantProvider, User};
use crate::{ProviderGroups, Refusal};

/// What happens to somebody whom the store lacks when they sign in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Newcomers {
    /// They become a user, with the policy's `default_role`.
    #[default]
    Create,
    /// An [`AccessRequest`] is filed. They get in once an administrator approves it.
    RequestAccess,
    /// They are refused.
    Refuse,
}

/// Whether somebody for whom a provider vouches may have a session.
pub(crate) enum Admission {
    Admitted,
    /// They have accepted an invitation, and the provider's word has yet to be stored.
    Joined,
    Requested,
    /// With the reason, for the log.
    Refused(&'static str),
    NoInvitation,
    /// The invitation is open, but cannot give this person what it offers.
    NotGivable(Refusal),
}

pub(crate) async fn admit(
    cx: &Context,
    person: &Person,
    newcomers: Newcomers,
) -> Result<Admission, Refusal> {
    let mut tx = cx.begin().await?;
    tx.authority = Authority::Provider;
    if TenantProvider::is_id(&person.issuer) {
        // Its issuer can change until it has a user, and the next must not inherit this one.
        let provider = tx.get::<StoredProvider>(&person.issuer).await?;
        if provider.is_none_or(|it| person.claim("iss") != Some(&it.record.provider.issuer.into()))
        {
            return Ok(Admission::Refused(
                "the provider changed during the sign-in",
            ));
        }
    }
    let stored = tx.get::<User>(person.user.as_str()).await?;
    let mut user = match (&stored, newcomers) {
        (Some(stored), _) => stored.record.clone(),
        (None, Newcomers::Create) => {
            let mut user = User::new(&person.user);
            user.tenant = person.claims.home(tx.engine.policy());
            tx.with_default_role(user)
        }
        (None, Newcomers::RequestAccess) => return tx.file_request(person).await,
        (None, Newcomers::Refuse) => {
            return Ok(Admission::Refused(
                "the store lacks the user, and newcomers are refused",
            ));
        }
    };
    if let Some(why) = why_barred(&tx.engine, &user) {
        return Ok(Admission::Refused(why));
    }
    apply_provider_claims(&mut user, person);
    tx.save_statement(stored, user)
        .await
        .map(|()| Admission::Admitted)
}

pub(crate) fn why_barred(engine: &Engine, user: &User) -> Option<&'static str> {
    let reasons = [
        (user.archived, "the user is archived"),
        (user.service_account, "the user is a service account"),
        (
            engine.is_deleted(user.tenant.as_ref()),
            "the user's home is deleted",
        ),
        (engine.is_orphan(user), "the user's provider is deleted"),
    ];
    reasons
        .into_iter()
        .find_map(|(holds, why)| holds.then_some(why))
}

/// Stores the provider's claims in the record, unless it already has newer ones.
pub(crate) fn apply_provider_claims(user: &mut User, person: &Person) {
    let is_newer =
        |facts: &SignInFacts| facts.issuer == person.issuer && facts.stated > person.issued;
    if user.idp_sign_in.as_ref().is_some_and(is_newer) {
        return;
    }
    let mut facts = SignInFacts::new(&person.issuer, person.issued);
    facts.tenant.clone_from(&person.claims.tenant);
    facts.roles.clone_from(&person.claims.roles);
    if let ProviderGroups::Listed(names) = &person.claims.groups {
        facts.groups = Some(BTreeSet::from_iter(names).into_iter().cloned().collect());
    }
    user.idp_sign_in = Some(facts);
    // What a connection has pushed stands until the provider says something else.
    let is_pushed = user.idp_provisioned.iter().any(|facts| facts.id.is_some());
    let pushed = |text: &mut Option<String>| text.take().filter(|_| is_pushed);
    user.name = person.name.clone().or(pushed(&mut user.name));
    let address = person.email.clone().or(pushed(&mut user.email));
    user.email = address.or(person.stand_in_address.clone());
}

impl Transaction {
    async fn save_statement(
        self,
        stored: Option<Versioned<User>>,
        user: User,
    ) -> Result<(), Refusal> {
        let before = match stored {
            // Most sign-ins end here, and must not make an administrator's edit stale.
            Some(stored) if is_only_redated(&stored.record, &user) => {
                let staged = self.apply(vec![Change::Redated(stored, user)]).await?;
                return staged.commit_unaudited().await;
            }
            stored => stored.map(|stored| stored.record),
        };
        let event = Event::new(
            "user.sign_in",
            user.id.as_str(),
            before.as_ref(),
            Some(&user),
        )?
        .of_user(&user);
        let staged = self.apply(vec![Change::to_user(before, user)]).await?;
        staged.commit(event).await.map(drop)
    }

    async fn file_request(mut self, person: &Person) -> Result<Admission, Refusal> {
        let last = self.get::<AccessRequest>(person.user.as_str()).await?;
        match last.map(|last| last.record.state) {
            Some(RequestState::Pending) => return Ok(Admission::Requested),
            // They would otherwise ask again with each page that they open.
            Some(RequestState::Denied) => {
                return Ok(Admission::Refused("their request for access was denied"));
            }
            _ => {}
        }
        if self.engine.is_deleted(person.claims.tenant.as_ref()) {
            return Ok(Admission::Refused("their tenant is deleted"));
        }
        // There is no user yet whose name an administrator could look up.
        // The address is first, and always there, so that no name can pass for one.
        let address = person.email.as_deref().unwrap_or("none verified");
        let name = match (&person.name, &person.stand_in_address) {
            (Some(name), Some(other)) if name != other => format!("{name} ({other})"),
            (name, other) => (name.as_ref().or(other.as_ref())).map_or("none".into(), Clone::clone),
        };
        let request = AccessRequest {
            user: person.user.clone(),
            tenant: person.claims.home(self.engine.policy()),
            message: format!("Address: {address}. Name: {name}"),
            created: self.now,
            state: RequestState::Pending,
        };
        let event = Event::new("access.request", person.user.as_str(), None, Some(&request))?;
        let event = event.in_tenant(request.tenant.as_ref());
        let staged = self.apply(vec![Change::AccessRequest(request)]).await?;
        staged.commit(event).await.map(|_| Admission::Requested)
    }
}

fn is_only_redated(before: &User, after: &User) -> bool {
    let mut redated = before.clone();
    if let Some((old, new)) = redated.idp_sign_in.as_mut().zip(after.idp_sign_in.as_ref()) {
        old.stated = new.stated;
    }
    redated == *after
}
