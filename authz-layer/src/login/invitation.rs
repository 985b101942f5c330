//! Confirming an invitation. It comes after the provider, so that people see which account they
//! accept with, and so that following a link never puts anybody into a stranger's tenant.

use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::response::{IntoResponse, Response};
use http::StatusCode;
use http::request::Parts;
use serde::{Deserialize, Serialize};
use tower_sessions::Session;

use super::attempt::Fields;
use super::failure::Failure;
use super::issuers::Purpose;
use super::page::{Page, redirect};
use super::settings::Login;
use crate::admin::Invitation;
use crate::credential::jwt::login::{Person, Redeemed};
use crate::digest::random_hex;
use crate::request::Public;
use crate::{Refusal, Timestamp};

const KEY: &str = "authz.invited";

/// It is short, because no logout at the provider reaches somebody who has no session yet.
const TIME_TO_CONFIRM: Duration = Duration::from_mins(5);

/// Somebody whom the provider has vouched for, and who is not signed in yet.
#[derive(Serialize, Deserialize)]
struct Invited {
    /// Ties the button to the page that showed it, should another tab begin with another link.
    form: String,
    invitation: String,
    issuer: String,
    redeemed: Redeemed,
    return_to: String,
    expires: Timestamp,
}

pub(super) async fn offer(_: Public, State(login): State<Arc<Login>>, request: Parts) -> Response {
    let page = async {
        let (invited, person) = login.invited(login.session(&request)?).await?;
        let invitation = login.invitation(&invited.invitation).await?;
        let action = login.url("/invitation", &[("form", &invited.form)]);
        Ok::<_, Failure>(
            describe(&invitation, &person)
                .button("Accept", &action)
                .into_response(),
        )
    };
    (page.await).unwrap_or_else(|failure| failure.respond(&login.url("/login", &[])))
}

pub(super) async fn accept(_: Public, State(login): State<Arc<Login>>, request: Parts) -> Response {
    let done = async {
        let session = login.session(&request)?;
        let (invited, person) = login.invited(session).await?;
        if Fields::of_query(&request.uri).get("form") != Some(&invited.form) {
            return Err(Failure::Stale);
        }
        let admission = login
            .authz
            .admin()
            .accept_at_sign_in(&invited.invitation, &person)
            .await?;
        Failure::unless_admitted(admission)?;
        login.wait(session.remove_value(KEY)).await?;
        login
            .start_session(session, person, invited.redeemed, None)
            .await?;
        Ok(redirect(&invited.return_to))
    };
    (done.await).unwrap_or_else(|failure| failure.respond(&login.url("/login", &[])))
}

fn describe(invitation: &Invitation, person: &Person) -> Page {
    let known = [&person.email, &person.stand_in_address, &person.name];
    let account = (known.into_iter().flatten().next()).unwrap_or(&person.subject);
    let mut page = Page::new(StatusCode::OK, "Accept this invitation?")
        .text(&format!("Your account: {account}"));
    if let Some(tenant) = &invitation.tenant {
        page = page.text(&format!("You join: {tenant}"));
    }
    let roles = Vec::from_iter(invitation.roles.iter().map(|binding| binding.role.as_str()));
    let groups = Vec::from_iter(invitation.groups.iter().map(|group| group.as_str()));
    for (label, names) in [("Roles", roles), ("Groups", groups)] {
        if !names.is_empty() {
            page = page.text(&format!("{label}: {}", names.join(", ")));
        }
    }
    page
}

impl Login {
    pub(super) async fn invitation(&self, id: &str) -> Result<Invitation, Failure> {
        let admin = self.authz.admin();
        if !admin.has_store() {
            return Err(Failure::NoInvitation);
        }
        admin
            .open_invitation(id)
            .await?
            .ok_or(Failure::NoInvitation)
    }

    pub(super) async fn hold_for_confirmation(
        &self,
        session: &Session,
        secret: &str,
        person: Person,
        redeemed: Redeemed,
        return_to: &str,
    ) -> Result<Response, Failure> {
        let invited = Invited {
            form: random_hex::<16>().map_err(Refusal::unavailable)?,
            invitation: self.invitation(&Invitation::id_of(secret)).await?.id,
            issuer: person.issuer,
            redeemed,
            return_to: return_to.to_owned(),
            expires: self.authz.now() + TIME_TO_CONFIRM.min(self.max_session_age),
        };
        // Whoever holds this session can finish the sign-in, so it must not have a planted id.
        self.wait(session.cycle_id()).await?;
        self.wait(session.insert(KEY, invited)).await?;
        Ok(redirect(&self.url("/invitation", &[])))
    }

    async fn invited(&self, session: &Session) -> Result<(Invited, Person), Failure> {
        let invited = self.wait(session.get::<Invited>(KEY)).await?;
        let invited = invited
            .filter(|invited| self.authz.now() < invited.expires)
            .ok_or(Failure::Stale)?;
        let issuers = self.issuers_for(&invited.issuer, Purpose::SignIn).await?;
        let provider = issuers.provider(&invited.issuer).ok_or(Failure::Stale)?;
        let person = provider.person(&invited.redeemed)?;
        Ok((invited, person))
    }
}
