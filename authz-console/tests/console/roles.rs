//! The role editor.

use std::time::Duration;

use authz_console::Console;

use crate::app::World;

const ROLE: &str = "role?id=auditing";
const SAVE: &str = "Review and save";

#[tokio::test]
async fn the_list_counts_permissions_and_holders_through_groups() {
    let page = World::new().await.browser("ada").await.open("roles").await;
    page.says(200, "Acme auditor acme 3 of 7 1");
    // Not gil, who is at home in globex.
    page.says(200, "admin Built-in All 7 of 7 2");
}

#[tokio::test]
async fn it_says_who_gains_and_loses_before_anything_is_saved() {
    let world = World::new().await;
    let page = world.browser("ada").await.open(ROLE).await;
    page.says(200, "3 of 7 permissions selected")
        .says(200, "docs 1/2");
    let form = page
        .form(SAVE)
        .switch("docs:write", true)
        .switch("logs:read", false)
        .switch("docs:read", false);
    let review = form.submit().await;
    // He keeps docs:read as a member.
    review.says(200, "Who Gains Loses acme-max docs:write logs:read Save");
    assert!(!world.holds("acme-max", "docs:write").await);

    let back = review.form("Back to editing").submit().await.form(SAVE);
    assert!(back.is_on("docs:write") && !back.is_on("logs:read"));
    review
        .form("Save")
        .submit()
        .await
        .says(200, "Your change is saved");
    assert!(world.holds("acme-max", "docs:write").await);
    assert_eq!(
        world.grants("auditing").await,
        ["docs:write", "people:read"]
    );
}

#[tokio::test]
async fn a_pattern_and_the_other_resources_stay() {
    let world = World::new().await;
    let page = world.browser("ada").await.open(ROLE).await;
    let page = page.form("logs").switch("docs:write", true).submit().await;
    page.says(200, "4 of 7").says(200, "docs 2/2");
    assert_eq!(world.grants("auditing").await, ["*:read"]);
    page.form(SAVE).switch("logs:purge", true).confirm().await;
    assert_eq!(
        world.grants("auditing").await,
        ["*:read", "docs:write", "logs:purge"]
    );
}

#[tokio::test]
async fn the_second_editor_sees_the_difference_and_nothing_is_lost() {
    let world = World::new().await;
    let first = world.browser("ada").await.open(ROLE).await.form(SAVE);
    let second = world.browser("alan").await.open(ROLE).await.form(SAVE);
    let second = second
        .switch("logs:purge", true)
        .set("description", "Mine")
        .submit()
        .await;
    first
        .switch("docs:write", true)
        .switch("docs:read", false)
        .set("name", "Theirs")
        .confirm()
        .await;

    let conflict = second.form("Save").submit().await;
    conflict.says(409, "Added docs:write logs:purge Removed docs:read Nothing Name Theirs Unchanged Description Unchanged Mine");
    assert!(!world.holds("acme-max", "logs:purge").await);
    conflict
        .form(SAVE)
        .confirm()
        .await
        .says(200, "Theirs Custom Tenant: acme Mine");
    assert_eq!(
        world.grants("auditing").await,
        ["docs:write", "logs:purge", "logs:read", "people:read"]
    );
}

#[tokio::test]
async fn a_refused_edit_comes_back_as_it_was_typed() {
    let world = World::new().await;
    let form = world.browser("ada").await.open(ROLE).await.form(SAVE);
    let page = form
        .set("name", "Admin")
        .switch("logs:purge", true)
        .submit()
        .await;
    page.says(409, "Name That is already taken.");
    let form = page.form(SAVE);
    assert!(form.value("name") == "Admin" && form.is_on("logs:purge"));
}

#[tokio::test]
async fn a_built_in_role_marks_what_it_inherits_and_can_be_copied_and_reset() {
    let world = World::new().await;
    let root = world.browser("root").await;
    let page = root.open("role?id=writer").await;
    page.says(200, "read Inherited docs:read write docs:write");
    let page = page.form(SAVE).switch("docs:write", false).confirm().await;
    page.says(200, "Customised").says(200, "3 of 7");
    page.form("Reset").confirm().await.says(200, "4 of 7");

    let copy = root
        .open("new-role?copy=writer")
        .await
        .form("Create")
        .submit()
        .await;
    copy.says(200, "Copy of writer Custom").says(200, "4 of 7");
    let asked = copy.form("Delete").submit().await;
    asked.says(200, "This cannot be undone");
    root.open("roles").await.says(200, "Copy of writer");
    let list = asked.form("Delete").submit().await;
    assert!(!list.says(200, "Deleted").text().contains("Copy of"));
}

#[tokio::test(start_paused = true)]
async fn an_edit_outlives_a_store_that_does_not_answer() {
    let files = [include_str!("policy.toml"), include_str!("directory.toml")];
    let impatient = |builder: authz_layer::Builder| builder.timeout(Duration::from_secs(1));
    let world = World::of(Console::new("Product"), files, impatient).await;
    let form = world.browser("ada").await.open(ROLE).await.form(SAVE);
    let asked = form.switch("docs:write", true).submit().await;

    let in_the_way = world.admin.batch().await.unwrap();
    let failed = asked.form("Save").submit().await;
    drop(in_the_way);
    assert!(!world.holds("acme-max", "docs:write").await);
    let again = failed
        .says(503, "What you entered is kept")
        .form("Try again");
    again.submit().await.says(200, "Your change is saved");
    assert!(world.holds("acme-max", "docs:write").await);
}

#[tokio::test]
async fn a_copy_of_a_role_of_one_app_counts_in_no_other() {
    let policy = r#"
        version = 1
        permissions = { "crm:deal" = ["read", "write"], roles = ["manage"] }
        roles.reader = { app = "crm", resource = "deal", grants = ["read"] }
        roles.writer = { app = "crm", resource = "deal", grants = ["write"], inherits = ["reader"] }
        roles.root = { grants = ["*"], platform = true }
        manage.roles = "roles:manage"
    "#;
    let files = [policy, r#"users.root = { roles = ["root"] }"#];
    let world = World::of(Console::new("Product"), files, |it| it).await;
    let page = world
        .browser("root")
        .await
        .open("new-role?copy=writer")
        .await;
    let copy = page.form("Create").submit().await;
    let id = copy.address.split(['=', '&']).nth(1).unwrap();
    assert_eq!(world.grants(id).await, ["read", "write"]);
}

#[tokio::test]
async fn a_permission_of_a_module_that_is_off_can_only_be_removed_and_is_not_copied() {
    let modules = r#"[permissions]
        "bots:run" = { module = "bots" }
        "bots:stop" = { module = "bots" }"#;
    let policy = include_str!("policy.toml").replace("[permissions]", modules);
    let directory = r#"
        tenants.acme = {}
        roles.auditing = { tenant = "acme", grants = ["docs:read", "bots:run"] }
        users.ada = { tenant = "acme", roles = ["admin"] }
    "#;
    let world = World::of(Console::new("Product"), [&policy, directory], |it| it).await;
    let ada = world.browser("ada").await;
    let copy = ada
        .open("new-role?copy=auditing")
        .await
        .form("Create the role");
    let copied = copy.submit().await;
    copied
        .says(200, "Copy of auditing")
        .says(200, "1 of 9 permissions");

    let page = ada.open(ROLE).await;
    page.says(200, "run Module bots is off");
    assert!(page.html.contains(r#"value="bots:stop" disabled"#));
    assert!(page.form(SAVE).is_on("bots:run"));
    page.form(SAVE).switch("bots:run", false).confirm().await;
    assert_eq!(world.grants("auditing").await, ["docs:read"]);
}

#[tokio::test]
async fn a_description_of_several_lines_stays_unless_it_is_edited() {
    let world = World::new().await;
    let edit = world
        .admin
        .update_role("auditing", None, |it| it.description = "a\nb".into());
    edit.await.unwrap();
    let form = world.browser("ada").await.open(ROLE).await.form(SAVE);
    let as_browsers_send = form
        .set("description", "ab")
        .set("was_description", "a\r\nb");
    as_browsers_send.switch("docs:write", true).confirm().await;
    assert_eq!(
        world.admin.role("auditing").await.unwrap().role.description,
        "a\nb"
    );
}
