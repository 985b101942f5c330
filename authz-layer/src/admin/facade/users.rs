//! Users.

use authz_core::RoleSource;
use authz_core::admin::Editor;

use super::Admin;
use crate::admin::context::Context;
use crate::admin::queries::search::Matches;
use crate::admin::queries::users::{UserFilter, UserInfo};
use crate::admin::queries::{self, records, screens};
use crate::admin::request;
use crate::admin::request::edit::RecordEdit;
use crate::admin::tries::Once;
use crate::admin::view::Versioned;
use crate::admin::view::page::{Page, Paging};
use crate::directory::User;
use crate::directory::store::backend::Kind;
use crate::{Refusal, TenantId};

impl Admin {
    /// Lists the users whose home is `tenant`, or with `None` all that the caller may read.
    /// Archived users are included.
    pub async fn users(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<Versioned<User>>, Refusal> {
        self.cx.run(records::users(&self.cx, tenant, paging)).await
    }

    /// One user.
    pub async fn user(&self, id: &str) -> Result<Versioned<User>, Refusal> {
        self.cx.run(records::user(&self.cx, id)).await
    }

    /// Lists the users who match `filter` and whom the caller may read.
    ///
    /// A user who holds a role in the caller's tenant but whose home is another tenant is listed
    /// with only their bindings in the caller's tenant. Under the part `members`, every user is
    /// listed that way.
    pub async fn find_users(
        &self,
        filter: &UserFilter,
        paging: &Paging,
    ) -> Result<Matches<UserInfo>, Refusal> {
        self.cx
            .run(queries::users::find_users(&self.cx, filter, paging))
            .await
    }

    /// Gets one user, with when they were last seen. If the caller may see only part of the user,
    /// returns the same excerpt as [`find_users`](Self::find_users).
    pub async fn user_info(&self, id: &str) -> Result<UserInfo, Refusal> {
        self.cx.run(queries::users::user_info(&self.cx, id)).await
    }

    /// The roles that a user is given: directly, through groups, and by a provider. A caller sees
    /// all of their own. For another user whom they may read, they see the roles in that user's
    /// record, and those that groups give in the caller's tenants.
    pub async fn role_sources(&self, user: &str) -> Result<Vec<RoleSource>, Refusal> {
        self.cx.run(screens::role_sources(&self.cx, user)).await
    }

    /// Lists the users whose home is another tenant and whose own bindings name `tenant`, each as
    /// [`find_users`](Self::find_users) shows them.
    pub async fn outsiders(
        &self,
        tenant: &TenantId,
        paging: &Paging,
    ) -> Result<Page<User>, Refusal> {
        self.cx
            .run(screens::outsiders(&self.cx, tenant, paging))
            .await
    }

    /// Adds a user, who also gets the policy's `default_role`.
    ///
    /// Under `[organizations]` an empty id is replaced by a random one. A caller then needs a platform
    /// role to choose the id, or to give a person a home.
    pub async fn create_user(&self, user: User) -> Result<Versioned<User>, Refusal> {
        let work = async move |cx| request::users::create_user(&cx, user).await;
        self.cx.write(work).await
    }

    /// Changes a user's name, address, home, roles, groups or grants, or whether they are archived.
    ///
    /// Archiving permanently revokes their sessions, tokens and consents. Changing their home
    /// removes them from the old home's groups.
    ///
    /// For a user who holds a role in the caller's tenant but whose home is another tenant, `edit`
    /// sees and changes only their bindings in the caller's tenant. Under the part `members`, that
    /// limit applies to every user.
    pub async fn update_user(
        &self,
        id: &str,
        version: Option<u64>,
        edit: impl FnOnce(&mut User) + Send,
    ) -> Result<Versioned<User>, Refusal> {
        let edit = &Once::new(edit);
        let work = async move |cx: Context| {
            let edit = |it: &mut User, _: Editor<'_>| cx.edit_once(edit, (Kind::User, id), it);
            request::users::edit_user(&cx, id, version, edit).await
        };
        self.cx.write(work).await
    }

    pub(crate) async fn edit_user(
        &self,
        id: &str,
        version: Option<u64>,
        edit: impl RecordEdit<User> + Clone,
    ) -> Result<Versioned<User>, Refusal> {
        let work = async move |cx| request::users::edit_user(&cx, id, version, edit).await;
        self.cx.write(work).await
    }

    /// Erases everything about an archived user except their id. The id stays archived permanently,
    /// so that no provider's token can recreate them. A caller needs the part `erasure`.
    pub async fn erase_user(&self, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| request::users::erase_user(&cx, id).await;
        self.cx.write(work).await
    }
}
