use authz_tests::TENANTS;
use serde_json::json;

use super::*;

/// Each kind of caller that administers acme, in a directory of its own: bound there, by a
/// provider's group, above it and on the platform; and by a person's token and a service account's.
async fn administrators_of_acme() -> Vec<(World, String)> {
    let mut all = Vec::new();
    for who in ["tenant_admin", "mapped", "partner_admin", "super_admin"] {
        all.push((World::new(TENANTS).await, who.to_owned()));
    }
    let world = World::new(TENANTS).await;
    let token = world.full_token("tenant_admin").await;
    all.push((world, token));
    let world = World::new(TENANTS).await;
    let minted = account(&world, "tenant_admin", "automation", "tenant_admin").await;
    all.push((world, text(&minted["token"])));
    all
}

/// Makes a service account in acme, and mints it a token.
async fn account(world: &World, who: &str, id: &str, role: &str) -> Value {
    let account = json!({"id": id, "service_account": true, "roles": [role]});
    world.does(who, &format!("POST /users {account}")).await;
    let mint = format!(r#"POST /users/{id}/tokens {{"name": "ci", "scopes": ["full"]}}"#);
    world.does(who, &mint).await
}

#[tokio::test]
async fn each_administrator_hires_promotes_archives_and_erases() {
    for (world, who) in administrators_of_acme().await {
        let hire = r#"POST /users {"id": "hire", "roles": ["tenant_user"], "groups": ["staff"]}"#;
        let rename = r#"PATCH /users/hire {"name": "Hiro", "email": "hiro@acme.example"}"#;
        let promote = add("users/hire", "roles", "tenant_admin");
        world.does_each(&who, &[hire, rename, &promote]).await;
        assert!(world.holds("hire", "users:manage").await, "{who}");
        let leaving = [
            &remove("users/hire", "roles", "tenant_admin"),
            "DELETE /users/hire/tokens",
            "POST /users/hire/archive",
            "POST /users/hire/unarchive",
            "POST /users/hire/archive",
            "DELETE /users/hire",
        ];
        world.does_each(&who, &leaving).await;
    }
}

#[tokio::test]
async fn each_administrator_makes_gives_edits_and_deletes_a_custom_role() {
    for (world, who) in administrators_of_acme().await {
        let role = json!({"name": "Finance", "grants": ["accounting:view_tenant"]});
        let id = world.makes_role(&who, role).await;
        let give = add("users/tenant_viewer", "roles", &*id);
        let widen = add(&format!("roles/{id}"), "grants", "scaibot:manage");
        world.does_each(&who, &[&give, &widen]).await;
        assert!(world.holds("tenant_viewer", "scaibot:manage").await);
        world.does(&who, &format!("DELETE /roles/{id}")).await;
        assert!(!world.holds("tenant_viewer", "scaibot:manage").await);
    }
}

#[tokio::test]
async fn each_administrator_keeps_nested_groups() {
    for (world, who) in administrators_of_acme().await {
        let setting_up = [
            r#"POST /groups {"id": "builders", "roles": ["tenant_user"]}"#,
            &add("groups/staff", "member_of", "builders"),
            "PUT /groups/interns/members/tenant_viewer",
        ];
        world.does_each(&who, &setting_up).await;
        assert!(world.holds("tenant_viewer", "models:use").await);
        let clearing_up = [
            "DELETE /groups/interns/members/tenant_viewer",
            &remove("groups/staff", "member_of", "builders"),
            "DELETE /groups/builders",
        ];
        world.does_each(&who, &clearing_up).await;
        assert!(!world.holds("staffer", "models:use").await);
    }
}

#[tokio::test]
async fn each_administrator_gives_a_contractor_access_and_extends_it() {
    for (world, who) in administrators_of_acme().await {
        let until = |end| json!({"role": "tenant_user", "until": end});
        let changes = [
            &*add("users/author", "roles", until(IN_A_MONTH)),
            &add("users/author", "roles", until("2027-04-01T00:00:00Z")),
            &add("users/author", "grants", "scaibot:manage"),
            &remove("users/author", "grants", "scaimatrix:search"),
        ];
        world.does_each(&who, &changes).await;
        for is_held in [true, false] {
            world.test.advance(TWO_MONTHS);
            assert_eq!(world.holds("author", "models:use").await, is_held);
        }
    }
}

#[tokio::test]
async fn a_tenant_admin_sets_up_a_service_account_widens_it_and_retires_it() {
    for who in ["tenant_admin", "super_admin"] {
        let world = World::new(TENANTS).await;
        let old = account(&world, who, "deploy", "tenant_viewer").await;
        let widening = [
            &*add("users/deploy", "roles", "tenant_user"),
            &add("users/deploy", "grants", "scaibot:manage"),
            "PUT /groups/staff/members/deploy",
        ];
        world.does_each(who, &widening).await;
        let rotate = format!("POST /tokens/{}/rotate", text(&old["id"]));
        let token = text(&world.does(who, &rotate).await["token"]);
        assert!(world.holds(&token, "scaibot:manage").await);
        world.does(who, "POST /users/deploy/archive").await;
        assert!(world.is_locked_out(&token).await);
    }
}

#[tokio::test]
async fn an_administrator_by_a_provider_s_group_mints_a_token_that_gives_no_roles() {
    let world = World::new(TENANTS).await;
    let minted = account(&world, "mapped", "deploy", "tenant_user").await;
    assert!(world.holds(&text(&minted["token"]), "models:use").await);
}

#[tokio::test]
async fn a_service_account_renews_its_token_and_works_on_when_its_minter_has_left() {
    let world = World::new(TENANTS).await;
    let old = account(&world, "tenant_admin", "automation", "tenant_admin").await;
    let rotate = format!("POST /tokens/{}/rotate", text(&old["id"]));
    let token = text(&world.does(&text(&old["token"]), &rotate).await["token"]);
    (world.does("partner_admin", "POST /users/tenant_admin/archive")).await;
    let hire = r#"POST /users {"id": "hire", "roles": ["tenant_user"]}"#;
    (world.does_each(&token, &[hire, "POST /users/tenant_user/archive"])).await;
}

#[tokio::test]
async fn a_tenant_admin_who_has_minted_for_an_account_switches_modules() {
    let world = World::new(TENANTS).await;
    let minted = account(&world, "tenant_admin", "automation", "tenant_admin").await;
    for who in ["tenant_admin", &text(&minted["token"])] {
        (world.does(who, &add("tenants/acme", "modules", "scaiqueue"))).await;
        assert!(world.holds("analyst", "scaiqueue:publish").await);
        (world.does(who, &remove("tenants/acme", "modules", "scaiqueue"))).await;
        assert!(!world.holds("analyst", "scaiqueue:publish").await);
    }
}

#[tokio::test]
async fn a_tenant_admin_adds_a_department_with_its_own_administrator() {
    let world = World::new(TENANTS).await;
    // Its token reaches the new tenant too, which must not count as a gain.
    let minted = account(&world, "tenant_admin", "automation", "tenant_admin").await;
    for (who, head) in [("tenant_admin", "ada"), (&text(&minted["token"]), "bea")] {
        let create = format!(r#"POST /tenants {{"name": "Team of {head}", "parent": "acme"}}"#);
        let id = text(&world.does(who, &create).await["id"]);
        let user = json!({"id": head, "tenant": id, "roles": ["tenant_admin"]});
        world.does(who, &format!("POST /users {user}")).await;
        let hire = json!({"id": format!("hire-of-{head}"), "roles": ["tenant_user"]});
        world.does(head, &format!("POST /users {hire}")).await;
    }
}

#[tokio::test]
async fn a_partner_admin_moves_a_user_and_lends_one_to_another_tenant() {
    let world = World::new(TENANTS).await;
    let changes = [
        r#"PATCH /users/tenant_user {"tenant": "globex"}"#,
        &add("users/tenant_user", "roles", "tenant_admin"),
        &add("users/tenant_viewer", "roles", "tenant_user@globex"),
    ];
    world.does_each("partner_admin", &changes).await;
    let end_loan = remove("users/tenant_viewer", "roles", "tenant_user@globex");
    world.does("tenant_user", &end_loan).await;
}

#[tokio::test]
async fn a_super_admin_sets_up_a_partner_and_moves_tenants_to_it() {
    for by_token in [false, true] {
        let world = World::new(TENANTS).await;
        let who = match by_token {
            true => world.full_token("super_admin").await,
            false => "super_admin".to_owned(),
        };
        let changes = [
            r#"POST /tenants {"id": "east", "name": "East Resellers"}"#,
            r#"POST /users {"id": "eve", "tenant": "east", "roles": ["partner_admin"]}"#,
            r#"PATCH /tenants/globex {"parent": "east"}"#,
            // The super admin's own home.
            r#"PATCH /tenants/acme {"parent": "east"}"#,
        ];
        world.does_each(&who, &changes).await;
        world.does("eve", "POST /users/tenant_user/archive").await;
    }
}

#[tokio::test]
async fn a_super_admin_hands_over_to_a_successor() {
    let world = World::new(TENANTS).await;
    let appoint = add("users/partner_admin", "roles", "super_admin");
    world.does("super_admin", &appoint).await;
    (world.does("partner_admin", "POST /users/super_admin/archive")).await;
    assert!(world.holds("partner_admin", "models:manage").await);
}
