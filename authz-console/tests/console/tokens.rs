//! Limited tokens: the form, the lists, and renewal.

use authz_layer::admin::{NewToken, TokenInfo};

use crate::app::World;

const OWN: &str = "account?tab=credentials";

async fn tokens(world: &World, user: &str) -> Vec<TokenInfo> {
    let page = world.admin.tokens(user, &Default::default()).await;
    page.unwrap().items
}

#[tokio::test]
async fn the_form_sets_each_limit_and_the_list_shows_it() {
    let world = World::new().await;
    let ada = world.browser("ada").await;
    let form = || async {
        (ada.open(OWN).await.form("Create the token"))
            .set("name", "Deploy")
            .add("scope", "full")
    };
    for (field, value, message) in [
        ("limit_to", "folder/*-x", "not last"),
        ("limit_to", "folders/a", "folder"),
        ("tenant", "globex", "nknown tenant"),
        ("renewable", "yes", "needs an end"),
    ] {
        form()
            .await
            .set(field, value)
            .submit()
            .await
            .says(422, message);
    }
    assert!(tokens(&world, "ada").await.is_empty());

    let limited = (form().await.set("tenant", "acme-labs"))
        .set("limit_to", "folder/notes, folder/ci-*")
        .set("expires", "2099-01-01")
        .set("renewable", "yes");
    limited.submit().await.says(200, "Copy it now");
    let [token] = &tokens(&world, "ada").await[..] else {
        panic!("one token was made")
    };
    assert_eq!(token.tenant, Some("acme-labs".into()));
    assert_eq!(token.limit_to["folder"], ["notes", "ci-*"]);
    let list = ada.open(OWN).await;
    for text in [
        "Only in acme-labs",
        "Of folder, only notes ci-*",
        "Can renew itself",
    ] {
        list.says(200, text);
    }
    assert!(!list.text().contains("Resources that it may use"));
}

#[tokio::test]
async fn a_consent_list_that_limits_nothing_is_not_shown_as_a_limit() {
    let world = World::new().await;
    let mut new = NewToken::new("Old", ["full"]);
    new.consent = vec!["folder/notes".parse().unwrap()];
    world.admin.mint_token("ada", new).await.unwrap();
    let list = world.browser("ada").await.open(OWN).await;
    assert!(!list.says(200, "Old").text().contains("notes"));
}

#[tokio::test]
async fn a_token_is_renewed_with_an_overlap() {
    let world = World::new().await;
    let old = world
        .admin
        .mint_token("ada", NewToken::new("Deploy", ["full"]));
    let old = old.await.unwrap().info().id.clone();
    let ada = world.browser("ada").await;
    let form = (ada
        .open(OWN)
        .await
        .form("Renew the token")
        .set("token", &old))
    .set("expires", "2099-01-01")
    .set("overlap", "3600");
    let question = form.submit().await;
    question
        .says(200, "Replace the token Deploy?")
        .says(200, "In an hour");
    assert_eq!(tokens(&world, "ada").await.len(), 1);
    question
        .form("Replace the token")
        .submit()
        .await
        .says(200, "Copy it now");
    let [old, new] = &tokens(&world, "ada").await[..] else {
        panic!("there are two tokens")
    };
    assert!(!old.revoked && old.replaced_by.as_ref() == Some(&new.id));
    assert_eq!(new.expires, Some("2099-01-01T00:00:00Z".parse().unwrap()));
    ada.open(OWN).await.says(200, "Replaced");
}

#[tokio::test]
async fn a_tenant_s_administrator_has_a_page_of_the_tokens_that_are_bound_there() {
    let world = World::new().await;
    for (name, tenant) in [("Guest key", "acme"), ("Home key", "globex")] {
        let mut new = NewToken::new(name, ["full"]);
        new.tenant = Some(tenant.into());
        world.admin.mint_token("visitor", new).await.unwrap();
    }
    let read = world.browser("rita").await.open("tokens").await;
    assert!(!read.says(200, "Guest key").text().contains("Revoke"));
    assert_eq!(
        world
            .browser("acme-guest")
            .await
            .open("tokens")
            .await
            .status,
        403
    );
    assert_eq!(
        world
            .browser("gil")
            .await
            .open("tokens?in=acme")
            .await
            .status,
        404
    );

    let ada = world.browser("ada").await;
    let page = ada.open("tokens").await;
    assert!(!page.says(200, "visitor").text().contains("Home key"));
    page.form("Revoke")
        .confirm()
        .await
        .says(200, "No token is bound");
    let revoked = tokens(&world, "visitor")
        .await
        .into_iter()
        .map(|it| it.revoked);
    assert_eq!(Vec::from_iter(revoked), [true, false]);
}
