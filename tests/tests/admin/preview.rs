//! A preview says who would gain and lose what.

use std::collections::BTreeSet;
use std::time::Duration;

use authz_layer::Refusal;
use authz_layer::admin::{Admin, Held, Paging, Place, Preview, Question};
use authz_layer::directory::{Binding, Group, User};
use authz_tests::{APPS, TENANTS, add_user};

use crate::api::{World, store};

/// Each user's differences in one permission, such as `ann Tenant("acme") All No>Always`.
fn lines(preview: &Preview, permission: &str) -> Vec<String> {
    let mut lines = Vec::new();
    for effect in &preview.effects {
        let all = effect.differences.iter();
        for it in all.filter(|it| it.permissions.iter().any(|name| name == permission)) {
            let place = match &it.place {
                Place::Tenant(id) => id.to_string(),
                Place::Below(id) => format!("below {id}"),
                other => format!("{other:?}"),
            };
            let rest = format!("{place} {:?} {:?}>{:?}", it.apps, it.before, it.after);
            lines.extend(effect.users.iter().map(|user| format!("{user} {rest}")));
        }
    }
    lines.sort();
    lines
}

async fn empty_analytics(admin: Admin) -> Result<(), Refusal> {
    let edit = admin.update_role("analytics", None, |it| it.grants.clear());
    edit.await.map(drop)
}

#[tokio::test]
async fn it_finds_the_only_one_of_620_who_loses_and_says_when_it_is_capped() {
    let world = World::new(TENANTS).await;
    let add = async |numbers: std::ops::Range<u32>| {
        let batch = world.admin.batch().await.unwrap();
        for number in numbers {
            let mut user = User::new(format!("u{number:04}")).home("acme");
            user.grants
                .extend((number != 619).then(|| "accounting:view_tenant".into()));
            batch.create_user(user.role("analytics")).await.unwrap();
        }
        batch.commit().await.unwrap();
    };
    add(0..620).await;
    let (admin, before) = (
        world.admin_of("tenant_admin").await,
        world.last_change().await,
    );
    let preview = admin.preview(empty_analytics).await.unwrap();
    assert_eq!(
        lines(&preview, "accounting:view_tenant"),
        ["analyst acme All Always>No", "u0619 acme All Always>No"]
    );
    assert!(!preview.capped && preview.restricted);
    assert_eq!(world.last_change().await, before);

    add(620..5001).await;
    assert!(world.admin.preview(empty_analytics).await.unwrap().capped);
    let rename = async |dry: Admin| {
        dry.update_role("analytics", None, |it| it.name = "A".into())
            .await
    };
    assert_eq!(
        world.admin.preview(rename).await.unwrap(),
        Preview::default()
    );
}

#[tokio::test]
async fn a_changed_end_is_a_change() {
    let world = World::new(TENANTS).await;
    let end = world.admin.now() + Duration::from_secs(3600);
    let limit = async |dry: Admin| {
        (dry.update_user("tenant_viewer", None, |it| it.roles[0].until = Some(end))).await
    };
    let preview = world.admin.preview(limit).await.unwrap();
    let expected = format!("tenant_viewer acme All Always>{:?}", Held::Until(end));
    assert_eq!(lines(&preview, "models:list"), [expected]);
}

#[tokio::test]
async fn it_says_in_which_app() {
    let world = World::seeded(APPS, APPS.builder(store().await).app("modgud")).await;
    let rebind = async |dry: Admin| {
        let apps = Some(vec!["acme-tasks".to_owned()]);
        dry.update_group("viewers", None, |it| it.bound_to = apps)
            .await
    };
    assert_eq!(
        lines(
            &world.admin.preview(rebind).await.unwrap(),
            "modgud:user:read"
        ),
        [
            r#"viewer NoTenant Only(["acme-tasks"]) No>Always"#,
            r#"viewer NoTenant Only(["modgud"]) Always>No"#
        ]
    );
}

#[tokio::test]
async fn it_shows_only_what_may_be_read_and_is_refused_as_the_change_is() {
    let world = World::new(TENANTS).await;
    let boss = User::new("boss").home("globex").role("tenant_admin");
    add_user(&world.admin, boss).await;
    let refusal = world.admin_of("boss").await.preview(empty_analytics).await;
    assert_eq!(refusal.unwrap_err().status(), 404);

    // Whoever may change a group sees nothing of a member at home in another tenant.
    let mut far = User::new("far").home("initech");
    far.groups.push("staff".into());
    add_user(&world.admin, far).await;
    let give = async |dry: Admin| {
        let role = Binding::new("tenant_viewer");
        dry.update_group("staff", None, |it| it.roles.push(role))
            .await
    };
    let own = ["intern", "no-search", "staffer"].map(|id| format!("{id} acme All No>Always"));
    let seen = world.admin_of("tenant_admin").await.preview(give).await;
    assert_eq!(lines(&seen.unwrap(), "models:list"), own);
    let all = world.admin.preview(give).await.unwrap();
    assert_eq!(lines(&all, "models:list")[0], "far acme All No>Always");
}

const TENANT_IDS: [&str; 5] = ["north", "south", "acme", "globex", "initech"];

/// Each user, tenant and permission for which the decision is yes.
async fn decisions(admin: &Admin) -> BTreeSet<(String, &'static str, String)> {
    let (mut all, policy) = (BTreeSet::new(), admin.policy());
    for user in admin.users(None, &Paging::default()).await.unwrap().items {
        for (tenant, permission) in TENANT_IDS
            .iter()
            .flat_map(|&id| policy.permissions().iter().map(move |it| (id, it.name())))
        {
            let mut question = Question::new(&user.record.id, format!("perm = {permission:?}"));
            question.tenant = Some(tenant.into());
            if admin.explain(&question).await.unwrap().denial().is_none() {
                all.insert((user.record.id.to_string(), tenant, permission.to_owned()));
            }
        }
    }
    all
}

async fn change(admin: Admin, step: usize) -> Result<(), Refusal> {
    let partner = || Binding::new("partner_viewer");
    match step {
        0 => drop(
            admin
                .update_tenant("acme", None, |it| it.modules.clear())
                .await?,
        ),
        1 => drop(
            admin
                .update_role("tenant_viewer", None, |it| it.grants.clear())
                .await?,
        ),
        2 => drop(admin.reset_role("tenant_viewer").await?),
        3 => {
            let mut group = Group::new("partners");
            (group.tenant, group.roles) = (Some("north".into()), vec![partner()]);
            admin.create_group(group).await?;
            admin.set_member("partners", "author", true).await?;
        }
        4 => drop(
            admin
                .update_tenant("acme", None, |it| it.parent = Some("south".into()))
                .await?,
        ),
        5 => drop(
            admin
                .update_group("acme-ops", None, |it| it.external = None)
                .await?,
        ),
        6 => drop(
            admin
                .update_user("analyst", None, |it| it.tenant = Some("south".into()))
                .await?,
        ),
        7 => drop(
            admin
                .create_user(User::new("new").home("acme").role("super_admin"))
                .await?,
        ),
        _ => drop(admin.update_user("two-roles", None, User::archive).await?),
    }
    Ok(())
}

#[tokio::test]
async fn it_equals_the_difference_in_decisions() {
    let admin = World::new(TENANTS).await.admin;
    let mut before = decisions(&admin).await;
    for step in 0..9 {
        let preview = admin.preview(|dry| change(dry, step)).await.unwrap();
        change(admin.clone(), step).await.unwrap();
        let (after, mut told) = (decisions(&admin).await, BTreeSet::new());
        for effect in &preview.effects {
            for (user, it) in (effect.users.iter())
                .flat_map(|user| effect.differences.iter().map(move |it| (user, it)))
            {
                for tenant in TENANT_IDS {
                    let parent = admin.tenant(tenant).await.unwrap().record.parent;
                    let is_named = it.place == Place::Tenant(tenant.into());
                    let is_above = it.place == Place::Everywhere
                        || parent.is_some_and(|id| it.place == Place::Tenant(id));
                    for name in &it.permissions {
                        let fact = (user.to_string(), tenant, name.clone());
                        let is_true = [before.contains(&fact), after.contains(&fact)]
                            == [it.before, it.after].map(|held| held != Held::No);
                        assert!(is_true || !is_named, "{step}: {fact:?}");
                        told.extend((is_true && (is_named || is_above)).then_some(fact));
                    }
                }
            }
        }
        assert!(!told.is_empty(), "{step}");
        assert_eq!(told, &before ^ &after, "{step}");
        before = after;
    }
}
