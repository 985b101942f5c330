//! Custom roles, and the policy's own.

use std::collections::BTreeMap;

use authz_core::admin::Editor;

use super::Admin;
use crate::admin::context::Context;
use crate::admin::queries::roles::RoleInfo;
use crate::admin::queries::screens::{self, GrantSource};
use crate::admin::queries::search::Matches;
use crate::admin::queries::{self};
use crate::admin::request;
#[cfg(feature = "manage")]
use crate::admin::request::edit::RecordEdit;
use crate::admin::tries::Once;
use crate::admin::view::page::{Page, Paging};
use crate::directory::CustomRole;
use crate::directory::store::backend::Kind;
use crate::{Refusal, UserId};

impl Admin {
    /// Lists the policy's roles, and the custom roles that can be assigned in the tenants whose
    /// roles the caller may read.
    pub async fn roles(&self, paging: &Paging) -> Result<Page<RoleInfo>, Refusal> {
        let Matches { items, next, .. } = self.find_roles("", paging).await?;
        Ok(Page { items, next })
    }

    /// Searches the [`roles`](Self::roles), and counts the matches. Each word of `query` must be a
    /// prefix of a word in the role's name.
    pub async fn find_roles(
        &self,
        query: &str,
        paging: &Paging,
    ) -> Result<Matches<RoleInfo>, Refusal> {
        self.cx
            .run(queries::roles::find_roles(&self.cx, query, paging))
            .await
    }

    /// One role.
    pub async fn role(&self, id: &str) -> Result<RoleInfo, Refusal> {
        self.cx.run(queries::roles::role(&self.cx, id)).await
    }

    /// Maps each permission that the role `id` would give with these `grants` to its source.
    /// Includes permissions that the grants select but whose module is off.
    pub async fn grant_sources(
        &self,
        id: &str,
        grants: &[String],
    ) -> Result<BTreeMap<String, GrantSource>, Refusal> {
        screens::grant_sources(&self.cx, id, grants).await
    }

    /// Returns the grants of `role` with `add` and `remove` applied, and stores nothing. A pattern
    /// stays unless one of its permissions is removed, in which case its other permissions replace
    /// it.
    pub async fn edited_grants(
        &self,
        role: &CustomRole,
        add: Vec<String>,
        remove: Vec<String>,
    ) -> Result<Vec<String>, Refusal> {
        screens::edited_grants(&self.cx, role, add, remove).await
    }

    /// Lists the users who are given a role, directly or not, in any app, and whom the caller may
    /// read. Archived users and expired bindings are left out.
    pub async fn role_holders(&self, id: &str, paging: &Paging) -> Result<Page<UserId>, Refusal> {
        self.cx
            .run(screens::role_holders(&self.cx, id, paging))
            .await
    }

    /// Adds a custom role.
    ///
    /// When a caller creates the role, its id is replaced by a random one. A chosen id could match
    /// bindings that were meant for another role, or keep the policy from declaring that name.
    pub async fn create_role(&self, role: CustomRole) -> Result<RoleInfo, Refusal> {
        let work = async move |cx| request::roles::create_role(&cx, role, None).await;
        self.cx.write(work).await
    }

    /// Creates the custom role `copy`, with grants for all the permissions of the role `id`,
    /// inherited ones included. It leaves out the modules that are off in the copy's tenant.
    pub async fn copy_role(&self, id: &str, copy: CustomRole) -> Result<RoleInfo, Refusal> {
        let work = async move |cx| request::roles::create_role(&cx, copy, Some(id)).await;
        self.cx.write(work).await
    }

    /// Changes a custom role's name, description or grants, or sets `deleted`, which is final. For
    /// a policy role, only the grants can be changed.
    pub async fn update_role(
        &self,
        id: &str,
        version: Option<u64>,
        edit: impl FnOnce(&mut CustomRole) + Send,
    ) -> Result<RoleInfo, Refusal> {
        let kind = match self.policy().role(id) {
            Some(_) => Kind::Customisation,
            None => Kind::Role,
        };
        let edit = &Once::new(edit);
        let work = async move |cx: Context| {
            let edit = |it: &mut CustomRole, _: Editor<'_>| cx.edit_once(edit, (kind, id), it);
            request::roles::edit_role(&cx, id, version, edit).await
        };
        self.cx.write(work).await
    }

    #[cfg(feature = "manage")]
    pub(crate) async fn edit_role(
        &self,
        id: &str,
        version: Option<u64>,
        edit: impl RecordEdit<CustomRole> + Clone,
    ) -> Result<RoleInfo, Refusal> {
        let work = async move |cx| request::roles::edit_role(&cx, id, version, edit).await;
        self.cx.write(work).await
    }

    /// Resets a policy role's grants to those in the policy file.
    pub async fn reset_role(&self, id: &str) -> Result<RoleInfo, Refusal> {
        self.reset_role_at(id, None).await
    }

    /// Resets a policy role's grants like [`reset_role`](Self::reset_role), but only if the role is
    /// still at `version`.
    pub async fn reset_role_at(&self, id: &str, version: Option<u64>) -> Result<RoleInfo, Refusal> {
        let work = async move |cx| request::roles::reset_role_at(&cx, id, version).await;
        self.cx.write(work).await
    }
}
