//! Lists in the order of names, and search without accents or spaces.

use authz_layer::admin::{Admin, Paging, UserFilter};
use authz_layer::directory::{CustomRole, User};
use authz_tests::{TENANTS, add_user, edit_user};

use crate::api::World;

fn by_name(limit: u32) -> Paging {
    let mut paging = Paging::default();
    (paging.by_name, paging.limit) = (true, limit);
    paging
}

async fn listed(admin: &Admin, filter: &UserFilter, limit: u32) -> Vec<String> {
    let (mut paging, mut ids) = (by_name(limit), Vec::new());
    loop {
        let page = admin.find_users(filter, &paging).await.unwrap();
        ids.extend(page.items.iter().map(|it| it.user.id.to_string()));
        paging.after = page.next;
        if paging.after.is_none() {
            assert_eq!(page.total as usize, ids.len());
            return ids;
        }
    }
}

/// In the order of their names, which is not that of their ids.
const PEOPLE: [(&str, Option<&str>, Option<&str>); 10] = [
    ("p9", Some("al"), None),
    ("p7", Some("Al \"Bud\" Jones"), None),
    ("p6", Some("Ali"), Some("zz@example.com")),
    ("p8", Some("ALI"), None),
    ("p5", None, Some("Bea@example.com")),
    ("p4", Some("Émile Sørensen"), None),
    ("p3", Some("Eve"), None),
    ("p2", None, None),
    ("p1", Some("Zoë"), None),
    ("p0", Some("田中太郎"), None),
];

async fn world() -> World {
    let world = World::new(TENANTS).await;
    for (id, name, email) in PEOPLE {
        let mut user = User::new(id).home("initech");
        (user.name, user.email) = (name.map(Into::into), email.map(Into::into));
        add_user(&world.admin, user).await;
    }
    world
}

#[tokio::test]
async fn users_are_paged_in_the_order_of_their_names() {
    let world = world().await;
    let (expected, mut filter) = (PEOPLE.map(|it| it.0), UserFilter::default());
    let is_added = |id: &String| expected.contains(&id.as_str());
    for limit in [1, 3, 100] {
        let mut all = listed(&world.admin, &filter, limit).await;
        all.retain(is_added);
        assert_eq!(all, expected);
    }
    let acme = listed(&world.admin_of("tenant_admin").await, &filter, 2).await;
    assert!(acme.len() > 10 && acme.is_sorted() && !acme.iter().any(is_added));
    filter.tenant = Some("initech".into());
    assert_eq!(listed(&world.admin, &filter, 3).await, expected);

    let rename = |it: &mut User| it.name = Some("Aaron".into());
    edit_user(&world.admin, "p1", rename).await;
    let renamed = listed(&world.admin, &filter, 3).await;
    assert_eq!((&*renamed[0], renamed.len()), ("p1", PEOPLE.len()));
}

#[tokio::test]
async fn search_overlooks_accents_and_finds_words_that_have_no_spaces() {
    let world = world().await;
    for (query, id) in [
        ("Zoe", "p1"),
        ("zo%C3%AB", "p1"),
        ("sorensen%20emi", "p4"),
        ("%E5%A4%AA%E9%83%8E", "p0"),
        ("%E7%94%B0%E4%B8%AD", "p0"),
    ] {
        for order in ["", "&by_name=true"] {
            let line = format!("GET /users?q={query}{order}");
            assert_eq!(world.listed("super_admin", &line, "id").await, [id]);
            assert!(world.listed("tenant_admin", &line, "id").await.is_empty());
        }
    }
}

#[tokio::test]
async fn roles_groups_and_tenants_are_in_the_order_of_names_too() {
    let world = World::new(TENANTS).await;
    let admin = &world.admin;
    let mut role = CustomRole::new("a");
    role.name = "Rôle".into();
    admin.create_role(role).await.unwrap();
    let (mut paging, mut names) = (by_name(2), Vec::new());
    while names.is_empty() || paging.after.is_some() {
        let page = admin.roles(&paging).await.unwrap();
        names.extend(page.items.into_iter().map(|it| it.role.name));
        paging.after = page.next;
    }
    assert_eq!(names.len(), 8);
    assert_eq!(names[2..5], ["partner_viewer", "Rôle", "super_admin"]);

    admin
        .update_group("staff", None, |it| it.name = Some("A team".into()))
        .await
        .unwrap();
    admin
        .update_group("interns", None, |it| it.deleted = true)
        .await
        .unwrap();
    admin
        .update_tenant("south", None, |it| it.name = Some("Äbb".into()))
        .await
        .unwrap();
    let ids = async |line| world.listed("super_admin", line, "id").await;
    assert_eq!(ids("GET /groups?by_name=true").await, ["staff", "acme-ops"]);
    assert_eq!(
        ids("GET /tenants?by_name=true&limit=2").await,
        ["south", "acme"]
    );
}
