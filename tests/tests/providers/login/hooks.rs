//! The application's hooks, with a store and with a directory of its own.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use authz_layer::directory::{Directory, Structure, User};
use authz_layer::jwt::user_id;
use authz_layer::login::{Login, Logout, Person};
use authz_layer::{BoxError, Timestamp, UserId};
use authz_tests::browser::{Browser, assert_page};
use serde_json::json;

use super::logout::{deliver, logout_token};
use super::site::{Provider, Site, builder};
use crate::app::ISSUER;

#[derive(Clone, Default)]
struct Users(Arc<Mutex<HashMap<UserId, User>>>);

impl Directory for Users {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        Ok(self.0.lock().unwrap().get(id).cloned())
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        Ok(Arc::default())
    }
}

async fn own_directory(users: &Users, login: impl FnOnce(Login) -> Login) -> Site {
    let provider = Provider::new();
    let builder = builder().directory(users.clone()).issuer(provider.issuer());
    Site::build(provider, builder, login).await
}

#[tokio::test(start_paused = true)]
async fn a_hook_sees_the_claims_and_may_refuse_fail_or_hang() {
    let hook = async |person: Person| match person.claim("plan").and_then(|plan| plan.as_str()) {
        Some("broken") => Err("the billing service is down".into()),
        Some("slow") => std::future::pending().await,
        plan => Ok(plan == Some("pro")),
    };
    let site = Site::with(|issuer| issuer, |login| login.on_sign_in(hook)).await;
    for (plan, status) in [("free", 403), ("broken", 503), ("slow", 503)] {
        let mut browser = Browser::default();
        assert_eq!(
            site.sign_in_at(&mut browser, "/auth/login", json!({ "plan": plan }))
                .await
                .status,
            status
        );
        assert!(site.me(&mut browser).await.is_none() && site.stored("ada").await.is_none());
    }
    site.signed_in(json!({ "plan": "pro" })).await;
}

#[tokio::test]
async fn an_own_directory_learns_of_each_sign_in_and_out_through_the_hooks() {
    let (users, logouts) = (Users::default(), Arc::new(Mutex::new(Vec::new())));
    let (adding, ending, seen) = (users.clone(), users.clone(), logouts.clone());
    let on_sign_in = move |person: Person| {
        let mut users = adding.0.lock().unwrap();
        let user = users
            .entry(person.user.clone())
            .or_insert(User::new(&person.user));
        user.roles = person.claims.roles;
        async { Ok(true) }
    };
    let on_logout = move |logout: Logout| {
        if logout.by_provider {
            let mut users = ending.0.lock().unwrap();
            users
                .get_mut(logout.user.as_ref().unwrap())
                .unwrap()
                .credentials_ended = Some(Timestamp::from_unix_seconds(1));
        }
        seen.lock()
            .unwrap()
            .push((logout.by_provider, logout.user, logout.session));
        async { Ok(()) }
    };
    let site = own_directory(&users, |login| {
        login.on_sign_in(on_sign_in).on_logout(on_logout)
    })
    .await;
    let mut one = site.signed_in(json!({ "sid": "1" })).await;
    let mut two = site
        .signed_in(json!({ "sid": "2", "roles": ["User"] }))
        .await;
    one.post(&site.app, "/auth/logout").await;
    assert_eq!(site.roles(&mut two).await, json!(["User"]));
    assert_eq!(
        deliver(&site, &logout_token(&site, json!({ "sid": "2" }))).await,
        200
    );
    assert!(site.me(&mut two).await.is_none());

    let told = |by_provider, sid: &str| {
        (
            by_provider,
            Some(user_id(ISSUER, "ada")),
            Some(sid.to_owned()),
        )
    };
    assert_eq!(
        *logouts.lock().unwrap(),
        [told(false, "1"), told(true, "2")]
    );
}

#[tokio::test]
async fn without_hooks_an_own_directory_admits_only_its_users_and_confirms_no_logout() {
    let users = Users::default();
    let site = own_directory(&users, |login| login).await;
    assert_page(
        &site
            .sign_in_at(&mut Browser::default(), "/auth/login", json!({}))
            .await,
        403,
        "no access",
    );

    let ada = user_id(ISSUER, "ada");
    users.0.lock().unwrap().insert(ada.clone(), User::new(ada));
    let mut browser = site.signed_in(json!({ "roles": ["Admin"] })).await;
    assert_eq!(site.roles(&mut browser).await, json!([]));
    assert_eq!(deliver(&site, &logout_token(&site, json!({}))).await, 503);
    site.advance(12 * 3600);
    assert!(site.me(&mut browser).await.is_none());
}
