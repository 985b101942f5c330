//! What only the application itself does.

use std::time::Duration;

use authz_layer::admin::NewToken;
use authz_layer::directory::User;
use authz_layer::{Authz, Claims, ProviderGroups};
use authz_tests::{APPS, GATEWAY, LLM, Model, PLATFORM, add_user, edit_user};

use crate::api::*;

#[tokio::test]
async fn a_store_is_seeded_only_while_it_is_empty() {
    let world = World::new(LLM).await;
    world.ok("manager", "POST /users/user/archive").await;
    assert!(!world.admin.seed(&LLM.cases()).await.unwrap());
    world.refused(401, "user", "GET /me").await;
    assert!(
        !world
            .admin
            .create_first_admin(User::new("late"), "Admin")
            .await
            .unwrap()
    );

    let single = include_str!("../../../examples/ml-platform/cases-single-tenant.toml");
    let world = World::new(Model(PLATFORM.0, single)).await;
    let user = User::new("new").role("developer");
    add_user(&world.admin, user).await;
    assert_eq!(
        world.ok("new", "GET /me?tenant=any").await["primary_role"],
        "developer"
    );
}

#[tokio::test]
async fn the_first_admin_is_made_once() {
    let world = World::empty(LLM.builder(store().await)).await;
    let first = async |id, role| world.admin.create_first_admin(User::new(id), role).await;
    assert_eq!(first("ada", "Admn").await.unwrap_err().status(), 422);
    add_user(&world.admin, User::new("ada").role("User")).await;
    assert!(!world.holds("ada", "users:manage").await);
    assert!(first("ada", "Manager").await.unwrap());
    assert!(world.holds("ada", "users:manage").await);
    edit_user(&world.admin, "ada", |ada| ada.roles.clear()).await;
    assert!(!first("bob", "Manager").await.unwrap());
}

#[tokio::test]
async fn the_first_admin_comes_through_a_group_where_roles_must() {
    let world = World::empty(APPS.builder(store().await).app("modgud")).await;
    assert!(
        world
            .admin
            .create_first_admin(User::new("ada"), "System Admin")
            .await
            .unwrap()
    );
    let group = world.listed("ada", "GET /groups", "id").await.remove(0);
    world
        .refused(403, "ada", &format!("DELETE /groups/{group}"))
        .await;
    let deleted = world
        .admin
        .update_group(&group, None, |group| group.deleted = true);
    assert_eq!(deleted.await.unwrap_err().status(), 409);
    world
        .refused(
            422,
            "ada",
            r#"POST /users {"id": "bob", "roles": ["Viewer"]}"#,
        )
        .await;
}

fn listing(groups: &[&str]) -> Claims {
    let mut claims = Claims::default();
    claims.groups = ProviderGroups::Listed(groups.iter().map(|&name| name.into()).collect());
    claims
}

#[tokio::test]
async fn provider_groups_follow_the_newest_statement() {
    let world = World::new(GATEWAY).await;
    let sync = async |claims: &Claims, second| {
        let stated = world.test.now() + Duration::from_secs(second);
        world
            .admin
            .sync_groups("new", claims, stated)
            .await
            .unwrap()
    };
    let (engineer, nobody) = (listing(&["okta-engineering"]), listing(&[]));
    assert!(sync(&engineer, 1).await);
    let token = world
        .admin
        .mint_token("new", NewToken::new("ci", ["full"]))
        .await
        .unwrap();
    let develops = async || world.holds(token.expose_secret(), "Plugins:Create").await;
    assert!(develops().await);

    assert!(
        !sync(&Claims::default(), 2).await,
        "it says nothing of groups"
    );
    assert!(sync(&nobody, 3).await);
    let (change, user) = (
        world.last_change().await,
        world.admin.user("new").await.unwrap(),
    );
    assert!(!sync(&nobody, 5).await);
    assert_eq!(world.last_change().await, change);
    assert_eq!(world.admin.user("new").await.unwrap().version, user.version);
    for second in [1, 4, 5] {
        assert!(
            !sync(&engineer, second).await && !develops().await,
            "{second}"
        );
    }

    let (mut limited, mut withheld, mut foreign) =
        (engineer.clone(), nobody.clone(), nobody.clone());
    limited.limits.roles = Some(vec!["Viewer".into()]);
    withheld.groups = ProviderGroups::Withheld;
    foreign.tenant = Some("search".into());
    for (second, claims, holds) in [
        (6, &limited, false),
        (7, &engineer, true),
        (8, &foreign, true),
        (9, &withheld, false),
        (10, &engineer, true),
        (10, &nobody, false),
    ] {
        sync(claims, second).await;
        assert_eq!(develops().await, holds, "{second}");
    }
}

#[tokio::test]
async fn ids_that_no_database_could_index_still_work() {
    let world = World::new(GATEWAY).await;
    let ids = ["x".repeat(5000), "x".repeat(5001), "a\0b".to_owned()];
    for id in &ids {
        world
            .admin
            .sync_groups(id, &listing(&[id]), world.test.now())
            .await
            .unwrap();
    }
    for id in &ids {
        assert_eq!(
            world.admin.user(id).await.unwrap().record.idp_groups,
            Some(vec![id.clone()])
        );
    }
}

#[tokio::test]
async fn administration_without_a_store_is_a_wiring_mistake() {
    let replaced = LLM.builder(store().await).directory(store().await);
    for builder in [Authz::builder(LLM.policy()), replaced] {
        let refusal = builder
            .build()
            .await
            .unwrap()
            .admin()
            .user("ada")
            .await
            .unwrap_err();
        assert_eq!(refusal.status(), 500);
        assert!(refusal.to_string().contains("call `store`"));
    }
}
