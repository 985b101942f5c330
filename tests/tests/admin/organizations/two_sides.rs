//! What somebody who administers two organizations, or has filled one, can do to the other.

use authz_layer::admin::AuditFilter;
use authz_layer::directory::{Group, Tenant};

use super::apart::found;
use super::*;

/// Gives its id.
async fn service_account(world: &World, who: &str, tenant: &str) -> String {
    let line = format!(r#"POST /users {{"service_account": true, "tenant": "{tenant}"}}"#);
    text(&world.ok(who, &line).await["id"])
}

#[tokio::test]
async fn a_service_account_is_moved_only_within_what_its_mover_manages() {
    let world = world().await;
    world.bind("max", "Owner", "search").await;
    let (mine, bot) = (
        found(&world, "max").await,
        service_account(&world, "ann", "search").await,
    );
    let to = |tenant: &str| format!(r#"PATCH /users/{bot} {{"tenant": "{tenant}"}}"#);
    world.refused(403, "max", &to(&mine)).await;
    world.ok("ann", &to("ads")).await;
    world.ok("operator", &to(&mine)).await;
}

#[tokio::test]
async fn nobody_gets_a_role_or_a_group_in_another_organization_without_an_invitation() {
    let world = world().await;
    let mine = found(&world, "ann").await;
    for (id, tenant) in [("own", &*mine), ("team", "ads")] {
        let line = format!(r#"POST /groups {{"id": "{id}", "tenant": "{tenant}"}}"#);
        world.ok("ann", &line).await;
    }
    let (ours, theirs) = (
        service_account(&world, "ann", "search").await,
        service_account(&world, "ann", &mine).await,
    );
    let new = format!(r#"POST /users {{"service_account": true, "tenant": "{mine}""#);
    let role = |user: &str, role: &str| {
        format!(r#"PATCH /users/{user} {{"roles": {{"add": ["{role}"]}}}}"#)
    };
    for line in [
        format!(r#"{new}, "groups": ["team"]}}"#),
        format!(r#"{new}, "roles": ["Viewer@ads"]}}"#),
        format!("PUT /groups/team/members/{theirs}"),
        format!("PUT /groups/own/members/{ours}"),
        "PUT /groups/own/members/eve".to_owned(),
        role(&theirs, "Viewer@ads"),
        role(&ours, &format!("Viewer@{mine}")),
        role("eve", &format!("Owner@{mine}")),
    ] {
        world.refused(403, "ann", &line).await;
    }

    world.ok("ann", &role(&ours, "Viewer@ads")).await;
    (world.ok("ann", &format!("PUT /groups/team/members/{ours}"))).await;
    let secret = world.invite("ann", &mine, "Member").await;
    world.ok("eve", &accept(&secret)).await;
    world.ok("ann", "PUT /groups/own/members/eve").await;
    world.ok("operator", &role(&theirs, "Viewer@ads")).await;
}

#[tokio::test]
async fn tokens_minted_in_a_sponsors_name_in_one_organization_leave_room_in_another() {
    let world = world().await;
    let mine = found(&world, "ann").await;
    let mint = |bot: &str| format!(r#"POST /users/{bot}/tokens {{"name": "ci", "scopes": []}}"#);
    let full = mint(&service_account(&world, "ann", &mine).await);
    for _ in 0..1000 {
        world.ok("ann", &full).await;
    }
    let other = mint(&service_account(&world, "ann", &mine).await);
    assert_eq!(world.reason(409, "ann", &other).await, "too_many_tokens");
    let elsewhere = mint(&service_account(&world, "ann", "search").await);
    let short = elsewhere.replace("[]", r#"[], "expires": "2027-01-02T00:00:00Z""#);
    world.ok("ann", &short).await;
    // One that expires there makes no room here.
    world.test.advance(Duration::from_secs(7 * 86_400));
    assert_eq!(world.reason(409, "ann", &other).await, "too_many_tokens");
    world.ok("ann", &elsewhere).await;
}

#[tokio::test]
async fn revoking_all_tokens_is_logged_in_each_ones_tenant_without_the_others_ids() {
    let world = world().await;
    let key = world.key("bob", "search").await;
    world.key(&key, "search").await;
    world.key("bob", "globex").await;
    world.ok("operator", "DELETE /users/bob/tokens").await;
    for (who, ids) in [("ann", None), ("gus", None), ("operator", Some(3))] {
        let (admin, mut filter) = (world.admin_of(who).await, AuditFilter::default());
        filter.action = Some("token.revoke_all".to_owned());
        let entries = admin
            .find_audit_entries(&filter, &Paging::default())
            .await
            .unwrap();
        assert_eq!(entries.items.len(), 1, "{who}");
        let listed = entries.items[0].after["tokens"].as_array();
        assert_eq!(listed.map(Vec::len), ids, "{who}");
    }
}

#[tokio::test]
async fn a_page_of_members_ends_early_if_their_groups_give_them_many_roles() {
    let world = world().await;
    let mine = found(&world, "ann").await;
    let mut group = Group::new("all");
    group.tenant = Some(mine.as_str().into());
    for n in 0..100 {
        let mut project = Tenant::new(format!("{n:0>500}"));
        project.parent = group.tenant.clone();
        let roles = ["Member", "Viewer", "Editor", "Maintainer"];
        (group.roles).extend(roles.map(|role| Binding::new(role).at(&project.id)));
        world.admin.create_tenant(project).await.unwrap();
    }
    world.admin.create_group(group).await.unwrap();
    for n in 0..50 {
        let mut user = User::new(format!("u{n}"));
        user.groups.push("all".into());
        world.admin.create_user(user).await.unwrap();
    }

    let (admin, mut paging, mut pages) = (world.admin_of("ann").await, Paging::default(), vec![]);
    loop {
        let page = admin.tenant_members(&mine, "", &paging).await.unwrap();
        pages.push(Vec::from_iter(page.items.into_iter().map(|it| it.id)));
        paging.after = page.next;
        if paging.after.is_none() {
            break;
        }
    }
    let all = pages.concat();
    assert_eq!((pages.len(), all.len()), (2, 51));
    assert!(all.is_sorted_by(|a, b| a < b));
}

#[tokio::test]
async fn a_project_that_moves_away_leaves_the_groups_of_its_old_organization_behind() {
    let world = world().await;
    (world.ok("ann", r#"POST /groups {"id": "team", "tenant": "search"}"#)).await;
    let line =
        r#"PATCH /groups/ml {"roles": {"add": ["Viewer@ads"]}, "member_of": {"add": ["team"]}}"#;
    world.ok("ann", line).await;
    (world.ok("ann", r#"PATCH /tenants/search {"parent": "ads"}"#)).await;
    assert!(world.holds_in("cat", "prompts:write", "search").await);

    (world.ok("operator", r#"PATCH /tenants/search {"parent": "globex"}"#)).await;
    assert!(!world.holds_in("cat", "prompts:read", "search").await);
    let kept = world.admin.group("ml").await.unwrap().record;
    assert_eq!(kept.roles, [Binding::new("Viewer").at("ads")]);
    assert!(kept.member_of.is_empty());
}

#[tokio::test]
async fn a_homes_owner_ends_a_key_of_another_organization_only_as_its_administrator() {
    let world = world().await;
    world.bind("eve", "Editor", "globex").await;
    let (id, key) = (world.mint("eve", r#""scopes": ["full"], "tenant": "globex""#)).await;
    let revoke = format!("DELETE /users/eve/tokens/{id}");
    // Ann is shown the members of globex.
    assert!(
        world
            .listed("ann", "GET /users/eve/tokens", "id")
            .await
            .is_empty()
    );
    world.refused(404, "ann", &revoke).await;
    world.ok("ann", "DELETE /users/eve/tokens").await;
    assert!(world.is_live(&key).await);

    world.bind("ann", "Maintainer", "globex").await;
    world.ok("ann", &revoke).await;
    assert!(!world.is_live(&key).await);
}
