//! Pages name things, mark what gives nothing, leave nobody out, and offer only what can work.

use authz_console::Console;
use authz_layer::admin::NewToken;
use authz_layer::directory::{CustomRole, Group, Tenant, User};
use authz_tests::add_user;

use crate::app::World;

const POLICY: &str = include_str!("policy.toml");

async fn world(policy: &str, directory: &str) -> World {
    World::of(Console::new("Product"), [policy, directory], |it| it).await
}

#[tokio::test]
async fn records_go_by_name_even_when_deleted_and_by_tenant_where_two_are_alike() {
    let world = World::new().await;
    let (root, mut groups) = (world.browser("root").await, Vec::new());
    let mut tenant = Tenant::new("");
    tenant.name = Some("Initech".into());
    let tenant = world.admin.create_tenant(tenant).await.unwrap().record.id;
    let form = root.open("new-role?copy=writer").await.form("Create");
    let form = form.set("name", "Clerk").set("tenant", "Initech");
    let page = form.submit().await;
    let role = page.address.split(['=', '&']).nth(1).unwrap();
    for home in [tenant.clone(), "acme".into()] {
        let mut group = Group::new("");
        (group.name, group.tenant) = (Some("Sales".into()), Some(home));
        group.roles.extend(groups.is_empty().then(|| role.into()));
        groups.push(world.admin.create_group(group).await.unwrap().record.id);
    }
    let mut user = User::new("peter").home(tenant.clone());
    user.groups.push(groups[0].clone());
    add_user(&world.admin, user).await;

    let csv = format!("review.csv?permission=docs:write&in={tenant}");
    let way = r#""Group Sales → Role Clerk (at Initech) → Grant docs:write","Initech","20"#;
    let csv = root.open(&csv).await.html;
    assert!(csv.contains(way), "{csv}");
    let switched = root.open(&format!("users?in={tenant}")).await;
    assert!(!switched.says(200, "Initech").text().contains("tenant_"));
    let join = root.open("user?id=peter").await.form("Add to the group");
    let several = join.set("group", "sal").submit().await;
    several.says(422, "such as: Sales, Sales (Initech).");
    let profile = root.open("user?id=peter&tab=profile").await.form("Save");
    assert_eq!(profile.value("tenant"), "Initech");

    page.form("Delete").confirm().await;
    let why = root
        .open("user?id=peter&tab=why&permission=docs:write")
        .await;
    why.says(
        200,
        "role Clerk (Initech) (at Initech), but the role is deleted",
    );
    let log = root.open(&format!("audit?subject={role}")).await;
    log.says(200, "root deleted the role Clerk (Initech)");
    let log = root.open("audit?subject=Sales+(Initech)").await;
    log.says(200, "Groups: Sales (Initech)");
    for address in [
        "audit?subject=Slaes",
        "audit?actor=nobdy",
        "users?role=clrk",
    ] {
        root.open(address)
            .await
            .says(200, "Nothing that you can see has that name");
    }
}

#[tokio::test]
async fn lists_are_by_name_and_search_ignores_accents_and_spaces() {
    let world = world(POLICY, r#"users.root = { roles = ["root"] }"#).await;
    for (id, name) in [("a", "Zoë"), ("b", "田中太郎"), ("c", "Émile")] {
        let mut user = User::new(id);
        user.name = Some(name.into());
        add_user(&world.admin, user).await;
    }
    let root = world.browser("root").await;
    let list = root.open("users").await.text();
    assert!(list.find("Émile").unwrap() < list.find("Zoë").unwrap());
    root.open("users?q=Zoe").await.says(200, "Zoë");
    let found = root.open("users?q=%E5%A4%AA%E9%83%8E").await;
    found.says(200, "田中太郎");
}

#[tokio::test]
async fn the_order_of_names_goes_on_from_page_to_page() {
    let world = world(
        POLICY,
        "tenants.top = {}\nusers.root = { roles = ['root'] }",
    )
    .await;
    let names = Vec::from_iter((10..40).map(|number| format!("Branch{number}")));
    for name in &names {
        let mut tenant = Tenant::new("");
        (tenant.name, tenant.parent) = (Some(name.clone()), Some("top".into()));
        world.admin.create_tenant(tenant).await.unwrap();
    }
    let root = world.browser("root").await;
    for (address, cursor) in [("tenants", "after="), ("tenant?id=top", "below=")] {
        let first = root.open(address).await;
        let next = first.links().into_iter().find(|it| it.contains(cursor));
        let text = first.text() + " " + &root.open(&next.unwrap()).await.text();
        let listed = text.split(' ').filter(|word| word.starts_with("Branch"));
        assert_eq!(Vec::from_iter(listed), names, "{address}");
    }
}

#[tokio::test]
async fn what_gives_nothing_is_marked_and_no_member_is_left_out() {
    let directory = r#"
        roles.old = { grants = ["docs:read"], deleted = true }
        groups.gone = { deleted = true }
        groups.inner = { member_of = ["team"] }
        groups.team = { external = "t", member_of = ["gone"], roles = ["old", { role = "reader", until = 2001-01-01T00:00:00Z }] }
        users.root = { roles = ["root"] }
        users.ann = { groups = ["team"], roles = ["old"], archived = true }
        users.bob = { idp_groups = ["t"], roles = [{ role = "member", until = 2001-01-01T00:00:00Z }] }
        users.cat = { groups = ["inner"] }
    "#;
    let world = world(POLICY, directory).await;
    let root = world.browser("root").await;
    (root.open("group?id=team").await)
        .says(200, "ann Archived Added directly")
        .says(200, "bob By the provider cat Through inner")
        .says(200, "old Deleted")
        .says(200, "reader Ended")
        .says(200, "gone Deleted");
    root.open("groups")
        .await
        .says(200, "old Deleted reader Ended");
    root.open("users").await.says(200, "bob member Ended");

    let mut token = NewToken::new("brief", ["full"]);
    token.expires = Some(world.admin.now() + std::time::Duration::from_millis(300));
    world.admin.mint_token("root", token).await.unwrap();
    tokio::time::sleep(std::time::Duration::from_millis(310)).await;
    let page = root.open("account?tab=credentials").await;
    assert!(!page.says(200, "brief Expired").text().contains("Replace"));
}

#[tokio::test]
async fn each_right_is_shown_with_its_app() {
    let policy = include_str!("../../../examples/multi-app/authz.toml");
    let directory = include_str!("../../../examples/multi-app/cases.toml");
    let files = [policy, directory];
    let world = World::of(Console::new("Product"), files, |it| it.app("modgud")).await;
    let root = world.browser("root").await;
    let page = root.open("user?id=editor").await;
    page.says(200, "Tasks Editor Group tasks-team acme-tasks Never");
    let why = "user?id=editor&tab=why&permission=acme-tasks:todo:write";
    let page = root.open(why).await;
    page.says(
        200,
        "Yes, editor can use acme-tasks:todo:write in the app acme-tasks",
    );
    let page = root.open(&format!("{why}&app=modgud")).await;
    page.says(200, "No, editor")
        .says(200, "the group's list of apps");
    root.open("group?id=dormant")
        .await
        .says(200, "Counts in no app");

    let form = root.open("group?id=tasks-team&tab=settings").await;
    let asked = form
        .form("Review")
        .set("bound_to", "acme-taks")
        .submit()
        .await;
    asked.says(
        200,
        "App: acme-tasks Who Gains Loses editor, nested Nothing acme-tasks:todo:read",
    );
    asked.form("Save").submit().await;
    root.open("group?id=tasks-team")
        .await
        .says(200, "app is unknown");
}

#[tokio::test]
async fn a_preview_tells_of_a_changed_end_and_of_one_loser_among_many() {
    let world = World::new().await;
    let mut role = CustomRole::new("wide");
    role.grants = vec!["docs:read".into()];
    world.admin.create_role(role).await.unwrap();
    let batch = world.admin.batch().await.unwrap();
    for number in 0..620 {
        let user = User::new(format!("u{number}")).home("acme").role("wide");
        let user = if number == 599 {
            user
        } else {
            user.role("member")
        };
        batch.create_user(user).await.unwrap();
    }
    batch.commit().await.unwrap();
    let root = world.browser("root").await;
    let asked = root
        .open("role?id=wide")
        .await
        .form("Delete")
        .submit()
        .await;
    asked.says(200, "In acme Who Gains Loses u599 Nothing docs:read Delete");

    let form = root.open("user?id=rita").await.form("Give the role");
    let form = form.set("role", "reader");
    let asked = form.clone().set("until", "2099-03-01").submit().await;
    asked.says(
        200,
        "In acme · From 2099-03-01 Who Gains Loses rita Nothing docs:read",
    );
    let past = form.set("until", "2001-03-01").submit().await;
    past.says(422, "Ends on (optional) It is not in the future");
}

#[tokio::test]
async fn the_log_tells_of_ended_sessions_and_of_the_tenants_below() {
    let world = World::new().await;
    world.browser("rita").await;
    world.admin.end_sessions("rita").await.unwrap();
    let ada = world.browser("ada").await;
    let log = ada.open("audit").await;
    log.says(200, "ended all sessions of rita — Sessions ended: 1");
    let user = User::new("lab").home("acme-labs");
    add_user(&world.admin, user).await;
    let log = ada.open("audit?subject=lab&in=acme").await;
    log.says(200, "added the user lab");
}

#[tokio::test]
async fn what_is_always_refused_is_not_offered() {
    let policy = POLICY.replace("[manage]", "[manage]\nmembers = \"tokens:mint\"");
    let directory = r#"
        tenants.acme = {}
        groups.mixed = { tenant = "acme", roles = ["root", "reader"] }
        users.root = { tenant = "acme", roles = ["root"], groups = ["mixed"] }
        users.ada = { tenant = "acme", roles = ["admin"] }
        users.max = { tenant = "acme", roles = ["member"] }
    "#;
    let world = world(&policy, directory).await;
    for (user, address) in [("ada", "group?id=mixed"), ("root", "user?id=root")] {
        let page = world.browser(user).await.open(address).await;
        let forms = page.forms().into_iter();
        for (button, form) in forms.filter(|(it, _)| it.starts_with("Remove")) {
            assert_eq!(form.submit().await.status, 200, "{address}: {button}");
        }
    }
    let has = async |user, address, text| {
        let page = world.browser(user).await.open(address).await;
        page.says(200, "").text().contains(text)
    };
    assert!(has("root", "new-tenant", "Id (").await && !has("ada", "new-tenant", "Id (").await);
    assert!(has("ada", "users", "Not seen").await && !has("max", "users", "Not seen").await);

    let own = world.browser("ada").await.open("user?id=ada").await;
    let stepped_down = own.form("> admin<").confirm().await;
    stepped_down.says(200, "Your account").says(200, "is saved");
}

#[tokio::test]
async fn turning_off_a_bypass_permission_frees_what_it_implied() {
    let directory = r#"
        roles.janitor = { grants = ["logs:purge"] }
        users.root = { roles = ["root"] }
    "#;
    let world = world(&format!("{POLICY}[bypass]\naction = \"purge\""), directory).await;
    let page = world.browser("root").await.open("role?id=janitor").await;
    let form = page.says(200, "2 of 10").form("logs");
    let page = form.switch("logs:purge", false).submit().await;
    let form = page.says(200, "0 of 10").form("Review and save");
    form.switch("logs:read", true).confirm().await;
    assert_eq!(world.grants("janitor").await, ["logs:read"]);
}
