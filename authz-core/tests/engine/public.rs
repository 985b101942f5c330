//! `public_resource` and `any_tenant` in case files and explanations.

use authz_core::cases::{Cases, Question};
use authz_core::{Rule, Verdict};

use crate::common::now;
use crate::company::policy;

const FILE: &str = r#"
tenants = { acme = {}, globex = {} }
users.ada = { tenant = "acme", roles = ["Viewer"] }
users.guest = { tenant = "globex", roles = ["Viewer@acme"] }
users.rival = { tenant = "globex" }

[resources]
"doc/news" = { tenant = "acme", public = true, acl = [{ deny = ["read"], user = "ada" }] }
"doc/draft" = { parent = "doc/news", owner = "ada" }
"#;

const READ: &str =
    r#"any(public_resource, all(perm = "docs:read", acl = "read")), resource("doc")"#;

fn cases(more: &str) -> Cases {
    Cases::from_bytes(format!("{FILE}{more}").as_bytes(), &policy()).unwrap()
}

fn explain(rule: &str, caller: &str, id: Option<&str>, tenant: Option<&str>) -> (Verdict, String) {
    let mut question = Question::new(rule.parse().unwrap());
    (question.id, question.tenant) = (id.map(Into::into), tenant.map(Into::into));
    let explanation = cases("").explain(&question, caller, now()).unwrap();
    (explanation.verdict(), explanation.to_string())
}

#[test]
fn an_explanation_says_why_a_resource_is_public_or_not() {
    use Verdict::{Allow, Deny, Unauthenticated};
    for (caller, id, tenant, verdict, grounds) in [
        (
            "anonymous",
            "news",
            None,
            Allow,
            "doc/news is marked public",
        ),
        ("ada", "news", None, Allow, "[yes] public_resource"),
        ("rival", "news", None, Allow, "is anonymous to the handler"),
        (
            "anonymous",
            "draft",
            None,
            Unauthenticated,
            "not marked public",
        ),
        ("anonymous", "gone", None, Unauthenticated, "is unknown"),
        ("guest", "draft", None, Deny, "deny: the ACL does not allow"),
        (
            "rival",
            "news",
            Some("globex"),
            Deny,
            "in another tenant than",
        ),
    ] {
        let (found, text) = explain(READ, caller, Some(id), tenant);
        assert_eq!(found, verdict, "{text}");
        assert!(text.contains(grounds), "{text}");
    }
}

#[test]
fn any_tenant_is_explained_where_it_holds() {
    let rule = r#"perm = "docs:read", resource("doc")"#;
    assert_eq!(explain(rule, "guest", None, None).0, Verdict::Deny);
    let (verdict, text) = explain(&format!("{rule}, any_tenant"), "guest", None, None);
    assert_eq!(verdict, Verdict::Allow);
    assert!(text.contains("tenant: acme"), "{text}");
}

#[test]
fn a_misplaced_term_is_an_error() {
    for (rule, message) in [
        ("public_resource", "needs a resource"),
        ("authenticated, any_tenant", "is for a listing"),
        (
            r#"authenticated, any_tenant, resource("doc", _)"#,
            "is for a listing",
        ),
        (
            r#"authenticated, any_tenant, tenant = _, resource("doc")"#,
            "is for a listing",
        ),
        (
            r#"any(any_tenant), resource("doc")"#,
            "outside `any` and `all`",
        ),
        (
            r#"public_resource, owner, resource("doc")"#,
            "no token scope",
        ),
    ] {
        let error = rule.parse().and_then(|rule: Rule| rule.compile(&policy()));
        let error = error.unwrap_err().to_string();
        assert!(error.contains(message), "{rule}: {error}");
    }
}

#[test]
fn a_bare_anonymous_beside_an_acl_is_warned_of() {
    let warnings = |first: &str| {
        let case = format!(
            r#"[[case]]
            require = {{ any = [{{ {first} }}, {{ perm = "docs:read", acl = "read" }}], resource = "doc" }}
            allow = ["ada"]"#
        );
        format!("{:?}", cases(&case).warnings())
    };
    let warning = "shows everything";
    assert!(warnings("anonymous = true").contains(warning));
    assert!(!warnings("public_resource = true").contains(warning));
    assert!(!warnings("anonymous = true, public_resource = true").contains(warning));
}
