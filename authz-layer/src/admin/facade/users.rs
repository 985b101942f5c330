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
    /// The users whose home is `tenant`; or all that may be read. Archived ones are included.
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

    /// The users who may be read and pass the filter.
    ///
    /// A user who holds a role in the caller's tenant and is at home in another is listed with only
    /// the bindings there. So is each user under the part `members`.
    pub async fn find_users(
        &self,
        filter: &UserFilter,
        paging: &Paging,
    ) -> Result<Matches<UserInfo>, Refusal> {
        self.cx
            .run(queries::users::find_users(&self.cx, filter, paging))
            .await
    }

    /// One user, with when they were last seen; or as little as [`find_users`](Self::find_users)
    /// shows of them.
    pub async fn user_info(&self, id: &str) -> Result<UserInfo, Refusal> {
        self.cx.run(queries::users::user_info(&self.cx, id)).await
    }

    /// The roles that a user is given: directly, through groups, and by a provider. A caller sees
    /// their own; and of a user whom they may read, what is in the record or in their tenants.
    pub async fn role_sources(&self, user: &str) -> Result<Vec<RoleSource>, Refusal> {
        self.cx.run(screens::role_sources(&self.cx, user)).await
    }

    /// The users who are at home elsewhere and whose own bindings name `tenant`, each as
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
    /// Archiving ends their sessions, tokens and consents for good. Moving takes them out of the
    /// old home's groups.
    ///
    /// Of a user who holds a role in the caller's tenant and is at home in another, `edit` sees and
    /// changes only the bindings there. The same holds under the part `members`.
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

    /// Forgets all about an archived user but their id, which stays archived for good, so that no
    /// token of a provider brings them back. A caller needs the part `erasure`.
    pub async fn erase_user(&self, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| request::users::erase_user(&cx, id).await;
        self.cx.write(work).await
    }
}
