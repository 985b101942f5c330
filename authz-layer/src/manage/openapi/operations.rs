//! The types that each management route reads and writes.
//!
//! Routes that answer with the same kind of record share one schema, that of the type with the most
//! fields. So a listing of tokens names `RevealedToken`, whose secret is optional.

use serde_json::Value;
use utoipa::IntoParams;
use utoipa::openapi::path::{Parameter, ParameterIn};

use super::schemas::{Schemas, VersionedGroup, VersionedTenant};
use crate::admin::{
    AccessRequest, App, AuditEntry, Explanation, Holder, Matches, NewToken, Organization, Page,
    Question, RoleInfo, SessionInfo, TenantMember, UserInfo,
};
use crate::manage::edit::AtVersion;
use crate::manage::extract::{
    AuditSearch, HolderListing, Listing, OrganizationListing, Search, TenantListing, TenantSearch,
    UserSearch,
};
use crate::manage::responses::{Me, PermissionInfo, Remaining, RevealedInvitation, RevealedToken};
use crate::manage::{
    apps, groups, insight, invitations, organizations, roles, tenants, tokens, users,
};
#[cfg(feature = "jwt")]
use crate::manage::{connections, responses::RevealedConnection};
use crate::{BoxError, UserId};
#[cfg(feature = "login")]
use crate::{admin::Provider, manage::providers};

type SchemaOf = fn(&mut Schemas) -> Result<Value, BoxError>;

pub(super) struct Operation {
    pub(super) method: &'static str,
    pub(super) path: &'static str,
    pub(super) summary: &'static str,
    pub(super) query: Option<fn() -> Vec<Parameter>>,
    pub(super) body: Option<SchemaOf>,
    pub(super) status: u16,
    pub(super) response: Option<SchemaOf>,
}

pub(super) fn all() -> impl Iterator<Item = &'static Operation> {
    let parts = [
        COMMON,
        #[cfg(feature = "login")]
        PROVIDERS,
        #[cfg(feature = "jwt")]
        CONNECTIONS,
    ];
    parts.into_iter().flatten()
}

pub(super) fn query_parameters<T: IntoParams>() -> Vec<Parameter> {
    T::into_params(|| Some(ParameterIn::Query))
}

macro_rules! optional {
    () => {
        None
    };
    ($value:expr) => {
        Some($value)
    };
}

macro_rules! operations {
    ($($method:ident $path:literal $summary:literal
        $(query($query:ty))? $(body($body:ty))? => $status:literal $($response:ty)?;)*) => {
        &[$(Operation {
            method: stringify!($method),
            path: $path,
            summary: $summary,
            query: optional!($(query_parameters::<$query>)?),
            body: optional!($(Schemas::of::<$body>)?),
            status: $status,
            response: optional!($(Schemas::of::<$response>)?),
        }),*]
    };
}

const COMMON: &[Operation] = operations! {
    GET "/me" "The caller's roles and permissions, and what they may administer"
        query(insight::MeQuery) => 200 Me;
    GET "/permissions" "List the permissions" query(Listing) => 200 Page<PermissionInfo>;

    GET "/roles" "List roles" query(Search) => 200 Matches<RoleInfo>;
    POST "/roles" "Create a custom role" body(roles::NewRole) => 201 RoleInfo;
    GET "/roles/{role}" "Read a role" => 200 RoleInfo;
    PATCH "/roles/{role}" "Change a role" body(roles::RoleEdit) => 200 RoleInfo;
    DELETE "/roles/{role}" "Delete a custom role" body(AtVersion) => 204;
    POST "/roles/{role}/reset" "Give a policy role its own grants again"
        body(AtVersion) => 200 RoleInfo;

    GET "/users" "List users" query(UserSearch) => 200 Matches<UserInfo>;
    POST "/users" "Create a user or a service account" body(users::NewUser) => 201 UserInfo;
    GET "/users/{user}" "Read a user" => 200 UserInfo;
    PATCH "/users/{user}" "Change a user's name, address, home, roles, groups or direct grants"
        body(users::UserEdit) => 200 UserInfo;
    DELETE "/users/{user}" "Erase an archived user, leaving only their id" => 204;
    POST "/users/{user}/archive" "Archive a user, ending their sessions and tokens"
        body(AtVersion) => 200 UserInfo;
    POST "/users/{user}/unarchive" "Unarchive a user" body(AtVersion) => 200 UserInfo;

    GET "/users/{user}/tokens" "List a user's tokens" query(Listing) => 200 Page<RevealedToken>;
    POST "/users/{user}/tokens" "Mint a service account's token, whose secret is shown this once"
        body(NewToken) => 201 RevealedToken;
    DELETE "/users/{user}/tokens" "Revoke all of a user's tokens" => 204;
    DELETE "/users/{user}/tokens/{token}" "Revoke a user's token, and all that came from it"
        => 204;
    GET "/users/{user}/sessions" "List a user's sessions" query(Listing) => 200 Page<SessionInfo>;
    DELETE "/users/{user}/sessions" "End all of a user's sessions" => 204;
    DELETE "/users/{user}/sessions/{session}" "End a user's session" => 204;
    GET "/users/{user}/apps" "List a user's apps" query(Listing) => 200 Page<App>;
    DELETE "/users/{user}/apps" "Revoke all of a user's apps" => 204;
    DELETE "/users/{user}/apps/{client}" "Revoke a user's app" => 204;

    GET "/sessions" "List the caller's sessions" query(Listing) => 200 Page<SessionInfo>;
    DELETE "/sessions" "End all of the caller's sessions" => 204;
    DELETE "/sessions/{session}" "End one of the caller's sessions" => 204;

    GET "/access-requests" "List open requests for access"
        query(TenantListing) => 200 Page<AccessRequest>;
    POST "/access-requests" "Ask for access" body(users::NewAccessRequest) => 201 AccessRequest;
    GET "/access-requests/{user}" "Read a user's last request, and its state" => 200 AccessRequest;
    POST "/access-requests/{user}/approve" "Approve a request"
        body(users::Approval) => 200 UserInfo;
    POST "/access-requests/{user}/deny" "Deny a request" => 204;

    GET "/invitations" "List invitations that have not been used"
        query(TenantListing) => 200 Page<RevealedInvitation>;
    POST "/invitations" "Invite somebody; the link's secret is shown this once"
        body(invitations::NewInvitationBody) => 201 RevealedInvitation;
    DELETE "/invitations/{invitation}" "Revoke an invitation" => 204;
    POST "/invitations/accept" "Accept an invitation that names no issuer"
        body(organizations::Acceptance) => 200 Organization;

    GET "/organizations" "List the tenants where the caller has their home or a role, or those below one"
        query(OrganizationListing) => 200 Page<Organization>;
    POST "/organizations" "Found an organization"
        body(organizations::NewOrganization) => 201 Organization;
    GET "/tenants/{tenant}/members" "List the members of a tenant, and of those below it"
        query(Search) => 200 Matches<TenantMember>;
    PATCH "/tenants/{tenant}/members/{user}" "Give and take a member's roles in a tenant"
        body(organizations::MemberEdit) => 200 TenantMember;
    DELETE "/tenants/{tenant}/members/{user}" "Remove a member, or leave" => 200 Remaining;
    DELETE "/tenants/{tenant}" "Delete a tenant, and those below it" => 204;

    GET "/groups" "List groups" query(TenantSearch) => 200 Matches<VersionedGroup>;
    POST "/groups" "Create a group, or map a provider's group with `external`"
        body(groups::NewGroup) => 201 VersionedGroup;
    GET "/groups/{group}" "Read a group" => 200 VersionedGroup;
    PATCH "/groups/{group}" "Change a group" body(groups::GroupEdit) => 200 VersionedGroup;
    DELETE "/groups/{group}" "Delete a group" body(AtVersion) => 204;
    GET "/groups/{group}/members" "List a group's direct members"
        query(Listing) => 200 Page<UserId>;
    PUT "/groups/{group}/members/{user}" "Add a member" => 204;
    DELETE "/groups/{group}/members/{user}" "Remove a member" => 204;

    GET "/tenants" "List tenants" query(Search) => 200 Matches<VersionedTenant>;
    POST "/tenants" "Create a tenant" body(tenants::NewTenant) => 201 VersionedTenant;
    GET "/tenants/{tenant}" "Read a tenant" => 200 VersionedTenant;
    PATCH "/tenants/{tenant}" "Change a tenant's name, parent or modules"
        body(tenants::TenantEdit) => 200 VersionedTenant;

    GET "/tokens" "List the caller's tokens" query(Listing) => 200 Page<RevealedToken>;
    POST "/tokens" "Mint a token, whose secret is shown this once"
        body(NewToken) => 201 RevealedToken;
    DELETE "/tokens/{token}" "Revoke a token, and all that came from it" => 204;
    POST "/tokens/{token}/rotate" "Replace a token with a new one, or renew it"
        body(tokens::TokenRotation) => 201 RevealedToken;
    GET "/tenants/{tenant}/tokens" "List the tokens that are bound to a tenant or below it"
        query(Listing) => 200 Page<RevealedToken>;
    DELETE "/tenants/{tenant}/tokens/{token}" "Revoke a token that is bound to a tenant or below it"
        => 204;

    GET "/apps" "List the caller's apps" query(Listing) => 200 Page<App>;
    POST "/apps" "Register an app" body(apps::NewApp) => 201 App;
    GET "/apps/{client}" "Read an app. The app itself may, to learn its user's answer" => 200 App;
    DELETE "/apps/{client}" "Revoke an app" => 204;
    POST "/apps/{client}/request" "Ask for resources. The app itself may, with its own token"
        body(apps::ResourceList) => 200 App;
    POST "/apps/{client}/approve" "Approve some of what an app asked for"
        body(apps::ResourceList) => 200 App;
    POST "/apps/{client}/deny" "Deny what an app asked for" => 200 App;
    POST "/apps/{client}/withdraw" "Withdraw the consent to some resources"
        body(apps::ResourceList) => 200 App;

    GET "/audit" "Read the audit log, newest first" query(AuditSearch) => 200 Page<AuditEntry>;

    POST "/explain" "Explain a decision" body(Question) => 200 Explanation;
    GET "/access-review" "List who holds a permission, and through what"
        query(HolderListing) => 200 Page<Holder>;
};

#[cfg(feature = "login")]
const PROVIDERS: &[Operation] = operations! {
    GET "/providers" "List tenants' own identity providers"
        query(TenantListing) => 200 Page<Provider>;
    POST "/providers" "Connect a tenant's identity provider, once it answers"
        body(providers::NewProviderBody) => 201 Provider;
    GET "/providers/{provider}" "Read a provider" => 200 Provider;
    PATCH "/providers/{provider}" "Change a provider"
        body(providers::ProviderEditBody) => 200 Provider;
    DELETE "/providers/{provider}" "Delete a provider, and archive its users" => 204;
};

#[cfg(feature = "jwt")]
const CONNECTIONS: &[Operation] = operations! {
    GET "/connections" "List provisioning connections"
        query(TenantListing) => 200 Page<RevealedConnection>;
    POST "/connections" "Make a connection, whose token is shown this once"
        body(connections::NewConnectionBody) => 201 RevealedConnection;
    GET "/connections/{connection}" "Read a connection" => 200 RevealedConnection;
    PATCH "/connections/{connection}" "Replace the roles that a connection may confer, or its subject"
        body(connections::ConnectionEdit) => 200 RevealedConnection;
    DELETE "/connections/{connection}" "Delete a connection, and take away what it conferred"
        => 204;
    POST "/connections/{connection}/rotate" "Give a connection a new token, which is shown this once"
        body(connections::ConnectionRotation) => 201 RevealedConnection;
};
