//! Replacing the policy while serving.

use authz_layer::directory::CustomRole;
use authz_layer::{Authz, Policy, PolicySource};
use authz_tests::{call, logged};

use crate::app::{chat, routes};
use crate::mocks::World;

const TEXT: &str = include_str!("../../authz.toml");

fn edited(from: &str, to: &str) -> Policy {
    assert!(TEXT.contains(from));
    TEXT.replace(from, to).parse().unwrap()
}

/// `User` loses `models:use`, and every permission moves to another position.
fn stricter() -> Policy {
    let text = TEXT.replace("[permissions]", "[permissions]\nfirst = ['one']");
    text.replace(r#""models:list", "models:use", "#, r#""first:one", "#)
        .parse()
        .unwrap()
}

#[tokio::test]
async fn a_new_policy_binds_cached_callers() {
    let world = World::new();
    let authz = world.authz().await;
    let (app, token) = (
        world.serve(routes(), &authz),
        world.token("power", &["PowerUser"]),
    );
    let status = |line| call(&app, line).bearer(&token).status();
    assert_eq!(
        (status("GET /chat").await, status("POST /pull").await),
        (200, 200)
    );
    authz.reload(stricter()).unwrap();
    assert_eq!(
        (status("GET /chat").await, status("POST /pull").await),
        (403, 200)
    );
    world.restructure(|_| {});
    assert_eq!(
        status("GET /chat").await,
        403,
        "a new structure keeps the new policy"
    );
}

#[tokio::test]
async fn the_old_policy_stays_on_any_error() {
    let world = World::new();
    world.restructure(|all| all.roles.push(CustomRole::new("Auditor")));
    let authz = world.authz().await;
    let (app, token) = (
        world.serve(routes(), &authz),
        world.token("power", &["PowerUser"]),
    );
    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, bytes: &[u8]| {
        std::fs::write(folder.path().join(name), bytes).unwrap();
        PolicySource::file(folder.path().join(name))
    };
    for (source, cause) in [
        (
            edited("download", "fetch").into(),
            "unknown permission `models:download`",
        ),
        (
            edited("[roles.OnlyZ]", "[roles.Auditor]").into(),
            "the name of a custom role",
        ),
        (file("broken.toml", b"version = "), "broken.toml is invalid"),
        (file("huge.toml", &vec![b'#'; 17 << 20]), "16 MiB"),
        (
            PolicySource::file(folder.path().join("absent.toml")),
            "cannot read the policy",
        ),
    ] {
        let error = authz.reload(source).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
        assert_eq!(call(&app, "POST /pull").bearer(&token).status().await, 200);
    }
    let utf16 = ("\u{feff}".to_owned() + &TEXT.replace("OnlyZ", "Z").replace('\n', "\r\n"))
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect::<Vec<_>>();
    authz.reload(file("saved.toml", &utf16)).unwrap();
    assert!(authz.policy().role("Z").is_some());
}

#[tokio::test]
async fn a_plain_routers_rule_counts_once_it_has_been_used() {
    let authz = Authz::builder(authz_layer::policy!())
        .build()
        .await
        .unwrap();
    let app = axum::Router::new()
        .route("/", axum::routing::get(chat))
        .layer(authz.layer());
    assert_eq!(call(&app, "GET /").status().await, 401);
    let empty: Policy = "version = 1".parse().unwrap();
    assert!(
        authz
            .reload(empty)
            .unwrap_err()
            .to_string()
            .contains("models:use")
    );
}

#[tokio::test]
async fn a_stored_grant_that_left_the_policy_is_reported() {
    let world = World::new();
    let mut role = CustomRole::new("Odd");
    role.grants.push("a:y".to_owned());
    world.restructure(|all| all.roles.push(role));
    let authz = world.authz().await;
    let (reloaded, log) = logged(async { authz.reload(edited(r#""y", "#, "")) }).await;
    reloaded.unwrap();
    assert!(
        log.contains("WARN") && log.contains(r#"role "Odd" grants "a:y""#),
        "{log}"
    );
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn no_request_sees_half_of_each_policy() {
    let world = World::new();
    let authz = world.authz().await;
    let app = world.serve(routes(), &authz);
    let (user, power) = (
        world.token("user", &["PowerUser"]),
        world.token("power", &["PowerUser"]),
    );
    let requests = tokio::spawn(async move {
        for _ in 0..500 {
            assert_eq!(call(&app, "POST /pull").bearer(&power).status().await, 200);
            assert_eq!(call(&app, "POST /pull").bearer(&user).status().await, 403);
        }
    });
    let policies = [stricter(), TEXT.parse().unwrap()];
    for policy in policies
        .iter()
        .cycle()
        .take_while(|_| !requests.is_finished())
    {
        authz.reload(policy.clone()).unwrap();
    }
    requests.await.unwrap();
}
