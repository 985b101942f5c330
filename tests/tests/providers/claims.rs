//! From claims to a caller.

use authz_layer::jwt::{Claim, Issuer, machine_id, user_id};
use proptest::prelude::*;
use serde_json::{Value, json};

use crate::app::{App, ISSUER, SECRET, builder, local};

#[tokio::test]
async fn scopes_are_the_same_set_however_they_are_written() {
    let app = App::of(local().scoped_client("web")).await;
    let (spaced, listed) = (
        json!("models:list  models:use"),
        json!(["models:use", "models:list"]),
    );
    for (name, scopes) in [
        ("scope", &spaced),
        ("scope", &listed),
        ("scp", &spaced),
        ("scp", &listed),
    ] {
        let me = app
            .caller(json!({ "roles": ["Admin"], name: scopes }))
            .await;
        assert_eq!(
            me["permissions"],
            json!(["models:list", "models:use"]),
            "{name}"
        );
    }
}

#[tokio::test]
async fn a_client_gets_what_it_is_declared_to() {
    let issuer = local()
        .scoped_client("cli")
        .machine_client("cron", ["models:download"])
        .external_client("partner");
    let all = json!(["models:list", "models:use", "models:download"]);
    let app_ceiling = ("app", json!(["models:list", "models:use"]));
    let scoped = ("token", json!(["models:list"]));
    for (issuer, undeclared) in [
        (issuer.clone(), app_ceiling.clone()),
        (issuer.clone().other_clients_are_scoped(), scoped.clone()),
        (
            issuer.danger_other_clients_are_first_party(),
            ("session", all.clone()),
        ),
    ] {
        let app = App::of(issuer).await;
        for (client, (via, permissions)) in [
            (json!("web"), &("session", all.clone())),
            (json!("cli"), &scoped),
            (json!("cron"), &("token", json!(["models:download"]))),
            (json!("partner"), &app_ceiling),
            (json!("unknown"), &undeclared),
            (json!(null), &undeclared),
        ] {
            let claims =
                json!({ "client_id": client, "roles": "PowerUser", "scope": "models:list" });
            let me = app.caller(claims).await;
            assert_eq!(
                (&me["via"], &me["permissions"]),
                (&json!(via), permissions),
                "{client}"
            );
        }
    }
}

#[tokio::test]
async fn a_machine_is_its_client_and_never_a_session_or_a_user() {
    let app = App::of(local().claim(Claim::User, "/email").subjects_are_user_ids()).await;
    for subject in [json!(null), json!("web"), json!("web@clients")] {
        let me = app.caller(json!({ "sub": subject })).await;
        assert_eq!(me["user"], machine_id(ISSUER, "web").as_str());
        assert_eq!(me["via"], "token");
    }
    assert_eq!(
        app.caller(json!({ "email": "a@example.com" })).await["user"],
        "a@example.com"
    );
    app.refuses(&app.token(json!({ "sub": "ada" })), "names no user")
        .await;
}

#[tokio::test]
async fn no_subject_can_pass_for_another_issuers_or_for_a_machine() {
    let other = Issuer::new("https://other.example.com", "api").secret(SECRET);
    let app = App::build(builder(local().subjects_are_user_ids()).issuer(other)).await;
    assert_eq!(
        app.caller(json!({ "sub": "a#EXT#" })).await["user"],
        "a#EXT#"
    );
    for id in [
        user_id("https://other.example.com", "ada"),
        machine_id(ISSUER, "cron"),
    ] {
        app.refuses(&app.token(json!({ "sub": id })), "an issuer's user id")
            .await;
    }
    let machine = json!({ "iss": "https://other.example.com", "sub": "#cron" });
    app.refuses(&app.token(machine), "starts with `#`").await;
}

#[tokio::test]
async fn a_user_client_or_tenant_must_be_one_name() {
    let app = App::of(local().claim(Claim::Tenant, "/org")).await;
    assert_eq!(
        app.caller(json!({ "sub": 42 })).await["user"],
        user_id(ISSUER, "42").as_str()
    );
    for name in ["sub", "client_id", "org"] {
        for bad in [
            json!(""),
            json!("a\nb"),
            json!(true),
            json!(1e30),
            json!(["a", "b"]),
        ] {
            // An empty subject is no subject.
            if (name, &bad) != ("sub", &json!("")) {
                app.refuses(&app.token(json!({ name: bad })), "not one name")
                    .await;
            }
        }
    }
    let two = json!({ "org": { "acme": {}, "globex": {} } });
    app.refuses(&app.token(two), "not one name").await;
    for (org, tenant) in [(json!([]), json!(null)), (json!(["acme"]), json!("acme"))] {
        assert_eq!(app.caller(json!({ "org": org })).await["tenant"], tenant);
    }
}

#[tokio::test]
async fn paths_reach_names_with_dots_and_slashes_and_replace_the_default() {
    let issuer = local()
        .claim(Claim::Roles, ["https://example.com/a.b", "roles"])
        .claim(Claim::Roles, "/x~1y~01/1")
        .claim(Claim::Client, "/app/id")
        .rename(Claim::Roles, "power users", "PowerUser");
    let app = App::of(issuer).await;
    for (claims, roles) in [
        (
            json!({ "https://example.com/a.b": { "roles": ["User", 7, null] } }),
            json!(["User"]),
        ),
        (
            json!({ "x/y~1": ["Admin", "power users"] }),
            json!(["User", "PowerUser"]),
        ),
        (
            json!({ "x/y~1": [0, [{ "value": "User" }]] }),
            json!(["User"]),
        ),
        (
            json!({ "x/y~1": [0, { "Admin": { "acme": true } }] }),
            json!([]),
        ),
        (json!({ "roles": ["Admin"] }), json!([])),
    ] {
        let claims = authz_tests::with(claims, json!({ "app": { "id": "web" } }));
        assert_eq!(app.caller(claims.clone()).await["roles"], roles, "{claims}");
    }
}

#[tokio::test]
async fn permissions_are_read_only_where_asked_for_and_never_as_patterns() {
    let claims = json!({ "permissions": ["models:use", "*", "models:*"], "roles": ["Admin"] });
    let roleless = local().ignore(Claim::Roles);
    let unread = App::of(roleless.clone()).await;
    assert_eq!(
        unread.caller(claims.clone()).await["permissions"],
        json!([])
    );
    let read = App::of(roleless.claim(Claim::Permissions, "/permissions")).await;
    assert_eq!(
        read.caller(claims).await["permissions"],
        json!(["models:use"])
    );
}

#[tokio::test]
async fn step_up_reads_acr_and_auth_time() {
    let app = App::of(local()).await;
    let admin =
        |acr: Value, at: Value| app.token(json!({ "roles": "Admin", "acr": acr, "auth_time": at }));
    let challenge = async |token: &str| {
        let reply = app.get("/sensitive", token).await;
        assert_eq!(reply.status, 401);
        let challenge = reply.header("www-authenticate").unwrap().to_owned();
        assert!(
            challenge.contains("insufficient_user_authentication"),
            "{challenge}"
        );
        challenge
    };
    let weak = challenge(&admin(json!("pwd"), json!(app.now()))).await;
    assert!(weak.contains(r#"acr_values="mfa""#), "{weak}");
    let undated = challenge(&admin(json!("mfa"), json!(null))).await;
    assert!(undated.contains("max_age="), "{undated}");

    let strong = admin(json!("mfa"), json!(app.now()));
    assert_eq!(app.get("/sensitive", &strong).await.status, 200);
    app.advance(301);
    challenge(&strong).await;
}

fn any_json() -> impl Strategy<Value = Value> {
    let leaf = prop_oneof![
        Just(Value::Null),
        any::<bool>().prop_map(Value::from),
        any::<i64>().prop_map(Value::from),
        any::<f64>().prop_map(Value::from),
        ".{0,6}".prop_map(Value::from),
    ];
    leaf.prop_recursive(3, 12, 3, |inner| {
        prop_oneof![
            prop::collection::vec(inner.clone(), 0..3).prop_map(Value::from),
            prop::collection::vec(("value|groups|x", inner), 0..3).prop_map(Value::from_iter),
        ]
    })
}

#[test]
fn odd_claims_neither_panic_nor_confer_anything() {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()
        .unwrap();
    let app = runtime.block_on(App::of(local().claim(Claim::Tenant, "/org/0")));
    let names = "sub|azp|aud|exp|nbf|iat|auth_time|roles|groups|scope|acr|org|typ|_claim_names";
    proptest!(|(changes in prop::collection::vec((names, any_json()), 1..4))| {
        let token = app.token(Value::from_iter(changes));
        let status = runtime.block_on(app.get("/pull", &token)).status;
        prop_assert!(matches!(status, 401 | 403), "{status}");
    });
}
