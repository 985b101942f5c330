//! Single sign-on, with `--issuer` and `--client-id`.

use anyhow::Result;
use authz_layer::jwt::Issuer;
use authz_layer::login::{Client, Login, TenantProviders};
use authz_layer::routing::{Router, get, with_rule};
use authz_layer::{Authz, ErrorFormat, Rule};
use axum::response::Redirect;

use crate::Demo;

/// Of the provider's bearer tokens. It must not be the client's id.
const AUDIENCE: &str = "urn:example:api";

impl Demo {
    /// It reads the claims `groups` and `roles`.
    pub(crate) fn sign_in_issuer(&self) -> Option<Issuer> {
        let (url, id) = self
            .args
            .issuer
            .as_ref()
            .zip(self.args.client_id.as_ref())?;
        let client = match std::env::var("AUTHZ_CLIENT_SECRET") {
            Ok(secret) => Client::new(id).secret(secret),
            Err(_) => Client::new(id),
        };
        Some(Issuer::new(url, AUDIENCE).login(client))
    }

    /// The URL of `--issuer`.
    pub fn issuer(&self) -> Option<&str> {
        self.args.issuer.as_deref()
    }

    /// Has `format` send browsers to the provider, if there is one.
    pub fn with_sign_in(&self, format: ErrorFormat) -> ErrorFormat {
        match self.args.issuer {
            Some(_) => format.with_sign_in_page("/auth/login"),
            None => format,
        }
    }

    /// For tenants' own providers. It has no sealing key yet.
    pub fn tenant_providers(&self) -> Result<TenantProviders> {
        let settings = TenantProviders::new(format!("{}/auth", self.url()?));
        Ok(match self.args.allow_loopback_providers {
            true => settings.danger_allow_addresses(|address| address.is_loopback()),
            false => settings,
        })
    }

    /// The routes under `/auth`.
    pub fn login(&mut self, authz: &Authz) -> Result<Router> {
        let url = self.url()?;
        let login = Login::new(authz, &format!("{url}/auth"))?;
        self.has_login = true;
        if self.args.issuer.is_some() {
            println!(
                "Register {url}/auth/callback at the provider, and open a route in a browser.\n"
            );
        }
        // Signing in, and accepting an invitation, end at the root.
        let home = with_rule(Rule::public(), async || Redirect::to("/console"));
        Ok(Router::new()
            .route("/", get(home))
            .nest("/auth", login.router()))
    }

    /// The same, for an example that has not mounted them, if there is a provider.
    pub(crate) async fn sign_in_routes(&mut self) -> Result<axum::Router> {
        if self.args.issuer.is_none() || self.has_login {
            return Ok(axum::Router::new());
        }
        // One of its own serves every example. An application passes the one that it has.
        let authz = self.builder().build().await?;
        let routes = self.login(&authz)?;
        self.protect(routes, &authz)
    }
}
