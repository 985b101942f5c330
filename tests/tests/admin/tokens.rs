use std::time::Duration;

use authz_layer::TokenFormat;
use authz_layer::admin::NewToken;
use authz_tests::{LLM, TENANTS, call, logged, text};
use serde_json::json;

use crate::api::*;

#[tokio::test]
async fn a_token_is_minted_listed_rotated_and_revoked() {
    let world = World::new(LLM).await;
    let fields =
        r#""scopes": ["User"], "consent": ["mcp/power-files"], "expires": "2028-01-01T00:00:00Z""#;
    let (id, token) = world.mint("power", fields).await;
    assert!(world.holds(&token, "models:use").await);
    assert!(!world.holds(&token, "models:download").await);

    world.test.advance(Duration::from_secs(1));
    let reply = world
        .send("power", &format!("POST /tokens/{id}/rotate"))
        .await;
    assert_eq!(
        (reply.status, reply.header("cache-control")),
        (201, Some("no-store"))
    );
    let (new_id, new) = (text(&reply.json()["id"]), text(&reply.json()["token"]));
    world.refused(401, &token, "GET /me").await;
    world
        .refused(409, "power", &format!("POST /tokens/{id}/rotate"))
        .await;
    assert!(world.holds(&new, "models:use").await);

    let listed = world.ok("power", "GET /tokens").await;
    assert_eq!(listed["items"][0]["revoked"], true);
    let expected = json!({
        "id": new_id, "user": "power", "name": "ci", "scopes": ["User"],
        "consent": ["mcp/power-files"], "created": "2027-01-01T00:00:01Z",
        "expires": "2028-01-01T00:00:00Z", "revoked": false,
    });
    assert_eq!(listed["items"][1], expected);

    for _ in 0..2 {
        assert_eq!(
            world
                .send("power", &format!("DELETE /tokens/{new_id}"))
                .await
                .status,
            204
        );
        world.refused(401, &new, "GET /me").await;
    }
    let actions = world.listed("admin", "GET /audit?limit=3", "action").await;
    assert_eq!(actions, ["token.revoke", "token.rotate", "token.mint"]);
}

#[tokio::test]
async fn somebody_else_s_token_does_not_exist() {
    let world = World::new(LLM).await;
    let (id, token) = world.mint("power", r#""scopes": ["User"]"#).await;
    assert!(world.listed("admin", "GET /tokens", "id").await.is_empty());
    for line in ["DELETE /tokens/ID", "POST /tokens/ID/rotate"] {
        let hidden = world.refused(404, "admin", &line.replace("ID", &id)).await;
        assert_eq!(
            world
                .refused(404, "admin", &line.replace("ID", "tok_0"))
                .await,
            hidden
        );
    }
    assert!(world.holds(&token, "models:use").await);
}

#[tokio::test]
async fn minting_needs_the_scope_and_the_resources() {
    let world = World::new(LLM).await;
    for fields in [
        r#""scopes": ["settings:edit"]"#,
        r#""scopes": [], "consent": ["mcp/admin-files"]"#,
        r#""scopes": [], "consent": ["mcp/none"]"#,
    ] {
        let line = format!(r#"POST /tokens {{"name": "ci", {fields}}}"#);
        world.refused(403, "power", &line).await;
    }
    let mint = r#"POST /tokens {"name": "ci", "scopes": ["User"]}"#;
    world.refused(403, "user", mint).await;
    let (_, token) = world.mint("power", r#""scopes": ["PowerUser"]"#).await;
    world.refused(403, &token, mint).await;
}

#[tokio::test]
async fn a_token_mints_and_rotates_nothing_broader_or_longer_lived() {
    let world = World::new(TENANTS).await;
    let (broad, _) = world.mint("tenant_user", r#""scopes": ["full"]"#).await;
    let own = r#""scopes": ["api_keys:manage", "models:list"], "expires": "2028-01-01T00:00:00Z""#;
    let (id, token) = world.mint("tenant_user", own).await;
    for (fields, beyond) in [
        (
            r#""scopes": ["full"], "expires": "2028-01-01T00:00:00Z""#,
            "scopes",
        ),
        (
            r#""scopes": ["models:list"], "expires": "2028-01-01T00:00:01Z""#,
            "expires",
        ),
        (r#""scopes": ["models:list"]"#, "expires"),
    ] {
        let line = format!(r#"POST /tokens {{"name": "ci", {fields}}}"#);
        let message = world.refused(403, &token, &line).await;
        assert_eq!(message, format!("`{beyond}` goes beyond the token in use"));
    }
    world
        .refused(403, &token, &format!("POST /tokens/{broad}/rotate"))
        .await;
    world.mint(&token, own).await;
    assert_eq!(
        world.last_change().await.unwrap().token_id,
        Some(id.clone())
    );
    world.ok(&token, &format!("POST /tokens/{id}/rotate")).await;
}

#[tokio::test]
async fn the_secret_is_shown_once_and_its_digest_never() {
    let world = World::new(LLM).await;
    let (minted, log) = logged(async {
        let minted = world
            .admin
            .mint_token("admin", NewToken::new("ci", ["User"]));
        let minted = minted.await.unwrap();
        world
            .refused(403, minted.expose_secret(), "GET /tokens")
            .await;
        minted
    })
    .await;
    let secret = &minted.expose_secret()[3..35];
    let listed = world.ok("admin", "GET /tokens").await.to_string();
    let audited = world.ok("admin", "GET /audit").await.to_string();
    for shown in [format!("{minted:?}"), log, listed, audited] {
        assert!(
            !shown.contains(secret) && !shown.contains("hash"),
            "{shown}"
        );
    }
}

#[tokio::test]
async fn the_prefix_is_configurable_and_the_checksum_counts() {
    for bad in [
        "",
        "_",
        "az",
        "1a_",
        "a b_",
        "é_",
        &format!("{}_", "a".repeat(32)),
    ] {
        assert!(TokenFormat::new(bad).is_err(), "{bad:?}");
    }
    let format = TokenFormat::new("acme-live_").unwrap();
    let world = World::seeded(LLM, LLM.builder(store().await).token_format(format)).await;
    let (_, token) = world.mint("power", r#""scopes": ["User"]"#).await;
    assert_eq!(token.strip_prefix("acme-live_").unwrap().len(), 72);
    assert_eq!(
        call(&world.app, "GET /me").bearer(&token).status().await,
        200
    );
    for position in 10..token.len() {
        let mut typo = token.clone().into_bytes();
        typo[position] = if typo[position] == b'0' { b'1' } else { b'0' };
        let typo = String::from_utf8(typo).unwrap();
        let reply = call(&world.app, "GET /me").bearer(&typo).send().await;
        assert!(
            reply.refusal().to_string().ends_with("malformed"),
            "{reply:?}"
        );
    }
}
