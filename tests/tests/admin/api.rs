//! An application with the management routes, and calls to them.

use authz_layer::admin::{Admin, AuditEntry};
use authz_layer::routing::{Router, get};
use authz_layer::testing::TestAuthz;
use authz_layer::{Builder, manage};
use authz_tests::handlers::health;
use authz_tests::{Model, Reply, admin_of, authorization, call, each, last_change, text};
use serde_json::Value;

pub use crate::chosen::store;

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
        let request = call(&self.app, line).header("authorization", authorization(&self.test, who));
        request.json(body.to_owned()).send().await
    }

    pub async fn admin_of(&self, who: &str) -> Admin {
        admin_of(&self.test, who).await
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
        last_change(&self.admin).await
    }

    pub async fn is_live(&self, token: &str) -> bool {
        match call(&self.app, "GET /me").bearer(token).status().await {
            200 => true,
            401 => false,
            other => panic!("{other}"),
        }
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
        each(&self.ok(who, line).await["items"], field)
    }

    /// The id and the secret of a new token.
    pub async fn mint(&self, who: &str, fields: &str) -> (String, String) {
        let line = format!(r#"POST /tokens {{"name": "ci", {fields}}}"#);
        let minted = self.ok(who, &line).await;
        (text(&minted["id"]), text(&minted["token"]))
    }
}

/// A policy that ends in `[manage]`, with those of these parts that it lacks opened by `permission`.
pub fn opening(policy: &str, parts: &[&str], permission: &str) -> &'static str {
    let (_, named) = policy.split_once("[manage]").unwrap();
    let lacking = (parts.iter()).filter(|part| !named.contains(&format!("\n{part} =")));
    let lines = lacking.map(|part| format!("{part} = \"{permission}\"\n"));
    (policy.to_owned() + &String::from_iter(lines)).leak()
}
