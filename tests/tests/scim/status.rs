//! What administrators are told of a connection, and of what it has pushed.

use std::time::Duration;

use authz_layer::admin::provisioning::NewConnection;
use authz_layer::admin::{AuditFilter, EntityId, Idle, Paging};
use authz_layer::directory::Tenant;
use serde_json::json;

use crate::app::World;
use crate::client::{Provider, assert_says, replace};
use crate::issuers::{ACME, at_acme};

#[tokio::test]
async fn a_connection_says_that_its_tenant_was_moved() {
    let world = World::new().await;
    let mut branch = Tenant::new("branch");
    branch.parent = Some("acme".into());
    world.admin.create_tenant(branch).await.unwrap();
    let provider = Provider::connect(&world, NewConnection::new("b", ACME).tenant("branch")).await;
    for (parent, is_out) in [("globex", true), ("acme", false)] {
        let moved = |it: &mut Tenant| it.parent = Some(parent.into());
        world
            .admin
            .update_tenant("branch", None, moved)
            .await
            .unwrap();
        assert_eq!(
            world
                .admin
                .connection(&provider.id)
                .await
                .unwrap()
                .out_of_reach,
            is_out
        );
    }
}

#[tokio::test]
async fn a_replaced_token_is_refused_and_noted_once() {
    let world = World::new().await;
    let (admin, id) = (&world.admin, &world.acme.id);
    admin
        .rotate_connection(id, Duration::from_secs(600))
        .await
        .unwrap();
    world.acme.get("/Users").await;
    let status = admin.connection(id).await.unwrap();
    assert!(status.last_error.is_none() && status.rotated < status.previous_token_expires);

    admin.rotate_connection(id, Duration::ZERO).await.unwrap();
    assert_eq!(world.acme.send("GET /Users", json!({})).await.status, 401);
    let error = admin.connection(id).await.unwrap().last_error.unwrap();
    assert_says(&error.message, &["replaced"]);
    assert_eq!(world.acme.send("GET /Users", json!({})).await.status, 401);
    assert_eq!(admin.connection(id).await.unwrap().last_error, Some(error));
    assert_eq!(
        admin.connection(&world.globex.id).await.unwrap().last_error,
        None
    );
}

#[tokio::test]
async fn an_error_names_the_request_and_only_the_connections_own_user() {
    let world = World::new().await;
    let path = format!("/Users/{}", world.acme.user("ann").await);
    for (provider, user) in [
        (&world.acme, json!(at_acme("ann"))),
        (&world.globex, json!(null)),
    ] {
        assert!(
            provider
                .try_patch(&path, replace("active", "perhaps"))
                .await
                .status
                >= 400
        );
        let error = &world.status(provider).await["last_error"];
        assert_eq!(
            (&error["request"], &error["user"]),
            (&json!("PATCH /Users"), &user)
        );
    }
}

#[tokio::test]
async fn a_pushed_group_is_in_its_members_history_and_ties() {
    let world = World::new().await;
    let group = world
        .acme
        .group("Vault", &[&world.acme.user("ann").await])
        .await;
    world.give_group(&group, "keeper").await;
    let (admin, paging, mut filter) = (&world.admin, Paging::default(), AuditFilter::default());
    filter.subject = Some(at_acme("ann"));
    assert_eq!(
        admin
            .find_audit_entries(&filter, &paging)
            .await
            .unwrap()
            .items[0]
            .target,
        group
    );
    assert!(admin.all_members(&group, &paging).await.unwrap().items[0].by_provider);

    let holders = [
        EntityId::User(at_acme("ann").into()),
        EntityId::Group(group.into()),
    ];
    let ties = admin.ties(&holders).await.unwrap();
    for holder in holders {
        let keeper = ties[&holder].iter().find(|it| it.to.as_str() == "keeper");
        assert_eq!(keeper.unwrap().idle, Some(Idle::NotListed));
    }
}
