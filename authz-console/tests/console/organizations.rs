//! A member's pages. `tests/browser` lives an organization's whole life in a real browser.

use authz_console::Console;

use crate::app::{PREFIX, World};
use crate::browser::{Browser, Page};
use crate::isolation::crawl;

pub const POLICY: &str = r#"
version = 1
organizations.founder = "Owner"
permissions = { prompts = ["read", "write"], keys = ["own"], members = ["read", "manage"], org = ["manage"] }
roles.Member = { grants = ["members:read"] }
roles.Editor = { grants = ["members:read", "prompts:*", "keys:own"] }
roles.Maintainer = { inherits = ["Editor"], grants = ["members:manage"], assigns = ["Editor", "Maintainer"] }
roles.Owner = { inherits = ["Member", "Maintainer"], grants = ["org:manage"], assigns = ["Member", "Owner"], protected = true }
roles.Operator = { platform = true, inherits = ["Owner"] }
scopes.full.grants = ["*"]

[manage]
members = { read = "members:read", write = "members:manage" }
groups = { read = "members:read", write = "members:manage" }
tokens = "keys:own"
tenant_tokens = "members:manage"
tenants = "org:manage"
tenant_deletion = "org:manage"
roles = "org:manage"
users = "org:manage"
service_accounts = "org:manage"
provisioning = "org:manage"
providers = "org:manage"
audit = "org:manage"
"#;

const DIRECTORY: &str = r#"
tenants = { acme = {}, ads = { parent = "acme" }, globex = {} }
groups.ml = { tenant = "acme", roles = ["Editor@ads"] }
users.ann = { roles = ["Owner@acme"] }
users.bob = { roles = ["Member@acme", "Editor@ads", "Editor@globex"] }
users.cat = { groups = ["ml"] }
users.max = { roles = ["Member@acme", "Maintainer@ads"] }
users.eve = { tenant = "acme", roles = ["Member"] }
users.gus = { roles = ["Owner@globex"] }
users.new = {}
"#;

pub async fn world() -> World {
    World::of(Console::new("Product"), [POLICY, DIRECTORY], |it| it).await
}

fn link_on(page: &Page) -> String {
    let text = page.text();
    let link = text.split(' ').find(|it| it.contains("join?secret="));
    link.unwrap().to_owned()
}

async fn invite(who: &Browser, tenant: &str, role: &str) -> Page {
    let page = who.open(&format!("invitations?in={tenant}")).await;
    page.form("Create the link")
        .set("role", role)
        .submit()
        .await
}

#[tokio::test]
async fn a_newcomer_founds_one_and_adds_a_project() {
    let world = world().await;
    let new = world.browser("new").await;
    let start = new.open("start").await;
    let form = start.says(200, "You belong to none yet").form("Found");
    (form.clone().set("name", " ").submit().await).says(422, "Found an organization");
    let form = form.set("name", "<b>Initech</b>");
    let page = form.submit().await;
    assert!(!page.says(200, "No projects yet").html.contains("<b>"));
    page.says(200, "You cannot leave now");
    form.submit().await.says(200, "acted only once");

    let project = page.form("Add the project").set("name", "Search");
    project.submit().await.says(200, "Delete Search");
    let list = new.open("organizations").await;
    assert_eq!(list.text().matches("<b>Initech</b> Owner").count(), 1);
}

#[tokio::test]
async fn a_link_joins_nothing_until_it_is_confirmed() {
    let world = world().await;
    let max = world.browser("max").await;
    let proxied = (max.clone()).with("referer", "https://example.com/a/invitations?in=a/b");
    let link = link_on(&invite(&proxied, "ads", "Editor").await);
    assert!(
        link.starts_with("https://example.com/a/join?secret="),
        "{link}"
    );

    let (link, new) = (
        link_on(&invite(&max, "ads", "Editor").await),
        world.browser("new").await,
    );
    let (link, before) = (
        link.strip_prefix(&format!("{PREFIX}/")).unwrap(),
        world.log_length().await,
    );
    let offer = new.open(link).await;
    offer.says(200, "Join ads?").says(200, "Editor in ads");
    let form = offer.form("Accept");
    let hostile = new.clone().with("sec-fetch-site", "cross-site");
    assert_eq!(hostile.post(link, &form.body()).await.status, 403);
    assert_eq!(world.log_length().await, before);

    form.submit().await.says(200, "You are now a member");
    form.submit().await.says(200, "acted only once");
    (world.browser("gus").await.open(link).await).says(404, "Ask for another");
}

#[tokio::test]
async fn an_owner_changes_and_removes_a_member() {
    let world = world().await;
    let ann = world.browser("ann").await;
    let list = ann.open("members?in=acme").await;
    list.says(200, "Editor in ads").says(200, "5 members");
    let page = async || ann.open("member?id=bob&in=acme").await;
    let give = page().await.form("Give the role").set("role", "Maintainer");
    (give.set("until", "2999-01-15").confirm().await).says(200, "Maintainer 2999-01-15");
    let give = page().await.form("Give the role").set("role", "Maintainer");
    assert!(
        !give
            .confirm()
            .await
            .says(200, "Maintainer")
            .text()
            .contains("2999")
    );
    let join = page().await.form("Add to the group").set("group", "ml");
    join.confirm().await.says(200, "Through a group");

    let here = ann.open("member?id=max&in=ads").await;
    (here.form("Remove the member").confirm().await).says(200, "keeps roles from above");
    let removed = page().await.form("Remove the member").confirm().await;
    assert!(
        !removed
            .says(200, "The member is removed.")
            .text()
            .contains("bob")
    );
    page().await.says(404, "Not found");
    (ann.open("member?id=eve&in=acme").await).says(200, "This is their home");
    (ann.open("audit?in=acme").await).says(200, "ann ended the membership of bob");
}

#[tokio::test]
async fn a_maintainer_adds_a_colleague_and_nobody_else() {
    let world = world().await;
    let max = world.browser("max").await;
    let form = max.open("members?in=ads").await.form("Give the role");
    let form = form.set("role", "Editor");
    (form.clone().set("user", "gus").submit().await).says(422, "Invite them instead");
    (form.set("user", "eve").confirm().await).says(200, "eve eve Editor");
    let found = max.open("suggestions?kind=user&q=ca&in=ads").await;
    assert_eq!(found.html, r#"[["cat","cat"]]"#);
}

#[tokio::test]
async fn a_member_makes_a_key_for_a_project_and_leaves() {
    let world = world().await;
    let bob = world.browser("bob").await;
    (bob.open("account?tab=credentials").await).says(200, "first choose an organization");
    let page = bob.open("account?tab=credentials&in=ads").await;
    let form = page.says(200, "Scopes full").form("Create the token");
    (form.set("name", "ci").set("scope", "full").submit().await).says(200, "Copy it now");
    (bob.open("account?tab=credentials").await).says(200, "Only in ads");

    let page = bob.open("organization?in=acme").await;
    assert!(!page.text().contains("Delete"));
    assert_eq!(
        bob.post("organization?in=acme", "do=delete").await.status,
        403
    );
    let left = page.form("Leave").confirm().await;
    assert!(!left.says(200, "You have left").text().contains("acme"));
    (bob.open("organization?in=acme").await).says(404, "you do not belong to it");
}

#[tokio::test]
async fn deleting_says_who_loses_what_and_works_without_organizations() {
    let world = world().await;
    let ann = world.browser("ann").await;
    let form = ann.open("organization?in=ads").await.form("Delete");
    (form.submit().await)
        .says(200, "cannot be undone")
        .says(200, "prompts:write");
    (form.confirm().await).says(200, "No projects yet");
    let form = ann.open("organization?in=acme").await.form("Delete");
    (form.confirm().await).says(200, "You belong to none yet");

    let policy = POLICY.replace("organizations.founder = \"Owner\"", "");
    let world = World::of(Console::new("Product"), [&policy, DIRECTORY], |it| it).await;
    let ann = world.browser("ann").await;
    let page = ann.open("tenant?id=ads&in=acme").await;
    assert!(!page.text().contains("Organizations"));
    page.form("Delete").confirm().await.says(200, "Deleted.");
    assert_eq!(ann.open("organizations").await.status, 403);
}

#[tokio::test]
async fn every_link_that_a_member_is_offered_opens() {
    let world = world().await;
    for user in ["ann", "bob", "cat", "max", "eve", "new"] {
        for page in crawl(&world.browser(user).await).await {
            // The crawl also starts at the review, whether or not a link leads there.
            let is_start = page.address.ends_with("permission=docs:read");
            assert!(page.status == 200 || is_start, "{user}: {}", page.address);
        }
    }
}
