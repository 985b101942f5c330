//! Names in place of ids, and why a role or a membership gives nothing.

use std::time::Duration;

use authz_layer::admin::{Admin, EntityId, Idle, Named, RecordState, Tie};
use authz_layer::directory::{Binding, CustomRole, User};
use authz_tests::{APPS, TENANTS, add_user, edit_user};

use crate::api::{World, store};

fn user(id: &str) -> EntityId {
    EntityId::User(id.into())
}

fn group(id: &str) -> EntityId {
    EntityId::Group(id.into())
}

fn role(id: &str) -> EntityId {
    EntityId::Role(id.into())
}

async fn named(admin: &Admin, id: EntityId) -> Option<Named> {
    admin.names(&[id]).await.unwrap().into_values().next()
}

async fn tie(admin: &Admin, holder: EntityId, to: EntityId) -> Tie {
    let mut all = admin.ties(&[holder]).await.unwrap().pop_first().unwrap().1;
    all.retain(|tie| tie.to == to);
    assert_eq!(all.len(), 1, "{all:?}");
    all.remove(0)
}

async fn with_globex() -> World {
    let world = World::new(TENANTS).await;
    let mut boss = User::new("boss").home("globex").role("tenant_admin");
    (boss.name, boss.email) = (Some("Bo".into()), Some("bo@globex.example".into()));
    add_user(&world.admin, boss).await;
    world
}

#[tokio::test]
async fn deleted_archived_and_erased_records_are_named_to_their_own_tenant_only() {
    let world = with_globex().await;
    let (admin, boss) = (
        world.admin_of("tenant_admin").await,
        world.admin_of("boss").await,
    );
    let mut new = CustomRole::new("Billing");
    new.tenant = Some("acme".into());
    let id = admin.create_role(new).await.unwrap().role.id;
    admin
        .update_role(id.as_str(), None, |it| it.deleted = true)
        .await
        .unwrap();
    for id in ["author", "intern"] {
        edit_user(&admin, id, User::archive).await;
    }
    admin.erase_user("intern").await.unwrap();

    let deleted = named(&admin, id.clone().into()).await.unwrap();
    assert_eq!(deleted.name.as_deref(), Some("Billing"));
    assert_eq!(
        (deleted.state, deleted.tenant),
        (RecordState::Deleted, Some("acme".into()))
    );
    for (id, state) in [
        ("author", RecordState::Archived),
        ("intern", RecordState::Erased),
    ] {
        assert_eq!(named(&admin, user(id)).await.unwrap().state, state);
    }
    let acme = EntityId::Tenant("acme".into());
    let ids = [
        id.into(),
        user("author"),
        user("intern"),
        group("staff"),
        acme,
        user("nobody"),
    ];
    assert_eq!(admin.names(&ids).await.unwrap().len(), 5);
    assert!(boss.names(&ids).await.unwrap().is_empty());
    assert!(boss.ties(&ids).await.unwrap().is_empty());
    // Somebody who administers nothing knows only their own.
    let own = world.admin_of("staffer").await.names(&ids).await.unwrap();
    assert_eq!(
        Vec::from_iter(own.keys().map(EntityId::as_str)),
        ["staff", "acme"]
    );
    assert_eq!(
        admin
            .names(&vec![user("a"); 10_001])
            .await
            .unwrap_err()
            .status(),
        422
    );
}

#[tokio::test]
async fn whoever_acts_in_a_tenant_is_named_to_its_auditors() {
    let world = with_globex().await;
    let rename = |it: &mut User| (it.name, it.email) = (Some("Sue".into()), Some("s@x.org".into()));
    edit_user(&world.admin, "super_admin", rename).await;
    let boss = world.admin_of("boss").await;
    assert_eq!(named(&boss, user("super_admin")).await, None);
    let sue = world.admin_of("super_admin").await;
    sue.create_user(User::new("new").home("globex"))
        .await
        .unwrap();
    let it = named(&boss, user("super_admin")).await.unwrap();
    assert_eq!(
        (it.name, it.email, it.tenant, it.readable),
        (Some("Sue".into()), None, None, false)
    );
}

#[test]
fn generated_ids_are_found_in_a_text() {
    let id = "role_0123456789abcdef01234567";
    let text = format!("é `{id}`, tenant_admin, x{id}");
    assert_eq!(EntityId::find_in(&text), [(4..4 + id.len(), role(id))]);
}

#[tokio::test]
async fn a_tie_says_why_it_gives_nothing() {
    let world = World::new(TENANTS).await;
    let admin = &world.admin;
    let idle = async |holder, to| tie(admin, holder, to).await.idle;
    assert_eq!(idle(user("analyst"), role("analytics")).await, None);
    assert_eq!(
        idle(user("stray-analyst"), role("analytics")).await,
        Some(Idle::OtherTenant)
    );
    let mapped = tie(admin, user("mapped"), role("tenant_admin")).await;
    assert_eq!(
        (mapped.through, mapped.by_provider),
        (Some("acme-ops".into()), true)
    );

    let only_module = |it: &mut CustomRole| it.grants = vec!["scaimatrix:ingest".into()];
    admin
        .update_role("analytics", None, only_module)
        .await
        .unwrap();
    admin
        .update_tenant("acme", None, |it| it.modules.clear())
        .await
        .unwrap();
    assert_eq!(
        idle(user("analyst"), role("analytics")).await,
        Some(Idle::ModuleOff)
    );

    let (mut binding, end) = (
        Binding::new("tenant_viewer"),
        admin.now() + Duration::from_secs(5),
    );
    binding.until = Some(end);
    admin
        .update_group("interns", None, |it| it.roles.push(binding))
        .await
        .unwrap();
    world.test.set_time(end);
    admin
        .update_group("staff", None, |it| it.deleted = true)
        .await
        .unwrap();
    edit_user(admin, "tenant_user", User::archive).await;
    for (holder, to, why) in [
        (group("interns"), role("tenant_viewer"), Idle::Ended),
        (user("intern"), role("tenant_viewer"), Idle::Ended),
        (group("interns"), group("staff"), Idle::Deleted),
        (user("staffer"), group("staff"), Idle::Deleted),
        (user("tenant_user"), role("tenant_user"), Idle::Archived),
    ] {
        assert_eq!(idle(holder, to).await, Some(why));
    }
}

#[tokio::test]
async fn a_role_that_works_in_another_app_is_not_idle() {
    let world = World::seeded(APPS, APPS.builder(store().await).app("modgud")).await;
    let admin = &world.admin;
    for id in ["editor", "roamer", "nested"] {
        let it = tie(admin, user(id), role("Tasks Editor")).await;
        assert_eq!(
            (it.apps, it.idle),
            (vec!["acme-tasks".to_owned()], None),
            "{id}"
        );
    }
    let misspelt = Some(vec!["modgod".to_owned()]);
    admin
        .update_group("viewers", None, |it| it.bound_to = misspelt)
        .await
        .unwrap();
    for (holder, to, why) in [
        (user("sleeper"), "Tasks Editor", Idle::NoApp),
        (group("viewers"), "Viewer", Idle::UnknownApp),
        (user("retiree"), "Retired", Idle::Deleted),
        (user("direct"), "System Admin", Idle::NotViaGroup),
    ] {
        assert_eq!(tie(admin, holder, role(to)).await.idle, Some(why));
    }
}
