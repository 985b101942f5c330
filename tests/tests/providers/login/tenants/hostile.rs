//! Whoever signs up can run a provider.

use authz_layer::jwt::user_id;

use super::*;

#[tokio::test]
async fn its_claims_give_nothing_that_is_not_listed_or_is_outside_its_tenant() {
    for preset in ["generic", "auth0", "cognito", "keycloak", "okta"] {
        let site = site_with(loopback_providers()).await;
        let id = site
            .connect("ann", json!({"preset": preset, "roles": ["Owner"]}))
            .await;
        let names = [
            "Operator",
            "Owner@globex",
            "Viewer",
            "admins",
            "staff",
            "ml",
            "theirs",
        ];
        let claims = json!({
            "sub": "gus", "org_id": "globex", "organization": ["globex"], "tenant": "globex",
            "roles": names, "groups": names, "cognito:groups": names,
            "realm_access": {"roles": names}, "permissions": ["org:manage"],
        });
        let mut browser = site.enter("acme", claims).await;
        let me = json!({"user": user_id(&id, "gus"), "tenant": "acme", "roles": []});
        assert_eq!(site.me(&mut browser).await, Some(me), "{preset}");
        for tenant in ["globex", "ads"] {
            assert_eq!(
                site.roles_in(&mut browser, tenant).await,
                json!([]),
                "{preset}"
            );
        }
        let members = site
            .expect(200, "gus", "GET /tenants/globex/members", Value::Null)
            .await;
        assert!(!members.text.contains(&id));
    }
}

#[tokio::test]
async fn two_tenants_and_the_application_can_name_one_issuer_and_share_nobody() {
    let provider = listening().await;
    let builder = builder(&MemoryStore::new(), loopback_providers()).issuer(provider.issuer());
    let site = replica(builder, provider).await;
    let ours = site.connect("ann", json!({})).await;
    let theirs = site.connect("gus", json!({"tenant": "globex"})).await;
    let (url, claims) = (&site.provider.idp.url, json!({"sid": "1"}));
    let mut browsers = [
        site.enter("acme", claims.clone()).await,
        site.enter("globex", claims.clone()).await,
        Browser::default(),
    ];
    site.enter_at(
        &mut browsers[2],
        &format!("/auth/login?provider={url}"),
        claims,
    )
    .await;
    for (browser, issuer) in browsers.iter_mut().zip([&ours, &theirs, url]) {
        assert_eq!(
            site.me(browser).await.unwrap()["user"],
            *user_id(issuer, "ada").as_str()
        );
    }

    let token = super::super::logout::logout_token(&site, json!({"sid": "1"}));
    let logout = call(&site.app, &format!("POST /auth/backchannel-logout/{ours}"));
    assert_eq!(
        logout.json(format!("logout_token={token}")).status().await,
        200
    );
    for (browser, stays) in browsers.iter_mut().zip([false, true, true]) {
        assert_eq!(site.me(browser).await.is_some(), stays);
    }
}

#[tokio::test]
async fn its_tokens_are_no_bearer_tokens_and_end_no_other_provider_s_sessions() {
    let (mut site, _) = connected().await;
    let hostile = std::mem::replace(&mut site.provider, listening().await);
    let theirs = site.connect("gus", json!({"tenant": "globex"})).await;
    let mut browser = site.enter("globex", json!({})).await;

    let bearer = hostile.key.sign(&hostile.claims(site.now(), json!({})));
    assert_eq!(
        call(&site.app, "GET /me").bearer(&bearer).status().await,
        401
    );
    let claims = super::super::logout::logout_claims(&site, json!({}));
    let logout = call(
        &site.app,
        &format!("POST /auth/backchannel-logout/{theirs}"),
    );
    let forged = format!("logout_token={}", hostile.key.sign(&claims));
    assert_eq!(logout.json(forged).status().await, 400);
    assert!(site.me(&mut browser).await.is_some());
}

#[tokio::test]
async fn it_is_never_sent_a_code_that_came_back_from_another() {
    let (site, _) = connected().await;
    let other = json!({"tenant": "globex", "issuer": listening().await.idp.url});
    let honest = site.connect("gus", other).await;
    let mut browser = Browser::default();
    let state = &site.begin(&mut browser, "/auth/login?tenant=acme").await.0["state"];
    site.provider.idp.requests();
    for route in [format!("callback/{honest}"), "callback".to_owned()] {
        let url = format!("/auth/{route}?code=theirs&state={state}");
        assert_page(&browser.get(&site.app, &url).await, 400, "no longer open");
    }
    assert!(site.provider.idp.paths().is_empty());
}

#[tokio::test]
async fn nobody_gives_its_users_anything_outside_its_tenant() {
    let (site, id) = connected().await;
    site.enter("acme", json!({"roles": ["Member"]})).await;
    let (ada, line) = (format!("{id}#ada"), format!("PATCH /users/{id}#ada"));
    for (field, value) in [
        ("roles", json!({"add": ["Operator"]})),
        ("roles", json!({"add": ["Member@globex"]})),
        ("groups", json!({"add": ["theirs"]})),
        ("groups", json!({"add": ["staff"]})),
        ("tenant", json!("globex")),
        ("tenant", json!("ads")),
    ] {
        let refusal = site.expect(422, "root", &line, json!({field: value})).await;
        assert!(refusal.text.contains(field), "{}", refusal.text);
    }
    site.expect(403, &ada, "POST /organizations", json!({"name": "Mine"}))
        .await;
    let invitation = json!({"tenant": "globex", "roles": ["Member"]});
    let secret = site
        .expect(201, "gus", "POST /invitations", invitation)
        .await
        .json()["secret"]
        .take();
    let refusal = site
        .api(&ada, "POST /invitations/accept", json!({"secret": secret}))
        .await;
    assert!((400..500).contains(&refusal.status));
}

#[tokio::test]
async fn a_group_takes_its_users_no_further() {
    let site = site_with(loopback_providers()).await;
    let id = site.connect("ann", json!({"tenant": "ads"})).await;
    let mut browser = site.enter("ads", json!({})).await;
    let roles = ["Operator", "Member@acme", "Viewer"];
    site.expect(
        201,
        "root",
        "POST /groups",
        json!({"id": "wide", "tenant": "ads", "roles": roles}),
    )
    .await;
    site.admin()
        .set_member("wide", &format!("{id}#ada"), true)
        .await
        .unwrap();
    assert_eq!(site.roles_in(&mut browser, "ads").await, json!(["Viewer"]));
    for tenant in ["acme", "globex"] {
        assert_eq!(site.roles_in(&mut browser, tenant).await, json!([]));
    }

    // `ml` is acme's, and has a role in ads.
    let joining = json!({"groups": {"add": ["ml"]}});
    site.expect(422, "root", &format!("PATCH /users/{id}#ada"), joining)
        .await;
    let nesting = json!({"member_of": {"add": ["ml"]}});
    site.expect(200, "root", "PATCH /groups/wide", nesting)
        .await;
    assert_eq!(site.roles_in(&mut browser, "ads").await, json!(["Viewer"]));
    let members = site.expect(200, "ann", "GET /tenants/ads/members", Value::Null);
    let members = members.await.json()["items"].take();
    let is_ada = |it: &&Value| it["id"] == format!("{id}#ada");
    let member = members.as_array().unwrap().iter().find(is_ada).unwrap();
    let viewer = json!({"role": "Viewer", "tenant": "ads", "until": null});
    assert_eq!(member["indirect_roles"], json!([viewer]));
    assert_eq!(member["groups"], json!(["wide"]));
}

#[tokio::test]
async fn one_sign_in_stores_little() {
    let (site, id) = connected().await;
    let names = |count: usize| Vec::from_iter((0..count).map(|n| n.to_string()));
    let with_one = |name: &str, count| [vec![name.to_owned()], names(count)].concat();
    let stored = async || {
        let line = format!("GET /users/{id}#ada");
        site.expect(200, "root", &line, Value::Null)
            .await
            .text
            .len()
    };
    let claims = json!({"roles": with_one("Member", 1000), "groups": with_one("ml", 200)});
    let mut browser = site.enter("acme", claims).await;
    assert!(stored().await < 1000);
    assert_eq!(site.roles_in(&mut browser, "ads").await, json!(["Member"]));

    let mut browser = site
        .enter("acme", json!({"groups": with_one("ml", 199)}))
        .await;
    assert_eq!(
        site.roles_in(&mut browser, "ads").await,
        json!(["Viewer", "Editor"])
    );

    let long = json!({"groups": ["ml".to_owned(), "a".repeat(256)]});
    let mut browser = site.enter("acme", long).await;
    assert_eq!(site.roles_in(&mut browser, "ads").await, json!([]));

    for claims in [
        json!({"sid": "a".repeat(256)}),
        json!({"acr": "a".repeat(256)}),
        json!({"other": "a".repeat(32 << 10)}),
    ] {
        let mut browser = Browser::default();
        let page = site.enter_at(&mut browser, "/auth/login?tenant=acme", claims);
        assert_page(&page.await, 400, "You were not signed in");
    }
}

#[tokio::test]
async fn an_odd_subject_signs_nobody_in() {
    let (site, _) = connected().await;
    for subject in ["#web".to_owned(), "a\nb".to_owned(), "a".repeat(256)] {
        let mut browser = Browser::default();
        let page = site.enter_at(
            &mut browser,
            "/auth/login?tenant=acme",
            json!({"sub": subject}),
        );
        assert_page(&page.await, 400, "You were not signed in");
    }
}

#[tokio::test]
async fn what_it_answers_is_bounded_and_is_not_repeated() {
    let site = site_with(loopback_providers()).await;
    let (idp, elsewhere) = (&site.provider.idp, Idp::listening(&[]).await);
    for path in [OPENID, "/keys"] {
        for answer in [
            Answer::Endless,
            Answer::Text("MARKER".to_owned()),
            json!({"issuer": "MARKER", "keys": "MARKER"}).into(),
            Answer::Error(400, json!({"error": "marker"})),
            Answer::Redirect(format!("{}/MARKER", elsewhere.url)),
        ] {
            site.provider.publish(json!({}));
            idp.answer(path, answer);
            let refusal = site
                .expect(422, "ann", "POST /providers", site.settings(json!({})))
                .await;
            assert!(
                refusal.text.contains("`issuer`")
                    && !refusal.text.to_lowercase().contains("marker")
            );
        }
    }
    assert!(elsewhere.paths().is_empty());
}

#[tokio::test]
async fn one_that_never_answers_delays_nobody_else() {
    let (mut site, _) = connected().await;
    let silent = std::mem::replace(&mut site.provider, listening().await).idp;
    site.connect("gus", json!({"tenant": "globex"})).await;
    silent.answer(OPENID, Answer::Hang);
    silent.requests();
    let saving = site.settings(json!({"tenant": "ads", "issuer": silent.url}));
    let visit = async || {
        Browser::default()
            .get(&site.app, "/auth/login?tenant=acme")
            .await
    };
    let stuck = futures_util::future::join(
        futures_util::future::join_all((0..50).map(|_| visit())),
        site.api("ann", "POST /providers", saving),
    );
    let others = async {
        site.enter("globex", json!({})).await;
        site.expect(
            201,
            "ann",
            "POST /groups",
            json!({"name": "More", "tenant": "acme"}),
        )
        .await;
    };
    let mut stuck = Box::pin(stuck);
    tokio::select! {
        biased;
        _ = &mut stuck => panic!("the others had to wait"),
        () = others => {}
    }
    let (pages, refusal) = stuck.await;
    pages
        .iter()
        .for_each(|page| assert_page(page, 503, "is not available"));
    assert_eq!(refusal.status, 422);
    assert_eq!(
        silent.paths().len(),
        2,
        "one for all the visitors, and one for saving"
    );
}
