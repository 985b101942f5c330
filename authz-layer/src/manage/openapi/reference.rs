//! What each route takes and gives. The records come from a crate that knows nothing of utoipa, so
//! their shapes are stated here, and a test holds real answers against them.
//!
//! An object is a list of `name:type`, with `?` after the name of an optional field. A type is
//! `[item]`, `one|other`, `~[item]` for an edit of a list, a JSON type, `time`, `bound` for any
//! spelling of a binding, or the name of a schema.

pub(super) struct Operation {
    pub(super) method: &'static str,
    pub(super) path: &'static str,
    pub(super) summary: &'static str,
    pub(super) query: &'static str,
    pub(super) takes: &'static str,
    pub(super) status: u16,
    pub(super) gives: &'static str,
}

macro_rules! operations {
    ($($method:ident $path:literal $summary:literal
        $(query $query:literal)? $(takes $takes:literal)? => $status:literal $($gives:literal)?;)*) => {
        &[$(Operation {
            method: stringify!($method),
            path: $path,
            summary: $summary,
            query: concat!($($query)?),
            takes: concat!($($takes)?),
            status: $status,
            gives: concat!($($gives)?),
        }),*]
    };
}

pub(super) const OPERATIONS: &[Operation] = operations! {
    GET "/me" "The caller's roles and permissions, and what they may administer" query "tenant?:string" => 200 "Access";
    GET "/permissions" "List the permissions" => 200 "page of Permission";

    GET "/roles" "List roles" query "q?:string by_name?:boolean" => 200 "counted page of Role";
    POST "/roles" "Create a custom role"
        takes "name:string description?:string grants?:[string] tenant?:string|null app?:string
            resource?:string" => 201 "Role";
    GET "/roles/{role}" "Read a role" => 200 "Role";
    PATCH "/roles/{role}" "Change a role"
        takes "name?:string description?:string|null grants?:~[string] version?:integer" => 200 "Role";
    DELETE "/roles/{role}" "Delete a custom role" takes "version?:integer" => 204;
    POST "/roles/{role}/reset" "Give a policy role its own grants again"
        takes "version?:integer" => 200 "Role";

    GET "/users" "List users"
        query "tenant?:string q?:string by_name?:boolean role?:string group?:string archived?:boolean
            service_account?:boolean inactive_since?:time" => 200 "counted page of User";
    POST "/users" "Create a user or a service account"
        takes "id?:string name?:string email?:string service_account?:boolean tenant?:string|null
            roles?:[bound] groups?:[string] grants?:[string]" => 201 "User";
    GET "/users/{user}" "Read a user" => 200 "User";
    PATCH "/users/{user}" "Change a user's name, address, home, roles, groups or direct grants"
        takes "name?:string|null email?:string|null tenant?:string|null roles?:~[bound]
            groups?:~[string] grants?:~[string] version?:integer" => 200 "User";
    DELETE "/users/{user}" "Erase an archived user, leaving only their id" => 204;
    POST "/users/{user}/archive" "Archive a user, ending their sessions and tokens"
        takes "version?:integer" => 200 "User";
    POST "/users/{user}/unarchive" "Unarchive a user" takes "version?:integer" => 200 "User";

    GET "/users/{user}/tokens" "List a user's tokens" => 200 "page of Token";
    POST "/users/{user}/tokens" "Mint a service account's token, whose secret is shown this once"
        takes "name:string scopes:[string] consent?:[string] tenant?:string limit_to?:object
            expires?:time renewable?:boolean" => 201 "Token";
    DELETE "/users/{user}/tokens" "Revoke all of a user's tokens" => 204;
    DELETE "/users/{user}/tokens/{token}" "Revoke a user's token, and all that came from it" => 204;
    GET "/users/{user}/sessions" "List a user's sessions" => 200 "page of Session";
    DELETE "/users/{user}/sessions" "End all of a user's sessions" => 204;
    DELETE "/users/{user}/sessions/{session}" "End a user's session" => 204;
    GET "/users/{user}/apps" "List a user's apps" => 200 "page of App";
    DELETE "/users/{user}/apps" "Revoke all of a user's apps" => 204;
    DELETE "/users/{user}/apps/{client}" "Revoke a user's app" => 204;

    GET "/sessions" "List the caller's sessions" => 200 "page of Session";
    DELETE "/sessions" "End all of the caller's sessions" => 204;
    DELETE "/sessions/{session}" "End one of the caller's sessions" => 204;

    GET "/access-requests" "List open requests for access"
        query "tenant?:string" => 200 "page of AccessRequest";
    POST "/access-requests" "Ask for access" takes "message?:string" => 201 "AccessRequest";
    GET "/access-requests/{user}" "Read a user's last request, and its state" => 200 "AccessRequest";
    POST "/access-requests/{user}/approve" "Approve a request" takes "roles:[bound]" => 200 "User";
    POST "/access-requests/{user}/deny" "Deny a request" => 204;

    GET "/invitations" "List invitations that have not been used"
        query "tenant?:string" => 200 "page of Invitation";
    POST "/invitations" "Invite somebody; the link's secret is shown this once"
        takes "issuer?:string tenant?:string|null roles?:[bound] groups?:[string] expires?:time"
        => 201 "Invitation";
    DELETE "/invitations/{invitation}" "Revoke an invitation" => 204;
    POST "/invitations/accept" "Accept an invitation that names no issuer" takes "secret:string" => 200 "Organization";

    GET "/organizations" "List the tenants where the caller has their home or a role, or those below one"
        query "parent?:string permission?:string" => 200 "page of Organization";
    POST "/organizations" "Found an organization" takes "name:string" => 201 "Organization";
    GET "/tenants/{tenant}/members" "List the members of a tenant, and of those below it"
        query "q?:string by_name?:boolean" => 200 "counted page of Member";
    PATCH "/tenants/{tenant}/members/{user}" "Give and take a member's roles in a tenant"
        takes "roles:RoleEdit" => 200 "Member";
    DELETE "/tenants/{tenant}/members/{user}" "Remove a member, or leave" => 200 "Remaining";
    DELETE "/tenants/{tenant}" "Delete a tenant, and those below it" => 204;

    GET "/groups" "List groups" query "tenant?:string q?:string by_name?:boolean" => 200 "counted page of Group";
    POST "/groups" "Create a group, or map a provider's group with `external`"
        takes "id?:string name?:string tenant?:string|null roles?:[bound] member_of?:[string]
            bound_to?:[string] external?:string" => 201 "Group";
    GET "/groups/{group}" "Read a group" => 200 "Group";
    PATCH "/groups/{group}" "Change a group"
        takes "roles?:~[bound] member_of?:~[string] bound_to?:[string]|null external?:string|null
            name?:string|null version?:integer" => 200 "Group";
    DELETE "/groups/{group}" "Delete a group" takes "version?:integer" => 204;
    GET "/groups/{group}/members" "List a group's direct members" => 200 "page of string";
    PUT "/groups/{group}/members/{user}" "Add a member" => 204;
    DELETE "/groups/{group}/members/{user}" "Remove a member" => 204;

    GET "/tenants" "List tenants" query "q?:string by_name?:boolean" => 200 "counted page of Tenant";
    POST "/tenants" "Create a tenant"
        takes "id?:string name?:string parent?:string modules?:[string]" => 201 "Tenant";
    GET "/tenants/{tenant}" "Read a tenant" => 200 "Tenant";
    PATCH "/tenants/{tenant}" "Change a tenant's name, parent or modules"
        takes "name?:string|null parent?:string|null modules?:~[string] version?:integer"
        => 200 "Tenant";

    GET "/tokens" "List the caller's tokens" => 200 "page of Token";
    POST "/tokens" "Mint a token, whose secret is shown this once"
        takes "name:string scopes:[string] consent?:[string] tenant?:string limit_to?:object
            expires?:time renewable?:boolean" => 201 "Token";
    DELETE "/tokens/{token}" "Revoke a token, and all that came from it" => 204;
    POST "/tokens/{token}/rotate" "Replace a token with a new one, or renew it"
        takes "expires?:time|null overlap_seconds?:integer" => 201 "Token";
    GET "/tenants/{tenant}/tokens" "List the tokens that are bound to a tenant or below it" => 200 "page of Token";
    DELETE "/tenants/{tenant}/tokens/{token}" "Revoke a token that is bound to a tenant or below it" => 204;

    GET "/apps" "List the caller's apps" => 200 "page of App";
    POST "/apps" "Register an app" takes "client:string name?:string" => 201 "App";
    GET "/apps/{client}" "Read an app. The app itself may, to learn its user's answer" => 200 "App";
    DELETE "/apps/{client}" "Revoke an app" => 204;
    POST "/apps/{client}/request" "Ask for resources. The app itself may, with its own token"
        takes "resources:[string]" => 200 "App";
    POST "/apps/{client}/approve" "Approve some of what an app asked for"
        takes "resources:[string]" => 200 "App";
    POST "/apps/{client}/deny" "Deny what an app asked for" => 200 "App";
    POST "/apps/{client}/withdraw" "Withdraw the consent to some resources"
        takes "resources:[string]" => 200 "App";

    GET "/audit" "Read the audit log, newest first"
        query "tenant?:string actor?:string subject?:string action?:string since?:time until?:time"
        => 200 "page of AuditEntry";
    GET "/providers" "List tenants' own identity providers" query "tenant?:string" => 200 "page of Provider";
    POST "/providers" "Connect a tenant's identity provider, once it answers"
        takes "tenant:string name:string issuer:string client_id:string client_secret:string preset?:string
        roles?:[string]" => 201 "Provider";
    GET "/providers/{provider}" "Read a provider" => 200 "Provider";
    PATCH "/providers/{provider}" "Change a provider"
        takes "name?:string issuer?:string client_id?:string client_secret?:string preset?:string
        roles?:[string]" => 200 "Provider";
    DELETE "/providers/{provider}" "Delete a provider, and archive its users" => 204;
    GET "/connections" "List provisioning connections" query "tenant?:string" => 200 "page of Connection";
    POST "/connections" "Make a connection, whose token is shown this once"
        takes "name:string issuer:string tenant?:string|null roles?:[string] subject?:string" => 201 "Connection";
    GET "/connections/{connection}" "Read a connection" => 200 "Connection";
    PATCH "/connections/{connection}" "Replace the roles that a connection may confer, or its subject"
        takes "roles?:[string] subject?:string" => 200 "Connection";
    DELETE "/connections/{connection}" "Delete a connection, and take away what it conferred" => 204;
    POST "/connections/{connection}/rotate" "Give a connection a new token, which is shown this once"
        takes "overlap_seconds?:integer" => 201 "Connection";

    POST "/explain" "Explain a decision"
        takes "user:string rule:string tenant?:string resource?:string scopes?:[string] app?:string
            token_tenant?:string limit_to?:object"
        => 200 "Explanation";
    GET "/access-review" "List who holds a permission, and through what"
        query "permission:string tenant?:string" => 200 "page of Holder";
};

pub(super) const SCHEMAS: &[(&str, &str)] = &[
    (
        "Access",
        "user_id:string tenant_id:string|null via:string roles:[string] primary_role:string|null
        permissions:[string] module_permissions:[string] name:string|null email:string|null
        may_read:[string] may_write:[string] assignable_roles:[string] limit_to?:object",
    ),
    (
        "Permission",
        "name:string description:string module:string|null session_only:boolean bypass:boolean",
    ),
    (
        "Binding",
        "role:string tenant?:string|null until?:time|null",
    ),
    (
        "Role",
        "id:string name:string description:string grants:[string] tenant:string|null
        app:string|null resource:string|null deleted:boolean custom:boolean permissions:[string]
        ignored_grants:[string] version:integer",
    ),
    (
        "User",
        "id:string tenant:string|null roles:[Binding] groups:[string] idp_groups:[string]|null
        idp_limits:object|null idp_provisioned?:object idp_stated:time|null idp_sign_in?:object
        grants:[string] archived:boolean
        credentials_ended:time|null version:integer name?:string email?:string created?:time
        last_seen?:time service_account?:boolean erased?:boolean ended_sessions?:object",
    ),
    (
        "AccessRequest",
        "user:string tenant:string|null message:string created:time state:string",
    ),
    (
        "Invitation",
        "id:string secret?:string issuer?:string tenant:string|null roles:[Binding] groups:[string]
        inviter:string|null inviter_ended?:time token_id:string|null first_admin:boolean
        created:time expires:time",
    ),
    (
        "Group",
        "id:string roles:[Binding] member_of:[string] bound_to:[string]|null tenant:string|null
        name?:string external:string|null deleted:boolean version:integer",
    ),
    (
        "Tenant",
        "id:string name?:string parent:string|null modules:[string] counts_toward?:string
        founder?:string provider?:object version:integer",
    ),
    (
        "Organization",
        "id:string name:string|null parent:string|null roles:[string]",
    ),
    (
        "Member",
        "id:string name:string|null email:string|null roles:[Binding] indirect_roles:[Binding]
        groups:[string] home:string|null archived:boolean service_account:boolean",
    ),
    ("RoleEdit", "add?:[bound] remove?:[bound]"),
    ("Remaining", "remaining_roles:[Binding]"),
    (
        "Token",
        "id:string token?:string user:string name:string scopes:[string] consent:[string]
        created:time expires:time|null revoked:boolean last_used?:time family?:string
        minted_with?:[string] minted_by?:string warnings?:[string] tenant?:string limit_to?:object
        renewable?:boolean replaced_by?:string",
    ),
    (
        "Session",
        "id:string user:string created:time expires:time|null acr:[string] current:boolean",
    ),
    (
        "App",
        "user:string client:string name:string requested:[string] approved:[string] created:time
        denied:[string] given_with?:[object]",
    ),
    (
        "Connection",
        "id:string name:string tenant:string|null issuer:string roles:[string] created:time
        subject:string unfinished:boolean last_request?:time last_error?:FailedRequest
        out_of_reach?:boolean rotated?:time previous_token_ends?:time
        warnings?:[Warning] links?:Links token?:string",
    ),
    (
        "Provider",
        "id:string tenant:string name:string issuer:string client_id:string preset:string
        roles:[string] sponsor:string|null created:time redirect_uri:string post_logout_redirect_uri:string
        backchannel_logout_uri:string sign_in_url:string",
    ),
    (
        "Warning",
        "at:time user:string|null group:string|null members:[string] message:string",
    ),
    (
        "Links",
        "pushed:integer never_signed_in:integer never_pushed:integer is_partial:boolean
        advice:[string]",
    ),
    (
        "FailedRequest",
        "at:time status:integer message:string request?:string user?:string",
    ),
    (
        "AuditEntry",
        "id:integer at:time actor:string|null token_id:string|null client:string|null action:string
        connection?:string target:string tenants:[string] before:object|null after:object|null",
    ),
    (
        "Explanation",
        "verdict:string reason:string|null rule:string user:string|null via:string|null
        tenant:string|null resource:string|null app:string|null notes:[string] terms:[object]",
    ),
    ("Holder", "user:string through:[[object]] apps:[string]"),
];
