//! An application with sign-in, and a provider whose tokens each test writes.

use std::collections::HashMap;

use authz_layer::admin::Admin;
use authz_layer::directory::{Group, Tenant, User};
use authz_layer::jwt::{Issuer, user_id};
use authz_layer::login::{Client, Login};
use authz_layer::routing::{Router, get};
use authz_layer::store::MemoryStore;
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, Builder, Caller, ErrorFormat, Policy, manage, public, require};
use authz_tests::browser::{Browser, location, query};
use authz_tests::handlers::whoami;
use authz_tests::signer::Signer;
use authz_tests::{Reply, logged, with};
use axum::Json;
use serde_json::{Value, json};
use tower_sessions::{Session, SessionManagerLayer};

use crate::app::ISSUER;
use crate::idp::{Idp, OPENID};

pub const BASE: &str = "https://app.example.com/auth";

const POLICY: &str = r#"
    version = 1
    default_role = "Guest"
    permissions = { models = ["use", "download"], users = ["manage"], tokens = ["manage"] }
    roles.Guest.description = "Everybody"
    roles.User.grants = ["models:use"]
    roles.PowerUser = { inherits = ["User"], grants = ["models:download"] }
    roles.Manager = { inherits = ["User"], grants = ["users:manage", "tokens:manage"], assigns = ["User"] }
    roles.Admin = { inherits = ["PowerUser", "Manager"], assigns = ["User", "PowerUser", "Manager", "Admin"] }
    roles.Operator = { platform = true, grants = ["models:download"] }
    scopes.full.grants = ["*"]
    manage = { users = "users:manage", tokens = "tokens:manage", audit = "users:manage", service_accounts = "users:manage" }
"#;

pub fn client() -> Client {
    Client::new("web").secret("s3cret")
}

#[derive(Clone)]
pub struct Provider {
    pub idp: Idp,
    pub key: Signer,
}

impl Provider {
    pub fn new() -> Self {
        Self::at(ISSUER)
    }

    pub fn at(url: &str) -> Self {
        Self::of(Idp::at(url.to_owned(), &[]))
    }

    pub fn of(idp: Idp) -> Self {
        let key = Signer::new("EdDSA", "k1");
        idp.publish(&[&key]);
        let provider = Self { idp, key };
        provider.publish(json!({}));
        provider
    }

    /// Its discovery document, with these changes.
    pub fn publish(&self, changes: Value) {
        let url = &self.idp.url;
        let endpoints = json!({
            "authorization_endpoint": format!("{url}/authorize"),
            "token_endpoint": format!("{url}/token"),
            "end_session_endpoint": format!("{url}/end"),
        });
        self.idp.answer(
            OPENID,
            with(with(self.idp.document(url), endpoints), changes),
        );
    }

    pub fn issuer(&self) -> Issuer {
        self.serving(Issuer::new(&self.idp.url, "api"))
    }

    pub fn serving(&self, issuer: Issuer) -> Issuer {
        issuer.http_client(self.idp.router()).login(client())
    }

    /// Ada's, for our client, with these changes.
    pub fn claims(&self, now: i64, changes: Value) -> Value {
        let ada = json!({ "iss": self.idp.url, "aud": "web", "sub": "ada", "iat": now, "exp": now + 300 });
        with(ada, changes)
    }

    pub fn will_issue(&self, id_token: &str) {
        let tokens = json!({ "id_token": id_token, "access_token": "the-access-token", "refresh_token": "the-refresh-token" });
        self.idp.answer("/token", tokens);
    }
}

#[require(authenticated)]
async fn me(caller: Caller) -> Json<Value> {
    let mut roles = caller.access().roles;
    roles.sort();
    Json(json!({ "user": caller.user(), "tenant": caller.tenant(), "roles": roles }))
}

#[require(authenticated, max_auth_age = 300)]
async fn recent() {}

#[require(authenticated, acr = "mfa")]
async fn strong() {}

#[require(authenticated, acr = "mfa", max_auth_age = 300)]
async fn both() {}

#[public]
async fn visits(session: Session) -> String {
    let visits = session.get::<u32>("visits").await.unwrap().unwrap_or(0) + 1;
    session.insert("visits", visits).await.unwrap();
    visits.to_string()
}

pub fn builder() -> Builder {
    let errors = ErrorFormat::problem().with_sign_in_page("/auth/login");
    Authz::builder(POLICY.parse::<Policy>().unwrap())
        .sessions()
        .errors(errors)
}

pub struct Site {
    pub test: TestAuthz,
    pub app: axum::Router,
    pub provider: Provider,
    pub sessions: tower_sessions::MemoryStore,
}

/// A sign-in that has reached the provider.
pub struct Begun(pub HashMap<String, String>);

impl Begun {
    pub fn of(redirect: &Reply) -> Self {
        Self(query(location(redirect)))
    }

    pub fn callback(&self) -> String {
        format!("/auth/callback?code=the-code&state={}", self.0["state"])
    }
}

impl Site {
    pub async fn new() -> Self {
        Self::with(|issuer| issuer, |login| login).await
    }

    /// The provider's group `ml` gives `PowerUser`.
    pub async fn with(
        issuer: impl FnOnce(Issuer) -> Issuer,
        login: impl FnOnce(Login) -> Login,
    ) -> Self {
        let provider = Provider::new();
        let builder = builder()
            .store(MemoryStore::new())
            .issuer(issuer(provider.issuer()));
        let site = Self::build(provider, builder, login).await;
        site.map_group().await;
        site
    }

    /// With this issuer, whose provider's discovery document has these changes.
    pub async fn publishing(changes: Value, issuer: Issuer, client: Client) -> Self {
        let provider = Provider::new();
        provider.publish(changes);
        let issuer = provider.serving(issuer).login(client);
        let builder = builder().store(MemoryStore::new()).issuer(issuer);
        let site = Self::build(provider, builder, |login| login).await;
        site.map_group().await;
        site
    }

    /// The callback's status and the log, for a sign-in in a new browser.
    pub async fn attempt(&self, changes: Value) -> (u16, String) {
        let mut browser = Browser::default();
        let (page, log) = logged(self.sign_in_at(&mut browser, "/auth/login", changes)).await;
        (page.status, log)
    }

    pub async fn build(
        provider: Provider,
        builder: Builder,
        login: impl FnOnce(Login) -> Login,
    ) -> Self {
        Self::sharing(Default::default(), provider, builder, login).await
    }

    pub async fn sharing(
        sessions: tower_sessions::MemoryStore,
        provider: Provider,
        builder: Builder,
        login: impl FnOnce(Login) -> Login,
    ) -> Self {
        let test = TestAuthz::new(builder).await.unwrap();
        let app = Router::new()
            .route("/me", get(me))
            .route("/whoami", get(whoami))
            .route("/recent", get(recent))
            .route("/strong", get(strong))
            .route("/both", get(both))
            .route("/visits", get(visits))
            .nest("/admin", manage::router().merge(manage::invitations()))
            .nest("/admin", manage::organizations().merge(manage::providers()))
            .nest(
                "/auth",
                login(Login::new(test.authz(), BASE).unwrap()).router(),
            )
            .protect(test.authz())
            .unwrap()
            .layer(SessionManagerLayer::new(sessions.clone()));
        Self {
            test,
            app,
            provider,
            sessions,
        }
    }

    pub async fn map_group(&self) {
        let mut group = Group::new("ml");
        group.external = Some("ml".to_owned());
        group.roles.push("PowerUser".into());
        self.admin().create_group(group).await.unwrap();
    }

    pub async fn add_tenants(&self) {
        for tenant in ["acme", "globex"] {
            self.admin()
                .create_tenant(Tenant::new(tenant))
                .await
                .unwrap();
        }
    }

    pub fn admin(&self) -> Admin {
        self.test.authz().admin()
    }

    pub fn now(&self) -> i64 {
        self.test.now().unix_seconds()
    }

    pub fn advance(&self, seconds: u64) {
        self.test.advance(std::time::Duration::from_secs(seconds));
    }

    pub async fn stored(&self, subject: &str) -> Option<User> {
        let found = self.admin().user(user_id(ISSUER, subject).as_str()).await;
        found.ok().map(|found| found.record)
    }

    pub async fn begin(&self, browser: &mut Browser, url: &str) -> Begun {
        Begun::of(&browser.get(&self.app, url).await)
    }

    /// Has the provider's next ID token be Ada's for this sign-in, with these changes.
    pub fn vouch(&self, begun: &Begun, changes: Value) {
        let claims = self
            .provider
            .claims(self.now(), json!({ "nonce": begun.0["nonce"] }));
        self.provider
            .will_issue(&self.provider.key.sign(&with(claims, changes)));
    }

    /// Goes all the way from `url`, and gives the callback's answer.
    pub async fn sign_in_at(&self, browser: &mut Browser, url: &str, changes: Value) -> Reply {
        let begun = self.begin(browser, url).await;
        self.vouch(&begun, changes);
        browser.come_back(&self.app, &begun.callback()).await
    }

    pub async fn signed_in(&self, changes: Value) -> Browser {
        let mut browser = Browser::default();
        assert_eq!(
            location(&self.sign_in_at(&mut browser, "/auth/login", changes).await),
            "/"
        );
        browser
    }

    /// `None` if the browser is sent to sign in.
    pub async fn me(&self, browser: &mut Browser) -> Option<Value> {
        let reply = browser.get(&self.app, "/me").await;
        if reply.status == 200 {
            return Some(reply.json());
        }
        assert_eq!(location(&reply), "/auth/login?return_to=%2Fme");
        None
    }

    pub async fn roles(&self, browser: &mut Browser) -> Value {
        self.me(browser).await.unwrap()["roles"].take()
    }

    /// The browser's user, as a handler gets them.
    pub async fn caller(&self, browser: &mut Browser) -> Caller {
        browser.get(&self.app, "/whoami").await.caller()
    }
}
