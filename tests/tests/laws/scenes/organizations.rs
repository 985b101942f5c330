//! Organizations, and a tenant's own provider.

use super::{PLAIN, Scene};
use crate::vocabulary::{NO_WORDS, Words};

pub static SCENES: &[Scene] = &[
    Scene {
        name: "a manager by a group, who connects a provider of acme's own",
        structure: r#"
            groups.guests = { tenant = "acme", external = "sso", roles = ["accountant@north", "custom"] }
            roles.custom = { tenant = "acme", grants = ["reports:read"] }
        "#,
        users: r#"
            eve = { tenant = "acme", groups = ["leads"], roles = [{ role = "manager", tenant = "north", until = DAY_1 }] }
            bob = { tenant = "globex" }
        "#,
        quick_depth: 3,
        quick: words! {
            verbs: "Trust Vouch Distrust MoveTenant Module",
            roles: "accountant custom root",
            tenants: "acme globex",
        },
        more: words! {
            verbs: "Permit Map Join Demote Wait MintWith",
            users: "eve",
            owners: "eve",
            groups: "leads",
            permissions: "users:manage",
            scopes: "all",
            terms: "a*",
        },
        ..PLAIN
    },
    Scene {
        name: "organizations: a manager of acme, who is a reader elsewhere",
        structure: r#"
            tenants.south = {}
            roles.custom = { tenant = "acme", grants = [] }
        "#,
        users: r#"
            eve = { roles = ["manager@acme", "keeper@acme", "reader@south"] }
            bob = { roles = ["reader@north", "keeper@south"] }
        "#,
        has_organizations: true,
        quick: words! {
            verbs: "Found Enlist Remove InviteAnybody Redeem",
            users: "eve bob",
            roles: "keeper accountant",
            tenants: "acme south labs",
        },
        more: words! { verbs: "Join DeleteTenant MoveTenant Demote", groups: "leads" },
        ..PLAIN
    },
    Scene {
        name: "organizations: a manager of north, who deletes a home",
        structure: r#"
            tenants.south = {}
            groups.guests = { tenant = "globex", roles = ["reader"] }
            roles.custom = { tenant = "globex", grants = ["docs:read"] }
        "#,
        users: r#"
            eve = { tenant = "acme", roles = ["manager@north", "custom@globex"], groups = ["guests"] }
            bob = { tenant = "globex", roles = ["keeper", "keeper@south", "reader@acme"] }
            bot = { tenant = "acme", roles = ["manager"] }
        "#,
        has_organizations: true,
        quick_depth: 3,
        quick: words! {
            verbs: "DeleteTenant Restore Remove MintWith",
            users: "eve bob",
            owners: "eve",
            tenants: "globex south",
            scopes: "all",
            terms: "globex",
        },
        more: words! { verbs: "Archive Mint Enlist MoveUser", owners: "bot", roles: "keeper" },
        ..PLAIN
    },
    Scene {
        name: "organizations: a manager by a group, who invites",
        users: r#"
            eve = { groups = ["leads"] }
            bob = { roles = ["keeper@globex"] }
        "#,
        has_organizations: true,
        quick_depth: 3,
        quick: words! {
            verbs: "InviteAnybody Redeem Remove Join Demote",
            users: "eve bob",
            groups: "leads",
            roles: "manager",
            tenants: "acme",
        },
        more: words! { verbs: "MintWith Revoke Enlist", owners: "eve", scopes: "all", terms: "acme" },
        ..PLAIN
    },
];
