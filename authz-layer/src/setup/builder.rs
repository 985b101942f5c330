//! Configuring an [`Authz`].

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use authz_core::Engine;
use http::HeaderName;

use super::authz::{Authz, Parts};
use super::source::PolicySource;
use crate::admin::{Admin, Budgets, Hooks, Services};
use crate::clock::Clock;
use crate::credential::Credentials;
use crate::credential::cross_origin::TrustedOrigins;
#[cfg(feature = "jwt")]
use crate::credential::jwt::{Issuer, Issuers, ProtectedResource, Registry};
use crate::decision::{Decider, Hook, Reporter};
use crate::directory::resources::DynLoader;
use crate::directory::store::Store;
use crate::directory::store::activity::ActivityLog;
use crate::directory::store::backend::Backend;
use crate::directory::{Directory, DynDirectory, Empty, Loader, Structure};
use crate::refusal::Challenge;
use crate::rights::{Caches, InFlight, Resolver, Snapshots, StructureSource};
use crate::timeout::Timeout;
use crate::{Authenticator, Decision, ErrorFormat, ResourceLoader, SetupError, TokenFormat};

/// Configures an [`Authz`]. With nothing set, every caller is anonymous.
#[must_use]
pub struct Builder {
    policy: PolicySource,
    app: Option<String>,
    directory: Arc<dyn DynDirectory>,
    /// The directory, if it can be administered.
    store: Option<Arc<dyn Backend>>,
    loader: Option<Arc<dyn DynLoader>>,
    pub(crate) credentials: Credentials,
    trusted_origins: Vec<String>,
    #[cfg(feature = "jwt")]
    issuers: Issuers,
    #[cfg(feature = "login")]
    tenant_providers: Option<crate::login::TenantProviders>,
    #[cfg(feature = "jwt")]
    published_scopes: Vec<String>,
    budgets: Budgets,
    pub(super) admin_hooks: Hooks,
    cache_capacity: usize,
    cache_max_age: Duration,
    realm: String,
    resource_metadata: Option<String>,
    names_missing_rights: bool,
    errors: ErrorFormat,
    hooks: Vec<Hook>,
    timeout: Duration,
    pub(crate) clock: Clock,
}

impl Authz {
    /// Starts from [`policy!()`](crate::policy), a [`PolicySource::file`] or a [`Policy`](crate::Policy).
    pub fn builder(policy: impl Into<PolicySource>) -> Builder {
        Builder {
            policy: policy.into(),
            app: None,
            directory: Arc::new(Empty::default()),
            store: None,
            loader: None,
            credentials: Credentials::default(),
            trusted_origins: Vec::new(),
            #[cfg(feature = "jwt")]
            issuers: Issuers::default(),
            #[cfg(feature = "login")]
            tenant_providers: None,
            #[cfg(feature = "jwt")]
            published_scopes: Vec::new(),
            budgets: Budgets::default(),
            admin_hooks: Hooks::default(),
            cache_capacity: 100_000,
            cache_max_age: Duration::from_secs(300),
            realm: "api".to_owned(),
            resource_metadata: None,
            names_missing_rights: false,
            errors: ErrorFormat::problem(),
            hooks: Vec::new(),
            timeout: Duration::from_secs(10),
            clock: Clock::default(),
        }
    }
}

impl Builder {
    /// Keeps users, groups, tenants and API tokens in `store`, and lets them be
    /// [administered](crate::admin). It takes the place of a [`directory`](Self::directory).
    pub fn store(mut self, store: impl Store) -> Self {
        let store = Arc::new(store);
        self.directory = store.clone();
        self.store = Some(store);
        self
    }

    /// Reads users, groups, tenants and API tokens from the application's own directory.
    pub fn directory(mut self, directory: impl Directory) -> Self {
        self.directory = Arc::new(directory);
        self.store = None;
        self
    }

    /// Reads the owners, tenants and ACLs of resources from `loader`. Without one, every resource
    /// is unknown.
    pub fn resources(mut self, loader: impl ResourceLoader) -> Self {
        self.loader = Some(Arc::new(loader));
        self
    }

    /// Adds the application's own way to tell who is calling. They are asked in order.
    pub fn authenticator(mut self, authenticator: impl Authenticator) -> Self {
        self.credentials
            .authenticators
            .push(Box::new(authenticator));
        self
    }

    /// Accepts the cookies of tower-sessions, whose layer must be outside this one. Users sign in
    /// through [`session::Auth`](crate::session::Auth).
    #[cfg(feature = "sessions")]
    pub fn sessions(mut self) -> Self {
        self.credentials.sessions = true;
        self
    }

    /// Lets pages of another origin, such as `https://app.example.com`, send requests with the
    /// user's cookie.
    pub fn trusted_origin(mut self, origin: impl Into<String>) -> Self {
        self.trusted_origins.push(origin.into());
        self
    }

    /// The prefix of API tokens. The default is `az_`.
    pub fn token_format(mut self, format: TokenFormat) -> Self {
        self.credentials.token_format = format;
        self
    }

    /// Looks a bearer token that begins so up as an API token, whatever its format. That is for keys
    /// that were [imported](crate::admin::Admin::import_tokens). Call it for each of their prefixes.
    ///
    /// One that is not found goes on to the authenticators and identity providers. One that is found
    /// does not, even if it is revoked.
    pub fn imported_token_prefix(mut self, prefix: impl Into<String>) -> Self {
        self.credentials.imported_prefixes.push(prefix.into());
        self
    }

    /// Also takes a token from this header, such as `x-api-key` or `x-goog-api-key`.
    pub fn api_key_header(mut self, name: HeaderName) -> Self {
        self.credentials.headers.api_keys.push(name);
        self
    }

    /// Takes a token from a header that a proxy fills in place of its own cookie, such as
    /// `x-forwarded-access-token` or `authorization`.
    ///
    /// A request with that header is tested as one with a cookie is, so no page of another origin
    /// can act for the user.
    pub fn proxy_header(mut self, name: HeaderName) -> Self {
        let headers = &mut self.credentials.headers;
        if name != http::header::AUTHORIZATION && !headers.api_keys.contains(&name) {
            headers.api_keys.push(name.clone());
        }
        headers.from_proxy.push(name);
        self
    }

    /// A longer token is invalid. The default is 16 KiB.
    pub fn max_token_bytes(mut self, bytes: usize) -> Self {
        self.credentials.headers.max_token_bytes = bytes;
        self
    }

    /// Names the requesting app, for roles that have an `app` and groups that have `bound_to`.
    /// Each app has its own `Authz`; they may share a directory.
    pub fn app(mut self, name: impl Into<String>) -> Self {
        self.app = Some(name.into());
        self
    }

    /// The `realm` of challenges. The default is `api`.
    pub fn realm(mut self, realm: impl Into<String>) -> Self {
        self.realm = realm.into();
        self
    }

    /// The format of refusals where a router chooses none. The default is a problem document.
    pub fn errors(mut self, format: ErrorFormat) -> Self {
        self.errors = format;
        self
    }

    /// Tells a refused caller which permission or role is missing, unless that would show whether
    /// a resource or tenant exists.
    pub fn name_missing_rights(mut self) -> Self {
        self.names_missing_rights = true;
        self
    }

    /// Calls `hook` with each decision, for metrics or audit. It runs inside the request, so it
    /// must not block.
    pub fn on_decision(mut self, hook: impl Fn(&Decision<'_>) + Send + Sync + 'static) -> Self {
        self.hooks.push(Box::new(hook));
        self
    }

    /// How long to wait for a caller's identity, and again for resources, before answering 503.
    /// The default is 10 seconds.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout;
        self
    }

    /// How much administrators may add to the directory.
    pub fn budgets(mut self, budgets: Budgets) -> Self {
        self.budgets = budgets;
        self
    }

    /// How many tokens to keep resolved, and as many signed-in users. Each counts once more for
    /// each full KiB of its token, consents, roles and groups. The default is 100,000.
    pub fn cache_capacity(mut self, callers: usize) -> Self {
        self.cache_capacity = callers;
        self
    }

    /// How long cached rights count if the directory announces no change to them. It bounds the
    /// harm of a row that was edited by hand. The default is 5 minutes. They may lapse 10 ms early.
    pub fn cache_max_age(mut self, age: Duration) -> Self {
        self.cache_max_age = age;
        self
    }

    /// Reads the policy and the directory's structure, and contacts the identity providers.
    ///
    /// # Errors
    ///
    /// The policy or a setting is invalid, or the directory or a provider did not answer.
    pub async fn build(self) -> Result<Authz, SetupError> {
        let policy = self.policy.load()?;
        let (clock, timeout) = (self.clock, Timeout(self.timeout));
        self.credentials.headers.check()?;
        let challenge = Challenge::new(
            &self.realm,
            &self.credentials.headers.schemes,
            self.resource_metadata.as_deref(),
            self.names_missing_rights,
        )?;
        #[cfg(feature = "jwt")]
        let challenge =
            challenge.with_scopes(self.issuers.with_policy_names(self.published_scopes));
        let mut credentials = self.credentials;
        credentials.trusted_origins = TrustedOrigins::new(self.trusted_origins)?;

        let changes = self.directory.feed();
        let source = StructureSource {
            directory: self.directory.clone(),
            changes: changes.clone(),
            max_age: self.cache_max_age,
        };
        let empty = Engine::new(policy, Structure::default(), self.app.as_deref());
        #[cfg(feature = "jwt")]
        let empty = empty.with_issuers(self.issuers.limits());
        let snapshots = Snapshots::start(empty, source, self.loader.is_some());
        let snapshots = (timeout.limit(snapshots).await)
            .map_err(|error| SetupError::new("cannot read the directory", error))?;

        #[cfg(feature = "jwt")]
        let issuers = {
            if self.store.is_some() {
                self.issuers.warn_of_unreserved_ids(&snapshots.engine());
            }
            let started = self.issuers.start(clock.clone(), self.store.is_some());
            let issuers = (started.await)
                .map_err(|error| SetupError::new("cannot use an identity provider", error))?;
            credentials.verifier = issuers.verifier();
            Registry {
                configured: issuers,
                #[cfg(feature = "login")]
                stored: (self.tenant_providers)
                    .map(|it| it.start(clock.clone(), self.store.is_some()))
                    .transpose()
                    .map_err(|why| SetupError::new("cannot use `tenant_providers`", why))?,
            }
        };

        let loader = Loader {
            source: self.loader,
            timeout,
        };
        let activity = (self.store.clone()).map(|store| ActivityLog::start(store, clock.clone()));
        let admin = Admin::new(Services {
            activity: activity.clone(),
            store: self.store,
            snapshots: snapshots.clone(),
            loader: loader.clone(),
            #[cfg(feature = "jwt")]
            issuers,
            token_format: credentials.token_format.clone(),
            budgets: self.budgets,
            hooks: self.admin_hooks,
            wakers: Arc::default(),
            lanes: Default::default(),
            secrets: Default::default(),
            clock: clock.clone(),
            timeout,
        });
        Ok(Authz(Arc::new(Parts {
            decider: Decider {
                snapshots: snapshots.clone(),
                loader,
                reporter: Reporter(self.hooks),
                clock: clock.clone(),
                warned: Default::default(),
            },
            resolver: Resolver {
                credentials,
                directory: self.directory,
                changes,
                snapshots,
                caches: Caches::new(self.cache_capacity),
                in_flight: InFlight::default(),
                activity,
                max_age: self.cache_max_age,
                group_sync: Box::new(admin.clone()),
                clock,
                timeout,
            },
            _background: admin.start_background(),
            admin,
            challenge: Arc::new(challenge),
            errors: self.errors,
        })))
    }
}

#[cfg(feature = "jwt")]
impl Builder {
    /// Accepts the tokens of an identity provider. With several, a token's `iss` chooses.
    pub fn issuer(mut self, issuer: Issuer) -> Self {
        self.issuers.add(issuer);
        self
    }

    /// Lets each tenant's administrators connect an identity provider of their own. It needs a store.
    #[cfg(feature = "login")]
    pub fn tenant_providers(mut self, settings: crate::login::TenantProviders) -> Self {
        self.tenant_providers = Some(settings);
        self
    }

    /// Names the resource's metadata in every challenge, so that a client can find out where to
    /// get a token. The application mounts the document: see [`ProtectedResource`].
    pub fn protected_resource(mut self, resource: &ProtectedResource) -> Self {
        self.resource_metadata = Some(resource.url().to_owned());
        self.published_scopes = resource.published_scopes();
        self
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("app", &self.app)
            .field("realm", &self.realm)
            .finish_non_exhaustive()
    }
}
