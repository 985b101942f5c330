//! Organizations and their members.

use authz_core::admin::{Delta, TenantMember};

use super::Admin;
use crate::Refusal;
use crate::admin::queries::organizations::{self as queries, Organization, OrganizationFilter};
use crate::admin::queries::search::Matches;
use crate::admin::request::organizations as request;
use crate::admin::view::page::{Page, Paging};
use crate::directory::Binding;

/// These need `[organizations]` in the policy.
impl Admin {
    /// The caller's organizations and projects, by id.
    pub async fn organizations(
        &self,
        filter: &OrganizationFilter,
        paging: &Paging,
    ) -> Result<Page<Organization>, Refusal> {
        self.cx
            .run(queries::organizations(&self.cx, filter, paging))
            .await
    }

    /// Makes a tenant with a random id, in which the caller gets the policy's `founder` role. They
    /// must be in a session.
    pub async fn found_organization(&self, name: &str) -> Result<Organization, Refusal> {
        self.cx.run(request::ask_to_found(&self.cx, name)).await?;
        let work = async move |cx| request::found(&cx, name).await;
        self.cx.write(work).await
    }

    /// Lists the members of a tenant and of the tenants below it. Each word of `query` must be a
    /// prefix of a word in the member's id, name or email address.
    pub async fn tenant_members(
        &self,
        tenant: &str,
        query: &str,
        paging: &Paging,
    ) -> Result<Matches<TenantMember>, Refusal> {
        self.cx
            .run(queries::tenant_members(&self.cx, tenant, query, paging))
            .await
    }

    /// One member of a tenant. It also finds a user whom the caller could add with no invitation.
    pub async fn tenant_member(&self, tenant: &str, user: &str) -> Result<TenantMember, Refusal> {
        self.cx
            .run(queries::tenant_member(&self.cx, tenant, user))
            .await
    }

    /// Adds and removes a user's roles in a tenant. A caller may do so only if the user is already
    /// a member of that tenant, or a direct member of one above it. Anybody else must be
    /// [invited](Self::invite).
    pub async fn update_tenant_member(
        &self,
        tenant: &str,
        user: &str,
        add: Vec<Binding>,
        remove: Vec<Binding>,
    ) -> Result<TenantMember, Refusal> {
        let work = async move |cx| {
            request::update_tenant_member(&cx, tenant, user, Delta { add, remove }).await
        };
        self.cx.write(work).await
    }

    /// Removes a member from a tenant: removes their roles and groups there and below, and revokes
    /// their tokens that are bound there and their invitations to it. Returns the roles that they
    /// hold from tenants above, which stay.
    ///
    /// Anybody in a session may remove themselves, unless they are the last holder of a protected role.
    pub async fn remove_tenant_member(
        &self,
        tenant: &str,
        user: &str,
    ) -> Result<Vec<Binding>, Refusal> {
        let work = async move |cx| request::remove_tenant_member(&cx, tenant, user).await;
        let remaining = self.cx.write(work).await?;
        self.cx.services.wakers.removals.notify_one();
        Ok(remaining)
    }
}
