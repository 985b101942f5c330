//! A directory, a loader and a session store that can be changed, counted and broken.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use authz_layer::directory::{
    ApiToken, Changes, Directory, Resource, Resources, Structure, TokenHash, User,
};
use authz_layer::routing::Router;
use authz_layer::{
    Authz, BoxError, Builder, ResourceId, ResourceLoader, TokenFormat, UserId, policy,
};
use authz_tests::{new_secret, token_record};
use tower_sessions::session::{Id, Record};
use tower_sessions::{MemoryStore, SessionManagerLayer, SessionStore, session_store};

use crate::app::routes;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Op {
    User,
    Structure,
    Token,
    Consent,
    Resources,
    LoadSession,
    DeleteSession,
}

#[derive(Debug, Clone, Copy)]
pub enum Fault {
    Error,
    Hang,
}

#[derive(Debug, Default)]
pub struct Data {
    pub users: HashMap<UserId, User>,
    pub tokens: HashMap<TokenHash, ApiToken>,
    pub structure: Arc<Structure>,
    pub resources: Resources,
    pub faults: HashMap<Op, Fault>,
    pub calls: HashMap<Op, usize>,
    /// Runs once, after a user has been read and before the answer arrives.
    pub during_read: Option<fn(&World)>,
}

#[derive(Debug, Clone)]
pub struct World {
    data: Arc<Mutex<Data>>,
    pub changes: Option<Changes>,
    sessions: MemoryStore,
}

impl World {
    /// Each user has the role that they are named after; `guest` has none.
    pub fn new() -> Self {
        let world = Self {
            data: Arc::default(),
            changes: Some(Changes::new()),
            sessions: MemoryStore::default(),
        };
        world.put(User::new("guest"));
        world.put(User::new("user").role("User"));
        world.put(User::new("power").role("PowerUser"));
        world.put(User::new("admin").role("Admin"));
        world
    }

    pub fn data(&self) -> std::sync::MutexGuard<'_, Data> {
        self.data.lock().unwrap()
    }

    pub fn put(&self, user: User) {
        let id = user.id.clone();
        self.data().users.insert(id.clone(), user);
        self.changes.iter().for_each(|changes| changes.user(&id));
    }

    pub fn edit(&self, id: &str, change: impl FnOnce(&mut User)) {
        let mut user = self.data().users[id].clone();
        change(&mut user);
        self.put(user);
    }

    pub fn restructure(&self, change: impl FnOnce(&mut Structure)) {
        change(Arc::make_mut(&mut self.data().structure));
        self.changes.iter().for_each(Changes::everything);
    }

    pub fn resource(&self, id: &str, resource: Resource) {
        self.data().resources.insert(id.parse().unwrap(), resource);
    }

    pub fn token(&self, user: &str, scopes: &[&str]) -> String {
        let (secret, hash) = new_secret(&TokenFormat::default());
        let id = format!("token-{}", self.data().tokens.len());
        let token = token_record(&id, hash, user, scopes);
        self.data().tokens.insert(hash, token);
        secret
    }

    /// Changes every token of the user.
    pub fn edit_tokens(&self, user: &str, change: impl Fn(&mut ApiToken)) {
        let mut data = self.data();
        let tokens = data.tokens.values_mut();
        tokens.filter(|token| token.user == user).for_each(change);
        (self.changes.iter()).for_each(|changes| changes.user(&user.into()));
    }

    pub fn calls(&self, op: Op) -> usize {
        self.data().calls.get(&op).copied().unwrap_or(0)
    }

    pub fn builder(&self) -> Builder {
        Authz::builder(policy!())
            .directory(self.clone())
            .resources(self.clone())
            .sessions()
    }

    pub async fn authz(&self) -> Authz {
        self.builder().build().await.unwrap()
    }

    pub fn session_layer(&self) -> SessionManagerLayer<Self> {
        SessionManagerLayer::new(self.clone())
    }

    pub fn serve(&self, routes: Router, authz: &Authz) -> axum::Router {
        routes.protect(authz).unwrap().layer(self.session_layer())
    }

    pub async fn app_with(&self, set: impl FnOnce(Builder) -> Builder) -> axum::Router {
        self.serve(routes(), &set(self.builder()).build().await.unwrap())
    }

    pub async fn app(&self) -> axum::Router {
        self.app_with(|builder| builder).await
    }

    async fn enter(&self, op: Op) -> Result<(), String> {
        *self.data().calls.entry(op).or_default() += 1;
        let fault = self.data().faults.get(&op).copied();
        match fault {
            None => Ok(()),
            Some(Fault::Error) => Err("the disk is on fire".to_owned()),
            Some(Fault::Hang) => std::future::pending().await,
        }
    }
}

impl Directory for World {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        self.enter(Op::User).await?;
        let user = self.data().users.get(id).cloned();
        let during_read = self.data().during_read.take();
        during_read.inspect(|change| change(self));
        Ok(user)
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        self.enter(Op::Structure).await?;
        Ok(self.data().structure.clone())
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        self.enter(Op::Token).await?;
        Ok(self.data().tokens.get(hash).cloned())
    }

    async fn consent(&self, _: &UserId, client: &str) -> Result<Vec<ResourceId>, BoxError> {
        self.enter(Op::Consent).await?;
        Ok(Vec::from_iter(
            (client == "notes").then(|| ResourceId::new("model", "llama")),
        ))
    }

    fn changes(&self) -> Option<Changes> {
        self.changes.clone()
    }
}

/// It returns no ancestors unasked.
impl ResourceLoader for World {
    async fn load(&self, ids: &[ResourceId]) -> Result<Resources, BoxError> {
        self.enter(Op::Resources).await?;
        let data = self.data();
        let find = |id: &ResourceId| Some((id.clone(), data.resources.get(id)?.clone()));
        Ok(ids.iter().filter_map(find).collect())
    }
}

#[async_trait::async_trait]
impl SessionStore for World {
    async fn create(&self, record: &mut Record) -> session_store::Result<()> {
        self.sessions.create(record).await
    }

    async fn save(&self, record: &Record) -> session_store::Result<()> {
        self.sessions.save(record).await
    }

    async fn load(&self, id: &Id) -> session_store::Result<Option<Record>> {
        (self.enter(Op::LoadSession).await).map_err(session_store::Error::Backend)?;
        self.sessions.load(id).await
    }

    async fn delete(&self, id: &Id) -> session_store::Result<()> {
        (self.enter(Op::DeleteSession).await).map_err(session_store::Error::Backend)?;
        self.sessions.delete(id).await
    }
}
