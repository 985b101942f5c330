//! What the examples share so that they can be tried at once: flags, a seeded database, and
//! credentials for its users. With `--issuer`, people can also sign in at a provider.

mod console;
mod credentials;
mod scim;
mod sealing;
mod serve;
mod sign_in;
#[cfg(feature = "testing")]
pub mod testing;

use std::io::{IsTerminal, stderr};
use std::net::Ipv4Addr;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow};
use authz_layer::admin::Cases;
use authz_layer::directory::Directory;
use authz_layer::jwt::Issuer;
use authz_layer::{Authz, Builder, ErrorFormat, Manifest, PolicySource, Via};
use authz_store::SqlStore;
use sqlx::AnyPool;
use sqlx::any::AnyPoolOptions;
use tokio::net::TcpListener;
use tracing::Level;

use crate::credentials::Provider;

/// An example server, with credentials that are generated at each start.
#[derive(clap::Parser)]
pub struct Args {
    /// The port on loopback. 0 takes a free one.
    #[arg(long, value_name = "N", default_value_t = 3000)]
    port: u16,
    /// Once listening, writes each caller's request headers to this file, as JSON.
    #[arg(long, value_name = "FILE")]
    credentials: Option<PathBuf>,
    /// Writes the routes and their rules to this file. It then exits, unless it has --credentials to write.
    #[arg(long, value_name = "FILE")]
    manifest: Option<PathBuf>,
    /// sqlite:FILE or postgres://…. It is seeded from cases.toml only if it is empty.
    #[arg(long, value_name = "URL", default_value = "sqlite::memory:")]
    database: String,
    /// An OpenID Connect provider to sign in at, under /auth. The secret is read from AUTHZ_CLIENT_SECRET.
    #[arg(long, value_name = "URL", requires = "client_id")]
    issuer: Option<String>,
    /// This server's client id at that provider.
    #[arg(long, value_name = "ID", requires = "issuer")]
    client_id: Option<String>,
    /// In ai-gateway, lets a tenant's provider be plain HTTP on loopback.
    #[arg(long)]
    allow_loopback_providers: bool,
    /// Logs the reason for each refusal.
    #[arg(long)]
    verbose: bool,
}

impl Args {
    /// Reads the command line.
    pub fn parse() -> Self {
        clap::Parser::parse()
    }

    fn serves(&self) -> bool {
        self.manifest.is_none() || self.credentials.is_some()
    }
}

/// A database with the users of a case file.
pub struct Demo {
    args: Args,
    listener: TcpListener,
    cases: Cases,
    store: SqlStore,
    provider: Provider,
    /// Seeds the store and issues credentials. It guards no route.
    authz: Authz,
    /// Who gets credentials, if not everybody.
    chosen: Option<Vec<String>>,
    scim_token: Option<String>,
    /// Whether the example mounts `/auth` itself.
    has_login: bool,
    /// Of all that [`protect`](Self::protect) has been given.
    manifest: Option<Manifest>,
}

impl Demo {
    /// Opens the port and the database, and fills that from `cases` if it is empty.
    pub async fn open(args: Args, policy: PolicySource, cases: &str) -> Result<Self> {
        tracing_subscriber::fmt()
            .with_max_level(if args.verbose {
                Level::INFO
            } else {
                Level::WARN
            })
            .with_ansi(stderr().is_terminal())
            .with_writer(stderr)
            .init();

        let store = SqlStore::open(&args.database).await?;
        let authz = Authz::builder(policy).store(store.clone()).build().await?;
        let cases = Cases::from_bytes(cases.as_bytes(), &authz.policy()).context("cases.toml")?;
        let admin = authz.admin();
        if admin.seed(&cases).await? {
            for caller in cases.callers() {
                if caller.credential().via() == Via::App {
                    let (user, consent) = (caller.user().as_str(), caller.credential().consent());
                    admin
                        .set_consent(user, caller.name(), consent.to_vec())
                        .await?;
                }
            }
        }
        let port = if args.serves() { args.port } else { 0 };
        let listener = (TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await)
            .with_context(|| format!("cannot listen on port {port}; choose another with --port"))?;
        Ok(Self {
            args,
            listener,
            cases,
            store,
            provider: Provider::new()?,
            authz,
            chosen: None,
            scim_token: None,
            has_login: false,
            manifest: None,
        })
    }

    /// Gives credentials only to the callers that have a column in this CSV file.
    pub fn for_columns_of(mut self, csv: &str) -> Self {
        let header = csv.lines().next().unwrap_or_default();
        self.chosen = Some(header.split(',').map(String::from).collect());
        self
    }

    /// A builder that knows the three kinds of caller, and the resources of the case file.
    pub fn builder(&self) -> Builder {
        self.builder_with(|issuer| issuer)
    }

    /// The same, with changes to the provider of `--issuer`.
    pub fn builder_with(&self, change: impl FnOnce(Issuer) -> Issuer) -> Builder {
        let builder = Authz::builder(self.authz.policy())
            .store(self.store.clone()) // Users, API tokens and consent.
            .sessions() // Browsers.
            .resources(self.cases.resources().clone());
        let builder = match self.authz.policy().app_ceiling() {
            Some(_) => builder.issuer(self.provider.issuer()), // External apps.
            None => builder,
        };
        match self.sign_in_issuer() {
            Some(issuer) => builder
                .issuer(change(issuer))
                .errors(self.with_sign_in(ErrorFormat::problem())),
            None => builder,
        }
    }

    /// A pool for the example's own tables, on the database of `--database`.
    pub async fn pool(&self) -> Result<AnyPool> {
        sqlx::any::install_default_drivers();
        // A database in memory lasts as long as its one connection.
        let options = AnyPoolOptions::new().max_connections(1);
        let options = options.idle_timeout(None).max_lifetime(None);
        Ok(options.connect(&self.args.database).await?)
    }

    /// The ids of the case file's resources of one kind, sorted.
    pub fn resources(&self, kind: &str) -> Vec<String> {
        let all = self.cases.resources().iter().map(|(id, _)| id);
        let of_kind = all.filter(|id| id.kind() == kind);
        let mut ids: Vec<_> = of_kind.map(|id| id.id().to_owned()).collect();
        ids.sort();
        ids
    }

    /// Whether the database was seeded in single-tenant mode.
    pub async fn is_single_tenant(&self) -> Result<bool> {
        let structure = self
            .store
            .structure()
            .await
            .map_err(|error| anyhow!(error))?;
        Ok(structure.single_tenant)
    }
}
