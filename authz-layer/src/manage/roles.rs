use authz_core::admin::Editor as Lists;
use serde::Deserialize;

use super::edit::{AtVersion, Given, ListEdit};
use super::extract::{Answer, Body, Editor, Ids, Query, Search, created, done, ok};
use super::gate::{Reads, Roles, Writes};
use crate::admin::plain;
use crate::directory::CustomRole;
use crate::routing::{Router, get, post};
use crate::{Caller, TenantId};

/// `/roles`: custom roles, and the grants of the policy's own.
pub fn roles<S: Clone + Send + Sync + 'static>() -> Router<S> {
    Router::new()
        .route("/roles", get(list).post(create))
        .route("/roles/{role}", get(show).patch(update).delete(delete))
        .route("/roles/{role}/reset", post(reset))
}

async fn list(_: Reads<Roles>, caller: Caller, Query(query): Query<Search>) -> Answer {
    let q = query.q.as_deref().unwrap_or_default();
    let mut paging = query.paging();
    paging.by_name = query.by_name.unwrap_or_default();
    ok(caller.admin().find_roles(q, &paging).await?)
}

async fn show(_: Reads<Roles>, caller: Caller, Ids([id]): Ids<1>) -> Answer {
    ok(caller.admin().role(&id).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewRole {
    name: String,
    #[serde(default)]
    description: String,
    #[serde(default)]
    grants: Vec<String>,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<TenantId>))]
    tenant: Given<TenantId>,
    app: Option<String>,
    resource: Option<String>,
}

async fn create(_: Writes<Roles>, caller: Editor, Body(new): Body<NewRole>) -> Answer {
    let mut role = CustomRole::new(new.name);
    (role.description, role.grants) = (new.description, new.grants);
    (role.app, role.resource) = (new.app, new.resource);
    role.tenant = new.tenant.or_home(&caller);
    created(caller.admin().create_role(role).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct RoleEdit {
    name: Option<String>,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<String>))]
    description: Given<String>,
    #[serde(default)]
    grants: ListEdit<String>,
    version: Option<u64>,
}

async fn update(
    _: Writes<Roles>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(edit): Body<RoleEdit>,
) -> Answer {
    edit.grants.needs(edit.version, &caller)?;
    let apply = |role: &mut CustomRole, lists: Lists<'_>| {
        role.name = edit.name.unwrap_or_else(|| role.name.clone());
        let mut description = Some(std::mem::take(&mut role.description));
        edit.description.apply(&mut description);
        role.description = description.unwrap_or_default();
        let grants = edit.grants.replace(&mut role.grants);
        grants.map_or(Ok(()), |delta| lists.role_grants(role, delta))
    };
    ok(caller.admin().edit_role(&id, edit.version, apply).await?)
}

async fn delete(
    _: Writes<Roles>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(at): Body<AtVersion>,
) -> Answer {
    let delete = |role: &mut CustomRole| role.deleted = true;
    done(
        caller
            .admin()
            .edit_role(&id, at.version, plain(delete))
            .await?,
    )
}

async fn reset(
    _: Writes<Roles>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(at): Body<AtVersion>,
) -> Answer {
    ok(caller.admin().reset_role_at(&id, at.version).await?)
}
