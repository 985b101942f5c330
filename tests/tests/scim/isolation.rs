//! What a connection cannot reach, and cannot confer.

use authz_layer::admin::provisioning::NewConnection;
use authz_layer::admin::{NewToken, Paging};
use authz_layer::directory::{
    AclEntry, Binding, Effect, Group, Principal, Resource, Resources, SignInFacts, Tenant, User,
};
use authz_layer::routing::{Router, get};
use authz_layer::{Authz, BoxError, Policy, ResourceId, ResourceLoader, Timestamp, require};
use authz_tests::{add_user, call, edit_user};
use axum::extract::Path;
use serde_json::json;

use crate::app::{Replica, World};
use crate::client::{Provider, assert_error, person, replace, values};
use crate::issuers::{ACME, SHARED, at_acme, issuer, jwt};

#[tokio::test]
async fn two_connections_cannot_see_change_or_detect_each_others_records() {
    let world = World::new().await;
    let user = world.acme.user("ada").await;
    let group = world.acme.group("Staff", &[&user]).await;
    let before = (
        world.acme.get("/Users").await,
        world.acme.get("/Groups").await,
    );
    let globex = &world.globex;

    assert_eq!(
        globex.send("POST /.search", json!({})).await.json()["totalResults"],
        0
    );
    for filter in [
        r#"userName eq "ada@example.com""#,
        r#"externalId eq "ada""#,
        &format!(r#"id eq "{user}""#),
        "userName pr",
    ] {
        assert!(globex.find("Users", filter).await.is_empty());
    }
    let body =
        json!({"userName": "x", "displayName": "x", "Operations": replace("displayName", "x")});
    for (endpoint, id) in [
        ("Users", &user),
        ("Groups", &group),
        ("Users", &group),
        ("Groups", &user),
    ] {
        for method in ["GET", "PUT", "PATCH", "DELETE"] {
            let theirs = globex
                .send(&format!("{method} /{endpoint}/{id}"), body.clone())
                .await;
            let missing = globex
                .send(&format!("{method} /{endpoint}/none"), body.clone())
                .await;
            assert_eq!((theirs.status, &theirs.text), (404, &missing.text));
        }
    }
    for (name, member) in [("x", &*user), ("y", "none")] {
        let group = globex.group(name, &[member]).await;
        assert!(globex.members(&group).await.is_empty());
        globex.delete(&format!("/Groups/{group}")).await;
    }
    let warnings = &world.status(globex).await["warnings"];
    assert_eq!(warnings[0]["message"], warnings[1]["message"]);

    let twin = globex.user("ada").await;
    let own = globex.group("Staff", &[&twin]).await;
    let remove = json!([{"op": "remove", "path": "members", "value": values(&[&user])}]);
    globex.patch(&format!("/Groups/{own}"), remove).await;
    globex.set_active(&twin, false).await;
    assert_eq!(
        (
            world.acme.get("/Users").await,
            world.acme.get("/Groups").await
        ),
        before
    );
}

#[tokio::test]
async fn no_connection_reaches_a_user_who_is_not_its_own() {
    let world = World::new().await;
    let shared =
        Provider::connect(&world, NewConnection::new("shared", SHARED).tenant("acme")).await;
    let signed_in = |id: &str, home: &str, issuer: &str| {
        let mut user = User::new(id).home(home);
        user.idp_sign_in = Some(SignInFacts::new(issuer, Timestamp::from_unix_seconds(1)));
        user
    };
    let mut robot = signed_in("robot", "acme", SHARED);
    robot.service_account = true;
    for user in [
        signed_in("abroad", "globex", SHARED),
        signed_in("stranger", "acme", ACME),
        robot,
        User::new("local").home("acme"),
    ] {
        add_user(&world.admin, user).await;
    }
    world.acme.user("ada").await;
    world.permissions("local").await;
    world.admin.flush_activity().await.unwrap();
    let spare = format!("/Users/{}", shared.user("spare").await);
    let last = world.last_change().await;
    for subject in ["root", "acme-admin", "abroad", "stranger", "robot", "local"] {
        assert_error(
            &shared.send("POST /Users", person(subject)).await,
            409,
            "uniqueness",
        );
        assert_error(
            &shared
                .try_patch(&spare, replace("externalId", subject))
                .await,
            409,
            "uniqueness",
        );
        assert_eq!(shared.delete(&format!("/Users/{subject}")).await, 404);
    }
    // Another issuer's user, and a client.
    assert_error(
        &shared.send("POST /Users", person(&at_acme("ada"))).await,
        400,
        "invalidValue",
    );
    assert_error(
        &world.acme.send("POST /Users", person("#backup")).await,
        400,
        "invalidValue",
    );
    assert_eq!(world.last_change().await, last);
    let group = shared.group("x", &["root", "abroad", "local"]).await;
    assert!(shared.members(&group).await.is_empty());

    let second = Provider::connect(&world, NewConnection::new("second", ACME).tenant("acme")).await;
    assert_error(
        &second.send("POST /Users", person("ada")).await,
        409,
        "uniqueness",
    );
}

#[tokio::test]
async fn what_an_administrator_gave_does_not_pass_to_another_subject() {
    let world = World::new().await;
    let mut group = Group::new("staff");
    group.tenant = Some("acme".into());
    world.admin.create_group(group).await.unwrap();
    for way in ["role", "group", "grant", "move", "token", "session"] {
        let (id, user) = (world.acme.user(way).await, at_acme(way));
        let edit = |it: &mut User| match way {
            "role" => it.roles.push("admin".into()),
            "group" => it.groups.push("staff".into()),
            "grant" => it.grants.push("docs:read".into()),
            "move" => it.tenant = Some("globex".into()),
            _ => {}
        };
        edit_user(&world.admin, &user, edit).await;
        if way == "token" {
            let new = NewToken::new("ci", ["full"]);
            world.admin.mint_token(&user, new).await.unwrap();
        } else if way == "session" {
            world.sign_in(&user).await;
        }
        let (path, change) = (format!("/Users/{id}"), replace("externalId", "eve"));
        assert_error(
            &world.acme.try_patch(&path, change).await,
            400,
            "mutability",
        );
    }
    let signed_in = world.signed_in("ada", |_| {}).await;
    let path = format!("/Users/{}", world.acme.user("ada").await);
    let reply = world.acme.try_patch(&path, replace("externalId", "eve"));
    assert_error(&reply.await, 400, "mutability");
    assert!(world.user(&signed_in).await.idp_provisioned.is_some());
}

#[tokio::test]
async fn what_it_pushed_ends_when_the_user_is_moved() {
    let world = World::new().await;
    let (id, ada) = (world.acme.user("ada").await, at_acme("ada"));
    let (path, reader) = (
        format!("/Users/{id}"),
        replace("roles", values(&["reader"])),
    );
    world.acme.patch(&path, reader).await;
    let group = world.acme.group("Staff", &[&id]).await;
    world.give_group(&group, "writer").await;
    let holds = async |permission: &str| {
        let found = world
            .admin
            .holders(permission, Some(&"acme".into()), &Paging::default())
            .await;
        format!("{:?}", found.unwrap().items).contains(&ada)
    };
    assert!(holds("docs:read").await && holds("docs:write").await);

    let leave = |it: &mut User| it.tenant = Some("globex".into());
    edit_user(&world.admin, &ada, leave).await;
    assert!(!holds("docs:read").await && !holds("docs:write").await);
    assert_eq!(world.permissions(&ada).await, [""; 0]);
}

#[tokio::test]
async fn it_confers_only_listed_roles_in_its_tenant_under_its_issuers_limits() {
    let world = World::new().await;
    let mut body = person("ada");
    body["roles"] = values(&["reader", "admin", "root", "unknown"]);
    let (id, ada) = (world.acme.create("Users", body).await, at_acme("ada"));
    let group = world.acme.group("Staff", &[&id]).await;
    for role in [
        Binding::new("writer"),
        Binding::new("keeper"),
        Binding::new("writer").at("globex"),
    ] {
        world.give_group(&group, role).await;
    }
    assert_eq!(world.permissions(&ada).await, ["docs:read", "docs:write"]);
    let abroad = world
        .send_as(&ada, "GET /me?tenant=globex", json!({}))
        .await;
    assert!(!abroad.text.contains("docs:"), "{}", abroad.text);

    let with = async |issuers| Replica::with(&world.database, issuers).await;
    let narrowed = with(vec![issuer(ACME).confer_only(["writer"])]).await;
    assert_eq!(narrowed.permissions(&ada).await, ["docs:write"]);
    let elsewhere = with(vec![issuer(ACME).confine_to_tenant("globex")]).await;
    assert!(elsewhere.permissions(&ada).await.is_empty());
    let removed = with(vec![]).await;
    assert!(removed.permissions(&ada).await.is_empty());
    let orphan = Provider {
        app: removed.app,
        ..world.acme.clone()
    };
    assert_error(&orphan.send("GET /Users", json!({})).await, 401, "");

    // An administrator's own word is free of the limits.
    world.admin.set_member(&group, &ada, true).await.unwrap();
    assert!(
        world
            .permissions(&ada)
            .await
            .contains(&"vault:open".to_owned())
    );
    edit_user(&world.admin, &ada, |it| it.tenant = Some("globex".into())).await;
    assert!(world.permissions(&ada).await.is_empty());
}

#[tokio::test]
async fn a_platform_role_needs_an_issuer_that_may_confer_it() {
    let world = World::new().await;
    let provider =
        Provider::connect(&world, NewConnection::new("staff", SHARED).role("root")).await;
    let mut body = person("ada");
    body["roles"] = values(&["root"]);
    provider.create("Users", body).await;
    assert!(world.permissions("ada").await.is_empty());
    let trusting = Replica::with(
        &world.database,
        vec![issuer(SHARED).danger_confer_privileged()],
    )
    .await;
    assert!(
        trusting
            .permissions("ada")
            .await
            .contains(&"vault:open".to_owned())
    );
}

#[tokio::test]
async fn its_token_opens_nothing_else_and_nothing_else_opens_scim() {
    let world = World::new().await;
    for line in ["GET /me", "GET /users", "GET /connections"] {
        assert_eq!(
            call(&world.app, line)
                .bearer(&world.acme.token)
                .status()
                .await,
            401
        );
    }
    let token = world
        .admin
        .mint_token("root", NewToken::new("ci", ["full"]))
        .await
        .unwrap();
    let cookie = world.sign_in("root").await;
    for path in [
        "Users",
        "Groups",
        "Schemas",
        "ServiceProviderConfig",
        "nothing",
    ] {
        let request = || call(&world.app, &format!("GET /scim/v2/{path}"));
        for request in [
            request(),
            request().cookie(&cookie),
            request().bearer(token.expose_secret()),
            request().bearer(&jwt(SHARED, "root")),
            request()
                .bearer(&world.acme.token)
                .bearer(&world.globex.token),
        ] {
            let reply = request.send().await;
            assert_error(&reply, 401, "");
            assert!(reply.header("www-authenticate").is_some());
        }
    }
}

#[tokio::test]
async fn a_user_who_was_moved_can_only_be_archived() {
    let world = World::new().await;
    let (id, ada) = (world.acme.user("ada").await, at_acme("ada"));
    let leave = |it: &mut User| {
        it.tenant = Some("globex".into());
        it.roles.push("writer".into());
    };
    edit_user(&world.admin, &ada, leave).await;
    let (moved, before) = (world.last_change().await, world.user(&ada).await);
    let path = format!("/Users/{id}");
    world.acme.patch(&path, replace("displayName", "Eve")).await;
    world.acme.set_active(&id, false).await;
    assert_eq!(world.acme.set_active(&id, true).await["active"], false);
    assert_eq!(world.acme.delete(&path).await, 204);

    let after = world.user(&ada).await;
    assert_eq!(
        (after.archived, after.name, after.roles),
        (true, None, before.roles)
    );
    let log = world
        .admin
        .audit_log(Some(&"acme".into()), &Paging::default())
        .await;
    assert_eq!(log.unwrap().items[0].id, moved);
}

/// Every document is open to `staff`, and closed to one group.
struct Denying(String);

impl ResourceLoader for Denying {
    async fn load(&self, ids: &[ResourceId]) -> Result<Resources, BoxError> {
        let mut doc = Resource::new().in_tenant("acme");
        for (effect, group) in [(Effect::Allow, "staff"), (Effect::Deny, &*self.0)] {
            let group = Principal::Group(group.into());
            doc.acl.push(AclEntry::new(effect, group, ["read"]));
        }
        Ok(ids.iter().map(|id| (id.clone(), doc.clone())).collect())
    }
}

#[require(perm = "docs:read", acl = "read", resource("doc", id))]
async fn read(Path(id): Path<String>) -> String {
    id
}

#[tokio::test]
async fn a_deny_of_a_pushed_group_holds_where_its_issuer_is_unknown() {
    let world = World::new().await;
    let (ada, _) = (world.acme.user("ada").await, world.acme.user("bob").await);
    let contractors = world.acme.group("Contractors", &[&ada]).await;
    let mut staff = Group::new("staff");
    (staff.tenant, staff.roles) = (Some("acme".into()), vec!["reader".into()]);
    world.admin.create_group(staff).await.unwrap();

    let policy: Policy = include_str!("policy.toml").parse().unwrap();
    let builder = Authz::builder(policy).store(world.database.open().await);
    for subject in ["ada", "bob"] {
        let id = at_acme(subject);
        world.admin.set_member("staff", &id, true).await.unwrap();
    }
    let authz = builder
        .resources(Denying(contractors))
        .build()
        .await
        .unwrap();
    let app = Router::new()
        .route("/{id}", get(read))
        .protect(&authz)
        .unwrap();
    for (subject, status) in [("ada", 403), ("bob", 200)] {
        let (id, new) = (at_acme(subject), NewToken::new("ci", ["full"]));
        let token = authz.admin().mint_token(&id, new).await.unwrap();
        let request = call(&app, "GET /plans").bearer(token.expose_secret());
        assert_eq!(request.status().await, status);
    }
}

#[tokio::test]
async fn it_stops_working_while_its_tenant_is_outside_its_issuers() {
    let world = World::new().await;
    world.admin.create_tenant(Tenant::new("sub")).await.unwrap();
    let put_below = async |parent: &str| {
        let edit = |it: &mut Tenant| it.parent = Some(parent.into());
        world.admin.update_tenant("sub", None, edit).await.unwrap();
    };
    put_below("acme").await;
    let sub = Provider::connect(&world, NewConnection::new("sub", ACME).tenant("sub")).await;
    let ada = format!("/Users/{}", sub.user("ada").await);

    put_below("globex").await;
    assert_error(&sub.send("GET /Users", json!({})).await, 401, "");
    assert_error(&sub.send("POST /Users", person("bob")).await, 401, "");
    assert_eq!(sub.delete(&ada).await, 401);
    let rotate = format!("POST /connections/{}/rotate", sub.id);
    assert_eq!(world.send_as("root", &rotate, json!({})).await.status, 422);

    put_below("acme").await;
    assert_eq!(sub.get(&ada).await["active"], true);
}

#[tokio::test]
async fn it_takes_over_a_user_who_has_called_with_its_issuers_token() {
    let world = World::new().await;
    let ada = User::new(at_acme("ada")).home("acme");
    add_user(&world.admin, ada).await;
    let early = world.acme.send("POST /Users", person("ada")).await;
    assert_error(&early, 409, "uniqueness");

    let me = call(&world.app, "GET /me").bearer(&jwt(ACME, "ada"));
    assert_eq!(me.send().await.status, 200);
    world.admin.flush_activity().await.unwrap();
    let id = world.acme.user("ada").await;
    world.acme.set_active(&id, false).await;
    assert!(world.user(&at_acme("ada")).await.archived);
}

#[tokio::test]
async fn it_takes_over_a_user_whom_another_tenants_connection_has_let_go() {
    let world = World::new().await;
    let connect = async |tenant| {
        let new = NewConnection::new(tenant, SHARED).tenant(tenant);
        Provider::connect(&world, new.role("reader")).await
    };
    let (old, new) = (connect("acme").await, connect("globex").await);
    let mut bob = User::new("bob").home("acme");
    bob.idp_sign_in = Some(SignInFacts::new(SHARED, Timestamp::from_unix_seconds(1)));
    add_user(&world.admin, bob).await;
    old.user("bob").await;
    let leave = |it: &mut User| it.tenant = Some("globex".into());
    edit_user(&world.admin, "bob", leave).await;
    assert_error(
        &new.send("POST /Users", person("bob")).await,
        409,
        "uniqueness",
    );

    world.admin.delete_connection(&old.id).await.unwrap();
    let path = format!("/Users/{}", new.user("bob").await);
    new.patch(&path, replace("roles", values(&["reader"])))
        .await;
    assert_eq!(world.permissions("bob").await, ["docs:read"]);
}
