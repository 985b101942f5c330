//! A guest's request for access, and its answer.

use super::Admin;
use crate::admin::queries::records;
use crate::admin::request::access_requests;
use crate::admin::view::Versioned;
use crate::admin::view::page::{Page, Paging};
use crate::directory::store::record::AccessRequest;
use crate::directory::{Binding, User};
use crate::{Refusal, TenantId};

impl Admin {
    /// Asks the administrators of a user's home tenant for a role. A caller may ask only for
    /// themselves, in a session, and need not be in the directory. If a request is already open, it
    /// is left unchanged.
    pub async fn request_access(
        &self,
        user: &str,
        message: &str,
    ) -> Result<AccessRequest, Refusal> {
        let work = async move |cx| access_requests::request_access(&cx, user, message).await;
        self.cx.write(work).await
    }

    /// Approves a user's access request by giving them `roles`. Adds the user to the directory if
    /// they are not in it yet.
    pub async fn approve_access(
        &self,
        user: &str,
        roles: Vec<Binding>,
    ) -> Result<Versioned<User>, Refusal> {
        let work = async move |cx| access_requests::approve_access(&cx, user, roles).await;
        self.cx.write(work).await
    }

    /// Denies a user's access request. They may ask again.
    pub async fn deny_access(&self, user: &str) -> Result<(), Refusal> {
        let work = async move |cx| access_requests::deny_access(&cx, user).await;
        self.cx.write(work).await
    }

    /// A user's latest access request, answered or not. A caller may read their own, and those that
    /// they could answer.
    pub async fn access_request(&self, user: &str) -> Result<AccessRequest, Refusal> {
        self.cx.run(records::access_request(&self.cx, user)).await
    }

    /// Lists the open access requests in `tenant`, or with `None` all that the caller may read.
    pub async fn access_requests(
        &self,
        tenant: Option<&TenantId>,
        paging: &Paging,
    ) -> Result<Page<AccessRequest>, Refusal> {
        self.cx
            .run(records::access_requests(&self.cx, tenant, paging))
            .await
    }
}
