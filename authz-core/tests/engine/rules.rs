//! Rules as text, and the mistakes that keep one from compiling.

use authz_core::rule::{Site, Term};
use authz_core::{CompiledRule, Rule, RuleError};

use crate::company::{POLICY, World, policy};

fn compile(text: &str) -> Result<CompiledRule, RuleError> {
    text.parse::<Rule>()?.compile(&policy())
}

#[test]
fn text_survives_a_round_trip() {
    for text in [
        r#"perm = "a:b", min_role = "A \"B\" \\", session_only, via(token, app), tenant = _, resource("doc", _)"#,
        r#"any(anonymous, all(authenticated, owner, acl = "read")), max_auth_age = 5, acr = "mfa", when = _, resource("doc")"#,
    ] {
        assert_eq!(text.parse::<Rule>().unwrap().to_string(), text);
    }
}

#[test]
fn each_mistake_has_a_site_and_a_message() {
    for (text, site, expected) in [
        ("", Site::Rule, "the rule tests nothing"),
        ("any()", Site::Rule, "need at least one term"),
        (
            "ownr",
            Site::Rule,
            "unknown term `ownr`; did you mean `owner`?",
        ),
        ("owner owner", Site::Rule, "expected `,` before `owner`"),
        (
            r#"perm = "a"#,
            Site::Rule,
            "expected a closing `\"` at the end of the rule",
        ),
        (
            "max_auth_age = -1",
            Site::Rule,
            "expected a number of seconds",
        ),
        (
            "any(tenant = _)",
            Site::Rule,
            "may stand only once, outside",
        ),
        ("via(key)", Site::Rule, "unknown kind of credential `key`"),
        ("via()", Site::Leaf(0), "`via` needs"),
        (r#"acr = "a b""#, Site::Leaf(0), "printable ASCII"),
        (
            r#"session_only, any(anonymous, perm = "docs:red")"#,
            Site::Leaf(2),
            "did you mean `docs:read`?",
        ),
        (r#"min_role = "Analyst""#, Site::Leaf(0), "unknown role"),
        (
            r#"session_only, resource("dok")"#,
            Site::Resource,
            "unknown resource kind",
        ),
        (
            r#"session_only, acl = "red", resource("doc")"#,
            Site::Leaf(1),
            "unknown action",
        ),
        (
            "session_only, owner",
            Site::Leaf(1),
            "`owner` needs a resource",
        ),
        (
            r#"any(perm = "docs:read", owner), resource("doc")"#,
            Site::Leaf(1),
            "no token scope would limit",
        ),
        (
            "authenticated, when = _",
            Site::Leaf(1),
            "no token scope would limit",
        ),
        (
            r#"via(token), perm = "keys:mint""#,
            Site::Leaf(1),
            "`keys:mint` is `session_only`, so no token has it",
        ),
        (
            r#"via(token), min_role = "Lead""#,
            Site::Leaf(1),
            "`Lead` is above every token ceiling",
        ),
        (
            "via(app)",
            Site::Rule,
            "an app is denied unless the rule has a `resource(…)`",
        ),
        (
            "anonymous, session_only",
            Site::Leaf(0),
            "nobody can satisfy this rule",
        ),
        (
            &format!("session_only{}", ", when = _".repeat(65)),
            Site::Leaf(65),
            "at most 64 `when` terms",
        ),
    ] {
        let error = compile(text).unwrap_err();
        assert!(error.to_string().contains(expected), "{text}: {error}");
        assert_eq!(error.site(), site, "{text}");
    }
    let no_apps = POLICY.replace("apps = {", "# {").parse().unwrap();
    let rule: Rule = r#"via(app), resource("doc")"#.parse().unwrap();
    assert!(
        rule.compile(&no_apps)
            .unwrap_err()
            .to_string()
            .contains("no `[apps]` table")
    );
}

#[test]
fn rules_that_somebody_can_satisfy_compile() {
    for text in [
        "anonymous",
        r#"via(token), min_role = "Viewer""#,
        r#"via(token), any(perm = "keys:mint", perm = "docs:read")"#,
        r#"via(app), perm = "docs:write", resource("doc")"#,
        r#"min_role = "Sales""#,
        r#"perm = "docs:read", any(owner, when = _), resource("doc", _)"#,
    ] {
        assert_eq!(compile(text).err(), None, "{text}");
    }
}

#[test]
fn rules_nest_32_deep() {
    let text = |depth: usize| format!("{}session_only{}", "any(".repeat(depth), ")".repeat(depth));
    let world = World::new();
    assert_eq!(world.decide(&world.session("nobody"), &text(32)), Ok(()));
    let built = Rule::new(vec![
        (0..33).fold(Term::SessionOnly, |term, _| Term::All(vec![term])),
    ]);
    for error in [
        compile(&text(33)).unwrap_err(),
        compile(&text(100_000)).unwrap_err(),
        built.vet().unwrap_err(),
    ] {
        assert_eq!(error.to_string(), "`any` and `all` nest at most 32 deep");
    }
}
