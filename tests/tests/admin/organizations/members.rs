//! Listing, promoting and removing members, whatever their home.

use super::*;

#[tokio::test]
async fn the_listing_has_everybody_there_and_nothing_of_elsewhere() {
    let world = world().await;
    let members = async |who, path: &str| {
        (world
            .listed(who, &format!("GET /tenants/{path}"), "id")
            .await)
            .join(" ")
    };
    assert_eq!(members("eve", "acme/members").await, "ann bob cat eve max");
    assert_eq!(members("ann", "search/members").await, "bob cat");
    assert_eq!(members("ann", "acme/members?q=Bo").await, "bob");
    assert_eq!(members("ann", "acme/members?q=gus").await, "");
    let page = world
        .ok("gus", "GET /tenants/globex/members")
        .await
        .to_string();
    assert!(
        page.contains("bob") && !page.contains("acme") && !page.contains("search"),
        "{page}"
    );

    let absent = (world.refused(404, "gus", "GET /tenants/none/members")).await;
    let foreign = (world.refused(404, "gus", "GET /tenants/acme/members")).await;
    assert_eq!(absent, foreign);
}

#[tokio::test]
async fn an_owner_promotes_a_member_of_two_organizations() {
    let world = world().await;
    let shown = world
        .ok("gus", &roles("globex", "bob", "add", "Owner"))
        .await;
    assert!(!shown.to_string().contains("acme"), "{shown}");
    assert!(world.holds_in("bob", "org:delete", "globex").await);
    assert!(!world.holds_in("bob", "org:delete", "acme").await);
    // That does not shield him in the other.
    world
        .ok("ann", &roles("search", "bob", "remove", "Editor"))
        .await;
    assert!(!world.holds_in("bob", "prompts:read", "search").await);
    let log = world
        .ok("ann", "GET /audit?tenant=search")
        .await
        .to_string();
    assert!(log.contains("bob") && !log.contains("globex"), "{log}");

    // A role at home names no tenant.
    world
        .ok("ann", &roles("acme", "eve", "add", "Member"))
        .await;
    world
        .ok("ann", &roles("acme", "eve", "remove", "Member"))
        .await;
    assert_eq!(world.record("eve").await.roles, []);
}

#[tokio::test]
async fn a_maintainer_gives_only_their_roles_in_their_project_to_colleagues() {
    let world = world().await;
    world.ok("max", &roles("ads", "cat", "add", "Editor")).await;
    assert!(world.holds_in("cat", "prompts:write", "ads").await);
    world
        .refused(403, "max", &roles("ads", "cat", "add", "Owner"))
        .await;
    world
        .refused(403, "max", &roles("search", "cat", "add", "Viewer"))
        .await;
    world
        .refused(403, "max", &roles("acme", "max", "add", "Maintainer"))
        .await;
    world
        .refused(403, "bob", &roles("search", "cat", "add", "Viewer"))
        .await;
    for role in ["Viewer@search", "Nobody"] {
        let why = world
            .refused(422, "max", &roles("ads", "cat", "add", role))
            .await;
        assert!(why.contains("roles"), "{why}");
    }
}

#[tokio::test]
async fn whoever_is_no_member_answers_as_an_unknown_user_does() {
    let world = world().await;
    world.ok("ann", "DELETE /tenants/globex/members/ann").await;
    for line in [
        &roles("acme", "USER", "add", "Member"),
        "DELETE /tenants/acme/members/USER",
        "PUT /groups/ml/members/USER",
        r#"PATCH /users/USER {"roles": {"add": ["Member@acme"]}}"#,
        "GET /users/USER",
    ] {
        let answer = async |user| (world.refused(404, "ann", &line.replace("USER", user))).await;
        assert_eq!(answer("gus").await, answer("nobody").await, "{line}");
        assert_eq!(answer("stranger").await, answer("nobody").await, "{line}");
    }
}

#[tokio::test]
async fn a_team_takes_members_whatever_their_home() {
    let world = world().await;
    world.ok("ann", "PUT /groups/ml/members/max").await;
    assert!(world.holds_in("max", "prompts:write", "search").await);
    assert_eq!(
        world.ok("ann", "GET /groups/ml/members").await["items"],
        json!(["cat", "max"])
    );
    world.ok("ann", "DELETE /groups/ml/members/max").await;
    assert!(!world.holds_in("max", "prompts:write", "search").await);
    world
        .refused(404, "gus", "PUT /groups/ml/members/bob")
        .await;
}

#[tokio::test]
async fn removal_ends_all_that_is_there_and_nothing_else() {
    let (world, mut told) = told_world().await;
    world.ok("ann", "PUT /groups/ml/members/bob").await;
    world
        .ok("ann", &roles("ads", "bob", "add", "Maintainer"))
        .await;
    let (here, there) = (
        world.key("bob", "search").await,
        world.key("bob", "globex").await,
    );
    let invitation = world.invite("bob", "ads", "Editor").await;

    let answer = world.ok("ann", "DELETE /tenants/acme/members/bob").await;
    assert_eq!(answer, json!({"remaining_roles": []}));
    let bob = world.record("bob").await;
    assert_eq!(
        (bob.roles, bob.groups),
        (vec![Binding::new("Editor").at("globex")], vec![])
    );
    assert!(world.holds(&there, "models:use").await);
    assert!(told.next().await.starts_with(r#"bob left ["acme","#));

    // Nothing comes back when he does.
    (world.ok("bob", &accept(&world.invite("ann", "acme", "Owner").await))).await;
    assert_eq!(world.send(&here, "GET /me").await.status, 401);
    world.refused(404, "stranger", &accept(&invitation)).await;
}

#[tokio::test]
async fn roles_from_above_stay_and_are_listed() {
    let world = world().await;
    let answer = world.ok("max", "DELETE /tenants/ads/members/bob").await;
    assert_eq!(
        answer["remaining_roles"],
        json!([{"role": "Member", "tenant": "acme", "until": null}])
    );
    assert!(world.holds_in("bob", "prompts:write", "search").await);
    // Her role in `search` comes from a group of `acme`.
    world
        .refused(409, "ann", "DELETE /tenants/search/members/cat")
        .await;
    world
        .refused(403, "max", "DELETE /tenants/acme/members/bob")
        .await;
    world.bind("bob", "Owner", "ads").await;
    world
        .refused(403, "max", "DELETE /tenants/ads/members/bob")
        .await;
}

#[tokio::test]
async fn anybody_leaves_in_a_session_but_the_last_owner_and_whoever_is_at_home() {
    let world = world().await;
    let key = world.key("bob", "globex").await;
    world
        .refused(403, &key, "DELETE /tenants/globex/members/bob")
        .await;
    world.ok("bob", "DELETE /tenants/globex/members/bob").await;
    world
        .refused(404, "bob", "DELETE /tenants/globex/members/bob")
        .await;
    for who in ["eve", "ann"] {
        world
            .refused(409, who, "DELETE /tenants/acme/members/eve")
            .await;
    }
    // The operator's role inherits `Owner`, and does not count.
    world
        .refused(409, "ann", "DELETE /tenants/acme/members/ann")
        .await;
    world.ok("ann", &roles("acme", "bob", "add", "Owner")).await;
    world.ok("ann", "DELETE /tenants/acme/members/ann").await;
    world
        .refused(409, "bob", "DELETE /tenants/acme/members/bob")
        .await;
}

#[tokio::test]
async fn the_application_logs_its_own_entries_as_the_caller() {
    let world = world().await;
    let (bob, details) = (world.admin_of("bob").await, json!({"words": 3}));
    let add = async |tenant: &str| {
        (bob.add_audit_entry(Some(&tenant.into()), "prompt.create", "p1", details.clone())).await
    };
    add("search").await.unwrap();
    let entry = world.ok("ann", "GET /audit?tenant=search").await["items"][0].take();
    assert_eq!(
        [&entry["action"], &entry["actor"]],
        ["custom.prompt.create", "bob"]
    );
    assert_eq!(entry["after"]["details"], details);
    assert!(
        !world
            .ok("gus", "GET /audit")
            .await
            .to_string()
            .contains("p1")
    );
}
