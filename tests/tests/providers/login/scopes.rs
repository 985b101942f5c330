//! A preset asks for the claims that it reads.

use authz_layer::jwt::{Claim, Issuer};
use authz_tests::browser::{Browser, location};
use authz_tests::logged;
use serde_json::{Value, json};

use super::site::{Site, client};
use crate::app::ISSUER;

async fn asked(issuer: Issuer, listed: Value) -> String {
    let site = Site::publishing(json!({ "scopes_supported": listed }), issuer, client()).await;
    site.begin(&mut Browser::default(), "/auth/login").await.0["scope"].clone()
}

#[tokio::test]
async fn keycloak_is_asked_for_the_organization_if_it_is_offered_and_read() {
    let keycloak = || Issuer::keycloak(ISSUER, "api");
    let offered = || json!(["email", "organization"]);
    for (issuer, listed, scope) in [
        (keycloak(), offered(), "openid email organization"),
        (
            keycloak().claim(Claim::Tenant, "/organization/0"),
            offered(),
            "openid email organization",
        ),
        (keycloak(), json!(["email"]), "openid email"),
        (keycloak(), json!(null), "openid profile email"),
        (keycloak().ignore(Claim::Tenant), offered(), "openid email"),
        (
            keycloak().claim(Claim::Tenant, "/org"),
            offered(),
            "openid email",
        ),
        (Issuer::new(ISSUER, "api"), offered(), "openid email"),
    ] {
        assert_eq!(asked(issuer, listed).await, scope);
    }
}

#[tokio::test]
async fn a_refused_scope_names_the_setting() {
    let (site, mut browser) = (Site::new().await, Browser::default());
    let state = &site.begin(&mut browser, "/auth/login").await.0["state"];
    let url = format!("/auth/callback?state={state}&error=invalid_scope&error_description=No");
    let (page, log) = logged(browser.come_back(&site.app, &url)).await;
    assert!(
        page.status == 403 && log.contains("`Client::scopes`"),
        "{log}"
    );
}

#[tokio::test]
async fn zitadel_is_asked_for_the_roles_of_each_project() {
    let scope = asked(
        Issuer::zitadel(ISSUER, "21").audience("22"),
        json!(["openid"]),
    )
    .await;
    assert_eq!(
        Vec::from_iter(scope.split(' ')),
        [
            "openid",
            "urn:zitadel:iam:org:projects:roles",
            "urn:zitadel:iam:user:resourceowner",
            "urn:zitadel:iam:org:project:id:21:aud",
            "urn:zitadel:iam:org:project:id:22:aud",
        ]
    );
}

#[tokio::test]
async fn zitadel_shows_a_second_factor_in_amr_and_other_issuers_need_a_setting() {
    let (one, two) = (json!(["pwd"]), json!(["pwd", "otp", "mfa"]));
    for (issuer, amr, passes) in [
        (Issuer::zitadel(ISSUER, "21"), &two, true),
        (Issuer::zitadel(ISSUER, "21"), &one, false),
        (Issuer::auth0(ISSUER, "api"), &two, false),
        (
            Issuer::auth0(ISSUER, "api").claim(Claim::Acr, "/amr"),
            &two,
            true,
        ),
    ] {
        let site = Site::publishing(json!({}), issuer, client()).await;
        let mut browser = site.signed_in(json!({})).await;
        let url = location(&browser.get(&site.app, "/strong").await).to_owned();
        let (_, log) = logged(site.sign_in_at(&mut browser, &url, json!({ "amr": amr }))).await;
        assert_eq!(
            browser.get(&site.app, "/strong").await.status == 200,
            passes
        );
        assert_eq!(log.contains("claim(Claim::Acr"), !passes, "{log}");
    }
}
