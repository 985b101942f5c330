//! From a guarded page to the provider, and back.

use authz_layer::jwt::{Claim, Issuer, user_id};
use authz_layer::login::{Client, Login, Newcomers};
use authz_layer::store::MemoryStore;
use authz_tests::browser::{Browser, assert_page, links, location, query};
use authz_tests::signer::b64;
use authz_tests::{call, logged};
use aws_lc_rs::digest::{SHA256, digest};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::json;

use super::site::{BASE, Begun, Provider, Site, builder};
use crate::app::{ISSUER, local, mistake};
use crate::idp::Answer;

#[tokio::test]
async fn a_guarded_page_leads_to_the_provider_and_back_to_itself() {
    let (site, mut browser) = (Site::new().await, Browser::default());
    let refused = browser.get(&site.app, "/me?tab=2").await;
    let redirect = browser.get(&site.app, location(&refused)).await;
    assert!(location(&redirect).starts_with("https://id.example.com/authorize?"));
    let begun = Begun::of(&redirect);
    for (name, value) in [
        ("response_type", "code"),
        ("client_id", "web"),
        ("redirect_uri", "https://app.example.com/auth/callback"),
        ("scope", "openid profile email"),
        ("code_challenge_method", "S256"),
    ] {
        assert_eq!(begun.0[name], value);
    }

    site.vouch(&begun, json!({ "groups": ["ml"] }));
    site.provider.idp.requests();
    let (done, log) = logged(browser.come_back(&site.app, &begun.callback())).await;
    assert_eq!(location(&done), "/me?tab=2");
    let me = site.me(&mut browser).await.unwrap();
    assert_eq!(me["user"], user_id(ISSUER, "ada").as_str());
    assert_eq!(me["roles"], json!(["Guest", "PowerUser", "User"]));

    let [asked] = &site.provider.idp.requests()[..] else {
        panic!()
    };
    let form = query(&format!("{ISSUER}?{}", asked.body));
    let challenge = b64(digest(&SHA256, form["code_verifier"].as_bytes()));
    assert_eq!(
        (&challenge, &*form["code"]),
        (&begun.0["code_challenge"], "the-code")
    );
    assert_eq!(form["redirect_uri"], begun.0["redirect_uri"]);
    let basic = format!("Basic {}", BASE64_STANDARD.encode("web:s3cret"));
    assert_eq!(asked.headers["authorization"], basic);
    let seen = format!("{done:?} {log} {:?}", site.sessions);
    for secret in [
        "the-access-token",
        "the-refresh-token",
        "s3cret",
        "the-code",
    ] {
        assert!(!seen.contains(secret), "{secret}");
    }
}

#[tokio::test]
async fn a_strict_session_is_kept_under_a_new_id_although_the_provider_is_another_site() {
    let (site, mut browser) = (Site::new().await, Browser::default());
    browser.get(&site.app, "/visits").await;
    let (mut before, begun) = (
        browser.clone(),
        site.begin(&mut browser, "/auth/login").await,
    );
    site.vouch(&begun, json!({}));
    // A redirect would stay a request from another site, and arrive with no session.
    let first = browser
        .send(&site.app, "GET", &begun.callback(), false)
        .await;
    assert_page(&first, 200, "Signing you in");
    assert!(first.header("set-cookie").is_none());

    assert_eq!(
        location(&browser.get(&site.app, &links(&first)[0]).await),
        "/"
    );
    assert_eq!(browser.get(&site.app, "/visits").await.text, "2");
    assert_ne!(browser.session_id(), before.session_id());
    assert!(site.me(&mut browser).await.is_some());
    assert!(site.me(&mut before).await.is_none());
}

#[tokio::test]
async fn two_tabs_both_finish_and_a_replay_offers_to_start_again() {
    let (site, mut browser) = (Site::new().await, Browser::default());
    let one = site.begin(&mut browser, "/auth/login?return_to=/one").await;
    let two = site.begin(&mut browser, "/auth/login?return_to=/two").await;
    for (begun, page) in [(&one, "/one"), (&two, "/two")] {
        site.vouch(begun, json!({}));
        assert_eq!(
            location(&browser.come_back(&site.app, &begun.callback()).await),
            page
        );
    }
    site.provider.idp.requests();
    let replay = browser.get(&site.app, &two.callback()).await;
    assert_page(&replay, 400, "Start again");
    assert_eq!(links(&replay), [format!("{BASE}/login")]);
    assert_eq!(site.provider.idp.paths(), [""; 0]);
    assert!(site.me(&mut browser).await.is_some());
}

#[tokio::test]
async fn the_way_back_is_always_a_local_page() {
    let site = Site::new().await;
    let long = format!("/{}", "a".repeat(5000));
    for away in [
        "//other.example",
        "https://other.example",
        "/%5Cother.example",
        "/%09/other.example",
        "/a%22b",
        "/a&return_to=/b",
        &long,
    ] {
        let url = format!("/auth/login?return_to={away}");
        let done = site
            .sign_in_at(&mut Browser::default(), &url, json!({}))
            .await;
        assert_eq!(location(&done), "/");
    }
}

#[tokio::test]
async fn no_header_moves_the_redirect_uri_and_no_script_reads_the_cookies() {
    let site = Site::new().await;
    let request = call(&site.app, "GET /auth/login").header("host", "other.example");
    let redirect = request
        .header("x-forwarded-host", "other.example")
        .send()
        .await;
    assert_eq!(
        Begun::of(&redirect).0["redirect_uri"],
        format!("{BASE}/callback")
    );
    let cookies = Vec::from_iter(redirect.head.headers.get_all("set-cookie"));
    assert_eq!(cookies.len(), 2);
    for cookie in cookies.into_iter().map(|cookie| cookie.to_str().unwrap()) {
        assert!(
            cookie.starts_with("__Host-")
                && cookie.contains("HttpOnly")
                && cookie.contains("Secure")
        );
    }
}

#[tokio::test]
async fn sign_ins_that_never_finish_leave_nothing_here_and_little_in_the_browser() {
    let (site, mut browser) = (Site::new().await, Browser::default());
    let stored = async || {
        let audit = site
            .admin()
            .audit_log(None, &Default::default())
            .await
            .unwrap();
        format!("{:?} {audit:?}", site.sessions)
    };
    let before = stored().await;
    site.provider.idp.requests();
    for _ in 0..200 {
        site.begin(&mut browser, "/auth/login").await;
        assert!(browser.header(true).len() < 4200);
    }
    assert_eq!(stored().await, before);
    assert_eq!(site.provider.idp.paths(), [""; 0]);
    assert_eq!(
        location(
            &site
                .sign_in_at(&mut browser, "/auth/login", json!({}))
                .await
        ),
        "/"
    );
}

#[tokio::test]
async fn with_several_providers_a_person_chooses_and_one_subject_is_two_users() {
    let (one, two) = (Provider::new(), Provider::at("https://two.example.com"));
    let labelled = two.issuer().login(Client::new("web").label("<Two>"));
    let builder = builder()
        .store(MemoryStore::new())
        .issuer(one.issuer())
        .issuer(labelled);
    let (mut site, mut browser) = (
        Site::build(one, builder, |login| login).await,
        Browser::default(),
    );
    let choice = browser.get(&site.app, "/auth/login?return_to=/me").await;
    assert_page(&choice, 200, "&lt;Two&gt;");
    let [first, second] = &links(&choice)[..] else {
        panic!()
    };

    // Another site's link may not choose.
    let linked = browser.send(&site.app, "GET", second, false).await;
    assert_page(&linked, 200, "Choose where your account is.");

    site.sign_in_at(&mut browser, first, json!({})).await;
    assert_eq!(
        site.me(&mut browser).await.unwrap()["user"],
        "https://id.example.com#ada"
    );
    site.provider = two;
    assert_eq!(
        location(&site.sign_in_at(&mut browser, second, json!({})).await),
        "/me"
    );
    assert_eq!(
        site.me(&mut browser).await.unwrap()["user"],
        "https://two.example.com#ada"
    );

    let step_up = browser.get(&site.app, "/auth/login?max_age=60").await;
    assert!(location(&step_up).starts_with("https://two.example.com/"));
    assert_page(
        &browser.get(&site.app, "/auth/login?provider=three").await,
        400,
        "Unknown",
    );
}

#[tokio::test]
async fn the_request_follows_what_the_provider_publishes() {
    let provider = Provider::new();
    provider.publish(json!({
        "authorization_endpoint": format!("{ISSUER}/authorize?p=policy"),
        "scopes_supported": ["openid", "email", "groups", "phone"],
        "token_endpoint_auth_methods_supported": ["client_secret_post"],
    }));
    for (client, scope, secret) in [
        (
            Client::new("web").secret("s3cret"),
            "openid email groups",
            Some("s3cret"),
        ),
        (Client::new("web").scopes(["phone"]), "openid phone", None),
    ] {
        let builder = builder()
            .store(MemoryStore::new())
            .issuer(provider.issuer().login(client));
        let site = Site::build(provider.clone(), builder, |login| login).await;
        let begun = site.begin(&mut Browser::default(), "/auth/login").await;
        assert_eq!((&*begun.0["scope"], &*begun.0["p"]), (scope, "policy"));

        site.signed_in(json!({})).await;
        let asked = provider.idp.requests().pop().unwrap();
        let form = query(&format!("{ISSUER}?{}", asked.body));
        assert_eq!(
            (&*form["client_id"], form.get("client_secret").map(|s| &**s)),
            ("web", secret)
        );
        assert!(!asked.headers.contains_key("authorization"));
    }
}

#[tokio::test(start_paused = true)]
async fn a_provider_that_is_down_or_slow_gives_a_page_and_sessions_go_on() {
    let site = Site::new().await;
    let mut signed_in = site.signed_in(json!({})).await;
    for answer in [
        Answer::Status(502),
        Answer::Hang,
        Answer::Endless,
        Answer::Text("<html>".into()),
    ] {
        let mut browser = Browser::default();
        let begun = site.begin(&mut browser, "/auth/login").await;
        site.provider.idp.answer("/token", answer);
        assert_page(
            &browser.come_back(&site.app, &begun.callback()).await,
            503,
            "not available",
        );
        assert!(site.me(&mut browser).await.is_none());
        assert!(site.me(&mut signed_in).await.is_some());
    }

    let down = Provider::new();
    down.idp.answer(crate::idp::OPENID, Answer::Status(502));
    let builder = builder().issuer(down.issuer().start_without_provider());
    let site = Site::build(down, builder, |login| login).await;
    assert_page(
        &Browser::default().get(&site.app, "/auth/login").await,
        503,
        "not available",
    );
}

#[tokio::test]
async fn refusing_newcomers_while_bearer_tokens_add_them_is_warned_of() {
    for (newcomers, is_warned) in [(Newcomers::Refuse, true), (Newcomers::Create, false)] {
        let provider = Provider::new();
        let builder = builder().store(MemoryStore::new()).issuer(
            provider
                .issuer()
                .claim(Claim::Groups, "/groups")
                .sync_groups(),
        );
        let (_, log) = logged(Site::build(provider, builder, |login| {
            login.newcomers(newcomers)
        }))
        .await;
        assert_eq!(log.contains("a bearer token adds its user"), is_warned);
    }
}

#[tokio::test]
async fn each_mistake_in_the_setup_is_named() {
    let provider = Provider::new();
    let with_client = || builder().issuer(provider.issuer());
    for (builder, url, why) in [
        (
            with_client(),
            "http://app.example.com/auth",
            "neither HTTPS",
        ),
        (with_client(), "/auth", "not an absolute URL"),
        (with_client(), "https://app.example.com/auth?a", "query"),
        (builder().issuer(local()), BASE, "call `login`"),
        (
            crate::app::builder(provider.issuer()),
            BASE,
            "call `sessions`",
        ),
    ] {
        let error = Login::new(&builder.build().await.unwrap(), url)
            .unwrap_err()
            .to_string();
        assert!(error.contains(why), "{error}");
    }
    let blank: Issuer = provider.issuer().login(Client::new("web").secret(""));
    assert!(
        mistake(builder().issuer(blank))
            .await
            .contains("may not be empty")
    );
    for (endpoint, why) in [
        (json!(null), "no `token_endpoint`"),
        (json!("http://id.example.com/token"), "neither HTTPS"),
    ] {
        provider.publish(json!({ "token_endpoint": endpoint }));
        assert!(mistake(with_client()).await.contains(why));
    }
}
