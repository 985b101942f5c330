//! The name and the address by which a user is shown and found.

use authz_layer::admin::NewInvitation;
use authz_layer::jwt::{Issuer, user_id};
use authz_layer::login::{Login, Newcomers, Person};
use authz_layer::store::MemoryStore;
use authz_tests::browser::{Browser, assert_page, attributes, location};
use serde_json::json;

use super::site::{Provider, Site, builder};
use crate::app::ISSUER;

const ADDRESS: &str = "lovelace@example.com";

#[tokio::test]
async fn entras_user_name_is_shown_and_found_as_the_address() {
    const TENANT: &str = "00000000-0000-4000-8000-000000000010";
    let url = format!("https://login.example.com/{TENANT}/v2.0");
    let provider = Provider::at(&url);
    let issuer = provider.serving(Issuer::entra(&url, "api"));
    let builder = builder().store(MemoryStore::new()).issuer(issuer);
    let site = Site::build(provider, builder, |login| login).await;
    let claims = json!({ "oid": "o1", "tid": TENANT, "roles": ["Admin"], "name": "Ada", "preferred_username": ADDRESS });
    let mut browser = site.signed_in(claims).await;
    let found = browser
        .get(&site.app, "/admin/users?q=lovelace")
        .await
        .json();
    assert_eq!(found["items"][0]["email"], ADDRESS, "{found}");
    let found = browser
        .get(&site.app, "/admin/users?q=babbage")
        .await
        .json();
    assert_eq!(found["items"], json!([]));
}

#[tokio::test]
async fn a_user_name_stands_in_only_if_it_is_an_address_and_the_provider_gives_none() {
    let site = Site::new().await;
    let other = "ada@example.com";
    for (claims, kept) in [
        (
            json!({ "upn": ADDRESS, "preferred_username": "ada" }),
            Some(ADDRESS),
        ),
        (
            json!({ "preferred_username": ADDRESS, "email": other }),
            Some(other),
        ),
        (
            json!({ "preferred_username": ADDRESS, "email": "" }),
            Some(ADDRESS),
        ),
        (
            json!({ "preferred_username": ADDRESS, "email": ADDRESS, "email_verified": false }),
            None,
        ),
        (json!({ "preferred_username": "@ada" }), None),
        (json!({ "preferred_username": "Ada @ home" }), None),
    ] {
        site.signed_in(claims.clone()).await;
        assert_eq!(
            site.stored("ada").await.unwrap().email.as_deref(),
            kept,
            "{claims}"
        );
    }
}

#[tokio::test]
async fn an_odd_name_or_address_keeps_nobody_out() {
    let site = Site::new().await;
    site.signed_in(json!({ "name": "田".repeat(200), "email": "none" }))
        .await;
    let user = site.stored("ada").await.unwrap();
    assert_eq!((user.name, user.email), (Some("田".repeat(170)), None));
}

#[tokio::test]
async fn neither_a_hook_nor_an_approver_takes_a_user_name_for_the_providers_address() {
    let settings = |login: Login| {
        let login = login.newcomers(Newcomers::RequestAccess);
        login.on_sign_in(async |person: Person| Ok(person.email.is_none()))
    };
    let site = Site::with(|issuer| issuer, settings).await;
    let (admin, claims) = (
        site.admin(),
        json!({ "name": "Ada", "preferred_username": ADDRESS }),
    );
    assert_eq!(site.attempt(claims.clone()).await.0, 403);
    let requests = admin
        .access_requests(None, &Default::default())
        .await
        .unwrap();
    let message = format!("Address: none verified. Name: Ada ({ADDRESS})");
    assert_eq!(requests.items[0].message, message);

    admin
        .approve_access(user_id(ISSUER, "ada").as_str(), vec![])
        .await
        .unwrap();
    site.signed_in(claims).await;
    let user = site.stored("ada").await.unwrap();
    assert_eq!(
        (user.name.as_deref(), user.email.as_deref()),
        (Some("Ada"), Some(ADDRESS))
    );
}

#[tokio::test]
async fn an_invitation_shows_and_stores_it_too() {
    let (site, mut browser) = (Site::new().await, Browser::default());
    let invited = site
        .admin()
        .invite(NewInvitation::new(ISSUER))
        .await
        .unwrap();
    let url = format!("/auth/login?invitation={}", invited.expose_secret());
    let claims = json!({ "name": "Ada", "preferred_username": ADDRESS });
    let held = site.sign_in_at(&mut browser, &url, claims).await;
    let offer = browser.get(&site.app, location(&held)).await;
    assert_page(&offer, 200, ADDRESS);
    browser
        .post(&site.app, &attributes(&offer, r#"action=""#)[0])
        .await;
    assert_eq!(
        site.stored("ada").await.unwrap().email.as_deref(),
        Some(ADDRESS)
    );
}
