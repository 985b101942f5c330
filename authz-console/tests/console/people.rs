//! Users, requests, groups, tenants, the review and the log.

use authz_layer::ResourceId;
use authz_layer::directory::User;
use authz_tests::add_user;

use crate::app::World;

#[tokio::test]
async fn a_role_is_given_with_an_end_explained_logged_and_taken() {
    let world = World::new().await;
    let ada = world.browser("ada").await;
    let why = "user?id=acme-max&tab=why&permission=docs:write";
    ada.open(why)
        .await
        .says(200, "No, acme-max cannot use docs:write");

    let page = ada.open("user?id=acme-max").await;
    page.says(200, "Acme auditor Group acme-staff acme Never");
    let form = page.form("Give the role").set("role", "writer");
    let refused = form.clone().set("until", "soon").submit().await;
    refused.says(422, "Ends on (optional) Enter a date");
    assert_eq!(refused.form("Give the role").value("until"), "soon");
    assert!(refused.html.contains(r#"value="writer" selected"#));

    let asked = form.set("until", "2999-01-15").submit().await;
    asked.says(200, "acme-max docs:write Nothing");
    let page = asked.form("Give").submit().await;
    page.says(200, "writer Given directly acme 2999-01-15");
    ada.open(why)
        .await
        .says(200, "Yes, acme-max can use")
        .says(200, "Role writer (at acme, until 2999");
    ada.open("audit?actor=ada").await.says(
        200,
        "ada changed the user acme-max — Roles: writer until 2999",
    );

    page.form("> writer<").confirm().await;
    assert!(!world.holds("acme-max", "docs:write").await);
    page.form("> writer<")
        .submit()
        .await
        .says(422, "changed or removed since");
}

#[tokio::test]
async fn a_chooser_takes_one_match_and_names_several() {
    let world = World::new().await;
    for (id, name) in [("u1", "Grace Hopper"), ("u2", "Grace Kelly")] {
        let mut user = User::new(id).home("acme");
        user.name = Some(name.to_owned());
        add_user(&world.admin, user).await;
    }
    let ada = world.browser("ada").await;
    let form = ada.open("group?id=acme-staff").await.form("Add the member");
    let several = form.clone().set("user", "grace").submit().await;
    several.says(422, "u1 (Grace Hopper), u2 (Grace Kelly)");
    form.clone()
        .set("user", "nobody")
        .submit()
        .await
        .says(404, "User There is no such user");
    form.set("user", "hopp")
        .confirm()
        .await
        .says(200, "Grace Hopper");
    assert!(world.holds("u1", "logs:read").await && !world.holds("u2", "logs:read").await);
    assert_eq!(
        ada.open("suggestions?kind=user&q=kel").await.html,
        r#"[["u2","Grace Kelly"]]"#
    );
}

#[tokio::test]
async fn a_user_is_added_archived_found_and_erased() {
    let world = World::new().await;
    let root = world.browser("root").await;
    let form = root
        .open("new-user")
        .await
        .form("Add the user")
        .set("name", "Zoe");
    let taken = form.clone().set("id", "rita").submit().await;
    assert_eq!(
        taken
            .says(409, "Id That is already taken")
            .form("Add")
            .value("name"),
        "Zoe"
    );
    form.set("id", "../z?#")
        .set("role", "member")
        .submit()
        .await
        .says(200, "member Given directly");

    let profile = root.open("user?id=..%2Fz%3F%23&tab=profile").await;
    let asked = profile.form("Archive").submit().await;
    let archived = asked
        .says(200, "Zoe Nothing docs:read tokens:mint")
        .form("Archive")
        .submit()
        .await;
    root.open("users?status=archived&q=zo")
        .await
        .says(200, "Zoe Archived");
    root.open("users?status=active&q=zo")
        .await
        .says(200, "No user matches");
    archived.form("Erase").confirm().await.says(200, "Deleted");
    assert!(world.admin.user("../z?#").await.unwrap().record.erased);
}

#[tokio::test]
async fn a_stale_form_keeps_what_was_typed_and_shows_what_is_saved() {
    let world = World::new().await;
    let form = world
        .browser("ada")
        .await
        .open("user?id=rita&tab=profile")
        .await
        .form("Save");
    form.clone()
        .set("name", "First")
        .submit()
        .await
        .says(200, "First");
    let stale = form.set("name", "Second").submit().await;
    stale
        .says(409, "Saved now: “First”")
        .form("Save")
        .submit()
        .await
        .says(200, "Second");
}

#[tokio::test]
async fn a_guest_asks_and_sees_each_answer() {
    let world = World::new().await;
    let (guest, ada) = (
        world.browser("acme-guest").await,
        world.browser("ada").await,
    );
    let ask = guest
        .open("start")
        .await
        .form("Ask")
        .set("message", "For the report");
    ask.submit().await.says(200, "Waiting");
    let asked = ada.open("requests").await.form("Deny").submit().await;
    asked.says(200, "User acme-guest Message For the report");
    guest.open("requests").await.says(200, "Waiting");
    asked.form("Deny").submit().await;
    guest.open("requests").await.says(200, "Denied");
    ask.submit().await;
    let approve = ada
        .open("requests")
        .await
        .form("Approve")
        .set("role", "member");
    approve
        .clone()
        .set("role", "root")
        .submit()
        .await
        .says(403, "You may not give or take");
    approve.confirm().await.says(200, "Nobody is waiting");
    guest.open("requests").await.says(200, "Approved");
    assert!(world.holds("acme-guest", "docs:read").await);
}

#[tokio::test]
async fn a_new_group_gives_its_parents_roles_until_it_is_deleted() {
    let world = World::new().await;
    let ada = world.browser("ada").await;
    let page = ada
        .open("new-group")
        .await
        .form("Create")
        .set("name", "Interns")
        .submit()
        .await;
    let page = page
        .form("Add the member")
        .set("user", "acme-guest")
        .confirm()
        .await;
    let asked = page
        .form("Add the parent")
        .set("member_of", "acme-staff")
        .submit()
        .await;
    asked
        .says(200, "acme-guest docs:read logs:read people:read Nothing")
        .form("Add")
        .submit()
        .await;
    let review = ada.open("review?permission=logs:read").await;
    review.says(
        200,
        "acme-guest Group Interns → Group acme-staff → Role Acme auditor",
    );

    let settings = page
        .links()
        .into_iter()
        .find(|it| it.contains("tab=settings"))
        .unwrap();
    ada.open(&settings)
        .await
        .form("Delete")
        .confirm()
        .await
        .says(200, "Deleted");
    assert!(!world.holds("acme-guest", "logs:read").await);
}

#[tokio::test]
async fn a_tenant_shows_its_tree_and_an_outsider_can_be_shown_out() {
    let world = World::new().await;
    let ada = world.browser("ada").await;
    let page = ada.open("tenant?id=acme").await;
    page.says(200, "Tenants below Tenant Modules acme-labs")
        .says(200, "visitor reader");
    let outsider = ada.open("user?id=visitor").await;
    assert!(!outsider.says(200, "You see only").text().contains("globex"));
    outsider
        .form("Remove")
        .confirm()
        .await
        .says(200, "Your change is saved");
    assert_eq!(
        world.admin.user("visitor").await.unwrap().record.roles,
        ["member".into()]
    );

    let child = ada
        .open("new-tenant")
        .await
        .form("Create")
        .set("name", "Sales")
        .submit()
        .await;
    child.says(200, "Belongs to acme");
    let settings = ada
        .open("tenant?id=acme-labs&tab=settings")
        .await
        .form("Review");
    settings
        .set("name", "Labs")
        .confirm()
        .await
        .says(200, "Labs");
}

#[tokio::test]
async fn the_switcher_narrows_lists_to_a_tenant_that_one_administers() {
    let world = World::new().await;
    let page = world
        .browser("root")
        .await
        .open("switch?to=users&tenant=glo")
        .await;
    assert!(!page.says(200, "gil").text().contains("rita"));
    assert!(page.links().contains(&"groups?in=globex".to_owned()));
    let misspelt = world
        .browser("root")
        .await
        .open("switch?tenant=glbex")
        .await;
    misspelt.says(422, "no tenant of that name");
    let gil = world.browser("gil").await;
    assert!(!gil.open("users").await.text().contains("Switch"));
    let refused = gil.open("switch?to=users&tenant=acme").await;
    refused.says(422, "Switch to You administer no tenant of that name");
    assert!(refused.html.contains(r#"value="acme""#));
}

#[tokio::test]
async fn one_consents_to_part_of_an_apps_request_and_revokes_it() {
    let world = World::new().await;
    let folders = ["a", "b"].map(|id| ResourceId::new("folder", id));
    world
        .admin
        .register_app("acme-max", "sync", "Sync")
        .await
        .unwrap();
    world
        .admin
        .request_resources("acme-max", "sync", folders.to_vec())
        .await
        .unwrap();
    let max = world.browser("acme-max").await;
    let allow = max.open("consent?client=sync").await.form("Allow");
    allow.submit().await.says(422, "Choose at least one");
    allow
        .clone()
        .add("resources", "folder/c")
        .submit()
        .await
        .says(422, "did not ask for");
    allow
        .add("resources", "folder/b")
        .submit()
        .await
        .says(200, "May already use folder/b");

    let page = max.open("account?tab=credentials").await;
    page.form("Revoke")
        .confirm()
        .await
        .says(200, "No app has asked");
    page.form("End all sessions")
        .confirm()
        .await
        .says(401, "Sign in to continue");
}

#[tokio::test]
async fn nobody_passes_for_another_by_the_name_that_they_chose() {
    let world = World::new().await;
    for (id, name) in [("u1", "Grace Hopper"), ("u2", "grace")] {
        let mut user = User::new(id).home("acme");
        (user.name, user.email) = (Some(name.to_owned()), Some(format!("{id}@example.com")));
        add_user(&world.admin, user).await;
    }
    let (ada, who) = (
        world.browser("ada").await,
        "User grace Email address u2@example.com Id u2",
    );
    let add = ada.open("group?id=acme-staff").await.form("Add the member");
    let several = add.clone().set("user", "grace").submit().await;
    several
        .says(422, "u1 (Grace Hopper, u1@example.com)")
        .says(422, "u2 (grace, u2@example.com)");
    add.set("user", "u2").submit().await.says(200, who);

    world.admin.request_access("u2", "").await.unwrap();
    let approve = ada.open("requests").await.says(200, who).form("Approve");
    approve.set("role", "member").submit().await.says(200, who);
}

#[tokio::test]
async fn a_form_that_does_not_ask_first_takes_no_part_of_a_name() {
    let world = World::new().await;
    let (root, before) = (world.browser("root").await, world.log_length().await);
    for (page, field) in [
        ("new-user", "tenant"),
        ("new-group", "tenant"),
        ("new-role", "tenant"),
        ("new-tenant", "parent"),
    ] {
        let form = root
            .open(page)
            .await
            .form("")
            .set("id", "new")
            .set("name", "New");
        form.set(field, "glo")
            .submit()
            .await
            .says(422, "Did you mean globex?");
    }
    assert_eq!(world.log_length().await, before);
}
