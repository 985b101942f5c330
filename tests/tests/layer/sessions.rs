//! Signing in and out, the cross-origin test, and step-up.

use std::time::Duration;

use authz_layer::routing::get;
use authz_layer::testing::TestAuthz;
use authz_layer::{Timestamp, public};
use authz_tests::call;
use tower_sessions::session::{Id, Record};
use tower_sessions::{Session, SessionStore};

use crate::app::{routes, sign_in};
use crate::mocks::World;

#[tokio::test]
async fn a_session_lasts_from_sign_in_to_sign_out() {
    let app = World::new().app().await;
    let cookie = sign_in(&app, "power").await;
    let send = |line| call(&app, line).cookie(&cookie).send();
    assert_eq!(send("GET /playground").await.status, 200);
    assert_eq!(send("POST /sign-out").await.status, 200);
    assert_eq!(
        send("GET /playground").await.refusal().code(),
        "AUTHZ_INVALID_TOKEN"
    );
    assert_eq!(send("GET /login").await.status, 200);
    assert_eq!(send("GET /health").await.status, 200);
}

#[public]
async fn visits(session: Session) -> String {
    let count = session.get::<u32>("visits").await.unwrap().unwrap_or(0) + 1;
    session.insert("visits", count).await.unwrap();
    count.to_string()
}

#[tokio::test]
async fn signing_in_rotates_the_id_and_drops_only_another_users_data() {
    let world = World::new();
    let authz = world.authz().await;
    let app = world.serve(routes().route("/visits", get(visits)), &authz);
    let mut cookie = call(&app, "GET /visits").send().await.cookie();
    let anonymous = call(&app, "GET /chat").cookie(&cookie).send().await;
    assert_eq!(anonymous.refusal().code(), "AUTHZ_UNAUTHENTICATED");

    for (user, visit) in [("user", "2"), ("user", "3"), ("admin", "1")] {
        let reply = call(&app, &format!("POST /sign-in/{user}"))
            .cookie(&cookie)
            .send()
            .await;
        let old = std::mem::replace(&mut cookie, reply.cookie());
        assert_eq!(call(&app, "GET /chat").cookie(&old).status().await, 401);
        assert_eq!(
            call(&app, "GET /greeting")
                .cookie(&cookie)
                .send()
                .await
                .text,
            user
        );
        assert_eq!(
            call(&app, "GET /visits").cookie(&cookie).send().await.text,
            visit
        );
    }
}

#[tokio::test]
async fn unknown_and_archived_users_cannot_sign_in() {
    let world = World::new();
    world.edit("admin", |user| user.archived = true);
    for line in ["POST /sign-in/nobody", "POST /sign-in/admin"] {
        let reply = call(&world.app().await, line).send().await;
        assert_eq!((reply.status, reply.header("set-cookie")), (401, None));
    }
}

#[tokio::test]
async fn a_session_from_before_credentials_ended_stays_void() {
    let world = World::new();
    let app = world.app().await;
    let old = sign_in(&app, "admin").await;
    // By a machine whose clock is far behind.
    world.edit("admin", |user| {
        user.credentials_ended = Some(Timestamp::from_unix_seconds(5))
    });
    let new = sign_in(&app, "admin").await;
    assert_eq!(call(&app, "GET /chat").cookie(&old).status().await, 401);
    assert_eq!(call(&app, "GET /chat").cookie(&new).status().await, 200);
}

#[tokio::test]
async fn a_stored_session_of_the_first_format_opens() {
    let world = World::new();
    let app = world.app().await;
    for (stored, status) in [
        (
            serde_json::json!({"user": "power", "at": 1_797_000_000_000_000_i64}),
            200,
        ),
        (serde_json::json!("power"), 401),
    ] {
        let record = Record {
            id: Id::default(),
            data: [("authz".to_owned(), stored)].into(),
            expiry_date: (std::time::SystemTime::now() + Duration::from_secs(3600)).into(),
        };
        world.save(&record).await.unwrap();
        let request = call(&app, "GET /playground").cookie(&format!("id={}", record.id));
        assert_eq!(request.status().await, status);
    }
}

#[tokio::test]
async fn a_cookie_from_another_origin_is_refused() {
    let world = World::new();
    let app = world
        .app_with(|builder| builder.trusted_origin("https://ui.example"))
        .await;
    let (cookie, token) = (sign_in(&app, "user").await, world.token("user", &["User"]));
    for (site, origin, status) in [
        (None, None, 200),
        (Some("same-origin"), Some("https://proxy.example"), 200),
        (Some("none"), None, 200),
        (Some("same-site"), Some("https://api.example"), 403),
        (Some("cross-site"), None, 403),
        (Some("nonsense"), None, 403),
        (Some("cross-site"), Some("https://ui.example"), 200),
        (
            Some("cross-site"),
            Some("https://ui.example.other.example"),
            403,
        ),
        (None, Some("https://api.example"), 200),
        (None, Some("https://api.example:8443"), 403),
        (None, Some("https://ui.example"), 200),
        (None, Some("null"), 403),
    ] {
        let from = |line| {
            let headers = [
                ("sec-fetch-site", site),
                ("origin", origin),
                ("host", Some("api.example")),
            ];
            let headers = headers
                .into_iter()
                .filter_map(|(name, value)| Some((name, value?)));
            headers.fold(call(&app, line), |call, (name, value)| {
                call.header(name, value)
            })
        };
        let case = format!("{site:?} {origin:?}");
        assert_eq!(
            from("POST /chat").cookie(&cookie).status().await,
            status,
            "{case}"
        );
        let upgrade = from("GET /chat").header("upgrade", "websocket");
        assert_eq!(upgrade.cookie(&cookie).status().await, status, "{case}");
        assert_eq!(from("POST /sign-in/user").status().await, status, "{case}");
        let name = if status == 200 { "user" } else { "stranger" };
        assert_eq!(
            from("POST /greeting").cookie(&cookie).send().await.text,
            name
        );

        assert_eq!(
            from("GET /chat").cookie(&cookie).status().await,
            200,
            "{case}"
        );
        assert_eq!(
            from("POST /chat").bearer(&token).status().await,
            200,
            "{case}"
        );
        assert_eq!(from("POST /chat").status().await, 401, "{case}");
    }
}

#[tokio::test]
async fn a_trusted_origin_that_could_never_match_is_refused() {
    for origin in [
        "ui.example",
        "https://ui.example/",
        "https://*.example",
        "https://UI.example",
        "null",
        "*",
    ] {
        let built = World::new().builder().trusted_origin(origin).build().await;
        assert!(
            built.unwrap_err().to_string().contains("is not an origin"),
            "{origin}"
        );
    }
}

#[tokio::test]
async fn step_up_names_what_the_sign_in_lacks() {
    let world = World::new();
    let test = TestAuthz::new(world.builder()).await.unwrap();
    let app = world.serve(routes(), test.authz());
    let challenge = async |cookie: &str| {
        let reply = call(&app, "GET /danger-zone").cookie(cookie).send().await;
        (
            reply.status,
            reply.header("www-authenticate").map(str::to_owned),
        )
    };
    let step_up = |rest| {
        let start = r#"Bearer realm="api", error="insufficient_user_authentication""#;
        (401, Some(format!("{start}, {rest}")))
    };
    let weak = sign_in(&app, "admin").await;
    let strong = call(&app, "POST /sign-in-with-mfa/admin")
        .send()
        .await
        .cookie();
    test.advance(Duration::from_secs(300));
    assert_eq!(challenge(&strong).await, (200, None));
    assert_eq!(challenge(&weak).await, step_up(r#"acr_values="mfa""#));
    test.advance(Duration::from_secs(1));
    assert_eq!(challenge(&strong).await, step_up(r#"max_age="300""#));
    // Signing in again would not help.
    assert_eq!(challenge(&sign_in(&app, "user").await).await, (403, None));
}
