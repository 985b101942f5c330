//! Changes that are made at once must come out as they would one after another.
//!
//! These run on a SQLite file, or on PostgreSQL if `AUTHZ_TEST_STORE` says so.

mod pairs;
mod replicas;

use authz_layer::Builder;
use authz_layer::admin::NewProvider;
use authz_layer::admin::{Budgets, EntityId, NewInvitation, NewToken, Paging};
use authz_layer::directory::User;
use authz_layer::store::{MemoryStore, Store};
use authz_tests::{BUSINESS, Model, Scratch, add_user};
use authz_tests::{DISCOVERABLE, loopback_providers};
use serde_json::{Value, json};

use crate::api::World;

/// A directory, and changes to it. Each says who asks, and for what. Alone, each is accepted.
#[derive(Clone, Copy)]
struct Setting {
    model: Model,
    changes: &'static [&'static str],
}

const HOMES: Setting = Setting {
    model: OFFICE,
    changes: CHANGES,
};

const ORGANIZATIONS: Setting = Setting {
    model: Model(BUSINESS.0, include_str!("organizations.toml")),
    // `SECRET` is that of Max's invitation to `ads`.
    changes: &[
        // The last owners.
        "ann DELETE /tenants/acme/members/ann",
        "amy DELETE /tenants/acme/members/amy",
        r#"amy PATCH /tenants/acme/members/ann {"roles": {"remove": ["Owner"]}}"#,
        r#"ann PATCH /tenants/acme/members/bob {"roles": {"add": ["Owner"]}}"#,
        // A removal against what the member gets or makes.
        "amy DELETE /tenants/acme/members/bob",
        "amy PUT /groups/ml/members/bob",
        r#"max PATCH /tenants/ads/members/bob {"roles": {"add": ["Editor"]}}"#,
        r#"bob POST /tokens {"name": "his", "scopes": ["full"], "tenant": "search"}"#,
        "amy DELETE /tenants/acme/members/max",
        r#"max POST /invitations {"tenant": "ads", "roles": ["Viewer"]}"#,
        r#"gus POST /invitations/accept {"secret": "SECRET"}"#,
        r#"ivy POST /invitations/accept {"secret": "SECRET"}"#,
        // A deletion against what comes to name the tenant.
        "amy DELETE /tenants/ads",
        r#"ann POST /tenants {"name": "Below", "parent": "ads"}"#,
        r#"ann PATCH /tenants/search {"parent": "ads"}"#,
        r#"ann PATCH /groups/ml {"roles": {"add": ["Viewer@ads"]}}"#,
        "amy DELETE /tenants/acme",
        r#"root POST /users {"id": "ops", "tenant": "acme", "roles": ["Operator"]}"#,
        r#"root PATCH /users/gus {"tenant": "ads"}"#,
        // Each user may found one.
        r#"ivy POST /organizations {"name": "One"}"#,
        r#"ivy POST /organizations {"name": "Two"}"#,
        r#"eve POST /organizations {"name": "Hers"}"#,
    ],
};

const PROVIDERS: Setting = Setting {
    model: ORGANIZATIONS.model,
    // `OWN` is the provider of globex, and `URL` begins an issuer.
    changes: &[
        r#"ann POST /providers {"tenant": "acme", "name": "One", "issuer": "URL/one", "client_id": "a", "client_secret": "b"}"#,
        r#"amy POST /providers {"tenant": "acme", "name": "Two", "issuer": "URL/two", "client_id": "a", "client_secret": "b"}"#,
        "amy DELETE /tenants/acme",
        r#"amy PATCH /tenants/acme/members/ann {"roles": {"remove": ["Owner"]}}"#,
        // Another issuer, or a deletion, against what comes to name the provider.
        r#"gus PATCH /providers/OWN {"issuer": "URL/other", "client_secret": "b"}"#,
        "gus DELETE /providers/OWN",
        r#"root POST /users {"id": "OWN#new", "tenant": "globex"}"#,
        r#"gus POST /invitations {"issuer": "OWN", "tenant": "globex", "roles": ["Member"]}"#,
        r#"gus POST /connections {"issuer": "OWN", "tenant": "globex", "name": "SCIM"}"#,
    ],
};

impl Setting {
    fn has_organizations(self) -> bool {
        self.model.0 == BUSINESS.0
    }

    fn builder(self, store: impl Store) -> Builder {
        let mut budgets = Budgets::default();
        budgets.organizations = 1;
        (self.model.builder(store).budgets(budgets)).tenant_providers(loopback_providers())
    }
}

const OFFICE: Model = Model(
    r#"
    version = 1
    permissions.docs = ["read"]
    permissions.billing = ["read"]
    permissions.manage = ["users", "groups", "others"]
    roles.reader.grants = ["docs:read"]
    roles.accountant.grants = ["billing:read"]
    roles.keeper = { grants = ["docs:read"], protected = true }
    roles.root = { platform = true, inherits = ["manager"], grants = ["*"] }
    scopes.full.grants = ["*"]

    [roles.manager]
    grants = ["manage:*", "docs:read"]
    assigns = ["reader", "accountant", "keeper", "manager"]

    [manage]
    users = "manage:users"
    groups = "manage:groups"
    roles = "manage:others"
    tenants = "manage:others"
    tokens = "manage:others"
    service_accounts = "manage:others"
    "#,
    include_str!("office.toml"),
);

/// `TOKEN` is Ann's, and `ID` is its id.
const CHANGES: &[&str] = &[
    // The last holders.
    r#"ann PATCH /users/kim {"roles": {"remove": ["keeper"]}}"#,
    "amy DELETE /groups/keepers/members/ken",
    r#"amy PATCH /groups/keepers {"roles": {"remove": ["keeper"]}}"#,
    // A demotion against a grant, by each way of having a role.
    r#"amy PATCH /users/ann {"roles": {"remove": ["manager"]}}"#,
    r#"ann PATCH /users/amy {"roles": {"remove": ["manager"]}}"#,
    r#"ann PATCH /users/bob {"roles": {"add": ["manager"]}}"#,
    r#"lea PATCH /users/bob {"roles": {"add": ["accountant"]}}"#,
    r#"nora PATCH /groups/leads {"roles": {"remove": ["manager"]}}"#,
    r#"nora PATCH /groups/juniors {"member_of": {"remove": ["leads"]}}"#,
    r#"cal PATCH /users/bob {"name": "Robert"}"#,
    r#"nora PATCH /roles/clerk {"grants": {"remove": ["manage:users"]}}"#,
    r#"mia PATCH /users/kim {"name": "Kimberly"}"#,
    r#"nora PATCH /groups/ops {"external": null}"#,
    r#"root PATCH /roles/manager {"grants": {"remove": ["manage:groups"]}}"#,
    // Archiving against minting, and revoking against rotating.
    "nora POST /users/ann/archive",
    r#"ann POST /tokens {"name": "second", "scopes": ["full"]}"#,
    "TOKEN POST /tokens/ID/rotate",
    "ann DELETE /tokens/ID",
    r#"amy POST /users/bot/tokens {"name": "bot's", "scopes": ["full"]}"#,
    r#"amy PATCH /users/bot {"roles": {"add": ["accountant"]}}"#,
    // A move against a change inside the tenant.
    r#"pat PATCH /tenants/globex {"parent": "south"}"#,
    r#"nora PATCH /users/gus {"roles": {"add": ["reader"]}}"#,
    "nora PUT /groups/partners/members/gus",
    r#"nora PATCH /groups/locals {"member_of": {"add": ["partners"]}}"#,
    r#"root PATCH /tenants/north {"parent": "south"}"#,
    r#"root PATCH /tenants/south {"parent": "initech"}"#,
    // Two records of one name, a cycle, and what is deleted while it is given.
    r#"ann POST /groups {"id": "one", "name": "Same", "tenant": "acme"}"#,
    r#"amy POST /groups {"id": "two", "name": "Same", "tenant": "acme"}"#,
    r#"ann POST /roles {"name": "Same"}"#,
    r#"amy POST /roles {"name": "same"}"#,
    r#"ann PATCH /groups/left {"member_of": {"add": ["right"]}}"#,
    r#"amy PATCH /groups/right {"member_of": {"add": ["left"]}}"#,
    "ann DELETE /groups/staff",
    "cal PUT /groups/staff/members/bob",
    r#"amy PATCH /groups/staff {"roles": {"add": ["manager"]}}"#,
    "ann DELETE /roles/spare",
    r#"amy PATCH /users/bob {"roles": {"add": ["spare"]}}"#,
    // Another customer.
    r#"ivy PATCH /groups/theirs {"roles": {"add": ["reader"]}}"#,
    r#"ivy POST /tokens {"name": "hers", "scopes": ["full"]}"#,
];

fn is_postgres() -> bool {
    std::env::var("AUTHZ_TEST_STORE").as_deref() == Ok("postgres")
}

async fn database() -> Scratch {
    match is_postgres() {
        true => Scratch::postgres().await,
        false => Scratch::sqlite().await,
    }
}

/// The id and the secret of Ann's token, the secret of an invitation, and the id of a provider.
struct Secrets(String, String, String, String);

impl Secrets {
    /// Who sends which request.
    fn fill_in(&self, change: &str) -> (String, String) {
        let (who, line) = change.split_once(' ').unwrap();
        let line = line.replace("ID", &self.0).replace("SECRET", &self.2);
        let line = line.replace("OWN", &self.3).replace("URL", &DISCOVERABLE);
        (who.replace("TOKEN", &self.1), line)
    }
}

async fn office(setting: Setting, store: impl Store) -> (World, Secrets) {
    let world = World::seeded(setting.model, setting.builder(store)).await;
    let (world, mut invitation) = (world.with_organizations(), String::new());
    if setting.has_organizations() {
        let (max, new) = (world.admin_of("max").await, NewInvitation::to("ads"));
        invitation = (max
            .invite(new.role("Editor"))
            .await
            .unwrap()
            .expose_secret())
        .into();
    }
    let mut provider = String::new();
    if setting.changes == PROVIDERS.changes {
        let new = NewProvider::new("globex", "Own", format!("{}/own", *DISCOVERABLE));
        provider = world
            .admin
            .create_provider(new.client("a", "b"))
            .await
            .unwrap()
            .id;
    }
    let mut bot = User::new("bot").home("acme");
    bot.service_account = true;
    add_user(&world.admin, bot).await;
    let minted = world
        .admin
        .mint_token("ann", NewToken::new("first", ["full"]));
    let minted = minted.await.unwrap();
    let (id, secret) = (minted.info().id.clone(), minted.expose_secret().into());
    (world, Secrets(id, secret, invitation, provider))
}

/// All that is stored, without versions and random ids.
async fn state(world: &World) -> Vec<String> {
    let (admin, all, mut records) = (&world.admin, &Paging::default(), Vec::<Value>::new());
    for user in admin.users(None, all).await.unwrap().items {
        let tokens = match ["ann", "bob", "bot", "ivy"].contains(&user.record.id.as_str()) {
            true => {
                admin
                    .tokens(user.record.id.as_str(), all)
                    .await
                    .unwrap()
                    .items
            }
            false => Vec::new(),
        };
        records.extend(
            tokens
                .iter()
                .map(|it| json!([it.user, it.name, it.revoked])),
        );
        records.push(json!(user.record));
    }
    let groups = admin.groups(None, all).await.unwrap().items.into_iter();
    let tenants = admin.tenants(all).await.unwrap().items.into_iter();
    let roles = admin.roles(all).await.unwrap().items.into_iter();
    records.extend(groups.map(|it| json!(it.record)));
    records.extend(tenants.map(|it| json!(it.record)));
    records.extend(roles.map(|it| json!([it.role.name, it.role.grants])));
    let invitations = admin.invitations(None, all).await.unwrap().items;
    records.extend(invitations.iter().map(|it| json!([it.inviter, it.roles])));
    let providers = admin.providers(None, all).await.unwrap().items;
    records.extend(providers.iter().map(|it| json!([it.tenant, it.issuer])));
    let mut log = admin.audit_log(None, all).await.unwrap().items;
    log.sort_by_key(|entry| entry.action.clone());
    records.extend(log.iter().map(|entry| json!([entry.action])));
    let mut texts = Vec::from_iter(records.iter().map(|it| {
        let text = it.to_string().replace("provider_", "connection_");
        (EntityId::find_in(&text).iter()).fold(text.clone(), |text, (_, id)| {
            text.replace(id.as_str(), "RANDOM")
        })
    }));
    texts.sort_unstable();
    texts
}

/// Whether each change is accepted, and the state afterwards, if they are made in turn.
async fn in_turn(setting: Setting, changes: &[&str]) -> (Vec<bool>, Vec<String>) {
    let ((world, token), mut accepted) = (office(setting, MemoryStore::new()).await, Vec::new());
    for change in changes {
        let (who, line) = token.fill_in(change);
        accepted.push(world.send(&who, &line).await.status < 300);
    }
    (accepted, state(&world).await)
}
