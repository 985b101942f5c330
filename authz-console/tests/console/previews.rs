//! Who gains, loses and holds what, where that is not plain from the record that changes.

use authz_console::Console;
use authz_layer::directory::{Group, User};
use authz_tests::add_user;

use crate::app::World;

const POLICY: &str = include_str!("policy.toml");

async fn world(directory: &str) -> World {
    World::of(Console::new("Product"), [POLICY, directory], |it| it).await
}

#[tokio::test]
async fn mapping_a_providers_group_shows_those_who_come_and_go() {
    let world = world(
        r#"
        groups.editors = { roles = ["member"] }
        users.root = { roles = ["root"] }
        users.olga = { idp_groups = ["old"] }
        users.nina = { idp_groups = ["new"] }
        "#,
    )
    .await;
    let root = world.browser("root").await;
    for (name, effect) in [
        ("old", "olga docs:read tokens:mint Nothing Save"),
        (
            "new",
            "nina docs:read tokens:mint Nothing olga Nothing docs:read tokens:mint Save",
        ),
        ("", "nina Nothing docs:read tokens:mint Save"),
    ] {
        let form = root
            .open("group?id=editors&tab=settings")
            .await
            .form("Review");
        let asked = form.set("external", name).submit().await;
        asked.says(200, &format!("Loses {effect}"));
        asked.form("Save").submit().await.says(200, "is saved");
    }
}

#[tokio::test]
async fn moving_a_tenant_shows_those_above_it_however_many_are_in_it() {
    let world = world(
        r#"
        tenants = { north = {}, south = {}, acme = { parent = "north" }, hq = {} }
        groups.helpers = { roles = ["member@south"] }
        users.root = { tenant = "hq", roles = ["root"] }
        users.nora = { tenant = "north", roles = ["member"] }
        users.sam = { tenant = "hq", groups = ["helpers"] }
        "#,
    )
    .await;
    for number in 0..120 {
        let user = User::new(format!("a{number}")).home("acme").role("member");
        add_user(&world.admin, user).await;
    }
    let page = world
        .browser("root")
        .await
        .open("tenant?id=acme&tab=settings")
        .await;
    let asked = page.form("Review").set("parent", "south").submit().await;
    asked.says(
        200,
        "Loses nora Nothing docs:read tokens:mint sam docs:read tokens:mint Nothing Save",
    );
}

#[tokio::test]
async fn a_review_of_all_tenants_has_those_who_hold_it_away_from_home() {
    let world = World::new().await;
    let root = world.browser("root").await;
    let page = root.open("review?permission=logs:read").await;
    page.says(200, "visitor Role reader (at acme)");
    let export = root.open("review.csv?permission=logs:read").await;
    assert!(export.html.contains("\"visitor\""));
    // His own tenant's administrator learns nothing of what he holds in another.
    let page = world
        .browser("gil")
        .await
        .open("review?permission=logs:read")
        .await;
    assert!(!page.says(200, "gil").text().contains("visitor"));
}

/// So many groups are not listed at first, and the holder comes after those who are read instead.
#[tokio::test]
async fn a_role_that_very_many_groups_give_has_all_its_holders() {
    let world = world(r#"users.root = { roles = ["root"] }"#).await;
    let batch = world.admin.batch().await.unwrap();
    for number in 0..510 {
        let mut group = Group::new(format!("g{number}"));
        group.roles.push("member".into());
        batch.create_group(group).await.unwrap();
    }
    for id in (0..3010).map(|number| format!("u{number:04}")) {
        let mut user = User::new(&*id);
        let is_member = ["u0001", "u2998", "u2999", "u3009"].contains(&&*id);
        user.groups.extend(is_member.then(|| "g509".into()));
        batch.create_user(user).await.unwrap();
    }
    batch.commit().await.unwrap();
    let root = world.browser("root").await;
    let holders = root.open("role?id=member&tab=holders").await;
    holders.says(200, "User u0001 u2998 u2999 u3009");
    let form = root.open("role?id=member").await.form("Review and save");
    let asked = form.switch("logs:read", true).submit().await;
    asked.says(200, "Loses u0001, u2998, u2999, u3009 logs:read Nothing");
}

#[tokio::test]
async fn the_preview_of_such_a_role_ends_once_many_are_affected_and_says_so() {
    let world = world(r#"users.root = { roles = ["root"] }"#).await;
    let batch = world.admin.batch().await.unwrap();
    for number in 0..510 {
        let mut group = Group::new(format!("g{number}"));
        group.roles.push("member".into());
        let mut user = User::new(format!("u{number:04}"));
        user.groups.push(group.id.clone());
        batch.create_group(group).await.unwrap();
        batch.create_user(user).await.unwrap();
    }
    batch.commit().await.unwrap();
    let root = world.browser("root").await;
    let form = root.open("role?id=member").await.form("Review and save");
    let asked = form.switch("logs:read", true).submit().await;
    asked.says(200, "Only some of them were looked at");
    asked.says(200, "Loses u0000, u0001");
}

#[tokio::test]
async fn a_platform_role_gains_what_somebody_has_only_at_home() {
    let world = World::new().await;
    let page = world.browser("root").await.open("user?id=ada").await;
    let asked = page
        .form("Give the role")
        .set("role", "root")
        .submit()
        .await;
    asked.says(200, "the role root in every tenant?");
    asked.says(200, "Loses ada docs:read docs:write");
}

#[tokio::test]
async fn a_tenants_review_has_all_who_hold_it_there_and_no_group_of_theirs() {
    let world = world(
        r#"
        tenants = { north = {}, acme = { parent = "north" }, globex = {} }
        groups.merger = { tenant = "globex", external = "secret", roles = ["member@acme"] }
        users.root = { roles = ["root"] }
        users.ada = { tenant = "acme", roles = ["admin"] }
        users.nora = { tenant = "north", roles = ["member"] }
        users.gil = { tenant = "globex", idp_groups = ["secret"] }
        "#,
    )
    .await;
    let ada = world.browser("ada").await;
    for address in ["review", "review.csv"] {
        let page = ada.open(&format!("{address}?permission=tokens:mint")).await;
        for shown in ["nora", "gil", "of another tenant"] {
            assert!(page.html.contains(shown), "{}", page.html);
        }
        assert!(!page.html.contains("merger") && !page.html.contains("secret"));
    }
    let root = world.browser("root").await;
    let page = root.open("review?permission=tokens:mint&in=acme").await;
    page.says(200, "secret → Group merger");
    let hint = "In all your tenants together";
    assert!(!page.text().contains(hint));
    root.open("review?permission=tokens:mint")
        .await
        .says(200, hint);
}

#[tokio::test]
async fn giving_a_role_again_sets_its_end() {
    let world = World::new().await;
    let page = world.browser("ada").await.open("user?id=rita").await;
    let form = page.form("Give the role").set("role", "reader");
    form.set("until", "2099-03-01").confirm().await;
    let roles = world.admin.user("rita").await.unwrap().record.roles;
    assert!(
        matches!(&roles[..], [only] if only.until.is_some()),
        "{roles:?}"
    );
}

#[tokio::test]
async fn a_role_gains_below_the_home_what_a_direct_grant_gives_only_there() {
    let world = world(
        r#"
        tenants = { acme = {}, labs = { parent = "acme" } }
        users.root = { roles = ["root"] }
        users.gus = { tenant = "acme", grants = ["docs:read", "tokens:mint"] }
        "#,
    )
    .await;
    let page = world.browser("root").await.open("user?id=gus").await;
    let asked = page
        .form("Give the role")
        .set("role", "member")
        .submit()
        .await;
    asked.says(200, "Loses gus docs:read tokens:mint Nothing");
}
