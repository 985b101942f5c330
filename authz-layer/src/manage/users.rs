use authz_core::admin::Editor as Lists;
use serde::Deserialize;

use super::edit::{AtVersion, Bound, Given, ListEdit, NoFields, bindings};
use super::extract::{
    Answer, Body, Editor, Ids, Query, TenantListing, UserSearch, created, done, ok,
};
use super::gate::{Authenticated, Erasure, InSession, People, Reads, Users, Writes};
use crate::admin::UserFilter;
use crate::admin::plain;
use crate::directory::User;
use crate::routing::{Router, delete, get, post};
use crate::{Caller, GroupId, TenantId};

/// `/users`: their names, homes, roles and direct grants, and archiving.
pub fn users<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/users", get(list).post(create))
        .route("/users/{user}", get(show).patch(update))
        .route("/users/{user}/archive", post(set_archived::<true>))
        .route("/users/{user}/unarchive", post(set_archived::<false>))
}

/// `DELETE /users/{user}`: erasing an archived user.
pub fn erasure<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new().route("/users/{user}", delete(erase))
}

/// `/access-requests`: anybody in a session asks and sees the state, and whoever manages users answers.
pub fn access_requests<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/access-requests", get(requests).post(request))
        .route("/access-requests/{user}", get(last_request))
        .route("/access-requests/{user}/approve", post(approve))
        .route("/access-requests/{user}/deny", post(deny))
}

async fn list(_: Reads<People>, caller: Caller, Query(query): Query<UserSearch>) -> Answer {
    let mut paging = query.paging();
    paging.by_name = query.by_name.unwrap_or_default();
    let filter = UserFilter {
        tenant: query.tenant,
        query: query.q,
        role: query.role,
        group: query.group,
        archived: query.archived,
        service_account: query.service_account,
        inactive_since: query.inactive_since,
    };
    ok(caller.admin().find_users(&filter, &paging).await?)
}

async fn erase(_: Writes<Erasure>, caller: Editor, Ids([id]): Ids<1>, _: Body<NoFields>) -> Answer {
    caller.admin().erase_user(&id).await.and_then(done)
}

async fn show(_: Reads<People>, caller: Caller, Ids([id]): Ids<1>) -> Answer {
    ok(caller.admin().user_info(&id).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewUser {
    #[serde(default)]
    id: String,
    name: Option<String>,
    email: Option<String>,
    #[serde(default)]
    service_account: bool,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<TenantId>))]
    tenant: Given<TenantId>,
    #[serde(default)]
    roles: Vec<Bound>,
    #[serde(default)]
    groups: Vec<GroupId>,
    #[serde(default)]
    grants: Vec<String>,
}

async fn create(_: Writes<Users>, caller: Editor, Body(new): Body<NewUser>) -> Answer {
    let mut user = User::new(new.id);
    (user.name, user.email, user.service_account) = (new.name, new.email, new.service_account);
    (user.tenant, user.roles) = (new.tenant.or_home(&caller), bindings(new.roles));
    (user.groups, user.grants) = (new.groups, new.grants);
    created(caller.admin().create_user(user).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct UserEdit {
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<String>))]
    name: Given<String>,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<String>))]
    email: Given<String>,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<TenantId>))]
    tenant: Given<TenantId>,
    #[serde(default)]
    roles: ListEdit<Bound>,
    #[serde(default)]
    groups: ListEdit<GroupId>,
    #[serde(default)]
    grants: ListEdit<String>,
    version: Option<u64>,
}

async fn update(
    _: Writes<People>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(edit): Body<UserEdit>,
) -> Answer {
    edit.roles.needs(edit.version, &caller)?;
    edit.groups.needs(edit.version, &caller)?;
    edit.grants.needs(edit.version, &caller)?;
    let apply = |user: &mut User, lists: Lists<'_>| {
        if edit.groups.is_given() || edit.grants.is_given() {
            lists.has_whole_user()?;
        }
        let before = user.clone();
        edit.name.apply(&mut user.name);
        edit.email.apply(&mut user.email);
        edit.tenant.apply(&mut user.tenant);
        lists.stay_in(&before, user, edit.groups.named())?;
        if let Some(delta) = edit.groups.replace(&mut user.groups) {
            lists.groups(user, delta)?;
        }
        if let Some(delta) = edit.roles.replace(&mut user.roles) {
            lists.user_roles(&before, user, delta)?;
        }
        let grants = edit.grants.replace(&mut user.grants);
        grants.map_or(Ok(()), |delta| lists.user_grants(user, delta))
    };
    ok(caller.admin().edit_user(&id, edit.version, apply).await?)
}

async fn set_archived<const ARCHIVED: bool>(
    _: Writes<Users>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(at): Body<AtVersion>,
) -> Answer {
    let set = |user: &mut User| match ARCHIVED {
        true => user.archive(),
        false => user.archived = false,
    };
    ok(caller
        .admin()
        .edit_user(&id, at.version, plain(set))
        .await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewAccessRequest {
    #[serde(default)]
    message: String,
}

async fn request(_: InSession, caller: Editor, Body(new): Body<NewAccessRequest>) -> Answer {
    let user = caller.user().as_str();
    created(caller.admin().request_access(user, &new.message).await?)
}

async fn last_request(_: Authenticated, caller: Caller, Ids([user]): Ids<1>) -> Answer {
    ok(caller.admin().access_request(&user).await?)
}

async fn requests(_: Reads<Users>, caller: Caller, Query(query): Query<TenantListing>) -> Answer {
    let (tenant, paging) = (query.tenant.as_ref(), query.paging());
    ok(caller.admin().access_requests(tenant, &paging).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct Approval {
    roles: Vec<Bound>,
}

async fn approve(
    _: Writes<Users>,
    caller: Editor,
    Ids([user]): Ids<1>,
    Body(approval): Body<Approval>,
) -> Answer {
    let roles = bindings(approval.roles);
    ok(caller.admin().approve_access(&user, roles).await?)
}

async fn deny(_: Writes<Users>, caller: Editor, Ids([user]): Ids<1>, _: Body<NoFields>) -> Answer {
    caller.admin().deny_access(&user).await.and_then(done)
}
