//! Reading credentials, and each row of the wire table.

use authz_layer::{
    AuthError, Authenticator, Credential, Identity, Reason, Timestamp, TokenFormat, Via,
};
use authz_tests::{call, new_secret};
use http::HeaderName;
use http::request::Parts;
use serde_json::json;

use crate::app::sign_in;
use crate::mocks::{Op, World};

const INVALID: &str = r#"Bearer realm="api", error="invalid_token""#;

#[tokio::test]
async fn no_credential_is_challenged_without_an_error_code() {
    let app = World::new().app().await;
    let reply = call(&app, "GET /chat").send().await;
    assert_eq!(reply.status, 401);
    assert_eq!(
        reply.header("www-authenticate"),
        Some(r#"Bearer realm="api""#)
    );
    assert_eq!(
        reply.header("content-type"),
        Some("application/problem+json")
    );
    assert_eq!(reply.header("cache-control"), Some("no-store"));
    assert_eq!(
        reply.json(),
        json!({"type": "about:blank", "title": "Unauthorized", "status": 401,
               "detail": "Sign in, or present a token.", "code": "AUTHZ_UNAUTHENTICATED"})
    );
}

#[tokio::test]
async fn the_scheme_may_have_any_case_and_spacing() {
    let world = World::new();
    let (app, token) = (world.app().await, world.token("user", &["User"]));
    for scheme in ["Bearer ", "bearer ", "BEARER  ", " Bearer\t"] {
        let request = call(&app, "GET /chat").header("authorization", format!("{scheme}{token} "));
        assert_eq!(request.status().await, 200, "{scheme:?}");
    }
    for header in [
        format!("Bearer{token}"),
        token.clone(),
        format!("Basic {token}"),
    ] {
        let reply = call(&app, "GET /chat")
            .header("authorization", header)
            .send()
            .await;
        assert_eq!(reply.refusal().code(), "AUTHZ_UNAUTHENTICATED");
    }
}

#[tokio::test]
async fn a_bad_token_is_invalid_and_never_falls_back_to_the_cookie() {
    let world = World::new();
    let app = world.app().await;
    let (cookie, good) = (sign_in(&app, "admin").await, world.token("user", &["User"]));
    let tokens: [Vec<u8>; 7] = [
        new_secret(&TokenFormat::default()).0.into(),
        good[..good.len() - 1].into(),
        format!("{good} extra").into(),
        "".into(),
        "a.b.c".into(),
        b"\xff\xfe".into(),
        "x".repeat(16 * 1024 + 1).into(),
    ];
    for token in tokens {
        let header = [b"Bearer ", &token[..]].concat();
        let send = |line| {
            call(&app, line)
                .header("authorization", &header)
                .cookie(&cookie)
                .send()
        };
        let reply = send("GET /chat").await;
        assert_eq!(
            (reply.status, reply.header("www-authenticate")),
            (401, Some(INVALID))
        );
        assert_eq!(send("GET /greeting").await.text, "stranger");
        assert_eq!(send("GET /login").await.status, 200);
    }
    assert_eq!(
        world.calls(Op::Token),
        3,
        "only the well-formed token is looked up"
    );
}

#[tokio::test]
async fn a_token_decides_alone_and_another_scheme_is_no_credential() {
    let world = World::new();
    let app = world.app().await;
    let (cookie, token) = (sign_in(&app, "admin").await, world.token("user", &["User"]));
    let pull = || call(&app, "POST /pull").cookie(&cookie);
    assert_eq!(pull().bearer(&token).status().await, 403);
    assert_eq!(
        pull()
            .header("authorization", "Basic cHJveHk6cHc=")
            .status()
            .await,
        200
    );
}

#[tokio::test]
async fn the_length_limit_is_exact_and_can_be_set() {
    let world = World::new();
    let token = world.token("user", &["User"]);
    for (limit, status) in [(token.len(), 200), (token.len() - 1, 401)] {
        let app = world
            .app_with(|builder| builder.max_token_bytes(limit))
            .await;
        assert_eq!(
            call(&app, "GET /chat").bearer(&token).status().await,
            status
        );
    }
}

#[tokio::test]
async fn two_credentials_are_a_bad_request() {
    let world = World::new();
    let key = HeaderName::from_static("x-api-key");
    let app = world.app_with(|builder| builder.api_key_header(key)).await;
    let (one, two) = (
        world.token("user", &["User"]),
        world.token("power", &["User"]),
    );
    let chat = || call(&app, "GET /chat");
    for request in [
        chat().bearer(&one).bearer(&one),
        chat().header("authorization", "Basic eA==").bearer(&one),
        chat().bearer(&one).header("x-api-key", &two),
        chat().header("x-api-key", &one).header("x-api-key", &two),
    ] {
        let reply = request.send().await;
        assert_eq!(reply.status, 400);
        assert!(
            reply
                .header("www-authenticate")
                .unwrap()
                .ends_with(r#"error="invalid_request""#)
        );
    }
    assert_eq!(
        chat().bearer(&one).header("x-api-key", &one).status().await,
        200
    );
    assert_eq!(chat().header("x-api-key", &one).status().await, 200);
    assert_eq!(
        chat().bearer(&one).header("x-api-key", "").status().await,
        200
    );
}

#[tokio::test]
async fn an_api_key_header_is_opt_in() {
    let world = World::new();
    let (app, token) = (world.app().await, world.token("user", &["User"]));
    assert_eq!(
        call(&app, "GET /chat")
            .header("x-api-key", token)
            .status()
            .await,
        401
    );
}

#[tokio::test]
async fn insufficient_scope_is_only_for_what_the_user_could_do() {
    let world = World::new();
    let app = world.app().await;
    let narrow = call(&app, "POST /pull")
        .bearer(&world.token("power", &["User"]))
        .send()
        .await;
    assert_eq!(
        (narrow.status, narrow.refusal().code()),
        (403, "AUTHZ_INSUFFICIENT_SCOPE")
    );
    assert_eq!(
        narrow.header("www-authenticate"),
        Some(r#"Bearer realm="api", error="insufficient_scope", scope="models:download""#)
    );
    for (line, user, reason) in [
        (
            "POST /pull",
            "user",
            Reason::MissingPermission("models:download".into()),
        ),
        (
            "GET /playground",
            "admin",
            Reason::WrongCredential(Via::Token),
        ),
    ] {
        let token = world.token(user, &["everything", "PowerUser"]);
        let reply = call(&app, line).bearer(&token).send().await;
        assert_eq!(
            (reply.status, reply.header("www-authenticate")),
            (403, None)
        );
        assert_eq!(reply.json()["code"], "AUTHZ_PERMISSION_DENIED");
        assert_eq!(reply.reason(), &reason);
        assert!(!reply.text.contains("models"), "{}", reply.text);
    }
}

#[tokio::test]
async fn the_missing_right_is_named_only_on_request() {
    let world = World::new();
    let app = world
        .app_with(|builder| builder.name_missing_rights())
        .await;
    let cookie = sign_in(&app, "user").await;
    let detail =
        async |line| call(&app, line).cookie(&cookie).send().await.json()["detail"].clone();
    assert_eq!(
        detail("POST /pull").await,
        "This needs the permission models:download."
    );
    assert_eq!(
        detail("GET /playground").await,
        "This needs the role PowerUser."
    );
}

#[tokio::test]
async fn a_token_is_void_once_expired_revoked_or_its_user_is_archived_or_gone() {
    type Change = fn(&World);
    const THEN: fn() -> Option<Timestamp> = || Some(Timestamp::from_unix_seconds(1));
    let changes: [Change; 5] = [
        |world| world.edit_tokens("admin", |token| token.revoked = true),
        |world| world.edit_tokens("admin", |token| token.expires = THEN()),
        |world| world.edit_tokens("admin", |token| token.user = "nobody".into()),
        |world| world.edit("admin", |user| user.archived = true),
        |world| world.edit("admin", |user| user.credentials_ended = THEN()),
    ];
    for change in changes {
        let world = World::new();
        let (app, token) = (world.app().await, world.token("admin", &["User"]));
        assert_eq!(call(&app, "GET /chat").bearer(&token).status().await, 200);
        change(&world);
        let reply = call(&app, "GET /chat").bearer(&token).send().await;
        assert_eq!(
            (reply.status, reply.header("www-authenticate")),
            (401, Some(INVALID))
        );
    }
}

#[tokio::test]
async fn the_realm_stays_text() {
    let world = World::new();
    let app = world
        .app_with(|builder| builder.realm(r#"a", error="x\"#))
        .await;
    let reply = call(&app, "GET /chat").send().await;
    assert_eq!(
        reply.header("www-authenticate"),
        Some(r#"Bearer realm="a\", error=\"x\\""#)
    );
    let error = world.builder().realm("a\r\nb").build().await.unwrap_err();
    assert!(error.to_string().contains("printable ASCII"), "{error}");
}

#[tokio::test]
async fn me_shows_what_is_left_under_the_ceiling() {
    let world = World::new();
    let token = world.token("admin", &["User"]);
    assert_eq!(
        call(&world.app().await, "GET /me")
            .bearer(&token)
            .send()
            .await
            .json(),
        json!({"user_id": "admin", "tenant_id": null, "via": "token", "roles": ["User"],
               "primary_role": "User", "module_permissions": [],
               "permissions": ["models:list", "models:use", "docs:read"]})
    );
}

/// Knows `legacy-…` tokens, `app-…` tokens and an `x-user` header.
pub struct Legacy;

impl Authenticator for Legacy {
    async fn authenticate(
        &self,
        token: Option<&str>,
        request: &Parts,
    ) -> Result<Option<Identity>, AuthError> {
        Ok(match token.and_then(|token| token.split_once('-')) {
            Some(("legacy", "revoked")) => return Err(AuthError::invalid("revoked")),
            Some(("legacy", "down")) => return Err(AuthError::unavailable("down")),
            Some(("legacy", "slow")) => std::future::pending().await,
            Some(("legacy", user)) => Some(Identity::new(user, Credential::token(["User"]))),
            Some(("app", client)) => {
                let mut identity = Identity::new("power", Credential::app());
                identity.client = Some(client.to_owned());
                Some(identity)
            }
            _ => (request.headers.get("x-user"))
                .map(|user| Identity::new(user.to_str().unwrap(), Credential::session())),
        })
    }
}

#[tokio::test(start_paused = true)]
async fn an_application_can_recognise_its_own_credentials() {
    let world = World::new();
    let app = world
        .app_with(|builder| builder.authenticator(Legacy))
        .await;
    for (token, status) in [
        ("legacy-user", 200),
        ("legacy-guest", 403),
        ("legacy-nobody", 401),
        ("legacy-revoked", 401),
        ("legacy-down", 503),
        ("legacy-slow", 503),
        ("other", 401),
        (&world.token("user", &["User"]), 200),
    ] {
        assert_eq!(
            call(&app, "GET /chat").bearer(token).status().await,
            status,
            "{token}"
        );
    }
    let pull = || call(&app, "POST /pull").header("x-user", "power");
    assert_eq!(pull().status().await, 200);
    assert_eq!(
        pull().header("sec-fetch-site", "cross-site").status().await,
        403
    );
    // The same user was just cached in person.
    assert_eq!(
        call(&app, "POST /pull")
            .bearer("legacy-power")
            .status()
            .await,
        403
    );
    assert_eq!(
        call(&app, "POST /pull")
            .cookie(&sign_in(&app, "power").await)
            .status()
            .await,
        200
    );
}

#[tokio::test]
async fn an_app_has_only_what_its_user_consented_to_for_it() {
    let app = World::new()
        .app_with(|builder| builder.authenticator(Legacy))
        .await;
    let status = |line, token| call(&app, line).bearer(token).status();
    assert_eq!(status("GET /models/llama", "app-notes").await, 200);
    assert_eq!(status("GET /models/mistral", "app-notes").await, 403);
    assert_eq!(status("GET /models/llama", "app-other").await, 403);
    assert_eq!(status("GET /chat", "app-notes").await, 403);
}
