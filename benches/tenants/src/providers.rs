//! Start-up, sign-ins and memory when each of many tenants has a provider of its own.

use std::process::Command;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant, SystemTime};

use authz_layer::admin::NewProvider;
use authz_layer::directory::{Structure, Tenant};
use authz_layer::login::{Login, TenantProviders};
use authz_layer::{Authz, Policy};
use authz_store::SqlStore;
use aws_lc_rs::signature::{Ed25519KeyPair, KeyPair};
use axum::body::Body;
use axum::extract::Path;
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD as BASE64;
use http::{Request, Response};
use serde_json::{Value, json};
use tokio::net::TcpListener;
use tower::ServiceExt;
use tower_sessions::SessionManagerLayer;

use crate::clock::{compare, peak_mib};
use crate::report;
use crate::world::{Databases, write};

const TENANTS: usize = 10_000;
const BASE: &str = "https://app.example/auth";
const POLICY: &str = "version = 1\npermissions.docs = [\"read\"]\nroles.member.grants = [\"*\"]";

static KEY: LazyLock<Ed25519KeyPair> =
    LazyLock::new(|| Ed25519KeyPair::from_seed_unchecked(&[7; 32]).unwrap());

/// Each path is an issuer. Its authorization code is the ID token itself.
async fn serve_providers() -> Arc<str> {
    let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url: Arc<str> = format!("http://{}", listener.local_addr().unwrap()).into();
    let own = url.clone();
    let document = async move |Path(name): Path<String>| {
        Json(json!({
            "issuer": format!("{own}/{name}"),
            "authorization_endpoint": format!("{own}/{name}"),
            "jwks_uri": format!("{own}/keys"),
            "token_endpoint": format!("{own}/token"),
        }))
    };
    let key = json!({"kty": "OKP", "crv": "Ed25519", "x": BASE64.encode(KEY.public_key())});
    let tokens = async |Form(form): Form<Value>| Json(json!({"id_token": form["code"]}));
    let routes = Router::new()
        .route("/{name}/.well-known/openid-configuration", get(document))
        .route("/keys", get(Json(json!({"keys": [key]}))))
        .route("/token", post(tokens));
    tokio::spawn(axum::serve(listener, routes).into_future());
    url
}

struct Replica(Authz, Router);

impl Replica {
    async fn open(url: &str) -> Self {
        let store = SqlStore::open(url).await.unwrap();
        let settings = (TenantProviders::new(BASE).sealing_key([7; 32]))
            .danger_allow_addresses(|address| address.is_loopback());
        let builder = Authz::builder(POLICY.parse::<Policy>().unwrap()).store(store.clone());
        let authz = (builder.sessions().tenant_providers(settings).build().await).unwrap();
        let login = Login::new(&authz, BASE).unwrap().router();
        let routes = authz_layer::routing::Router::new().nest("/auth", login);
        let app =
            (routes.protect(&authz).unwrap()).layer(SessionManagerLayer::new(store.sessions()));
        Self(authz, app)
    }

    async fn connect(&self, providers: &str, n: usize) {
        let new = NewProvider::new(format!("t{n}"), "Own", format!("{providers}/{n}"));
        let new = new.client("web", "secret").role("member");
        self.0.admin().create_provider(new).await.unwrap();
    }

    async fn get(&self, path: &str, cookies: &str) -> Response<Body> {
        let request = Request::get(path).header("sec-fetch-site", "same-origin");
        let request = request.header("cookie", cookies).body(Body::empty());
        self.1.clone().oneshot(request.unwrap()).await.unwrap()
    }

    /// In a new browser. Tells whether the tenant has a provider.
    async fn sign_in(&self, n: usize, subject: usize) -> bool {
        let begun = self.get(&format!("/auth/login?tenant=t{n}"), "").await;
        let Some(asked) = begun.headers().get("location") else {
            return false;
        };
        let (issuer, query) = asked.to_str().unwrap().split_once('?').unwrap();
        let field = |name| {
            query
                .split('&')
                .find_map(|it| it.strip_prefix(name))
                .unwrap()
        };
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap().as_secs();
        let claims = json!({
            "iss": issuer, "aud": "web", "sub": subject.to_string(), "nonce": field("nonce="),
            "iat": now, "exp": now + 600, "roles": ["member"],
        });
        let signed = [json!({"alg": "EdDSA"}), claims].map(|it| BASE64.encode(it.to_string()));
        let signed = signed.join(".");
        let code = format!("{signed}.{}", BASE64.encode(KEY.sign(signed.as_bytes())));
        let (id, state) = (
            field("redirect_uri=").rsplit("%2F").next().unwrap(),
            field("state="),
        );
        let set = begun.headers().get_all("set-cookie").iter();
        let cookies = Vec::from_iter(set.filter_map(|it| it.to_str().ok()?.split(';').next()));
        let path = format!("/auth/callback/{id}?code={code}&state={state}");
        assert_eq!(self.get(&path, &cookies.join("; ")).await.status(), 303);
        true
    }
}

pub async fn run(databases: &Databases) {
    let (providers, mut urls) = (serve_providers().await, Vec::new());
    for (name, count) in [("one", 1), ("all", TENANTS)] {
        let (url, mut all) = (databases.empty(name).await, Structure::default());
        (all.tenants).extend((0..TENANTS).map(|n| Tenant::new(format!("t{n}"))));
        write(&SqlStore::open(&url).await.unwrap(), &all, &[]).await;
        let replica = Replica::open(&url).await;
        for n in 0..count {
            replica.connect(&providers, n).await;
        }
        urls.push(url);
    }
    let name = databases.name();
    println!("| {TENANTS} providers against one, {name} | Result | Target | |\n|---|---|---|---|");
    let start = async |url: &String, _| drop(Replica::open(url).await);
    compare("Start-up", 21, [&urls[0], &urls[1]], start).await;
    let [one, all] = [Replica::open(&urls[0]).await, Replica::open(&urls[1]).await];
    let again = async |it: &Replica, round| assert!(it.sign_in(0, round).await);
    compare("A sign-in", 201, [&one, &all], again).await;
    let sides = [(&one, 0), (&all, 1)];
    let first = async |(it, step): &(&Replica, usize), round| {
        assert!(it.sign_in(step * (round + 1), 1000 + round).await);
    };
    compare(
        "The same, if it must discover first",
        201,
        [&sides[0], &sides[1]],
        first,
    )
    .await;

    let other = Replica::open(&urls[0]).await;
    one.connect(&providers, 1).await;
    let began = Instant::now();
    while !other.sign_in(1, 0).await {}
    let (late, what) = (
        began.elapsed(),
        "From saving to a sign-in on a second replica",
    );
    report(
        what,
        &format!("{late:.0?}"),
        "≤ 1 s",
        late < Duration::from_secs(1),
    );

    let mut visit = Command::new(std::env::current_exe().unwrap());
    visit.args(["visit", &urls[1]]);
    let visited = tokio::task::spawn_blocking(move || visit.status().unwrap());
    crate::MISSED.fetch_or(
        !visited.await.unwrap().success(),
        std::sync::atomic::Ordering::Relaxed,
    );
}

/// This runs in a process of its own, whose memory the filling has not touched.
pub async fn visit_all(url: &str) {
    let (replica, mut peaks) = (Replica::open(url).await, Vec::new());
    for n in 0..TENANTS {
        let begun = replica.get(&format!("/auth/login?tenant=t{n}"), "").await;
        assert_eq!(begun.status(), 303);
        peaks.extend([1000, TENANTS].contains(&(n + 1)).then(peak_mib));
    }
    let what = "Peak memory, once 1,000 and once all are discovered";
    let result = format!("{} and {} MiB", peaks[0], peaks[1]);
    report(what, &result, "≤ 1.25×", 4 * peaks[1] <= 5 * peaks[0]);
}
