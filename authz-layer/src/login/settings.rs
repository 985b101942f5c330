//! What the application says about signing in.

use std::fmt;
use std::time::Duration;

use http::request::Parts;
use tower_sessions::Session;

use crate::admin::sign_in::newcomers::Newcomers;
use crate::credential::jwt::login::{Logout, Person};
use crate::credential::jwt::{Registry, url};
use crate::credential::session::LAYER_ORDER;
use crate::{Authz, BoxError, BoxFuture, Refusal, SetupError};

type Hook<In, Out> = Box<dyn Fn(In) -> BoxFuture<'static, Result<Out, BoxError>> + Send + Sync>;

/// Signs people in at each issuer of an [`Authz`] that has a [`Client`](super::Client), and at its
/// tenants' own providers.
#[must_use]
pub struct Login {
    pub(super) authz: Authz,
    pub(super) issuers: Registry,
    /// Where browsers reach the routes. It does not end in a slash.
    base: String,
    pub(super) newcomers: Newcomers,
    pub(super) max_session_age: Duration,
    pub(super) on_sign_in: Option<Hook<Person, bool>>,
    pub(super) on_logout: Option<Hook<Logout, ()>>,
}

impl Login {
    /// `public_url` is where browsers reach the routes, such as `https://app.example.com/auth`.
    /// It is never taken from a request's headers.
    ///
    /// # Errors
    ///
    /// The URL is neither HTTPS nor on loopback, or has a query; or the `Authz` has no sessions, or
    /// neither an issuer with a client nor [`TenantProviders`](super::TenantProviders) with this URL.
    pub fn new(authz: &Authz, public_url: &str) -> Result<Self, SetupError> {
        let mistake = |why: &str| SetupError::new("cannot set up sign-in", why);
        let base = url::base(public_url).map_err(|why| mistake(&why))?;
        let issuers = authz.admin().issuers().clone();
        if !authz.credentials().sessions {
            return Err(mistake("call `sessions` on the `Authz` builder"));
        } else if issuers.stored.iter().any(|it| it.base != base) {
            return Err(mistake("`TenantProviders` has another public URL"));
        } else if issuers.stored.is_none() && issuers.configured.providers().next().is_none() {
            return Err(mistake("no issuer has a client: call `login` on one"));
        }
        Ok(Self {
            authz: authz.clone(),
            issuers,
            base,
            newcomers: Newcomers::default(),
            max_session_age: Duration::from_hours(12),
            on_sign_in: None,
            on_logout: None,
        })
    }

    /// What happens to somebody whom the store lacks, and who has no invitation.
    pub fn newcomers(mut self, newcomers: Newcomers) -> Self {
        self.newcomers = newcomers;
        self
    }

    /// How long a session lasts before the provider must vouch for its user again, and so how long
    /// it can keep a group that the provider has taken away. The default is 12 hours.
    pub fn max_session_age(mut self, age: Duration) -> Self {
        self.max_session_age = age;
        self
    }

    /// Calls `hook` with each verified person, before anything is stored. `false` refuses them, and
    /// an error answers 503.
    ///
    /// An application with its own [`Directory`](crate::directory::Directory) adds or updates the
    /// user here: a user whom it lacks afterwards is refused.
    pub fn on_sign_in<F>(mut self, hook: impl Fn(Person) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<bool, BoxError>> + Send + 'static,
    {
        self.on_sign_in = Some(Box::new(move |person| Box::pin(hook(person))));
        self
    }

    /// Calls `hook` with each sign-out. After an error, a provider is told to try again.
    ///
    /// Without a store only this hook can end the sessions that a provider names, by setting the
    /// user's `credentials_ended`.
    pub fn on_logout<F>(mut self, hook: impl Fn(Logout) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<(), BoxError>> + Send + 'static,
    {
        self.on_logout = Some(Box::new(move |logout| Box::pin(hook(logout))));
        self
    }

    /// The link to send to somebody who is [invited](crate::admin::Admin::invite).
    pub fn invitation_url(&self, secret: &str) -> String {
        self.url("/login", &[("invitation", secret)])
    }

    pub(super) fn url(&self, route: &str, query: &[(&str, &str)]) -> String {
        let mut url = form_urlencoded::Serializer::new(String::new());
        let query = url.extend_pairs(query).finish();
        let separator = if query.is_empty() { "" } else { "?" };
        format!("{}{route}{separator}{query}", self.base)
    }

    pub(super) fn is_https(&self) -> bool {
        self.base.starts_with("https:")
    }

    /// The request's session, unless a page of another origin made the browser post this.
    pub(super) fn session<'r>(&self, request: &'r Parts) -> Result<&'r Session, Refusal> {
        let origins = &self.authz.credentials().trusted_origins;
        if origins.is_cross_origin(&request.method, &request.uri, &request.headers) {
            return Err(Refusal::cross_origin());
        }
        (request.extensions.get()).ok_or_else(|| Refusal::wiring(LAYER_ORDER))
    }

    /// Waits for a hook or a session store, within the timeout of the `Authz`.
    pub(super) async fn wait<T, E: Into<BoxError>>(
        &self,
        work: impl Future<Output = Result<T, E>>,
    ) -> Result<T, Refusal> {
        let work = async { work.await.map_err(Refusal::unavailable) };
        self.authz.resolver().timeout.limit(work).await
    }
}

impl fmt::Debug for Login {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Login")
            .field("public_url", &self.base)
            .finish_non_exhaustive()
    }
}
