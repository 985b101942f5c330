//! A connection's forms, sent twice.

use std::time::Duration;

use crate::app::World;

#[tokio::test]
async fn a_repeated_rotation_ends_no_token_and_shows_the_same() {
    let world = World::new().await;
    let rotate = async || {
        let admin = world.admin.clone().once("the form's key");
        let overlap = Duration::from_secs(3600);
        admin.rotate_connection(&world.acme.id, overlap).await
    };
    let minted = rotate().await.unwrap();
    assert_eq!(rotate().await.unwrap_err().reason(), Some("already_done"));
    for token in [&world.acme.token, minted.expose_secret()] {
        world.authz.provisioner(token).await.unwrap();
    }
    let receipt = world
        .admin
        .receipt("the form's key")
        .await
        .unwrap()
        .unwrap();
    assert_eq!(receipt.expose_secret(), Some(minted.expose_secret()));
    let stored = world.dump().await;
    assert!(!stored.contains(minted.expose_secret()) && !stored.contains("the form's key"));
}

#[tokio::test]
async fn a_key_does_not_stop_its_own_sweep() {
    let world = World::new().await;
    let (admin, id) = (world.admin.clone().once("k"), &world.acme.id);
    admin.set_connection_roles(id, Vec::new()).await.unwrap();
    assert!(!admin.connection(id).await.unwrap().unfinished);
    let admin = admin.once("another");
    admin.delete_connection(id).await.unwrap();
    assert_eq!(admin.connection(id).await.unwrap_err().status(), 404);
}
