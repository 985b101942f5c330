//! Databases of many tenants, each with 3 roles, 3 groups and 6 users; and replicas on them.

use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use authz_layer::admin::{Admin, NewToken};
use authz_layer::directory::{
    ApiToken, Changes, CustomRole, Directory, Group, Structure, Tenant, TokenHash, User,
};
use authz_layer::store::backend::{
    self, Activity, Affected, Answer, Attempt, Backend, Batch, Reader, RowId, Transaction,
};
use authz_layer::{Authz, BoxError, Caller, RequireLayer, UserId, policy, rule};
use authz_store::SqlStore;
use http::{HeaderValue, Request, Response};
use sqlx::{AssertSqlSafe, Connection, Executor, PgConnection};
use tempfile::TempDir;
use tower::{Layer, ServiceExt, service_fn};

pub const PATIENCE: std::time::Duration = std::time::Duration::from_secs(120);

/// SQLite files; or databases on the server that `.ci/steps/postgres` names.
pub enum Databases {
    Sqlite(TempDir),
    Postgres(String),
}

impl Databases {
    pub fn new() -> Self {
        let server = std::env::var("AUTHZ_TEST_POSTGRES");
        server.map_or_else(|_| Self::Sqlite(TempDir::new().unwrap()), Self::Postgres)
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Sqlite(_) => "SQLite",
            Self::Postgres(_) => "PostgreSQL",
        }
    }

    pub async fn empty(&self, name: &str) -> String {
        match self {
            Self::Sqlite(folder) => format!("sqlite:{}", folder.path().join(name).display()),
            Self::Postgres(server) => {
                let name = format!("{name}_{}", std::process::id());
                let connection = PgConnection::connect(&format!("{server}/postgres")).await;
                let create = AssertSqlSafe(format!("CREATE DATABASE {name}"));
                connection.unwrap().execute(create).await.unwrap();
                format!("{server}/{name}")
            }
        }
    }

    pub async fn filled(&self, name: &str, tenants: usize) -> String {
        let url = self.empty(name).await;
        fill(&url, tenants).await;
        url
    }
}

/// The tenant above all the others.
pub const ROOT: &str = "customers";

/// With the rows that administration would write, less the audit entries.
pub async fn fill(url: &str, tenants: usize) {
    const AT_ONCE: usize = 10_000;
    let store = SqlStore::open(url).await.unwrap();
    for first in (0..tenants).step_by(AT_ONCE) {
        let (mut all, mut users) = (Structure::default(), Vec::new());
        (first..tenants.min(first + AT_ONCE)).for_each(|n| add(n, &mut all, &mut users));
        if first == 0 {
            all.tenants.push(Tenant::new(ROOT));
            users.push(User::new("operator").role("operator"));
        }
        write(&store, &all, &users).await;
    }
}

pub async fn write(store: &SqlStore, all: &Structure, users: &[User]) {
    let transaction = store.begin().await.unwrap();
    let writes = backend::to_writes(all, users, transaction.revision() + 1).unwrap();
    let affected = Affected::Everything;
    (transaction.commit(Batch { writes, affected }).await).unwrap();
}

/// User 0 owns the tenant. The others are in its groups, each of which gives one of its roles.
/// The last gives a role of the policy too.
fn add(number: usize, all: &mut Structure, users: &mut Vec<User>) {
    let tenant = format!("t{number}");
    let mut record = Tenant::new(&*tenant);
    record.parent = Some(ROOT.into());
    all.tenants.push(record);
    for (n, grant) in ["docs:write", "docs:share", "bot:run"]
        .into_iter()
        .enumerate()
    {
        let mut role = CustomRole::new(format!("{tenant}-r{n}"));
        role.grants = vec!["docs:read".to_owned(), grant.to_owned()];
        let mut group = Group::new(format!("{tenant}-g{n}"));
        group.roles.push(role.id.as_str().into());
        group.roles.extend((n == 2).then(|| "member".into()));
        (role.tenant, group.tenant) = (Some((*tenant).into()), Some((*tenant).into()));
        all.roles.push(role);
        all.groups.push(group);
    }
    for n in 0..6 {
        let mut user = User::new(format!("{tenant}-u{n}")).home(&*tenant);
        match n {
            0 => user.roles.push("owner".into()),
            _ => user.groups.push(format!("{tenant}-g{}", n % 3).into()),
        }
        users.push(user);
    }
}

/// Counts what requests read.
pub struct Counted {
    pub store: SqlStore,
    reads: AtomicUsize,
}

impl Counted {
    fn read(&self) -> &SqlStore {
        self.reads.fetch_add(1, Ordering::Relaxed);
        &self.store
    }

    /// Since the last call.
    pub fn reads(&self) -> usize {
        self.reads.swap(0, Ordering::Relaxed)
    }
}

impl Directory for Counted {
    async fn user(&self, id: &UserId) -> Result<Option<User>, BoxError> {
        self.read().user(id).await
    }

    async fn structure(&self) -> Result<Arc<Structure>, BoxError> {
        self.read().structure().await
    }

    async fn token(&self, hash: &TokenHash) -> Result<Option<ApiToken>, BoxError> {
        self.read().token(hash).await
    }

    fn changes(&self) -> Option<Changes> {
        self.store.changes()
    }

    fn __is_store(&self) -> bool {
        true
    }
}

impl Backend for Counted {
    fn reader(&self) -> Box<dyn Reader + '_> {
        self.store.reader()
    }

    fn attempt(&self, held: Option<Vec<RowId>>) -> Answer<'_, Option<Box<dyn Attempt>>> {
        self.store.attempt(held)
    }

    fn begin(&self) -> Answer<'_, Box<dyn Transaction>> {
        self.store.begin()
    }

    fn touch(&self, activities: Vec<Activity>) -> Answer<'_, ()> {
        self.store.touch(activities)
    }
}

#[derive(Clone)]
pub struct Replica {
    pub authz: Authz,
    pub counted: Arc<Counted>,
    layer: RequireLayer,
}

impl Replica {
    pub async fn open(url: &str) -> Self {
        // The feeds share the one thread, so they wait while another replica starts.
        let store = SqlStore::builder(url).max_staleness(PATIENCE).open();
        let (store, reads) = (store.await.unwrap(), AtomicUsize::new(0));
        let counted = Arc::new(Counted { store, reads });
        let builder = Authz::builder(policy!()).store(counted.clone());
        let authz = builder.timeout(PATIENCE).build().await.unwrap();
        let layer = authz.require(rule!(perm = "docs:read")).unwrap();
        Self {
            authz,
            counted,
            layer,
        }
    }

    /// An `Authorization` header with a new token.
    pub async fn mint(&self, user: &str, scope: &str) -> HeaderValue {
        let minted = self
            .authz
            .admin()
            .mint_token(user, NewToken::new("bench", [scope]))
            .await;
        format!("Bearer {}", minted.unwrap().expose_secret())
            .parse()
            .unwrap()
    }

    /// One request, which must be allowed.
    pub async fn request(&self, token: &HeaderValue) -> Caller {
        let handler = service_fn(async |request: Request<String>| {
            let mut response = Response::new(String::new());
            *response.extensions_mut() = request.into_parts().0.extensions;
            Ok::<_, Infallible>(response)
        });
        let mut request = Request::new(String::new());
        request.headers_mut().insert("authorization", token.clone());
        let mut response = self.layer.layer(handler).oneshot(request).await.unwrap();
        assert_eq!(response.status(), 200);
        response.extensions_mut().remove().unwrap()
    }

    /// Looks at the log now, as it would by itself within 250 ms.
    pub async fn catch_up(&self) {
        drop(self.counted.store.begin().await.unwrap());
    }
}

pub struct World {
    pub writer: Replica,
    pub other: Replica,
    /// The owner of the tenant `t0`, and their token.
    pub owner: Admin,
    pub owner_token: HeaderValue,
    /// The holder of the platform role.
    pub operator: Admin,
}

impl World {
    pub async fn open(url: &str) -> Self {
        let writer = Replica::open(url).await;
        let owner_token = writer.mint("t0-u0", "all").await;
        let operator_token = writer.mint("operator", "operate").await;
        Self {
            owner: writer.request(&owner_token).await.admin(),
            operator: writer.request(&operator_token).await.admin(),
            other: Replica::open(url).await,
            owner_token,
            writer,
        }
    }
}
