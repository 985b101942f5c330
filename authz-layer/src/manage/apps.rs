use serde::Deserialize;

use super::edit::NoFields;
use super::extract::{Answer, Body, Editor, Ids, Listing, Options, Query, created, done, ok};
use super::gate::{AppAsks, AppReads, Apps, EndsOwn, ListsOwn, WritesOwn};
use crate::routing::{Router, get, post};
use crate::{Caller, ResourceId};

/// `/apps`: the external apps that the caller has registered, and what each may use.
///
/// An app itself calls `POST /apps/{client}/request` and `GET /apps/{client}`, with its own token.
pub fn apps<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/apps", get(list).post(register))
        .route("/apps/{client}", get(show).delete(revoke))
        .route("/apps/{client}/request", post(request))
        .route("/apps/{client}/approve", post(approve))
        .route("/apps/{client}/deny", post(deny))
        .route("/apps/{client}/withdraw", post(withdraw))
}

async fn list(_: ListsOwn<Apps>, caller: Caller, Query(query): Query<Listing>) -> Answer {
    let user = caller.user().as_str();
    ok(caller.admin().apps(user, &query.paging()).await?)
}

async fn show(gate: AppReads, Ids([client]): Ids<1>) -> Answer {
    let caller = gate.caller;
    ok(caller.admin().app(caller.user().as_str(), &client).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewApp {
    client: String,
    name: Option<String>,
}

async fn register(_: WritesOwn<Apps>, caller: Editor, Body(new): Body<NewApp>) -> Answer {
    let (user, name) = (caller.user().as_str(), new.name.as_ref());
    let name = name.unwrap_or(&new.client);
    created(caller.admin().register_app(user, &new.client, name).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct ResourceList {
    resources: Vec<ResourceId>,
}

async fn request(
    gate: AppAsks,
    Query(options): Query<Options>,
    Ids([client]): Ids<1>,
    Body(asked): Body<ResourceList>,
) -> Answer {
    let caller = Editor::new(gate.caller, options);
    let (admin, user) = (caller.admin(), caller.user().as_str());
    ok((admin.request_resources(user, &client, asked.resources)).await?)
}

async fn approve(
    _: WritesOwn<Apps>,
    caller: Editor,
    Ids([client]): Ids<1>,
    Body(approved): Body<ResourceList>,
) -> Answer {
    let (admin, user) = (caller.admin(), caller.user().as_str());
    ok(admin.answer_app(user, &client, approved.resources).await?)
}

async fn deny(
    _: WritesOwn<Apps>,
    caller: Editor,
    Ids([client]): Ids<1>,
    _: Body<NoFields>,
) -> Answer {
    let user = caller.user().as_str();
    ok(caller.admin().answer_app(user, &client, Vec::new()).await?)
}

async fn withdraw(
    _: EndsOwn<Apps>,
    caller: Editor,
    Ids([client]): Ids<1>,
    Body(gone): Body<ResourceList>,
) -> Answer {
    let (admin, user) = (caller.admin(), caller.user().as_str());
    ok((admin.withdraw_resources(user, &client, gone.resources)).await?)
}

async fn revoke(
    _: EndsOwn<Apps>,
    caller: Editor,
    Ids([client]): Ids<1>,
    _: Body<NoFields>,
) -> Answer {
    let user = caller.user().as_str();
    (caller.admin().revoke_app(user, &client).await).and_then(done)
}
