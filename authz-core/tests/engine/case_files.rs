//! Reading and running a case file.

use authz_core::cases::{Cases, Question};
use authz_core::directory::{Binding, Customisation};
use authz_core::{Credential, LoadError, Verdict};

use crate::common::{at, now};
use crate::company::{assert_problem, id, policy};

const START: &str = "tenants.acme = {}\ngroups.staff = {}\nusers.ada.roles = ['Viewer']\n";

fn load(rest: &str) -> Result<Cases, LoadError> {
    Cases::from_bytes(format!("{START}{rest}").as_bytes(), &policy())
}

#[test]
fn the_directory_can_seed_a_store() {
    let cases = load(
        "roles.Viewer.grants = ['docs:write']
        users.bob.roles = ['Viewer@acme', { role = 'Editor', until = 2027-01-15T01:00:00+01:00 }]
        callers.ci = { user = 'bob', via = 'token', scopes = ['view'], consent = ['vault/a/b'] }",
    )
    .unwrap();
    assert_eq!(
        cases.structure().customisations,
        [Customisation::new("Viewer", vec!["docs:write".to_owned()])]
    );
    assert_eq!(cases.structure().roles, []);
    let bob = &cases.users()[1];
    assert_eq!(
        bob.roles,
        [
            Binding::new("Viewer").at("acme"),
            Binding::new("Editor").until(at("2027-01-15T00:00:00Z"))
        ]
    );
    assert_eq!(bob.idp_groups, Some(Vec::new()));
    let ci = &cases.callers()[0];
    assert_eq!((ci.name(), ci.user()), ("ci", &bob.id));
    assert_eq!(
        *ci.credential(),
        Credential::token(["view"]).with_consent([id("vault/a/b")])
    );
    assert!(!cases.run(now()).is_success(), "nothing was checked");
}

#[test]
fn only_a_custom_role_can_be_named_apart_from_its_id() {
    let cases = load("roles.a.name = 'Night shift'\nroles.b = {}").unwrap();
    let names = cases.structure().roles.iter().map(|role| &role.name);
    assert_eq!(Vec::from_iter(names), ["Night shift", "b"]);
    let error = load("roles.Viewer = { grants = [], name = 'Reader' }").unwrap_err();
    assert!(error.to_string().contains("`name`"), "{error}");
}

#[test]
fn a_failure_names_its_check_and_carries_the_explanation() {
    let case = "[[case]]\nrequire.perm = 'docs:read'\nallow = ['ada']\ndeny = ['anonymous']";
    let report = load(case).unwrap().run(now());
    let [failure] = report.failures() else {
        panic!("{report:?}")
    };
    assert_eq!(
        failure.to_string(),
        "case 1: anonymous: expected deny, got unauthenticated"
    );
    assert_eq!(failure.explanation().verdict(), Verdict::Unauthenticated);
    assert_eq!((report.passed(), report.is_success()), (1, false));
}

#[test]
fn a_case_without_a_time_runs_now() {
    let cases = load(
        "users.bob.roles = [{ role = 'Viewer', until = 2027-01-15T00:00:00Z }]
        case = [{ require.min_role = 'Viewer', allow = ['bob'] }]",
    )
    .unwrap();
    assert!(cases.run(now()).is_success() && !cases.run(at("2028-01-01T00:00:00Z")).is_success());
}

#[test]
fn mistakes_in_the_directory() {
    for (rest, marked, expected) in [
        (
            "user.bob = {}",
            "user",
            "unknown key `user`; did you mean `users`?",
        ),
        ("users.bob.role = []", "role", "did you mean `roles`?"),
        (
            "users.bob.roles = ['viewer']",
            "'viewer'",
            "unknown role `viewer`; did you mean `Viewer`? Names are case-sensitive",
        ),
        (
            "users.bob.roles = ['Viewer@acne']",
            "'Viewer@acne'",
            "unknown tenant `acne`; did you mean `acme`?",
        ),
        ("users.bob.roles = [1]", "1", "found integer"),
        (
            "users.bob.roles = [{ tenant = 'acme' }]",
            "{ tenant = 'acme' }",
            "missing key `role`",
        ),
        (
            "users.bob.roles = [{ role = 'Viewer', until = 2027-01-15 }]",
            "2027-01-15",
            "expected a date and time with an offset",
        ),
        (
            "users.bob.groups = ['staf']",
            "'staf'",
            "unknown group `staf`",
        ),
        (
            "users.bob.grants = ['docs:burn']",
            "'docs:burn'",
            "unknown permission",
        ),
        (
            "users.anonymous = {}",
            "anonymous",
            "the caller with no identity",
        ),
        (
            "tenants.below.parent = 'loop'\ntenants.loop.parent = 'loop'",
            "loop",
            "tenant cycle: `loop` is its own ancestor",
        ),
        (
            "roles.Viewer = { grants = [], tenant = 'acme' }",
            "'acme'",
            "`Viewer` is a role of the policy, so it takes no `tenant`",
        ),
        ("roles.Viewer = {}", "{}", "missing key `grants`"),
        ("roles.'a@b' = {}", "'a@b'", "a role name must not"),
        ("roles.A.grants = ['x:*']", "'x:*'", "matches no permission"),
        ("resources.plan = {}", "plan", "write `kind/id`"),
        (
            "resources.'docs/1' = {}",
            "'docs/1'",
            "unknown resource kind `docs`; did you mean `doc`?",
        ),
        (
            "resources.'doc/1'.acl = [{ user = 'ada' }]",
            "{ user = 'ada' }",
            "exactly one of `allow` and `deny`",
        ),
        (
            "resources.'doc/1'.acl = [{ deny = [] }]",
            "{ deny = [] }",
            "exactly one of `user` and `group`",
        ),
        (
            "resources.'doc/1'.acl = [{ deny = ['red'], user = 'ada' }]",
            "'red'",
            "unknown action `red`",
        ),
        (
            "callers.c = { user = 'eve', via = 'app' }",
            "'eve'",
            "unknown user `eve`",
        ),
        (
            "callers.c = { user = 'ada', via = 'key' }",
            "'key'",
            "expected one of `token`, `app`",
        ),
        (
            "callers.ada = { user = 'ada', via = 'app' }",
            "ada",
            "`ada` is both a user and a caller",
        ),
    ] {
        assert_problem(&load(rest).unwrap_err(), marked, expected);
    }
}

#[test]
fn mistakes_in_a_case() {
    for (case, marked, expected) in [
        ("allow = ['ada']", "[[case]]", "missing key `require`"),
        (
            "require.authenticated = true\ndeny = ['Ada']",
            "'Ada'",
            "unknown caller `Ada`; did you mean `ada`?",
        ),
        (
            "require.authenticated = true\nid = '1'",
            "'1'",
            "its rule names no resource",
        ),
        ("require = {}", "{}", "the rule tests nothing"),
        ("require.prem = 'docs:read'", "prem", "did you mean `perm`?"),
        ("require.perm = []", "[]", "the list is empty"),
        (
            "require.any = [{ via = 'app' }, { perm = ['docs:read', 'docs:rite'] }]",
            "'docs:rite'",
            "did you mean `docs:write`?",
        ),
        (
            "require.any = [{ owner = true, resource = 'doc' }]",
            "'doc'",
            "`resource` may stand only outside",
        ),
        (
            "require.via = ['cookie']",
            "'cookie'",
            "unknown kind of credential",
        ),
        (
            "require.session_only = false",
            "false",
            "a rule has no `not`",
        ),
        ("require.owner = true", "true", "`owner` needs a resource"),
        (
            "require = { owner = true, resource = 'dok' }",
            "'dok'",
            "unknown resource kind",
        ),
    ] {
        assert_problem(
            &load(&format!("[[case]]\n{case}")).unwrap_err(),
            marked,
            expected,
        );
    }
}

#[test]
fn rules_nest_32_deep() {
    let nested = |depth: usize| {
        let (open, close) = ("{ any = [".repeat(depth), "] }".repeat(depth));
        load(&format!(
            "[[case]]\nallow = ['ada']\nrequire = {open}{{ perm = 'docs:read' }}{close}"
        ))
    };
    assert!(nested(32).unwrap().run(now()).is_success());
    assert!(
        nested(33)
            .unwrap_err()
            .to_string()
            .contains("nest at most 32 deep")
    );
}

#[test]
fn names_that_a_real_request_could_carry_only_warn() {
    let cases = load(
        "resources.'doc/1' = { owner = 'eve', parent = 'doc/2' }
        callers.c = { user = 'ada', via = 'app', scopes = ['view'] }
        case = [{ require.authenticated = true, tenant = 'acne' }]",
    )
    .unwrap();
    let warnings: Vec<_> = cases
        .warnings()
        .problems()
        .iter()
        .map(|problem| problem.message())
        .collect();
    let expected = [
        "the user `eve` is not declared",
        "the resource `doc/2` is not declared",
        "the scopes of an app are ignored",
        "the case checks nobody",
        "the tenant `acne` is not declared",
    ];
    assert_eq!(warnings, expected);
}

#[test]
fn a_question_must_fit_its_rule() {
    let cases = load("case = [{ name = 'x', require.anonymous = true }, { name = 'x', require.anonymous = true }]").unwrap();
    for (rule, id, expected) in [
        (
            "authenticated, tenant = _",
            None,
            "the rule names a tenant, but none is given",
        ),
        (
            r#"owner, resource("doc", _)"#,
            None,
            "the rule names one resource, but no id is given",
        ),
        (
            "authenticated",
            Some("1"),
            "an id is given, but the rule has no `resource(\"kind\")`",
        ),
    ] {
        let mut question = Question::new(rule.parse().unwrap());
        question.id = id.map(str::to_owned);
        assert_eq!(
            cases
                .explain(&question, "ada", now())
                .unwrap_err()
                .to_string(),
            expected
        );
    }
    assert_eq!(
        cases.question("x").unwrap_err().to_string(),
        "several cases are called `x`"
    );
}

#[test]
fn a_token_has_a_tenant_and_patterns_and_each_mistake_is_pointed_at() {
    let caller = |fields: &str| load(&format!("callers.ci = {{ user = 'ada', {fields} }}"));
    let cases =
        caller("via = 'token', scopes = ['view'], tenant = 'acme', limit_to.vault = ['a*', 'ab']");
    let expected = Credential::token(["view"]).with_tenant("acme");
    assert_eq!(
        *cases.unwrap().callers()[0].credential(),
        expected.with_limit_to("vault", ["a*"])
    );
    for (fields, marked, message) in [
        ("via = 'token', tenant = 'acne'", "'acne'", "unknown tenant"),
        (
            "via = 'token', limit_to.volt = []",
            "volt",
            "unknown resource kind",
        ),
        ("via = 'token', limit_to.vault = ['*a']", "'*a'", "not last"),
        ("via = 'token', limit_to.vault = 'a'", "'a'", "expected"),
        (
            "via = 'app', tenant = 'acme'",
            "'acme'",
            "only a token has `tenant`",
        ),
    ] {
        assert_problem(&caller(fields).unwrap_err(), marked, message);
    }
}
