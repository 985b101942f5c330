//! Tenants' own providers, on the model of the example `ai-gateway`. Each is a mock on loopback, and
//! no name resolves unless a test says to what.

mod addresses;
mod hostile;
mod managing;
mod sealing;
mod signing_in;

use authz_layer::admin::Admin;
use authz_layer::login::TenantProviders;
use authz_layer::store::MemoryStore;
use authz_layer::{Authz, Builder, ErrorFormat, Policy};
use authz_tests::browser::{Browser, assert_page, attributes, location};
use authz_tests::{
    BUSINESS, Reply, admin_of, authorization, call, logged, loopback_providers, seed, with,
};
use serde_json::{Value, json};

use super::site::{BASE, Begun, Provider, Site};
use crate::idp::{Answer, Idp, OPENID};

const POLICY: &str = BUSINESS.0;

const DIRECTORY: &str = r#"
tenants = { acme = {}, ads = { parent = "acme" }, globex = {} }
groups.ml = { tenant = "acme", external = "ml", roles = ["Editor@ads"] }
groups.theirs = { tenant = "globex", external = "admins", roles = ["Owner"] }
groups.staff = { external = "staff", roles = ["Owner"] }
users.ann = { roles = ["Owner@acme"] }
users.max = { roles = ["Member@acme", "Maintainer@ads"] }
users.gus = { roles = ["Owner@globex"] }
users.root = { roles = ["Operator"] }
"#;

const SECRET: &str = "the-client-secret";

fn builder(store: &MemoryStore, settings: TenantProviders) -> Builder {
    let errors = ErrorFormat::problem().with_sign_in_page("/auth/login");
    let builder = Authz::builder(POLICY.parse::<Policy>().unwrap()).store(store.clone());
    builder.sessions().errors(errors).tenant_providers(settings)
}

async fn listening() -> Provider {
    Provider::of(Idp::listening(&[]).await)
}

/// A replica. Its `provider` is not connected yet.
async fn replica(builder: Builder, provider: Provider) -> Site {
    let site = Site::build(provider, builder, |login| login).await;
    seed(&site.admin(), DIRECTORY).await;
    site
}

async fn site_with(settings: TenantProviders) -> Site {
    replica(builder(&MemoryStore::new(), settings), listening().await).await
}

/// With acme's provider, and its id.
async fn connected() -> (Site, String) {
    let site = site_with(loopback_providers()).await;
    let id = site.connect("ann", json!({})).await;
    (site, id)
}

impl Site {
    /// `who` is an API token, or a user in a session.
    async fn api(&self, who: &str, line: &str, body: Value) -> Reply {
        let (method, path) = line.split_once(' ').unwrap();
        let path = path.replace('#', "%23");
        let request = call(&self.app, &format!("{method} /admin{path}"));
        let body = if body.is_null() {
            String::new()
        } else {
            body.to_string()
        };
        request
            .header("authorization", authorization(&self.test, who))
            .json(body)
            .send()
            .await
    }

    async fn admin_of(&self, who: &str) -> Admin {
        admin_of(&self.test, who).await
    }

    async fn expect(&self, status: u16, who: &str, line: &str, body: Value) -> Reply {
        let reply = self.api(who, line, body.clone()).await;
        assert_eq!(reply.status, status, "{who} {line} {body}: {}", reply.text);
        reply
    }

    /// For acme, with these changes.
    fn settings(&self, changes: Value) -> Value {
        let settings = json!({
            "tenant": "acme", "name": "Acme SSO", "issuer": self.provider.idp.url,
            "client_id": "web", "client_secret": SECRET, "roles": ["Member", "Editor"],
        });
        with(settings, changes)
    }

    async fn connect(&self, who: &str, changes: Value) -> String {
        let made = self
            .expect(201, who, "POST /providers", self.settings(changes))
            .await;
        made.json()["id"].as_str().unwrap().to_owned()
    }

    /// Goes all the way from `url`, by the redirect URI that the provider was sent.
    async fn enter_at(&self, browser: &mut Browser, url: &str, claims: Value) -> Reply {
        let begun = self.begin(browser, url).await;
        self.vouch(&begun, claims);
        browser.come_back(&self.app, &way_back(&begun)).await
    }

    async fn enter(&self, tenant: &str, claims: Value) -> Browser {
        let (mut browser, url) = (Browser::default(), format!("/auth/login?tenant={tenant}"));
        assert_eq!(
            location(&self.enter_at(&mut browser, &url, claims).await),
            "/"
        );
        browser
    }

    async fn roles_in(&self, browser: &mut Browser, tenant: &str) -> Value {
        let reply = browser
            .get(&self.app, &format!("/admin/me?tenant={tenant}"))
            .await;
        match reply.status {
            200 => reply.json()["roles"].take(),
            _ => json!([]),
        }
    }
}

fn way_back(begun: &Begun) -> String {
    format!(
        "{}?code=the-code&state={}",
        begun.0["redirect_uri"], begun.0["state"]
    )
}
