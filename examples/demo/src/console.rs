//! The console, and links that sign a browser in to it without a provider.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use authz_console::Console;
use authz_layer::login::Login;
use authz_layer::routing::{Router, get, with_rule};
use authz_layer::session::Auth;
use authz_layer::{Authz, Refusal, Rule};
use axum::extract::{Path, State};
use axum::http::StatusCode;
use axum::response::{IntoResponse, Redirect, Response};

use crate::Demo;

/// The user of each link that has not been used yet.
type Links = Arc<Mutex<HashMap<String, &'static str>>>;

impl Demo {
    /// The routes for `/console`. Without a provider, it prints a one-time link for each of `users`.
    pub fn console(&self, product: &str, authz: &Authz, users: &[&'static str]) -> Result<Router> {
        let (console, url) = (Console::new(product), self.url()?);
        let mut console = console.scim_url(format!("{url}/scim/v2"));
        if self.args.issuer.is_some() || self.has_login {
            console = console
                .sign_in_page("/auth/login")
                .sign_out_page("/auth/logout");
        }
        if let Some(issuer) = &self.args.issuer {
            println!("The console is at {url}/console\n");
            let login = Login::new(authz, &format!("{url}/auth"))?;
            return Ok(console.invitations(&login, issuer).router());
        }
        let mut links = HashMap::new();
        println!("# Each of these links signs a browser in to the console, once");
        for &user in users {
            let mut bytes = [0; 16];
            getrandom::fill(&mut bytes).map_err(anyhow::Error::msg)?;
            let key = format!("{:032x}", u128::from_le_bytes(bytes));
            println!("{url}/console/sign-in/{key}  as {user}");
            links.insert(key, user);
        }
        println!();
        let links = Router::new()
            .route("/sign-in/{key}", get(with_rule(Rule::public(), sign_in)))
            .with_state(Arc::new(Mutex::new(links)));
        Ok(console.router().merge(links))
    }
}

async fn sign_in(
    State(links): State<Links>,
    Path(key): Path<String>,
    auth: Auth,
) -> Result<Response, Refusal> {
    let Some(user) = links.lock().unwrap().remove(&key) else {
        let text = "This link has been used. Start the server again for a new one.";
        return Ok((StatusCode::NOT_FOUND, text).into_response());
    };
    auth.sign_in(user).await?;
    Ok(Redirect::to("/console").into_response())
}
