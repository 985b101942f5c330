//! The everyday jobs of each example's administrators, under its own policy file. Rules that
//! refuse one of these are too strict.
//!
//! The `jobs` module beside each example's tests has more, and says who may not do them.

mod gateway;
mod llm_server;
mod ml_platform;
mod multi_app;
mod multi_tenant;
mod provisioning;
mod tutorial;

use std::time::Duration;

use authz_layer::jwt::Issuer;
use authz_layer::manage;
use authz_scim::Scim;
use authz_tests::{Model, text};
use serde_json::Value;

use crate::api::{World, routes, store};

const ISSUER: &str = "https://people.example.com";

/// Takes the clock past [`IN_A_MONTH`].
const TWO_MONTHS: Duration = Duration::from_secs(60 * 86_400);
const IN_A_MONTH: &str = "2027-02-01T00:00:00Z";

/// An example with SCIM, for an issuer that is confined to `tenant`.
async fn with_scim(model: Model, tenant: Option<&str>) -> World {
    let issuer = Issuer::new(ISSUER, "api").secret([7; 32]);
    let issuer = tenant.into_iter().fold(issuer, Issuer::confine_to_tenant);
    let mut world = World::seeded(model, model.builder(store().await).issuer(issuer)).await;
    let authz = world.test.authz();
    let routes = routes().merge(manage::connections());
    let routes = routes.nest("/scim/v2", Scim::new(authz).router());
    world.app = routes.protect(authz).unwrap();
    world
}

impl World {
    /// Previews a change as the console does, and then makes it. Both must succeed.
    async fn does(&self, who: &str, line: &str) -> Value {
        let (route, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
        self.ok(who, &format!("{route}?dry_run=true{body}")).await;
        self.ok(who, line).await
    }

    async fn does_each(&self, who: &str, lines: &[&str]) {
        for line in lines {
            self.does(who, line).await;
        }
    }

    /// The id of a new custom role.
    async fn makes_role(&self, who: &str, role: Value) -> String {
        text(&self.does(who, &format!("POST /roles {role}")).await["id"])
    }

    /// A token of `user` that has all of their permissions.
    async fn full_token(&self, user: &str) -> String {
        self.mint(user, r#""scopes": ["full"]"#).await.1
    }

    async fn is_locked_out(&self, who: &str) -> bool {
        self.send(who, "GET /me").await.status == 401
    }
}

/// The request that adds to a list of a record, such as `users/ann`.
fn add(record: &str, list: &str, item: impl Into<Value>) -> String {
    edit(record, list, "add", item.into())
}

fn remove(record: &str, list: &str, item: impl Into<Value>) -> String {
    edit(record, list, "remove", item.into())
}

fn edit(record: &str, list: &str, verb: &str, item: Value) -> String {
    let body = serde_json::json!({list: {verb: [item]}});
    format!("PATCH /{record} {body}")
}
