//! People see only what they may, and are offered only what they may do.

use std::collections::BTreeSet;

use crate::app::World;
use crate::browser::{Browser, Page};

/// Every page that links lead to.
pub async fn crawl(browser: &Browser) -> Vec<Page> {
    let mut pending = vec!["start".to_owned(), "review?permission=docs:read".to_owned()];
    let (mut seen, mut pages) = (BTreeSet::new(), Vec::new());
    while let Some(address) = pending.pop() {
        let page = browser.open(&address).await;
        pending.extend(
            page.links()
                .into_iter()
                .filter(|it| seen.insert(it.clone())),
        );
        pages.push(page);
    }
    pages
}

async fn busy_world() -> World {
    let world = World::new().await;
    world
        .admin
        .request_access("acme-guest", "Please")
        .await
        .unwrap();
    let token = authz_layer::admin::NewToken::new("acme-ci", ["docs:read"]);
    world.admin.mint_token("acme-max", token).await.unwrap();
    world.browser("acme-max").await;
    #[cfg(feature = "login")]
    {
        use authz_layer::admin::NewInvitation;
        use authz_layer::admin::provisioning::NewConnection;

        let issuer = crate::invitations::ISSUER;
        let invitation = NewInvitation::new(issuer)
            .tenant("acme")
            .group("acme-staff");
        world.admin.invite(invitation).await.unwrap();
        let connection = NewConnection::new("acme-provider", issuer).tenant("acme");
        world.admin.create_connection(connection).await.unwrap();
    }
    world
}

fn is_own(address: &str) -> bool {
    address.starts_with("account") || address.contains("id=rita")
}

#[tokio::test]
async fn no_link_leads_to_a_refusal() {
    let world = busy_world().await;
    for user in ["root", "ada", "rita", "gil", "visitor"] {
        let pages = crawl(&world.browser(user).await).await;
        for page in pages
            .iter()
            .filter(|it| user != "visitor" || !it.address.contains("review"))
        {
            page.says(200, "");
        }
    }
}

#[tokio::test]
async fn a_read_only_role_is_offered_no_change() {
    let world = busy_world().await;
    let pages = crawl(&world.browser("rita").await).await;
    assert!(pages.len() > 30);
    for page in pages
        .iter()
        .filter(|page| !page.address.contains("account"))
    {
        for (button, form) in page.forms() {
            let is_harmless =
                button == "Ask for access" || form.fields.iter().any(|(key, _)| key == "show");
            assert!(is_harmless, "{}: {button}", page.address);
        }
        assert!(!page.links().iter().any(|it| it.starts_with("new-")));
    }
}

#[tokio::test]
async fn another_tenants_administrator_sees_nothing_of_it() {
    let world = busy_world().await;
    let gil = world.browser("gil").await;
    let mut pages = crawl(&gil).await;
    for kind in ["user", "group", "role", "tenant"] {
        pages.push(gil.open(&format!("suggestions?kind={kind}&q=a")).await);
    }
    for page in crawl(&world.browser("ada").await).await {
        let address = page.address.rsplit_once('/').unwrap().1;
        let joint = if address.contains('?') { '&' } else { '?' };
        pages.push(gil.open(address).await);
        pages.push(gil.open(&format!("{address}{joint}in=acme")).await);
    }
    for page in pages {
        let text = if page.html.starts_with('<') {
            page.text()
        } else {
            page.html.clone()
        };
        for secret in ["acme-", "Acme auditor", "rita", "alan", "Please"] {
            assert!(!text.contains(secret), "{}: {text}", page.address);
        }
    }
    let [hidden, missing] = [
        gil.open("user?id=rita").await,
        gil.open("user?id=nobody").await,
    ];
    assert_eq!((hidden.status, hidden.html), (404, missing.html));
}

#[tokio::test]
async fn an_administrators_forms_do_nothing_for_others() {
    let world = busy_world().await;
    let pages = crawl(&world.browser("ada").await).await;
    let forms = pages.iter().flat_map(Page::forms).map(|(_, form)| form);
    let forms =
        Vec::from_iter(forms.filter(|it| !is_own(&it.address) && !it.address.contains("visitor")));
    assert!(forms.len() > 50);
    let others = [
        world.browser("rita").await,
        world.browser("gil").await,
        world.stranger(),
    ];
    let before = world.log_length().await;
    for form in forms {
        let mut form = form
            .add("confirmed", "yes")
            .add("on", "logs:purge")
            .add("role", "member");
        for (name, value) in [
            ("name", "New"),
            ("id", "new"),
            ("grant", "docs:read"),
            ("group", "acme-staff"),
            ("user", "alan"),
            ("member_of", "acme-staff"),
        ] {
            if !form
                .fields
                .iter()
                .any(|(key, value)| key == name && !value.is_empty())
            {
                form = form.set(name, value);
            }
        }
        for other in &others {
            let page = other.post(&form.address, &form.body()).await;
            let only_shows = form.fields.iter().any(|(key, _)| key == "show");
            assert!(
                only_shows || (400..500).contains(&page.status),
                "{} {}",
                form.address,
                form.body()
            );
        }
    }
    assert_eq!(world.log_length().await, before);
}
