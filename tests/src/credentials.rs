//! Tokens and sessions, and the callers who present them.

use std::sync::Arc;

use authz_layer::admin::Admin;
use authz_layer::directory::{ApiToken, TokenHash};
use authz_layer::routing::{Router, get};
use authz_layer::session::Auth;
use authz_layer::testing::TestAuthz;
use authz_layer::{AuthError, Authenticator, Authz, Credential, Identity, Timestamp, TokenFormat};
use http::request::Parts;
use tower_sessions::{MemoryStore, Session};

use crate::call;
use crate::handlers::whoami;

/// That of an API token which no directory has yet, and its hash.
pub fn new_secret(format: &TokenFormat) -> (String, TokenHash) {
    let (secret, hash) = format.mint().unwrap();
    assert!(!format!("{secret:?}").contains(secret.expose_secret()));
    (secret.expose_secret().to_owned(), hash)
}

/// A token's record, for a directory that the test fills by itself.
pub fn token_record(id: &str, hash: TokenHash, user: &str, scopes: &[&str]) -> ApiToken {
    let mut token = ApiToken::new(id, hash, user, Timestamp::from_unix_seconds(1));
    token.scopes = scopes.iter().map(|&scope| scope.to_owned()).collect();
    token
}

/// Signs a user in with no request, and gives the cookie.
pub async fn new_session(authz: &Authz, sessions: &MemoryStore, user: &str) -> String {
    let session = Session::new(None, Arc::new(sessions.clone()), None);
    let auth = Auth::new(authz, session.clone());
    auth.sign_in(user).await.unwrap();
    session.save().await.unwrap();
    format!("id={}", session.id().unwrap())
}

/// The value of that header. `who` is an API token, or a user in a session.
pub fn authorization(test: &TestAuthz, who: &str) -> String {
    match who.starts_with("az_") {
        true => format!("Bearer {who}"),
        false => test.user(who).authorization(),
    }
}

/// What `caller.admin()` gives a handler that `who` calls.
pub async fn admin_of(test: &TestAuthz, who: &str) -> Admin {
    let app = Router::new().route("/", get(whoami));
    let app = app.protect(test.authz()).unwrap();
    let request = call(&app, "GET /").header("authorization", authorization(test, who));
    request.send().await.caller().admin()
}

/// An authenticator that asks a function whose a bearer token is.
pub struct Bearers(pub fn(&str) -> Option<Identity>);

impl Authenticator for Bearers {
    async fn authenticate(
        &self,
        token: Option<&str>,
        _: &Parts,
    ) -> Result<Option<Identity>, AuthError> {
        Ok(token.and_then(self.0))
    }
}

/// Takes the token `USER CLIENT` for that app.
pub const APP_TOKENS: Bearers = Bearers(|token| {
    let (user, client) = token.split_once(' ')?;
    let mut identity = Identity::new(user, Credential::app());
    identity.client = Some(client.to_owned());
    Some(identity)
});
