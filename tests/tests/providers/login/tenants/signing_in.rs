//! The way to a tenant's provider, and back.

use authz_tests::browser::query;

use super::*;

#[tokio::test]
async fn another_replica_serves_it_at_once_and_asks_only_when_somebody_signs_in() {
    let (store, provider) = (MemoryStore::new(), listening().await);
    let one = replica(builder(&store, loopback_providers()), provider.clone()).await;
    let two = replica(builder(&store, loopback_providers()), provider.clone()).await;
    let id = one.connect("ann", json!({})).await;
    provider.idp.requests();
    replica(builder(&store, loopback_providers()), provider.clone()).await;
    for _ in 0..2 {
        let me = two
            .me(&mut two.enter("acme", json!({"roles": ["Member"]})).await)
            .await;
        assert_eq!(
            me,
            Some(json!({"user": format!("{id}#ada"), "tenant": "acme", "roles": ["Member"]}))
        );
    }
    assert_eq!(provider.idp.paths(), [OPENID, "/keys", "/token", "/token"]);

    // A withdrawn key lasts five minutes at most.
    provider
        .idp
        .publish(&[&authz_tests::signer::Signer::new("EdDSA", "k1")]);
    two.advance(301);
    let mut browser = Browser::default();
    let page = two
        .enter_at(&mut browser, "/auth/login?tenant=acme", json!({}))
        .await;
    assert_page(&page, 400, "You were not signed in");
}

#[tokio::test]
async fn only_the_visitor_s_own_click_leads_there() {
    let (site, id) = connected().await;
    site.expect(
        200,
        "ann",
        "PATCH /tenants/acme",
        json!({"name": "<b>Acme</b>"}),
    )
    .await;
    let invitation = json!({"issuer": id, "tenant": "acme", "roles": ["Member"]});
    let secret = site
        .expect(201, "ann", "POST /invitations", invitation)
        .await
        .json()["secret"]
        .take();
    for query in [
        "tenant=acme".to_owned(),
        format!("provider={id}"),
        format!("invitation={}", secret.as_str().unwrap()),
    ] {
        let url = format!("/auth/login?{query}&return_to=/next");
        for from in ["cross-site", "same-site", "none", ""] {
            let page = call(&site.app, &format!("GET {url}"))
                .header("sec-fetch-site", from)
                .send()
                .await;
            assert_page(&page, 200, "Organization: &lt;b&gt;Acme");
            assert!(page.text.contains("provider: 127.0.0.1") && !page.text.contains("replaces"));
            assert_eq!(page.header("set-cookie"), None);
        }
        let mut browser = Browser::default();
        let page = browser.send(&site.app, "GET", &url, false).await;
        let action = &attributes(&page, r#"action=""#)[0];
        assert!(action.contains("return_to=%2Fnext"));
        assert_eq!(
            browser.send(&site.app, "POST", action, false).await.status,
            403
        );
        assert!(
            location(&browser.post(&site.app, action).await).starts_with(&site.provider.idp.url)
        );
    }
}

#[tokio::test]
async fn the_page_says_that_a_session_would_be_replaced() {
    let (site, _) = connected().await;
    let mut browser = site.enter("acme", json!({})).await;
    // From another site the strict cookie is left out, so the page cannot know.
    let page = browser
        .send(&site.app, "GET", "/auth/login?tenant=acme", false)
        .await;
    assert_page(&page, 200, "If you are signed in");
    let request = call(&site.app, "GET /auth/login?tenant=acme").cookie(&browser.header(true));
    assert_page(&request.send().await, 200, "You are signed in already");
}

#[tokio::test]
async fn one_sign_in_does_not_begin_another() {
    let (site, _) = connected().await;
    for path in [
        "/auth/login%3Ftenant=globex",
        "/x/../auth/login%3Ftenant=globex",
        "/auth/%256cogin%3Ftenant=globex",
        "/auth/login/x/..%3Ftenant=globex",
        "/auth/login/%3Ftenant=globex",
    ] {
        let (mut browser, url) = (
            Browser::default(),
            format!("/auth/login?tenant=acme&return_to={path}"),
        );
        assert_eq!(
            location(&site.enter_at(&mut browser, &url, json!({})).await),
            "/"
        );
    }
}

#[tokio::test]
async fn no_page_lists_tenants_or_tells_which_exist() {
    let (site, id) = connected().await;
    let mut browser = Browser::default();
    let page = browser
        .get(&site.app, "/auth/login?return_to=/a%3Fb=c")
        .await;
    assert_page(&page, 200, r#"name="return_to" value="/a?b=c""#);
    assert!(
        page.text.contains(r#"name="tenant""#)
            && !page.text.contains("cme")
            && !page.text.contains(&id)
    );
    let known = browser.get(&site.app, "/auth/login?tenant=globex").await;
    let unknown = browser.get(&site.app, "/auth/login?tenant=nowhere").await;
    assert_eq!((known.status, known.text), (404, unknown.text));
}

#[tokio::test]
async fn an_invitation_a_step_up_and_a_sign_out_go_to_it() {
    let (site, id) = connected().await;
    let invite = |tenant| json!({"issuer": id, "tenant": tenant, "roles": ["Viewer@ads"]});
    site.expect(422, "root", "POST /invitations", invite("ads"))
        .await;
    let secret = site
        .expect(201, "ann", "POST /invitations", invite("acme"))
        .await
        .json()["secret"]
        .take();
    let (mut browser, url) = (
        Browser::default(),
        format!("/auth/login?invitation={}", secret.as_str().unwrap()),
    );
    let back = site.enter_at(&mut browser, &url, json!({})).await;
    let offer = browser.get(&site.app, location(&back)).await;
    location(
        &browser
            .post(&site.app, &attributes(&offer, r#"action=""#)[0])
            .await,
    );
    assert_eq!(site.roles_in(&mut browser, "ads").await, json!(["Viewer"]));

    let again = site.enter_at(
        &mut browser,
        "/auth/login?max_age=0",
        json!({"auth_time": site.now()}),
    );
    assert_eq!(location(&again.await), "/");
    let done = browser.post(&site.app, "/auth/logout").await;
    assert_eq!(
        query(location(&done))["post_logout_redirect_uri"],
        format!("{BASE}/signed-out")
    );
    assert_eq!(site.me(&mut browser).await, None);
}

#[tokio::test]
async fn entra_s_users_are_named_by_their_object_id() {
    const GUID: &str = "11111111-2222-3333-4444-555555555555";
    let site = site_with(loopback_providers()).await;
    let (idp, issuer) = (
        &site.provider.idp,
        format!("{}/{GUID}/v2.0", site.provider.idp.url),
    );
    let endpoints = json!({"authorization_endpoint": format!("{}/authorize", idp.url), "token_endpoint": format!("{}/token", idp.url)});
    idp.answer(
        &format!("/{GUID}/v2.0{OPENID}"),
        with(idp.document(&issuer), endpoints),
    );
    let id = site
        .connect("ann", json!({"issuer": issuer, "preset": "entra"}))
        .await;
    let claims = json!({"iss": issuer, "tid": GUID, "oid": "object", "roles": ["Member"]});
    let me = json!({"user": format!("{id}#object"), "tenant": "acme", "roles": ["Member"]});
    assert_eq!(
        site.me(&mut site.enter("acme", claims).await).await,
        Some(me)
    );
}
