//! Members, histories and copies leave nothing out.

use authz_layer::admin::{Admin, AuditFilter, Paging};
use authz_layer::directory::{Binding, CustomRole, User};
use authz_tests::{TENANTS, add_user, edit_user};

use crate::api::World;

async fn members(admin: &Admin, group: &str) -> Vec<String> {
    let page = admin.all_members(group, &Paging::default()).await.unwrap();
    let line = |it: authz_layer::admin::GroupMember| {
        let through = it.through.map(|id| id.to_string()).unwrap_or_default();
        format!("{}/{through}/{}", it.user, it.by_provider)
    };
    page.items.into_iter().map(line).collect()
}

async fn history(admin: &Admin, subject: &str, below: Option<&str>) -> Vec<String> {
    let mut filter = AuditFilter::default();
    (filter.subject, filter.tenant) = (Some(subject.into()), below.map(Into::into));
    filter.below = true;
    let page = admin.find_audit_entries(&filter, &Paging::default()).await;
    page.unwrap()
        .items
        .into_iter()
        .map(|it| it.target)
        .collect()
}

async fn with_boss() -> (World, Admin) {
    let world = World::new(TENANTS).await;
    let boss = User::new("boss").home("globex").role("tenant_admin");
    add_user(&world.admin, boss).await;
    let boss = world.admin_of("boss").await;
    (world, boss)
}

#[tokio::test]
async fn members_include_the_providers_and_nested_ones() {
    let (world, boss) = with_boss().await;
    let admin = world.admin_of("tenant_admin").await;
    let staff = ["intern/interns/false", "no-search//false", "staffer//false"];
    assert_eq!(members(&admin, "staff").await, staff);
    assert_eq!(members(&admin, "acme-ops").await, ["mapped//true"]);
    let refusal = boss.all_members("staff", &Paging::default()).await;
    assert_eq!(refusal.unwrap_err().status(), 404);
}

#[tokio::test]
async fn a_groups_history_has_its_members_also_from_a_tenant_above() {
    let (world, boss) = with_boss().await;
    world
        .admin
        .set_member("staff", "author", true)
        .await
        .unwrap();
    edit_user(&world.admin, "author", |it| it.grants.clear()).await;
    let partner = world.admin_of("partner_admin").await;
    assert_eq!(history(&partner, "staff", None).await, ["author"]);
    assert_eq!(history(&partner, "staff", Some("north")).await, ["author"]);
    assert!(history(&partner, "staff", Some("globex")).await.is_empty());

    // Globex sees that it got a binding, but not which group its holder joined.
    let mut binding = Binding::new("tenant_viewer");
    binding.tenant = Some("globex".into());
    let both = |it: &mut User| (it.roles, it.groups) = (vec![binding], vec!["interns".into()]);
    edit_user(&world.admin, "author", both).await;
    assert_eq!(history(&boss, "author", None).await, ["author"]);
    assert!(history(&boss, "interns", None).await.is_empty());
}

#[tokio::test]
async fn the_old_partner_sees_that_a_tenant_left_and_nothing_later() {
    let (world, boss) = with_boss().await;
    let admin = &world.admin;
    add_user(admin, User::new("nora").home("north").role("partner_admin")).await;
    admin
        .update_tenant("acme", None, |it| it.parent = Some("south".into()))
        .await
        .unwrap();
    admin
        .update_tenant("acme", None, |it| it.name = Some("New".into()))
        .await
        .unwrap();
    assert_eq!(
        history(&world.admin_of("nora").await, "acme", Some("north")).await,
        ["acme"]
    );
    assert!(history(&boss, "acme", None).await.is_empty());
}

#[tokio::test]
async fn a_copy_gives_what_its_original_does_in_the_modules_that_are_on() {
    let (world, boss) = with_boss().await;
    let copy = |name: &str, tenant: &str| {
        let mut role = CustomRole::new(name);
        role.tenant = Some(tenant.into());
        role
    };
    let mut original = boss.role("tenant_admin").await.unwrap().permissions;
    original.retain(|name| !name.starts_with("scai"));
    let made = boss
        .copy_role("tenant_admin", copy("A", "globex"))
        .await
        .unwrap();
    assert_eq!(made.permissions, original);
    let made = world
        .admin
        .copy_role("analytics", copy("B", "acme"))
        .await
        .unwrap();
    assert_eq!(
        made.role.grants,
        ["accounting:view_tenant", "models:list", "scaimatrix:ingest"]
    );
    for (id, tenant, status) in [
        ("analytics", "globex", 404),
        ("super_admin", "globex", 403),
        ("tenant_user", "acme", 403),
    ] {
        assert_eq!(
            boss.copy_role(id, copy("C", tenant))
                .await
                .unwrap_err()
                .status(),
            status
        );
    }
}
