//! Tokens that leave out who or what they are.

use std::time::Duration;

use authz_layer::jwt::{Claim, Introspection, Issuer, machine_id};
use authz_tests::{logged, with};
use serde_json::{Value, json};

use crate::app::{App, ISSUER, SECRET, builder, local, mistake};
use crate::idp::Idp;

async fn introspecting(idp: &Idp, settings: fn(Introspection) -> Introspection) -> App {
    let settings = settings(Introspection::new("api", SECRET)).cache_for(Duration::ZERO);
    App::of(idp.issuer().introspection(settings)).await
}

fn reply(changes: Value) -> Value {
    let ada = json!({ "active": true, "aud": "api", "sub": "ada", "client_id": "web" });
    with(ada, changes)
}

fn people() -> [Value; 7] {
    [
        json!({ "sid": "1", "preferred_username": "ada" }),
        json!({ "sid": "1" }),
        json!({ "auth_time": 1 }),
        json!({ "username": "ada" }),
        json!({ "user_name": "ada" }),
        json!({ "email": "ada@example.com" }),
        // People choose their own names.
        json!({ "sid": "1", "preferred_username": "service-account-web" }),
    ]
}

fn machines() -> [Value; 4] {
    [
        json!({}),
        json!({ "username": "web" }),
        json!({ "preferred_username": "service-account-web", "email_verified": false }),
        json!({ "preferred_username": "service-account-web", "sid": "1", "clientHost": "::1" }),
    ]
}

#[tokio::test]
async fn a_persons_jwt_with_no_subject_is_refused_and_a_machines_is_not() {
    let app = App::of(local()).await;
    let token = |signs| {
        let claims = with(app.claims(signs), json!({ "sub": null }));
        crate::app::local_signer().sign(&claims)
    };
    for signs in people() {
        let ((), log) = logged(app.refuses(&token(signs), "has no `sub`")).await;
        assert!(log.contains("`basic`"), "{log}");
    }
    for signs in machines() {
        let me = app.me(&token(signs)).await;
        assert_eq!(me["user"], machine_id(ISSUER, "web").as_str());
    }
}

#[tokio::test]
async fn a_persons_reply_with_no_subject_is_refused_and_a_machines_is_not() {
    let idp = Idp::in_process(&[]);
    let app = introspecting(&idp, |settings| settings).await;
    let answer = |signs| idp.answer("/introspect", with(reply(signs), json!({ "sub": null })));
    for signs in people() {
        answer(signs);
        app.refuses("opaque", "has no `sub`").await;
    }
    for signs in machines() {
        answer(signs);
        let me = app.me("opaque").await;
        assert_eq!(me["user"], machine_id(ISSUER, "web").as_str());
    }
}

fn confined() -> Issuer {
    local()
        .confine_to_tenant("acme")
        .claim(Claim::Tenant, "/org")
}

#[tokio::test]
async fn a_confined_issuer_that_reads_a_tenant_is_asked_what_a_missing_one_means() {
    let warns = async |issuer| logged(App::of(issuer)).await.1.contains("`require_tenant`");
    assert!(warns(confined()).await);
    assert!(!warns(local().confine_to_tenant("acme")).await);
    assert!(!warns(local().claim(Claim::Tenant, "/org")).await);
    assert!(!warns(confined().require_tenant()).await);
    assert!(!warns(confined().allow_missing_tenant()).await);
}

#[tokio::test]
async fn the_tenant_claim_can_be_required() {
    let app = App::of(confined().require_tenant()).await;
    assert_eq!(app.caller(json!({ "org": "acme" })).await["tenant"], "acme");
    for org in [json!(null), json!([]), json!({})] {
        app.refuses(&app.token(json!({ "org": org })), "names no tenant")
            .await;
    }

    let app = App::of(confined().allow_missing_tenant()).await;
    assert_eq!(app.caller(json!({})).await["tenant"], "acme");
    let error = mistake(builder(local().require_tenant())).await;
    assert!(error.contains("needs a Tenant claim"), "{error}");
}

#[tokio::test]
async fn a_reply_can_be_required_to_say_that_it_is_for_an_access_token() {
    let idp = Idp::in_process(&[]);
    let app = introspecting(&idp, Introspection::require_token_type).await;
    idp.answer("/introspect", reply(json!({})));
    app.refuses("refresh", "no `token_type`").await;
    idp.answer("/introspect", reply(json!({ "token_type": "Bearer" })));
    assert_eq!(app.status("access").await, 200);
}
