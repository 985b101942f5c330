//! A userinfo endpoint that fails, as that of AD FS does.

use authz_layer::jwt::{Claim, Issuer};
use authz_layer::login::{Client, Person};
use authz_layer::store::MemoryStore;
use authz_tests::browser::{Browser, location};
use serde_json::json;

use super::site::{Provider, Site, builder, client};
use crate::app::ISSUER;
use crate::idp::Answer;

fn issuer() -> Issuer {
    Issuer::new(ISSUER, "api")
}

async fn failing(issuer: Issuer, client: Client) -> Site {
    let endpoint = json!({ "userinfo_endpoint": format!("{ISSUER}/userinfo") });
    let site = Site::publishing(endpoint, issuer, client).await;
    site.provider.idp.answer("/userinfo", Answer::Status(401));
    site
}

#[tokio::test(start_paused = true)]
async fn an_id_token_with_groups_is_enough_however_userinfo_fails() {
    let site = failing(issuer(), client()).await;
    let claims = json!({ "name": "Ada", "email": "ada@example.com", "groups": ["ml"] });
    for answer in [
        Answer::Status(401),
        Answer::Error(400, json!({ "error": "invalid_grant" })),
        Answer::Status(500),
        Answer::Text("a.signed.answer".into()),
        Answer::Hang,
    ] {
        site.provider.idp.answer("/userinfo", answer);
        let (status, log) = site.attempt(claims.clone()).await;
        assert_eq!(status, 303, "{log}");
        assert!(
            log.contains("`skip_userinfo`") && !log.contains("the-access-token"),
            "{log}"
        );
    }
    let roles = site.roles(&mut site.signed_in(claims).await).await;
    assert_eq!(roles, json!(["Guest", "PowerUser", "User"]));
}

#[tokio::test]
async fn a_missing_access_token_is_a_failure_of_userinfo() {
    let (site, mut browser) = (failing(issuer(), client()).await, Browser::default());
    let begun = site.begin(&mut browser, "/auth/login").await;
    let changes = json!({ "nonce": begun.0["nonce"], "roles": ["User"] });
    let id_token = site
        .provider
        .key
        .sign(&site.provider.claims(site.now(), changes));
    site.provider
        .idp
        .answer("/token", json!({ "id_token": id_token }));
    assert_eq!(
        location(&browser.come_back(&site.app, &begun.callback()).await),
        "/"
    );
}

#[tokio::test]
async fn no_right_that_came_from_userinfo_outlives_its_failure() {
    let site = failing(issuer(), client()).await;
    let idp = &site.provider.idp;
    for (claims, groups) in [
        (json!({ "roles": [] }), None),
        (json!({ "groups": [] }), Some(vec![])),
    ] {
        idp.answer(
            "/userinfo",
            json!({ "sub": "ada", "groups": ["ml"], "roles": ["Admin"] }),
        );
        let mut earlier = site.signed_in(json!({})).await;
        assert_ne!(site.roles(&mut earlier).await, json!(["Guest"]));

        idp.answer("/userinfo", Answer::Status(401));
        site.signed_in(claims).await;
        assert_eq!(site.roles(&mut earlier).await, json!(["Guest"]));
        assert_eq!(
            site.stored("ada")
                .await
                .unwrap()
                .idp_sign_in
                .unwrap()
                .groups,
            groups
        );
    }
}

#[tokio::test]
async fn a_part_of_the_groups_does_not_pass_for_all_of_them() {
    let issuer = issuer()
        .claim(Claim::Groups, "/groups")
        .claim(Claim::Groups, "/teams");
    let site = failing(issuer, client()).await;
    site.signed_in(json!({ "groups": ["ml"] })).await;
    assert_eq!(
        site.stored("ada")
            .await
            .unwrap()
            .idp_sign_in
            .unwrap()
            .groups,
        None
    );
}

#[tokio::test]
async fn the_failure_is_fatal_if_the_id_token_leaves_the_user_the_tenant_or_all_rights_open() {
    let tenant = || issuer().claim(Claim::Tenant, "/org");
    let confined = tenant().confine_to_tenant("acme").allow_missing_tenant();
    let user = issuer()
        .claim(Claim::User, "/employee")
        .claim(Claim::User, "/sub");
    let roles = || json!({ "roles": ["Admin"] });
    for (issuer, claims, lacking) in [
        (issuer(), json!({ "name": "Ada" }), "groups or roles"),
        (tenant(), roles(), "tenant"),
        (confined, roles(), "tenant"),
        (user, roles(), "user"),
    ] {
        let site = failing(issuer, client()).await;
        site.add_tenants().await;
        let (status, log) = site.attempt(claims).await;
        assert_eq!(status, 503);
        assert!(
            log.contains(&format!("names no {lacking}")) && log.contains("401"),
            "{log}"
        );
        assert!(site.stored("ada").await.is_none());
        site.signed_in(json!({ "roles": [], "org": "acme", "employee": "7" }))
            .await;
    }
}

#[tokio::test]
async fn oktas_id_token_names_its_user_without_uid() {
    let site = failing(Issuer::okta(ISSUER, "api"), client()).await;
    let mut browser = site.signed_in(json!({ "groups": ["User"] })).await;
    assert_eq!(site.roles(&mut browser).await, json!(["Guest", "User"]));
}

#[tokio::test]
async fn an_answer_about_somebody_else_is_fatal_whatever_the_id_token_has() {
    let site = failing(issuer(), client()).await;
    site.provider
        .idp
        .answer("/userinfo", json!({ "sub": "bob" }));
    let (status, log) = site.attempt(json!({ "groups": ["ml"], "roles": [] })).await;
    assert!(status == 400 && log.contains("another `sub`"), "{log}");
    assert!(site.stored("ada").await.is_none());
}

#[tokio::test]
async fn a_setting_skips_it() {
    let site = failing(issuer(), client().skip_userinfo()).await;
    site.provider.idp.requests();
    let mut browser = site.signed_in(json!({})).await;
    assert_eq!(site.roles(&mut browser).await, json!(["Guest"]));
    assert_eq!(site.provider.idp.paths(), ["/token"]);
}

#[tokio::test]
async fn an_address_that_userinfo_might_have_called_unverified_is_only_for_show() {
    let provider = Provider::new();
    provider.publish(json!({ "userinfo_endpoint": format!("{ISSUER}/userinfo") }));
    provider.idp.answer("/userinfo", Answer::Status(500));
    let builder = (builder().store(MemoryStore::new())).issuer(provider.issuer());
    let only_unknown = async |person: Person| Ok(person.email.is_none());
    let site = Site::build(provider, builder, |login| login.on_sign_in(only_unknown)).await;
    let claims = |flag| json!({ "email": "a@example.com", "email_verified": flag, "groups": [] });
    assert_eq!(site.attempt(claims(Some(true))).await.0, 403);
    assert_eq!(site.attempt(claims(None)).await.0, 303);
    let stored = site.stored("ada").await.unwrap();
    assert_eq!(stored.email.unwrap(), "a@example.com");
}
