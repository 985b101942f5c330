//! A removal has the effect that it has in the API, or is refused as it is there.

use authz_console::Console;

use crate::app::World;

const DIRECTORY: &str = r#"
[tenants]
acme = {}

[groups]
all = { tenant = "acme", roles = ["reader"] }
staff = { tenant = "acme", member_of = ["all"] }
interns = { tenant = "acme", member_of = ["staff"] }
twice = { tenant = "acme", roles = ["writer", "writer@acme"] }

[users]
ada = { tenant = "acme", roles = ["admin"] }
wide = { tenant = "acme", grants = ["docs:write", "docs:*", "logs:read"] }
bypass = { tenant = "acme", grants = ["logs:read", "logs:purge"] }
doubled = { tenant = "acme", roles = ["writer", { role = "writer", tenant = "acme", until = 2999-01-01T00:00:00Z }] }
member = { tenant = "acme", groups = ["twice"] }
"#;

const POLICY: &str = include_str!("policy.toml");

async fn world_with(policy: &str) -> World {
    World::of(Console::new("Product"), [policy, DIRECTORY], |it| it).await
}

async fn world() -> World {
    world_with(POLICY).await
}

#[tokio::test]
async fn taking_a_permission_narrows_a_pattern_that_selects_it() {
    let world = world().await;
    let page = world.browser("ada").await.open("user?id=wide").await;
    let asked = page.form("> docs:write<").submit().await;
    assert!(world.holds("wide", "docs:write").await);
    asked.form("Take").submit().await.says(200, "Your change");
    assert!(!world.holds("wide", "docs:write").await);
    let grants = world.admin.user("wide").await.unwrap().record.grants;
    assert_eq!(grants, ["docs:read", "logs:read"]);
    asked.says(200, "wide Nothing docs:write");
}

#[tokio::test]
async fn taking_a_pattern_takes_each_permission_that_it_selects() {
    let world = world().await;
    let page = world.browser("ada").await.open("user?id=wide").await;
    page.form("> docs:*<")
        .confirm()
        .await
        .says(200, "Your change");
    let grants = world.admin.user("wide").await.unwrap().record.grants;
    assert_eq!(grants, ["logs:read"]);
}

#[tokio::test]
async fn taking_a_role_ends_each_of_its_bindings_in_that_tenant() {
    for (address, holder) in [
        ("user?id=doubled", "doubled"),
        ("group?id=twice&tab=roles", "member"),
    ] {
        let world = world().await;
        let page = world.browser("ada").await.open(address).await;
        page.form("> writer<")
            .confirm()
            .await
            .says(200, "Your change");
        assert!(!world.holds(holder, "docs:write").await, "{address}");
    }
}

async fn assert_refused(address: &str, form: &str, status: u16, why: &str) {
    // `logs:purge` then implies `logs:read`.
    let world = world_with(&format!("{POLICY}[bypass]\naction = \"purge\"")).await;
    let (ada, before) = (world.browser("ada").await, world.log_length().await);
    for form in [form, &format!("{form}&confirmed=yes")] {
        ada.post(address, form).await.says(status, why);
    }
    assert_eq!(world.log_length().await, before);
}

#[tokio::test]
async fn taking_a_permission_that_another_implies_is_refused() {
    let form = "do=take-grant&grant=logs:read";
    assert_refused("user?id=bypass", form, 409, "remove that too").await;
}

#[tokio::test]
async fn leaving_a_group_that_is_reached_through_another_is_refused() {
    let form = "do=remove-parent&member_of=all";
    assert_refused("group?id=interns", form, 409, "through another group").await;
}

#[tokio::test]
async fn taking_what_does_not_exist_is_refused() {
    let form = "do=take-grant&grant=docs:wrte";
    assert_refused("user?id=wide", form, 422, "docs:wrte").await;
    let form = "do=remove-parent&member_of=staf";
    assert_refused("group?id=interns", form, 422, "staf").await;
}
