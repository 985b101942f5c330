//! Managers whose rights come from roles, groups, grants and providers.

use super::{PLAIN, Scene};
use crate::vocabulary::{NO_WORDS, Words};

pub static SCENES: &[Scene] = &[
    Scene {
        name: "a manager of north, who is keeper of acme",
        structure: r#"
            tenants.south = {}
            roles.custom = { tenant = "north", grants = ["reports:read"] }
        "#,
        users: r#"
            eve = { tenant = "acme", roles = ["manager@north", "keeper"] }
            bob = { tenant = "globex", roles = ["reader", "custom"] }
            bot = { tenant = "acme", roles = ["manager@north"] }
        "#,
        quick: words! {
            verbs: "Mint MoveTenant CreateTenant",
            owners: "bot",
            tenants: "acme globex",
            scopes: "all",
        },
        more: words! { verbs: "MoveUser", users: "eve bob bot", tenants: "north south labs" },
        ..PLAIN
    },
    Scene {
        name: "a manager of north, with a direct grant",
        users: r#"
            eve = { tenant = "acme", roles = ["manager@north"], grants = ["billing:read"] }
            bot = { tenant = "acme", roles = ["manager@north"] }
            billbot = { tenant = "acme", roles = ["accountant"] }
        "#,
        quick_depth: 3,
        quick: words! {
            verbs: "Mint MoveTenant",
            owners: "bot billbot",
            tenants: "acme globex",
            scopes: "all",
        },
        more: words! {
            verbs: "MoveUser CreateTenant Grant",
            users: "eve billbot",
            permissions: "billing:read",
        },
        ..PLAIN
    },
    Scene {
        name: "a manager whose other roles end",
        users: r#"
            eve = { tenant = "acme", roles = [
                "manager@north",
                { role = "keeper", until = DAY_2 },
                { role = "keeper", tenant = "globex", until = DAY_1 },
            ] }
            bob = { tenant = "acme", roles = ["keeper@north"] }
            bot = { tenant = "acme", roles = ["manager@north"] }
        "#,
        quick: words! {
            verbs: "MoveTenant MoveUser Unbind Wait",
            users: "eve bob",
            roles: "keeper",
            tenants: "acme globex",
        },
        more: words! { verbs: "Mint Bind", owners: "bot", scopes: "all", ends: "2" },
        ..PLAIN
    },
    Scene {
        name: "a manager for two days",
        users: r#"
            eve = { tenant = "acme", roles = [{ role = "manager", until = DAY_2 }] }
            bob = { tenant = "acme", roles = ["reader"] }
            bot = { tenant = "acme", roles = [{ role = "manager", until = DAY_2 }] }
        "#,
        quick: words! {
            verbs: "Bind Archive Restore Wait",
            users: "eve bob",
            roles: "accountant",
            ends: "2",
        },
        more: words! {
            verbs: "Mint Connect Join",
            owners: "bot",
            groups: "leads",
            scopes: "all",
        },
        ..PLAIN
    },
    Scene {
        name: "a clerk who is a manager for a day",
        structure: r#"
            [roles.custom]
            tenant = "acme"
            grants = ["users:manage", "tokens:manage", "docs:read"]
        "#,
        users: r#"
            eve = { tenant = "acme", roles = ["custom", { role = "manager", until = DAY_1 }] }
            bob = { tenant = "acme", roles = ["reader"] }
            bot = { tenant = "acme", roles = ["manager"] }
        "#,
        quick: words! {
            verbs: "Mint Bind Archive Wait",
            users: "bob",
            owners: "bot",
            roles: "reader",
            scopes: "all narrow",
            ends: "1",
        },
        more: words! { verbs: "Unbind Restore Rotate", users: "eve bot" },
        ..PLAIN
    },
    Scene {
        name: "a manager with a service account",
        users: r#"
            eve = { tenant = "acme", roles = ["manager"] }
            bob = { tenant = "acme", roles = ["keeper"] }
            bot = { tenant = "acme", roles = ["manager"] }
        "#,
        quick: words! {
            verbs: "Mint Bind Unbind Archive Restore Demote",
            users: "eve bob bot",
            owners: "bot",
            roles: "keeper accountant",
            scopes: "all",
        },
        more: words! { verbs: "Grant", roles: "manager", permissions: "docs:read" },
        ..PLAIN
    },
    Scene {
        name: "a manager by a group, with a role of her own",
        users: r#"
            eve = { tenant = "acme", groups = ["leads"], roles = ["custom"] }
            bob = { tenant = "acme" }
        "#,
        quick_depth: 4,
        quick: words! {
            verbs: "Connect Unbind Permit Push",
            users: "eve",
            roles: "custom",
            permissions: "users:manage",
        },
        more: words! {
            verbs: "Bind List PushMember RotateConnection Join Demote",
            groups: "leads pushed",
            roles: "manager",
        },
        ..PLAIN
    },
    Scene {
        name: "a manager whom a provider provisions",
        users: r#"
            eve = { tenant = "acme", roles = ["manager"] }
            bob = { tenant = "acme", grants = ["billing:read", "reports:read"] }
            bot = { tenant = "acme", roles = ["manager"] }
        "#,
        is_provisioned: true,
        quick_depth: 4,
        quick: words! {
            verbs: "Mint RotateConnection Push",
            users: "eve",
            owners: "bot",
            scopes: "all",
        },
        more: words! {
            verbs: "Archive Restore PushDeletion Disconnect Connect Overlap",
            users: "bob",
        },
        ..PLAIN
    },
    Scene {
        name: "a manager by a group, with a role from her sign-in",
        users: r#"
            eve = { tenant = "acme", groups = ["leads"] }
            bob = { tenant = "acme", groups = ["staff"] }
            bot = { tenant = "acme", groups = ["staff"] }
        "#,
        sign_in_role: Some("custom"),
        quick: words! {
            verbs: "Permit Bind Join Map",
            groups: "leads staff",
            roles: "custom",
            permissions: "users:manage",
            jwts: "none",
        },
        more: words! {
            verbs: "Mint",
            users: "eve",
            owners: "bot",
            scopes: "all",
            jwts: "manager",
        },
        ..PLAIN
    },
    Scene {
        name: "a manager, and a user with a grant that she lacks",
        users: r#"
            eve = { tenant = "acme", roles = ["manager"] }
            bob = { tenant = "acme", grants = ["reports:read"] }
        "#,
        quick_depth: 3,
        quick: words! {
            verbs: "Mint Revoke Connect Push",
            users: "bob",
            owners: "eve",
            scopes: "all",
        },
        more: words! {
            verbs: "Rotate RotateConnection Archive Disconnect",
            users: "eve",
            roles: "manager",
        },
        ..PLAIN
    },
    Scene {
        name: "a manager by a group, who invites",
        users: r#"
            eve = { tenant = "acme", groups = ["leads"] }
            bob = { tenant = "acme" }
        "#,
        quick_depth: 3,
        quick: words! {
            verbs: "InviteToRole Accept Join Demote",
            users: "eve newcomer",
            groups: "leads",
            roles: "manager",
        },
        more: words! {
            verbs: "InviteToGroup Mint Revoke",
            owners: "eve",
            scopes: "all",
            jwts: "manager",
        },
        ..PLAIN
    },
    Scene {
        name: "a manager by a group, whose role a module widens",
        structure: r#"
            roles.custom = { tenant = "acme", grants = ["reports:read"] }
        "#,
        users: r#"
            eve = { tenant = "acme", groups = ["leads"], roles = ["custom"], grants = ["reports:read"] }
            bot = { tenant = "acme", roles = ["custom"] }
        "#,
        quick: words! {
            verbs: "Module Mint Unbind DeleteRole",
            users: "eve",
            owners: "bot",
            roles: "custom",
            tenants: "acme",
            scopes: "all",
        },
        more: words! {
            verbs: "Bind Permit CreateRole Grant",
            users: "bot",
            roles: "fresh",
            permissions: "reports:read",
        },
        ..PLAIN
    },
    Scene {
        name: "a manager, who makes groups and service accounts",
        structure: r#"
            groups.guests = { tenant = "acme", external = "sso" }
            roles.custom = { tenant = "acme", grants = [] }
        "#,
        users: r#"
            eve = { tenant = "acme", roles = ["manager"], groups = ["staff"] }
            bob = { tenant = "acme", roles = ["keeper"] }
        "#,
        quick: words! {
            verbs: "CreateGroup DeleteGroup CreateBot Mint Bind Map",
            owners: "newbot",
            groups: "staff team guests",
            roles: "manager keeper",
            scopes: "all",
        },
        more: words! { verbs: "Join", users: "eve newbot", roles: "accountant" },
        ..PLAIN
    },
    Scene {
        name: "the only root",
        users: r#"
            eve = { tenant = "acme", roles = ["root"] }
            bob = { tenant = "acme" }
            bot = { tenant = "acme", roles = ["root"] }
        "#,
        quick: words! {
            verbs: "Permit Unbind Archive Mint",
            users: "eve bot",
            owners: "bot",
            roles: "root manager",
            permissions: "roles:manage",
            scopes: "all",
        },
        more: words! { verbs: "Bind Wait", users: "bob" },
        ..PLAIN
    },
];
