use authz_core::admin::Editor as Lists;
use serde::Deserialize;

use super::edit::{AtVersion, Bound, Given, ListEdit, NoFields, bindings};
use super::extract::{Answer, Body, Editor, Ids, Listing, Query, TenantSearch, created, done, ok};
use super::gate::{Groups, Reads, Writes};
use crate::admin::plain;
use crate::directory::Group;
use crate::routing::{Router, get, put};
use crate::{Caller, GroupId, TenantId};

/// `/groups`: their roles, parents and members, and the provider groups that are mapped to them.
pub fn groups<S: Clone + Send + Sync + 'static>() -> Router<S> {
    let membership = put(set_member::<true>).delete(set_member::<false>);
    Router::new()
        .route("/groups", get(list).post(create))
        .route("/groups/{group}", get(show).patch(update).delete(delete))
        .route("/groups/{group}/members", get(members))
        .route("/groups/{group}/members/{user}", membership)
}

async fn list(_: Reads<Groups>, caller: Caller, Query(query): Query<TenantSearch>) -> Answer {
    let (tenant, mut paging) = (query.tenant.as_ref(), query.paging());
    paging.by_name = query.by_name.unwrap_or_default();
    let q = query.q.as_deref().unwrap_or_default();
    ok(caller.admin().find_groups(tenant, q, &paging).await?)
}

async fn show(_: Reads<Groups>, caller: Caller, Ids([id]): Ids<1>) -> Answer {
    ok(caller.admin().group(&id).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct NewGroup {
    #[serde(default)]
    id: String,
    name: Option<String>,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<TenantId>))]
    tenant: Given<TenantId>,
    #[serde(default)]
    roles: Vec<Bound>,
    #[serde(default)]
    member_of: Vec<GroupId>,
    bound_to: Option<Vec<String>>,
    external: Option<String>,
}

async fn create(_: Writes<Groups>, caller: Editor, Body(new): Body<NewGroup>) -> Answer {
    let mut group = Group::new(new.id);
    (group.name, group.tenant) = (new.name, new.tenant.or_home(&caller));
    (group.roles, group.member_of) = (bindings(new.roles), new.member_of);
    (group.bound_to, group.external) = (new.bound_to, new.external);
    created(caller.admin().create_group(group).await?)
}

#[derive(Deserialize)]
#[cfg_attr(feature = "utoipa", derive(utoipa::ToSchema))]
#[serde(deny_unknown_fields)]
pub(super) struct GroupEdit {
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<String>))]
    name: Given<String>,
    #[serde(default)]
    roles: ListEdit<Bound>,
    #[serde(default)]
    member_of: ListEdit<GroupId>,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<Vec<String>>))]
    bound_to: Given<Vec<String>>,
    #[serde(default)]
    #[cfg_attr(feature = "utoipa", schema(value_type = Option<String>))]
    external: Given<String>,
    version: Option<u64>,
}

async fn update(
    _: Writes<Groups>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(edit): Body<GroupEdit>,
) -> Answer {
    edit.roles.needs(edit.version, &caller)?;
    edit.member_of.needs(edit.version, &caller)?;
    edit.bound_to.needs(edit.version, &caller)?;
    let apply = |group: &mut Group, lists: Lists<'_>| {
        edit.name.apply(&mut group.name);
        edit.bound_to.apply(&mut group.bound_to);
        edit.external.apply(&mut group.external);
        if let Some(delta) = edit.roles.replace(&mut group.roles) {
            lists.group_roles(group, delta)?;
        }
        let parents = edit.member_of.replace(&mut group.member_of);
        parents.map_or(Ok(()), |delta| lists.parents(group, delta))
    };
    ok(caller.admin().edit_group(&id, edit.version, apply).await?)
}

async fn delete(
    _: Writes<Groups>,
    caller: Editor,
    Ids([id]): Ids<1>,
    Body(at): Body<AtVersion>,
) -> Answer {
    let delete = |group: &mut Group| group.deleted = true;
    done(
        caller
            .admin()
            .edit_group(&id, at.version, plain(delete))
            .await?,
    )
}

async fn members(
    _: Reads<Groups>,
    caller: Caller,
    Ids([id]): Ids<1>,
    Query(query): Query<Listing>,
) -> Answer {
    ok(caller.admin().members(&id, &query.paging()).await?)
}

async fn set_member<const IS_MEMBER: bool>(
    _: Writes<Groups>,
    caller: Editor,
    Ids([group, user]): Ids<2>,
    _: Body<NoFields>,
) -> Answer {
    (caller.admin().set_member(&group, &user, IS_MEMBER).await).and_then(done)
}
