//! What one tenant's administrators can make the others pay for.

use authz_layer::admin::{Budgets, NewToken, Paging};
use authz_layer::directory::{Directory, Group, Tenant};
use authz_tests::{Model, text};
use serde_json::{Value, json};

use crate::api::*;

const OFFICE: Model = Model(
    r#"
    version = 1
    permissions.all = ["manage"]
    roles.manager = { grants = ["*"], assigns = ["manager"] }
    roles.root = { platform = true, inherits = ["manager"] }
    resource_kinds.tool = { shared = true, token_consent = true }

    [manage]
    users = "all:manage"
    groups = "all:manage"
    roles = "all:manage"
    tenants = "all:manage"
    tokens = "all:manage"
    audit = "all:manage"
    "#,
    r#"
    tenants = { all = {}, acme = { parent = "all" }, globex = { parent = "all" } }

    [users]
    root = { roles = ["root"] }
    ann = { tenant = "acme", roles = ["manager"] }
    gus = { tenant = "globex", roles = ["manager"] }
    "#,
);

async fn with(set: impl FnOnce(&mut Budgets)) -> World {
    let mut budgets = Budgets::default();
    set(&mut budgets);
    World::seeded(OFFICE, OFFICE.builder(store().await).budgets(budgets)).await
}

async fn assert_over(world: &World, budget: &str, who: &str, line: &str) {
    let message = world.refused(409, who, line).await;
    assert!(message.contains(&format!("`{budget}`")), "{message}");
    assert_eq!(world.send(who, line).await.json()["reason"], "over_budget");
}

fn group(id: &str, tenant: &str, more: Value) -> String {
    let mut body = json!({"id": id, "tenant": tenant});
    (body.as_object_mut().unwrap()).extend(more.as_object().unwrap().clone());
    format!("POST /groups {body}")
}

fn below(parent: &str) -> String {
    format!("POST /tenants {}", json!({"parent": parent}))
}

async fn create_below(world: &World, who: &str, parent: &str) -> String {
    text(&world.ok(who, &below(parent)).await["id"])
}

/// Names of apps, which weigh about so many KiB.
fn apps(kib: usize) -> Value {
    Value::from_iter((0..kib * 2).map(|n| format!("{n:0448}")))
}

#[tokio::test]
async fn a_tenant_shares_its_budget_with_those_that_it_creates_and_with_no_other() {
    let world = with(|it| it.records = 4).await;
    let child = create_below(&world, "ann", "acme").await;
    let grandchild = create_below(&world, "ann", &child).await;
    world.ok("ann", &group("one", &grandchild, json!({}))).await;
    for line in [
        group("two", "acme", json!({})),
        group("two", &child, json!({})),
        r#"POST /roles {"name": "Two"}"#.to_owned(),
        below(&grandchild),
    ] {
        assert_over(&world, "records", "ann", &line).await;
    }
    world.ok("gus", &group("theirs", "globex", json!({}))).await;
    let own = create_below(&world, "root", "acme").await;
    world.ok("ann", &group("apart", &own, json!({}))).await;

    world.ok("ann", "DELETE /groups/one").await;
    world.ok("ann", &group("two", "acme", json!({}))).await;
}

#[tokio::test]
async fn only_the_application_gives_a_tenant_a_budget_of_its_own() {
    let world = with(|it| it.records = 2).await;
    let child = create_below(&world, "ann", "acme").await;
    let (line, detach) = (group("one", &child, json!({})), |it: &mut Tenant| {
        it.counts_toward = None;
    });
    let ann = world.admin_of("ann").await;
    ann.update_tenant(&child, None, detach).await.unwrap();
    let mut forged = Tenant::new("");
    (forged.parent, forged.counts_toward) = (Some("acme".into()), Some("globex".into()));
    let refusal = ann.create_tenant(forged).await.unwrap_err();
    assert_eq!(refusal.reason(), Some("over_budget"));
    assert_over(&world, "records", "ann", &line).await;

    (world.admin.update_tenant(&child, None, detach).await).unwrap();
    world.ok("ann", &line).await;
    world.ok("ann", &group("two", "acme", json!({}))).await;
}

#[tokio::test]
async fn what_is_past_a_budget_stays_and_can_shrink_and_deleting_frees_it() {
    let world = with(|it| it.bytes = 100 << 10).await;
    let large = |id| group(id, "acme", json!({"bound_to": apps(60)}));
    world.ok("ann", &large("one")).await;
    assert_over(&world, "bytes", "ann", &large("two")).await;

    let mut imported = Group::new("imported");
    imported.tenant = Some("acme".into());
    imported.bound_to = serde_json::from_value(apps(200)).unwrap();
    world.admin.create_group(imported).await.unwrap();
    let ann = world.admin_of("ann").await;
    let resize = async |kib| {
        let apps = serde_json::from_value(apps(kib)).unwrap();
        (ann.update_group("imported", None, |it| it.bound_to = apps)).await
    };
    assert_eq!(resize(201).await.unwrap_err().reason(), Some("over_budget"));
    resize(199).await.unwrap();
    for line in [
        "DELETE /groups/imported",
        "DELETE /groups/one",
        &large("two"),
    ] {
        world.ok("ann", line).await;
    }
}

#[tokio::test]
async fn large_deleted_records_keep_only_their_names_and_count_with_those() {
    let (store, mut budgets) = (store().await, Budgets::default());
    budgets.bytes = 4096;
    let world = World::seeded(OFFICE, OFFICE.builder(store.clone()).budgets(budgets)).await;
    let mut count = 0;
    let more = json!({"name": "Old", "bound_to": apps(1), "roles": ["manager"]});
    let create = |n| group(&format!("old-{n}"), "acme", more.clone());
    while world.send("ann", &create(count)).await.status == 201 {
        world
            .ok("ann", &format!("DELETE /groups/old-{count}"))
            .await;
        count += 1;
        assert!(count < 10);
    }
    assert_over(&world, "bytes", "ann", &create(count)).await;
    let mut kept = Group::new("old-0");
    (kept.name, kept.tenant, kept.deleted) = (Some("Old".into()), Some("acme".into()), true);
    assert_eq!(store.structure().await.unwrap().groups[0], kept);
}

#[tokio::test]
async fn tenants_go_only_so_deep_whether_created_or_moved() {
    let world = with(|it| it.tenant_depth = 4).await;
    let third = create_below(&world, "ann", "acme").await;
    let fourth = create_below(&world, "ann", &third).await;
    assert_over(&world, "tenant_depth", "ann", &below(&fourth)).await;
    let other = create_below(&world, "ann", "acme").await;
    let move_to =
        |id: &str, parent: &str| format!("PATCH /tenants/{id} {}", json!({"parent": parent}));
    assert_over(&world, "tenant_depth", "ann", &move_to(&third, &other)).await;
    world.ok("ann", &move_to(&fourth, &other)).await;

    for (id, parent) in [
        ("fifth", fourth.as_str()),
        ("sixth", "fifth"),
        ("seventh", "sixth"),
    ] {
        let mut deep = Tenant::new(id);
        deep.parent = Some(parent.into());
        world.admin.create_tenant(deep).await.unwrap();
    }
    world
        .ok("ann", r#"PATCH /tenants/seventh {"name": "Deep"}"#)
        .await;
    world.ok("ann", &move_to("seventh", "fifth")).await;
}

#[tokio::test]
async fn groups_go_only_so_deep_whichever_link_is_made_last() {
    let world = with(|it| it.group_depth = 3).await;
    for (id, parents) in [("a", &[][..]), ("b", &["a"]), ("c", &[]), ("d", &["c"])] {
        world
            .ok("ann", &group(id, "acme", json!({"member_of": parents})))
            .await;
    }
    let join = |id, parent| {
        format!(
            "PATCH /groups/{id} {}",
            json!({"member_of": {"add": [parent]}})
        )
    };
    assert_over(&world, "group_depth", "ann", &join("c", "b")).await;
    world.ok("ann", &join("c", "a")).await;
    world.ok("ann", &join("d", "b")).await;
    let fourth = group("e", "acme", json!({"member_of": ["a", "d"]}));
    assert_over(&world, "group_depth", "ann", &fourth).await;
}

#[tokio::test]
async fn a_user_s_tokens_weigh_only_so_much_and_revoked_ones_make_room() {
    let world = with(|it| it.token_bytes = 100 << 10).await;
    let consent = Vec::from_iter((0..80).map(|n| format!("tool/{n:0444}")));
    let fields = format!(r#""scopes": [], "consent": {}"#, json!(consent));
    let mint = format!(r#"POST /tokens {{"name": "ci", {fields}}}"#);
    let (first, _) = world.mint("ann", &fields).await;
    let (second, _) = world.mint("ann", &fields).await;
    assert_over(&world, "token_bytes", "ann", &mint).await;
    world.ok("gus", &mint).await;
    world.mint("ann", r#""scopes": ["all:manage"]"#).await;
    world
        .ok("ann", &format!("POST /tokens/{second}/rotate"))
        .await;

    world.ok("ann", &format!("DELETE /tokens/{first}")).await;
    world.ok("ann", &mint).await;
    assert!(
        !world
            .listed("ann", "GET /tokens", "id")
            .await
            .contains(&first)
    );
    let mut exempt = NewToken::new("import", ["all:manage"]);
    exempt.consent = consent.iter().map(|id| id.parse().unwrap()).collect();
    world.admin.mint_token("ann", exempt).await.unwrap();
    world.ok("ann", "DELETE /users/ann/tokens").await;
}

/// How many items each page has, with the pages read in turn.
async fn pages(world: &World, line: &str) -> Vec<usize> {
    let (mut sizes, mut after) = (Vec::new(), String::new());
    loop {
        let page = world.ok("ann", &format!("{line}limit=1000{after}")).await;
        sizes.push(page["items"].as_array().unwrap().len());
        match page["next"].as_str() {
            Some(next) => after = format!("&after={next}"),
            None => return sizes,
        }
    }
}

#[tokio::test]
async fn a_page_of_large_records_ends_early_and_the_next_goes_on() {
    let world = with(|_| {}).await;
    for n in 0..24 {
        let mut group = Group::new(format!("team-{n:02}"));
        group.tenant = Some("acme".into());
        // Every second one is just over 1 MiB.
        group.bound_to = Some(vec!["a".repeat(512); n % 2 * 2048]);
        world.admin.create_group(group).await.unwrap();
    }
    assert_eq!(pages(&world, "GET /groups?").await, [16, 8]);
    assert_eq!(pages(&world, "GET /groups?q=team&").await, [16, 8]);
    assert_eq!(pages(&world, "GET /audit?").await, [15, 9]);
    let all = world.admin.groups(None, &Paging::default()).await.unwrap();
    assert_eq!(all.next.as_deref(), Some("team-15"));
}

#[tokio::test]
async fn a_rule_to_explain_has_a_limit() {
    let world = with(|_| {}).await;
    let ask = |bytes| {
        let rule = format!("{:bytes$}", "authenticated");
        format!("POST /explain {}", json!({"user": "ann", "rule": rule}))
    };
    world.ok("ann", &ask(8192)).await;
    assert!(world.refused(422, "ann", &ask(8193)).await.contains("8192"));
}
