//! Two tenants, each with its own issuer and connection, on a SQLite file.

use std::convert::Infallible;

use authz_layer::admin::Admin;
use authz_layer::admin::provisioning::NewConnection;
use authz_layer::directory::{SignInFacts, Tenant, User};
use authz_layer::jwt::Issuer;
use authz_layer::login::Login;
use authz_layer::routing::{Router, get, post};
use authz_layer::session::Auth;
use authz_layer::{Authz, Caller, Policy, Refusal, Timestamp, manage, public, require};
use authz_scim::Scim;
use authz_tests::{Reply, Scratch, add_user, call, last_change};
use axum::body::Body;
use serde_json::{Value, json};
use tower_sessions::SessionManagerLayer;

use crate::client::Provider;
use crate::issuers::{ACME, GLOBEX, at_acme, issuers};

/// The user is in the body, since an issuer's user has a URL in their id.
#[public]
async fn sign_in(auth: Auth, user: String) -> Result<(), Refusal> {
    auth.sign_in(user.as_str()).await
}

/// It ends when the caller loses access.
#[require(authenticated)]
async fn stream(caller: Caller) -> Body {
    let lost = caller.access_lost();
    Body::from_stream(futures_util::stream::once(async {
        lost.await;
        Ok::<_, Infallible>("ended")
    }))
}

pub fn routes(authz: &Authz) -> Router {
    (manage::router().merge(manage::connections()))
        .route("/sign-in", post(sign_in))
        .route("/stream", get(stream))
        .nest(
            "/scim/v2",
            Scim::new(authz)
                .url_prefix("https://app.example.com/")
                .router(),
        )
}

pub struct Replica {
    pub authz: Authz,
    pub app: axum::Router,
}

impl Replica {
    pub async fn with(database: &Scratch, issuers: Vec<Issuer>) -> Self {
        let (store, policy) = (database.open().await, include_str!("policy.toml"));
        let builder = Authz::builder(policy.parse::<Policy>().unwrap()).store(store.clone());
        let builder = issuers
            .into_iter()
            .fold(builder.sessions(), |it, one| it.issuer(one));
        let authz = builder.build().await.unwrap();
        // Only an issuer that has a client can sign anybody in.
        let login = Login::new(&authz, "https://app.example.com/auth").into_iter();
        let app = login.fold(routes(&authz), |app, it| app.nest("/auth", it.router()));
        let app = app.protect(&authz).unwrap();
        let app = app.layer(SessionManagerLayer::new(store.sessions()));
        Self { authz, app }
    }

    /// A new session's cookie.
    pub async fn sign_in(&self, user: &str) -> String {
        let reply = call(&self.app, "POST /sign-in")
            .json(user.to_owned())
            .send()
            .await;
        assert_eq!(reply.status, 200, "{}", reply.text);
        reply.cookie()
    }

    pub async fn send_as(&self, user: &str, line: &str, body: Value) -> Reply {
        let request = call(&self.app, line).cookie(&self.sign_in(user).await);
        request.json(body.to_string()).send().await
    }

    /// The user's permissions at home, but for that of the default role.
    pub async fn permissions(&self, user: &str) -> Vec<String> {
        let me = self.send_as(user, "GET /me", json!({})).await.json();
        let mut all: Vec<String> = serde_json::from_value(me["permissions"].clone()).unwrap();
        all.retain(|name| name != "keys:manage");
        all.sort();
        all
    }
}

pub struct World {
    pub main: Replica,
    pub admin: Admin,
    pub acme: Provider,
    pub globex: Provider,
    pub database: Scratch,
}

impl std::ops::Deref for World {
    type Target = Replica;

    fn deref(&self) -> &Replica {
        &self.main
    }
}

impl World {
    pub async fn new() -> Self {
        Self::with(issuers()).await
    }

    pub async fn with(issuers: Vec<Issuer>) -> Self {
        let database = match std::env::var_os("AUTHZ_TEST_POSTGRES") {
            Some(_) => Scratch::postgres().await,
            None => Scratch::sqlite().await,
        };
        let main = Replica::with(&database, issuers).await;
        let admin = main.authz.admin();
        add_user(&admin, User::new("root").role("root")).await;
        for tenant in ["acme", "globex"] {
            admin.create_tenant(Tenant::new(tenant)).await.unwrap();
            let boss = User::new(format!("{tenant}-admin"))
                .home(tenant)
                .role("admin");
            add_user(&admin, boss).await;
        }
        let new = |issuer, tenant| {
            NewConnection::new(format!("{tenant} idp"), issuer)
                .tenant(tenant)
                .role("reader")
                .role("writer")
        };
        Self {
            acme: Provider::connect(&main, new(ACME, "acme")).await,
            globex: Provider::connect(&main, new(GLOBEX, "globex")).await,
            main,
            admin,
            database,
        }
    }

    pub async fn user(&self, id: &str) -> User {
        self.admin.user(id).await.unwrap().record
    }

    pub async fn give_group(&self, group: &str, role: impl Into<authz_layer::directory::Binding>) {
        let role = role.into();
        self.admin
            .update_group(group, None, |it| it.roles.push(role))
            .await
            .unwrap();
    }

    /// A user of Acme's issuer who has signed in, and whom no connection has taken over.
    pub async fn signed_in(&self, subject: &str, edit: impl FnOnce(&mut User)) -> String {
        let mut user = User::new(at_acme(subject)).home("acme");
        user.idp_sign_in = Some(SignInFacts::new(ACME, Timestamp::from_unix_seconds(1)));
        edit(&mut user);
        add_user(&self.admin, user).await;
        at_acme(subject)
    }

    /// As `GET /connections/{id}` shows it.
    pub async fn status(&self, provider: &Provider) -> Value {
        json!(self.admin.connection(&provider.id).await.unwrap())
    }

    /// The id of the last change.
    pub async fn last_change(&self) -> u64 {
        last_change(&self.admin).await.unwrap().id
    }

    /// All that the store holds.
    pub async fn dump(&self) -> String {
        self.database
            .texts("SELECT body FROM authz_records")
            .await
            .concat()
    }
}
