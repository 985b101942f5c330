//! Single sign-on for browsers, by OpenID Connect's code flow.
//!
//! Give an [`Issuer`](crate::jwt::Issuer) a [`Client`], and mount a [`Login`]'s routes.
//!
//! ```
//! # async fn serve(secret: &str) -> Result<(), authz_layer::SetupError> {
//! use authz_layer::jwt::Issuer;
//! use authz_layer::login::{Client, Login};
//! use authz_layer::routing::Router;
//! use authz_layer::store::MemoryStore;
//! use authz_layer::{Authz, ErrorFormat, policy};
//!
//! let issuer = Issuer::new("https://id.example.com", "my-api").login(Client::new("web").secret(secret));
//! let authz = Authz::builder(policy!())
//!     .store(MemoryStore::new())
//!     .sessions()
//!     .issuer(issuer)
//!     .errors(ErrorFormat::problem().with_sign_in_page("/auth/login"))
//!     .build()
//!     .await?;
//! let login = Login::new(&authz, "https://app.example.com/auth")?;
//! let app: axum::Router = Router::new().nest("/auth", login.router()).protect(&authz)?;
//! // Add tower-sessions' `SessionManagerLayer` outside.
//! # Ok(()) }
//! ```
//!
//! | Route | Does |
//! |---|---|
//! | `GET /login` | Sends the browser to the provider. It takes `return_to`, `provider`, `max_age`, `acr_values` and `invitation` |
//! | `GET /callback` | Signs the user in. Register it at the provider as the redirect URI |
//! | `GET`, `POST /invitation` | Lets somebody who was invited confirm |
//! | `GET`, `POST /logout` | Offers to end the session; ends it, here and at the provider |
//! | `GET /signed-out` | Says so. Register it as the post-logout redirect URI |
//! | `POST /backchannel-logout` | Ends the sessions that the provider names |
//!
//! With [`TenantProviders`], `/login` also takes `tenant` and `POST`, and each tenant's provider has
//! `/callback/{provider}` and `/backchannel-logout/{provider}`.

mod attempt;
mod begin;
mod callback;
mod failure;
mod invitation;
mod issuers;
mod logout;
mod page;
mod settings;
mod sign_in;

use std::sync::Arc;

pub use settings::Login;

pub use crate::admin::sign_in::newcomers::Newcomers;
pub use crate::credential::jwt::login::{Client, Logout, Person};
pub use crate::credential::jwt::stored::TenantProviders;
#[doc(hidden)]
pub use crate::credential::jwt::stored::is_public_address;
use crate::routing::{Router, get, post};

impl Login {
    /// The routes. They are all public, and belong at the path of the URL given to [`new`](Self::new).
    pub fn router<S: Clone + Send + Sync + 'static>(self) -> Router<S> {
        let is_selective =
            !matches!(self.newcomers, Newcomers::Create) || self.on_sign_in.is_some();
        for provider in self.issuers.configured.providers() {
            if is_selective && provider.syncs_groups() {
                tracing::warn!(
                    issuer = provider.name(),
                    "with `sync_groups`, a bearer token adds its user, whatever `newcomers` and `on_sign_in` say; leave it out, or limit who gets such a token at the provider"
                );
            }
        }
        let routes = match self.issuers.stored {
            None => Router::new().route("/login", get(begin::begin)),
            Some(_) => Router::new()
                .route("/login", get(begin::begin).post(begin::begin))
                .route("/callback/{provider}", get(callback::callback))
                .route("/backchannel-logout/{provider}", post(logout::by_provider)),
        };
        routes
            .route("/callback", get(callback::callback))
            .route(
                "/invitation",
                get(invitation::offer).post(invitation::accept),
            )
            .route("/logout", get(logout::offer).post(logout::logout))
            .route("/signed-out", get(logout::signed_out))
            .route("/backchannel-logout", post(logout::by_provider))
            .with_state(Arc::new(self))
    }
}
