//! An application in memory, and the secrets and ids that a sequence has collected.

use std::collections::BTreeMap;
use std::time::Duration;

use authz_layer::admin::provisioning::NewConnection;
use authz_layer::admin::{Admin, Cases, TokenInfo};
use authz_layer::directory::{Binding, Resource, Resources, SignInFacts, User};
use authz_layer::store::MemoryStore;
use authz_layer::testing::TestAuthz;
use authz_layer::{Authz, Caller, Policy, ResourceId};
use authz_tests::add_user;

use crate::change::{Change, Credential, EVE, Step};
use crate::provider::{ANYBODY, ISSUER, caller, issuer, issuer_with_login, jwt, user_id};
use crate::rights::{DOCS, Name, start_of};
use crate::scenes::{STRUCTURE, Scene};
use crate::vocabulary::{Vocabulary, is_bot};

/// The policy ends in `[manage]`.
const ORGANIZATIONS: &str = r#"
    members = "users:manage"
    tenant_deletion = "tenants:manage"

    [organizations]
    founder = "manager"
"#;

/// A scene, parsed once.
pub struct Stage {
    pub scene: &'static Scene,
    pub vocabulary: Vocabulary,
    policy: Policy,
    structure: Cases,
    users: Vec<User>,
    has_login: bool,
    /// Whether a token can have limits. If not, nobody asks which documents it may use.
    pub has_terms: bool,
}

impl Stage {
    pub fn new(scene: &'static Scene, vocabulary: Vocabulary) -> Self {
        let more = if scene.has_organizations {
            ORGANIZATIONS
        } else {
            ""
        };
        let policy: Policy = [include_str!("policy.toml"), more]
            .concat()
            .parse()
            .unwrap();
        let parse = |text: &str| {
            let text = (1..=2).fold(text.to_owned(), |text, day| {
                text.replace(&format!("DAY_{day}"), &start_of(day).to_string())
            });
            Cases::from_bytes(text.as_bytes(), &policy).unwrap()
        };
        let structure = format!("{STRUCTURE}\n{}", scene.structure);
        let whole = parse(&format!("{structure}\n[users]\n{}", scene.users));
        let mut users = whole.users().to_vec();
        for user in &mut users {
            (user.service_account, user.idp_groups) = (is_bot(user.id.as_str()), None);
            if !user.service_account {
                let mut facts = SignInFacts::new(ISSUER, start_of(0));
                let (roles, groups) = scene.said_of(user.id.as_str());
                facts.roles = roles.into_iter().map(Binding::new).collect();
                facts.groups = Some(groups.into_iter().map(String::from).collect());
                user.idp_sign_in = Some(facts);
            }
            user.id = user_id(user.id.as_str()).into();
        }
        Self {
            structure: parse(&structure),
            has_login: vocabulary.accepts_invitations(),
            has_terms: vocabulary.has_terms(),
            scene,
            vocabulary,
            policy,
            users,
        }
    }
}

pub struct Secret {
    pub text: String,
    /// An API token's record, as it was minted, and cut short by an overlap.
    pub token: Option<TokenInfo>,
}

/// What the provider last said of a user: their role, and whether they are active.
pub type Profile = (Option<Name>, bool);

pub struct World<'a> {
    pub stage: &'a Stage,
    pub test: TestAuthz,
    pub store: MemoryStore,
    pub day: usize,
    pub users: Vec<Name>,
    /// The random id of each record that a step has created, by its name.
    pub ids: BTreeMap<Name, String>,
    pub secrets: BTreeMap<Credential, Secret>,
    pub connection: Option<String>,
    /// The last document that Eve's app was let use.
    pub consented: Option<Name>,
    /// The connection's id for each of its users.
    pub pushed: BTreeMap<Name, (String, Profile)>,
}

fn docs() -> Resources {
    let mut all = Resources::new();
    for (id, tenant) in DOCS {
        let mut doc = Resource::new();
        doc.tenant = tenant.map(Into::into);
        all.insert(ResourceId::new("doc", id), doc);
    }
    all
}

impl<'a> World<'a> {
    /// The public API cannot copy a store, so a state is reached by making its changes again.
    pub async fn after(stage: &'a Stage, steps: &[Step]) -> Self {
        let store = MemoryStore::new();
        let issuer = match stage.has_login {
            true => issuer_with_login(),
            false => issuer(),
        };
        let builder = Authz::builder(stage.policy.clone()).store(store.clone());
        let builder = builder.authenticator(ANYBODY).issuer(issuer).sessions();
        let builder = builder.resources(docs()).cache_capacity(64);
        let builder = builder.tenant_providers(authz_tests::loopback_providers());
        let test = TestAuthz::new(builder).await.unwrap();
        test.set_time(start_of(0));
        let admin = test.authz().admin();
        admin.seed(&stage.structure).await.unwrap();
        for user in &stage.users {
            add_user(&admin, user.clone()).await;
        }
        let known = [EVE, "bob", "bot", "billbot"].into_iter();
        let users = known.filter(|id| stage.users.iter().any(|it| it.id == *user_id(id)));
        let mut world = Self {
            users: users.collect(),
            stage,
            test,
            store,
            day: 0,
            ids: BTreeMap::new(),
            secrets: BTreeMap::new(),
            connection: None,
            consented: None,
            pushed: BTreeMap::new(),
        };
        if stage.scene.is_provisioned {
            world.provision_eve().await;
        }
        for &step in steps {
            let answer = world.perform(step).await;
            assert_eq!(answer, Ok(()), "the second time that {step}");
        }
        world
    }

    async fn provision_eve(&mut self) {
        let new = NewConnection::new("idp", ISSUER).tenant("acme");
        let made = self.authz().admin().create_connection(new).await.unwrap();
        self.connection = Some(made.connection().id.clone());
        self.keep(|_| Credential::Provider, made.expose_secret(), None);
        let change = Change::Push {
            user: EVE,
            role: None,
            active: true,
        };
        let by = Credential::Provider;
        self.perform(Step { by, change }).await.unwrap();
    }

    pub fn authz(&self) -> &Authz {
        self.test.authz()
    }

    pub fn id<'b>(&'b self, name: &'b str) -> &'b str {
        self.ids.get(name).map_or(name, String::as_str)
    }

    /// Keeps a secret as the next of its kind.
    pub fn keep(
        &mut self,
        nth: impl Fn(usize) -> Credential,
        text: &str,
        token: Option<TokenInfo>,
    ) {
        let mut names = (0..).map(nth);
        let name = names.find(|it| !self.secrets.contains_key(it)).unwrap();
        let text = text.to_owned();
        self.secrets.insert(name, Secret { text, token });
    }

    /// No two changes happen at the same instant.
    pub fn tick(&self) {
        self.test.advance(Duration::from_secs(2));
    }

    /// `None` if the credential does not work.
    pub async fn admin(&self, by: Credential) -> Option<Admin> {
        match by {
            Credential::Application => Some(self.authz().admin()),
            _ => Some(self.caller(by).await.ok()?.admin()),
        }
    }

    pub async fn caller(&self, by: Credential) -> Result<Caller, u16> {
        let bearer = match by {
            Credential::Session => &format!("as.{EVE}"),
            Credential::Jwt(role) => &jwt(EVE, role, self.test.now()),
            _ => &self.secrets[&by].text,
        };
        caller(self.authz(), bearer).await
    }
}
