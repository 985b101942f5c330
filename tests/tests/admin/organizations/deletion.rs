//! Deleting a tenant: it binds at once, and a sweep clears up.

use authz_layer::admin::NewToken;
use authz_layer::directory::{Directory, Tenant};
use authz_tests::add_user;

use super::*;

#[tokio::test]
async fn nobody_reaches_it_and_what_it_had_goes() {
    let (world, mut told) = told_world().await;
    let (here, there) = (
        world.key("bob", "search").await,
        world.key("bob", "globex").await,
    );
    let invitation = world.invite("ann", "ads", "Viewer").await;
    world.ok("ann", "DELETE /tenants/acme?dry_run=true").await;
    assert!(world.holds(&here, "models:use").await);
    world.ok("ann", "DELETE /tenants/acme").await;

    for who in ["ann", "bob", "cat", "operator"] {
        for tenant in ["acme", "search"] {
            assert!(!world.holds_in(who, "models:list", tenant).await, "{who}");
        }
    }
    for who in [&here, "eve"] {
        assert_eq!(world.send(who, "GET /me").await.status, 401);
    }
    assert!(world.holds(&there, "models:use").await);
    assert_eq!(
        world.listed("bob", "GET /organizations", "id").await,
        ["globex"]
    );
    world.refused(404, "stranger", &accept(&invitation)).await;
    assert!(world.record("eve").await.archived);
    assert_eq!(
        world.record("bob").await.roles,
        [Binding::new("Editor").at("globex")]
    );
    assert!(world.record("cat").await.groups.is_empty());
    let deleted = told.next().await;
    assert!(
        deleted.starts_with(r#"deleted ["acme","#) && deleted.contains("search"),
        "{deleted}"
    );
    let log = world
        .listed("operator", "GET /audit?tenant=acme", "action")
        .await;
    assert!(log.contains(&"tenant.delete".to_owned()), "{log:?}");
}

#[tokio::test]
async fn its_ids_are_never_used_again() {
    let world = world().await;
    world.ok("ann", "DELETE /tenants/acme").await;
    for id in ["acme", "search"] {
        let again = world.admin.create_tenant(Tenant::new(id)).await;
        assert_eq!(again.unwrap_err().status(), 409);
        let revive = world.admin.update_tenant(id, None, |it| it.deleted = false);
        assert!(revive.await.unwrap_err().status().is_client_error());
    }
    world.refused(404, "operator", "DELETE /tenants/acme").await;
    for line in [
        r#"POST /tenants {"id": "new", "parent": "acme"}"#,
        r#"PATCH /tenants/globex {"parent": "search"}"#,
        r#"PATCH /users/gus {"roles": {"add": ["Owner@acme"]}}"#,
        r#"PATCH /users/gus {"tenant": "acme"}"#,
        r#"POST /groups {"id": "new", "tenant": "ads"}"#,
        r#"POST /invitations {"tenant": "acme", "roles": ["Member"]}"#,
    ] {
        let status = world.send("operator", line).await.status;
        assert!(matches!(status, 403 | 404 | 422), "{line}: {status}");
    }
}

#[tokio::test]
async fn it_needs_its_own_part_and_no_organizations() {
    let world = world().await;
    world.refused(403, "max", "DELETE /tenants/ads").await;
    world.refused(404, "gus", "DELETE /tenants/ads").await;
    world
        .refused(403, &world.key("ann", "acme").await, "DELETE /tenants/ads")
        .await;
    let status = world
        .send("ann", r#"PATCH /tenants/ads {"deleted": true}"#)
        .await
        .status;
    assert!(matches!(status, 400 | 422));
    let (ann, mark) = (world.admin_of("ann").await, |it: &mut Tenant| {
        it.deleted = true
    });
    assert!(ann.update_tenant("ads", None, mark).await.is_err());

    let world = World::new(without("tenant_deletion = \"org:delete\"")).await;
    (world
        .with_organizations()
        .refused(403, "operator", "DELETE /tenants/ads"))
    .await;
    let world = World::new(without("[organizations]\nfounder = \"Owner\"")).await;
    let world = world.with_organizations();
    world.ok("operator", "DELETE /tenants/ads").await;
    assert!(!world.holds_in("max", "prompts:read", "ads").await);
    assert!(world.holds_in("max", "models:list", "acme").await);
}

#[tokio::test]
async fn a_resident_who_is_restored_has_nothing_of_the_deleted_home() {
    let world = world().await;
    let user = User::new("pia").home("ads").role("Maintainer");
    add_user(&world.admin, user).await;
    world.ok("ann", "DELETE /tenants/ads").await;
    world.ok("ann", "POST /users/pia/unarchive").await;
    assert!(!world.holds_in("pia", "models:list", "acme").await);
}

#[tokio::test]
async fn another_process_finishes_a_large_one() {
    let store = store().await;
    let world = World::seeded(BUSINESS, BUSINESS.builder(store.clone())).await;
    let ids = Vec::from_iter((0..250).map(|n| format!("u{n:03}")));
    for id in &ids {
        let user = User::new(id.as_str()).home("ads").role("Editor");
        add_user(&world.admin, user).await;
    }
    let last = world
        .admin
        .mint_token("u249", NewToken::new("ci", ["full"]));
    let last = last.await.unwrap();
    world.admin.delete_tenant("acme").await.unwrap();
    drop(world);
    let is_swept = async |id: &str| store.user(&id.into()).await.unwrap().unwrap().archived;
    assert!(!is_swept("u249").await);

    let (builder, mut told) = Told::of(BUSINESS.builder(store.clone()));
    let world = World::empty(builder).await;
    assert_eq!(
        world.send(last.expose_secret(), "GET /me").await.status,
        401
    );
    assert!(told.next().await.starts_with("deleted"));
    let swept = async {
        let has_projects = async || world.admin.tenants(&Paging::default()).await.unwrap();
        while has_projects().await.items.len() > 1 {
            tokio::time::sleep(Duration::from_millis(20)).await;
        }
    };
    (tokio::time::timeout(Duration::from_secs(300), swept).await).unwrap();
    for id in &ids {
        assert!(is_swept(id).await, "{id}");
    }
}

#[tokio::test]
async fn a_hook_that_fails_is_called_again_and_each_app_is_told() {
    let store = store().await;
    let (sender, mut tries) = unbounded_channel();
    let failing = BUSINESS.builder(store.clone()).on_removal(move |_| {
        sender.send(()).unwrap();
        std::future::ready(Err("the table is locked".into()))
    });
    let world = World::seeded(BUSINESS, failing).await;
    world.admin.delete_tenant("ads").await.unwrap();
    world.admin.delete_tenant("search").await.unwrap();
    tries.recv().await.unwrap();
    drop(world);

    for app in [None, Some("billing")] {
        let builder = app
            .into_iter()
            .fold(BUSINESS.builder(store.clone()), Builder::app);
        let (builder, mut told) = Told::of(builder);
        let _world = World::empty(builder).await;
        assert_eq!(told.next().await, r#"deleted ["ads"]"#);
        assert_eq!(told.next().await, r#"deleted ["search"]"#);
    }
}
