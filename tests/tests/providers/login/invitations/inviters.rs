//! An invitation gives no more than its maker could, and ends with their credential.

use authz_tests::{add_user, edit_user};

use super::*;

#[tokio::test]
async fn nobody_invites_to_more_than_they_could_give() {
    let (site, mut mia) = company().await;
    let mia = site.caller(&mut mia).await.admin();
    for (new, status) in [
        (to_acme().role("Admin"), 403),
        (to_acme().tenant("globex"), 403),
        (to_acme().role("Nobody"), 422),
        (to_acme().expires(site.test.now()), 422),
        (
            NewInvitation::new("https://other.example.com").tenant("acme"),
            422,
        ),
    ] {
        assert_eq!(
            mia.invite(new.clone()).await.unwrap_err().status(),
            status,
            "{new:?}"
        );
    }
    assert_eq!(
        mia.invite_first_admin(ISSUER, "Admin")
            .await
            .unwrap_err()
            .status(),
        403
    );

    let foreign = site
        .admin()
        .invite(to_acme().tenant("globex"))
        .await
        .unwrap();
    assert!(
        mia.invitations(None, &Default::default())
            .await
            .unwrap()
            .items
            .is_empty()
    );
    assert_eq!(
        mia.revoke_invitation(&foreign.invitation().id)
            .await
            .unwrap_err()
            .status(),
        404
    );
}

#[tokio::test]
async fn it_gives_nothing_once_the_inviter_could_not() {
    let edits: [&[fn(&mut User)]; 2] = [
        &[|user| user.roles.clear()],
        &[|user| user.archived = true, |user| user.archived = false],
    ];
    for edits in edits {
        let (site, mut mia) = company().await;
        let link = invite(&site.caller(&mut mia).await.admin(), to_acme()).await;
        for edit in edits {
            edit_user(&site.admin(), &id("mia"), edit).await;
        }
        assert_page(
            &accept(&site, &link, "ada").await,
            403,
            "cannot be accepted",
        );
        assert!(site.stored("ada").await.is_none());
    }
}

#[tokio::test]
async fn one_that_is_made_over_http_with_a_token_ends_with_that_token() {
    let (site, _) = company().await;
    let token = site
        .admin()
        .mint_token(&id("mia"), NewToken::new("ci", ["full"]))
        .await
        .unwrap();
    let send = |line: &str| call(&site.app, line).bearer(token.expose_secret());
    let tried =
        send("POST /admin/invitations?dry_run=true").json(json!({ "issuer": ISSUER }).to_string());
    let tried = tried.send().await;
    assert!(tried.status == 201 && tried.json().get("secret").is_none());
    let mut made = Vec::new();
    for _ in 0..3 {
        let reply = send("POST /admin/invitations")
            .json(json!({ "issuer": ISSUER }).to_string())
            .send()
            .await;
        assert_eq!(reply.status, 201, "{}", reply.text);
        made.push(reply.json());
    }
    assert_eq!(
        send(&format!(
            "DELETE /admin/invitations/{}",
            made[2]["id"].as_str().unwrap()
        ))
        .status()
        .await,
        204
    );
    let listed = send("GET /admin/invitations").send().await.json();
    assert_eq!(
        (
            listed["items"].as_array().unwrap().len(),
            &listed["items"][0]["tenant"]
        ),
        (2, &json!("acme"))
    );

    let (mut api, routes) = (OpenApi::default(), manage::invitations::<()>());
    manage::document(&routes, site.test.authz(), &mut api).unwrap();
    let described = &json!(api)["components"]["schemas"]["AuthzInvitation"]["properties"];
    assert!(
        made[0]
            .as_object()
            .unwrap()
            .keys()
            .all(|field| described.get(field).is_some())
    );
    assert_eq!(api.paths.paths.len(), 2);

    let link = |n: usize| link(made[n]["secret"].as_str().unwrap());
    assert_eq!(accept(&site, &link(0), "ada").await.status, 303);
    site.admin().revoke_token(&token.info().id).await.unwrap();
    assert_eq!(accept(&site, &link(1), "eve").await.status, 403);
}

#[tokio::test]
async fn one_that_a_token_made_ends_when_the_token_expires() {
    let (site, _) = company().await;
    let mut new = NewToken::new("ci", ["full"]);
    new.expires = Some(site.test.now() + std::time::Duration::from_secs(60));
    let token = site.admin().mint_token(&id("mia"), new).await.unwrap();
    let request = call(&site.app, "POST /admin/invitations").bearer(token.expose_secret());
    let made = request.json(json!({ "issuer": ISSUER }).to_string()).send();
    let link = link(made.await.json()["secret"].as_str().unwrap());
    site.advance(60);
    assert_eq!(accept(&site, &link, "ada").await.status, 403);
    assert!(site.stored("ada").await.is_none());
}

#[tokio::test]
async fn a_scoped_jwt_makes_none_since_nothing_would_end_it() {
    let site = Site::with(|issuer| issuer.scoped_client("cli"), |login| login).await;
    let mia = User::new(id("mia")).role("Manager");
    add_user(&site.admin(), mia).await;
    let claims = json!({ "aud": "api", "sub": "mia", "client_id": "cli", "scope": "full" });
    let token = site
        .provider
        .key
        .sign(&site.provider.claims(site.now(), claims));
    let request = call(&site.app, "POST /admin/invitations").bearer(&token);
    let reply = request
        .json(json!({ "issuer": ISSUER }).to_string())
        .send()
        .await;
    assert_eq!(reply.json()["reason"], "session_or_token_required");
}

#[tokio::test]
async fn one_that_a_service_account_made_gives_its_minter_nothing() {
    let (site, mut mia) = company().await;
    let mut bot = User::new("bot").home("acme").role("User");
    (bot.service_account, bot.grants) = (true, vec!["users:manage".into()]);
    add_user(&site.admin(), bot).await;
    let as_mia = site.caller(&mut mia).await.admin();
    let token = as_mia
        .mint_token("bot", NewToken::new("ci", ["full"]))
        .await
        .unwrap();
    let promote = |it: &mut User| it.roles.push("Manager".into());
    edit_user(&site.admin(), "bot", promote).await;
    let demote = |it: &mut User| it.roles.clear();
    edit_user(&site.admin(), &id("mia"), demote).await;

    let request = call(&site.app, "POST /admin/invitations").bearer(token.expose_secret());
    let made = request
        .json(json!({ "issuer": ISSUER, "roles": ["User"] }).to_string())
        .send();
    let link = link(made.await.json()["secret"].as_str().unwrap());
    assert_eq!(accept(&site, &link, "mia").await.status, 403);
    assert!(site.stored("mia").await.unwrap().roles.is_empty());
    assert_eq!(accept(&site, &link, "ada").await.status, 303);
}

#[tokio::test]
async fn one_that_a_service_account_made_does_not_let_in_a_minter_who_has_no_record() {
    let (site, _) = company().await;
    let mut bot = User::new("bot").home("acme").role("User");
    bot.service_account = true;
    add_user(&site.admin(), bot).await;
    let sam = site.test.user(id("sam")).tenant("acme").role("Manager");
    let mint = call(&site.app, "POST /admin/users/bot/tokens")
        .header("authorization", sam.authorization());
    let minted = mint
        .json(json!({ "name": "ci", "scopes": ["full"] }).to_string())
        .send()
        .await;
    assert_eq!(minted.status, 201, "{}", minted.text);
    let promote = |it: &mut User| it.roles.push("Manager".into());
    edit_user(&site.admin(), "bot", promote).await;

    let request =
        call(&site.app, "POST /admin/invitations").bearer(minted.json()["token"].as_str().unwrap());
    let made = request
        .json(json!({ "issuer": ISSUER, "roles": ["User"] }).to_string())
        .send();
    let link = link(made.await.json()["secret"].as_str().unwrap());
    assert_eq!(accept(&site, &link, "sam").await.status, 403);
    assert!(site.stored("sam").await.is_none());
    assert_eq!(accept(&site, &link, "ada").await.status, 303);
}
