//! One policy and directory that have a little of everything.

use authz_core::cases::Cases;
use authz_core::directory::User;
use authz_core::{
    Claims, CompiledRule, Credential, Denial, Engine, LoadError, Policy, Query, Reason, ResourceId,
    Rule, Subject,
};

use crate::common::{find, load, now};

pub const POLICY: &str = r#"
version = 1
bypass = { all = "realm:root", action = "admin" }
apps = { ceiling = "Viewer" }

[permissions]
docs = ["read", "write"]
"crm:deal" = ["read"]
"keys:mint" = { session_only = true }
"bot:run" = { module = "bot" }

[roles]
Viewer = { grants = ["docs:read"], priority = 1 }
Editor = { inherits = ["Viewer"], grants = ["docs:write", "*:mint"], priority = 2 }
Lead = { inherits = ["Editor"], all_modules = true, priority = 2 }
Operator = { platform = true, grants = ["docs:read"] }
Root = { grants = ["realm:root"] }
Sales = { app = "crm", resource = "deal", grants = ["read"] }

[scopes]
view = { ceiling = "Viewer" }
edit = { ceiling = "Editor" }
full = { grants = ["*"] }

[resource_kinds]
doc = { actions = ["read", "write"] }
model = { shared = true }
vault = { token_consent = true }
"#;

const DIRECTORY: &str = r#"
[tenants]
north = {}
acme = { parent = "north" }
globex = {}

[roles]
Analyst = { tenant = "acme", grants = ["docs:read", "bot:run"] }
Retired = { grants = ["docs:write"], deleted = true }

[groups]
editors = { roles = ["Editor"], external = "idp-editors" }
team = { member_of = ["editors"] }
roots = { roles = ["Root"], external = "idp-roots" }
sales = { roles = ["Sales"], bound_to = ["crm"] }
temps = { external = "idp-temps", tenant = "acme", member_of = ["outsiders"] }
outsiders = {}
rivals = { external = "idp-rivals", tenant = "globex" }
local = {}

[users]
nobody = { tenant = "acme" }
viewer = { tenant = "acme", roles = ["Viewer"] }
editor = { tenant = "acme", roles = ["Editor"] }
lead = { tenant = "acme", roles = ["Lead"] }
root = { tenant = "acme", roles = ["Root"] }
analyst = { tenant = "acme", roles = ["Analyst", "Analyst@globex"] }
retiree = { roles = ["Retired"] }
member = { tenant = "acme", groups = ["team"] }
mapped = { tenant = "acme", idp_groups = ["idp-editors"] }
seller = { groups = ["sales"] }
direct = { tenant = "acme", roles = ["Viewer@globex"], grants = ["docs:write"] }
temp = { tenant = "acme", roles = [{ role = "Editor", until = 2027-01-15T00:00:00Z }] }
archived = { roles = ["Root"], archived = true }

[resources]
"doc/plan" = { tenant = "acme", owner = "editor", acl = [{ allow = ["read"], group = "editors" }] }
"doc/page" = { parent = "doc/plan" }
"doc/sealed" = { parent = "doc/plan", inherit = false }
"doc/loose" = {}
"doc/no-outsiders" = { parent = "doc/open", acl = [{ deny = ["read"], group = "outsiders" }] }
"doc/no-editors" = { parent = "doc/open", acl = [{ deny = ["read"], group = "editors" }] }
"doc/no-rivals" = { parent = "doc/open", acl = [{ deny = ["read"], group = "rivals" }] }
"doc/no-locals" = { parent = "doc/open", acl = [{ deny = ["read"], group = "local" }] }
"doc/open" = { tenant = "acme", acl = [{ allow = ["read"], user = "nobody" }] }
"vault/keys" = { tenant = "acme" }
"#;

pub fn id(text: &str) -> ResourceId {
    text.parse().unwrap()
}

pub fn policy() -> Policy {
    POLICY.parse().unwrap()
}

pub fn reason(decision: Result<(), Denial>) -> Reason {
    decision.unwrap_err().reason().clone()
}

/// Asserts that there is one problem, that it says `expected`, and that it points at `marked`.
#[track_caller]
pub fn assert_problem(error: &LoadError, marked: &str, expected: &str) {
    let [problem] = error.problems() else {
        panic!("expected only {expected:?}, found:\n{error}")
    };
    assert!(
        problem.to_string().contains(expected),
        "{problem}\nlacks {expected}"
    );
    assert_eq!(
        error.text().get(problem.span().unwrap()),
        Some(marked),
        "{problem}"
    );
}

pub struct World {
    pub cases: Cases,
    pub engine: Engine,
}

impl World {
    pub fn new() -> Self {
        Self::of(POLICY, None)
    }

    pub fn of(policy: &str, app: Option<&str>) -> Self {
        let policy = policy.parse().unwrap();
        let cases = load(DIRECTORY, &policy);
        Self {
            engine: Engine::new(policy, cases.structure().clone(), app),
            cases,
        }
    }

    pub fn user(&self, name: &str) -> &User {
        find(self.cases.users(), name)
    }

    pub fn subject(&self, name: &str, credential: Credential) -> Subject {
        self.engine.resolve(self.user(name), None, credential)
    }

    pub fn session(&self, name: &str) -> Subject {
        self.subject(name, Credential::session())
    }

    /// The user `nobody`, with only what a provider claims.
    pub fn claiming(&self, claims: &Claims) -> Subject {
        self.engine
            .resolve(self.user("nobody"), Some(claims), Credential::session())
    }

    pub fn rule(&self, text: &str) -> CompiledRule {
        text.parse::<Rule>()
            .unwrap()
            .compile_question(&self.engine)
            .unwrap()
    }

    pub fn query<'a>(
        &'a self,
        tenant: Option<&'a str>,
        resource: Option<&'a ResourceId>,
    ) -> Query<'a> {
        let mut query = Query::at(now());
        (query.tenant, query.resource) = (tenant, resource);
        query.resources = Some(self.cases.resources());
        query
    }

    pub fn decide(&self, subject: &Subject, rule: &str) -> Result<(), Denial> {
        self.rule(rule)
            .decide(Some(subject), &self.query(None, None))
    }

    pub fn decide_in(&self, subject: &Subject, rule: &str, tenant: &str) -> Result<(), Denial> {
        self.rule(rule)
            .decide(Some(subject), &self.query(Some(tenant), None))
    }

    /// Adds the resource to the rule.
    pub fn decide_on(&self, subject: &Subject, rule: &str, resource: &str) -> Result<(), Denial> {
        let resource = id(resource);
        let rule = self.rule(&format!("{rule}, resource({:?}, _)", resource.kind()));
        rule.decide(Some(subject), &self.query(None, Some(&resource)))
    }
}
