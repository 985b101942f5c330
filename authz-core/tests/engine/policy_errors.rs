//! Each mistake that keeps a policy from loading.

use authz_core::Policy;
use authz_core::policy::Part;

use crate::company::assert_problem;

const START: &str = "version = 1\npermissions.docs = ['read', 'write']\nroles.Viewer = {}\n";

/// Each row is what follows `START`, the text that the error points at, and part of the error.
#[track_caller]
fn assert_refused(rows: &[(&str, &str, &str)]) {
    for (text, marked, expected) in rows {
        assert_problem(
            &format!("{START}{text}").parse::<Policy>().unwrap_err(),
            marked,
            expected,
        );
    }
}

#[test]
fn the_version() {
    for (text, marked, expected) in [
        (
            "",
            "",
            "missing key `version`; start the file with `version = 1`",
        ),
        (
            "version = 2",
            "2",
            "line 1, column 11: policy version 2 is not supported",
        ),
        (
            "version = '1'",
            "'1'",
            "expected a 64-bit whole number, found string",
        ),
        (
            "version = 1\nversion = 1",
            "version",
            "line 2, column 1: invalid TOML: duplicate key",
        ),
    ] {
        assert_problem(&text.parse::<Policy>().unwrap_err(), marked, expected);
    }
}

#[test]
fn unknown_keys() {
    assert_refused(&[
        (
            "scope = {}",
            "scope",
            "line 4, column 1: unknown key `scope`; did you mean `scopes`?",
        ),
        (
            "Bypass = {}",
            "Bypass",
            "did you mean `bypass`? Names are case-sensitive",
        ),
        (
            "bypass.every = 'a:b'",
            "every",
            "expected one of `all`, `action`",
        ),
        (
            "permissions.'a:b'.sesion_only = true",
            "sesion_only",
            "did you mean `session_only`?",
        ),
        (
            "roles.A.inherit = []",
            "inherit",
            "did you mean `inherits`?",
        ),
        ("scopes.s.grant = []", "grant", "did you mean `grants`?"),
        (
            "apps = { ceiling = 'Viewer', x = 1 }",
            "x",
            "unknown key `x`",
        ),
        ("apps = {}", "{}", "missing key `ceiling`"),
        (
            "resource_kinds.k.action = []",
            "action",
            "did you mean `actions`?",
        ),
        ("manage.user = 'docs:read'", "user", "did you mean `users`?"),
        (
            "manage.users.red = 'docs:read'",
            "red",
            "did you mean `read`?",
        ),
    ]);
}

#[test]
fn unknown_names() {
    assert_refused(&[
        (
            "roles.A.grants = ['docs:raed']",
            "'docs:raed'",
            "unknown permission `docs:raed`; did you mean `docs:read`?",
        ),
        (
            "scopes.s.grants = ['Docs:Read']",
            "'Docs:Read'",
            "did you mean `docs:read`? Names are case-sensitive",
        ),
        (
            "manage.audit = 'docs:*'",
            "'docs:*'",
            "unknown permission `docs:*`",
        ),
        (
            "roles.A = { app = 'x', resource = 'y', grants = ['z'] }",
            "'z'",
            "unknown permission `x:y:z`",
        ),
        (
            "roles.A = { app = 'docs', grants = ['read'] }",
            "'read'",
            "a short grant needs a role with both `app` and `resource`",
        ),
        (
            "roles.A.inherits = ['viewer']",
            "'viewer'",
            "unknown role `viewer`; did you mean `Viewer`?",
        ),
        ("roles.A.assigns = ['B']", "'B'", "unknown role `B`"),
        ("scopes.s.ceiling = 'B'", "'B'", "unknown role `B`"),
        ("apps.ceiling = 'B'", "'B'", "unknown role `B`"),
        ("default_role = 'B'", "'B'", "unknown role `B`"),
    ]);
}

#[test]
fn patterns_that_match_nothing() {
    assert_refused(&[
        (
            "roles.A.grants = ['doc:*']",
            "'doc:*'",
            "the pattern `doc:*` matches no permission; did you mean `docs:*`?",
        ),
        (
            "roles.A.grants = ['*:red']",
            "'*:red'",
            "did you mean `*:read`?",
        ),
        (
            "roles.A.grants = ['docs:read:*']",
            "'docs:read:*'",
            "matches no permission",
        ),
        (
            "roles.A.grants = ['docs:re*']",
            "'docs:re*'",
            "matches no permission",
        ),
        ("roles.A.grants = ['*:*']", "'*:*'", "matches no permission"),
    ]);
    let empty = "version = 1\nroles.A.grants = ['*']"
        .parse::<Policy>()
        .unwrap_err();
    assert_problem(&empty, "'*'", "a pattern is `*`, `prefix:*` or `*:action`");
}

#[test]
fn malformed_names() {
    let long = format!("'a:{}'", "b".repeat(254));
    assert_refused(&[
        (
            "permissions.one = ''",
            "one",
            "`one` is not a permission name; write two or more segments",
        ),
        (
            "permissions.'a::b' = ''",
            "'a::b'",
            "is not a permission name",
        ),
        (
            "permissions.a = ['b c']",
            "'b c'",
            "`a:b c` is not a permission name",
        ),
        (
            &format!("permissions.{long} = ''"),
            &long,
            "at most 255 bytes and 16 segments",
        ),
        (
            "permissions.'docs:read' = ''",
            "'docs:read'",
            "permission `docs:read` is declared twice",
        ),
        ("bypass.all = 'root'", "'root'", "is not a permission name"),
        ("bypass.action = 'a:b'", "'a:b'", "must be one segment"),
        ("roles.'a@b' = {}", "'a@b'", "a role name must not"),
        (r#"roles."a\n" = {}"#, r#""a\n""#, "a role name must not"),
        (
            "scopes.'docs:read' = {}",
            "'docs:read'",
            "is already a scope",
        ),
        (
            "resource_kinds.'a/b' = {}",
            "'a/b'",
            "must not be empty or contain `/`",
        ),
    ]);
}

#[test]
fn values_of_another_type() {
    assert_refused(&[
        (
            "permissions.'a:b' = 1",
            "1",
            "expected a description, a table or a list of actions, found integer",
        ),
        ("roles.A = []", "[]", "expected a table, found array"),
        (
            "roles.A.grants = 'docs:read'",
            "'docs:read'",
            "expected a list, found string",
        ),
        (
            "roles.A.grants = [1]",
            "1",
            "expected a string, found integer",
        ),
        (
            "roles.A.platform = 'false'",
            "'false'",
            "expected true or false, found string",
        ),
    ]);
}

#[test]
fn inheritance() {
    assert_refused(&[
        (
            "roles.A.inherits = ['A']",
            "'A'",
            "inheritance cycle: A → A",
        ),
        (
            "roles.A.inherits = ['B']\nroles.B.inherits = ['Viewer', 'A']",
            "'A'",
            "inheritance cycle: A → B → A",
        ),
        (
            "roles.A.inherits = ['B']\nroles.B.platform = true",
            "'B'",
            "role `A` is not `platform`, but inherits the platform role `B`",
        ),
    ]);
}

#[test]
fn up_to_twenty_problems_come_in_file_order() {
    let error = format!("{START}manage.audit = 'x'\nroles.A.grants = ['y']")
        .parse::<Policy>()
        .unwrap_err();
    let lines: Vec<_> = error
        .problems()
        .iter()
        .map(|problem| problem.position().unwrap().0)
        .collect();
    assert_eq!(lines, [4, 5]);
    let keys: String = (0..30).map(|n| format!("k{n} = 1\n")).collect();
    assert_eq!(
        format!("{START}{keys}")
            .parse::<Policy>()
            .unwrap_err()
            .problems()
            .len(),
        20
    );
}

#[test]
fn a_part_of_administration_that_is_not_named_is_closed() {
    let policy: Policy =
        format!("{START}manage = {{ users = 'docs:write', roles.read = 'docs:read' }}")
            .parse()
            .unwrap();
    let opens = |part| {
        [false, true].map(|write| {
            policy
                .opens(part, write)
                .map(|permission| permission.name())
        })
    };
    assert_eq!(opens(Part::Users), [Some("docs:write"); 2]);
    assert_eq!(opens(Part::Roles), [Some("docs:read"), None]);
    assert_eq!(opens(Part::Audit), [None; 2]);
}
