//! Founding an organization, and listing one's own.

use authz_layer::admin::Budgets;

use super::*;

const FOUND: &str = r#"POST /organizations {"name": "Initech"}"#;

#[tokio::test]
async fn the_founder_owns_it_and_gains_nothing_else() {
    let world = world().await;
    let founded = world.ok("stranger", FOUND).await;
    let id = text(&founded["id"]);
    assert_eq!(
        founded,
        json!({"id": id, "name": "Initech", "parent": null, "roles": ["Owner"]})
    );
    assert_eq!(
        world.ok("stranger", "GET /organizations").await["items"],
        json!([founded])
    );
    assert!(world.holds_in("stranger", "org:delete", &id).await);
    assert!(!world.holds_in("stranger", "models:list", "acme").await);
    assert!(!world.holds_in("ann", "models:list", &id).await);
    assert_eq!(world.record("stranger").await.tenant, None);

    let log = format!("GET /audit?tenant={id}");
    assert_eq!(world.listed("stranger", &log, "actor").await, ["stranger"]);
    // The same name again is another organization.
    assert_ne!(world.ok("bob", FOUND).await["id"], id);
}

#[tokio::test]
async fn it_needs_a_session_a_founder_role_and_a_name() {
    let world = world().await;
    let (_, token) = world.mint("operator", r#""scopes": ["full"]"#).await;
    world.refused(403, &token, FOUND).await;
    for body in [
        "{}".to_owned(),
        r#"{"name": ""}"#.to_owned(),
        r#"{"name": "  "}"#.to_owned(),
        r#"{"name": 7}"#.to_owned(),
        r#"{"name": "a\u0000b"}"#.to_owned(),
        json!({"name": "n".repeat(2000)}).to_string(),
    ] {
        let reply = world
            .send("bob", &format!("POST /organizations {body}"))
            .await;
        assert!(
            matches!(reply.status, 400 | 422) && reply.text.contains("name"),
            "{reply:?}"
        );
    }
    let reply = world
        .send("bob", r#"POST /organizations {"name": "A", "id": "acme"}"#)
        .await;
    assert!(
        matches!(reply.status, 400 | 422) && reply.text.contains("id"),
        "{reply:?}"
    );
    assert_eq!(world.last_change().await.unwrap().action, "token.mint");

    let world = World::new(without("founder = \"Owner\"")).await;
    world.with_organizations().refused(403, "bob", FOUND).await;
}

#[tokio::test]
async fn the_application_can_refuse_and_its_failure_refuses_too() {
    let world = world_with(|builder| {
        builder.on_founding(async |it| match it.user.id.as_str() {
            "cat" => Err("billing is down".into()),
            id => Ok(id == "ann" && it.name == "Initech"),
        })
    })
    .await;
    assert_eq!(world.reason(403, "bob", FOUND).await, "founding_refused");
    assert!(!world.refused(503, "cat", FOUND).await.contains("billing"));
    world.ok("ann", FOUND).await;
}

#[tokio::test]
async fn handing_over_does_not_reset_the_limit_and_deleting_does_only_so_often() {
    let mut budgets = Budgets::default();
    budgets.organizations = 1;
    let world = world_with(|builder| builder.budgets(budgets)).await;
    let id = text(&world.ok("bob", FOUND).await["id"]);
    assert_eq!(world.reason(409, "bob", FOUND).await, "over_budget");
    (world.ok("cat", &accept(&world.invite("bob", &id, "Owner").await))).await;
    (world.ok("bob", &format!("DELETE /tenants/{id}/members/bob"))).await;
    world.refused(409, "bob", FOUND).await;

    for _ in 0..10 {
        let id = text(&world.ok("max", FOUND).await["id"]);
        world.ok("max", &format!("DELETE /tenants/{id}")).await;
    }
    world.refused(409, "max", FOUND).await;
}

#[tokio::test]
async fn the_listing_has_one_s_tenants_and_projects() {
    let world = world().await;
    let listed = async |who, query: &str| {
        (world
            .listed(who, &format!("GET /organizations?{query}"), "id")
            .await)
            .join(" ")
    };
    let key = world.key("bob", "search").await;
    for (who, query, expected) in [
        ("bob", "", "acme ads globex search"),
        ("bob", "limit=2", "acme ads"),
        ("cat", "", "acme search"),
        ("eve", "", "acme"),
        ("stranger", "", ""),
        ("ann", "parent=acme&permission=prompts:write", "ads search"),
        ("bob", "parent=acme&permission=prompts:write", "search"),
        ("eve", "parent=acme&permission=prompts:read", ""),
        ("gus", "parent=acme", ""),
        ("gus", "parent=nowhere", ""),
        (&key, "", "search"),
    ] {
        assert_eq!(listed(who, query).await, expected, "{who}: {query}");
    }
    let next = text(&world.ok("bob", "GET /organizations?limit=2").await["next"]);
    assert_eq!(
        listed("bob", &format!("after={next}")).await,
        "globex search"
    );
    let why = (world.refused(422, "bob", "GET /organizations?permission=no:such")).await;
    assert!(why.contains("`permission`"), "{why}");
}
