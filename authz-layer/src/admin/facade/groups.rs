//! Groups and their members.

use authz_core::admin::Editor;

use super::Admin;
use crate::admin::context::Context;
use crate::admin::queries::records;
use crate::admin::queries::search::Matches;
use crate::admin::queries::ties::{self, GroupMember};
use crate::admin::request::edit::RecordEdit;
use crate::admin::request::{groups, users};
use crate::admin::tries::Once;
use crate::admin::view::Versioned;
use crate::admin::view::page::{Page, Paging};
use crate::directory::Group;
use crate::directory::store::backend::Kind;
use crate::{Refusal, TenantId, UserId};

impl Admin {
    /// The users who joined a group directly. Of a group that has no tenant, only those of the
    /// tenants whose groups may be read.
    pub async fn members(&self, group: &str, paging: &Paging) -> Result<Page<UserId>, Refusal> {
        self.cx.run(records::members(&self.cx, group, paging)).await
    }

    /// As [`members`](Self::members), with those whom a provider or a nested group puts there, of
    /// the tenants whose groups may be read.
    pub async fn all_members(
        &self,
        group: &str,
        paging: &Paging,
    ) -> Result<Page<GroupMember>, Refusal> {
        self.cx
            .run(ties::all_members(&self.cx, group, paging))
            .await
    }

    /// Puts a user into a group, or takes them out. It needs only the part `groups`.
    ///
    /// Taking out a user whom a provider's group keeps in is refused with 409.
    pub async fn set_member(
        &self,
        group: &str,
        user: &str,
        is_member: bool,
    ) -> Result<(), Refusal> {
        let work = async move |cx| users::set_member(&cx, group, user, is_member).await;
        self.cx.write(work).await
    }

    /// The groups of `tenant`; or all that may be read.
    pub async fn groups(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Versioned<Group>>, Refusal> {
        self.cx.run(records::groups(&self.cx, tenant, paging)).await
    }

    /// As [`groups`](Self::groups), with a total. Each word of `query` begins one of the id or name.
    pub async fn find_groups(
        &self,
        tenant: Option<&TenantId>,
        query: &str,
        paging: &Paging,
    ) -> Result<Matches<Versioned<Group>>, Refusal> {
        self.cx
            .run(records::find_groups(&self.cx, tenant, query, paging))
            .await
    }

    /// One group.
    pub async fn group(&self, id: &str) -> Result<Versioned<Group>, Refusal> {
        self.cx.run(records::group(&self.cx, id)).await
    }

    /// Adds a group. With `external` it maps a provider's group to its roles.
    ///
    /// If it has a name and its id is empty, it gets a random id: all tenants share the ids.
    pub async fn create_group(&self, group: Group) -> Result<Versioned<Group>, Refusal> {
        let work = async move |cx| groups::create_group(&cx, group).await;
        self.cx.write(work).await
    }

    /// Changes a group's name, roles, parents, apps or mapping, or sets `deleted`, which is final.
    pub async fn update_group(
        &self,
        id: &str,
        version: Option<u64>,
        edit: impl FnOnce(&mut Group) + Send,
    ) -> Result<Versioned<Group>, Refusal> {
        let edit = &Once::new(edit);
        let work = async move |cx: Context| {
            let edit = |it: &mut Group, _: Editor<'_>| cx.edit_once(edit, (Kind::Group, id), it);
            groups::edit_group(&cx, id, version, edit).await
        };
        self.cx.write(work).await
    }

    pub(crate) async fn edit_group(
        &self,
        id: &str,
        version: Option<u64>,
        edit: impl RecordEdit<Group> + Clone,
    ) -> Result<Versioned<Group>, Refusal> {
        let work = async move |cx| groups::edit_group(&cx, id, version, edit).await;
        self.cx.write(work).await
    }
}
