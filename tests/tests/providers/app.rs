//! An application that says who called it.

use std::time::Duration;

use authz_layer::jwt::Issuer;
use authz_layer::routing::{Router, get};
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, Builder, Caller, Filter, Policy, require};
use authz_tests::signer::Signer;
use authz_tests::{Reply, call, with};
use axum::Json;
use axum::extract::Path;
use serde_json::{Value, json};

pub const ISSUER: &str = "https://id.example.com";
pub const SECRET: &str = "thirty-two bytes, and not secret";

/// A listing, so that external apps get in too.
#[require(authenticated, resource("model"))]
async fn me(caller: Caller, _filter: Filter) -> Json<Value> {
    let access = caller.access();
    Json(json!({
        "user": caller.user(),
        "tenant": caller.tenant(),
        "via": caller.via(),
        "client": caller.client(),
        "roles": access.roles,
        "permissions": access.permissions,
    }))
}

#[require(perm = "models:use", resource("model", id))]
async fn infer(Path(id): Path<String>) {}

#[require(perm = "models:download")]
async fn pull() {}

#[require(perm = "models:download", tenant = tenant)]
async fn pull_in(Path(tenant): Path<String>) {}

#[require(min_role = "Admin", acr = "mfa", max_auth_age = 300)]
async fn sensitive() {}

pub fn routes() -> Router {
    Router::new()
        .route("/me", get(me))
        .route("/models/{id}", get(infer))
        .route("/pull", get(pull))
        .route("/pull/{tenant}", get(pull_in))
        .route("/sensitive", get(sensitive))
}

pub fn builder(issuer: Issuer) -> Builder {
    let policy = r#"
        version = 1
        bypass.all = "realm:admin"
        permissions.models = ["list", "use", "download"]
        roles.User.grants = ["models:list", "models:use"]
        roles.PowerUser = { inherits = ["User"], grants = ["models:download"] }
        roles.Admin.inherits = ["PowerUser"]
        roles.Operator = { platform = true, grants = ["models:download"] }
        roles.Root.grants = ["realm:admin"]
        scopes.PowerUser.ceiling = "PowerUser"
        apps.ceiling = "User"
        resource_kinds.model.shared = true
    "#;
    Authz::builder(policy.parse::<Policy>().unwrap()).issuer(issuer)
}

/// An issuer that trusts [`App::token`], and whose client `web` is first-party.
pub fn local() -> Issuer {
    let issuer = Issuer::new(ISSUER, "api").secret(SECRET);
    issuer.first_party_client("web")
}

pub fn local_signer() -> Signer {
    Signer::hmac("HS256", "local", SECRET)
}

/// Why the `Authz` cannot be built.
pub async fn mistake(builder: Builder) -> String {
    builder.build().await.unwrap_err().to_string()
}

pub struct App {
    pub test: TestAuthz,
    pub router: axum::Router,
}

impl App {
    pub async fn of(issuer: Issuer) -> Self {
        Self::build(builder(issuer)).await
    }

    pub async fn build(builder: Builder) -> Self {
        let test = TestAuthz::new(builder).await.unwrap();
        let router = routes().protect(test.authz()).unwrap();
        Self { test, router }
    }

    pub fn now(&self) -> i64 {
        self.test.now().unix_seconds()
    }

    pub fn advance(&self, seconds: u64) {
        self.test.advance(Duration::from_secs(seconds));
    }

    /// Ada's claims for the next week, with these changes.
    pub fn claims(&self, changes: Value) -> Value {
        let exp = self.now() + 7 * 86_400;
        let ada =
            json!({ "iss": ISSUER, "aud": "api", "sub": "ada", "exp": exp, "client_id": "web" });
        with(ada, changes)
    }

    pub fn token(&self, changes: Value) -> String {
        local_signer().sign(&self.claims(changes))
    }

    pub async fn get(&self, path: &str, token: &str) -> Reply {
        let request = call(&self.router, &format!("GET {path}"));
        request.bearer(token).send().await
    }

    pub async fn status(&self, token: &str) -> u16 {
        self.get("/me", token).await.status
    }

    pub async fn me(&self, token: &str) -> Value {
        let reply = self.get("/me", token).await;
        assert_eq!(reply.status, 200, "{}", reply.refusal());
        reply.json()
    }

    /// Who Ada's token, with these changes, says is calling.
    pub async fn caller(&self, changes: Value) -> Value {
        self.me(&self.token(changes)).await
    }

    /// Asserts a 401 `invalid_token`, for a reason that mentions `why`.
    pub async fn refuses(&self, token: &str, why: &str) {
        let challenge = self.fails(token, 401, why).await;
        let challenge = challenge.header("www-authenticate").unwrap();
        assert!(challenge.contains("invalid_token"), "{challenge}");
    }

    /// Asserts a 503, for a reason that mentions `why`.
    pub async fn cannot_tell(&self, token: &str, why: &str) {
        let reply = self.fails(token, 503, why).await;
        assert!(reply.header("retry-after").is_some());
    }

    async fn fails(&self, token: &str, status: u16, why: &str) -> Reply {
        let reply = self.get("/me", token).await;
        assert_eq!(reply.status, status, "expected {why:?}: {}", reply.text);
        let reason = reply.refusal().to_string();
        assert!(reason.contains(why), "expected {why:?} in {reason:?}");
        reply
    }
}
