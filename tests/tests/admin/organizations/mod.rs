//! Organizations that people found, join and leave, on the model of the example `ai-gateway`.
//! The console's tests have the property test of isolation.

mod apart;
mod deletion;
mod founding;
mod homes;
mod invitations;
mod members;
mod targets;
mod two_sides;

use std::time::Duration;

use authz_layer::admin::{Paging, Removal};
use authz_layer::directory::{Binding, User};
use authz_layer::{Builder, manage};
use authz_tests::{BUSINESS, Model, edit_user, text};
use serde_json::json;
use tokio::sync::mpsc::{UnboundedReceiver, unbounded_channel};

use crate::api::{World, store};

async fn world() -> World {
    world_with(|builder| builder).await
}

async fn world_with(settings: impl FnOnce(Builder) -> Builder) -> World {
    let builder = settings(BUSINESS.builder(store().await));
    World::seeded(BUSINESS, builder).await.with_organizations()
}

/// The same directory, under a policy that lacks `text`.
fn without(text: &str) -> Model {
    assert!(BUSINESS.0.contains(text));
    Model(BUSINESS.0.replace(text, "").leak(), BUSINESS.1)
}

/// What the application is told.
struct Told(UnboundedReceiver<Removal>);

impl Told {
    fn of(builder: Builder) -> (Builder, Self) {
        let (sender, receiver) = unbounded_channel();
        let hook = move |removal| std::future::ready(sender.send(removal).map_err(Into::into));
        (builder.on_removal(hook), Self(receiver))
    }

    async fn next(&mut self) -> String {
        let next = tokio::time::timeout(Duration::from_secs(60), self.0.recv());
        match next.await.unwrap().unwrap() {
            Removal::Member { user, tenants, .. } => format!("{user} left {}", json!(tenants)),
            Removal::Tenant { tenants, .. } => format!("deleted {}", json!(tenants)),
            Removal::LastHolder { tenant, role, .. } => format!("{tenant} has no {role}"),
            other => panic!("{other:?}"),
        }
    }
}

async fn told_world() -> (World, Told) {
    let (builder, told) = Told::of(BUSINESS.builder(store().await));
    let world = World::seeded(BUSINESS, builder).await;
    (world.with_organizations(), told)
}

impl World {
    /// Gives the secret.
    async fn invite(&self, who: &str, tenant: &str, role: &str) -> String {
        let line = format!(r#"POST /invitations {{"tenant": "{tenant}", "roles": ["{role}"]}}"#);
        text(&self.ok(who, &line).await["secret"])
    }

    async fn key(&self, who: &str, tenant: &str) -> String {
        let fields = format!(r#""scopes": ["full"], "tenant": "{tenant}""#);
        self.mint(who, &fields).await.1
    }

    async fn record(&self, user: &str) -> User {
        self.admin.user(user).await.unwrap().record
    }

    async fn bind(&self, user: &str, role: &str, tenant: &str) {
        let add = |it: &mut User| it.roles.push(Binding::new(role).at(tenant));
        edit_user(&self.admin, user, add).await;
    }
}

fn accept(secret: &str) -> String {
    format!(r#"POST /invitations/accept {{"secret": "{secret}"}}"#)
}

fn roles(tenant: &str, user: &str, verb: &str, role: &str) -> String {
    format!(r#"PATCH /tenants/{tenant}/members/{user} {{"roles": {{"{verb}": ["{role}"]}}}}"#)
}

#[tokio::test]
async fn without_the_table_the_routes_are_closed_and_an_owner_takes_any_id() {
    let model = without("[organizations]\nfounder = \"Owner\"");
    let world = World::new(model).await.with_organizations();
    for line in [
        "GET /organizations",
        r#"POST /organizations {"name": "Mine"}"#,
        "GET /tenants/acme/members",
        &roles("acme", "bob", "add", "Viewer"),
        "DELETE /tenants/acme/members/ann",
        &accept("any"),
    ] {
        world.refused(403, "ann", line).await;
    }
    let line = r#"POST /invitations {"tenant": "acme", "roles": ["Member"]}"#;
    assert!(
        world
            .refused(422, "operator", line)
            .await
            .contains("`issuer`")
    );
    (world.ok("operator", r#"PATCH /users/ann {"tenant": "acme"}"#)).await;
    (world.ok("ann", r#"POST /users {"id": "chosen", "tenant": "acme"}"#)).await;
}

#[tokio::test]
async fn the_openapi_document_has_each_route() {
    let routes: authz_layer::routing::Router = manage::organizations();
    let (world, mut document) = (world().await, utoipa::openapi::OpenApi::default());
    let table = routes.table(world.test.authz()).unwrap();
    manage::document(&routes, world.test.authz(), &mut document).unwrap();
    let paths = json!(document)["paths"].take();
    assert_eq!(table.routes().len(), 7);
    for route in table.routes() {
        let method = route.method().unwrap().as_str().to_lowercase();
        assert!(
            paths[route.path()][&method]["summary"].is_string(),
            "{route:?}"
        );
    }
}
