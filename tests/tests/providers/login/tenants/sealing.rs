//! The keys that seal client secrets, and replicas that differ in them.

use authz_layer::login::Login;
use authz_layer::store::backend::{Backend, Kind};

use super::*;

const OLD: [u8; 32] = [1; 32];
const NEW: [u8; 32] = [2; 32];

async fn with_keys(store: &MemoryStore, provider: &Provider, keys: &[[u8; 32]]) -> Site {
    let settings = TenantProviders::new(BASE).danger_allow_addresses(|it| it.is_loopback());
    let settings = keys.iter().fold(settings, TenantProviders::sealing_key);
    replica(builder(store, settings), provider.clone()).await
}

#[tokio::test]
async fn without_the_key_only_that_provider_s_sign_ins_fail() {
    let (store, provider) = (MemoryStore::new(), listening().await);
    let first = with_keys(&store, &provider, &[OLD]).await;
    let id = first.connect("ann", json!({})).await;
    let row = store
        .reader()
        .get(Kind::Provider, &id)
        .await
        .unwrap()
        .unwrap();
    assert!(!row.body.contains(SECRET));
    for keys in [&[][..], &[NEW]] {
        let mut browser = first.enter("acme", json!({})).await;
        let site = with_keys(&store, &provider, keys).await;
        let (page, log) = logged(browser.get(&site.app, "/auth/login?tenant=acme")).await;
        assert_page(&page, 503, "is not available");
        assert!(
            log.contains("no sealing key opens") && log.contains(&id),
            "{log}"
        );
        site.expect(
            200,
            "ann",
            &format!("PATCH /providers/{id}"),
            json!({"name": "Renamed"}),
        )
        .await;
        assert!(first.me(&mut browser).await.is_some());
        let token = super::super::logout::logout_token(&site, json!({}));
        let logout = call(&site.app, &format!("POST /auth/backchannel-logout/{id}"));
        assert_eq!(
            logout.json(format!("logout_token={token}")).status().await,
            200
        );
        assert!(first.me(&mut browser).await.is_none());
    }
    let site = with_keys(&store, &provider, &[NEW]).await;
    site.connect("gus", json!({"tenant": "globex"})).await;
    site.enter("globex", json!({})).await;
    site.expect(
        200,
        "ann",
        &format!("PATCH /providers/{id}"),
        json!({"client_secret": SECRET}),
    )
    .await;
    site.enter("acme", json!({})).await;
}

#[tokio::test]
async fn a_key_is_replaced_by_sealing_again() {
    let (store, provider) = (MemoryStore::new(), listening().await);
    with_keys(&store, &provider, &[OLD])
        .await
        .connect("ann", json!({}))
        .await;
    let lost = with_keys(&store, &provider, &[[3; 32]])
        .await
        .connect("gus", json!({"tenant": "globex"}))
        .await;
    let both = with_keys(&store, &provider, &[NEW, OLD]).await;
    both.enter("acme", json!({})).await;
    let root = both.admin_of("root").await;
    assert_eq!(root.reseal_providers().await.unwrap_err().status(), 403);
    assert_eq!(both.admin().reseal_providers().await.unwrap(), [lost]);

    provider.idp.requests();
    with_keys(&store, &provider, &[NEW])
        .await
        .enter("acme", json!({}))
        .await;
    let sent = provider
        .idp
        .requests()
        .into_iter()
        .find(|it| it.uri == "/token")
        .unwrap();
    assert_eq!(
        sent.headers["authorization"],
        "Basic d2ViOnRoZS1jbGllbnQtc2VjcmV0"
    );
}

#[tokio::test]
async fn mistakes_in_the_settings_show_at_start_up() {
    let (store, policy) = (MemoryStore::new(), POLICY.parse::<Policy>().unwrap());
    for (builder, why) in [
        (
            builder(&store, TenantProviders::new(BASE).sealing_key("short")),
            "32",
        ),
        (
            builder(&store, TenantProviders::new("http://app.example.com")),
            "HTTPS",
        ),
        (
            Authz::builder(policy).tenant_providers(loopback_providers()),
            "`store`",
        ),
    ] {
        let error = builder.build().await.unwrap_err().to_string();
        assert!(error.contains(why), "{error}");
    }
    let authz = builder(&store, loopback_providers()).build().await.unwrap();
    let error = Login::new(&authz, "https://other.example.com/auth").unwrap_err();
    assert!(error.to_string().contains("another public URL"));

    let site = with_keys(&store, &listening().await, &[]).await;
    let (_, log) =
        logged(site.expect(500, "ann", "POST /providers", site.settings(json!({})))).await;
    assert!(log.contains("`sealing_key`"), "{log}");
}
