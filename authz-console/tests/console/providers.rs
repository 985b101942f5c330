//! A tenant's own identity provider. `tests/browser` signs in at real ones.

use authz_tests::new_issuer;

use crate::browser::{Browser, Form};
use crate::isolation::crawl;
use crate::organizations::world;

const SECRET: &str = "the-client-secret";

async fn filled(who: &Browser, issuer: &str) -> Form {
    let form = who.open("providers?in=acme").await.form("Test and save");
    (form.set("name", "Acme SSO").set("issuer", issuer))
        .set("client_id", "web")
        .set("client_secret", SECRET)
        .add("roles", "Member")
}

#[tokio::test]
async fn an_owner_connects_changes_and_deletes_one_and_no_page_has_the_secret() {
    let (world, issuer) = (world().await, new_issuer());
    let ann = world.browser("ann").await;
    let refused = filled(&ann, &format!("{issuer}/")).await.submit().await;
    refused.says(422, "names another issuer");
    assert_eq!(refused.form("Test and save").value("client_id"), "web");
    assert!(!refused.html.contains(SECRET));

    let form = filled(&ann, &issuer).await;
    let page = form.submit().await;
    page.says(200, "/auth/callback/provider_")
        .says(200, "/auth/login?tenant=acme");
    form.submit()
        .await
        .says(200, "acted only once")
        .says(200, "Redirect URI");
    assert!(
        !ann.open("providers?in=acme")
            .await
            .text()
            .contains("Test and save")
    );

    let settings = || page.form("Save the settings");
    settings()
        .set("client_id", "other")
        .submit()
        .await
        .says(422, "needs it");
    let both = settings()
        .set("client_id", "other")
        .set("client_secret", SECRET);
    let saved = both.submit().await;
    assert_eq!(saved.form("Save the settings").value("client_id"), "other");
    let asked = saved
        .form("Save the roles")
        .add("roles", "Editor")
        .submit()
        .await;
    asked
        .says(200, "Let it give Editor?")
        .form("Save the roles")
        .submit()
        .await
        .says(200, "Member Editor");
    let log = ann.open("audit?in=acme").await;
    log.says(200, "connected the identity provider Acme SSO")
        .says(200, "client secret");
    #[cfg(feature = "provisioning")]
    (ann.open("connections?in=acme").await).says(200, "Your own identity provider");
    assert!(
        crawl(&ann)
            .await
            .iter()
            .all(|page| !page.html.contains(SECRET))
    );

    for who in ["gus", "max"] {
        let address = saved
            .address
            .split('?')
            .nth(1)
            .unwrap()
            .split('&')
            .find(|it| it.starts_with("id="));
        let page = world
            .browser(who)
            .await
            .open(&format!("provider?{}", address.unwrap()))
            .await;
        assert!([403, 404].contains(&page.status) && !page.html.contains("Acme SSO"));
    }
    let page = saved.form("Delete this provider").confirm().await;
    page.says(200, "No identity provider is connected yet");
}
