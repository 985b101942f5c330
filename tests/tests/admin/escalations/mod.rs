//! Indirect ways to a change that would be refused if it were asked for directly.

/// Makes a test of each function for each [`Way`].
macro_rules! for_each_way {
    ($($test:ident),+ $(,)?) => {
        $(mod $test {
            for_each_way!(@ $test: minted Minted, rotated Rotated, minted_by_itself MintedByItself,
                minted_by_another_account MintedByAnotherAccount,
                minted_by_a_personal_token MintedByPersonalToken);
        })+
    };
    (@ $test:ident: $($name:ident $way:ident),+) => {
        $(#[tokio::test]
        async fn $name() {
            super::$test(super::Way::$way).await;
        })+
    };
}

mod limits;
mod members;
mod minting;
mod moves;
mod protected;

use authz_layer::directory::{Binding, User};
use authz_tests::{Model, add_user, text};
use serde_json::{Value, json};

use crate::api::World;

const POLICY: &str = r#"
version = 1

[permissions]
docs = ["read", "write"]
billing = ["read"]
org = ["own"]
own = ["tokens"]
manage = ["users", "groups", "roles", "tenants", "machines"]

[roles.writer]
grants = ["docs:*", "own:tokens"]

[roles.accountant]
grants = ["billing:read"]

[roles.owner]
grants = ["org:own"]

[roles.trustee]
grants = ["docs:read"]
protected = true

[roles.manager]
inherits = ["writer"]
grants = ["manage:*"]
assigns = ["writer", "accountant", "trustee", "manager"]

[roles.root]
platform = true
inherits = ["manager"]
grants = ["*"]
assigns = ["owner", "root"]
protected = true

[scopes.full]
grants = ["*"]

[manage]
users = "manage:users"
groups = "manage:groups"
roles = "manage:roles"
tenants = "manage:tenants"
tokens = "own:tokens"
service_accounts = "manage:machines"
"#;

const DIRECTORY: &str = r#"
[tenants]
north = {}
acme = { parent = "north" }
globex = { parent = "north" }

[groups]
staff = { tenant = "acme" }

[users]
root = { roles = ["root"] }
partner = { tenant = "north", roles = ["manager"] }
ann = { tenant = "acme", roles = ["manager@north"], groups = ["staff"] }
bob = { tenant = "acme", roles = ["writer"] }
"#;

const OFFICE: Model = Model(POLICY, DIRECTORY);

/// How a person comes to have a service account's token.
#[derive(Clone, Copy)]
enum Way {
    Minted,
    Rotated,
    MintedByItself,
    MintedByAnotherAccount,
    MintedByPersonalToken,
}

/// Adds a service account at home in acme.
async fn add_account(world: &World, id: &str, role: impl Into<Binding>) {
    let mut account = User::new(id).home("acme").role(role);
    account.service_account = true;
    add_user(&world.admin, account).await;
}

async fn mint_for(world: &World, who: &str, account: &str) -> Value {
    let line = format!(r#"POST /users/{account}/tokens {{"name": "ci", "scopes": ["full"]}}"#);
    world.ok(who, &line).await
}

/// A token that `person` has got, of a new service account that is `manager@north`.
async fn manager_token(world: &World, person: &str, way: Way) -> String {
    let account = format!("bot-of-{person}");
    add_account(world, &account, Binding::new("manager").at("north")).await;
    let full = r#""scopes": ["full"]"#;
    let minter = match way {
        Way::MintedByPersonalToken => world.mint(person, full).await.1,
        Way::MintedByAnotherAccount => {
            let first = format!("first-{account}");
            add_account(world, &first, Binding::new("manager").at("north")).await;
            text(&mint_for(world, person, &first).await["token"])
        }
        _ => person.to_owned(),
    };
    let minted = mint_for(world, &minter, &account).await;
    let token = text(&minted["token"]);
    match way {
        Way::Rotated => {
            let line = format!("POST /tokens/{}/rotate", text(&minted["id"]));
            text(&world.ok(&token, &line).await["token"])
        }
        Way::MintedByItself => world.mint(&token, full).await.1,
        _ => token,
    }
}

/// The request that adds to a list of a record, such as `users/ann`.
fn add(record: &str, list: &str, item: impl Into<Value>) -> String {
    format!("PATCH /{record} {}", json!({list: {"add": [item.into()]}}))
}

fn remove(record: &str, list: &str, item: &str) -> String {
    format!("PATCH /{record} {}", json!({list: {"remove": [item]}}))
}

/// Checks that a rule refuses the request and its dry run, and that nothing changes.
async fn assert_refused(world: &World, who: &str, line: &str) {
    let before = world.last_change().await;
    let (route, body) = line.split_at(line.find(" {").unwrap_or(line.len()));
    for line in [line, &format!("{route}?dry_run=true{body}")] {
        let reply = world.send(who, line).await;
        let (status, text) = (reply.status, reply.text);
        assert!(
            matches!(status, 403 | 409),
            "{who}: {line}: {status} {text}"
        );
    }
    assert_eq!(world.last_change().await, before, "{line}");
}

async fn holds_in(world: &World, who: &str, permission: &str, tenant: &str) -> bool {
    let me = world.ok(who, &format!("GET /me?tenant={tenant}")).await;
    (me["permissions"].as_array().unwrap()).contains(&permission.into())
}
