//! Users that only API tokens name.

use authz_layer::admin::NewToken;
use authz_tests::{Model, text};

use super::{ALL, DIRECTORY, OFFICE, POLICY};
use crate::api::*;

fn create(id: &str, more: &str) -> String {
    format!(r#"POST /users {{"id": "{id}", "service_account": true, "tenant": "acme", {more}}}"#)
}

fn mint(account: &str, fields: &str) -> String {
    format!(r#"POST /users/{account}/tokens {{"name": "ci", {fields}}}"#)
}

#[tokio::test]
async fn a_service_account_s_token_outlives_its_minter_but_not_the_token_that_minted_it() {
    let world = World::new(OFFICE).await;
    world
        .ok("manager", &create("bot", r#""roles": ["writer"]"#))
        .await;
    let minted = world.ok("manager", &mint("bot", ALL)).await;
    let (_, token) = world.rotate("manager", &text(&minted["id"])).await;
    assert_eq!(world.ok(&token, "GET /me").await["user_id"], "bot");
    assert!(world.holds(&token, "docs:write").await);

    let (_, own) = world.mint("manager", ALL).await;
    let derived = text(&world.ok(&own, &mint("bot", ALL)).await["token"]);
    assert!(world.is_live(&derived).await);
    world.ok("root", "POST /users/manager/archive").await;
    assert!(world.is_live(&token).await && !world.is_live(&derived).await);
}

#[tokio::test]
async fn the_minter_holds_all_that_the_token_could_use_there_and_for_as_long() {
    let world = World::new(OFFICE).await;
    let all = r#""scopes": ["all"]"#;
    for (id, rights) in [
        ("biller", r#""roles": ["accountant", "reader"]"#),
        ("granted", r#""grants": ["billing:read"]"#),
        ("abroad", r#""roles": ["reader@globex"]"#),
    ] {
        world.ok("root", &create(id, rights)).await;
        world.refused(403, "manager", &mint(id, all)).await;
        let wide = world.ok("root", &mint(id, all)).await;
        let rotate = format!("POST /tokens/{}/rotate", text(&wide["id"]));
        world.refused(403, "manager", &rotate).await;
        world.refused(404, "rival", &rotate).await;
    }
    world
        .ok("manager", &mint("biller", r#""scopes": ["docs:read"]"#))
        .await;
    world.ok("partner", &mint("abroad", all)).await;

    world
        .ok("root", &create("bot", r#""roles": ["writer"]"#))
        .await;
    let until = |year| {
        mint(
            "bot",
            &format!(r#"{all}, "expires": "{year}-01-01T00:00:00Z""#),
        )
    };
    world.refused(403, "temp", &mint("bot", all)).await;
    world.refused(403, "temp", &until(2031)).await;
    world.ok("temp", &until(2030)).await;

    let (_, narrow) = world
        .mint(
            "manager",
            r#""scopes": ["manage:users", "manage:machines", "docs:read"]"#,
        )
        .await;
    world.refused(403, &narrow, &mint("bot", all)).await;
    world.refused(404, "rival", &mint("bot", all)).await;
    let person = world.reason(403, "root", &mint("ann", all)).await;
    assert_eq!(person, "not_a_service_account");
}

#[tokio::test]
async fn it_needs_its_own_key_and_is_fixed_at_creation() {
    let world = World::new(OFFICE).await;
    let bot = create("bot", r#""roles": []"#);
    world.refused(403, "helpdesk", &bot).await;
    world.ok("manager", &bot).await;
    world.refused(403, "helpdesk", &mint("bot", ALL)).await;
    let helpdesk = world.admin_of("helpdesk").await;
    let minted = helpdesk.mint_token("bot", NewToken::new("ci", ["all"]));
    assert_eq!(minted.await.unwrap_err().status(), 403);
    for id in ["bot", "ann"] {
        let flip = world
            .admin
            .update_user(id, None, |it| it.service_account ^= true);
        assert!(
            flip.await
                .unwrap_err()
                .message()
                .contains("`service_account`")
        );
    }
    let listed = world.listed("manager", "GET /users?service_account=true", "id");
    assert_eq!(listed.await, ["bot"]);

    // Nobody could sign in to administer any more.
    world
        .ok("root", &create("heir", r#""roles": ["root"]"#))
        .await;
    let last = world
        .admin
        .update_user("root", None, |it| it.archived = true);
    assert_eq!(last.await.unwrap_err().reason(), Some("last_holder"));

    let released = POLICY.replace("service_accounts = \"manage:machines\"", "");
    let world = World::new(Model(released.leak(), DIRECTORY)).await;
    world.refused(403, "root", &bot).await;
}

#[tokio::test]
async fn no_token_is_minted_for_an_account_that_outranks_the_minter() {
    let world = World::new(OFFICE).await;
    world
        .ok("root", &create("bot", r#""roles": ["root"]"#))
        .await;
    world
        .refused(403, "manager", &mint("bot", r#""scopes": []"#))
        .await;
}

#[tokio::test]
async fn a_token_mints_it_none_that_lasts_longer_or_reaches_further() {
    let world = World::new(OFFICE).await;
    world
        .ok("manager", &create("bot", r#""roles": ["writer"]"#))
        .await;
    let fields = |tool, year| {
        format!(
            r#""scopes": ["all"], "consent": ["tool/{tool}"], "expires": "{year}-01-01T00:00:00Z""#
        )
    };
    let (_, own) = world.mint("manager", &fields("a", 2028)).await;
    world
        .refused(403, &own, &mint("bot", &fields("a", 2029)))
        .await;
    world
        .refused(403, &own, &mint("bot", &fields("b", 2028)))
        .await;
    world.ok(&own, &mint("bot", &fields("a", 2028))).await;
}

#[tokio::test]
async fn its_token_consents_to_nothing_that_only_the_account_may_use() {
    let directory = format!(r#"{DIRECTORY}"tool/own" = {{ tenant = "acme", owner = "bot" }}"#)
        .replace("[users]", "[users]\nbot = { tenant = \"acme\" }");
    let model = Model(POLICY, directory.leak());
    let builder = authz_layer::Authz::builder(OFFICE.policy()).store(store().await);
    let world = World::seeded(OFFICE, builder.resources(model.cases().resources().clone())).await;
    world
        .ok("manager", &create("bot", r#""roles": ["writer"]"#))
        .await;
    let line = mint("bot", r#""scopes": ["all"], "consent": ["tool/own"]"#);
    world.refused(403, "manager", &line).await;
}

/// `mapped` is a manager only through the group `leads`.
async fn with_manager_by_group() -> World {
    let directory = DIRECTORY
        .replace(
            "[groups]",
            "[groups]\nleads = { tenant = \"acme\", roles = [\"manager\"] }",
        )
        .replace(
            "[users]",
            "[users]\nmapped = { tenant = \"acme\", groups = [\"leads\"] }",
        );
    World::new(Model(POLICY, directory.leak())).await
}

#[tokio::test]
async fn a_token_that_administers_needs_a_binding_that_lasts_as_long_as_the_account_s() {
    let world = with_manager_by_group().await;
    world
        .ok("root", &create("bot", r#""roles": ["manager"]"#))
        .await;
    let short = |scope| {
        mint(
            "bot",
            &format!(r#""scopes": ["{scope}"], "expires": "2028-01-01T00:00:00Z""#),
        )
    };
    for (who, reason) in [("temp", "permission_not_held"), ("mapped", "own_binding")] {
        for scope in ["all", "manage:users", "manage:groups"] {
            assert_eq!(world.reason(403, who, &short(scope)).await, reason);
        }
        world.ok(who, &short("docs:write")).await;
    }
    assert_eq!(
        world.ok("manager", &short("all")).await["minted_by"],
        "manager"
    );
}

#[tokio::test]
async fn its_minter_cannot_give_it_afterwards_what_they_could_not_mint() {
    let give = |to: &str, role: &str| format!(r#"PATCH {to} {{"roles": {{"add": ["{role}"]}}}}"#);
    for (who, role) in [("manager", "accountant"), ("mapped", "manager")] {
        let world = with_manager_by_group().await;
        world
            .ok(
                who,
                &create("bot", r#""groups": ["staff"], "roles": ["writer"]"#),
            )
            .await;
        let minted = world.ok(who, &mint("bot", ALL)).await;
        // What the token mints is still theirs.
        let (_, token) = world
            .rotate(&text(&minted["token"]), &text(&minted["id"]))
            .await;
        assert_eq!(
            world.reason(403, who, &give("/users/bot", role)).await,
            "own_token"
        );
        if who == "mapped" {
            for line in [
                give("/groups/staff", role),
                "PUT /groups/leads/members/bot".to_owned(),
            ] {
                assert_eq!(world.reason(403, who, &line).await, "own_token");
            }
        }
        world.ok(who, &give("/users/bot", "reader")).await;
        world.ok(who, &give("/users/ann", role)).await;

        world.ok(who, "DELETE /users/bot/tokens").await;
        world.ok(who, &give("/users/bot", role)).await;
        assert!(!world.is_live(&token).await);
    }
}

#[tokio::test]
async fn its_token_gives_its_minter_nothing_that_they_could_not_give_themselves() {
    let world = World::new(OFFICE).await;
    world
        .ok("manager", &create("bot", r#""roles": ["manager"]"#))
        .await;
    let token = text(&world.ok("manager", &mint("bot", ALL)).await["token"]);
    let edits = |user: &str| {
        [
            format!("PUT /groups/staff/members/{user}"),
            format!(r#"PATCH /users/{user} {{"grants": {{"add": ["docs:write"]}}}}"#),
        ]
    };
    for (own, others) in edits("manager").iter().zip(edits("bob")) {
        assert_eq!(world.reason(403, &token, own).await, "own_rights");
        world.ok(&token, &others).await;
    }
    world
        .ok(
            "root",
            r#"PATCH /users/manager {"roles": {"remove": ["manager"]}}"#,
        )
        .await;
    let back = r#"PATCH /users/manager {"roles": {"add": ["manager"]}}"#;
    assert_eq!(world.reason(403, &token, back).await, "own_binding");
    world.ok(&token, "POST /users/manager/archive").await;
    let unarchive = "POST /users/manager/unarchive";
    assert_eq!(world.reason(403, &token, unarchive).await, "own_rights");
}

#[tokio::test]
async fn a_new_tenant_does_not_carry_a_token_beyond_its_minter_s_direct_grant() {
    let world = World::new(OFFICE).await;
    world
        .ok(
            "root",
            r#"PATCH /users/manager {"grants": {"add": ["billing:read"]}}"#,
        )
        .await;
    world
        .ok("root", &create("bot", r#""roles": ["accountant"]"#))
        .await;
    world
        .ok("manager", &mint("bot", r#""scopes": ["billing:read"]"#))
        .await;
    let below = r#"POST /tenants {"name": "Labs", "parent": "acme"}"#;
    assert_eq!(world.reason(403, "manager", below).await, "own_token");
    world.ok("manager", "DELETE /users/bot/tokens").await;
    world.ok("manager", below).await;
}

#[tokio::test]
async fn its_minter_gives_it_the_same_role_neither_elsewhere_nor_for_longer() {
    let world = World::new(OFFICE).await;
    let until = r#"{"role": "accountant", "tenant": "acme", "until": "2028-01-01T00:00:00Z"}"#;
    let add =
        |user: &str, role: &str| format!(r#"PATCH /users/{user} {{"roles": {{"add": [{role}]}}}}"#);
    world.ok("root", &add("partner", until)).await;
    world
        .ok("root", &create("bot", &format!(r#""roles": [{until}]"#)))
        .await;
    world.ok("partner", &mint("bot", ALL)).await;
    for role in [r#""accountant""#, &until.replace("acme", "globex")] {
        assert_eq!(
            world.reason(403, "partner", &add("bot", role)).await,
            "own_token"
        );
    }
}

#[tokio::test]
async fn its_token_does_not_move_its_minter_s_direct_grants() {
    let world = World::new(OFFICE).await;
    world
        .ok("root", &create("bot", r#""roles": ["manager@north"]"#))
        .await;
    let token = text(&world.ok("partner", &mint("bot", ALL)).await["token"]);
    let demote = r#"PATCH /users/partner {"roles": {"remove": ["manager"]}, "grants": {"add": ["docs:read"]}}"#;
    world.ok("root", demote).await;
    let moved = r#"PATCH /users/partner {"tenant": "globex"}"#;
    assert_eq!(world.reason(403, &token, moved).await, "own_rights");
}

#[tokio::test]
async fn where_roles_come_only_by_groups_a_member_mints_a_token_that_administers() {
    let policy = POLICY.replace("version = 1", "version = 1\nroles_via_groups_only = true");
    let directory = r#"
        tenants.acme = {}
        groups.leads = { tenant = "acme", external = "leads", roles = ["manager"] }
        users.member = { tenant = "acme", groups = ["leads"] }
        users.mapped = { tenant = "acme", idp_groups = ["leads"] }
    "#;
    let world = World::new(Model(policy.leak(), directory)).await;
    world
        .ok("member", &create("bot", r#""groups": ["leads"]"#))
        .await;
    let line = mint("bot", r#""scopes": ["all"]"#);
    assert_eq!(world.reason(403, "mapped", &line).await, "own_binding");
    world.ok("member", &line).await;
}

#[tokio::test]
async fn its_token_creates_no_record_with_roles_for_a_minter_who_has_none() {
    let world = World::new(OFFICE).await;
    world
        .ok("root", &create("bot", r#""roles": ["writer"]"#))
        .await;
    let sso = world.test.user("sso").tenant("acme").role("manager");
    let request = authz_tests::call(&world.app, "POST /users/bot/tokens");
    let request = request.header("authorization", sso.authorization());
    let minted = request
        .json(r#"{"name": "ci", "scopes": ["all"]}"#.to_owned())
        .send()
        .await;
    let token = text(&minted.json()["token"]);
    world
        .ok(
            "root",
            r#"PATCH /users/bot {"roles": {"add": ["manager"]}}"#,
        )
        .await;
    let new = |id: &str| format!(r#"POST /users {{"id": "{id}", "roles": ["manager"]}}"#);
    assert_eq!(world.reason(403, &token, &new("sso")).await, "own_binding");
    world.ok(&token, &new("other")).await;
}
