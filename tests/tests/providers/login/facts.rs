//! What a sign-in stores of a user, and what that gives.

use authz_layer::admin::NewToken;
use authz_layer::jwt::{Claim, Issuer, user_id};
use authz_layer::login::Newcomers;
use authz_layer::store::MemoryStore;
use authz_tests::browser::{Browser, assert_page};
use authz_tests::{add_user, call, edit_user, logged};
use serde_json::{Value, json};

use super::site::{Provider, Site, builder};
use crate::app::ISSUER;

fn ada() -> String {
    user_id(ISSUER, "ada").to_string()
}

async fn roles_of(site: &Site, token: &str) -> Value {
    call(&site.app, "GET /me").bearer(token).send().await.json()["roles"].take()
}

#[tokio::test]
async fn each_sign_in_replaces_the_providers_word_and_leaves_an_administrators() {
    let site = Site::new().await;
    let first = json!({ "roles": ["Admin"], "name": "A\u{7}da\n", "email": "ada@example.com" });
    let mut old = site.signed_in(first).await;
    let user = site.stored("ada").await.unwrap();
    assert_eq!(
        (user.name.as_deref(), user.email.as_deref()),
        (Some("Ada"), Some("ada@example.com"))
    );
    let (admin, id) = (site.admin(), ada());
    edit_user(&admin, &id, |user| user.roles.push("User".into())).await;
    let token = admin
        .mint_token(&id, NewToken::new("ci", ["full"]))
        .await
        .unwrap();
    let may_manage = async || {
        call(&site.app, "GET /admin/users")
            .bearer(token.expose_secret())
            .status()
            .await
    };
    assert_eq!(may_manage().await, 200);

    for (claims, roles) in [
        (
            json!({ "groups": ["ml"] }),
            json!(["Guest", "PowerUser", "User"]),
        ),
        (
            json!({ "email": "root@example.com", "email_verified": "false" }),
            json!(["Guest", "User"]),
        ),
        (
            json!({ "email": "root@example.com", "email_verified": false }),
            json!(["Guest", "User"]),
        ),
    ] {
        site.signed_in(claims).await;
        assert_eq!(site.roles(&mut old).await, roles);
        assert_eq!(may_manage().await, 403);
        assert_eq!(site.stored("ada").await.unwrap().email, None);
    }
    let user = site.stored("ada").await.unwrap();
    assert_eq!((user.name, user.email), (None, None));
    let audit = format!(
        "{:?}",
        admin.audit_log(None, &Default::default()).await.unwrap()
    );
    assert!(
        audit.contains("user.sign_in") && !audit.contains("ada@") && !audit.contains("Ada"),
        "{audit}"
    );
}

#[tokio::test]
async fn a_sign_in_that_says_nothing_new_changes_no_version() {
    let (site, claims) = (
        Site::new().await,
        json!({ "groups": ["ml"], "name": "Ada" }),
    );
    site.signed_in(claims.clone()).await;
    let before = site.admin().user(&ada()).await.unwrap().version;
    site.advance(60);
    site.signed_in(claims).await;
    assert_eq!(site.admin().user(&ada()).await.unwrap().version, before);
}

#[tokio::test]
async fn people_with_one_address_stay_two_users() {
    let site = Site::new().await;
    site.signed_in(json!({ "email": "a@example.com", "roles": ["Admin"] }))
        .await;
    let mut other = site
        .signed_in(json!({ "email": "a@example.com", "sub": "eve" }))
        .await;
    assert_eq!(site.roles(&mut other).await, json!(["Guest"]));
}

#[tokio::test]
async fn withheld_groups_count_for_nothing_and_the_log_says_why() {
    let site = Site::new().await;
    site.signed_in(json!({ "groups": ["ml"] })).await;
    let (mut browser, log) =
        logged(site.signed_in(json!({ "_claim_names": { "groups": "src1" } }))).await;
    assert!(log.contains("withheld the user's groups"), "{log}");
    assert_eq!(site.roles(&mut browser).await, json!(["Guest"]));
}

#[tokio::test]
async fn stored_facts_follow_the_issuers_current_limits() {
    let (provider, store) = (Provider::new(), MemoryStore::new());
    let builder = || builder().store(store.clone());
    let site = Site::build(
        provider.clone(),
        builder().issuer(provider.issuer()),
        |login| login,
    )
    .await;
    site.map_group().await;
    let mut browser = site
        .signed_in(json!({ "roles": ["User", "Operator"], "groups": ["ml"] }))
        .await;
    assert_eq!(
        site.roles(&mut browser).await,
        json!(["Guest", "PowerUser", "User"])
    );

    for (issuer, roles) in [
        (
            provider.issuer().confer_only(["User"]),
            json!(["Guest", "User"]),
        ),
        (
            Provider::at("https://two.example.com").issuer(),
            json!(["Guest"]),
        ),
    ] {
        let later = Site::sharing(
            site.sessions.clone(),
            provider.clone(),
            builder().issuer(issuer),
            |login| login,
        )
        .await;
        assert_eq!(later.roles(&mut browser).await, roles);
    }

    // Neither a new structure nor a new policy makes it forget the issuer.
    site.admin()
        .create_group(authz_layer::directory::Group::new("new"))
        .await
        .unwrap();
    assert_eq!(
        site.roles(&mut browser).await,
        json!(["Guest", "PowerUser", "User"])
    );
    site.test
        .authz()
        .reload(site.test.authz().policy())
        .unwrap();
    assert_eq!(
        site.roles(&mut browser).await,
        json!(["Guest", "PowerUser", "User"])
    );
}

#[tokio::test]
async fn a_jwts_roles_take_the_place_of_the_sign_ins_and_the_newer_groups_count() {
    let site = Site::with(
        |issuer| issuer.first_party_client("web").sync_groups(),
        |login| login,
    )
    .await;
    let jwt = |changes| {
        site.advance(60);
        let claims = site
            .provider
            .claims(site.now(), json!({ "aud": "api", "client_id": "web" }));
        site.provider.key.sign(&authz_tests::with(claims, changes))
    };
    let mut browser = site.signed_in(json!({ "roles": ["Manager"] })).await;
    assert_eq!(
        roles_of(&site, &jwt(json!({ "groups": [] }))).await,
        json!(["Guest"])
    );

    for (at_sign_in, in_token) in [
        (json!(["ml"]), json!([])),
        (json!(["ml"]), json!([])),
        (json!([]), json!(["ml"])),
    ] {
        let has_group =
            async |browser: &mut Browser| site.roles(browser).await.as_array().unwrap().len() > 1;
        site.advance(60);
        site.signed_in(json!({ "groups": at_sign_in })).await;
        assert_eq!(has_group(&mut browser).await, at_sign_in != json!([]));
        roles_of(&site, &jwt(json!({ "groups": in_token }))).await;
        assert_eq!(has_group(&mut browser).await, in_token != json!([]));
    }
}

#[tokio::test]
async fn a_providers_role_shields_and_is_reviewed_and_no_caller_edits_it() {
    let site = Site::new().await;
    let mut manager = site
        .signed_in(json!({ "sub": "mia", "roles": ["Manager"] }))
        .await;
    let manager = site.caller(&mut manager).await.admin();
    site.signed_in(json!({ "roles": ["Admin"] })).await;
    let id = ada();
    let archive = async || {
        manager
            .update_user(&id, None, |user| user.archived = true)
            .await
    };
    assert_eq!(archive().await.unwrap_err().status(), 403);
    let holders = site
        .admin()
        .holders("models:download", None, &Default::default())
        .await
        .unwrap();
    assert_eq!(
        Vec::from_iter(holders.items.iter().map(|holder| holder.user.as_str())),
        [&id]
    );

    // This issuer may not give a platform role, so claiming one is no shield.
    site.signed_in(json!({ "roles": ["Operator"] })).await;
    let edit = manager
        .update_user(&id, None, |user| user.idp_sign_in = None)
        .await;
    assert_eq!(edit.unwrap_err().status(), 422);
    archive().await.unwrap();
}

#[tokio::test]
async fn a_newcomer_is_at_home_in_the_claimed_tenant_and_is_never_moved() {
    let site = Site::with(|issuer| issuer.claim(Claim::Tenant, "/org"), |login| login).await;
    site.add_tenants().await;
    for (org, roles) in [
        ("acme", json!(["Guest", "User"])),
        ("globex", json!(["Guest"])),
    ] {
        let mut browser = site
            .signed_in(json!({ "org": org, "roles": ["User"] }))
            .await;
        let me = site.me(&mut browser).await.unwrap();
        assert_eq!((&me["tenant"], &me["roles"]), (&json!("acme"), &roles));
    }
}

#[tokio::test]
async fn a_confined_issuer_signs_in_nobody_of_another_tenant() {
    let confine = |issuer: Issuer| {
        issuer
            .claim(Claim::Tenant, "/org")
            .confine_to_tenant("acme")
            .require_tenant()
    };
    let site = Site::with(confine, |login| login).await;
    site.add_tenants().await;
    for (org, status) in [(json!("globex"), 403), (json!(null), 400)] {
        let page = site
            .sign_in_at(
                &mut Browser::default(),
                "/auth/login",
                json!({ "org": org }),
            )
            .await;
        assert_eq!(page.status, status);
        assert!(site.stored("ada").await.is_none());
    }
    site.signed_in(json!({ "org": "acme" })).await;
}

#[tokio::test]
async fn a_stranger_can_be_refused_or_made_to_wait() {
    let mut browser = Browser::default();
    let site = Site::with(|issuer| issuer, |login| login.newcomers(Newcomers::Refuse)).await;
    assert_page(
        &site
            .sign_in_at(&mut browser, "/auth/login", json!({}))
            .await,
        403,
        "no access",
    );
    assert!(site.stored("ada").await.is_none());
    add_user(&site.admin(), authz_layer::directory::User::new(ada())).await;
    site.signed_in(json!({})).await;

    let site = Site::with(
        |issuer| issuer,
        |login| login.newcomers(Newcomers::RequestAccess),
    )
    .await;
    for _ in 0..2 {
        let claims = json!({ "roles": ["Admin"], "name": "Ada", "email": "ada@example.com" });
        assert_page(
            &site.sign_in_at(&mut browser, "/auth/login", claims).await,
            403,
            "waiting",
        );
    }
    assert!(site.me(&mut browser).await.is_none() && site.stored("ada").await.is_none());
    let requests = site
        .admin()
        .access_requests(None, &Default::default())
        .await
        .unwrap()
        .items;
    assert!(requests.len() == 1 && requests[0].message.contains("ada@example.com"));
    site.admin()
        .approve_access(&ada(), vec!["User".into()])
        .await
        .unwrap();
    assert_eq!(
        site.roles(&mut site.signed_in(json!({})).await).await,
        json!(["Guest", "User"])
    );
}

#[tokio::test]
async fn somebody_whose_request_was_denied_files_no_other() {
    let site = Site::with(
        |issuer| issuer,
        |login| login.newcomers(Newcomers::RequestAccess),
    )
    .await;
    let (admin, mut browser) = (site.admin(), Browser::default());
    site.sign_in_at(&mut browser, "/auth/login", json!({}))
        .await;
    admin.deny_access(&ada()).await.unwrap();
    assert_page(
        &site
            .sign_in_at(&mut browser, "/auth/login", json!({}))
            .await,
        403,
        "no access",
    );
    assert!(
        admin
            .access_requests(None, &Default::default())
            .await
            .unwrap()
            .items
            .is_empty()
    );
}

#[tokio::test]
async fn each_preset_names_the_user_whom_its_access_tokens_name() {
    const TENANT: &str = "00000000-0000-4000-8000-000000000010";
    let entra = format!("https://login.example.com/{TENANT}/v2.0");
    let project = json!({ "User": { "1": "acme.example.com" } });
    let zitadel = json!({
        "aud": ["web", "api"], "azp": "web",
        "urn:zitadel:iam:org:project:api:roles": project, "urn:zitadel:iam:user:resourceowner:id": "1",
    });
    let keycloak = json!({ "typ": "ID", "azp": "web", "realm_access": { "roles": ["User"] } });
    for (url, issuer, claims, subject) in [
        (
            ISSUER,
            Issuer::okta(ISSUER, "api"),
            json!({ "sub": "00u1", "groups": ["User"] }),
            "00u1",
        ),
        (
            &entra,
            Issuer::entra(&entra, "api"),
            json!({ "oid": "o1", "tid": TENANT, "roles": ["User"] }),
            "o1",
        ),
        (
            ISSUER,
            Issuer::cognito(ISSUER, "api"),
            json!({ "token_use": "id", "cognito:groups": ["User"] }),
            "ada",
        ),
        (ISSUER, Issuer::keycloak(ISSUER, "api"), keycloak, "ada"),
        (ISSUER, Issuer::zitadel(ISSUER, "api"), zitadel, "ada"),
    ] {
        let provider = Provider::at(url);
        let builder = builder()
            .store(MemoryStore::new())
            .issuer(provider.serving(issuer));
        let site = Site::build(provider, builder, |login| login).await;
        let me = site.me(&mut site.signed_in(claims).await).await.unwrap();
        assert_eq!(me["user"], user_id(url, subject).as_str());
        assert_eq!(me["roles"], json!(["Guest", "User"]), "{subject}");
    }
}

#[tokio::test]
async fn an_older_id_token_does_not_bring_a_role_back() {
    let site = Site::new().await;
    let mut browser = site.signed_in(json!({})).await;
    site.signed_in(json!({ "roles": ["Admin"], "iat": site.now() - 10 }))
        .await;
    assert_eq!(site.roles(&mut browser).await, json!(["Guest"]));
}
