//! The keys that each table of a policy takes. A test compares `authz schema` with them.

/// At the top of the file.
pub const ROOT: &[&str] = &[
    "version",
    "default_role",
    "roles_via_groups_only",
    "platform_creates_users",
    "permissions",
    "bypass",
    "roles",
    "scopes",
    "apps",
    "resource_kinds",
    "manage",
    "organizations",
];

/// Of an entry of `[permissions]` that is a table.
pub const PERMISSION: &[&str] = &["description", "session_only", "module"];

/// Of `[bypass]`.
pub const BYPASS: &[&str] = &["all", "action"];

/// Of `[roles.NAME]`.
pub const ROLE: &[&str] = &[
    "description",
    "inherits",
    "grants",
    "all_modules",
    "platform",
    "app",
    "resource",
    "priority",
    "assigns",
    "protected",
    "assigns_to_groups",
    "manages_users_with",
    "customisable_by_holders",
];

/// Of `[scopes.NAME]`.
pub const SCOPE: &[&str] = &["ceiling", "grants"];

/// Of `[apps]`.
pub const APPS: &[&str] = &["ceiling"];

/// Of `[organizations]`.
pub const ORGANIZATIONS: &[&str] = &["founder"];

/// Of `[resource_kinds.NAME]`.
pub const RESOURCE_KIND: &[&str] = &["actions", "token_consent", "shared"];

/// Of an entry of `[manage]` that is a table.
pub const PART: &[&str] = &["read", "write"];
