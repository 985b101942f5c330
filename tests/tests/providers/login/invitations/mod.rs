//! Links that give a tenant and roles to whoever signs in through them.

mod inviters;

use authz_layer::admin::{Admin, NewInvitation, NewToken, Paging};
use authz_layer::directory::User;
use authz_layer::jwt::user_id;
use authz_layer::login::Newcomers;
use authz_layer::manage;
use authz_layer::store::MemoryStore;
use authz_tests::browser::{Browser, assert_page, attributes, location};
use authz_tests::{Reply, add_user, call, edit_user};
use serde_json::{Value, json};
use utoipa::openapi::OpenApi;

use super::site::{Provider, Site, builder};
use crate::app::ISSUER;

/// Strangers are refused. `mia` manages acme's users.
async fn company() -> (Site, Browser) {
    let site = Site::with(|issuer| issuer, |login| login.newcomers(Newcomers::Refuse)).await;
    site.add_tenants().await;
    add_user(
        &site.admin(),
        User::new(id("mia")).home("acme").role("Manager"),
    )
    .await;
    let mia = site.signed_in(json!({ "sub": "mia" })).await;
    (site, mia)
}

fn id(subject: &str) -> String {
    user_id(ISSUER, subject).to_string()
}

fn to_acme() -> NewInvitation {
    NewInvitation::new(ISSUER).tenant("acme").role("User")
}

fn link(secret: &str) -> String {
    format!("/auth/login?invitation={secret}")
}

async fn invite(admin: &Admin, new: NewInvitation) -> String {
    link(admin.invite(new).await.unwrap().expose_secret())
}

/// Signs in through the link, and gives the page that asks for confirmation.
async fn open(site: &Site, browser: &mut Browser, link: &str, claims: Value) -> Reply {
    let callback = site.sign_in_at(browser, link, claims).await;
    browser.get(&site.app, location(&callback)).await
}

async fn confirm(site: &Site, browser: &mut Browser, page: &Reply) -> Reply {
    browser
        .post(&site.app, &attributes(page, r#"action=""#)[0])
        .await
}

async fn accept(site: &Site, link: &str, subject: &str) -> Reply {
    let mut browser = Browser::default();
    let page = open(site, &mut browser, link, json!({ "sub": subject })).await;
    confirm(site, &mut browser, &page).await
}

#[tokio::test]
async fn whoever_signs_in_through_it_and_confirms_gets_its_tenant_and_roles_once() {
    let (site, mut mia) = company().await;
    let link = invite(&site.caller(&mut mia).await.admin(), to_acme()).await;
    let (mut ada, mut eve) = (Browser::default(), Browser::default());
    ada.get(&site.app, "/visits").await;
    let mut planted = ada.clone();
    let page = open(
        &site,
        &mut ada,
        &link,
        json!({ "email": "<ada>@example.com" }),
    )
    .await;
    for text in ["&lt;ada&gt;@example.com", "acme", "User"] {
        assert_page(&page, 200, text);
    }
    let late = open(&site, &mut eve, &link, json!({ "sub": "eve" })).await;

    let action = &attributes(&page, r#"action=""#)[0];
    assert_eq!(planted.post(&site.app, action).await.status, 400);
    assert_eq!(
        ada.post(&site.app, "/auth/invitation?form=other")
            .await
            .status,
        400
    );
    let cross_site = call(&site.app, "POST /auth/invitation").cookie(&ada.header(true));
    assert_eq!(
        cross_site
            .header("sec-fetch-site", "same-site")
            .status()
            .await,
        403
    );
    assert!(site.me(&mut ada).await.is_none() && site.stored("ada").await.is_none());

    assert_eq!(location(&confirm(&site, &mut ada, &page).await), "/");
    let me = site.me(&mut ada).await.unwrap();
    assert_eq!(
        (&me["tenant"], &me["roles"]),
        (&json!("acme"), &json!(["Guest", "User"]))
    );
    assert_page(
        &confirm(&site, &mut eve, &late).await,
        410,
        "no longer works",
    );
    assert_page(&eve.get(&site.app, &link).await, 410, "no longer works");
    assert!(site.stored("eve").await.is_none());
}

#[tokio::test]
async fn it_is_stored_hashed_and_ends_when_it_expires_or_is_revoked() {
    let (site, _) = company().await;
    let (admin, mut browser) = (site.admin(), Browser::default());
    let (revoked, expired) = (
        admin.invite(to_acme()).await.unwrap(),
        admin.invite(to_acme()).await.unwrap(),
    );
    let listed = admin.invitations(None, &Default::default()).await.unwrap();
    assert_eq!(listed.items.len(), 2);
    let kept = format!(
        "{listed:?} {revoked:?} {:?}",
        admin.audit_log(None, &Default::default()).await
    );
    assert!(!kept.contains(revoked.expose_secret()));
    assert_eq!(
        browser
            .get(&site.app, &link(&revoked.invitation().id))
            .await
            .status,
        410
    );

    admin
        .revoke_invitation(&revoked.invitation().id)
        .await
        .unwrap();
    assert_eq!(
        browser
            .get(&site.app, &link(revoked.expose_secret()))
            .await
            .status,
        410
    );
    site.advance(7 * 86_400 - 60);
    let page = open(
        &site,
        &mut browser,
        &link(expired.expose_secret()),
        json!({}),
    )
    .await;
    site.advance(60);
    assert_eq!(confirm(&site, &mut browser, &page).await.status, 410);
    let late = browser.get(&site.app, &link(expired.expose_secret())).await;
    assert_eq!(late.status, 410);
    assert!(site.stored("ada").await.is_none());
}

#[tokio::test]
async fn it_moves_no_user_and_revives_none() {
    let (site, mut mia) = company().await;
    let admin = site.admin();
    add_user(&admin, User::new(id("gus")).home("globex")).await;
    add_user(&admin, User::new(id("old")).home("acme")).await;
    edit_user(&admin, &id("old"), |user| user.archived = true).await;
    let by_mia = invite(&site.caller(&mut mia).await.admin(), to_acme()).await;
    let before = [site.stored("gus").await, site.stored("old").await];
    assert_eq!(accept(&site, &by_mia, "gus").await.status, 403);
    let archived = site
        .sign_in_at(&mut Browser::default(), &by_mia, json!({ "sub": "old" }))
        .await;
    assert_eq!(archived.status, 403);
    assert_eq!([site.stored("gus").await, site.stored("old").await], before);

    assert_eq!(
        accept(&site, &invite(&admin, to_acme()).await, "gus")
            .await
            .status,
        303
    );
    let gus = site.stored("gus").await.unwrap();
    assert_eq!(gus.tenant, Some("globex".into()));
    assert!(
        gus.roles
            .contains(&authz_layer::directory::Binding::new("User").at("acme"))
    );

    // acme's auditors learn of the new binding, and nothing else of another tenant's user.
    let (acme, newest) = (&"acme".into(), &Paging::default());
    let reader = site.caller(&mut mia).await.admin();
    let entry = (reader.audit_log(Some(acme), newest).await.unwrap().items).remove(0);
    assert_eq!(entry.action, "user.accept_invitation");
    let bound = json!([{"role": "User", "tenant": "acme", "until": null}]);
    let shown = |roles| json!({"id": id("gus"), "archived": false, "roles": roles});
    assert_eq!(
        [entry.before, entry.after],
        [shown(json!([])), shown(bound)]
    );
}

#[tokio::test]
async fn it_works_only_at_its_own_issuer_and_inside_that_issuers_tenant() {
    let (one, two) = (Provider::new(), Provider::at("https://two.example.com"));
    let issuers = builder()
        .issuer(one.issuer())
        .issuer(two.issuer().confine_to_tenant("globex"));
    let site = Site::build(one, issuers.store(MemoryStore::new()), |login| login).await;
    site.add_tenants().await;
    let outside = NewInvitation::new(&two.idp.url).tenant("acme");
    assert_eq!(
        site.admin().invite(outside).await.unwrap_err().status(),
        422
    );

    let url = format!(
        "{}&provider={}",
        invite(&site.admin(), to_acme()).await,
        two.idp.url
    );
    assert!(location(&Browser::default().get(&site.app, &url).await).starts_with(ISSUER));
}

#[tokio::test]
async fn the_first_administrator_is_invited_once_in_a_stores_life() {
    let site = Site::with(|issuer| issuer, |login| login.newcomers(Newcomers::Refuse)).await;
    let admin = site.admin();
    let elsewhere = admin.invite_first_admin("https://other.example.com", "Admin");
    assert_eq!(elsewhere.await.unwrap_err().status(), 422);
    let first = async || admin.invite_first_admin(ISSUER, "Admin").await.unwrap();
    let (one, two) = (first().await.unwrap(), first().await.unwrap());
    assert_eq!(
        accept(&site, &link(one.expose_secret()), "ada")
            .await
            .status,
        303
    );
    assert!(
        site.stored("ada")
            .await
            .unwrap()
            .roles
            .contains(&"Admin".into())
    );

    edit_user(&admin, &id("ada"), |user| user.roles.clear()).await;
    assert_eq!(
        accept(&site, &link(two.expose_secret()), "eve")
            .await
            .status,
        410
    );
    assert!(site.stored("eve").await.is_none() && first().await.is_none());
}

#[tokio::test]
async fn a_confirmation_comes_within_five_minutes() {
    let (site, _) = company().await;
    let (link, mut ada) = (invite(&site.admin(), to_acme()).await, Browser::default());
    let page = open(&site, &mut ada, &link, json!({})).await;
    site.advance(300);
    assert_page(
        &confirm(&site, &mut ada, &page).await,
        400,
        "no longer open",
    );
    assert!(site.stored("ada").await.is_none());
    assert_eq!(accept(&site, &link, "ada").await.status, 303);
}
