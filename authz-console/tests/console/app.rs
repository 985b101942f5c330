//! An application with the console.

use authz_console::Console;
use authz_layer::admin::Admin;
use authz_layer::routing::{RouteTable, Router};
use authz_layer::store::MemoryStore;
use authz_layer::{Authz, Builder, Policy, manage};
use authz_tests::{new_session, seed};
use tower_sessions::SessionManagerLayer;

use crate::browser::Browser;

pub const PREFIX: &str = "/settings/access";

pub struct World {
    pub authz: Authz,
    pub admin: Admin,
    /// Those under `/api`.
    pub routes: RouteTable,
    app: axum::Router,
    sessions: tower_sessions::MemoryStore,
}

impl World {
    pub async fn new() -> Self {
        Self::with(Console::new("Product")).await
    }

    pub async fn with(console: Console) -> Self {
        let files = [include_str!("policy.toml"), include_str!("directory.toml")];
        Self::of(console, files, |builder| builder).await
    }

    pub async fn of(
        console: Console,
        [policy, directory]: [&str; 2],
        settings: impl FnOnce(Builder) -> Builder,
    ) -> Self {
        let policy: Policy = policy.parse().unwrap();
        let builder = settings(Authz::builder(policy).store(MemoryStore::new()).sessions());
        #[cfg(feature = "login")]
        let builder = builder.issuer(crate::invitations::issuer());
        #[cfg(feature = "login")]
        let builder = builder.tenant_providers(authz_tests::loopback_providers());
        let authz = builder.build().await.unwrap();
        #[cfg(feature = "login")]
        let console = crate::invitations::offered_by(console, &authz);
        seed(&authz.admin(), directory).await;
        let sessions = tower_sessions::MemoryStore::default();
        let api = manage::router()
            .merge(manage::organizations())
            .merge(manage::invitations());
        #[cfg(feature = "provisioning")]
        let api = api.merge(manage::connections());
        #[cfg(feature = "login")]
        let api = api.merge(manage::providers());
        let routes = api.table(&authz).unwrap();
        let app = Router::new()
            .nest("/api", api)
            .nest(PREFIX, console.router())
            .protect(&authz)
            .unwrap();
        let app = app.layer(SessionManagerLayer::new(sessions.clone()));
        Self {
            admin: authz.admin(),
            authz,
            routes,
            app,
            sessions,
        }
    }

    pub fn stranger(&self) -> Browser {
        Browser {
            app: self.app.clone(),
            headers: Vec::new(),
        }
    }

    pub async fn browser(&self, user: &str) -> Browser {
        let cookie = new_session(&self.authz, &self.sessions, user).await;
        self.stranger().with("cookie", &cookie)
    }

    pub async fn grants(&self, role: &str) -> Vec<String> {
        let mut grants = self.admin.role(role).await.unwrap().role.grants;
        grants.sort();
        grants
    }

    pub async fn holds(&self, user: &str, permission: &str) -> bool {
        let question = authz_layer::admin::Question::new(user, format!("perm = {permission:?}"));
        self.admin
            .explain(&question)
            .await
            .unwrap()
            .denial()
            .is_none()
    }

    /// It grows with every change.
    pub async fn log_length(&self) -> usize {
        self.admin
            .audit_log(None, &Default::default())
            .await
            .unwrap()
            .items
            .len()
    }
}
