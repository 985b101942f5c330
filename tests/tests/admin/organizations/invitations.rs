//! Invitations that need no identity provider.

use super::*;

#[tokio::test]
async fn whoever_is_signed_in_accepts_one_once_and_gets_no_home() {
    let world = world().await;
    let secret = world.invite("max", "ads", "Editor").await;
    let key = world.key("gus", "globex").await;
    world.refused(403, &key, &accept(&secret)).await;
    let joined = world.ok("stranger", &accept(&secret)).await;
    assert_eq!([&joined["id"], &joined["roles"][0]], ["ads", "Editor"]);
    assert!(world.holds_in("stranger", "models:use", "ads").await);
    assert!(!world.holds_in("stranger", "models:list", "acme").await);
    assert_eq!(world.record("stranger").await.tenant, None);
    let why = world.refused(404, "gus", &accept(&secret)).await;
    assert!(why.contains("`secret`"), "{why}");
}

#[tokio::test]
async fn it_offers_only_what_its_maker_may_give() {
    let world = world().await;
    let line = |fields: &str| format!("POST /invitations {{{fields}}}");
    for (who, fields) in [
        ("max", r#""tenant": "ads", "roles": ["Owner"]"#),
        ("max", r#""tenant": "acme", "roles": ["Viewer"]"#),
        ("max", r#""tenant": "ads", "roles": ["Viewer@search"]"#),
        ("max", r#""tenant": "ads", "groups": ["ml"]"#),
        ("ann", r#""tenant": "acme", "roles": ["Operator"]"#),
        ("ann", r#""tenant": "acme", "roles": ["Member@globex"]"#),
        ("ann", r#""tenant": "globex", "roles": ["Member"]"#),
        ("bob", r#""tenant": "search", "roles": ["Viewer"]"#),
    ] {
        let status = world.send(who, &line(fields)).await.status;
        assert!(matches!(status, 403 | 422), "{who}: {fields}: {status}");
    }
    for (fields, field) in [
        (r#""roles": ["Member"]"#, "`tenant`"),
        (r#""tenant": "acme""#, "`roles`"),
        (r#""tenant": "acme", "roles": ["Nobody"]"#, "`roles`"),
        (
            r#""tenant": "acme", "roles": ["Member"], "expires": "2001-01-01T00:00:00Z""#,
            "`expires`",
        ),
    ] {
        let why = world.refused(422, "ann", &line(fields)).await;
        assert!(why.contains(field), "{fields}: {why}");
    }
}

#[tokio::test]
async fn it_ends_with_time_revocation_and_its_maker_s_authority() {
    let world = world().await;
    let invite = async || accept(&world.invite("max", "ads", "Editor").await);
    let revoked = invite().await;
    let id = &world
        .listed("max", "GET /invitations?tenant=ads", "id")
        .await[0];
    world
        .refused(404, "gus", &format!("DELETE /invitations/{id}"))
        .await;
    world.ok("ann", &format!("DELETE /invitations/{id}")).await;
    world.refused(404, "stranger", &revoked).await;

    let expired = invite().await;
    world.test.advance(Duration::from_hours(7 * 24));
    world.refused(404, "stranger", &expired).await;

    let void = invite().await;
    world
        .ok("ann", &roles("ads", "max", "remove", "Maintainer"))
        .await;
    assert_eq!(
        world.reason(409, "stranger", &void).await,
        "invitation_void"
    );
}

#[tokio::test]
async fn nobody_gains_by_their_own() {
    let world = world().await;
    let secret = world.invite("ann", "ads", "Owner").await;
    world.refused(409, "ann", &accept(&secret)).await;
}
