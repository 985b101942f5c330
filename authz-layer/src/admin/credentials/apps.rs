//! External apps, and what each user lets them use.

use authz_core::admin::{Objection, check_consent, check_name};
use authz_core::policy::Part;

use super::minting::load_resources;
use crate::admin::commit::event::Event;
use crate::admin::context::Context;
use crate::admin::gate::change::Change;
use crate::admin::lists::distinct;
use crate::admin::rejection::refuse;
use crate::admin::request::ids::check_new_id;
use crate::admin::view::page::{Page, Paging};
use crate::admin::view::{Handle, Transaction, View};
use crate::directory::Resources;
use crate::directory::store::record::{App, Label};
use crate::refusal::Rejection;
use crate::{Refusal, ResourceId};

/// The most apps that one user may have.
const MAX_APPS: u32 = 1000;

pub(crate) async fn apps(cx: &Context, user: &str, paging: &Paging) -> Result<Page<App>, Refusal> {
    let mut view = cx.read().await?;
    let owner = view.credentials_of(user, Part::Apps, false).await?;
    view.list_owned(&owner.id, paging).await
}

pub(crate) async fn app(cx: &Context, user: &str, client: &str) -> Result<App, Refusal> {
    let mut view = cx.read().await?;
    let is_app = view.is_app(user, client, false)?;
    if !is_app {
        view.credentials_of(user, Part::Apps, false).await?;
    }
    let app = view.stored_app(user, client).await?;
    let app = app.ok_or_else(|| Rejection::not_found("app"))?;
    Ok(if is_app { app.without_tokens() } else { app })
}

pub(crate) async fn register_app(
    cx: &Context,
    user: &str,
    client: &str,
    name: &str,
) -> Result<App, Refusal> {
    let (tx, before) = open_app(cx, user, client).await?;
    let mut app = tx.new_app(user, client)?;
    check_name("name", name).map_err(refuse)?;
    if before.is_some() {
        return Err(refuse(Objection::Taken("client")));
    }
    check_new_id("client", client)?;
    name.clone_into(&mut app.name);
    tx.save_app("app.register", None, app, no_consent).await
}

pub(crate) async fn request_resources(
    cx: &Context,
    user: &str,
    client: &str,
    resources: Vec<ResourceId>,
) -> Result<App, Refusal> {
    let mut tx = cx.begin().await?;
    let is_app = tx.is_app(user, client, true)?;
    if !is_app {
        tx.check(|actor| actor.owns(Part::Apps, true, &user.into()))?;
    }
    check_consent(tx.engine.policy(), "resources", &resources).map_err(refuse)?;
    if is_app {
        return tx.ask(user, client, resources).await;
    }
    let before = tx.stored_app(user, client).await?;
    let before = before.ok_or_else(|| Rejection::not_found("app"))?;
    let mut app = before.clone();
    app.ask_for(resources);
    tx.save_app("app.request", Some(before), app, no_consent)
        .await
}

pub(crate) async fn answer_app(
    cx: &Context,
    user: &str,
    client: &str,
    approved: Vec<ResourceId>,
) -> Result<App, Refusal> {
    check_consent(&cx.policy(), "resources", &approved).map_err(refuse)?;
    let resources = load_resources(cx, &approved).await?;
    let (tx, before) = registered_app(cx, user, client).await?;
    let requested = foldhash::HashSet::from_iter(&before.requested);
    if let Some(stray) = approved.iter().find(|id| !requested.contains(id)) {
        let why = format_args!("the app did not ask for `{stray}`");
        return Err(Rejection::invalid("resources", why));
    }
    let action = match approved.is_empty() {
        true => "app.deny",
        false => "app.approve",
    };
    let mut app = before.clone();
    if !app.requested.is_empty() {
        app.denied = std::mem::take(&mut app.requested);
    }
    app.approved.extend_from_slice(&approved);
    // Approvals accumulate. Old ones whose kind has left the policy must not block new ones.
    let (policy, mut live) = (tx.engine.policy(), app.approved.clone());
    live.retain(|id| policy.resource_kind(id.kind()).is_some());
    distinct(&mut live);
    check_consent(policy, "resources", &live).map_err(refuse)?;
    let change = |app| Change::App(app, approved, resources);
    tx.save_app(action, Some(before), app, change).await
}

pub(crate) async fn withdraw_resources(
    cx: &Context,
    user: &str,
    client: &str,
    resources: Vec<ResourceId>,
) -> Result<App, Refusal> {
    let mut tx = cx.begin().await?;
    let owner = tx.credentials_of(user, Part::Apps, true).await?;
    let before = tx.stored_app(user, client).await?;
    let before = before.ok_or_else(|| Rejection::not_found("app"))?;
    // A misspelt id must not look as if it had been withdrawn.
    let approved = foldhash::HashSet::from_iter(&before.approved);
    if let Some(stray) = resources.iter().find(|id| !approved.contains(id)) {
        check_name("resources", &stray.to_string()).map_err(refuse)?;
        let why = format_args!("the app has no consent for `{stray}`");
        return Err(Rejection::invalid("resources", why));
    }
    let (mut app, gone) = (before.clone(), foldhash::HashSet::from_iter(resources));
    app.approved.retain(|id| !gone.contains(id));
    let change = |app| Change::Withdrawal(owner, app);
    tx.save_app("app.withdraw", Some(before), app, change).await
}

pub(crate) async fn set_consent(
    cx: &Context,
    user: &str,
    client: &str,
    consent: Vec<ResourceId>,
) -> Result<App, Refusal> {
    check_consent(&cx.policy(), "resources", &consent).map_err(refuse)?;
    let resources = load_resources(cx, &consent).await?;
    let (tx, before) = open_app(cx, user, client).await?;
    let mut app = before
        .clone()
        .map_or_else(|| tx.new_app(user, client), Ok)?;
    app.approved.clone_from(&consent);
    let change = |app| Change::App(app, consent, resources);
    tx.save_app("app.consent", before, app, change).await
}

async fn open_app(
    cx: &Context,
    user: &str,
    client: &str,
) -> Result<(Transaction, Option<App>), Refusal> {
    let mut tx = cx.begin().await?;
    tx.check(|actor| actor.owns(Part::Apps, true, &user.into()))?;
    let app = tx.stored_app(user, client).await?;
    Ok((tx, app))
}

async fn registered_app(
    cx: &Context,
    user: &str,
    client: &str,
) -> Result<(Transaction, App), Refusal> {
    let (tx, app) = open_app(cx, user, client).await?;
    Ok((tx, app.ok_or_else(|| Rejection::not_found("app"))?))
}

impl<H: Handle> View<H> {
    pub(crate) async fn stored_app(
        &mut self,
        user: &str,
        client: &str,
    ) -> Result<Option<App>, Refusal> {
        let app = self
            .get_key::<App>(&App::key_of(&user.into(), client))
            .await?;
        Ok(app.map(|app| app.record))
    }
}

impl Transaction {
    pub(crate) fn new_app(&self, user: &str, client: &str) -> Result<App, Refusal> {
        check_name("client", client).map_err(refuse)?;
        Ok(App {
            user: user.into(),
            client: client.to_owned(),
            name: client.to_owned(),
            requested: Vec::new(),
            approved: Vec::new(),
            denied: Vec::new(),
            created: self.now,
            given_with: Vec::new(),
        })
    }

    pub(crate) async fn save_app(
        mut self,
        action: &'static str,
        before: Option<App>,
        mut app: App,
        change: impl FnOnce(App) -> Change + Send,
    ) -> Result<App, Refusal> {
        distinct(&mut app.approved);
        let approved = foldhash::HashSet::from_iter(&app.approved);
        app.denied.retain(|id| !approved.contains(id));
        app.trace_consents(before.as_ref(), &self.own_families().await?);
        let approved = self.approve(vec![change(app.clone())]).await?;
        if before.as_ref() != Some(&app) {
            if before.is_none()
                && self
                    .is_at_limit::<App>(Label::Owner(&app.user), MAX_APPS)
                    .await?
            {
                let why = format_args!("a user has at most {MAX_APPS} apps: revoke one first");
                return Err(Rejection::conflict(why).because("too_many_apps"));
            }
            let owner = self.owner(&app.user).await?;
            let event = Event::new(action, &app.client, before.as_ref(), Some(&app))?;
            self.stage(approved)
                .await?
                .commit(event.of_user(&owner))
                .await?;
        }
        Ok(app)
    }
}

pub(crate) fn no_consent(app: App) -> Change {
    Change::App(app, Vec::new(), Resources::new())
}
