//! Keys that the application issued before it had this library.

use authz_layer::admin::NewToken;
use authz_layer::directory::TokenHash;
use authz_layer::{Credential, Identity, UserId};
use authz_tests::Bearers;
use sha2::{Digest, Sha256};

use super::*;

pub(super) fn key(secret: &str, user: &str) -> (TokenHash, UserId, NewToken) {
    let digest: [u8; 32] = Sha256::digest(secret).into();
    (digest.into(), user.into(), NewToken::new("old", ["full"]))
}

/// Takes every key of the old scheme for Gus's.
const OLD_TABLE: Bearers = Bearers(|token| {
    let is_known = token.starts_with("sk-") || token == "az_old";
    is_known.then(|| Identity::new("gus", Credential::token(["full"])))
});

async fn migrating() -> World {
    gateway_with(|builder| {
        builder
            .imported_token_prefix("sk-")
            .authenticator(OLD_TABLE)
    })
    .await
}

async fn user_of(world: &World, key: &str) -> Option<String> {
    let me = call(&world.app, "GET /me").bearer(key).send().await;
    me.json()["user_id"].as_str().map(str::to_owned)
}

#[tokio::test]
async fn an_imported_key_is_listed_limited_rotated_and_revoked_like_the_others() {
    let world = migrating().await;
    let mut limited = key("sk-one", "bob");
    limited.2.tenant = Some("search".into());
    limited
        .2
        .limit_to
        .insert("model".into(), vec!["llama".into()]);
    let keys = [limited, key("sk-two", "max"), key("other-prefix", "sue")];
    assert_eq!(world.admin.import_tokens(keys.clone()).await.unwrap(), 3);
    assert_eq!(world.opened("sk-one", "/chat", &MODELS).await, ["llama"]);
    assert_eq!(user_of(&world, "other-prefix").await, None);

    let one = world
        .listed("ann", "GET /tenants/acme/tokens", "id")
        .await
        .remove(0);
    let (_, new, _) = world.renew("bob", &one, "{}").await;
    assert_eq!(world.opened(&new, "/chat", &MODELS).await, ["llama"]);
    let two = world.listed("max", "GET /tokens", "id").await.remove(0);
    assert_eq!(user_of(&world, "sk-two").await.as_deref(), Some("max"));
    world.ok("max", &format!("DELETE /tokens/{two}")).await;

    // Neither the next import nor the old table brings them back.
    let before = world.last_change().await;
    assert_eq!(world.admin.import_tokens(keys).await.unwrap(), 0);
    assert_eq!(world.last_change().await, before);
    assert!(!world.is_live("sk-one").await && !world.is_live("sk-two").await);
}

#[tokio::test]
async fn a_key_that_is_not_ours_reaches_the_authenticator_even_under_our_prefix() {
    let world = migrating().await;
    for key in ["sk-not-imported", "az_old"] {
        assert_eq!(user_of(&world, key).await.as_deref(), Some("gus"));
    }
    assert!(!world.is_live("az_other").await);
    world
        .admin
        .import_tokens([key("sk-not-imported", "ann")])
        .await
        .unwrap();
    assert_eq!(
        user_of(&world, "sk-not-imported").await.as_deref(),
        Some("ann")
    );
}

#[tokio::test]
async fn a_revoked_import_is_never_forgotten_and_takes_no_room() {
    let world = migrating().await;
    let keys = || (0..1001).map(|n| key(&format!("sk-{n}"), "bob"));
    assert_eq!(world.admin.import_tokens(keys()).await.unwrap(), 1001);
    world.refused(409, "bob", &minting(FULL)).await;
    world.admin.revoke_user_tokens("bob").await.unwrap();
    world.mint("bob", FULL).await;
    assert_eq!(world.admin.import_tokens(keys()).await.unwrap(), 0);
}

#[tokio::test]
async fn the_keys_of_those_who_have_left_or_that_have_expired_do_not_work() {
    let world = migrating().await;
    world.ok("ann", "POST /users/sue/archive").await;
    let mut expired = key("sk-expired", "bob");
    expired.2.expires = Some("2020-01-01T00:00:00Z".parse().unwrap());
    let keys = [expired, key("sk-left", "sue"), key("sk-left", "sue")];
    assert_eq!(world.admin.import_tokens(keys).await.unwrap(), 2);
    world.ok("ann", "POST /users/sue/unarchive").await;
    assert!(!world.is_live("sk-expired").await && !world.is_live("sk-left").await);
}

#[tokio::test]
async fn a_mistake_names_the_key_and_only_the_application_imports() {
    let world = migrating().await;
    world
        .admin
        .import_tokens([key("sk-taken", "ann")])
        .await
        .unwrap();
    let before = world.last_change().await;
    let (mut scope, mut tenant) = (key("sk-a", "bob"), key("sk-b", "bob"));
    (scope.2.scopes, tenant.2.tenant) = (vec!["ful".into()], Some("nowhere".into()));
    for (bad, cause) in [
        (
            key("sk-c", "nobody"),
            "`old` of \"nobody\": the directory has no such user",
        ),
        (
            key("sk-taken", "bob"),
            "`old` of \"bob\": another user has that digest",
        ),
        (scope, "`old` of \"bob\": `scopes`: unknown scope `ful`"),
        (tenant, "unknown tenant `nowhere`"),
    ] {
        let refusal = (world
            .admin
            .import_tokens([key("sk-good", "max"), bad])
            .await)
            .unwrap_err();
        assert_eq!(refusal.status(), 422);
        assert!(refusal.to_string().contains(cause), "{refusal}");
    }
    let operator = world.admin_of("operator").await;
    let refusal = operator
        .import_tokens([key("sk-d", "operator")])
        .await
        .unwrap_err();
    assert_eq!(refusal.reason(), Some("application_only"));
    assert_eq!(world.last_change().await, before);
}
