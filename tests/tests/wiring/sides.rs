//! Two `Authz` that disagree on policy, users, tokens and documents, and the callers to try.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};

use authz_layer::directory::{
    ApiToken, Changes, Directory, Resource, Resources, Structure, Tenant, TokenHash, User,
};
use authz_layer::{
    AuthError, Authenticator, Authz, BoxError, Identity, Policy, ResourceId, TokenFormat, UserId,
};
use authz_tests::{new_secret, new_session, token_record};
use http::request::Parts;
use tower_sessions::{MemoryStore, SessionManagerLayer};

use crate::plan::Side;

const SHARED_POLICY: &str = r#"
    version = 1
    permissions = { a = ["x", "y"], docs = ["read"] }
    scopes = { User.ceiling = "User", PowerUser.ceiling = "PowerUser" }
    resource_kinds.doc.actions = ["read"]
"#;

const CRM_POLICY: &str = r#"
    roles.User = { grants = ["a:x", "docs:read"] }
    roles.PowerUser = { inherits = ["User"], grants = ["a:y"] }
    apps.ceiling = "User"
"#;

const PORTAL_POLICY: &str = r#"
    roles.User = { grants = ["a:y"] }
    roles.PowerUser = { inherits = ["User"], grants = ["a:x", "docs:read"] }
    apps.ceiling = "PowerUser"
"#;

/// A user's one role, or a token's one scope.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Level {
    Guest,
    User,
    PowerUser,
}

/// `None` if that side's directory lacks the user.
pub fn level(side: Side, user: &str) -> Option<Level> {
    match (user, side) {
        ("ada", _) | ("bob" | "di", Side::Portal) | ("cy", Side::Crm) => Some(Level::PowerUser),
        ("bob", Side::Crm) | ("eve", Side::Portal) => Some(Level::User),
        ("eve", Side::Crm) => Some(Level::Guest),
        _ => None,
    }
}

pub const DOCS: [&str; 3] = ["memo", "plan", "poem"];

pub fn owner(side: Side, doc: &str) -> &'static str {
    match (doc, side) {
        ("memo", _) | ("plan", Side::Crm) => "ada",
        ("plan", Side::Portal) | ("poem", Side::Crm) => "bob",
        _ => "di",
    }
}

/// What every user has let the app see.
pub fn consent(side: Side) -> [&'static str; 2] {
    match side {
        Side::Crm => ["plan", "poem"],
        Side::Portal => ["memo", "plan"],
    }
}

/// A token or an app has the user that each side takes it for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Credential {
    Nobody,
    BadToken,
    Session(&'static str),
    Token { users: Users, scope: Level },
    App { users: Users },
}

/// In `Crm`, and in `Portal`.
type Users = [Option<&'static str>; 2];

impl Credential {
    pub fn user(self, side: Side) -> Option<&'static str> {
        match self {
            Self::Nobody | Self::BadToken => None,
            Self::Session(user) => Some(user),
            Self::Token { users, .. } | Self::App { users } => users[side as usize],
        }
    }
}

const fn token(users: Users, scope: Level) -> Credential {
    Credential::Token { users, scope }
}

const fn app(users: Users) -> Credential {
    Credential::App { users }
}

pub const CALLERS: [Credential; 15] = [
    Credential::Nobody,
    Credential::BadToken,
    Credential::Session("ada"),
    Credential::Session("bob"),
    Credential::Session("cy"),
    Credential::Session("di"),
    Credential::Session("eve"),
    token([Some("ada"), Some("ada")], Level::PowerUser),
    token([Some("ada"), Some("ada")], Level::User),
    token([Some("ada"), Some("bob")], Level::PowerUser),
    token([Some("ada"), None], Level::PowerUser),
    token([None, Some("ada")], Level::PowerUser),
    app([Some("ada"), Some("ada")]),
    app([Some("bob"), None]),
    app([None, Some("bob")]),
];

/// The bearer token of each caller, and its hash if it is an API token.
static BEARERS: LazyLock<Vec<(Credential, String, Option<TokenHash>)>> = LazyLock::new(|| {
    let bearer = |(index, caller)| {
        let (secret, hash) = new_secret(&TokenFormat::default());
        match caller {
            Credential::Nobody | Credential::Session(_) => None,
            Credential::BadToken => Some((caller, secret, None)),
            Credential::Token { .. } => Some((caller, secret, Some(hash))),
            Credential::App { .. } => Some((caller, format!("app-{index}"), None)),
        }
    };
    CALLERS.into_iter().enumerate().filter_map(bearer).collect()
});

static POLICIES: LazyLock<[Policy; 2]> = LazyLock::new(|| {
    [CRM_POLICY, PORTAL_POLICY].map(|own| format!("{SHARED_POLICY}{own}").parse().unwrap())
});

struct Tables(Side);

impl Directory for Tables {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        // A verdict that has to wait takes another path than one that is ready.
        tokio::task::yield_now().await;
        Ok(level(self.0, id.as_str()).map(|level| {
            let mut user = User::new(id.clone());
            user.tenant = Some(self.0.name().into());
            match level {
                Level::Guest => user,
                _ => user.role(format!("{level:?}").as_str()),
            }
        }))
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        let mut structure = Structure::default();
        for side in [Side::Crm, Side::Portal] {
            structure.tenants.push(Tenant::new(side.name()));
        }
        Ok(Arc::new(structure))
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        let found = BEARERS.iter().find(|bearer| bearer.2 == Some(*hash));
        let Some(&(caller @ Credential::Token { scope, .. }, ..)) = found else {
            return Ok(None);
        };
        let record = |user| token_record("token", *hash, user, &[&format!("{scope:?}")]);
        Ok(caller.user(self.0).map(record))
    }

    async fn consent(&self, _: &UserId, _: &str) -> Result<Vec<ResourceId>, BoxError> {
        Ok(consent(self.0)
            .map(|doc| ResourceId::new("doc", doc))
            .into())
    }

    /// So one side caches its callers, and the other does not.
    fn changes(&self) -> Option<Changes> {
        (self.0 == Side::Crm).then(Changes::new)
    }
}

impl Authenticator for Tables {
    async fn authenticate(
        &self,
        token: Option<&str>,
        _: &Parts,
    ) -> Result<Option<Identity>, AuthError> {
        let found = BEARERS.iter().find(|bearer| Some(&*bearer.1) == token);
        let Some(&(caller @ Credential::App { .. }, ..)) = found else {
            return Ok(None);
        };
        Ok(caller.user(self.0).map(|user| {
            let mut identity = Identity::new(user, authz_layer::Credential::app());
            identity.client = Some("notes".to_owned());
            identity
        }))
    }
}

pub struct World {
    sides: [Authz; 2],
    sessions: MemoryStore,
    headers: HashMap<Credential, (&'static str, String)>,
}

impl World {
    pub async fn new() -> Self {
        let mut world = Self {
            sides: [build(Side::Crm).await, build(Side::Portal).await],
            sessions: MemoryStore::default(),
            headers: HashMap::new(),
        };
        for (caller, secret, _) in BEARERS.iter() {
            let header = ("authorization", format!("Bearer {secret}"));
            world.headers.insert(*caller, header);
        }
        for caller in CALLERS {
            if let Credential::Session(user) = caller {
                let cookie = world.sign_in(user).await;
                world.headers.insert(caller, ("cookie", cookie));
            }
        }
        world
    }

    /// Both sides read the one session, and each looks its user up for itself.
    async fn sign_in(&self, user: &str) -> String {
        let side = level(Side::Crm, user).map_or(Side::Portal, |_| Side::Crm);
        new_session(self.authz(side), &self.sessions, user).await
    }

    pub fn authz(&self, side: Side) -> &Authz {
        &self.sides[side as usize]
    }

    pub fn header(&self, caller: Credential) -> Option<&(&'static str, String)> {
        self.headers.get(&caller)
    }

    pub fn with_sessions(&self, app: axum::Router) -> axum::Router {
        app.layer(SessionManagerLayer::new(self.sessions.clone()))
    }
}

async fn build(side: Side) -> Authz {
    let docs = DOCS.map(|doc| {
        let mut resource = Resource::new().owned_by(owner(side, doc));
        resource.tenant = Some(side.name().into());
        (ResourceId::new("doc", doc), resource)
    });
    let builder = Authz::builder(POLICIES[side as usize].clone())
        .directory(Tables(side))
        .authenticator(Tables(side))
        .resources(Resources::from_iter(docs))
        .sessions();
    builder.build().await.unwrap()
}
