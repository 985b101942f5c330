//! Previews of what reaches a connection's users.

use authz_layer::admin::provisioning::NewConnection;
use authz_layer::admin::{Admin, Held, Preview};
use authz_layer::directory::Tenant;

use crate::app::World;
use crate::client::Provider;
use crate::issuers::{ACME, at_acme};

fn only(preview: Preview) -> (String, Vec<String>, Held) {
    let [effect] = &preview.effects[..] else {
        panic!("{preview:?}")
    };
    let ([user], [it]) = (&effect.users[..], &effect.differences[..]) else {
        panic!("{effect:?}")
    };
    (user.to_string(), it.permissions.clone(), it.after)
}

#[tokio::test]
async fn a_connections_roles_and_deletion_are_previewed() {
    let world = World::new().await;
    let (ann, id) = (world.acme.user("ann").await, &world.acme.id);
    world.acme.user("bob").await;
    let group = world.acme.group("Writers", &[&ann]).await;
    world.give_group(&group, "writer").await;
    let expected = |held| (at_acme("ann"), vec!["docs:write".to_owned()], held);

    let stored = world.dump().await;
    let unlist = async |admin: Admin| admin.set_connection_roles(id, Vec::new()).await;
    let delete = async |admin: Admin| admin.delete_connection(id).await;
    assert_eq!(
        only(world.admin.preview(unlist).await.unwrap()),
        expected(Held::No)
    );
    assert_eq!(
        only(world.admin.preview(delete).await.unwrap()),
        expected(Held::No)
    );
    assert_eq!(world.dump().await, stored);

    unlist(world.admin.clone()).await.unwrap();
    let list = async |dry: Admin| dry.set_connection_roles(id, vec!["writer".into()]).await;
    assert_eq!(
        only(world.admin.preview(list).await.unwrap()),
        expected(Held::Always)
    );
}

#[tokio::test]
async fn a_move_says_which_connections_it_stops() {
    let world = World::new().await;
    let mut branch = Tenant::new("branch");
    branch.parent = Some("acme".into());
    world.admin.create_tenant(branch).await.unwrap();
    let provider = Provider::connect(&world, NewConnection::new("b", ACME).tenant("branch")).await;
    let leave = async |admin: Admin| {
        admin
            .update_tenant("branch", None, |it| it.parent = None)
            .await
    };
    let stopped = world
        .admin
        .preview(leave)
        .await
        .unwrap()
        .stopped_connections;
    assert_eq!(
        Vec::from_iter(stopped.iter().map(|it| &it.id)),
        [&provider.id]
    );
}
