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
    /// Lists a group's direct members. For a group that has no tenant, lists only users of the
    /// tenants whose groups the caller may read.
    pub async fn members(&self, group: &str, paging: &Paging) -> Result<Page<UserId>, Refusal> {
        self.cx.run(records::members(&self.cx, group, paging)).await
    }

    /// Lists a group's direct [`members`](Self::members), and also those who are in it through a
    /// provider or a nested group. These are limited to the tenants whose groups the caller may
    /// read.
    pub async fn all_members(
        &self,
        group: &str,
        paging: &Paging,
    ) -> Result<Page<GroupMember>, Refusal> {
        self.cx
            .run(ties::all_members(&self.cx, group, paging))
            .await
    }

    /// Adds a user to a group, or removes them. A caller needs only the part `groups`.
    ///
    /// Removing a user who would remain a member through a provider's group is refused with 409.
    pub async fn set_member(
        &self,
        group: &str,
        user: &str,
        is_member: bool,
    ) -> Result<(), Refusal> {
        let work = async move |cx| users::set_member(&cx, group, user, is_member).await;
        self.cx.write(work).await
    }

    /// Lists the groups of `tenant`, or with `None` all that the caller may read.
    pub async fn groups(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Versioned<Group>>, Refusal> {
        self.cx.run(records::groups(&self.cx, tenant, paging)).await
    }

    /// Searches the [`groups`](Self::groups), and counts the matches. Each word of `query` must be
    /// a prefix of a word in the group's id or name.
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
    /// A group with a name and an empty id gets a random id, since ids are unique across all
    /// tenants.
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
