//! Long chains and cycles cost no stack.

use authz_core::cases::Cases;
use authz_core::{LoadError, Policy};

use crate::common::now;
use crate::company::policy;

const LAST: usize = 10_000;

/// One line for each of 1 to `LAST`, given that number and the one before it.
fn chain(link: impl Fn(usize, usize) -> String) -> String {
    (1..=LAST).map(|n| link(n, n - 1) + "\n").collect()
}

/// Asserts that `ada` passes the case and `bob` does not, and returns why she does.
fn check(policy: &Policy, directory: &str, case: &str) -> String {
    let file =
        format!("{directory}\n[[case]]\nname = 'far'\n{case}\nallow = ['ada']\ndeny = ['bob']");
    let cases = Cases::from_bytes(file.as_bytes(), policy).unwrap();
    let report = cases.run(now());
    assert_eq!(report.passed(), 2, "{:?}", report.failures());
    cases
        .explain(cases.question("far").unwrap(), "ada", now())
        .unwrap()
        .to_string()
}

fn roles(first: &str) -> Result<Policy, LoadError> {
    let links = chain(|n, before| format!("r{n}.inherits = ['r{before}']"));
    format!("version = 1\npermissions.a = ['b']\n[roles]\n{links}r0.{first}").parse()
}

#[test]
fn a_chain_of_roles() {
    let users = format!("users = {{ ada.roles = ['r{LAST}'], bob = {{}} }}");
    let why = check(
        &roles("grants = ['a:b']").unwrap(),
        &users,
        "require = { perm = 'a:b', min_role = 'r0' }",
    );
    assert!(
        why.contains("→ (9987 more) →") && why.contains("role r0 (inherited) → grant a:b"),
        "{why}"
    );
}

#[test]
fn a_cycle_of_roles_is_refused_briefly() {
    let error = roles(&format!("inherits = ['r{LAST}']"))
        .unwrap_err()
        .to_string();
    assert!(
        error.contains("inheritance cycle: r1 → r0 → r10000 → r9999 → … → r2 → r1"),
        "{error}"
    );
}

#[test]
fn a_chain_and_a_cycle_of_groups() {
    let links = chain(|n, before| format!("g{n}.member_of = ['g{before}']"));
    for closing in [String::new(), format!("g0.member_of = ['g{LAST}']")] {
        let directory = format!(
            "users = {{ ada.groups = ['g{LAST}'], bob = {{}} }}\n[groups]\n{links}g0.roles = ['Viewer']\n{closing}"
        );
        assert!(
            check(&policy(), &directory, "require.perm = 'docs:read'")
                .contains("group g0 → role Viewer")
        );
    }
}

#[test]
fn a_chain_of_tenants_works_and_a_cycle_is_refused() {
    let links = chain(|n, before| format!("t{n}.parent = 't{before}'"));
    let directory = format!(
        "users = {{ ada.roles = ['Viewer@t0'], bob.roles = ['Viewer@t{LAST}'] }}\n[tenants]\n{links}"
    );
    check(
        &policy(),
        &format!("{directory}t0 = {{}}"),
        "require.perm = 'docs:read'\ntenant = 't9999'",
    );
    let cycle = format!("{directory}t0.parent = 't{LAST}'");
    assert!(
        Cases::from_bytes(cycle.as_bytes(), &policy())
            .unwrap_err()
            .to_string()
            .contains("tenant cycle")
    );
}

#[test]
fn a_chain_and_a_cycle_of_resources() {
    let links = chain(|n, before| format!("'doc/{n}'.parent = 'doc/{before}'"));
    for closing in [String::new(), format!("'doc/0'.parent = 'doc/{LAST}'")] {
        let directory = format!(
            "users = {{ ada = {{}}, bob = {{}} }}\n[resources]\n{links}'doc/0'.owner = 'ada'\n{closing}"
        );
        let case = format!("require = {{ acl = 'read', resource = 'doc' }}\nid = '{LAST}'");
        assert!(check(&policy(), &directory, &case).contains("the user owns doc/0"));
    }
}

#[test]
fn a_small_file_cannot_ask_for_gigabytes() {
    let roles: String = (0..33_000).map(|n| format!("r{n} = {{}}\n")).collect();
    let error = format!("version = 1\n[roles]\n{roles}")
        .parse::<Policy>()
        .unwrap_err();
    assert!(
        error
            .to_string()
            .contains("the policy is too large: 33000 roles"),
        "{error}"
    );
}

#[test]
fn deep_toml_is_refused() {
    for (open, close) in [("[", "]"), ("{ a = ", "}")] {
        let file = format!("version = {}1{}", open.repeat(LAST), close.repeat(LAST));
        assert!(
            file.parse::<Policy>()
                .unwrap_err()
                .to_string()
                .contains("invalid TOML")
        );
    }
    assert!(
        format!("{}a = 1", "a.".repeat(100_000))
            .parse::<Policy>()
            .is_err()
    );
}
