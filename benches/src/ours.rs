//! authz-layer, set up as an application would.

use std::collections::HashMap;
use std::hint::black_box;
use std::pin::pin;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, RwLock};
use std::task::{Context, Poll, Waker};

use authz_core::{Credential, Engine, Query};
use authz_layer::directory::{ApiToken, Changes, Directory, Structure, TokenHash, User};
use authz_layer::jwt::{Claim, Issuer};
use authz_layer::routing::{self, get};
use authz_layer::session::Auth;
use authz_layer::{
    Authz, BoxError, Builder, Caller, Policy, Timestamp, TokenFormat, UserId, public, require, rule,
};
use axum::Router;
use axum::extract::Path;
use axum::middleware::from_fn;
use tower_sessions::{MemoryStore, SessionManagerLayer};

use peers::client::RUNTIME;
use peers::middleware::pass;
use peers::model::{self, OUTSIDER, PERMISSION, USERS, role, user};
use peers::provider::{AUDIENCE, ISSUER, Provider};
use peers::timing::{Work, repeat};

#[require(perm = "models:use")]
async fn handler() {}

#[require(perm = "models:use")]
async fn with_caller(caller: Caller) {
    black_box(caller.user());
}

#[require(perm = "models:use", any(owner, acl = "read"), resource("doc", id))]
async fn with_acl(Path(id): Path<u64>) {}

#[public]
async fn sign_in(auth: Auth, Path(user): Path<String>) {
    auth.sign_in(user).await.unwrap();
}

fn protect(routes: routing::Router, authz: &Authz) -> Router {
    routes.layer(from_fn(pass)).protect(authz).unwrap()
}

pub fn app(authz: &Authz) -> Router {
    protect(routing::Router::new().route("/", get(handler)), authz)
}

/// The checked router would put the layer into the middleware's box.
pub fn plain_app(authz: &Authz) -> Router {
    let routes = Router::new().route("/", axum::routing::get(handler));
    routes.layer(from_fn(pass)).layer(authz.layer())
}

pub fn app_with_caller(authz: &Authz) -> Router {
    protect(routing::Router::new().route("/", get(with_caller)), authz)
}

pub fn app_with_acl(authz: &Authz) -> Router {
    let routes = routing::Router::new().route("/docs/{id}", get(with_acl));
    protect(routes, authz)
}

pub fn builder(roles: usize) -> Builder {
    Authz::builder(model::policy(roles).parse::<Policy>().unwrap())
}

struct Members {
    users: HashMap<UserId, User>,
    tokens: RwLock<HashMap<TokenHash, ApiToken>>,
    changes: Changes,
    user_reads: AtomicUsize,
}

impl Members {
    fn new(roles: usize) -> Self {
        let members = (0..USERS).map(|n| User::new(user(n)).role(role(n % roles).as_str()));
        let users = members.chain([User::new(OUTSIDER)]);
        Self {
            users: users.map(|user| (user.id.clone(), user)).collect(),
            tokens: RwLock::default(),
            changes: Changes::new(),
            user_reads: AtomicUsize::new(0),
        }
    }
}

impl Directory for Members {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        self.user_reads.fetch_add(1, Ordering::Relaxed);
        Ok(self.users.get(id).cloned())
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        Ok(self.tokens.read().unwrap().get(hash).cloned())
    }

    fn changes(&self) -> Option<Changes> {
        Some(self.changes.clone())
    }
}

/// An `Authz` over the model's users, in a directory of the application's own.
pub struct Site {
    pub authz: Authz,
    members: Arc<Members>,
}

impl Site {
    pub fn new(roles: usize) -> Self {
        let members = Arc::new(Members::new(roles));
        let builder = builder(roles).directory(members.clone());
        let authz = RUNTIME.block_on(builder.build()).unwrap();
        Self { authz, members }
    }

    pub fn app(&self) -> Router {
        app(&self.authz)
    }

    /// How often a user has missed the cache.
    pub fn user_reads(&self) -> usize {
        self.members.user_reads.load(Ordering::Relaxed)
    }

    pub fn mint(&self, user: &str) -> String {
        let (secret, hash) = TokenFormat::default().mint().unwrap();
        let mut token = ApiToken::new(user, hash, user, Timestamp::from_unix_seconds(0));
        token.scopes.push("all".to_owned());
        self.members.tokens.write().unwrap().insert(hash, token);
        secret.expose_secret().to_owned()
    }

    /// `Authz::check_user`, which also makes sure that the cached rights are current.
    pub fn decisions(&self) -> model::Decisions {
        let (authz, rule) = (self.authz.clone(), rule!(perm = "models:use"));
        model::decisions(str::to_owned, move |user| {
            let verdict = pin!(authz.check_user(user, &rule));
            matches!(
                verdict.poll(&mut Context::from_waker(Waker::noop())),
                Poll::Ready(Ok(()))
            )
        })
    }
}

pub fn resolved(roles: usize) -> Work {
    let policy: Policy = model::policy(roles).parse().unwrap();
    let rule: authz_core::Rule = format!("perm = {PERMISSION:?}").parse().unwrap();
    let rule = rule.compile(&policy).unwrap();
    let engine = Engine::new(policy, Structure::default(), None);
    let resolve = |user| engine.resolve(&user, None, Credential::session());
    let member = resolve(User::new(user(0)).role(role(0).as_str()));
    let query = Query::at(Timestamp::MAX);
    assert!(
        rule.decide(Some(&resolve(User::new(OUTSIDER))), &query)
            .is_err()
    );
    repeat(move || (black_box(&rule).decide(black_box(Some(&member)), black_box(&query))).is_ok())
}

pub fn by_jwt(provider: &Provider, roles: usize, cache_capacity: usize) -> Router {
    let issuer = Issuer::new(ISSUER, AUDIENCE)
        .key_set(provider.key_set())
        .claim(Claim::Roles, "/roles")
        .scoped_client("cli");
    let builder = builder(roles).issuer(issuer).cache_capacity(cache_capacity);
    app(&RUNTIME.block_on(builder.build()).unwrap())
}

pub fn by_session(roles: usize) -> Router {
    let builder = builder(roles).directory(Members::new(roles)).sessions();
    let routes = routing::Router::new()
        .route("/", get(handler))
        .route("/sign-in/{user}", get(sign_in));
    let app = protect(routes, &RUNTIME.block_on(builder.build()).unwrap());
    app.layer(SessionManagerLayer::new(MemoryStore::default()))
}
