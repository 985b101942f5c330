//! Tokens that have limits or are renewed.

use super::{PLAIN, Scene};
use crate::vocabulary::{NO_WORDS, Words};

pub static SCENES: &[Scene] = &[
    Scene {
        name: "a manager of north, whose tokens have limits",
        users: r#"
            eve = { tenant = "acme", roles = ["manager@north"] }
            bob = { tenant = "globex" }
            bot = { tenant = "acme", roles = ["reader"] }
        "#,
        quick: words! {
            verbs: "Mint MintWith Rotate Consent Bind",
            users: "bob",
            owners: "eve",
            roles: "reader",
            scopes: "all narrow",
            terms: "acme+consents a*+consents a1",
        },
        more: words! { verbs: "Revoke Connect", owners: "bot", terms: "acme globex a*" },
        ..PLAIN
    },
    Scene {
        name: "a manager, whose tokens are renewed",
        users: r#"eve = { tenant = "acme", roles = ["manager"] }"#,
        quick: words! {
            verbs: "Mint MintWith Renew Overlap Wait",
            owners: "eve",
            scopes: "all",
            terms: "renewable",
            ends: "1",
        },
        more: words! { verbs: "Revoke", ends: "2" },
        ..PLAIN
    },
    Scene {
        name: "a root, who invites with tokens that have limits",
        users: r#"eve = { tenant = "acme", roles = ["root"] }"#,
        quick_depth: 3,
        quick: words! {
            verbs: "MintWith InviteToRole Accept",
            users: "newcomer",
            owners: "eve",
            roles: "root",
            scopes: "all",
            terms: "acme a*",
        },
        more: words! { verbs: "Wait Revoke", roles: "reader", ends: "1" },
        ..PLAIN
    },
    Scene {
        name: "a manager of north, whose service account's token is bound to acme",
        users: r#"
            eve = { tenant = "acme", roles = ["manager@north", "accountant@north"] }
            billbot = { tenant = "acme", roles = ["accountant@north"] }
        "#,
        quick_depth: 3,
        quick: words! {
            verbs: "MintWith Unbind MoveTenant",
            users: "eve",
            owners: "billbot",
            roles: "accountant",
            tenants: "acme globex",
            scopes: "all",
            terms: "acme",
        },
        more: words! { verbs: "CreateTenant Rotate", terms: "globex" },
        ..PLAIN
    },
];
