//! What a token made ends with it.

use std::time::Duration;

use authz_layer::admin::{NewToken, Paging};
use authz_tests::{Model, text};

use super::{ALL, OFFICE};
use crate::api::*;

#[tokio::test]
async fn revoking_any_token_of_a_family_ends_all_that_came_from_it() {
    for known in 0..3 {
        let world = World::new(OFFICE).await;
        let (_, bystander) = world.mint("ann", ALL).await;
        world.consent("ann", "notes", "b").await;

        let first = world.mint("ann", ALL).await;
        let (_, child) = world.mint(&first.1, ALL).await;
        let second = world.rotate(&first.1, &first.0).await;
        let third = world.rotate(&second.1, &second.0).await;
        let (_, late_child) = world.mint(&third.1, ALL).await;
        let (_, grandchild) = world.mint(&child, ALL).await;
        world.consent(&grandchild, "notes", "a").await;
        let stolen = [&third.1, &child, &late_child, &grandchild];
        for token in stolen {
            assert!(world.is_live(token).await);
        }

        let id = [&first.0, &second.0, &third.0][known];
        world.ok("ann", &format!("DELETE /tokens/{id}")).await;
        for token in stolen {
            assert!(!world.is_live(token).await);
        }
        assert!(world.is_live(&bystander).await);
        assert_eq!(world.consents("ann").await, ["tool/b"]);
    }
}

#[tokio::test]
async fn revoking_a_child_leaves_its_parent_and_an_expired_token_still_takes_its_consents() {
    let world = World::new(OFFICE).await;
    let short = format!(r#"{ALL}, "expires": "2027-01-02T00:00:00Z""#);
    let (id, parent) = world.mint("ann", &short).await;
    let (child, _) = world.mint(&parent, &short).await;
    world.consent(&parent, "notes", "a").await;
    world.ok("ann", &format!("DELETE /tokens/{child}")).await;
    assert!(world.is_live(&parent).await);

    world.test.advance(Duration::from_hours(48));
    assert_eq!(world.consents("ann").await, ["tool/a"]);
    world.ok("ann", &format!("DELETE /tokens/{id}")).await;
    assert!(world.consents("ann").await.is_empty());
}

#[tokio::test]
async fn a_token_that_another_rotated_ends_with_either() {
    for revokes_thief in [true, false] {
        let world = World::new(OFFICE).await;
        let (victim, thief) = (world.mint("ann", ALL).await, world.mint("ann", ALL).await);
        let (_, taken) = world.rotate(&thief.1, &victim.0).await;
        let id = if revokes_thief { &thief.0 } else { &victim.0 };
        world.ok("ann", &format!("DELETE /tokens/{id}")).await;
        assert!(!world.is_live(&taken).await);
        assert_eq!(world.is_live(&thief.1).await, !revokes_thief);
    }
}

#[tokio::test]
async fn rotation_in_a_session_ends_the_family_and_starts_another() {
    let world = World::new(OFFICE).await;
    let (id, old) = world.mint("ann", ALL).await;
    let (_, child) = world.mint(&old, ALL).await;
    world.consent(&old, "notes", "a").await;
    let (_, new) = world.rotate("ann", &id).await;
    assert!(!world.is_live(&child).await && world.consents("ann").await.is_empty());
    world.ok("ann", &format!("DELETE /tokens/{id}")).await;
    assert!(world.is_live(&new).await);
}

#[tokio::test]
async fn a_narrow_token_revokes_no_wider_one() {
    let world = World::new(OFFICE).await;
    let scopes = r#""scopes": ["own:tokens", "manage:users"]"#;
    let (own, narrow) = world.mint("helpdesk", scopes).await;
    for wider in [
        r#""scopes": ["all"]"#,
        &format!(r#"{scopes}, "consent": ["tool/a"]"#),
    ] {
        let (id, wide) = world.mint("helpdesk", wider).await;
        for path in [
            format!("/tokens/{id}"),
            format!("/users/helpdesk/tokens/{id}"),
            "/users/helpdesk/tokens".into(),
        ] {
            let reason = world.reason(403, &narrow, &format!("DELETE {path}")).await;
            assert_eq!(reason, "beyond_token");
        }
        assert!(world.is_live(&wide).await);
        world.ok("helpdesk", &format!("DELETE /tokens/{id}")).await;
    }
    world.ok(&narrow, &format!("DELETE /tokens/{own}")).await;
}

#[tokio::test]
async fn a_demoted_user_still_lists_and_revokes_their_own_in_a_session() {
    let world = World::new(OFFICE).await;
    let (id, token) = world.mint("ann", ALL).await;
    world.consent("ann", "notes", "a").await;
    let demote = r#"PATCH /users/ann {"roles": {"remove": ["writer"], "add": ["reader"]}}"#;
    world.ok("manager", demote).await;

    let (revoke, rotate) = (
        format!("DELETE /tokens/{id}"),
        format!("POST /tokens/{id}/rotate"),
    );
    let ending = ["GET /tokens", "GET /apps", "DELETE /apps/notes", &revoke];
    for line in ending {
        world.refused(403, &token, line).await;
    }
    for line in [
        &rotate,
        r#"POST /tokens {"name": "n", "scopes": []}"#,
        r#"POST /apps {"client": "c"}"#,
    ] {
        world.refused(403, "ann", line).await;
    }
    for line in ending {
        world.ok("ann", line).await;
    }
    assert!(!world.is_live(&token).await && world.consents("ann").await.is_empty());

    let closed = super::POLICY.replace("tokens = \"own:tokens\"\napps = \"own:apps\"", "");
    let world = World::new(Model(closed.leak(), super::DIRECTORY)).await;
    for line in ending {
        world.refused(403, "ann", line).await;
    }
    let in_code = world.admin_of("ann").await.revoke_token(&id).await;
    assert_eq!(in_code.unwrap_err().status(), 403);
}

#[tokio::test]
async fn unarchiving_brings_back_no_consent() {
    let world = World::new(OFFICE).await;
    world.consent("ann", "notes", "a").await;
    world.ok("manager", "POST /users/ann/archive").await;
    world.ok("manager", "POST /users/ann/unarchive").await;
    assert!(world.consents("ann").await.is_empty());
}

#[tokio::test]
async fn a_user_has_at_most_a_thousand_tokens_and_dead_ones_make_room() {
    let world = World::new(OFFICE).await;
    let stolen = world.mint("ann", ALL).await;
    let (_, successor) = world.rotate(&stolen.1, &stolen.0).await;
    let (spare, _) = world.mint("ann", ALL).await;
    world.ok("ann", &format!("DELETE /tokens/{spare}")).await;
    for _ in 0..996 {
        let new = NewToken::new("ci", ["all"]);
        world.admin.mint_token("ann", new).await.unwrap();
    }
    let stored = async || {
        let mut all = Paging::default();
        all.limit = 1000;
        let page = world.admin.tokens("ann", &all).await.unwrap();
        assert_eq!((page.items.len(), page.next), (1000, None));
        Vec::from_iter(page.items.into_iter().map(|token| token.id))
    };

    world.mint("ann", ALL).await;
    let (last, _) = world.mint("ann", ALL).await;
    assert!(!stored().await.contains(&spare));
    let mint = r#"POST /tokens {"name": "n", "scopes": []}"#;
    assert_eq!(world.reason(409, "ann", mint).await, "too_many_tokens");
    let (last, _) = world.rotate("ann", &last).await;
    world.ok("ann", &format!("DELETE /tokens/{last}")).await;
    world.ok("ann", mint).await;
    stored().await;

    // The one by which its owner knows a live token never makes room.
    assert!(world.is_live(&successor).await);
    world
        .ok("ann", &format!("DELETE /tokens/{}", stolen.0))
        .await;
    assert!(!world.is_live(&successor).await);
}

#[tokio::test]
async fn a_chain_of_tokens_and_a_user_s_apps_have_limits() {
    let world = World::new(OFFICE).await;
    let (_, mut token) = world.mint("ann", ALL).await;
    for _ in 0..32 {
        (_, token) = world.mint(&token, ALL).await;
    }
    let mint = r#"POST /tokens {"name": "n", "scopes": []}"#;
    assert_eq!(world.reason(409, &token, mint).await, "too_many_tokens");

    for client in (0..1000).map(|number| number.to_string()) {
        let registered = world.admin.register_app("ann", &client, "App");
        registered.await.unwrap();
    }
    let register = r#"POST /apps {"client": "more"}"#;
    assert_eq!(world.reason(409, "ann", register).await, "too_many_apps");
    world.consent("ann", "7", "a").await;
}

#[tokio::test]
async fn revoking_a_token_leaves_the_consents_that_another_gave() {
    let world = World::new(OFFICE).await;
    let (first, second) = (world.mint("ann", ALL).await, world.mint("ann", ALL).await);
    world.consent(&first.1, "notes", "a").await;
    world.consent(&second.1, "notes", "b").await;
    world
        .ok("ann", &format!("DELETE /tokens/{}", first.0))
        .await;
    assert_eq!(world.consents("ann").await, ["tool/b"]);
}

#[tokio::test]
async fn an_administrator_mints_at_most_a_thousand_live_tokens_for_service_accounts() {
    let world = World::new(OFFICE).await;
    for id in ["one", "two"] {
        let new = format!(r#"POST /users {{"id": "{id}", "service_account": true}}"#);
        world.ok("manager", &new).await;
    }
    let mint = |account: &str, more: &str| {
        format!(r#"POST /users/{account}/tokens {{"name": "ci", "scopes": []{more}}}"#)
    };
    let short = mint("two", r#", "expires": "2027-01-02T00:00:00Z""#);
    let id = text(&world.ok("manager", &short).await["id"]);
    for _ in 0..999 {
        world.ok("manager", &mint("one", "")).await;
    }
    let another = mint("two", "");
    assert_eq!(
        world.reason(409, "manager", &another).await,
        "too_many_tokens"
    );
    world.rotate("manager", &id).await;
    world.ok("partner", &another).await;
    world.test.advance(Duration::from_hours(48));
    world.ok("manager", &another).await;
    world.refused(409, "manager", &another).await;
}
