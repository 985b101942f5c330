//! Ways round a refusal by a connection, or by a provider's token.
//!
//! A chain of requests may be stopped at any step. Its steps give `None` once one is refused, and
//! the test then looks at what came of it.

mod claims;
mod deletion;
mod leaks;
mod own_roles;
mod rank;
mod revival;

use authz_layer::directory::{Group, User};
use authz_tests::{Reply, add_user, call, edit_user, text};
use serde_json::{Value, json};

use crate::app::World;
use crate::client::{Provider, person, replace, values};
use crate::issuers::{ACME, at_acme, jwt_with};

/// `who` is an API token, a JWT, or a user in a session.
async fn send(world: &World, who: &str, line: &str, body: Value) -> Reply {
    if !who.starts_with("az_") && !who.starts_with("eyJ") {
        return world.send_as(who, line, body).await;
    }
    let request = call(&world.app, line).bearer(who);
    request.json(body.to_string()).send().await
}

/// The body of a success, or `None` if a rule refused. Any other answer is a mistake in the test.
fn unless_refused(reply: &Reply) -> Option<Value> {
    match reply.status {
        200..300 => Some(serde_json::from_str(&reply.text).unwrap_or_default()),
        403 | 409 => None,
        status => panic!("{status}: {}", reply.text),
    }
}

async fn attempt(world: &World, who: &str, line: &str, body: Value) -> Option<Value> {
    unless_refused(&send(world, who, line, body).await)
}

async fn ok(world: &World, who: &str, line: &str, body: Value) -> Value {
    let reply = send(world, who, line, body).await;
    unless_refused(&reply).unwrap_or_else(|| panic!("{line}: {}", reply.text))
}

/// The `reason` of a request that must be refused, and change nothing.
async fn refused(world: &World, who: &str, line: &str, body: Value) -> Value {
    let before = world.last_change().await;
    let reply = send(world, who, line, body).await;
    assert!(
        unless_refused(&reply).is_none(),
        "{who}: {line}: {}",
        reply.status
    );
    assert_eq!(world.last_change().await, before, "{line}");
    reply.json()["reason"].take()
}

async fn push(provider: &Provider, line: &str, body: Value) -> Option<Value> {
    unless_refused(&provider.send(line, body).await)
}

async fn push_patch(provider: &Provider, path: &str, operations: Value) -> Option<Value> {
    unless_refused(&provider.try_patch(path, operations).await)
}

/// The management routes' path for a subject of Acme's issuer.
fn user_path(subject: &str) -> String {
    let id = at_acme(subject).replace('/', "%2F").replace('#', "%23");
    format!("/users/{id}")
}

fn holder(world: &World, issued: &Value) -> Provider {
    Provider {
        app: world.app.clone(),
        token: text(&issued["token"]),
        id: text(&issued["id"]),
    }
}

async fn connect(world: &World, who: &str, roles: &[&str]) -> Option<Provider> {
    let body = json!({"name": "idp", "issuer": ACME, "tenant": "acme", "roles": roles});
    let made = attempt(world, who, "POST /connections", body).await?;
    Some(holder(world, &made))
}

async fn rotate(world: &World, who: &str, connection: &Provider) -> Option<Provider> {
    let line = format!("POST /connections/{}/rotate", connection.id);
    Some(holder(world, &attempt(world, who, &line, json!({})).await?))
}

/// The id and the secret of a new token. `route` is `/tokens`, or a service account's.
async fn mint(world: &World, who: &str, route: &str) -> (String, String) {
    let body = json!({"name": "ci", "scopes": ["full"]});
    let minted = ok(world, who, &format!("POST {route}"), body).await;
    (text(&minted["id"]), text(&minted["token"]))
}

/// The id and the secret of a token that `who` mints for a new service account, which is `admin`.
async fn bot_token(world: &World, who: &str) -> (String, String) {
    let id = format!("bot-{}", world.last_change().await);
    let mut bot = User::new(id.as_str()).home("acme").role("admin");
    bot.service_account = true;
    add_user(&world.admin, bot).await;
    mint(world, who, &format!("/users/{id}/tokens")).await
}

/// The secret of the token with which a token replaces itself.
async fn successor(world: &World, (id, token): &(String, String)) -> String {
    let line = format!("POST /tokens/{id}/rotate");
    text(&ok(world, token, &line, json!({})).await["token"])
}

async fn edit(world: &World, user: &str, edit: impl FnOnce(&mut User) + Send) {
    edit_user(&world.admin, user, edit).await;
}

const ADMINISTRATORS: &str = "administrators";

/// Eve has signed in, and administers Acme only through the group [`ADMINISTRATORS`].
async fn eve_by_group(world: &World) -> String {
    let mut group = Group::new(ADMINISTRATORS);
    (group.tenant, group.roles) = (Some("acme".into()), vec!["admin".into()]);
    world.admin.create_group(group).await.unwrap();
    let join = |eve: &mut User| eve.groups.push(ADMINISTRATORS.into());
    world.signed_in("eve", join).await
}

/// The permissions that Eve keeps once she is out of that group.
async fn kept_by_eve(world: &World) -> Vec<String> {
    let eve = at_acme("eve");
    edit(world, &eve, |it| it.groups.clear()).await;
    world.permissions(&eve).await
}

const NOTHING: [&str; 0] = [];
