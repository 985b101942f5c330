//! External apps, and what each user lets them use.

use super::Admin;
use crate::admin::credentials::{apps, revocation};
use crate::admin::view::page::{Page, Paging};
use crate::directory::store::record::App;
use crate::{Refusal, ResourceId};

/// Each call is about the apps of one `user`. A caller has only their own.
impl Admin {
    /// Lists the apps that a user has registered. A caller sees their own, and those of users whom
    /// they may change.
    pub async fn apps(&self, user: &str, paging: &Paging) -> Result<Page<App>, Refusal> {
        self.cx.run(apps::apps(&self.cx, user, paging)).await
    }

    /// Gets one of a user's apps. An external app may read its own record, to learn the user's
    /// answer.
    pub async fn app(&self, user: &str, client: &str) -> Result<App, Refusal> {
        self.cx.run(apps::app(&self.cx, user, client)).await
    }

    /// Registers an OAuth client as one of a user's apps, with an empty consent list.
    pub async fn register_app(&self, user: &str, client: &str, name: &str) -> Result<App, Refusal> {
        let work = async move |cx| apps::register_app(&cx, user, client, name).await;
        self.cx.write(work).await
    }

    /// Records the resources that an app asks for, replacing any open request. This grants nothing.
    ///
    /// The app itself may call this, even one that the user has not registered.
    pub async fn request_resources(
        &self,
        user: &str,
        client: &str,
        resources: Vec<ResourceId>,
    ) -> Result<App, Refusal> {
        let work = async move |cx| apps::request_resources(&cx, user, client, resources).await;
        self.cx.write(work).await
    }

    /// Answers an app's request: adds `approved`, which it must have asked for, to its consent
    /// list, and denies the rest.
    pub async fn answer_app(
        &self,
        user: &str,
        client: &str,
        approved: Vec<ResourceId>,
    ) -> Result<App, Refusal> {
        let work = async move |cx| apps::answer_app(&cx, user, client, approved).await;
        self.cx.write(work).await
    }

    /// Removes resources from an app's consent list. Whoever may revoke the app may do this.
    pub async fn withdraw_resources(
        &self,
        user: &str,
        client: &str,
        resources: Vec<ResourceId>,
    ) -> Result<App, Refusal> {
        let work = async move |cx| apps::withdraw_resources(&cx, user, client, resources).await;
        self.cx.write(work).await
    }

    /// Replaces an app's consent list, without a request from the app. Registers the app if needed.
    pub async fn set_consent(
        &self,
        user: &str,
        client: &str,
        consent: Vec<ResourceId>,
    ) -> Result<App, Refusal> {
        let work = async move |cx| apps::set_consent(&cx, user, client, consent).await;
        self.cx.write(work).await
    }

    /// Deletes an app and its consent list. A caller may also revoke the app of any user whom they
    /// may change.
    pub async fn revoke_app(&self, user: &str, client: &str) -> Result<(), Refusal> {
        let work = async move |cx| revocation::revoke_app(&cx, user, client).await;
        self.cx.write(work).await
    }

    /// Deletes all of a user's apps and their consent lists.
    pub async fn revoke_apps(&self, user: &str) -> Result<(), Refusal> {
        let work = async move |cx| revocation::revoke_apps(&cx, user).await;
        self.cx.write(work).await
    }
}
