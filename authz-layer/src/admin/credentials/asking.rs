//! An external app's own side: it asks its user for resources, and learns the answer.
//!
//! Any client of the provider can get such a token, so what it can make the store keep is small.

use authz_core::admin::Objection;
use authz_core::policy::Part;

use super::apps::no_consent;
use crate::admin::lists::distinct;
use crate::admin::rejection::refuse;
use crate::admin::view::{Handle, Transaction, View};
use crate::directory::store::record::App;
use crate::refusal::Rejection;
use crate::{Refusal, ResourceId, Via};

/// The most resources that an app may ask for in one request.
const MAX_RESOURCES: usize = 100;

/// The most apps with an empty consent list that a user may have. Beyond it no new app can ask.
const MAX_UNAPPROVED_APPS: usize = 20;

impl<H: Handle> View<H> {
    /// Whether the caller is an external app. One is refused unless it is `client`, acts for `user`,
    /// and may ask them (`write`) or learn their answer.
    pub(crate) fn is_app(&self, user: &str, client: &str, write: bool) -> Result<bool, Refusal> {
        let caller = self.caller.as_ref();
        let Some(app) = caller.filter(|who| who.subject.credential().via() == Via::App) else {
            return Ok(false);
        };
        let identity = &app.verified.identity;
        if identity.user != user || identity.client.as_deref() != Some(client) {
            return Err(refuse(Objection::Closed(Part::Apps)));
        }
        self.check(|actor| actor.may_ask(write)).map(|()| true)
    }
}

impl Transaction {
    /// Records the request of an app that calls with its own token, and registers it if need be.
    pub(crate) async fn ask(
        mut self,
        user: &str,
        client: &str,
        resources: Vec<ResourceId>,
    ) -> Result<App, Refusal> {
        if !(1..=MAX_RESOURCES).contains(&resources.len()) {
            let why = format_args!("an app asks for 1 to {MAX_RESOURCES} at a time");
            return Err(Rejection::invalid("resources", why));
        }
        let before = self.stored_app(user, client).await?;
        let mut app = match &before {
            Some(app) => app.clone(),
            None => self.first_ask(user, client).await?,
        };
        let replaces = !app.requested.is_empty();
        app.ask_for(resources);
        let app = if !replaces {
            self.save_app("app.request", before, app, no_consent)
                .await?
        } else {
            // Replacing an open request is not audited, so the log grows only as fast as the user
            // answers. The entry for an answer shows the request that it answered.
            if before.as_ref() != Some(&app) {
                let staged = self.apply(vec![no_consent(app.clone())]).await?;
                staged.commit_unaudited().await?;
            }
            app
        };
        Ok(app.without_tokens())
    }

    async fn first_ask(&mut self, user: &str, client: &str) -> Result<App, Refusal> {
        let apps = self.owned_by::<App>(&user.into()).await?;
        if apps.iter().filter(|app| app.approved.is_empty()).count() >= MAX_UNAPPROVED_APPS {
            let why = format_args!(
                "the user has {MAX_UNAPPROVED_APPS} apps that may use nothing; they must remove \
                 one, or register this one"
            );
            return Err(Rejection::conflict(why).because("too_many_apps"));
        }
        self.new_app(user, client)
    }
}

impl App {
    pub(crate) fn ask_for(&mut self, resources: Vec<ResourceId>) {
        (self.requested, self.denied) = (resources, Vec::new());
        distinct(&mut self.requested);
    }

    /// Without the ids of the user's tokens.
    pub(crate) fn without_tokens(mut self) -> Self {
        self.given_with.clear();
        self
    }
}
