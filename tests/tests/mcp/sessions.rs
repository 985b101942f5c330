//! The protocol versions that have sessions, and streams.

use authz_layer::admin::NewToken;
use authz_layer::directory::{Binding, Resources, Tenant, User};
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, Rule, policy, routing, rule};
use authz_mcp::Server;
use authz_tests::{Call, call, edit_user, mcp};
use axum::Router;
use axum::body::Body;
use http_body_util::BodyExt;
use rmcp::model::ProtocolVersion;
use serde_json::{Value, json};

use crate::server::{Running, Tools, by};

struct Session {
    app: Router,
    id: String,
}

impl Session {
    async fn open(app: &Router, who: &str) -> Self {
        Self::of_version(app, who, "2025-11-25").await
    }

    async fn of_version(app: &Router, who: &str, version: &str) -> Self {
        let params = json!({"protocolVersion": version, "capabilities": {}, "clientInfo": {"name": "test", "version": "1"}});
        let body = json!({"jsonrpc": "2.0", "id": 0, "method": "initialize", "params": params});
        let reply = by(who, mcp::post(app, "/mcp", body.to_string()))
            .send()
            .await;
        let result = &mcp::answer(&reply)["result"];
        assert_eq!(result["protocolVersion"], version);
        assert!(result["capabilities"]["tools"].is_object());
        let id = reply.header("mcp-session-id").unwrap().to_owned();
        let session = Self {
            app: app.clone(),
            id,
        };
        let done = json!({"jsonrpc": "2.0", "method": "notifications/initialized"});
        assert_eq!(session.post(who, &done).status().await, 202);
        session
    }

    fn post(&self, who: &str, body: &Value) -> Call {
        by(who, mcp::post(&self.app, "/mcp", body.to_string())).header("mcp-session-id", &self.id)
    }

    fn call(&self, who: &str, tool: &str) -> Call {
        let params = json!({"name": tool, "arguments": {"id": "a"}});
        self.post(
            who,
            &json!({"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": params}),
        )
    }

    fn bare(&self, who: &str, method: &str) -> Call {
        by(who, call(&self.app, &format!("{method} /mcp")))
            .header("host", "localhost")
            .header("accept", "text/event-stream")
            .header("mcp-session-id", &self.id)
    }
}

/// All that a stream sends, if it ends within three seconds. The tests stay short of rmcp's first
/// keep-alive, whose timer spins under a paused clock.
async fn rest_of(body: &mut Body) -> Option<String> {
    let rest = tokio::time::timeout(std::time::Duration::from_secs(3), body.collect()).await;
    Some(String::from_utf8(rest.ok()?.unwrap().to_bytes().into()).unwrap())
}

#[tokio::test]
async fn each_request_is_decided_afresh_in_every_version() {
    let versions = ProtocolVersion::KNOWN_VERSIONS
        .iter()
        .map(ProtocolVersion::as_str);
    let versions = Vec::from_iter(versions.filter(|version| *version < mcp::STATELESS));
    assert!(versions.len() >= 4);
    for version in versions {
        let it = Running::new(rule!(authenticated)).await;
        let bob = it.user("bob");
        let session = Session::of_version(&it.app, &bob, version).await;
        let narrow = it.client("bob", &["User"]);
        assert_eq!(session.call(&narrow, "download").status().await, 403);
        session.call(&bob, "download").send().await;
        it.demote("bob").await;
        let answer = mcp::answer(&session.call(&bob, "download").send().await);
        assert_eq!(answer["error"]["message"], "tool not found");
        assert_eq!(it.tools.ran(), ["download"]);
    }
}

#[tokio::test]
async fn a_session_belongs_to_whoever_opened_it() {
    let it = Running::new(Rule::public()).await;
    let session = Session::open(&it.app, &it.user("bob")).await;
    let ended = Session {
        app: it.app.clone(),
        id: "ended".to_owned(),
    };
    let bobs_app = it.test.user("bob").app().authorization();
    for who in ["", &it.user("cy"), &bobs_app] {
        let tries = |session: &Session| {
            [
                session.call(who, "about"),
                session.bare(who, "GET"),
                session.bare(who, "DELETE"),
            ]
        };
        for (foreign, unknown) in tries(&session).into_iter().zip(tries(&ended)) {
            let (foreign, unknown) = (foreign.send().await, unknown.send().await);
            assert_eq!(
                (foreign.status, foreign.text),
                (unknown.status, unknown.text)
            );
            // A stream needs the handler's rule first.
            assert!([404, 405].contains(&foreign.status));
        }
    }
    // The user of the same id under another `Authz` is somebody else.
    let other = TestAuthz::new(Authz::builder(policy!()).resources(Resources::default()))
        .await
        .unwrap();
    let app = it.routes.clone().protect(other.authz()).unwrap();
    let there = Session {
        app,
        id: session.id.clone(),
    };
    assert_eq!(
        there
            .call(&other.user("bob").authorization(), "about")
            .status()
            .await,
        404
    );
    assert_eq!(it.tools.ran(), [""; 0]);

    assert_eq!(
        session.call(&it.client("bob", &[]), "about").status().await,
        200
    );
    assert_eq!(session.bare(&it.user("bob"), "DELETE").status().await, 202);
}

#[tokio::test]
async fn too_many_sessions_end_only_their_owners_oldest() {
    let it = Running::new(rule!(authenticated)).await;
    let (ada, bob) = (it.user("ada"), it.user("bob"));
    let adas = Session::open(&it.app, &ada).await;
    let (used, idle) = (
        Session::open(&it.app, &bob).await,
        Session::open(&it.app, &bob).await,
    );
    assert_eq!(used.call(&bob, "about").status().await, 200);
    for _ in 0..999 {
        Session::open(&it.app, &bob).await;
    }
    assert_eq!(idle.call(&bob, "about").status().await, 404);
    assert_eq!(used.call(&bob, "about").status().await, 200);
    assert_eq!(adas.call(&ada, "about").status().await, 200);
}

#[tokio::test]
async fn too_many_sessions_in_all_end_those_of_whoever_has_most() {
    let it = Running::new(rule!(authenticated)).await;
    let open = async |who: &str| Session::open(&it.app, who).await;
    let (ada, bob) = (it.user("ada"), it.user("bob"));
    let (adas, idle, used) = (open(&ada).await, open(&bob).await, open(&bob).await);
    for _ in 0..997 {
        open(&bob).await;
    }
    let others = (0..10).map(|n| it.test.user(format!("user-{n}")).authorization());
    for other in others {
        for _ in 0..900 {
            open(&other).await;
        }
    }
    // One that has ended does not count.
    assert_eq!(used.bare(&bob, "DELETE").status().await, 202);
    let used = open(&bob).await;
    open(&ada).await;
    assert_eq!(idle.call(&bob, "about").status().await, 404);
    assert_eq!(used.call(&bob, "about").status().await, 200);
    assert_eq!(adas.call(&ada, "about").status().await, 200);
}

#[tokio::test]
async fn a_token_for_one_tenant_does_not_share_a_session_with_one_for_another() {
    let it = Running::new(Rule::public()).await;
    let admin = it.test.authz().admin();
    let mut keys = Vec::new();
    for tenant in ["one", "two"] {
        admin.create_tenant(Tenant::new(tenant)).await.unwrap();
        let bind = |user: &mut User| user.roles.push(Binding::new("User").at(tenant));
        edit_user(&admin, "bob", bind).await;
        let mut new = NewToken::new("key", ["User"]);
        new.tenant = Some(tenant.into());
        let minted = admin.mint_token("bob", new).await.unwrap();
        keys.push(format!("Bearer {}", minted.expose_secret()));
    }
    let session = Session::open(&it.app, &keys[0]).await;
    assert_eq!(session.call(&keys[1], "about").status().await, 404);
    assert_eq!(session.call(&keys[0], "about").status().await, 200);
    // They do share their user's limit.
    for _ in 0..1000 {
        Session::open(&it.app, &keys[1]).await;
    }
    assert_eq!(session.call(&keys[0], "about").status().await, 404);
}

#[tokio::test(start_paused = true)]
async fn a_call_under_way_is_answered_with_an_error_when_its_rule_no_longer_holds() {
    let it = Running::new(rule!(authenticated)).await;
    let bob = it.user("bob");
    let session = Session::open(&it.app, &bob).await;
    let mut body = session.call(&bob, "forever").open().await.into_body();
    assert_eq!(rest_of(&mut body).await, None);
    it.demote("bob").await;
    let last = rest_of(&mut body).await.unwrap();
    let last: Value = serde_json::from_str(last.rsplit("data:").next().unwrap()).unwrap();
    assert_eq!(
        (&last["id"], &last["error"]["code"]),
        (&json!(1), &json!(403))
    );
}

#[tokio::test(start_paused = true)]
async fn a_stream_ends_with_the_credential_though_no_rule_needs_one() {
    let it = Running::new(Rule::public()).await;
    let routes = Server::new(Tools::default())
        .router(Rule::public())
        .unwrap();
    let app = routing::Router::new()
        .nest("/mcp", routes)
        .protect(it.test.authz())
        .unwrap();
    let (key, id) = it.api_token("ada", "User").await;
    let mut bodies = Vec::new();
    for who in [key.as_str(), ""] {
        let session = Session::open(&app, who).await;
        let mut body = session.bare(who, "GET").open().await.into_body();
        assert_eq!(rest_of(&mut body).await, None);
        bodies.push(body);
    }
    it.test.authz().admin().revoke_token(&id).await.unwrap();
    assert!(rest_of(&mut bodies[0]).await.is_some());
    assert_eq!(rest_of(&mut bodies[1]).await, None);
}

#[tokio::test(start_paused = true)]
async fn subscriptions_end_with_the_handlers_rule() {
    let it = Running::new(rule!(authenticated)).await;
    let bob = it.user("bob");
    let listen = it.request(
        &bob,
        "subscriptions/listen",
        json!({"notifications": {"resourcesListChanged": true}}),
    );
    let session = Session::open(&it.app, &bob).await;
    let get = session.bare(&bob, "GET");
    let mut bodies = [
        listen.open().await.into_body(),
        get.open().await.into_body(),
    ];
    for body in &mut bodies {
        assert_eq!(rest_of(body).await, None);
    }
    it.demote("bob").await;
    for body in &mut bodies {
        assert!(rest_of(body).await.is_some());
    }
    // A client opens its stream again when it ends.
    assert_eq!(session.bare(&bob, "GET").status().await, 405);
    assert_eq!(session.call(&bob, "about").status().await, 200);
}

#[tokio::test]
async fn a_session_keeps_no_large_handshake() {
    let it = Running::new(Rule::public()).await;
    let routes = Server::new(Tools::default())
        .router(Rule::public())
        .unwrap();
    let app = routes.protect(it.test.authz()).unwrap();
    for (value, status) in [
        (json!("a".repeat(16_000)), 200),
        (json!("a".repeat(16_400)), 413),
        (json!(vec![json!({"a": 0}); 50]), 200),
        (json!(vec![json!({"a": 0}); 60]), 413),
    ] {
        let capabilities = json!({"experimental": {"a": {"b": value}}});
        let params = json!({"protocolVersion": "2025-11-25", "capabilities": capabilities, "clientInfo": {"name": "a", "version": "1"}});
        let body = json!({"jsonrpc": "2.0", "id": 0, "method": "initialize", "params": params});
        assert_eq!(
            mcp::post(&app, "/", body.to_string()).status().await,
            status
        );
    }
}
