use authz_layer::admin::{Admin, AuditEntry, Cases, Paging};
use authz_layer::routing::{Router, get};
use authz_layer::store::Store;
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, Builder, Caller, Policy, manage, public, require};
use authz_tests::{Reply, call};
use axum::Extension;
use serde_json::Value;

pub use crate::chosen::store;

/// A policy and a case file.
#[derive(Clone, Copy)]
pub struct Model(pub &'static str, pub &'static str);

macro_rules! example {
    ($name:literal) => {
        Model(
            include_str!(concat!("../../../examples/", $name, "/authz.toml")),
            include_str!(concat!("../../../examples/", $name, "/cases.toml")),
        )
    };
}

pub const LLM: Model = example!("llm-server");
pub const TENANTS: Model = example!("multi-tenant");
pub const GATEWAY: Model = example!("gateway-rbac");
pub const PLATFORM: Model = example!("ml-platform");
pub const BUSINESS: Model = example!("ai-gateway");
pub const APPS: Model = example!("multi-app");

impl Model {
    pub fn policy(self) -> Policy {
        self.0.parse().unwrap()
    }

    pub fn cases(self) -> Cases {
        Cases::from_bytes(self.1.as_bytes(), &self.policy()).unwrap()
    }

    pub fn builder(self, store: impl Store) -> Builder {
        let resources = self.cases().resources().clone();
        (Authz::builder(self.policy()).store(store)).resources(resources)
    }
}

#[public]
async fn health() {}

#[require(authenticated)]
async fn whoami(caller: Caller) -> Extension<Caller> {
    Extension(caller)
}

pub fn routes() -> Router {
    manage::router().route("/health", get(health))
}

pub struct World {
    pub test: TestAuthz,
    pub app: axum::Router,
    pub admin: Admin,
}

impl World {
    pub async fn new(model: Model) -> Self {
        Self::seeded(model, model.builder(store().await)).await
    }

    pub async fn seeded(model: Model, builder: Builder) -> Self {
        let world = Self::empty(builder).await;
        assert!(world.admin.seed(&model.cases()).await.unwrap());
        world
    }

    pub async fn empty(builder: Builder) -> Self {
        let test = TestAuthz::new(builder).await.unwrap();
        test.set_time("2027-01-01T00:00:00Z".parse().unwrap());
        Self {
            app: routes().protect(test.authz()).unwrap(),
            admin: test.authz().admin(),
            test,
        }
    }

    pub fn with_organizations(mut self) -> Self {
        let more = manage::organizations().merge(manage::invitations());
        let more = more.merge(manage::providers()).merge(manage::connections());
        self.app = routes().merge(more).protect(self.test.authz()).unwrap();
        self
    }

    /// `who` is an API token, or a user in a session. `line` is such as `PATCH /users/ann {…}`.
    pub async fn send(&self, who: &str, line: &str) -> Reply {
        let (line, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
        let request = call(&self.app, line).header("authorization", self.authorization(who));
        request.json(body.to_owned()).send().await
    }

    fn authorization(&self, who: &str) -> String {
        match who.starts_with("az_") {
            true => format!("Bearer {who}"),
            false => self.test.user(who).authorization(),
        }
    }

    /// What `caller.admin()` gives a handler that they call.
    pub async fn admin_of(&self, who: &str) -> Admin {
        let app = Router::new().route("/", get(whoami));
        let app = app.protect(self.test.authz()).unwrap();
        let request = call(&app, "GET /").header("authorization", self.authorization(who));
        let mut reply = request.send().await;
        reply.head.extensions.remove::<Caller>().unwrap().admin()
    }

    /// The body of a request that must succeed.
    pub async fn ok(&self, who: &str, line: &str) -> Value {
        let reply = self.send(who, line).await;
        assert!(reply.status < 300, "{who}: {line}: {reply:?}");
        serde_json::from_str(&reply.text).unwrap_or_default()
    }

    /// The message of a request that must be refused, and change nothing.
    pub async fn refused(&self, status: u16, who: &str, line: &str) -> String {
        let before = self.last_change().await;
        let reply = self.send(who, line).await;
        assert_eq!(reply.status, status, "{who}: {line}: {reply:?}");
        assert_eq!(self.last_change().await, before, "{who}: {line}");
        text(&reply.json()["detail"])
    }

    /// The `reason` of a request that must be refused, and change nothing.
    pub async fn reason(&self, status: u16, who: &str, line: &str) -> Value {
        self.refused(status, who, line).await;
        self.send(who, line).await.json()["reason"].take()
    }

    pub async fn last_change(&self) -> Option<AuditEntry> {
        let mut first = Paging::default();
        first.limit = 1;
        let page = self.admin.audit_log(None, &first).await.unwrap();
        page.items.into_iter().next()
    }

    pub async fn holds(&self, who: &str, permission: &str) -> bool {
        let me = self.ok(who, "GET /me").await;
        let lists = [&me["permissions"], &me["module_permissions"]];
        (lists.iter()).any(|list| list.as_array().unwrap().contains(&permission.into()))
    }

    pub async fn holds_in(&self, who: &str, permission: &str, tenant: &str) -> bool {
        let me = self.send(who, &format!("GET /me?tenant={tenant}")).await;
        me.status == 200
            && (me.json()["permissions"].as_array().unwrap()).contains(&permission.into())
    }

    /// One field of each item of a listing.
    pub async fn listed(&self, who: &str, line: &str, field: &str) -> Vec<String> {
        let page = self.ok(who, line).await;
        let items = page["items"].as_array().unwrap().iter();
        items.map(|item| text(&item[field])).collect()
    }

    /// The id and the secret of a new token.
    pub async fn mint(&self, who: &str, fields: &str) -> (String, String) {
        let line = format!(r#"POST /tokens {{"name": "ci", {fields}}}"#);
        let minted = self.ok(who, &line).await;
        (text(&minted["id"]), text(&minted["token"]))
    }
}

pub fn text(value: &Value) -> String {
    value.as_str().unwrap().to_owned()
}

/// A policy that ends in `[manage]`, with those of these parts that it lacks opened by `permission`.
pub fn opening(policy: &str, parts: &[&str], permission: &str) -> &'static str {
    let (_, named) = policy.split_once("[manage]").unwrap();
    let lacking = (parts.iter()).filter(|part| !named.contains(&format!("\n{part} =")));
    let lines = lacking.map(|part| format!("{part} = \"{permission}\"\n"));
    (policy.to_owned() + &String::from_iter(lines)).leak()
}
