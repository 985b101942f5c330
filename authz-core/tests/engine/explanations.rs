//! The words of an explanation.

use authz_core::directory::User;
use authz_core::{Claims, Credential, ProviderGroups, Query, Subject};
use serde_json::json;

use crate::common::{at, now};
use crate::company::{POLICY, World, id};

const READ: &str = r#"perm = "docs:read""#;
const WRITE: &str = r#"perm = "docs:write""#;

#[track_caller]
fn assert_says(world: &World, subject: &Subject, rule: &str, query: &Query<'_>, line: &str) {
    let text = world.rule(rule).explain(Some(subject), query).to_string();
    assert!(
        text.lines().any(|found| found.trim() == line),
        "{text}\nlacks {line}"
    );
}

#[test]
fn the_chain_runs_from_the_user_to_the_ceiling() {
    let world = World::new();
    let token = world.subject("member", Credential::token(["openid", "view"]));
    let explanation = world
        .rule(r#"perm = "docs:read", any(session_only, perm = "docs:write")"#)
        .explain(Some(&token), &world.query(None, None));
    let expected = r#"deny: the permission `docs:write` is above the credential's ceiling
  rule: perm = "docs:read", any(session_only, perm = "docs:write")
  caller: member, via token
  tenant: acme
  [yes] perm = "docs:read"
        user member → group team → group editors → role Editor (at acme) → role Viewer (inherited) → grant docs:read → ceiling view (a scope of the token)
  [no]  any
        [no]  session_only
        [no]  perm = "docs:write"
              user member → group team → group editors → role Editor (at acme) → grant docs:write
              but no scope of the token gives it; it has `openid`, `view`"#;
    assert_eq!(explanation.to_string(), expected);
}

#[test]
fn each_way_of_holding_a_permission_has_a_chain() {
    let world = World::new();
    for (user, permission, expected) in [
        (
            "mapped",
            "keys:mint",
            "user mapped → provider group idp-editors → group editors → role Editor (at acme) → grant *:mint",
        ),
        (
            "lead",
            "bot:run",
            "user lead → role Lead (at acme) → grant all_modules",
        ),
        (
            "root",
            "docs:read",
            "user root → role Root (at acme) → grant realm:root → bypass realm:root (implies docs:read)",
        ),
        (
            "direct",
            "docs:write",
            "user direct → grant docs:write (direct)",
        ),
        (
            "analyst",
            "docs:read",
            "user analyst → role Analyst (at acme) → grant docs:read",
        ),
        (
            "temp",
            "docs:write",
            "user temp → role Editor (at acme, until 2027-01-15T00:00:00Z) → grant docs:write",
        ),
    ] {
        let chains = world.session(user).chains(permission, None, now());
        assert_eq!(
            chains.iter().map(ToString::to_string).collect::<Vec<_>>(),
            [expected]
        );
    }
    let chains = world.session("viewer").chains("docs:read", None, now());
    let expected = json!([[
        { "kind": "user", "name": "viewer" },
        { "kind": "role", "name": "Viewer", "note": "at acme" },
        { "kind": "grant", "name": "docs:read" },
    ]]);
    assert_eq!(serde_json::to_value(chains).unwrap(), expected);
    assert_eq!(world.session("root").chains("no:such", None, now()), []);
}

#[test]
fn a_near_miss_names_its_cause() {
    let world = World::new();
    for (user, rule, tenant, line) in [
        (
            "viewer",
            WRITE,
            None,
            "nothing gives it; the roles bound here are: `Viewer`",
        ),
        (
            "archived",
            READ,
            None,
            "the user is archived, and so is anonymous",
        ),
        (
            "direct",
            READ,
            None,
            "user direct → role Viewer (at globex), but the binding does not apply in acme",
        ),
        (
            "direct",
            WRITE,
            Some("globex"),
            "the user has a direct grant of it, but only in acme",
        ),
        (
            "analyst",
            READ,
            Some("globex"),
            "user analyst → role Analyst (at globex), but the role belongs to the tenant acme",
        ),
        (
            "analyst",
            r#"perm = "bot:run""#,
            None,
            "user analyst → role Analyst (at acme), but the role's tenant has not enabled the module",
        ),
        (
            "retiree",
            WRITE,
            None,
            "user retiree → role Retired, but the role is deleted, or shares its name with another",
        ),
        (
            "seller",
            r#"min_role = "Sales""#,
            None,
            "user seller → group sales → role Sales, but the group's `bound_to` does not match the requesting app",
        ),
    ] {
        assert_says(
            &world,
            &world.session(user),
            rule,
            &world.query(tenant, None),
            line,
        );
    }
    let expired = "user temp → role Editor (at acme, until 2027-01-15T00:00:00Z), but the binding has expired";
    assert_says(
        &world,
        &world.session("temp"),
        READ,
        &Query::at(at("2028-01-01T00:00:00Z")),
        expired,
    );

    let strict = World::of(&format!("roles_via_groups_only = true\n{POLICY}"), None);
    let direct = "user viewer → role Viewer (at acme), but the policy has `roles_via_groups_only`";
    assert_says(
        &strict,
        &strict.session("viewer"),
        READ,
        &Query::at(now()),
        direct,
    );
}

#[test]
fn a_provider_s_part_is_named() {
    let (world, mut claims) = (World::new(), Claims::default());
    (claims.roles, claims.groups) = (vec!["Root".into()], ProviderGroups::Withheld);
    for line in [
        "user nobody → claim of the identity provider → role Root (at acme), but the identity provider may not confer that",
        "the identity provider withheld the user's groups",
    ] {
        assert_says(
            &world,
            &world.claiming(&claims),
            READ,
            &Query::at(now()),
            line,
        );
    }
}

#[test]
fn a_resource_s_part_is_named() {
    let world = World::new();
    let acl = r#"acl = "read", resource("doc", _)"#;
    for (user, rule, doc, line) in [
        (
            "member",
            acl,
            "doc/page",
            "doc/plan allows `read` to group editors: user member → group team → group editors",
        ),
        (
            "member",
            acl,
            "doc/no-editors",
            "doc/no-editors denies `read` to group editors: user member → group team → group editors",
        ),
        ("editor", acl, "doc/page", "the user owns doc/plan"),
        (
            "editor",
            acl,
            "doc/sealed",
            "no entry matches up to doc/sealed, which does not inherit",
        ),
        (
            "viewer",
            acl,
            "doc/page",
            "no entry matches on doc/page or above it",
        ),
        (
            "viewer",
            acl,
            "doc/gone",
            "the resource is unknown, and its kind is not `shared`",
        ),
        (
            "viewer",
            r#"owner, resource("doc", _)"#,
            "doc/plan",
            "doc/plan is owned by editor",
        ),
    ] {
        assert_says(
            &world,
            &world.session(user),
            rule,
            &world.query(None, Some(&id(doc))),
            line,
        );
    }
    let app = world.subject("editor", Credential::app().with_consent([id("doc/plan")]));
    assert_says(
        &world,
        &app,
        acl,
        &world.query(None, Some(&id("doc/page"))),
        "the consent list has `doc/plan`",
    );
}

#[test]
fn a_name_cannot_forge_a_line() {
    let world = World::new();
    let subject =
        world
            .engine
            .resolve(&User::new("eve\nallow\x1b[0m"), None, Credential::session());
    assert_says(
        &world,
        &subject,
        READ,
        &Query::at(now()),
        r"caller: eve\nallow\u{1b}[0m, via session",
    );
}
