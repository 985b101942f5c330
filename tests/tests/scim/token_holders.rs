//! An administrator who has seen a connection's token gains nothing by acting as the provider.

use authz_layer::directory::{Binding, CustomRole, Group, User};
use authz_tests::{Reply, add_user, call, edit_user};
use serde_json::json;

use crate::app::World;
use crate::client::{Provider, assert_error, person, replace, values};
use crate::issuers::{ACME, at_acme};

fn holder(world: &World, issued: &Reply) -> Provider {
    assert_eq!(issued.status, 201, "{}", issued.text);
    let field = |name: &str| issued.json()[name].as_str().unwrap().to_owned();
    Provider {
        app: world.app.clone(),
        token: field("token"),
        id: field("id"),
    }
}

async fn connect(world: &World, who: &str, roles: &[&str]) -> Reply {
    let body = json!({"name": "idp", "issuer": ACME, "tenant": "acme", "roles": roles});
    world.send_as(who, "POST /connections", body).await
}

async fn rotate(world: &World, who: &str, connection: &Provider) -> Reply {
    let line = format!("POST /connections/{}/rotate", connection.id);
    world.send_as(who, &line, json!({})).await
}

/// A group whose members administer Acme.
async fn administrators(world: &World) -> String {
    let mut group = Group::new("administrators");
    (group.tenant, group.roles) = (Some("acme".into()), vec!["admin".into()]);
    world.admin.create_group(group).await.unwrap();
    "administrators".to_owned()
}

#[tokio::test]
async fn it_takes_over_nobody_who_outranks_its_maker() {
    let world = World::new().await;
    let provider = holder(&world, &connect(&world, "acme-admin", &[]).await);
    let mut vault = CustomRole::new("vault");
    (vault.tenant, vault.grants) = (Some("acme".into()), vec!["vault:open".into()]);
    world.admin.create_role(vault).await.unwrap();
    let spare = format!("/Users/{}", provider.user("spare").await);
    let superiors = [
        ("keeper", Binding::new("keeper")),
        ("owner", Binding::new("owner")),
        ("operator", Binding::new("root")),
        ("custom", Binding::new("vault")),
        ("abroad", Binding::new("reader").at("globex")),
    ];
    for (subject, role) in &superiors {
        let id = world
            .signed_in(subject, |it| it.roles.push(role.clone()))
            .await;
        let before = world.user(&id).await;
        let leaver = json!({"userName": subject, "externalId": subject, "active": false});
        for reply in [
            provider.send("POST /Users", leaver).await,
            (provider.try_patch(&spare, replace("externalId", *subject))).await,
        ] {
            assert_error(&reply, 409, "");
            assert!(reply.text.contains("outranks"), "{}", reply.text);
        }
        assert_eq!(world.user(&id).await, before);
    }
    world
        .signed_in("peer", |it| it.roles.push("admin".into()))
        .await;
    provider.user("peer").await;

    let provider = holder(&world, &rotate(&world, "root", &provider).await);
    for (subject, _) in superiors {
        provider
            .set_active(&provider.user(subject).await, false)
            .await;
        assert!(world.user(&at_acme(subject)).await.archived);
    }
}

#[tokio::test]
async fn it_revives_no_grant_that_its_maker_lacks() {
    let world = World::new().await;
    let (id, ada) = (world.acme.user("ada").await, at_acme("ada"));
    let grant = |it: &mut User| it.grants.push("vault:open".into());
    edit_user(&world.admin, &ada, grant).await;
    world.acme.set_active(&id, false).await;
    world.admin.delete_connection(&world.acme.id).await.unwrap();
    let provider = holder(&world, &connect(&world, "acme-admin", &[]).await);
    assert_error(&provider.send("POST /Users", person("ada")).await, 409, "");
    assert!(world.user(&ada).await.archived);
}

#[tokio::test]
async fn nobody_rotates_the_token_of_a_user_who_outranks_them() {
    let world = World::new().await;
    let provider = holder(&world, &connect(&world, "acme-admin", &[]).await);
    let id = provider.user("ada").await;
    let provider = holder(&world, &rotate(&world, "acme-admin", &provider).await);
    let promote = |it: &mut User| it.roles.push("owner".into());
    let ada = at_acme("ada");
    edit_user(&world.admin, &ada, promote).await;
    let refused = rotate(&world, "acme-admin", &provider).await;
    assert_eq!(
        (refused.status, refused.refusal().reason()),
        (403, Some("outranked"))
    );

    // Whoever was promoted after they were pushed is still deactivated when they leave.
    provider.set_active(&id, false).await;
    assert!(world.user(&ada).await.archived);

    // Nobody assigns `owner`, but another holder may replace the token.
    let partner = User::new("partner")
        .home("acme")
        .role("admin")
        .role("owner");
    add_user(&world.admin, partner).await;
    assert_eq!(rotate(&world, "partner", &provider).await.status, 201);
}

#[tokio::test]
async fn making_one_needs_the_parts_whose_work_it_does() {
    let world = World::new().await;
    for (grants, status) in [
        (&["sync:manage"][..], 403),
        (&["sync:manage", "people:manage"], 403),
        (&["sync:manage", "teams:manage"], 403),
        (&["sync:manage", "people:manage", "teams:manage"], 201),
    ] {
        let mut user = User::new(grants.join("+")).home("acme");
        user.grants.extend(grants.iter().map(|&it| it.to_owned()));
        add_user(&world.admin, user).await;
        let reply = connect(&world, &grants.join("+"), &[]).await;
        assert_eq!(reply.status, status, "{grants:?}");
    }
}

#[tokio::test]
async fn an_administrator_by_a_group_cannot_push_a_role_to_themselves() {
    for way in ["making", "rotating", "listing"] {
        let world = World::new().await;
        let group = administrators(&world).await;
        let eve = world
            .signed_in("eve", |it| it.groups.push((*group).into()))
            .await;
        let list = async |who: &str| {
            let line = format!("PATCH /connections/{}", world.acme.id);
            let reply = world.send_as(who, &line, json!({"roles": ["admin"]})).await;
            assert_eq!(reply.status, 200, "{}", reply.text);
        };
        let mut provider = match way {
            "making" => holder(&world, &connect(&world, &eve, &["admin"]).await),
            _ => world.acme.clone(),
        };
        let (id, bob) = (provider.user("eve").await, provider.user("bob").await);
        let pushed = provider.group("Pushed", &[&bob]).await;
        world.give_group(&pushed, "admin").await;
        match way {
            "listing" => list(&eve).await,
            "rotating" => {
                list("root").await;
                provider = holder(&world, &rotate(&world, &eve, &provider).await);
            }
            _ => {}
        }
        world.admin.set_member(&group, &eve, false).await.unwrap();

        let join = json!([{"op": "add", "path": "members", "value": values(&[&id])}]);
        provider.patch(&format!("/Groups/{pushed}"), join).await;
        assert!(world.permissions(&eve).await.is_empty(), "{way}");
        let give = replace("roles", values(&["admin"]));
        provider.patch(&format!("/Users/{id}"), give).await;
        assert!(world.permissions(&eve).await.is_empty(), "{way}");
        // What they pushed does not wake when the token passes to somebody else.
        let provider = holder(&world, &rotate(&world, "root", &provider).await);
        provider
            .patch(&format!("/Users/{id}"), replace("displayName", "Eve"))
            .await;
        assert!(world.permissions(&eve).await.is_empty(), "{way}");
        assert!(
            !world.permissions(&at_acme("bob")).await.is_empty(),
            "{way}"
        );
    }
}

#[tokio::test]
async fn an_administrator_by_a_group_gives_no_role_to_a_pushed_group_of_their_own() {
    let world = World::new().await;
    let (id, eve) = (world.acme.user("eve").await, at_acme("eve"));
    let group = administrators(&world).await;
    world.admin.set_member(&group, &eve, true).await.unwrap();
    for (name, members, reason) in [
        ("Hers", &[&*id][..], Some("own_binding")),
        ("Others", &[], None),
    ] {
        let line = format!("PATCH /groups/{}", world.acme.group(name, members).await);
        let give = json!({"roles": {"add": ["writer"]}});
        let reply = world.send_as(&eve, &line, give).await;
        let refusal = (reply.status != 200).then(|| reply.refusal().reason().unwrap());
        assert_eq!(refusal, reason);
    }
}

#[tokio::test]
async fn it_goes_on_giving_what_it_gave_whoever_rotates_it() {
    let world = World::new().await;
    let provider = holder(&world, &connect(&world, "acme-admin", &["admin"]).await);
    let (id, ada) = (provider.user("ada").await, at_acme("ada"));
    world
        .give_group(&provider.group("Admins", &[&id]).await, "admin")
        .await;
    let before = world.permissions(&ada).await;
    let provider = holder(&world, &rotate(&world, &ada, &provider).await);
    provider
        .patch(&format!("/Users/{id}"), replace("displayName", "Ada"))
        .await;
    assert_eq!(world.permissions(&ada).await, before);
}

async fn list(world: &World, who: &str, connection: &Provider, role: &str) -> Reply {
    let line = format!("PATCH /connections/{}", connection.id);
    world.send_as(who, &line, json!({"roles": [role]})).await
}

async fn rotate_with_overlap(world: &World, who: &str, connection: &Provider) -> Provider {
    let line = format!("POST /connections/{}/rotate", connection.id);
    let overlap = json!({"overlap_seconds": 3600});
    holder(world, &world.send_as(who, &line, overlap).await)
}

#[tokio::test]
async fn a_role_that_another_lists_later_is_not_theirs_to_take() {
    let world = World::new().await;
    let group = administrators(&world).await;
    let eve = world
        .signed_in("eve", |it| it.groups.push((*group).into()))
        .await;
    let provider = holder(&world, &connect(&world, &eve, &[]).await);
    assert_eq!(list(&world, "root", &provider, "writer").await.status, 200);
    world.admin.set_member(&group, &eve, false).await.unwrap();
    for (subject, expected) in [("eve", &[][..]), ("bob", &["docs:write"])] {
        let path = format!("/Users/{}", provider.user(subject).await);
        (provider.patch(&path, replace("roles", values(&["writer"])))).await;
        assert_eq!(world.permissions(&at_acme(subject)).await, expected);
    }
}

#[tokio::test]
async fn a_token_that_overlaps_gains_nothing_by_its_successors_rank() {
    let world = World::new().await;
    let old = holder(&world, &connect(&world, "acme-admin", &[]).await);
    let keeper = (world.signed_in("kim", |it| it.roles.push("keeper".into()))).await;
    let is_refused =
        |reply: Reply| (reply.status, reply.refusal().reason()) == (409, Some("outranked"));
    assert!(is_refused(list(&world, "root", &old, "keeper").await));

    let new = rotate_with_overlap(&world, "root", &old).await;
    assert!(is_refused(list(&world, "root", &new, "keeper").await));
    for provider in [&old, &new] {
        assert_error(&provider.send("POST /Users", person("kim")).await, 409, "");
    }
    assert!(world.user(&keeper).await.idp_provisioned.is_none());

    let last = holder(&world, &rotate(&world, "root", &new).await);
    assert_eq!(list(&world, "root", &last, "keeper").await.status, 200);
    last.user("kim").await;
}

#[tokio::test]
async fn no_role_is_listed_for_a_token_whose_holder_has_left() {
    let world = World::new().await;
    let provider = holder(&world, &connect(&world, "acme-admin", &["reader"]).await);
    let archived = world.admin.update_user("acme-admin", None, User::archive);
    archived.await.unwrap();
    assert_eq!(list(&world, "root", &provider, "writer").await.status, 409);
    let line = format!("PATCH /connections/{}", provider.id);
    let emptied = world.send_as("root", &line, json!({"roles": []})).await;
    assert_eq!(emptied.status, 200);
}

#[tokio::test]
async fn one_of_its_users_may_have_both_tokens() {
    let world = World::new().await;
    let (_, ada) = (world.acme.user("ada").await, at_acme("ada"));
    let promote = |it: &mut User| it.roles.push("admin".into());
    edit_user(&world.admin, &ada, promote).await;
    for _ in 0..2 {
        rotate_with_overlap(&world, &ada, &world.acme).await;
    }
    assert_eq!(list(&world, "root", &world.acme, "admin").await.status, 200);
}

#[tokio::test]
async fn a_token_that_a_service_account_got_is_its_minter_s() {
    let world = World::new().await;
    let mut bot = User::new("bot").home("acme").role("admin");
    bot.service_account = true;
    add_user(&world.admin, bot).await;
    let new = json!({"name": "ci", "scopes": ["full"]});
    let eve = world
        .signed_in("eve", |it| it.roles.push("admin".into()))
        .await;
    let minted = world
        .send_as(&eve, "POST /users/bot/tokens", new)
        .await
        .json();
    let demote = |it: &mut User| it.roles.clear();
    edit_user(&world.admin, &eve, demote).await;
    let body = json!({"name": "idp", "issuer": ACME, "tenant": "acme", "roles": ["admin"]});
    let make = call(&world.app, "POST /connections").bearer(minted["token"].as_str().unwrap());
    let provider = holder(&world, &make.json(body.to_string()).send().await);
    let path = format!("/Users/{}", provider.user("eve").await);
    provider
        .patch(&path, replace("roles", values(&["admin"])))
        .await;
    assert!(world.permissions(&eve).await.is_empty());
    assert_eq!(list(&world, "root", &provider, "reader").await.status, 409);
}
